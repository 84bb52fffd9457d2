import { cosDegrees, wrap180 } from "../../angles.js";
import { middleOf } from "../../columns.js";
import type { Messages, Series } from "./series.js";
import { FIX } from "./series.js";

/** An autopilot's messages have no checksum, so damage within one shows only in its values. So does an older log's tail. */

/** How a column can be wrong: by more than `least` against its neighbours, or by lying beyond ± `range`. */
interface Tolerance {
  readonly least: number;
  readonly range?: number;
  readonly isAngle?: boolean;
}

const METRES_PER_DEGREE = 111_000;
const ANY: Tolerance = { least: Number.POSITIVE_INFINITY };
/** A device's number, or a count. */
const EXACT: Tolerance = { least: 0.5 };
/** nT. The compasses' noise is about 200, and none reads over 5 mT. */
const FIELD: Tolerance = { least: 1000, range: 5e6 };
const HEIGHT: Tolerance = { least: 5, range: 100_000 };
const ANGLE: Tolerance = { least: 2, range: 360, isAngle: true };

const OF_ATTITUDE = [ANGLE, { ...ANGLE, range: 90 }, ANGLE];
const OF_COMPASS = [FIELD, FIELD, FIELD, FIELD, FIELD, FIELD, EXACT, EXACT];
/** A motor's current does leap. */
const OF_CURRENT = [{ ...ANY, range: 5000 }];

/** The fixes' times are checked against the autopilot's clock, when the two are tied. */
function tolerancesOf({ columns }: Series): Tolerance[] {
  const north = 2 / METRES_PER_DEGREE;
  const east = north / Math.max(0.01, cosDegrees(middleOf(columns[FIX.latitude] ?? [])));
  return [ANY, { least: north, range: 90 }, { least: east, range: 180, isAngle: true }, HEIGHT, HEIGHT, ANY];
}

/** A wild value misses by this many times the most that the `NEIGHBOURS` on each side do, but for the two that miss most. */
const WILDNESS = 10;
const NEIGHBOURS = 10;
/** A step in time this much longer than the one beside it is a gap, across which nothing is foretold. */
const GAP = 1.5;

/** Whether a value leaps away from its neighbours and back. A step or a corner follows from one side, and is not wild. */
function isWild(boot: readonly number[], values: readonly number[], row: number, tolerance: Tolerance): boolean {
  const { least, range, isAngle } = tolerance;
  if (range !== undefined && Math.abs(values[row]) > range) return true;
  const change = (from: number, to: number): number =>
    isAngle ? wrap180(values[to] - values[from]) : values[to] - values[from];
  const offLine = (at: number, a: number, b: number): number =>
    Math.abs(change(a, at) - (change(a, b) * (boot[at] - boot[a])) / (boot[b] - boot[a]));
  const foretold = (side: number): number => {
    const [near, far] = [row + side, row + 2 * side];
    return Math.abs(boot[row] - boot[near]) < GAP * Math.abs(boot[near] - boot[far])
      ? offLine(row, near, far)
      : Number.NaN;
  };
  if (foretold(-1) <= least) return false;
  const sides = [foretold(-1), foretold(1)].filter((miss) => !Number.isNaN(miss));
  const misses = sides.length === 1 ? sides : [...sides, offLine(row, row - 1, row + 1)];
  if (!misses.every((miss) => miss > least)) return false;
  const others: number[] = [];
  for (let other = row - NEIGHBOURS; other <= row + NEIGHBOURS; other++)
    if (Math.abs(other - row) > 1) others.push(offLine(other, other - 1, other + 1));
  const usual = others.filter((miss) => !Number.isNaN(miss)).sort((a, b) => b - a)[2];
  return misses.every((miss) => miss > WILDNESS * usual);
}

/** Seconds. A first or last message that lies this far from the next, and a hundred steps, has a wrong time. */
const FAR = 10;

/** Whether a message's time is out of the order that its neighbours keep. */
function isOutOfOrder(boot: readonly number[], row: number): boolean {
  const [before, own, after] = [boot[row - 1], boot[row], boot[row + 1]];
  if (before !== undefined && after !== undefined) return before <= after && (own < before || own > after);
  const inward = before === undefined ? 1 : -1;
  const [step, next] = [boot[row + inward] - own, boot[row + 2 * inward] - boot[row + inward]].map(
    (own) => inward * own,
  );
  return next >= 0 && (step < 0 || step > Math.max(FAR, 100 * next));
}

function withoutDamaged(series: Series, tolerances: readonly Tolerance[]): Series {
  const timed = series.where((row) => !isOutOfOrder(series.boot, row));
  return timed.where((row) => !timed.columns.some((values, k) => isWild(timed.boot, values, row, tolerances[k])));
}

const allSeries = ({ fixes, attitude, compasses, current }: Messages): Series[] => [
  fixes,
  attitude,
  current,
  ...compasses.values(),
];

export const countOf = (messages: Messages): number => allSeries(messages).reduce((sum, { length }) => sum + length, 0);

/** A compass that has this share of another's messages, and only one or two, is a damaged number. */
const STRAY_COMPASS = 0.05;

export function soundMessages({ fixes, attitude, compasses, current }: Messages): Messages {
  const most = Math.max(...[...compasses.values()].map(({ length }) => length));
  const real = [...compasses].filter(([, { length }]) => length > 2 || length > STRAY_COMPASS * most);
  return {
    fixes: withoutDamaged(fixes, tolerancesOf(fixes)),
    attitude: withoutDamaged(attitude, OF_ATTITUDE),
    compasses: new Map(real.map(([number, series]) => [number, withoutDamaged(series, OF_COMPASS)])),
    current: withoutDamaged(current, OF_CURRENT),
  };
}

/** Seconds by which the autopilot's clock, or UTC against it, falls back where another log's messages begin. */
const FALL = { boot: 1, utc: 60 };

/** The place between two bytes at which the clock leaps most, from one message to the next. */
function greatestLeap(messages: Messages, first: number, last: number): number {
  const stamps = allSeries(messages)
    .flatMap(({ at, boot }) =>
      at.flatMap((own, row) => (own >= first && own <= last ? [{ at: own, boot: boot[row] }] : [])),
    )
    .sort((a, b) => a.at - b.at);
  const leaps = stamps.map(({ boot }, k) => (k > 0 ? Math.abs(boot - stamps[k - 1].boot) : -1));
  return stamps[leaps.reduce((best, leap, k) => (leap > leaps[best] ? k : best), 0)].at;
}

/** No card holds more logs in one file. More falls than this are damage of another kind. */
const MOST_SESSIONS = 50;

/** The bytes at which messages from another start of the autopilot begin. */
function restartsIn(messages: Messages): number[] {
  // A fall lasts: the median of three before it lies above that of three after it.
  const fallsAt = (values: readonly number[], row: number, size: number): boolean =>
    values[row] < values[row - 1] - size &&
    middleOf(values.slice(row, row + 3)) < middleOf(values.slice(Math.max(0, row - 3), row)) - size;
  const { fixes } = messages;
  const offsets = fixes.boot.map((boot, row) => fixes.columns[FIX.utc][row] - boot);
  const stretches = allSeries(messages).flatMap((series) =>
    series.at.flatMap((at, row) =>
      fallsAt(series.boot, row, FALL.boot) || (series === fixes && fallsAt(offsets, row, FALL.utc))
        ? [[series.at[row - 1], at]]
        : [],
    ),
  );
  const places = stretches.slice(0, MOST_SESSIONS).map(([first, last]) => greatestLeap(messages, first, last));
  return [...new Set(places)].sort((a, b) => a - b);
}

/** The messages of each start of the autopilot, with the byte at which they begin. */
export function sessionsIn(messages: Messages): (Messages & { readonly at: number })[] {
  const starts = [0, ...restartsIn(messages)];
  if (starts.length === 1) return [{ ...messages, at: 0 }];
  return starts.map((first, k) => {
    const own = (series: Series): Series =>
      series.where((row) => series.at[row] >= first && !(series.at[row] >= starts[k + 1]));
    const compasses = new Map([...messages.compasses].map(([number, series]) => [number, own(series)]));
    return {
      at: first,
      fixes: own(messages.fixes),
      attitude: own(messages.attitude),
      current: own(messages.current),
      compasses,
    };
  });
}
