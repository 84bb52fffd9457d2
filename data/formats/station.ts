import { cosDegrees, sinDegrees, wrap180 } from "../angles.js";
import { concatenate, extent, hasValues, missingColumn, rowsWhere, sortingOrder, take } from "../columns.js";
import { blaming, describeAt, InputError, listed, plural, present, quote } from "../errors.js";
import type { ReadLog } from "../files.js";
import type { Provenance, VectorColumns } from "../records.js";
import { columnFor, type Source, timeOptionsOf } from "../source.js";
import { readNamedColumns } from "../table/named-columns.js";
import { openTables } from "../table/open.js";
import { findColumn, type Table } from "../table/table.js";
import { requireEarthlyField } from "./flight-log.js";
import { type FieldAt, vectorOf } from "./station-elements.js";

/** What a station's file says of the station. */
export interface StationInfo {
  readonly code?: string;
  readonly name?: string;
  readonly source?: string;
  readonly latitude?: number;
  readonly longitude?: number;
  readonly elevation?: number;
  /** From an IAGA-2002 header, as they are written. */
  readonly orientation?: string;
  readonly sampling?: string;
}

/** A ground station's record, in time order. */
export interface StationRecord {
  /** The first file. */
  readonly file: string;
  readonly info: StationInfo;
  readonly time: Float64Array;
  /** Along the sensor's axes: the first horizontal one, the second 90° clockwise of it, and down. */
  readonly vector: VectorColumns | undefined;
  /** Degrees east of true north of the first axis: 0 for X, Y, Z; undefined if not known. */
  readonly azimuth: number | undefined;
  /** The file gives the axes as H and E. */
  readonly isHez: boolean;
  /** Or as X and Y. */
  readonly isXyz?: boolean;
  readonly f: Float64Array | undefined;
  /** IAGA's V, across the field in the meridian's plane. It is only carried along. */
  readonly v?: Float64Array;
  /** Where each row was read, and what each of those files says of its station. */
  readonly origin?: Provenance & { readonly infos: readonly StationInfo[] };
}

export const STATION_ROLES = ["x", "y", "z", "h", "e", "d", "i", "f", "g", "v"] as const;
type StationRole = (typeof STATION_ROLES)[number];

function infoOf({ header }: Table): StationInfo {
  const text = (key: string): string | undefined => header?.get(key) || undefined;
  const number = (key: string): number | undefined => {
    const value = Number.parseFloat(text(key) ?? "");
    return Number.isFinite(value) ? value : undefined;
  };
  const longitude = number("geodetic_longitude");
  return {
    code: text("iaga_code"),
    name: text("station_name"),
    source: text("source_of_data"),
    latitude: number("geodetic_latitude"),
    longitude: longitude === undefined ? undefined : wrap180(longitude),
    elevation: number("elevation"),
    orientation: text("sensor_orientation"),
    sampling: text("digital_sampling"),
  };
}

/** The roles that make up a table's record: the first full set of components, and the total field. */
export function stationRoles(table: Table, source: Source): StationRole[] {
  const has = (role: StationRole): boolean => source.columns[role] !== undefined || findColumn(table, role) >= 0;
  const sets = ["xyz", "hez", "hdz", "hdi", "hei", "dif", "hevf", "hdvf"].map((set) => [...set] as StationRole[]);
  const mapped = sets.filter((set) => set.slice(0, 2).every((role) => source.columns[role] !== undefined));
  const components = [...mapped, ...sets].find((set) => set.every(has)) ?? [];
  const scalar: StationRole[] = has("f") ? ["f"] : has("g") && components.length > 0 ? ["g"] : [];
  return [...new Set([...components, ...scalar])];
}

function readStationTable(table: Table, given: Source, warnings: string[], fieldAt: FieldAt): StationRecord {
  const { file } = table;
  // Base-station programs head the total field with its unit.
  const byUnit = stationRoles(table, given).length === 0 && findColumn(table, "nT") >= 0;
  const source = byUnit ? { ...given, columns: { ...given.columns, f: "nT" } } : given;
  const roles = stationRoles(table, source);
  if (roles.length === 0) {
    const cause = `a station's record needs the columns x, y, z or h, e, z or h, d, z, or f alone. The columns are ${listed(table.names.map(quote), 30)}.`;
    throw new InputError(cause, { file, line: table.headerLine });
  }
  const numbers = Object.fromEntries(
    roles.map((role) => [role, columnFor(source, role, role === "d" || role === "i" ? "angle" : "field")]),
  );
  // An angle in minutes can be 999.9 and the like; IAGA-2002 has its own markers.
  if (table.header)
    for (const role of ["d", "i"].filter((name) => numbers[name]))
      numbers[role] = { ...numbers[role], quantity: "field", factor: numbers[role].factor ?? 1 / 60 };
  const read = readNamedColumns<StationRole>(table, { numbers, time: timeOptionsOf(source) }, warnings);
  const { x, e, g, v } = read.numbers;
  let { f } = read.numbers;
  for (let row = 0; f && row < f.length; row++) if (f[row] === 0) f[row] = Number.NaN;
  const time = present(read.time);
  const info = infoOf(table);
  const { vector, azimuth, remarks } = blaming({ file }, () =>
    vectorOf(read.numbers, table.header, () => fieldAt({ ...info, ...source.site }, extent(time)[0])),
  );
  warnings.push(...remarks.map((remark) => describeAt(remark, { file })));
  // G is the length of the vector minus the scalar reading.
  if (g && vector) f = g.map((difference, row) => Math.hypot(vector.x[row], vector.y[row], vector.z[row]) - difference);
  if (f && !vector) requireEarthlyField(["f"], [f], source.section, read.place(0));
  const origin = { files: [file], parts: undefined, lines: read.lines, infos: [info] };
  return { file, info, time, vector, azimuth, isHez: e !== undefined, isXyz: x !== undefined, f, v, origin };
}

/** Turns a horizontal pair of axes: the result's first axis lies `degrees` anticlockwise of the given one. */
export function turnAxes({ x, y, z }: VectorColumns, degrees: number): VectorColumns {
  if (degrees === 0) return { x, y, z };
  const cos = cosDegrees(degrees);
  const sin = sinDegrees(degrees);
  return {
    x: x.map((value, row) => value * cos - y[row] * sin),
    y: x.map((value, row) => value * sin + y[row] * cos),
    z,
  };
}

function joinRecords(parts: readonly StationRecord[], warnings: string[], mayChange: boolean = false): StationRecord {
  const first = parts.find((part) => part.vector) ?? parts[0];
  for (const part of parts) {
    if (!mayChange && part.info.code && first.info.code && part.info.code !== first.info.code) {
      throw new InputError(
        `this is station ${part.info.code}, but ${first.file} is ${first.info.code}. Give the files of one station.`,
        { file: part.file },
      );
    }
    if (part.vector && (part.azimuth === undefined) !== (first.azimuth === undefined)) {
      throw new InputError(
        `its axes cannot be matched with those of ${first.file}: only one of them is tied to true north.`,
        { file: part.file },
      );
    }
  }
  const vectors = parts.map((part) => part.vector && turnAxes(part.vector, (part.azimuth ?? 0) - (first.azimuth ?? 0)));
  const stack = (pick: (index: number) => Float64Array | undefined): Float64Array =>
    concatenate(parts.map((part, index) => pick(index) ?? missingColumn(part.time.length)));
  let columns = [
    stack((k) => parts[k].time),
    stack((k) => vectors[k]?.x),
    stack((k) => vectors[k]?.y),
    stack((k) => vectors[k]?.z),
    stack((k) => parts[k].f),
    stack((k) => parts[k].time.map(() => k)),
    stack((k) => Float64Array.from(present(parts[k].origin).lines)),
    ...(first.v ? [stack((k) => parts[k].v)] : []),
  ];
  const select = (rows: Int32Array | undefined): void => {
    if (rows && (rows.length < columns[0].length || rows.some((row, index) => row !== index)))
      columns = columns.map((column) => take(column, rows));
  };
  if (columns[0].some((time, row, all) => !(time > (all[row - 1] ?? Number.NEGATIVE_INFINITY)))) {
    const total = columns[0].length;
    select(rowsWhere(total, (row) => !Number.isNaN(columns[0][row])));
    select(sortingOrder(columns[0]));
    // Rows of one time are merged: a later one only fills what the first lacks.
    let conflicts = 0;
    for (let row = columns[0].length - 1; row > 0; row--) {
      if (columns[0][row] !== columns[0][row - 1]) continue;
      if (columns.slice(0, 5).some((column) => Math.abs(column[row] - column[row - 1]) > 0.05)) conflicts++;
      for (const column of columns) if (Number.isNaN(column[row - 1])) column[row - 1] = column[row];
    }
    select(rowsWhere(columns[0].length, (row) => columns[0][row] !== columns[0][row - 1]));
    if (conflicts > 0)
      warnings.push(
        describeAt(
          `the station's record gives ${plural(conflicts, "time")} twice, with different values. The first is used.`,
          { file: first.file },
        ),
      );
  }
  const [time, x, y, z, f, part, line, v] = columns;
  return {
    ...first,
    time,
    vector: first.vector && (hasValues(x) || !hasValues(f)) ? { x, y, z } : undefined,
    f: hasValues(f) ? f : undefined,
    v,
    origin: {
      files: parts.map(({ file }) => file),
      parts: Int32Array.from(part),
      lines: Int32Array.from(line),
      infos: parts.map(({ info }) => info),
    },
  };
}

/** Joins tables, in any order, into one record. */
export function stationFromTables(
  tables: readonly Table[],
  source: Source,
  warnings: string[],
  fieldAt: FieldAt,
): StationRecord {
  return joinRecords(
    tables.map((table) => readStationTable(table, source, warnings, fieldAt)),
    warnings,
  );
}

/** Stations that record together are weighted by distance, and cannot be made one record. */
function requireOneAtATime(parts: readonly StationRecord[]): void {
  const spans = parts.map(({ time }) => extent(time));
  for (const [k, { info, file }] of parts.entries()) {
    const other = parts.find(
      ({ info: { code } }, i) => i < k && code && info.code && code !== info.code && spans[i][1] > spans[k][0],
    );
    if (other)
      throw new InputError(
        `this is station ${info.code}, but ${other.file} is ${other.info.code}, and they record at the same time. Give the files of one station, or a [[ground]] table for each.`,
        { file },
      );
  }
}

/** Reads a station's files, in any order, as one record. With `mayChange`, one station may follow another. */
export async function readStation(
  source: Source,
  log: ReadLog,
  { fieldAt, mayChange = false }: { readonly fieldAt: FieldAt; readonly mayChange?: boolean },
): Promise<StationRecord> {
  const parts: StationRecord[] = [];
  for (const file of source.files) {
    for (const table of await openTables(file, { ...source, log }))
      parts.push(readStationTable(table, source, log.warnings, fieldAt));
  }
  parts.sort((a, b) => a.time[0] - b.time[0] || 0);
  if (mayChange) requireOneAtATime(parts);
  return joinRecords(parts, log.warnings, mayChange);
}
