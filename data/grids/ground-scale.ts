import { cosDegrees, RADIANS_PER_DEGREE, sinDegrees } from "../angles.js";
import { WGS84_ECCENTRICITY_SQUARED, WGS84_SEMI_MAJOR } from "../earth.js";
import { InputError } from "../errors.js";
import { projectionOf } from "../projection.js";
import type { Raster } from "./raster.js";

/** A grid's cells as they lie on the ground. */

export interface GroundScale {
  /** Metres on the ground at the grid's centre. */
  readonly cellWidth: number;
  readonly cellHeight: number;
  /** The centre, and the bearing there of true north from the grid's north; undefined if the system is not known. */
  readonly centre: { readonly latitude: number; readonly longitude: number; readonly northBearing: number } | undefined;
  readonly warnings: readonly string[];
}

export type Placed = Pick<Raster, "placement" | "columns" | "rows" | "system">;

/** Metres per degree of latitude and of longitude on the ellipsoid. */
function metresPerDegree(latitude: number): [number, number] {
  const w = 1 - WGS84_ECCENTRICITY_SQUARED * sinDegrees(latitude) ** 2;
  const across = (WGS84_SEMI_MAJOR * RADIANS_PER_DEGREE) / Math.sqrt(w);
  return [(across * (1 - WGS84_ECCENTRICITY_SQUARED)) / w, across * cosDegrees(latitude)];
}

function scaleInDegrees(
  { placement: { cellWidth, cellHeight, rotation }, rows }: Placed,
  y: number,
): Omit<GroundScale, "centre"> {
  if (rotation) throw new InputError("the grid is in degrees, and rotated. Project it first.");
  const [north, east] = metresPerDegree(y);
  const stretch =
    cosDegrees(Math.max(0, Math.abs(y) - (rows * cellHeight) / 2)) / cosDegrees(Math.abs(y) + (rows * cellHeight) / 2) -
    1;
  if (!(stretch >= 0 && stretch < 0.25))
    throw new InputError(
      "the grid is in degrees, and its cells differ too much in width from north to south. Project it first.",
    );
  const warnings =
    stretch > 0.02
      ? [
          `The grid is in degrees, and its cells differ in width by ${Math.round(100 * stretch)} %. Project it for exact results.`,
        ]
      : [];
  return {
    cellWidth: cellWidth * east,
    cellHeight: cellHeight * north,
    warnings,
  };
}

/** At a place in the grid, given as shares of its width and its height from the south-west. */
export function groundScale(raster: Placed, [eastward, northward]: readonly number[] = [0.5, 0.5]): GroundScale {
  const { placement, columns, rows, system } = raster;
  const { left, top, cellWidth, cellHeight, rotation = 0 } = placement;
  const [across, down] = [eastward * columns * cellWidth, (1 - northward) * rows * cellHeight];
  const x = left + across * cosDegrees(rotation) + down * sinDegrees(rotation);
  const y = top + across * sinDegrees(rotation) - down * cosDegrees(rotation);
  if (system.isGeographic)
    return {
      ...scaleInDegrees(raster, top - (rows * cellHeight) / 2),
      centre: { latitude: y, longitude: x, northBearing: 0 },
    };
  const { crs, metresPerUnit: unit = 1 } = system;
  const doubt =
    system.metresPerUnit === undefined
      ? "The grid names no coordinate system, so its cells are taken to be in metres."
      : "The grid's projection is not known, so its cells are taken to be true to the ground.";
  const plain = { cellWidth: cellWidth * unit, cellHeight: cellHeight * unit, centre: undefined, warnings: [doubt] };
  if (!crs) return plain;
  const [centre, east, north] = [
    [0, 0],
    [10 * cosDegrees(rotation), 10 * sinDegrees(rotation)],
    [-10 * sinDegrees(rotation), 10 * cosDegrees(rotation)],
  ].map(([dx, dy]) => projectionOf(crs).inverse(x * unit + dx, y * unit + dy));
  const [perLatitude, perLongitude] = metresPerDegree(centre[0]);
  const [alongEast, alongNorth] = [east, north].map(([latitude, longitude]) => [
    (latitude - centre[0]) * perLatitude,
    sinDegrees(longitude - centre[1]) * (perLongitude / RADIANS_PER_DEGREE),
  ]);
  if (!(Math.abs(centre[0]) < 89.9)) return Number.isNaN(centre[0]) ? plain : { ...plain, warnings: [] };
  // A map's metre is not the ground's: on Web Mercator at 60° it is half of one.
  return {
    cellWidth: (plain.cellWidth * Math.hypot(...alongEast)) / 10,
    cellHeight: (plain.cellHeight * Math.hypot(...alongNorth)) / 10,
    centre: {
      latitude: centre[0],
      longitude: centre[1],
      northBearing: -Math.atan2(alongNorth[1], alongNorth[0]) / RADIANS_PER_DEGREE,
    },
    warnings: [],
  };
}
