import { cosDegrees } from "../../data/angles.js";
import { groupBy, mapColumns, spreadRows } from "../../data/columns.js";
import { centreOf, onTangentPlane, type Positions } from "../../data/earth.js";
import type { PlannedLine } from "../../data/formats/planned-lines.js";
import { median } from "../numerics/statistics.js";
import { type Course, courseThrough, directionTo, locate, positionAt, runSameWay } from "./course.js";

/** The planned lines, made ready to be matched. Plain data. */
export interface FlightPlan {
  readonly courses: readonly Course[];
  /** Metres. What is flown farther than this from every line is no part of the plan. */
  readonly reach: number;
}

/** Metres within which a waypoint is on the straight way. */
const ON_THE_WAY = 0.1;
/** Degrees by which a path must turn for that to end a line. */
const CORNER = 60;

/** A drone's mission is one path, to and fro. Its lines are the parts between corners, without the short steps across. */
function linesOfPath(path: Positions): Positions[] {
  const { east, north } = onTangentPlane(path, centreOf(path));
  const lengthOf = (a: number, b: number): number => Math.hypot(east[b] - east[a], north[b] - north[a]);
  const corners = [0];
  for (let row = 1; row < east.length - 1; row++) {
    const from = corners[corners.length - 1];
    const overlap =
      (east[row] - east[from]) * (east[row + 1] - east[row]) +
      (north[row] - north[from]) * (north[row + 1] - north[row]);
    if (overlap < cosDegrees(CORNER) * lengthOf(from, row) * lengthOf(row, row + 1)) corners.push(row);
  }
  const parts = corners.map((first, k) => ({ first, last: corners[k + 1] ?? east.length - 1 }));
  const lengths = parts.map(({ first, last }) => lengthOf(first, last));
  return parts
    .filter((_, k) => !(2 * lengths[k] < lengths[k - 1] && 2 * lengths[k] < lengths[k + 1]))
    .map(({ first, last }) => mapColumns(path, (column) => column.slice(first, last + 1)));
}

/** Metres from the middle of a course to the nearest that runs beside it. */
function spacingAt(course: Course, courses: readonly Course[]): number {
  const { latitude, longitude } = positionAt(course, course.length / 2);
  const distances = courses
    .filter((other) => other !== course && runSameWay(course.legs[0], other.legs[0]))
    .flatMap((other) => {
      const { along, aside } = locate(other, directionTo(latitude, longitude));
      return along >= 0 && along <= other.length && Math.abs(aside) > 1 ? [Math.abs(aside)] : [];
    });
  return distances.length > 0 ? distances.reduce((a, b) => Math.min(a, b)) : Number.NaN;
}

/** A line with none beside it is recognised within this share of its length. */
const LONE_REACH = 0.1;

export function flightPlanOf(planned: readonly PlannedLine[]): FlightPlan {
  const lines = planned.flatMap(({ name, ...path }) => linesOfPath(path).map((own) => ({ name, path: own })));
  const byName = groupBy(lines, ({ name }) => name);
  const courses = lines.map((line) => {
    const namesakes = byName.get(line.name) ?? [];
    const name = namesakes.length > 1 ? `${line.name}-${namesakes.indexOf(line) + 1}` : line.name;
    return courseThrough(name, line.path, ON_THE_WAY);
  });
  const spacing = median(Array.from(spreadRows(courses.length, 101), (k) => spacingAt(courses[k], courses)));
  return { courses, reach: spacing || LONE_REACH * median(courses.map(({ length }) => length)) };
}
