import { columnOf, extent, knownOr } from "../../data/columns.js";
import type { Fault } from "./excursions.js";
import { runsWhere } from "./excursions.js";
import { MOST_SPIKES, resolutionOf, whiteNoise } from "./spikes.js";
import { median, quantile } from "./statistics.js";

/** What cannot be true in one sensor's readings. Each test takes a series with nothing missing. */

/** nT from the expected field beyond which a reading must have been reached gradually, as a real anomaly is. */
const LOST_LOCK = 10_000;
/** nT in one sample: half of that, which no anomaly changes by. */
export const LOST_LOCK_BOUND: number = LOST_LOCK / 2;

/** Runs that lie far from the expected field, and are entered and left at a bound. `excess` is reading − expected. */
export function findLostLock(excess: Float64Array): Fault[] {
  const [least, greatest] = extent(excess);
  if (Math.max(-least, greatest) <= LOST_LOCK) return [];
  const isSudden = (inside: number, outside: number): boolean =>
    !(outside >= 0 && outside < excess.length) || Math.abs(excess[inside] - excess[outside]) > LOST_LOCK_BOUND;
  return runsWhere(excess.length, (row) => Math.abs(excess[row]) > LOST_LOCK)
    .filter(({ first, end }) => end - first < excess.length && isSudden(first, first - 1) && isSudden(end - 1, end))
    .map(({ first, end }) => ({ first, end, size: median(excess.subarray(first, end)) }));
}

/** Samples on each side from which a series' roughness is taken. */
export const STEP_FLANK: number = 7;
/** A step is this many times that roughness, the noise and the last digit. For white noise that is five standard deviations. */
const STEP_RATIO = 12;
/** The share of a step by which the departures beside it may miss −s/2. Those of a spike miss by half. */
const PATTERN_MISFIT = 1 / 6;
/** The greatest departures that are not roughness, since they may be the three of the step back. */
const OF_STEP_BACK = 3;

/** How far the change into row `at` departs from the mean of the changes beside it: half the third difference. */
function departure(values: Float64Array, at: number): number {
  return (3 * (values[at] - values[at - 1]) - (values[at + 1] - values[at - 2])) / 2;
}

/**
 * The size of the step into a row; NaN if there is none. A step s gives departures of −s/2, s, −s/2 and nothing further
 * out. A real anomaly, however sharp, spreads them wider, and a spike gives another pattern.
 */
function stepAt(values: Float64Array, at: number, resolution: number): number {
  const size = departure(values, at);
  const beside = [at - 1, at + 1].map((row) => Math.abs(departure(values, row) + size / 2));
  if (beside.some((misfit) => misfit > PATTERN_MISFIT * Math.abs(size))) return Number.NaN;
  // Spikes side by side can give that pattern too, but then over half of the step is undone just beyond them.
  const slope = median(columnOf(2 * STEP_FLANK, (k) => values[at + k - STEP_FLANK] - values[at + k - STEP_FLANK - 1]));
  const lasting = values[at + MOST_SPIKES] - values[at - 1 - MOST_SPIKES] - (2 * MOST_SPIKES + 1) * slope;
  if (lasting / size < 1 / 2) return Number.NaN;
  const further = [];
  for (let k = 2; k <= STEP_FLANK; k++)
    further.push(Math.abs(departure(values, at - k)), Math.abs(departure(values, at + k)));
  const known = further.filter((value) => !Number.isNaN(value)).sort((a, b) => b - a);
  return Math.abs(size) > STEP_RATIO * Math.max(known[OF_STEP_BACK], resolution) ? size : Number.NaN;
}

/** The rows at which a series steps by at least `least`, with each step's size. */
export function findSteps(values: Float64Array, least: number): { at: number; size: number }[] {
  const steps = [];
  let resolution: number | undefined;
  // A cheap bar, above the noise, keeps the full test for the few rows that might pass it.
  const bar = Math.max(least, STEP_RATIO * knownOr(whiteNoise(values), 0));
  for (let at = 3; at + 2 < values.length; at++) {
    if (!(Math.abs(departure(values, at)) >= bar)) continue;
    resolution ??= resolutionOf(values);
    const size = stepAt(values, at, resolution);
    if (!Number.isNaN(size)) steps.push({ at, size });
  }
  return steps;
}

/** A burst begins with a change this many times the greatest in so many samples before. An anomaly grows gradually. */
const BURST_RATIO = 30;
const CALM_SAMPLES = 6;
/** It ends with one this many times the greatest after it, for a sensor settles more gently than it fails. */
const SETTLING_RATIO = 10;
/** Readings are calm again within this many times the changes before it, since a few samples show only part of the noise. */
const CALM_MARGIN = 2;
/** The most of its readings that may be good. Spikes that lie close together have more good ones between them. */
const MOST_GOOD = 1 / 3;

/** The next row whose change is at least `least`, and far beyond the two changes before it. */
function nextLeap(values: Float64Array, from: number, least: number): number {
  let at = from;
  for (; at < values.length; at++) {
    const size = Math.abs(values[at] - values[at - 1]);
    if (
      size >= least &&
      !(size < BURST_RATIO * Math.abs(values[at - 1] - values[at - 2])) &&
      !(size < BURST_RATIO * Math.abs(values[at - 2] - values[at - 3]))
    )
      break;
  }
  return at;
}

/** Runs of wild readings between two calm stretches, as a sensor gives while it hunts for its signal. */
export function findBursts(values: Float64Array, least: number): Fault[] {
  const changeAt = (at: number): number => Math.abs(values[at] - values[at - 1]);
  const wildest = (first: number): number => extent(columnOf(CALM_SAMPLES, (k) => changeAt(first + k)))[1];
  const bursts: Fault[] = [];
  for (
    let first = nextLeap(values, CALM_SAMPLES + 1, least);
    first < values.length;
    first = nextLeap(values, first + 1, least)
  ) {
    const size = changeAt(first);
    if (size < BURST_RATIO * wildest(first - CALM_SAMPLES)) continue;
    const calm = Math.max(size / BURST_RATIO, CALM_MARGIN * wildest(first - CALM_SAMPLES));
    let end = first;
    while (end + CALM_SAMPLES < values.length && wildest(end + 1) > calm) end++;
    const isSudden = changeAt(end) > SETTLING_RATIO * wildest(end + 1) && end + CALM_SAMPLES < values.length;
    const departures = values.subarray(first, end).map((value) => Math.abs(value - values[first - 1]));
    const [, greatest] = extent(departures);
    const isWild = quantile(departures, MOST_GOOD) > calm;
    const isBack = Math.abs(values[end] - values[first - 1]) < greatest / 2;
    if (!isSudden || !isWild || !isBack) continue;
    bursts.push({ first, end, size: greatest });
    first = end;
  }
  return bursts;
}

/** The distinct values on each side of a run by which the sensor's liveliness is judged. */
const FROZEN_FLANK = 6;
/** Fewer repeats could not reach the odds below in any real sensor. */
const SHORTEST_FROZEN = 5;
/** A run must last this many times as long as the values beside it do, or it is the rhythm of a slow sensor. */
const LEAST_OUTLASTING = 4;
/** A reading that usually moves by m digits repeats about once in √(2π) m, as a normal distribution has it. */
const REPEAT_RARITY = 2.5;
/** A sensor that moves by fewer digits than this, so by one or two, is rounded too coarsely to be judged. */
const LEAST_DIGITS = 2.5;
/** Turns up and down among the changes beside a run that show noise. A smooth field has at most one. */
const NOISY_TURNS = 2;
/** A run is frozen if the chance of so many repeats is below 10 to the minus this: once in a hundred large surveys. */
const FROZEN_ODDS = 9;

/** The changes between the distinct values from row `from` onward or backward, and the rows that they take. */
function flankOf(
  values: Float64Array,
  from: number,
  direction: 1 | -1,
  most: number,
): { changes: number[]; rows: number } {
  const changes: number[] = [];
  let rows = 0;
  for (
    let at = from;
    changes.length < FROZEN_FLANK && rows < most && values[at + direction] !== undefined;
    at += direction, rows++
  )
    if (values[at + direction] !== values[at]) changes.push(values[at + direction] - values[at]);
  return { changes, rows };
}

function countChanges(values: Float64Array, first: number, last: number): number {
  let count = 0;
  for (let at = Math.max(0, first); at < last; at++) if (values[at + 1] !== values[at]) count++;
  return count;
}

/** The first row of the next run that is long enough to be frozen. */
function nextRun(values: Float64Array, from: number): number {
  for (let at = from + 1, first = from; at < values.length; at++) {
    if (values[at] !== values[at - 1]) first = at;
    else if (at + 1 - first === SHORTEST_FROZEN) return first;
  }
  return values.length;
}

export interface FrozenRun extends Fault {
  /** The readings beside it go up and down, as only a real sensor's do. */
  readonly hasNoise: boolean;
}

/**
 * Runs of one value that are too long for a sensor as lively as it is on both sides. A coarsely rounded sensor moves by
 * one digit at a time there, and one that is logged faster than it reads has runs everywhere. The first row is genuine.
 */
export function findFrozen(values: Float64Array): FrozenRun[] {
  const frozen: FrozenRun[] = [];
  let resolution: number | undefined;
  for (let first = nextRun(values, 0), end = 0; first < values.length; first = nextRun(values, end)) {
    for (end = first + 1; end < values.length && values[end] === values[first]; ) end++;
    const length = end - first;
    const most = Math.floor((FROZEN_FLANK * length) / LEAST_OUTLASTING);
    if (first > FROZEN_FLANK && countChanges(values, first - 1 - most, first - 1) < FROZEN_FLANK) continue;
    const sides = [
      first > FROZEN_FLANK && flankOf(values, first - 1, -1, most),
      end + FROZEN_FLANK < values.length && flankOf(values, end, 1, most),
    ].filter((side) => side !== false);
    if (sides.length === 0 || sides.some(({ changes }) => changes.length < FROZEN_FLANK)) continue;
    resolution ??= resolutionOf(values);
    const digits = Math.min(...sides.map(({ changes }) => median(changes.map(Math.abs)))) / resolution;
    const readings = (length * FROZEN_FLANK) / Math.max(...sides.map(({ rows }) => rows));
    if (!(digits >= LEAST_DIGITS && (readings - 2) * Math.log10(REPEAT_RARITY * digits) >= FROZEN_ODDS)) continue;
    const hasNoise = sides.some(
      ({ changes }) => changes.filter((change, k) => change * changes[k - 1] < 0).length >= NOISY_TURNS,
    );
    frozen.push({ first: first + 1, end, size: values[first], hasNoise });
  }
  return frozen;
}
