import { extent, firstAtOrAfter, knownOr, spreadRows } from "../../data/columns.js";
import { blaming, InputError, plural } from "../../data/errors.js";
import type { Absolute } from "../../data/formats/absolutes.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { TimeSpan } from "../../data/records.js";
import { formatSpan, SECONDS_PER_DAY, startOfDay } from "../../data/time.js";
import { median } from "../numerics/statistics.js";
import type { Adjustment, CheckedAbsolute } from "./adjustment.js";
import { requireVector } from "./adjustment.js";
import { type Affine, compose, transform } from "./affine.js";
import type { ScalarReading } from "./ar1.js";
import { type Baseline, baselineOf, findMounting, type Observation } from "./baselines.js";
import type { FittedEpoch } from "./methods.js";
import { type AdjustmentMethod, fitEpoch, type MethodOptions } from "./methods.js";
import type { PierObservation } from "./observations.js";
import { observeAbsolutes } from "./observations.js";

export interface AdjustOptions extends MethodOptions {
  /** Default "affine". */
  readonly method?: AdjustmentMethod;
  /** Times at which the instrument was moved. No fit reaches across one. */
  readonly epochs?: readonly number[];
  /** nT added to the scalar sensor's reading. Default: the median of the absolutes' F minus its reading, or 0. */
  readonly pier?: number;
}

/** Days from the nearest absolute beyond which a baseline is a guess. */
const FAR_DAYS = 45;
/** nT. Absolutes that a fit misses by this much do not belong to the record. */
const HOPELESS = 100;

/** For each day, the sample whose ΔF is the median, which no spike can be. */
function dailyScalars(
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

/** What is doubtful about resting a span of the record on these absolutes. */
function doubtsAbout(own: readonly Observation[], { start, end }: TimeSpan): string[] {
  const span = formatSpan(start, end);
  const between = own.slice(1).map((next, i) => {
    const overlaps = next.time > start && own[i].time < end;
    return overlaps ? Math.min(end - own[i].time, next.time - start, (next.time - own[i].time) / 2) : 0;
  });
  const [, seconds] = extent([own[0].time - start, end - own[own.length - 1].time, ...between]);
  const days = seconds / SECONDS_PER_DAY;
  return [
    own.length < 4 &&
      `The record ${span} rests on only ${plural(own.length, "absolute")}, too few to show a blunder or a drift.`,
    days > FAR_DAYS &&
      `Part of the record ${span} lies ${Math.round(days)} days from the nearest absolute. Its baselines are a guess there.`,
  ].filter((doubt) => doubt !== false);
}

/** Each absolute against a fit, which they must on the whole agree with. */
function checkAbsolutes(
  observations: readonly PierObservation[],
  fit: FittedEpoch,
  { start, end }: TimeSpan,
): CheckedAbsolute[] {
  const checked = observations.map((observation, i): CheckedAbsolute => {
    const { time, field, reading, pier } = observation;
    const state = time >= start - SECONDS_PER_DAY && time <= end + SECONDS_PER_DAY ? fit.at(time) : undefined;
    const misfit = field.map((value, axis) => (state ? value - transform(state, reading)[axis] : Number.NaN));
    return { time, baseline: baselineOf(observation), pier, misfit, rejected: fit.rejected[i] };
  });
  const usualMisfit = median(checked.map(({ misfit }) => Math.hypot(...misfit)));
  if (usualMisfit > HOPELESS)
    throw new InputError(
      `the fit misses the absolutes by ${Math.round(usualMisfit)} nT. Check that d and i are in degrees, the times are UTC, and the instrument was not moved.`,
    );
  return checked;
}

/** The record between two moves of the instrument. */
interface AdjustedEpoch {
  /** Its last time. */
  readonly end: number;
  readonly mounting: Affine;
  readonly fit: FittedEpoch;
  readonly checked: readonly CheckedAbsolute[];
  readonly pier: number;
}

/** Fits the times from `from` until `until`. There is no epoch if they hold no record, or no absolute. */
function adjustEpoch(
  record: StationRecord,
  observations: readonly PierObservation[],
  [from, until]: readonly number[],
  options: AdjustOptions,
): { epoch?: AdjustedEpoch; warnings: string[] } {
  const { method = "affine" } = options;
  const first = firstAtOrAfter(record.time, from);
  const stop = firstAtOrAfter(record.time, until);
  if (first === stop) return { warnings: [] };
  const span = { start: record.time[first], end: record.time[stop - 1] };
  const own = observations.filter(({ time }) => time >= from && time < until);
  if (own.length === 0)
    return {
      warnings: [
        `There is no absolute in the epoch ${formatSpan(span.start, span.end)}, so its values are left empty.`,
      ],
    };
  const mounting = findMounting(own, record.azimuth);
  const mounted = own.map((observation) => ({ ...observation, reading: transform(mounting, observation.reading) }));
  if (mounted.some((pair) => Number.isNaN(baselineOf(pair)[0])))
    throw new InputError(
      "the variometer's E reading exceeds the absolutes' H. Check the units and the columns of both.",
    );
  const rough =
    method === "ar1"
      ? fitEpoch({ ...span, observations: mounted, scalars: [] }, "constant", {}).at(span.start)
      : undefined;
  const scalars = rough ? dailyScalars(record, first, stop, mounting, rough) : [];
  const fit = fitEpoch({ ...span, observations: mounted, scalars }, method, options);
  // Where no absolute has a scalar reading beside it, the two piers are taken to agree.
  const pier = options.pier ?? knownOr(median(own.map((observation) => observation.pier)), 0);
  return {
    epoch: {
      end: Math.min(until - 1e-3, record.time[record.time.length - 1]),
      mounting,
      fit,
      checked: checkAbsolutes(mounted, fit, span),
      pier,
    },
    warnings: [...doubtsAbout(own, span), ...fit.notes],
  };
}

/** Fits the adjustment of a variometer's record to absolute observations. */
export function fitAdjustment(
  record: StationRecord,
  absolutes: readonly Absolute[],
  options: AdjustOptions = {},
): Adjustment {
  requireVector(record);
  const { observations, warnings } = observeAbsolutes(absolutes, record);
  const file = absolutes[0].place?.file;
  const moves = (options.epochs ?? []).toSorted((a, b) => a - b);
  const bounds = [Number.NEGATIVE_INFINITY, ...moves, Number.POSITIVE_INFINITY];
  const parts = blaming({ file }, () =>
    bounds.slice(1).map((until, k) => adjustEpoch(record, observations, [bounds[k], until], options)),
  );
  const fitted = parts.flatMap(({ epoch }) => epoch ?? []);
  if (!fitted.some(({ fit, end }) => fit.at(end)))
    throw new InputError(
      "no absolute bears on the record: they all lie in other epochs or, for a causal fit, after it.",
      { file },
    );
  const epochAt = (at: number): AdjustedEpoch | undefined => parts[firstAtOrAfter(bounds, at + 1e-6) - 1]?.epoch;
  return {
    at(at: number): ReturnType<Adjustment["at"]> {
      const epoch = epochAt(at);
      const state = epoch?.fit.at(at);
      return (
        epoch &&
        state && { ...state, ...compose(epoch.mounting, state), pier: options.pier ?? state.pier ?? epoch.pier }
      );
    },
    baselineAt(at: number, raw: readonly number[]): Baseline | undefined {
      const epoch = epochAt(at);
      const state = epoch?.fit.at(at);
      return (
        epoch &&
        state &&
        baselineOf({ reading: transform(epoch.mounting, raw), field: transform(compose(epoch.mounting, state), raw) })
      );
    },
    jumps: [...moves, ...fitted.flatMap(({ fit }) => fit.jumps)].sort((a, b) => a - b),
    keyframes: fitted.flatMap(
      ({ fit, mounting, pier }) =>
        fit.keyframes?.map((keyframe) => ({ time: keyframe.time, ...compose(mounting, keyframe), pier })) ?? [],
    ),
    absolutes: fitted.flatMap(({ checked }) => checked),
    warnings: [...warnings, ...parts.flatMap((part) => part.warnings)],
  };
}
