import type { Crs } from "../../data/crs/resolve.js";
import { wktOf } from "../../data/crs/to-wkt.js";
import { InputError } from "../../data/errors.js";
import { crsInUnit, crsOfGrid, pointsOfCells } from "../../data/grids/placed.js";
import type { StatedSystem } from "../../data/grids/raster.js";
import { NO_DATA, type TiffImage } from "../geotiff.js";
import { markup } from "../markup.js";

/** What the writers of grids share. */

export interface GridFile extends TiffImage {
  readonly system: StatedSystem;
}

/** The system, in the unit that the grid's coordinates have. */
export function crsOfFile(grid: GridFile): Crs | undefined {
  const crs = crsOfGrid(grid);
  return crs && crsInUnit(crs, grid.system.metresPerUnit ?? crs.metresPerUnit);
}

/** A place in the grid's own coordinates, from its column and row. Those count from the centre of the south-west cell. */
export function coordinatesOf({ rows, georeference }: GridFile, column: number, row: number): [number, number] {
  const { east, north } = pointsOfCells({ rows, placement: georeference, system: {} }, [column], [row]);
  return [east[0], north[0]];
}

export function refuseRotated({ georeference }: GridFile, format: string): void {
  if (georeference.rotation)
    throw new InputError(`the grid is rotated, which ${format} cannot hold. Write a .tif or a .grd.`);
}

/** Little-endian Float32, row by row from the south or from the north. */
export function floatBytes(
  { values, columns, rows }: GridFile,
  from: "south" | "north",
  blank: number = NO_DATA,
): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (let j = 0, filled = 0; j < rows; j++) {
    const first = (from === "south" ? j : rows - 1 - j) * columns;
    for (let at = first; at < first + columns; at++)
      filled = bytes.writeFloatLE(Number.isFinite(values[at]) ? values[at] : blank, filled);
  }
  return bytes;
}

/** One line that says what a grid is, for formats that hold no more. */
export function titleOf({ description, metadata = {} }: GridFile): string {
  return `${metadata.SURVEY ? `${metadata.SURVEY}: ` : ""}${description}${metadata.SIMULATED ? " (simulated data)" : ""}`;
}

/** GDAL's NAME.aux.xml, for a system that a format can name only by a code that it lacks. */
export function auxiliaryXml(crs: Crs): string {
  return markup`<PAMDataset><SRS>${wktOf(crs)}</SRS></PAMDataset>\n`.text;
}
