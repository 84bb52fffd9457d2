import { DEGREES_PER_RADIAN } from "../../data/angles.js";
import { columnOf, firstAtOrAfter, groupBy } from "../../data/columns.js";
import type { TimeSpan } from "../../data/records.js";
import { formatTime, SECONDS_PER_DAY, startOfDay } from "../../data/time.js";
import { propagate } from "../numerics/least-squares.js";
import { apply } from "../numerics/rotation.js";
import { smoothingSpline } from "../numerics/smoothing-spline.js";
import { mean, median, robustDeviation } from "../numerics/statistics.js";
import { type Affine, between, meanPair } from "./affine.js";
import {
  type DataErrors,
  fitDailyBaselines,
  observedBaseline,
  PAPER_ERRORS,
  PAPER_PRIOR,
  type Prior,
  type ScalarReading,
} from "./ar1.js";
import { affineFromBaseline, baselinesOf, findBlunders, type Observation } from "./baselines.js";
import { errorsOfAbsolutes } from "./error-statistics.js";
import { type FitStage, fitKeyframe, type Keyframe, USGS_STAGES } from "./keyframes.js";

export const ADJUSTMENT_METHODS = ["affine", "ar1", "spline", "constant"] as const;
export type AdjustmentMethod = (typeof ADJUSTMENT_METHODS)[number];

export interface MethodOptions {
  /** For `affine`. Defaults: the USGS's stages, acausal, a keyframe every 7 days from the record's first midnight. */
  readonly stages?: readonly FitStage[];
  readonly causal?: boolean;
  readonly keyframeDays?: number;
  readonly firstKeyframe?: number;
  /** For `ar1`. What is not given is the paper's, or larger where the absolutes show that it must be. */
  readonly errors?: Partial<DataErrors>;
  readonly prior?: Partial<Prior>;
}

/** The part of a record between two moves of the instrument. */
export interface Epoch extends TimeSpan {
  readonly observations: readonly Observation[];
  /** At most one a day. */
  readonly scalars: readonly ScalarReading[];
  /** For a causal fit: the observations under the mounting that was known at a time. */
  readonly observationsAt?: (time: number) => readonly Observation[];
}

/** The adjustment at one time. */
export interface AdjustmentState extends Affine {
  /** What is added to the scalar sensor's reading, if the method finds it. */
  readonly pier?: number;
  /** Of X, Y, Z and F: the adjusted values' deviations; and the baselines' own, along the sensor's axes. */
  readonly deviations?: readonly number[];
  readonly baselineDeviations?: readonly number[];
}

export interface FittedEpoch {
  /** Undefined before the first causal keyframe. */
  at(time: number): AdjustmentState | undefined;
  /** The times at which it jumps. Between them it is smooth. */
  readonly jumps: readonly number[];
  /** For each absolute: why it was set aside, if it was. */
  readonly rejected: readonly (string | undefined)[];
  /** What `ar1` took its errors and its prior to be. */
  readonly assumed?: { readonly errors: DataErrors; readonly prior: Prior };
  readonly keyframes?: readonly Keyframe[];
  readonly notes: readonly string[];
}

function fitKeyframes({ start, end, observations, observationsAt }: Epoch, options: MethodOptions): FittedEpoch {
  const { stages = USGS_STAGES, causal = false, keyframeDays = 7, firstKeyframe = startOfDay(start) } = options;
  const step = keyframeDays * SECONDS_PER_DAY;
  const first = Math.floor((start - firstKeyframe) / step);
  const times = [
    ...columnOf(Math.ceil((end - firstKeyframe) / step) - first + 1, (k) => firstKeyframe + (first + k) * step),
  ];
  // A causal adjustment begins as soon as there is an absolute.
  if (causal && observations[0].time > times[0] && !times.includes(observations[0].time))
    times.splice(firstAtOrAfter(times, observations[0].time), 0, observations[0].time);
  const keyframes = times.flatMap(
    (time) => fitKeyframe(observationsAt?.(time) ?? observations, time, { stages, causal }) ?? [],
  );
  const keyTimes = keyframes.map(({ time }) => time);
  const pivot = meanPair(observations).reading;
  const blends = causal ? [] : keyframes.slice(1).map((to, k) => between(keyframes[k], to, pivot));
  const lastBefore = (time: number): number => firstAtOrAfter(keyTimes, time + 1e-6) - 1;
  const assumed = keyframes.filter((keyframe) => keyframe.turnAssumed).length;
  return {
    at(time: number): AdjustmentState | undefined {
      const k = lastBefore(time);
      if (k < 0) return causal ? undefined : keyframes[0];
      return blends[k]?.((time - keyTimes[k]) / (keyTimes[k + 1] - keyTimes[k])) ?? keyframes[k];
    },
    jumps: keyTimes,
    rejected: observations.map(({ time }, i) => {
      const nearest = keyframes[Math.min(keyframes.length - 1, Math.max(0, lastBefore(time) + 1))];
      const isJudged = nearest && !(causal && time > nearest.time) && Math.abs(time - nearest.time) < 2 * step;
      return isJudged ? nearest.whyUnused(i) : undefined;
    }),
    keyframes,
    notes:
      assumed === 0
        ? []
        : [
            `At ${assumed} of ${keyframes.length} keyframes the absolutes are too few or too alike to show the sensor's turn, so it is taken from the D baseline.`,
          ],
  };
}

function fitTraditional({ observations }: Epoch, method: "spline" | "constant"): FittedEpoch {
  const rejected = findBlunders(observations);
  const kept = observations.filter((_, i) => !rejected[i]);
  const baselines = baselinesOf(kept);
  // The absolutes of one day share their errors, so they count as one point.
  const days = [...groupBy(kept.keys(), (i) => startOfDay(kept[i].time)).values()];
  const curves = [0, 1, 2].map((k) => {
    const values = days.map((rows) => mean(rows.map((i) => baselines[i][k])));
    const level = mean(values);
    return method === "constant"
      ? (): number => level
      : smoothingSpline(
          days.map((rows) => mean(rows.map((i) => kept[i].time)) / SECONDS_PER_DAY),
          values,
        );
  });
  return {
    at: (time) => affineFromBaseline(curves.map((curve) => curve(time / SECONDS_PER_DAY))),
    jumps: [],
    rejected,
    notes: [],
  };
}

/** The factor by which the data must exceed the paper's figure for theirs to replace it. */
const CLEARLY_LARGER = 1.5;

/** The data's errors: as given, or the paper's unless repeated absolutes scatter clearly more. */
function chooseErrors(
  absolutes: readonly Observation[],
  given: Partial<DataErrors> = {},
): { errors: DataErrors; notes: string[] } {
  const errors = {
    ...PAPER_ERRORS,
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
  const measured = errorsOfAbsolutes(absolutes);
  const [x, y, z] = meanPair(absolutes).field;
  // The scatter of repeated absolutes includes the variometer's own error, here in the unit of each.
  const ofVariometer = {
    d: (DEGREES_PER_RADIAN * errors.variometer) / Math.hypot(x, y),
    i: (DEGREES_PER_RADIAN * errors.variometer) / Math.hypot(x, y, z),
    f: errors.variometer,
  };
  const notes: string[] = [];
  for (const name of ["d", "i", "f"] as const) {
    const own = Math.sqrt(measured[name] ** 2 - ofVariometer[name] ** 2);
    if (given[name] !== undefined || measured.freedom < 10 || !(own > CLEARLY_LARGER * errors[name])) continue;
    errors[name] = own;
    notes.push(
      `Repeated absolutes scatter by ${own.toPrecision(2)}${name === "f" ? " nT" : "°"} in ${name.toUpperCase()}, more than the default error, so that figure is used.`,
    );
  }
  return { errors, notes };
}

/** The prior's deviations: the paper's, unless the observed baselines wander over twice as far. */
function chooseDeviations(observed: readonly (readonly number[])[]): number[] {
  const spreads = [0, 1, 2].map((axis) => robustDeviation(observed.map((baseline) => baseline[axis])));
  return PAPER_PRIOR.deviations.map((usual, k) =>
    observed.length >= 5 && spreads[k] > 2 * usual ? spreads[k] : usual,
  );
}

function fitAutoregressive({ start, end, observations, scalars }: Epoch, options: MethodOptions): FittedEpoch {
  const rejected = findBlunders(observations);
  const absolutes = observations.filter((_, i) => !rejected[i]);
  const rotation = affineFromBaseline([0, median(baselinesOf(absolutes).map(([, d]) => d)), 0]).matrix;
  const { errors, notes } = chooseErrors(absolutes, options.errors);
  const observed = absolutes.map((absolute) => observedBaseline(absolute, rotation));
  const deviations = options.prior?.deviations ?? chooseDeviations(observed);
  if (!options.prior?.deviations && deviations.some((value, k) => value !== PAPER_PRIOR.deviations[k])) {
    notes.push(
      `The baselines from ${formatTime(start)} wander more than the default prior allows, so its standard deviations are ${deviations.map((value) => value.toPrecision(2)).join(", ")} nT.`,
    );
  }
  const usual = [0, 1, 2].map((axis) => median(observed.map((baseline) => baseline[axis])));
  const closures = scalars.map(
    ({ reading, f }) => Math.hypot(...reading.map((value, axis) => value + usual[axis])) - f,
  );
  const level = median(closures);
  const reach = 6 * Math.max(robustDeviation(closures), Math.hypot(...deviations));
  const dayOf = (time: number): number => Math.floor(time / SECONDS_PER_DAY);
  const firstDay = dayOf(Math.min(start, absolutes[0].time));
  const days = dayOf(Math.max(end, absolutes[absolutes.length - 1].time)) - firstDay + 1;
  const prior = { decay: options.prior?.decay ?? PAPER_PRIOR.decay, deviations };
  const fit = fitDailyBaselines({
    absolutes,
    scalars: scalars.filter((_, i) => Math.abs(closures[i] - level) <= reach),
    firstDay,
    days,
    rotation,
    errors,
    prior,
  });
  return {
    at(time: number): AdjustmentState {
      const day = Math.min(firstDay + days - 1, Math.max(firstDay, dayOf(time)));
      const values = fit.valuesOn(day);
      const covariance = fit.covarianceOn(day);
      return {
        matrix: rotation,
        offset: apply(rotation, values),
        pier: scalars.length > 0 ? values[3] : undefined,
        deviations: [
          ...rotation.map((row) => Math.sqrt(propagate(covariance, [...row, 0]) + errors.variometer ** 2)),
          Math.sqrt(covariance[3][3] + errors.scalar ** 2),
        ],
        baselineDeviations: covariance.map((row, k) => Math.sqrt(row[k])),
      };
    },
    jumps: [...columnOf(days, (k) => (firstDay + k) * SECONDS_PER_DAY)],
    rejected,
    assumed: { errors, prior },
    notes,
  };
}

/** Fits one epoch, which has at least one absolute, with readings on axes near magnetic north, east and down. */
export function fitEpoch(epoch: Epoch, method: AdjustmentMethod, options: MethodOptions): FittedEpoch {
  if (method === "affine") return fitKeyframes(epoch, options);
  return method === "ar1" ? fitAutoregressive(epoch, options) : fitTraditional(epoch, method);
}
