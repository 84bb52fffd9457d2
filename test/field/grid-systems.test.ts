import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cellsAt, crsOfGrid } from "../../data/grids/placed.js";
import { readGrid } from "../../data/grids/read-grid.js";
import { writeWhole } from "../../outputs/byte-writer.js";
import { encodeGeoTiff } from "../../outputs/geotiff.js";
import { fileWith, folderWith, once, output } from "../support/files.js";
import { cosd, range } from "../support/numbers.js";
import { numbersIn } from "./support.js";

/** GDAL writes each format in a spread of systems and encodings. vecmag must find in them what GDAL finds. */

const [COLUMNS, ROWS] = [12, 9];
const source = once(() => {
  const rows = range(ROWS).map((j) =>
    range(COLUMNS)
      .map((i) => (i === 5 && j === 3 ? 101 : i + 10 * j))
      .join(" "),
  );
  const header = `ncols ${COLUMNS}\nnrows ${ROWS}\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value 101`;
  return fileWith("source.asc", `${header}\n${rows.join("\n")}\n`);
});

const INTERNATIONAL = "+ellps=intl +towgs84=-87,-98,-121";
/** Each system, and a longitude and latitude in it. */
const SYSTEMS = [
  ["EPSG:32733", 15.2, -20],
  ["EPSG:23030", -3.5, 40],
  ["EPSG:20253", 135.5, -30],
  ["EPSG:27700", -2.5, 53],
  ["EPSG:32040", -98.5, 29],
  ["EPSG:2263", -73.9, 40.8],
  ["EPSG:3031", 70, -75],
  ["EPSG:3413", -40, 72],
  ["EPSG:3577", 140, -25],
  ["EPSG:28992", 5.4, 52.1],
  ["EPSG:21781", 8.2, 46.9],
  ["EPSG:3375", 102, 4],
  ["EPSG:27200", 175, -40],
  ["EPSG:3857", 20, 60],
  ["EPSG:4202", 147, -34],
  ["EPSG:4230", 2, 42],
  [`+proj=tmerc +lon_0=-2.5 +k=0.9996 +x_0=500000 ${INTERNATIONAL}`, -3, 41],
  ["+proj=lcc +lat_1=49 +lat_2=77 +lon_0=-92 +datum=NAD27 +units=us-ft", -90, 47],
  [`+proj=longlat ${INTERNATIONAL}`, 10, 45],
];

function translate(name, options, input = source()) {
  const file = join(folderWith(), name);
  output("gdal_translate", ["-q", ...options, input, file]);
  return file;
}

function placing([system, longitude, latitude]) {
  const input = `${longitude} ${latitude}\n`;
  const [[x, y]] = numbersIn(
    output("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", system, "-output_xy"], { input }),
  );
  const cell = /longlat|:42/.test(system) ? 0.001 : 100;
  return ["-a_srs", system, "-a_ullr", x, y, x + COLUMNS * cell, y - ROWS * cell].map(String);
}

/** A Surfer grid with its system in a .prj alone, and the GeoTIFF that GDAL makes of the two. */
function withPrj(dialect) {
  return (options) => {
    const file = translate("a.grd", ["-of", "GSAG", ...options]);
    const prj = file.replace(/grd$/, "prj");
    rmSync(`${file}.aux.xml`, { force: true });
    writeFileSync(prj, output("gdalsrsinfo", ["-o", dialect, options[1]]).trim());
    return [file, translate("a.tif", ["-a_srs", prj], file)];
  };
}

const plain =
  (name, ...format) =>
  (options) => [translate(name, [...format, ...options])];

const FORMATS = Object.entries({
  GeoTIFF: plain("a.tif"),
  "GeoTIFF of points": plain("a.tif", "-mo", "AREA_OR_POINT=Point"),
  "TIFF with .aux.xml": plain("a.tif", "-co", "PROFILE=BASELINE"),
  "Surfer with .aux.xml": plain("a.grd", "-of", "GS7BG"),
  "Surfer with ESRI's .prj": withPrj("wkt_esri"),
  "Surfer with WKT 2": withPrj("wkt2"),
  // Debian's GDAL lacks the table with which it would read ER Mapper's names back.
  "ER Mapper": (options) => [translate("a.ers", ["-of", "ERS", ...options]), translate("a.tif", options)],
  netCDF: plain("a.nc", "-of", "netCDF"),
  "netCDF-4": plain("a.nc", "-of", "netCDF", "-co", "FORMAT=NC4", "-co", "COMPRESS=DEFLATE"),
});

/** Where GDAL puts the centre of the cell in column 2, row 3 from the top. */
function placeByGdal(file) {
  const [[longitude, latitude]] = numbersIn(
    output("gdaltransform", ["-t_srs", "EPSG:4326", "-output_xy", file], { input: "2.5 3.5\n" }),
  );
  return { longitude, latitude };
}

// GDAL itself does not keep these.
const PAIRS = SYSTEMS.flatMap((system) => FORMATS.map(([name, write]) => [system[0], name, system, write])).filter(
  ([system, name]) =>
    !(name === "ER Mapper" && /^\+|4230/.test(system)) && !(/netCDF/.test(name) && /21781/.test(system)),
);

test.each(PAIRS)("%s in %s lies where GDAL puts it, in a KMZ and in a GeoTIFF", async (_, __, system, write) => {
  const [file, forGdal = file] = write(placing(system));
  const { longitude, latitude } = placeByGdal(forGdal);
  const grid = await readGrid(file);
  const cells = cellsAt(
    { ...grid, placement: grid.georeference, crs: crsOfGrid(grid) },
    {
      latitude: Float64Array.of(latitude),
      longitude: Float64Array.of(longitude),
    },
  );
  // A cell is about 100 m. PROJ shifts New Zealand's datum by a grid, which differs by 3 m.
  expect(Math.hypot(cells[0][0] - 2, cells[1][0] - (ROWS - 4))).toBeLessThan(/27200/.test(system[0]) ? 0.04 : 0.02);
  const copy = join(folderWith(), "copy.tif");
  writeWhole(copy, encodeGeoTiff({ ...grid, unit: "nT", description: "" }));
  const again = placeByGdal(copy);
  const metres = 111_000 * Math.hypot(again.latitude - latitude, (again.longitude - longitude) * cosd(latitude));
  expect(metres).toBeLessThan(2);
});

const TYPES = ["Byte", "UInt16", "Int16", "Int32", "Float32", "Float64"];
const ENCODED = FORMATS.filter(([name]) => !/prj|WKT|points/.test(name)).flatMap(([name, write]) =>
  TYPES.map((type) => [type, name, write]),
);

test.each(ENCODED)("%s in %s keeps its scale and its blank", async (type, _, write) => {
  const [file] = write([...placing(SYSTEMS[0]), "-ot", type, "-a_scale", "0.25", "-a_offset", "-7"]);
  const expected = numbersIn(
    output("gdal_translate", ["-q", "-unscale", "-ot", "Float64", "-of", "XYZ", file, "/vsistdout/"]),
  );
  const { values } = await readGrid(file);
  const own = range(ROWS).flatMap((j) => range(COLUMNS).map((i) => values[(ROWS - 1 - j) * COLUMNS + i]));
  expect(own).toEqual(expected.map(([, , value], at) => (at === 3 * COLUMNS + 5 ? Number.NaN : value)));
  expect(own[1]).toBe(0.25 - 7);
});

test("a world file places a plain TIFF", async () => {
  const file = translate("a.tif", [...placing(SYSTEMS[0]), "-co", "PROFILE=BASELINE", "-co", "TFW=YES"]);
  const { georeference } = await readGrid(file);
  rmSync(`${file}.aux.xml`);
  const { left, top, cellWidth } = (await readGrid(file)).georeference;
  expect([left, top, cellWidth]).toEqual(
    [georeference.left, georeference.top, 100].map((own) => expect.closeTo(own, 4)),
  );
});

test("CF's own attributes give a netCDF grid's system", async () => {
  const file = translate("a.nc", ["-of", "netCDF", ...placing(SYSTEMS[8])]);
  const text = output("ncdump", [file]).replace(/^.*:(crs_wkt|spatial_ref) = .*\n/gm, "");
  const bare = join(folderWith(), "bare.nc");
  output("ncgen", ["-o", bare], { input: text });
  const [own, expected] = [await readGrid(bare), await readGrid(file)];
  expect([own.centre.latitude, own.centre.longitude]).toEqual(
    [expected.centre.latitude, expected.centre.longitude].map((degrees) => expect.closeTo(degrees, 6)),
  );
});

test.each(["", "=ns+s0.5+o3+n-32768", "=cf"])("GMT's grid%s is read, in netCDF-4 by default", async (format) => {
  const cwd = folderWith();
  output(
    "gmt",
    ["grdmath", "-R0/30000/0/20000", "-I100", ..."X 100 DIV Y 50 DIV SUB 7 NAN =".split(" "), `a.nc${format}`],
    { cwd },
  );
  const { values, columns, georeference } = await readGrid(join(cwd, "a.nc"));
  expect([columns, georeference.left, georeference.top]).toEqual([301, -50, 20_050]);
  expect([values[20], values[7], values[3 * 301 + 100]]).toEqual([20, Number.NaN, 94]);
});
