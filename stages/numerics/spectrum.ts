import { columnOf, knownOr } from "../../data/columns.js";
import { powersOfWaves } from "./fourier.js";
import { dotProduct } from "./least-squares.js";
import { LONGEST_WHOLE_STEP, sampleInterval } from "./series.js";
import { mean, median, sum } from "./statistics.js";

/** The power spectrum of a series with gaps, by Welch's method, and its peaks. */

export interface PowerSpectrum {
  /** Seconds between samples. */
  readonly interval: number;
  /** In unit² per Hz, from 0 to half the rate in even steps. The first is not known. */
  readonly power: Float64Array;
  readonly segments: number;
}

export function frequencyOf({ interval, power }: PowerSpectrum, bin: number): number {
  return bin / (2 * (power.length - 1) * interval);
}

/** The lengths of segment that are tried, and the most and the fewest segments. */
const LENGTHS: readonly number[] = [1024, 256, 64];
const SEGMENTS = { most: 12, fewest: 4 };

/** The rows of `length` + 1 values from a row on; undefined if they have a gap. */
function evenRows(
  time: Float64Array,
  values: Float64Array,
  from: number,
  length: number,
  interval: number,
): Int32Array | undefined {
  const rows = new Int32Array(length + 1);
  let count = 0;
  for (let row = from; row < time.length && count <= length; row++) {
    if (count > 0 && time[row] - time[rows[count - 1]] > LONGEST_WHOLE_STEP * interval) return undefined;
    if (!Number.isNaN(values[row])) rows[count++] = row;
  }
  return count > length ? rows : undefined;
}

/** The summed power of some columns that share their rows, from a few segments spread over them. */
export function powerSpectrum(time: Float64Array, columns: readonly Float64Array[]): PowerSpectrum | undefined {
  const usual = sampleInterval(time, columns[0]);
  for (const length of usual > 0 ? LENGTHS : []) {
    const tried = Math.min(SEGMENTS.most, Math.floor((2 * time.length) / length));
    const segments = Array.from({ length: tried }, (_, k) => Math.floor((k * time.length) / tried))
      .map((from) => evenRows(time, columns[0], from, length, usual))
      .filter((rows) => rows !== undefined);
    if (segments.length < SEGMENTS.fewest) continue;
    const interval = mean(segments.map((rows) => (time[rows[length]] - time[rows[0]]) / length));
    const hann = columnOf(length, (i) => Math.sin((Math.PI * i) / length) ** 2);
    const powerOf = powersOfWaves(length);
    const power = new Float64Array(length / 2 + 1);
    for (const rows of segments) {
      for (const column of columns) {
        // First differences keep the geology's long waves from leaking into the short ones.
        const steps = columnOf(length, (i) => column[rows[i + 1]] - column[rows[i]]);
        const slope = mean(steps);
        const own = powerOf(steps.map((step, i) => knownOr(step - slope, 0) * hann[i]));
        for (let bin = 0; bin < power.length; bin++) power[bin] += own[bin];
      }
    }
    const scale = (2 * interval) / dotProduct(hann, hann) / segments.length;
    const undone = (value: number, bin: number): number =>
      bin === 0 ? Number.NaN : (scale * value) / (2 * Math.sin((Math.PI * bin) / length)) ** 2;
    return { interval, power: power.map(undone), segments: segments.length };
  }
  return undefined;
}

export interface Peak {
  /** Hz, and the rms of the wave. */
  readonly frequency: number;
  readonly size: number;
  /** The power beside it. */
  readonly background: number;
}

/** A peak has this many times the power beside it. The mean of four segments of noise has that once in 10¹⁰ bins. */
const PROMINENT = 10;
/** The bins on each side that a wave spreads over in Hann's window, and those that give its background. */
const BINS = { wave: 2, beside: 12 };

export function peaksOf(spectrum: PowerSpectrum): Peak[] {
  const { power } = spectrum;
  return [...power.keys()].flatMap((bin): Peak[] => {
    const first = Math.max(1, bin - BINS.wave);
    const own = power.subarray(first, bin + BINS.wave + 1);
    if (bin <= 2 * BINS.wave || own.some((value) => value > power[bin])) return [];
    const sides = [
      power.subarray(Math.max(1, first - BINS.beside), first),
      power.subarray(bin + BINS.wave + 1, bin + BINS.wave + BINS.beside),
    ];
    const background = Math.max(...sides.map((side) => knownOr(median(side), 0)));
    if (!(power[bin] > PROMINENT * background)) return [];
    const excess = own.map((value) => Math.max(0, value - background));
    const centre = sum(excess.map((value, k) => value * (first + k))) / sum(excess);
    return [
      { frequency: frequencyOf(spectrum, centre), size: Math.sqrt(sum(excess) * frequencyOf(spectrum, 1)), background },
    ];
  });
}
