import { columnOf } from "../../data/columns.js";
import { dotProduct, matrices } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import { sum } from "../numerics/statistics.js";
import { SLOTS } from "./equations.js";
import type { ErrorSource, ErrorTerm } from "./errors.js";
import { loadingOf } from "./errors.js";
import type { ApproximateInverse } from "./model.js";
import { normalEquations } from "./model.js";
import type { Pattern } from "./patterns.js";
import { patternOf } from "./patterns.js";
import type { Sites } from "./sites.js";

/**
 * Further errors that a rig may have. Each is a few constants for the whole survey, which no block of the likelihood sees
 * whole. So each is tested on all the data, beside the model that has been found.
 */

/** A boom that bends with the load; a tilt that follows the heading; a fluxgate that warms up. */
const CANDIDATES: readonly { readonly source: ErrorSource; readonly persistence: Pattern }[] = [
  { source: "tilt", persistence: "load" },
  { source: "tilt", persistence: "heading" },
  { source: "fluxgate", persistence: "warming" },
];

/** The fall in −2 log likelihood that keeps a term. Chance gives it in about one survey in a thousand. */
const EVIDENCE = 10;
/** The variances that are tried, in units of what the data can resolve: steps of √10. */
const SIZES = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000];

/** What each of a term's constants puts into the equations, for each set of logs. */
function columnsOf(sites: Sites, { source, persistence }: (typeof CANDIDATES)[number]): Float64Array[] {
  const { series, factorOf } = loadingOf(sites, source);
  return [...new Set(sites.set)].flatMap((set) =>
    patternOf(sites, persistence).flatMap((pattern) =>
      Array.from({ length: series }, (_, k) =>
        columnOf(sites.values.length, (equation) => {
          const site = Math.floor(equation / SLOTS);
          return sites.set[site] === set ? factorOf(equation, k) * pattern[site] : 0;
        }),
      ),
    ),
  );
}

/**
 * With Φ a term's columns, λ the eigenvalues of ΦᵀC⁻¹Φ and r the parts of ΦᵀC⁻¹y along them, a variance v gains
 *   Σ v r² / (1 + vλ) − log(1 + vλ)
 */
export function shownPatterns(sites: Sites, inverse: ApproximateInverse): ErrorTerm[] {
  const { EigenvalueDecomposition, Matrix } = matrices();
  return CANDIDATES.flatMap((candidate) => {
    const { normal, right } = normalEquations(columnsOf(sites, candidate), sites, inverse);
    const eigen = new EigenvalueDecomposition(new Matrix(normal), { assumeSymmetric: true });
    const resolved = eigen.realEigenvalues.map((value) => Math.max(0, value));
    const shown = resolved.map((_, k) => dotProduct(eigen.eigenvectorMatrix.getColumn(k), right));
    const gainOf = (variance: number): number =>
      sum(resolved.map((own, k) => (variance * shown[k] ** 2) / (1 + variance * own) - Math.log(1 + variance * own)));
    const variance = leastBy(
      SIZES.map((size) => size / Math.max(...resolved)),
      (trial) => -gainOf(trial),
    );
    return gainOf(variance) > EVIDENCE ? [{ ...candidate, variance }] : [];
  });
}
