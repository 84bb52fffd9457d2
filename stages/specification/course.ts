import { atan2Degrees, cosDegrees, sinDegrees } from "../../data/angles.js";
import type { Position, Positions, Vector3 } from "../../data/earth.js";
import {
  centreOf,
  cross,
  dot,
  onTangentPlane,
  toUnitVector,
  WGS84_ECCENTRICITY_SQUARED,
  WGS84_FLATTENING,
  WGS84_SEMI_MAJOR,
} from "../../data/earth.js";
import { simplify } from "../numerics/polyline.js";

/** A line to be flown: great circles between waypoints, with lengths on the ellipsoid. */

/** Its directions are unit vectors from the Earth's centre. */
interface Leg {
  readonly start: Vector3;
  readonly forward: Vector3;
  readonly right: Vector3;
  /** Metres: the Earth's radius there, the course's length before the leg, and the leg's own. */
  readonly radius: number;
  readonly before: number;
  readonly length: number;
}

export interface Course {
  readonly name: string;
  readonly legs: readonly Leg[];
  readonly length: number;
}

/** Metres from a course's start, which may lie beyond either end, and metres to its right. */
export interface Located {
  readonly along: number;
  readonly aside: number;
}

/** The direction of a place from the Earth's centre: tan(geocentric latitude) = (1 − e²) tan(latitude). */
export function directionTo(latitude: number, longitude: number): Vector3 {
  const [x, y, z] = toUnitVector(latitude, longitude);
  return unit([x, y, (1 - WGS84_ECCENTRICITY_SQUARED) * z]);
}

export const directionOfRow = ({ latitude, longitude }: Positions, row: number): Vector3 =>
  directionTo(latitude[row], longitude[row]);

function unit([x, y, z]: readonly number[]): Vector3 {
  const length = Math.sqrt(x * x + y * y + z * z);
  return [x / length, y / length, z / length];
}

/** Waypoints that lie within `tolerance` metres of the straight way are passed over. */
export function courseThrough(name: string, waypoints: Positions, tolerance: number): Course {
  const { east, north } = onTangentPlane(waypoints, centreOf(waypoints));
  const points = simplify(east, north, tolerance).map((row) => directionOfRow(waypoints, row));
  const legs: Leg[] = [];
  let length = 0;
  for (const [k, end] of points.slice(1).entries()) {
    const start = points[k];
    const normal = cross(end, start);
    const sinLatitude = unit(start.map((part, axis) => part + end[axis]))[2];
    const radius = WGS84_SEMI_MAJOR * (1 - WGS84_FLATTENING * sinLatitude ** 2);
    const own = radius * Math.atan2(Math.hypot(...normal), dot(start, end));
    if (!(own > 0)) continue;
    const right = unit(normal);
    legs.push({ start, forward: cross(start, right), right, radius, before: length, length: own });
    length += own;
  }
  return { name, legs, length };
}

const alongLeg = ({ start, forward, radius }: Leg, point: Vector3): number =>
  radius * Math.atan2(dot(point, forward), dot(point, start));

export function locate({ legs }: Course, point: Vector3): Located {
  let [nearest, least] = [{ along: Number.NaN, aside: Number.NaN }, Number.POSITIVE_INFINITY];
  for (const [k, leg] of legs.entries()) {
    const [along, aside] = [alongLeg(leg, point), leg.radius * Math.asin(dot(point, leg.right))];
    const onLeg = Math.max(0, Math.min(leg.length, along));
    const distance = Math.hypot(aside, along - onLeg);
    if (!(distance < least)) continue;
    least = distance;
    const isBeyondAnEnd = (k === 0 && along < 0) || (k === legs.length - 1 && along > leg.length);
    nearest = isBeyondAnEnd
      ? { along: leg.before + along, aside }
      : { along: leg.before + onLeg, aside: Math.sign(aside) * distance };
  }
  return nearest;
}

/** Whether a point lies within some metres of the great circle of any leg. It is far cheaper than `locate`. */
export function couldBeNear({ legs }: Course, point: Vector3, metres: number): boolean {
  return legs.some(({ right, radius }) => radius * Math.abs(dot(point, right)) < metres);
}

export function positionAt({ legs }: Course, along: number): Position {
  const { start, forward, radius, before } = legs.findLast((leg) => leg.before <= along) ?? legs[0];
  const angle = (along - before) / radius;
  const [x, y, z] = start.map((part, axis) => part * Math.cos(angle) + forward[axis] * Math.sin(angle));
  return {
    latitude: atan2Degrees(z, (1 - WGS84_ECCENTRICITY_SQUARED) * Math.hypot(x, y)),
    longitude: atan2Degrees(y, x),
  };
}

/** Metres between the points of a drawn course. A great circle bends on a map by a few metres in as many. */
const DRAWN_STEP = 10_000;

/** The course between two distances along it, as it is drawn. */
export function pathAlong(course: Course, from: number, to: number): Position[] {
  const steps = Array.from({ length: Math.floor((to - from) / DRAWN_STEP) }, (_, k) => from + (k + 1) * DRAWN_STEP);
  const within = [...course.legs.map(({ before }) => before), ...steps].filter((along) => along > from && along < to);
  return [from, ...within.sort((a, b) => a - b), to].map((along) => positionAt(course, along));
}

/** Degrees. Lines that meet at less than this run the same way, and one is no tie to the other. */
const LEAST_CROSSING = 30;

export const runSameWay = (a: Leg, b: Leg): boolean => Math.abs(dot(a.right, b.right)) > cosDegrees(LEAST_CROSSING);

/** Metres by which a tie may stop short of a line, as one that is planned to end on it does by rounding. */
const SHORTFALL = 2;

/** The distances along a course at which another crosses it. */
export function crossingsOf(course: Course, other: Course): number[] {
  const isOn = (leg: Leg, point: Vector3): boolean =>
    Math.abs(alongLeg(leg, point) - leg.length / 2) <= leg.length / 2 + SHORTFALL;
  return course.legs.flatMap((leg) =>
    other.legs.flatMap((across) => {
      const meeting = cross(leg.right, across.right);
      if (Math.hypot(...meeting) < sinDegrees(LEAST_CROSSING)) return [];
      // Two great circles meet on both sides of the Earth.
      const point = unit(meeting.map((part) => part * Math.sign(dot(meeting, leg.start))));
      return isOn(leg, point) && isOn(across, point) ? [leg.before + alongLeg(leg, point)] : [];
    }),
  );
}
