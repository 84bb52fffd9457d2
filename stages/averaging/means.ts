import { atan2Degrees, cosDegrees, sinDegrees, wrap180 } from "../../data/angles.js";
import { mapColumns, missingRows, otherRows, rowsFrom, rowsWhere, take } from "../../data/columns.js";
import { dot, fromUnitVector, localAxes, type Positions, toUnitVector, type Vector3 } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import type { Averages } from "../../data/records.js";
import { type ElementColumns, elementsIn, type Track, type VectorColumns } from "../../data/records.js";
import { sampleInterval } from "../numerics/series.js";
import { deriveHorizontal } from "../residuals.js";
import type { AircraftAxes } from "./average-attitude.js";
import { type Accepted, findWindows, type Windows, windowMeans } from "./windows.js";

/** Corrected samples. A sample that was rejected has no residuals. */
export interface Samples {
  readonly track: Track;
  readonly residuals: ElementColumns;
  readonly reference: VectorColumns | undefined;
}

export interface AveragingOptions {
  /** The window's length; 0 keeps every sample. */
  readonly seconds: number;
  /** Codes of lines that no window may straddle. */
  readonly line?: Float64Array;
  readonly memory?: Memory;
}

export interface Averaged extends Samples {
  readonly count: number;
  /** The samples in each window that have any element, and those that have each element. */
  readonly samples: Float64Array;
  readonly counts: ElementColumns;
  /** A sample near the middle of each window, by which other things can be looked up. */
  readonly middle: Int32Array;
  /** The rows that each average spans. */
  readonly windows: Pick<Windows, "first" | "end">;
  /** The samples that have no element, and those that lay in windows too sparse to keep. */
  readonly empty: Int32Array;
  readonly dropped: Int32Array;
  /** The mean of any other column over the same windows; NaN where it has under half of a window's samples. */
  meanOf(column: Float64Array): Float64Array;
  /** The same, from however few. */
  meanOfAny(column: Float64Array): Float64Array;
}

/** Degrees of longitude in one window above which the turning of north matters: only near a pole. */
const POLAR_TURN = 0.5;

/** Zero for a sample that has any element, else NaN. */
function acceptedMask({ track, residuals }: Samples, memory: Memory): Float64Array {
  const mask = memory.column(track.latitude.length);
  const columns = Object.values(residuals).filter((column) => column !== undefined);
  for (let row = 0; row < mask.length; row++) {
    let k = 0;
    while (k < columns.length && Number.isNaN(columns[k][row])) k++;
    mask[row] = k < columns.length ? 0 : Number.NaN;
  }
  return mask;
}

function turns(longitude: Float64Array, mask: Float64Array, first: number, end: number, mean: number): boolean {
  for (let row = first; row < end; row++)
    if (Math.abs(longitude[row] - mean) > POLAR_TURN / 2 && mask[row] === 0) return true;
  return false;
}

/** Mean positions. Across 180° and near a pole they are means of unit vectors; `polar` lists those windows. */
function meanPositions(track: Track, windows: Windows, accepted: Accepted): Positions & { polar: number[] } {
  const { mask } = accepted;
  const [latitude, longitude] = [track.latitude, track.longitude].map(
    (column) => windowMeans(column, windows, 1, accepted).means,
  );
  const polar: number[] = [];
  for (let k = 0; k < latitude.length; k++) {
    if (!turns(track.longitude, mask, windows.first[k], windows.end[k], longitude[k])) continue;
    const sum: Vector3 = [0, 0, 0];
    for (let row = windows.first[k]; row < windows.end[k]; row++) {
      if (mask[row] === 0)
        for (const [axis, part] of toUnitVector(track.latitude[row], track.longitude[row]).entries()) sum[axis] += part;
    }
    ({ latitude: latitude[k], longitude: longitude[k] } = fromUnitVector(sum));
    polar.push(k);
  }
  return { latitude, longitude: longitude.map(wrap180), polar };
}

/** Turns the horizontal components in the listed windows to the north of each window's mean position. */
function toCommonNorth<T extends { x?: Float64Array; y?: Float64Array }>(
  columns: T,
  track: Track,
  windows: Windows,
  centres: Positions & { polar: number[] },
): T {
  if (!columns.x || !columns.y || centres.polar.length === 0) return columns;
  const x = columns.x.slice();
  const y = columns.y.slice();
  for (const k of centres.polar) {
    const [north, east] = localAxes(centres.latitude[k], centres.longitude[k]);
    for (let row = windows.first[k]; row < windows.end[k]; row++) {
      const [ownNorth] = localAxes(track.latitude[row], track.longitude[row]);
      const turn = atan2Degrees(dot(ownNorth, east), dot(ownNorth, north));
      [x[row], y[row]] = [
        x[row] * cosDegrees(turn) - y[row] * sinDegrees(turn),
        x[row] * sinDegrees(turn) + y[row] * cosDegrees(turn),
      ];
    }
  }
  return { ...columns, x, y };
}

function keepEverySample(samples: Samples, mask: Float64Array): Averaged {
  const rows = rowsWhere(mask.length, (row) => mask[row] === 0);
  const pick = (column: Float64Array): Float64Array => (rows.length === mask.length ? column : take(column, rows));
  const reference = samples.reference && mapColumns(samples.reference, pick);
  const end = new Int32Array(rows.length);
  for (let k = 0; k < end.length; k++) end[k] = rows[k] + 1;
  const ones = new Float64Array(rows.length).fill(1);
  return {
    count: rows.length,
    track: mapColumns(samples.track, pick),
    residuals: deriveHorizontal(mapColumns(samples.residuals, pick), reference),
    reference,
    samples: ones,
    counts: mapColumns(samples.residuals, () => ones),
    middle: rows,
    windows: { first: rows, end },
    empty: missingRows(mask),
    dropped: new Int32Array(0),
    meanOf: pick,
    meanOfAny: pick,
  };
}

/** The row nearest the middle of [first, end) that has a value in the first of `columns` to have any there. */
function middleRow(first: number, end: number, columns: readonly Float64Array[]): number {
  const centre = (first + end) >> 1;
  for (const column of columns) {
    for (let step = 0; step < 2 * (end - first); step++) {
      const row = centre + (step % 2 ? -(step + 1) / 2 : step / 2);
      if (row >= first && row < end && !Number.isNaN(column[row])) return row;
    }
  }
  return centre;
}

/** Averages components over windows of time. An element needs half of the samples that a full window would hold. */
export function averageSamples(samples: Samples, { seconds, line, memory = FRESH }: AveragingOptions): Averaged {
  const mask = acceptedMask(samples, memory);
  if (seconds === 0) return keepEverySample(samples, mask);
  const { track } = samples;
  const windows = findWindows(track.time, seconds, line);
  const neededOf = (column: Float64Array): number =>
    Math.ceil(seconds / (sampleInterval(track.time, column) || seconds) / 2 - 0.01);
  const accepted = { mask, counts: windowMeans(mask, windows).counts };
  const positions = meanPositions(track, windows, accepted);
  const turned = toCommonNorth(samples.residuals, track, windows, positions);
  const [means, counts]: ElementColumns[] = [{}, {}];
  for (const element of elementsIn(turned)) {
    const column = present(turned[element]);
    ({ means: means[element], counts: counts[element] } = windowMeans(column, windows, neededOf(column)));
  }
  const meanColumns = Object.values(means);
  const kept = rowsWhere(windows.first.length, (k) => meanColumns.some((column) => !Number.isNaN(column[k])));
  const pick = (column: Float64Array): Float64Array => take(column, kept);
  const meanAccepted = (column: Float64Array): Float64Array => pick(windowMeans(column, windows, 1, accepted).means);
  const reference =
    samples.reference && mapColumns(toCommonNorth(samples.reference, track, windows, positions), meanAccepted);
  const fullest = [turned.x, turned.z, turned.f, mask].filter((column) => column !== undefined);
  const middle = kept.map((k) => middleRow(windows.first[k], windows.end[k], fullest));
  const sparse = [...otherRows(windows.first.length, kept)];
  return {
    count: kept.length,
    track: {
      time: pick(windows.centre),
      latitude: pick(positions.latitude),
      longitude: pick(positions.longitude),
      altitude: meanAccepted(track.altitude),
    },
    residuals: deriveHorizontal(mapColumns(means, pick), reference),
    reference,
    samples: pick(accepted.counts),
    counts: mapColumns(counts, pick),
    middle,
    windows: { first: kept.map((k) => windows.first[k]), end: kept.map((k) => windows.end[k]) },
    empty: missingRows(mask),
    dropped: Int32Array.from(
      sparse.flatMap((k) => [...rowsFrom(windows.first[k], windows.end[k])].filter((row) => mask[row] === 0)),
    ),
    meanOfAny: meanAccepted,
    meanOf: (column) => pick(windowMeans(column, windows, neededOf(column), accepted).means),
  };
}

/** One flight's averages. */
export interface FlightAverages extends Omit<Averages, "flight" | "values"> {
  /** Each one's time or, without times, its row. */
  readonly along: Float64Array;
  /** Its log stated the errors, so nothing is added to them. */
  readonly hasStatedErrors?: boolean;
  /** The scatter of X and Y about the calibration, which holds the attitude's errors, nT. */
  readonly calibrationScatter?: number;
  /** Only for the joint adjustment. */
  readonly axes?: AircraftAxes;
  /** Only for `calibration.from_lines`: the means of the terms that it fits. */
  readonly headingTerms?: readonly Float64Array[];
}
