import { existsSync } from "node:fs";
import { remarkOnShift, shiftAt } from "../crs/resolve.js";
import { InputError, messageOf, placed, plural, quote } from "../errors.js";
import { hashFile, type ReadLog, readBytes, toUtf8 } from "../files.js";
import { refuseForeign } from "../formats/foreign.js";
import { isDummy } from "../table/named-columns.js";
import { findUnit } from "../units.js";
import { type Beside, projectionFileOf, readBeside } from "./beside.js";
import { isErMapper, readErMapper } from "./er-mapper.js";
import { type GeoKeys, geoKeysOf, plainKeys } from "./geokeys.js";
import { isGeosoftGrid, readGeosoftGrid } from "./geosoft-grd.js";
import { isTiff, readGeoTiff } from "./geotiff.js";
import { type GroundScale, groundScale } from "./ground-scale.js";
import { isNetcdf, readNetcdf } from "./netcdf.js";
import { crsInUnit, crsOfGrid, type PlacedGrid } from "./placed.js";
import type { Georeference, Placement, Raster, StatedSystem } from "./raster.js";
import { isSurferGrid, readSurferGrid } from "./surfer.js";

export interface ReadGrid
  extends GroundScale,
    Pick<Raster, "columns" | "rows" | "values" | "unit" | "description" | "system"> {
  readonly georeference: Georeference;
  /** Warnings of what a GeoTIFF of it could not hold. */
  readonly lost: readonly string[];
  readonly metadata: Readonly<Record<string, string>>;
}

type Reader = (bytes: Buffer, file: string, beside: Beside) => Raster | Promise<Raster>;

const FORMATS: readonly (readonly [string, (bytes: Buffer) => boolean, Reader])[] = [
  ["GeoTIFF", isTiff, readGeoTiff],
  ["Surfer grid", isSurferGrid, readSurferGrid],
  ["ER Mapper grid", isErMapper, readErMapper],
  ["netCDF grid", isNetcdf, readNetcdf],
  ["Geosoft grid", isGeosoftGrid, readGeosoftGrid],
];

/** An editor may have saved a grid or a header that is text as UTF-16, or with a byte-order mark. */
function plainBytes(file: string): Buffer {
  const bytes = readBytes(file);
  const isText = /^(DSAA|\s*DatasetHeader)/i.test(toUtf8(bytes.subarray(0, 200), file).toString());
  return isText ? toUtf8(bytes, file) : bytes;
}

function requirePlace({ left, top, cellWidth, cellHeight, rotation = 0 }: Placement): void {
  if (!(cellWidth > 0 && cellHeight > 0 && Number.isFinite(left + top + cellWidth + cellHeight + rotation)))
    throw new InputError("its cells have no size or no place, so it is damaged.");
}

async function readRaster(file: string): Promise<Raster> {
  const bytes = plainBytes(file);
  const [name, , read] = FORMATS.find(([, isOwn]) => isOwn(bytes)) ?? [];
  if (!read && existsSync(`${file}.ers`)) return readRaster(`${file}.ers`);
  if (!read) {
    refuseForeign(bytes, file);
    throw new InputError(
      "this is not a GeoTIFF, nor a Geosoft, ER Mapper, Surfer or netCDF grid. gdal_translate converts most others.",
    );
  }
  try {
    const beside = readBeside(file);
    const raster = completed(await read(bytes, file, beside), beside, file);
    requirePlace(raster.placement);
    return raster;
  } catch (error) {
    throw error instanceof InputError
      ? error
      : new InputError(`this is not a ${name} that vecmag can read (${messageOf(error)}).`);
  }
}

const isStated = (system: StatedSystem | undefined): system is StatedSystem =>
  Boolean(system?.crs || system?.isGeographic || system?.metresPerUnit);

/** A file's raster with its values decoded, and with all that the files beside it add. */
function completed(own: Raster, beside: Beside, file: string): Raster {
  const { factor = 1, offset = 0, blank = Number.NaN } = { ...own.coding, ...beside.coding };
  const mark = Math.fround(blank);
  const values = own.values.map((stored) => (stored === mark ? Number.NaN : stored * factor + offset));
  const raster = { ...own, values, unit: beside.unit ?? own.unit };
  if (beside.system?.crs) return { ...raster, system: beside.system, keys: undefined };
  if (own.system.crs) return raster;
  const outside = [beside.system, projectionFileOf(file)].find(isStated);
  const isBetter = outside && (outside.crs || !isStated(own.system));
  return isBetter ? { ...raster, system: outside, keys: undefined } : raster;
}

/** What is doubtful about the way from a grid's datum to WGS 84. */
function doubtDatum({ crs }: StatedSystem, centre: GroundScale["centre"]): string[] {
  const remark =
    crs &&
    centre &&
    !shiftAt(crs, centre.latitude, centre.longitude) &&
    remarkOnShift(crs, centre.latitude, centre.longitude);
  return remark ? [`Its datum is not placed: ${remark.replace(/ A PROJ string.*/, "")}`] : [];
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

function keysFor(
  { crs, isGeographic, metresPerUnit }: StatedSystem,
  { isPoint }: Placement,
): { keys: GeoKeys; lost: string[] } {
  const plain = plainKeys(isGeographic ? "degrees" : metresPerUnit);
  if (!crs) return { keys: plain, lost: [] };
  try {
    return { keys: geoKeysOf(crsInUnit(crs, metresPerUnit ?? 1), isPoint), lost: [] };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      keys: plain,
      lost: ["Its coordinate system cannot be written as GeoTIFF's keys, so the result has none."],
    };
  }
}

/** Reads a grid of any format that vecmag knows, which it tells by its content. */
export async function readGrid(file: string): Promise<ReadGrid> {
  try {
    const raster = await readRaster(file);
    const { placement, columns, rows, values, unit, metadata = {} } = raster;
    const dummies = blankDummies(raster);
    const scale = groundScale(raster);
    const warnings = [
      ...scale.warnings,
      ...doubtDatum(raster.system, scale.centre),
      ...(dummies > 0
        ? [`${plural(dummies, "cell")} with a missing-value number, such as -99999, are taken as blank.`]
        : []),
      ...(placement.rotation
        ? [
            `The grid is turned by ${Number(placement.rotation.toFixed(2))}°, and its own axes stand for east and north.`,
          ]
        : []),
    ];
    const { keys, lost } =
      isStated(raster.system) && raster.keys ? { keys: raster.keys, lost: [] } : keysFor(raster.system, placement);
    return {
      columns,
      rows,
      values,
      unit,
      system: raster.system,
      metadata,
      description: raster.description,
      ...scale,
      warnings,
      lost,
      georeference: { ...keys, ...placement },
    };
  } catch (error) {
    throw placed(error, { file });
  }
}

/** Reads a grid of heights, in metres. Its values lie in memory that all threads share. */
export async function readTerrain(file: string, log: ReadLog): Promise<PlacedGrid> {
  try {
    const raster = await readRaster(file);
    log.inputs.push(hashFile(file));
    const { columns, rows, placement, system, unit = "" } = raster;
    const crs = crsOfGrid(raster);
    if (!crs)
      throw new InputError("the terrain's coordinate system is not known. Give it one, as with gdal_translate -a_srs.");
    const metres = unit === "" ? 1 : findUnit("length", unit);
    if (metres === undefined) throw new InputError(`its values are in ${quote(unit)}, which is no unit of height.`);
    blankDummies(raster);
    const values = new Float32Array(new SharedArrayBuffer(raster.values.byteLength));
    for (let at = 0; at < values.length; at++) values[at] = metres * raster.values[at];
    return { columns, rows, values, placement, system, crs };
  } catch (error) {
    throw placed(error, { file });
  }
}
