import { columnOf, extent, hasValues } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import { isRecord } from "../../data/formats/json-file.js";
import type { ArqueroLike } from "../../data/table/given.js";
import { columnsOf, isArquero, isColumn } from "../../data/table/given.js";
import { toDecimalYear } from "../../data/time.js";
import { readFieldModel as readModel } from "../../igrf/coefficient-file.js";
import type { FieldElements, FieldPoint } from "../../igrf/field.js";
import { ALTITUDE_RANGE, evaluateColumns, FIELD_NAMES, igrf as fieldAt } from "../../igrf/field.js";
import type { FieldModel } from "../../igrf/model.js";
import { IGRF14, requireValidYear } from "../../igrf/model.js";
import { instantOf, numbersOf, requireObject, wrong } from "./arguments.js";

/** Many points. Each key is a column or one value for all, and `latitude` is a column. A number in `time` is seconds since 1970. */
export interface FieldPoints {
  readonly latitude: ArrayLike<number | null>;
  readonly longitude: ArrayLike<number | null> | number;
  readonly altitude: ArrayLike<number | null> | number;
  readonly time?: ArrayLike<Date | string | number | null> | Date | string;
  readonly year?: ArrayLike<number | null> | number;
}

/** NaN where a point lacks its place or its date. */
export type FieldColumns = Readonly<Record<keyof FieldElements, Float64Array>>;

export interface FieldOptions {
  /** Default: IGRF-14, which runs from 1900 to 2030. */
  readonly model?: FieldModel;
}

const RANGES = { latitude: [-90, 90], longitude: [-360, 360], altitude: ALTITUDE_RANGE } as const;

function yearsOf({ time, year }: FieldPoints, count: number): Float64Array {
  if (time === undefined) {
    if (year === undefined) throw new InputError("the points need a time or a decimal year.");
    return typeof year === "number" ? new Float64Array(count).fill(year) : numbersOf(year, "year", count);
  }
  if (!isColumn(time)) return new Float64Array(count).fill(toDecimalYear(instantOf(time, "time")));
  if (time.length !== count) throw wrong("time", `an array of ${count} times`, time);
  return columnOf(count, (row) => {
    const cell = time[row] ?? Number.NaN;
    return toDecimalYear(typeof cell === "number" ? cell : instantOf(cell, `time[${row}]`));
  });
}

function fieldAtEach(points: FieldPoints, model: FieldModel): FieldColumns {
  const count = points.latitude.length;
  const places = (["latitude", "longitude", "altitude"] as const).map((name) => {
    const given = points[name];
    const column = typeof given === "number" ? new Float64Array(count).fill(given) : numbersOf(given, name, count);
    const [least, greatest] = RANGES[name];
    const row = column.findIndex((value) => value < least || value > greatest);
    if (row >= 0) throw wrong(`${name}[${row}]`, `from ${least} to ${greatest}`, column[row]);
    return column;
  });
  const years = yearsOf(points, count);
  if (hasValues(years)) for (const year of extent(years)) requireValidYear(model, year);
  const results = FIELD_NAMES.map(() => new Float64Array(count));
  evaluateColumns(model, [...places, years], results);
  return Object.fromEntries(FIELD_NAMES.map((name, k) => [name, results[k]])) as FieldColumns;
}

/** The reference field at a point, or at columns of points. */
export function igrf(points: FieldPoints | ArqueroLike, options?: FieldOptions): FieldColumns;
export function igrf(point: FieldPoint, options?: FieldOptions): FieldElements;
export function igrf(
  where: FieldPoint | FieldPoints | ArqueroLike,
  options: FieldOptions = {},
): FieldElements | FieldColumns {
  requireObject(where, "the point", "an object with latitude, longitude, altitude, and time or year");
  requireObject(options, "options");
  const model = options.model ?? IGRF14;
  if (!isRecord(model) || !isColumn(model.coefficients)) throw wrong("model", "what readFieldModel returns", model);
  const given = isArquero(where) ? Object.fromEntries(columnsOf(where, "the points")) : where;
  if (isColumn(given.latitude)) return fieldAtEach(given as FieldPoints, model);
  const point = given as FieldPoint;
  for (const name of ["latitude", "longitude", "altitude"] as const)
    if (typeof point[name] !== "number") throw wrong(name, "a number", point[name]);
  if (point.time !== undefined) instantOf(point.time, "time");
  else if (point.year !== undefined && typeof point.year !== "number") throw wrong("year", "a number", point.year);
  return fieldAt(point, { model });
}

/** Reads a file of spherical harmonic coefficients, for `igrf`. */
export function readFieldModel(file: string): FieldModel {
  if (typeof file !== "string") throw wrong("the file", "a path", file);
  return readModel(file);
}
