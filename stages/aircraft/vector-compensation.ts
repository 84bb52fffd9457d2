import { take, takeColumns } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import type { VectorColumns } from "../../data/records.js";
import { COMPONENTS } from "../../data/records.js";
import { propagate } from "../numerics/least-squares.js";
import { resampleCubic, vectorSeries } from "../numerics/resample.js";
import type { Attitude } from "../numerics/rotation.js";
import { apply, type Matrix3, setAttitudeAt } from "../numerics/rotation.js";
import type { ChannelTerm, ChannelValues } from "./logged-channels.js";
import { fieldOfChannels } from "./logged-channels.js";

export interface StrapdownSamples {
  readonly time: Float64Array;
  /** The fluxgate's reading along its own axes. */
  readonly reading: VectorColumns;
  readonly attitude: Attitude;
  readonly channels: ChannelValues;
}

/** The Earth's field in aircraft axes at time t is `matrix`·b + `offset` + `eddy`·db/dt, for the reading b at t + `lag`. */
export interface VectorModel {
  readonly matrix: Matrix3;
  /** nT. */
  readonly offset: readonly number[];
  /** Seconds. */
  readonly eddy: Matrix3;
  /** Seconds by which the fluxgate is behind the attitude. */
  readonly lag: number;
  /** Their field is subtracted from that. */
  readonly channels?: readonly ChannelTerm[];
  /** For each aircraft axis in turn, of the seven coefficients of bx, by, bz, 1 and the three rates. */
  readonly covariance: readonly (readonly number[])[];
}

export const TERMS_PER_AXIS: number = 7;

/** What the fluxgate would give if it lay along the aircraft's axes and the aircraft had no field. */
export const UNCOMPENSATED: VectorModel = {
  matrix: [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
  ],
  offset: [0, 0, 0],
  eddy: [
    [0, 0, 0],
    [0, 0, 0],
    [0, 0, 0],
  ],
  lag: 0,
  covariance: [],
};

export interface CompensatedVector {
  /** North, east and down. */
  readonly field: VectorColumns;
  /** Forward, starboard and down. */
  readonly inAircraft: VectorColumns;
  /** The calibration's variances in north, east, down and the length at a row. */
  variancesAt(row: number): number[];
}

/** The covariance of the field along the aircraft's three axes, from that of the coefficients of these terms. */
function axisCovariance(covariance: VectorModel["covariance"], terms: readonly number[]): number[][] {
  const between = (a: number, b: number): number => {
    let total = 0;
    for (let i = 0; i < TERMS_PER_AXIS; i++) {
      const row = covariance[a * TERMS_PER_AXIS + i];
      for (let j = 0; j < TERMS_PER_AXIS; j++) total += terms[i] * row[b * TERMS_PER_AXIS + j] * terms[j];
    }
    return total;
  };
  const [xy, xz, yz] = [between(0, 1), between(0, 2), between(1, 2)];
  return [
    [between(0, 0), xy, xz],
    [xy, between(1, 1), yz],
    [xz, yz, between(2, 2)],
  ];
}

/** Removes the aircraft's field from a strapdown fluxgate's reading, and turns it to north, east and down. */
export function compensateVector(
  { time, reading, attitude, channels }: StrapdownSamples,
  model: VectorModel,
  memory: Memory = FRESH,
): CompensatedVector {
  const count = time.length;
  const instant = model.lag === 0 && model.eddy.flat().every((value) => value === 0);
  const still = instant ? new Float64Array(count) : undefined;
  const { values, rates } = still
    ? { values: reading, rates: { x: still, y: still, z: still } }
    : resampleCubic(vectorSeries(time, reading, memory), time, model.lag, memory);
  const [x, y, z, forward, starboard, down] = Array.from({ length: 6 }, () => memory.column(count));
  const m = Float64Array.from(
    [0, 1, 2].flatMap((axis) => [...model.matrix[axis], model.offset[axis], ...model.eddy[axis]]),
  );
  const turn = new Float64Array(9);
  const own = fieldOfChannels(model.channels, channels);
  for (let row = 0; row < count; row++) {
    // A reading that is missing, or was a spike, is not made up from its neighbours.
    if (Number.isNaN(reading.x[row] + reading.y[row] + reading.z[row])) {
      x[row] = y[row] = z[row] = forward[row] = starboard[row] = down[row] = Number.NaN;
      continue;
    }
    const bx = values.x[row],
      by = values.y[row],
      bz = values.z[row],
      rx = rates.x[row],
      ry = rates.y[row],
      rz = rates.z[row];
    const p = m[0] * bx + m[1] * by + m[2] * bz + m[3] + m[4] * rx + m[5] * ry + m[6] * rz - (own ? own.x[row] : 0);
    const q = m[7] * bx + m[8] * by + m[9] * bz + m[10] + m[11] * rx + m[12] * ry + m[13] * rz - (own ? own.y[row] : 0);
    const r =
      m[14] * bx + m[15] * by + m[16] * bz + m[17] + m[18] * rx + m[19] * ry + m[20] * rz - (own ? own.z[row] : 0);
    forward[row] = p;
    starboard[row] = q;
    down[row] = r;
    setAttitudeAt(turn, attitude, row);
    x[row] = turn[0] * p + turn[1] * q + turn[2] * r;
    y[row] = turn[3] * p + turn[4] * q + turn[5] * r;
    z[row] = turn[6] * p + turn[7] * q + turn[8] * r;
  }
  return {
    field: { x, y, z },
    inAircraft: { x: forward, y: starboard, z: down },
    variancesAt(row: number): number[] {
      if (model.covariance.length === 0) return [0, 0, 0, 0];
      setAttitudeAt(turn, attitude, row);
      const terms = [values.x[row], values.y[row], values.z[row], 1, rates.x[row], rates.y[row], rates.z[row]];
      const size = Math.hypot(forward[row], starboard[row], down[row]);
      const along = [forward[row] / size, starboard[row] / size, down[row] / size];
      const ofAxes = axisCovariance(model.covariance, terms);
      return [turn.subarray(0, 3), turn.subarray(3, 6), turn.subarray(6), along].map((direction) =>
        propagate(ofAxes, direction),
      );
    },
  };
}

/** Returns what gives the same field in the aircraft's axes, at a few rising rows. It needs no attitude. */
export function inAircraftAt(
  { time, reading, channels }: Omit<StrapdownSamples, "attitude">,
  model: VectorModel,
): (rows: Int32Array) => Vector3[] {
  const series = vectorSeries(time, reading);
  return (rows) => {
    const { values, rates } = resampleCubic(series, take(time, rows), model.lag);
    const own = fieldOfChannels(model.channels, takeColumns(channels, rows));
    return Array.from(rows, (_, k): Vector3 => {
      const [ofReading, ofRate] = [
        apply(model.matrix, [values.x[k], values.y[k], values.z[k]]),
        apply(model.eddy, [rates.x[k], rates.y[k], rates.z[k]]),
      ];
      const [forward, starboard, down] = COMPONENTS.map(
        (axis, i) => ofReading[i] + model.offset[i] + ofRate[i] - (own?.[axis][k] ?? 0),
      );
      return [forward, starboard, down];
    });
  };
}
