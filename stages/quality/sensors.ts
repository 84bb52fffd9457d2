import { columnOf, difference, spreadRows } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import type { Element, Flight, Role, RoleColumns, Track, VectorColumns } from "../../data/records.js";
import { ROLE_QUANTITIES } from "../../data/records.js";
import { readingOf } from "../aircraft/measured-field.js";
import { sampleInterval } from "../numerics/series.js";
import { median, quantile, SAMPLE_ROWS } from "../numerics/statistics.js";
import { elementColumn } from "../residuals.js";

/** What the tests of a log's sensors share. */

export const FLUXGATE: readonly Role[] = ["bx", "by", "bz"];
export const ATTITUDE: readonly Role[] = ["roll", "pitch", "yaw"];

/** One log's sensors. A separate log of attitude has no track. */
export interface Sensors {
  readonly log: Flight;
  readonly readings: RoleColumns;
  readonly track?: Track;
  readonly line?: Float64Array;
  readonly reference?: VectorColumns;
  /** For a separate log of attitude: the flight that it serves. */
  readonly flight?: Sensors;
}

export function isAngle(role: Role): boolean {
  return ROLE_QUANTITIES[role] === "angle";
}

export function unitOfRole(role: Role): string {
  return isAngle(role) ? "°" : "nT";
}

/** A reading less what the reference field makes of it; undefined if that is not known. */
export function excessOf({ readings, reference }: Sensors, role: Role): Float64Array | undefined {
  const column = readings[role];
  if (!column || isAngle(role) || role.endsWith("_residual")) return isAngle(role) ? undefined : column;
  if (!reference) return undefined;
  if (!FLUXGATE.includes(role)) return difference(column, elementColumn(role as Element, reference));
  const reading = readingOf(readings);
  return reading && difference(elementColumn("f", reading), elementColumn("f", reference));
}

/** Rows on one side of a place that show how lively a column is there. Their median survives two wild changes. */
export const ACTIVITY_ROWS: number = 6;

/** The median size of a column's changes over rows [first, end). */
export function activityOf(column: Float64Array, first: number, end: number): number {
  const from = Math.max(1, first);
  return median(
    columnOf(Math.max(0, Math.min(column.length, end) - from), (i) =>
      Math.abs(column[from + i] - column[from + i - 1]),
    ),
  );
}

/** Seconds, or metres in a log with no times, between samples beyond which a real anomaly can look like a step. */
const THIN = { seconds: 5, metres: 100 };
/** Steps are uneven if the long ones are so many times the short ones, as where values were read off a map at its contours. */
const UNEVEN = { short: 0.2, long: 0.8, times: 2 };

/** Why a log's readings cannot be judged by their neighbours; undefined if they can. */
export function whyTooThin({ log, track }: Sensors, values?: Float64Array): string | undefined {
  if (log.time)
    return sampleInterval(log.time, values) > THIN.seconds ? `the samples are over ${THIN.seconds} s apart` : undefined;
  const steps = track
    ? Array.from(spreadRows(log.count - 1, SAMPLE_ROWS), (row) => stepLength(track, row, row + 1))
    : [];
  if (median(steps) > THIN.metres) return `the samples are over ${THIN.metres} m apart`;
  return quantile(steps, UNEVEN.long) > UNEVEN.times * quantile(steps, UNEVEN.short)
    ? "the samples have no times, and are unevenly spaced"
    : undefined;
}
