import { countPresent, knownOr, maskedBy } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ElementColumns } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { noiseOfLines } from "../averaging/standard-errors.js";
import type { Finding } from "../finding.js";
import { NO_AREA } from "../gridding/layout.js";
import { testRows } from "../gridding/methods.js";
import { rms } from "../numerics/statistics.js";
import { isSubtracted } from "../potential/errors.js";
import type { AttitudeError } from "../potential/estimate.js";
import { FEWEST_SITES, totalAlone } from "../potential/estimate.js";
import { blockCosts, blockScore } from "../potential/likelihood.js";
import { clockOf, flownOf, sitesOf } from "../potential/sites.js";
import { effectOf } from "../potential/solve.js";
import type { SurveyOutcome, SurveyStage, SurveyState } from "../survey.js";
import { describeCrossovers, valuesAtCrossovers } from "./compare-lines.js";
import { bySlot, correctionOf, spreadOverAverages } from "./joint/corrections.js";
import type { JointFindings } from "./joint/findings.js";
import { describeModel, errorsAlong, whyUnfit } from "./joint/findings.js";
import { fitJointly, jointUncertainty, testFit } from "./joint/fit.js";
import { offsetLeaves, plainIsBetter } from "./joint/rivals.js";
import type { LevellingSettings } from "./level.js";
export interface JointSettings extends LevellingSettings {
  readonly attitude_error: AttitudeError;
}

export interface JointSections {
  readonly joint?: JointFindings;
}

/** The sites' errors, with the noise of single averages where several make a site. */
function errorsOfAverages(
  { averages, lines, lineNumber }: SurveyState,
  variances: readonly Float64Array[],
  sites: number,
): ElementColumns {
  const noise = noiseOfLines(lines);
  const unshared = 1 - sites / averages.count;
  return Object.fromEntries(
    MAIN_ELEMENTS.flatMap((element, e) => {
      const values = averages.residuals[element];
      const noiseAt = (row: number): number =>
        knownOr(noise[knownOr(lineNumber[row], 0)]?.[element], 0) ** 2 / averages.samples[row];
      return values
        ? [
            [
              element,
              maskedBy(
                variances[e].map((variance, row) => Math.sqrt(variance + unshared * noiseAt(row))),
                values,
              ),
            ],
          ]
        : [];
    }),
  );
}

function notFitted(cause: string): SurveyOutcome<JointSections> {
  const finding: Finding = {
    code: "joint-unfit",
    level: "check",
    message: `The joint adjustment was not applied: ${cause}. The data are left as they were measured.`,
    action: "Look for a lag, a wrong height or a noisy sensor, or level the lines plainly.",
    paste: '[levelling]\nmodel = "offset"',
  };
  return { skipped: cause, sections: {}, concerns: [finding] };
}

/** Fits one potential and the errors of the attitude and of both sensors together, and subtracts the errors. */
export const adjustJointly: SurveyStage<JointSettings, JointSections> = {
  name: "adjust jointly",
  channel: "levelling",
  profile: "levelled",
  tasks: [blockScore, blockCosts, testFit],
  needsAxes: ({ levelling }) => levelling.model === "joint",
  settings: ({ z, atLeastZero }) => ({
    attitude_error: z
      .strictObject({ tilt: atLeastZero.max(10).optional(), heading: atLeastZero.max(30).optional() })
      .prefault({}),
  }),

  async run(survey, { settings, reference, threads, progress }) {
    if (settings.levelling.model !== "joint") return { skipped: 'levelling.model is not "joint"', sections: {} };
    const layout = present(survey.layout);
    if (!layout.geometry.coversArea) return notFitted(NO_AREA);
    const flown = flownOf(survey, layout.geometry);
    const { sites, starts } = sitesOf(flown);
    if (countPresent(totalAlone(sites).values) < FEWEST_SITES)
      return notFitted(`it needs ${FEWEST_SITES} averages with F, or with X, Y and Z`);
    const tested = testRows(layout);
    const leftOut = Uint8Array.from(starts.subarray(0, -1), (row) => tested[row]);
    const working = { threads, progress: (step: string) => progress(`Adjusting jointly: ${step}`) };
    const { fitted, converged } = await fitJointly(sites, settings.attitude_error, leftOut, working);
    const { fit } = fitted;
    const cause = whyUnfit({ ...fit, converged });
    if (cause) return notFitted(`one potential cannot fit the data, for ${cause}`);

    const { variances, long, fromTotal, leftOutRms } = await jointUncertainty(fitted, working);
    const spread = (columns: readonly Float64Array[]): Float64Array[] =>
      spreadOverAverages(columns, sites, starts, clockOf(flown));
    const correction = correctionOf(
      survey.averages,
      spread(bySlot(effectOf(fit.model.errors.filter(isSubtracted), fit.sites, fit.weights))),
    );
    const crossovers = describeCrossovers(survey.crossovers, valuesAtCrossovers(survey, reference, correction));
    const joint = {
      sites: sites.count,
      ...describeModel(fit.model),
      corrections: mapElements(correction, (column) => rms(column)),
      fromTotal,
      leftOutRms,
      offsetLeaves: mapElements(correction, (_, element) => offsetLeaves(survey, element)),
    };
    const names = survey.flights.map(({ name }) => name);
    return {
      correction,
      changes: {
        averages: { ...survey.averages, errors: errorsOfAverages(survey, spread(variances), sites.count) },
        errorBasis: "joint adjustment",
        lineLevels: undefined,
        fieldStatistics: { model: { ...fit.model, unfit: undefined }, long },
        instrumentErrors: errorsAlong(fit, names),
      },
      sections: { joint },
      concerns: plainIsBetter(joint, crossovers.after),
      checks: {
        "the joint adjustment against plain levelling":
          Object.values(joint.offsetLeaves).some(Number.isFinite) || "too few lines cross",
      },
    };
  },
};
