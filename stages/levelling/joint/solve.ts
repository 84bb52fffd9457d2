import { knownOr } from "../../../data/columns.js";
import { present } from "../../../data/table/named-columns.js";
import type { IterationLimits } from "../../numerics/conjugate-gradients.js";
import { conjugateGradients } from "../../numerics/conjugate-gradients.js";
import { blocksOf } from "./blocks.js";
import type { ErrorTerm } from "./errors.js";
import { errorProcess } from "./errors.js";
import type { CrustProcess } from "./field.js";
import { crustProcess } from "./field.js";
import type { ApproximateInverse, JointModel } from "./model.js";
import { approximateInverse, inverseTimes } from "./model.js";
import { distrustSharp } from "./sharp.js";
import type { JointSites } from "./sites.js";

/** Solving the model for all the data: weights = covariance⁻¹ × data. Every estimate is a covariance times those. */

const BLOCK = { own: 45, given: 195 };
/** The misfit that is left, relative to the noise of the data. */
const TOLERANCE = 1e-3;
const MOST_ITERATIONS = 400;
/** The levels and the calibration's constants give about this many outlying eigenvalues. */
const REMEMBERED = 14;

export interface Solver {
  readonly model: JointModel;
  readonly inverse: ApproximateInverse;
  readonly crust: CrustProcess;
  /** The weights for any values of the sites' equations. */
  solve(values: Float64Array, limits?: Partial<IterationLimits>): { weights: Float64Array; converged: boolean };
}

/** If the model has no `unfit`, that is found first. */
export function solverFor(
  given: JointModel,
  sites: JointSites,
  inverse: ApproximateInverse = approximateInverse(given, sites, blocksOf(sites, BLOCK)),
): Solver {
  const model = given.unfit ? given : distrustSharp(given, sites, inverse);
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
    solve(values: Float64Array, limits: Partial<IterationLimits> = {}): ReturnType<Solver["solve"]> {
      const known = values.map((value) => knownOr(value, 0));
      const { solution, converged } = conjugateGradients(system, known, {
        tolerance: TOLERANCE,
        iterations: MOST_ITERATIONS,
        remembered: REMEMBERED,
        ...limits,
      });
      return { weights: solution, converged };
    },
  };
}

/** What some terms put into each equation, by a solution's weights. */
export function effectOf(terms: readonly ErrorTerm[], sites: JointSites, weights: Float64Array): Float64Array {
  const effect = new Float64Array(weights.length);
  errorProcess(sites, terms).addTimes(weights, effect);
  return effect;
}
