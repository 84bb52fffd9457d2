import { firstAtOrAfter, hasValues, withUsedLabels } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import type { Track } from "../../data/records.js";
import { NO_TIMES } from "../flight.js";
import { runsOfLines } from "../line-measures.js";
import type { FlightStage } from "../stage.js";

/**
 * An aircraft stands still if it stays within so many metres for so many seconds, and in so many samples. A receiver wanders
 * by less, and a walker with a magnetometer goes farther.
 */
const STILL = { metres: 2, seconds: 10, samples: 5 };

/** How many of a line's rows stand still at its start, if `way` is 1, or at its end. */
function stillRows(track: Track, first: number, end: number, way: 1 | -1): number {
  const time = track.time.subarray(first, end);
  const rowAt = (count: number): number => (way > 0 ? first + count : end - 1 - count);
  const countTo = (at: number): number =>
    way > 0 ? firstAtOrAfter(time, at) : time.length - firstAtOrAfter(time, at + 1e-6);
  let still = 0;
  for (let count = 0; count < time.length; count++) {
    const last = countTo(track.time[rowAt(count)] + way * STILL.seconds);
    const isNear = (other: number): boolean => stepLength(track, rowAt(count), rowAt(other)) < STILL.metres;
    // The last sample within those seconds may be the last before a gap, or of the line.
    const within = Math.min(last, time.length) - 1;
    const lasts = way * (track.time[rowAt(within)] - track.time[rowAt(count)]) > STILL.seconds / 2;
    if (!lasts || within - count + 1 < STILL.samples || !isNear(within) || !isNear((count + within) >> 1)) break;
    still = within + 1;
  }
  return still;
}

/** Standing still is no line: the wandering fixes on a launch pad would cross each other thousands of times. */
export const leaveStops: FlightStage = {
  name: "leave stops",

  run({ log, track, line }) {
    if (!log.time) return { skipped: NO_TIMES };
    const stops = runsOfLines(line.codes)
      .flatMap(({ first, end }) => [
        [first, first + stillRows(track, first, end, 1)],
        [end - stillRows(track, first, end, -1), end],
      ])
      .filter(([first, end]) => end > first);
    if (stops.length === 0) return {};
    const codes = line.codes.slice();
    for (const [first, end] of stops) codes.fill(Number.NaN, first, end);
    // A log that never moves is a test on the ground, and keeps its lines.
    return hasValues(codes) ? { changes: { line: withUsedLabels({ ...line, codes }) } } : {};
  },
};
