import { countPresent, firstAtOrAfter, rowsFrom, rowsWhere } from "../../data/columns.js";
import { present } from "../../data/errors.js";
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

/** The rows as their files have them; undefined if that is the order of those with times. */
function orderInFiles({ parts, lines }: Provenance, timed: number): Int32Array | undefined {
  let isInOrder = true;
  for (let row = 1; isInOrder && row < timed; row++)
    isInOrder = lines[row] > lines[row - 1] || parts?.[row] !== parts?.[row - 1];
  if (isInOrder) return undefined;
  return rowsFrom(0, lines.length).sort((a, b) => (parts ? parts[a] - parts[b] : 0) || lines[a] - lines[b]);
}

/** The places in `order` of the longest sequence whose times rise. */
function longestRising(order: Int32Array, time: Float64Array): Set<number> {
  const [ends, endTimes, before]: number[][] = [[], [], []];
  for (const [i, row] of order.entries()) {
    if (Number.isNaN(time[row])) continue;
    const length = firstAtOrAfter(endTimes, time[row]);
    [ends[length], endTimes[length], before[i]] = [i, time[row], ends[length - 1]];
  }
  const rising = new Set<number>();
  for (let i = ends.at(-1); i !== undefined; i = before[i]) rising.add(i);
  return rising;
}

/** Rows whose stamps break the order of a file, while the track runs on through them and not through where the stamps say. */
function rowsOutOfSequence(order: Int32Array, time: Float64Array, runsOn: RunsOn): number[] {
  const rising = longestRising(order, time);
  if (rising.size < order.length / 2) return [];
  const kept = new Set(Array.from(rising, (i) => order[i]));
  return runsWhere(order.length, (i) => !rising.has(i)).flatMap(({ first, end }) => {
    const through = order.subarray(Math.max(0, first - 1), end + 1);
    if (end - first > MOST_BREAKS_WITHIN || !through.every((row, k) => k === 0 || runsOn(through[k - 1], row)))
      return [];
    const fitsItsTime = (row: number): boolean =>
      [row - 1, row + 1].some((near) => kept.has(near) && runsOn(near, row));
    return [...order.subarray(first, end)].filter((row) => !fitsItsTime(row));
  });
}

/** Rows that the file has between two others, with times from elsewhere, and whose number just fills the time between those. */
function misplacedRows(order: Int32Array, time: Float64Array, interval: number, runsOn: RunsOn): number[] {
  const breaks = rowsWhere(
    order.length,
    (i) => i > 0 && !(Math.abs(time[order[i]] - time[order[i - 1]] - interval) < LONGEST_WHOLE_STEP * interval),
  );
  if (
    breaks.filter((at, k) => at !== breaks[k - 1] + 1).length > MOST_BREAKS * order.length ||
    2 * breaks.length > order.length
  )
    return [];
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
  // Rows with no time keep their place in the file, and so count.
  const [all, order] = [present(log.time), orderInFiles(log.provenance, time.length)];
  const misplaced = order
    ? [...misplacedRows(order, all, interval, runsOn), ...rowsOutOfSequence(order, all, runsOn)]
    : [];
  const stray = new Set([...lone, ...misplaced.filter((row) => row < time.length)]);
  if (stray.size === 0) return [];
  return runsWhere(time.length, (row) => stray.has(row)).map((run) => ({ ...run, size: time[run.first] - middle }));
}
