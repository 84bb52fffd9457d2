import type { NetCDFReader } from "netcdfjs";
import { InputError, listed, quote } from "../errors.js";
import { findUnit } from "../units.js";
import {
  binaryNumbers,
  fillGrid,
  type NumberKind,
  placedByNodes,
  type Raster,
  requireSize,
  type StatedSystem,
} from "./raster.js";
import { knownCrs, systemOf, systemOfWkt } from "./stated-system.js";

/** A grid in classic netCDF, by the conventions that GMT and GDAL follow. */

type Variable = NetCDFReader["variables"][number];

const TYPES: Readonly<Record<string, readonly [NumberKind, number]>> = {
  byte: ["int", 1],
  short: ["int", 2],
  int: ["int", 4],
  float: ["float", 4],
  double: ["float", 8],
};
/** What a variable that names no fill value is filled with. That of real numbers is 10³⁷. */
const USUAL_FILLS: Readonly<Record<string, number>> = { short: -32_767, int: -2_147_483_647 };

export function isClassicNetcdf(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 3) === "CDF" && (bytes[3] === 1 || bytes[3] === 2);
}

function attributeOf(variable: Variable | undefined, name: string): string | undefined {
  const found = (variable?.attributes as { name: string; value: unknown }[] | undefined)?.find(
    (attribute) => attribute.name === name,
  );
  return found && String(found.value);
}

function numbersOf(bytes: Buffer, variable: Variable, count: number): (index: number) => number {
  if (!Object.hasOwn(TYPES, variable.type) || variable.record)
    throw new InputError(`the variable ${quote(variable.name)} is not a plain array of numbers.`);
  const [kind, size] = TYPES[variable.type];
  const numberAt = binaryNumbers(
    bytes.subarray(variable.offset),
    attributeOf(variable, "_Unsigned") === "true" ? "uint" : kind,
    size,
    false,
    count,
  );
  const blanks = [
    attributeOf(variable, "_FillValue") ?? USUAL_FILLS[variable.type],
    attributeOf(variable, "missing_value"),
  ].map(Number);
  const [factor, offset] = [
    Number(attributeOf(variable, "scale_factor") ?? 1),
    Number(attributeOf(variable, "add_offset") ?? 0),
  ];
  return (index) => (blanks.includes(numberAt(index)) ? Number.NaN : numberAt(index) * factor + offset);
}

interface Axis {
  readonly variable: Variable;
  readonly count: number;
  readonly least: number;
  /** Negative if the coordinate falls. */
  readonly step: number;
}

function axisOf(bytes: Buffer, { dimensions, variables }: NetCDFReader, dimension: number): Axis {
  const { name, size: count } = dimensions[dimension];
  const variable = variables.find((own) => own.name === name && own.dimensions.length === 1);
  if (!variable) throw new InputError(`no variable gives the coordinates along ${quote(name)}.`);
  requireSize(count, 1);
  const at = numbersOf(bytes, variable, count);
  const step = (at(count - 1) - at(0)) / (count - 1);
  // Float32 keeps a northing only to half a metre.
  const tolerance = 0.01 * Math.abs(step) + (variable.type === "float" ? 2e-7 * Math.abs(at(0)) : 0);
  for (let k = 0; k < count; k++)
    if (!(Math.abs(at(k) - at(0) - k * step) <= tolerance))
      throw new InputError(`the coordinates along ${quote(name)} are not evenly spaced.`);
  return { variable, count, least: Math.min(at(0), at(count - 1)), step };
}

/** The system, and the factor from the unit of the coordinates to its own. */
function systemIn({ variables }: NetCDFReader, grid: Variable, { variable }: Axis): [StatedSystem, number] {
  const mapping = variables.find(({ name }) => name === attributeOf(grid, "grid_mapping"));
  const wkt = attributeOf(mapping, "crs_wkt") ?? attributeOf(mapping, "spatial_ref");
  const system = wkt ? systemOfWkt(wkt) : systemOf(knownCrs(attributeOf(mapping, "epsg_code")));
  const unit = attributeOf(variable, "units") ?? "";
  if (/^degree/i.test(unit) || (unit === "" && /^lon/i.test(variable.name)))
    return [{ ...system, isGeographic: true }, 1];
  const metres = findUnit("length", unit.replaceAll("_", " "));
  if (unit !== "" && metres === undefined)
    throw new InputError(`the unit of its coordinates, ${quote(unit)}, is not known.`);
  const own = system.metresPerUnit ?? metres;
  const factor = metres && own && Math.abs(metres / own - 1) > 1e-4 ? metres / own : 1;
  return [{ ...system, metresPerUnit: own }, factor];
}

export async function readNetcdf(bytes: Buffer): Promise<Raster> {
  const reader = new (await import("netcdfjs")).NetCDFReader(bytes);
  const auxiliary = reader.variables.flatMap((variable) =>
    ["coordinates", "bounds"].flatMap((name) => attributeOf(variable, name)?.split(" ") ?? []),
  );
  const grids = reader.variables.filter(({ dimensions, name }) => dimensions.length === 2 && !auxiliary.includes(name));
  if (grids.length !== 1)
    throw new InputError(
      `it holds ${grids.length} grids${grids.length > 0 ? `: ${listed(grids.map(({ name }) => quote(name)))}` : " of two dimensions"}. Take one out with gdal_translate or gmt grdconvert.`,
    );
  const [grid] = grids;
  const axes = grid.dimensions.map((dimension) => axisOf(bytes, reader, dimension));
  const isTransposed = /^(x|lon|east)/i.test(axes[0].variable.name) || attributeOf(axes[0].variable, "axis") === "X";
  const [y, x] = isTransposed ? axes.toReversed() : axes;
  const numberAt = numbersOf(bytes, grid, x.count * y.count);
  const values = fillGrid(x.count, y.count, (column, row) => {
    const [i, j] = [x.step > 0 ? column : x.count - 1 - column, y.step > 0 ? row : y.count - 1 - row];
    return numberAt(isTransposed ? i * y.count + j : j * x.count + i);
  });
  const [system, factor] = systemIn(reader, grid, x);
  const placement = placedByNodes(
    factor * x.least,
    factor * y.least,
    [factor * Math.abs(x.step), factor * Math.abs(y.step)],
    y.count,
  );
  return { columns: x.count, rows: y.count, values, placement, system, unit: attributeOf(grid, "units") };
}
