import { DEGREES_PER_RADIAN } from "../../data/angles.js";
import { SECONDS_PER_DAY } from "../../data/time.js";
import {
  type Affine,
  type AffineForm,
  compose,
  fitAffine,
  meanPair,
  type Pair,
  throughMean,
  transform,
} from "./affine.js";
import { affineFromBaseline, baselineOf, describeOutlier, inNanotesla, type Observation } from "./baselines.js";

/** One fit of a keyframe. An absolute's weight is exp(−|age| / `memory`), in days, which may be infinite. */
export interface FitStage {
  readonly form: AffineForm;
  readonly memory: number;
}

/** The recipe with which the USGS runs its observatories. */
export const USGS_STAGES: readonly FitStage[] = [
  { form: "rigid", memory: 100 },
  { form: "offsets", memory: 10 },
];

export interface Keyframe extends Affine {
  readonly time: number;
  /** Why the last stage did not use an absolute; undefined if it did. */
  whyUnused(absolute: number): string | undefined;
  /** The field varied too little between absolutes to show the turn, which was taken from the D baseline. */
  readonly turnAssumed: boolean;
}

/** Degrees. A turn less certain than this does more harm than the traditional assumption of no offset in E. */
const GREATEST_TURN_ERROR = 3;
/** nT: the least error that an absolute is believed to have. */
const LEAST_ERROR = 0.2;

/** Sorted values stand at (cumulative weight − half their own) / total. */
export function weightedQuantiles(
  values: readonly number[],
  weights: readonly number[],
  fractions: readonly number[],
): number[] {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  let total = 0;
  const places = order.map((i) => {
    total += weights[i];
    return total - weights[i] / 2;
  });
  return fractions.map((fraction) => {
    const next = places.findIndex((place) => place >= fraction * total);
    if (next <= 0) return values[order[next < 0 ? order.length - 1 : 0]];
    const below = values[order[next - 1]];
    const above = values[order[next]];
    return below + ((fraction * total - places[next - 1]) / (places[next] - places[next - 1])) * (above - below);
  });
}

/** The values that are kept; and for each that was dropped, its departure from the median then, and the most that was allowed. */
interface Inliers {
  readonly members: ReadonlySet<number>;
  readonly dropped: ReadonlyMap<number, readonly [number, number]>;
}

/** Keeps what lies within three times each quartile's distance from the median, until nothing changes. */
function inliers(values: readonly number[], weights: readonly number[]): Inliers {
  // Sorted once, they are quick to sort again in each round.
  const weighed = [...values.keys()].filter((i) => weights[i] > 0).sort((a, b) => values[a] - values[b]);
  const dropped = new Map<number, [number, number]>();
  for (let kept = weighed; ; ) {
    const [lower, middle, upper] = weightedQuantiles(
      kept.map((i) => values[i]),
      kept.map((i) => weights[i]),
      [0.25, 0.5, 0.75],
    );
    const reach = [3 * (middle - lower), 3 * (upper - middle)];
    const next = kept.filter((i) => values[i] >= middle - reach[0] - 1e-9 && values[i] <= middle + reach[1] + 1e-9);
    if (next.length === kept.length || next.length === 0) return { members: new Set(kept), dropped };
    const stays = new Set(next);
    for (const i of kept) if (!stays.has(i)) dropped.set(i, [values[i] - middle, reach[values[i] > middle ? 1 : 0]]);
    kept = next;
  }
}

/** The standard error (degrees) of a rigid fit's turn. */
function turnError(fit: Affine, pairs: readonly Pair[], weights: readonly number[]): number {
  const mean = meanPair(pairs, weights);
  const sumOf = (term: (pair: Pair, weight: number) => number): number =>
    pairs.reduce((sum, pair, i) => sum + term(pair, weights[i]), 0);
  const effective = sumOf((_, weight) => weight) ** 2 / sumOf((_, weight) => weight * weight);
  const spread =
    sumOf(
      ({ reading }, weight) => weight * ((reading[0] - mean.reading[0]) ** 2 + (reading[1] - mean.reading[1]) ** 2),
    ) / sumOf((_, weight) => weight);
  const misfit =
    sumOf(
      ({ reading, field }, weight) =>
        weight *
        transform(fit, reading)
          .slice(0, 2)
          .reduce((squares, value, axis) => squares + (value - field[axis]) ** 2, 0),
    ) / sumOf((_, weight) => weight);
  const variance = Math.max(LEAST_ERROR ** 2, (misfit * effective) / Math.max(0.1, 2 * effective - 3));
  return Math.sqrt(variance / (spread * effective)) * DEGREES_PER_RADIAN;
}

/** The transformation at one time, each stage fitted to the output of those before. Undefined if no absolute bears on it. */
export function fitKeyframe(
  observations: readonly Observation[],
  time: number,
  options: { readonly stages: readonly FitStage[]; readonly causal: boolean },
): Keyframe | undefined {
  const ages = observations.map((observation) =>
    options.causal && observation.time > time
      ? Number.POSITIVE_INFINITY
      : Math.abs(time - observation.time) / SECONDS_PER_DAY,
  );
  const youngest = ages.reduce((least, age) => Math.min(least, age), Number.POSITIVE_INFINITY);
  if (!Number.isFinite(youngest)) return undefined;
  const series = inNanotesla(observations);
  let total: Affine | undefined;
  let [used, kept, turnAssumed]: [boolean[], Inliers[], boolean] = [[], [], false];
  for (const { form, memory } of options.stages) {
    // Counting age from the nearest absolute changes no ratio of weights, and keeps them from underflowing.
    const byAge = ages.map((age) => (age - youngest < 25 * memory ? Math.exp((youngest - age) / memory) : 0));
    kept = series.map((values) => inliers(values, byAge));
    used = byAge.map((_, i) => kept.every(({ members }) => members.has(i)));
    if (!used.includes(true)) used = byAge.map((weight) => weight > 0);
    const before = total;
    const pairs = observations
      .filter((_, i) => used[i])
      .map(({ reading, field }) => ({ reading: before ? transform(before, reading) : reading, field }));
    const weights = byAge.filter((_, i) => used[i]);
    let fit = fitAffine(form, pairs, weights);
    const unsure = form === "rigid" && !(turnError(fit, pairs, weights) < GREATEST_TURN_ERROR);
    if (!before && (unsure || form === "offsets")) {
      const mean = meanPair(pairs, weights);
      fit = throughMean(affineFromBaseline(baselineOf(mean)).matrix, mean);
      turnAssumed = unsure;
    }
    total = before ? compose(before, fit) : fit;
  }
  const whyUnused = (i: number): string | undefined => {
    if (used[i]) return undefined;
    const k = kept.findIndex(({ members }) => !members.has(i));
    const outlier = kept[k].dropped.get(i);
    return outlier
      ? describeOutlier(k, ...outlier)
      : "it lies too far in time from the nearest keyframe to have any weight";
  };
  return total && { ...total, time, whyUnused, turnAssumed };
}
