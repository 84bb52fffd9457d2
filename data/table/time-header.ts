import { InputError, quote } from "../errors.js";
import type { TimeUnit } from "../time.js";
import type { DateOrder } from "../time-text.js";
import { parseClock, parseInstant } from "../time-text.js";
import { isMissing, parseNumber } from "./cells.js";
import { type CellKind, findColumn, nameKey, splitUnit, type Table } from "./table.js";

/** Which columns of a table hold its time, and what their headers say of it. */

/** How a table keeps time. Whatever is left out is recognised from the table, where that is safe. */
export interface TimeOptions {
  /** One column; date and time; GPS week and seconds; or up to six from the year down. */
  readonly columns?: readonly string[];
  readonly unit?: TimeUnit;
  /** The instant that numeric times count from. */
  readonly origin?: number;
  readonly dateOrder?: DateOrder;
  readonly scale?: "utc" | "gps";
  /** Hours by which the table's clock is ahead of UTC. */
  readonly utcOffset?: number;
  /** What the user calls each setting, for messages. */
  readonly settingName?: (setting: TimeSetting) => string;
}

export type TimeSetting = "columns.time" | "units.time" | "time_origin" | "date_order" | "time_scale" | "utc_offset";

const CLOCK_NAMES =
  "time utc utc_time utctime time_utc timeutc gps_time gpstime gpst ftime seconds sod hhmmss reading_time local_time time_ms timems time_us timeus".split(
    " ",
  );
const STAMP_NAMES = ["datetime", "date_time", "timestamp", "unix_time", "datetime_utc", "utc_datetime"];
const DATE_NAMES = [
  "date",
  "utc_date",
  "utcdate",
  "gps_date",
  "gpsdate",
  "reading_date",
  "mm/dd/yyyy",
  "dd/mm/yyyy",
  "yyyymmdd",
];
export const DAY_OF_YEAR_NAMES: readonly string[] = ["doy", "day_of_year"];
const CLOCK_PARTS = [
  ["hour", "hr"],
  ["minute", "min"],
  ["second", "sec", "seconds"],
];

function firstNamed(table: Table, names: readonly string[]): number {
  return names.map((name) => findColumn(table, name)).find((index) => index >= 0) ?? -1;
}

/** What most of a column's first cells are. */
export function kindOfCells(table: Table, index: number): CellKind {
  const cells = table.preview.map((row) => row[index] ?? "").filter((cell) => !isMissing(cell));
  const most = (test: (cell: string) => boolean): boolean => cells.filter(test).length > cells.length / 2;
  if (most((cell) => parseNumber(cell, ".") !== undefined || parseNumber(cell, ",") !== undefined)) return "number";
  if (most((cell) => !Number.isNaN(parseClock(cell)))) return "clock";
  return cells.length === 0 || most((cell) => /^\d{4}\D/.test(cell)) ? "instant" : "text";
}

/** The columns of a date, alone or in parts. */
function findDateColumns(table: Table): number[] {
  const choices = [[DATE_NAMES], [["year"], ["month"], ["day"]], [["year"], DAY_OF_YEAR_NAMES]];
  return (
    choices.map((parts) => parts.map((names) => firstNamed(table, names))).find((found) => !found.includes(-1)) ?? []
  );
}

/** The columns that hold the time under their usual names; none if the table has no time. */
export function findTimeColumns(table: Table, hasOrigin: boolean = false): number[] {
  const clock = firstNamed(table, [...CLOCK_NAMES, ...STAMP_NAMES]);
  const kind = clock < 0 ? undefined : kindOfCells(table, clock);
  if (kind === "instant" || kind === "text" || (kind && hasOrigin)) return [clock];
  const week = firstNamed(table, ["gps_week", "gpsweek", "week", "gwk"]);
  const ofWeek = firstNamed(table, ["gps_seconds", "seconds_of_week", "tow", "sow", "gms", ...CLOCK_NAMES]);
  if (week >= 0 && ofWeek >= 0) return [week, ofWeek];
  const date = findDateColumns(table);
  const parts = CLOCK_PARTS.map((names) => firstNamed(table, names));
  if (date.length > 0 && parts[0] >= 0 && parts[1] >= 0 && (clock < 0 || clock === parts[2]))
    return [...date, ...parts.filter((index) => index >= 0)];
  if (clock < 0 && ofWeek >= 0 && date.length > 0) return [...date, ofWeek];
  if (clock < 0) return date.length === 1 && kindOfCells(table, date[0]) !== "number" ? date : [];
  if (kind === "number" && table.preview.some((row) => (parseNumber(row[clock]) ?? 0) > 1e8)) return [clock];
  return [...date, clock];
}

/** A column of whole dates and times in UTC beside a counter that has no date, as in a DJI export; or −1. */
export function findStampsBeside(table: Table, counter: number): number {
  const stamps = firstNamed(table, STAMP_NAMES);
  if (stamps < 0 || stamps === counter || kindOfCells(table, counter) !== "number") return -1;
  const { zone, utcOffset, scale } = statedBy(table, [stamps]);
  const isCounter = table.preview.every((row) => !((parseNumber(row[counter] ?? "") ?? 0) > 1e8));
  const hasClock = table.preview.some((row) => /:\d\d:/.test(row[stamps] ?? ""));
  const isDated = ["instant", "text"].includes(kindOfCells(table, stamps));
  return isCounter && hasClock && isDated && !(zone ?? utcOffset ?? scale) ? stamps : -1;
}

const UNIT_WORDS: readonly (readonly [RegExp, TimeUnit])[] = [
  [/^(s|secs?|seconds?)$/, "s"],
  [/^(ms|msecs?|millis(ec(ond)?s?)?)$/, "ms"],
  [/^([uµμ]s|[uµμ]secs?|micros(ec(ond)?s?)?)$/, "us"],
  [/^(ns|nsecs?|nanos(ec(ond)?s?)?)$/, "ns"],
  [/^(mins?|minutes?)$/, "min"],
  [/^(h|hrs?|hours?)$/, "h"],
  [/^(d|days?)$/, "day"],
  [/^hhmmss(\.s+)?$/, "hhmmss"],
  [/^hhmm(\.m+)?$/, "hhmm"],
];

const ZONE_NAMES = /^(local|lt|[aecmp][sd]t|ak[sd]t|[cew]es?t|[bijk]st|a[ecw][sd]t|nz[sd]t|sast|msk)$/;

/** What the headers of a table's time columns state. `zone` is a zone that has no number. */
export interface Stated extends Pick<TimeOptions, "unit" | "origin" | "dateOrder" | "scale" | "utcOffset"> {
  readonly zone?: string;
}

/** Reads headers such as "time (msec)", "TimeUS", "GPST", "Time (UTC+2)", "mm/dd/yyyy" and "t (days since 2020-01-01)". */
export function statedBy(table: Table, indices: readonly number[]): Stated {
  const last = indices[indices.length - 1];
  const { name } = splitUnit(table.names[last]);
  const [note, since] = (table.units[last] ?? "").toLowerCase().split(/\s+since\s+/);
  const suffix = /^(?:.*_|time)([mun]s|[mu]sec)$/.exec(nameKey(name))?.[1] ?? (name === "GMS" ? "ms" : "");
  const words = [...note.split(/[\s,_]+/), suffix];
  const unit = words.flatMap((word) => UNIT_WORDS.find(([pattern]) => pattern.test(word))?.[1] ?? [])[0];
  const origin = since === undefined ? undefined : parseInstant(since.toUpperCase());
  const isSinceMidnight = /^(utc )?midnight/.test(since ?? "");
  if (Number.isNaN(origin) && !isSinceMidnight && /\d/.test(since))
    throw new InputError(`${quote(since)} in the unit of column ${quote(name)} is not a date.`, {
      file: table.file,
      line: table.headerLine,
    });
  const everything = indices
    .map((index) => `${table.names[index]} ${table.units[index] ?? ""}`.toLowerCase())
    .join(" ");
  const allWords = everything.split(/[^a-z]+/);
  const offset = /(?:utc|gmt) ?([+-])(\d\d?)(?::?(\d\d))?/.exec(everything);
  const order = /\b(dd[-/.]?mm|mm[-/.]?dd)[-/.]?yy/.exec(everything)?.[1];
  return {
    unit: /^(gps_)?(tow|sow|seconds_of_week)$/.test(nameKey(name)) && (unit ?? "s") === "s" ? "week-s" : unit,
    origin: Number.isNaN(origin) ? undefined : origin,
    dateOrder: order ? (order[0] === "d" ? "dmy" : "mdy") : undefined,
    scale: allWords.includes("gpst") || /^gps( time)?$/.test(note) ? "gps" : undefined,
    utcOffset: offset ? (offset[1] === "-" ? -1 : 1) * (Number(offset[2]) + Number(offset[3] ?? 0) / 60) : undefined,
    zone: offset ? undefined : allWords.find((word) => ZONE_NAMES.test(word)),
  };
}
