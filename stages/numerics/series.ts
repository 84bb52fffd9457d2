import { firstAtOrAfter, type Rows } from "../../data/columns.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import { median } from "./statistics.js";

/** Values at rising times (s), none of them missing. */
export interface Series {
  readonly time: Float64Array;
  readonly values: Float64Array;
}

/** The samples that have a value. Shares the columns if all do. */
export function presentSeries(time: Float64Array, values: Float64Array): Series {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) count++;
  if (count === values.length) return { time, values };
  const series = { time: new Float64Array(count), values: new Float64Array(count) };
  for (let i = 0, at = 0; at < count; i++) {
    if (Number.isNaN(values[i])) continue;
    series.time[at] = time[i];
    series.values[at++] = values[i];
  }
  return series;
}

/** The usual time between samples (of those that have a value in `values`, if given); NaN if there are not two. */
export function sampleInterval(time: Float64Array, values?: Float64Array): number {
  const steps: number[] = [];
  const has = (row: number): boolean => values === undefined || !Number.isNaN(values[row]);
  const stride = Math.max(1, Math.floor(time.length / 997));
  for (let row = 0; row < time.length; ) {
    while (row < time.length && !has(row)) row++;
    let next = row + 1;
    while (next < time.length && !(has(next) && time[next] > time[row])) next++;
    if (next < time.length) steps.push(time[next] - time[row]);
    row = Math.max(next, row + stride);
  }
  // Times near 10⁹ s carry rounding of 10⁻⁷ s.
  return Math.round(median(steps) * 1e6) / 1e6 || Number.NaN;
}

export interface InterpolationLimits {
  /** Seconds between two samples beyond which nothing is interpolated. */
  readonly maxGap: number;
  /** Seconds for which the nearest value is held at either end, and on either side of a longer gap. Default 0. */
  readonly hold?: number;
}

/** Interpolates across any gap, and holds the ends for ever. */
export const NO_LIMITS: InterpolationLimits = { maxGap: Number.POSITIVE_INFINITY, hold: Number.POSITIVE_INFINITY };

/** Linear interpolation at rising times; NaN where the limits do not allow it. */
export function interpolate(
  { time, values }: Series,
  at: Float64Array,
  { maxGap, hold = 0 }: InterpolationLimits,
  memory: Memory = FRESH,
): Float64Array {
  const result = memory.column(at.length);
  const reach = hold + 1e-6;
  let next = at.length > 0 ? firstAtOrAfter(time, at[0]) : 0;
  for (let i = 0; i < at.length; ) {
    const t = at[i];
    while (next < time.length && time[next] < t) next++;
    const before = next > 0 ? t - time[next - 1] : Number.POSITIVE_INFINITY;
    const after = next < time.length ? time[next] - t : Number.POSITIVE_INFINITY;
    if (!(next > 0 && next < time.length && before + after <= maxGap)) {
      const held = time.length > 0 && Math.min(before, after) <= reach;
      result[i++] = held ? values[before < after ? next - 1 : next] : Number.NaN;
      continue;
    }
    const end = time[next];
    const last = values[next];
    const slope = (last - values[next - 1]) / (end - time[next - 1]);
    for (; i < at.length && at[i] <= end; i++) result[i] = last + (at[i] - end) * slope;
  }
  return result;
}

/** The range (greatest minus least) of a series within `seconds` centred on each of its samples. */
export function runningRange({ time, values }: Series, seconds: number): Float64Array {
  const range = new Float64Array(time.length);
  const queue = new Int32Array(time.length);
  for (const sign of [1, -1]) {
    let head = 0;
    let tail = 0;
    let entered = 0;
    for (let i = 0; i < time.length; i++) {
      for (; entered < time.length && time[entered] <= time[i] + seconds / 2 + 1e-6; entered++) {
        while (tail > head && sign * values[queue[tail - 1]] <= sign * values[entered]) tail--;
        queue[tail++] = entered;
      }
      while (time[queue[head]] < time[i] - seconds / 2 - 1e-6) head++;
      range[i] += sign * values[queue[head]];
    }
  }
  return range;
}

/** The rows [first, end) of a rising column of times that lie from `start` to `end` inclusive. */
export function rowsBetween(time: Float64Array, start: number, end: number): [number, number] {
  return [firstAtOrAfter(time, start - 1e-6), firstAtOrAfter(time, end + 1e-6)];
}

/** In intervals: halfway between one step and two. A longer step between samples has missed one. */
export const LONGEST_WHOLE_STEP: number = 1.5;
/** In intervals. Across a longer step, the samples on one side say nothing of the motion or the liveliness on the other. */
export const LONGEST_RUNNING_STEP: number = 5;

/** The runs [first, end) of rising times that have no gap, and their mean step, which rounded stamps do not spoil. */
export function evenRuns(time: Float64Array): { runs: { first: number; end: number }[]; interval: number } {
  const longest = LONGEST_WHOLE_STEP * sampleInterval(time);
  const runs = [];
  let seconds = 0;
  for (let first = 0, end = 1; first < time.length; first = end++) {
    while (end < time.length && time[end] - time[end - 1] <= longest) end++;
    runs.push({ first, end });
    seconds += time[end - 1] - time[first];
  }
  return { runs, interval: seconds / (time.length - runs.length) };
}

/** The rows on each side of every break, longer than some seconds, among the values of rows [first, end) or at their ends. */
export function breaksIn(
  time: Float64Array,
  values: Float64Array,
  { first, end }: Rows,
  seconds: number,
): [number, number][] {
  const breaks: [number, number][] = [];
  for (let row = first + 1, previous = first; row < end; row++) {
    if (Number.isNaN(values[row]) && row < end - 1) continue;
    if (time[row] - time[previous] > seconds) breaks.push([previous, row]);
    previous = row;
  }
  return breaks;
}
