import { unwrapDegrees } from "../../data/angles.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import { presentIn } from "./excursions.js";
import { sampleInterval } from "./series.js";
import { MAD_OF_NORMAL, median } from "./statistics.js";

/** Samples on each side of a suspect through which a cubic is fitted. */
const FLANK = 6;
const TERMS = 4;
/** The most samples of one neighbourhood that can be spikes together. */
export const MOST_SPIKES: number = 3;
/** A spike departs from the cubic by this many times the scatter of its neighbours about it, which Student's t reaches once in 10⁵. */
const THRESHOLD = 10;
/** Neighbours can be the crest of a real anomaly, so they must stand out this many times as far as a lone sample. */
const ADJACENT_MARGIN = 2;
/** A spike of height s gives a fourth difference of 6 s, or about this many s when it is three samples wide. */
const LEAST_GAIN = 3;
/** Degrees of freedom that a fit must keep to show its own scatter. */
const LEAST_FREEDOM = 3;
/** Degrees and nT: the least noise that is assumed, below any sensor's, for a simulated log may have none. */
const LEAST_NOISE = { angle: 1e-4, field: 1e-3 };
/** In intervals. A run reaches no further than this from its suspect, so it may lack two samples in three. */
const RUN_REACH = 3 * FLANK;
/** Rows that are sampled for a column's noise, which they give within 3 %. It is prime, so no rhythm of a log keeps step. */
const NOISE_ROWS = 1999;
/** Below this, a number in the elimination is rounding. */
const NEGLIGIBLE = 1e-6;
/** White noise of deviation σ has fourth differences of deviation √70 σ. */
export const FOURTH_DIFFERENCE_GAIN: number = Math.sqrt(70);

export function fourthDifference(values: Float64Array, i: number): number {
  return values[i - 2] - 4 * values[i - 1] + 6 * values[i] - 4 * values[i + 1] + values[i + 2];
}

/** Kept, since a running window asks for the noise thousands of times on a line. */
const SIZES: Float64Array = new Float64Array(NOISE_ROWS);

/** The deviation of a column's white noise, from the median fourth difference. NaN if too short. */
export function whiteNoise(values: Float64Array, from: number = 0, to: number = values.length): number {
  const stride = Math.max(1, Math.ceil((to - from) / NOISE_ROWS));
  const sizes = SIZES.subarray(0, Math.max(0, Math.ceil((to - from - 4) / stride)));
  for (let k = 0; k < sizes.length; k++) sizes[k] = Math.abs(fourthDifference(values, from + 2 + k * stride));
  return median(sizes) / MAD_OF_NORMAL / FOURTH_DIFFERENCE_GAIN;
}

/** The rows whose fourth difference is at least `limit`, and greater than those on each side. */
function roughRows(values: Float64Array, limit: number): number[] {
  const rows: number[] = [];
  let a = values[0],
    b = values[1],
    c = values[2],
    d = values[3],
    before = 0,
    size = 0;
  for (let i = 2; i + 2 < values.length; i++) {
    const e = values[i + 2];
    const after = Math.abs(a - 4 * b + 6 * c - 4 * d + e);
    if (size >= limit && size >= before && size > after) rows.push(i - 1);
    before = size;
    size = after;
    a = b;
    b = c;
    c = d;
    d = e;
  }
  if (size >= limit && size >= before) rows.push(values.length - 3);
  return rows;
}

/**
 * In a rough stretch, such as turbulence, only what stands out is worth a fit: over a third of the 24 fourth differences
 * within `reach`, beyond its own, must be so many `times` smaller. It only saves time, so it is laxer than `THRESHOLD`.
 */
const STANDING_OUT = { reach: 14, times: 8, quieter: 8 };

function standsOut(values: Float64Array, row: number): boolean {
  const { reach, times, quieter } = STANDING_OUT;
  const quiet = Math.abs(fourthDifference(values, row)) / times;
  let smaller = 0;
  for (let k = -reach; k <= reach; k++) {
    const i = row + k;
    if (
      Math.abs(k) >= MOST_SPIKES &&
      (i < 2 || i + 2 >= values.length || Math.abs(fourthDifference(values, i)) < quiet)
    )
      smaller++;
  }
  return smaller > quieter;
}

/** So few steps in a constant column are those of four spikes, and not its last digit. */
const FEW_STEPS = 8;

/** The least step between neighbouring values: a quiet, coarsely rounded column has no other noise. */
export function resolutionOf(values: Float64Array): number {
  const stride = Math.max(1, Math.floor(values.length / NOISE_ROWS));
  let [steps, least] = [0, Number.POSITIVE_INFINITY];
  for (let i = 1; i < values.length; i += stride) {
    if (values[i] === values[i - 1]) continue;
    steps++;
    least = Math.min(least, Math.abs(values[i] - values[i - 1]));
  }
  return steps > FEW_STEPS ? least : 0;
}

/** I − H for a cubic through samples at these times: it turns values into their misfits. */
function misfitOperator(times: Float64Array): Float64Array {
  const count = times.length;
  const middle = (times[0] + times[count - 1]) / 2;
  const half = (times[count - 1] - times[0]) / 2;
  const operator = new Float64Array(count * count);
  for (let i = 0; i < count; i++) operator[i * count + i] = 1;
  const basis: Float64Array[] = [];
  for (let power = 0; power < TERMS; power++) {
    const vector = times.map((time) => ((time - middle) / half) ** power);
    for (const earlier of basis) {
      let overlap = 0;
      for (let i = 0; i < count; i++) overlap += earlier[i] * vector[i];
      for (let i = 0; i < count; i++) vector[i] -= overlap * earlier[i];
    }
    const length = Math.sqrt(vector.reduce((total, value) => total + value * value, 0));
    if (!(length > NEGLIGIBLE)) break;
    for (let i = 0; i < count; i++) vector[i] /= length;
    for (let i = 0; i < count; i++) for (let j = 0; j < count; j++) operator[i * count + j] -= vector[i] * vector[j];
    basis.push(vector);
  }
  return operator;
}

/**
 * The samples of a short run that are spikes: the largest set of up to three whose removal leaves the rest on a
 * cubic from which each of them departs by `THRESHOLD` scatters. A step, a corner or a smooth anomaly has no such
 * set, since the rest then misfit too.
 */
function spikesInRun(times: Float64Array, values: Float64Array, noise: number): number[] {
  const count = times.length;
  const operator = misfitOperator(times);
  const misfits = new Float64Array(count);
  for (let i = 0; i < count; i++)
    for (let j = 0; j < count; j++) misfits[i] += operator[i * count + j] * (values[j] - values[0]);
  const total = misfits.reduce((squares, misfit) => squares + misfit * misfit, 0);
  if (total < (THRESHOLD * noise) ** 2) return [];
  const at = (i: number, j: number): number => operator[i * count + j];

  // For each size of set, the one that explains most, found by eliminating its members in turn.
  const best = Array.from({ length: MOST_SPIKES }, () => ({ explained: 0, members: [] as number[] }));
  for (let a = 0; a < count; a++) {
    if (at(a, a) < NEGLIGIBLE) continue;
    const one = misfits[a] ** 2 / at(a, a);
    if (one > best[0].explained) best[0] = { explained: one, members: [a] };
    for (let b = a + 1; b < count; b++) {
      const ba = at(b, a) / at(a, a);
      const bb = at(b, b) - ba * at(a, b);
      if (bb < NEGLIGIBLE) continue;
      const misfitB = misfits[b] - ba * misfits[a];
      const two = one + misfitB ** 2 / bb;
      if (two > best[1].explained) best[1] = { explained: two, members: [a, b] };
      for (let c = b + 1; c < count; c++) {
        const ca = at(c, a) / at(a, a);
        const cb = (at(c, b) - ca * at(a, b)) / bb;
        const cc = at(c, c) - ca * at(a, c) - cb * cb * bb;
        const three = two + (misfits[c] - ca * misfits[a] - cb * misfitB) ** 2 / cc;
        if (cc >= NEGLIGIBLE && three > best[2].explained) best[2] = { explained: three, members: [a, b, c] };
      }
    }
  }
  for (let size = Math.min(MOST_SPIKES, count - TERMS - LEAST_FREEDOM); size > 0; size--) {
    const { explained, members } = best[size - 1];
    const variance = Math.max(noise * noise, (total - explained) / (count - TERMS - size));
    const adjacent = members.some((member, k) => member === members[k - 1] + 1);
    const needed = (THRESHOLD * (adjacent ? ADJACENT_MARGIN : 1)) ** 2 * variance;
    if (explained - (best[size - 2]?.explained ?? 0) > needed) return members;
  }
  return [];
}

/**
 * The rows of a column that are spikes: up to three samples in a row that stand far off the smooth curve through
 * their neighbours. With `isAngle`, the column is in degrees and may wrap.
 */
export function findSpikes(
  time: Float64Array,
  column: Float64Array,
  options: { readonly isAngle?: boolean; readonly memory?: Memory } = {},
): number[] {
  const { memory = FRESH } = options;
  const { values: known, rowOf } = presentIn(column, memory);
  const values = options.isAngle ? unwrapDegrees(known, memory) : known;
  const count = values.length;
  const noise = Math.max(
    whiteNoise(values),
    resolutionOf(values) / 2,
    options.isAngle ? LEAST_NOISE.angle : LEAST_NOISE.field,
  );
  const reach = RUN_REACH * sampleInterval(time, column);
  if (Number.isNaN(noise + reach)) return [];
  const timeAt = (i: number): number => time[rowOf(i)];
  const spikes = new Set<number>();

  const examine = (i: number): void => {
    // The run grows towards the nearer sample in time, so it is one-sided at an end or a gap.
    let first = i;
    let last = i;
    while (last - first < 2 * FLANK) {
      const before = first > 0 ? timeAt(i) - timeAt(first - 1) : Number.POSITIVE_INFINITY;
      const after = last + 1 < count ? timeAt(last + 1) - timeAt(i) : Number.POSITIVE_INFINITY;
      if (Math.min(before, after) > reach) break;
      if (before <= after) first--;
      else last++;
    }
    if (last - first < TERMS + LEAST_FREEDOM) return;
    const times = new Float64Array(last - first + 1).map((_, k) => timeAt(first + k) - timeAt(i));
    // Only the middle of a run has flanks to be judged by.
    for (const member of spikesInRun(times, values.subarray(first, last + 1), noise))
      if (Math.abs(first + member - i) <= MOST_SPIKES) spikes.add(first + member);
  };

  const suspicious = LEAST_GAIN * THRESHOLD * noise;
  for (const i of roughRows(values, suspicious)) if (standsOut(values, i)) examine(i);
  for (const end of [0, count - 1]) if (count > 0) examine(end);
  return [...spikes].sort((a, b) => a - b).map(rowOf);
}
