import { InputError } from "../errors.js";

/** Files that vecmag does not read, named for what they are. */

const EXPORT = "Export it as CSV";
const UNPACK = "Unpack it first; gzip and zip are read";

/** What each kind begins with, its name, and the way out. */
// biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are the bytes of binary files
const SIGNATURES: readonly (readonly [RegExp, string, string])[] = [
  [
    /^\s*99 +0 +0\s+3 |^\s*[03] +[\d. -]+ \d\d:\d\d:\d\d\.\d\d \d\d\/\d\d\/\d\d +\d+\s/,
    "a Geometrics G-858 dump",
    "Export it from MagMap, whose .dat is read",
  ],
  [/^!CBD/, "a Geosoft database", "Export it as Geosoft XYZ"],
  [/^\x89HDF/, "HDF5 or netCDF-4", "vecmag grid reads netCDF grids; export a table as CSV"],
  [/^CDF[\x01\x02\x05]/, "netCDF", "vecmag grid reads its grids; export a table as CSV"],
  [/^\xcd[\xf2\xf3]/, "a CDF file, as of ImagCDF", "Convert it to IAGA-2002"],
  [/^(II[*+]\0|MM\0[*+])/, "a TIFF image", "vecmag grid reads grids; here a table is needed"],
  [/^\xd0\xcf\x11\xe0/, "an old Excel or Office file", "Save it as .xlsx or CSV"],
  [/^SQLite format 3/, "an SQLite database or a GeoPackage", EXPORT],
  [/^\0\0\x27\x0a/, "a shapefile", "Convert it to GeoJSON, as with ogr2ogr"],
  [/^MATLAB \d/, "a MATLAB file", EXPORT],
  [/^%PDF-/, "a PDF document", "Give the data themselves"],
  [/^\xb5b/, "a u-blox receiver's binary log", "Process it with RTKLIB, whose .pos is read"],
  [/^.{60}RINEX VERSION/, "RINEX observations", "Process them with RTKLIB, whose .pos is read"],
  [/^FMT, ?128,/, "an ArduPilot log as text", "Give the .bin that it was made from"],
  [
    /^[A-Z0-9]{3} [A-Z]{3}\d{4} \d{3} \d\d [A-Z]{4} [RADQ] /,
    "INTERMAGNET's IMF format",
    "Fetch the same days as IAGA-2002, or convert it to that, as with MagPy",
  ],
  [
    /^#\s*MagPy Absolutes|^Miren:/m,
    "a MagPy DI sheet",
    "Give its results as a table of time, d, i and f, or its readings as the USGS's JSON",
  ],
  [/^\s*(<\?xml[^>]*>\s*)?<(gpx|kml)\b/, "GPX or KML", "Convert it to GeoJSON points, as with ogr2ogr"],
  [
    /^(7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|[\s\S]{257}ustar)/,
    "a 7z, RAR, bzip2, xz, Zstandard or tar archive",
    UNPACK,
  ],
];
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: the end of the table

export function refuseForeign(bytes: Buffer, file: string): void {
  const top = bytes.toString("latin1", 0, 400);
  const found = SIGNATURES.find(([pattern]) => pattern.test(top));
  if (found) throw new InputError(`this is ${found[1]}, which vecmag does not read here. ${found[2]}.`, { file });
}
