import { cosDegrees, sinDegrees, unwrapDegrees } from "../../data/angles.js";
import { columnOf, concatenate, extent, maskedBy, missingColumn, spreadRows, take } from "../../data/columns.js";
import { InputError, present } from "../../data/errors.js";
import type { Track, VectorColumns } from "../../data/records.js";
import { courseAt } from "../navigation/great-circle.js";
import { filterBothWays } from "../numerics/filter.js";
import { dotProduct, LeastSquares, type LinearFit } from "../numerics/least-squares.js";
import type { Attitude } from "../numerics/rotation.js";
import { principalAxes } from "../numerics/rotation.js";
import { interpolate, NO_LIMITS, presentSeries, sampleInterval } from "../numerics/series.js";
import { correlationLength, mean, presentValues, rms, robustDeviation } from "../numerics/statistics.js";
import { figureOfMerit, type ManoeuvreSamples } from "./figure-of-merit.js";
import type { ChannelValues } from "./logged-channels.js";
import { scaleOf } from "./logged-channels.js";
import { fieldWithRates, setTerms, TOLLES_LAWSON_TERMS, type TollesLawsonModel } from "./tolles-lawson.js";
import { MANOEUVRES } from "./vector-limits.js";

/** A stretch of calibration flight, for the scalar sensor. */
export interface ScalarSegment {
  readonly track: Track;
  /** The scalar reading minus the field that was expected. */
  readonly excess: Float64Array;
  /** The field in any axes fixed to the aircraft. */
  readonly field: VectorColumns;
  readonly attitude: Attitude | undefined;
  readonly channels: ChannelValues;
}

export interface TollesLawsonFit {
  readonly model: TollesLawsonModel;
  /** Hz. */
  readonly band: readonly [number, number];
  /** The band's standard deviation, nT. `after` is of samples left out of the fit. */
  readonly before: number;
  readonly after: number;
  readonly improvementRatio: number;
  /** nT; undefined unless all twelve manoeuvres are found. */
  readonly figureOfMerit: { readonly before: number; readonly after: number } | undefined;
  readonly series: { readonly time: Float64Array; readonly before: Float64Array; readonly after: Float64Array };
}

const TERMS = TOLLES_LAWSON_TERMS.length;
/** A channel must cut the noise that is left on samples left out by this factor. */
const WORTHWHILE = 0.99;
const FOLDS = 5;
const STRETCHES = 40;
/** Of the terms' mean square in the band. It holds what the manoeuvres do not show near zero. */
const RIDGES: readonly number[] = [1e-9, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2];
/** The direction cosines must move by this much rms (about 0.2°) in the band. */
const LEAST_MOTION = 0.0035;

interface Banded extends ManoeuvreSamples {
  readonly excess: Float64Array;
  readonly terms: readonly Float64Array[];
}

/** A segment's unbroken runs on an even clock, filtered. */
function bandPass(
  segment: ScalarSegment,
  rawTerms: readonly Float64Array[],
  interval: number,
  band: readonly number[],
): Banded[] {
  const { track, excess, attitude } = segment;
  const known = presentSeries(track.time, maskedBy(excess, rawTerms[0])).time;
  const maxGap = Math.max(3.5 * interval, 0.25 / band[1]);
  const course = unwrapDegrees(
    attitude?.yaw ?? columnOf(excess.length, (row) => courseAt(track, row, Math.ceil(1 / sampleInterval(track.time)))),
  );
  const runs: Banded[] = [];
  for (let first = 0, end = 1; first < known.length; first = end++) {
    while (end < known.length && known[end] - known[end - 1] <= maxGap) end++;
    // The filter rings for about a period of its lower corner at each end.
    const trim = Math.ceil(0.5 / band[0] / interval);
    const time = columnOf(
      Math.floor((known[end - 1] - known[first]) / interval + 1e-3) + 1,
      (i) => known[first] + i * interval,
    );
    if (time.length < 5 * trim) continue;
    const even = (column: Float64Array): Float64Array =>
      interpolate(presentSeries(track.time, column), time, NO_LIMITS);
    const filtered = (column: Float64Array): Float64Array =>
      filterBothWays(even(column), { low: band[0] * interval, high: band[1] * interval }).slice(trim, -trim);
    runs.push({
      time: time.slice(trim, -trim),
      heading: even(course).slice(trim, -trim),
      excess: filtered(excess),
      terms: rawTerms.map(filtered),
      angles: attitude && [attitude.pitch, attitude.roll, course].map(filtered),
    });
  }
  return runs;
}

/** A channel's three terms are the direction cosines times this share of its departure in deviations, which is about theirs. */
const CHANNEL_SCALE = 0.05;

/** Each of the model's terms at every sample, and then each channel's. */
function termColumns(
  { track, field, channels }: ScalarSegment,
  scales: readonly ReturnType<typeof scaleOf>[],
): Float64Array[] {
  const row = new Float64Array(TERMS);
  const withRates = fieldWithRates(track.time, field);
  const columns = TOLLES_LAWSON_TERMS.map(() => missingColumn(track.time.length));
  for (let i = 0; i < track.time.length; i++) {
    setTerms(row, withRates, i);
    for (let j = 0; j < TERMS; j++) columns[j][i] = row[j];
  }
  const ofChannels = scales.flatMap(({ name, level, spread }) =>
    columns
      .slice(0, 3)
      .map((cosine) => cosine.map((value, i) => (value * CHANNEL_SCALE * (channels[name][i] - level)) / spread)),
  );
  return [...columns, ...ofChannels];
}

/** The spread of unit vectors along two headings 30° apart. */
const LEAST_HEADING_SPREAD = 0.25;

function requireSeveralHeadings(heading: Float64Array): void {
  const known = presentValues(take(heading, spreadRows(heading.length, 2000)));
  const directions = Array.from(known, (degrees) => [cosDegrees(degrees), sinDegrees(degrees)]);
  if (directions.length === 0 || !(principalAxes(directions).axes[0].spread >= LEAST_HEADING_SPREAD))
    throw new InputError(
      `the calibration was flown on one heading, so the aircraft's field cannot be told from the Earth's. ${MANOEUVRES}`,
    );
}

/** A robust fit with the ridge that does best on stretches left out. `after` is each sample's misfit when it is left out. */
function fitByRidge(
  terms: readonly Float64Array[],
  before: Float64Array,
  motion: number,
): { fit: LinearFit; after: Float64Array } {
  const row = new Float64Array(terms.length);
  const rowAt = (i: number): Float64Array => {
    for (let j = 0; j < terms.length; j++) row[j] = terms[j][i];
    return row;
  };
  const foldOf = (i: number): number => Math.floor((i * STRETCHES) / before.length) % FOLDS;
  const foldsWith = (weightOf: (i: number) => number): LeastSquares[] => {
    const folds = Array.from({ length: FOLDS }, () => new LeastSquares(terms.length));
    for (const i of spreadRows(before.length, 20_000)) folds[foldOf(i)].add(rowAt(i), before[i], weightOf(i));
    return folds;
  };
  const solve = (folds: readonly LeastSquares[], ridge: number, leftOut?: LeastSquares): LinearFit => {
    const system = new LeastSquares(terms.length);
    for (const fold of folds) if (fold !== leftOut) system.merge(fold);
    const weight = ridge * system.rows * motion ** 2;
    for (let j = 0; j < terms.length; j++) system.add(row.fill(0).with(j, 1), 0, weight);
    return system.solve();
  };
  let folds = foldsWith(() => 1);
  for (let pass = 0; pass < 2; pass++) {
    const { coefficients } = solve(folds, 1e-6);
    const misfits = before.map((value, i) => value - dotProduct(rowAt(i), coefficients));
    const limit = 3 * robustDeviation(misfits, 0) || 1;
    folds = foldsWith((i) => 1 / (1 + (misfits[i] / limit) ** 2));
  }
  const trials = RIDGES.map((ridge) => {
    const fits = folds.map((fold) => solve(folds, ridge, fold).coefficients);
    return { ridge, fits, score: folds.reduce((total, fold, k) => total + fold.misfitOf(fits[k]), 0) };
  });
  const least = Math.min(...trials.map(({ score }) => score));
  const chosen = trials.findLast(({ score }) => score <= 1.005 * least) ?? trials[0];
  const fit = solve(folds, chosen.ridge);
  const after = before.map((value, i) => value - dotProduct(rowAt(i), chosen.fits[foldOf(i)]));
  return { fit, after };
}

/** Fits the scalar sensor's model in the manoeuvre band. Returns the reason instead if the manoeuvres cannot give one. */
export function fitTollesLawson(
  segments: readonly ScalarSegment[],
  wantedBand: readonly [number, number] = [0.1, 0.9],
): TollesLawsonFit | string {
  const [, interval] = extent(segments.map(({ track, excess }) => sampleInterval(track.time, excess)));
  const band = [wantedBand[0], Math.min(wantedBand[1], 0.4 / interval)] as const;
  if (!(interval > 0)) return "the calibration has no scalar readings.";
  if (band[1] < 1.5 * band[0])
    return `samples ${interval} s apart cannot show the band from ${wantedBand.join(" to ")} Hz. Lower calibration.band.`;
  const scales = Object.keys(segments[0].channels)
    .map((name) => scaleOf(name, segments))
    .filter(({ spread }) => spread > 0);
  const rawTerms = segments.map((segment) => termColumns(segment, scales));
  const runs = segments.flatMap((segment, k) => bandPass(segment, rawTerms[k], interval, band));
  if (runs.length === 0)
    return `the calibration has no unbroken stretch of ${Math.round(2.5 / band[0])} s. ${MANOEUVRES}`;
  const joined = (pick: (run: Banded) => Float64Array): Float64Array => concatenate(runs.map(pick));
  const time = joined((run) => run.time);
  const heading = joined((run) => run.heading);
  const before = joined((run) => run.excess);
  const terms = rawTerms[0].map((_, j) => joined((run) => run.terms[j]));
  requireSeveralHeadings(heading);
  const motion = Math.hypot(...terms.slice(0, 3).map((column) => rms(column)));
  if (motion < LEAST_MOTION)
    return `the calibration has hardly any motion between ${band.join(" and ")} Hz. ${MANOEUVRES}`;

  let best = { ...fitByRidge(terms.slice(0, TERMS), before, motion), columns: terms.slice(0, TERMS) };
  const kept = scales.filter((_, k) => {
    const columns = [...best.columns, ...terms.slice(TERMS + 3 * k, TERMS + 3 * k + 3)];
    const trial = { ...fitByRidge(columns, before, motion), columns };
    const helps = rms(trial.after) < WORTHWHILE * rms(best.after);
    if (helps) best = trial;
    return helps;
  });
  const { fit, after } = best;
  const channels = kept.map(({ name, level, spread }, k) => ({
    name,
    level,
    field: fit.coefficients.slice(TERMS + 3 * k, TERMS + 3 * k + 3).map((value) => (value * CHANNEL_SCALE) / spread),
  }));
  const improvementRatio = rms(before) / rms(after);
  if (!(improvementRatio > 1.02))
    return `the fit does not lessen the manoeuvre noise on samples left out of it (improvement ratio ${improvementRatio.toFixed(2)}).`;
  const variance = rms(after) ** 2 * Math.max(1, (correlationLength(after) * fit.freedom) / time.length);
  const angles = runs[0].angles && [0, 1, 2].map((axis) => joined((run) => present(run.angles)[axis]));
  const [meritBefore, meritAfter] = [before, after].map((values) => figureOfMerit({ time, heading, angles }, values));
  return {
    model: {
      coefficients: fit.coefficients.slice(0, TERMS),
      ...(channels.length > 0 && { channels }),
      level: TOLLES_LAWSON_TERMS.map((_, j) => mean(concatenate(rawTerms.map((columns) => columns[j])))),
      covariance: fit.cofactors
        .slice(0, TERMS)
        .map((cofactors) => cofactors.slice(0, TERMS).map((value) => value * variance)),
    },
    band,
    before: rms(before),
    after: rms(after),
    improvementRatio,
    figureOfMerit:
      meritBefore === undefined || meritAfter === undefined ? undefined : { before: meritBefore, after: meritAfter },
    series: { time, before, after },
  };
}
