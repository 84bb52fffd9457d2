import { atan2Degrees, cosDegrees, DEGREES_PER_RADIAN, wrap180 } from "../../data/angles.js";
import { knownOr, missingColumn } from "../../data/columns.js";
import { dot, type Positions, toUnitVector, type Vector3 } from "../../data/earth.js";
import { sampleInterval } from "../numerics/series.js";

export interface TimedPositions extends Positions {
  readonly time: Float64Array;
}

/** Positions at rising times, along great circles at constant speed. NaN outside the list and in longer gaps (s). */
export function interpolatePositions(known: TimedPositions, at: Float64Array, maxGap: number): Positions {
  const latitude = missingColumn(at.length);
  const longitude = missingColumn(at.length);
  const { time } = known;
  let row = 0;
  for (let leg = 0; leg < time.length && row < at.length; leg++) {
    while (row < at.length && at[row] < time[leg] - 1e-6) row++;
    for (; row < at.length && at[row] <= time[leg] + 1e-6; row++) {
      latitude[row] = known.latitude[leg];
      longitude[row] = wrap180(known.longitude[leg]);
    }
    const duration = time[leg + 1] - time[leg];
    if (!(duration <= maxGap && at[row] < time[leg + 1] - 1e-6)) continue;
    const from: Vector3 = toUnitVector(known.latitude[leg], known.longitude[leg]);
    const to: Vector3 = toUnitVector(known.latitude[leg + 1], known.longitude[leg + 1]);
    const arc = Math.acos(Math.min(1, dot(from, to)));
    for (; row < at.length && at[row] < time[leg + 1] - 1e-6; row++) {
      const fraction = (at[row] - time[leg]) / duration;
      // Under 600 m the chord is the arc to a micrometre.
      const a = arc < 1e-4 ? 1 - fraction : Math.sin((1 - fraction) * arc);
      const b = arc < 1e-4 ? fraction : Math.sin(fraction * arc);
      const x = a * from[0] + b * to[0];
      const y = a * from[1] + b * to[1];
      latitude[row] = Math.atan2(a * from[2] + b * to[2], Math.sqrt(x * x + y * y)) * DEGREES_PER_RADIAN;
      longitude[row] = Math.atan2(y, x) * DEGREES_PER_RADIAN;
    }
  }
  return { latitude, longitude };
}

/** The course over the ground at a row, degrees clockwise from true north, from the rows `reach` before and after. */
export function courseAt({ latitude, longitude }: Positions, row: number, reach: number = 1): number {
  const from = Math.max(0, row - reach);
  const to = Math.min(latitude.length - 1, row + reach);
  const north = latitude[to] - latitude[from];
  const east = wrap180(longitude[to] - longitude[from]) * cosDegrees(latitude[row]);
  return north === 0 && east === 0 ? Number.NaN : atan2Degrees(east, north);
}

/** The rows that span at least `seconds`, for `courseAt`; one if the samples have no times. */
export function reachOf(time: Float64Array, seconds: number): number {
  return knownOr(Math.ceil(seconds / sampleInterval(time)), 1);
}
