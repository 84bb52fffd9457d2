import { cosDegrees, sinDegrees, wrap360 } from "../angles.js";
import { columnOf } from "../columns.js";
import { type Crs, resolveAnyCrs } from "../crs/resolve.js";
import type { Positions } from "../earth.js";
import { type MapPoints, projectAll, projectionOf } from "../projection.js";
import type { Grid } from "../records.js";
import { type Georeference, georeferenceOf, type Raster } from "./raster.js";

/** A grid from a file, whose place on the Earth is known. Plain data. */
export interface PlacedGrid extends Pick<Raster, "columns" | "rows" | "values" | "placement" | "system"> {
  readonly crs: Crs;
}

/** Latitudes and longitudes with no datum are taken to be on WGS 84. */
export function crsOfGrid({ system }: Pick<Raster, "system">): Crs | undefined {
  return system.crs ?? (system.isGeographic ? resolveAnyCrs("EPSG:4326") : undefined);
}

/** The outer corner of the north-west cell, the cells' size, and their turn; in metres, or in degrees. */
function framing({
  placement,
  system,
}: Pick<Raster, "placement" | "system">): Record<"left" | "top" | "width" | "height" | "cos" | "sin", number> {
  const unit = system.metresPerUnit ?? 1;
  const [width, height] = [placement.cellWidth * unit, placement.cellHeight * unit];
  const [cos, sin] = [cosDegrees(placement.rotation ?? 0), sinDegrees(placement.rotation ?? 0)];
  const inset = placement.isPoint ? 0.5 : 0;
  const left = placement.left * unit - inset * (width * cos + height * sin);
  const top = placement.top * unit - inset * (width * sin - height * cos);
  return { left, top, width, height, cos, sin };
}

/** Places in a grid's system, from their columns and rows. Those count from the centre of the south-west cell. */
export function pointsOfCells(
  grid: Pick<Raster, "rows" | "placement" | "system">,
  columns: readonly number[],
  rows: readonly number[],
): MapPoints {
  const { left, top, width, height, cos, sin } = framing(grid);
  const across = columns.map((column) => (column + 0.5) * width);
  const down = rows.map((row) => (grid.rows - 0.5 - row) * height);
  return {
    east: columnOf(across.length, (k) => left + across[k] * cos + down[k] * sin),
    north: columnOf(across.length, (k) => top + across[k] * sin - down[k] * cos),
  };
}

export function cornersOf(grid: PlacedGrid): MapPoints {
  const [right, top] = [grid.columns - 0.5, grid.rows - 0.5];
  return pointsOfCells(grid, [-0.5, right, -0.5, right], [-0.5, -0.5, top, top]);
}

/** Some places as columns and rows of a grid. */
export function cellsAt(grid: PlacedGrid, places: Positions): [Float64Array, Float64Array] {
  const { left, top, width, height, cos, sin } = framing(grid);
  const { east, north } = projectAll(projectionOf(grid.crs), places);
  const fromLeft = east.map((own) => (grid.system.isGeographic ? wrap360(own - left) : own - left));
  return [
    fromLeft.map((toEast, k) => (toEast * cos + (north[k] - top) * sin) / width - 0.5),
    fromLeft.map((toEast, k) => grid.rows - 0.5 - (toEast * sin - (north[k] - top) * cos) / height),
  ];
}

/** The grid's values at some places: bilinear between the cells' centres, and level from the outermost to the rim. */
export function valuesAt(grid: PlacedGrid, places: Positions): Float64Array {
  const { columns, rows, values } = grid;
  const [across, up] = cellsAt(grid, places);
  return across.map((column, k) => {
    const row = up[k];
    if (!(column >= -0.5 && row >= -0.5 && column <= columns - 0.5 && row <= rows - 0.5)) return Number.NaN;
    const x = Math.max(0, Math.min(columns - 1, column));
    const y = Math.max(0, Math.min(rows - 1, row));
    const along = (j: number): number =>
      (1 - (x % 1)) * values[j * columns + Math.floor(x)] + (x % 1) * values[j * columns + Math.ceil(x)];
    return (1 - (y % 1)) * along(Math.floor(y)) + (y % 1) * along(Math.ceil(y));
  });
}

/** One of vecmag's own grids, as a file would give it. */
export function placedOn(grid: Grid, crs: Crs): PlacedGrid & { readonly placement: Georeference } {
  const { columns, rows, values } = grid;
  return {
    columns,
    rows,
    values,
    placement: georeferenceOf(grid, crs),
    system: { crs, metresPerUnit: crs.metresPerUnit },
    crs,
  };
}

/** A system in the unit that a grid's coordinates have. In a unit that is not its own, it has no EPSG code. */
export function crsInUnit(crs: Crs, metresPerUnit: number): Crs {
  const isOwnUnit = Math.abs(metresPerUnit / crs.metresPerUnit - 1) < 1e-4;
  return isOwnUnit ? crs : { ...crs, epsg: undefined, metresPerUnit };
}
