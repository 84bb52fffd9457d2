import { atan2Degrees } from "../../../data/angles.js";
import { columnOf, countPresent, difference, groupBy, knownOr, take } from "../../../data/columns.js";
import { present } from "../../../data/errors.js";
import type { Estimate } from "../../../data/records.js";
import { dotProduct, matrices } from "../../numerics/least-squares.js";
import { mean, rms, sum } from "../../numerics/statistics.js";
import { SLOTS } from "../../potential/equations.js";
import type { ErrorTerm } from "../../potential/errors.js";
import { effectOfSeries } from "../../potential/errors.js";
import type { ApproximateInverse } from "../../potential/model.js";
import { normalEquations } from "../../potential/model.js";
import { harmonicsOf, leakySum } from "../../potential/patterns.js";
import type { Sites } from "../../potential/sites.js";
import type { Solver } from "../../potential/solve.js";
import { bySlot } from "./corrections.js";

/**
 * A heading that follows a compass. The navigation filter turns its heading until the field points along the declination
 * that it expects. The fluxgate sees the same field through the same attitude, so its measured declination residual D is
 * what drives the filter, and the filter's work can be undone:
 *   heading error = −gain ∫ (D + the compass's own errors) dt + a random walk
 * D is measured, not predicted, so this holds over anomalies that the potential cannot fit.
 */

export interface Compass {
  /** Per second. The heading takes 1 / gain seconds to follow. */
  readonly gain: Estimate;
  /** At each site, about its flight's mean: ∫ D dt, and the degrees of heading error that the compass has caused. */
  readonly summed: Float64Array;
  readonly error: Float64Array;
}

/** The declination's residual, degrees, of sites whose F is linearised. It is 0 where there is no vector. */
function declinationOf({ values, levels, reference, count }: Sites): Float64Array {
  const { x, y, z } = present(reference);
  return columnOf(count, (k) => {
    const [h, f] = [Math.hypot(x[k], y[k]), Math.hypot(x[k], y[k], z[k])];
    const [first, second, along] = levels.map((level, slot) => level + values[SLOTS * k + slot]);
    return knownOr(atan2Degrees(first, h + (h * along - z[k] * second) / f), 0);
  });
}

function summedAlongFlights(sites: Sites, column: Float64Array): Float64Array {
  const sums = leakySum(sites, column, Number.POSITIVE_INFINITY);
  for (const rows of groupBy(sums.keys(), (k) => sites.flight[k]).values()) {
    const level = mean(take(sums, rows));
    for (const k of rows) sums[k] -= level;
  }
  return sums;
}

/** Half of a site's own D is in its sum, so the gain also scales the data. This is that Jacobian's slope in the log likelihood. */
function slopeOfJacobian({ values, interval }: Sites): number {
  return (countPresent(bySlot(values)[0]) * interval) / 2;
}

/** A first fit to the sites as they were measured, by generalised least squares. The compass's own errors go beside the gain. */
export function fitCompass(sites: Sites, inverse: ApproximateInverse): Compass {
  const declination = declinationOf(sites);
  const series = [declination, declination.map(() => 1), ...harmonicsOf(sites)].map((own) =>
    summedAlongFlights(sites, own),
  );
  const columns = series.map((own) => effectOfSeries(sites, { heading: [own] }));
  const { normal, right } = normalEquations(columns, sites, inverse);
  right[0] -= slopeOfJacobian(sites);
  const { Matrix, inverse: invert } = matrices();
  // By SVD, since lines of one direction cannot part the terms in ψ and 2ψ.
  const cofactors = invert(new Matrix(normal), true).to2DArray();
  const coefficients = cofactors.map((row) => dotProduct(row, right));
  return {
    gain: { value: -coefficients[0], error: Math.sqrt(cofactors[0][0]) },
    summed: series[0],
    error: columnOf(sites.count, (k) => sum(series.map((column, j) => coefficients[j] * column[k]))),
  };
}

/** Standard errors of the gain, which leave out those of the model; and the seconds beyond which following is only a wander. */
const EVIDENCE = { errors: 5, slowest: 600 };

export function isShown({ gain }: Compass): boolean {
  return gain.value > EVIDENCE.errors * gain.error && gain.value > 1 / EVIDENCE.slowest;
}

/** Degrees: what a first fit leaves of a compass's own errors. */
const OWN_ERRORS = 0.1;

/** What is not known of the heading once the following is undone: those, and what the filter did before a flight or in a gap. */
export function compassTerms(sites: Sites): ErrorTerm[] {
  return [
    { source: "heading", persistence: "compass", variance: OWN_ERRORS ** 2 },
    { source: "heading", persistence: "stretch", variance: rms(declinationOf(sites)) ** 2 },
  ];
}

/** The gain by the exact covariance, for sites from which the compass's error so far has been taken. */
export function refineCompass(compass: Compass, sites: Sites, { solve }: Solver): Compass {
  const column = effectOfSeries(sites, { heading: [compass.summed] });
  const { weights } = solve(column);
  const information = dotProduct(weights, column);
  const values = sites.values.map((value) => knownOr(value, 0));
  const step = (dotProduct(weights, values) - slopeOfJacobian(sites)) / information;
  return {
    ...compass,
    gain: { value: compass.gain.value - step, error: 1 / Math.sqrt(information) },
    error: difference(compass.error, compass.summed, -step),
  };
}
