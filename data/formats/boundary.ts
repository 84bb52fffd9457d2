import { wrap180 } from "../angles.js";
import { isGeographic } from "../crs/resolve.js";
import type { Positions } from "../earth.js";
import { blaming, InputError } from "../errors.js";
import type { Projection } from "../projection.js";
import { shiftAll, unprojectAll } from "../projection.js";
import { projectionIn } from "./geojson-crs.js";
import { isRecord } from "./json-file.js";

/** An area: polygons, each an outer ring and then its holes. A ring's last point repeats its first. */
export type Boundary = readonly (readonly Positions[])[];

/** Edges are cut into steps this long, in degrees or metres, so that they keep their course in another projection. */
const STEP = { degrees: 0.01, metres: 1000 };
const MOST_STEPS = 500;

/** The coordinates of every polygon in a GeoJSON object. */
function polygonsIn(object: unknown): unknown[] {
  if (!isRecord(object)) return [];
  const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);
  if (object.type === "Polygon") return [object.coordinates];
  if (object.type === "MultiPolygon") return list(object.coordinates);
  return list(object.features ?? object.geometries ?? object.geometry).flatMap(polygonsIn);
}

function readRing(ring: unknown, system: Projection | undefined, place: string): Positions {
  const projection = system && !isGeographic(system.crs) ? system : undefined;
  const isPoint = (point: unknown): point is number[] =>
    Array.isArray(point) && Number.isFinite(point[0]) && Number.isFinite(point[1]);
  if (!Array.isArray(ring) || ring.length < 3 || !ring.every(isPoint))
    throw new InputError(`${place} must be a list of at least three points, each a pair of numbers.`);
  const stray = projection ? undefined : ring.find(([x, y]) => Math.abs(x) > 360 || Math.abs(y) > 90);
  if (stray)
    throw new InputError(
      `${place} has the point [${stray.slice(0, 2).join(", ")}], which is no [longitude, latitude]. Projected coordinates need a "crs" member.`,
    );
  const unit = projection?.crs.metresPerUnit ?? 1;
  const points = ring.flatMap(([x, y], k) => {
    const [toX, toY] = ring[(k + 1) % ring.length];
    // An edge takes the short way round, unless it runs the whole way, as that of a polar cap does.
    const across = projection || Math.abs(toX - x) === 360 ? toX - x : wrap180(toX - x);
    const length = (unit * Math.hypot(across, toY - y)) / (projection ? STEP.metres : STEP.degrees);
    const steps = Math.min(MOST_STEPS, Math.ceil(length));
    return Array.from({ length: steps }, (_, i) => [x + (across * i) / steps, y + ((toY - y) * i) / steps]);
  });
  if (points.length < 3) throw new InputError(`${place} encloses nothing.`);
  const [x, y] = [0, 1].map((axis) => Float64Array.from([...points, points[0]], (point) => unit * point[axis]));
  if (projection) return unprojectAll(projection, { east: x, north: y });
  return system ? shiftAll(system, { latitude: y, longitude: x }) : { latitude: y, longitude: x };
}

/** The polygons of a GeoJSON object, which came from `file`. */
export function boundaryFrom(content: unknown, file: string): Boundary {
  return blaming({ file }, () => {
    const projection = projectionIn(content);
    const polygons = polygonsIn(content);
    if (polygons.length === 0) throw new InputError("a boundary must be GeoJSON with a Polygon or a MultiPolygon.");
    return polygons.map((rings, k) => {
      if (!Array.isArray(rings) || rings.length === 0) throw new InputError(`polygon ${k + 1} has no rings.`);
      return rings.map((ring, i) => readRing(ring, projection, `ring ${i + 1} of polygon ${k + 1}`));
    });
  });
}
