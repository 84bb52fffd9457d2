import { wrap180 } from "./angles.js";
import { extent, spreadRows } from "./columns.js";
import type { DatumShift } from "./crs/epsg.js";
import { type Crs, resolveCrs, shiftAt } from "./crs/resolve.js";
import { centreOf, type Positions, tangentPlane } from "./earth.js";
import { loadPackage } from "./packages.js";
import type { SmoothMap } from "./smooth-map.js";
import { smoothMap } from "./smooth-map.js";

/** Map coordinates in metres, whatever the unit of the CRS. */
export interface MapPoints {
  readonly east: Float64Array;
  readonly north: Float64Array;
}

export interface Projection {
  readonly crs: Crs;
  /** [east, north] in metres, or NaN where the projection fails. */
  forward(latitude: number, longitude: number): [number, number];
  /** [latitude, longitude]. */
  inverse(east: number, north: number): [number, number];
}

type Converter = Record<"forward" | "inverse", (point: number[]) => number[]>;

function converterOf({ method, parameters, datum }: Crs, shift: DatumShift | undefined): Converter {
  const proj4: typeof import("proj4") = loadPackage("proj4");
  // proj4 takes a standard parallel of 0 for one that is not given.
  const words = Object.entries({ ...parameters, x_0: 0, y_0: 0 }).map(
    ([key, value]) => `+${key}=${/^lat_[12]$/.test(key) ? value || 1e-12 : value}`,
  );
  const { a, meridian } = datum;
  // PROJ's plate carrée is that of a sphere.
  const b = method === "eqc" ? a : datum.b;
  words.push(`+a=${a}`, `+b=${b}`, `+pm=${meridian}`, ...(a > b ? [`+rf=${a / (a - b)}`] : []));
  if (shift?.numbers.length) words.push(`+towgs84=${shift.numbers.join()}`);
  const { forward, inverse } = proj4("WGS84", `+proj=${method} ${words.join(" ")}`);
  // proj4 leaves the false origin out of some of its methods.
  const origin = [parameters.x_0 ?? 0, parameters.y_0 ?? 0];
  return {
    forward: (point) => forward(point).map((value, axis) => value + origin[axis]),
    inverse: (point) => inverse(point.map((value, axis) => value - origin[axis])),
  };
}

function attempt(convert: Converter["forward"], a: number, b: number): number[] {
  try {
    const point = convert([a, b]);
    if (Number.isFinite(point[0] + point[1])) return point;
  } catch {
    // proj4 throws for a point outside a projection's domain.
  }
  return [Number.NaN, Number.NaN];
}

const projections: Map<string, Projection> = new Map();

/** Converts between WGS 84 and a system. If that is geographic, east and north are its longitude and latitude. */
export function projectionOf(crs: Crs): Projection {
  const known = projections.get(crs.id);
  if (known) return known;
  const converters = new Map<DatumShift | undefined, Converter>();
  const converterAt = (latitude: number, longitude: number): Converter => {
    const shift = shiftAt(crs, latitude, wrap180(longitude));
    const converter = converters.get(shift) ?? converterOf(crs, shift);
    converters.set(shift, converter);
    return converter;
  };
  const first = converterAt(crs.centre?.[0] ?? 0, crs.centre?.[1] ?? 0);
  const projection: Projection = {
    crs,
    forward(latitude: number, longitude: number): [number, number] {
      const [east, north] = attempt(converterAt(latitude, longitude).forward, wrap180(longitude), latitude);
      return [east, north];
    },
    inverse(east: number, north: number): [number, number] {
      // Any shift tells where the point is well enough to choose the right one.
      const rough = attempt(first.inverse, east, north);
      const converter = converterAt(rough[1], rough[0]);
      const [longitude, latitude] = converter === first ? rough : attempt(converter.inverse, east, north);
      return [latitude, wrap180(longitude)];
    },
  };
  projections.set(crs.id, projection);
  return projection;
}

/** Each projection's functions, with the squares that they have met. */
const smoothed: WeakMap<Projection, Record<"forward" | "inverse" | "shift", SmoothMap>> = new WeakMap();

function smoothOf(projection: Projection): Record<"forward" | "inverse" | "shift", SmoothMap> {
  const maps = smoothed.get(projection) ?? {
    forward: smoothMap(projection.forward, { step: 0.1, tolerance: 0.005 }),
    inverse: smoothMap(projection.inverse, { step: 8000, tolerance: 5e-8 }),
    shift: smoothMap(projection.inverse, { step: 0.1, tolerance: 5e-8 }),
  };
  smoothed.set(projection, maps);
  return maps;
}

/** Projects columns of positions, to within 2 cm. */
export function projectAll(projection: Projection, { latitude, longitude }: Positions): MapPoints {
  const [east, north] = smoothOf(projection).forward(latitude, longitude);
  return { east, north };
}

/** The positions of columns of map coordinates, to within 2 cm. */
export function unprojectAll(projection: Projection, { east, north }: MapPoints): Positions {
  const [latitude, longitude] = smoothOf(projection).inverse(east, north);
  return { latitude, longitude };
}

/** Latitudes and longitudes on a geographic system's datum, moved to WGS 84. */
export function shiftAll(projection: Projection, given: Positions): Positions {
  const [latitude, longitude] = smoothOf(projection).shift(given.longitude, given.latitude);
  return { latitude, longitude };
}

/** UTM for a survey that fits a zone, polar stereographic near a pole, and otherwise a stereographic of its own. */
export function suitableCrs(positions: Positions): Crs {
  const centre = centreOf(positions);
  if (Math.abs(centre.latitude) > 80) return resolveCrs(centre.latitude > 0 ? "EPSG:3413" : "EPSG:3031");
  const plane = tangentPlane(centre);
  const [west, east] = extent(
    [...spreadRows(positions.latitude.length, 2000)].map(
      (row) => plane(positions.latitude[row], positions.longitude[row])[0],
    ),
  );
  if (east - west < 500_000) {
    const zone = Math.floor((wrap180(centre.longitude) + 180) / 6) + 1;
    return resolveCrs(`EPSG:${(centre.latitude >= 0 ? 32600 : 32700) + zone}`);
  }
  return resolveCrs(
    `+proj=sterea +lat_0=${Math.round(centre.latitude)} +lon_0=${Math.round(centre.longitude)} +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m`,
  );
}
