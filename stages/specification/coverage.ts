import { columnOf, mapColumns, type Rows } from "../../data/columns.js";
import type { Position } from "../../data/earth.js";
import type { TimeSpan } from "../../data/records.js";
import { interpolate, NO_LIMITS } from "../numerics/series.js";
import { type Course, courseThrough, crossingsOf, directionOfRow, directionTo, locate } from "./course.js";
import type { FlightPlan } from "./flight-plan.js";
import type { FlownPass, Stretch } from "./flown-pass.js";
import { type Interval, union, within, without } from "./intervals.js";
import { matchCourses } from "./passes.js";

/** What all the passes over a line leave to be flown. */

/** A pass, or a part of one, laid along a course. */
interface Laid {
  readonly pass: FlownPass;
  readonly covers: Interval;
  readonly broken: readonly (Interval & { readonly stretch: Stretch })[];
}

export interface FlownCourse {
  readonly course: Course;
  /** False for a line that stands in for a planned one. */
  readonly isPlanned: boolean;
  readonly laid: Laid[];
}

const alongOf = (course: Course, { latitude, longitude }: Position): number =>
  locate(course, directionTo(latitude, longitude)).along;

function lay(pass: FlownPass, { first, end }: Rows, course: Course): Laid {
  const [from, to] = [first, end - 1].map((row) => locate(course, directionOfRow(pass.track, row)).along);
  const onCourse = (along: number): number => Math.max(0, Math.min(course.length, along));
  const covers = { from: onCourse(Math.min(from, to)), to: onCourse(Math.max(from, to)) };
  const broken = pass.stretches.flatMap((stretch) => {
    const [a, b] = stretch.ends.map((place) => alongOf(course, place));
    // A stretch of one sample has no length between its ends.
    const own = { from: Math.min(a, b) - pass.step / 2, to: Math.max(a, b) + pass.step / 2 };
    return within([own], [covers]).map((part) => ({ ...part, stretch }));
  });
  return { pass, covers, broken };
}

/** With no plan, passes are of one line if they lie within this share of the line spacing. */
const SAME_LINE = 0.3;

/**
 * Lays the passes along their planned lines. One that has none stands in for a planned line itself, the longest first, so that
 * it can be cleared by another, and can serve as a tie.
 */
export function layPasses(passes: readonly FlownPass[], plan: FlightPlan | undefined, spacing: number): FlownCourse[] {
  const planned: FlownCourse[] = (plan?.courses ?? []).map((course) => ({ course, isPlanned: true, laid: [] }));
  const others: FlownCourse[] = [];
  for (const pass of passes.toSorted((a, b) => b.metres - a.metres)) {
    const whole = { first: 0, end: pass.track.time.length };
    if (pass.course !== undefined) {
      planned[pass.course].laid.push(lay(pass, whole, planned[pass.course].course));
      continue;
    }
    const reach = SAME_LINE * spacing || pass.metres / 100;
    const parts = matchCourses(pass.track, whole, { courses: others.map(({ course }) => course), reach });
    for (const part of parts) {
      const points = mapColumns(pass.track, (column) => column.subarray(part.first, part.end));
      const own = others[part.course ?? -1] ?? {
        course: courseThrough(pass.line, points, reach / 10),
        isPlanned: false,
        laid: [],
      };
      if (own.course.legs.length === 0) continue;
      if (part.course === undefined) others.push(own);
      own.laid.push(lay(pass, part, own.course));
    }
  }
  return [...planned, ...others];
}

/** A line is taken up and left within so many seconds or samples of its ends. What is shorter is not worth a flight. */
const SLACK = { seconds: 2, samples: 2 };

function slackOf({ track: { time }, metres, step }: FlownPass): number {
  return Math.max(SLACK.samples * step, (SLACK.seconds * metres) / (time[time.length - 1] - time[0]) || 0);
}

/** When a pass was over a part of its course. */
function timesOver({ track }: FlownPass, course: Course, { from, to }: Interval): TimeSpan {
  const along = columnOf(track.time.length, (row) => locate(course, directionOfRow(track, row)).along);
  const way = Math.sign(along[along.length - 1] - along[0]);
  const series = { time: along.map((metres) => way * metres), values: track.time };
  const [start, end] = interpolate(series, Float64Array.of(way * from, way * to).sort(), NO_LIMITS);
  return { start, end };
}

export interface Coverage {
  readonly flown: readonly Interval[];
  readonly toFly: readonly Interval[];
  /** The stretches that still stand, each with what it leaves to fly. */
  readonly standing: readonly { readonly pass: FlownPass; readonly stretch: Stretch; readonly again: Interval }[];
  /** Those that another pass has cleared, each with the time that its own pass spent on the ground that the other covers. */
  readonly cleared: readonly { readonly pass: FlownPass; readonly stretch: Stretch; readonly replaced: TimeSpan }[];
}

/** Ground is accepted once any pass has flown it within the specification. `all` hold the ties. */
export function coverageOf({ course, laid }: FlownCourse, all: readonly FlownCourse[]): Coverage {
  const whole = { from: 0, to: course.length };
  if (laid.length === 0) return { flown: [], toFly: [whole], standing: [], cleared: [] };
  const good = laid.map(({ covers, broken }) => without([covers], broken));
  const accepted = union(good.flat());
  const slack = Math.max(...laid.map(({ pass }) => slackOf(pass)));
  const isWorthFlying = ({ from, to }: Interval): boolean => to - from > slack;
  let ties: number[] | undefined;
  const toTies = ({ from, to }: Interval): Interval => {
    ties ??= all.flatMap((other) => crossingsOf(course, other.course));
    return {
      from: Math.max(0, ...ties.filter((tie) => tie <= from)),
      to: Math.min(course.length, ...ties.filter((tie) => tie >= to)),
    };
  };
  const fates = laid.flatMap(({ pass, broken }, k) =>
    broken.map(({ stretch, ...own }) => {
      const others = union(good.filter((_, other) => other !== k).flat());
      const cover = others.filter(({ from, to }) => from < own.to && to > own.from);
      // A sliver is forgiven only beside another pass.
      const left = without([own], cover).filter((part) => cover.length === 0 || isWorthFlying(part));
      return { pass, stretch, cover, left };
    }),
  );
  const standing = fates
    .filter(({ left }) => left.length > 0)
    .map(({ pass, stretch, left }) => ({
      pass,
      stretch,
      again: toTies({ from: left[0].from, to: left[left.length - 1].to }),
    }));
  const madeGood = fates.filter(({ left }) => left.length === 0);
  // Two passes that clear each other must not both give up the ground that they share.
  const isMutual = new Set(madeGood.map(({ pass }) => pass)).size > 1;
  const cleared = madeGood.map(({ pass, stretch, cover }) => ({
    pass,
    stretch,
    replaced: isMutual
      ? { start: stretch.start, end: stretch.end }
      : timesOver(pass, course, { from: cover[0].from, to: cover[cover.length - 1].to }),
  }));
  const missing = without([whole], accepted).filter(isWorthFlying).map(toTies);
  const unflown = without(
    [whole],
    laid.map(({ covers }) => covers),
  ).filter(isWorthFlying);
  return {
    flown: without([whole], unflown),
    toFly: union([...missing, ...standing.map(({ again }) => again)]),
    standing,
    cleared,
  };
}
