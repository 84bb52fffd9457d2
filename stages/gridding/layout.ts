import { blankRows, missingColumn, take } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import type { Positions } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type MapPoints, projectionOf, unprojectAll } from "../../data/projection.js";
import type { GridFrame, VectorColumns } from "../../data/records.js";
import { type Reference, referenceAtEpoch } from "../../igrf/along-track.js";
import { cellCentres, cellsNearData } from "./cells.js";
import type { Outline } from "./outline.js";
import type { Paper } from "./paper.js";
import type { SetLayout } from "./set-geometry.js";
import type { SurveyGeometry } from "./survey-geometry.js";

export const NO_AREA: string = "the data cover no area";

/** Where the survey lies on its map. Plain data. */
export interface MapLayout {
  readonly crs: Crs;
  readonly points: MapPoints;
  readonly geometry: SurveyGeometry;
  /** Undefined if the data cover no area, or no maps are wanted. */
  readonly frame: GridFrame | undefined;
  /** The averages that are not gridded: turns and ties, if the settings say so. */
  readonly ungridded: Int32Array;
  /** What the maps are cut to. */
  readonly outline: Outline | undefined;
  /** How the maps lie on their sheets, if those are wanted. */
  readonly paper?: Paper;
  /** By their places among the survey's. `reach` is the metres from a set's data beyond which a grid is blank. */
  readonly sets: readonly (SetLayout & { readonly reach: number })[];
  /** The usual height flown (by the highest set of logs), and the model at the survey's mean date, if those are known. */
  readonly height: number;
  readonly reference: Required<Reference> | undefined;
}

/** Unit vectors on the map toward true north, as (east, north). */
export function northOnMap(crs: Crs, { latitude, longitude }: Positions): MapPoints {
  const { forward } = projectionOf(crs);
  const east = new Float64Array(latitude.length);
  const north = new Float64Array(latitude.length);
  for (let row = 0, last = -1; row < latitude.length; row++) {
    if (Math.abs(latitude[row] - latitude[last]) + Math.abs(longitude[row] - longitude[last]) < 0.02)
      [east[row], north[row]] = [east[last], north[last]];
    else {
      const [from, to] = [-1e-4, 1e-4].map((step) =>
        forward(Math.max(-90, Math.min(90, latitude[row] + step)), longitude[row]),
      );
      const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
      [east[row], north[row], last] = [(to[0] - from[0]) / length, (to[1] - from[1]) / length, row];
    }
  }
  return { east, north };
}

/** Radians clockwise from the map's north to true north. */
export function turnsOnMap(crs: Crs, positions: Positions): Float64Array {
  const { east, north } = northOnMap(crs, positions);
  return east.map((toEast, k) => Math.atan2(toEast, north[k]));
}

/** Turns (X, Y) to (the map's north, the map's east) or, with `sign` −1, back. */
export function turnToMap(
  x: Float64Array,
  y: Float64Array,
  trueNorth: MapPoints,
  sign: 1 | -1 = 1,
): [Float64Array, Float64Array] {
  return [
    x.map((value, k) => value * trueNorth.north[k] - sign * y[k] * trueNorth.east[k]),
    x.map((value, k) => sign * value * trueNorth.east[k] + y[k] * trueNorth.north[k]),
  ];
}

/** The centres of a grid's cells at one height, or each at its own, with the reference field there. */
export function placesOfCells(
  frame: GridFrame,
  { crs, reference }: MapLayout,
  height: number | Float64Array,
  cells?: Int32Array,
): Positions & { altitude: Float64Array; reference: VectorColumns | undefined } {
  const { east, north } = cellCentres(frame);
  const positions = unprojectAll(
    projectionOf(crs),
    cells ? { east: take(east, cells), north: take(north, cells) } : { east, north },
  );
  const altitude = typeof height === "number" ? new Float64Array(positions.latitude.length).fill(height) : height;
  return {
    ...positions,
    altitude,
    reference: reference && referenceAtEpoch({ ...positions, altitude }, reference),
  };
}

/** 1 for each cell of the frame that is near an average that is gridded, and has a value in `values`. */
export function cellsNearLines(
  { frame, points, ungridded, sets }: MapLayout,
  values: Float64Array = points.east,
): Uint8Array {
  const gridded = ungridded.length > 0 ? blankRows(values, ungridded) : values;
  if (sets.length === 1) return cellsNearData(present(frame), points, gridded, sets[0].reach);
  return sets
    .map(({ flights, reach }) => {
      const own = missingColumn(gridded.length);
      for (const { first, end } of flights) own.set(gridded.subarray(first, end), first);
      return cellsNearData(present(frame), points, own, reach);
    })
    .reduce((near, own) => near.map((isNear, cell) => isNear | own[cell]));
}
