import { projectAll, projectionOf, suitableCrs } from "../../data/projection.js";
import type { Estimate } from "../../data/records.js";
import { type Finding, implausible } from "../finding.js";
import { surveyGeometry } from "../gridding/survey-geometry.js";
import { leastBy } from "../numerics/minimize.js";
import { blockCosts, blockScore } from "../potential/likelihood.js";
import { flownOf, sitesOf } from "../potential/sites.js";
import type { Sharing } from "../sharing.js";
import { counting } from "../sharing.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import { lagFromPotential } from "./joint/position-lag.js";
import { lagFromCrossovers } from "./lag.js";

/** Finding `flights.lag` from the survey itself. */

export interface FoundLag {
  /** What is applied: 0 unless the estimate is significant. */
  readonly seconds: number;
  readonly estimate?: Estimate;
  readonly method?: "potential" | "crossovers";
}

/** Standard errors from zero at which a lag is applied. Chance gives that in one survey in eighty. */
const SIGNIFICANT = 2.5;

/** From flights that were reduced with no lag: by the likelihood of F or by the crossovers, whichever knows it better. */
async function lagOf(survey: SurveyState, threads: Sharing): Promise<FoundLag> {
  const { averages } = survey;
  const geometry = surveyGeometry(projectAll(projectionOf(suitableCrs(averages)), averages), averages);
  const crossovers = lagFromCrossovers(survey.crossovers, averages.residuals.f ? "f" : "z");
  const potential = geometry.coversArea
    ? await lagFromPotential(sitesOf(flownOf(survey, geometry)).sites, crossovers?.value, threads)
    : undefined;
  const estimates = { potential, crossovers };
  const found = (["potential", "crossovers"] as const).flatMap((method) =>
    estimates[method] ? [{ method, estimate: estimates[method] }] : [],
  );
  if (found.length === 0) return { seconds: 0 };
  const { method, estimate } = leastBy(found, (each) => each.estimate.error);
  const { value, error } = estimate;
  return {
    seconds: Math.abs(value) > SIGNIFICANT * error ? Number(value.toFixed(3)) : 0,
    estimate: { value, error },
    method,
  };
}

export const findLag: SurveyStage<object, { lag: FoundLag }> = {
  name: "find lag",
  tasks: [blockScore, blockCosts],

  async run(survey, { threads, progress }) {
    const counted = counting(threads, (round) => progress(`Finding the lag: step ${round}`));
    return { sections: { lag: await lagOf(survey, counted) } };
  },
};

export function describeLag({ seconds, estimate, method, set }: FoundLag & { readonly set?: string }): string {
  const lag = `The lag (parallax)${set === undefined ? "" : ` of ${set}`}`;
  if (!estimate) return `${lag} could not be found.`;
  const found = `${estimate.value.toFixed(3)} ± ${estimate.error.toFixed(3)} s by the ${method}`;
  return seconds === 0 ? `${lag} is ${found}, which is too uncertain to apply.` : `${lag} is ${found}.`;
}

/** A bird on the longest cable trails by 3 s, and a ship's fish by more; that is given, and not found. */
export function farLags(lags: readonly (FoundLag & { readonly set?: string })[]): Finding[] {
  return implausible(
    lags.map(({ set, seconds }) => ({
      what: `The lag (parallax)${set === undefined ? "" : ` of ${set}`}`,
      value: seconds,
      limit: 5,
      unit: "s",
      action:
        "Look at the time_scale of each log: GPS time is 18 s ahead of UTC. If the lag is right, give it in flights.lag.",
    })),
  );
}
