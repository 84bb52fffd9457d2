import { projectAll, projectionOf, suitableCrs } from "../../data/projection.js";
import type { Estimate } from "../../data/records.js";
import type { JoinedFlights } from "../averaging/join.js";
import { surveyGeometry } from "../gridding/survey-geometry.js";
import { leastBy } from "../numerics/minimize.js";
import type { Sharing } from "../sharing.js";
import { lagFromPotential } from "./joint/position-lag.js";
import { flownOf, jointSites } from "./joint/sites.js";
import { lagFromCrossovers } from "./lag.js";
import { storedCrossovers } from "./sample-store.js";

/** Finding `flights.lag` from the survey itself. */

export interface FoundLag {
  /** What is applied: 0 unless the estimate is significant. */
  readonly seconds: number;
  readonly estimate?: Estimate;
  readonly method?: "potential" | "crossovers";
}

/** Standard errors from zero at which a lag is applied. */
const SIGNIFICANT = 2.5;

/** From flights that were reduced with no lag: by the likelihood of F or by the crossovers, whichever knows it better. */
export async function findFieldLag(survey: JoinedFlights, threads: Sharing): Promise<FoundLag> {
  const { averages, flights } = survey;
  const geometry = surveyGeometry(projectAll(projectionOf(suitableCrs(averages)), averages), averages);
  const crossovers = lagFromCrossovers(storedCrossovers(flights), averages.residuals.f ? "f" : "z");
  const potential = geometry.coversArea
    ? await lagFromPotential(jointSites(flownOf(survey, geometry)).sites, crossovers?.value, threads)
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

export function describeLag({ seconds, estimate, method, set }: FoundLag & { readonly set?: string }): string {
  const lag = `The lag${set === undefined ? "" : ` of ${set}`}`;
  if (!estimate) return `${lag} could not be found.`;
  const found = `${estimate.value.toFixed(3)} ± ${estimate.error.toFixed(3)} s by the ${method}`;
  return seconds === 0 ? `${lag} is ${found}, which is too uncertain to apply.` : `${lag} is ${found}.`;
}
