import { type Crs, isGeographic } from "../../data/crs/resolve.js";
import { InputError } from "../../data/errors.js";
import { groundScale } from "../../data/grids/ground-scale.js";
import { type PlacedGrid, pointsOfCells, valuesAt } from "../../data/grids/placed.js";
import { projectAll, projectionOf, suitableCrs, unprojectAll } from "../../data/projection.js";
import type { Grid } from "../../data/records.js";
import { cellCentres } from "./cells.js";
import { boxAround } from "./outline.js";

/** The most cells along a side of a grid that is resampled for a map. */
const MOST_CELLS = 2500;
/** Points along each side, by which a grid's outline is found in another system. */
const RIM = 16;

/** A grid from a file as a map needs it: in a projection, with square cells and north up. One that is not so is resampled. */
export function onSquareCells(given: PlacedGrid): { grid: Grid; crs: Crs } {
  const { columns, rows, values, placement, system } = given;
  if (Math.min(columns, rows) < 2 || values.every(Number.isNaN))
    throw new InputError("the grid has too few values for a map.");
  const isSquare = Math.abs(placement.cellWidth / placement.cellHeight - 1) < 1e-6 && !placement.rotation;
  if (isSquare && !isGeographic(given.crs)) {
    const { east, north } = pointsOfCells(given, [0], [0]);
    return {
      grid: {
        columns,
        rows,
        values,
        west: east[0],
        south: north[0],
        cell: placement.cellWidth * (system.metresPerUnit ?? 1),
      },
      crs: given.crs,
    };
  }
  const shares = Array.from({ length: (RIM + 1) ** 2 }, (_, k) => [
    (k % (RIM + 1)) / RIM,
    Math.floor(k / (RIM + 1)) / RIM,
  ]);
  const lattice = pointsOfCells(
    given,
    shares.map(([across]) => across * (columns - 1)),
    shares.map(([, up]) => up * (rows - 1)),
  );
  const positions = unprojectAll(projectionOf(given.crs), lattice);
  const crs = isGeographic(given.crs) ? suitableCrs(positions) : given.crs;
  const { west, east, south, north } = boxAround([projectAll(projectionOf(crs), positions)]);
  const { cellWidth, cellHeight } = groundScale(given);
  const cell = Math.max(Math.min(cellWidth, cellHeight), Math.max(east - west, north - south) / MOST_CELLS);
  const frame = {
    west,
    south,
    cell,
    columns: Math.ceil((east - west) / cell) + 1,
    rows: Math.ceil((north - south) / cell) + 1,
  };
  return {
    grid: { ...frame, values: new Float32Array(valuesAt(given, unprojectAll(projectionOf(crs), cellCentres(frame)))) },
    crs,
  };
}
