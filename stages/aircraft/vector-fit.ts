import { cosDegrees, DEGREES_PER_RADIAN, sinDegrees } from "../../data/angles.js";
import { knownOr, mapColumns } from "../../data/columns.js";
import { cross, dot } from "../../data/earth.js";
import { InputError, plural } from "../../data/errors.js";
import type { Estimate } from "../../data/records.js";
import type { LinearFit } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import { apply, determinant, principalAxes, transpose } from "../numerics/rotation.js";
import { tProbability } from "../numerics/significance.js";
import { correlationLength, deviation, mean, presentValues, rms } from "../numerics/statistics.js";
import { TERMS_PER_AXIS, type VectorModel } from "./vector-compensation.js";
import { buildFolds, EDDY, misfitsOf, PLAIN, robustWeights, SITE, UNKNOWNS } from "./vector-equations.js";
import {
  type CalibrationSegment,
  type CalibrationSet,
  findLag,
  plainMisfit,
  type Readings,
  selectSamples,
} from "./vector-samples.js";

export interface VectorFitOptions {
  /** Seconds, if it is known; "auto" (default) finds it. */
  readonly lag?: number | "auto";
  /** Default "auto": kept if they predict the samples left out better. */
  readonly eddy?: boolean | "auto";
  /** The site's north and east anomaly is already in the expected field, and is not to be fitted. */
  readonly siteKnown?: boolean;
}

/** A step in building up the model, scored on samples that it was not fitted to. */
export interface FitStep {
  readonly terms: "permanent and induced" | "site anomaly" | "lag" | "eddy currents";
  /** nT rms per axis. */
  readonly leftOutRms: number;
  /** The chance of so steady a gain from stretch to stretch if the terms were really zero. */
  readonly probability?: number;
  readonly kept: boolean;
}

export interface VectorFit {
  readonly model: VectorModel;
  readonly samples: number;
  /** Samples given no weight. */
  readonly outliers: number;
  readonly steps: readonly FitStep[];
  readonly leftOutRms: number;
  readonly siteAnomaly: { readonly north: Estimate; readonly east: Estimate } | undefined;
  /** What the model leaves, north, east and down, at the samples' times. */
  readonly misfit: { readonly time: number[]; readonly x: number[]; readonly y: number[]; readonly z: number[] };
  readonly warnings: readonly string[];
}

/** A term must cut the misfit of the samples left out by this factor. */
const WORTHWHILE = 0.995;
/** And the chance of that must be below this. */
const SIGNIFICANCE = 0.01;
const GREATEST_LAG = 2;
/** Degrees rms of pitch and roll below which the site's anomaly cannot be told from the fluxgate's gain and yaw. */
const LEAST_TILT = 1;
/** The least spread of the reading (nT) and of its rate (nT/s) along a direction for its terms to be fitted. */
const LEAST_SPREAD = 100;
const LEAST_RATE = 20;
export const MANOEUVRES: string = "Fly pitches and rolls of 5° to 10°, a few seconds each, on four headings.";

/** Refuses a calibration that cannot be right, with the likeliest cause. */
function requireUsable(segments: readonly CalibrationSegment[], set: CalibrationSet): void {
  const { samples } = set;
  if (samples.length < 60)
    throw new InputError(
      `the calibration has ${plural(samples.length, "usable sample")}, with a reading, an attitude, a position and the station's record; it needs at least 60.`,
    );
  const small = (angle: "roll" | "pitch" | "yaw"): boolean =>
    samples.every((sample) => Math.abs(sample[angle]) <= 2 * Math.PI + 0.01);
  if (principalAxes(samples.map(({ yaw }) => [cosDegrees(yaw), sinDegrees(yaw)])).axes[0].spread < 0.25) {
    const radians = small("yaw")
      ? ' If the angles are in radians, set flights.units.yaw, .pitch and .roll to "rad".'
      : "";
    throw new InputError(
      `the calibration was flown on one heading, so the aircraft's field cannot be told from the Earth's. ${MANOEUVRES}${radians}`,
    );
  }
  if (!small("roll") || !small("pitch")) return;
  const scaled = segments.map((segment) => ({
    ...segment,
    attitude: mapColumns(segment.attitude, (angles, name) =>
      name === "yaw" ? angles : angles.map((angle) => angle * DEGREES_PER_RADIAN),
    ),
  }));
  if (plainMisfit(selectSamples(scaled, samples.length), 0) < plainMisfit(set, 0) / 4) {
    throw new InputError(
      'the fluxgate follows pitch and roll far better if they are read as radians. Set flights.units.pitch and .roll to "rad".',
    );
  }
}

/**
 * With no pitch or roll the reading stays in a plane, and its effect across that plane is unknown. It is then taken to
 * be that of a rigid sensor, with the handedness that needs the smaller permanent field.
 */
function completeRigidly(model: VectorModel, { centre, axes }: ReturnType<typeof principalAxes>): VectorModel {
  const normal = cross(apply(model.matrix, axes[0].direction), apply(model.matrix, axes[1].direction));
  const candidates = [1, -1].map((sign): VectorModel => {
    const column = normal.map((value) => (sign * value) / dot(normal, normal) ** 0.25);
    return {
      ...model,
      matrix: model.matrix.map((row, i) => row.map((value, j) => value + column[i] * axes[2].direction[j])),
      offset: model.offset.map((value, i) => value - column[i] * dot(axes[2].direction, centre)),
    };
  });
  // At the dip equator the permanent field cannot decide, and a mirrored sensor is the rarer kind.
  return leastBy(candidates, ({ offset, matrix }) => Math.hypot(...offset) + (determinant(matrix) < 0 ? 5000 : 0));
}

/** What the manoeuvres can show. */
interface Resolvable {
  readonly shape: ReturnType<typeof principalAxes>;
  /** The readings lie nearly in a plane. */
  readonly flat: boolean;
  /** Combinations of the unknowns that nothing shows. */
  readonly heldAtZero: number[][];
  /** The columns of the site's anomaly and of the eddy terms, if those can be tried. */
  readonly site: readonly number[];
  readonly eddyColumns: readonly number[];
  readonly warnings: string[];
}

function resolvable(set: CalibrationSet, unshifted: Readings, { eddy, siteKnown }: VectorFitOptions): Resolvable {
  const warnings: string[] = [];
  const known = unshifted.filter(({ value }) => !Number.isNaN(value[0]));
  const shape = known.length >= 60 ? principalAxes(known.map(({ value }) => value)) : undefined;
  if (!shape || shape.axes[1].spread < LEAST_SPREAD)
    throw new InputError(
      `the fluxgate's reading hardly changes during the calibration. Check its columns. ${MANOEUVRES}`,
    );
  const flat = shape.axes[2].spread < LEAST_SPREAD;
  const slowDirections = principalAxes(known.map(({ rate }) => rate)).axes.filter(
    ({ spread }, k) => spread < LEAST_RATE || (flat && k === 2),
  );
  const tilt = Math.hypot(
    deviation(set.samples.map(({ roll }) => roll)),
    deviation(set.samples.map(({ pitch }) => pitch)),
  );
  if (flat)
    warnings.push(
      `The calibration has too little pitch and roll for the induced terms of the vertical field, so they are dropped. ${MANOEUVRES}`,
    );
  if (tilt < LEAST_TILT && !siteKnown)
    warnings.push(
      `The calibration has too little pitch and roll to find the site's own anomaly, which then passes for the fluxgate's gain and yaw. ${MANOEUVRES}`,
    );
  if (slowDirections.length > 0 && eddy !== false)
    warnings.push(
      `The calibration's manoeuvres are too slow for ${3 * slowDirections.length} of the 9 eddy terms, so they are dropped. ${MANOEUVRES}`,
    );
  const zeroAlong = (direction: number[], first: number): number[][] =>
    [0, 1, 2].map((axis) =>
      Array.from({ length: UNKNOWNS }, (_, j) => direction[j - axis * TERMS_PER_AXIS - first] ?? 0),
    );
  const heldAtZero = [
    ...(flat ? zeroAlong(shape.axes[2].direction, 0) : []),
    ...slowDirections.flatMap(({ direction }) => zeroAlong(direction, 4)),
  ];
  const site = siteKnown || tilt < LEAST_TILT ? [] : SITE;
  const eddyColumns = eddy === false || slowDirections.length === 3 ? [] : EDDY;
  return { shape, flat, heldAtZero, site, eddyColumns, warnings };
}

/** The lag and a robust fit of the fullest model, so that a sample is an outlier only if no term explains it. */
function fitRoughly(
  coarse: CalibrationSet,
  givenLag: number | "auto",
  columns: readonly number[],
  heldAtZero: number[][],
): { lag: number; coefficients: number[] } {
  const reweigh = (lag: number, start?: readonly number[]): { weights: Float64Array; coefficients: number[] } => {
    const readings = coarse.readingsAt(lag);
    const weights = start && robustWeights(misfitsOf(coarse, readings, start));
    const { coefficients } = buildFolds(coarse, readings, weights, heldAtZero).solve(columns);
    return { weights: robustWeights(misfitsOf(coarse, readings, coefficients)), coefficients };
  };
  let lag = givenLag === "auto" ? findLag(coarse, GREATEST_LAG) : givenLag;
  let robust = reweigh(lag);
  for (let pass = 0; pass < 3; pass++) robust = reweigh(lag, robust.coefficients);
  if (givenLag === "auto" && robust.weights.includes(0)) {
    lag = findLag(coarse, GREATEST_LAG, robust.weights);
    robust = reweigh(lag, robust.coefficients);
  }
  return { lag, coefficients: robust.coefficients };
}

/** The misfits' variance per axis. Errors that last over many samples average out as slowly as that many fewer would. */
function effectiveVariance(misfits: readonly (readonly number[])[], weights: Float64Array): number {
  // A sample that took no part in the fit keeps its place in the series, with no misfit.
  const series = [0, 1, 2].map((axis) =>
    Float64Array.from(misfits, (misfit, i) => (weights[i] > 0 ? knownOr(misfit[axis], 0) : 0)),
  );
  return series.reduce((total, values) => total + (rms(values) ** 2 * correlationLength(values)) / 3, 0);
}

/** A one-sided test on each stretch's gain. Errors last over many samples, so a stretch is one datum, or less than one. */
function chanceOfGain(before: readonly number[], after: readonly number[]): number {
  // Each gain is a share of its stretch's misfit, so that one violent manoeuvre does not drown the rest.
  const gains = presentValues(before.map((squares, k) => (squares - after[k]) / (squares + after[k])));
  const independent = gains.length / correlationLength(gains);
  const t = mean(gains) / (deviation(gains) / Math.sqrt(independent));
  return t > 0 ? tProbability(t, independent - 1) / 2 : 1;
}

function modelOf(fit: LinearFit, lag: number, variance: number): VectorModel {
  const rowsOf = (first: number): number[][] =>
    [0, 1, 2].map((axis) => fit.coefficients.slice(axis * TERMS_PER_AXIS + first, axis * TERMS_PER_AXIS + first + 3));
  return {
    matrix: rowsOf(0),
    offset: rowsOf(3).map(([value]) => value),
    eddy: rowsOf(4),
    lag,
    covariance: fit.cofactors.slice(0, SITE[0]).map((row) => row.slice(0, SITE[0]).map((value) => value * variance)),
  };
}

/** Fits the model of `VectorModel`, for any mounting, to calibration manoeuvres. */
export function fitVectorModel(segments: readonly CalibrationSegment[], options: VectorFitOptions = {}): VectorFit {
  const { lag: givenLag = "auto", eddy = "auto", siteKnown = false } = options;
  const coarse = selectSamples(segments, 2500);
  const set = selectSamples(segments, 10_000);
  requireUsable(segments, coarse);
  const unshifted = set.readingsAt(0);
  const { shape, flat, heldAtZero, site, eddyColumns, warnings } = resolvable(set, unshifted, { eddy, siteKnown });

  const { lag, coefficients } = fitRoughly(coarse, givenLag, [...PLAIN, ...site, ...eddyColumns], heldAtZero);
  const shifted = set.readingsAt(lag);
  const weights = robustWeights(misfitsOf(set, shifted, coefficients));
  const [atZero, atLag] = [unshifted, shifted].map((readings) => ({
    readings,
    folds: buildFolds(set, readings, weights, heldAtZero),
  }));

  let best = { ...atZero, columns: PLAIN, lag: 0, score: atZero.folds.leftOut(PLAIN) };
  const steps: FitStep[] = [{ terms: "permanent and induced", leftOutRms: best.score.rms, kept: true }];
  const attempt = (terms: FitStep["terms"], change: Partial<typeof best>, forced: boolean): void => {
    const trial = { ...best, ...change };
    const score = trial.folds.leftOut(trial.columns);
    const probability = chanceOfGain(best.score.squares, score.squares);
    const kept = forced || (score.rms < WORTHWHILE * best.score.rms && probability < SIGNIFICANCE);
    steps.push({ terms, leftOutRms: score.rms, probability, kept });
    if (kept) best = { ...trial, score };
  };
  if (lag !== 0) attempt("lag", { ...atLag, lag }, givenLag !== "auto");
  if (eddyColumns.length > 0) attempt("eddy currents", { columns: [...best.columns, ...eddyColumns] }, eddy === true);
  if (site.length > 0) attempt("site anomaly", { columns: [...best.columns, ...site] }, false);
  if (givenLag === "auto" && Math.abs(best.lag) > 0.98 * GREATEST_LAG)
    warnings.push(
      `The fluxgate and the attitude are ${GREATEST_LAG} s or more apart. Check their clocks, or set calibration.lag.`,
    );

  const signal =
    Math.hypot(...principalAxes(set.samples.map(({ target }) => target)).axes.map(({ spread }) => spread)) /
    Math.sqrt(3);
  if (best.score.rms > 0.3 * signal) {
    throw new InputError(
      `the fluxgate does not follow the attitude: the fit leaves ${Math.round(best.score.rms)} nT of ${Math.round(signal)}. Check the columns, units, signs and clocks of bx, by, bz, roll, pitch and yaw.`,
    );
  }
  const fit = best.folds.solve(best.columns);
  const misfits = misfitsOf(set, best.readings, fit.coefficients).map((misfit, i) =>
    apply(transpose(set.samples[i].toAircraft), misfit),
  );
  const variance = effectiveVariance(misfits, weights);
  const fitted = modelOf(fit, best.lag, variance);
  const [north, east] = SITE.map((j) => ({
    value: fit.coefficients[j],
    error: Math.sqrt(variance * fit.cofactors[j][j]),
  }));
  const [x, y, z] = [0, 1, 2].map((axis) => misfits.map((misfit) => misfit[axis]));
  return {
    model: flat ? completeRigidly(fitted, shape) : fitted,
    samples: set.samples.length,
    outliers: weights.filter((weight, i) => weight === 0 && !Number.isNaN(shifted[i].value[0])).length,
    steps,
    leftOutRms: best.score.rms,
    siteAnomaly: best.columns.includes(SITE[0]) ? { north, east } : undefined,
    misfit: { time: set.samples.map(({ time }) => time), x, y, z },
    warnings,
  };
}
