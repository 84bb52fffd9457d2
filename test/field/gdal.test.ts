import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, output, reduced, run, succeed } from "../support/files.js";
import { dipoleField, greatest, known, minus, range } from "../support/numbers.js";
import { scalarRows, surveyWith } from "../support/surveys.js";
import { numbersIn } from "./support.js";

const project = (crs, rows) =>
  numbersIn(
    output("gdaltransform", ["-s_srs", "+proj=longlat +datum=WGS84", "-t_srs", crs, "-output_xy"], {
      input: rows.map((row) => `${row.longitude} ${row.latitude}\n`).join(""),
    }),
  );
const cellsOf = (file) => numbersIn(output("gdal_translate", ["-q", "-of", "XYZ", file, "/vsistdout/"]));

test.each([
  ["EPSG:32632", 45, 10],
  ["EPSG:32760", -40, 179.99],
  ["EPSG:3978", 50, -70],
  ["EPSG:3031", -85, 60],
  ["EPSG:2263", 40.7, -73.9],
  ["+proj=sterea +lat_0=45 +lon_0=9 +k=1 +datum=WGS84", 45, 10],
  ["+proj=lcc +lat_1=40 +lat_2=50 +lat_0=44 +lon_0=12 +x_0=1000 +datum=WGS84", 45, 10],
  ["+proj=stere +lat_0=90 +lat_ts=75 +lon_0=-40 +datum=WGS84", 83, 10],
  ["+proj=utm +zone=33 +south +datum=WGS84 +units=ft", -20, 15],
  ["+proj=laea +lat_0=-20 +lon_0=14 +ellps=GRS80", -20, 15],
])("GDAL finds a tilted plane at its cell centres in %s", (crs, latitude, longitude) => {
  const rows = scalarRows({ latitude, longitude });
  const points = project(crs, rows);
  const plane = ([east, north]) => 0.03 * (east - points[0][0]) - 0.02 * (north - points[0][1]);
  const log = rows.map(({ f: _, ...row }, k) => ({ ...row, f_residual: plane(points[k]) }));
  const { out } = reduced(join(surveyWith(log, `name = "A <&> b"\nmap.crs = "${crs}"\nmap.cell = 70`), "survey.toml"));
  for (const name of readdirSync(join(out, "grids"))) {
    const { stdout, stderr } = run("gdalinfo", ["-json", "-checksum", join(out, "grids", name)]);
    const { bands, metadata, size } = JSON.parse(stdout);
    expect(stderr).toBe("");
    expect(bands).toMatchObject([{ type: "Float32", unit: "nT", noDataValue: -999_999, block: [256, 256] }]);
    expect([metadata.IMAGE_STRUCTURE.COMPRESSION, metadata[""].SURVEY]).toEqual(["DEFLATE", "A <&> b"]);
    expect(size[0]).not.toBe(size[1]);
  }
  const file = join(out, "grids/f_residual.tif");
  const stated = output("gdalsrsinfo", ["-o", "wkt2", "--single-line", file]).trim();
  expect(greatest(minus(project(stated, rows).flat(), points.flat()))).toBeLessThan(0.01);
  const cells = cellsOf(file).filter((cell) => cell[2] !== -999_999);
  expect(cells.length).toBeGreaterThan(500);
  expect(greatest(cells.map((cell) => cell[2] - plane(cell)))).toBeLessThan(0.01);
  expect(run("ogrinfo", ["-so", "-al", join(out, "contours/f_residual.geojson")])).toMatchObject({
    stderr: "",
    stdout: expect.stringContaining("Line String"),
  });
});

test.each([
  [["-ot", "Float64", "-co", "COMPRESS=LZW"]],
  [["-ot", "Float32", "-of", "COG"]],
  [["-ot", "Float32", "-co", "BIGTIFF=YES", "-co", "ENDIANNESS=BIG", "-mo", "AREA_OR_POINT=Point"]],
  [["-ot", "Int16", "-scale", 0, 1, 0, 100, "-a_scale", 0.01]],
])("vecmag grid continues a dipole upward in a GeoTIFF that GDAL wrote with %j", (options) => {
  const down = (east, north, depth) => dipoleField([0, 0, 4e9], [north - 5_002_400, east - 503_000, -depth])[2];
  const text = range(121)
    .flatMap((j) => range(121).map((i) => [500_000 + 50 * i, 5_004_800 - 40 * j]))
    .map(([east, north]) => `${east} ${north} ${down(east, north, 400)}\n`);
  const cwd = folderWith({ "in.xyz": text.join("") });
  output("gdal_translate", ["-q", "-a_srs", "EPSG:32618", ...options, "in.xyz", "in.tif"], { cwd });
  succeed(["grid", "in.tif", "--upward", 150, "--out", "up.tif"], { cwd });
  const errors = cellsOf(join(cwd, "up.tif")).map(([east, north, value]) => value - down(east, north, 550));
  expect(known(errors)).toHaveLength(text.length);
  expect(greatest(errors)).toBeLessThan(0.01 * down(503_000, 5_002_400, 550));
  expect(output("gdalsrsinfo", ["-o", "epsg", "up.tif"], { cwd })).toContain("EPSG:32618");
});

test("GDAL finds an anomaly of a KMZ in its place", () => {
  const rows = scalarRows({
    anomaly: (east, north) => ((200 * (400 - east)) / 400) * Math.exp(-(((north - 2200) / 400) ** 2)),
  });
  const { out } = reduced(join(surveyWith(rows, "map.kmz = true"), "survey.toml"));
  succeed(["grid", join(out, "grids/f_residual.tif"), "--out", join(out, "again.kmz")]);
  for (const file of ["maps/f_residual.kmz", "again.kmz"]) {
    const colours = join(out, "colours.tif");
    output("gdal_translate", ["-expand", "rgb", join(out, file), colours]);
    const redness = ({ longitude, latitude }) => {
      const [red, , blue] = output("gdallocationinfo", ["-valonly", "-wgs84", colours, longitude, latitude])
        .split("\n")
        .map(Number);
      return Math.round((red - blue) / 100);
    };
    // 2,200 m north on L0 and on L6, and 500 m north on L2.
    expect([rows[44], rows[404], rows[130]].map((row) => Math.sign(redness(row)) + 0)).toEqual([1, -1, 0]);
  }
});
