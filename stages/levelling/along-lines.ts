import { concatenate } from "../../data/columns.js";
import type { JoinedFlights, LineExtent } from "../averaging/join.js";
import { mainLines } from "../averaging/join.js";

/** The lines' corrections, at each row. */

/** What is added to a line: `offset` at its centre, and `drift` more at its end. */
export interface LineCorrection {
  readonly offset: number;
  readonly drift: number;
}

export function correctionAt(
  { offset, drift }: LineCorrection,
  { centre, halfSpan }: LineExtent,
  along: number,
): number {
  return drift === 0 ? offset : offset + (drift * (along - centre)) / halfSpan;
}

/**
 * The correction at each row of one flight. `line` holds numbers within the survey; rows in turns (NaN) take a
 * correction that runs evenly from the line before to the line after.
 */
export function correctionsAlong(
  line: Float64Array,
  along: Float64Array,
  corrections: readonly LineCorrection[],
  lines: readonly LineExtent[],
): Float64Array {
  const result = new Float64Array(line.length);
  let previous = -1;
  for (let row = 0; row < line.length; row++) {
    if (Number.isNaN(line[row])) continue;
    result[row] = correctionAt(corrections[line[row]], lines[line[row]], along[row]);
    for (let turn = previous + 1; turn < row; turn++) {
      const fraction = (along[turn] - along[previous]) / (along[row] - along[previous]) || 0;
      result[turn] = previous < 0 ? result[row] : result[previous] + fraction * (result[row] - result[previous]);
    }
    previous = row;
  }
  return previous < 0 ? result : result.fill(result[previous], previous);
}

/** What to subtract from each average, for corrections that are added to each line. A further sensor's follow the main one's. */
export function correctionOfAverages(survey: JoinedFlights, perLine: readonly LineCorrection[]): Float64Array {
  const { flights, lines, lineNumber, along } = survey;
  const levelled = mainLines(survey);
  const added = flights.map(({ firstRow, averages }) => {
    const own = (column: Float64Array): Float64Array => column.subarray(firstRow, firstRow + averages.count);
    const numbers = own(lineNumber).map((line) => levelled[line] ?? Number.NaN);
    return correctionsAlong(numbers, own(along), perLine, lines);
  });
  return concatenate(added).map((value) => -value);
}
