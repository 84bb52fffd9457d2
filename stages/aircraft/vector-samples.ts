import { rowsWhere, spreadRows, take } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import type { VectorColumns } from "../../data/records.js";
import { LeastSquares } from "../numerics/least-squares.js";
import { leastBy, minimize } from "../numerics/minimize.js";
import { resampleCubic, type VectorSeries, vectorSeries } from "../numerics/resample.js";
import { apply, attitudeMatrix, axesAt, type Matrix3, transpose } from "../numerics/rotation.js";
import { sampleInterval } from "../numerics/series.js";
import { scaleOf } from "./logged-channels.js";
import type { StrapdownSamples } from "./vector-compensation.js";

/** A stretch of calibration flight. */
export interface CalibrationSegment extends StrapdownSamples {
  /** The field that was really there, as far as it is known: north, east and down. */
  readonly expected: VectorColumns;
}

export interface CalibrationSample {
  readonly time: number;
  readonly roll: number;
  readonly pitch: number;
  readonly yaw: number;
  /** Takes north, east and down to aircraft axes. */
  readonly toAircraft: Matrix3;
  /** The expected field in aircraft axes. */
  readonly target: Vector3;
  /** Two directions across that field and the one along it, in north, east and down. */
  readonly frame: Matrix3;
  /** Each channel's departure from its mean, in deviations. */
  readonly channels: readonly number[];
  /** It comes straight after the sample before it. */
  readonly follows: boolean;
}

/** The fluxgate's reading and its rate at each sample, for one lag. NaN where it is not known. */
export type Readings = readonly { readonly value: Vector3; readonly rate: Vector3 }[];

/** An even selection of the usable samples of a calibration, whose readings can be taken at any lag. */
export interface CalibrationSet {
  readonly samples: readonly CalibrationSample[];
  readonly interval: number;
  /** The channels that vary. */
  readonly channels: readonly ReturnType<typeof scaleOf>[];
  readingsAt(lag: number): Readings;
}

export function selectSamples(segments: readonly CalibrationSegment[], most: number): CalibrationSet {
  const total = segments.reduce((count, segment) => count + segment.time.length, 0);
  const scales = Object.keys(segments[0].channels)
    .map((name) => scaleOf(name, segments))
    .filter(({ spread }) => spread > 0);
  const parts = segments.map(({ time, reading, attitude, expected, channels }) => {
    const { roll, pitch, yaw } = attitude;
    const usable = rowsWhere(
      time.length,
      (row) =>
        !Number.isNaN(
          reading.x[row] + reading.y[row] + reading.z[row] + roll[row] + pitch[row] + yaw[row] + expected.x[row],
        ) && scales.every(({ name }) => !Number.isNaN(channels[name][row])),
    );
    const rows = spreadRows(usable.length, (most * time.length) / total).map((i) => usable[i]);
    const longestStep = 3 * sampleInterval(take(time, rows));
    const samples = [...rows].map((row, i): CalibrationSample => {
      const toAircraft = transpose(attitudeMatrix(roll[row], pitch[row], yaw[row]));
      return {
        time: time[row],
        roll: roll[row],
        pitch: pitch[row],
        yaw: yaw[row],
        toAircraft,
        target: apply(toAircraft, [expected.x[row], expected.y[row], expected.z[row]]),
        frame: axesAt(expected, row),
        channels: scales.map(({ name, level, spread }) => (channels[name][row] - level) / spread),
        follows: time[row] - time[rows[i - 1]] <= longestStep,
      };
    });
    const series: VectorSeries = vectorSeries(time, reading);
    return { samples, series, at: take(time, rows) };
  });
  return {
    samples: parts.flatMap((part) => part.samples),
    interval: parts.find((part) => part.series.interval > 0)?.series.interval ?? Number.NaN,
    channels: scales,
    readingsAt: (lag) =>
      parts.flatMap(({ series, at }) => {
        const { values, rates } = resampleCubic(series, at, lag);
        return Array.from(at, (_, i) => ({
          value: [values.x[i], values.y[i], values.z[i]] as Vector3,
          rate: [rates.x[i], rates.y[i], rates.z[i]] as Vector3,
        }));
      }),
  };
}

/** The mean square (nT² per axis) that permanent and induced terms alone leave at a lag. */
export function plainMisfit({ samples, readingsAt }: CalibrationSet, lag: number, weights?: Float64Array): number {
  // The three targets ride along as columns, so one triangle serves all three fits.
  const system = new LeastSquares(7);
  for (const [i, { value }] of readingsAt(lag).entries()) {
    if (!Number.isNaN(value[0])) system.add([value[0], value[1], value[2], 1, ...samples[i].target], 0, weights?.[i]);
  }
  return (
    system
      .reduced()
      .slice(4)
      .flat()
      .reduce((squares, value) => squares + value * value, 0) /
    (3 * system.rows)
  );
}

/** The lag (s), at most `greatest` either way, at which the fluxgate best follows the attitude. */
export function findLag(set: CalibrationSet, greatest: number, weights?: Float64Array): number {
  const step = greatest / 8;
  const cost = (lag: number): number => plainMisfit(set, lag, weights);
  const coarse = leastBy(
    Array.from({ length: 17 }, (_, i) => (i - 8) * step),
    cost,
  );
  return minimize(
    cost,
    Math.max(-greatest, coarse - step),
    Math.min(greatest, coarse + step),
    Math.min(1e-4, set.interval / 100),
  );
}
