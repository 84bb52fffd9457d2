import { countPresent } from "../../data/columns.js";

/** Statistics that pass over NaN, and give NaN when nothing is left. */

/** `room` is at least as long as the values. */
export function presentValues(
  values: ArrayLike<number>,
  room: Float64Array = new Float64Array(values.length),
): Float64Array {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) room[count++] = values[i];
  return room.subarray(0, count);
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) total += values[i];
  return total;
}

export function mean(values: ArrayLike<number>): number {
  let total = 0;
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    total += values[i];
    count++;
  }
  return total / count;
}

/** The root mean square about `centre`. */
export function rms(values: ArrayLike<number>, centre: number = 0): number {
  let total = 0;
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    total += (values[i] - centre) ** 2;
    count++;
  }
  return Math.sqrt(total / count);
}

/** The sample standard deviation. */
export function deviation(values: ArrayLike<number>): number {
  const count = countPresent(values);
  return count < 2 ? Number.NaN : rms(values, mean(values)) * Math.sqrt(count / (count - 1));
}

export function meanAbsolute(values: ArrayLike<number>): number {
  return mean(presentValues(values).map(Math.abs));
}

/** Reorders `values[0..count)` so that position `rank` holds what it would if they were sorted, and returns that. */
export function selectInPlace(values: Float64Array, count: number, rank: number): number {
  let low = 0;
  let high = count - 1;
  while (low < high) {
    const pivot = values[(low + high) >>> 1];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const swapped = values[i];
      values[i++] = values[j];
      values[j--] = swapped;
    }
    if (rank <= j) high = j;
    else if (rank >= i) low = i;
    else break;
  }
  return values[rank];
}

/** Most medians are of a few values, and memory of their own would cost more than the search. */
const ROOM: Float64Array = new Float64Array(4096);

/** Linear between order statistics; `fraction` is 0 to 1. */
export function quantile(values: ArrayLike<number>, fraction: number): number {
  const kept = presentValues(values, values.length <= ROOM.length ? ROOM : undefined);
  if (kept.length === 0) return Number.NaN;
  const position = fraction * (kept.length - 1);
  const rank = Math.floor(position);
  const below = selectInPlace(kept, kept.length, rank);
  return rank === position ? below : below + (position - rank) * (selectInPlace(kept, kept.length, rank + 1) - below);
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** The median absolute deviation of a normal variable is this fraction of its standard deviation. */
export const MAD_OF_NORMAL: number = 0.6744897501960817;

/** A standard deviation that outliers do not inflate: the scaled median distance from `centre`. */
export function robustDeviation(values: ArrayLike<number>, centre: number = median(values)): number {
  return median(presentValues(values).map((value) => Math.abs(value - centre))) / MAD_OF_NORMAL;
}

/** 1, 2, 2.5 or 5 times a power of ten: the greatest that is at most `value`. */
export function roundDownNicely(value: number, steps: readonly number[] = [1, 2, 2.5, 5]): number {
  const power = 10 ** Math.floor(Math.log10(value * (1 + 1e-9)));
  return Number((power * (steps.findLast((step) => step * power <= value * (1 + 1e-9)) ?? 1)).toPrecision(6));
}

/**
 * How many neighbouring values of a series count as one independent value (at least 1): one plus twice the sum of
 * its autocorrelation up to the first zero, sampled at lags that grow by a quarter.
 */
export function correlationLength(values: Float64Array): number {
  const centre = mean(values);
  const covarianceAt = (lag: number): number => {
    let total = 0;
    for (let i = lag; i < values.length; i++) total += (values[i] - centre) * (values[i - lag] - centre);
    return total;
  };
  const variance = covarianceAt(0);
  let length = 1;
  for (let lag = 1; lag < values.length / 4; ) {
    const correlation = covarianceAt(lag) / variance;
    if (!(correlation > 0)) break;
    const step = Math.ceil(lag / 4);
    length += 2 * correlation * step;
    lag += step;
  }
  return length;
}

/** How many values there are, their mean and their standard deviation. */
export interface Spread {
  readonly count: number;
  readonly mean: number;
  readonly deviation: number;
}

export function spreadOf(given: readonly (number | undefined)[]): Spread {
  const values = given.filter((value): value is number => Number.isFinite(value));
  return { count: values.length, mean: mean(values), deviation: deviation(values) };
}

/** That of all the values in some groups. */
export function pooled(groups: readonly Spread[]): Spread {
  const known = groups.filter((group) => Number.isFinite(group.deviation));
  const count = sum(known.map((group) => group.count));
  const centre = sum(known.map((group) => group.count * group.mean)) / count;
  const squares = sum(
    known.map((group) => (group.count - 1) * group.deviation ** 2 + group.count * (group.mean - centre) ** 2),
  );
  return { count, mean: centre, deviation: Math.sqrt(squares / (count - 1)) };
}

/** Rows that are sampled for a median, which they give within 6 % of the spread. It is prime, so no rhythm of a log keeps step. */
export const SAMPLE_ROWS: number = 499;

/** Cauchy's weight for a misfit of so many standard deviations. Its constant keeps 95 % of the efficiency of least squares. */
export function cauchyWeight(size: number): number {
  return 1 / (1 + (size / 2.385) ** 2);
}
