import { extent, hasValues, rowsWhere, spreadRows, take, takeColumns } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import {
  type Averages,
  type Element,
  type ElementColumns,
  elementsIn,
  type Grid,
  type GridFrame,
  mapElements,
} from "../../data/records.js";
import { rms } from "../numerics/statistics.js";
import { deriveHorizontal } from "../residuals.js";
import { sampleGrid } from "./cells.js";
import { cellsNearLines, type MapLayout, northOnMap, placesOfCells, turnToMap } from "./layout.js";
import { minimumCurvature } from "./minimum-curvature.js";
import type { MapSettings } from "./settings.js";
import { linesToLeaveOut, numberLines } from "./survey-geometry.js";

/** The residual grids by minimum curvature, and what both methods share: the lines that are left out to score them. */

export interface GridInput {
  readonly averages: Pick<Averages, "latitude" | "longitude" | "altitude" | "reference" | "residuals">;
  readonly layout: MapLayout;
  readonly settings: MapSettings;
}

/** 1 for the rows of the lines that are left out as a test. */
export function testRows({ points, geometry }: Pick<MapLayout, "points" | "geometry">): Uint8Array {
  const { numbers, count } = numberLines(points, geometry);
  const chosen = linesToLeaveOut(count);
  const marked = new Uint8Array(numbers.length);
  for (const { first, end } of geometry.runs) if (chosen.has(numbers[first])) marked.fill(1, first, end);
  return marked;
}

export function countTestLines({ points, geometry }: MapLayout): number {
  return linesToLeaveOut(numberLines(points, geometry).count).size;
}

export function withoutRows(column: Float64Array, marked: Uint8Array): Float64Array {
  const kept = column.slice();
  for (let row = 0; row < kept.length; row++) if (marked[row]) kept[row] = Number.NaN;
  return kept;
}

/** A column for some cells, spread over a whole grid. */
export function toGrid(column: Float64Array, cells: Int32Array, frame: GridFrame): Grid {
  const values = new Float32Array(frame.columns * frame.rows).fill(Number.NaN);
  for (let k = 0; k < cells.length; k++) values[cells[k]] = column[k];
  return { ...frame, values };
}

export function toGrids(columns: ElementColumns, cells: Int32Array, frame: GridFrame): ByElement<Grid> {
  return mapElements(columns, (column) => toGrid(column, cells, frame));
}

/** The cells that are not blank in every one of some grids. */
export function cellsWithValues(grids: readonly Grid[]): Int32Array {
  return rowsWhere(grids[0].values.length, (cell) => grids.some(({ values }) => !Number.isNaN(values[cell])));
}

/** Degrees of longitude in a survey beyond which north turns enough for X and Y to be gridded as one vector. */
const WIDE = 5;

function isWide(longitude: Float64Array): boolean {
  const [west, east] = extent(longitude);
  return east - west > WIDE;
}

/** Surfaces for one element, or for X and Y together. If `turned`, those are along the map's north and east. */
function surfaces(
  { averages, layout, settings }: GridInput,
  columns: readonly Float64Array[],
): { grids: Grid[]; turned: boolean } {
  const turned = columns.length === 2 && isWide(averages.longitude);
  const values = turned ? turnToMap(columns[0], columns[1], northOnMap(layout.crs, averages)) : columns;
  return {
    grids: values.map((column) => minimumCurvature(layout.points, column, present(layout.frame), settings)),
    turned,
  };
}

/** Grids one element, or X and Y with the D and H that follow from them. */
export function curvatureGrids(input: GridInput, elements: readonly Element[]): ByElement<Grid> {
  const { layout } = input;
  const frame = present(layout.frame);
  const columns = elements.map((element) => present(input.averages.residuals[element]));
  const { grids, turned } = surfaces(input, columns);
  const near = cellsNearLines(layout, columns[0]);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  const values = grids.map((grid) => take(grid.values, cells));
  if (elements.length === 1) return toGrids({ [elements[0]]: values[0] }, cells, frame);
  const places = placesOfCells(frame, layout, layout.height, cells);
  const [x, y] = turned ? turnToMap(values[0], values[1], northOnMap(layout.crs, places), -1) : values;
  return toGrids(deriveHorizontal({ x, y }, places.reference), cells, frame);
}

/** The rms of predictions minus the averages at some rows, with D and H where they follow from X and Y. */
export function errorsAt({ averages }: GridInput, rows: Int32Array, predicted: ElementColumns): ByElement<number> {
  const all = deriveHorizontal(predicted, averages.reference && takeColumns(averages.reference, rows));
  const measured = elementsIn(all).filter((element) => averages.residuals[element]);
  return Object.fromEntries(
    measured.map((element) => [
      element,
      rms(take(present(averages.residuals[element]), rows).map((value, k) => present(all[element])[k] - value)),
    ]),
  );
}

/** The same rows score both methods. */
export function scoredRows(marked: Uint8Array): Int32Array {
  const rows = rowsWhere(marked.length, (row) => marked[row] === 1);
  return spreadRows(rows.length, 20_000).map((k) => rows[k]);
}

export function curvatureLeftOut(input: GridInput, elements: readonly Element[]): ByElement<number> {
  const { averages, layout } = input;
  const marked = testRows(layout);
  const columns = elements.map((element) => withoutRows(present(averages.residuals[element]), marked));
  if (!columns.every(hasValues)) return {};
  const { grids, turned } = surfaces(input, columns);
  const rows = scoredRows(marked);
  const values = grids.map((grid) =>
    Float64Array.from(rows, (row) => sampleGrid(grid, layout.points.east[row], layout.points.north[row])),
  );
  const positions = { latitude: take(averages.latitude, rows), longitude: take(averages.longitude, rows) };
  const predicted = turned ? turnToMap(values[0], values[1], northOnMap(layout.crs, positions), -1) : values;
  return errorsAt(input, rows, Object.fromEntries(elements.map((element, k) => [element, predicted[k]])));
}
