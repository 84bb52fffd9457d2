import { atan2Degrees } from "../../data/angles.js";
import { startOfDay } from "../../data/time.js";
import { apply, multiply } from "../numerics/rotation.js";
import { fProbability } from "../numerics/significance.js";
import { meanAbsolute } from "../numerics/statistics.js";
import type { Affine } from "./affine.js";
import {
  crossCovariance,
  fitAffine,
  meanPair,
  NO_CENTRE,
  nearestRotation,
  rotationAbout,
  transform,
  UNCHANGED,
} from "./affine.js";
import type { Observation } from "./baselines.js";
import { changesOf, inNanotesla } from "./baselines.js";

/** Degrees off the magnetic meridian, and of tilt, beyond which a sensor is not taken as an H, E, Z sensor. */
const ASKEW = 5;
const TILTED = 2;
/** Another mounting must leave this fraction of the baselines' roughness, less this many nT, so that chance does not choose it. */
const CLEARLY_SMOOTHER = 0.6;
const ROUNDING = 0.01;
/** And an F test must give that gain less than this chance. A wrong turn spoils every storm, so the bar is high. */
const SIGNIFICANCE = 0.001;

export interface Mounting extends Affine {
  /** What shows it: nothing, for the usual one; the field's direction or the record's header; or the absolutes' changes. */
  readonly evidence: "none" | "direction" | "absolutes";
  /** For the last, the chance of so good a fit if the sensor were mounted as usual. */
  readonly probability?: number;
}

/** Degrees: how far a mounting turns the first axis about the vertical, and how far it tilts the third. */
export function anglesOf({ matrix }: Affine): { turn: number; tilt: number } {
  return {
    turn: atan2Degrees(matrix[1][0], matrix[0][0]),
    tilt: atan2Degrees(Math.hypot(matrix[0][2], matrix[1][2]), matrix[2][2]),
  };
}

/**
 * The transformation that puts a sensor's readings on axes near magnetic north, east and down, which every method
 * assumes. For the usual mounting it changes nothing. `azimuth` is that of the first axis, if the record states it.
 */
export function findMounting(pairs: readonly Observation[], azimuth: number | undefined): Mounting {
  const mean = meanPair(pairs);
  const [[h, e, z], [x, y, down]] = [mean.reading, mean.field];
  const turnBy = (degrees: number): Affine => ({ matrix: rotationAbout([0, 0, 1], degrees), offset: [0, 0, 0] });
  const toMeridian = (toGeographic: Affine["matrix"]): Affine => {
    const matrix = multiply(turnBy(-atan2Degrees(y, x)).matrix, toGeographic);
    return { matrix, offset: [0, -apply(matrix, mean.reading)[1], 0] };
  };
  const ones = pairs.map(() => 1);
  const wholeHorizontal = Math.abs(Math.hypot(h, e) / Math.hypot(x, y) - 1) < 0.3;
  const wholeField = Math.abs(Math.hypot(h, e, z) / Math.hypot(x, y, down) - 1) < 0.02;
  const tilted =
    wholeField && Math.abs(atan2Degrees(z, Math.hypot(h, e)) - atan2Degrees(down, Math.hypot(x, y))) > TILTED;
  let usual: Mounting = { ...UNCHANGED, evidence: "none" };
  if (wholeHorizontal && Math.abs(atan2Degrees(e, h)) > ASKEW)
    usual = { ...turnBy(-atan2Degrees(e, h)), evidence: "direction" };
  else if (!wholeHorizontal && azimuth !== undefined)
    usual = { ...toMeridian(turnBy(azimuth).matrix), evidence: "direction" };
  if (pairs.length < (tilted ? 3 : 6)) return usual;

  // The baselines' changes from one absolute to the next are free of their slow drift.
  const changesUnder = (mounting: Affine): number[] =>
    inNanotesla(pairs.map(({ reading, field }) => ({ reading: transform(mounting, reading), field }))).flatMap(
      changesOf,
    );
  const roughness = (mounting: Affine): number => meanAbsolute(changesUnder(mounting)) || Number.POSITIVE_INFINITY;
  // Two changes in a row share an absolute, and the absolutes of one day share their errors.
  const independent = 2 * (new Set(pairs.map(({ time }) => startOfDay(time))).size - 1) + (pairs.length - 1) / 3;
  const fitted = (rotation: Affine["matrix"], angles: number): Mounting => {
    const mounting = toMeridian(rotation);
    const freedom = Math.min(independent, 2 * (pairs.length - 1)) - angles;
    const ratio = (((roughness(usual) / roughness(mounting)) ** 2 - 1) * freedom) / angles;
    return {
      ...mounting,
      evidence: "absolutes",
      probability: ratio > 0 && freedom > 0 ? fProbability(ratio, angles, freedom) : 1,
    };
  };
  const throughOrigin = wholeField && fitted(nearestRotation(crossCovariance(pairs, ones, NO_CENTRE)), 3);
  const candidates = [
    fitted(fitAffine("rigid", pairs).matrix, 1),
    ...(throughOrigin
      ? [tilted ? { ...throughOrigin, evidence: "direction" as const, probability: undefined } : throughOrigin]
      : []),
    fitted(nearestRotation(crossCovariance(pairs, ones, mean)), 3),
  ];
  return candidates
    .filter(({ probability = 0 }) => probability < SIGNIFICANCE)
    .reduce((best, next) => (roughness(next) < CLEARLY_SMOOTHER * roughness(best) - ROUNDING ? next : best), usual);
}
