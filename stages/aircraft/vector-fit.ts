import { knownOr } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { Estimate } from "../../data/records.js";
import type { LinearFit } from "../numerics/least-squares.js";
import { dotProduct, propagate } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import type { Matrix3 } from "../numerics/rotation.js";
import { IDENTITY, principalAxes } from "../numerics/rotation.js";
import { tProbability } from "../numerics/significance.js";
import { correlationLength, deviation, mean, presentValues, rms, sum } from "../numerics/statistics.js";
import { chanceOfOffset, clockSamples, fitClock } from "./clock-fit.js";
import { TERMS_PER_AXIS, UNCOMPENSATED, type VectorModel } from "./vector-compensation.js";
import type { Equations, Folds, Noise } from "./vector-equations.js";
import {
  buildFolds,
  channelColumns,
  equationsAt,
  freshParts,
  misfitsOf,
  noiseOf,
  PLAIN,
  plainRms,
  robustWeights,
  SITE,
  WHITE,
} from "./vector-equations.js";
import { completeRigidly, requireUsable, resolvable } from "./vector-limits.js";
import { type CalibrationSegment, type CalibrationSet, findLag, selectSamples } from "./vector-samples.js";

export interface VectorFitOptions {
  /** Seconds, if it is known; "auto" (default) finds it. */
  readonly lag?: number | "auto";
  /** Default "auto": kept if they predict the samples left out better. */
  readonly eddy?: boolean | "auto";
  /** The site's north and east anomaly is already in the expected field, and is not to be fitted. */
  readonly siteKnown?: boolean;
  /** The mean anomaly along the field, if that was measured and is in the expected field. */
  readonly siteAlong?: number;
}

/** A step in building up the model, scored on samples that it was not fitted to. */
export interface FitStep {
  readonly terms: "permanent and induced" | "site anomaly" | "lag" | "eddy currents" | "channel";
  /** The name of that channel. */
  readonly channel?: string;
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
  /** The scalar sensor gave the strength of the field. */
  readonly isPinned?: boolean;
  readonly siteAnomaly: { readonly north: Estimate; readonly east: Estimate } | undefined;
  /** What the model leaves, north, east and down, at the samples' times. */
  readonly misfit: { readonly time: number[]; readonly x: number[]; readonly y: number[]; readonly z: number[] };
  readonly warnings: readonly string[];
}

/** A term must cut the misfit of the samples left out by this factor. */
const WORTHWHILE = 0.9995;
/** And the chance of that must be below this. */
const SIGNIFICANCE = 0.01;
const GREATEST_LAG = 2;
/** The sine of the least inclination at which a gain can be told from an anomaly to the north. */
const LEAST_DIP = 0.5;

/**
 * One part of the site's anomaly is the same as a gain, and must be known or taken as zero. That is the vertical part, or
 * the part along the field if it was measured or the field lies flat. The first two axes are those of the other parts.
 */
function siteAxesOf({ samples }: CalibrationSet, isMeasured: boolean): Matrix3 {
  const { frame } = samples[samples.length >> 1];
  return isMeasured || Math.abs(frame[2][2]) < LEAST_DIP ? frame : IDENTITY;
}

/** The lag and a robust plain fit of the fullest model, so that a sample is an outlier only if no term explains it. */
function fitRoughly(
  coarse: CalibrationSet,
  givenLag: number | "auto",
  { columns, heldAtZero, siteAxes }: { columns: readonly number[]; heldAtZero: number[][]; siteAxes: Matrix3 },
): { lag: number; coefficients: number[] } {
  const reweigh = (equations: Equations, start?: readonly number[]): number[] => {
    const weights = start && robustWeights(misfitsOf(equations, start));
    return buildFolds(equations, weights, WHITE, heldAtZero).solve(columns).coefficients;
  };
  const lag = givenLag === "auto" ? findLag(coarse, GREATEST_LAG) : givenLag;
  const equations = equationsAt(coarse, lag, siteAxes);
  let coefficients = reweigh(equations);
  for (let pass = 0; pass < 3; pass++) coefficients = reweigh(equations, coefficients);
  const weights = robustWeights(misfitsOf(equations, coefficients));
  if (givenLag !== "auto" || !weights.includes(0)) return { lag, coefficients };
  const better = findLag(coarse, GREATEST_LAG, weights);
  return { lag: better, coefficients: reweigh(equationsAt(coarse, better, siteAxes), coefficients) };
}

/** A one-sided test on each stretch's gain. Errors last over many samples, so a stretch is one datum, or less than one. */
function chanceOfGain(before: readonly number[], after: readonly number[]): number {
  // Each gain is a share of its stretch's misfit, so that one violent manoeuvre does not drown the rest.
  const gains = presentValues(before.map((squares, k) => (squares - after[k]) / (squares + after[k])));
  const independent = gains.length / correlationLength(gains);
  const t = mean(gains) / (deviation(gains) / Math.sqrt(independent));
  return t > 0 ? tProbability(t, independent - 1) / 2 : 1;
}

/** The covariance of the fluxgate's own terms for a known site. What the site's anomaly leaves open is a level of the results. */
function covarianceOf({ cofactors: c }: LinearFit, variance: number): number[][] {
  const given = SITE.reduce(
    (left, j) =>
      left[j][j] > 0 ? left.map((row, a) => row.map((cell, b) => cell - (left[a][j] * left[j][b]) / left[j][j])) : left,
    c,
  );
  return given.slice(0, SITE[0]).map((row) => row.slice(0, SITE[0]).map((value) => value * variance));
}

function modelOf({ channels: scales }: CalibrationSet, coefficients: readonly number[], lag: number): VectorModel {
  const rowsOf = (first: number): number[][] =>
    [0, 1, 2].map((axis) => coefficients.slice(axis * TERMS_PER_AXIS + first, axis * TERMS_PER_AXIS + first + 3));
  const channels = scales
    .map(({ name, level, spread }, k) => ({
      name,
      level,
      field: channelColumns(k).map((j) => coefficients[j] / spread),
    }))
    .filter(({ field }) => field.some((value) => value !== 0));
  return {
    matrix: rowsOf(0),
    offset: rowsOf(3).map(([value]) => value),
    eddy: rowsOf(4),
    lag,
    ...(channels.length > 0 && { channels }),
    covariance: [],
  };
}

/**
 * The lag, from the changes over a moment in the longest segment. The misfit itself is mostly slow errors, such as a
 * site's geology. They pull the lag, and hide its gain from `chanceOfGain`, which is large only in the fast manoeuvres.
 */
function lagOfChanges(segments: readonly CalibrationSegment[], rough: VectorModel): Estimate | undefined {
  const longest = leastBy(segments, ({ time }) => -time.length);
  // Eddy currents that are alike in all axes are a lag.
  const fit = fitClock(clockSamples(longest, { ...rough, eddy: UNCOMPENSATED.eddy }));
  const lag = typeof fit === "string" ? undefined : { ...fit.offset, value: rough.lag + fit.offset.value };
  return lag && Math.abs(lag.value) <= GREATEST_LAG ? lag : undefined;
}

/** A model as far as it is built up. */
interface Trial {
  readonly equations: Equations;
  readonly folds: Folds;
  readonly columns: readonly number[];
  readonly lag: number;
}

/** A change that may be made to it, with its `probability` if it has a test of its own. */
interface Candidate extends Pick<FitStep, "terms" | "channel" | "probability"> {
  readonly isForced?: boolean;
  change(trial: Trial): Trial;
}

/** Tries each candidate in turn, and keeps those that predict the samples left out significantly better. */
function buildUp(
  first: Trial,
  candidates: readonly Candidate[],
  weights: Float64Array,
): { best: Trial; steps: FitStep[]; scatter: Scatter } {
  let [best, score] = [first, first.folds.leftOut(first.columns)];
  const steps: FitStep[] = [
    { terms: "permanent and induced", leftOutRms: plainRms(first.equations, weights, score.fitAt), kept: true },
  ];
  for (const { change, isForced, ...names } of candidates) {
    const trial = change(best);
    const own = trial.folds.leftOut(trial.columns);
    const probability = names.probability ?? chanceOfGain(score.squares, own.squares);
    const kept = isForced || (own.rms < WORTHWHILE * score.rms && probability < SIGNIFICANCE);
    steps.push({ ...names, leftOutRms: plainRms(trial.equations, weights, own.fitAt), probability, kept });
    if (kept) [best, score] = [trial, own];
  }
  return { best, steps, scatter: scatterOf(best.equations, weights, score.fitAt) };
}

/** A finished model, and the noise that it was fitted for. */
interface Built extends ReturnType<typeof buildUp> {
  readonly noise: readonly Noise[];
}

export class NotFollowing extends InputError {}

/** Refuses a fit that leaves much of what the fluxgate should have read. */
function requireFollowing({ samples }: CalibrationSet, leftOutRms: number): void {
  const signal =
    Math.hypot(...principalAxes(samples.map(({ target }) => target)).axes.map(({ spread }) => spread)) / Math.sqrt(3);
  if (leftOutRms > 0.3 * signal)
    throw new NotFollowing(
      `the fluxgate does not follow the attitude: the fit leaves ${Math.round(leftOutRms)} nT of ${Math.round(signal)}. Check the columns, units, signs and clocks of bx, by, bz, roll, pitch and yaw.`,
    );
}

/** Lasting errors are allowed for unless that leaves this many times the plain misfit: then they are not the trouble. */
const WORSE_THAN_PLAIN = 2;

/** The direction of the field, in which the attitude makes no misfit. */
const ALONG = 2;

/** The rms misfit per axis, and that along the field alone. */
type Scatter = readonly [all: number, along: number];

function scatterOf(equations: Equations, weights: Float64Array, fitAt: (sample: number) => readonly number[]): Scatter {
  return [plainRms(equations, weights, fitAt), plainRms(equations, weights, fitAt, [ALONG])];
}

/** A plain fit gains across the field by taking up the attitude's errors, so it must also be better along it. */
function isFarWorse(own: Scatter, plain: Scatter): boolean {
  return own[0] > WORSE_THAN_PLAIN * plain[0] + 1 && own[1] > plain[1];
}

/** 5 nT in 50,000. */
const MOST_SHRINKAGE = 1e-4;

/** Allowing for lasting errors fits the changes between samples. A sensor's own noise shrinks the gains of such a fit by about this share. */
function shrinkage({ samples }: CalibrationSet, noise: number): number {
  const changes = samples.flatMap(({ target, follows }, i) =>
    follows && i > 0 ? target.map((value, axis) => value - samples[i - 1].target[axis]) : [],
  );
  return (noise / rms(changes)) ** 2;
}

/** The errors' noise, from the misfits of a fit that allows for it. */
function findNoise(
  equations: Equations,
  weights: Float64Array,
  start: readonly number[],
  columns: readonly number[],
  heldAtZero: number[][],
): readonly Noise[] {
  const noiseFor = (coefficients: readonly number[]): Noise[] =>
    noiseOf(equations.set, misfitsOf(equations, coefficients), weights);
  const { coefficients } = buildFolds(equations, weights, noiseFor(start), heldAtZero).solve(columns);
  // A plain fit over strong geology has wrong gains, whose misfit would pass for the sensor's noise. So this fit's is taken.
  const noise = noiseFor(coefficients);
  if (shrinkage(equations.set, noise[ALONG].fresh) > MOST_SHRINKAGE) return WHITE;
  const [plain, own] = [start, coefficients].map((fit) => scatterOf(equations, weights, () => fit));
  return isFarWorse(own, plain) ? WHITE : noise;
}

/** Fits the field in aircraft axes as M·b + p + E·db/dt to a calibration's manoeuvres. M may be any mounting. */
export function fitVectorModel(segments: readonly CalibrationSegment[], options: VectorFitOptions = {}): VectorFit {
  const { lag: givenLag = "auto", eddy = "auto", siteKnown = false, siteAlong } = options;
  const coarse = selectSamples(segments, 2500);
  const set = selectSamples(segments, 10_000);
  requireUsable(segments, coarse);
  const { shape, flat, heldAtZero, site, eddyColumns, warnings } = resolvable(set, { eddy, siteKnown });
  const siteAxes = siteAxesOf(set, siteAlong !== undefined);
  const fullest = [...PLAIN, ...site, ...eddyColumns, ...set.channels.flatMap((_, k) => channelColumns(k))];
  const roughly = (at: number | "auto"): ReturnType<typeof fitRoughly> =>
    fitRoughly(coarse, at, { columns: fullest, heldAtZero, siteAxes });
  const start = roughly(givenLag);
  const ofChanges =
    givenLag === "auto" && !flat ? lagOfChanges(segments, modelOf(coarse, start.coefficients, start.lag)) : undefined;
  const { lag, coefficients } = ofChanges ? roughly(ofChanges.value) : start;
  const [unshifted, shifted] = [0, lag].map((at) => equationsAt(set, at, siteAxes));
  const weights = robustWeights(misfitsOf(shifted, coefficients));
  const adding =
    (columns: readonly number[]): Candidate["change"] =>
    (trial) => ({ ...trial, columns: [...trial.columns, ...columns] });
  const buildFor = (noise: readonly Noise[]): Built => {
    const at = (equations: Equations): Pick<Trial, "equations" | "folds"> => ({
      equations,
      folds: buildFolds(equations, weights, noise, heldAtZero),
    });
    const candidates: (Candidate | false)[] = [
      lag !== 0 && {
        terms: "lag",
        isForced: givenLag !== "auto",
        probability: ofChanges && chanceOfOffset(ofChanges, 0),
        change: (trial) => ({ ...trial, ...at(shifted), lag }),
      },
      eddyColumns.length > 0 && { terms: "eddy currents", isForced: eddy === true, change: adding(eddyColumns) },
      ...set.channels.map(
        ({ name }, k): Candidate => ({ terms: "channel", channel: name, change: adding(channelColumns(k)) }),
      ),
      site.length > 0 && { terms: "site anomaly", change: adding(site) },
    ];
    const first = { ...at(unshifted), columns: PLAIN, lag: 0 };
    const built = buildUp(
      first,
      candidates.filter((candidate) => candidate !== false),
      weights,
    );
    return { ...built, noise };
  };
  const lasting = buildFor(findNoise(shifted, weights, coefficients, fullest, heldAtZero));
  const rough = scatterOf(shifted, weights, () => coefficients);
  const plain = isFarWorse(lasting.scatter, rough) ? buildFor(WHITE) : lasting;
  const { best, steps, noise, scatter } = isFarWorse(lasting.scatter, plain.scatter) ? plain : lasting;
  const [leftOutRms] = scatter;
  requireFollowing(set, leftOutRms);
  if (givenLag === "auto" && Math.abs(best.lag) > 0.98 * GREATEST_LAG)
    warnings.push(
      `The fluxgate and the attitude are ${GREATEST_LAG} s or more apart. Check their clocks, or set calibration.lag.`,
    );

  const fit = best.folds.solve(best.columns);
  const misfits = misfitsOf(best.equations, fit.coefficients);
  // What is left of the errors' correlation makes them average out as slowly as that many fewer would.
  const fresh = misfits.map((column, k) =>
    freshParts(set, column, weights, noise[k].kept).map((value) => knownOr(value / noise[k].fresh, 0)),
  );
  const variance = mean(fresh.map((values) => rms(values) ** 2 * correlationLength(values)));
  const fitted = { ...modelOf(set, fit.coefficients, best.lag), covariance: covarianceOf(fit, variance) };
  const [north, east] = [0, 1].map((axis) => {
    const gradient = fit.coefficients.map((_, j) => (SITE.includes(j) ? siteAxes[j - SITE[0]][axis] : 0));
    const value = dotProduct(gradient, fit.coefficients) + (siteAlong ?? 0) * siteAxes[2][axis];
    return { value, error: Math.sqrt(variance * propagate(fit.cofactors, gradient)) };
  });
  const [x, y, z] = [0, 1, 2].map((axis) =>
    set.samples.map(({ frame }, i) => sum(frame.map((direction, k) => direction[axis] * misfits[k][i]))),
  );
  return {
    model: flat ? completeRigidly(fitted, shape) : fitted,
    samples: set.samples.length,
    outliers: weights.filter((weight, i) => weight === 0 && !Number.isNaN(misfits[0][i])).length,
    steps,
    leftOutRms,
    siteAnomaly: best.columns.includes(SITE[0]) ? { north, east } : undefined,
    misfit: { time: set.samples.map(({ time }) => time), x, y, z },
    warnings,
  };
}
