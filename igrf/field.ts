import { atan2Degrees } from "../data/angles.js";
import { InputError, quote } from "../data/errors.js";
import type { FieldAt } from "../data/formats/station-elements.js";
import { toDecimalYear } from "../data/time.js";
import { parseInstant } from "../data/time-text.js";
import { type FieldModel, IGRF14 } from "./model.js";
import { Synthesizer } from "./synthesis.js";

/** A place and a date: give `time` or `year`. */
export interface FieldPoint {
  /** Geodetic, −90° to 90°. */
  readonly latitude: number;
  /** Degrees east. */
  readonly longitude: number;
  /** Metres above the WGS84 ellipsoid. */
  readonly altitude: number;
  /** A `Date`, or ISO 8601 text, which is UTC if it names no zone. */
  readonly time?: Date | string;
  /** A decimal year. */
  readonly year?: number;
}

/** X north, Y east, Z down, H and F in nT; D east of north and I below the horizontal in degrees. */
export interface FieldElements {
  readonly x: number;
  readonly y: number;
  readonly z: number;
  readonly h: number;
  readonly d: number;
  readonly i: number;
  readonly f: number;
}

export function elementsOf(x: number, y: number, z: number): FieldElements {
  const h = Math.sqrt(x * x + y * y);
  return { x, y, z, h, d: atan2Degrees(y, x), i: atan2Degrees(z, h), f: Math.sqrt(h * h + z * z) };
}

/** Heights (m) for which a main-field model means something: from the deepest trench to beyond geostationary orbit. */
export const ALTITUDE_RANGE: readonly [number, number] = [-20_000, 100_000_000];

const synthesizers: WeakMap<FieldModel, Synthesizer> = new WeakMap();

export function synthesizerOf(model: FieldModel): Synthesizer {
  const synthesizer = synthesizers.get(model) ?? new Synthesizer(model);
  synthesizers.set(model, synthesizer);
  return synthesizer;
}

function yearOfPoint({ time, year }: FieldPoint): number {
  if (time === undefined) {
    if (year === undefined) throw new InputError("a point needs a time or a decimal year.");
    return year;
  }
  const seconds = typeof time === "string" ? parseInstant(time) : time.getTime() / 1000;
  if (Number.isNaN(seconds))
    throw new InputError(`${quote(String(time))} is not a date and time such as 2024-06-20T14:25:01Z.`);
  return toDecimalYear(seconds);
}

/** The reference field at a point. `options.model` defaults to IGRF-14, which runs from 1900 to 2030. */
export function igrf(point: FieldPoint, options: { readonly model?: FieldModel } = {}): FieldElements {
  const { latitude, longitude, altitude } = point;
  if (!(Math.abs(latitude) <= 90)) throw new InputError(`latitude is ${latitude}, outside its range of -90 to 90.`);
  if (!(Math.abs(longitude) <= 360))
    throw new InputError(`longitude is ${longitude}, outside its range of -360 to 360.`);
  if (!(altitude >= ALTITUDE_RANGE[0] && altitude <= ALTITUDE_RANGE[1])) {
    throw new InputError(`altitude is ${altitude} m, outside its range of ${ALTITUDE_RANGE.join(" to ")}.`);
  }
  const synthesizer = synthesizerOf(options.model ?? IGRF14);
  synthesizer.evaluate(latitude, longitude, altitude, yearOfPoint(point));
  return elementsOf(synthesizer.x, synthesizer.y, synthesizer.z);
}

export const FIELD_NAMES = ["x", "y", "z", "h", "d", "i", "f"] as const;

/** Fills a column for each of `FIELD_NAMES` from latitudes, longitudes, altitudes and years. A row that lacks one is NaN. */
export function evaluateColumns(
  model: FieldModel,
  points: readonly Float64Array[],
  results: readonly Float64Array[],
): void {
  const field = synthesizerOf(model);
  const [latitude, longitude, altitude, years] = points;
  const [x, y, z, h, d, i, f] = results;
  for (const column of results) column.fill(Number.NaN);
  for (let row = 0; row < years.length; row++) {
    if (Number.isNaN(latitude[row] + longitude[row] + altitude[row] + years[row])) continue;
    field.evaluate(latitude[row], longitude[row], altitude[row], years[row]);
    x[row] = field.x;
    y[row] = field.y;
    z[row] = field.z;
    h[row] = Math.sqrt(field.x * field.x + field.y * field.y);
    d[row] = atan2Degrees(field.y, field.x);
    i[row] = atan2Degrees(field.z, h[row]);
    f[row] = Math.sqrt(h[row] * h[row] + field.z * field.z);
  }
}

/** The IGRF at a ground station, as near to a time as it reaches. */
export const fieldAtStation: FieldAt = ({ latitude, longitude }, time) => {
  if (latitude === undefined || longitude === undefined || !(Math.abs(latitude) <= 90) || !Number.isFinite(time))
    return undefined;
  const year = Math.max(IGRF14.epochs[0], Math.min(IGRF14.epochs[IGRF14.epochs.length - 1], toDecimalYear(time)));
  return igrf({ latitude, longitude, altitude: 0, year });
};
