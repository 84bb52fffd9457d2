import { countPresent, rowsFrom, spreadRows } from "../../data/columns.js";
import { rms, sum } from "../numerics/statistics.js";
import type { Sharing } from "../sharing.js";
import type { Block, BlockSize } from "./blocks.js";
import { blocksOf } from "./blocks.js";
import { ACROSS, SLOTS, TOTAL } from "./equations.js";
import type { ErrorSource, ErrorTerm, Persistence } from "./errors.js";
import { isLevel } from "./errors.js";
import { layerDepths } from "./layers.js";
import type { Unknown } from "./likelihood.js";
import { likeliestVariances } from "./likelihood.js";
import type { CovarianceModel } from "./model.js";
import { whiteOf } from "./model.js";
import type { Sites } from "./sites.js";
import { hasVector, varianceOf, withoutEquations } from "./sites.js";

/** Finding the model from the data: first the potential and F's own errors from F alone, then the vector's errors. */

/** Degrees, from the attitude system's data sheet. */
export interface AttitudeError {
  readonly tilt?: number;
  readonly heading?: number;
  /** Whether the heading follows a compass. */
  readonly aid?: "auto" | "compass" | "none";
}

/** What is settled before the sizes are sought. */
type Known = Pick<CovarianceModel, "heights" | "unfit" | "isEven">;

/** Equations in the likelihood's blocks. The time goes as their cube; a site of a vector survey has three. */
const BLOCK = { scalar: { own: 30, given: 110 }, vector: { own: 36, given: 150 } };
/** These hold over 2,000 equations, which give a variance within a few per cent. */
const MOST_BLOCKS = 80;
/** The share of those that are the coarsest blocks, which alone hold the long waves. */
const COARSE_SHARE = 1 / 4;
/** Seconds: the correlation times that are tried, about a factor of eight apart. A mixture of them stands for any between. */
const MEMORIES = { attitude: [20, 150, 1200], drift: [300, 3000] };
/** An error that forgets within fewer sites than this could be the field itself. */
export const SHORTEST_MEMORY: number = 15;
/**
 * No part of the field is fitted more closely than this share of its standard deviation, which is the accuracy of the Fourier
 * sums; or than this many nT, which is a good sensor's noise.
 */
const CLOSEST = { share: 1.5e-3, least: 0.005 };
/**
 * Where the search begins, as shares of the data's variance. Scoring changes a variance up to twentyfold in a step, so these
 * only save steps. F's errors are small beside the field, the shallowest layers weak, and the heading worse than the tilt.
 */
const START = { ofTotal: 1e-4, eachShallowLayer: 0.1, shallowLayers: 2, tilt: 0.01, heading: 0.1, acrossWhite: 0.001 };
/** nT². The least start for a drift and for the attitude's effect, and the greatest for a fluxgate's drift. */
const START_BOUNDS = { drift: 0.1, attitude: 1, fluxgate: 10 };
/** A level's variance is this many times the data's, and this many nT² more, so that the prior does not hold it. */
const FREE_LEVEL = { times: 10, more: 1e4 };

/**
 * What is left of the position lag, s², which one that was found has too. Over a steep anomaly a few centimetres are several
 * nT of F, which the long waves of X and Y would magnify.
 */
const LAG_LEFT: ErrorTerm = { source: "along", persistence: "lag", variance: 0.02 ** 2 };

/** The coarsest blocks, and an even choice of the rest. */
export function sampleBlocks(sites: Sites, size: BlockSize, most: number = MOST_BLOCKS): Block[] {
  return blocksOf(sites, size, (count) => {
    const coarse = Math.min(count, Math.floor(COARSE_SHARE * most));
    return [...rowsFrom(0, coarse), ...spreadRows(count - coarse, most - coarse).map((k) => coarse + k)];
  });
}

export function totalAlone(sites: Sites): Sites {
  return withoutEquations(sites, (_, slot) => slot !== TOTAL);
}

function termsOf(sites: Sites, source: ErrorSource, variance: number): ErrorTerm[] {
  const isAttitude = source !== "fluxgate" && source !== "scalar";
  const stretch = Math.max(1, (SHORTEST_MEMORY * sites.interval) / MEMORIES.attitude[0]);
  const memories = MEMORIES[isAttitude ? "attitude" : "drift"].map(
    (memory) => memory * (isAttitude ? stretch : Math.sqrt(stretch)),
  );
  const kinds: Persistence[] = isAttitude ? memories : [...memories, "line", "calibration"];
  return kinds.map((persistence) => ({ source, persistence, variance }));
}

/**
 * What is left between sensors that fly side by side. It is small, but over their few metres it would pass for a steep gradient.
 * Each sensor is a flight of its own, so each has its own series.
 */
function betweenSensors({ interval }: Sites): ErrorTerm[] {
  return [3, 30].map((sites) => ({ source: "along", persistence: sites * interval, variance: START_BOUNDS.drift }));
}

/** A model of the main sensor, with what is left between it and the further ones. */
export function withSensorErrors(sites: Sites, model: CovarianceModel, threads: Sharing): Promise<CovarianceModel> {
  const total = totalAlone(sites);
  return refit(
    total,
    sampleBlocks(total, BLOCK.scalar),
    model,
    { layers: [], errors: betweenSensors(total) },
    0,
    threads,
  );
}

/** Refits some layers and terms, beside the rest of a model. */
async function refit(
  sites: Sites,
  blocks: readonly Block[],
  fixed: CovarianceModel,
  sought: Pick<CovarianceModel, "layers" | "errors">,
  leastWhite: number,
  threads: Sharing,
): Promise<CovarianceModel> {
  const { layers, errors } = sought;
  const unknowns = [
    ...layers,
    ...errors.map((term): Unknown => ({ ...term, least: term.persistence === "white" ? leastWhite : undefined })),
  ];
  const modelWith = (variances: readonly number[]): CovarianceModel => {
    const sized = <T extends object>(parts: readonly T[], first: number): T[] =>
      parts.flatMap((part, k) => (variances[first + k] > 0 ? [{ ...part, variance: variances[first + k] }] : []));
    return {
      ...fixed,
      layers: [...fixed.layers, ...sized(layers, 0)],
      errors: [...fixed.errors, ...sized(errors, layers.length)],
    };
  };
  return modelWith(await likeliestVariances(sites, blocks, unknowns, modelWith, threads));
}

export function leastWhiteOf(sites: Sites): number {
  return Math.max(CLOSEST.share ** 2 * varianceOf(sites, [TOTAL]), CLOSEST.least ** 2);
}

function levelOf(sites: Sites, source: "across" | "along"): ErrorTerm {
  return {
    source,
    persistence: "level",
    variance: FREE_LEVEL.more + FREE_LEVEL.times * varianceOf(sites, source === "along" ? [TOTAL] : ACROSS),
  };
}

/** A layer with under this many times the white variance, and under this share of the next one's, changes no result. */
const FAINT = { ofWhite: 5, ofNext: 0.01 };

/** Each shallower layer makes the solver four times as slow. So those that are faint are dropped. */
function withoutFaintLayers(model: CovarianceModel): CovarianceModel {
  const white = whiteOf(model, "along");
  const first = model.layers.findIndex(
    ({ variance }, k) =>
      variance >
      Math.min(
        FAINT.ofWhite * white,
        FAINT.ofNext * Math.max(0, ...model.layers.slice(k + 1).map((layer) => layer.variance)),
      ),
  );
  return { ...model, layers: model.layers.slice(Math.max(0, first)) };
}

/** What F is fitted with, beside the layers and white noise. */
interface TotalOptions extends Known {
  /** Whether its sensor may drift. */
  readonly drifts: boolean;
  /** Whether it comes from several sensors side by side. */
  readonly hasSensors?: boolean;
  /** Metres from the lowest site down to the shallowest layer, if the user says. */
  readonly depth?: number;
}

/** The potential's layers, and the errors of whichever sensor gave F. `total` has F's equations alone. */
export async function modelOfTotal(
  total: Sites,
  blocks: readonly Block[],
  { drifts, hasSensors, depth, ...known }: TotalOptions,
  threads: Sharing,
): Promise<CovarianceModel> {
  const least = leastWhiteOf(total);
  const variance = Math.max(varianceOf(total, [TOTAL]), least / START.eachShallowLayer ** START.shallowLayers);
  const layers = layerDepths(total, known.heights, depth).map((own, k, all) => ({
    depth: own,
    variance: (variance / all.length) * START.eachShallowLayer ** Math.max(0, START.shallowLayers - k),
  }));
  const sensor = sum(total.scalar) > countPresent(total.values) / 2 ? "scalar" : "fluxgate";
  const errors: ErrorTerm[] = [
    ...(drifts ? termsOf(total, sensor, Math.max(START_BOUNDS.drift, START.ofTotal * variance)) : []),
    ...(hasSensors ? betweenSensors(total) : []),
    { source: "along", persistence: "white", variance: Math.max(least, START.ofTotal * variance) },
  ];
  const fixed = { ...known, layers: [], errors: [levelOf(total, "along")] };
  return withoutFaintLayers(await refit(total, blocks, fixed, { layers, errors }, least, threads));
}

/** A model of F with the errors across the main field added. `wander` gives those that are not white, for a start of nT². */
async function withAcross(
  sites: Sites,
  first: CovarianceModel,
  wander: (variance: number) => ErrorTerm[],
  threads: Sharing,
): Promise<CovarianceModel> {
  if (!hasVector(sites)) return first;
  const least = leastWhiteOf(sites);
  const variance = Math.max(varianceOf(sites, ACROSS), START_BOUNDS.attitude / START.tilt);
  const white = {
    source: "across",
    persistence: "white",
    variance: Math.max(least, START.acrossWhite * variance),
  } as const;
  const fixed = { ...first, errors: [...first.errors, levelOf(sites, "across")] };
  const sought = { layers: [], errors: [...wander(variance), white] };
  return refit(sites, sampleBlocks(sites, BLOCK.vector), fixed, sought, least, threads);
}

/** The attitude's terms with the deviations that the user gave, shared among the memories as the data share them. */
function withGivenAttitude(errors: readonly ErrorTerm[], given: AttitudeError, sites: Sites): ErrorTerm[] {
  return (["tilt", "heading"] as const).reduce(
    (terms, source) => {
      const deviation = given[source];
      if (deviation === undefined) return terms;
      const found = terms.filter((term) => term.source === source);
      const own = found.length > 0 ? found : [termsOf(sites, source, 1)[1]];
      const scale = deviation ** 2 / sum(own.map(({ variance }) => variance));
      return [
        ...terms.filter((term) => term.source !== source),
        ...(scale > 0 ? own.map((term) => ({ ...term, variance: scale * term.variance })) : []),
      ];
    },
    [...errors],
  );
}

/** The same model, refitted to sites that have moved. */
export function refitTotal(
  total: Sites,
  blocks: readonly Block[],
  model: CovarianceModel,
  threads: Sharing,
): Promise<CovarianceModel> {
  const fixed = { heights: model.heights, layers: [], errors: model.errors.filter(isLevel) };
  return refit(
    total,
    blocks,
    fixed,
    { layers: model.layers, errors: model.errors.filter((term) => !isLevel(term)) },
    leastWhiteOf(total),
    threads,
  );
}

export const SCALAR_BLOCK: BlockSize = BLOCK.scalar;

/**
 * The field, with the errors of the attitude and of both sensors. `total` is F as it was measured: once it is linearised it
 * holds a little of the vector's errors, which would pass for a drift.
 */
export async function estimateModel(
  { sites, total }: { readonly sites: Sites; readonly total: Sites },
  known: Known,
  given: AttitudeError,
  threads: Sharing,
): Promise<CovarianceModel> {
  const first = await modelOfTotal(total, sampleBlocks(total, BLOCK.scalar), { ...known, drifts: true }, threads);
  if (!hasVector(sites)) return first;
  const perDegree = rms(sites.tilt) * Math.sqrt(SLOTS);
  const hasFluxgate = first.errors.some(({ source }) => source === "fluxgate");
  const wander = (variance: number): ErrorTerm[] => [
    ...termsOf(sites, "tilt", (START.tilt * variance) / perDegree ** 2),
    ...termsOf(sites, "heading", (START.heading * variance) / perDegree ** 2),
    { source: "heading", persistence: "heading", variance: (START.heading * variance) / perDegree ** 2 },
    ...(hasFluxgate ? [] : termsOf(sites, "fluxgate", Math.min(START.tilt * variance, START_BOUNDS.fluxgate))),
  ];
  const model = await withAcross(sites, first, wander, threads);
  return { ...model, errors: [...withGivenAttitude(model.errors, given, sites), LAG_LEFT] };
}

/** The field of values that are taken as they stand. F has only noise; the vector may also wander across the main field. */
export async function estimateField(
  sites: Sites,
  options: Omit<TotalOptions, "drifts">,
  threads: Sharing,
): Promise<CovarianceModel> {
  const total = totalAlone(sites);
  const first = await modelOfTotal(total, sampleBlocks(total, BLOCK.scalar), { ...options, drifts: false }, threads);
  return withAcross(sites, first, (variance) => termsOf(sites, "across", START.tilt * variance), threads);
}

/** Fewer values of F than this cannot part a potential from its errors. */
export const FEWEST_SITES: number = 50;
