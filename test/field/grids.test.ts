import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readGrid } from "../../data/grids/read-grid.js";
import { survivesDamage } from "../support/damage.js";
import { fileWith, folderWith, once, output, succeed } from "../support/files.js";
import { greatest, range } from "../support/numbers.js";
import { data } from "./support.js";

/** Grids as GDAL and Geosoft write them. */

const input = (path) => data("..", "cases", "files", path);
const [COLUMNS, ROWS] = [37, 21];
const valueAt = (i, j) => (i === 5 && j === 7 ? Number.NaN : Math.round(900 * Math.sin(i / 3) + 40 * j));

const source = once(() => {
  const rows = range(ROWS).map((j) =>
    range(COLUMNS)
      .map((i) => valueAt(i, ROWS - 1 - j))
      .join(" ")
      .replace("NaN", "-7777"),
  );
  const header = `ncols ${COLUMNS}\nnrows ${ROWS}\nxllcorner 500000\nyllcorner 5000000\ncellsize 50\nNODATA_value -7777`;
  return fileWith("source.asc", `${header}\n${rows.join("\n")}\n`);
});

function translated(name, options) {
  const file = join(folderWith(), name);
  output("gdal_translate", ["-q", "-a_srs", "EPSG:32618", ...options.split(" "), source(), file]);
  return file;
}

const TIFFS = ["Int16", "Int32", "Float32", "Float64"].flatMap((type) =>
  [
    "LZW -co PREDICTOR=2",
    "DEFLATE -co PREDICTOR=2 -co ENDIANNESS=BIG",
    "ZSTD -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16",
    "LERC",
    "LERC_ZSTD",
    "PACKBITS -co BIGTIFF=YES",
    ...(type.startsWith("F") ? ["DEFLATE -co PREDICTOR=3"] : []),
  ].map((how) => ["a.tif", `-ot ${type} -co COMPRESS=${how}`]),
);
const OTHERS = [
  ["a.grd", "-of GSAG -ot Float32"],
  ["a.grd", "-of GSBG -ot Float32"],
  ["a.grd", "-of GS7BG -ot Float32"],
  ["a.nc", "-of netCDF -ot Int16"],
  ["a.nc", "-of netCDF -ot Float32 -co FORMAT=NC2 -co WRITE_BOTTOMUP=NO"],
];

test.each([...TIFFS, ...OTHERS, ["a.ers", "-of ERS -ot Int16"], ["a.ers", "-of ERS -ot Float64"]])(
  "%s %s is read as it was written",
  async (name, options) => {
    const grid = await readGrid(translated(name, options));
    expect([...grid.values]).toEqual(range(ROWS).flatMap((j) => range(COLUMNS).map((i) => valueAt(i, j) + 0)));
    expect(grid.georeference).toMatchObject({ left: 500_000, top: 5_001_050, cellWidth: 50, cellHeight: 50 });
  },
);

test.each([
  ...OTHERS.map(([name, options]) => [options, () => translated(name, options)]),
  ["LZW", () => translated("a.tif", "-co COMPRESS=LZW")],
  ["Geosoft", () => data("formats/geosoft-grd/om_compress.grd")],
])("a damaged grid of %s is read or refused", async (_, make) => {
  await survivesDamage(readFileSync(make()), (bytes) => fileWith("grid", bytes), readGrid);
});

test.each(["compress", "float", "rotate", "short"])(
  "Geosoft's om_%s.grd holds the values of its netCDF",
  async (name) => {
    const [own, expected] = await Promise.all(
      [`om_${name}.grd`, "om_expected.nc"].map((file) => readGrid(data("formats/geosoft-grd", file))),
    );
    expect([...own.values].map(Number.isNaN)).toEqual([...expected.values].map(Number.isNaN));
    expect(greatest([...own.values].map((value, k) => value - expected.values[k] || 0))).toBeLessThan(0.001);
  },
);

test("a rotated grid is written where it lay", () => {
  const cwd = folderWith();
  succeed(["grid", data("formats/geosoft-grd/om_rotate.grd"), "--upward", "1", "--out", "a.tif"], { cwd });
  // Its south-west node is at (1, −24), and its rows run 30° south of east.
  const [first, next] = output("gdaltransform", ["-output_xy", "a.tif"], { cwd, input: "0.5 48.5\n2.5 48.5\n" })
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
  expect([...first, ...next]).toEqual([1, -24, 1 + Math.sqrt(3), -25].map((value) => expect.closeTo(value, 6)));
});

test.each(["lerc", "mask", "nd9", "sparse_nan"])("the blanks of %s.tif are blank", async (name) => {
  expect((await readGrid(input(`grid-blanks/${name}.tif`))).values.filter(Number.isNaN)).toHaveLength(256);
});

test("cells are measured on the ground, whatever their unit and projection", async () => {
  for (const name of ["nad27ft", "nad27ft11", "nad27ft_comp"])
    expect((await readGrid(input(`grid-units/${name}.tif`))).cellWidth).toBeCloseTo(30.48, 1);
  expect((await readGrid(input("grid-units/user_merc.tif"))).cellWidth).toBeCloseTo(50, 0);
  expect((await readGrid(input("grid-units/user_lcc.tif"))).centre.northBearing).toBeCloseTo(-37, 0);
});

test.each(["utf8", "utf16le"])("a grid of text is read in %s with a byte-order mark", async (encoding) => {
  const file = fileWith(
    "a.grd",
    Buffer.from("\uFEFFDSAA\r\n3 2\r\n0 200\r\n0 100\r\n1 6\r\n1 2 3\r\n4 5 6\r\n", encoding),
  );
  expect([...(await readGrid(file)).values]).toEqual([1, 2, 3, 4, 5, 6]);
});

test("a .prj beside a grid gives its system, and missing-value numbers are blank", async () => {
  const file = fileWith("a.grd", "DSAA\n3 2\n2000000 2000200\n500000 500100\n0 9\n1 2 -99999\n4 5 6\n");
  expect((await readGrid(file)).warnings.join()).toMatch(/taken to be in metres.*1 cell with a missing-value/);
  writeFileSync(
    file.replace(/grd$/, "prj"),
    output("gdalsrsinfo", ["-o", "wkt_esri", "--single-line", "EPSG:32040"]).trim(),
  );
  const { cellWidth, values, centre } = await readGrid(file);
  expect([cellWidth, centre.longitude, values[2]]).toEqual([
    expect.closeTo(30.48, 1),
    expect.closeTo(-99, 2),
    Number.NaN,
  ]);
});
