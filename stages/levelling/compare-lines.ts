import { columnOf, difference, firstAtOrAfter } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, Element, ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { toDecimalYear } from "../../data/time.js";
import type { Reference } from "../../igrf/along-track.js";
import { synthesizerOf } from "../../igrf/field.js";
import type { JoinedFlights } from "../averaging/join.js";
import type { Crossover, Passage } from "../navigation/crossovers.js";
import { deriveHorizontal, independentElements, sumOfCorrections } from "../residuals.js";
import type { CrossoverValues, SurveyStage, SurveyState } from "../survey.js";
import type { DifferenceStatistics } from "./differences.js";
import { differenceStatistics, isUsed } from "./differences.js";
import { SENSOR_CHANNEL } from "./match-sensors.js";
import type { SetCrossovers } from "./set-crossovers.js";
import { describeSetCrossovers, setsDisagree } from "./set-crossovers.js";

/** A correction of the averages where a line passes a crossover: linear through the line's two nearest averages. */
function correctionAtPassage(
  { flights, along, lineNumber }: JoinedFlights,
  correction: Float64Array,
  passage: Passage,
): number {
  const { firstRow, averages } = present(flights.findLast(({ firstLine }) => firstLine <= passage.line));
  const next = firstRow + firstAtOrAfter(along.subarray(firstRow, firstRow + averages.count), passage.along);
  const [a, b] = [next - 1, next, next - 2, next + 1].filter(
    (row) => lineNumber[row] === passage.line && !Number.isNaN(correction[row]),
  );
  if (a === undefined) return Number.NaN;
  const slope = b === undefined || along[b] === along[a] ? 0 : (correction[b] - correction[a]) / (along[b] - along[a]);
  return correction[a] + slope * (passage.along - along[a]);
}

/** Each side's residuals at the crossovers, in every element, less a correction of the averages. */
function sidesOf(survey: SurveyState, reference: Reference, subtracted: ElementColumns = {}): ElementColumns[] {
  const { crossovers, averages } = survey;
  const field = synthesizerOf(reference.model);
  const [x, y, z] = [0, 1, 2].map(() => new Float64Array(crossovers.length));
  const elements = independentElements(averages);
  const derivesHorizontal = averages.reference && elements.includes("x");
  for (let k = 0; derivesHorizontal && k < crossovers.length; k++) {
    const { latitude, longitude, passages } = crossovers[k];
    const { altitude, time } = passages.find((own) => !Number.isNaN(own.time + own.altitude)) ?? passages[0];
    const year = reference.epoch ?? toDecimalYear(time);
    if (Number.isNaN(year + altitude)) {
      [x[k], y[k], z[k]] = [Number.NaN, Number.NaN, Number.NaN];
      continue;
    }
    field.evaluate(latitude, longitude, altitude, year);
    [x[k], y[k], z[k]] = [field.x, field.y, field.z];
  }
  return [0, 1].map((side) => {
    const valueAt = (element: Element, k: number): number => {
      const [passage, correction] = [crossovers[k].passages[side], subtracted[element]];
      const flown = passage.residuals[element] ?? Number.NaN;
      return correction ? flown - correctionAtPassage(survey, correction, passage) : flown;
    };
    return deriveHorizontal(
      Object.fromEntries(elements.map((element) => [element, columnOf(crossovers.length, (k) => valueAt(element, k))])),
      averages.reference && { x, y, z },
    );
  });
}

function subtractSides([first, second]: readonly ElementColumns[]): ByElement<number[]> {
  return mapElements(first, (column, element) => [...difference(column, present(second[element]))]);
}

export interface CrossoverFindings {
  readonly count: number;
  /** Those at an angle of 15° or more. Only they are levelled, and only they are in the statistics. */
  readonly used: number;
  readonly before: ByElement<DifferenceStatistics>;
  readonly after: ByElement<DifferenceStatistics> | undefined;
  /** For each two sets of logs that cross. */
  readonly betweenSets?: readonly SetCrossovers[];
}

export function describeCrossovers(
  crossovers: readonly Crossover[],
  { before, after }: CrossoverValues,
): CrossoverFindings {
  const statistics = (differences: readonly number[]): DifferenceStatistics =>
    differenceStatistics(differences.filter((_, k) => isUsed(crossovers[k])));
  return {
    count: crossovers.length,
    used: crossovers.filter(isUsed).length,
    before: mapElements(before, statistics),
    after: after && mapElements(after, statistics),
  };
}

export function valuesAtCrossovers(
  survey: SurveyState,
  reference: Reference,
  subtracted?: ElementColumns,
): CrossoverValues {
  const sides = sidesOf(survey, reference);
  return {
    sides,
    before: subtractSides(sides),
    after: subtracted && subtractSides(sidesOf(survey, reference, subtracted)),
  };
}

/** Gives the differences at the crossovers, as flown and after all the corrections of the averages. */
export const compareLines: SurveyStage<object, { crossovers: CrossoverFindings }> = {
  name: "compare lines",
  feedsTables: true,

  run(survey, { reference }) {
    // Only the main sensor's lines cross, and matching the others to it does not move them.
    const corrections = survey.corrections.filter(({ channel }) => channel !== SENSOR_CHANNEL);
    const subtracted = corrections.length > 0 || survey.corrections.length === 0 ? survey.subtracted : undefined;
    const whole = corrections.filter(({ part }) => part === undefined).map(({ correction }) => correction);
    const striped =
      whole.length < corrections.length
        ? {
            after:
              whole.length > 0 ? subtractSides(sidesOf(survey, reference, whole.reduce(sumOfCorrections))) : undefined,
          }
        : undefined;
    const crossoverValues = { ...valuesAtCrossovers(survey, reference, subtracted), striped };
    const sets = describeSetCrossovers(survey, crossoverValues);
    return {
      changes: { crossoverValues },
      sections: {
        crossovers: {
          ...describeCrossovers(survey.crossovers, crossoverValues),
          betweenSets: sets.length > 0 ? sets : undefined,
        },
      },
      concerns: setsDisagree(survey, sets),
    };
  },
};
