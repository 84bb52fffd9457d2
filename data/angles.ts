import type { Memory } from "./memory.js";
import { FRESH } from "./memory.js";

export const RADIANS_PER_DEGREE: number = Math.PI / 180;
export const DEGREES_PER_RADIAN: number = 180 / Math.PI;

/** The same angle in [−180°, 180°). */
export function wrap180(degrees: number): number {
  return degrees >= -180 && degrees < 180 ? degrees : degrees - 360 * Math.floor((degrees + 180) / 360);
}

/** The same angle in [0°, 360°). */
export function wrap360(degrees: number): number {
  return degrees - 360 * Math.floor(degrees / 360);
}

export function sinDegrees(degrees: number): number {
  return Math.sin(degrees * RADIANS_PER_DEGREE);
}

export function cosDegrees(degrees: number): number {
  return Math.cos(degrees * RADIANS_PER_DEGREE);
}

export function atan2Degrees(y: number, x: number): number {
  return Math.atan2(y, x) * DEGREES_PER_RADIAN;
}

/** Removes jumps of 360° from a series of angles, so that it can be interpolated. NaN stays NaN. Shares the column if it has none. */
export function unwrapDegrees(angles: Float64Array, memory: Memory = FRESH): Float64Array {
  let steady = 1;
  while (steady < angles.length && Math.abs(angles[steady] - angles[steady - 1]) <= 180) steady++;
  if (steady >= angles.length) return angles;
  const unwrapped = memory.column(angles.length);
  let previous = Number.NaN;
  let turns = 0;
  for (let i = 0; i < angles.length; i++) {
    const angle = angles[i];
    if (Math.abs(angle - previous) > 180) turns += 360 * Math.round((previous - angle) / 360);
    unwrapped[i] = angle + turns;
    if (!Number.isNaN(angle)) previous = angle;
  }
  return unwrapped;
}
