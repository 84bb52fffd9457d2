import { describedCrs, ellipsoidOf, knownCrs } from "../crs/described.js";
import type { Crs } from "../crs/resolve.js";
import { inProjTerms } from "../crs/wkt.js";
import { InputError, listed, quote } from "../errors.js";
import { findUnit } from "../units.js";
import { isClassic, isHdf5, type Variable, withVariables } from "./netcdf-variables.js";
import { type Coding, fillGrid, placedByNodes, type Raster, requireSize, type StatedSystem } from "./raster.js";
import { systemOf, systemOfWkt } from "./stated-system.js";

/** A grid in netCDF, by the CF conventions that GMT and GDAL follow. */

/** What a variable that names no fill value is filled with. That of real numbers is 10³⁷. */
const USUAL_FILLS: Readonly<Record<string, string>> = {
  int2: "-32767",
  uint2: "65535",
  int4: "-2147483647",
  uint4: "4294967295",
};

export function isNetcdf(bytes: Buffer): boolean {
  return isClassic(bytes) || isHdf5(bytes);
}

const numbersIn = (text: string | undefined): number[] => text?.split(",").map(Number) ?? [];

function codingOf({ attributes }: Variable): Required<Omit<Coding, "blank">> {
  return { factor: Number(attributes.scale_factor ?? 1), offset: Number(attributes.add_offset ?? 0) };
}

/** The stored numbers, NaN where they are a fill or outside the valid range. */
function numbersOf(variable: Variable): (index: number) => number {
  const { attributes } = variable;
  const stored = variable.stored();
  const [kind, size] = variable.type ?? ["float", 8];
  // Classic netCDF has no unsigned types, and its readers differ on a byte's sign. So each number is brought to one range.
  const isUnsigned = kind === "uint" || attributes._Unsigned === "true";
  const inType = (value: number): number => {
    if (kind === "float") return size === 4 ? Math.fround(value) : value;
    const span = 2 ** (8 * size);
    if (isUnsigned) return value < 0 ? value + span : value;
    return value >= span / 2 ? value - span : value;
  };
  const fill = attributes._FillValue ?? USUAL_FILLS[`${isUnsigned ? "uint" : kind}${size}`];
  const blanks = [...numbersIn(fill), ...numbersIn(attributes.missing_value)].map(inType);
  const [least = Number(attributes.valid_min), greatest = Number(attributes.valid_max)] = numbersIn(
    attributes.valid_range,
  );
  const [low, high] = [least, greatest].map(inType);
  return (index) => {
    const value = inType(stored(index));
    return blanks.includes(value) || value < low || value > high ? Number.NaN : value;
  };
}

interface Axis {
  readonly variable: Variable;
  readonly count: number;
  readonly least: number;
  /** Negative if the coordinate falls. */
  readonly step: number;
}

function axisOf(variables: readonly Variable[], { name, size: count }: Variable["dimensions"][number]): Axis {
  const variable = variables.find((own) => own.name === name && own.dimensions.length === 1);
  // netCDF-4 keeps a dimension with no coordinates as a variable that says so.
  if (!variable || variable.attributes.NAME?.includes("not a netCDF variable"))
    throw new InputError(`no variable gives the coordinates along ${quote(name)}.`);
  requireSize(count, 1);
  const [stored, { factor, offset }] = [variable.stored(), codingOf(variable)];
  const at = (k: number): number => stored(k) * factor + offset;
  const step = (at(count - 1) - at(0)) / (count - 1);
  // Float32 keeps a northing only to half a metre.
  const tolerance = 0.01 * Math.abs(step) + (variable.type?.join("") === "float4" ? 2e-7 * Math.abs(at(0)) : 0);
  for (let k = 0; k < count; k++)
    if (!(Math.abs(at(k) - at(0) - k * step) <= tolerance))
      throw new InputError(`the coordinates along ${quote(name)} are not evenly spaced.`);
  return { variable, count, least: Math.min(at(0), at(count - 1)), step };
}

// biome-ignore format: a table
const CF_METHODS: Readonly<Record<string, string>> = {
  latitude_longitude: "longlat", transverse_mercator: "tmerc", lambert_conformal_conic: "lcc", mercator: "merc",
  albers_conical_equal_area: "aea", lambert_azimuthal_equal_area: "laea", azimuthal_equidistant: "aeqd",
  polar_stereographic: "stere", stereographic: "stere",
};

/** A system that CF's attributes spell out. Its false origin is in the coordinates' unit. */
function crsOfMapping(mapping: Variable["attributes"], metresPerUnit: number): Crs | undefined {
  const name = mapping.grid_mapping_name ?? "";
  const first = (...keys: string[]): number | undefined => keys.flatMap((key) => numbersIn(mapping[key]))[0];
  const given = Object.entries({
    lat_0: first("latitude_of_projection_origin"),
    lon_0: first(
      "longitude_of_central_meridian",
      "longitude_of_projection_origin",
      "straight_vertical_longitude_from_pole",
    ),
    lat_1: first("standard_parallel"),
    lat_2: numbersIn(mapping.standard_parallel)[1],
    k: first("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
    x_0: (first("false_easting") ?? 0) * metresPerUnit,
    y_0: (first("false_northing") ?? 0) * metresPerUnit,
  }).flatMap(([word, value]) => (value === undefined ? [] : [[word, value]]));
  const [a = 0, b] = [first("semi_major_axis", "earth_radius"), first("semi_minor_axis")];
  if (!Object.hasOwn(CF_METHODS, name)) return undefined;
  return describedCrs({
    ...inProjTerms(CF_METHODS[name], Object.fromEntries(given), name),
    metresPerUnit,
    datumNames: [mapping.horizontal_datum_name, mapping.geographic_crs_name],
    ellipsoid: b ? { a, b } : ellipsoidOf(a, first("inverse_flattening") ?? 0),
    meridian: first("longitude_of_prime_meridian"),
    shift: mapping.towgs84 === undefined ? undefined : numbersIn(mapping.towgs84),
  });
}

/** The system, and the factor from the unit of the coordinates to its own. */
function systemIn(variables: readonly Variable[], grid: Variable, { variable }: Axis): [StatedSystem, number] {
  const mapping = variables.find(({ name }) => name === grid.attributes.grid_mapping)?.attributes ?? {};
  const unit = variable.attributes.units ?? "";
  const metres = findUnit("length", unit.replaceAll("_", " "));
  const wkt = mapping.crs_wkt ?? mapping.spatial_ref;
  const system = wkt
    ? systemOfWkt(wkt)
    : systemOf(knownCrs(mapping.epsg_code, mapping.proj4, mapping.proj4text) ?? crsOfMapping(mapping, metres ?? 1));
  if (/^degree/i.test(unit) || (unit === "" && /^lon/i.test(variable.name)))
    return [{ ...system, isGeographic: true }, 1];
  if (unit !== "" && metres === undefined)
    throw new InputError(`the unit of its coordinates, ${quote(unit)}, is not known.`);
  const own = system.metresPerUnit ?? metres;
  const factor = metres && own && Math.abs(metres / own - 1) > 1e-4 ? metres / own : 1;
  return [{ ...system, metresPerUnit: own }, factor];
}

/** GMT's first layout: the limits and the size, and the values in one row from the north-west. */
function earlyGmtGrid(variables: readonly Variable[]): Raster | undefined {
  const [x, y, spacing, size, z] = ["x_range", "y_range", "spacing", "dimension", "z"].map((name) =>
    variables.find((own) => own.name === name),
  );
  if (!x || !y || !spacing || !size || !z) return undefined;
  const [[west], [south], cell, [columns, rows]] = [x, y, spacing, size].map((own) => [0, 1].map(own.stored()));
  const inset = Number(z.attributes.node_offset ?? 0) / 2;
  const numberAt = numbersOf(z);
  const values = fillGrid(columns, rows, (i, j) => numberAt((rows - 1 - j) * columns + i));
  const placement = placedByNodes(west + inset * cell[0], south + inset * cell[1], [cell[0], cell[1]], rows);
  return { columns, rows, values, coding: codingOf(z), placement, system: {} };
}

function gridIn(variables: readonly Variable[]): Raster {
  const auxiliary = variables.flatMap(({ attributes }) => `${attributes.coordinates} ${attributes.bounds}`.split(" "));
  // A time or a height of which there is only one is no dimension of the grid.
  const isGrid = ({ dimensions, name, type }: Variable): boolean =>
    type !== undefined &&
    dimensions.length >= 2 &&
    dimensions.slice(0, -2).every(({ size }) => size === 1) &&
    !auxiliary.includes(name);
  const grids = variables.filter(isGrid);
  if (grids.length !== 1)
    throw new InputError(
      `it holds ${grids.length} grids${grids.length > 0 ? `: ${listed(grids.map(({ name }) => quote(name)))}` : " of two dimensions"}. Take one out with gdal_translate or gmt grdconvert.`,
    );
  const [grid] = grids;
  const axes = grid.dimensions.slice(-2).map((dimension) => axisOf(variables, dimension));
  const isTransposed = /^(x|lon|east)/i.test(axes[0].variable.name) || axes[0].variable.attributes.axis === "X";
  const [y, x] = isTransposed ? axes.toReversed() : axes;
  requireSize(x.count, y.count);
  const numberAt = numbersOf(grid);
  const values = fillGrid(x.count, y.count, (column, row) => {
    const [i, j] = [x.step > 0 ? column : x.count - 1 - column, y.step > 0 ? row : y.count - 1 - row];
    return numberAt(isTransposed ? i * y.count + j : j * x.count + i);
  });
  const [system, factor] = systemIn(variables, grid, x);
  const placement = placedByNodes(
    factor * x.least,
    factor * y.least,
    [factor * Math.abs(x.step), factor * Math.abs(y.step)],
    y.count,
  );
  return {
    columns: x.count,
    rows: y.count,
    values,
    coding: codingOf(grid),
    placement,
    system,
    unit: grid.attributes.units,
    description: grid.attributes.long_name,
    metadata: Object.fromEntries(Object.entries(grid.attributes).flatMap(([key, text]) => (text ? [[key, text]] : []))),
  };
}

export function readNetcdf(bytes: Buffer): Promise<Raster> {
  return withVariables(bytes, (variables) => earlyGmtGrid(variables) ?? gridIn(variables));
}
