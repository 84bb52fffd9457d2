import { basename, dirname } from "node:path";
import {
  extent,
  firstAtOrAfter,
  groupBy,
  hasValues,
  knownOr,
  Labeller,
  mapColumns,
  missingRows,
  otherRows,
  rowsWhere,
  sortingOrder,
  spreadRows,
  stackColumns,
  stackText,
  take,
} from "./columns.js";
import type { Vector3 } from "./earth.js";
import { EARTH_RADIUS, toUnitVector } from "./earth.js";
import { describeAt, InputError, plural } from "./errors.js";
import { stackKept, takeKept } from "./kept-columns.js";
import type { Memory } from "./memory.js";
import type { Flight, Provenance, Rejection, TimeSpan } from "./records.js";
import { formatSpan } from "./time.js";

/** Cutting, joining and sorting the samples of flights. */

export function takeRows(flight: Flight, rows: Int32Array, memory?: Memory): Flight {
  const { time, columns, line } = flight;
  const { files, parts, lines } = flight.provenance;
  const pick = (numbers: Int32Array): Int32Array => rows.map((row) => numbers[row]);
  return {
    ...flight,
    count: rows.length,
    time: time && take(time, rows, memory),
    columns: mapColumns(columns, (column) => take(column, rows, memory)),
    line: line && { codes: take(line.codes, rows), labels: line.labels },
    kept: takeKept(flight.kept, rows),
    channels: takeKept(flight.channels, rows),
    provenance: { files, parts: parts && pick(parts), lines: pick(lines) },
  };
}

/** Some rising rows of a log, as they would be read from a file of their own. Rows that lie together are not copied. */
export function takePart(log: Flight, rows: Int32Array): Flight {
  const [first, end] = [rows[0], rows[rows.length - 1] + 1];
  const cut = (column: Float64Array): Float64Array => column.subarray(first, end);
  const part =
    end - first === rows.length && !log.provenance.parts
      ? {
          ...log,
          count: rows.length,
          time: log.time && cut(log.time),
          columns: mapColumns(log.columns, cut),
          line: log.line && { ...log.line, codes: cut(log.line.codes) },
          kept: takeKept(log.kept, rows),
          channels: takeKept(log.channels, rows),
          provenance: { ...log.provenance, lines: log.provenance.lines.subarray(first, end) },
        }
      : takeRows(log, rows);
  if (!part.line) return part;
  const [{ codes, labels }, labeller] = [part.line, new Labeller()];
  const recoded = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++)
    recoded[row] =
      codes[row] === codes[row - 1] ? recoded[row - 1] : labeller.codeOf(codes[row] >= 0 ? labels[codes[row]] : "");
  return {
    ...part,
    line: { codes: recoded, labels: labeller.labels },
    ties: log.ties?.filter((name) => labeller.labels.includes(name)),
  };
}

function joinProvenance(given: readonly Provenance[]): Provenance {
  const count = given.reduce((total, { lines }) => total + lines.length, 0);
  const [parts, lines, files] = [new Int32Array(count), new Int32Array(count), [] as string[]];
  let row = 0;
  for (const own of given) {
    parts.set(
      own.lines.map((_, i) => files.length + (own.parts?.[i] ?? 0)),
      row,
    );
    lines.set(own.lines, row);
    files.push(...own.files);
    row += own.lines.length;
  }
  return { files, parts, lines };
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
    ownSideLogs: undefined,
    ties: parts.flatMap(({ ties = [] }) => ties),
    channels: stackKept(
      parts.map((part) => part.channels),
      parts.map((part) => part.count),
    ),
    provenance: joinProvenance(parts.map((part) => part.provenance)),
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

export const REPEATED_ROW: string = "repeated row";

/** Rows that repeat the one before, or any earlier one on a line that the log comes back to. */
function repeatsWithoutTimes({ count, columns, line }: Flight): Int32Array {
  if (!columns.latitude) return new Int32Array(0);
  const all = [...Object.values(columns), ...(line ? [line.codes] : [])];
  const areSame = (row: number, other: number): boolean => all.every((column) => Object.is(column[row], column[other]));
  const { latitude } = columns;
  const visits = new Int32Array(line?.labels.length ?? 0);
  for (let row = 0; line && row < count; row++)
    if (line.codes[row] !== line.codes[row - 1] && line.codes[row] >= 0) visits[line.codes[row]]++;
  const { longitude = latitude } = columns;
  const earlier = new Map<number, number[]>();
  return rowsWhere(count, (row) => {
    if (line && visits[line.codes[row]] === 1) return latitude[row] === latitude[row - 1] && areSame(row, row - 1);
    // Rows at one place share this key, and few others do.
    const key = Math.PI * latitude[row] + longitude[row];
    if (Number.isNaN(key)) return false;
    const others = earlier.get(key) ?? [];
    if (others.slice(-REPEAT_REACH).some((other) => areSame(row, other))) return true;
    others.push(row);
    earlier.set(key, others);
    return false;
  });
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
export function putInOrder(joined: Flight, dropsRepeats: boolean = true): ReadFlight {
  const stated = joined.time;
  if (!hasValues(stated)) {
    const rejected = dropsRepeats ? [{ reason: REPEATED_ROW, rows: repeatsWithoutTimes(joined) }] : [];
    return { flight: { ...joined, time: undefined }, rejected };
  }
  let rising = !Number.isNaN(stated[0]);
  for (let row = 1; rising && row < stated.length; row++) rising = stated[row] > stated[row - 1];
  if (rising) return { flight: joined, rejected: [] };
  const order = sortingOrder(stated.map((time) => knownOr(time, Number.MAX_VALUE)));
  const flight = order ? takeRows(joined, order) : joined;
  const time = flight.time ?? stated;
  const repeated = dropsRepeats ? repeatedRows(time, Object.values(flight.columns)) : new Int32Array(0);
  const rejected = [
    { reason: "no time", rows: missingRows(time) },
    { reason: REPEATED_ROW, rows: repeated },
  ];
  return { flight, rejected };
}

/** A warning if rows have one time. Two lines may, where a window of averages was split between them. */
export function sharedTimes({ time, line, name, file, isCorrected }: Flight): string[] {
  let shared = 0;
  for (let row = 1; time && row < time.length; row++)
    if (time[row] === time[row - 1] && !(isCorrected && !Object.is(line?.codes[row], line?.codes[row - 1]))) shared++;
  const cause = `${plural(shared, "row")} of flight ${name} share their time with another row.`;
  return shared > 0 ? [describeAt(cause, { file })] : [];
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

/** Metres between two logs at one time beyond which they are of two aircraft. */
const TWO_AIRCRAFT = 300;

/** Whether two parts of a flight were mostly flown at the same time, in different places. */
function flownAtOnce(a: Flight, b: Flight): boolean {
  const [{ time }, { time: times }] = [a, b];
  const placeOf = ({ columns }: Flight, row: number): Vector3 =>
    toUnitVector(columns.latitude?.[row] ?? Number.NaN, columns.longitude?.[row] ?? Number.NaN);
  if (!time || !times) return false;
  const apart = [...spreadRows(a.count, 50)].flatMap((row) => {
    const other = firstAtOrAfter(times, time[row]);
    if (!(other > 0 && times[other] - times[other - 1] < 10 && times[other] - time[row] <= 1)) return [];
    const there = placeOf(b, other);
    return [EARTH_RADIUS * Math.hypot(...placeOf(a, row).map((part, axis) => part - there[axis])) > TWO_AIRCRAFT];
  });
  return apart.length >= 5 && apart.filter(Boolean).length > apart.length / 2;
}

/** The parts of one name as flights: one, unless two aircraft flew under that name. Then each file's is named after it. */
export function separateAircraft(parts: readonly Flight[]): Flight[] {
  const clash = parts.some((a, k) => parts.slice(0, k).some((b) => flownAtOnce(a, b) || flownAtOnce(b, a)));
  if (!clash) return [joinParts(parts)];
  const names = distinctNames(parts.map(({ file }) => file));
  return parts.map((part, k) => ({
    ...part,
    name: names[k].endsWith(part.name) ? names[k] : `${names[k]}-${part.name}`,
  }));
}

export function stemOf(file: string): string {
  return basename(file)
    .replace(/\.gz$/i, "")
    .replace(/(?<=.)\.[^.]*$/, "");
}

/** Each file's stem, led by as many of its folders as it takes to tell it from the others: "heli1-F01". */
export function distinctNames(files: readonly string[]): string[] {
  const paths = files.map((file) => [
    ...dirname(file)
      .split(/[/\\]/)
      .filter((part) => /[^.]/.test(part)),
    stemOf(file),
  ]);
  const namesakes = groupBy(paths, (path) => path[path.length - 1]);
  return paths.map((path) => {
    const others = (namesakes.get(path[path.length - 1]) ?? []).filter((other) => other.join("/") !== path.join("/"));
    let depth = 1;
    while (
      depth < path.length &&
      others.some((other) => other.slice(-depth).join("/") === path.slice(-depth).join("/"))
    )
      depth++;
    return path.slice(-depth).join("-");
  });
}
