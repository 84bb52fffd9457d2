import { columnOf, knownOr } from "../../data/columns.js";
import { dot } from "../../data/earth.js";
import type { LinearFit } from "../numerics/least-squares.js";
import { dotProduct, LeastSquares } from "../numerics/least-squares.js";
import type { Matrix3 } from "../numerics/rotation.js";
import { apply } from "../numerics/rotation.js";
import { median, rms, sum } from "../numerics/statistics.js";
import { TERMS_PER_AXIS } from "./vector-compensation.js";
import type { CalibrationSet } from "./vector-samples.js";

/**
 * The equations of a strapdown fluxgate's calibration, and their cross-validation. Each sample gives three: two across
 * the field, and one along it. The unknowns are seven for each of the aircraft's axes, two for the site's anomaly,
 * and three for each channel.
 */

const columnsOf = (terms: number[]): number[] =>
  [0, 1, 2].flatMap((axis) => terms.map((term) => axis * TERMS_PER_AXIS + term));
export const PLAIN: readonly number[] = columnsOf([0, 1, 2, 3]);
export const EDDY: readonly number[] = columnsOf([4, 5, 6]);
export const SITE: readonly number[] = [3 * TERMS_PER_AXIS, 3 * TERMS_PER_AXIS + 1];

export function channelColumns(channel: number): number[] {
  return [0, 1, 2].map((axis) => SITE[1] + 1 + 3 * channel + axis);
}

const FOLDS = 5;
/** Neighbouring samples share their errors, so they are left out in stretches: this many in all. */
const STRETCHES = 40;

/** The equations at one lag. Each row ends with its target, and is NaN where the reading is not known. */
export interface Equations {
  readonly set: CalibrationSet;
  readonly unknowns: number;
  rowOf(sample: number, direction: number): Float64Array;
}

/** `siteAxes` are the two directions in which the site's anomaly is sought. */
export function equationsAt(set: CalibrationSet, lag: number, siteAxes: Matrix3): Equations {
  const unknowns = SITE[1] + 1 + 3 * set.channels.length;
  const cells = new Float64Array(3 * set.samples.length * (unknowns + 1));
  const rowOf = (sample: number, direction: number): Float64Array =>
    cells.subarray((3 * sample + direction) * (unknowns + 1), (3 * sample + direction + 1) * (unknowns + 1));
  for (const [i, { value, rate }] of set.readingsAt(lag).entries()) {
    const { toAircraft, target, frame, channels } = set.samples[i];
    const terms = [...value, 1, ...rate];
    for (const [k, direction] of frame.entries()) {
      const row = rowOf(i, k);
      const inAircraft = apply(toAircraft, direction);
      for (let axis = 0; axis < 3; axis++) {
        for (let term = 0; term < TERMS_PER_AXIS; term++)
          row[axis * TERMS_PER_AXIS + term] = inAircraft[axis] * terms[term];
        for (let channel = 0; channel < channels.length; channel++)
          row[SITE[1] + 1 + 3 * channel + axis] = -inAircraft[axis] * channels[channel];
      }
      row[SITE[0]] = -dot(direction, siteAxes[0]);
      row[SITE[1]] = -dot(direction, siteAxes[1]);
      row[unknowns] = dot(inAircraft, target);
    }
  }
  return { set, unknowns, rowOf };
}

/** For each of the three directions, each sample's misfit. */
export function misfitsOf({ set, unknowns, rowOf }: Equations, coefficients: readonly number[]): Float64Array[] {
  const withTarget = Float64Array.from([...coefficients.slice(0, unknowns), -1]);
  return [0, 1, 2].map((direction) => columnOf(set.samples.length, (i) => dotProduct(rowOf(i, direction), withTarget)));
}

/** Tukey's biweight on the length of each sample's misfit; zero beyond six times the median. */
export function robustWeights([a, b, c]: readonly Float64Array[]): Float64Array {
  const lengths = a.map((_, i) => Math.sqrt(a[i] ** 2 + b[i] ** 2 + c[i] ** 2));
  const limit = Math.max(6 * median(lengths), 1);
  return lengths.map((length) => (length < limit ? (1 - (length / limit) ** 2) ** 2 : 0));
}

/**
 * What one direction's errors are like: each keeps a share of the one before, and gains a fresh part of this deviation.
 * The attitude's wander and the site's geology last, and plain least squares would take them for the aircraft's field.
 */
export interface Noise {
  readonly kept: number;
  readonly fresh: number;
}

export const WHITE: readonly Noise[] = [0, 1, 2].map(() => ({ kept: 0, fresh: 1 }));
/** Some of each error must be fresh, or nothing would fix the constant terms. */
const MOST_KEPT = 0.998;
/** nT. */
const LEAST_FRESH = 0.01;

/** A column less what each sample keeps of the one before; NaN where that is not known. */
export function freshParts(
  { samples }: CalibrationSet,
  column: Float64Array,
  weights: Float64Array,
  kept: number,
): Float64Array {
  return column.map((value, i) =>
    samples[i].follows && weights[i] > 0 && weights[i - 1] > 0 ? value - kept * column[i - 1] : Number.NaN,
  );
}

export function noiseOf(set: CalibrationSet, misfits: readonly Float64Array[], weights: Float64Array): Noise[] {
  return misfits.map((column) => {
    const [whole, change] = [0, 1].map((kept) => rms(freshParts(set, column, weights, kept)) ** 2);
    const kept = Math.max(0, Math.min(MOST_KEPT, knownOr(1 - change / (2 * whole), 0)));
    return { kept, fresh: Math.max(LEAST_FRESH, knownOr(rms(freshParts(set, column, weights, kept)), 1)) };
  });
}

/** The equations of a calibration, split for cross-validation. */
export interface Folds {
  solve(columns: readonly number[]): LinearFit;
  /** The rms misfit of samples left out, in their noise; each stretch's part of its square; and each sample's fit. */
  leftOut(columns: readonly number[]): { rms: number; squares: number[]; fitAt(sample: number): readonly number[] };
}

export function buildFolds(
  { set, unknowns, rowOf }: Equations,
  weights: Float64Array | undefined,
  noise: readonly Noise[],
  heldAtZero: readonly number[][],
): Folds {
  const { samples } = set;
  const stretches = Array.from({ length: STRETCHES }, () => new LeastSquares(unknowns));
  const stretchOf = (sample: number): number => Math.floor((sample * STRETCHES) / samples.length);
  const weightOf = (sample: number): number => (Number.isNaN(rowOf(sample, 0)[0]) ? 0 : (weights?.[sample] ?? 1));
  const row = new Float64Array(unknowns + 1);
  let totalWeight = 0;
  for (let i = 0, earlier = 0; i < samples.length; i++) {
    const weight = weightOf(i);
    const runsOn = samples[i].follows && earlier > 0;
    earlier = weight;
    for (let direction = 0; weight > 0 && direction < 3; direction++) {
      const { kept, fresh } = noise[direction];
      const [own, before] = [rowOf(i, direction), rowOf(runsOn ? i - 1 : i, direction)];
      // The first of a run has the whole variance of the errors.
      const [ofOwn, ofBefore] = runsOn ? [1, kept] : [Math.sqrt(1 - kept * kept), 0];
      for (let j = 0; j <= unknowns; j++) row[j] = (ofOwn * own[j] - ofBefore * before[j]) / fresh;
      stretches[stretchOf(i)].add(row, row[unknowns], weight);
      totalWeight += weight;
    }
  }
  const folds = Array.from({ length: FOLDS }, () => new LeastSquares(unknowns));
  for (const [k, stretch] of stretches.entries()) folds[k % FOLDS].merge(stretch);
  const without = (leftOut?: LeastSquares): LeastSquares => {
    const system = new LeastSquares(unknowns);
    for (const fold of folds) if (fold !== leftOut) system.merge(fold);
    for (const held of heldAtZero) system.add(held, 0, 1e16);
    return system;
  };
  return {
    solve: (columns) => without().solve(columns),
    leftOut(columns) {
      const fits = folds.map((fold) => without(fold).solve(columns).coefficients);
      const squares = stretches.map((stretch, k) => stretch.misfitOf(fits[k % FOLDS]) / totalWeight);
      return { rms: Math.sqrt(sum(squares)), squares, fitAt: (sample) => fits[stretchOf(sample) % FOLDS] };
    },
  };
}

/** The rms misfit per axis (nT) of samples, each by the fit that `fitAt` gives it. */
export function plainRms(
  { set, unknowns, rowOf }: Equations,
  weights: Float64Array,
  fitAt: (sample: number) => readonly number[],
  directions: readonly number[] = [0, 1, 2],
): number {
  let [squares, total] = [0, 0];
  for (let i = 0; i < set.samples.length; i++) {
    for (const direction of weights[i] > 0 ? directions : []) {
      const row = rowOf(i, direction);
      const misfit = dotProduct(fitAt(i), row) - row[unknowns];
      if (!Number.isNaN(misfit)) [squares, total] = [squares + weights[i] * misfit * misfit, total + weights[i]];
    }
  }
  return Math.sqrt(squares / total);
}
