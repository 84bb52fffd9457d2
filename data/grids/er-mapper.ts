import { dirname, join } from "node:path";
import { describedCrs, knownCrs } from "../crs/described.js";
import { datumNamed } from "../crs/epsg.js";
import type { Crs } from "../crs/resolve.js";
import { InputError, quote } from "../errors.js";
import { readBytes } from "../files.js";
import { parseDegrees } from "../table/degrees.js";
import { findUnit } from "../units.js";
import { binaryNumbers, fillGrid, type NumberKind, type Raster, type StatedSystem } from "./raster.js";
import { utmZone } from "./stated-system.js";

/** ER Mapper's raster: a header NAME.ers, and the values, north row first, in NAME. */

export function isErMapper(bytes: Buffer): boolean {
  return /^\s*DatasetHeader\s+Begin/i.test(bytes.toString("latin1", 0, 200));
}

type Entry = (name: string) => string | undefined;

/** ER Mapper's own names for datums that the EPSG calls otherwise. */
const DATUM_NAMES: Readonly<Record<string, string>> = { WGS72DOD: "WGS 72", OSGB36: "OSGB 1936" };

function crsIn(datum: string, projection: string): Crs | undefined {
  if (/^EPSG:\d+$/.test(projection)) return knownCrs(projection);
  const code = Number(/^EPSG:(\d+)$/.exec(datum)?.[1] ?? datumNamed(DATUM_NAMES[datum] ?? datum));
  const [, family, zone] = /^(NUTM|SUTM|MGA|TMAMG)(\d\d?)$/.exec(projection) ?? [];
  if (Number.isNaN(code) || !family) return knownCrs(projection === "GEODETIC" ? `EPSG:${code}` : undefined);
  return describedCrs({ ...utmZone(Number(zone), family !== "NUTM"), datumCode: code });
}

function systemIn(entry: Entry): StatedSystem {
  const [datum = "", projection = "", unit] = ["Datum", "Projection", "Units"].map((name) =>
    entry(name)?.toUpperCase(),
  );
  const crs = crsIn(datum, projection);
  if (projection === "GEODETIC" || crs?.method === "longlat") return { crs, isGeographic: true };
  if (entry("CoordinateType") === "LATLONG") return { crs: crsIn(datum, "GEODETIC"), isGeographic: true };
  if (projection === "RAW" && unit === undefined) return {};
  const stated = /SURVEY F/.test(unit ?? "") ? "us-ft" : /F(EE|OO)T/.test(unit ?? "") ? "ft" : unit;
  const metresPerUnit = stated === undefined || stated === "NATURAL" ? crs?.metresPerUnit : findUnit("length", stated);
  if (metresPerUnit === undefined && unit && unit !== "NATURAL")
    throw new InputError(`its unit, ${quote(unit)}, is not known.`);
  // Any foot is the system's own foot.
  const isOwn = crs && metresPerUnit && Math.abs(metresPerUnit / crs.metresPerUnit - 1) < 1e-4;
  return { crs, metresPerUnit: isOwn ? crs.metresPerUnit : metresPerUnit };
}

export function readErMapper(header: Buffer, file: string): Raster {
  const text = header.toString("latin1", 0, 1 << 20);
  const entryIn =
    (part: string): Entry =>
    (name) =>
      new RegExp(`^[ \\t]*${name}[ \\t]*=[ \\t]*"?([^"\\r\\n]*)`, "im").exec(part)?.[1].trim();
  const [space, raster = ""] = text.split(/RasterInfo\s+Begin/i);
  const entry = entryIn(text);
  const number = (...names: string[]): number | undefined => {
    const given = names.map(entry).find((value) => value !== undefined);
    return given === undefined ? undefined : (parseDegrees(given, "longitude") ?? Number.NaN);
  };
  if ((number("NrOfBands") ?? 1) !== 1)
    throw new InputError(`it has ${number("NrOfBands")} bands. A grid of values has one.`);
  if (!/^ERStorage$/i.test(entry("DataSetType") ?? "ERStorage"))
    throw new InputError("this header only points to a file of another format. Give that file.");
  const cellType = entry("CellType") ?? "";
  const [, sign, bits, realSize] = /^(?:(Signed|Unsigned)(\d+)BitInteger|IEEE(\d)ByteReal)$/i.exec(cellType) ?? [];
  if (!bits && !realSize) throw new InputError(`${quote(cellType)} is not a type of cell.`);
  const kind: NumberKind = realSize ? "float" : /^u/i.test(sign) ? "uint" : "int";
  const [columns = 0, rows = 0] = [number("NrOfCellsPerLine"), number("NrOfLines")];
  const named = entry("DataFile");
  const bytes = readBytes(named ? join(dirname(file), named) : file.replace(/\.ers$/i, "")).subarray(
    number("HeaderOffset") ?? 0,
  );
  const numberAt = binaryNumbers(
    bytes,
    kind,
    Number(realSize ?? Number(bits) / 8),
    !/^MSB/i.test(entry("ByteOrder") ?? ""),
    columns * rows,
  );
  const values = fillGrid(columns, rows, (i, j) => numberAt((rows - 1 - j) * columns + i));
  if (number("Rotation")) throw new InputError("the grid is rotated. Resample it with north up first.");
  const [cellWidth = 1, cellHeight = 1] = [number("Xdimension"), number("Ydimension")];
  const left = (number("Eastings", "Longitude", "MetersX") ?? 0) - cellWidth * (number("RegistrationCellX") ?? 0);
  const top = (number("Northings", "Latitude", "MetersY") ?? 0) + cellHeight * (number("RegistrationCellY") ?? 0);
  return {
    columns,
    rows,
    values,
    coding: { blank: number("NullCellValue") },
    placement: { left, top, cellWidth, cellHeight },
    system: systemIn(entryIn(space)),
    unit: entryIn(raster)("Units"),
  };
}
