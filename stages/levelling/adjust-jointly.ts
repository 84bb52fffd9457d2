import { countPresent, knownOr, mapColumns, maskedBy } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ElementColumns } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import type { JoinedFlights } from "../averaging/join.js";
import { followingMain, ofMainSensor } from "../averaging/sensor-pairs.js";
import { noiseOfLines } from "../averaging/standard-errors.js";
import type { Finding } from "../finding.js";
import { NO_AREA } from "../gridding/layout.js";
import { testRows } from "../gridding/methods.js";
import { rms } from "../numerics/statistics.js";
import { errorSeries } from "../potential/error-process.js";
import { isDrift, isSubtracted } from "../potential/errors.js";
import type { AttitudeError } from "../potential/estimate.js";
import { FEWEST_SITES, totalAlone } from "../potential/estimate.js";
import { blockCosts, blockScore } from "../potential/likelihood.js";
import { setOwnRows, whiteOf } from "../potential/model.js";
import type { FieldStatistics } from "../potential/prediction-errors.js";
import { flownOf } from "../potential/sites.js";
import type { PotentialFit, Working } from "../potential/solve.js";
import type { SmoothVariances } from "../potential/uncertainty.js";
import { withLongWaves } from "../potential/uncertainty.js";
import type { SurveyOutcome, SurveyStage } from "../survey.js";
import { describeCrossovers, valuesAtCrossovers } from "./compare-lines.js";
import { aboutCommonLevel, correctionFor, overAverages, unadjusted } from "./joint/adjusted.js";
import { datedPart } from "./joint/dated-part.js";
import {
  failedTests,
  farErrors,
  fluxgateHarms,
  lessWeight,
  lessWeightHarms,
  takesGeology,
  wrongAid,
} from "./joint/doubts.js";
import type { JointFindings } from "./joint/findings.js";
import { describeCompass, describeModel, errorsAlong, whyUnfit } from "./joint/findings.js";
import type { JointFit } from "./joint/fit.js";
import { fitRoughly, reweighted } from "./joint/fit.js";
import { offsetLeaves, plainIsBetter } from "./joint/rivals.js";
import { solveCase } from "./joint/solutions.js";
import type { TestedFit } from "./joint/uncertainty.js";
import { testedFit } from "./joint/uncertainty.js";
import type { LevellingSettings } from "./settings.js";
export interface JointSettings extends LevellingSettings {
  readonly attitude_error: AttitudeError;
}

export interface JointSections {
  readonly joint?: JointFindings;
}

/**
 * The sites' errors, with the noise of single averages where several make a site. The errors that F had before stay, as far
 * as they lie under the fit's white noise: the fit cannot have found those.
 */
function errorsOfAverages(
  { averages, lines, lineNumber }: JoinedFlights,
  variances: readonly Float64Array[],
  { sites, model }: PotentialFit,
): ElementColumns {
  const noise = noiseOfLines(lines);
  const unshared = 1 - sites.count / averages.count;
  const white = whiteOf(model, "along");
  const errors = MAIN_ELEMENTS.flatMap((element, e) => {
    const values = averages.residuals[element];
    const errorAt = (variance: number, row: number): number => {
      const own = knownOr(noise[knownOr(lineNumber[row], 0)]?.[element], 0) ** 2 / averages.samples[row];
      if (element !== "f") return Math.sqrt(variance + unshared * own);
      return Math.sqrt(Math.max(variance + own, Math.min(white, knownOr(averages.errors.f?.[row], 0) ** 2)));
    };
    return values ? [[element, maskedBy(variances[e].map(errorAt), values)]] : [];
  });
  return Object.fromEntries(errors);
}

const COMPASS_LEFT_IN =
  'The heading follows a compass (attitude_error.aid), which takes the long waves out of the declination. Only levelling.model = "joint" undoes that.';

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

/** The survey's constants owe next to nothing to any one line, so only the drifts need to be found again without it. */
function statisticsOf({ fit: { sites, model, weights }, adjusted }: JointFit, long: SmoothVariances): FieldStatistics {
  const errors = model.errors.filter((term) => isDrift(term) || !isSubtracted(term));
  return {
    model: { heights: model.heights, layers: model.layers, errors },
    long,
    drifts: correctionFor(adjusted, errorSeries(sites, errors, weights)),
  };
}

/** The weights that are tried in turn for a fluxgate that does harm. Each makes its errors about three times as large. */
const LESSER_WEIGHTS = [0.1, 0.01];

/** Gives the fluxgate less weight for as long as it makes the result worse. */
async function withLessWeight(
  first: TestedFit,
  leftOut: Uint8Array,
  working: Working,
): Promise<TestedFit & { fluxgateWeight: number }> {
  const full = { ...first, fluxgateWeight: 1 };
  let best = full;
  for (const fluxgateWeight of LESSER_WEIGHTS) {
    if (!fluxgateHarms(best.uncertainty)) break;
    const rough = await reweighted(first.result, fluxgateWeight, working);
    best = { ...(await testedFit(rough, leftOut, working)), fluxgateWeight };
  }
  return lessWeightHarms(full.uncertainty, best.uncertainty) ? full : best;
}

/** Fits one potential and the errors of the attitude and of both sensors together, and subtracts the errors. */
export const adjustJointly: SurveyStage<JointSettings, JointSections> = {
  name: "adjust jointly",
  channel: "levelling",
  profile: "levelled",
  tasks: [blockScore, blockCosts, setOwnRows, solveCase],
  needsAxes: ({ levelling }) => levelling.model === "joint",
  settings: ({ z, atLeastZero }) => ({
    attitude_error: z
      .strictObject({
        tilt: atLeastZero.max(10).optional(),
        heading: atLeastZero.max(30).optional(),
        aid: z.enum(["auto", "compass", "none"]).optional(),
      })
      .prefault({}),
  }),

  async run(survey, { settings, reference, threads, progress }) {
    if (settings.levelling.model !== "joint") {
      const reason = 'levelling.model is not "joint"';
      const { aid } = settings.attitude_error;
      return {
        skipped: reason,
        sections: {},
        warnings: aid === "compass" ? [COMPASS_LEFT_IN] : [],
      };
    }
    const { part, layout, overWhole, warnings } = datedPart(survey, present(survey.layout));
    if (!layout.geometry.coversArea) return notFitted(NO_AREA);
    // Further sensors have been matched to the main one, so they share its errors.
    const residuals = mapColumns(part.averages.residuals, (column) => ofMainSensor(part, column));
    const start = unadjusted(flownOf({ ...part, averages: { ...part.averages, residuals } }, layout.geometry));
    const { sites, starts } = start;
    if (countPresent(totalAlone(sites).values) < FEWEST_SITES)
      return notFitted(`it needs ${FEWEST_SITES} averages with F, or with X, Y and Z`);
    const rows = testRows(layout);
    const leftOut = Uint8Array.from(starts.subarray(0, -1), (row) => rows[row]);
    const working = { threads, progress: (step: string) => progress(`Adjusting jointly: ${step}`) };
    const rough = await fitRoughly(start, settings.attitude_error, working);
    const cause = whyUnfit(rough);
    if (cause) return notFitted(cause);
    const first = await testedFit(rough, leftOut, working);
    if (!first.result.converged) return notFitted(present(whyUnfit(first.result)));

    const { result, uncertainty, fluxgateWeight } = await withLessWeight(first, leftOut, working);
    const { fit, adjusted, compass, followsCompass } = result;
    const { long, tests, widening, fromTotal, leftOutRms } = uncertainty;
    const ofPart = followingMain(part, aboutCommonLevel(adjusted, followsCompass));
    const correction = overWhole(ofPart);
    const crossovers = describeCrossovers(survey.crossovers, valuesAtCrossovers(survey, reference, correction));
    const joint = {
      sites: sites.count,
      ...describeModel(rough.model),
      compass: compass && followsCompass ? describeCompass(compass, sites) : undefined,
      tests,
      widening,
      fluxgateWeight,
      corrections: mapElements(ofPart, (column) => rms(column)),
      fromTotal,
      leftOutRms,
      offsetLeaves: mapElements(correction, (_, element) => offsetLeaves(survey, element)),
    };
    const names = part.flights.map(({ name }) => name);
    const none = MAIN_ELEMENTS.map(() => new Float64Array(sites.count));
    const ofMain = overAverages(adjusted, withLongWaves(none, long, sites));
    const variances = ofMain.map((f) => present(followingMain(part, { f }).f));
    const statistics = statisticsOf(result, long);
    return {
      correction,
      changes: {
        averages: {
          ...survey.averages,
          errors: overWhole(errorsOfAverages(part, variances, fit), survey.averages.errors),
        },
        errorBasis: "joint adjustment",
        lineLevels: undefined,
        fieldStatistics: { ...statistics, drifts: overWhole(followingMain(part, statistics.drifts)) },
        instrumentErrors: errorsAlong(adjusted, names).filter(
          ({ flight }, k, all) => all.findIndex((own) => own.flight === flight) === k,
        ),
      },
      sections: { joint },
      warnings,
      concerns: [
        ...takesGeology(result, names),
        ...wrongAid(result, settings.attitude_error),
        ...farErrors(joint),
        ...lessWeight(joint),
        ...failedTests(joint),
        ...plainIsBetter(joint, crossovers.after),
      ],
      checks: {
        "the joint adjustment against plain levelling":
          Object.values(joint.offsetLeaves).some(Number.isFinite) || "too few lines cross",
        "the joint adjustment against the geology": true,
        "the joint adjustment's errors on data left out": Object.keys(tests).length > 0 || "there is no vector",
      },
    };
  },
};
