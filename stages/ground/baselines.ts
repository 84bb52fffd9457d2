import {
  atan2Degrees,
  cosDegrees,
  DEGREES_PER_RADIAN,
  RADIANS_PER_DEGREE,
  sinDegrees,
  wrap180,
} from "../../data/angles.js";
import type { Vector3 } from "../../data/earth.js";
import { roughly } from "../finding.js";
import { apply } from "../numerics/rotation.js";
import { median, robustDeviation } from "../numerics/statistics.js";
import { type Affine, meanPair, type Pair, rotationAbout } from "./affine.js";

/** An absolute observation with the variometer's reading. */
export interface Observation extends Pair {
  readonly time: number;
}

/** The traditional baselines of H (nT), D (degrees) and Z (nT). */
export type Baseline = Vector3;

/** Lesur's (1). */
export function fieldFromAngles(d: number, i: number, f: number): Vector3 {
  return [f * cosDegrees(i) * cosDegrees(d), f * cosDegrees(i) * sinDegrees(d), f * sinDegrees(i)];
}

/** Rigler and Claycomb's (1) to (3). */
export function baselineOf({ reading: [h, e, z], field: [x, y, down] }: Pair): Baseline {
  const horizontal = Math.hypot(x, y);
  return [
    Math.sqrt(horizontal ** 2 - e * e) - h,
    atan2Degrees(y, x) - Math.asin(e / horizontal) * DEGREES_PER_RADIAN,
    down - z,
  ];
}

/** The baselines of several pairs, with D kept clear of the jump at 180°. */
export function baselinesOf(pairs: readonly Pair[]): Baseline[] {
  const baselines = pairs.map(baselineOf);
  return baselines.map(([h, d, z]) => [h, baselines[0][1] + wrap180(d - baselines[0][1]), z]);
}

/** Lesur's (17), which is exactly a turn by the D baseline. */
export function affineFromBaseline([h, d, z]: readonly number[]): Affine {
  const matrix = rotationAbout([0, 0, 1], d);
  return { matrix, offset: apply(matrix, [h, 0, z]) };
}

/** The H, D and Z baselines as three series, all in nT. */
export function inNanotesla(pairs: readonly Pair[]): number[][] {
  const [baselines, { field }] = [baselinesOf(pairs), meanPair(pairs)];
  return [1, Math.hypot(field[0], field[1]) * RADIANS_PER_DEGREE, 1].map((scale, k) =>
    baselines.map((baseline) => scale * baseline[k]),
  );
}

export function changesOf(series: readonly number[]): number[] {
  return series.slice(1).map((value, i) => value - series[i]);
}

/** Absolutes beside each one with which it is compared, on each side. */
const NEIGHBOURS = 3;
/** nT: no absolute this near its neighbours is a blunder. */
const LEAST_BLUNDER = 2;

/** Why an absolute is set aside: its H, D or Z baseline lies so many nT from those around it, where `limit` are allowed. */
export function describeOutlier(baseline: number, departure: number, limit: number): string {
  const way = departure > 0 ? "above" : "below";
  return `its ${"HDZ"[baseline]} baseline lies ${roughly(Math.abs(departure))} nT ${way} the median of those around it, where ${roughly(limit)} are allowed`;
}

/** For each absolute, in time order, why it is a blunder if its baseline stands far from those around it. A step or a drift makes none. */
export function findBlunders(observations: readonly Observation[]): (string | undefined)[] {
  const series = inNanotesla(observations);
  const limits = series.map((values) => Math.max(LEAST_BLUNDER, 4 * robustDeviation(changesOf(values), 0)));
  return observations.map((_, i) => {
    if (observations.length < 3) return undefined;
    const first = Math.max(0, Math.min(i - NEIGHBOURS, observations.length - 2 * NEIGHBOURS - 1));
    return series.flatMap((values, k) => {
      const around = values.slice(first, first + 2 * NEIGHBOURS + 1);
      const departure = values[i] - median(around);
      // Among a handful, a blunder also inflates the steps; the spread about the median then tells it.
      const limit = observations.length < 8 ? Math.max(2 * LEAST_BLUNDER, 8 * robustDeviation(around)) : limits[k];
      return Math.abs(departure) > limit ? describeOutlier(k, departure, limit) : [];
    })[0];
  });
}
