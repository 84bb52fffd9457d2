import { atan2Degrees, wrap180 } from "../../data/angles.js";
import { groupBy, maskedBy, rowsWhere, take } from "../../data/columns.js";
import { dipAndAzimuthOf } from "../../data/earth.js";
import { InputError } from "../../data/errors.js";
import type { StatedErrors } from "../../data/formats/stated-errors.js";
import { type StationRecord, turnAxes } from "../../data/formats/station.js";
import type { VectorColumns } from "../../data/records.js";
import { formatTime, SECONDS_PER_DAY, startOfDay } from "../../data/time.js";
import { interpolate, presentSeries, sampleInterval } from "../numerics/series.js";
import { deviation, mean, meanAbsolute, presentValues, rms } from "../numerics/statistics.js";
import { meanPair, transform } from "./affine.js";
import { affineFromBaseline, baselineOf, type Observation } from "./baselines.js";

export interface AbsoluteErrors {
  /** Days with more than one absolute, and the degrees of freedom that they give. */
  readonly days: number;
  readonly freedom: number;
  /** Degrees, degrees and nT. */
  readonly d: number;
  readonly i: number;
  readonly f: number;
}

/** An absolute's D, I (degrees) and F (nT), less what its day's mean baseline predicts. */
export interface RepeatMisfit {
  readonly time: number;
  readonly misfit: readonly number[];
}

/** For the absolutes of each day that has several. */
export function misfitsOfRepeats(observations: readonly Observation[]): RepeatMisfit[] {
  const days = [...groupBy(observations, ({ time }) => startOfDay(time)).values()].filter((day) => day.length > 1);
  const anglesOf = (field: readonly number[]): number[] => {
    const { declination, inclination } = dipAndAzimuthOf(field);
    return [declination, inclination, Math.hypot(...field)];
  };
  return days.flatMap((day) => {
    const adjustment = affineFromBaseline(baselineOf(meanPair(day)));
    return day.map(({ time, field, reading }) => {
      const predicted = anglesOf(transform(adjustment, reading));
      const [d, i, f] = anglesOf(field).map((value, k) => value - predicted[k]);
      return { time, misfit: [wrap180(d), i, f] };
    });
  });
}

/** The errors of absolutes, from their scatter about a baseline that is constant within each day (Lesur, section 3.1). */
export function errorsOfAbsolutes(observations: readonly Observation[]): AbsoluteErrors {
  const repeats = misfitsOfRepeats(observations);
  const days = new Set(repeats.map(({ time }) => startOfDay(time))).size;
  const freedom = repeats.length - days;
  const [d, i, f] = [0, 1, 2].map((k) =>
    Math.sqrt(repeats.reduce((squares, { misfit }) => squares + misfit[k] ** 2, 0) / freedom),
  );
  return { days, freedom, d, i, f };
}

const NAMES = ["x", "y", "z", "f"] as const;
export type ByComponent<T> = Partial<Record<(typeof NAMES)[number], T>>;
type Record4 = ByComponent<Float64Array>;

export interface CommonRecords {
  readonly time: Float64Array;
  readonly first: Record4;
  readonly second: Record4;
}

/** Two records at the times of the slower one, where both have values. */
export function onCommonTimes(a: StationRecord, b: StationRecord): CommonRecords {
  const { time } = sampleInterval(a.time) >= sampleInterval(b.time) ? a : b;
  const [first, second] = [a, b].map((record): Record4 => {
    const columns: Record4 = { ...record.vector, f: record.f };
    const resampled = (values: Float64Array): Float64Array =>
      interpolate(presentSeries(record.time, values), time, { maxGap: 1.5 * sampleInterval(record.time, values) });
    return Object.fromEntries(NAMES.flatMap((name) => (columns[name] ? [[name, resampled(columns[name])]] : [])));
  });
  const shared = NAMES.some((name) =>
    first[name] && second[name]
      ? presentValues(first[name].map((value, row) => value - (second[name]?.[row] ?? 0))).length > 2
      : false,
  );
  if (!shared) throw new InputError(`this record and ${b.file} have no element at common times.`, { file: a.file });
  return { time, first, second };
}

export interface InstrumentErrors {
  readonly days: readonly {
    readonly day: string;
    readonly means: ByComponent<number>;
    readonly deviations: ByComponent<number>;
  }[];
  /** The mean of the daily deviations of the differences, nT. It holds the errors of both instruments. */
  readonly deviations: ByComponent<number>;
  /** The deviation of the daily means, nT: how far the two baselines wander. */
  readonly wander: ByComponent<number>;
}

type Horizontal = Pick<VectorColumns, "x" | "y">;

/** nT. A record whose mean H is less holds only variations, so its mean has no direction. */
const WEAKEST_HORIZONTAL = 1500;

/** Degrees by which the second record must be turned: to the first's mean declination or, failing that, to its variations. */
function turnBetween(own: Horizontal, other: Horizontal): number {
  const [a, b] = [own, other].map(({ x, y }) => ({ x: mean(x), y: mean(y) }));
  if ([a, b].every(({ x, y }) => Math.hypot(x, y) > WEAKEST_HORIZONTAL))
    return atan2Degrees(a.y, a.x) - atan2Degrees(b.y, b.x);
  const covariance = (p: "x" | "y", q: "x" | "y"): number =>
    mean(own[p].map((value, i) => (value - a[p]) * (other[q][i] - b[q])));
  return atan2Degrees(covariance("y", "x") - covariance("x", "y"), covariance("x", "x") + covariance("y", "y"));
}

/** Daily differences between two instruments, after turning the second to the first's mean declination (section 3.2). */
export function errorsOfInstruments(a: StationRecord, b: StationRecord): InstrumentErrors {
  const { time, first, second } = onCommonTimes(a, b);
  const names = NAMES.filter((name) => first[name] && second[name]);
  const days = [...groupBy(time.keys(), (row) => startOfDay(time[row]))]
    .map(([day, allRows]) => {
      const rows = allRows.filter((row) => !Number.isNaN((first.x?.[row] ?? 0) + (second.x?.[row] ?? 0)));
      const [own, other] = [first, second].map(
        (columns): Record4 => Object.fromEntries(names.map((name) => [name, take(columns[name] ?? [], rows)])),
      );
      if (own.x && own.y && other.x && other.y && other.z) {
        const turn = turnBetween({ x: own.x, y: own.y }, { x: other.x, y: other.y });
        Object.assign(other, turnAxes({ x: other.x, y: other.y, z: other.z }, turn));
      }
      const each = (statistic: (values: number[]) => number): ByComponent<number> =>
        Object.fromEntries(
          names.map((name) => [name, statistic(rows.map((_, i) => (own[name]?.[i] ?? 0) - (other[name]?.[i] ?? 0)))]),
        );
      return { day: formatTime(day).slice(0, 10), means: each(mean), deviations: each(deviation) };
    })
    .filter(({ deviations }) => Object.values(deviations).some(Number.isFinite));
  const over = (part: "means" | "deviations", statistic: (values: number[]) => number): ByComponent<number> =>
    Object.fromEntries(names.map((name) => [name, statistic(days.map((day) => day[part][name] ?? Number.NaN))]));
  return { days, deviations: over("deviations", mean), wander: over("means", deviation) };
}

export interface Agreement {
  readonly samples: number;
  /** Pearson's. */
  readonly correlation: number;
  /** The mean absolute difference of the variations, each about its own mean, nT. */
  readonly meanError: number;
  /** The first record's mean minus the second's: the difference between the sites. */
  readonly offset: number;
}

/** Gao's (31), for each element that both records have. */
export function compareRecords({ first, second }: CommonRecords): ByComponent<Agreement> {
  const agreement = (own: Float64Array, other: Float64Array): Agreement => {
    const p = presentValues(maskedBy(own, other));
    const q = presentValues(maskedBy(other, own));
    const meanP = mean(p);
    const meanQ = mean(q);
    return {
      samples: p.length,
      correlation: mean(p.map((value, i) => (value - meanP) * (q[i] - meanQ))) / (rms(p, meanP) * rms(q, meanQ)),
      meanError: meanAbsolute(p.map((value, i) => value - meanP - q[i] + meanQ)),
      offset: meanP - meanQ,
    };
  };
  return Object.fromEntries(
    NAMES.flatMap((name) => (first[name] && second[name] ? [[name, agreement(first[name], second[name])]] : [])),
  );
}

/**
 * Lesur's test of stated errors (section 5.3): (a − b) / √(σa² + σb²), once an hour. If the errors hold, and the two
 * instruments share none, its mean is 0 and its deviation 1.
 */
export function weightedDifferences(
  { time, first, second }: CommonRecords,
  errors: readonly StatedErrors[],
): ByComponent<Float64Array> {
  const hourly = rowsWhere(time.length, (row) => Math.floor(time[row] / 3600) !== Math.floor(time[row - 1] / 3600));
  return Object.fromEntries(
    NAMES.flatMap((name) => {
      const [a, b] = [first[name], second[name]];
      const [ofA, ofB] = errors.map((own) =>
        interpolate(presentSeries(own.time, own[name]), take(time, hourly), { maxGap: SECONDS_PER_DAY }),
      );
      const ratios =
        a && b && presentValues(Float64Array.from(hourly, (row, k) => (a[row] - b[row]) / Math.hypot(ofA[k], ofB[k])));
      return ratios?.length ? [[name, Float64Array.from(ratios)]] : [];
    }),
  );
}
