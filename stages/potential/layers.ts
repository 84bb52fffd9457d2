import { columnOf, extent } from "../../data/columns.js";
import { DENSE, paddedSize } from "../numerics/cholesky.js";
import { sum } from "../numerics/statistics.js";
import type { Block } from "./blocks.js";
import type { Heights, Places, Sites } from "./sites.js";

/**
 * The crust's potential, as random sources in layers below the survey. A layer that lies d below a base level gives the
 * potential at heights z₁ and z₂ above that level the covariance
 *   a / √(Δx² + Δy² + (z₁ + z₂ + 2d)²)
 * The field's covariance follows by differentiating once at each place. The map is conformal and each place has its own
 * vertical, so the Earth's curvature changes only the longest waves: by 1 part in 80 at 1,000 km.
 */

export interface Layer {
  /** Metres below the base level. */
  readonly depth: number;
  /** Of the vertical field at the usual height, nT². */
  readonly variance: number;
}

export interface Crust {
  readonly heights: Heights;
  readonly layers: readonly Layer[];
}

/** The shallowest layer's Fourier transform has cells of about this share of its depth. */
const CELL_OF_DEPTH = 0.27;
/** Such cells over the survey, and layers, beyond which a step of the solver takes seconds. */
const MOST_CELLS = 600_000;
const MOST_LAYERS = 7;
/** The shallowest layer is at least this share of the line spacing deep, and of the range of heights, which needs more planes. */
const SHALLOWEST = { ofSpacing: 1 / 25, ofHeights: 1 / 6 };
/** The deepest lies at this share of the survey's length. Its waves are longer than the survey. */
const DEEPEST = 1 / 4;

/** The depths that are tried: from what the sites can resolve, or from `wanted`, down to a good part of the survey's size. */
export function layerDepths(sites: Sites, { base, top }: Heights, wanted?: number): number[] {
  const [length, width] = [sites.north, sites.east].map((column) => extent(column)[1] - extent(column)[0]);
  const shallowest = Math.max(
    wanted ?? Math.min(sites.step, sites.spacing / 2),
    SHALLOWEST.ofSpacing * sites.spacing,
    SHALLOWEST.ofHeights * (top - base),
    Math.sqrt((length * width) / MOST_CELLS) / CELL_OF_DEPTH,
  );
  const ratio = Math.max(2, (DEEPEST * Math.max(length, width)) / shallowest);
  const count = Math.min(MOST_LAYERS, Math.ceil(Math.log2(ratio)) + 1);
  return Array.from({ length: count }, (_, k) => shallowest * ratio ** (k / (count - 1)));
}

/** The a of each layer. */
export function strengthsOf({ heights: { base, usual }, layers }: Crust): Float64Array {
  return Float64Array.from(layers, ({ depth, variance }) => 4 * variance * (usual - base + depth) ** 3);
}

/** The same sources, with their depths and variances counted from other heights. */
export function seenFrom(crust: Crust, heights: Heights): Layer[] {
  const { base, usual } = crust.heights;
  return crust.layers.map(({ depth, variance }) => ({
    depth: depth + heights.base - base,
    variance: variance * ((usual - base + depth) / (heights.usual - base + depth)) ** 3,
  }));
}

/** Metres above the ellipsoid below which the potential means nothing: halfway down to its shallowest sources. */
export function lowestHeight({ heights, layers }: Crust): number {
  return layers.length > 0 ? heights.base - extent(layers.map(({ depth }) => depth))[0] / 2 : Number.NEGATIVE_INFINITY;
}

/**
 * Half the mean square change of the vertical field over a distance Δ at the usual height, nT². With H twice a layer's depth
 * below that, its correlation is H³ (H² − Δ²/2) / (H² + Δ²)^(5/2).
 */
export function semivariance({ heights: { base, usual }, layers }: Crust, distance: number): number {
  return sum(
    layers.map(({ depth, variance }) => {
      const squared = (distance / (2 * (usual - base + depth))) ** 2;
      return variance * (1 - (1 - squared / 2) / (1 + squared) ** 2.5);
    }),
  );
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

/** The variance of the vertical field at a height. */
export function verticalVariance({ heights: { base, usual }, layers }: Crust, height: number): number {
  return sum(layers.map(({ depth, variance }) => variance * ((usual - base + depth) / (height - base + depth)) ** 3));
}

function pack({ north, east, height, un, ue, ud }: Equations, stride: number): Float64Array {
  const rows = new Float64Array(6 * stride);
  for (const [k, row] of [north, east, height, un, ue, ud].entries()) rows.set(row, k * stride);
  return rows;
}

function addBetween(
  crust: Crust,
  own: Float64Array,
  local: Int32Array,
  others: Float64Array,
  matrix: Float64Array,
): void {
  const below = Float64Array.from(crust.layers, ({ depth }) => 2 * (depth - crust.heights.base));
  const sizes = [own.length / 6, others.length / 6, local.length, below.length, Number(own === others)];
  DENSE.run("addCrust", [matrix], [own, others, local, strengthsOf(crust), below], ...sizes);
}

/**
 * The covariance of each of some wanted parts of the field with each equation, as rows that are `stride` apart. Rows of zeros
 * make their count a multiple of four. Those that follow each other with one number in `local` are at one place.
 */
export function covarianceWith(
  crust: Crust,
  wanted: Equations,
  local: Int32Array,
  equations: Equations,
  stride: number,
): Float64Array {
  const rows = new Float64Array(paddedSize(local.length) * stride);
  addBetween(crust, pack(wanted, local.length), local, pack(equations, stride), rows);
  return rows;
}

/** The last block's equations as the kernel takes them. The likelihood asks for one block many times over. */
let packed: { at: Directed; block: Block; rows: Float64Array } | undefined;

/**
 * Adds the field's covariance to the lower triangle of a block's matrix, whose rows are `stride` apart. For directions u and
 * v at places that are Δ apart horizontally, with H = z₁ + z₂ + 2d, r² = Δ² + H², and ₕ and ↓ the horizontal and down parts:
 *   a/r³ (uₕ·vₕ − u↓v↓) − 3a/r⁵ (uₕ·Δ − H u↓)(vₕ·Δ + H v↓)
 */
export function addCrust(crust: Crust, at: Directed, block: Block, matrix: Float64Array, stride: number): void {
  if (packed?.at !== at || packed.block !== block) packed = { at, block, rows: pack(equationsOf(at, block), stride) };
  addBetween(crust, packed.rows, block.local, packed.rows, matrix);
}
