import { groupBy } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { MapPoints } from "../../data/projection.js";
import type { JoinedFlights } from "../averaging/join.js";
import { mainLines } from "../averaging/join.js";
import type { Crossover } from "../navigation/crossovers.js";
import { median } from "../numerics/statistics.js";
import type { SurveyState } from "../survey.js";
import { coursesOfLines, runsAcross } from "./courses.js";
import type { SetLayout } from "./set-geometry.js";

/** Telling the tie lines from the traverse lines. */

/** A tie crosses at least this many times as many lines as those that it crosses do. */
const MORE_CROSSINGS = 2;

/** For each line, whether it runs across the main direction of its set of logs. */
export function linesAcross(
  { lineNumber, lines, flights }: JoinedFlights,
  { points, sets }: { readonly points: MapPoints; readonly sets: readonly SetLayout[] },
): boolean[] {
  const courses = coursesOfLines(points, lineNumber, lines.length);
  return flights.flatMap(({ firstLine, lines: own, set }) =>
    own.map((_, k) => runsAcross(courses[firstLine + k], sets[set].direction)),
  );
}

/** Ties are the lines that run across the rest, if those are few. In a survey of many directions, they are those that cross many. */
export function tiesAmong(across: readonly boolean[], crossovers: readonly Crossover[]): boolean[] {
  if (across.filter(Boolean).length < across.length / 3) return [...across];
  const partners = across.map(() => new Set<number>());
  for (const { passages } of crossovers)
    for (const side of [0, 1]) partners[passages[side].line].add(passages[1 - side].line);
  return partners.map((own) => own.size >= MORE_CROSSINGS * median([...own].map((other) => partners[other].size)));
}

/** For each of a survey's lines, whether it is a tie by those rules, or by the word of its log. */
export function tieLines(survey: SurveyState): boolean[] {
  const found = tiesAmong(linesAcross(survey, present(survey.layout)), survey.crossovers);
  const stated = survey.flights.flatMap(({ lines, ties = [] }) => lines.map(({ line }) => ties.includes(line)));
  return mainLines(survey).map((line) => stated[line] || found[line]);
}

interface NamedLine {
  readonly flight: string;
  readonly line: string;
  readonly isTie: boolean;
}

/** The names that only tie lines have, among some lines. */
function namesOfTies(lines: readonly NamedLine[]): string[] {
  return [...groupBy(lines, ({ line }) => line)].flatMap(([name, own]) =>
    own.every(({ isTie }) => isTie) ? [name] : [],
  );
}

/** A log that marks its ties has no others. */
function namedLines(survey: SurveyState): NamedLine[] {
  const found = survey.network?.lines.map((line) => line.isTie) ?? tieLines(survey);
  return survey.flights.flatMap(({ lines, firstLine, ties = [] }) =>
    lines.map(({ flight, line }, k) => ({
      flight,
      line,
      isTie: ties.length > 0 ? ties.includes(line) : found[firstLine + k],
    })),
  );
}

export function tieNames(survey: SurveyState): string[] {
  return namesOfTies(namedLines(survey));
}

export function tieNamesByFlight(survey: SurveyState): Map<string, string[]> {
  return new Map(
    [...groupBy(namedLines(survey), ({ flight }) => flight)].map(([flight, own]) => [flight, namesOfTies(own)]),
  );
}
