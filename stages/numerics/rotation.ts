import { cosDegrees, RADIANS_PER_DEGREE, sinDegrees, wrap180 } from "../../data/angles.js";
import { cross, dot, type Vector3 } from "../../data/earth.js";
import type { VectorColumns } from "../../data/records.js";
import { matrices } from "./least-squares.js";

/** Three rows of three. */
export type Matrix3 = readonly (readonly number[])[];

export const IDENTITY: Matrix3 = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];

export function apply(matrix: Matrix3, vector: readonly number[]): Vector3 {
  return [dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)];
}

export function transpose(matrix: Matrix3): Matrix3 {
  return [0, 1, 2].map((column) => [matrix[0][column], matrix[1][column], matrix[2][column]]);
}

export function multiply(a: Matrix3, b: Matrix3): Matrix3 {
  const columns = transpose(b);
  return a.map((row) => apply(columns, row));
}

export function determinant(matrix: Matrix3): number {
  return dot(matrix[0], cross(matrix[1], matrix[2]));
}

export function invert(matrix: Matrix3): Matrix3 {
  const scale = 1 / determinant(matrix);
  return transpose([0, 1, 2].map((i) => cross(matrix[(i + 1) % 3], matrix[(i + 2) % 3]).map((value) => value * scale)));
}

/** The sine and cosine of each whole degree from −180. */
const WHOLE_DEGREES: Float64Array = Float64Array.from({ length: 720 }, (_, k) =>
  k % 2 ? cosDegrees((k >> 1) - 180) : sinDegrees((k >> 1) - 180),
);

/**
 * Replaces the angle at `at` by its sine and cosine, from the nearest whole degree's and a series. As exact as `Math.sin`,
 * and quicker.
 */
function setSineCosine(target: Float64Array, at: number): void {
  const degrees = target[at];
  const whole = Math.floor(degrees + 0.5);
  const rest = (degrees - whole) * RADIANS_PER_DEGREE;
  const square = rest * rest;
  const sine = rest * (1 - square * (1 / 6 - square * (1 / 120)));
  const cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)));
  const k = 2 * ((wrap180(whole) + 180) | 0);
  target[at] = WHOLE_DEGREES[k] * cosine + WHOLE_DEGREES[k + 1] * sine;
  target[at + 1] = WHOLE_DEGREES[k + 1] * cosine - WHOLE_DEGREES[k] * sine;
}

/** Writes, row by row, the matrix that takes aircraft axes to north, east and down. Angles in degrees. */
export function setAttitude(matrix: Float64Array, roll: number, pitch: number, yaw: number): void {
  matrix[0] = roll;
  matrix[2] = pitch;
  matrix[4] = yaw;
  fromAngles(matrix);
}

/** The same from columns. A loop over samples then passes no numbers, each of which V8 would box. */
export function setAttitudeAt(
  matrix: Float64Array,
  attitude: Readonly<Record<"roll" | "pitch" | "yaw", Float64Array>>,
  row: number,
): void {
  matrix[0] = attitude.roll[row];
  matrix[2] = attitude.pitch[row];
  matrix[4] = attitude.yaw[row];
  fromAngles(matrix);
}

function fromAngles(matrix: Float64Array): void {
  for (let at = 0; at < 6; at += 2) setSineCosine(matrix, at);
  const sinRoll = matrix[0];
  const cosRoll = matrix[1];
  const sinPitch = matrix[2];
  const cosPitch = matrix[3];
  const sinYaw = matrix[4];
  const cosYaw = matrix[5];
  matrix[0] = cosYaw * cosPitch;
  matrix[1] = cosYaw * sinPitch * sinRoll - sinYaw * cosRoll;
  matrix[2] = cosYaw * sinPitch * cosRoll + sinYaw * sinRoll;
  matrix[3] = sinYaw * cosPitch;
  matrix[4] = sinYaw * sinPitch * sinRoll + cosYaw * cosRoll;
  matrix[5] = sinYaw * sinPitch * cosRoll - cosYaw * sinRoll;
  matrix[6] = -sinPitch;
  matrix[7] = cosPitch * sinRoll;
  matrix[8] = cosPitch * cosRoll;
}

/** A vector in the aircraft's axes as north, east and down, by a matrix from `setAttitude`. */
export function toEarthAxes(m: Float64Array, v: Vector3): Vector3 {
  return [
    m[0] * v[0] + m[1] * v[1] + m[2] * v[2],
    m[3] * v[0] + m[4] * v[1] + m[5] * v[2],
    m[6] * v[0] + m[7] * v[1] + m[8] * v[2],
  ];
}

/** The other way. */
export function toAircraftAxes(m: Float64Array, v: Vector3): Vector3 {
  return [
    m[0] * v[0] + m[3] * v[1] + m[6] * v[2],
    m[1] * v[0] + m[4] * v[1] + m[7] * v[2],
    m[2] * v[0] + m[5] * v[1] + m[8] * v[2],
  ];
}

export function attitudeMatrix(roll: number, pitch: number, yaw: number): Matrix3 {
  const m = new Float64Array(9);
  setAttitude(m, roll, pitch, yaw);
  return [
    [m[0], m[1], m[2]],
    [m[3], m[4], m[5]],
    [m[6], m[7], m[8]],
  ];
}

export interface PrincipalAxis {
  readonly direction: number[];
  /** The standard deviation of the points along it. */
  readonly spread: number;
}

/** The mean of some points of any dimension, and their principal axes from the widest to the narrowest. */
export function principalAxes(points: readonly (readonly number[])[]): { centre: number[]; axes: PrincipalAxis[] } {
  const { EigenvalueDecomposition, Matrix } = matrices();

  const centre = points[0].map((_, i) => points.reduce((total, point) => total + point[i], 0) / points.length);
  const covariance = centre.map((a, i) =>
    centre.map((b, j) => points.reduce((total, point) => total + (point[i] - a) * (point[j] - b), 0) / points.length),
  );
  const eigen = new EigenvalueDecomposition(new Matrix(covariance), { assumeSymmetric: true });
  const axes = eigen.realEigenvalues.map((variance, k) => ({
    direction: eigen.eigenvectorMatrix.getColumn(k),
    spread: Math.sqrt(Math.max(0, variance)),
  }));
  return { centre, axes: axes.sort((a, b) => b.spread - a.spread) };
}

/** Unit vectors across a field, level and in its meridian, and along it. With no field, it is taken to be vertical. */
export function axesAt(reference: VectorColumns | undefined, row: number): [Vector3, Vector3, Vector3] {
  const x = reference ? reference.x[row] : 0;
  const y = reference ? reference.y[row] : 0;
  const z = reference ? reference.z[row] : 1;
  const h = Math.sqrt(x * x + y * y);
  const f = Math.sqrt(x * x + y * y + z * z);
  const cos = h > 0 ? x / h : 1;
  const sin = h > 0 ? y / h : 0;
  return [
    [-sin, cos, 0],
    [(-z * cos) / f, (-z * sin) / f, h / f],
    [x / f, y / f, z / f],
  ];
}

/** Yaw clockwise from true north, then pitch up, then roll to starboard; degrees. */
export interface Attitude {
  readonly roll: Float64Array;
  readonly pitch: Float64Array;
  readonly yaw: Float64Array;
}

/** Data narrower than this fraction of their length are one line. */
export const NARROWEST: number = 0.01;
