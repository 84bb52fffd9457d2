import { dirname, join } from "node:path";
import { InputError, quote } from "../errors.js";
import { readBytes } from "../files.js";
import { parseDegrees } from "../table/degrees.js";
import { findUnit } from "../units.js";
import { binaryNumbers, fillGrid, type NumberKind, type Raster, type StatedSystem } from "./raster.js";
import { knownCrs } from "./stated-system.js";

/** ER Mapper's raster: a header NAME.ers, and the values, north row first, in NAME. */

export function isErMapper(bytes: Buffer): boolean {
  return /^\s*DatasetHeader\s+Begin/i.test(bytes.toString("latin1", 0, 200));
}

type Entry = (name: string) => string | undefined;

/** For each datum, what is added to a zone's number to give the EPSG code of its UTM or its Australian grid. */
const ZONE_CODES: Readonly<Record<string, number>> = {
  "WGS84 NUTM": 32_600,
  "WGS84 SUTM": 32_700,
  "NAD83 NUTM": 26_900,
  "NAD27 NUTM": 26_700,
  "ED50 NUTM": 23_000,
  "GDA94 MGA": 28_300,
  "GDA94 SUTM": 28_300,
  "GDA2020 MGA": 7800,
  "AGD66 TMAMG": 20_200,
  "AGD84 TMAMG": 20_300,
};

function systemIn(entry: Entry): StatedSystem {
  const [datum = "", projection = "", unit] = ["Datum", "Projection", "Units"].map((name) =>
    entry(name)?.toUpperCase(),
  );
  const [, family, zone] = /^([A-Z]+)(\d\d?)$/.exec(projection) ?? [];
  const crs = knownCrs(
    /^EPSG:\d+$/.test(projection) ? projection : `EPSG:${ZONE_CODES[`${datum} ${family}`] + Number(zone)}`,
  );
  if (projection === "GEODETIC" || entry("CoordinateType") === "LATLONG" || crs?.method === "longlat")
    return { isGeographic: true };
  if (projection === "RAW" && unit === undefined) return {};
  const stated = /SURVEY F/.test(unit ?? "") ? "us-ft" : /F(EE|OO)T/.test(unit ?? "") ? "ft" : unit;
  const metresPerUnit = stated === undefined || stated === "NATURAL" ? crs?.metresPerUnit : findUnit("length", stated);
  if (metresPerUnit === undefined && unit && unit !== "NATURAL")
    throw new InputError(`its unit, ${quote(unit)}, is not known.`);
  return { crs, metresPerUnit };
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
  const blank = Math.fround(number("NullCellValue") ?? Number.NaN);
  const values = fillGrid(columns, rows, (i, j) => {
    const value = numberAt((rows - 1 - j) * columns + i);
    return Math.fround(value) === blank ? Number.NaN : value;
  });
  if (number("Rotation")) throw new InputError("the grid is rotated. Resample it with north up first.");
  const [cellWidth = 1, cellHeight = 1] = [number("Xdimension"), number("Ydimension")];
  const left = (number("Eastings", "Longitude", "MetersX") ?? 0) - cellWidth * (number("RegistrationCellX") ?? 0);
  const top = (number("Northings", "Latitude", "MetersY") ?? 0) + cellHeight * (number("RegistrationCellY") ?? 0);
  return {
    columns,
    rows,
    values,
    placement: { left, top, cellWidth, cellHeight },
    system: systemIn(entryIn(space)),
    unit: entryIn(raster)("Units"),
  };
}
