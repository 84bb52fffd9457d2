import { columnOf, extent, knownOr } from "../../data/columns.js";
import { median, quantile } from "../numerics/statistics.js";
import type { Fault } from "./excursions.js";
import { runsWhere } from "./excursions.js";
import { resolutionOf, whiteNoise } from "./spikes.js";

/** What cannot be true in one sensor's readings. Each test takes a series with nothing missing. */

/** nT from the expected field beyond which a reading must have been reached gradually, as a real anomaly is. */
const LOST_LOCK = 10_000;

/** Runs that lie far from the expected field, and are entered and left at a bound. `excess` is reading − expected. */
export function findLostLock(excess: Float64Array, limit: number = LOST_LOCK): Fault[] {
  const [least, greatest] = extent(excess);
  if (Math.max(-least, greatest) <= limit) return [];
  const isSudden = (inside: number, outside: number): boolean =>
    !(outside >= 0 && outside < excess.length) || Math.abs(excess[inside] - excess[outside]) > limit / 2;
  return runsWhere(excess.length, (row) => Math.abs(excess[row]) > limit)
    .filter(({ first, end }) => end - first < excess.length && isSudden(first, first - 1) && isSudden(end - 1, end))
    .map(({ first, end }) => ({ first, end, size: median(excess.subarray(first, end)) }));
}

/** Samples on each side from which a series' roughness is taken. */
export const STEP_FLANK: number = 7;
/** A step is this many times that roughness, and this many times the sensor's last digit. */
const STEP_RATIO = 12;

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
  if (beside.some((misfit) => misfit > Math.abs(size) / 6)) return Number.NaN;
  // Spikes side by side can give that pattern too, but then the level is back within three samples.
  const slope = median(columnOf(2 * STEP_FLANK, (k) => values[at + k - STEP_FLANK] - values[at + k - STEP_FLANK - 1]));
  if ((values[at + 3] - values[at - 4] - 7 * slope) / size < 0.5) return Number.NaN;
  const further = [];
  for (let k = 2; k <= STEP_FLANK; k++)
    further.push(Math.abs(departure(values, at - k)), Math.abs(departure(values, at + k)));
  const known = further.filter((value) => !Number.isNaN(value)).sort((a, b) => b - a);
  // The three greatest may belong to the step back.
  return Math.abs(size) > STEP_RATIO * Math.max(known[3], resolution) ? size : Number.NaN;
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

/** A burst begins and ends with a change this many times the greatest of the calm samples beside it. */
const BURST_RATIO = 30;
const CALM_SAMPLES = 6;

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
    const calm = Math.max(size / BURST_RATIO, 2 * wildest(first - CALM_SAMPLES));
    let end = first;
    while (end + CALM_SAMPLES < values.length && wildest(end + 1) > calm) end++;
    const isSudden = changeAt(end) > (BURST_RATIO / 3) * wildest(end + 1) && end + CALM_SAMPLES < values.length;
    const departures = values.subarray(first, end).map((value) => Math.abs(value - values[first - 1]));
    const [, greatest] = extent(departures);
    // Spikes that lie close together have good readings between them.
    const isWild = quantile(departures, 1 / 3) > calm;
    if (!isSudden || !isWild || !(Math.abs(values[end] - values[first - 1]) < greatest / 2)) continue;
    bursts.push({ first, end, size: greatest });
    first = end;
  }
  return bursts;
}

/** The distinct values on each side of a run by which the sensor's liveliness is judged. */
const FROZEN_FLANK = 6;
const SHORTEST_FROZEN = 5;
/** A run is frozen if the chance of so many repeats is below 10 to the minus this. */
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
    // A side on which the values last a quarter as long as the run has too few changes.
    const most = Math.floor((FROZEN_FLANK * length) / 4);
    if (first > FROZEN_FLANK && countChanges(values, first - 1 - most, first - 1) < FROZEN_FLANK) continue;
    const sides = [
      first > FROZEN_FLANK && flankOf(values, first - 1, -1, most),
      end + FROZEN_FLANK < values.length && flankOf(values, end, 1, most),
    ].filter((side) => side !== false);
    if (sides.length === 0 || sides.some(({ changes }) => changes.length < FROZEN_FLANK)) continue;
    resolution ??= resolutionOf(values);
    const digits = Math.min(...sides.map(({ changes }) => median(changes.map(Math.abs)))) / resolution;
    const readings = (length * FROZEN_FLANK) / Math.max(...sides.map(({ rows }) => rows));
    // A reading that usually moves by m digits repeats about once in 2.5 m.
    if (!(digits >= 2.5 && (readings - 2) * Math.log10(2.5 * digits) >= FROZEN_ODDS)) continue;
    const hasNoise = sides.some(
      ({ changes }) => changes.filter((change, k) => change * changes[k - 1] < 0).length >= 2,
    );
    frozen.push({ first: first + 1, end, size: values[first], hasNoise });
  }
  return frozen;
}
