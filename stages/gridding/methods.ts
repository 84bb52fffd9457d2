import {
  concatenate,
  extent,
  hasValues,
  knownOr,
  mapColumns,
  missingColumn,
  rowsWhere,
  spreadRows,
  take,
} from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { ByElement, VectorColumns } from "../../data/records.js";
import {
  type Averages,
  type Element,
  type ElementColumns,
  elementsIn,
  type Grid,
  type GridFrame,
} from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { deriveHorizontal } from "../averaging/residuals.js";
import { rms } from "../numerics/statistics.js";
import type { Sharing } from "../sharing.js";
import { cellsNearData, sampleGrid } from "./cells.js";
import type { MapSettings } from "./layout.js";
import { cellsNearLines, type MapLayout, northOnMap, placesOfCells, turnToMap } from "./layout.js";
import { minimumCurvature } from "./minimum-curvature.js";
import type { SourceLayers } from "./potential/patch.js";
import { chooseLayers, type PotentialData, predictPotential } from "./potential/potential.js";
import { LINEAR_ELEMENTS } from "./potential/sites.js";
import { linesToLeaveOut, numberLines } from "./survey-geometry.js";

/** The residual grids by either method, and each method's error on lines left out. */

export interface GridInput {
  readonly averages: Pick<Averages, "latitude" | "longitude" | "altitude" | "reference" | "residuals">;
  /** The standard errors of some of the averages. */
  readonly errors: ElementColumns;
  readonly layout: MapLayout;
  readonly settings: MapSettings;
}

/** 1 for the rows of the lines that are left out as a test. */
export function testRows({ points, geometry }: MapLayout): Uint8Array {
  const { numbers, count } = numberLines(points, geometry);
  const chosen = linesToLeaveOut(count, 0);
  const marked = new Uint8Array(numbers.length);
  for (const { first, end } of geometry.runs) if (chosen.has(numbers[first])) marked.fill(1, first, end);
  return marked;
}

export function countTestLines({ points, geometry }: MapLayout): number {
  return linesToLeaveOut(numberLines(points, geometry).count, 0).size;
}

function withoutRows(column: Float64Array, marked: Uint8Array): Float64Array {
  const kept = column.slice();
  for (let row = 0; row < kept.length; row++) if (marked[row]) kept[row] = Number.NaN;
  return kept;
}

/** Columns for some cells, spread over a whole grid. */
export function toGrids(columns: ElementColumns, cells: Int32Array, frame: GridFrame): ByElement<Grid> {
  const entries = elementsIn(columns).map((element) => {
    const column = present(columns[element]);
    const values = new Float32Array(frame.columns * frame.rows).fill(Number.NaN);
    for (let k = 0; k < cells.length; k++) values[cells[k]] = column[k];
    return [element, { ...frame, values }];
  });
  return Object.fromEntries(entries);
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
  const near = cellsNearData(frame, layout.points, columns[0], layout.reach);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  const values = grids.map((grid) => take(grid.values, cells));
  if (elements.length === 1) return toGrids({ [elements[0]]: values[0] }, cells, frame);
  const places = placesOfCells(frame, layout, layout.height, cells);
  const [x, y] = turned ? turnToMap(values[0], values[1], northOnMap(layout.crs, places), -1) : values;
  return toGrids(deriveHorizontal({ x, y }, places.reference), cells, frame);
}

/** The rms of predictions minus the averages at some rows, with D and H where they follow from X and Y. */
function errorsAt({ averages }: GridInput, rows: Int32Array, predicted: ElementColumns): ByElement<number> {
  const all = deriveHorizontal(
    predicted,
    averages.reference && mapColumns(averages.reference, (column) => take(column, rows)),
  );
  const measured = elementsIn(all).filter((element) => averages.residuals[element]);
  return Object.fromEntries(
    measured.map((element) => [
      element,
      rms(take(present(averages.residuals[element]), rows).map((value, k) => present(all[element])[k] - value)),
    ]),
  );
}

/** The same rows score both methods. */
function scoredRows(marked: Uint8Array): Int32Array {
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

function potentialData({ averages, layout: { geometry, points } }: GridInput): PotentialData {
  if (!LINEAR_ELEMENTS.some((element) => averages.residuals[element]))
    throw new InputError('the method "potential" needs X, Y, Z or F.');
  const { numbers, count } = numberLines(points, geometry);
  const line = missingColumn(numbers.length);
  for (const [k, { first, end }] of geometry.runs.entries())
    line.fill(Number.isNaN(numbers[first]) ? count + k : numbers[first], first, end);
  const altitude = hasValues(averages.altitude) ? averages.altitude : new Float64Array(numbers.length);
  return { ...averages, altitude, line, spacing: geometry.spacing };
}

/** The layers are chosen on other lines than those that test the result. */
function layersFor({ settings, layout }: GridInput, data: PotentialData, threads: Sharing): Promise<SourceLayers> {
  const { depth, damping } = settings;
  const leftOut = linesToLeaveOut(numberLines(layout.points, layout.geometry).count, 1);
  return chooseLayers(data, leftOut, { depth, damping }, threads);
}

export const NO_DIRECTION: string =
  "With no date, the main field's direction is not known, so only the elements that were measured are gridded. Set reference.epoch to get the others.";

export async function potentialGrids(
  input: GridInput,
  threads: Sharing,
): Promise<{
  grids: ByElement<Grid>;
  layers: SourceLayers;
  height: number;
  /** The rms by which the fit misses the averages, nT. */
  misfits: ByElement<number>;
  warnings: string[];
}> {
  const { layout, averages } = input;
  const frame = present(layout.frame);
  const data = potentialData(input);
  // Logs with no altitude are all taken to be at zero.
  const height = input.settings.height ?? knownOr(layout.height, 0);
  const layers = await layersFor(input, data, threads);
  const near = cellsNearLines(layout);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  const places = placesOfCells(frame, layout, height, cells);
  const rows = spreadRows(data.latitude.length, 2000);
  const both = (own: Float64Array, flown: Float64Array): Float64Array => concatenate([own, take(flown, rows)]);
  const { reference } = data;
  const wantedPlaces = {
    latitude: both(places.latitude, data.latitude),
    longitude: both(places.longitude, data.longitude),
    altitude: both(places.altitude, data.altitude),
    reference:
      reference &&
      mapColumns(present(places.reference), (column, axis) => both(column, reference[axis as keyof VectorColumns])),
  };
  const predicted = await predictPotential(data, layers, wantedPlaces, threads);
  const field = mapColumns(predicted, (column) => column.subarray(0, cells.length));
  const misfits = errorsAt(
    input,
    rows,
    mapColumns(predicted, (column) => column.subarray(cells.length)),
  );
  const warnings: string[] = [];
  const below = field.f.filter(Number.isNaN).length;
  if (below === cells.length)
    throw new InputError(
      `map.height is ${height} m, which is below the equivalent sources. The lines were flown at about ${Math.round(layout.height)} m.`,
    );
  if (below > 0)
    warnings.push(
      `At a height of ${Math.round(height)} m, ${Math.ceil((100 * below) / cells.length)} % of the grid lies below the equivalent sources, and is blank. Raise map.height.`,
    );
  if (!places.reference) warnings.push(NO_DIRECTION);
  const wanted = places.reference
    ? deriveHorizontal(field, places.reference)
    : Object.fromEntries(Object.entries(field).filter(([element]) => element in averages.residuals));
  return { grids: toGrids(wanted, cells, frame), layers, height, misfits, warnings };
}

export async function potentialLeftOut(input: GridInput, threads: Sharing): Promise<ByElement<number>> {
  const data = potentialData(input);
  const marked = testRows(input.layout);
  const rows = scoredRows(marked);
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const places = {
    latitude: pick(data.latitude),
    longitude: pick(data.longitude),
    altitude: pick(data.altitude),
    reference: data.reference && mapColumns(data.reference, pick),
  };
  const rest = { ...data, residuals: mapColumns(data.residuals, (column) => withoutRows(column, marked)) };
  const layers = await layersFor(input, rest, threads);
  return errorsAt(input, rows, await predictPotential(rest, layers, places, threads));
}
