import { RADIANS_PER_DEGREE } from "../../data/angles.js";
import { knownOr } from "../../data/columns.js";
import { dot } from "../../data/earth.js";
import { SECONDS_PER_DAY } from "../../data/time.js";
import { BandedMatrix } from "../numerics/banded.js";
import { apply, invert, type Matrix3, multiply, transpose } from "../numerics/rotation.js";
import { median } from "../numerics/statistics.js";
import type { Observation } from "./baselines.js";

/** The daily baselines of Lesur and others, whose equation numbers these are. */

/** Standard deviations of the data: D and I in degrees, the rest in nT. */
export interface DataErrors {
  readonly d: number;
  readonly i: number;
  readonly f: number;
  readonly variometer: number;
  readonly scalar: number;
}

export interface Prior {
  /** τ of (10), days. */
  readonly decay: number;
  /** Of the X, Y, Z and F baselines, nT. */
  readonly deviations: readonly number[];
}

/** The values for Chambon-la-Forêt. */
export const PAPER_ERRORS: DataErrors = { d: 1.4e-3, i: 0.6e-3, f: 0.3, variometer: 0.2, scalar: 0.06 };
export const PAPER_PRIOR: Prior = { decay: 50, deviations: [1, 1, 1, 0.5] };

/** The variometer and the scalar sensor at one time. */
export interface ScalarReading {
  readonly time: number;
  readonly reading: readonly number[];
  readonly f: number;
}

export interface Ar1Problem {
  readonly absolutes: readonly Observation[];
  readonly scalars: readonly ScalarReading[];
  /** Days since 1970. Every datum must lie within them. */
  readonly firstDay: number;
  readonly days: number;
  /** R of (2): from the variometer's axes to north, east and down. */
  readonly rotation: Matrix3;
  readonly errors: DataErrors;
  readonly prior: Prior;
  /** The prior's mean. Default: the medians of what the data give. */
  readonly mean?: readonly number[];
}

export interface DailyBaselines {
  /** X, Y, Z in the variometer's axes, and F. */
  valuesOn(day: number): number[];
  /** Their 4 × 4 posterior covariance (9). */
  covarianceOn(day: number): number[][];
}

/** (12) to (15). The variometer's errors are the same along every axis, so R leaves them unchanged. */
export function absoluteCovariance([x, y, z]: readonly number[], errors: DataErrors): Matrix3 {
  const h = Math.hypot(x, y);
  const f = Math.hypot(x, y, z);
  const scales = [errors.d * RADIANS_PER_DEGREE, errors.i * RADIANS_PER_DEGREE, errors.f];
  const t = [
    [-y, (-z * x) / h, x / f],
    [x, (-z * y) / h, y / f],
    [0, h, z / f],
  ].map((row) => row.map((value, j) => value * scales[j]));
  return multiply(t, transpose(t)).map((row, i) => row.with(i, row[i] + errors.variometer ** 2));
}

/** What one absolute says the X, Y and Z baselines are (2). */
export function observedBaseline({ field, reading }: Observation, rotation: Matrix3): number[] {
  return apply(transpose(rotation), field).map((value, axis) => value - reading[axis]);
}

/** Solves (8) and (9) in time linear in the days: the inverse of the AR(1) prior is tridiagonal. */
export function fitDailyBaselines(problem: Ar1Problem): DailyBaselines {
  const { absolutes, scalars, firstDay, days, rotation, errors, prior } = problem;
  const placeOf = (time: number): number => 4 * (Math.floor(time / SECONDS_PER_DAY) - firstDay);
  const observed = absolutes.map((absolute) => observedBaseline(absolute, rotation));
  const usual = [0, 1, 2].map((axis) => median(observed.map((baseline) => baseline[axis])));
  const mean = problem.mean ?? [
    ...usual,
    // With no scalar sensor nothing bears on F's baseline, so any level serves.
    knownOr(
      median(scalars.map(({ reading, f }) => Math.hypot(...reading.map((value, axis) => value + usual[axis])) - f)),
      0,
    ),
  ];
  const beta = 1 - 1 / prior.decay;
  let change: Float64Array = new Float64Array(4 * days);
  let inverse = new BandedMatrix(0, 4);

  // Only (4) is not linear, and barely so. The prior stays fixed, or each pass would count the data again.
  for (let pass = 0; pass < 3; pass++) {
    const normal = new BandedMatrix(4 * days, 4);
    const load = new Float64Array(4 * days);
    for (let j = 0; j < 4 * days; j++) {
      const precision = 1 / prior.deviations[j % 4] ** 2;
      const link = precision / (1 - beta * beta);
      normal.add(j, j, j < 4 ? precision : link);
      if (j < 4) continue;
      normal.add(j - 4, j - 4, beta * beta * link);
      normal.add(j, j - 4, -beta * link);
    }
    for (const [k, { time, field }] of absolutes.entries()) {
      const at = placeOf(time);
      const weight = multiply(transpose(rotation), multiply(invert(absoluteCovariance(field, errors)), rotation));
      for (let i = 0; i < 3; i++) {
        load[at + i] += dot(
          weight[i],
          observed[k].map((value, axis) => value - mean[axis]),
        );
        for (let j = 0; j <= i; j++) normal.add(at + i, at + j, weight[i][j]);
      }
    }
    for (const { time, reading, f } of scalars) {
      const at = placeOf(time);
      const vector = reading.map((value, axis) => value + mean[axis] + change[at + axis]);
      const length = Math.hypot(...vector);
      const row = [...vector.map((value) => value / length), -1];
      const target = f - length + mean[3] + dot(row, [change[at], change[at + 1], change[at + 2]]);
      const weight = 1 / (errors.variometer ** 2 + errors.scalar ** 2);
      for (let i = 0; i < 4; i++) {
        load[at + i] += weight * row[i] * target;
        for (let j = 0; j <= i; j++) normal.add(at + i, at + j, weight * row[i] * row[j]);
      }
    }
    const factor = normal.factorize();
    change = factor.solve(load);
    if (pass === 2) inverse = factor.inverseBand();
  }
  const four = [0, 1, 2, 3];
  return {
    valuesOn: (day) => four.map((k) => mean[k] + change[4 * (day - firstDay) + k]),
    covarianceOn: (day) =>
      four.map((i) => four.map((j) => inverse.get(4 * (day - firstDay) + i, 4 * (day - firstDay) + j))),
  };
}
