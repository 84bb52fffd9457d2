import { knownOr } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { IterationLimits } from "../numerics/conjugate-gradients.js";
import { conjugateGradients } from "../numerics/conjugate-gradients.js";
import type { Sharing, Threads } from "../sharing.js";
import { errorProcess } from "./error-process.js";
import type { ErrorTerm } from "./errors.js";
import { isLevel } from "./errors.js";
import type { CrustProcess } from "./field.js";
import { crustProcess } from "./field.js";
import type { ApproximateInverse, CovarianceModel } from "./model.js";
import { closerInverse, inverseTimes } from "./model.js";
import type { Sites } from "./sites.js";

/** Solving the model for all the data: weights = covariance⁻¹ × data. Every estimate is a covariance times those. */

/** The misfit that is left, relative to the noise of the data. */
const TOLERANCE = 5e-4;
/** A model that fits needs some tens. */
const MOST_ITERATIONS = 400;
/** The outlying eigenvalues that the levels give, about; and those with the instruments' constants, where the blocks hold them. */
const REMEMBERED = { levels: 4, all: 14 };

export interface Solution {
  readonly weights: Float64Array;
  readonly converged: boolean;
}

export interface Solver {
  readonly model: CovarianceModel;
  readonly inverse: ApproximateInverse;
  readonly crust: CrustProcess;
  /** The weights for any values of the sites' equations. */
  solve(values: Float64Array, limits?: Partial<IterationLimits>): Solution;
}

/** For a model that has its `unfit`. */
export async function newSolver(model: CovarianceModel, sites: Sites, threads: Sharing): Promise<Solver> {
  return solverFor(model, sites, await closerInverse(model, sites, threads));
}

/** For a model that has its `unfit`, and an inverse of that model. Unless that is a `closerInverse`, one of a like model serves. */
export function solverFor(model: CovarianceModel, sites: Sites, inverse: ApproximateInverse): Solver {
  const unfit = present(model.unfit);
  const crust = crustProcess(model, sites);
  const errors = errorProcess(sites, model.errors);
  // The approximate inverse reads and writes only the equations that have a value, so the others never count.
  const system = {
    multiply(weights: Float64Array, result: Float64Array): void {
      for (let equation = 0; equation < result.length; equation++)
        result[equation] = unfit[equation] * weights[equation];
      crust.addTimes(weights, result);
      errors.addTimes(weights, result);
    },
    precondition: (vector: Float64Array, result: Float64Array): void => inverseTimes(inverse, vector, result),
  };
  return {
    model,
    inverse,
    crust,
    solve(values: Float64Array, limits: Partial<IterationLimits> = {}): Solution {
      const known = values.map((value) => knownOr(value, 0));
      const { solution, converged } = conjugateGradients(system, known, {
        tolerance: TOLERANCE,
        iterations: MOST_ITERATIONS,
        remembered: inverse.constants ? REMEMBERED.levels : REMEMBERED.all,
        ...limits,
      });
      return { weights: solution, converged };
    },
  };
}

/** What some terms put into each equation, by a solution's weights. */
export function effectOf(terms: readonly ErrorTerm[], sites: Sites, weights: Float64Array): Float64Array {
  const effect = new Float64Array(weights.length);
  errorProcess(sites, terms).addTimes(weights, effect);
  return effect;
}

/** A fitted potential. Plain data. */
export interface PotentialFit {
  readonly sites: Sites;
  readonly model: CovarianceModel;
  readonly weights: Float64Array;
}

export interface Working {
  readonly threads: Threads;
  progress(step: string): void;
}

/** The potential's part of each equation, with the level. */
export function fittedField(
  { sites, model, weights }: PotentialFit,
  crust: CrustProcess = crustProcess(model, sites),
): Float64Array {
  const field = effectOf(model.errors.filter(isLevel), sites, weights);
  crust.addTimes(weights, field);
  return field;
}
