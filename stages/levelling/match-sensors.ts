import { groupBy, hasValues, knownOr, rowsFrom, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, Element, ElementColumns } from "../../data/records.js";
import { harmonicsOfCourse } from "../aircraft/heading.js";
import type { JoinedFlights } from "../averaging/join.js";
import { mainRows, ofMainSensor, separationOf } from "../averaging/sensor-pairs.js";
import { sampleGrid } from "../gridding/cells.js";
import { coursesOfLines } from "../gridding/courses.js";
import { minimumCurvature } from "../gridding/minimum-curvature.js";
import { gridFrameFor } from "../gridding/survey-geometry.js";
import { mean, median, presentValues, rms, robustDeviation } from "../numerics/statistics.js";
import { independentElements } from "../residuals.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import { correctionsAlong } from "./along-lines.js";
import { resolutionIn } from "./differences.js";
import type { Term } from "./priors.js";
import { EquationList, solveWithPriors } from "./priors.js";

/**
 * The constants between sensors. A further sensor reads what the main one does at that time, plus the field's change between
 * their places, plus its own error. The main sensor's grid gives that change, so what is left over a line is the error.
 */

export const SENSOR_CHANNEL: string = "sensor";

export interface SensorLevel {
  readonly set: string;
  readonly sensor: string;
  /** nT by which it reads above the main sensor, and the rms by which that changes with the heading, the flight and the line. */
  readonly constant: ByElement<number>;
  readonly changes: ByElement<number>;
}

type Flight = JoinedFlights["flights"][number];
type Kind = "line" | "flight" | "heading" | "constant";

/** Each line gives this many equations, whose scatter is their error. */
const PARTS = 4;

/** For each row of the further sensors, its value less the main sensor's, less the change that the main sensor's grid shows. */
function excessOf(survey: SurveyState, partners: Int32Array, column: Float64Array): Float64Array {
  const { points, geometry } = present(survey.layout);
  const ofMain = ofMainSensor(survey, column);
  const grid =
    geometry.coversArea && hasValues(ofMain)
      ? minimumCurvature(points, ofMain, gridFrameFor(points, geometry.spacing))
      : undefined;
  const at = (row: number): number => (grid ? sampleGrid(grid, points.east[row], points.north[row]) : 0);
  return column.map((value, row) => value - (column[partners[row]] ?? Number.NaN) - (at(row) - at(partners[row])));
}

/** What is added to each line of one sensor. */
function fitSensor(
  survey: SurveyState,
  flights: readonly Flight[],
  excess: Float64Array,
  element: Element,
): Map<number, number> {
  const courses = coursesOfLines(present(survey.layout).points, survey.lineNumber, survey.lines.length);
  const list = new EquationList<Kind>();
  const termsOf = new Map<number, Term<Kind>[]>();
  for (const [flight, { firstRow, firstLine, averages }] of flights.entries()) {
    const rows = groupBy(rowsFrom(firstRow, firstRow + averages.count), (row) => survey.lineNumber[row]);
    for (const code of averages.line.labels.keys()) {
      const line = firstLine + code;
      const terms: Term<Kind>[] = [
        { kind: "constant", number: 0, factor: 1 },
        ...harmonicsOfCourse(courses[line]).map((factor, number) => ({
          kind: "heading" as const,
          number,
          factor: knownOr(factor, 0),
        })),
        { kind: "flight", number: flight, factor: 1 },
        { kind: "line", number: line, factor: 1 },
      ];
      termsOf.set(line, terms);
      const values = presentValues(take(excess, rows.get(line) ?? []));
      for (let part = 0; part < PARTS; part++) {
        const own = values.subarray(
          Math.round((part * values.length) / PARTS),
          Math.round(((part + 1) * values.length) / PARTS),
        );
        if (own.length > 1)
          list.add(terms, {
            difference: median(own),
            variance: robustDeviation(own) ** 2 / own.length,
            isPartial: true,
          });
      }
    }
  }
  const rules = { line: "shown", flight: "shown", heading: "shown", constant: "free" } as const;
  const { values } = solveWithPriors({
    equations: list.equations,
    unknowns: list.unknowns,
    rules,
    resolution: resolutionIn(element),
  });
  return new Map([...termsOf].map(([line, terms]) => [line, list.total(terms, values)]));
}

/** Brings each further sensor to the level of the main one. */
export const matchSensors: SurveyStage<object, { sensorLevels: readonly SensorLevel[] | undefined }> = {
  name: "match sensors",
  channel: SENSOR_CHANNEL,
  profile: "matched to the main sensor",

  run(survey) {
    const { averages, lines, lineNumber, along } = survey;
    const further = survey.flights.filter((flight) => flight.sensor !== undefined && flight.averages.count > 0);
    if (further.length === 0) return { skipped: "there are no flights.sensors", sections: { sensorLevels: undefined } };
    const partners = new Int32Array(averages.count).fill(-1);
    for (const flight of further) partners.set(mainRows(survey, flight), flight.firstRow);
    const sensors = [...groupBy(further, ({ set, sensor }) => `${set} ${sensor}`).values()];
    const levels = sensors.map(([{ setName, sensor = "" }]) => ({
      set: setName,
      sensor,
      constant: {} as ByElement<number>,
      changes: {} as ByElement<number>,
    }));
    const correction: ElementColumns = {};
    const warnings = sensors
      .filter(([own]) =>
        Number.isNaN(
          separationOf(own.averages, averages, partners.subarray(own.firstRow, own.firstRow + own.averages.count)),
        ),
      )
      .map(
        ([{ sensor }]) =>
          `The sensor ${sensor} is at the main sensor's place, so it adds nothing between the lines. Give its offset.`,
      );
    for (const element of independentElements(averages).filter((own) => own !== "d")) {
      const column = present(averages.residuals[element]);
      const measures = (flights: readonly Flight[]): boolean =>
        flights.some((flight) => hasValues(flight.averages.residuals[element]));
      if (!measures(further)) continue;
      const excess = excessOf(survey, partners, column);
      const subtracted = new Float64Array(averages.count);
      for (const [k, flights] of sensors.entries()) {
        if (!measures(flights)) continue;
        const rows = flights.flatMap(({ firstRow, averages: own }) => [...rowsFrom(firstRow, firstRow + own.count)]);
        const usual = median(take(excess, rows));
        if (Number.isNaN(usual)) {
          warnings.push(
            `The main sensor has no ${element.toUpperCase()} beside that of ${levels[k].sensor}, whose level is therefore its own.`,
          );
          continue;
        }
        const added = fitSensor(
          survey,
          flights,
          excess.map((value) => value - usual),
          element,
        );
        const perLine = lines.map((_, line) => ({ offset: added.get(line) ?? 0, drift: 0 }));
        for (const {
          firstRow,
          averages: { count },
        } of flights) {
          const [numbers, places] = [lineNumber, along].map((own) => own.subarray(firstRow, firstRow + count));
          subtracted.set(
            correctionsAlong(numbers, places, perLine, lines).map((value) => usual - value),
            firstRow,
          );
        }
        const own = take(subtracted, rows);
        levels[k].constant[element] = mean(own);
        levels[k].changes[element] = rms(own, mean(own));
      }
      correction[element] = subtracted;
    }
    return { correction, warnings, sections: { sensorLevels: levels } };
  },
};
