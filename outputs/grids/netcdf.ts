import type { Dataset, File } from "h5wasm";
import { columnOf, extent } from "../../data/columns.js";
import { type Crs, unitName } from "../../data/crs/resolve.js";
import { formOf, inverseFlatteningOf, wktOf } from "../../data/crs/to-wkt.js";
import { writeWhole } from "../byte-writer.js";
import { coordinatesOf, crsOfFile, type GridFile, refuseRotated, titleOf } from "./grid-file.js";

/** A grid in netCDF-4, by the CF conventions. */

type Attributes = Readonly<Record<string, string | number | readonly number[] | Float32Array | undefined>>;

/** CF's own attributes for a projection. One that it has no words for is given by `crs_wkt` alone. */
function mappingOf(crs: Crs): Attributes {
  const [form, { lat_0, lon_0, lat_1, lat_2, lat_ts, k, x_0 = 0, y_0 = 0 }] = formOf(crs);
  const centre = { latitude_of_projection_origin: lat_0, longitude_of_projection_origin: lon_0 };
  const meridian = { latitude_of_projection_origin: lat_0, longitude_of_central_meridian: lon_0 };
  const pole = { latitude_of_projection_origin: lat_0, straight_vertical_longitude_from_pole: lon_0 };
  const trueAt =
    lat_ts !== undefined && lat_ts !== lat_0 ? { standard_parallel: lat_ts } : { scale_factor_at_projection_origin: k };
  const methods: Record<string, [string, Attributes] | false> = {
    tmerc: ["transverse_mercator", { ...meridian, scale_factor_at_central_meridian: k }],
    lcc: k === 1 && ["lambert_conformal_conic", { ...meridian, standard_parallel: [lat_1, lat_2] }],
    aea: ["albers_conical_equal_area", { ...meridian, standard_parallel: [lat_1, lat_2] }],
    laea: ["lambert_azimuthal_equal_area", centre],
    aeqd: ["azimuthal_equidistant", centre],
    stere: ["stereographic", { ...centre, scale_factor_at_projection_origin: k }],
    polar: ["polar_stereographic", { ...pole, ...trueAt }],
  };
  const [name, parameters] = methods[form] || [];
  return {
    grid_mapping_name: form === "longlat" ? "latitude_longitude" : name,
    ...(name && { ...parameters, false_easting: x_0 / crs.metresPerUnit, false_northing: y_0 / crs.metresPerUnit }),
    semi_major_axis: crs.datum.a,
    inverse_flattening: inverseFlatteningOf(crs.datum),
    longitude_of_prime_meridian: crs.datum.meridian,
    crs_wkt: wktOf(crs),
    spatial_ref: wktOf(crs),
  };
}

/** Text is of a fixed length, which netCDF takes for its classic characters. */
function describe(target: File | Dataset, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "string")
      target.create_attribute(name, value, [], `S${Math.max(1, Buffer.byteLength(value))}`);
    else if (value instanceof Float32Array) target.create_attribute(name, value);
    else if (value !== undefined) target.create_attribute(name, Float64Array.from([value].flat()));
  }
}

function axesOf(grid: GridFile, crs: Crs | undefined): { name: string; attributes: Attributes }[] {
  if (grid.system.isGeographic)
    return [
      { name: "lon", attributes: { standard_name: "longitude", long_name: "longitude", units: "degrees_east" } },
      { name: "lat", attributes: { standard_name: "latitude", long_name: "latitude", units: "degrees_north" } },
    ];
  const units = crs && { metres: "m", feet: "ft", "US survey feet": "US_survey_foot" }[unitName(crs)];
  return [
    { name: "x", attributes: { standard_name: "projection_x_coordinate", long_name: "easting", units } },
    { name: "y", attributes: { standard_name: "projection_y_coordinate", long_name: "northing", units } },
  ];
}

const CHUNK = 256;

function fill(file: File, grid: GridFile): void {
  const { columns, rows, values, unit, description, metadata, georeference } = grid;
  const crs = crsOfFile(grid);
  describe(file, { Conventions: "CF-1.8", title: titleOf(grid), source: "vecmag" });
  const first = coordinatesOf(grid, 0, 0);
  const axes = axesOf(grid, crs);
  for (const [k, { name, attributes }] of axes.entries()) {
    const step = k === 0 ? georeference.cellWidth : georeference.cellHeight;
    const data = columnOf(k === 0 ? columns : rows, (node) => first[k] + node * step);
    const axis = file.create_dataset({ name, data, track_order: true });
    axis.make_scale(name);
    describe(axis, { ...attributes, axis: "XY"[k], actual_range: extent(data) });
  }
  if (crs)
    describe(
      file.create_dataset({ name: "crs", data: Int32Array.of(0), shape: [], track_order: true }),
      mappingOf(crs),
    );
  const chunks = [Math.min(CHUNK, rows), Math.min(CHUNK, columns)];
  const field = file.create_dataset({
    name: "z",
    data: values,
    shape: [rows, columns],
    chunks,
    compression: "gzip",
    compression_opts: 1,
    track_order: true,
  });
  field.attach_scale(0, axes[1].name);
  field.attach_scale(1, axes[0].name);
  describe(field, {
    long_name: description,
    units: unit,
    _FillValue: Float32Array.of(Number.NaN),
    grid_mapping: crs && "crs",
    actual_range: Float32Array.from(extent(values)),
    ...metadata,
  });
}

/** HDF5 stamps each variable with the time, and h5wasm cannot turn that off. With the clock held, the file is the same from run to run. */
function withClockHeld(work: () => void): void {
  const { now } = Date;
  Date.now = () => Date.UTC(2000, 0, 1);
  try {
    work();
  } finally {
    Date.now = now;
  }
}

export async function writeNetcdf(path: string, grid: GridFile): Promise<void> {
  refuseRotated(grid, "netCDF");
  const hdf5 = await import("h5wasm");
  const library = await hdf5.ready;
  library.activate_throwing_error_handler();
  // It writes to a file system of its own, in memory.
  const NAME = "written.nc";
  withClockHeld(() => {
    const file = new hdf5.File(NAME, "w", { track_order: true });
    try {
      fill(file, grid);
    } finally {
      file.close();
    }
  });
  writeWhole(path, library.FS.readFile(NAME));
  library.FS.unlink(NAME);
}
