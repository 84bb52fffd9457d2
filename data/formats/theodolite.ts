import { groupBy, knownOr, labelAt, rowsFrom } from "../columns.js";
import { InputError, type Place, quote } from "../errors.js";
import { type NumberColumn, readNamedColumns } from "../table/named-columns.js";
import { findColumn, type Table } from "../table/table.js";
import type { TimeOptions } from "../table/time-header.js";
import { tableOfRows } from "../table/transcoded.js";
import { isRecord } from "./json-file.js";

/** The raw readings of a DI-flux theodolite: the USGS's JSON, or a table with a row for each reading. */

export type Face = "up" | "down";

export interface TheodoliteReading {
  /** Where the telescope points. */
  readonly toward: "mark" | "west" | "east" | "north" | "south";
  /** The side of the telescope on which the sensor is. */
  readonly face: Face;
  /** Degrees, on the horizontal circle or, toward north and south, on the vertical one. */
  readonly angle: number;
  /** What the fluxgate read, nT. */
  readonly residual: number;
  readonly time: number;
  /** The variometer's h, e and z, and the total field at the scalar sensor. NaN if they are not given. */
  readonly variometer: readonly number[];
  readonly f: number;
}

export interface TheodoliteSet {
  readonly readings: readonly TheodoliteReading[];
  /** The mark's, in degrees east of true north. */
  readonly azimuth: number;
  /** nT to add to the scalar sensor's F for that at the theodolite. */
  readonly pier: number;
  /** 1 or −1, where the dip is stated to be downward or upward; otherwise NaN. */
  readonly hemisphere: number;
  /** False if a reviewer rejected it. */
  readonly isValid: boolean;
  readonly place: Place;
}

const OF_A_READING = ["measurement_type", "time", "angle", "residual", "h", "e", "z", "f"] as const;
const OF_A_SET = ["azimuth", "pier_correction", "hemisphere"] as const;

const setsIn = (content: unknown): unknown[] => (Array.isArray(content) ? content : [content]);

export function isTheodoliteJson(content: unknown): boolean {
  const [first] = setsIn(content);
  return isRecord(first) && Array.isArray(first.measurements);
}

/** The USGS's readings as the plain table. In messages, a line is a reading's number. */
export function openTheodoliteJson(content: unknown, file: string): Table {
  const cell = (value: unknown): string => (value === null || value === undefined ? "" : String(value));
  const rows = setsIn(content).flatMap((set, k) => {
    if (!isRecord(set) || !Array.isArray(set.measurements) || !set.measurements.every(isRecord))
      throw new InputError(`set ${k + 1} has no list of measurements.`, { file });
    const isRejected =
      Array.isArray(set.absolutes) && set.absolutes.some((result) => isRecord(result) && result.valid === false);
    const common = [...OF_A_SET.map((key) => cell(set[key])), isRejected ? "0" : "1"];
    return set.measurements.map((reading) => [
      String(k + 1),
      ...OF_A_READING.map((key) => cell(reading[key])),
      ...common,
    ]);
  });
  return tableOfRows(rows, file, {
    format: "USGS theodolite readings",
    names: ["set", ...OF_A_READING, ...OF_A_SET, "valid"],
  });
}

const TYPE_NAMES: readonly string[] = ["measurement_type", "type"];
const POSITION = /^(?:first|second)?(mark|west|east|north|south)(up|down)$/;
/** The USGS's readings that take no part in the result. */
const UNUSED = /^(meridian|northdownscale)$/;

const positionKey = (type: string): string => type.toLowerCase().replace(/[^a-z]/g, "");

export function holdsTheodoliteReadings(table: Table): boolean {
  const type = TYPE_NAMES.map((name) => findColumn(table, name)).find((index) => index >= 0) ?? -1;
  return findColumn(table, "angle") >= 0 && table.preview.some((row) => POSITION.test(positionKey(row[type] ?? "")));
}

export function readTheodoliteSets(table: Table, time: TimeOptions, warnings: string[]): TheodoliteSet[] {
  const field: NumberColumn = { quantity: "field", optional: true };
  const { numbers, texts, rows, place, ...read } = readNamedColumns<string, string>(
    table,
    {
      numbers: {
        angle: { quantity: "angle", range: [-360, 360] },
        azimuth: { quantity: "angle", name: findColumn(table, "mark_azimuth") >= 0 ? "mark_azimuth" : undefined },
        f: { quantity: "field" },
        ...{ residual: field, h: field, e: field, z: field, pier_correction: field },
        ...{ hemisphere: { optional: true }, valid: { optional: true } },
      },
      texts: { type: { name: TYPE_NAMES.find((name) => findColumn(table, name) >= 0) }, set: { optional: true } },
      time,
    },
    warnings,
  );
  const at = (name: string, row: number): number => numbers[name]?.[row] ?? Number.NaN;
  const readingAt = (row: number): TheodoliteReading[] => {
    const type = labelAt(texts.type, row);
    const [, toward, face] = POSITION.exec(positionKey(type)) ?? [];
    if (UNUSED.test(positionKey(type))) return [];
    if (!toward)
      throw new InputError(`${quote(type)} is not a position such as MarkUp, WestDown or NorthUp.`, place(row));
    const variometer = ["h", "e", "z"].map((name) => at(name, row));
    const values = { angle: at("angle", row), residual: knownOr(at("residual", row), 0), f: at("f", row) };
    return [{ toward, face, ...values, time: read.time?.[row] ?? Number.NaN, variometer } as TheodoliteReading];
  };
  return [...groupBy(rowsFrom(0, rows), (row) => labelAt(texts.set, row)).values()].map((own) => {
    const stated = (name: string): number =>
      own.map((row) => at(name, row)).find((value) => !Number.isNaN(value)) ?? Number.NaN;
    return {
      readings: own.flatMap(readingAt),
      azimuth: stated("azimuth"),
      pier: knownOr(stated("pier_correction"), 0),
      hemisphere: Math.sign(stated("hemisphere")),
      isValid: !own.some((row) => at("valid", row) === 0),
      place: place(own[0]),
    };
  });
}
