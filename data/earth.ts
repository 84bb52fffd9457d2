import { atan2Degrees, cosDegrees, RADIANS_PER_DEGREE, sinDegrees, wrap180 } from "./angles.js";

/** The geomagnetic reference radius, m. */
export const EARTH_RADIUS: number = 6_371_200;
export const WGS84_SEMI_MAJOR: number = 6_378_137;
export const WGS84_FLATTENING: number = 1 / 298.257223563;
export const WGS84_ECCENTRICITY_SQUARED: number = WGS84_FLATTENING * (2 - WGS84_FLATTENING);
export const METRES_PER_DEGREE: number = EARTH_RADIUS * RADIANS_PER_DEGREE;

/** m/s. No survey aircraft is faster, so a leg that needs more holds a wrong position or time. */
export const GREATEST_SPEED: number = 500;

export type Vector3 = [number, number, number];

/** Geodetic latitude and east longitude, degrees. */
export interface Position {
  readonly latitude: number;
  readonly longitude: number;
}

/** Columns of positions. */
export interface Positions {
  readonly latitude: Float64Array;
  readonly longitude: Float64Array;
}

export function dot(a: readonly number[], b: readonly number[]): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: readonly number[], b: readonly number[]): Vector3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/** The upward normal in Earth-fixed axes. */
export function toUnitVector(latitude: number, longitude: number): Vector3 {
  const horizontal = cosDegrees(latitude);
  return [horizontal * cosDegrees(longitude), horizontal * sinDegrees(longitude), sinDegrees(latitude)];
}

/** The position whose normal is `vector`, of any length. */
export function fromUnitVector([x, y, z]: readonly number[]): Position {
  return { latitude: atan2Degrees(z, Math.sqrt(x * x + y * y)), longitude: atan2Degrees(y, x) };
}

export function positionsOf(places: readonly Position[]): Positions {
  return {
    latitude: Float64Array.from(places, ({ latitude }) => latitude),
    longitude: Float64Array.from(places, ({ longitude }) => longitude),
  };
}

/** Degrees below the horizontal and east of north, of a vector that is given as north, east and down. */
export function dipAndAzimuthOf([x, y, z]: readonly number[]): { inclination: number; declination: number } {
  return { inclination: atan2Degrees(z, Math.hypot(x, y)), declination: atan2Degrees(y, x) };
}

/** The local north, east and down directions in Earth-fixed axes. */
export function localAxes(latitude: number, longitude: number): [Vector3, Vector3, Vector3] {
  const sinLat = sinDegrees(latitude);
  const cosLat = cosDegrees(latitude);
  const sinLon = sinDegrees(longitude);
  const cosLon = cosDegrees(longitude);
  return [
    [-sinLat * cosLon, -sinLat * sinLon, cosLat],
    [-sinLon, cosLon, 0],
    [-cosLat * cosLon, -cosLat * sinLon, -sinLat],
  ];
}

/** The mean position of at most 2,000 evenly spread rows; right across 180° and around a pole. */
export function centreOf({ latitude, longitude }: Positions): Position {
  const sum: Vector3 = [0, 0, 0];
  const stride = Math.ceil(latitude.length / 2000);
  for (let i = 0; i < latitude.length; i += stride) {
    if (Number.isNaN(latitude[i] + longitude[i])) continue;
    const unit = toUnitVector(latitude[i], longitude[i]);
    for (let axis = 0; axis < 3; axis++) sum[axis] += unit[axis];
  }
  return fromUnitVector(sum);
}

/** Metres between two nearby rows, on the sphere. For loops over samples; Turf serves longer distances. */
export function stepLength({ latitude, longitude }: Positions, from: number, to: number): number {
  const north = latitude[to] - latitude[from];
  const turn = wrap180(longitude[to] - longitude[from]);
  // The chord of the turn in longitude, not its arc, keeps this right across a pole.
  const east = Math.abs(turn) < 1 ? turn : (2 * sinDegrees(turn / 2)) / RADIANS_PER_DEGREE;
  const squared = north * north + east * east * cosDegrees(latitude[from]) * cosDegrees(latitude[to]);
  return METRES_PER_DEGREE * Math.sqrt(squared);
}

/** A conformal plane that touches the globe at `centre`: metres east and north (stereographic, on the sphere). */
export function tangentPlane(centre: Position): (latitude: number, longitude: number) => [number, number] {
  const [north, east, down] = localAxes(centre.latitude, centre.longitude);
  return (latitude, longitude) => {
    const unit = toUnitVector(latitude, longitude);
    const scale = (2 * EARTH_RADIUS) / (1 - dot(unit, down));
    return [scale * dot(unit, east), scale * dot(unit, north)];
  };
}

/** The latitude on the sphere onto which the ellipsoid maps conformally, and the ratio of the two latitudes' cosines. */
function conformalLatitude(latitude: number): { degrees: number; stretch: number } {
  const [eccentricity, sine] = [Math.sqrt(WGS84_ECCENTRICITY_SQUARED), sinDegrees(latitude)];
  const shift = eccentricity * Math.atanh(eccentricity * sine);
  return {
    degrees: atan2Degrees(sine * Math.cosh(shift) - Math.sinh(shift), cosDegrees(latitude)),
    stretch: Math.cosh(shift) - sine * Math.sinh(shift),
  };
}

/** The same plane for the ellipsoid, whose metres north and east differ from the sphere's by up to 0.6 %. */
export function ellipsoidalPlane(centre: Position): (latitude: number, longitude: number) => [number, number] {
  const { degrees, stretch } = conformalLatitude(centre.latitude);
  const plane = tangentPlane({ latitude: degrees, longitude: centre.longitude });
  const radius = WGS84_SEMI_MAJOR / Math.sqrt(1 - WGS84_ECCENTRICITY_SQUARED * sinDegrees(centre.latitude) ** 2);
  const scale = (stretch * radius) / EARTH_RADIUS;
  return (latitude, longitude) => {
    const [east, north] = plane(conformalLatitude(latitude).degrees, longitude);
    return [scale * east, scale * north];
  };
}

/** Positions as metres east and north on the tangent plane at `centre`. */
export function onTangentPlane(
  { latitude, longitude }: Positions,
  centre: Position,
): { east: Float64Array; north: Float64Array } {
  const plane = tangentPlane(centre);
  const [east, north] = [0, 1].map(() => new Float64Array(latitude.length));
  for (let row = 0; row < latitude.length; row++) [east[row], north[row]] = plane(latitude[row], longitude[row]);
  return { east, north };
}
