import { knownOr, missingColumn } from "../../data/columns.js";
import type { ElementColumns } from "../../data/records.js";
import { FROM_FLUXGATE, FROM_PROTON, MAIN_ELEMENTS } from "../../data/records.js";
import type { StationField } from "../ground/readings.js";
import type { LineMeasures } from "../line-measures.js";
import type { ElementValues } from "../navigation/crossovers.js";
import { median } from "../numerics/statistics.js";
import type { Averaged } from "./means.js";

export interface ErrorSources {
  /** The calibration's variances in x, y, z and f at a sample. */
  readonly variancesAt: ((row: number) => readonly number[]) | undefined;
  /** The rest are given for each average. The stations' variances: */
  readonly station: StationField;
  /** The deviation of one sample's noise. */
  noiseAt(average: number): ElementValues;
  /** The errors that the log states, which take the place of the noise. */
  readonly stated: ElementColumns;
  readonly zSource: Float64Array;
  readonly fSource: Float64Array;
  readonly hasScalar?: boolean;
  /** After a low-pass, so many samples count as one. */
  readonly samplesPerValue?: number;
}

/** Samples between two evaluations of the calibration's variances, when every sample is kept. */
const STRIDE = 10;

/** The calibration's variances at rising rows. They change slowly, so where one is not known the last stands in. */
function calibrationVariances(variancesAt: ErrorSources["variancesAt"]): (row: number) => readonly number[] {
  let known: readonly number[] = MAIN_ELEMENTS.map(() => (variancesAt ? Number.NaN : 0));
  let evaluated = Number.NEGATIVE_INFINITY;
  return (row) => {
    if (variancesAt && row - evaluated >= STRIDE) {
      known = variancesAt(row).map((variance, e) => knownOr(variance, known[e]));
      if (!known.some(Number.isNaN)) evaluated = row;
    }
    return known;
  };
}

/**
 * The standard error of each average's X, Y, Z and F: √(calibration² + station² + noise² / samples). Errors that a log
 * states may be shared by its samples, so they are averaged and not divided. If any part is not known, nor is the error.
 */
export function standardErrors(averaged: Averaged, sources: ErrorSources): ElementColumns {
  const { count, residuals, reference, middle, counts } = averaged;
  const inOrder = (columns: ElementColumns): (Float64Array | undefined)[] =>
    MAIN_ELEMENTS.map((element) => columns[element]);
  const [values, samples, station, stated] = [residuals, counts, sources.station, sources.stated].map(inOrder);
  const errors = values.map((column) => column && missingColumn(count));
  const calibrationAt = calibrationVariances(sources.variancesAt);
  const variances = new Float64Array(4);
  for (let k = 0; k < count; k++) {
    const calibration = calibrationAt(middle[k]);
    for (let e = 0; e < 4; e++) variances[e] = calibration[e];
    if (reference) {
      // F² = X² + Y² + Z², so whichever of Z and F is derived takes its variance from the others.
      const x = reference.x[k] ** 2;
      const y = reference.y[k] ** 2;
      const z = reference.z[k] ** 2;
      const horizontal = x * variances[0] + y * variances[1];
      // A strapdown fluxgate that is alone states the variance of its own length.
      if (sources.fSource[k] === FROM_FLUXGATE && (sources.hasScalar || variances[3] === 0))
        variances[3] = (horizontal + z * variances[2]) / (x + y + z);
      if (sources.zSource[k] === FROM_PROTON) variances[2] = ((x + y + z) * variances[3] + horizontal) / z;
      if (!station[3] && station[0] && station[1] && station[2])
        variances[3] += (x * station[0][k] + y * station[1][k] + z * station[2][k]) / (x + y + z);
    }
    const noise = sources.noiseAt(k);
    for (let e = 0; e < 4; e++) {
      const column = errors[e];
      if (!column || Number.isNaN(values[e]?.[k])) continue;
      const own = stated[e];
      const independent = Math.max(1, (samples[e]?.[k] ?? 1) / (sources.samplesPerValue ?? 1));
      const ofSamples = own ? own[k] ** 2 : (noise[MAIN_ELEMENTS[e]] ?? Number.NaN) ** 2 / independent;
      column[k] = Math.sqrt(variances[e] + (station[e]?.[k] ?? 0) + ofSamples);
    }
  }
  return Object.fromEntries(MAIN_ELEMENTS.flatMap((element, e) => (errors[e] ? [[element, errors[e]]] : [])));
}

/** Each line's noise. A line too short to show it takes the median of the flight's others. */
export function noiseOfLines(lines: readonly LineMeasures[]): ElementValues[] {
  const usual = MAIN_ELEMENTS.map((element) => median(lines.map(({ noise }) => noise[element] ?? Number.NaN)));
  return lines.map(({ noise }) =>
    Object.fromEntries(MAIN_ELEMENTS.map((element, e) => [element, noise[element] ?? usual[e]])),
  );
}
