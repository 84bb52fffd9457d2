import { present } from "../../data/errors.js";
import type { ByElement, Element } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { roughly } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import { median, robustDeviation } from "../numerics/statistics.js";
import type { CrossoverValues, SurveyState } from "../survey.js";
import type { DifferenceStatistics } from "./differences.js";
import { differenceStatistics } from "./differences.js";
import { betweenSets, usualRise } from "./network.js";

/** The crossovers between two sets of logs. They are few among the rest, so they are told apart. */

export interface SetCrossovers {
  readonly sets: readonly [string, string];
  /** Metres by which the second usually lies above the first. */
  readonly rise: number;
  /** The first minus the second at one height, as flown and after the corrections. */
  readonly before: ByElement<StepStatistics>;
  readonly after: ByElement<StepStatistics> | undefined;
}

interface StepStatistics extends DifferenceStatistics {
  /** The median difference, and the robust standard deviation about it. */
  readonly step: number;
  readonly scatter: number;
}

/** Differences at the crossovers, less what the heights of two sets of logs explain. */
function lessHeights({ ofHeights }: SurveyState, differences: ByElement<number[]>): ByElement<number[]> {
  return mapElements(differences, (own, element) => own.map((value, k) => value - (ofHeights?.[element]?.[k] ?? 0)));
}

export function describeSetCrossovers(survey: SurveyState, { before, after }: CrossoverValues): SetCrossovers[] {
  const { crossovers, network, layout } = survey;
  const names = present(layout).sets.map(({ name }) => name);
  const setOfLine = present(network).lines.map(({ set }) => set);
  return betweenSets(crossovers, setOfLine).map(({ sets: [a, b], rows }) => {
    const statistics = (all: ByElement<number[]>): ByElement<StepStatistics> =>
      mapElements(lessHeights(survey, all), (differences) => {
        const own = rows.map((k) => differences[k]);
        return { ...differenceStatistics(own), step: median(own), scatter: robustDeviation(own) };
      });
    const rise = usualRise(rows.map((k) => crossovers[k]));
    return { sets: [names[a], names[b]], rise, before: statistics(before), after: after && statistics(after) };
  });
}

/** A step is told from this many nT, and at this many standard errors. */
export const NOTABLE_STEP: { readonly least: number; readonly errors: number } = { least: 1, errors: 3 };

export function stepFinding(
  { lineLevels }: SurveyState,
  { sets, element, step }: { readonly sets: readonly string[]; readonly element: Element; readonly step: number },
): Finding {
  const canLevel = lineLevels?.applied === "none";
  return {
    code: "sets-disagree",
    level: "check",
    message: `At one height, ${element.toUpperCase()} lies ${roughly(Math.abs(step))} nT ${step > 0 ? "higher" : "lower"} in the set ${sets[0]} than in ${sets[1]}, so the map has a step where they meet.`,
    size: Math.abs(step),
    unit: "nT",
    action: canLevel
      ? "Set levelling.model, which gives each set its own level."
      : "Look at where they overlap, at their heights, and at levelling.hold.",
    paste: canLevel ? '[levelling]\nmodel = "offset"' : undefined,
  };
}

/** The worst step of each two sets that were flown at one height. The others are judged by the potential. */
export function setsDisagree(survey: SurveyState, all: readonly SetCrossovers[]): Finding[] {
  const { lines, crossovers } = present(survey.network);
  const { sets: laidOut } = present(survey.layout);
  const levelled = betweenSets(
    crossovers,
    lines.map(({ set }) => set),
  ).map(({ sets }) => sets.map((set) => laidOut[set].name).join());
  return all
    .filter(({ sets }) => levelled.includes(sets.join()))
    .flatMap(({ sets, before, after = before }) => {
      const steps = MAIN_ELEMENTS.flatMap((element) => {
        const { step = 0, scatter = 0, count = 0 } = after[element] ?? {};
        const isShown =
          count >= 3 &&
          Math.abs(step) > Math.max(NOTABLE_STEP.least, scatter, (NOTABLE_STEP.errors * scatter) / Math.sqrt(count));
        return isShown ? [{ sets, element, step }] : [];
      });
      return steps.length > 0
        ? [
            stepFinding(
              survey,
              leastBy(steps, ({ step }) => -Math.abs(step)),
            ),
          ]
        : [];
    });
}
