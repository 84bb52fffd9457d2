import { labelAt, spreadRows, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { MapPoints } from "../../data/projection.js";
import { simplify } from "../numerics/polyline.js";
import { median } from "../numerics/statistics.js";
import type { SurveyState } from "../survey.js";
import { findTies } from "./lay-out-map.js";
import { boxAround } from "./outline.js";

/** The track as it is drawn: one thinned path for each unbroken run of a line or a turn. */

export interface FlightPath extends MapPoints {
  readonly kind: "line" | "tie" | "turn";
  readonly flight: string;
  /** Empty for a turn. */
  readonly name: string;
}

/** A tie crosses at least this many times as many lines as those that it crosses do. */
const MORE_CROSSINGS = 2;

/** Ties are those that the log calls so, those that cross many lines, and those few that run across the rest. */
function tiesToDraw(survey: SurveyState): boolean[] {
  const { lines, flights, crossovers } = survey;
  const { points, geometry } = present(survey.layout);
  const partners = lines.map(() => new Set<number>());
  for (const { passages } of crossovers)
    for (const side of [0, 1]) partners[passages[side].line].add(passages[1 - side].line);
  const across = findTies(survey, points, geometry.direction);
  const areFew = across.filter(Boolean).length < lines.length / 3;
  const stated = flights.flatMap(({ lines: own, ties = [] }) => own.map(({ line }) => ties.includes(line)));
  return lines.map((_, k) => {
    const crossesMany =
      partners[k].size >= MORE_CROSSINGS * median([...partners[k]].map((other) => partners[other].size));
    return stated[k] || (areFew ? across[k] : crossesMany);
  });
}

const MOST_POINTS = 500;
/** A path is true to this share of the survey's size. */
const TOLERANCE = 1 / 8000;

/** In the order of the layout's runs. */
export function flightPaths(survey: SurveyState): FlightPath[] {
  const { points, geometry } = present(survey.layout);
  const { flight, line } = survey.averages;
  const isTie = tiesToDraw(survey);
  const box = boxAround([points]);
  const tolerance = TOLERANCE * Math.max(box.east - box.west, box.north - box.south);
  return geometry.runs.map(({ first, end }) => {
    const rows = [...spreadRows(end - first - 1, MOST_POINTS), end - first - 1].map((row) => first + row);
    const [east, north] = [take(points.east, rows), take(points.north, rows)];
    const kept = simplify(east, north, tolerance);
    const number = survey.lineNumber[first];
    const kind = Number.isNaN(number) ? "turn" : isTie[number] ? "tie" : "line";
    return {
      kind,
      flight: labelAt(flight, first),
      name: labelAt(line, first),
      east: take(east, kept),
      north: take(north, kept),
    };
  });
}
