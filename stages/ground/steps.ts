import { columnOf, firstAtOrAfter, groupBy, knownOr, spreadRows } from "../../data/columns.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { TimeSpan } from "../../data/records.js";
import { formatSpan, formatTime, SECONDS_PER_DAY, startOfDay } from "../../data/time.js";
import { roughly } from "../finding.js";
import type { Series } from "../numerics/series.js";
import { presentSeries, rowsBetween } from "../numerics/series.js";
import { median, robustDeviation } from "../numerics/statistics.js";
import { requireVector } from "./adjustment.js";
import type { Affine } from "./affine.js";
import { transform } from "./affine.js";
import type { ScalarReading } from "./ar1.js";
import { changesOf, inNanotesla } from "./baselines.js";
import type { Epoch } from "./methods.js";

/** Steps in a variometer's baselines, or in its scalar sensor, that nobody declared. */

/** For each day, the sample whose ΔF is the median, which no spike can be. */
export function dailyScalars(
  { time, f, vector }: StationRecord,
  first: number,
  end: number,
  mounting: Affine,
  usual: Affine,
): ScalarReading[] {
  const scalars: ScalarReading[] = [];
  for (let from = first; f && vector && from < end; ) {
    const to = Math.min(end, firstAtOrAfter(time, startOfDay(time[from]) + SECONDS_PER_DAY));
    const day = [...spreadRows(to - from, 49)]
      .map((i) => {
        const reading = transform(mounting, [vector.x[from + i], vector.y[from + i], vector.z[from + i]]);
        return {
          time: time[from + i],
          reading,
          f: f[from + i],
          closure: Math.hypot(...transform(usual, reading)) - f[from + i],
        };
      })
      .filter(({ closure }) => !Number.isNaN(closure));
    if (day.length > 0) scalars.push(day.sort((a, b) => a.closure - b.closure)[day.length >> 1]);
    from = to;
  }
  return scalars;
}

export interface BaselineStep {
  /** "the H baseline", and so on. */
  readonly what: string;
  /** nT. */
  readonly size: number;
  /** The data between which it lies. */
  readonly within: TimeSpan;
  /** The first reading after it, if the record shows that. */
  readonly time: number | undefined;
}

/** Days on each side whose medians are compared. */
const FLANK = 3;
/** A step is this many times the usual change from one day's value to the next, and this many nT. */
const STEP = { ratio: 8, least: 2 };

/** The median of the values from `at` on, minus that of those before. */
function changeAt(values: ArrayLike<number>, at: number): number {
  const around = (first: number): number =>
    median(Array.from({ length: FLANK }, (_, k) => values[first + k] ?? Number.NaN));
  return around(at) - around(at - FLANK);
}

/** The steps in values at rising times, of which each day's are taken together. */
function stepsIn(what: string, times: readonly number[], all: readonly number[]): Omit<BaselineStep, "time">[] {
  const days = [...groupBy(times.keys(), (i) => startOfDay(times[i])).values()];
  const values = days.map((rows) => median(rows.map((i) => all[i])));
  const limit = Math.max(STEP.least, STEP.ratio * robustDeviation(changesOf(values), 0));
  return days.flatMap((rows, day) => {
    const size = changeAt(values, day);
    const isStep =
      day >= 2 && day + 2 <= days.length && Math.abs(size) > limit && (values[day] - values[day - 1]) / size > 0.6;
    const holds =
      Math.abs(values[day + 1] - values[day]) < Math.abs(size) / 2 &&
      Math.abs(values[day - 1] - values[day - 2]) < Math.abs(size) / 2;
    return isStep && holds
      ? [{ what, size, within: { start: times[days[day - 1][0]], end: times[rows[rows.length - 1]] } }]
      : [];
  });
}

/** The time of the one jump in a series that stands well above all its other changes. */
function clearestJump({ time, values }: Series): number | undefined {
  const sizes = values.map((value, row) =>
    knownOr(Math.min(Math.abs(changeAt(values, row)), Math.abs(value - values[row - 1])), 0),
  );
  const [first, second] = [...sizes.keys()].sort((a, b) => sizes[b] - sizes[a]);
  return sizes[first] > Math.max(STEP.least / 2, 2 * sizes[second]) ? time[first] : undefined;
}

/** `observations` have the readings after `mounting`, and `usual` takes those to north, east and down. */
export function findBaselineSteps(
  record: StationRecord,
  { observations, scalars }: Pick<Epoch, "observations" | "scalars">,
  mounting: Affine,
  usual: Affine,
): BaselineStep[] {
  const lengthOf = (reading: readonly number[]): number => Math.hypot(...transform(usual, reading));
  const times = observations.map(({ time }) => time);
  const all = [
    ...inNanotesla(observations).flatMap((values, k) => stepsIn(`the ${"HDZ"[k]} baseline`, times, values)),
    ...stepsIn(
      "the scalar sensor, against the variometer,",
      scalars.map(({ time }) => time),
      scalars.map(({ reading, f }) => f - lengthOf(reading)),
    ),
  ];
  const { x, y, z } = requireVector(record);
  const isFirst = ({ within }: (typeof all)[number], k: number): boolean =>
    !all.slice(0, k).some((other) => other.within.start < within.end && other.within.end > within.start);
  return all.filter(isFirst).map((step) => {
    const [first, end] = rowsBetween(record.time, step.within.start, step.within.end);
    const closure = columnOf(
      end - first,
      (i) =>
        (record.f?.[first + i] ?? Number.NaN) -
        lengthOf(transform(mounting, [x[first + i], y[first + i], z[first + i]])),
    );
    const witnesses = [closure, ...[x, y, z].map((column) => column.subarray(first, end))];
    const time = witnesses
      .map((values) => clearestJump(presentSeries(record.time.subarray(first, end), values)))
      .find((found) => found !== undefined);
    return { ...step, time };
  });
}

export function describeStep({ what, size, within, time }: BaselineStep, isFollowed: boolean): string {
  const when = time === undefined ? `at some time ${formatSpan(within.start, within.end)}` : `at ${formatTime(time)}`;
  const flag = `--epoch ${formatTime(time ?? within.end)}`;
  const outcome = isFollowed
    ? `The fit is parted there, as ${flag} would part it.`
    : `The fit runs across it, so the values and their errors are wrong on both sides. Give ${flag}${time === undefined ? ", or the time itself" : ""} (ground.epochs in a survey file).`;
  return `There is a step: ${what} changes by ${roughly(size)} nT ${when}. ${outcome}`;
}
