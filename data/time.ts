/** Times are seconds since 1970-01-01T00:00:00Z, with no leap seconds, as in Unix. */

export const SECONDS_PER_DAY: number = 86_400;

/** What a number in a column of times can count. "week-s" is the seconds of the GPS week, beside a date. */
export const TIME_UNITS = ["s", "ms", "us", "ns", "min", "h", "day", "hhmmss", "hhmm", "week-s"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

const MONTH_LENGTHS: readonly number[] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

export function daysInYear(year: number): number {
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 366 : 365;
}

/** The time at which a date begins, or NaN if there is no such date. `month` counts from 1. */
export function midnightOf(year: number, month: number, day: number): number {
  const length = month === 2 && daysInYear(year) === 366 ? 29 : MONTH_LENGTHS[month - 1];
  return year >= 1000 && year <= 9999 && day >= 1 && day <= length ? Date.UTC(year, month - 1, day) / 1000 : Number.NaN;
}

export function startOfDay(time: number): number {
  return Math.floor(time / SECONDS_PER_DAY) * SECONDS_PER_DAY;
}

export function yearOf(time: number): number {
  return new Date(time * 1000).getUTCFullYear();
}

/** Counted from 1 on 1 January. */
export function dayOfYear(time: number): number {
  return Math.floor((time - midnightOf(yearOf(time), 1, 1)) / SECONDS_PER_DAY) + 1;
}

export function toDecimalYear(time: number): number {
  const year = yearOf(time);
  return year + (time - midnightOf(year, 1, 1)) / (daysInYear(year) * SECONDS_PER_DAY);
}

export function fromDecimalYear(decimalYear: number): number {
  const year = Math.floor(decimalYear);
  return midnightOf(year, 1, 1) + (decimalYear - year) * daysInYear(year) * SECONDS_PER_DAY;
}

/** ISO 8601 in UTC, with 3 or 6 decimals. By default it has milliseconds only where there are any. */
export function formatTime(time: number, decimals: number = 0): string {
  const microseconds = Math.round(time * 1e6);
  const date = new Date(decimals === 6 ? Math.floor(microseconds / 1000) : Math.round(time * 1000));
  if (Number.isNaN(date.getTime())) return "";
  const text = date.toISOString();
  if (decimals === 6) return text.replace("Z", `${String(microseconds - 1000 * date.getTime()).padStart(3, "0")}Z`);
  return decimals === 0 ? text.replace(".000Z", "Z") : text;
}

/** Seconds as hh:mm:ss, with milliseconds only where there are any. The hours may pass 24. */
export function formatClock(seconds: number): string {
  const rounded = Math.round(seconds * 1000) / 1000;
  return `${String(Math.floor(rounded / 3600)).padStart(2, "0")}${formatTime(rounded).slice(13, -1)}`;
}

/** "from A to B", for messages. */
export function formatSpan(start: number, end: number): string {
  return `from ${formatTime(start)} to ${formatTime(end)}`;
}

export const GPS_EPOCH: number = midnightOf(1980, 1, 6);

export const SECONDS_PER_WEEK: number = 7 * SECONDS_PER_DAY;
/** The day that Excel counts from. */
export const EXCEL_EPOCH: number = midnightOf(1899, 12, 30);

/** The months (year, month) at whose start GPS time gained a second on UTC (IERS Bulletin C). */
// biome-ignore format: a table
const LEAP_MONTHS: readonly (readonly [number, number])[] = [
  [1981, 7], [1982, 7], [1983, 7], [1985, 7], [1988, 1], [1990, 1], [1991, 1], [1992, 7], [1993, 7],
  [1994, 7], [1996, 1], [1997, 7], [1999, 1], [2006, 1], [2009, 1], [2012, 7], [2015, 7], [2017, 1],
];
const LEAP_TIMES: readonly number[] = LEAP_MONTHS.map(([year, month]) => midnightOf(year, month, 1));

/** Converts the reading of a clock that keeps GPS time to UTC. */
export function gpsToUtc(time: number): number {
  let leaps = LEAP_TIMES.length;
  while (leaps > 0 && time - leaps < LEAP_TIMES[leaps - 1]) leaps--;
  return time - leaps;
}
