import type { TextColumn } from "../../data/columns.js";
import {
  columnOf,
  firstAtOrAfter,
  groupBy,
  knownOr,
  labelAt,
  mapColumns,
  missingColumn,
  spreadRows,
  take,
} from "../../data/columns.js";
import { ellipsoidalPlane } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import type { ElementColumns, Track } from "../../data/records.js";
import { interpolate, NO_LIMITS, presentSeries } from "../numerics/series.js";
import { median, SAMPLE_ROWS } from "../numerics/statistics.js";
import type { JoinedFlights, ReducedFlight } from "./join.js";
import type { FlightAverages } from "./means.js";

/** Two sensors of one flight, side by side in time. */

type Timed = Pick<FlightAverages, "along" | "line">;

/** For each of a sensor's averages, the other's of the same window and line; −1 if there is none. */
export function sameInstants(own: Timed, other: Timed): Int32Array {
  return Int32Array.from(own.along, (at, k) => {
    // A window that holds two lines gives a row for each.
    for (let row = firstAtOrAfter(other.along, at); other.along[row] === at; row++)
      if (labelAt(other.line, row) === labelAt(own.line, k)) return row;
    return -1;
  });
}

/** One sensor's F at some rows, and its place. */
export interface SensorSeries extends Omit<Track, "time"> {
  readonly f: Float64Array | undefined;
}

/** Metres. Sensors that are nearer than this were given no offsets. */
const NEAREST = 0.02;

/** The usual metres between two sensors; NaN if they are at one place. `rows` are the other's, for each of this one's. */
export function separationOf(own: Omit<SensorSeries, "f">, other: Omit<SensorSeries, "f">, rows: Int32Array): number {
  const metres = median(
    Array.from(spreadRows(rows.length, SAMPLE_ROWS), (k) => {
      const plane = ellipsoidalPlane({ latitude: own.latitude[k], longitude: own.longitude[k] });
      const [east, north] = plane(other.latitude[rows[k]], other.longitude[rows[k]]);
      return Math.hypot(east, north, knownOr(own.altitude[k] - other.altitude[rows[k]], 0));
    }),
  );
  return metres > NEAREST ? metres : Number.NaN;
}

/** F's change in nT/m, from the other sensor to this one. */
export function measuredGradient(own: SensorSeries, other: SensorSeries, rows: Int32Array): Float64Array {
  const metres = separationOf(own, other, rows);
  return columnOf(rows.length, (k) => ((own.f?.[k] ?? Number.NaN) - (other.f?.[rows[k]] ?? Number.NaN)) / metres);
}

/** The column `sensor` for some rows of one sensor. It is empty for the main one. */
export function sensorColumn(sensor: string | undefined, count: number): TextColumn {
  return sensor === undefined
    ? { codes: missingColumn(count), labels: [] }
    : { codes: new Float64Array(count), labels: [sensor] };
}

/** For each flight of a further sensor, the same flight of the sensor that is listed before it; else −1. */
export function partnersOf(flights: readonly Pick<ReducedFlight, "set" | "name" | "sensor">[]): number[] {
  const keys = flights.map(({ set, name }) => JSON.stringify([set, name]));
  const sensorsOf = new Map(
    [...groupBy(flights.keys(), (k) => keys[k])].map(([key, own]) => [
      key,
      [...groupBy(own, (k) => flights[k].sensor).values()],
    ]),
  );
  return flights.map((_, k) => {
    // A flight that is read some lines at a time comes several times for each sensor.
    const sensors = present(sensorsOf.get(keys[k]));
    const place = sensors.findIndex((own) => own.includes(k));
    return sensors[place - 1]?.[sensors[place].indexOf(k)] ?? -1;
  });
}

/** For each row of a further sensor's flight, the main sensor's row of the same time; −1 if there is none. */
export function mainRows({ flights }: JoinedFlights, own: JoinedFlights["flights"][number]): Int32Array {
  const rows = new Int32Array(own.averages.count).fill(-1);
  for (const main of flights.filter(
    ({ set, name, sensor }) => set === own.set && name === own.name && sensor === undefined,
  ))
    for (const [k, row] of sameInstants(own.averages, main.averages).entries())
      if (row >= 0) rows[k] = main.firstRow + row;
  return rows;
}

/** A column with the further sensors' rows blank. */
export function ofMainSensor({ flights }: JoinedFlights, column: Float64Array): Float64Array {
  const further = flights.filter(({ sensor }) => sensor !== undefined);
  const kept = further.length > 0 ? column.slice() : column;
  for (const { firstRow, averages } of further) kept.fill(Number.NaN, firstRow, firstRow + averages.count);
  return kept;
}

/** Columns that were found for the main sensor, in which each further sensor takes the main one's value at the same time. */
export function followingMain(survey: JoinedFlights, columns: ElementColumns): ElementColumns {
  const further = survey.flights.filter(({ sensor }) => sensor !== undefined);
  if (further.length === 0) return columns;
  const result = mapColumns(columns, (column) => column.slice());
  for (const flight of further) {
    const [rows, { along }] = [mainRows(survey, flight), flight.averages];
    for (const column of Object.values(result)) {
      const known = presentSeries(along, take(column, rows));
      column.set(
        interpolate(known, along, NO_LIMITS).map((value) => knownOr(value, 0)),
        flight.firstRow,
      );
    }
  }
  return result;
}
