import { unwrapDegrees, wrap180, wrap360 } from "../../angles.js";
import { IN_DEGREES } from "../../attitude-frames.js";
import { hasValues, sortingOrder, take } from "../../columns.js";
import { describeAt, InputError, plural } from "../../errors.js";
import { LIMITS } from "../../limits.js";
import { openStored, type StoredColumn } from "../../table/stored.js";
import { type Table, withWarnings } from "../../table/table.js";
import { between } from "./clock.js";
import type { DatedLog } from "./dated.js";
import { datedLog, heightsOf, setUpOf, steadyField, warningsOnCompass, warningsOnFixes } from "./dated.js";
import type { AutopilotLog } from "./series.js";
import { FIX } from "./series.js";

/** An autopilot's log as one table, in UTC. */

/** Seconds across which one kind of message is interpolated to the times of another. */
const LONGEST_GAP = 2.5;

interface Timed {
  readonly time: Float64Array;
  readonly columns: readonly Float64Array[];
}

/** One kind of message, with the names of its columns and what is doubtful about it. */
interface Part extends Timed {
  readonly names: readonly string[];
  readonly warnings?: readonly string[];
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

/** The parts' columns at the times of the first. Without a fix those are the autopilot's own, which time_origin can date. */
function joinParts(parts: readonly Part[], isDated: boolean): Map<string, StoredColumn> {
  const { time } = parts[0];
  const columns = new Map<string, StoredColumn>([
    ["time", { kind: isDated ? "instant" : "number", values: time, labels: [] }],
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
  return columns;
}

function tableOf(log: AutopilotLog, dated: DatedLog, file: string, section?: string): Table {
  const { format, parameters, statesDelay, fasterSensor } = log;
  const { fixes, isDated } = dated;
  const { altitude, datum } = heightsOf(fixes);
  const positions: Part = {
    ...inOrder(fixes.boot, [fixes.columns[FIX.latitude] ?? [], fixes.columns[FIX.longitude] ?? [], altitude]),
    names: ["latitude", "longitude", "altitude"],
    warnings: warningsOnFixes(dated),
  };
  const attitude = { ...inOrder(dated.attitude.boot, dated.attitude.columns), names: ["roll", "pitch", "yaw"] };
  const current = { ...inOrder(dated.current.boot, dated.current.columns), names: ["current"] };
  const isSide = section === "positions" || section === "attitude";
  const logged = isSide ? [] : [...dated.compasses].filter(([, { length }]) => length > 0).sort(([a], [b]) => a - b);
  const compasses = logged.slice(0, LIMITS.compasses).map(([number, series], k) => ({
    ...inOrder(series.boot, steadyField(series)),
    names: ["bx", "by", "bz"].map((name) => (k > 0 ? `${name}_${k + 1}` : name)),
    warnings: warningsOnCompass(series, number, isDated),
  }));
  const own = isSide ? [{ positions, attitude }[section]] : [...compasses, attitude, positions];
  if (!own.some((part) => part.time.length > 0))
    throw new InputError(`this ${format} holds no ${isSide ? section : "compass, attitude or positions"}.`, { file });
  const parts: Part[] = [...own, current].filter((part) => part.time.length > 0);
  const beyond = logged.length - compasses.length;
  const warnings = [
    ...dated.warnings,
    ...parts.flatMap((part) => part.warnings ?? []),
    ...(isSide ? [] : log.compassWarnings),
    ...(beyond > 0 ? [`left out ${plural(beyond, "compass")} beyond the limit of ${LIMITS.compasses}.`] : []),
  ];
  const units = { current: "A", ...IN_DEGREES, ...(!isDated && { time: "s" }) };
  const stored = { format, rows: parts[0].time.length, columns: joinParts(parts, isDated), units };
  const table: Table = {
    ...openStored(stored, file),
    autopilot: { parameters, statesDelay, fasterSensor },
    setUp: { heights: parts.includes(positions) ? datum : undefined, compass: logged[0] && setUpOf(logged[0][1]) },
    notes: isSide ? [] : log.compassNotes.map((cause) => describeAt(cause, { file })),
  };
  const sides = Object.entries({ positions, attitude }).filter(
    ([, part]) => section === "flights" && part.time.length > 0,
  );
  return {
    ...withWarnings(
      table,
      warnings.map((cause) => describeAt(cause, { file })),
    ),
    sideTables: Object.fromEntries(sides.map(([name]) => [name, tableOf(log, dated, file, name)])),
  };
}

/**
 * For "positions" the rows are the fixes, and for "attitude" the attitude's. Otherwise they are the first compass's, with
 * the rest interpolated. Further compasses are `bx_2` and so on.
 */
export function autopilotTable(log: AutopilotLog, file: string, section?: string): Table {
  return tableOf(log, datedLog(log), file, section);
}
