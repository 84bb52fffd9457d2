import { existsSync } from "node:fs";
import { InputError, messageOf, placed, plural } from "../errors.js";
import { readBytes, readText, toUtf8 } from "../files.js";
import { refuseForeign } from "../formats/foreign.js";
import { isDummy } from "../table/named-columns.js";
import { isErMapper, readErMapper } from "./er-mapper.js";
import { type GeoKeys, geoKeysOf, plainKeys } from "./geokeys.js";
import { isGeosoftGrid, readGeosoftGrid } from "./geosoft-grd.js";
import { isTiff, readGeoTiff } from "./geotiff.js";
import { type GroundScale, groundScale } from "./ground-scale.js";
import { isClassicNetcdf, readNetcdf } from "./netcdf.js";
import type { Georeference, Raster, StatedSystem } from "./raster.js";
import { systemOfWkt } from "./stated-system.js";
import { isSurferGrid, readSurferGrid } from "./surfer.js";

export interface ReadGrid extends GroundScale, Pick<Raster, "columns" | "rows" | "values" | "unit" | "system"> {
  readonly georeference: Georeference;
  readonly metadata: Readonly<Record<string, string>>;
}

type Reader = (bytes: Buffer, file: string) => Raster | Promise<Raster>;

const FORMATS: readonly (readonly [string, (bytes: Buffer) => boolean, Reader])[] = [
  ["GeoTIFF", isTiff, readGeoTiff],
  ["Surfer grid", isSurferGrid, readSurferGrid],
  ["ER Mapper grid", isErMapper, readErMapper],
  ["netCDF grid", isClassicNetcdf, readNetcdf],
  ["Geosoft grid", isGeosoftGrid, readGeosoftGrid],
];

/** An editor may have saved a grid or a header that is text as UTF-16, or with a byte-order mark. */
function plainBytes(file: string): Buffer {
  const bytes = readBytes(file);
  const isText = /^(DSAA|\s*DatasetHeader)/i.test(toUtf8(bytes.subarray(0, 200), file).toString());
  return isText ? toUtf8(bytes, file) : bytes;
}

async function readRaster(file: string): Promise<Raster> {
  const bytes = plainBytes(file);
  const [name, , read] = FORMATS.find(([, isOwn]) => isOwn(bytes)) ?? [];
  if (!read && existsSync(`${file}.ers`)) return readRaster(`${file}.ers`);
  if (!read) {
    refuseForeign(bytes, file);
    throw new InputError(
      "this is not a GeoTIFF, nor a Geosoft, ER Mapper, Surfer or classic netCDF grid. gdal_translate converts most others.",
    );
  }
  try {
    return await read(bytes, file);
  } catch (error) {
    throw error instanceof InputError
      ? error
      : new InputError(`this is not a ${name} that vecmag can read (${messageOf(error)}).`);
  }
}

/** The system in NAME.prj, or in GDAL's NAME.EXT.aux.xml. */
function systemBeside(file: string): StatedSystem {
  const [beside] = [file.replace(/\.[^./\\]*$|$/, ".prj"), `${file}.aux.xml`].filter((name) => existsSync(name));
  const wkt = beside && /(?:PROJ|GEOG|COMPD_)(?:CS|CRS)\[[^<]*/.exec(readText(beside))?.[0];
  return wkt ? systemOfWkt(wkt.replaceAll("&quot;", '"')) : {};
}

/** Blanks the usual missing-value numbers, in place, except where the field merely passes through one. */
function blankDummies({ values, columns }: Raster): number {
  const isMark = (value: number): boolean => isDummy(value) || value === -32_767 || value === -32_768;
  const passesThrough = (at: number): boolean =>
    [at - 1, at + 1, at - columns, at + columns].some(
      (near) => values[near] !== values[at] && Math.abs(values[near] / values[at] - 1) < 0.01,
    );
  const cells: number[] = [];
  for (let at = 0; at < values.length; at++)
    if (Math.abs(values[at]) >= 9999 && isMark(values[at]) && !passesThrough(at)) cells.push(at);
  const unstated = cells.filter((at) => Math.abs(values[at]) < 1e30).length;
  for (const at of cells) values[at] = Number.NaN;
  return unstated;
}

function keysFor({ crs, isGeographic, metresPerUnit }: StatedSystem): GeoKeys {
  try {
    if (crs && Math.abs((metresPerUnit ?? 1) / crs.metresPerUnit - 1) < 1e-4) return geoKeysOf(crs);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return plainKeys(isGeographic ? "degrees" : metresPerUnit);
}

/** Reads a grid of any format that vecmag knows, which it tells by its content. */
export async function readGrid(file: string): Promise<ReadGrid> {
  try {
    const own = await readRaster(file);
    const isStated = own.system.crs || own.system.isGeographic || own.system.metresPerUnit;
    const raster = isStated ? own : { ...own, system: systemBeside(file) };
    const { placement, columns, rows, values, unit, metadata = {} } = raster;
    if (
      !(
        placement.cellWidth > 0 &&
        placement.cellHeight > 0 &&
        Number.isFinite(
          placement.left + placement.top + placement.cellWidth + placement.cellHeight + (placement.rotation ?? 0),
        )
      )
    )
      throw new InputError("its cells have no size or no place, so it is damaged.");
    const dummies = blankDummies(raster);
    const scale = groundScale(raster);
    const warnings = [
      ...scale.warnings,
      ...(dummies > 0
        ? [`${plural(dummies, "cell")} with a missing-value number, such as -99999, are taken as blank.`]
        : []),
      ...(placement.rotation
        ? [
            `The grid is turned by ${Number(placement.rotation.toFixed(2))}°, and its own axes stand for east and north.`,
          ]
        : []),
    ];
    const keys = (isStated && raster.keys) || keysFor(raster.system);
    return {
      columns,
      rows,
      values,
      unit,
      system: raster.system,
      metadata,
      ...scale,
      warnings,
      georeference: { ...keys, ...placement },
    };
  } catch (error) {
    throw placed(error, { file });
  }
}
