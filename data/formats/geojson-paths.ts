import { wrap180 } from "../angles.js";
import { isGeographic } from "../crs/resolve.js";
import type { Positions } from "../earth.js";
import { InputError } from "../errors.js";
import type { Projection } from "../projection.js";
import { shiftAll, unprojectAll } from "../projection.js";
import { isRecord } from "./json-file.js";

/** The geometries of a GeoJSON object, and their points on WGS 84. */

export interface Geometry {
  readonly type: "Point" | "LineString" | "Polygon";
  readonly coordinates: unknown;
  /** Those of its feature. */
  readonly properties: Readonly<Record<string, unknown>>;
}

/** Every geometry, with those of several parts taken apart. */
export function geometriesIn(object: unknown, inherited: Geometry["properties"] = {}): Geometry[] {
  if (!isRecord(object)) return [];
  const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);
  const properties = isRecord(object.properties) ? object.properties : inherited;
  const [, multi, type] = /^(Multi)?(Point|LineString|Polygon)$/.exec(String(object.type)) ?? [];
  if (!type)
    return list(object.features ?? object.geometries ?? object.geometry).flatMap((part) =>
      geometriesIn(part, properties),
    );
  return (multi ? list(object.coordinates) : [object.coordinates]).map((coordinates) => ({
    type: type as Geometry["type"],
    coordinates,
    properties,
  }));
}

/** Edges are cut into steps this long, in degrees or metres, so that they keep their course in another projection. */
const STEP = { degrees: 0.01, metres: 1000 };
const MOST_STEPS = 500;

const FEWEST = {
  Point: [1, "a pair of numbers"],
  LineString: [2, "a list of at least two points, each a pair of numbers"],
  Polygon: [3, "a list of at least three points, each a pair of numbers"],
} as const;

/** A line's own points, if they are geographic: an aircraft flies the great circle between them. */
export function readWaypoints(coordinates: unknown, system: Projection | undefined, place: string): Positions {
  return readPath("LineString", coordinates, system, place, system && !isGeographic(system.crs) ? MOST_STEPS : 1);
}

/** A point, a line, or a polygon's ring, whose last point then repeats its first. `place` names it in an error. */
export function readPath(
  type: Geometry["type"],
  coordinates: unknown,
  system: Projection | undefined,
  place: string,
  mostSteps: number = MOST_STEPS,
): Positions {
  const projection = system && !isGeographic(system.crs) ? system : undefined;
  const isPoint = (point: unknown): point is number[] =>
    Array.isArray(point) && Number.isFinite(point[0]) && Number.isFinite(point[1]);
  const given = type === "Point" ? [coordinates] : coordinates;
  const [fewest, shape] = FEWEST[type];
  if (!Array.isArray(given) || given.length < fewest || !given.every(isPoint))
    throw new InputError(`${place} must be ${shape}.`);
  const stray = projection ? undefined : given.find(([x, y]) => Math.abs(x) > 360 || Math.abs(y) > 90);
  if (stray)
    throw new InputError(
      `${place} has the point [${stray.slice(0, 2).join(", ")}], which is no [longitude, latitude]. Projected coordinates need a "crs" member.`,
    );
  const unit = projection?.crs.metresPerUnit ?? 1;
  const corners = type === "Polygon" ? [...given, given[0]] : given;
  const points = corners.slice(0, -1).flatMap(([x, y], k) => {
    const [toX, toY] = corners[k + 1];
    // An edge takes the short way round, unless it runs the whole way, as that of a polar cap does.
    const across = projection || Math.abs(toX - x) === 360 ? toX - x : wrap180(toX - x);
    const length = (unit * Math.hypot(across, toY - y)) / (projection ? STEP.metres : STEP.degrees);
    const steps = Math.min(mostSteps, Math.ceil(length));
    return Array.from({ length: steps }, (_, i) => [x + (across * i) / steps, y + ((toY - y) * i) / steps]);
  });
  if (type === "Polygon" && points.length < 3) throw new InputError(`${place} encloses nothing.`);
  const [x, y] = [0, 1].map((axis) =>
    Float64Array.from([...points, corners[corners.length - 1]], (point) => unit * point[axis]),
  );
  if (projection) return unprojectAll(projection, { east: x, north: y });
  return system ? shiftAll(system, { latitude: y, longitude: x }) : { latitude: y, longitude: x };
}
