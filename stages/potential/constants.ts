import { columnOf, difference, mapColumns, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { FROM_PROTON } from "../../data/records.js";
import { dotProduct, matrices } from "../numerics/least-squares.js";
import { mean, sum } from "../numerics/statistics.js";
import type { Sharing } from "../sharing.js";
import { SLOTS, TOTAL } from "./equations.js";
import type { ErrorTerm } from "./errors.js";
import { modelOfTotal, SCALAR_BLOCK, sampleBlocks } from "./estimate.js";
import type { CovarianceModel } from "./model.js";
import { approximateInverse, normalEquations } from "./model.js";
import type { Flown, Sites } from "./sites.js";
import { heightsOf, sitesOf, withinHeights } from "./sites.js";

/** Constants that are fitted to one element together with the potential, such as the level of a survey or a sensor's own terms. */

/** Some rows of the averages, with these values at them as the only element. Unless that is F, it is harmonic by itself. */
export function flownAt(flown: Flown, rows: Int32Array, values: Float64Array, isTotal: boolean): Flown {
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const { flight, reference } = flown.averages;
  const averages = {
    ...mapColumns(flown.averages, pick),
    count: rows.length,
    flight: { ...flight, codes: pick(flight.codes) },
    residuals: { f: values },
    reference: isTotal && reference ? mapColumns(reference, pick) : undefined,
    fSource: new Float64Array(rows.length).fill(FROM_PROTON),
  };
  return { ...flown, averages, lineNumber: pick(flown.lineNumber), axes: undefined, hasSensors: false };
}

/** Generalised least squares for the constants: ΦᵀC⁻¹Φ, and ΦᵀC⁻¹y. */
export interface ConstantEquations {
  readonly normal: number[][];
  readonly right: number[];
}

/**
 * What constants gain for each variance of their prior, and the weight of their best-seen combination. With λ the eigenvalues of
 * ΦᵀC⁻¹Φ and r the parts of ΦᵀC⁻¹y along them, a variance v lowers −2 log likelihood by
 *   Σ v r² / (1 + vλ) − log(1 + vλ)
 */
export function priorTrials({ normal, right }: ConstantEquations): { best: number; gainOf(variance: number): number } {
  const { EigenvalueDecomposition, Matrix } = matrices();
  const eigen = new EigenvalueDecomposition(new Matrix(normal), { assumeSymmetric: true });
  const resolved = eigen.realEigenvalues.map((value) => Math.max(0, value));
  const shown = resolved.map((_, k) => dotProduct(eigen.eigenvectorMatrix.getColumn(k), right));
  return {
    best: Math.max(...resolved),
    gainOf: (variance) =>
      sum(resolved.map((own, k) => (variance * shown[k] ** 2) / (1 + variance * own) - Math.log(1 + variance * own))),
  };
}

/** The constants and their covariance, with a prior of this variance about zero. */
export function solveConstants(
  { normal, right }: ConstantEquations,
  variance: number,
): { values: number[]; covariance: number[][] } {
  const { Matrix, inverse } = matrices();
  const covariance = inverse(new Matrix(normal).add(Matrix.eye(right.length, right.length, 1 / variance))).to2DArray();
  return { values: covariance.map((row) => dotProduct(row, right)), covariance };
}

/** The position lag, s², which is not yet known where F's drifts are not. */
const ANY_LAG: ErrorTerm = { source: "along", persistence: "lag", variance: 0.3 ** 2 };

/**
 * The equations for constants that multiply `terms`, which have a row for each average. The covariance C is found from the
 * values less `start` times the terms, so a poor start needs a second call. If F `drifts`, its sensor may wander too.
 */
export async function constantEquations(
  flown: Flown,
  terms: readonly Float64Array[],
  { start, drifts }: { readonly start: readonly number[]; readonly drifts: boolean },
  threads: Sharing,
): Promise<ConstantEquations & { readonly model: CovarianceModel }> {
  const left = terms.reduce(
    (values, term, j) => difference(values, term, start[j]),
    present(flown.averages.residuals.f),
  );
  const { sites: all, starts } = sitesOf({ ...flown, averages: { ...flown.averages, residuals: { f: left } } });
  const heights = heightsOf(all);
  const sites: Sites = withinHeights(all, heights);
  const found = await modelOfTotal(sites, sampleBlocks(sites, SCALAR_BLOCK), { heights, drifts }, threads);
  // Terms that go with the heading are among those that are sought.
  const model = {
    ...found,
    errors: [...found.errors.filter(({ persistence }) => persistence !== "calibration"), ...(drifts ? [ANY_LAG] : [])],
  };
  const columns = terms.map((term) =>
    columnOf(sites.values.length, (equation) => {
      const site = Math.floor(equation / SLOTS);
      return equation % SLOTS === TOTAL ? mean(term.subarray(starts[site], starts[site + 1])) : 0;
    }),
  );
  const { normal, right } = normalEquations(columns, sites, await approximateInverse(model, sites, threads));
  return { normal, right: right.map((value, j) => value + dotProduct(normal[j], start)), model };
}
