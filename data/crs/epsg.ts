import { InputError } from "../errors.js";
import { unpackAsset } from "../packages.js";

/** The EPSG dataset, from the tables that scripts/make-crs-tables.py derives from PROJ's database. */

/** A way from a datum to WGS 84 that needs no grid. */
export interface DatumShift {
  readonly name: string;
  /** Metres; NaN if it is not stated. */
  readonly accuracy: number;
  /** West, south, east and north, in degrees. West is the greater across 180°. */
  readonly area: readonly number[];
  /** Three or seven numbers, as in PROJ's +towgs84. With none, latitude and longitude stay as they are. */
  readonly numbers: readonly number[];
}

export interface Datum {
  /** The EPSG code of its latitudes and longitudes. */
  readonly code: number | undefined;
  readonly name: string;
  /** The ellipsoid's semi-axes, m. */
  readonly a: number;
  readonly b: number;
  /** Degrees east of Greenwich. */
  readonly meridian: number;
  readonly shifts: readonly DatumShift[];
  /** The one that PROJ uses in the middle of the system's area. It is the first of `shifts`. */
  readonly usualShift: DatumShift | undefined;
}

export interface EpsgSystem {
  readonly name: string;
  readonly datum: Datum;
  /** [latitude, longitude] of the middle of its area. */
  readonly centre: readonly number[];
  /** The projection alone; empty if PROJ has no string for it. */
  readonly definition: string;
}

const tables: Map<string, Buffer> = new Map();

function tableOf(name: string): Buffer {
  const table = tables.get(name) ?? unpackAsset(`${name}.tsv`);
  tables.set(name, table);
  return table;
}

/** The other cells of the row that begins with a key. */
function rowOf(name: string, key: number | string): string[] | undefined {
  const table = tableOf(name);
  const at = table.indexOf(`\n${key}\t`);
  return at < 0
    ? undefined
    : table
        .toString("utf8", at, table.indexOf("\n", at + 1))
        .replace(/\r$/, "")
        .split("\t")
        .slice(1);
}

const numbersIn = (cell: string): number[] => (cell === "" ? [] : cell.split(",").map(Number));

function shiftOf(number: number): DatumShift {
  const [name, accuracy, area, numbers] = rowOf("shifts", number) ?? [];
  return { name, accuracy: Number(accuracy), area: numbersIn(area), numbers: numbersIn(numbers) };
}

/** A compound system gives its horizontal part. */
export function epsgSystem(code: number): EpsgSystem {
  const row = rowOf("systems", code);
  if (!row) throw new InputError(`EPSG:${code} is not a known system of map or geographic coordinates.`);
  const [name, datumCode, centre, shifts, definition] = row;
  const [datumName, ...sizes] = rowOf("datums", Number(datumCode)) ?? [];
  const [a, b, meridian] = sizes.map(Number);
  // A list that begins with 0 has no usual shift.
  const numbers = numbersIn(shifts);
  const own = numbers.filter(Boolean).map(shiftOf);
  const datum = {
    code: Number(datumCode),
    name: datumName,
    a,
    b,
    meridian,
    shifts: own,
    usualShift: numbers[0] ? own[0] : undefined,
  };
  return { name, datum, centre: numbersIn(centre), definition };
}

/** The names of the datum and the ellipsoid of some latitudes and longitudes, by their code. */
export function namesUnder(code: number | undefined): { datum?: string; ellipsoid?: string } {
  const [datum, ellipsoid] = (code === undefined ? undefined : rowOf("datums", code))?.slice(4) ?? [];
  return { datum, ellipsoid };
}

/** The code of the latitudes and longitudes on a datum, by any of its names: "ED50", "D_European_1950", or "datum6230". */
export function datumNamed(name: string): number | undefined {
  const key = name
    .toLowerCase()
    .replace(/^(d|gcs)_| ensemble$/g, "")
    .replace(/[^a-z0-9]/g, "");
  const code = key && rowOf("datum-names", key)?.[0];
  return code ? Number(code) : undefined;
}

/** The codes of the systems on a datum. */
export function systemsOn(datumCode: number): number[] {
  const pattern = new RegExp(`^(\\d+)\\t[^\\t+]*\\t${datumCode}\\t`, "gm");
  return [...tableOf("systems").toString().matchAll(pattern)].map(([, code]) => Number(code));
}
