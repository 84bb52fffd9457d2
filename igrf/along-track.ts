import { DEGREES_PER_RADIAN } from "../data/angles.js";
import { missingColumn } from "../data/columns.js";
import { EARTH_RADIUS } from "../data/earth.js";
import type { Memory } from "../data/memory.js";
import { FRESH } from "../data/memory.js";
import type { Track, VectorColumns } from "../data/records.js";
import { toDecimalYear } from "../data/time.js";
import { synthesizerOf } from "./field.js";
import { coefficientCount, type FieldModel, requireValidYear } from "./model.js";

export interface Reference {
  readonly model: FieldModel;
  /** One decimal year in place of each sample's time. */
  readonly epoch?: number;
}

/** nT. With 0.002 nT for the secular variation in `KNOT_SECONDS`, the error stays under 0.01 nT. */
const CURVATURE_ERROR = 0.007;
/** The field changes by at most 200 nT a year. */
const KNOT_SECONDS = 300;
/** A knot costs four syntheses, so it must serve more samples than that. */
const FEWEST_SAMPLES = 6;

/**
 * The distance (degrees) from a knot within which its tangent plane is good to `CURVATURE_ERROR`.
 *
 * The part of degree n of any component is at most (n+1) |g_n| (a/r)^(n+2), where |g_n| is the root sum of squares
 * of that degree's coefficients. Along a meridian or a parallel it is a trigonometric polynomial of order n+1 at
 * most, so by Bernstein's inequality each derivative multiplies that bound by at most n+1, and one in r/a by at most
 * n+3. The tangent plane is then out by at most M s²/2, with M the sum over n of (n+3)² times the bound, and s the
 * sum of the steps in latitude, longitude and r/a. r is at least 0.99 a.
 */
export function knotReach({ degree, coefficients }: FieldModel): number {
  let curvature = 0;
  for (let n = 1; n <= degree; n++) {
    const size = Math.max(
      ...coefficients.map((set) => Math.hypot(...set.subarray(coefficientCount(n - 1), coefficientCount(n)))),
    );
    curvature += ((n + 3) ** 2 * (n + 1) * size) / 0.99 ** (n + 2);
  }
  return Math.sqrt((2 * CURVATURE_ERROR) / curvature) * DEGREES_PER_RADIAN;
}

/** The reference field at every sample of a track, within 0.01 nT of the full sum. NaN where the position is missing. */
export function referenceAlong(track: Track, reference: Reference, memory: Memory = FRESH): VectorColumns {
  const { time, latitude, longitude, altitude } = track;
  const count = time.length;
  const x = memory.column(count);
  const y = memory.column(count);
  const z = memory.column(count);
  const field = synthesizerOf(reference.model);
  const reach = knotReach(reference.model);
  const degreesPerMetre = DEGREES_PER_RADIAN / EARTH_RADIUS;
  const yearAt = (row: number): number => reference.epoch ?? toDecimalYear(time[row]);
  if (count > 0) for (const row of [0, count - 1]) requireValidYear(reference.model, yearAt(row));
  const isNear = (knot: number, row: number): boolean =>
    Math.abs(latitude[row] - latitude[knot]) +
      Math.abs(longitude[row] - longitude[knot]) +
      Math.abs(altitude[row] - altitude[knot]) * degreesPerMetre <=
      reach && !(Math.abs(time[row] - time[knot]) > KNOT_SECONDS);

  for (let start = 0; start < count; ) {
    // The knot stands as far ahead as still reaches back to `start`, so it serves both sides.
    let knot = start;
    for (let leap = 16; leap >= 1; leap >>= 2) while (knot + leap < count && isNear(start, knot + leap)) knot += leap;
    let end = start;
    while (end < count && isNear(knot, end)) end++;
    if (end - start < FEWEST_SAMPLES) {
      field.evaluate(latitude[start], longitude[start], altitude[start], yearAt(start));
      x[start] = field.x;
      y[start] = field.y;
      z[start++] = field.z;
      continue;
    }
    const lat = latitude[knot];
    const lon = longitude[knot];
    const alt = altitude[knot];
    const year = yearAt(knot);
    field.evaluate(lat, lon, alt, year);
    const { x: x0, y: y0, z: z0 } = field;
    const slope = (dLat: number, dLon: number, dAlt: number): Record<"x" | "y" | "z", number> => {
      field.evaluate(lat + dLat, lon + dLon, alt + dAlt, year);
      const step = dLat + dLon + dAlt;
      return { x: (field.x - x0) / step, y: (field.y - y0) / step, z: (field.z - z0) / step };
    };
    const { x: xLat, y: yLat, z: zLat } = slope(1e-6, 0, 0);
    const { x: xLon, y: yLon, z: zLon } = slope(0, 1e-6, 0);
    const { x: xAlt, y: yAlt, z: zAlt } = slope(0, 0, 0.1);
    for (; start < end; start++) {
      const north = latitude[start] - lat;
      const east = longitude[start] - lon;
      const up = altitude[start] - alt;
      x[start] = x0 + xLat * north + xLon * east + xAlt * up;
      y[start] = y0 + yLat * north + yLon * east + yAlt * up;
      z[start] = z0 + zLat * north + zLon * east + zAlt * up;
    }
  }
  return { x, y, z };
}

/** The reference field at places, all at one date. */
export function referenceAtEpoch(places: Omit<Track, "time">, reference: Required<Reference>): VectorColumns {
  return referenceAlong({ ...places, time: missingColumn(places.latitude.length) }, reference);
}
