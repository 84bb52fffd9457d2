import { knownOr, take } from "../../data/columns.js";
import {
  DENSE,
  factorDense,
  lastRowsOfInverse,
  paddedSize,
  rowsTimes,
  solveLower,
  sumOfRows,
} from "../numerics/cholesky.js";
import { dotProduct } from "../numerics/least-squares.js";
import { type Sharing, UNSHARED } from "../sharing.js";
import { addErrors } from "./block-errors.js";
import type { Block, BlockSize } from "./blocks.js";
import { blocksOf } from "./blocks.js";
import type { ErrorSource, ErrorTerm } from "./errors.js";
import { isSubtracted } from "./errors.js";
import type { ExactConstants } from "./exact-constants.js";
import { chooseConstants, factorConstants, takeOutConstants } from "./exact-constants.js";
import type { Crust } from "./layers.js";
import { addCrust } from "./layers.js";
import type { Sites } from "./sites.js";

/** One linear Gaussian model of all the data: observation = the potential's gradient + the errors + white noise. */

export interface CovarianceModel extends Crust {
  readonly errors: readonly ErrorTerm[];
  /** More white variance (nT²) for each equation whose field is too sharp for the potential. */
  readonly unfit?: Float64Array;
  /** No outlier is gross. Then the rough parts of the survey count in full when the variances are sought again. */
  readonly isEven?: boolean;
}

/** The model of data from which the instruments' errors have been subtracted. */
export function withoutInstruments({ heights, layers, errors }: CovarianceModel): CovarianceModel {
  return { heights, layers, errors: errors.filter((term) => !isSubtracted(term)) };
}

/** The variance of the white noise across the main field or along it; NaN if there is none. */
export function whiteOf({ errors }: CovarianceModel, source: ErrorSource): number {
  return errors.find((term) => term.source === source && term.persistence === "white")?.variance ?? Number.NaN;
}

/** The model with another variance for the white noise along the main field. That across it is then no less. */
export function withWhite(model: CovarianceModel, variance: number): CovarianceModel {
  const errors = model.errors.map((term) =>
    term.persistence === "white"
      ? { ...term, variance: term.source === "along" ? variance : Math.max(variance, term.variance) }
      : term,
  );
  return { ...model, errors };
}

/** A block's covariance as L Lᵀ. The rows of L are `stride` apart. */
export interface BlockFactor {
  readonly lower: Float64Array;
  readonly stride: number;
  /** The block's values times L⁻¹: each equation's misfit, given those before it, in its standard deviations. */
  readonly whitened: Float64Array;
}

/** The factor lasts until the next call. */
export function factorBlock(model: CovarianceModel, sites: Sites, block: Block): BlockFactor {
  const { equations } = block;
  const stride = paddedSize(equations.length);
  const lower = DENSE.lend(0, stride * stride).fill(0);
  addCrust(model, sites, block, lower, stride);
  addErrors(model.errors, sites, block, lower, stride);
  for (let a = 0; a < stride; a++)
    lower[a * stride + a] += a < equations.length ? (model.unfit?.[equations[a]] ?? 0) : 1;
  factorDense(lower, stride);
  const whitened = take(sites.values, equations);
  solveLower(lower, stride, whitened);
  return { lower, stride, whitened };
}

/** The rows of L⁻¹ that belong to a block's own equations, one after another. With U = their transpose, C⁻¹ ≈ Σ U Uᵀ. */
export function ownRows({ equations, given }: Block, { lower, stride }: BlockFactor): Float64Array {
  return lastRowsOfInverse(lower, stride, given, equations.length);
}

/** An approximation of the inverse of the data's covariance. Its rows lie in memory that its threads share. */
export interface ApproximateInverse {
  readonly blocks: readonly Block[];
  /** Each block's, padded with zeros to a multiple of four, from its place in `starts`. */
  readonly rows: Float32Array;
  readonly starts: readonly number[];
  /** Those that the blocks leave out. */
  readonly constants?: ExactConstants;
}

function rowsOf({ rows, starts }: ApproximateInverse, block: number): Float32Array {
  return rows.subarray(starts[block], starts[block + 1]);
}

/** Writes each of some blocks' rows into its part of the shared memory. */
export function setOwnRows(
  { model, sites }: { readonly model: CovarianceModel; readonly sites: Sites },
  parts: readonly { readonly block: Block; readonly rows: Float32Array }[],
): void {
  for (const { block, rows } of parts) rows.set(ownRows(block, factorBlock(model, sites, block)));
}

/** The blocks in one call on a thread: about a twentieth of a second's work. */
const BLOCKS_AT_ONCE = 32;

/** Follows a change of the model, which may touch only some sites. */
export async function updateInverse(
  inverse: ApproximateInverse,
  model: CovarianceModel,
  sites: Sites,
  threads: Sharing,
  isChanged: (site: number) => boolean = () => true,
): Promise<void> {
  const changed = inverse.blocks.flatMap((block, k) =>
    block.sites.some(isChanged) ? [{ block, rows: rowsOf(inverse, k) }] : [],
  );
  const calls = Array.from({ length: Math.ceil(changed.length / BLOCKS_AT_ONCE) }, (_, k) =>
    changed.slice(k * BLOCKS_AT_ONCE, (k + 1) * BLOCKS_AT_ONCE),
  );
  // What threads have been given must not change, and `unfit` does while the outliers are sought.
  await threads.callEach(setOwnRows, { model: { ...model, unfit: model.unfit?.slice() }, sites }, calls);
}

/**
 * Equations in the blocks, which take 1 kB for each equation. Smaller ones need hardly more steps, but the solver's tolerance
 * is in this inverse's measure, and they would stop it before the long waves have settled.
 */
const INVERSE_BLOCK: BlockSize = { own: 45, given: 195 };

function emptyInverse(sites: Sites, threads: Sharing): ApproximateInverse {
  const blocks = blocksOf(sites, INVERSE_BLOCK);
  const starts = [0];
  for (const [k, { equations, given }] of blocks.entries())
    starts.push(starts[k] + paddedSize(equations.length - given) * equations.length);
  // The collector does not count shared memory, and would be slow to free it.
  const Memory = threads === UNSHARED ? ArrayBuffer : SharedArrayBuffer;
  return { blocks, starts, rows: new Float32Array(new Memory(4 * starts[blocks.length])) };
}

/** It may take over the blocks and the memory of one for the same equations, which is then spent. */
export async function approximateInverse(
  model: CovarianceModel,
  sites: Sites,
  threads: Sharing,
  spent: ApproximateInverse = emptyInverse(sites, threads),
): Promise<ApproximateInverse> {
  const inverse = { ...spent, constants: undefined };
  await updateInverse(inverse, model, sites, threads);
  return inverse;
}

/**
 * The same with the instruments' constants taken in exactly. It serves only this very model and these very sites: with equations
 * that have been made again, however like these, the solver would stop far too soon.
 */
export async function closerInverse(
  model: CovarianceModel,
  sites: Sites,
  threads: Sharing,
  spent?: ApproximateInverse,
): Promise<ApproximateInverse> {
  const chosen = chooseConstants(sites, model.errors);
  const errors = model.errors.filter((term) => !chosen.terms.includes(term));
  const inverse = await approximateInverse({ ...model, errors }, sites, threads, spent);
  if (chosen.count === 0) return inverse;
  return { ...inverse, constants: factorConstants(chosen, inverse.blocks, (block) => rowsOf(inverse, block)) };
}

/** Sets `result` to the inverse times `vector`. */
export function inverseTimes(inverse: ApproximateInverse, vector: Float64Array, result: Float64Array): void {
  const whitened = inverse.blocks.map(({ equations }, k) => {
    const own = DENSE.lend(1, equations.length);
    for (let a = 0; a < own.length; a++) own[a] = vector[equations[a]];
    return rowsTimes(rowsOf(inverse, k), own).slice();
  });
  if (inverse.constants) takeOutConstants(inverse.constants, whitened);
  result.fill(0);
  for (const [k, { equations }] of inverse.blocks.entries()) {
    const sums = sumOfRows(rowsOf(inverse, k), whitened[k]);
    for (let a = 0; a < sums.length; a++) result[equations[a]] += sums[a];
  }
}

/** ΦᵀC⁻¹Φ and ΦᵀC⁻¹y, for some columns Φ and the sites' values y: generalised least squares. */
export function normalEquations(
  columns: readonly Float64Array[],
  { values }: Sites,
  inverse: ApproximateInverse,
): { normal: number[][]; right: number[] } {
  const known = values.map((value) => knownOr(value, 0));
  const weighted = new Float64Array(values.length);
  const rows = columns.map((own) => {
    inverseTimes(inverse, own, weighted);
    return [known, ...columns].map((column) => dotProduct(weighted, column));
  });
  return { normal: rows.map((row) => row.slice(1)), right: rows.map(([first]) => first) };
}

export function setDiagonal(inverse: ApproximateInverse, result: Float64Array): void {
  result.fill(0);
  for (const [k, { equations }] of inverse.blocks.entries()) {
    const rows = rowsOf(inverse, k);
    const count = equations.length;
    for (let a = 0; a < count; a++) {
      let squares = 0;
      for (let at = a; at < rows.length; at += count) squares += rows[at] * rows[at];
      result[equations[a]] += squares;
    }
  }
}
