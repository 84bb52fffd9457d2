import { columnOf, groupBy, take } from "../../data/columns.js";
import { DENSE } from "../numerics/cholesky.js";
import type { Block } from "./blocks.js";
import { constantsOf, type ErrorTerm, type Loading, loadingOf } from "./errors.js";
import type { Sites } from "./sites.js";

/** The errors' covariance among the equations of one block, as a matrix. */

/** Memories beyond which two values of a series are unrelated, to the last digit. */
const FORGOTTEN = 32;

/**
 * Adds variance × exp(−|Δage|) for the pairs within a group. That is exp(−later) × exp(earlier), which saves an exponential
 * for each pair. Ages are counted within eras, so that neither factor overflows.
 */
function addDecays(ages: Float64Array, group: Float64Array, variance: number, pairs: Float64Array): void {
  const count = ages.length;
  const eras = columnOf(count, (p) => Math.floor(ages[p] / FORGOTTEN));
  const rising = columnOf(count, (p) => Math.exp(ages[p] - FORGOTTEN * eras[p]));
  const falling = columnOf(count, (p) => variance / rising[p]);
  DENSE.run("addDecays", [pairs], [group, ages, eras, rising, falling], count, Math.exp(-FORGOTTEN));
}

/** Adds a lasting term's covariance between each pair of a block's sites to the lower triangle of `pairs`. */
function addPairs(sites: Sites, members: Int32Array, term: ErrorTerm, pairs: Float64Array): void {
  const { persistence, variance } = term;
  const count = members.length;
  if (typeof persistence === "number") {
    const ages = take(sites.time, members).map((time) => time / persistence);
    addDecays(ages, take(sites.flight, members), variance, pairs);
    return;
  }
  const { group, features } = constantsOf(sites, term, members);
  for (const feature of features) DENSE.run("addShared", [pairs], [group, feature], count, variance);
}

/** Below this, a factor is the rounding of a zero. */
const ROUNDING = 1e-9;

/** Each equation's factors for a source's series, as three rows that are `stride` apart. Undefined if it enters none. */
function factorsOf({ series, factorOf }: Loading, { equations }: Block, stride: number): Float64Array | undefined {
  const factors = new Float64Array(3 * stride);
  let isEntered = false;
  for (let k = 0; k < series; k++) {
    for (let a = 0; a < equations.length; a++) {
      const factor = factorOf(equations[a], k);
      if (Math.abs(factor) <= ROUNDING) continue;
      factors[k * stride + a] = factor;
      isEntered = true;
    }
  }
  return isEntered ? factors : undefined;
}

/** What is white joins only the equations of one site. */
function addWhite(
  { local }: Block,
  factors: Float64Array,
  variance: number,
  matrix: Float64Array,
  stride: number,
): void {
  for (let a = 0; a < local.length; a++)
    for (let b = a; b >= 0 && local[b] === local[a]; b--)
      for (let k = 0; k < 3; k++)
        matrix[a * stride + b] += variance * factors[k * stride + a] * factors[k * stride + b];
}

/** Adds the terms' covariance to the lower triangle of a block's matrix, whose rows are `stride` apart. It spoils the rest. */
export function addErrors(
  terms: readonly ErrorTerm[],
  sites: Sites,
  block: Block,
  matrix: Float64Array,
  stride: number,
): void {
  const count = block.sites.length;
  for (const [source, own] of groupBy(terms, (term) => term.source)) {
    const factors = factorsOf(loadingOf(sites, source), block, stride);
    if (!factors) continue;
    const lasting = own.filter(({ persistence }) => persistence !== "white");
    for (const { persistence, variance } of own)
      if (persistence === "white") addWhite(block, factors, variance, matrix, stride);
    if (lasting.length === 0) continue;
    const space = DENSE.lend(3, stride + count * count).fill(0);
    const [room, pairs] = [space.subarray(0, stride), space.subarray(stride)];
    for (const term of lasting) addPairs(sites, block.sites, term, pairs);
    DENSE.run("addEntered", [matrix], [pairs, block.local, factors, room], stride, block.local.length, count);
  }
}
