import { hasGaps, knownOr, rowsWhere, take } from "../../data/columns.js";
import type { Positions } from "../../data/earth.js";
import { interpolate, presentSeries, sampleInterval } from "../numerics/series.js";
import type { TimedPositions } from "./great-circle.js";
import { interpolatePositions } from "./great-circle.js";

/** Positions and altitudes at the samples' times, from a log that may be slower or have gaps. */

/** Seconds over which a position is interpolated, however fast the receiver. */
const POSITION_GAP = 5;
const ALTITUDE_GAP = 120;
/** Seconds. Positions that change more rarely are the stations of a survey on foot. */
const SLOWEST_RECEIVER = 10;
/** A slower log is interpolated over this many of its usual steps, which allows one to be missed. */
const GAP_STEPS = 2.5;
/** If this share of the rows repeat the position before, the logger is faster than its receiver. */
const HELD_SHARE = 0.4;

/** The rows that hold a fresh position. A logger that is faster than its receiver leaves the others empty, or repeats the last. */
function freshFixes(time: Float64Array, { latitude, longitude }: Positions): Int32Array | undefined {
  const repeats = (row: number): boolean =>
    latitude[row] === latitude[row - 1] && longitude[row] === longitude[row - 1];
  let repeated = 0;
  for (let row = 1; row < time.length; row++) if (repeats(row)) repeated++;
  const held = repeated > HELD_SHARE * time.length;
  if (!held && !hasGaps(latitude)) return undefined;
  // A position that lasts far longer than the receiver's usual one is a stop, and counts afresh.
  const changes = take(
    time,
    rowsWhere(time.length, (row) => !repeats(row) && !Number.isNaN(latitude[row])),
  );
  const stop = Math.max(POSITION_GAP / 2, 1.5 * Math.min(SLOWEST_RECEIVER, knownOr(sampleInterval(changes), 0)));
  let last = Number.NEGATIVE_INFINITY;
  return rowsWhere(time.length, (row) => {
    // The last row counts even if it repeats, or the samples since the last fix would have no position.
    const stale = held && repeats(row) && time[row] - last < stop && row + 1 < time.length;
    if (Number.isNaN(latitude[row]) || time[row] === last || stale) return false;
    last = time[row];
    return true;
  });
}

/** Positions from a log at the times `at`. */
export function positionsAt(time: Float64Array, given: Positions, at: Float64Array): Positions {
  const rows = freshFixes(time, given);
  if (!rows && at === time) return given;
  const known: TimedPositions = rows
    ? { time: take(time, rows), latitude: take(given.latitude, rows), longitude: take(given.longitude, rows) }
    : { time, ...given };
  return interpolatePositions(known, at, Math.max(POSITION_GAP, GAP_STEPS * knownOr(sampleInterval(known.time), 0)));
}

export function altitudeAt(
  time: Float64Array | undefined,
  altitude: Float64Array,
  at: Float64Array | undefined,
): Float64Array {
  if (!time || !at || (at === time && !hasGaps(altitude))) return altitude;
  const interval = knownOr(sampleInterval(time, altitude), 0);
  return interpolate(presentSeries(time, altitude), at, {
    maxGap: Math.max(ALTITUDE_GAP, GAP_STEPS * interval),
    hold: Math.max(POSITION_GAP, interval),
  });
}
