import { unwrapDegrees, wrap180, wrap360 } from "../../angles.js";
import { firstAtOrAfter, groupBy, hasValues, sortingOrder, take } from "../../columns.js";
import { InputError } from "../../errors.js";
import { openStored, type StoredColumn } from "../../table/stored.js";
import { type Table, withWarnings } from "../../table/table.js";
import type { AutopilotLog, Series } from "./series.js";

/** An autopilot's log as one table, in UTC. */

/** Seconds. The autopilot's clock drifts by tens of parts in a million, so its offset is found afresh this often. */
const CLOCK_SPAN = 300;
/** Seconds across which one kind of message is interpolated to the times of another. */
const LONGEST_GAP = 2.5;

interface Timed {
  readonly time: Float64Array;
  readonly columns: readonly Float64Array[];
}

const middleOf = (values: readonly number[]): number => Float64Array.from(values).sort()[values.length >> 1];

function between(time: ArrayLike<number>, values: ArrayLike<number>, at: number, longestGap: number): number {
  const next = firstAtOrAfter(time, at);
  const gap = time[next] - time[next - 1];
  if (time[next] === at) return values[next];
  return gap <= longestGap ? values[next] - ((values[next] - values[next - 1]) * (time[next] - at)) / gap : Number.NaN;
}

/** UTC from the autopilot's clock. Each fix gives their offset, but for a varying delay, so medians are joined up. */
function clockOf({ boot, columns: [utc] }: Series): (boot: number) => number {
  const spans = [...groupBy(boot.keys(), (k) => Math.floor((boot[k] - boot[0]) / CLOCK_SPAN)).values()];
  // A span of a few fixes may be a damaged message's.
  const longest = spans.reduce((most, rows) => Math.max(most, rows.length), 0);
  const knots = spans
    .filter((rows) => rows.length >= longest / 10)
    .map((rows) => [middleOf(rows.map((k) => boot[k])), middleOf(rows.map((k) => utc[k] - boot[k]))])
    .sort(([a], [b]) => a - b);
  const [times, offsets] = [0, 1].map((part) => knots.map((knot) => knot[part]));
  const within = (time: number): number => Math.max(times[0], Math.min(times[times.length - 1], time));
  return (time) => time + between(times, offsets, within(time), Number.POSITIVE_INFINITY);
}

function inOrder(given: readonly number[], columns: readonly (readonly number[])[]): Timed {
  const time = Float64Array.from(given);
  const order = sortingOrder(time);
  const sorted = (column: ArrayLike<number>): Float64Array => (order ? take(column, order) : Float64Array.from(column));
  return { time: sorted(time), columns: columns.map(sorted) };
}

/** Angles that are interpolated the short way round, and how each is brought back into its range. */
const WRAPS: ReadonlyMap<string, (degrees: number) => number> = new Map([
  ["longitude", wrap180],
  ["roll", wrap180],
  ["yaw", wrap360],
]);

/**
 * For "positions" the rows are the fixes, and for "attitude" the attitude's. Otherwise they are the first compass's, with
 * the rest interpolated. Further compasses are `bx_2` and so on.
 */
export function autopilotTable(log: AutopilotLog, file: string, section?: string): Table {
  const { fixes, format } = log;
  const hasClock = fixes.boot.length > 0;
  const toUtc = hasClock ? clockOf(fixes) : (boot: number): number => boot;
  const timed = ({ boot, columns }: Series): Timed => inOrder(boot.map(toUtc), columns);
  const positions = {
    ...inOrder(fixes.columns[0] ?? [], fixes.columns.slice(1)),
    names: ["latitude", "longitude", "altitude"],
  };
  const attitude = { ...timed(log.attitude), names: ["roll", "pitch", "yaw"] };
  const current = { ...timed(log.current), names: ["current"] };
  const compasses = [...log.compasses]
    .sort(([a], [b]) => a - b)
    .map(([, series], k) => ({
      ...timed(series),
      names: ["bx", "by", "bz"].map((name) => (k > 0 ? `${name}_${k + 1}` : name)),
    }));
  const own =
    section === "positions" ? [positions] : section === "attitude" ? [attitude] : [...compasses, attitude, positions];
  const parts = [...own, current].filter((part) => part.time.length > 0);
  if (!own.some((part) => part.time.length > 0))
    throw new InputError(`this ${format} holds no ${own.length === 1 ? section : "compass, attitude or positions"}.`, {
      file,
    });
  const { time } = parts[0];
  // Without a fix the times are the autopilot's own, which time_origin can date.
  const columns = new Map<string, StoredColumn>([
    ["time", { kind: hasClock ? "instant" : "number", values: time, labels: [] }],
  ]);
  for (const part of parts) {
    for (const [k, name] of part.names.entries()) {
      const wrap = WRAPS.get(name);
      const steady = wrap ? unwrapDegrees(part.columns[k]) : part.columns[k];
      const interpolated = (): Float64Array =>
        time.map((at) => between(part.time, steady, at, LONGEST_GAP)).map((value) => wrap?.(value) ?? value);
      const values = part === parts[0] ? part.columns[k] : interpolated();
      if (hasValues(values)) columns.set(name, { kind: "number", values, labels: [] });
    }
  }
  const units = { current: "A", ...(!hasClock && { time: "s" }) };
  const undated = `${file}: it has no GPS fix, so its times are seconds since the autopilot started.`;
  const table = withWarnings(
    { ...openStored({ format, rows: time.length, columns, units }, file), parameters: log.parameters },
    [...log.warnings, ...(hasClock ? [] : [undated])],
  );
  if (section !== "flights") return table;
  const sides = Object.entries({ positions, attitude }).filter(([, part]) => part.time.length > 0);
  return { ...table, sideTables: Object.fromEntries(sides.map(([name]) => [name, autopilotTable(log, file, name)])) };
}
