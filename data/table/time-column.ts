import { extent } from "../columns.js";
import { describeAt, InputError, type Place, quote } from "../errors.js";
import { daysInYear, formatTime, gpsToUtc, midnightOf, SECONDS_PER_DAY, startOfDay } from "../time.js";
import { DATE_ORDERS, fullYear, parseInstant } from "../time-text.js";
import { isMissing } from "./cells.js";
import { type CellKind, type ColumnRequest, nameKey, requireColumn, type Table, type TableData } from "./table.js";
import {
  DAY_OF_YEAR_NAMES,
  findStampsBeside,
  findTimeColumns,
  kindOfCells,
  statedBy,
  type TimeOptions,
  type TimeSetting,
} from "./time-header.js";
import {
  addClock,
  addSecondsOfWeek,
  lacksDate,
  originFromStamps,
  readCounter,
  readWeeks,
  type TimeContext,
  toSeconds,
  unitBesideDates,
} from "./time-numbers.js";

/** Turns a table's time columns into UTC. */

/** The columns to read for the time, and how to turn them into UTC. They must be the first requests. */
export interface TimePlan {
  readonly requests: readonly ColumnRequest[];
  resolve(data: TableData, warnings?: string[], flights?: Float64Array): Float64Array;
}

/** Reads a column of dates. The order of day and month must be stated, or the only one that fits every date. */
function readDates(data: TableData, { options, name, place, setting }: TimeContext): Float64Array {
  const [codes] = data.columns;
  const used = new Set(codes);
  const labels = data.labels[0].map((label, code) => (used.has(code) && !isMissing(label) ? label : ""));
  const readings = (options.dateOrder ? [options.dateOrder] : DATE_ORDERS).map((order) => {
    const times = labels.map((label) => parseInstant(label, order));
    return {
      order,
      times,
      failed: labels.flatMap((label, code) => (label && Number.isNaN(times[code]) ? [code] : [])),
    };
  });
  const best = readings.reduce((least, next) => (next.failed.length < least.failed.length ? next : least));
  const at = (code: number): string => `${quote(labels[code])} in column ${quote(name)}`;
  if (best.failed.length > 0)
    throw new InputError(`${at(best.failed[0])} is not a date.`, place(codes.indexOf(best.failed[0])));
  for (const other of readings.filter((reading) => reading.failed.length === 0)) {
    const code = labels.findIndex((label, i) => label && other.times[i] !== best.times[i]);
    if (code < 0) continue;
    const cause = `the order of day and month in ${at(code)} could be "${best.order}" or "${other.order}". Set ${setting("date_order")}.`;
    throw new InputError(cause, place(codes.indexOf(code)));
  }
  return codes.map((code) => best.times[code] ?? Number.NaN);
}

/** Dates from a year and its day, or from a year, a month and its day. */
function readDateParts([years, ...rest]: readonly Float64Array[], { place }: TimeContext): Float64Array {
  return years.map((given, row) => {
    const year = given < 100 ? fullYear(String(given)) : given;
    const parts = rest.map((column) => column[row]);
    const [first, second] = parts;
    const ofYear =
      first >= 1 && first <= daysInYear(year) ? midnightOf(year, 1, 1) + (first - 1) * SECONDS_PER_DAY : Number.NaN;
    const midnight = rest.length === 1 ? ofYear : midnightOf(year, first, second);
    if ([given, ...parts].some(Number.isNaN)) return Number.NaN;
    if ([year, ...parts].every(Number.isInteger) && !Number.isNaN(midnight)) return midnight;
    const day = rest.length === 1 ? first : `${second} of month ${first}`;
    throw new InputError(`there is no day ${day} in the year ${given}.`, place(row));
  });
}

/** Seconds from an hour, a minute and perhaps a second. */
function readClockParts([hours, minutes, seconds]: readonly Float64Array[], { place }: TimeContext): Float64Array {
  return hours.map((hour, row) => {
    const [minute, second] = [minutes[row], seconds?.[row] ?? 0];
    if (Math.min(hour, minute, second) < 0 || hour > 24 || minute >= 60 || second >= 61)
      throw new InputError(`${hour} h, ${minute} min and ${second} s is not a time of day.`, place(row));
    return 3600 * hour + 60 * minute + second;
  });
}

/** How the columns share out the time. */
interface Form {
  /** How many of them are the date's. */
  readonly dateColumns: number;
  readonly isWeek: boolean;
  readonly kinds: readonly CellKind[];
}

function formOf(table: Table, indices: readonly number[]): Form {
  const count = indices.length;
  const last = kindOfCells(table, indices[count - 1]);
  if (count === 1) return { dateColumns: 0, isWeek: false, kinds: [last] };
  const firstCells = table.preview.map((row) => row[indices[0]]).filter((cell) => !isMissing(cell));
  const digits = /week|wk/i.test(table.names[indices[0]]) ? /^\d{1,4}$/ : /^\d{3,4}$/;
  const isWeek = count === 2 && firstCells.length > 0 && firstCells.every((cell) => digits.test(cell));
  const isWholeDate = count === 2 || firstCells.some((cell) => !/^\d{1,4}(\.0*)?$/.test(cell));
  const hasDayOfYear = count === 3 || DAY_OF_YEAR_NAMES.includes(nameKey(table.names[indices[1]]));
  const dateColumns = isWholeDate ? 1 : hasDayOfYear ? 2 : 3;
  const kinds = indices.map((_, k): CellKind => (k === 0 && isWholeDate && !isWeek ? "text" : "number"));
  if (last !== "number") kinds[count - 1] = "clock";
  return { dateColumns, isWeek, kinds };
}

/** The times on the table's own clock, and whether their form shows that to be GPS's. */
function readOwnClock(data: TableData, form: Form, context: TimeContext, dateName: string): [Float64Array, boolean] {
  const { dateColumns, kinds } = form;
  const columns = data.columns.slice(0, kinds.length);
  const [values, kind] = [columns[kinds.length - 1], kinds[kinds.length - 1]];
  const { origin, unit } = context.options;
  if (form.isWeek) return [readWeeks(columns[0], values, context), true];
  if (dateColumns === 0) {
    if (kind === "instant") return [values, false];
    if (kind === "text") return [readDates(data, context), false];
    if (kind === "number") return [readCounter(values, context), unit === "week-s"];
    if (origin === undefined) throw lacksDate(context);
    return [addClock(() => startOfDay(origin), values), false];
  }
  const dates =
    dateColumns === 1
      ? readDates(data, { ...context, name: dateName }).map(startOfDay)
      : readDateParts(columns.slice(0, dateColumns), context);
  const onDates = (seconds: Float64Array): [Float64Array, boolean] => [
    addClock((row) => dates[row], seconds, context.flights),
    false,
  ];
  if (kinds.length - dateColumns > 1) return onDates(readClockParts(columns.slice(dateColumns), context));
  if (kind === "clock") return onDates(values);
  const own = unitBesideDates(values, dates, context);
  return own === "week-s" ? [addSecondsOfWeek(dates, values), true] : onDates(toSeconds(values, own, context));
}

function indicesOf(table: Table, options: TimeOptions): number[] {
  const given = options.columns ?? table.defaults?.time;
  const indices =
    given?.map((name) => requireColumn(table, name, " for the time")) ??
    findTimeColumns(table, options.origin !== undefined);
  const twice = indices.find((index, k) => indices.indexOf(index) < k);
  if (twice !== undefined)
    throw new InputError(`the time names column ${quote(table.names[twice])} twice.`, { file: table.file });
  // A last column that holds whole stamps needs no date before it.
  const isStamp = indices.length === 2 && table.preview.some((row) => /^\d{4}-.*:/.test(row[indices[1]]));
  return isStamp ? indices.slice(1) : indices;
}

/** Stamps that a spreadsheet has respelt. With an origin they are not needed, so any order that begins there will do. */
function readRespelt(data: TableData, context: TimeContext): Float64Array {
  const [codes, labels, { origin }] = [data.columns[1], data.labels[1], context.options];
  if (origin === undefined) return readDates({ ...data, columns: [codes], labels: [labels] }, context);
  const order = DATE_ORDERS.find((own) => parseInstant(labels[codes[0]] ?? "", own) === origin);
  return codes.map((code) => (order ? parseInstant(labels[code] ?? "", order) : Number.NaN));
}

/** Gives a counter the origin that the stamps beside it show, unless the user has given another than their first. */
function datedByStamps(
  context: TimeContext,
  counter: Float64Array,
  stamps: Float64Array,
  warnings: string[],
): TimeContext {
  const { options, setting, place } = context;
  const origin = originFromStamps(counter, stamps, context);
  if (origin === undefined || (options.origin ?? stamps[0]) !== stamps[0]) return context;
  if (options.origin !== undefined && options.origin !== origin) {
    const cause = `${setting("time_origin")} is the first stamp, which is rounded down. Where the seconds tick over shows ${formatTime(origin)}, and that is used. Take the setting out.`;
    warnings.push(describeAt(cause, { file: place(0).file }));
  }
  return { ...context, options: { ...options, origin, unit: options.unit ?? "s" } };
}

/** Plans how to read a table's times, or returns undefined if it has none. */
export function planTime(table: Table, given: TimeOptions = {}): TimePlan | undefined {
  const indices = indicesOf(table, given);
  if (indices.length === 0) return undefined;
  const form = formOf(table, indices);
  const stated = statedBy(table, indices);
  const set = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const options: TimeOptions = { ...stated, ...set };
  const setting = given.settingName ?? ((name: TimeSetting): string => `flights.${name}`);
  const name = table.names[indices[indices.length - 1]];
  const stamps = table.preview.map((row) => row[indices[indices.length - 1]] ?? "");
  const cellsStateOffset = stamps.some((cell) => /:.*[+-](?!00:?00$|00$)\d\d(:?\d\d)?$/.test(cell));
  const beside = indices.length === 1 ? findStampsBeside(table, indices[0]) : -1;
  const refuse = (cause: string): never => {
    throw new InputError(cause, { file: table.file, line: table.headerLine });
  };

  return {
    requests: [
      ...indices.map((index, k) => ({ index, kind: form.kinds[k] })),
      ...(beside < 0 ? [] : [{ index: beside, kind: kindOfCells(table, beside) }]),
    ],
    resolve(data: TableData, warnings: string[] = [], flights?: Float64Array): Float64Array {
      if (table.needsTimeScale && options.scale === undefined)
        refuse(
          `nothing says whether the times are GPS time, as is usual in this format, or UTC. Set ${setting("time_scale")} to "gps" or "utc".`,
        );
      if (stated.zone && options.utcOffset === undefined && !cellsStateOffset)
        refuse(
          `the header says that the times are in the zone ${quote(stated.zone)}. Set ${setting("utc_offset")} to its hours ahead of UTC.`,
        );
      if (cellsStateOffset && given.utcOffset)
        refuse(`the times in column ${quote(name)} state their own zone. Take out ${setting("utc_offset")}.`);
      const place = (row: number): Place => ({ file: table.file, line: data.lines[row] });
      const own = { options, name, place, setting, flights, isUnitSet: given.unit !== undefined };
      const isRespelt = beside >= 0 && kindOfCells(table, beside) === "text";
      const besides = isRespelt ? readRespelt(data, { ...own, name: table.names[beside] }) : data.columns[1];
      const context = beside < 0 ? own : datedByStamps(own, data.columns[0], besides, warnings);
      let [times, isGps] = readOwnClock(data, form, context, table.names[indices[0]]);
      const [earliest, latest] = extent(times);
      if (earliest < -1e10 || latest > 1e10)
        throw new InputError(
          "the time is not between the years 1650 and 2280.",
          place(times.indexOf(earliest < -1e10 ? earliest : latest)),
        );
      if ((options.scale ?? (isGps ? "gps" : "utc")) === "gps") times = times.map(gpsToUtc);
      const hours =
        options.utcOffset === undefined || cellsStateOffset ? 0 : options.utcOffset - (table.appliedOffset ?? 0);
      return hours === 0 ? times : times.map((time) => time - 3600 * hours);
    },
  };
}
