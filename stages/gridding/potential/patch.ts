import { columnOf } from "../../../data/columns.js";
import { EARTH_RADIUS } from "../../../data/earth.js";
import { ArrayKernel } from "../../../data/kernels.js";
import { paddedSize, solveLower, solveUpper } from "../../numerics/cholesky.js";
import { dotAt, type Sites } from "./sites.js";

/**
 * Equivalent sources for a few hundred sites.
 *
 * Random sources on a sphere of radius R below the data give the potential at p and q the covariance S^(−1/2), with
 * S = |p − q|² + u(p) u(q) and u(p) = (|p|² − R²) / R. That is the potential of a pole at the image of q in the sphere,
 * so the least-squares field is that of a dipole at the image of each site, exactly harmonic above a curved Earth.
 *
 * For directions a at p and b at q, with Δ = p − q, each layer gives the field the covariance
 *   S^(−3/2) (a·b − 2 (a·p)(b·q) / R²) + 3 S^(−5/2) (a·Δ + u(q) a·p / R)(u(p) b·q / R − b·Δ)
 * A source's field is the same sum, with its moment for b.
 */

export interface SourceLayers {
  /** Metres from the lowest site down to the shallowest layer. */
  readonly depth: number;
  /** The variance of the errors, as a fraction of that of the shallowest layer's field. */
  readonly damping: number;
  /** The variance of each deeper layer's field over that of the one above. */
  readonly growth: number;
}

/** Layers, each this many times as deep as the one above. Together they give the red spectrum of real anomalies. */
const LAYERS = 3;
const DEEPENING = 3;
/** A scalar sensor's errors are smaller than a fluxgate's: variances relative to the damping. */
const RELATIVE_NOISE: readonly number[] = [1, 1, 1, 0.3];

export interface Patch {
  /** The level of each element that no source explains; zero unless it was asked for. */
  readonly constants: readonly number[];
  readonly lowest: number;
  /** The field's vectors, three numbers for each target. */
  fieldAt(targets: Sites): Float64Array;
}

/** It lends room for a tile's matrix: 1,000 equations. */
const KERNEL: ArrayKernel<"setCovariance" | "factor" | "setField"> = new ArrayKernel("patch", 8e6);

/** The layers below one patch. */
interface Spheres {
  readonly lowest: number;
  /** 1 / R, and the factor of each layer's covariance. */
  readonly inverseRadii: Float64Array;
  readonly weights: Float64Array;
  /** u for each layer, at one altitude after another. */
  heightTerms(altitude: Float64Array): Float64Array;
}

function spheresBelow({ count, altitude }: Sites, { depth, growth }: SourceLayers): Spheres {
  const lowest = altitude.reduce((least, value) => Math.min(least, value));
  const depths = columnOf(LAYERS, (j) => Math.min(depth * DEEPENING ** j, EARTH_RADIUS / 3));
  const inverseRadii = depths.map((own) => 1 / (EARTH_RADIUS + lowest - own));
  const heightTerm = (height: number, j: number): number =>
    (height - lowest + depths[j]) * ((EARTH_RADIUS + height) * inverseRadii[j] + 1);
  const usual = altitude.reduce((total, value) => total + value) / count;
  return {
    lowest,
    inverseRadii,
    weights: depths.map((_, j) => growth ** j * heightTerm(usual, j) ** 3),
    heightTerms: (heights) =>
      columnOf(LAYERS * heights.length, (at) => heightTerm(heights[Math.floor(at / LAYERS)], at % LAYERS)),
  };
}

/** A vector at a site: an equation's direction, or a source's moment. */
interface SiteVector {
  readonly site: number;
  readonly vector: Float64Array;
}

/** The kernel's table of `n` columns: rows for the site's place, the vector, their product, and u. The spare columns repeat a place, with no vector. */
function tableOf({ position }: Sites, u: Float64Array, entries: readonly SiteVector[], n: number): Float64Array {
  const table = new Float64Array((7 + LAYERS) * n);
  for (let k = 0; k < n; k++) {
    const { site, vector } = entries[k] ?? { site: 0, vector: new Float64Array(3) };
    for (let i = 0; i < 3; i++) {
      table[i * n + k] = position[3 * site + i];
      table[(3 + i) * n + k] = vector[i];
    }
    table[6 * n + k] = dotAt(vector, 0, position, site);
    for (let j = 0; j < LAYERS; j++) table[(7 + j) * n + k] = u[LAYERS * site + j];
  }
  return table;
}

interface Equation extends SiteVector {
  readonly element: number;
  readonly value: number;
}

/** The equations of site k are first[k] up to first[k + 1]. */
function equationsOf({ count, directions, values }: Sites): { equations: Equation[]; first: Int32Array } {
  const first = new Int32Array(count + 1);
  const equations: Equation[] = [];
  for (let site = 0; site < count; site++) {
    for (let element = 0; element < values.length; element++) {
      const value = values[element][site];
      if (Number.isNaN(value)) continue;
      equations.push({ site, element, value, vector: directions[element].subarray(3 * site, 3 * site + 3) });
    }
    first[site + 1] = equations.length;
  }
  return { equations, first };
}

export function fitPatch(sites: Sites, layers: SourceLayers, withConstants: boolean): Patch {
  const { lowest, inverseRadii, weights, heightTerms } = spheresBelow(sites, layers);
  const u = heightTerms(sites.altitude);
  const { equations, first } = equationsOf(sites);
  const n = paddedSize(equations.length);
  const levelVariance = withConstants ? 30 * weights.reduce((total, _, j) => total + layers.growth ** j, 0) : 0;

  const matrix = KERNEL.lend(0, n * n).fill(0, equations.length * n);
  const elements = columnOf(n, (a) => equations[a]?.element ?? Number.NaN);
  const given = [tableOf(sites, u, equations, n), first, elements, weights, inverseRadii];
  KERNEL.run("setCovariance", [matrix], given, n, sites.count, LAYERS, levelVariance);
  for (let a = 0; a < n; a++)
    matrix[a * n + a] += a < equations.length ? layers.damping * RELATIVE_NOISE[elements[a]] : 1;
  KERNEL.run("factor", [matrix], [], n);
  const strengths = columnOf(equations.length, (a) => equations[a].value);
  solveLower(matrix, n, strengths);
  solveUpper(matrix, n, strengths);

  const moments = Array.from({ length: sites.count }, (_, site) => ({ site, vector: new Float64Array(3) }));
  const constants = [0, 0, 0, 0];
  for (const [a, { site, element, vector }] of equations.entries()) {
    for (let i = 0; i < 3; i++) moments[site].vector[i] += strengths[a] * vector[i];
    constants[element] += levelVariance * strengths[a];
  }
  const width = paddedSize(sites.count);
  const sources = tableOf(sites, u, moments, width);
  return {
    constants,
    lowest,
    fieldAt({ count, position, altitude }: Sites): Float64Array {
      const field = new Float64Array(3 * count);
      const read = [position, heightTerms(altitude), sources, weights, inverseRadii];
      KERNEL.run("setField", [field], read, width, count, LAYERS);
      return field;
    },
  };
}
