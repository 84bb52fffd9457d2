import { extent, firstAtOrAfter, groupBy, spreadRows, take } from "../../data/columns.js";
import { dipAndAzimuthOf } from "../../data/earth.js";
import { InputError } from "../../data/errors.js";
import type { Absolute } from "../../data/formats/absolutes.js";
import type { StationRecord } from "../../data/formats/station.js";
import { startOfDay } from "../../data/time.js";
import { deviation, mean, rms } from "../numerics/statistics.js";
import type { AdjustOptions } from "./adjust.js";
import { fitAdjustment } from "./adjust.js";
import type { Adjustment } from "./adjustment.js";
import { requireVector } from "./adjustment.js";
import { transform } from "./affine.js";
import type { Observation } from "./baselines.js";
import type { AdjustmentMethod } from "./methods.js";
import { ADJUSTMENT_METHODS } from "./methods.js";
import { observeAbsolutes } from "./observations.js";

/** Every method on the user's own data, scored on visits that it did not see, as Rigler and Claycomb compare theirs. */

export interface MethodScore {
  readonly method: AdjustmentMethod;
  /** Of absolute minus prediction, over X, Y and Z; nT. */
  readonly meanError: number;
  readonly rms: number;
  readonly greatest: number;
  /** Its mean error exceeds the best method's by over two standard errors of their difference from visit to visit. */
  readonly isWorse: boolean;
}

export interface MethodScores {
  /** Days with absolutes that were predicted. */
  readonly visits: number;
  readonly methods: readonly MethodScore[];
}

const FOLDS = 4;
/** With fewer, a fold leaves too little to fit. */
export const FEWEST_VISITS = 8;
/** The fits use the record only for a scalar reading each day, so a thinned one serves. */
const THINNED_ROWS = 10_000;

/** Only the latest are scored, since the time grows with the square of their number. */
const MOST_VISITS = 150;

function thinned(record: StationRecord, first: number): StationRecord {
  const rows = spreadRows(record.time.length - first, THINNED_ROWS).map((row) => first + row);
  const { x, y, z } = requireVector(record);
  const vector = { x: take(x, rows), y: take(y, rows), z: take(z, rows) };
  return {
    ...record,
    time: take(record.time, rows),
    vector,
    f: record.f && take(record.f, rows),
    v: undefined,
    origin: undefined,
  };
}

/** An absolute that brings its own reading, which the thinned record lacks. */
function withReading({ time, field, reading }: Observation): Absolute {
  const { declination, inclination } = dipAndAzimuthOf(field);
  return { time, d: declination, i: inclination, f: Math.hypot(...field), reading };
}

/** A fit that cannot be made with a fold missing predicts nothing. */
function fitIfPossible(
  record: StationRecord,
  absolutes: readonly Absolute[],
  options: AdjustOptions,
): Adjustment | undefined {
  try {
    return fitAdjustment(record, absolutes, options);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Leaves out every fourth visit in turn. There is no score with too few visits. */
export function scoreMethods(
  whole: StationRecord,
  given: readonly Absolute[],
  options: AdjustOptions,
): MethodScores | undefined {
  const all = [...groupBy(observeAbsolutes(given, whole).observations, ({ time }) => startOfDay(time)).values()];
  if (all.length < FEWEST_VISITS) return undefined;
  const visits = all.slice(-MOST_VISITS);
  const observations = visits.flat();
  const first = all.length > MOST_VISITS ? firstAtOrAfter(whole.time, startOfDay(observations[0].time)) : 0;
  const record = thinned(whole, Math.min(first, whole.time.length - 1));
  // A blunder would be every method's miss. The simplest method finds them, so that none chooses its own test.
  const checked =
    fitIfPossible(record, observations.map(withReading), { ...options, method: "constant" })?.absolutes ?? [];
  const sound = new Set(
    checked.filter(({ rejected, misfit }) => !rejected && !Number.isNaN(misfit[0])).map(({ time }) => time),
  );

  /** For each method and visit. */
  const misses = ADJUSTMENT_METHODS.map((method) => {
    const fits = Array.from({ length: FOLDS }, (_, fold) => {
      const kept = visits.filter((_, visit) => visit % FOLDS !== fold).flat();
      return fitIfPossible(record, kept.map(withReading), { ...options, method });
    });
    return visits.map((own, visit) =>
      own
        .filter(({ time }) => sound.has(time))
        .flatMap(({ time, field, reading }) => {
          const state = fits[visit % FOLDS]?.at(time);
          return field.map((value, axis) => (state ? Math.abs(value - transform(state, reading)[axis]) : Number.NaN));
        }),
    );
  });
  const scored = [...visits.keys()].filter((visit) =>
    misses.every((own) => own[visit].length > 0 && !own[visit].some(Number.isNaN)),
  );
  if (scored.length < FOLDS) return undefined;
  const pooled = misses.map((own) => scored.flatMap((visit) => own[visit]));
  const means = pooled.map((values) => mean(values));
  const best = means.indexOf(Math.min(...means));
  const methods = ADJUSTMENT_METHODS.map((method, k): MethodScore => {
    const excess = scored.map((visit) => mean(misses[k][visit]) - mean(misses[best][visit]));
    const isWorse = mean(excess) > (2 * deviation(excess)) / Math.sqrt(scored.length);
    return { method, meanError: means[k], rms: rms(pooled[k]), greatest: extent(pooled[k])[1], isWorse };
  });
  return { visits: scored.length, methods };
}
