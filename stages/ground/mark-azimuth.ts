import { atan2Degrees, cosDegrees, DEGREES_PER_RADIAN, sinDegrees, wrap180, wrap360 } from "../../data/angles.js";
import type { Position } from "../../data/earth.js";
import { localAxes, WGS84_ECCENTRICITY_SQUARED, WGS84_SEMI_MAJOR } from "../../data/earth.js";
import { InputError } from "../../data/errors.js";
import { apply } from "../numerics/rotation.js";

export interface MarkAzimuth {
  /** Degrees clockwise from true north, from the theodolite to the mark. */
  readonly azimuth: number;
  readonly metres: number;
  readonly quadrant: "NE" | "SE" | "SW" | "NW";
  /** Degrees to turn from the mark to true north, and which way as seen from above. */
  readonly turn: number;
  readonly direction: "clockwise" | "anticlockwise";
}

/**
 * The true azimuth on the WGS84 ellipsoid. It is that of the normal section, which the telescope sights, and which is
 * within 0.001″ of the geodesic's up to 10 km. Gao's grid azimuth (30) would be off by the meridian convergence.
 */
export function azimuthToMark(theodolite: Position, mark: Position): MarkAzimuth {
  const inSpace = ({ latitude, longitude }: Position): number[] => {
    const radius = WGS84_SEMI_MAJOR / Math.sqrt(1 - WGS84_ECCENTRICITY_SQUARED * sinDegrees(latitude) ** 2);
    return [
      radius * cosDegrees(latitude) * cosDegrees(longitude),
      radius * cosDegrees(latitude) * sinDegrees(longitude),
      radius * (1 - WGS84_ECCENTRICITY_SQUARED) * sinDegrees(latitude),
    ];
  };
  const chord = inSpace(mark).map((value, axis) => value - inSpace(theodolite)[axis]);
  const metres = Math.hypot(...chord);
  if (!(metres >= 1 && metres <= 100_000))
    throw new InputError(
      `the two points are ${metres.toFixed(1)} m apart; a mark must lie between 1 m and 100 km away.`,
    );
  const [north, east] = apply(localAxes(theodolite.latitude, theodolite.longitude), chord);
  const azimuth = wrap360(Number(atan2Degrees(east, north).toFixed(8)));
  return {
    azimuth,
    metres,
    quadrant: (["NE", "SE", "SW", "NW"] as const)[Math.floor(azimuth / 90)],
    turn: Math.abs(wrap180(azimuth)),
    direction: azimuth < 180 ? "anticlockwise" : "clockwise",
  };
}

/** Metres by which a surveyed point may be out, and the distance at which that turns north by about 0.01°. */
const POINT_ERROR = 0.02;
const NEAR_MARK = 100;

export function doubtsAboutMark({ metres }: MarkAzimuth): string[] {
  if (metres >= NEAR_MARK) return [];
  const degrees = Number(((POINT_ERROR / metres) * DEGREES_PER_RADIAN).toPrecision(2));
  return [
    `The mark is only ${metres.toFixed(1)} m away, where ${100 * POINT_ERROR} cm of error is ${degrees}°. ${NEAR_MARK} m or more is better.`,
  ];
}
