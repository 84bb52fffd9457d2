import { concatenate, extent, rowsFrom, spreadRows, take, takeColumns } from "../../data/columns.js";
import { spanOfTimes } from "../../data/flights.js";
import type { MapPoints } from "../../data/projection.js";
import type { TimeSpan } from "../../data/records.js";
import type { JoinedFlights } from "../averaging/join.js";
import { mean, median } from "../numerics/statistics.js";
import { runsAcross } from "./courses.js";
import type { Run, SurveyGeometry } from "./survey-geometry.js";
import { findRuns, surveyGeometry } from "./survey-geometry.js";

/** Each set of logs has its own line spacing, direction and height. */

export interface SetLayout extends Omit<SurveyGeometry, "runs">, TimeSpan {
  readonly name: string;
  /** The median altitude. */
  readonly height: number;
  /** The rows of its flights. */
  readonly flights: readonly Run[];
}

type Flights = JoinedFlights["flights"];

function runsOf(flights: Flights): Run[] {
  return flights.map(({ firstRow, averages }) => ({ first: firstRow, end: firstRow + averages.count }));
}

function rowsOf(flights: Flights): Int32Array {
  return new Int32Array(concatenate(runsOf(flights).map(({ first, end }) => new Float64Array(rowsFrom(first, end)))));
}

/** The geometry of some of the flights. A further sensor's lines lie metres from the main one's, so they are passed over. */
function geometryOf({ averages }: JoinedFlights, points: MapPoints, flights: Flights): SurveyGeometry {
  const main = flights.filter(({ sensor }) => sensor === undefined);
  const rows = rowsOf(main.length > 0 ? main : flights);
  if (rows.length === averages.count) return surveyGeometry(points, averages);
  return surveyGeometry(takeColumns(points, rows), {
    flight: takeColumns(averages.flight, rows),
    line: takeColumns(averages.line, rows),
  });
}

/** A set that has this share of its rows between the lines of a finer one maps no ground of its own, as one of tie lines. */
const WITHIN = 0.8;

function liesWithin(points: MapPoints, set: SetLayout, host: SetLayout): boolean {
  const squareOf = (row: number): string =>
    [points.east, points.north].map((axis) => Math.floor(axis[row] / (2 * host.spacing))).join();
  const squaresOf = ({ flights }: SetLayout, most: number): string[] =>
    flights.flatMap(({ first, end }) => Array.from(spreadRows(end - first, most), (k) => squareOf(first + k)));
  const covered = new Set(squaresOf(host, 50_000));
  return mean(squaresOf(set, 200).map((square) => Number(covered.has(square)))) >= WITHIN;
}

/** The geometry of the whole survey, and of each of its sets by their places. */
export function geometryOfSets(
  survey: JoinedFlights,
  points: MapPoints,
): { geometry: SurveyGeometry; sets: SetLayout[] } {
  const { averages, flights } = survey;
  const whole = geometryOf(survey, points, flights);
  const { runs: _, ...usual } = whole;
  const apart = Array.from({ length: extent(flights.map(({ set }) => set))[1] + 1 }, (_, set): SetLayout => {
    const own = flights.filter((flight) => flight.set === set && flight.averages.count > 0);
    const { runs: _runs, ...found } =
      own.length === 0 || flights.every((flight) => flight.set === set) ? whole : geometryOf(survey, points, own);
    const sample = runsOf(own).flatMap(({ first, end }) =>
      Array.from(spreadRows(end - first, Math.ceil((5000 * (end - first)) / averages.count) + 1), (k) => first + k),
    );
    return {
      ...(found.coversArea ? found : { ...usual, step: found.step, coversArea: false }),
      ...spanOfTimes(runsOf(own).flatMap(({ first, end }) => [averages.time[first], averages.time[end - 1]])),
      coversArea: found.coversArea && own.length > 0,
      name: own[0]?.setName ?? "",
      height: median(take(averages.altitude, sample)),
      flights: runsOf(own),
    };
  });
  const sets = apart.map((set) => {
    const host = apart.find(
      (other) =>
        other.coversArea &&
        other.spacing < set.spacing &&
        runsAcross(set.direction, other.direction) &&
        liesWithin(points, set, other),
    );
    return host ? { ...set, spacing: host.spacing, direction: host.direction, coversArea: false } : set;
  });
  if (sets.length === 1 && flights.every(({ sensor }) => sensor === undefined)) return { geometry: whole, sets };
  const runs = findRuns(points, averages, (row) => sets[flights[averages.flight.codes[row]].set].step);
  return { geometry: { ...whole, runs }, sets };
}
