import { columnOf, extent, knownOr, middleOf, rowsWhere } from "../columns.js";
import { InputError, type Place, quote } from "../errors.js";
import {
  EXCEL_EPOCH,
  GPS_EPOCH,
  midnightOf,
  SECONDS_PER_DAY,
  SECONDS_PER_WEEK,
  startOfDay,
  type TimeUnit,
} from "../time.js";
import type { TimeOptions, TimeSetting } from "./time-header.js";

/** Times that are written as numbers: counts from an origin, seconds of the day, and seconds of the GPS week. */

/** The column of times, and how to speak of it. */
export interface TimeContext {
  /** The user's settings, and then what the header states. */
  readonly options: TimeOptions;
  readonly name: string;
  /** The unit is the user's, and so is taken as it is. */
  readonly isUnitSet: boolean;
  /** Each row's flight, if a column names them. */
  readonly flights?: Float64Array;
  place(row: number): Place;
  setting(name: TimeSetting): string;
}

const SECONDS_PER_UNIT: Readonly<Record<string, number>> = {
  s: 1,
  ms: 1e-3,
  us: 1e-6,
  ns: 1e-9,
  min: 60,
  h: 3600,
  day: SECONDS_PER_DAY,
};

const firstOf = (values: Float64Array): number => values.find((value) => !Number.isNaN(value)) ?? Number.NaN;

function isHhmmss(value: number): boolean {
  return value >= 0 && value < 480_000 && value % 100 < 60 && value % 10_000 < 6000;
}

/** Seconds that run through several minutes soon reach a value, such as 170, that hhmmss cannot have. */
function guessClockUnit(values: Float64Array): "s" | "hhmmss" | undefined {
  if (values.some((value) => !Number.isNaN(value) && !isHhmmss(value))) return "s";
  const [least, greatest] = extent(values);
  if (greatest >= 2 * SECONDS_PER_DAY) return "hhmmss";
  const distinct = new Set(values.map(Math.floor)).size;
  return distinct >= 20 && Math.floor(greatest / 100) > Math.floor(least / 100) ? "hhmmss" : undefined;
}

export function toSeconds(values: Float64Array, unit: TimeUnit, { name, place }: TimeContext): Float64Array {
  if (unit === "s" || unit === "week-s") return values;
  if (unit !== "hhmmss" && unit !== "hhmm") return values.map((value) => value * SECONDS_PER_UNIT[unit]);
  const isRight = (value: number): boolean => isHhmmss(unit === "hhmm" ? 100 * Math.floor(value) : value);
  const bad = values.findIndex((value) => !Number.isNaN(value) && !isRight(value));
  if (bad >= 0) throw new InputError(`${values[bad]} in column ${quote(name)} is not a time as ${unit}.`, place(bad));
  if (unit === "hhmm") return values.map((value) => Math.floor(value / 100) * 3600 + (value % 100) * 60);
  return values.map(
    (value) => Math.floor(value / 10_000) * 3600 + (Math.floor(value / 100) % 100) * 60 + (value % 100),
  );
}

const NEARLY_A_DAY = 0.75 * SECONDS_PER_DAY;

/**
 * Adds times of day to their dates. A clock that falls back by most of a day while the date stands still has passed
 * midnight. Rows that are merely out of order step forward again, which undoes it. A clock that counts on past midnight
 * while the date turns holds that day already. Each of the `flights`, which are codes, begins on the date that it states.
 */
export function addClock(
  midnightAt: (row: number) => number,
  seconds: Float64Array,
  flights?: Float64Array,
): Float64Array {
  const days = new Float64Array(seconds.length);
  const earlier = new Map<number | undefined, number>();
  let carried = 0;
  let lastRow = -1;
  for (let row = 0; row < seconds.length; row++) {
    if (Number.isNaN(seconds[row] + midnightAt(row))) continue;
    if (flights && lastRow >= 0 && !Object.is(flights[row], flights[lastRow])) {
      earlier.set(flights[lastRow], lastRow);
      lastRow = earlier.get(flights[row]) ?? -1;
      carried = days[lastRow] ?? 0;
    }
    const previous = seconds[lastRow] ?? Number.NaN;
    const step = seconds[row] - previous;
    const turned = lastRow < 0 ? 0 : (midnightAt(row) - midnightAt(lastRow)) / SECONDS_PER_DAY;
    const countsOn = turned === 1 && seconds[row] >= SECONDS_PER_DAY && step >= 0 && step < NEARLY_A_DAY / 3;
    if (turned !== 0) carried = countsOn ? carried - 1 : 0;
    else if (carried < 0 && seconds[row] < SECONDS_PER_DAY) carried = 0;
    else if (step < -NEARLY_A_DAY && previous < SECONDS_PER_DAY + 1) carried++;
    else if (step > NEARLY_A_DAY && carried > 0) carried--;
    days[row] = carried;
    lastRow = row;
  }
  // A date that ever moves on at midnight is kept by the logger itself, and needs no help.
  const selfDated = seconds.some(
    (_, row) =>
      row > 0 &&
      Object.is(flights?.[row], flights?.[row - 1]) &&
      midnightAt(row) - midnightAt(row - 1) === SECONDS_PER_DAY &&
      seconds[row] - seconds[row - 1] < -NEARLY_A_DAY,
  );
  return columnOf(
    seconds.length,
    (row) => midnightAt(row) + (selfDated ? Math.min(0, days[row]) : days[row]) * SECONDS_PER_DAY + seconds[row],
  );
}

/** The start of the GPS week that holds a time. */
const startOfWeek = (time: number): number =>
  GPS_EPOCH + Math.floor((time - GPS_EPOCH) / SECONDS_PER_WEEK) * SECONDS_PER_WEEK;

/** The unit of numbers that stand beside a date. */
export function unitBesideDates(values: Float64Array, dates: Float64Array, context: TimeContext): TimeUnit {
  const { name, options, setting } = context;
  const unit = options.unit ?? (/hhmmss/i.test(name) ? "hhmmss" : /sec|sod/i.test(name) ? "s" : guessClockUnit(values));
  const refuse = (what: string, ...units: TimeUnit[]): never => {
    const cause = `the times in column ${quote(name)} ${what}. Set ${setting("units.time")} to ${units.map(quote).join(" or ")}.`;
    throw new InputError(cause, context.place(0));
  };
  if (!unit) return refuse("could be seconds or hhmmss", "s", "hhmmss");
  const day = Math.floor(firstOf(values) / SECONDS_PER_DAY);
  if (unit !== "s" || context.isUnitSet || !(day >= 1)) return unit;
  const isWeekday =
    Math.abs(startOfWeek(firstOf(dates)) + firstOf(values) - firstOf(dates) - SECONDS_PER_DAY / 2) <
    SECONDS_PER_DAY / 2 + 60;
  if (day === 1)
    return isWeekday ? refuse("could be seconds since that date's midnight, or of the GPS week", "s", "week-s") : unit;
  return isWeekday ? "week-s" : refuse("begin days after their date", "s", "ms", "week-s");
}

/** Seconds of the GPS week, in the week that brings them nearest to their dates. */
export function addSecondsOfWeek(dates: Float64Array, seconds: Float64Array): Float64Array {
  return seconds.map(
    (value, row) => startOfWeek(dates[row] + SECONDS_PER_DAY / 2 - value + SECONDS_PER_WEEK / 2) + value,
  );
}

/** Receivers broadcast the week in ten bits. */
const WEEKS_IN_CYCLE = 1024;

export function readWeeks(weeks: Float64Array, values: Float64Array, context: TimeContext): Float64Array {
  const { origin, unit = "s" } = context.options;
  const seconds = toSeconds(values, unit, context);
  const beyond = seconds.findIndex((value) => value > 2 * SECONDS_PER_WEEK);
  if (beyond >= 0)
    throw new InputError(
      `${values[beyond]} is more seconds than a week has. Set ${context.setting("units.time")}.`,
      context.place(beyond),
    );
  // A receiver that has no fix yet writes week 0.
  const [, latest] = extent(weeks);
  const isCut = latest < WEEKS_IN_CYCLE;
  if (isCut && origin === undefined)
    throw new InputError(
      `GPS week ${latest} comes round every 19.6 years. Set ${context.setting("time_origin")} to a date near the survey's.`,
      context.place(weeks.indexOf(latest)),
    );
  const near = ((origin ?? 0) - GPS_EPOCH) / SECONDS_PER_WEEK;
  return seconds.map((value, row) => {
    const cycles = isCut ? Math.max(0, Math.round((near - weeks[row]) / WEEKS_IN_CYCLE)) : 0;
    return GPS_EPOCH + (weeks[row] + cycles * WEEKS_IN_CYCLE) * SECONDS_PER_WEEK + value;
  });
}

/** Whether numbers are of the size of Excel's days, and step as finely as only days do: by under 43 s. */
function areExcelDays(values: Float64Array): boolean {
  const steps = values
    .subarray(1, 1000)
    .map((value, row) => Math.abs(value - values[row]))
    .filter((step) => step > 0)
    .sort();
  return isExcelDay(firstOf(values)) && steps[steps.length >> 1] < 5e-4;
}

/** From 1927 to 2118. */
const isExcelDay = (value: number): boolean => value > 10_000 && value < 80_000;

function countFrom(origin: number, values: Float64Array, context: TimeContext): Float64Array {
  const { unit } = context.options;
  const looksLikeClock =
    !unit &&
    values.length >= 200 &&
    guessClockUnit(values) === "hhmmss" &&
    new Set(values.map((value) => Math.floor(value) % 100)).size > 10;
  if (looksLikeClock)
    throw new InputError(
      `the times in column ${quote(context.name)} look like hhmmss. Set ${context.setting("units.time")} to "hhmmss" or "s".`,
      context.place(0),
    );
  if (unit === "week-s")
    return addSecondsOfWeek(
      values.map(() => startOfDay(origin)),
      values,
    );
  const isSpreadsheet = origin <= midnightOf(1904, 1, 1) && isExcelDay(firstOf(values));
  const seconds = toSeconds(values, unit ?? (isSpreadsheet ? "day" : "s"), context);
  return addClock(() => (unit === "hhmmss" || unit === "hhmm" ? startOfDay(origin) : origin), seconds);
}

export function lacksDate({ name, place, setting }: TimeContext): InputError {
  const cause = `the times in column ${quote(name)} carry no date. Set ${setting("time_origin")}, or name a date column in ${setting("columns.time")}.`;
  return new InputError(cause, place(0));
}

/** Numbers with no date beside them: counted from the origin, or Excel's days, Unix time or GPS seconds. */
export function readCounter(values: Float64Array, context: TimeContext): Float64Array {
  const { origin, unit, scale } = context.options;
  if (origin !== undefined) return countFrom(origin, values, context);
  const first = knownOr(firstOf(values), 1e9);
  if (unit === "day" ? isExcelDay(first) : !unit && areExcelDays(values))
    return values.map((days) => EXCEL_EPOCH + Math.round(days * SECONDS_PER_DAY * 1000) / 1000);
  const units: readonly TimeUnit[] = unit ? [unit] : ["s", "ms", "us", "ns"];
  const found = units.find((name) => first * SECONDS_PER_UNIT[name] > 1e8 && first * SECONDS_PER_UNIT[name] < 4e9);
  if (!found) throw lacksDate(context);
  const seconds = toSeconds(values, found, context);
  if (scale === "gps") return seconds.map((value) => value + GPS_EPOCH);
  if (scale === undefined && /gps|gnss/i.test(context.name) && firstOf(seconds) + GPS_EPOCH < Date.now() / 1000)
    throw new InputError(
      `the times in column ${quote(context.name)} could count from 1980, as GPS does, or from 1970. Set ${context.setting("time_scale")} to "gps" or "utc".`,
      context.place(0),
    );
  return seconds;
}

/** Seconds. Stamps that keep to a counter agree on its origin within this. */
const SAME_ORIGIN = 1.5;

/**
 * When a counter began, from stamps beside it that may be whole seconds: a stamp is exact where it ticks over. Undefined if
 * the two do not keep one time.
 */
export function originFromStamps(
  counter: Float64Array,
  stamps: Float64Array,
  context: TimeContext,
): number | undefined {
  const seconds = toSeconds(counter, context.options.unit ?? "s", context);
  const ticks = rowsWhere(stamps.length, (row) => stamps[row] > stamps[row - 1]);
  const origins = Array.from(ticks, (row) => stamps[row] - seconds[row]);
  const origin = middleOf(origins);
  const agreeing = origins.filter((own) => Math.abs(own - origin) < SAME_ORIGIN);
  return agreeing.length > 0.9 * origins.length ? Math.round(origin * 1000) / 1000 : undefined;
}
