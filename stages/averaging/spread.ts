import { columnOf } from "../../data/columns.js";
import type { FlightAverages } from "./means.js";

/** Samples, by the average that each went into (NaN if none), and their places in the measure of the averages' `along`. */
export interface SamplePlaces {
  readonly window: Float64Array;
  readonly along: Float64Array;
}

/** The slope of a correction at each average, from its neighbours on the same line. */
function slopesOf(correction: Float64Array, { along, line }: Pick<FlightAverages, "along" | "line">): Float64Array {
  const neighbour = (k: number, other: number): number =>
    Object.is(line.codes[other], line.codes[k]) && !Number.isNaN(correction[other]) ? other : k;
  return correction.map((_, k) => {
    const [before, after] = [neighbour(k, k - 1), neighbour(k, k + 1)];
    return along[after] > along[before] ? (correction[after] - correction[before]) / (along[after] - along[before]) : 0;
  });
}

/**
 * Spreads a correction of one flight's averages over its samples, for those that have `values`. Within a window it
 * follows the slope between the neighbouring windows, about the samples' mean place, so its mean is exactly the average's.
 */
export function spreadOverSamples(
  correction: Float64Array,
  averages: Pick<FlightAverages, "along" | "line">,
  { window, along }: SamplePlaces,
  values: Float64Array,
): Float64Array {
  const slopes = slopesOf(correction, averages);
  const counts = new Float64Array(correction.length);
  const offsets = new Float64Array(correction.length);
  const isUsed = (row: number): boolean => !Number.isNaN(values[row] + window[row]);
  for (let row = 0; row < window.length; row++) {
    if (!isUsed(row)) continue;
    counts[window[row]]++;
    offsets[window[row]] += along[row] - averages.along[window[row]];
  }
  return columnOf(window.length, (row) => {
    if (!isUsed(row)) return Number.NaN;
    const k = window[row];
    return correction[k] + slopes[k] * (along[row] - averages.along[k] - offsets[k] / counts[k]);
  });
}
