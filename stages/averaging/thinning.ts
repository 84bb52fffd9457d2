import { columnOf, knownOr, mapColumns, take } from "../../data/columns.js";
import { stackKept, takeKept } from "../../data/kept-columns.js";
import type { Averages, ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { leastBy } from "../numerics/minimize.js";
import { interpolate, NO_LIMITS, presentSeries, sampleInterval } from "../numerics/series.js";
import { sum } from "../numerics/statistics.js";
import { correctAverages, withValues } from "../residuals.js";
import type { AverageCorrection } from "./channels.js";
import type { JoinedFlights } from "./join.js";
import { joinFlights } from "./join.js";
import type { FlightAverages } from "./means.js";

/**
 * A survey that keeps many millions of samples is levelled and gridded from every few of them. What that finds changes
 * slowly along a line, so it is then interpolated to all.
 */

/** With fewer than one in this many, a grid's cells would go without samples. */
const GREATEST_STEP = 10;

/** A set of logs: its samples, and the metres between them. */
export interface Sampled {
  readonly count: number;
  readonly spacing: number;
}

/** For each set, one sample in how many is held. The densest is thinned first, and none beyond the spacing that it can reach. */
export function thinningSteps(sets: readonly Sampled[], mostHeld: number): number[] {
  const steps = sets.map(() => 1);
  const spacings = sets.map(({ spacing }) => (spacing > 0 ? spacing : Number.POSITIVE_INFINITY));
  const widest = GREATEST_STEP * Math.min(...spacings);
  const nextSpacing = (k: number): number => (steps[k] + 1) * spacings[k];
  while (sum(sets.map(({ count }, k) => count / steps[k])) > mostHeld) {
    const open = [...sets.keys()].filter((k) => steps[k] < GREATEST_STEP && nextSpacing(k) <= widest);
    if (open.length === 0) break;
    steps[leastBy(open, (k) => Math.min(nextSpacing(k), Number.MAX_VALUE))]++;
  }
  return steps;
}

/** Every `step`th row of each run of a line or a turn, and its last. Each stands for the rows within `reaches` of it. */
function heldRows({ count, line: { codes } }: FlightAverages, step: number): { rows: Int32Array; reaches: Int32Array } {
  const [rows, reaches]: number[][] = [[], []];
  for (let first = 0, end = 1; first < count; first = end++) {
    while (end < count && Object.is(codes[end], codes[first])) end++;
    for (let next = first; next < end - 1 + step; next += step) {
      const row = Math.min(next, end - 1);
      rows.push(row);
      reaches.push(Math.min(step >> 1, row - first, end - 1 - row));
    }
  }
  return { rows: Int32Array.from(rows), reaches: Int32Array.from(reaches) };
}

export function thinAverages(all: FlightAverages, step: number): FlightAverages {
  const { rows, reaches } = heldRows(all, step);
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const usualStep = sampleInterval(all.along);
  // A mean keeps short waves from folding into long ones. It must lie evenly about its row, so it spans no gap.
  const smoothed = (column: Float64Array): Float64Array =>
    columnOf(rows.length, (k) => {
      const first = rows[k] - reaches[k];
      const last = rows[k] + reaches[k];
      let total = 0;
      for (let row = first; row <= last; row++) total += column[row];
      const isEven = all.along[last] - all.along[first] <= (last - first + 0.5) * usualStep;
      return isEven && !Number.isNaN(total) ? total / (last - first + 1) : column[rows[k]];
    });
  return {
    ...mapColumns(all, pick),
    count: rows.length,
    line: { ...all.line, codes: pick(all.line.codes) },
    residuals: mapColumns(all.residuals, smoothed),
    reference: all.reference && mapColumns(all.reference, pick),
    errors: mapColumns(all.errors, pick),
    kept: takeKept(all.kept, rows),
    axes: all.axes && { forward: mapColumns(all.axes.forward, pick), starboard: mapColumns(all.axes.starboard, pick) },
  };
}

/** What was found at the rows that were held, at all rows. Each line's ends were held, so nothing crosses from one to the next. */
export function atEveryRow(found: Float64Array, held: FlightAverages, all: FlightAverages): Float64Array {
  return interpolate(presentSeries(held.along, found), all.along, NO_LIMITS);
}

/** All rows' errors, with the variance that the survey stages added at the rows that were held. */
function withAddedVariance(all: FlightAverages, held: FlightAverages, raised: ElementColumns): ElementColumns {
  return mapElements(all.errors, (errors, element) => {
    const [before, after] = [held.errors[element], raised[element]];
    if (!before || !after) return errors;
    const added = atEveryRow(
      after.map((error, k) => error ** 2 - before[k] ** 2),
      held,
      all,
    );
    return errors.map((error, row) => Math.sqrt(Math.max(0, error ** 2 + knownOr(added[row], 0))));
  });
}

/** `all` the rows of one of a survey's flights, as the survey stages would have left them. The corrections are for every row. */
export function finishEveryRow(
  survey: Averages,
  flight: JoinedFlights["flights"][number],
  all: FlightAverages,
  corrections: readonly AverageCorrection[],
): Averages {
  const { firstRow, averages: held } = flight;
  const raised = mapColumns(survey.errors, (column) => column.subarray(firstRow, firstRow + held.count));
  const joined = joinFlights([{ ...flight, averages: all }]).averages;
  // Stacked below the survey's, its kept columns come out in the same order and of the same kinds.
  const kept = stackKept([survey.kept, all.kept], [survey.count, all.count]).map((column) => ({
    ...column,
    values: column.values.subarray(survey.count),
  }));
  const reference = survey.reference && joined.reference;
  const start = { ...joined, kept, reference, errors: withAddedVariance(all, held, raised) };
  return withValues(corrections.reduce<Averages>((sofar, { correction }) => correctAverages(sofar, correction), start));
}
