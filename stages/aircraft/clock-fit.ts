import { columnOf, knownOr, rowsFrom, spreadRows, take } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import { dot } from "../../data/earth.js";
import type { Estimate } from "../../data/records.js";
import type { Clock } from "../navigation/clock.js";
import { attitudeThrough, onAttitudeClock } from "../navigation/clock.js";
import { dotProduct, LeastSquares } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import type { Attitude } from "../numerics/rotation.js";
import { setAttitudeAt, toAircraftAxes, toEarthAxes } from "../numerics/rotation.js";
import { sampleInterval } from "../numerics/series.js";
import { tProbability } from "../numerics/significance.js";
import { deviation, median, rms } from "../numerics/statistics.js";
import type { StrapdownSamples, VectorModel } from "./vector-compensation.js";
import { inAircraftAt } from "./vector-compensation.js";
import { robustWeights } from "./vector-equations.js";

/**
 * The offset between the attitude's clock and the fluxgate's. With b the fluxgate's field in the aircraft's axes, and w what
 * the attitude expects there, an offset c leaves w − b = c · dw/dt. Changes Δ over a moment hold little of the geology or of
 * the attitude's own errors, so those are fitted:
 *   Δ(w − b) = (c + drift · t) Δ(dw/dt) + G Δw
 * G is what the calibration has left of the gains and the mounting. It is not applied.
 */

/** A flight as its clock is fitted to it. */
export interface ClockSamples {
  readonly time: Float64Array;
  fieldAt(rows: Int32Array): Vector3[];
  attitudeAt(time: Float64Array): Attitude;
}

/** `attitudeTime` is that of a separate log. */
export function clockSamples(
  samples: StrapdownSamples,
  model: VectorModel,
  attitudeTime: Float64Array = samples.time,
): ClockSamples {
  return {
    time: samples.time,
    fieldAt: inAircraftAt(samples, model),
    attitudeAt: attitudeThrough(attitudeTime, samples.attitude),
  };
}

export interface ClockFit {
  /** With only the terms that the flight shows. */
  readonly clock: Clock;
  /** Seconds, at the middle of the flight; and seconds in each second. */
  readonly offset: Estimate;
  readonly drift: Estimate;
  /** The rms (nT) that taking another offset for the right one puts into the vector. */
  effectOf(seconds: number): number;
}

/** Seconds over which a change is taken: short beside an aircraft's rocking, and long beside its vibration. */
const MOMENT = 0.3;
/** Changes that are fitted. They give a drone's clock within a millisecond. */
const MOST_CHANGES = 1500;
/** Errors last, so a fit's own is found by leaving out each of this many stretches in turn (the jackknife). */
const STRETCHES = 16;
/** A stretch has at least this many changes, which is about as many as there are unknowns. */
const FEWEST_EACH = 10;
/** Seconds each way that are searched, which covers GPS time taken for UTC; and the step, a tenth of a rocking period. */
const SEARCH = { greatest: 20, step: 0.2, changes: 200 };
/** The fluxgate follows the attitude if the fit leaves under this share of its changes. */
const FOLLOWING = 0.5;
/** A rocking that repeats has wrong minima that leave less than that. So above this share the search is made too. */
const SURELY_FOLLOWING = 0.15;
/** Its offset is taken if it leaves under this share of what the nearest one does. */
const CLEARLY_BETTER = 0.7;
/** The chance below which an offset, and a drift, is kept. A drift is held to more, since every flight offers one. */
const SIGNIFICANCE = { offset: 0.01, drift: 0.001 };
/** Seconds. A smaller offset, or drift over half the flight, moves the field by under 1 nT at 3° a second. */
const LEAST_SECONDS = 3e-4;
/** Each round of Gauss–Newton about squares the error, and reweighs the outliers. */
const MOST_ROUNDS = 8;

const [OFFSET, DRIFT, FIRST_GAIN] = [0, 1, 2];
const GAINS: readonly number[] = [...rowsFrom(FIRST_GAIN, FIRST_GAIN + 9)];

/** Pairs of samples a moment apart. */
interface Pairs {
  readonly times: readonly [Float64Array, Float64Array];
  readonly fields: readonly [Vector3[], Vector3[]];
  readonly attitudeAt: ClockSamples["attitudeAt"];
}

function pairsOf({ time, fieldAt, attitudeAt }: ClockSamples, most: number): Pairs {
  const interval = sampleInterval(time);
  const apart = Math.max(1, Math.round(MOMENT / interval));
  const first = spreadRows(Math.max(0, time.length - apart), most).filter(
    (row) => time[row + apart] - time[row] < 2 * apart * interval,
  );
  const second = first.map((row) => row + apart);
  return { times: [take(time, first), take(time, second)], fields: [fieldAt(first), fieldAt(second)], attitudeAt };
}

/** Over one pair: the changes of w, of w − b, and of dw/dt. */
interface Change {
  readonly time: number;
  readonly expected: Vector3;
  readonly misfit: Vector3;
  readonly ofRate: Vector3;
  /** The length of dw/dt itself, nT/s. */
  readonly rate: number;
}

const minus = (a: Vector3, b: Vector3): Vector3 => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
const lengthOf = (vector: readonly number[]): number => Math.sqrt(dot(vector, vector));

/** Those that are known. The Earth's field is taken from the pair's first sample, so no position is needed. */
function changesAt({ times, fields, attitudeAt }: Pairs, clock: Clock): Change[] {
  // The rate is taken over a moment too, so that it shares no noise with the attitude at the sample.
  const [first, second] = times.map((time) =>
    [-MOMENT / 2, 0, MOMENT / 2].map((shift) =>
      attitudeAt(onAttitudeClock(time, { ...clock, seconds: clock.seconds - shift })),
    ),
  );
  const turn = new Float64Array(9);
  const changes = fields[0].map((field, k): Change => {
    setAttitudeAt(turn, first[1], k);
    const earth = toEarthAxes(turn, field);
    const expectedBy = (attitude: Attitude): Vector3 => {
      setAttitudeAt(turn, attitude, k);
      return toAircraftAxes(turn, earth);
    };
    const rateBy = (attitudes: readonly Attitude[]): Vector3 => {
      const change = minus(expectedBy(attitudes[2]), expectedBy(attitudes[0]));
      return [change[0] / MOMENT, change[1] / MOMENT, change[2] / MOMENT];
    };
    const before = rateBy(first);
    const after = rateBy(second);
    const expected = expectedBy(second[1]);
    return {
      time: times[0][k],
      expected: minus(expected, field),
      misfit: minus(expected, fields[1][k]),
      ofRate: minus(after, before),
      rate: lengthOf(before),
    };
  });
  return changes.filter(({ misfit, ofRate }) => !Number.isNaN(misfit[0] + ofRate[0]));
}

function rowOf({ time, expected, ofRate }: Change, axis: number, middle: number): number[] {
  const row: number[] = new Array(FIRST_GAIN + GAINS.length).fill(0);
  row[OFFSET] = ofRate[axis];
  row[DRIFT] = ofRate[axis] * (time - middle);
  for (let other = 0; other < 3; other++) row[FIRST_GAIN + 3 * axis + other] = expected[other];
  return row;
}

/** A clock, with the equations for a further step from it. */
interface Settled {
  readonly clock: Clock;
  readonly changes: readonly Change[];
  readonly stretches: readonly LeastSquares[];
  /** The usual misfit of a change, as a share of the usual change. */
  readonly left: number;
}

function merged(stretches: readonly LeastSquares[]): LeastSquares {
  const all = new LeastSquares(stretches[0].unknowns);
  for (const stretch of stretches) all.merge(stretch);
  return all;
}

/** Undefined if too little of the flight has both an attitude and a field. */
function settle(pairs: Pairs, start: Clock, terms: readonly number[]): Settled | undefined {
  let clock = start;
  let gains: number[] = [];
  for (let round = 1; ; round++) {
    const changes = changesAt(pairs, clock);
    if (changes.length < STRETCHES * FEWEST_EACH) return undefined;
    const rows = changes.map((change) => [0, 1, 2].map((axis) => rowOf(change, axis, clock.middle)));
    const misfits = [0, 1, 2].map((axis) =>
      columnOf(changes.length, (k) => changes[k].misfit[axis] - dotProduct(gains, rows[k][axis])),
    );
    const weights = robustWeights(misfits);
    const stretches = Array.from({ length: STRETCHES }, () => new LeastSquares(FIRST_GAIN + GAINS.length));
    for (const [k, { misfit }] of changes.entries())
      for (let axis = 0; axis < 3; axis++)
        stretches[Math.floor((k * STRETCHES) / changes.length)].add(rows[k][axis], misfit[axis], weights[k]);
    const { coefficients } = merged(stretches).solve([...terms, ...GAINS]);
    const step = Math.abs(coefficients[OFFSET]) + Math.abs(coefficients[DRIFT] * (changes[0].time - clock.middle));
    if ((round > 1 && step < LEAST_SECONDS) || round === MOST_ROUNDS) {
      const usualMisfit = median(changes.map((_, k) => lengthOf(misfits.map((column) => column[k]))));
      return {
        clock,
        changes,
        stretches,
        left: usualMisfit / median(changes.map(({ expected }) => lengthOf(expected))),
      };
    }
    clock = { ...clock, seconds: clock.seconds + coefficients[OFFSET], drift: clock.drift + coefficients[DRIFT] };
    gains = coefficients.map((value, j) => (j < FIRST_GAIN ? 0 : value));
  }
}

/** The offset, of those that are searched, at which the fluxgate's changes are most like the attitude's. */
function searched(samples: ClockSamples, none: Clock): Clock {
  const pairs = pairsOf(samples, SEARCH.changes);
  const steps = SEARCH.greatest / SEARCH.step;
  const trials = Array.from(rowsFrom(-steps, steps + 1), (k) => ({ ...none, seconds: k * SEARCH.step }));
  return leastBy(trials, (clock) =>
    knownOr(median(changesAt(pairs, clock).map(({ misfit }) => lengthOf(misfit))), Number.POSITIVE_INFINITY),
  );
}

/** The last term's value, with its standard error by the jackknife. */
function estimateOf({ stretches }: Settled, terms: readonly number[], sofar: number): Estimate {
  const stepBy = (some: readonly LeastSquares[]): number =>
    merged(some).solve([...terms, ...GAINS]).coefficients[terms[terms.length - 1]];
  const without = stretches.map((_, k) => stepBy(stretches.toSpliced(k, 1)));
  return { value: sofar + stepBy(stretches), error: (deviation(without) * (STRETCHES - 1)) / Math.sqrt(STRETCHES) };
}

/** The chance of an estimate so far from what is really the value. */
export function chanceOfOffset({ value, error }: Estimate, from: number): number {
  return tProbability((value - from) / error, STRETCHES - 1);
}

/** Whether an offset differs from a value by more than chance, and by enough to matter. */
export function offsetDiffers(offset: Estimate, from: number): boolean {
  return Math.abs(offset.value - from) > LEAST_SECONDS && chanceOfOffset(offset, from) < SIGNIFICANCE.offset;
}

/** The flight's clock, or why it cannot be found. */
export function fitClock(samples: ClockSamples): ClockFit | string {
  const { time } = samples;
  const half = (time[time.length - 1] - time[0]) / 2;
  const none = { seconds: 0, drift: 0, middle: time[0] + half };
  const pairs = pairsOf(samples, MOST_CHANGES);
  const follows = (fit: Settled | undefined): fit is Settled =>
    fit !== undefined && fit.left < FOLLOWING && Math.abs(fit.clock.seconds) <= SEARCH.greatest;
  const near = settle(pairs, none, [OFFSET]);
  if (!near) return "too few samples have both an attitude and a field";
  const far = near.left < SURELY_FOLLOWING ? undefined : settle(pairs, searched(samples, none), [OFFSET]);
  const steady = far && far.left < CLEARLY_BETTER * near.left ? far : near;
  if (!follows(steady)) return "the fluxgate's changes do not follow the attitude's";
  const drift = estimateOf(steady, [OFFSET, DRIFT], 0);
  const drifting =
    Math.abs(drift.value) * half > LEAST_SECONDS && chanceOfOffset(drift, 0) < SIGNIFICANCE.drift
      ? settle(pairs, steady.clock, [OFFSET, DRIFT])
      : undefined;
  const best = drifting ?? steady;
  const offset = estimateOf(best, drifting ? [DRIFT, OFFSET] : [OFFSET], best.clock.seconds);
  const usualRate = rms(best.changes.map(({ rate }) => rate));
  return {
    clock: drifting || offsetDiffers(offset, 0) ? { ...best.clock, seconds: offset.value } : none,
    offset,
    drift: drifting ? estimateOf(drifting, [OFFSET, DRIFT], drifting.clock.drift) : drift,
    effectOf: (seconds) => Math.abs(seconds - offset.value) * usualRate,
  };
}
