import { cosDegrees, sinDegrees } from "../../data/angles.js";
import { extent, hasGaps, hasValues, mapColumns, otherRows, rowsWhere, spreadRows, take } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import { remarkOnShift, resolveCrs } from "../../data/crs/resolve.js";
import type { Positions } from "../../data/earth.js";
import { METRES_PER_DEGREE } from "../../data/earth.js";
import { blaming, InputError } from "../../data/errors.js";
import type { Boundary } from "../../data/formats/boundary.js";
import type { MapPoints } from "../../data/projection.js";
import { projectAll, projectionOf, suitableCrs } from "../../data/projection.js";
import { toDecimalYear } from "../../data/time.js";
import type { JoinedFlights } from "../averaging/join.js";
import type { SurveyInputs } from "../flight.js";
import { mean, median } from "../numerics/statistics.js";
import type { SurveyOutcome, SurveyStage } from "../survey.js";
import type { Outline } from "./outline.js";
import { areaShown, withinOutline } from "./outline.js";
import { fitPaper } from "./paper.js";
import type { SetLayout } from "./set-geometry.js";
import { geometryOfSets } from "./set-geometry.js";
import { type MapSettings, mapSchema } from "./settings.js";
import { usualClearance } from "./surface.js";
import { gridFrameFor } from "./survey-geometry.js";
import { linesAcross } from "./ties.js";

/** The most by which the map stretches or shrinks a short line, at a few of the survey's places. */
function worstScale(crs: Crs, { latitude, longitude }: Positions): number {
  const { forward } = projectionOf(crs);
  const scales = [...spreadRows(latitude.length, 50)].flatMap((row) =>
    [0, 90].map((bearing) => {
      const at = Math.max(-89.9, Math.min(89.9, latitude[row]));
      const from = forward(at, longitude[row]);
      const to = forward(
        at + 1e-3 * cosDegrees(bearing),
        longitude[row] + (1e-3 * sinDegrees(bearing)) / cosDegrees(at),
      );
      return Math.hypot(to[0] - from[0], to[1] - from[1]) / (1e-3 * METRES_PER_DEGREE);
    }),
  );
  return scales.reduce((worst, scale) => (Math.abs(Math.log(scale)) > Math.abs(Math.log(worst)) ? scale : worst), 1);
}

/** A map whose scale is off by more than the first factor is the wrong one; by more than the second fraction, a poor one. */
const WRONG_SCALE = 4;
const POOR_SCALE = 0.1;

function outlineOf(boundary: Boundary, crs: Crs, points: MapPoints): Outline {
  const outline = boundary.map((rings) => rings.map((ring) => projectAll(projectionOf(crs), ring)));
  if (outline.flat().some(({ east }) => hasGaps(east)))
    throw new InputError(`map.boundary reaches outside the area of the map's system, ${crs.name}.`);
  if (!hasValues(withinOutline(points.east, points, outline)))
    throw new InputError("map.boundary holds none of the survey. Its points must be [longitude, latitude].");
  return outline;
}

export interface LayoutFindings {
  readonly crs: string;
  /** How its datum is reached from WGS 84, and how well, if it is an old one. */
  readonly datumShift?: string;
  readonly lineSpacing: number;
  /** The tie lines that are left out of the grids, if any are. */
  readonly ties?: readonly string[];
  /** With `plan.terrain`: the lines' median height above it. */
  readonly clearance?: number;
  /** With `map.sheet`: as given, or as chosen. The scale is 1 to this number. */
  readonly sheet?: { readonly paper: string; readonly orientation: "landscape" | "portrait"; readonly scale: number };
  /** With several sets of logs: each one's own, in metres. */
  readonly sets?: readonly {
    readonly name: string;
    readonly lineSpacing: number;
    readonly altitude: number;
    readonly blankBeyond: number;
  }[];
}

function layOut(
  survey: JoinedFlights,
  { settings: { map }, reference, boundary, terrain }: SurveyInputs<{ map: MapSettings }>,
): SurveyOutcome<{ map: LayoutFindings }> {
  const { averages, lineNumber } = survey;
  const crs = map.crs === undefined ? suitableCrs(averages) : resolveCrs(map.crs);
  const points = projectAll(projectionOf(crs), averages);
  const scale = worstScale(crs, averages);
  if (hasGaps(points.east) || Math.abs(Math.log(scale)) > Math.log(WRONG_SCALE))
    throw new InputError(`the survey lies outside the area of map.crs, ${crs.name}. Choose another, or leave it out.`);
  const { geometry, sets } = geometryOfSets(survey, points);
  const isTie = map.ties ? [] : linesAcross(survey, { points, sets });
  const isLeftOut = (row: number): boolean => (Number.isNaN(lineNumber[row]) ? !map.turns : isTie[lineNumber[row]]);
  const ungridded = map.turns && map.ties ? new Int32Array(0) : rowsWhere(averages.count, isLeftOut);
  if (ungridded.length === averages.count) throw new InputError("map.turns and map.ties leave nothing to grid.");
  const gridded =
    ungridded.length > 0 ? mapColumns(points, (column) => take(column, otherRows(averages.count, ungridded))) : points;
  const frame = map.enabled && geometry.coversArea ? gridFrameFor(gridded, geometry.spacing, map.cell) : undefined;
  const sample = spreadRows(averages.count, 5000);
  const epoch = reference.epoch ?? toDecimalYear(mean(take(averages.time, sample)));
  // A grid must reach from one average to the next, and to the nearest cell's centre.
  const reachOf = ({ spacing, step }: SetLayout): number =>
    Math.max(map.blank * spacing, 0.75 * step, 0.75 * (frame?.cell ?? 0));
  const mapped = sets.filter(({ coversArea, height }) => coversArea && !Number.isNaN(height));
  const outline = boundary && outlineOf(boundary, crs, gridded);
  const paper = map.enabled && map.sheet ? fitPaper(areaShown(points, outline), map.sheet) : undefined;
  const { clearance, fault } = terrain ? usualClearance(averages, terrain) : {};
  if (fault && map.drape !== undefined) throw new InputError(fault);
  const layout = {
    crs,
    points,
    geometry,
    sets: sets.map((set) => ({ ...set, reach: reachOf(set) })),
    frame,
    ungridded,
    outline,
    paper,
    // A field can be continued up, but hardly down.
    height: mapped.length > 1 ? extent(mapped.map(({ height }) => height))[1] : median(take(averages.altitude, sample)),
    reference: averages.reference && { model: reference.model, epoch: Number(epoch.toFixed(4)) },
  };
  const ties = map.ties
    ? undefined
    : survey.lines.filter(({ sensor }, line) => isTie[line] && !sensor).map(({ line }) => line);
  return {
    changes: { layout },
    sections: {
      map: {
        crs: crs.id,
        datumShift: remarkOnShift(crs, averages.latitude[0], averages.longitude[0]),
        lineSpacing: geometry.spacing,
        ties,
        clearance,
        sheet: paper && { paper: paper.name, orientation: paper.orientation, scale: paper.scale },
        sets:
          sets.length > 1
            ? sets
                .filter(({ flights }) => flights.length > 0)
                .map((set) => ({
                  name: set.name,
                  lineSpacing: set.spacing,
                  altitude: set.height,
                  blankBeyond: reachOf(set),
                }))
            : undefined,
      },
    },
    warnings: [
      fault,
      Math.abs(scale - 1) > POOR_SCALE &&
        `The scale of ${crs.name} reaches ${scale.toFixed(2)} in the survey, so cells and the scale bar are not true to the ground. Another map.crs may suit better.`,
      map.enabled &&
        !geometry.coversArea &&
        `The data are ${averages.count < 4 ? "too few" : "one line or one point"}, so there are no grids or contours.`,
    ].filter((warning) => typeof warning === "string"),
  };
}

/** Puts the averages on a map, and finds the lines' spacing and direction, and the frame of the grids. */
export const layOutMap: SurveyStage<{ map: MapSettings }, { map: LayoutFindings }> = {
  name: "lay out map",
  besidePrevious: true,
  settings: (kit) => ({ map: mapSchema(kit) }),

  run(survey, context) {
    const outcome = blaming({ file: context.file }, () => layOut(survey, context));
    const { latitude, longitude, altitude, reference } = survey.averages;
    context.threads.share([outcome.changes, latitude, longitude, altitude, reference]);
    return outcome;
  },
};
