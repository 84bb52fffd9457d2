import { firstAtOrAfter, groupBy, middleOf } from "../../columns.js";
import type { Series } from "./series.js";
import { FIX } from "./series.js";

/** Tying the autopilot's own clock to UTC. */

/** Seconds. The autopilot's clock drifts by tens of parts in a million, so its offset is found afresh this often. */
const CLOCK_SPAN = 300;
/** Seconds. A fix's delay varies by less than this; a receiver that learns the leap seconds steps by more. */
const STEP = 0.5;
/** Seconds. No fix is this late. */
const LATEST = 2;
/** Fewer fixes than this, on a time of their own, were late or are damaged. */
const FEWEST = 4;

export function between(time: ArrayLike<number>, values: ArrayLike<number>, at: number, longestGap: number): number {
  const next = firstAtOrAfter(time, at);
  const gap = time[next] - time[next - 1];
  if (time[next] === at) return values[next];
  return gap <= longestGap ? values[next] - ((values[next] - values[next - 1]) * (time[next] - at)) / gap : Number.NaN;
}

export interface TiedClock {
  toUtc(boot: number): number;
  /** The UTC of each fix; NaN for one whose time is damaged. */
  readonly times: readonly number[];
  /** Where the receiver's time stepped, and by how many seconds. */
  readonly steps: readonly { readonly time: number; readonly seconds: number }[];
}

/** Each fix gives the offset of UTC, but for a varying delay, so medians are joined up. */
function throughMedians(boot: readonly number[], utc: readonly number[], rows: readonly number[]): TiedClock["toUtc"] {
  const spans = [...groupBy(rows, (k) => Math.floor((boot[k] - boot[rows[0]]) / CLOCK_SPAN)).values()];
  // The median of a few fixes is not sure enough.
  const longest = spans.reduce((most, own) => Math.max(most, own.length), 0);
  const knots = spans
    .filter((own) => own.length >= longest / 10)
    .map((own) => [middleOf(own.map((k) => boot[k])), middleOf(own.map((k) => utc[k] - boot[k]))])
    .sort(([a], [b]) => a - b);
  const [times, offsets] = [0, 1].map((part) => knots.map((knot) => knot[part]));
  const within = (time: number): number => Math.max(times[0], Math.min(times[times.length - 1], time));
  return (time) => time + between(times, offsets, within(time), Number.POSITIVE_INFINITY);
}

/**
 * Undefined if no fix has a time. The autopilot's clock never steps, so it shows where the receiver's does. A receiver
 * steps when it learns better, and so its last time is trusted.
 */
export function tieClock({ boot, columns }: Series): TiedClock | undefined {
  const utc = columns[FIX.utc] ?? [];
  const offsetAt = (row: number): number => utc[row] - boot[row];
  const runs: number[][] = [];
  for (const row of utc.keys()) {
    const run = runs.at(-1);
    if (run && Math.abs(offsetAt(row) - offsetAt(run[run.length - 1])) <= STEP) run.push(row);
    else if (!Number.isNaN(utc[row])) runs.push([row]);
  }
  if (runs.length === 0) return undefined;
  const longest = runs.reduce((most, { length }) => Math.max(most, length), 0);
  const isLasting = ({ length }: readonly number[]): boolean => length >= Math.min(FEWEST, longest);
  const lasting = runs.filter(isLasting);
  const times = utc.map(() => Number.NaN);
  const steps: { time: number; seconds: number }[] = [];
  let shift = 0;
  for (let k = lasting.length - 1; k >= 0; k--) {
    const later = lasting[k + 1];
    const leap = later ? middleOf(later.slice(0, 20).map(offsetAt)) - middleOf(lasting[k].slice(-20).map(offsetAt)) : 0;
    const isWhole = Math.abs(leap - Math.round(leap)) < 0.2;
    if (Math.abs(leap) > (isWhole ? STEP : LATEST)) {
      const seconds = isWhole ? Math.round(leap) : leap;
      steps.unshift({ time: times[later[0]], seconds });
      shift += seconds;
    }
    for (const row of lasting[k]) times[row] = utc[row] + shift;
  }
  const toUtc = throughMedians(boot, times, lasting.flat());
  // A fix that was only late keeps its place in the order of the times.
  for (const row of runs.filter((run) => !isLasting(run)).flat()) {
    const isInOrder = !(utc[row] < utc[row - 1] || utc[row] > utc[row + 1]);
    if (isInOrder && Math.abs(toUtc(boot[row]) - utc[row]) < LATEST) times[row] = utc[row];
  }
  return { toUtc, steps, times: times.map((time, row) => (Number.isNaN(utc[row]) ? toUtc(boot[row]) : time)) };
}
