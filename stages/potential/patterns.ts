import { columnOf } from "../../data/columns.js";
import type { Sites } from "./sites.js";
import { follows } from "./sites.js";

/**
 * Errors that repeat. Each is a few known series along the flights, times constants that all flights of a set of logs share.
 * A navigation filter passes its sensors' errors on slowly, so most are delayed.
 */

export const PATTERNS = ["heading", "compass", "load", "warming", "lag"] as const;
export type Pattern = (typeof PATTERNS)[number];

/** Seconds. Between them, these two stand for the delay of any usual filter. */
const FILTER_DELAYS = [5, 30];
/** Seconds in which a small sensor and a housed one come to the air's temperature. */
const WARMING_TIMES = [200, 1000];
/** Seconds. A compass's errors are summed by the filter's gain, which is about one over this. */
const USUAL_FOLLOWING = 30;
const GRAVITY = 9.81;

/** ∫ exp(−age / seconds) × column dt along each flight, from zero, by the trapezium rule. `seconds` may be infinite. */
export function leakySum(
  { time, flight }: Pick<Sites, "time" | "flight">,
  column: Float64Array,
  seconds: number,
): Float64Array {
  const sums = new Float64Array(column.length);
  for (let k = 1; k < sums.length; k++) {
    if (flight[k] !== flight[k - 1]) continue;
    const step = Math.abs(time[k] - time[k - 1]);
    const kept = Math.exp(-step / seconds);
    const fresh = Number.isFinite(seconds) ? seconds * (1 - kept) : step;
    sums[k] = kept * sums[k - 1] + (fresh * (column[k] + column[k - 1])) / 2;
  }
  return sums;
}

/** A compass's own iron gives terms in ψ and 2ψ, and multipath at two antennas those in 2ψ. */
export function harmonicsOf({ yaw }: Pick<Sites, "yaw">): Float64Array[] {
  return [1, 2].flatMap((order) => [Math.sin, Math.cos].map((wave) => yaw.map((angle) => wave(order * angle))));
}

/** The force on the airframe, less its weight, in weights. It bends a boom. */
function loadOf(sites: Sites): Float64Array {
  const { north, east, height, time } = sites;
  return columnOf(time.length, (k) => {
    if (!follows(sites, k) || !follows(sites, k + 1)) return 0;
    const [northward, eastward, upward] = [north, east, height].map((column) => {
      const [before, after] = [k, k + 1].map((at) => (column[at] - column[at - 1]) / (time[at] - time[at - 1]));
      return (2 * (after - before)) / (time[k + 1] - time[k - 1]);
    });
    return Math.hypot(northward, eastward, upward + GRAVITY) / GRAVITY - 1;
  });
}

function seriesOf(sites: Sites, pattern: Pattern): Float64Array[] {
  const ones = sites.time.map(() => 1);
  const summed = (column: Float64Array, seconds: number, unit: number): Float64Array =>
    leakySum(sites, column, seconds).map((value) => value / unit);
  if (pattern === "lag") return [sites.rate];
  if (pattern === "load") return [loadOf(sites)];
  if (pattern === "warming") return WARMING_TIMES.map((seconds) => summed(ones, seconds, seconds));
  if (pattern === "heading")
    return harmonicsOf(sites).flatMap((wave) => FILTER_DELAYS.map((seconds) => summed(wave, seconds, seconds)));
  return [ones, ...harmonicsOf(sites)].map((wave) => summed(wave, Number.POSITIVE_INFINITY, USUAL_FOLLOWING));
}

const made: WeakMap<Float64Array, Map<Pattern, Float64Array[]>> = new WeakMap();

/** The likelihood asks for these in every block, so they are kept. */
export function patternOf(sites: Sites, pattern: Pattern): Float64Array[] {
  const own = made.get(sites.yaw) ?? new Map<Pattern, Float64Array[]>();
  const series = own.get(pattern) ?? seriesOf(sites, pattern);
  made.set(sites.yaw, own.set(pattern, series));
  return series;
}
