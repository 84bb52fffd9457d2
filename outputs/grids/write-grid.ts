import { extname } from "node:path";
import { writeWhole } from "../byte-writer.js";
import { encodeGeoTiff } from "../geotiff.js";
import { writeErMapper } from "./er-mapper.js";
import { writeGeosoftGrid } from "./geosoft.js";
import type { GridFile } from "./grid-file.js";
import { writeNetcdf } from "./netcdf.js";

const WRITERS: ReadonlyMap<string, (file: string, grid: GridFile) => void | Promise<void>> = new Map([
  [".nc", writeNetcdf],
  [".ers", writeErMapper],
  [".grd", writeGeosoftGrid],
]);

export const isGeoTiffName = (file: string): boolean => !WRITERS.has(extname(file).toLowerCase());

/** Writes a grid in the format that the file's extension names, and else as a GeoTIFF. */
export async function writeGrid(file: string, grid: GridFile): Promise<void> {
  const writer = WRITERS.get(extname(file).toLowerCase());
  if (writer) await writer(file, grid);
  else writeWhole(file, encodeGeoTiff(grid));
}
