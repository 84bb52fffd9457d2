import {
  extent,
  hasValues,
  knownOr,
  mapColumns,
  missingRows,
  otherRows,
  rowsWhere,
  sortingOrder,
  stackColumns,
  stackText,
  take,
} from "./columns.js";
import { describeAt, InputError, plural } from "./errors.js";
import { stackKept, takeKept } from "./kept-columns.js";
import type { Memory } from "./memory.js";
import type { Flight, Rejection, TimeSpan } from "./records.js";
import { formatSpan } from "./time.js";

/** Cutting, joining and sorting the samples of flights. */

export function takeRows(flight: Flight, rows: Int32Array, memory?: Memory): Flight {
  const { time, columns, line } = flight;
  return {
    ...flight,
    count: rows.length,
    time: time && take(time, rows, memory),
    columns: mapColumns(columns, (column) => take(column, rows, memory)),
    line: line && { codes: take(line.codes, rows), labels: line.labels },
    kept: takeKept(flight.kept, rows),
  };
}

export function joinParts(parts: readonly Flight[]): Flight {
  if (parts.length === 1) return parts[0];
  const lengths = parts.map((part) => part.count);
  return {
    ...parts[0],
    count: lengths.reduce((sum, length) => sum + length, 0),
    time: stackColumns(
      parts.map(({ time }) => ({ time })),
      lengths,
    ).time,
    columns: stackColumns(
      parts.map((part) => part.columns),
      lengths,
    ),
    line: parts.some((part) => part.line)
      ? stackText(
          parts.map((part) => part.line),
          lengths,
        )
      : undefined,
    kept: stackKept(
      parts.map((part) => part.kept),
      lengths,
    ),
  };
}

/** Every row of a flight, and those of them that are no samples. */
export interface ReadFlight {
  readonly flight: Flight;
  readonly rejected: readonly Rejection[];
}

/** Earlier rows of the same time among which a repeat is sought. */
const REPEAT_REACH = 8;

function repeatedRows(time: Float64Array, columns: readonly Float64Array[]): Int32Array {
  return rowsWhere(time.length, (row) => {
    for (let other = row - 1; other >= row - REPEAT_REACH && time[other] === time[row]; other--) {
      if (columns.every((column) => Object.is(column[row], column[other]))) return true;
    }
    return false;
  });
}

/** Sorts a flight by time. It rejects rows that repeat another in every role, and those with no time, which come last. */
export function putInOrder(joined: Flight, warnings: string[]): ReadFlight {
  const stated = joined.time;
  if (!hasValues(stated)) return { flight: { ...joined, time: undefined }, rejected: [] };
  let rising = !Number.isNaN(stated[0]);
  for (let row = 1; rising && row < stated.length; row++) rising = stated[row] > stated[row - 1];
  if (rising) return { flight: joined, rejected: [] };
  const order = sortingOrder(stated.map((time) => knownOr(time, Number.MAX_VALUE)));
  const flight = order ? takeRows(joined, order) : joined;
  const time = flight.time ?? stated;
  const repeated = repeatedRows(time, Object.values(flight.columns));
  const shared = rowsWhere(time.length, (row) => time[row] === time[row - 1]).length - repeated.length;
  if (shared > 0)
    warnings.push(
      describeAt(`${plural(shared, "row")} of flight ${flight.name} share their time with another row.`, {
        file: flight.file,
      }),
    );
  const rejected = [
    { reason: "no time", rows: missingRows(time) },
    { reason: "repeated row", rows: repeated },
  ];
  return { flight, rejected };
}

export function withoutRejected({ flight, rejected }: ReadFlight): Flight {
  const rows = rejected.flatMap((rejection) => Array.from(rejection.rows));
  return rows.length === 0 ? flight : takeRows(flight, otherRows(flight.count, rows));
}

/** The first and the last time of a flight, NaN if it has none. */
export function spanOf({ time }: Flight): TimeSpan {
  return { start: time?.[0] ?? Number.NaN, end: time?.findLast((value) => !Number.isNaN(value)) ?? Number.NaN };
}

export function requireTimes({ time, file }: Flight, purpose: string): Float64Array {
  if (!time)
    throw new InputError(`the log has no times, which ${purpose} needs. Name their column in flights.columns.time.`, {
      file,
    });
  return time;
}

/** The error for a flight that lies outside a record that it needs. */
export function outside(flight: Flight, what: string, { start, end }: TimeSpan): InputError {
  const own = spanOf(flight);
  return new InputError(
    `flight ${flight.name} runs ${formatSpan(own.start, own.end)}, outside ${what}, which runs ${formatSpan(start, end)}. Check the dates, the time zones and any gaps.`,
    { file: flight.file },
  );
}

/** From the earliest to the latest of some times. */
export function spanOfTimes(times: ArrayLike<number>): TimeSpan {
  const [start, end] = extent(times);
  return { start, end };
}
