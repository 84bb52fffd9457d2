import { cosDegrees } from "../../data/angles.js";
import { groupBy, knownOr } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import type { LineExtent } from "../averaging/join.js";
import { coursesOfLines } from "../gridding/courses.js";
import type { SetLayout } from "../gridding/set-geometry.js";
import type { Run } from "../gridding/survey-geometry.js";
import type { Crossover } from "../navigation/crossovers.js";
import { median } from "../numerics/statistics.js";
import { isUsed } from "./differences.js";
import type { Transects } from "./transects.js";
import { findTransects } from "./transects.js";

/** How a survey's lines meet: where they cross, and where they run side by side. */

export interface NetworkLine extends LineExtent {
  /** The places of its set of logs, and of its flight, among the survey's. */
  readonly set: number;
  readonly flight: number;
  readonly isTie: boolean;
  /** The cosine of its course from its set's main direction: about 1 or −1. */
  readonly sense: number;
  /** `levelling.hold` names it. */
  readonly isHeld: boolean;
}

export interface LineNetwork {
  readonly lines: readonly NetworkLine[];
  /** Those that can be levelled to. Two sets of logs that were flown at unlike heights have none between them. */
  readonly crossovers: readonly Crossover[];
  readonly transects: Transects;
  /** Of each row, in the measure of `Passage.along`. */
  readonly along: Float64Array;
}

/** Two sets of logs are at one height if they cross within this share of the finer line spacing. */
const ONE_HEIGHT = 0.15;

/** The crossovers between each two sets of logs, the earlier set first. */
export function betweenSets(
  crossovers: readonly Crossover[],
  setOfLine: readonly number[],
): { sets: [number, number]; rows: number[] }[] {
  const setsOf = (k: number): [number, number] => {
    const [a, b] = crossovers[k].passages;
    return [setOfLine[a.line], setOfLine[b.line]];
  };
  const rows = [...crossovers.keys()].filter((k) => isUsed(crossovers[k]) && setsOf(k)[0] !== setsOf(k)[1]);
  return [...groupBy(rows, (k) => setsOf(k).join()).values()].map((own) => ({ sets: setsOf(own[0]), rows: own }));
}

/** Metres by which the second line usually lies above the first. Lines with no altitude are taken to be at one height. */
export function usualRise(crossovers: readonly Crossover[]): number {
  return knownOr(median(crossovers.map(({ passages: [a, b] }) => b.altitude - a.altitude)), 0);
}

function atOneHeight(
  crossovers: readonly Crossover[],
  lines: readonly NetworkLine[],
  sets: readonly Pick<SetLayout, "spacing">[],
): Crossover[] {
  const unlike = betweenSets(
    crossovers,
    lines.map(({ set }) => set),
  ).filter(
    ({ sets: [a, b], rows }) =>
      Math.abs(usualRise(rows.map((k) => crossovers[k]))) > ONE_HEIGHT * Math.min(sets[a].spacing, sets[b].spacing),
  );
  const apart = new Set(unlike.flatMap(({ rows }) => rows));
  return crossovers.filter((crossover, k) => isUsed(crossover) && !apart.has(k));
}

/** What a network is made from. */
export interface FlownLines {
  readonly points: MapPoints;
  readonly runs: readonly Run[];
  readonly lineNumber: Float64Array;
  readonly along: Float64Array;
  /** A further sensor's line repeats the main one's a few metres away, so it is no neighbour. */
  readonly lines: readonly (Omit<NetworkLine, "sense"> & { readonly sensor?: string })[];
  readonly sets: readonly Pick<SetLayout, "spacing" | "step" | "direction">[];
  readonly crossovers: readonly Crossover[];
}

export function networkOf({ points, runs, lineNumber, along, sets, crossovers, ...given }: FlownLines): LineNetwork {
  const courses = coursesOfLines(points, lineNumber, given.lines.length);
  const lines = given.lines.map((line, k) => ({
    ...line,
    sense: knownOr(cosDegrees(courses[k] - sets[line.set].direction), 0),
  }));
  const traverses = runs
    .map((run) => ({ ...run, line: lineNumber[run.first] }))
    .filter(({ first, end, line }) => end - first > 1 && line >= 0 && !lines[line].isTie && !lines[line].sensor);
  const transects = findTransects(
    points,
    sets.map((set, k) => ({ ...set, runs: traverses.filter(({ line }) => lines[line].set === k) })),
  );
  return { lines, crossovers: atOneHeight(crossovers, lines, sets), transects, along };
}
