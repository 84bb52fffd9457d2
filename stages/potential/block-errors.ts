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

/** The equations of a block that a source enters: each one's row, its site's place, and its factors for up to three series. */
interface Entered {
  readonly rows: Int32Array;
  readonly places: Int32Array;
  readonly factors: Float64Array;
}

function enteredBy({ series, factorOf }: Loading, { equations, local }: Block): Entered {
  const [rows, places, factors] = [
    new Int32Array(local.length),
    new Int32Array(local.length),
    new Float64Array(3 * local.length),
  ];
  let count = 0;
  for (let a = 0; a < local.length; a++) {
    let size = 0;
    for (let k = 0; k < series; k++) {
      factors[3 * count + k] = factorOf(equations[a], k);
      size += Math.abs(factors[3 * count + k]);
    }
    rows[count] = a;
    places[count] = local[a];
    if (size > ROUNDING) count++;
  }
  return { rows: rows.subarray(0, count), places, factors };
}

function addEntered(
  { rows, places, factors }: Entered,
  pairs: Float64Array,
  count: number,
  matrix: Float64Array,
  stride: number,
): void {
  DENSE.run("addEntered", [matrix], [pairs, rows, places, factors], stride, rows.length, count);
}

/** What is white joins only the equations of one site. */
function addWhite({ rows, places, factors }: Entered, variance: number, matrix: Float64Array, stride: number): void {
  for (let i = 0; i < rows.length; i++)
    for (let j = i; j >= 0 && places[j] === places[i]; j--)
      for (let k = 0; k < 3; k++)
        matrix[rows[i] * stride + rows[j]] += variance * factors[3 * i + k] * factors[3 * j + k];
}

/** Adds the terms' covariance to the lower triangle of a block's matrix, whose rows are `stride` apart. */
export function addErrors(
  terms: readonly ErrorTerm[],
  sites: Sites,
  block: Block,
  matrix: Float64Array,
  stride: number,
): void {
  const count = block.sites.length;
  for (const [source, own] of groupBy(terms, (term) => term.source)) {
    const entered = enteredBy(loadingOf(sites, source), block);
    if (entered.rows.length === 0) continue;
    const lasting = own.filter(({ persistence }) => persistence !== "white");
    for (const { persistence, variance } of own)
      if (persistence === "white") addWhite(entered, variance, matrix, stride);
    if (lasting.length === 0) continue;
    const pairs = DENSE.lend(3, count * count).fill(0);
    for (const term of lasting) addPairs(sites, block.sites, term, pairs);
    addEntered(entered, pairs, count, matrix, stride);
  }
}
