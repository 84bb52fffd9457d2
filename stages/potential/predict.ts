import { columnOf, difference, knownOr, mapColumns } from "../../data/columns.js";
import type { Positions } from "../../data/earth.js";
import { dot } from "../../data/earth.js";
import type { MainElement, VectorColumns } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { presentIn } from "../numerics/excursions.js";
import { dotProduct } from "../numerics/least-squares.js";
import { axesAt } from "../numerics/rotation.js";
import { whiteNoise } from "../numerics/spikes.js";
import { sum } from "../numerics/statistics.js";
import type { TensorPart } from "../numerics/tensor.js";
import { type TensorColumns, turnedTensor } from "../numerics/tensor.js";
import { type Sharing, UNSHARED } from "../sharing.js";
import { SLOTS, secondOrder, TOTAL, turned } from "./equations.js";
import { isLevel } from "./errors.js";
import { estimateField, leastWhiteOf, SHORTEST_MEMORY, withSensorErrors } from "./estimate.js";
import type { Filter } from "./field.js";
import { partOf, tensorOfSpectrum } from "./gradients.js";
import { semivariance } from "./layers.js";
import type { CovarianceModel } from "./model.js";
import { whiteOf, withWhite } from "./model.js";
import { type AtPole, reducedToPole } from "./pole.js";
import { distrustSharp } from "./sharp.js";
import type { Flown, Sites } from "./sites.js";
import { hasVector, heightsOf, linearised, mainAt, sitesOf, toMap, varianceOf, withinHeights } from "./sites.js";
import type { PotentialFit, Working } from "./solve.js";
import { effectOf, solverFor } from "./solve.js";
import type { LocalField, Remainder, RoughGround } from "./tiles.js";
import { fieldOfRemainder } from "./tiles.js";
import type { Targets } from "./uncertainty.js";

/**
 * The field anywhere above a survey, from averages that are taken as they stand. The whole survey is solved at once for the
 * long waves, and for all of them if it is small and smooth. What that leaves is fitted in tiles.
 */

/** Places at which the field is wanted, with the main field there. */
export interface WantedPlaces extends Positions {
  readonly altitude: Float64Array;
  readonly reference: VectorColumns | undefined;
  /** What is wanted besides the field. The reduction to the pole needs `reference`. */
  readonly wantsTensor?: boolean;
  readonly wantsPole?: boolean;
}

/** What the user may fix: the metres from the lowest site down to the shallowest sources, and the damping. */
export interface SourceSettings {
  readonly depth?: number;
  /** The variance of F's noise, as a share of the field's semivariance over one line spacing. */
  readonly damping?: number;
}

/** A survey and the covariance of its field. Plain data. */
export interface ModelledSurvey extends SourceSettings {
  readonly flown: Flown;
  readonly model: CovarianceModel;
}

/** The most sites that are solved at once, in about ten seconds. A larger survey is merged into this many for its long waves. */
const MOST_WHOLE = 12_000;
/** A mean along a line stands for a point within this share of the variance of a layer that is as deep as the line is long. */
const MERGING_ERROR = 1e-3;
/**
 * The whole survey is fitted no closer than this share of F's standard deviation, in F if it is alone and else in the vector.
 * Some long waves of X and Y hardly show in F, so a closer fit would magnify its small errors into them. And a vector with no
 * wander at all ties distant lines so tightly that the solver takes ten times the steps.
 */
const LONG_WAVE_SLACK = 0.01;
/** The solver's usual tolerance leaves long waves of a few per mille, which the errors do not feel but a grid does. */
const TOLERANCE = 1e-4;
/** Sources under a third of the line spacing deep would show only beside the lines. */
const ROUGH_DEPTH = 1 / 3;

function sitesFor({ flown, model }: ModelledSurvey, most?: number): Sites {
  return linearised(withinHeights(sitesOf(flown, most).sites, model.heights));
}

/** The survey's covariance by maximum likelihood, unless it is `known` and no other depth is asked for. */
export async function modelField(
  flown: Flown,
  known: CovarianceModel | undefined,
  { depth, damping }: SourceSettings,
  threads: Sharing,
): Promise<ModelledSurvey> {
  const estimate = (): Promise<CovarianceModel> => {
    const { sites } = sitesOf(flown);
    const heights = heightsOf(sites);
    return estimateField(
      linearised(withinHeights(sites, heights)),
      { heights, depth, hasSensors: flown.hasSensors },
      threads,
    );
  };
  const completed = (model: CovarianceModel): CovarianceModel | Promise<CovarianceModel> =>
    flown.hasSensors ? withSensorErrors(sitesFor({ flown, model }), model, threads) : model;
  const found = await (known && depth === undefined ? completed(known) : estimate());
  const isDamped = damping !== undefined && found.layers.length > 0;
  return {
    flown,
    depth,
    damping,
    model: isDamped ? withWhite(found, damping * semivariance(found, flown.spacing)) : found,
  };
}

/** The whole survey's sites and their model. Where the sites are merged, the layers that they cannot resolve count as noise. */
export function wholeSurvey(
  field: ModelledSurvey,
  fine: Sites = sitesFor(field),
): Pick<PotentialFit, "sites" | "model"> {
  const { model } = field;
  const isMerged = fine.count > MOST_WHOLE;
  const sites = isMerged ? sitesFor(field, MOST_WHOLE) : fine;
  const layers = model.layers.filter(({ depth }) => !isMerged || depth >= sites.step);
  const unresolved = sum(model.layers.filter((layer) => !layers.includes(layer)).map(({ variance }) => variance));
  const ofMerging = isMerged ? MERGING_ERROR * (layers[0]?.variance ?? 0) : 0;
  const white = Math.max(leastWhiteOf(sites), whiteOf(model, "along") + unresolved + ofMerging);
  const slack = LONG_WAVE_SLACK ** 2 * varianceOf(sites, [TOTAL]);
  if (!hasVector(sites)) return { sites, model: withWhite({ ...model, layers }, Math.max(white, slack)) };
  const wander = { source: "across", persistence: SHORTEST_MEMORY * sites.interval, variance: slack } as const;
  return { sites, model: withWhite({ ...model, layers, errors: [...model.errors, wander] }, white) };
}

function roughGroundOf({ model, depth, damping }: ModelledSurvey, sites: Sites): RoughGround {
  const white = whiteOf(model, "along");
  const alongLines = whiteNoise(presentIn(columnOf(sites.count, (k) => sites.values[SLOTS * k + TOTAL])).values) ** 2;
  return {
    depth: depth ?? Math.max(ROUGH_DEPTH * sites.spacing, sites.step),
    noise: Math.max(leastWhiteOf(sites), damping === undefined ? Math.min(white, knownOr(alongLines, white)) : white),
    damping,
  };
}

/** The solution of the whole survey at some targets, and what it leaves at the sites. */
export interface WholeField {
  readonly targets: Targets;
  readonly vectors: Float64Array;
  /** The constant of each slot, which no source explains. */
  readonly levels: readonly number[];
  readonly remainder: Remainder;
  readonly tensor: TensorColumns | undefined;
  readonly pole: AtPole | undefined;
}

/** The main field's unit vectors, on a map on which true north lies `turn` radians clockwise of the top. */
export function directionsOf(reference: VectorColumns, turn: Float64Array): VectorColumns {
  const [x, y, z] = [0, 1, 2].map((axis) => turn.map((angle, k) => turned(axesAt(reference, k)[TOTAL], angle)[axis]));
  return { x, y, z };
}

export async function solveWhole(field: ModelledSurvey, places: WantedPlaces): Promise<WholeField> {
  const fine = sitesFor(field);
  const { sites, model: whole } = wholeSurvey(field, fine);
  const { model, inverse } = await distrustSharp(whole, sites, UNSHARED);
  const { crust, solve } = solverFor(model, sites, inverse);
  // If this does not converge, the tiles take up what it leaves.
  const { weights } = solve(sites.values, { tolerance: TOLERANCE });
  const found = effectOf(model.errors.filter(isLevel), sites, weights);
  const levels = sites.levels.map((level, slot) => level + found[slot]);
  const { base, top } = model.heights;
  const atSites = crust.fieldAt(weights, {
    ...fine,
    height: fine.height.map((height) => Math.max(base, Math.min(top, height))),
  });
  const values = fine.values.map((value, equation) => {
    const [k, slot] = [Math.floor(equation / SLOTS), equation % SLOTS];
    const fitted = dotProduct(
      atSites.subarray(3 * k, 3 * k + 3),
      fine.directions.subarray(3 * equation, 3 * equation + 3),
    );
    return value + fine.levels[slot] - levels[slot] - fitted;
  });
  const targets = { ...toMap(places, places.altitude, sites.centre), reference: places.reference };
  const layers = field.model.layers.filter((layer) => !whole.layers.includes(layer));
  const left = { ...field.model, layers, errors: field.model.errors.filter((term) => !isLevel(term)) };
  const fieldWith = (filter: Filter): Float64Array => crust.fieldAt(weights, targets, filter);
  const { reference, wantsTensor, wantsPole } = places;
  return {
    targets,
    tensor: wantsTensor ? tensorOfSpectrum(fieldWith) : undefined,
    pole:
      wantsPole && reference
        ? reducedToPole(directionsOf(reference, targets.turn), (filter) => partOf(fieldWith(filter), 2))
        : undefined,
    vectors: crust.fieldAt(weights, targets),
    levels,
    remainder: { sites: { ...fine, values }, model: left, rough: roughGroundOf(field, fine) },
  };
}

/** X, Y, Z and F from the potential's gradient on the map. F has its second-order term if that was taken from the data. */
function elementsOf(
  { targets, levels, remainder }: WholeField,
  vectors: Float64Array,
): Record<MainElement, Float64Array> {
  const [x, y, z, f] = MAIN_ELEMENTS.map(() => new Float64Array(targets.north.length));
  const reference = hasVector(remainder.sites) ? targets.reference : undefined;
  for (let k = 0; k < f.length; k++) {
    const axes = axesAt(targets.reference, k);
    const own = turned([vectors[3 * k], vectors[3 * k + 1], vectors[3 * k + 2]], -targets.turn[k]);
    const parts = axes.map((axis, slot) => dot(axis, own) + levels[slot]);
    for (const [i, column] of [x, y, z].entries())
      column[k] = parts[0] * axes[0][i] + parts[1] * axes[1][i] + parts[2] * axes[2][i];
    f[k] = parts[TOTAL] + knownOr(secondOrder(parts[0], parts[1], mainAt(reference, k) + parts[TOTAL]), 0);
  }
  return { x, y, z, f };
}

export interface Prediction extends Pick<WholeField, "targets" | "remainder">, Omit<LocalField, "vectors"> {
  readonly elements: Record<MainElement, Float64Array>;
  /** About true north. */
  readonly tensor?: TensorColumns;
  /**
   * The reduction to the pole of the whole solution, with F's common level; and the tiles' Z and F, which are still to be reduced. An
   * anomaly's reduction reaches far beyond its tile, so tiles that were reduced alone would not meet.
   */
  readonly pole?: { readonly whole: AtPole; readonly tiles: Record<"z" | "f", Float64Array> };
}

export async function predictPotential(
  field: ModelledSurvey,
  places: WantedPlaces,
  working: Working,
): Promise<Prediction> {
  const whole = await working.threads.call(solveWhole, field, places);
  const { targets, remainder } = whole;
  const { vectors, tensor, ...local } = await fieldOfRemainder(remainder, targets, whole.tensor !== undefined, working);
  const summed =
    whole.tensor &&
    tensor &&
    mapColumns(whole.tensor, (column, part) => difference(column, tensor[part as TensorPart], -1));
  return {
    targets,
    remainder,
    ...local,
    elements: elementsOf(whole, difference(whole.vectors, vectors, -1)),
    tensor: summed && turnedTensor(summed, targets.turn),
    pole: whole.pole && {
      whole: { ...whole.pole, rtp: whole.pole.rtp.map((value) => value + whole.levels[TOTAL]) },
      tiles: elementsOf({ ...whole, levels: [0, 0, 0] }, vectors),
    },
  };
}
