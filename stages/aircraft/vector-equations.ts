import { dot } from "../../data/earth.js";
import type { LinearFit } from "../numerics/least-squares.js";
import { dotProduct, LeastSquares } from "../numerics/least-squares.js";
import { median, sum } from "../numerics/statistics.js";
import { TERMS_PER_AXIS } from "./vector-compensation.js";
import type { CalibrationSet, Readings } from "./vector-samples.js";

/** The equations of a strapdown fluxgate's calibration, and their cross-validation. */

export const UNKNOWNS: number = 3 * TERMS_PER_AXIS + 2;
const columnsOf = (terms: number[]): number[] =>
  [0, 1, 2].flatMap((axis) => terms.map((term) => axis * TERMS_PER_AXIS + term));
export const PLAIN: readonly number[] = columnsOf([0, 1, 2, 3]);
export const EDDY: readonly number[] = columnsOf([4, 5, 6]);
export const SITE: readonly number[] = [UNKNOWNS - 2, UNKNOWNS - 1];

const FOLDS = 5;
/** Neighbouring samples share their errors, so they are left out in stretches: this many in all. */
const STRETCHES = 40;

/** Calls `use` with the equation of each axis of each sample. */
function forEachEquation(
  set: CalibrationSet,
  readings: Readings,
  use: (row: Float64Array, target: number, sample: number, axis: number) => void,
): void {
  const row = new Float64Array(UNKNOWNS);
  for (const [i, { value, rate }] of readings.entries()) {
    if (Number.isNaN(value[0])) continue;
    const { toAircraft, target } = set.samples[i];
    for (let axis = 0; axis < 3; axis++) {
      const at = axis * TERMS_PER_AXIS;
      row.fill(0).set(value, at);
      row[at + 3] = 1;
      row.set(rate, at + 4);
      row[SITE[0]] = -toAircraft[axis][0];
      row[SITE[1]] = -toAircraft[axis][1];
      use(row, target[axis], i, axis);
    }
  }
}

export function misfitsOf(set: CalibrationSet, readings: Readings, coefficients: readonly number[]): number[][] {
  const misfits = readings.map(() => [Number.NaN, Number.NaN, Number.NaN]);
  forEachEquation(set, readings, (row, target, i, axis) => {
    misfits[i][axis] = dotProduct(row, coefficients) - target;
  });
  return misfits;
}

/** Tukey's biweight on the length of each sample's misfit; zero beyond six times the median. */
export function robustWeights(misfits: readonly number[][]): Float64Array {
  const lengths = Float64Array.from(misfits, (misfit) => Math.sqrt(dot(misfit, misfit)));
  const limit = Math.max(6 * median(lengths), 1);
  return lengths.map((length) => (length < limit ? (1 - (length / limit) ** 2) ** 2 : 0));
}

/** The equations of a calibration at one lag, split for cross-validation. */
export interface Folds {
  solve(columns: readonly number[]): LinearFit;
  /** The rms misfit of samples left out, and each stretch's part of its square. */
  leftOut(columns: readonly number[]): { rms: number; squares: number[] };
}

export function buildFolds(
  set: CalibrationSet,
  readings: Readings,
  weights: Float64Array | undefined,
  heldAtZero: readonly number[][],
): Folds {
  const stretches = Array.from({ length: STRETCHES }, () => new LeastSquares(UNKNOWNS));
  let totalWeight = 0;
  forEachEquation(set, readings, (row, target, i) => {
    const weight = weights?.[i] ?? 1;
    if (weight > 0) stretches[Math.floor((i * STRETCHES) / readings.length)].add(row, target, weight);
    totalWeight += weight;
  });
  const folds = Array.from({ length: FOLDS }, () => new LeastSquares(UNKNOWNS));
  for (const [k, stretch] of stretches.entries()) folds[k % FOLDS].merge(stretch);
  const without = (leftOut?: LeastSquares): LeastSquares => {
    const system = new LeastSquares(UNKNOWNS);
    for (const fold of folds) if (fold !== leftOut) system.merge(fold);
    for (const row of heldAtZero) system.add(row, 0, 1e16);
    return system;
  };
  return {
    solve: (columns) => without().solve(columns),
    leftOut(columns) {
      const fits = folds.map((fold) => without(fold).solve(columns).coefficients);
      const squares = stretches.map((stretch, k) => stretch.misfitOf(fits[k % FOLDS]) / totalWeight);
      return { rms: Math.sqrt(sum(squares)), squares };
    },
  };
}
