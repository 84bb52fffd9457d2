import { atan2Degrees, wrap180 } from "../../data/angles.js";
import { columnOf } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";

/** Which way the lines run. */

/** Degrees from the main direction beyond which a line is a tie. */
const TIE_ANGLE = 30;

/** Degrees from the map's north, of the chord from each line's first row to its last; NaN if those are one. */
export function coursesOfLines({ east, north }: MapPoints, lineNumber: Float64Array, count: number): Float64Array {
  const [first, last] = [0, 1].map(() => new Int32Array(count).fill(-1));
  for (let row = 0; row < lineNumber.length; row++) {
    const line = lineNumber[row];
    if (Number.isNaN(line)) continue;
    if (first[line] < 0) first[line] = row;
    last[line] = row;
  }
  return columnOf(count, (line) =>
    last[line] > first[line]
      ? atan2Degrees(east[last[line]] - east[first[line]], north[last[line]] - north[first[line]])
      : Number.NaN,
  );
}

export function runsAcross(course: number, direction: number): boolean {
  return Math.abs(wrap180(2 * (course - direction))) / 2 > TIE_ANGLE;
}
