import { InputError } from "../../../data/errors.js";
import { readNamedColumns } from "../../../data/table/named-columns.js";
import { findColumn, type Table } from "../../../data/table/table.js";
import { findTimeColumns } from "../../../data/table/time-header.js";
import { formatTime } from "../../../data/time.js";
import { median } from "../../../stages/numerics/statistics.js";
import type { Found } from "./recognise.js";
import type { SortedFile } from "./sort-files.js";
import { comment, guess, listOf, needed, section, text } from "./toml-lines.js";

/** The lines that say how to read a log: its times, its columns and their units. */

export interface DraftedTimes {
  readonly names: readonly string[];
  /** From 0, if they have no date. */
  readonly time?: Float64Array;
  readonly isDated?: boolean;
  /** The setting that they need. */
  readonly line?: string;
  readonly unitLine?: string;
}

/** `origin` is when the logger's own clock began, if another log shows that. */
export function timesOf(table: Table, prefix: string, origin?: number): DraftedTimes {
  const names = table.defaults?.time ?? findTimeColumns(table).map((index) => table.names[index]);
  const read = (options: object): Float64Array | undefined =>
    readNamedColumns(table, { numbers: {}, time: { optional: true, ...options } }, []).time;
  try {
    return names.length > 0 ? { names, time: read({}), isDated: true } : { names };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (error.reason.includes("carry no date") && origin !== undefined)
      return {
        names,
        time: read({ origin }),
        isDated: true,
        line: guess(`time_origin = "${formatTime(origin)}"`, "the logger's start, from its GPS messages."),
      };
    if (error.reason.includes("carry no date")) {
      const why = `the times carry no date. Give ${/week/i.test(names[0]) ? "the day of the flight" : "the instant that they count from"}.`;
      const isCounted = /\(|ms$|us$/i.test(names[0]);
      return {
        names,
        time: read({ origin: 0, unit: isCounted ? undefined : "s" }),
        line: needed('time_origin = "2024-06-20T00:00:00Z"', why),
      };
    }
    if (error.reason.includes("could be seconds or hhmmss"))
      return {
        names,
        time: read({ unit: "s" }),
        isDated: true,
        unitLine: guess('time = "s"', 'seconds since midnight. So short a log could also be in "hhmmss".'),
      };
    if (table.needsTimeScale)
      return {
        names,
        time: read({ scale: "gps" }),
        isDated: true,
        line: needed('time_scale = "gps"', 'the file does not say whether its times are "gps", as is usual, or "utc".'),
      };
    if (error.reason.includes("date_order"))
      return {
        names,
        line: needed('date_order = "dmy"', 'day and month could be either way round: "dmy", "mdy" or "ymd".'),
      };
    return { names, line: comment(`NEEDED: ${error.reason.replaceAll("flights.", `${prefix}.`)}`) };
  }
}

/** The columns in which ArduPilot's GPS messages give the autopilot's own clock, and their ticks in a second. */
const BOOT_CLOCKS: readonly (readonly [string, number])[] = [
  ["TimeUS", 1e6],
  ["T", 1e3],
];

/** When an autopilot started, from an export of its GPS messages. */
export function loggerStart({ table }: SortedFile): number | undefined {
  const [name, perSecond] = BOOT_CLOCKS.find(([own]) => table.names.includes(own)) ?? [];
  const { names, time, isDated } = timesOf(table, "positions");
  if (!name || !perSecond || !time || !isDated || names.includes(name)) return undefined;
  const { boot } = readNamedColumns(table, { numbers: { boot: { name } } }, []).numbers;
  return boot && median(time.map((at, row) => at - boot[row] / perSecond));
}

export function timeLine({ names }: DraftedTimes): string | false {
  return names.length > 0 && `time = ${names.length > 1 ? listOf(names) : text(names[0])}`;
}

export function mappingLines(table: Table, roles: Found): string[] {
  return Object.entries(roles).map(([role, { column, rivals, why = "its name", doubt }]) => {
    const line = `${role} = ${text(column.name)}`;
    if (doubt) return guess(line, doubt);
    const isOwn = table.names[findColumn(table, table.defaults?.columns[role] ?? role)] === column.name;
    return isOwn ? line : guess(line, `from ${why}${rivals.length > 0 ? `; or ${rivals.join(", ")}` : ""}.`);
  });
}

export function unitLines(name: string, roles: Found, { unitLine }: DraftedTimes): string[] {
  return section(
    `${name}.units`,
    unitLine,
    ...Object.entries(roles).map(
      ([role, { unit }]) => unit && guess(`${role} = ${text(unit)}`, "from the size of its values."),
    ),
  );
}

export const CRS_LINE: string = needed('crs = "EPSG:32618"', "the coordinate system of the eastings and northings.");

/** The tables of a separate log. `wanted` picks the roles that it fills. */
export function sideLogLines(
  name: string,
  logs: readonly SortedFile[],
  paths: readonly string[],
  wanted: RegExp,
  origin: number | undefined,
): string[] {
  if (logs.length === 0) return [];
  const [{ table, roles: all }] = logs;
  const roles: Found = Object.fromEntries(Object.entries(all).filter(([role]) => wanted.test(role)));
  const times = timesOf(table, name, origin);
  return [
    ...section(name, `files = ${listOf(paths)}`, times.line, roles.easting && CRS_LINE),
    ...section(
      `${name}.columns`,
      timeLine(times) || needed('time = "..."', "the column of the time."),
      ...mappingLines(table, roles),
    ),
    ...unitLines(name, roles, times),
  ];
}
