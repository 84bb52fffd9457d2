import { extent, spreadRows, take, takeColumns } from "../../data/columns.js";
import { solveUpper } from "../numerics/cholesky.js";
import { mean, quantile, rms, SAMPLE_ROWS } from "../numerics/statistics.js";
import { TENSOR_PARTS, type TensorColumns } from "../numerics/tensor.js";
import type { Block } from "./blocks.js";
import { blockOf, nearestAmong, usedSites } from "./blocks.js";
import { totalAlone } from "./estimate.js";
import { dipolesOf, fieldOfDipoles, tensorOfBlock } from "./gradients.js";
import { equationsOf, lowestHeight, seenFrom } from "./layers.js";
import { gaussianCost } from "./likelihood.js";
import type { CovarianceModel } from "./model.js";
import { factorBlock, withWhite } from "./model.js";
import type { Places, Sites } from "./sites.js";
import { hasVector } from "./sites.js";
import type { Working } from "./solve.js";

/**
 * What the solution of the whole survey leaves is fitted in overlapping tiles, each alone, and blended. A tile's sources
 * lie just below its own lines, and are as strong as its own data show. So they follow the terrain and the sharp anomalies.
 */

/** Sites in a tile of F alone, and of vectors. The time goes as the cube of the equations, and these span seven to ten lines. */
const TILE_SITES = { scalar: 400, vector: 170 };
/** A tile's data reach this many times as far as the tiles are apart: beyond the corners of the area that it serves. */
const REACH = 1.35;
/** Of the distance between tiles: the width of the band in which two are blended. */
const BLEND = 0.4;
/** A tile's own layers. Their variance grows as the square of their depth, which gives minimum curvature's spectrum, k⁻⁴. */
const ROUGH = { layers: 3, deepening: 3, growth: 9 };
/** The share of the shallowest one's variance that is taken as noise. With far less, real ground rings between the lines. */
const ROUGH_DAMPING = 0.3;
/** Its variance is sought in steps of this factor, which is finer than the fit can feel. */
const ROUGH_STEP = 5;
/** The fall in −2 log likelihood that shows a tile to be rough: five standard deviations, since there are thousands. */
const EVIDENCE = 25;

/** How rough ground is modelled. */
export interface RoughGround {
  /** Metres from the lowest site nearby down to its shallowest layer. */
  readonly depth: number;
  /** The variance of F's noise, nT². The model's own may hold field that its layers are too deep for. */
  readonly noise: number;
  readonly damping?: number;
}

/** The sites, with what is left to fit as their values. */
export interface Remainder {
  readonly sites: Sites;
  /** Its layers are those that the whole solution did not resolve, if any. */
  readonly model: CovarianceModel;
  readonly rough: RoughGround;
}

/** The model near a block of sites, with shallow layers whose first has this variance. */
export function roughened({ sites, model, rough }: Remainder, block: Block, variance: number): CovarianceModel {
  if (variance === 0) return model;
  const flown = take(sites.height, block.sites);
  const [base, top] = extent(flown);
  const heights = { base, usual: mean(flown), top };
  const own = Array.from({ length: ROUGH.layers }, (_, k) => ({
    depth: rough.depth * ROUGH.deepening ** k,
    variance: variance * ROUGH.growth ** k,
  }));
  const local = { ...model, heights, layers: [...own, ...seenFrom(model, heights)] };
  return withWhite(local, rough.noise + (rough.damping ?? ROUGH_DAMPING) * variance);
}

/** The variance of a tile's shallow layers by maximum likelihood, from F alone; 0 unless there is evidence of them. */
function roughnessOf(remainder: Remainder, block: Block): number {
  const costs = new Map<number, number>();
  const costOf = (variance: number): number => {
    const cost = costs.get(variance) ?? gaussianCost(roughened(remainder, block, variance), remainder.sites, block);
    costs.set(variance, cost);
    return cost;
  };
  const { noise } = remainder.rough;
  const left = rms(take(remainder.sites.values, block.equations)) ** 2;
  // What holds no more field than noise is not worth a fit.
  if (!(left > 2 * noise)) return 0;
  let best = Math.max(noise, left / ROUGH.growth ** (ROUGH.layers - 1));
  for (const factor of [ROUGH_STEP, 1 / ROUGH_STEP])
    while (best * factor > noise / ROUGH_STEP && costOf(best * factor) < costOf(best)) best *= factor;
  return costOf(best) < costOf(0) - EVIDENCE ? best : 0;
}

/** The sites of one tile, and the targets that it serves with its weight at each. */
interface Tile {
  readonly members: readonly number[];
  readonly targets: readonly number[];
  readonly weights: readonly number[];
}

/** At some targets: the field's north, east and down on the map; the shallow layers' variance; and what a target too near them lacks. */
export interface LocalField {
  readonly vectors: Float64Array;
  readonly roughness: Float64Array;
  /** nT. Such a target is given the field from higher up. This is how much that field changes over as far again. */
  readonly uncontinued: Float64Array;
  /** If it is wanted, and the tile has any sources. */
  readonly tensor?: TensorColumns;
}

function noField(count: number): LocalField {
  return {
    vectors: new Float64Array(3 * count),
    roughness: new Float64Array(count),
    uncontinued: new Float64Array(count),
  };
}

interface TileWork {
  readonly remainder: Remainder;
  /** Its sites with F alone. */
  readonly total: Sites;
  readonly places: Places;
  readonly wantsTensor: boolean;
}

export function fitTile({ remainder, total, places, wantsTensor }: TileWork, { members, targets }: Tile): LocalField {
  const { sites } = remainder;
  const ofTotal = blockOf(total, [], members);
  const roughness = roughnessOf({ ...remainder, sites: total }, ofTotal);
  const block = blockOf(sites, [], members);
  const model = roughened(remainder, block, roughness);
  const field = noField(targets.length);
  if (model.layers.length === 0) return field;
  const { lower, stride, whitened: weights } = factorBlock(model, sites, block);
  solveUpper(lower, stride, weights);
  const dipoles = dipolesOf(model, equationsOf(sites, block), weights);
  const lowest = lowestHeight(model);
  const fieldAt = (k: number, height: number): number[] =>
    fieldOfDipoles(dipoles, [places.north[k], places.east[k], -height]);
  for (const [i, k] of targets.entries()) {
    const vector = fieldAt(k, Math.max(lowest, places.height[k]));
    field.vectors.set(vector, 3 * i);
    if (places.height[k] >= lowest) continue;
    const above = fieldAt(k, 2 * lowest - places.height[k]);
    field.uncontinued[i] = Math.hypot(...vector.map((part, axis) => part - above[axis]));
  }
  field.roughness.fill(roughness);
  if (!wantsTensor) return field;
  const own = takeColumns(places, targets);
  const raised = { ...own, height: own.height.map((height) => Math.max(lowest, height)) };
  return { ...field, tensor: tensorOfBlock(dipoles, raised) };
}

/** The weight of a tile at a distance from its centre, in steps. Neighbours' weights sum to one. */
function blendWeight(distance: number): number {
  const t = Math.min(1, Math.max(0, (0.5 + BLEND / 2 - Math.abs(distance)) / BLEND));
  return t * t * (3 - 2 * t);
}

function tilesOver(sites: Sites, { north, east }: Places): Tile[] {
  const { used } = usedSites(sites);
  const nearest = nearestAmong(sites, used);
  const size = TILE_SITES[hasVector(sites) ? "vector" : "scalar"];
  const radii = Array.from(spreadRows(used.length, SAMPLE_ROWS), (at) => {
    const k = used[at];
    const farthest = nearest(sites.north[k], sites.east[k], size).at(-1) ?? k;
    return Math.hypot(sites.north[farthest] - sites.north[k], sites.east[farthest] - sites.east[k]);
  });
  // The lower quartile, so that the tiles suit the denser part of a survey too.
  const step = used.length > size ? Math.max(sites.step, quantile(radii, 1 / 4) / REACH) : Number.POSITIVE_INFINITY;
  const tiles = new Map<string, { members: number[]; targets: number[]; weights: number[] }>();
  for (let k = 0; k < north.length; k++) {
    const y = north[k] / step;
    const x = east[k] / step;
    for (let corner = 0; corner < 4; corner++) {
      const i = Math.floor(x) + (corner & 1);
      const j = Math.floor(y) + (corner >> 1);
      const weight = blendWeight(x - i) * blendWeight(y - j);
      if (weight === 0) continue;
      const key = `${i},${j}`;
      const tile = tiles.get(key) ?? {
        members: used.length > size ? nearest(j * step, i * step, size) : used,
        targets: [],
        weights: [],
      };
      tiles.set(key, tile);
      tile.targets.push(k);
      tile.weights.push(weight);
    }
  }
  return [...tiles.values()];
}

/** The field of a remainder at some places. */
export async function fieldOfRemainder(
  remainder: Remainder,
  places: Places,
  wantsTensor: boolean,
  { threads, progress }: Working,
): Promise<LocalField> {
  const tiles = tilesOver(remainder.sites, places);
  const work = { remainder, total: totalAlone(remainder.sites), places, wantsTensor };
  const fits = await threads.callEach(fitTile, work, tiles, (done) => progress(`tile ${done} of ${tiles.length}`));
  const field = noField(places.north.length);
  for (const [t, { targets, weights }] of tiles.entries()) {
    for (const [i, k] of targets.entries()) {
      for (let axis = 0; axis < 3; axis++) field.vectors[3 * k + axis] += weights[i] * fits[t].vectors[3 * i + axis];
      field.roughness[k] += weights[i] * fits[t].roughness[i];
      field.uncontinued[k] += weights[i] * fits[t].uncontinued[i];
    }
  }
  if (!wantsTensor) return field;
  const [xx, xy, xz, yy, yz, zz] = TENSOR_PARTS.map((part) => {
    const blended = new Float64Array(places.north.length);
    for (const [t, { targets, weights }] of tiles.entries())
      for (const [i, k] of targets.entries()) blended[k] += weights[i] * (fits[t].tensor?.[part][i] ?? 0);
    return blended;
  });
  return { ...field, tensor: { xx, xy, xz, yy, yz, zz } };
}
