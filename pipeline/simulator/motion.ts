import { atan2Degrees, cosDegrees, RADIANS_PER_DEGREE, sinDegrees } from "../../data/angles.js";
import { columnOf } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";

/** How a simulated helicopter or drone flies. */

const GRAVITY = 9.81;

/** Straight flight for `seconds`, or a turn through `turn` degrees. */
export interface Leg {
  readonly seconds: number;
  readonly turn: number;
  readonly line?: string;
  /** Pitches, then rolls, then yaws. */
  readonly manoeuvres?: boolean;
}

export interface Plan {
  readonly name: string;
  readonly start: number;
  readonly from: readonly [along: number, across: number];
  readonly heading: number;
  readonly height: number;
  readonly legs: readonly Leg[];
}

/** The fraction of a turn that is done at a fraction of its time. The bank grows and dies away smoothly. */
const turned = (fraction: number): number => fraction - Math.sin(2 * Math.PI * fraction) / (2 * Math.PI);
/** How far aside such a turn of 180° carries the aircraft, as a fraction of its path. */
const ASIDE =
  columnOf(1000, (k) => Math.sin(Math.PI * turned((k + 0.5) / 1000))).reduce((sum, value) => sum + value) / 1000;

/** The course on the site's plane, and roll, pitch and yaw on it, at any second of a flight. */
export function motionOf(
  { legs, heading }: Plan,
  speed: number,
): (second: number) => { course: number; angles: Vector3; leg: number } {
  const starts = [0];
  const courses = [heading];
  for (const [k, { seconds, turn }] of legs.entries())
    [starts[k + 1], courses[k + 1]] = [starts[k] + seconds, courses[k] + turn];
  let leg = 0;
  return (second) => {
    while (leg > 0 && second < starts[leg]) leg--;
    while (leg + 1 < legs.length && second >= starts[leg + 1]) leg++;
    const { seconds, turn, manoeuvres } = legs[leg];
    const fraction = (second - starts[leg]) / seconds;
    const course = courses[leg] + turn * turned(fraction);
    const bank = atan2Degrees(
      (speed * turn * RADIANS_PER_DEGREE * (1 - Math.cos(2 * Math.PI * fraction))) / seconds,
      GRAVITY,
    );
    const swing = (third: number, degrees: number): number =>
      manoeuvres && Math.floor(3 * fraction) === third
        ? degrees * Math.sin(3 * Math.PI * fraction) ** 2 * Math.sin(30 * Math.PI * fraction)
        : 0;
    const gust = (rate: number): number => Math.sin(rate * second) + 0.5 * Math.sin(2.3 * rate * second + 1);
    return {
      course,
      leg,
      angles: [
        bank + swing(1, 12) + 1.2 * gust(0.83),
        2 + swing(0, 8) + 0.6 * gust(0.57),
        course + swing(2, 8) + 0.9 * gust(0.41),
      ],
    };
  };
}

/** The Earth's field as the aircraft sees it: turned back through the yaw, then the pitch, then the roll. */
export function inAircraft([north, east, down]: readonly number[], [roll, pitch, yaw]: readonly number[]): Vector3 {
  const forward = north * cosDegrees(yaw) + east * sinDegrees(yaw);
  const level = east * cosDegrees(yaw) - north * sinDegrees(yaw);
  const nose = forward * cosDegrees(pitch) - down * sinDegrees(pitch);
  const below = forward * sinDegrees(pitch) + down * cosDegrees(pitch);
  return [
    nose,
    level * cosDegrees(roll) + below * sinDegrees(roll),
    below * cosDegrees(roll) - level * sinDegrees(roll),
  ];
}

/** Lines flown to and fro, `apart` metres from one another, each to the right of the first. */
export function toAndFro(names: readonly string[], length: number, apart: number, speed: number): Leg[] {
  return names.flatMap((line, k) => [
    ...(k > 0 ? [{ seconds: Math.abs(apart) / speed / ASIDE, turn: Math.sign(apart) * (k % 2 ? 180 : -180) }] : []),
    { seconds: length / speed, turn: 0, line },
  ]);
}
