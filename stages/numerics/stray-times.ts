import { countPresent, rowsFrom, rowsWhere } from "../../data/columns.js";
import type { Flight, Provenance } from "../../data/records.js";
import { SECONDS_PER_DAY } from "../../data/time.js";
import type { Fault } from "./excursions.js";
import { runsWhere } from "./excursions.js";
import { LONGEST_WHOLE_STEP, sampleInterval } from "./series.js";

/** What cannot be true in a log's clock. */

/** A pause longer than any turn or landing, in seconds and in intervals, parts rows from the rest. So few are no line. */
const LONE = { seconds: 3600, intervals: 100, rows: 5 };
/** Rows that are more than this share of a record are a part of it in their own right, and not strays. */
export const STRAY_SHARE: number = 1 / 20;
/** A file whose order breaks at more than this share of its rows has no order to judge by. */
const MOST_BREAKS = 0.1;
/** Breaks that are tried for the end of a run of misplaced rows. It bounds the time. */
const MOST_BREAKS_WITHIN = 39;
/** The share by which a logger's rate may differ from its usual one over such a run. */
const RATE_ERROR = 0.01;

/** No flight lasts this many seconds; a clock that has not been set is out by more. */
const YEARS = 5 * 365 * SECONDS_PER_DAY;

/** Whether all but the clock says that the second row came straight after the first. */
type RunsOn = (before: number, row: number) => boolean;

/** Rows that the file has between two others, with times from elsewhere, and whose number just fills the time between those. */
function misplacedRows({ parts, lines }: Provenance, time: Float64Array, interval: number, runsOn: RunsOn): number[] {
  let isInOrder = true;
  for (let row = 1; isInOrder && row < time.length; row++)
    isInOrder = lines[row] > lines[row - 1] || parts?.[row] !== parts?.[row - 1];
  if (isInOrder) return [];
  const order = rowsFrom(0, time.length).sort((a, b) => (parts ? parts[a] - parts[b] : 0) || lines[a] - lines[b]);
  const breaks = rowsWhere(
    order.length,
    (i) => i > 0 && !(Math.abs(time[order[i]] - time[order[i - 1]] - interval) < LONGEST_WHOLE_STEP * interval),
  );
  if (breaks.length > MOST_BREAKS * order.length) return [];
  const misplaced: number[][] = [];
  for (let a = 0; a < breaks.length; a++) {
    const first = breaks[a];
    const closing = breaks.subarray(a + 1, a + 1 + MOST_BREAKS_WITHIN).findIndex((end) => {
      const steps = (time[order[end]] - time[order[first - 1]]) / interval;
      // They fill it to the nearest row, and are the smaller part of the file.
      const fills =
        Math.abs(steps - (end - first + 1)) < 0.5 + RATE_ERROR * (end - first) && 2 * (end - first) < order.length;
      // If other rows hold that time, the file is only out of order.
      const isBetween = (row: number): boolean => row > order[first - 1] && row < order[end];
      const isFlownThrough = runsOn(order[first - 1], order[first]) && runsOn(order[end - 1], order[end]);
      return (
        fills &&
        isFlownThrough &&
        order.subarray(first, end).filter(isBetween).length === order[end] - order[first - 1] - 1
      );
    });
    if (closing < 0) continue;
    a += closing + 1;
    misplaced.push([...order.subarray(first, breaks[a])]);
  }
  return misplaced.flat();
}

/** Rows of a flight in order of time whose stamps cannot be theirs. `size` is how far they lie from the flight's middle, s. */
export function findStrayTimes(log: Pick<Flight, "time" | "provenance">, runsOn: RunsOn = () => true): Fault[] {
  const time = log.time?.subarray(0, countPresent(log.time));
  const interval = time ? sampleInterval(time) : Number.NaN;
  if (!time || Number.isNaN(interval)) return [];
  const middle = time[time.length >> 1];
  const pause = Math.max(LONE.seconds, LONE.intervals * interval);
  const starts = [0];
  for (let row = 1; row < time.length; row++) if (time[row] - time[row - 1] > pause) starts.push(row);
  const lone = starts.flatMap((first, k) => {
    const end = starts[k + 1] ?? time.length;
    const isFew = end - first <= LONE.rows && end - first < STRAY_SHARE * time.length;
    return isFew || Math.abs(time[first] - middle) > YEARS ? [...rowsFrom(first, end)] : [];
  });
  const stray = new Set([...lone, ...misplacedRows(log.provenance, time, interval, runsOn)]);
  if (stray.size === 0) return [];
  return runsWhere(time.length, (row) => stray.has(row)).map((run) => ({ ...run, size: time[run.first] - middle }));
}
