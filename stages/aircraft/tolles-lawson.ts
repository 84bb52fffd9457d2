import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import type { VectorColumns } from "../../data/records.js";
import { dotProduct, propagate } from "../numerics/least-squares.js";
import { type Resampled, resampleCubic, vectorSeries } from "../numerics/resample.js";
import type { ChannelTerm, ChannelValues } from "./logged-channels.js";
import { fieldOfChannels } from "./logged-channels.js";

/** 3 permanent, 5 induced and 8 eddy terms. The zz terms follow from the others, since the cosines have length one. */
export const TOLLES_LAWSON_TERMS = [
  "x",
  "y",
  "z",
  "xx",
  "xy",
  "xz",
  "yy",
  "yz",
  "xx'",
  "xy'",
  "xz'",
  "yx'",
  "yy'",
  "yz'",
  "zx'",
  "zy'",
] as const;

/** The aircraft's field at the scalar sensor is `coefficients`·terms − `level`. */
export interface TollesLawsonModel {
  /** nT; the induced and eddy terms in a field of 50,000 nT, and the rates per second. */
  readonly coefficients: readonly number[];
  /** The terms' mean over the calibration. Manoeuvres cannot show a constant, so the mean effect is taken as zero. */
  readonly level: readonly number[];
  readonly covariance: readonly (readonly number[])[];
  /** The part of their field that lies along the Earth's is subtracted too. */
  readonly channels?: readonly ChannelTerm[];
}

const NOMINAL_FIELD = 50_000;

/** The field in axes fixed to the aircraft, and its rate, at each sample. */
export function fieldWithRates(time: Float64Array, field: VectorColumns, memory: Memory = FRESH): Resampled {
  return resampleCubic(vectorSeries(time, field, memory), time, 0, memory);
}

export function setTerms(terms: Float64Array, { values, rates }: Resampled, row: number): void {
  const size = Math.sqrt(values.x[row] * values.x[row] + values.y[row] * values.y[row] + values.z[row] * values.z[row]);
  const inverse = 1 / size;
  const x = values.x[row] * inverse;
  const y = values.y[row] * inverse;
  const z = values.z[row] * inverse;
  const growth = x * rates.x[row] + y * rates.y[row] + z * rates.z[row];
  const dx = (rates.x[row] - x * growth) * (1 / NOMINAL_FIELD);
  const dy = (rates.y[row] - y * growth) * (1 / NOMINAL_FIELD);
  const dz = (rates.z[row] - z * growth) * (1 / NOMINAL_FIELD);
  const strength = size * (1 / NOMINAL_FIELD);
  terms[0] = x;
  terms[1] = y;
  terms[2] = z;
  terms[3] = strength * x * x;
  terms[4] = strength * x * y;
  terms[5] = strength * x * z;
  terms[6] = strength * y * y;
  terms[7] = strength * y * z;
  terms[8] = x * dx;
  terms[9] = x * dy;
  terms[10] = x * dz;
  terms[11] = y * dx;
  terms[12] = y * dy;
  terms[13] = y * dz;
  terms[14] = z * dx;
  terms[15] = z * dy;
}

/** `f` minus the coefficients times the terms of `setTerms`, plus `level`; factored, since every sample passes here. */
function subtractTerms(
  f: Float64Array,
  { values, rates }: Resampled,
  c: Float64Array,
  level: number,
  memory: Memory,
): Float64Array {
  const result = memory.column(f.length);
  const { x: bx, y: by, z: bz } = values;
  const { x: rx, y: ry, z: rz } = rates;
  for (let row = 0; row < f.length; row++) {
    const size = Math.sqrt(bx[row] * bx[row] + by[row] * by[row] + bz[row] * bz[row]);
    const inverse = 1 / size;
    const x = bx[row] * inverse;
    const y = by[row] * inverse;
    const z = bz[row] * inverse;
    const growth = x * rx[row] + y * ry[row] + z * rz[row];
    const dx = rx[row] - x * growth;
    const dy = ry[row] - y * growth;
    const dz = rz[row] - z * growth;
    const permanent = c[0] * x + c[1] * y + c[2] * z;
    const induced = x * (c[3] * x + c[4] * y + c[5] * z) + y * (c[6] * y + c[7] * z);
    const eddy =
      x * (c[8] * dx + c[9] * dy + c[10] * dz) +
      y * (c[11] * dx + c[12] * dy + c[13] * dz) +
      z * (c[14] * dx + c[15] * dy);
    result[row] = f[row] + level - permanent - (size * induced + eddy) * (1 / NOMINAL_FIELD);
  }
  return result;
}

/** Removes the aircraft's field from a scalar reading. NaN where `field`, in axes fixed to the aircraft, is not known. */
export function compensateScalar(
  f: Float64Array,
  field: Resampled,
  model: TollesLawsonModel,
  channels: ChannelValues,
  memory: Memory = FRESH,
): { f: Float64Array; varianceAt(row: number): number } {
  const terms = new Float64Array(TOLLES_LAWSON_TERMS.length);
  const result = subtractTerms(
    f,
    field,
    Float64Array.from(model.coefficients),
    dotProduct(model.coefficients, model.level),
    memory,
  );
  const own = fieldOfChannels(model.channels, channels);
  const { x, y, z } = field.values;
  for (let row = 0; own && row < f.length; row++)
    result[row] -=
      (own.x[row] * x[row] + own.y[row] * y[row] + own.z[row] * z[row]) /
      Math.sqrt(x[row] ** 2 + y[row] ** 2 + z[row] ** 2);
  return {
    f: result,
    varianceAt(row: number): number {
      setTerms(terms, field, row);
      return propagate(
        model.covariance,
        terms.map((term, j) => term - model.level[j]),
      );
    },
  };
}
