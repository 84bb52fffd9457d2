import { columnOf, extent } from "../../data/columns.js";
import { minimize } from "../numerics/minimize.js";
import { SparsePattern } from "../numerics/sparse.js";
import { median, robustDeviation, sum } from "../numerics/statistics.js";

/**
 * Levelling must earn its corrections. Each crossover gives one equation, difference + Σ factor × unknown = error, and
 * each kind of unknown has a prior about zero whose variance is the one that makes the differences likeliest.
 */

export interface Equation {
  readonly unknowns: readonly number[];
  readonly factors: readonly number[];
  readonly difference: number;
  /** What heights, positions and gradients alone would make of the difference. */
  readonly apart: number;
}

export interface LevelProblem {
  readonly equations: readonly Equation[];
  /** The kind of each unknown, counted from 0. */
  readonly kinds: readonly number[];
  /** Differences smaller than this are rounding. */
  readonly resolution: number;
}

export interface LevelSolution {
  readonly values: Float64Array;
  /** The deviation of each kind's prior; 0 if the crossovers do not show that kind. */
  readonly deviations: readonly number[];
}

/** The fall in −2 log likelihood for which a kind is kept. Chance gives it 2.5 times in 100. */
const EVIDENCE = 3.84;
/** The errors' own size is believed as if this many crossovers had shown it, which decides where none is to spare. */
const PRIOR_CROSSOVERS = 2;
/** Ratios of a prior's variance to the usual crossover's: none, the range that is searched, and all but free. */
const [NONE, LEAST, GREATEST] = [1e-14, 1e-3, 1e9];
const FREE = 1e4;
/** Tuning constants that keep 95 % of the efficiency of least squares. */
const [HUBER, CAUCHY] = [1.345, 2.385];

interface Fit {
  readonly values: Float64Array;
  /** −2 log of the marginal likelihood, less a constant. */
  readonly cost: number;
  /** The variance of an equation of the usual weight. */
  readonly variance: number;
}

/** Returns a function that fits the equations with these weights, for any ratios of the priors' variances. */
function fitterFor(
  { equations, kinds }: LevelProblem,
  pattern: SparsePattern,
  cells: readonly number[][],
  weights: Float64Array,
): (ratios: readonly number[]) => Fit {
  const normal = pattern.newCells();
  const load = new Float64Array(kinds.length);
  for (const [k, { unknowns, factors, difference }] of equations.entries()) {
    for (let i = 0, pair = 0; i < unknowns.length; i++) {
      load[unknowns[i]] -= weights[k] * factors[i] * difference;
      for (let j = 0; j <= i; j++) normal[cells[k][pair++]] += weights[k] * factors[i] * factors[j];
    }
  }
  const diagonal = kinds.map((_, j) => pattern.cellOf(j, j));
  const usual = median(weights);
  const count = equations.length + PRIOR_CROSSOVERS;
  return (ratios) => {
    const precisions = kinds.map((kind) => usual / ratios[kind]);
    const matrix = normal.slice();
    for (const [j, cell] of diagonal.entries()) matrix[cell] += precisions[j];
    const factor = pattern.factorize(matrix);
    const values = factor.solve(load);
    const squares =
      PRIOR_CROSSOVERS +
      sum(misfitsOf(equations, values).map((misfit, k) => weights[k] * misfit * misfit)) +
      sum(values.map((value, j) => precisions[j] * value * value));
    // With the errors' scale at its likeliest: n log(squares) + log |normal + prior⁻¹| − log |prior⁻¹|.
    const cost = count * Math.log(squares) + factor.logDeterminant - sum(precisions.map(Math.log));
    return { values, cost, variance: squares / count / usual };
  };
}

function misfitsOf(equations: readonly Equation[], values: Float64Array): Float64Array {
  return columnOf(equations.length, (k) => {
    const { unknowns, factors } = equations[k];
    let misfit = equations[k].difference;
    for (let i = 0; i < unknowns.length; i++) misfit += factors[i] * values[unknowns[i]];
    return misfit;
  });
}

/** The likeliest ratio for each kind in turn, or none where that is not clearly likelier than none. */
function likeliestRatios(fitAt: (ratios: readonly number[]) => Fit, start: readonly number[]): number[] {
  let ratios = [...start];
  for (const kind of ratios.keys()) {
    const costOf = (ratio: number): number => fitAt(ratios.with(kind, ratio)).cost;
    const best = Math.exp(minimize((logRatio) => costOf(Math.exp(logRatio)), Math.log(LEAST), Math.log(GREATEST), 0.3));
    ratios = ratios.with(kind, costOf(NONE) - costOf(best) > EVIDENCE ? best : NONE);
  }
  return ratios;
}

/** 1 / variance, cut for a misfit that is too large for it. `robust` takes the misfit in deviations. */
function weightsFor(
  { equations, resolution }: LevelProblem,
  values: Float64Array,
  robust: (size: number) => number,
): Float64Array {
  const misfits = misfitsOf(equations, values);
  const scatter = Math.max(robustDeviation(misfits, 0), resolution);
  return misfits.map((misfit, k) => {
    const variance = scatter ** 2 + equations[k].apart ** 2;
    return robust(Math.abs(misfit) / Math.sqrt(variance)) / variance;
  });
}

export function solveWithPriors(problem: LevelProblem): LevelSolution {
  const { equations, kinds } = problem;
  const kindCount = 1 + extent(kinds)[1];
  const pattern = new SparsePattern(
    kinds.length,
    equations.map(({ unknowns }) => unknowns),
  );
  const cells = equations.map(({ unknowns }) =>
    unknowns.flatMap((a, i) => unknowns.slice(0, i + 1).map((b) => pattern.cellOf(a, b))),
  );
  const plain = (): number => 1;
  const huber = (size: number): number => Math.min(1, HUBER / size);
  const cauchy = (size: number): number => 1 / (1 + (size / CAUCHY) ** 2);
  let ratios = new Array<number>(kindCount).fill(FREE);
  let fit: Fit = { values: new Float64Array(kinds.length), cost: 0, variance: 0 };
  // Huber's weight finds the neighbourhood of the answer; Cauchy's then lets go of blunders.
  for (const [pass, robust] of [plain, huber, huber, huber, huber, cauchy, cauchy, cauchy, cauchy].entries()) {
    const fitter = fitterFor(problem, pattern, cells, weightsFor(problem, fit.values, robust));
    if (pass % 2 === 0 && pass > 0) ratios = likeliestRatios(fitter, ratios);
    fit = fitter(ratios);
  }
  return {
    values: fit.values.map((value, j) => (ratios[kinds[j]] === NONE ? 0 : value)),
    deviations: ratios.map((ratio) => (ratio === NONE ? 0 : Math.sqrt(ratio * fit.variance))),
  };
}
