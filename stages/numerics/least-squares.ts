import { loadPackage } from "../../data/packages.js";

/** ml-matrix, loaded at first use. */
export function matrices(): typeof import("ml-matrix") {
  return loadPackage("ml-matrix");
}

export interface LinearFit {
  readonly coefficients: number[];
  /** The covariance of the coefficients for data of unit variance. */
  readonly cofactors: number[][];
  readonly errors: number[];
  readonly sumOfSquares: number;
  readonly freedom: number;
  /** The standard deviation of the data about the fit. */
  readonly scatter: number;
  /** Of the design with its columns scaled to one length: huge if they are collinear. */
  readonly condition: number;
}

/** Singular values below this fraction of the greatest are rounding error. */
const RANK_TOLERANCE = 1e-11;

function addAt(target: number[], places: readonly number[], values: readonly number[], scale: number): void {
  for (let k = 0; k < places.length; k++) target[places[k]] += scale * values[k];
}

/**
 * Least squares of any number of rows in constant memory. Rows are folded into a triangle by Householder reflections
 * as they come, so the condition number is never squared; the triangle is then solved by SVD.
 */
export class LeastSquares {
  /** The sum of the rows' weights in count: how many were added. */
  rows: number = 0;
  private readonly width: number;
  /** Row-major, with the data as the last column. */
  private readonly triangle: Float64Array;
  /** Column-major rows that wait to be folded in. */
  private readonly pending: Float64Array;
  private waiting: number = 0;
  private static readonly BATCH: number = 128;

  constructor(readonly unknowns: number) {
    this.width = unknowns + 1;
    this.triangle = new Float64Array(this.width * this.width);
    this.pending = new Float64Array(this.width * LeastSquares.BATCH);
  }

  /** Adds the equation `row · coefficients = value`. `weight` is one over its variance. */
  add(row: ArrayLike<number>, value: number, weight: number = 1): void {
    const scale = Math.sqrt(weight);
    const { pending, unknowns, waiting } = this;
    for (let j = 0; j < unknowns; j++) pending[j * LeastSquares.BATCH + waiting] = row[j] * scale;
    pending[unknowns * LeastSquares.BATCH + waiting] = value * scale;
    this.rows++;
    if (++this.waiting === LeastSquares.BATCH) this.fold();
  }

  private fold(): void {
    const { triangle, pending, width, waiting } = this;
    for (let k = 0; k < width; k++) {
      const column = k * LeastSquares.BATCH;
      let squares = 0;
      for (let i = 0; i < waiting; i++) squares += pending[column + i] * pending[column + i];
      if (squares === 0) continue;
      const top = triangle[k * width + k];
      const norm = (top > 0 ? -1 : 1) * Math.sqrt(top * top + squares);
      const head = top - norm;
      const factor = 2 / (head * head + squares);
      triangle[k * width + k] = norm;
      for (let j = k + 1; j < width; j++) {
        const other = j * LeastSquares.BATCH;
        let product = head * triangle[k * width + j];
        for (let i = 0; i < waiting; i++) product += pending[column + i] * pending[other + i];
        product *= factor;
        triangle[k * width + j] -= product * head;
        for (let i = 0; i < waiting; i++) pending[other + i] -= product * pending[column + i];
      }
    }
    this.waiting = 0;
  }

  /** Equations that have the same least-squares solution as all that were added: [...row, value]. */
  reduced(): number[][] {
    this.fold();
    const rows = Array.from({ length: this.width }, (): number[] => []);
    for (let at = 0; at < this.triangle.length; at++) rows[Math.floor(at / this.width)].push(this.triangle[at]);
    return rows;
  }

  /** Adds all the equations of another system. */
  merge(other: LeastSquares): void {
    const before = this.rows;
    other.fold();
    for (let start = 0; start < other.triangle.length; start += this.width)
      this.add(other.triangle.subarray(start), other.triangle[start + this.unknowns]);
    this.rows = before + other.rows;
  }

  /** The sum of squared misfits that these coefficients leave. */
  misfitOf(coefficients: readonly number[]): number {
    const misfit = (row: number[]): number =>
      coefficients.reduce((rest, value, j) => rest - value * row[j], row[this.unknowns]);
    return this.reduced().reduce((total, row) => total + misfit(row) ** 2, 0);
  }

  /** Solves for the unknowns listed in `columns` (default all); the others are held at zero. */
  solve(columns: readonly number[] = Array.from({ length: this.unknowns }, (_, j) => j)): LinearFit {
    const { Matrix, SingularValueDecomposition } = matrices();
    const reduced = this.reduced();
    const coefficients: number[] = new Array(this.unknowns).fill(0);
    const cofactors = coefficients.map(() => [...coefficients]);
    let rank = 0;
    let condition = 1;
    if (!reduced.every((row) => row.every(Number.isFinite)))
      throw new Error("A least-squares system holds a value that is not finite.");
    if (columns.length > 0) {
      const lengths = columns.map((j) => Math.hypot(...reduced.map((row) => row[j])) || 1);
      const svd = new SingularValueDecomposition(
        new Matrix(reduced.map((row) => columns.map((j, k) => row[j] / lengths[k]))),
      );
      const left = svd.leftSingularVectors;
      const right = svd.rightSingularVectors;
      const singular = svd.diagonal;
      condition = singular[0] / singular[columns.length - 1];
      for (; rank < columns.length && singular[rank] > RANK_TOLERANCE * singular[0]; rank++) {
        const projection = reduced.reduce((total, row, i) => total + left.get(i, rank) * row[this.unknowns], 0);
        const direction = columns.map((_, k) => right.get(k, rank) / (lengths[k] * singular[rank]));
        addAt(coefficients, columns, direction, projection);
        for (let k = 0; k < columns.length; k++) addAt(cofactors[columns[k]], columns, direction, direction[k]);
      }
    }
    const sumOfSquares = this.misfitOf(coefficients);
    const freedom = this.rows - rank;
    const scatter = freedom > 0 ? Math.sqrt(sumOfSquares / freedom) : Number.NaN;
    const errors = cofactors.map((row, j) => scatter * Math.sqrt(row[j]));
    return {
      coefficients,
      cofactors,
      errors,
      sumOfSquares,
      freedom,
      scatter,
      condition: Number.isNaN(condition) ? Number.POSITIVE_INFINITY : condition,
    };
  }
}

/** Fits `rows · coefficients = values`. */
export function fitLinear(
  rows: readonly (readonly number[])[],
  values: readonly number[],
  weights?: readonly number[],
): LinearFit {
  const system = new LeastSquares(rows[0].length);
  for (const [i, row] of rows.entries()) system.add(row, values[i], weights?.[i]);
  return system.solve();
}

export function dotProduct(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** gᵀ C g: the variance of a linear function g of coefficients with covariance C. */
export function propagate(covariance: readonly (readonly number[])[], gradient: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < gradient.length; i++)
    if (gradient[i] !== 0) total += gradient[i] * dotProduct(gradient, covariance[i]);
  return Math.max(0, total);
}

/**
 * Gauss-Newton from `start`. `misfits` returns what is to be made small; it is differentiated numerically with the
 * given `steps`. The result's coefficients are the parameters themselves.
 */
export function fitNonlinear(
  misfits: (parameters: readonly number[]) => number[],
  start: readonly number[],
  steps: readonly number[],
): LinearFit {
  let parameters = [...start];
  const squares = (values: readonly number[]): number => dotProduct(values, values);
  for (let iteration = 0; ; iteration++) {
    const current = misfits(parameters);
    const slopes = steps.map((step, j) => {
      const [up, down] = [step, -step].map((change) => misfits(parameters.with(j, parameters[j] + change)));
      return up.map((value, i) => (down[i] - value) / (2 * step));
    });
    const fit = fitLinear(
      current.map((_, i) => slopes.map((column) => column[i])),
      current,
    );
    const moved = (length: number): number[] => parameters.map((value, j) => value + length * fit.coefficients[j]);
    let length = 1;
    while (length > 1e-3 && !(squares(misfits(moved(length))) <= squares(current))) length /= 2;
    if (length > 1e-3) parameters = moved(length);
    const settled = fit.coefficients.every((change, j) => Math.abs(change) < 1e-4 * steps[j]);
    if (settled || length <= 1e-3 || iteration === 60) return { ...fit, coefficients: parameters };
  }
}
