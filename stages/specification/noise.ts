import { columnOf, firstAtOrAfter, type Rows } from "../../data/columns.js";
import type { FlightState } from "../flight.js";
import { mainColumn, noiseStride } from "../line-measures.js";
import { presentIn } from "../numerics/excursions.js";
import { sampleInterval } from "../numerics/series.js";
import { FOURTH_DIFFERENCE_GAIN, fourthDifference, resolutionOf, whiteNoise } from "../numerics/spikes.js";
import { MAD_OF_NORMAL } from "../numerics/statistics.js";

/** The noise along a line: that of `quality.noise`, in a running window. */

/** A window has at least so many values, whose median is good to a quarter, and lasts at least so many seconds. */
const WINDOW = { values: 31, seconds: 2 };

/** The values of a line from which its noise is found. */
export interface NoiseSeries {
  readonly values: Float64Array;
  /** The flight's row of a value. */
  rowOf(index: number): number;
  /** The number of values in a window. */
  readonly window: number;
}

export function noiseSeries({ field, track, samplesPerValue }: FlightState, { first, end }: Rows): NoiseSeries {
  const column = mainColumn(field).subarray(first, end);
  const all = presentIn(column);
  const stride = noiseStride(samplesPerValue);
  const interval = stride * sampleInterval(track.time.subarray(first, end), column);
  return {
    values: stride === 1 ? all.values : all.values.filter((_, k) => k % stride === 0),
    rowOf: (index) => first + all.rowOf(index * stride),
    window: Math.max(WINDOW.values, Math.round(WINDOW.seconds / interval) || 0),
  };
}

/** The standard deviation of white noise in the window about each of some rows, nT. NaN on a line too short for one. */
export function noiseAt({ values, rowOf, window }: NoiseSeries, rows: Int32Array): Float64Array {
  const rowsOfValues = columnOf(values.length, rowOf);
  const width = window + 4;
  return columnOf(rows.length, (k) => {
    const from = Math.max(0, Math.min(values.length - width, firstAtOrAfter(rowsOfValues, rows[k]) - (width >> 1)));
    return values.length < width ? Number.NaN : whiteNoise(values, from, from + width);
  });
}

/** A burst is this many times its line's noise, far beyond the scatter of a window of even noise. */
const BURST = 4;

/** The noise above which a stretch of a line is a burst. Rounding is the least noise that a line is taken to have. */
export function burstLevel({ values }: NoiseSeries, usual: number): number {
  return BURST * Math.max(usual, resolutionOf(values) / Math.sqrt(12));
}

/**
 * A quick test that saves most lines the running median: whether half the fourth differences of any window are over what the
 * level allows.
 */
export function couldHoldBurst({ values, window }: NoiseSeries, level: number): boolean {
  const limit = level * MAD_OF_NORMAL * FOURTH_DIFFERENCE_GAIN;
  const over: number[] = [];
  const half = Math.ceil(window / 2);
  for (let i = 2; i + 2 < values.length; i++) {
    if (!(Math.abs(fourthDifference(values, i)) > limit)) continue;
    if (over.push(i) >= half && i - over[over.length - half] < window) return true;
  }
  return false;
}

/** White noise of deviation σ has sixth differences of deviation √924 σ. */
const SIXTH_DIFFERENCE_GAIN = Math.sqrt(924);
/** The share of that which counts as noise. A wave of fewer than 3.5 samples reaches it, and a sampled anomaly does not. */
const WHITE = 0.7;

/** Whether the roughness of some rows is noise. A sharp anomaly has large fourth differences too, but smaller sixth ones. */
export function isWhite({ values, rowOf }: NoiseSeries, { first, end }: Rows): boolean {
  const rowsOfValues = columnOf(values.length, rowOf);
  const own = values.subarray(firstAtOrAfter(rowsOfValues, first), firstAtOrAfter(rowsOfValues, end));
  const second = columnOf(Math.max(0, own.length - 2), (i) => own[i] - 2 * own[i + 1] + own[i + 2]);
  return (whiteNoise(second) * FOURTH_DIFFERENCE_GAIN) / SIXTH_DIFFERENCE_GAIN > WHITE * whiteNoise(own);
}
