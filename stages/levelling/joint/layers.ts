import { columnOf, extent } from "../../../data/columns.js";
import type { Vector3 } from "../../../data/earth.js";
import { DENSE } from "../../numerics/cholesky.js";
import { quantile, sum } from "../../numerics/statistics.js";
import type { Block } from "./blocks.js";
import type { JointSites, Places } from "./sites.js";

/**
 * The crust's potential, as random sources in layers below the survey. A layer that lies d below a base level gives the
 * potential at heights z₁ and z₂ above that level the covariance
 *   a / √(Δx² + Δy² + (z₁ + z₂ + 2d)²)
 * The field's covariance follows by differentiating once at each place. The Earth is taken to be flat.
 */

export interface Layer {
  /** Metres below the base level. */
  readonly depth: number;
  /** Of the vertical field at the usual height, nT². */
  readonly variance: number;
}

/** Metres above the ellipsoid: the lowest, the usual and the highest of the sites that are fitted. */
export interface Heights {
  readonly base: number;
  readonly usual: number;
  readonly top: number;
}

export interface Crust {
  readonly heights: Heights;
  readonly layers: readonly Layer[];
}

/** The heights flown, without a take-off or a climb far outside the rest. */
export function heightsOf({ height }: Places): Heights {
  const [low, usual, high] = [0.01, 0.5, 0.99].map((fraction) => quantile(height, fraction));
  const [base, top] = extent(
    height.filter((value) => value >= low - (high - low) / 2 && value <= high + (high - low) / 2),
  );
  return { base, usual, top };
}

/** The cells of a layer's Fourier transform are this share of its depth, and there are about this many at most. */
export const CELL_OF_DEPTH: number = 0.27;
const MOST_CELLS = 600_000;
const MOST_LAYERS = 7;

/** The depths that are tried: from what the sites can resolve, down to a good part of the survey's size. */
export function layerDepths(sites: JointSites, { base, top }: Heights): number[] {
  const [length, width] = [sites.north, sites.east].map((column) => extent(column)[1] - extent(column)[0]);
  const shallowest = Math.max(
    Math.min(sites.step, sites.spacing / 2),
    sites.spacing / 25,
    (top - base) / 6,
    Math.sqrt((length * width) / MOST_CELLS) / CELL_OF_DEPTH,
  );
  const ratio = Math.max(2, Math.max(length, width) / 4 / shallowest);
  const count = Math.min(MOST_LAYERS, Math.ceil(Math.log2(ratio)) + 1);
  return Array.from({ length: count }, (_, k) => shallowest * ratio ** (k / (count - 1)));
}

/** The a of each layer. */
export function strengthsOf({ heights: { base, usual }, layers }: Crust): Float64Array {
  return Float64Array.from(layers, ({ depth, variance }) => 4 * variance * (usual - base + depth) ** 3);
}

/** Places, with a unit vector for each of their equations. */
export interface Directed extends Places {
  readonly directions: Float64Array;
}

/** The place of each of a block's equations, and its direction's north, east and down. */
export interface Equations extends Places {
  readonly un: Float64Array;
  readonly ue: Float64Array;
  readonly ud: Float64Array;
}

export function equationsOf(at: Directed, { sites, equations, local }: Block): Equations {
  const [north, east, height] = [at.north, at.east, at.height].map((column) =>
    columnOf(local.length, (a) => column[sites[local[a]]]),
  );
  const [un, ue, ud] = [0, 1, 2].map((axis) => columnOf(local.length, (a) => at.directions[3 * equations[a] + axis]));
  return { north, east, height, un, ue, ud };
}

/** The covariance of the field's north, east and down at a place with each equation; and the variance of the last. */
export function covarianceWith(
  crust: Crust,
  { north, east, height, un, ue, ud }: Equations,
  place: Vector3,
): { vectors: Float64Array[]; vertical: number } {
  const strengths = strengthsOf(crust);
  const above = Float64Array.from(crust.layers, ({ depth }) => place[2] + 2 * (depth - crust.heights.base));
  const vectors = [0, 1, 2].map(() => new Float64Array(north.length));
  for (let b = 0; b < north.length; b++) {
    const dn = place[0] - north[b];
    const de = place[1] - east[b];
    const along = un[b] * dn + ue[b] * de;
    for (let j = 0; j < above.length; j++) {
      const h = height[b] + above[j];
      const inverse = 1 / (dn * dn + de * de + h * h);
      const third = strengths[j] * inverse * Math.sqrt(inverse);
      const ofApart = 3 * third * inverse * (along + h * ud[b]);
      vectors[0][b] += third * un[b] - ofApart * dn;
      vectors[1][b] += third * ue[b] - ofApart * de;
      vectors[2][b] += ofApart * h - third * ud[b];
    }
  }
  return { vectors, vertical: sum(strengths.map((strength, j) => (2 * strength) / (place[2] + above[j]) ** 3)) };
}

/** The last block's equations as the kernel takes them. The likelihood asks for one block many times over. */
let packed: { at: Directed; block: Block; rows: Float64Array } | undefined;

/**
 * Adds the field's covariance to the lower triangle of a block's matrix, whose rows are `stride` apart. For directions u and
 * v at places that are Δ apart horizontally, with H = z₁ + z₂ + 2d, r² = Δ² + H², and ₕ and ↓ the horizontal and down parts:
 *   a/r³ (uₕ·vₕ − u↓v↓) − 3a/r⁵ (uₕ·Δ − H u↓)(vₕ·Δ + H v↓)
 */
export function addCrust(crust: Crust, at: Directed, block: Block, matrix: Float64Array, stride: number): void {
  if (packed?.at !== at || packed.block !== block) {
    const { north, east, height, un, ue, ud } = equationsOf(at, block);
    packed = { at, block, rows: new Float64Array(6 * stride) };
    for (const [k, row] of [north, east, height, un, ue, ud].entries()) packed.rows.set(row, k * stride);
  }
  const below = Float64Array.from(crust.layers, ({ depth }) => 2 * (depth - crust.heights.base));
  DENSE.run(
    "addCrust",
    [matrix],
    [packed.rows, block.local, strengthsOf(crust), below],
    stride,
    block.local.length,
    below.length,
  );
}
