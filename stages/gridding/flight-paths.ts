import { labelAt, spreadThrough, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { MapPoints } from "../../data/projection.js";
import { simplify } from "../numerics/polyline.js";
import type { SurveyState } from "../survey.js";
import { boxAround } from "./outline.js";
import { tieLines } from "./ties.js";

/** The track as it is drawn: one thinned path for each unbroken run of a line or a turn. */

export interface FlightPath extends MapPoints {
  readonly kind: "line" | "tie" | "turn";
  readonly flight: string;
  /** Empty for a turn, and for a further sensor's line. */
  readonly name: string;
  /** NaN if the log has no times. */
  readonly time: Float64Array;
}

const MOST_POINTS = 500;
/** A path is true to this share of the survey's size. */
const TOLERANCE = 1 / 8000;

/** In the order of the layout's runs. */
export function flightPaths(survey: SurveyState): FlightPath[] {
  const { points, geometry } = present(survey.layout);
  const { flight, line } = survey.averages;
  const isTie = tieLines(survey);
  const box = boxAround([points]);
  const tolerance = TOLERANCE * Math.max(box.east - box.west, box.north - box.south);
  return geometry.runs.map(({ first, end }) => {
    const rows = spreadThrough(first, end - 1, MOST_POINTS);
    const [east, north] = [take(points.east, rows), take(points.north, rows)];
    const kept = simplify(east, north, tolerance);
    const number = survey.lineNumber[first];
    const kind = Number.isNaN(number) ? "turn" : isTie[number] ? "tie" : "line";
    return {
      kind,
      flight: labelAt(flight, first),
      name: survey.lines[number]?.sensor === undefined ? labelAt(line, first) : "",
      time: take(take(survey.averages.time, rows), kept),
      east: take(east, kept),
      north: take(north, kept),
    };
  });
}
