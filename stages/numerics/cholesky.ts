import { ArrayKernel } from "../../data/kernels.js";

/** Sizes are rounded up to this, so that the factorisation can work on four rows at once. */
export function paddedSize(size: number): number {
  return (size + 3) & ~3;
}

/** Its slots: 0 for a factor, 1 and 2 for other matrices, 3 for pairs of sites. The functions here use up 2. */
export const DENSE: ArrayKernel<
  | "factor"
  | "solveRows"
  | "inverseRows"
  | "outerSum"
  | "probe"
  | "rowsTimes"
  | "addRows"
  | "addCrust"
  | "addShared"
  | "addDecays"
  | "addEntered"
> = new ArrayKernel("dense");

/**
 * Overwrites the lower triangle (row-major) of a positive-definite matrix of `n` rows, a multiple of four, with its factor
 * L. It is many times faster than ml-matrix at hundreds of unknowns.
 */
export function factorDense(a: Float64Array, n: number): void {
  DENSE.run("factor", [a.subarray(0, n * n)], [], n);
}

/** Overwrites each of some rows of `n` numbers with L⁻¹ times it. Their count is a multiple of four. */
export function solveRows(a: Float64Array, n: number, rows: Float64Array): void {
  DENSE.run("solveRows", [rows], [a.subarray(0, n * n)], n, rows.length / n);
}

/** Overwrites `values` with L⁻¹ times them. They may be fewer than L's rows. */
export function solveLower(a: Float64Array, n: number, values: Float64Array): void {
  for (let i = 0; i < values.length; i++) {
    let rest = values[i];
    for (let k = 0; k < i; k++) rest -= a[i * n + k] * values[k];
    values[i] = rest / a[i * n + i];
  }
}

/** The same for the transpose of L. */
export function solveUpper(a: Float64Array, n: number, values: Float64Array): void {
  for (let i = values.length - 1; i >= 0; i--) {
    values[i] /= a[i * n + i];
    for (let k = 0; k < i; k++) values[k] -= a[i * n + k] * values[i];
  }
}

/** Rows [first, end) of L⁻¹, one after another, each of `end` columns. */
export function lastRowsOfInverse(a: Float64Array, n: number, first: number, end: number): Float64Array {
  const rows = new Float64Array((end - first) * end);
  const room = DENSE.lend(2, (n + 4) * n);
  DENSE.run(
    "inverseRows",
    [rows],
    [a.subarray(0, n * n), room.subarray(0, n * n), room.subarray(n * n)],
    n,
    first,
    end,
  );
  return rows;
}

/** Sets the lower triangle of a matrix, whose rows are `n` apart, to Σ row × rowᵀ over rows of `count` columns. */
export function setOuterSum(rows: Float64Array, count: number, matrix: Float64Array, n: number): void {
  const many = rows.length / count;
  const width = many + (many % 2);
  const columns = DENSE.lend(2, n * width).fill(0);
  for (let r = 0; r < many; r++) for (let i = 0; i < count; i++) columns[i * width + r] = rows[r * count + i];
  DENSE.run("outerSum", [matrix], [columns], n, width);
}

/** For a symmetric matrix's lower triangle: its product with two vectors, and the sum of its cells times those of `weights`. */
export function probe(
  matrix: Float64Array,
  weights: Float64Array,
  n: number,
  u: Float64Array,
  v: Float64Array,
): { ofU: Float64Array; ofV: Float64Array; trace: number } {
  const [ofU, ofV] = [new Float64Array(u.length), new Float64Array(u.length)];
  return { ofU, ofV, trace: DENSE.run("probe", [ofU, ofV], [matrix, weights, u, v], n, u.length) };
}

/** Each of some rows of the vector's length, times it. Their count is a multiple of four. It lasts until the next call. */
export function rowsTimes(rows: Float32Array, vector: Float64Array): Float64Array {
  const products = DENSE.lend(2, rows.length / vector.length);
  DENSE.run("rowsTimes", [products], [rows, vector], vector.length, products.length);
  return products;
}

/** Σ row × its weight, for such rows. It lasts until the next call. */
export function sumOfRows(rows: Float32Array, weights: Float64Array): Float64Array {
  const sums = DENSE.lend(2, rows.length / weights.length).fill(0);
  DENSE.run("addRows", [sums], [rows, weights], sums.length, weights.length);
  return sums;
}
