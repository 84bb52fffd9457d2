import { columnOf, extent, rowsFrom } from "../../data/columns.js";
import { DENSE, factorDense, paddedSize, rowsTimes, solveLower, solveUpper, sumOfRows } from "../numerics/cholesky.js";
import type { Block } from "./blocks.js";
import { SLOTS } from "./equations.js";
import type { ErrorTerm } from "./errors.js";
import { constantsOf, isSubtracted, loadingOf } from "./errors.js";
import type { Sites } from "./sites.js";

/**
 * A constant of a line or of a whole survey is known far better from all the data than from any block, so blocks that hold it
 * slow the solver two to six times. It is taken in exactly instead, by Woodbury's identity. Let RᵀR be the blocks' inverse of the
 * rest of the covariance, Φ what a standard deviation of each constant puts into the equations, and W = RΦ:
 *   ((RᵀR)⁻¹ + ΦΦᵀ)⁻¹ = Rᵀ (I − W (I + WᵀW)⁻¹ Wᵀ) R
 */

/** Columns of Φ that differ only in the group of sites that they cover. In an equation they hold factor × feature. */
interface Family {
  /** For each equation. */
  readonly factors: Float64Array;
  /** For each site: the feature, and the number of its column. */
  readonly feature: Float64Array;
  readonly column: Int32Array;
}

/** A block's part of W: the numbers of the columns that it meets, and those columns, one after another. */
interface Part {
  readonly numbers: readonly number[];
  readonly columns: Float32Array;
}

export interface ExactConstants {
  readonly parts: readonly Part[];
  /** The factor of I + WᵀW, with `size` rows. */
  readonly lower: Float64Array;
  readonly size: number;
}

/** Their matrix then takes 18 MB and a fraction of a second. Lines that are more than this are short, and a block holds much of one. */
const MOST_CONSTANTS = 1500;

/** The instruments' constants that are taken in exactly, and how many they are. Those of the whole survey come first. */
export function chooseConstants(
  sites: Sites,
  errors: readonly ErrorTerm[],
): { terms: ErrorTerm[]; families: Family[]; count: number } {
  const [terms, families]: [ErrorTerm[], Family[]] = [[], []];
  const candidates = errors
    .filter((term) => isSubtracted(term) && typeof term.persistence === "string")
    .map((term) => ({ term, ...constantsOf(sites, term, rowsFrom(0, sites.count)) }))
    .map((own) => ({ ...own, groups: extent(own.group)[1] + 1 }))
    .sort((a, b) => a.groups - b.groups);
  let count = 0;
  for (const { term, group, features, groups } of candidates) {
    const { series, factorOf } = loadingOf(sites, term.source);
    if (count + series * features.length * groups > MOST_CONSTANTS) continue;
    terms.push(term);
    for (let k = 0; k < series; k++) {
      const factors = columnOf(SLOTS * sites.count, (equation) => Math.sqrt(term.variance) * factorOf(equation, k));
      for (const feature of features) {
        families.push({ factors, feature, column: Int32Array.from(group).map((own) => count + own) });
        count += groups;
      }
    }
  }
  return { terms, families, count };
}

/** `rows` are the block's of R. */
function partOf(families: readonly Family[], { equations, local, sites }: Block, rows: Float32Array): Part {
  const met = families.flatMap((family) =>
    [...new Set(sites.map((site) => family.column[site]))].map((number) => ({ family, number })),
  );
  const length = rows.length / equations.length;
  const columns = new Float32Array(paddedSize(met.length) * length);
  const entries = new Float64Array(equations.length);
  for (const [j, { family, number }] of met.entries()) {
    const { factors, feature, column } = family;
    for (let a = 0; a < entries.length; a++) {
      const site = sites[local[a]];
      entries[a] = column[site] === number ? factors[equations[a]] * feature[site] : 0;
    }
    columns.set(rowsTimes(rows, entries), j * length);
  }
  return { numbers: met.map(({ number }) => number), columns };
}

export function factorConstants(
  { families, count }: ReturnType<typeof chooseConstants>,
  blocks: readonly Block[],
  rowsOf: (block: number) => Float32Array,
): ExactConstants {
  const parts = blocks.map((block, k) => partOf(families, block, rowsOf(k)));
  const size = paddedSize(count);
  const lower = new Float64Array(size * size);
  for (let i = 0; i < size; i++) lower[i * size + i] = 1;
  for (const { numbers, columns } of parts) {
    const length = columns.length / paddedSize(numbers.length);
    for (const [i, number] of numbers.entries()) {
      const products = rowsTimes(columns, new Float64Array(columns.subarray(i * length, (i + 1) * length)));
      for (let j = 0; j < numbers.length; j++) lower[number * size + numbers[j]] += products[j];
    }
  }
  factorDense(lower, size);
  return { parts, lower, size };
}

/** Takes from each block's part of R y what the likeliest constants put into it. */
export function takeOutConstants({ parts, lower, size }: ExactConstants, whitened: readonly Float64Array[]): void {
  const constants = new Float64Array(size);
  for (const [k, { numbers, columns }] of parts.entries()) {
    const products = rowsTimes(columns, whitened[k]);
    for (let j = 0; j < numbers.length; j++) constants[numbers[j]] += products[j];
  }
  solveLower(lower, size, constants);
  solveUpper(lower, size, constants);
  for (const [k, { numbers, columns }] of parts.entries()) {
    const own = DENSE.lend(1, paddedSize(numbers.length)).fill(0);
    for (let j = 0; j < numbers.length; j++) own[j] = constants[numbers[j]];
    const effect = sumOfRows(columns, own);
    for (let row = 0; row < effect.length; row++) whitened[k][row] -= effect[row];
  }
}
