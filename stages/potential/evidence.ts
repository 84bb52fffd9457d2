import { columnOf } from "../../data/columns.js";
import { leastBy } from "../numerics/minimize.js";
import { priorTrials } from "./constants.js";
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
export const EVIDENCE: number = 10;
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

export function shownPatterns(sites: Sites, inverse: ApproximateInverse): ErrorTerm[] {
  return CANDIDATES.flatMap((candidate) => {
    const { best, gainOf } = priorTrials(normalEquations(columnsOf(sites, candidate), sites, inverse));
    const variance = leastBy(
      SIZES.map((size) => size / best),
      (trial) => -gainOf(trial),
    );
    return gainOf(variance) > EVIDENCE ? [{ ...candidate, variance }] : [];
  });
}
