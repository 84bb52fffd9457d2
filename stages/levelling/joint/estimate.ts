import { countPresent, spreadRows } from "../../../data/columns.js";
import { rms, sum } from "../../numerics/statistics.js";
import type { Sharing } from "../../sharing.js";
import type { Block, BlockSize } from "./blocks.js";
import { blocksOf } from "./blocks.js";
import type { ErrorSource, ErrorTerm, Persistence } from "./errors.js";
import { layerDepths } from "./layers.js";
import type { Unknown } from "./likelihood.js";
import { likeliestVariances } from "./likelihood.js";
import type { JointModel } from "./model.js";
import type { JointSites } from "./sites.js";
import { ACROSS, SLOTS, TOTAL, varianceOf, withoutEquations } from "./sites.js";

/** Finding the model from the data: first the potential and F's own errors from F alone, then the vector's errors. */

/** Degrees, from the attitude system's data sheet. */
export interface AttitudeError {
  readonly tilt?: number;
  readonly heading?: number;
}

/** What is settled before the sizes are sought. */
type Known = Pick<JointModel, "heights" | "unfit">;

const BLOCK = { scalar: { own: 30, given: 110 }, vector: { own: 36, given: 150 } };
/** More blocks than this would tell little more. */
const MOST_BLOCKS = 80;
/** Seconds: the memories that are tried. A mixture of them stands for any between. */
const MEMORIES = { attitude: [20, 150, 1200], drift: [300, 3000] };
/** An error that forgets within fewer sites than this could be the field itself. */
const SHORTEST_MEMORY = 15;
/** No part of the field is fitted more closely than this share of its deviation, or than this many nT. */
const CLOSEST = { share: 1.5e-3, least: 0.005 };

/** The coarsest blocks, which hold the long waves, and an even choice of the rest. */
export function sampleBlocks(sites: JointSites, size: BlockSize, most: number = MOST_BLOCKS): Block[] {
  const all = blocksOf(sites, size);
  const coarse = Math.min(all.length, most >> 2);
  return [
    ...all.slice(0, coarse),
    ...Array.from(spreadRows(all.length - coarse, most - coarse), (k) => all[coarse + k]),
  ];
}

export function totalAlone(sites: JointSites): JointSites {
  return withoutEquations(sites, (_, slot) => slot !== TOTAL);
}

function termsOf(sites: JointSites, source: ErrorSource, variance: number): ErrorTerm[] {
  const isAttitude = source === "tilt" || source === "heading";
  const stretch = Math.max(1, (SHORTEST_MEMORY * sites.interval) / MEMORIES.attitude[0]);
  const memories = MEMORIES[isAttitude ? "attitude" : "drift"].map(
    (memory) => memory * (isAttitude ? stretch : Math.sqrt(stretch)),
  );
  const kinds: Persistence[] = isAttitude ? memories : [...memories, "line", "calibration"];
  return kinds.map((persistence) => ({ source, persistence, variance }));
}

/** Refits some layers and terms, beside the rest of a model. */
async function refit(
  sites: JointSites,
  blocks: readonly Block[],
  fixed: JointModel,
  sought: Pick<JointModel, "layers" | "errors">,
  leastWhite: number,
  threads: Sharing,
): Promise<JointModel> {
  const { layers, errors } = sought;
  const unknowns = [
    ...layers,
    ...errors.map((term): Unknown => ({ ...term, least: term.persistence === "white" ? leastWhite : undefined })),
  ];
  const modelWith = (variances: readonly number[]): JointModel => {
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

function leastWhiteOf(sites: JointSites): number {
  return Math.max(CLOSEST.share ** 2 * varianceOf(sites, [TOTAL]), CLOSEST.least ** 2);
}

/** A level is all but free. */
function levelOf(sites: JointSites, source: "across" | "along"): ErrorTerm {
  return {
    source,
    persistence: "level",
    variance: 1e4 + 10 * varianceOf(sites, source === "along" ? [TOTAL] : ACROSS),
  };
}

/** The potential's layers, and the errors of whichever sensor gave F. `total` has F's equations alone. */
export function modelOfTotal(
  total: JointSites,
  blocks: readonly Block[],
  known: Known,
  threads: Sharing,
): Promise<JointModel> {
  const least = leastWhiteOf(total);
  const variance = Math.max(varianceOf(total, [TOTAL]), 100 * least);
  const depths = layerDepths(total, known.heights);
  const isScalar = sum(total.scalar) > countPresent(total.values) / 2;
  return refit(
    total,
    blocks,
    { ...known, layers: [], errors: [levelOf(total, "along")] },
    {
      layers: depths.map((depth, k) => ({ depth, variance: (variance / depths.length) * Math.min(1, 10 ** (k - 2)) })),
      errors: [
        ...termsOf(total, isScalar ? "scalar" : "fluxgate", Math.max(0.1, variance / 1e4)),
        { source: "along", persistence: "white", variance: Math.max(least, variance / 1e4) },
      ],
    },
    least,
    threads,
  );
}

/** The attitude's terms with the deviations that the user gave, shared among the memories as the data share them. */
function withGivenAttitude(errors: readonly ErrorTerm[], given: AttitudeError, sites: JointSites): ErrorTerm[] {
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
  total: JointSites,
  blocks: readonly Block[],
  model: JointModel,
  threads: Sharing,
): Promise<JointModel> {
  const isLevel = ({ persistence }: ErrorTerm): boolean => persistence === "level";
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

export async function estimateModel(
  sites: JointSites,
  known: Known,
  given: AttitudeError,
  threads: Sharing,
): Promise<JointModel> {
  const total = totalAlone(sites);
  const first = await modelOfTotal(total, sampleBlocks(total, BLOCK.scalar), known, threads);
  const across = varianceOf(sites, ACROSS);
  if (Number.isNaN(across)) return first;
  const least = leastWhiteOf(sites);
  // To begin with, the attitude is given a hundredth of the variance across the field.
  const start = Math.max(1, across / 100);
  const perDegree = rms(sites.tilt) * Math.sqrt(SLOTS);
  const hasFluxgate = first.errors.some(({ source }) => source === "fluxgate");
  const errors: ErrorTerm[] = [
    ...termsOf(sites, "tilt", start / perDegree ** 2),
    ...termsOf(sites, "heading", (10 * start) / perDegree ** 2),
    ...(hasFluxgate ? [] : termsOf(sites, "fluxgate", Math.min(start, 10))),
    { source: "across", persistence: "white", variance: Math.max(least, start / 10) },
  ];
  const fixed = { ...first, errors: [...first.errors, levelOf(sites, "across")] };
  const model = await refit(sites, sampleBlocks(sites, BLOCK.vector), fixed, { layers: [], errors }, least, threads);
  return { ...model, errors: withGivenAttitude(model.errors, given, sites) };
}

/** Fewer values of F than this cannot part a potential from its errors. */
export const FEWEST_SITES: number = 50;
