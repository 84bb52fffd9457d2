import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, jsonOf, once, output, reduced, rowsOf, textOf } from "../support/files.js";
import { greatest, known, mean, median, minus, range, rms, scatter } from "../support/numbers.js";
import { potentialAt } from "../support/potential.js";
import { corrugationOf } from "../support/terrain.js";
import { data, figure, numbersIn, sampleTiff, variant } from "./support.js";

test("Wisconsin keeps every row, and differs from the contractor by the change of IGRF", () => {
  const given = rowsOf(data("wisconsin-2021/WI_Magnetics.csv"));
  const stamp = (text) => Date.parse(`${text.replaceAll("/", "-").replace(/Z?$/, "Z")}`);
  const found = new Map(
    reduced(data("wisconsin-2021/survey.toml")).averages.map((row) => [stamp(row.time), row.f_residual]),
  );
  const differences = given.map((row) => found.get(stamp(`${row.Date}T${row.Time}`)) - row.RMF);
  expect(known(differences)).toHaveLength(given.length);
  expect(figure("wisconsin mean", mean(differences))).toBeCloseTo(-60.2, 1);
  expect(figure("wisconsin scatter", scatter(differences))).toBeLessThan(2.5);
});

const osborne = once(() => {
  const [header, ...lines] = gunzipSync(readFileSync(data("osborne-1990/osborne-magnetic.csv.gz")))
    .toString()
    .trim()
    .split("\n");
  const at = ["flight_line", "longitude", "latitude", "total_field_anomaly_nt", "height_orthometric_m"].map((name) =>
    header.split(",").indexOf(name),
  );
  const rows = lines.map((text) => {
    const cells = text.split(",");
    return {
      text,
      line: cells[at[0]],
      longitude: +cells[at[1]],
      latitude: +cells[at[2]],
      value: +cells[at[3]],
      altitude: +cells[at[4]],
    };
  });
  const byLine = new Map();
  for (const row of rows) byLine.has(row.line) ? byLine.get(row.line).push(row) : byLine.set(row.line, [row]);
  return { header, rows, byLine };
});

function surveyOf(rows, more = "") {
  const toml = textOf(data("osborne-1990/survey.toml")).replace(".gz", "") + more;
  return join(
    folderWith({
      "survey.toml": toml,
      "osborne-magnetic.csv": [osborne().header, ...rows.map(({ text }) => text), ""].join("\n"),
    }),
    "survey.toml",
  );
}

/** The traverse lines, each with where it lies. */
const traverses = once(() =>
  [...osborne().byLine]
    .map(([line, rows]) => {
      const [west, east] = [rows[0].longitude, rows.at(-1).longitude].sort((a, b) => a - b);
      return {
        line,
        west,
        east,
        latitude: mean(rows.map((row) => row.latitude)),
        rise: Math.abs(rows[0].latitude - rows.at(-1).latitude),
      };
    })
    .filter(({ west, east, rise }) => east - west > rise)
    .sort((a, b) => a.latitude - b.latitude),
);

/** The corrugation of the levelling's offsets plus those that were `added`, on meridians a kilometre apart. */
function corrugationLeft({ levelling }, added = new Map()) {
  const errors = new Map(levelling.lines.map(({ line, offset }) => [line, offset.f + (added.get(line) ?? 0)]));
  const along = (longitude) => traverses().filter(({ west, east }) => west < longitude && east > longitude);
  return rms(range(32).map((k) => corrugationOf(along(140.51 + 0.01 * k).map(({ line }) => errors.get(line)))));
}

const LEVELLED = '\n[levelling]\nmodel = "offset"\n';

test("Osborne gives a grid, contours and a small report, and its levelling moves the tie lines alone", () => {
  const { out, summary } = reduced(variant("osborne-1990/survey.toml", (text) => text + LEVELLED));
  expect(summary.counts.averages).toBe(990_987);
  expect(JSON.parse(output("gdalinfo", ["-json", join(out, "grids/f_residual.tif")])).geoTransform[1]).toBe(50);
  expect(jsonOf(out, "contours/f_residual.geojson").features.length).toBeGreaterThan(100);
  expect(figure("osborne report MB", statSync(join(out, "report.html")).size / 1e6)).toBeLessThan(15);
  const crossovers = rowsOf(out, "crossovers.csv");
  const sizeOf = (name) => median(crossovers.map((row) => Math.abs(row[name])));
  figure("osborne crossovers", crossovers.length);
  expect(Math.abs(figure("osborne before", sizeOf("f_difference")) - 26)).toBeLessThan(1);
  expect(figure("osborne after", sizeOf("f_levelled"))).toBeLessThan(10);
  expect(figure("osborne corrugation added", corrugationLeft(summary))).toBeLessThan(0.4);
  expect(figure("osborne ties left out of the grid", summary.map.ties.length)).toBeGreaterThan(15);
});

test.each([
  ["with", true],
  ["without", false],
])("offsets of 5 nT on Osborne's lines are found and levelled, %s its tie lines", (which, withTies) => {
  const random = seededRandom(1);
  const added = new Map(traverses().map(({ line }) => [line, random.normal(5)]));
  const at = osborne().header.split(",").indexOf("total_field_anomaly_nt");
  const rows = osborne()
    .rows.filter(({ line }) => withTies || added.has(line))
    .map(({ text, line, value }) => ({
      text: text
        .split(",")
        .with(at, (value + (added.get(line) ?? 0)).toFixed(2))
        .join(),
    }));
  const [given, levelled] = ["", LEVELLED].map((more) => reduced(surveyOf(rows, `enabled = false\n${more}`)).summary);
  expect(given.verdict.findings).toContainEqual(expect.objectContaining({ code: "stripes", paste: LEVELLED.trim() }));
  const { before, after } = levelled.levelling.corrugation;
  const left = figure(`osborne, ${which} ties, corrugation left`, corrugationLeft(levelled, added));
  expect(left).toBeLessThan(1.2);
  expect(figure(`osborne, ${which} ties, stated before`, before.f)).toBeCloseTo(5 * Math.sqrt(1.5), -0.3);
  expect(figure(`osborne, ${which} ties, stated after`, after.f) / left).toBeCloseTo(1, 0);
});

test("levelling puts no corrugation into Wisconsin, and its microlevelling is told", () => {
  const { summary } = reduced(variant("wisconsin-2021/survey.toml", (text) => `${text}${LEVELLED}microlevel = true\n`));
  const { lines, corrugation, microlevelling } = summary.levelling;
  expect([greatest(lines.map(({ offset }) => offset.f)), corrugation.steps[0].after.f]).toEqual([
    0,
    corrugation.before.f,
  ]);
  expect(figure("wisconsin microlevelling", microlevelling.f)).toBeGreaterThan(5);
  expect(summary.warnings.join()).not.toContain("left as they are");
});

test("crossovers agree with GMT's x2sys_cross", () => {
  const [west, south] = [
    median(osborne().rows.map((row) => row.longitude)),
    median(osborne().rows.map((row) => row.latitude)),
  ];
  const inPart = ({ longitude, latitude }) =>
    longitude > west && longitude < west + 0.1 && latitude > south && latitude < south + 0.1;
  const tracks = [...osborne().byLine]
    .map(([line, rows]) => [line, rows.filter(inPart)])
    .filter(([, rows]) => rows.length > 1);
  const cwd = folderWith(
    Object.fromEntries(
      tracks.map(([line, rows]) => [
        `${line}.geoz`,
        rows.map((row) => `${row.longitude} ${row.latitude} ${row.value}\n`).join(""),
      ]),
    ),
  );
  const options = { cwd, env: { ...process.env, X2SYS_HOME: cwd } };
  output("gmt", ["x2sys_init", "PART", "-Dgeoz", "-Egeoz", "-Gd", "-F"], options);
  const printed = output(
    "gmt",
    ["x2sys_cross", ...tracks.map(([line]) => `${line}.geoz`), "-TPART", "-Qe", "-Il"],
    options,
  );
  const theirs = printed
    .split(/^> /m)
    .slice(1)
    .flatMap((block) => {
      const [first, , second] = block.split(/\s+/);
      return numbersIn(block)
        .slice(1)
        .map((cells) => ({ first, second, longitude: cells[0], latitude: cells[1], difference: cells.at(-2) }));
    });
  const ours = rowsOf(reduced(surveyOf(osborne().rows.filter(inPart))).out, "crossovers.csv");
  const isAt = (a, b, degrees) => Math.hypot(a.longitude - b.longitude, a.latitude - b.latitude) < degrees;
  const isSame = (row, other) =>
    isAt(row, other, 1e-5) && [row.line_1, row.line_2].sort().join() === [other.first, other.second].sort().join();
  const misses = theirs.map((other) => {
    const row = ours.find((own) => isSame(own, other));
    return (String(row?.line_1) === other.first ? 1 : -1) * row?.f_difference - other.difference;
  });
  expect(figure("x2sys crossovers", theirs.length)).toBeGreaterThan(100);
  // GMT misses a few crossings that fall exactly on a sample.
  const onSample = (row) =>
    [row.line_1, row.line_2].some((line) =>
      osborne()
        .byLine.get(String(line))
        .some((sample) => isAt(sample, row, 1e-7)),
    );
  const extra = ours.filter((row) => !theirs.some((other) => isSame(row, other)));
  expect(ours).toHaveLength(theirs.length + extra.length);
  expect(figure("crossovers that GMT misses", extra.length)).toBeLessThan(0.03 * theirs.length);
  expect(extra.filter((row) => !onSample(row))).toEqual([]);
  expect(known(misses)).toHaveLength(theirs.length);
  expect(figure("x2sys greatest difference", greatest(misses))).toBeLessThan(0.05);
});

test("with every tenth line of Osborne left out, minimum curvature is as good as GMT's surface", async () => {
  const isLine = (rows) =>
    Math.abs(rows[0].longitude - rows.at(-1).longitude) > Math.abs(rows[0].latitude - rows.at(-1).latitude);
  const held = new Set(
    [...osborne().byLine]
      .filter(([, rows]) => isLine(rows))
      .filter((_, k) => k % 10 === 5)
      .map(([line]) => line),
  );
  const [kept, wanted] = [false, true].map((side) => osborne().rows.filter(({ line }) => held.has(line) === side));
  const runs = ["", 'method = "potential"\n'].map((more) => reduced(surveyOf(kept, more)));
  const [curvature, potential] = runs.map(({ out }) => join(out, "grids/f_residual.tif"));
  // The lines are draped and the potential's grid is level, so the fit is also read at the heights flown.
  const columns = (rows, ...names) =>
    Object.fromEntries(names.map((name) => [name, Float64Array.from(rows, (row) => row[name])]));
  const { latitude, longitude, altitude, line, value } = columns(
    kept,
    "latitude",
    "longitude",
    "altitude",
    "line",
    "value",
  );
  const { f: draped } = await potentialAt(
    { latitude, longitude, altitude, line, residuals: { f: value } },
    { spacing: runs[1].summary.map.lineSpacing, step: 7 },
    columns(wanted, "latitude", "longitude", "altitude"),
  );
  const cwd = folderWith();
  const project = (rows) =>
    output("gmt", ["mapproject", "-Ju-54/1:1", "-C", "-F", "-R138/144/-30/-10"], {
      input: rows.map((row) => `${row.longitude} ${row.latitude} ${row.value}\n`).join(""),
    });
  const { lowerLeft, upperRight } = JSON.parse(output("gdalinfo", ["-json", curvature])).cornerCoordinates;
  const frame = [`-R${lowerLeft[0] + 25}/${upperRight[0] - 25}/${lowerLeft[1] + 25}/${upperRight[1] - 25}`, "-I50"];
  writeFileSync(join(cwd, "means"), output("gmt", ["blockmean", ...frame], { cwd, input: project(kept) }));
  output("gmt", ["surface", "means", ...frame, "-T0", "-Gsurface.nc"], { cwd });
  const theirs = numbersIn(
    output("gmt", ["grdtrack", "-Gsurface.nc", "-N", "-Z"], { cwd, input: project(wanted) }),
  ).flat();
  const predictions = [theirs, sampleTiff(curvature, wanted), sampleTiff(potential, wanted), draped];
  const values = wanted.map(({ value }, k) => value + 0 * predictions.reduce((sum, own) => sum + own[k], 0));
  const [gmt, ours, level, joint] = predictions.map((own) => rms(minus(own, values)));
  expect(known(values).length).toBeGreaterThan(0.99 * wanted.length);
  expect(figure("tenth lines, minimum curvature", ours)).toBeLessThan(1.02 * figure("tenth lines, GMT", gmt));
  expect(figure("tenth lines, potential at the heights flown", joint)).toBeLessThan(1.01 * ours);
  expect(joint).toBeLessThan(figure("tenth lines, potential at one height", level));
});
