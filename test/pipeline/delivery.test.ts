import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import proj4 from "proj4";
import { expect, test } from "vitest";
import { readGrid } from "../../data/grids/read-grid.js";
import { processingInBrief, stepsOf } from "../../outputs/report/narrative.js";
import { reduce } from "../../pipeline/index.js";
import { FLIGHT_STAGES, SURVEY_STAGES } from "../../pipeline/stages.js";
import { blockAt, body, fieldOf, reduceRows } from "../support/bodies.js";
import { folderWith, jsonOf, once, rowsOf, succeed, textOf, vecmag } from "../support/files.js";
import { cosd, greatest, minus, sind } from "../support/numbers.js";
import { reduceIn, scalarRows, surveyWith } from "../support/surveys.js";

/** The files of a delivery. */

const delivered = once(() =>
  reduceIn(
    surveyWith(
      scalarRows(),
      `name = 'North "block" <b> é'
      output = { samples = true, grids = ["netcdf", "ers", "grd"], formats = ["xyz", "aseg-gdf2", "geojson", "ubc"] }
      map = { products = ["tmi", "tilt"], crs = "+proj=tmerc +lon_0=9.5 +x_0=3000 +ellps=intl +towgs84=-87,-98,-121 +units=ft" }`,
    ),
  ),
);

test.each([".nc", ".ers", ".grd"])(
  "a grid in %s opens with the GeoTIFF's values, place, system and unit",
  async (ending) => {
    const { out } = await delivered();
    const [tiff, copy] = await Promise.all([".tif", ending].map((own) => readGrid(join(out, `grids/tilt${own}`))));
    expect([copy.values, copy.unit, copy.warnings]).toEqual([tiff.values, "degree", []]);
    expect([copy.centre.latitude, copy.centre.longitude, copy.cellWidth]).toEqual(
      [tiff.centre.latitude, tiff.centre.longitude, tiff.cellWidth].map((value) => expect.closeTo(value, 7)),
    );
  },
);

test("the projected contours are the same lines, in the map's system and unit", async () => {
  const { out, summary } = await delivered();
  const [degrees, feet] = ["", "projected"].map((folder) => jsonOf(out, "contours", folder, "f_residual.geojson"));
  const points = ({ features }) => features.flatMap(({ geometry }) => geometry.coordinates);
  const projected = points(degrees).flatMap((point) => proj4("WGS84", summary.map.crs, point));
  expect(greatest(minus(points(feet).flat(), projected))).toBeLessThan(0.1);
  expect(feet.crs.properties.name).toMatch(/^PROJCS.*UNIT\["foot"/);
});

test("line data describe every channel and state their system, and still open", async () => {
  const { out, rows } = await delivered();
  const listed = textOf(out, "channels.csv");
  for (const [table, file] of [
    ["averages", "averages.csv"],
    ["samples", "samples/log.csv"],
  ])
    for (const name of Object.keys(rowsOf(out, file)[0]))
      expect(listed).toMatch(new RegExp(`\\n${table},${name},[^,]*,(?!undefined)[A-Z]`));
  for (const file of ["averages.xyz", "averages.des", "averages.geojson", "samples/log.xyz", "samples/log.des"])
    expect(textOf(out, file)).toMatch(
      /Eastings and northings are in Transverse Mercator.*f_residual \[nT\]: Residual magnetic intensity/s,
    );
  expect(textOf(out, "averages.prj")).toContain("TOWGS84[-87,-98,-121,0,0,0,0]");
  for (const file of ["averages.xyz", "averages.dat", "averages.geojson"]) {
    const cwd = folderWith();
    succeed(["convert", join(out, file), "back.csv"], { cwd });
    expect(rowsOf(cwd, "back.csv").map(({ f, easting }) => [f, easting])).toEqual(
      rows.map(({ f, easting }) => [f, easting]),
    );
  }
});

test("the samples' corrected total field is the log's, less its diurnal variation", async () => {
  const rows = scalarRows().map((row, k) => ({ ...row, f_variation: k / 50 }));
  const { out } = await reduceIn(surveyWith(rows, "output.samples = true\nmap.enabled = false"));
  const found = rowsOf(out, "samples/log.csv").map(({ f_corrected }) => f_corrected);
  expect(
    greatest(
      minus(
        found,
        rows.map(({ f, f_variation }) => f - f_variation),
      ),
    ),
  ).toBeLessThan(0.002);
});

test("the report lists every file and each step that ran, and offers each product as a layer", async () => {
  const { out, summary } = await delivered();
  const report = textOf(out, "report.html");
  const section = /<section id="processing">.*?<\/section>/s.exec(report)[0];
  const files = readdirSync(out, { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile() && entry.name[0] !== ".",
  );
  const named = [...section.matchAll(/<td class="text"><code>(.*?)<\/code>/g)].flatMap(([, names]) =>
    names.split(", "),
  );
  expect(named.map((name) => join(out, name)).sort()).toEqual(
    files.map((entry) => join(entry.parentPath, entry.name)).sort(),
  );
  expect(section.match(/<li>/g).length).toBe(1 + summary.stages.filter(({ ran }) => ran).length);
  expect(section).toMatch(/gridded by minimum curvature in cells of 50 m.*map.products = \[&quot;tmi/s);
  expect(section).not.toMatch(/levelled|undefined|NaN/);
  expect(report).toMatch(/id="explorer-grid">.*value="tmi".*value="tilt"/);
});

test("every stage has its account", async () => {
  const { summary } = await delivered();
  const stages = [...FLIGHT_STAGES, ...SURVEY_STAGES].map(({ name }) => ({ name, ran: true }));
  expect(stepsOf({ ...summary, stages }).filter(({ text }) => text === "")).toEqual([]);
});

test("UBC's files are east, north and up on the map, in metres, with the inducing field turned to it", async () => {
  const [block, bodies, out] = [blockAt(65, 25), [body({ inclination: 10, declination: 70 })], folderWith()];
  const crs = "+proj=tmerc +lon_0=10 +datum=WGS84";
  const rows = block.rowsOver(bodies, { vectorNoise: 0.01 });
  const { summary } = await reduceRows(
    rows,
    { output: { formats: ["ubc"] }, map: { enabled: false, crs: `${crs} +units=ft` } },
    out,
  );
  const read = (name) =>
    textOf(out, `ubc/${name}.obs`)
      .trim()
      .split("\n")
      .map((line) => line.split(" ").map(Number));
  // East of the central meridian the map's north lies east of true north, by atan(tan Δλ sin φ).
  const turn = (Math.atan(Math.tan((15 * Math.PI) / 180) * sind(65)) * 180) / Math.PI;
  const [inducing, along, count] = read("tmi");
  expect([inducing, along, count]).toEqual([
    [block.main.i, block.main.d - turn, block.main.f].map((value, k) => expect.closeTo(value, k < 2 ? 1 : -1)),
    [inducing[0], inducing[1], 1],
    [rows.length],
  ]);
  const row = 15 * 81 + 43;
  const [x, y, z] = fieldOf(bodies, { ...block.placeOf(rows[row]), altitude: 100 });
  const truths = {
    tmi: rows[row].f_residual,
    north: x * cosd(turn) + y * sind(turn),
    east: y * cosd(turn) - x * sind(turn),
    up: -z,
  };
  for (const [name, truth] of Object.entries(truths)) {
    const place = proj4("WGS84", crs, [rows[row].longitude, rows[row].latitude]);
    expect(read(name)[3 + row].slice(0, 4)).toEqual([...place, 100, truth].map((value) => expect.closeTo(value, 0)));
    expect(
      read(name)
        .slice(3)
        .every((cells) => cells[4] > 0),
    ).toBe(true);
  }
  // These logs held residuals, so vecmag did not remove the reference field.
  expect([summary.reference.loggedResiduals, processingInBrief(summary)]).toEqual(["all", "Despiked."]);
});

test("what cannot be made is warned of, with the way to get it", async () => {
  const undated = scalarRows().map(({ line, latitude, longitude, altitude }, k) => ({
    line,
    latitude,
    longitude,
    altitude,
    f_residual: Math.sin(k / 9),
  }));
  const settings =
    'sources.enabled = true\noutput.formats = ["ubc"]\nmap = { products = ["rtp", "dz", "tensor"], height = 400 }';
  const { out, summary } = await reduceIn(surveyWith(undated, settings));
  expect(summary.warnings).toEqual([
    expect.stringMatching(/"rtp" in map.products has no effect.*Set reference.epoch/),
    expect.stringMatching(/"tensor" in map.products has no effect.*"potential"/),
    expect.stringMatching(/map.height has no effect/),
    expect.stringMatching(/sources.enabled has no effect.*Set reference.epoch/),
    expect.stringMatching(/"ubc" in output.formats has no effect.*Set reference.epoch/),
  ]);
  expect(["grids/dz.tif", "grids/rtp.tif", "sources.csv", "ubc"].map((file) => existsSync(join(out, file)))).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

test.each([
  ["potential", /"rtp" in map.products has no effect.*too few cells.*map.cell/],
  ["minimum-curvature", /map.products has no effect.*too few cells.*map.cell/],
])("a grid by %s that is too small to reduce to the pole is warned of as that", async (method, warning) => {
  const rows = blockAt(65, 25)
    .rowsOver([body()], { scalar: true })
    .filter((_, k) => k < 5 * 81);
  const { grids, summary } = await reduceRows(rows, { map: { method, cell: 300, products: ["rtp"] } });
  expect([grids.f_residual.columns < 4, grids.rtp]).toEqual([true, undefined]);
  expect(summary.warnings).toContainEqual(expect.stringMatching(warning));
});

test.each([
  [
    'map.sheet = { paper = "A4", scale = 5000 }',
    /at 1:5,000 the survey is 3\d\d by 59\d mm.*Set map.sheet.scale to 20000, or map.sheet.paper to "A1"/,
  ],
  ['map.sheet.paper = "A7"', /map.sheet.paper.*must be one of "A4"/],
  ['map.sheet.scale = "large"', /map.sheet.scale.*such as 25000/],
  [
    'map.sheet.overlays = ["roads.geojson"]',
    /roads.geojson.*geometry 1, a LineString, has the point \[500000, 4000000\]/,
  ],
  ["map.drape = 50", /map.drape.*needs plan.terrain/],
  ['map = { drape = 50, height = 400 }\nplan.terrain = "log.csv"', /map.drape and map.height both/],
  ['plan.terrain = "roads.geojson"', /roads.geojson.*not a GeoTIFF/],
])("%s is refused", async (settings, message) => {
  const roads = JSON.stringify({
    type: "LineString",
    coordinates: [
      [500_000, 4_000_000],
      [500_100, 4_000_000],
    ],
  });
  await expect(
    reduce(join(surveyWith(scalarRows(), settings, { "roads.geojson": roads }), "survey.toml"), {
      out: false,
      threads: 1,
    }),
  ).rejects.toThrow(message);
});

test("text that a sheet cannot print is warned of, and other scripts are not", async () => {
  const sheet = 'map.sheet = { paper = "A4", contractor = "Łódź Αέρας Воздух", notes = "One\\nTwo" }';
  const { out, summary } = await reduceIn(surveyWith(scalarRows(), `name = "北 block"\n${sheet}`));
  expect(summary.warnings).toEqual([expect.stringMatching(/font lacks letters of "北 block", and prints boxes/)]);
  const { stderr } = vecmag(["grid", join(out, "grids/f_residual.tif"), "--out", "map.pdf"], { cwd: folderWith() });
  expect(stderr).toMatch(/font lacks letters of "北 block"/);
});

test("vecmag grid writes each format, draws a map, and gives the product that reduce does", async () => {
  const { out } = await delivered();
  const cwd = folderWith();
  const grid = (...flags) =>
    vecmag(["grid", join(out, "grids/f_residual.tif"), "--derivative", "tilt", ...flags], { cwd });
  for (const ending of ["nc", "ers", "grd", "png", "svg", "pdf"])
    expect(grid("--out", `tilt.${ending}`).stderr).toBe("");
  const own = await readGrid(join(out, "grids/tilt.tif"));
  for (const ending of ["nc", "ers", "grd"])
    expect(greatest(minus((await readGrid(join(cwd, `tilt.${ending}`))).values, own.values))).toBeLessThan(0.01);
  expect(textOf(cwd, "tilt.svg")).toMatch(/North &quot;block&quot; &lt;b&gt; é.*tilt; contours every 45°/s);
  expect(readFileSync(join(cwd, "tilt.pdf"), "latin1")).toMatch(/^%PDF.*FontFile2/s);
  expect(grid("--out", "big.pdf", "--scale", "2000").stderr).toMatch(/does not fit on A3.*Set --scale to \d+/);
  expect(grid("--out", "tilt.tif", "--paper", "A2").stderr).toMatch(/--paper and --scale need/);
});
