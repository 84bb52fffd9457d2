import { cosDegrees, sinDegrees } from "../../../data/angles.js";
import { columnOf, difference, knownOr, maskedBy } from "../../../data/columns.js";
import { dot } from "../../../data/earth.js";
import type { ElementColumns, VectorColumns } from "../../../data/records.js";
import { axesAt } from "../../numerics/rotation.js";
import { mean } from "../../numerics/statistics.js";
import { ACROSS, SLOTS } from "../../potential/equations.js";
import type { ErrorSeries } from "../../potential/errors.js";
import { ERROR_SOURCES, effectOfSeries } from "../../potential/errors.js";
import { totalAlone } from "../../potential/estimate.js";
import type { Flown, Heights, Sites } from "../../potential/sites.js";
import { clockOf, heightsOf, linearised, sitesOf, withinHeights } from "../../potential/sites.js";
import { subtractCorrection, sumOfCorrections } from "../../residuals.js";
import { bySlot, correctionOf, spreadOverAverages } from "./corrections.js";

/**
 * Errors of degrees, and anomalies of thousands of nT, are not linear. So the errors are taken out of the averages as they
 * are found, the heading's as an exact turn, and the equations are made again from what is left (Gauss–Newton).
 */

export interface Adjusted {
  /** The averages, less the errors so far; and the sum of what has been subtracted. */
  readonly flown: Flown;
  readonly correction: ElementColumns;
  /** The errors so far: those that the model describes, and the degrees by which the heading has followed a compass. */
  readonly series: ErrorSeries;
  readonly following: Float64Array;
  /** Their equations. The values hold the `series` again, but not the `following`. */
  readonly sites: Sites;
  readonly starts: Int32Array;
  readonly heights: Heights;
  /** The same sites with F alone, as it was measured. */
  readonly total: Sites;
}

export function unadjusted(flown: Flown): Adjusted {
  const { sites, starts } = sitesOf(flown);
  const heights = heightsOf(sites);
  const measured = withinHeights(sites, heights);
  const following = new Float64Array(sites.count);
  return {
    flown,
    correction: {},
    series: {},
    following,
    sites: linearised(measured),
    total: totalAlone(measured),
    starts,
    heights,
  };
}

/** The sites with some errors added to their values. */
function withErrors(sites: Sites, series: ErrorSeries): Sites {
  return { ...sites, values: difference(sites.values, effectOfSeries(sites, series), -1) };
}

export function overAverages({ sites, starts, flown }: Adjusted, columns: readonly Float64Array[]): Float64Array[] {
  return spreadOverAverages(columns, sites, starts, clockOf(flown));
}

/** What some errors put into each average, to first order. */
export function correctionFor(adjusted: Adjusted, series: ErrorSeries): ElementColumns {
  const { sites, flown } = adjusted;
  const [first, second, along] = bySlot(effectOfSeries(sites, series));
  const total = along.map((value, k) => value + sites.slopes[2 * k] * first[k] + sites.slopes[2 * k + 1] * second[k]);
  return correctionOf(flown.averages, overAverages(adjusted, [first, second, total]));
}

function corrected(adjusted: Adjusted, step: ElementColumns): Adjusted {
  const { flown, correction } = adjusted;
  const averages = { ...flown.averages, residuals: subtractCorrection(flown.averages.residuals, step) };
  return { ...adjusted, flown: { ...flown, averages }, correction: sumOfCorrections(correction, step) };
}

/** Turns the field and the aircraft's axes back by the heading's error, in degrees at each site. */
function turnedBack(adjusted: Adjusted, degrees: Float64Array): Adjusted {
  const { averages, axes } = adjusted.flown;
  const { reference, residuals } = averages;
  if (!reference || !residuals.x || !residuals.y) return adjusted;
  const [errors] = overAverages(adjusted, [degrees]);
  const back = ({ x, y }: Pick<VectorColumns, "x" | "y">): Pick<VectorColumns, "x" | "y"> => ({
    x: errors.map((error, row) => x[row] * cosDegrees(error) + y[row] * sinDegrees(error)),
    y: errors.map((error, row) => y[row] * cosDegrees(error) - x[row] * sinDegrees(error)),
  });
  const field = { x: difference(reference.x, residuals.x, -1), y: difference(reference.y, residuals.y, -1) };
  const right = back(field);
  const [x, y] = (["x", "y"] as const).map((axis) =>
    field[axis].map((value, row) => knownOr(value - right[axis][row], 0)),
  );
  const { flown, ...rest } = corrected(adjusted, { x, y });
  const turnedAxes = axes && {
    forward: { ...axes.forward, ...back(axes.forward) },
    starboard: { ...axes.starboard, ...back(axes.starboard) },
  };
  return { ...rest, flown: { ...flown, axes: turnedAxes } };
}

/** The survey with these errors taken out, in place of those so far. */
export function adjustedBy(sofar: Adjusted, series: ErrorSeries, following: Float64Array = sofar.following): Adjusted {
  const none = new Float64Array(following.length);
  const { heading: [turn] = [none], ...others }: ErrorSeries = Object.fromEntries(
    ERROR_SOURCES.flatMap((source) => {
      const [now, before] = [series[source], sofar.series[source]];
      const steps = (now ?? before)?.map((_, k) => difference(now?.[k] ?? none, before?.[k] ?? none));
      return steps ? [[source, steps]] : [];
    }),
  );
  const { flown, correction } = turnedBack(
    corrected(sofar, correctionFor(sofar, others)),
    turn.map((degrees, k) => degrees + following[k] - sofar.following[k]),
  );
  // The levels stay, so that one solution can start from the last.
  const fresh = linearised(withinHeights(sitesOf(flown).sites, sofar.heights));
  const { levels } = sofar.sites;
  const values = fresh.values.map(
    (value, equation) => value + fresh.levels[equation % SLOTS] - levels[equation % SLOTS],
  );
  return { ...sofar, flown, correction, series, following, sites: withErrors({ ...fresh, levels, values }, series) };
}

/**
 * The correction with no mean. The lines cannot show the survey's common level, so it stays as it was measured. Only a
 * compass has taken the level of the declination away, and then the adjustment's is the better.
 */
export function aboutCommonLevel(adjusted: Adjusted, followsCompass: boolean): ElementColumns {
  const { correction, flown } = adjusted;
  const { reference, residuals, count } = flown.averages;
  const { x, y, z, f } = correction;
  const across = ACROSS.map((slot) => {
    if (!x || !y || !z || !residuals.x || (followsCompass && slot === 0)) return 0;
    return mean(
      maskedBy(
        columnOf(count, (row) => dot(axesAt(reference, row)[slot], [x[row], y[row], z[row]])),
        residuals.x,
      ),
    );
  });
  const total = f && residuals.f ? mean(maskedBy(f, residuals.f)) : 0;
  const means = [...across, total].map((level) => new Float64Array(count).fill(-knownOr(level, 0)));
  return corrected(adjusted, correctionOf(flown.averages, means)).correction;
}
