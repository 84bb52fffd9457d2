import { extent, firstAtOrAfter, knownOr } from "../../data/columns.js";
import { blaming, InputError, plural, present } from "../../data/errors.js";
import type { Absolute } from "../../data/formats/absolutes.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { TimeSpan } from "../../data/records.js";
import { formatSpan, formatTime, SECONDS_PER_DAY } from "../../data/time.js";
import { asWarning, implausible } from "../finding.js";
import { median } from "../numerics/statistics.js";
import type { Adjustment, CheckedAbsolute } from "./adjustment.js";
import { requireVector } from "./adjustment.js";
import type { Affine } from "./affine.js";
import { compose, transform } from "./affine.js";
import { type Baseline, baselineOf, type Observation } from "./baselines.js";
import type { FittedEpoch } from "./methods.js";
import { type AdjustmentMethod, fitEpoch, type MethodOptions } from "./methods.js";
import type { Mounting } from "./mounting.js";
import { anglesOf, findMounting } from "./mounting.js";
import type { PierObservation } from "./observations.js";
import { observeAbsolutes } from "./observations.js";
import type { BaselineStep } from "./steps.js";
import { dailyScalars, describeStep, findBaselineSteps } from "./steps.js";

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
    return {
      time,
      baseline: baselineOf(observation),
      pier,
      misfit,
      raw: { reading: observation.raw ?? reading, field },
      rejected: fit.rejected[i] !== undefined,
      reason: fit.rejected[i],
      place: observation.place,
    };
  });
  const usualMisfit = median(checked.map(({ misfit }) => Math.hypot(...misfit)));
  if (usualMisfit > HOPELESS)
    throw new InputError(
      `the fit misses the absolutes by ${Math.round(usualMisfit)} nT. Check that d and i are in degrees, the times are UTC, and the instrument was not moved.`,
    );
  return checked;
}

/** What is known of an instrument besides its baselines. */
interface Installation {
  readonly mounting: Mounting;
  readonly pier: number;
}

/** A warning if the fit needs a gain or a pier that no station has. */
function doubtsAboutTerms(state: Affine | undefined, pier: number | undefined): string[] {
  const gains = state?.matrix.map((row) => Math.hypot(...row)) ?? [1];
  return implausible([
    {
      what: "The error of the variometer's gain",
      value: 100 * extent(gains.map((gain) => Math.abs(gain - 1)))[1],
      limit: 30,
      unit: "%",
      action: "Look at the units of its columns.",
    },
    {
      what: "The difference between the piers",
      value: pier,
      limit: 1000,
      unit: "nT",
      action: "Look at f in the record and in the absolutes.",
    },
  ]).map(asWarning);
}

/** The record between two moves of the instrument. */
interface AdjustedEpoch extends TimeSpan {
  readonly fit: FittedEpoch;
  readonly checked: readonly CheckedAbsolute[];
  readonly steps: readonly BaselineStep[];
  installationAt(time: number): Installation;
}

/** The installation as the absolutes until a time show it. Only a causal fit is limited to those. */
function installations(
  own: readonly PierObservation[],
  { azimuth }: StationRecord,
  { pier, causal, method = "affine" }: AdjustOptions,
): (time: number) => Installation {
  const times = own.map(({ time }) => time);
  const byCount = new Map<number, Installation>();
  return (time) => {
    const known = causal && method === "affine" ? own.slice(0, Math.max(1, firstAtOrAfter(times, time + 1e-6))) : own;
    const installation = byCount.get(known.length) ?? {
      mounting: findMounting(known, azimuth),
      // Where no absolute has a scalar reading beside it, the two piers are taken to agree.
      pier: pier ?? knownOr(median(known.map((observation) => observation.pier)), 0),
    };
    byCount.set(known.length, installation);
    return installation;
  };
}

function mount(observation: PierObservation, { mounting }: Installation): PierObservation {
  return { ...observation, raw: observation.reading, reading: transform(mounting, observation.reading) };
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
  const knownAt = installations(own, record, options);
  const mountedAt = (time: number): PierObservation[] => own.map((observation) => mount(observation, knownAt(time)));
  const { mounting } = knownAt(Number.POSITIVE_INFINITY);
  const mounted = mountedAt(Number.POSITIVE_INFINITY);
  if (mounted.some((pair) => Number.isNaN(baselineOf(pair)[0])))
    throw new InputError(
      "the variometer's E reading exceeds the absolutes' H. Check the units and the columns of both.",
    );
  const rough = present(fitEpoch({ ...span, observations: mounted, scalars: [] }, "constant", {}).at(span.start));
  const data = { ...span, observations: mounted, scalars: dailyScalars(record, first, stop, mounting, rough) };
  const fit = fitEpoch({ ...data, observationsAt: options.causal ? mountedAt : undefined }, method, options);
  // A causal keyframe is held, and with it what was known at its time.
  const installationAt = (time: number): Installation =>
    knownAt(fit.jumps[firstAtOrAfter(fit.jumps, time + 1e-6) - 1] ?? time);
  const seen = own.map((observation) => mount(observation, installationAt(observation.time)));
  return {
    epoch: {
      start: span.start,
      end: Math.min(until - 1e-3, record.time[record.time.length - 1]),
      fit,
      checked: checkAbsolutes(seen, fit, span),
      steps: findBaselineSteps(record, data, mounting, rough),
      installationAt,
    },
    warnings: [
      ...doubtsAbout(own, span),
      ...doubtsAboutTerms(fit.at(span.end), options.pier === undefined ? installationAt(span.end).pier : undefined),
      ...fit.notes,
    ],
  };
}

/**
 * The steps at which a fit with stated errors is parted, since those would not hold across one: each whose time is known,
 * and that leaves two absolutes or more on both sides.
 */
function partingTimes(
  steps: readonly BaselineStep[],
  observations: readonly Observation[],
  epochs: readonly number[],
): number[] {
  const located = steps.flatMap(({ time }) => time ?? []);
  const edges = [Number.NEGATIVE_INFINITY, ...epochs, ...located, Number.POSITIVE_INFINITY].sort((a, b) => a - b);
  const isHeld = (k: number): boolean =>
    observations.filter(({ time }) => time >= edges[k] && time < edges[k + 1]).length >= 2;
  return located.filter((time) => isHeld(edges.indexOf(time) - 1) && isHeld(edges.indexOf(time)));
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
  const fitBetween = (times: readonly number[]): { bounds: number[]; parts: ReturnType<typeof adjustEpoch>[] } => {
    const edges = [Number.NEGATIVE_INFINITY, ...times.toSorted((a, b) => a - b), Number.POSITIVE_INFINITY];
    const fitPart = (until: number, k: number): ReturnType<typeof adjustEpoch> =>
      adjustEpoch(record, observations, [edges[k], until], options);
    return { bounds: edges, parts: blaming({ file }, () => edges.slice(1).map(fitPart)) };
  };
  const { epochs = [], method = "affine" } = options;
  const declared = fitBetween(epochs);
  const steps = declared.parts.flatMap(({ epoch }) => epoch?.steps ?? []);
  const parting = method === "ar1" ? partingTimes(steps, observations, epochs) : [];
  const { bounds, parts } = parting.length > 0 ? fitBetween([...epochs, ...parting]) : declared;
  const moves = bounds.slice(1, -1);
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
      if (!epoch || !state) return undefined;
      const { mounting, pier } = epoch.installationAt(at);
      return { ...state, ...compose(mounting, state), pier: options.pier ?? state.pier ?? pier };
    },
    baselineAt(at: number, raw: readonly number[]): Baseline | undefined {
      const epoch = epochAt(at);
      const state = epoch?.fit.at(at);
      if (!epoch || !state) return undefined;
      const { mounting } = epoch.installationAt(at);
      return baselineOf({ reading: transform(mounting, raw), field: transform(compose(mounting, state), raw) });
    },
    jumps: [...moves, ...fitted.flatMap(({ fit }) => fit.jumps)].sort((a, b) => a - b),
    keyframes: fitted.flatMap(({ fit, installationAt }) =>
      (fit.keyframes ?? []).map((keyframe) => {
        const { mounting, pier } = installationAt(keyframe.time);
        return { time: keyframe.time, ...compose(mounting, keyframe), pier };
      }),
    ),
    mountings: fitted.map(({ start, end, installationAt }) => {
      const { mounting } = installationAt(end);
      return {
        start: formatTime(start),
        ...anglesOf(mounting),
        evidence: mounting.evidence,
        probability: mounting.probability,
      };
    }),
    assumed: fitted.flatMap(({ fit }) => fit.assumed ?? []),
    absolutes: fitted.flatMap(({ checked }) => checked),
    warnings: [
      ...(options.causal && method !== "affine"
        ? [`Only the method "affine" can be causal. "${method}" uses later absolutes too.`]
        : []),
      ...steps.map((step) =>
        describeStep(
          step,
          parting.some((time) => time === step.time),
        ),
      ),
      ...warnings,
      ...parts.flatMap((part) => part.warnings),
    ],
  };
}
