import { sum } from "../numerics/statistics.js";

/** Parts of a line, in metres along it. */
export interface Interval {
  readonly from: number;
  readonly to: number;
}

export const lengthOf = (intervals: readonly Interval[]): number => sum(intervals.map(({ from, to }) => to - from));

/** The same ground as some intervals, in order and with no overlaps. */
export function union(intervals: readonly Interval[]): Interval[] {
  const merged: { from: number; to: number }[] = [];
  for (const { from, to } of intervals.toSorted((a, b) => a.from - b.from)) {
    const last = merged.at(-1);
    if (last && from <= last.to) last.to = Math.max(last.to, to);
    else merged.push({ from, to });
  }
  return merged;
}

/** What is left of some intervals outside others. */
export function without(intervals: readonly Interval[], taken: readonly Interval[]): Interval[] {
  return taken.reduce<Interval[]>(
    (left, cut) =>
      left
        .flatMap(({ from, to }) => [
          { from, to: Math.min(to, cut.from) },
          { from: Math.max(from, cut.to), to },
        ])
        .filter(({ from, to }) => to > from),
    [...intervals],
  );
}

export const within = (intervals: readonly Interval[], others: readonly Interval[]): Interval[] =>
  without(intervals, without(intervals, others));
