import { RADIANS_PER_DEGREE } from "../../data/angles.js";
import { knownOr, mapColumns } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { Element, MainElement } from "../../data/records.js";
import { COMPONENTS, FROM_PROTON } from "../../data/records.js";
import { mean, median, robustDeviation } from "../numerics/statistics.js";
import type { AttitudeError } from "../potential/estimate.js";
import type { Threads } from "../sharing.js";
import type { ErrorBasis, SurveyStage, SurveyState } from "../survey.js";
import { allInOrder } from "../survey.js";
import type { LineCorrection } from "./along-lines.js";
import { meanSquareOf } from "./corrugation.js";
import { expectedDifferences, isUsed } from "./differences.js";
import { differencesLeftOut } from "./left-out.js";
import type { LineEvidence } from "./line-corrections.js";
import { levelledDifference } from "./line-corrections.js";

/**
 * A flight alone shows only its noise and its calibration's errors. The attitude's errors and the drifts, which are
 * mostly larger, show where lines cross.
 */

/** The share of F's variance that a horizontal component has, in the differences that heights and lags make. */
const HORIZONTAL_SHARE = 0.5;
/** The share of the differences' variance that is error, whatever F shows, for that estimate is itself uncertain. */
const LEAST_ERROR_SHARE = 1 / 4;

/** One line's variance in each component, from the crossings; NaN if they are too few. */
async function fromCrossovers({ lineLevels, averages }: SurveyState, threads: Threads): Promise<number[]> {
  const hasComponents = COMPONENTS.some((axis) => averages.residuals[axis]);
  const varianceOf = async (element: Element): Promise<number> => {
    const evidence = lineLevels?.evidence[element];
    if (!evidence || !hasComponents) return Number.NaN;
    const fit = lineLevels.applied === "none" ? undefined : lineLevels.fits[element];
    return robustDeviation(await threads.call(differencesLeftOut, evidence, fit?.variances), 0) ** 2;
  };
  const [ofTotal, ...ofComponents] = await allInOrder([varianceOf("f"), ...COMPONENTS.map(varianceOf)]);
  // The attitude leaves F alone, so F's differences show how much is no error at all.
  const genuine = HORIZONTAL_SHARE * knownOr(ofTotal, 0);
  return ofComponents.map((whole) => Math.max(whole - genuine, LEAST_ERROR_SHARE * whole) / 2);
}

/** What the crossovers still scatter by, beyond what heights and positions explain. Neighbours vouch for the traverse lines, so it is the tie lines'. */
function unexplainedVariance(evidence: LineEvidence | undefined, corrections: readonly LineCorrection[]): number {
  if (!evidence || evidence.bands.length === 0) return 0;
  const { crossovers, element } = evidence;
  const left = crossovers.map((crossover) => levelledDifference(evidence, corrections, crossover));
  return Math.max(0, knownOr(robustDeviation(left, 0) ** 2 - median(expectedDifferences(crossovers, element)) ** 2, 0));
}

/**
 * The variance of the level in F of each line, and last of the turns: as the levelling's fit shows it or, once that is applied,
 * as it leaves it. Traverse lines share one figure, and tie lines another.
 */
function levelVariances({ lineLevels, network }: SurveyState): number[] {
  const { lines } = present(network);
  const { corrections = [], draws = [], support = [] } = lineLevels?.fits.f ?? {};
  const isApplied = lineLevels?.applied !== "none";
  const [ofLines, ofTies] = [false, true].map((isTie) => {
    const overLines = (errors: readonly LineCorrection[]): number =>
      mean(
        errors
          .filter((_, k) => lines[k].isTie === isTie && support[k].crossovers + support[k].transects > 0)
          .map(meanSquareOf),
      );
    return knownOr(mean(draws.map(overLines)) + (isApplied ? 0 : overLines(corrections)), 0);
  });
  const ofWander = unexplainedVariance(lineLevels?.evidence.f, corrections);
  return [...lines.map(({ isTie }) => (isTie ? Math.max(ofTies + ofWander, ofLines) : ofLines)), ofLines];
}

/** The variances in X, Y and Z of δθ × B, for these errors of tilt and heading. */
function fromDataSheet({ tilt = 0, heading = 0 }: AttitudeError, [x, y, z]: readonly number[]): number[] {
  const [ofTilt, ofHeading] = [tilt, heading].map((degrees) => (RADIANS_PER_DEGREE * degrees) ** 2);
  return [ofTilt * z * z + ofHeading * y * y, ofTilt * z * z + ofHeading * x * x, ofTilt * (x * x + y * y)];
}

/** Raises the standard errors to what the whole survey shows. */
export const estimateErrors: SurveyStage<{ attitude_error: AttitudeError }, { errorBasis: ErrorBasis }> = {
  name: "estimate errors",
  tasks: [differencesLeftOut],

  async run(survey, { settings, threads }) {
    const { averages, flights, lineNumber } = survey;
    if (survey.errorBasis)
      return { skipped: `the ${survey.errorBasis} gave them`, sections: { errorBasis: survey.errorBasis } };
    const { reference, residuals, zSource, fSource } = averages;
    const crossed = await fromCrossovers(survey, threads);
    const ofLevels = levelVariances(survey);
    const hasLevels = ofLevels.some((variance) => variance > 0);
    const hasDataSheet = (settings.attitude_error.tilt ?? settings.attitude_error.heading) !== undefined;
    const errors = mapColumns(averages.errors, (column) => column.slice());
    /** Raises an error to at least the root of a variance, and returns by how much its square grew. */
    const raise = (element: MainElement, row: number, varianceFor: (own: number) => number): number => {
      const column = errors[element];
      const own = (column?.[row] ?? Number.NaN) ** 2;
      const growth = knownOr(Math.max(0, varianceFor(own) - own), 0);
      if (column && growth > 0) column[row] = Math.sqrt(own + growth);
      return growth;
    };
    const mayRise = hasLevels || (reference && residuals.z);
    for (const { firstRow, averages: own } of flights.filter((flight) => mayRise && !flight.averages.hasStatedErrors)) {
      for (let row = firstRow; row < firstRow + own.count; row++) {
        const ofLevel = ofLevels[knownOr(lineNumber[row], ofLevels.length - 1)];
        const ofTotal = errors.f && !Number.isNaN(errors.f[row]) ? ofLevel : 0;
        if (errors.f && ofTotal > 0) errors.f[row] = Math.sqrt(errors.f[row] ** 2 + ofTotal);
        if (!reference || !residuals.z) continue;
        const [x, y, z] = COMPONENTS.map((axis) => reference[axis][row]);
        const otherwise = hasDataSheet
          ? fromDataSheet(settings.attitude_error, [x, y, z])
          : COMPONENTS.map(() => (own.calibrationScatter ?? 0) ** 2);
        const [ofX, ofY] = (["x", "y"] as const).map((axis, i) =>
          raise(axis, row, () => knownOr(crossed[i], otherwise[i])),
        );
        // F² = X² + Y² + Z², and δR ties the fluxgate's Z to that too.
        const followsTotal = zSource[row] === FROM_PROTON || (z * z >= x * x + y * y && fSource[row] === FROM_PROTON);
        const derived = ((x * x + y * y + z * z) * ofTotal + x * x * ofX + y * y * ofY) / (z * z);
        raise("z", row, (variance) => (followsTotal ? variance + derived : knownOr(crossed[2], otherwise[2])));
      }
    }
    const bases: [ErrorBasis, boolean][] = [
      ["crossovers", residuals.x ? !Number.isNaN(crossed[0]) : hasLevels && survey.crossovers.some(isUsed)],
      ["attitude_error", hasDataSheet && residuals.x !== undefined],
      ["neighbours", !residuals.x && hasLevels],
      ["calibration", flights.some((flight) => flight.averages.calibrationScatter !== undefined)],
    ];
    const errorBasis = bases.find(([, holds]) => holds)?.[0] ?? "noise";
    return {
      changes: { averages: { ...averages, errors }, errorBasis },
      sections: { errorBasis },
      checks: residuals.x
        ? {
            "the attitude's errors":
              errorBasis !== "noise" || "no lines cross, and there is no calibration or attitude_error",
          }
        : undefined,
    };
  },
};
