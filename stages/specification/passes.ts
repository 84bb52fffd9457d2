import { cosDegrees } from "../../data/angles.js";
import { firstAtOrAfter, hasValues, mapColumns, type Rows, spreadThrough } from "../../data/columns.js";
import { dot, type Positions, stepLength } from "../../data/earth.js";
import type { Track } from "../../data/records.js";
import type { FlightState } from "../flight.js";
import { runsOfLines } from "../line-measures.js";
import { splitIntoLines } from "../navigation/lines.js";
import { leastBy } from "../numerics/minimize.js";
import { median } from "../numerics/statistics.js";
import { type Course, couldBeNear, directionOfRow, locate } from "./course.js";
import type { FlightPlan } from "./flight-plan.js";

/** Passes: the rows of a flight that follow one line, once, with no turn among them. */

export interface Pass extends Rows {
  /** The place of its planned line. */
  readonly course?: number;
}

function cosineBetween(track: Positions, [a, b]: readonly number[], [c, d]: readonly number[]): number {
  const [u, v] = [
    [a, b],
    [c, d],
  ].map((rows) => {
    const [from, to] = rows.map((row) => directionOfRow(track, row));
    return to.map((part, axis) => part - from[axis]);
  });
  return dot(u, v) / Math.sqrt(dot(u, u) * dot(v, v));
}

/** A swerve goes on within so many degrees of its line, and leaves it by no more than `across`; a loop is over `detour` times as long. */
const SWERVE = { onward: 45, across: 70, detour: 1.5 };

function isSwerve(track: Positions, before: Rows, after: Rows): boolean {
  const [line, from, to] = [[before.first, before.end - 1], before.end - 1, after.first];
  if (!(cosineBetween(track, line, [after.first, after.end - 1]) > cosDegrees(SWERVE.onward))) return false;
  if (!(cosineBetween(track, line, [from, Math.max(to, from + 1)]) > cosDegrees(SWERVE.across))) return false;
  const rows = spreadThrough(from, to, 20);
  const flown = rows.slice(1).reduce((metres, row, k) => metres + stepLength(track, rows[k], row), 0);
  return flown <= SWERVE.detour * stepLength(track, from, to);
}

/** A line that swerves is found as several straight pieces. This makes it whole again. */
export function joinSwerves(track: Positions, pieces: readonly Rows[]): Rows[] {
  const joined: Rows[] = [];
  for (const { first, end } of pieces) {
    const last = joined.at(-1);
    if (last && isSwerve(track, last, { first, end })) joined[joined.length - 1] = { first: last.first, end };
    else joined.push({ first, end });
  }
  return joined;
}

const PROBES = 40;
/** Along a line, a pass gains at least this share of the distance that it flies. */
const LEAST_GAIN = 0.85;
/** In reaches: how far a pass may lie from the line whose name it has, unless it lies this close to another. */
const BY_NAME = { farthest: 3, onAnother: 0.15 };

/** "L1010", "l1010" and "1010" are one name. */
export const isSameName = (a: string, b: string): boolean => {
  const [first, second] = [a, b].map((name) => name.toLowerCase().replace(/^(line|tie|l|t)[\s_-]*(?=\d)/, ""));
  return first === second;
};

/** The course that some rows follow for at least part of their way. */
function courseFollowed(track: Positions, { first, end }: Rows, plan: FlightPlan, name: string): number | undefined {
  const rows = spreadThrough(first, end - 1, PROBES);
  const probes = rows.map((row) => directionOfRow(track, row));
  const farthest = BY_NAME.farthest * plan.reach;
  const matches = plan.courses.flatMap((course, index) => {
    if (!probes.some((probe, k) => k % 4 === 0 && couldBeNear(course, probe, farthest))) return [];
    const beside = probes
      .map((probe, k) => ({ row: rows[k], ...locate(course, probe) }))
      .filter(({ along }) => along >= 0 && along <= course.length);
    if (beside.length < 2) return [];
    const gain = Math.abs(beside[beside.length - 1].along - beside[0].along);
    const flown = beside.slice(1).reduce((metres, { row }, k) => metres + stepLength(track, beside[k].row, row), 0);
    // The step across from one line to the next is about one reach long, and may run along a tie.
    if (gain < LEAST_GAIN * flown || gain < Math.min(2 * plan.reach, course.length / 2)) return [];
    return [
      { index, apart: median(beside.map(({ aside }) => Math.abs(aside))), isNamed: isSameName(name, course.name) },
    ];
  });
  if (matches.length === 0) return undefined;
  const nearest = leastBy(matches, ({ apart }) => apart);
  const named = matches.find(({ isNamed, apart }) => isNamed && apart <= farthest);
  if (named && nearest.apart > BY_NAME.onAnother * plan.reach) return named.index;
  return nearest.apart <= plan.reach ? nearest.index : undefined;
}

/** Those of some rows that lie between a course's ends. */
function rowsBeside(track: Positions, { first, end }: Rows, course: Course): Rows {
  const alongAt = (row: number): number => locate(course, directionOfRow(track, row)).along;
  const way = Math.sign(alongAt(end - 1) - alongAt(first));
  const firstPast = (along: number): number => {
    let [low, high] = [first, end];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (way * (alongAt(middle) - along) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  const [entry, exit] = way > 0 ? [0, course.length] : [course.length, 0];
  return { first: firstPast(entry), end: firstPast(exit) };
}

/** Cuts some rows into those that follow each course, and the rest. Two blocks' lines may be flown end to end. */
export function matchCourses(track: Positions, rows: Rows, plan: FlightPlan, name: string = ""): Pass[] {
  if (rows.end - rows.first < 2) return [];
  const course = courseFollowed(track, rows, plan, name);
  const own = course === undefined ? undefined : rowsBeside(track, rows, plan.courses[course]);
  if (!own || own.end - own.first < 2) return [{ first: rows.first, end: rows.end }];
  return [
    ...matchCourses(track, { first: rows.first, end: own.first }, plan),
    { ...own, course },
    ...matchCourses(track, { first: own.end, end: rows.end }, plan),
  ];
}

/** A late line-up closes on its line at less than so many degrees, judged over steps of so many seconds. */
const LINE_UP = { degrees: 20, seconds: 1 };

/** Adds to a planned pass the rows at its ends that still follow the line, within `bounds`. */
function withLineUps(track: Track, pass: Pass, { courses }: FlightPlan, bounds: Rows): Pass {
  if (pass.course === undefined) return pass;
  const course = courses[pass.course];
  const alongAt = (row: number): number => locate(course, directionOfRow(track, row)).along;
  const way = Math.sign(alongAt(pass.end - 1) - alongAt(pass.first));
  const stride = Math.max(1, firstAtOrAfter(track.time, track.time[pass.first] + LINE_UP.seconds) - pass.first);
  const reachFrom = (row: number, step: number): number => {
    const next = Math.max(bounds.first, Math.min(bounds.end - 1, row + step));
    const gain = way * Math.sign(step) * (alongAt(next) - alongAt(row));
    if (!(gain > cosDegrees(LINE_UP.degrees) * stepLength(track, row, next))) return row;
    return alongAt(next) < 0 || alongAt(next) > course.length ? next : reachFrom(next, step);
  };
  const grown = { first: reachFrom(pass.first, -stride), end: reachFrom(pass.end - 1, stride) + 1 };
  return { ...rowsBeside(track, grown, course), course: pass.course };
}

/** A log may keep a line's name through the turn. */
function withoutTurns(track: Track, { first, end }: Rows): Rows[] {
  const own = mapColumns(track, (column) => column.subarray(first, end));
  const pieces = joinSwerves(own, runsOfLines(splitIntoLines(own, "").codes));
  return pieces.length > 0
    ? pieces.map((piece) => ({ first: first + piece.first, end: first + piece.end }))
    : [{ first, end }];
}

/** The passes of one run of a line. With a plan, the run-in and the run-out of a planned line are none. */
export function passesOf({ log, track, line }: FlightState, run: Rows, plan?: FlightPlan): Pass[] {
  const straight = hasValues(log.line?.codes) ? withoutTurns(track, run) : [run];
  if (!plan) return straight;
  const passes = straight.flatMap((rows) => matchCourses(track, rows, plan, line.labels[line.codes[run.first]]));
  const planned = passes.filter(({ course }) => course !== undefined);
  return planned.length === 0 ? passes : grownApart(track, planned, plan, run);
}

/** Gives each of some passes its line-ups, as far as the next. */
export function grownApart(track: Track, passes: readonly Pass[], plan: FlightPlan, bounds: Rows): Pass[] {
  let first = bounds.first;
  return passes.map((pass, k) => {
    const grown = withLineUps(track, pass, plan, { first, end: passes[k + 1]?.first ?? bounds.end });
    first = grown.end;
    return grown;
  });
}
