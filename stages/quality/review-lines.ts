import { groupBy } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { AverageSettings } from "../averaging/average.js";
import type { Review } from "../finding.js";
import { reviewLag, reviewTies } from "../levelling/mis-ties.js";
import type { LevellingSettings } from "../levelling/settings.js";
import { stripeFindings } from "../levelling/stripe-findings.js";
import type { QualitySettings } from "../line-measures.js";
import { median, sum } from "../numerics/statistics.js";
import type { SurveyStage } from "../survey.js";
import { flownTwice, overLimits, reviewWindow, stillInResults } from "./line-findings.js";
import type { LineQuality, QualityLimits } from "./line-quality.js";
import { judgeLines } from "./line-quality.js";
import { findNeighbours } from "./neighbours.js";
import { sameAircraft } from "./same-aircraft.js";

export interface QualityFindings {
  readonly limits: QualityLimits;
  /** The length of all the lines, without the turns. */
  readonly lineKm: number;
  readonly lines: readonly LineQuality[];
}

type Lagged = { readonly lag: number };
type ReviewSettings = QualitySettings & AverageSettings & LevellingSettings;

/** The lag that all sets of logs were given, if it is one. */
function commonLag(settings: object): number | undefined {
  const [first, ...others] = [(settings as { flights: Lagged | Lagged[] }).flights].flat();
  return others.every(({ lag }) => lag === first.lag) ? first.lag : undefined;
}

/** Judges the lines: each against the limits, against those beside it, and against those that it crosses. It changes nothing. */
export const reviewLines: SurveyStage<ReviewSettings, { quality: QualityFindings }> = {
  name: "review lines",
  besidePrevious: true,

  run(survey, { settings, stations }) {
    const passes = findNeighbours(survey, present(survey.layout).geometry.spacing);
    const passesOf = groupBy(passes, ({ line }) => line);
    const measured = survey.flights
      .flatMap((flight) => flight.lines)
      .map((line, k) => ({
        ...line,
        spacing: median((passesOf.get(k) ?? []).map(({ spacing }) => spacing)) || undefined,
      }));
    const { gap_seconds: gapSeconds, spike_percent: spikePercent, noise, chord, misfit } = settings.quality;
    const { limits, lines } = judgeLines(measured, { gapSeconds, spikePercent, noise, chord, misfit }, survey);
    const replaced = (survey.replaced ?? []).filter(({ rule }) => rule !== "gap");
    const ties = reviewTies(survey);
    const told = (ties.concerns ?? []).filter(({ code }) => code === "line-mis-tie");
    const reviews: Review[] = [
      ties,
      { concerns: stripeFindings(survey, { settings, hasStation: stations.length > 0, told }) },
      reviewLag(survey, commonLag(settings)),
      reviewWindow(
        // Passes over one line have no spacing.
        lines.filter(({ sensor }) => sensor === undefined && present(survey.layout).geometry.coversArea),
        settings.average.seconds,
      ),
      {
        concerns: [...sameAircraft(survey), ...replaced.map(stillInResults), ...flownTwice(passes, lines, replaced)],
        checks: { "lines flown twice": passes.length > 0 || "there are no straight lines" },
      },
      { concerns: overLimits(lines), checks: { "each line's limits": true } },
    ];
    return {
      sections: {
        quality: {
          limits,
          lineKm: sum(lines.map(({ lengthKm, sensor }) => (sensor === undefined ? lengthKm : 0))),
          lines,
        },
      },
      concerns: reviews.flatMap(({ concerns = [] }) => concerns),
      checks: Object.assign({}, ...reviews.map(({ checks }) => checks)),
    };
  },
};
