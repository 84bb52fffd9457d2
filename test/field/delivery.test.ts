import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { unitVector } from "../support/bodies.js";
import { fileWith, folderWith, once, output, parseRows, reduced, rowsOf, succeed, toCsv } from "../support/files.js";
import { greatest, kilometres, median, minus, rms, scatter } from "../support/numbers.js";
import { data, figure, numbersIn, sampleTiff, variant } from "./support.js";

/** A whole delivery of simulated-remanent, against its truth and as other programs read it. */

const CLAIM = fileWith(
  "claims.geojson",
  JSON.stringify({
    type: "Feature",
    properties: { name: "Claim <7> & (8)" },
    geometry: { type: "Point", coordinates: [-81.19, 46.805] },
  }),
);
const delivery = once(() =>
  variant(
    "simulated-remanent/survey.toml",
    (text) => `${text}products = ["tmi", "rtp", "tensor", "source_strength"]
sheet = { paper = "ANSI B", scale = "1:7,500", client = "Ørsted & Sons <Ltd>", contractor = "Łódź Air", overlays = ${JSON.stringify(CLAIM)}, notes = "${"A long note. ".repeat(90)}The end." }
[sources]
enabled = true
[output]
grids = ["netcdf", "ers", "grd"]
`,
  ),
);
const whole = once(() => reduced(delivery()));

test.each([
  ["tensor_zz", "zz"],
  ["source_strength", "source_strength"],
])("%s between the lines", (name, column) => {
  const truth = rowsOf(data("simulated-remanent/truth-between-lines.csv"));
  const [found, values] = [sampleTiff(join(whole().out, `grids/${name}.tif`), truth), truth.map((row) => row[column])];
  expect(found.every(Number.isFinite)).toBe(true);
  expect(
    figure(`${name}: error over the standard deviation`, rms(minus(found, values)) / scatter(values)),
  ).toBeLessThan(0.2);
});

function missesOf(out) {
  const sources = rowsOf(out, "sources.csv");
  expect(sources.map(({ fit }) => fit)).toEqual(Array(6).fill("dipole"));
  return rowsOf(data("simulated-remanent/truth-sources.csv")).map((truth) => {
    const metres = (source) => Math.hypot(1000 * kilometres(source, truth), source.altitude - truth.altitude);
    const [source] = sources.toSorted((a, b) => metres(a) - metres(b));
    const [a, b] = [source, truth].map(({ inclination, declination }) => unitVector(inclination, declination));
    const degrees = (Math.acos(a.reduce((sum, part, k) => sum + part * b[k], 0)) * 180) / Math.PI;
    return { metres: metres(source), degrees, share: source.moment / truth.moment - 1, stated: source.direction_error };
  });
}

test("the six bodies are found from the vector, and from F alone with wider errors", () => {
  const lines = parseRows(gunzipSync(readFileSync(data("simulated-remanent/lines.csv.gz"))).toString());
  const cwd = folderWith({
    "f.csv": toCsv(lines.map(({ x_residual, y_residual, z_residual, ...rest }) => rest)),
    "survey.toml": 'flights.files = ["f.csv"]\naverage.seconds = 0\nmap.enabled = false\nsources.enabled = true',
  });
  const both = { vector: missesOf(whole().out), "F alone": missesOf(reduced(join(cwd, "survey.toml")).out) };
  for (const [name, misses] of Object.entries(both)) {
    const worst = (key) => figure(`sources from ${name}: worst ${key}`, greatest(misses.map((miss) => miss[key])));
    expect([worst("metres") < 12, worst("degrees") < 15, worst("share") < 0.15]).toEqual([true, true, true]);
  }
  const [vector, scalar] = Object.values(both).map((misses) =>
    figure("median stated error of direction", median(misses.map(({ stated }) => stated))),
  );
  expect(scalar).toBeGreaterThan(vector);
});

/** Each cell's longitude, latitude and value, as GDAL has them. */
function cellsByGdal(file) {
  const {
    bands: [band],
  } = JSON.parse(output("gdalinfo", ["-json", file]));
  const cells = numbersIn(
    output("gdal_translate", ["-q", "-of", "XYZ", "-co", "SIGNIFICANT_DIGITS=12", file, "/vsistdout/"]),
  );
  const corners = output("gdaltransform", ["-t_srs", "EPSG:4326", "-output_xy", file], { input: "0 0\n30 20\n" });
  const isBlank = (value) => Number.isNaN(value) || Math.abs(value / Number(band.noDataValue) - 1) < 1e-6;
  return {
    unit: band.unit,
    places: cells.flatMap((cell) => cell.slice(0, 2)),
    values: cells.map(([, , value]) => (isBlank(value) ? Number.NaN : value)),
    corners: numbersIn(corners).flat(),
  };
}

function expectSame(file, tiff) {
  const [copy, own] = [file, tiff].map(cellsByGdal);
  expect([copy.unit, copy.values.map(Number.isNaN)]).toEqual([own.unit, own.values.map(Number.isNaN)]);
  expect(greatest(minus(copy.places, own.places))).toBeLessThan(1e-3);
  // A ten-millionth of a degree is a centimetre.
  expect(greatest(minus(copy.corners, own.corners))).toBeLessThan(1e-7);
  return greatest(minus(copy.values, own.values));
}

const AS_GDAL_OPENS = { ".nc": ".nc", ".ers": ".ers", ".grd": ".grd.vrt" };

test.each(Object.values(AS_GDAL_OPENS))("GDAL reads tmi%s as it reads the GeoTIFF", (ending) => {
  const [file, tiff] = [ending, ".tif"].map((own) => join(whole().out, `grids/tmi${own}`));
  expect(figure(`${ending} against the GeoTIFF (nT)`, expectSame(file, tiff))).toBeLessThan(0.01);
  expect(output("gdalsrsinfo", ["-o", "epsg", file]).trim()).toBe("EPSG:32617");
});

test.each([
  "EPSG:27700",
  "EPSG:2263",
  "EPSG:20253",
  "EPSG:4202",
  "EPSG:3031",
  "EPSG:3857",
  "EPSG:2056",
  "EPSG:3577",
  "EPSG:28992",
  "+proj=sterea +lat_0=48 +lon_0=-63 +datum=WGS84",
  "+proj=lcc +lat_1=45 +lat_0=45 +lon_0=10 +ellps=intl +towgs84=-87,-98,-121 +units=us-ft",
  "+proj=laea +lat_0=52 +lon_0=10 +x_0=1000 +datum=WGS84",
])("a grid with blanks in %s keeps its place in each format", (system) => {
  const cwd = folderWith();
  const middle =
    {
      "EPSG:27700": "-2 54",
      "EPSG:2263": "-73.5 40.8",
      "EPSG:3031": "60 -75",
      "EPSG:2056": "8 47",
      "EPSG:28992": "5 52",
    }[system] ?? (system.startsWith("EPSG") ? "135 -25" : "9 47");
  const [[x, y]] = numbersIn(
    output("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", system, "-output_xy"], { input: middle }),
  );
  const cell = system === "EPSG:4202" ? 0.001 : 100;
  succeed(["grid", data("formats/geosoft-grd/om_float.grd"), "--out", "plain.tif"], { cwd });
  output(
    "gdal_translate",
    ["-q", "-a_srs", system, "-a_ullr", x, y, x + 50 * cell, y - 49 * 1.5 * cell, "plain.tif", "in.tif"],
    { cwd },
  );
  for (const [ending, opened] of Object.entries(AS_GDAL_OPENS)) {
    succeed(["grid", "in.tif", "--out", `copy${ending}`], { cwd });
    expect(expectSame(join(cwd, `copy${opened}`), join(cwd, "in.tif"))).toBe(0);
  }
  succeed(["grid", "in.tif", "--out", "map.svg"], { cwd });
});

test.each(["om_float.grd", "om_rotate.grd"])("Oasis montaj's own %s is written again byte for byte", (name) => {
  const [cwd, original] = [folderWith(), data("formats/geosoft-grd", name)];
  succeed(["grid", original, "--out", "copy.grd"], { cwd });
  const [copy, own] = [join(cwd, "copy.grd"), original].map((file) => readFileSync(file));
  const place = (bytes) => [0, 1, 2, 3, 4].map((k) => bytes.readDoubleLE(20 + 8 * k));
  expect(place(copy)).toEqual(place(own).map((value) => expect.closeTo(value, 9)));
  // The sizes and the order; the count, the least and the greatest; and the values.
  const parts = (bytes) =>
    [bytes.subarray(4, 20), bytes.subarray(156, 168), bytes.subarray(512)].map((part) => part.toString("hex"));
  if (own.readInt32LE(0) === 4) expect(parts(copy)).toEqual(parts(own));
  else expect(parts(copy)[0]).toEqual(parts(own)[0]);
});

test("GMT and netCDF's own tools read the netCDF grid", () => {
  const [file, tiff] = ["nc", "tif"].map((ending) => join(whole().out, `grids/rtp.${ending}`));
  expect(output("ncdump", ["-h", file])).toMatch(/float z\(y, x\).*z:units = "nT".*Conventions = "CF-1.8"/s);
  const [own, other] = [file, tiff].map((grid) =>
    Number(output("gmt", ["grdtrack", `-G${grid}`, "-Z"], { input: "485653 5183262" })),
  );
  expect([own > 300, own]).toEqual([true, expect.closeTo(other, 2)]);
});

test("GDAL puts the projected contours where the others are", () => {
  const [degrees, projected] = ["", "projected"].map((folder) =>
    JSON.parse(
      output("ogr2ogr", [
        "-f",
        "GeoJSON",
        "-t_srs",
        "EPSG:4326",
        "/vsistdout/",
        join(whole().out, "contours", folder, "rtp.geojson"),
      ]),
    ).features.flatMap(({ geometry }) => geometry.coordinates.flat()),
  );
  expect(greatest(minus(degrees, projected))).toBeLessThan(3e-7);
});

test("the sheet is on its paper, with its font embedded, and its title block whole", () => {
  const file = join(whole().out, "maps/rtp.pdf");
  expect(output("pdfinfo", [file])).toMatch(/Pages: +1\n.*Page size: +1224 x 792 pts/s);
  expect(output("pdffonts", [file]).trim().split("\n").slice(2)).toEqual([
    expect.stringMatching(/DejaVuSans .* yes yes yes/),
  ]);
  const text = output("pdftotext", ["-raw", file, "-"]).replace(/\s+/g, " ");
  for (const words of [
    "Ørsted & Sons <Ltd>",
    "Łódź Air",
    "2025-05-14",
    "Line spacing 50 m",
    "EPSG:32617",
    "Scale 1:7,500 on ANSI B",
    "Magnetic: 9.7° west of true",
    "Claim <7> & (8)",
    "Simulated data",
    "The end.",
  ])
    expect(text).toContain(words);
  const maps = readdirSync(join(whole().out, "maps"));
  expect(maps.filter((name) => name.endsWith(".png") && !maps.includes(name.replace("png", "pdf")))).toEqual([]);
  expect(maps).toEqual(expect.arrayContaining(["f_error.pdf", "sources.pdf", "tensor_xy.pdf"]));
});

test("the sheet's ticks, as Poppler draws them, are at the scale", () => {
  const file = join(whole().out, "maps/flight_path.pdf");
  const words = [
    ...output("pdftotext", ["-bbox", file, "-"]).matchAll(
      /xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">((?:\d,)?\d{3},\d{3})</g,
    ),
  ];
  // Each tick is a short stroke, which Poppler gives with its matrix into points.
  const strokes = [
    ...output("pdftocairo", ["-svg", file, "-"]).matchAll(
      / d="M (\S+) (\S+) L (\S+) (\S+) " transform="matrix\((.*?)\)"/g,
    ),
  ].map((match) => {
    const [a, b, c, d, e, f] = match[5].split(",").map(Number);
    const [x, y] = [0, 1].map((axis) => (Number(match[1 + axis]) + Number(match[3 + axis])) / 2);
    return [a * x + c * y + e, b * x + d * y + f];
  });
  for (const axis of [0, 1]) {
    const ticks = words
      .map((word) => ({
        metres: Number(word[5].replaceAll(",", "")),
        at: [1, 2].map((k) => (Number(word[k]) + Number(word[k + 2])) / 2),
      }))
      .filter(({ metres }) => Number(metres > 1e6) === axis)
      .map(({ metres, at }) => ({
        metres,
        points: strokes.toSorted((a, b) => Math.hypot(...minus(a, at)) - Math.hypot(...minus(b, at)))[0][axis],
      }))
      .sort((a, b) => a.metres - b.metres);
    const scale =
      (ticks.at(-1).metres - ticks[0].metres) / ((Math.abs(ticks.at(-1).points - ticks[0].points) * 0.0254) / 72);
    expect(ticks.length).toBeGreaterThan(3);
    expect(figure("ticks against the scale (%)", 100 * Math.abs(scale / 7500 - 1))).toBeLessThan(0.1);
  }
});

test("the delivery is the same on one thread", () => {
  const [two, one] = [whole().out, reduced(delivery(), "--threads", "1").out].map((out) =>
    JSON.parse(readFileSync(join(out, ".vecmag-manifest.json"), "utf8")),
  );
  expect(one).toEqual(two);
});

test("beside Osborne's strongest anomaly, the potential's reduction to the pole shows no tiles", () => {
  const [head, ...lines] = gunzipSync(readFileSync(data("osborne-1990/osborne-magnetic.csv.gz")))
    .toString()
    .trim()
    .split("\n");
  const isNear = (line) => {
    const [, longitude, latitude] = line.split(",").map(Number);
    return Math.abs(longitude - 140.57) < 0.05 && Math.abs(latitude + 22.1) < 0.05;
  };
  const cwd = folderWith({
    "mine.csv": [head, ...lines.filter(isNear), ""].join("\n"),
    "survey.toml": `flights = { files = ["mine.csv"], columns = { line = "flight_line", altitude = "height_orthometric_m", f_residual = "total_field_anomaly_nt" } }
average.seconds = 0
reference.epoch = 1990.5
map = { cell = 50, method = "potential", products = ["rtp"] }`,
  });
  const { out } = reduced(join(cwd, "survey.toml"));
  succeed(["grid", join(out, "grids/f_residual.tif"), "--rtp", "--out", "transformed.tif"], { cwd });
  const [own, other] = [join(out, "grids/rtp.tif"), join(cwd, "transformed.tif")].map(cellsByGdal);
  // The two differ in their long waves, but a tile's edge would be a step from one cell to the next.
  const differences = minus(own.values, other.values);
  const rises = differences
    .slice(1)
    .map((value, k) => (own.places[2 * k + 3] === own.places[2 * k + 1] ? value - differences[k] : 0));
  expect(rises.filter(Number.isFinite).length).toBeGreaterThan(30_000);
  expect(figure("greatest step between the two reductions (nT)", greatest(rises))).toBeLessThan(20);
});
