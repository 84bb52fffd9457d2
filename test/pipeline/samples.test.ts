import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import proj4 from "proj4";
import { expect, test } from "vitest";
import { fileNamesFor } from "../../outputs/tables/survey-tables.js";
import { audit } from "../support/channels.js";
import { edit, once, reduced, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { box, DATUM, elementsOf, mainField, plus, route, stationCsv, strapdownRows } from "../support/flights.js";
import { greatest, iso, range } from "../support/numbers.js";
import { holds } from "../support/properties.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

const ANOMALY = [70, -110, 45];
const VARIATION = [30, -45, 20];
/** The aircraft's permanent field: forward, starboard and down. */
const AIRCRAFT = [300, -150, 220];
const read = (vector) => plus(vector, AIRCRAFT);
/** Level flight, so that on a northbound line the aircraft's axes are north, east and down. */
const places = route().map((place) => ({ ...place, roll: 0, pitch: 0 }));
const log = strapdownRows(places, () => plus(ANOMALY, VARIATION), { read });
log[20].f += 900;
for (const row of log.slice(30, 36)) row.f = Number.NaN;

const strapdown = once(() =>
  reduceIn(
    surveyWith(log, "", {
      "box.csv": toCsv(strapdownRows(box(), () => VARIATION, { read })),
      "base.csv": stationCsv(() => VARIATION),
      "survey.toml": `flights.files = ["box.csv", "log.csv"]\naverage.seconds = 7\nmap.enabled = false
        calibration = { flights = ["box"], tolles_lawson = false }\nground = { files = ["base.csv"], ${DATUM} }
        output = { samples = true, formats = ["xyz", "aseg-gdf2", "parquet"] }`,
    }),
  ),
);

test("each channel is the part of the field that it is named for", async () => {
  const row = rowsOf((await strapdown()).out, "samples/log.csv")[10];
  const main = mainField(row);
  for (const [k, element] of [..."xyz"].entries())
    expect(
      ["raw", "aircraft", "consistency", "variation", "reference", "residual"].map((name) => row[`${element}_${name}`]),
    ).toEqual(
      [main[k] + ANOMALY[k] + VARIATION[k] + AIRCRAFT[k], AIRCRAFT[k], 0, VARIATION[k], main[k], ANOMALY[k]].map(
        (value) => expect.closeTo(value, 0.7),
      ),
    );
  const [quiet, varied] = [ANOMALY, plus(ANOMALY, VARIATION)].map((added) => elementsOf(plus(main, added)).f);
  expect([row.f_raw, row.f_variation, row.f_reference]).toEqual(
    [varied, varied - quiet, elementsOf(main).f].map((value) => expect.closeTo(value, 1.5)),
  );
  expect(row).not.toHaveProperty("f_levelling");
});

test("a spike stays in the raw channel, and where the fluxgate stands in the channels still add up", async () => {
  const { out, summary } = await strapdown();
  const rows = rowsOf(out, "samples/log.csv");
  expect([rows[20].f_raw, rows[20].f_consistency, rows[20].f_source, rows[32].f_source, rows[40].f_source]).toEqual([
    expect.closeTo(log[20].f, 2),
    expect.closeTo(900, 0),
    "fluxgate",
    "fluxgate",
    "proton",
  ]);
  expect(rows[32].f_raw).toBeCloseTo(Math.hypot(log[32].bx, log[32].by, log[32].bz), 2);
  const found = audit(out);
  expect([found.sum < 0.004, found.mean < 0.0011, found.used, found.rows]).toEqual([
    true,
    true,
    summary.counts.used,
    552,
  ]);
});

test("a calibration flight has no file, and every format holds the same samples", async () => {
  const { out } = await strapdown();
  expect(readdirSync(join(out, "samples"))).toEqual([
    "log.csv",
    "log.dat",
    "log.des",
    "log.dfn",
    "log.parquet",
    "log.prj",
    "log.xyz",
  ]);
  for (const ending of ["xyz", "dat", "parquet"]) {
    succeed(["convert", `samples/log.${ending}`, `${ending}.csv`], { cwd: out });
    expect(rowsOf(out, `${ending}.csv`), ending).toMatchObject(rowsOf(out, "samples/log.csv"));
  }
});

test("every row that was read has a row, with the reason that the summary counts it under", async () => {
  const rows = scalarRows({ lines: 2, ties: 0 });
  rows[10].f += 700;
  rows[15].f = Number.NaN;
  for (const row of rows.slice(40, 50)) row.latitude = Number.NaN;
  const station = range(400)
    .filter((k) => k < 180 || k > 190)
    .map((k) => ({ time: iso(START - 100 + k), f: 48_000 }));
  const toml = `flights.files = ["log.csv"]\naverage.seconds = 13\noutput.samples = true
    ground = { files = ["base.csv"], max_gap_minutes = 0.1 }`;
  const all = [{ ...rows[3], time: "" }, ...rows, rows[7]];
  const { out, summary } = await reduceIn(surveyWith(all, "", { "survey.toml": toml, "base.csv": toCsv(station) }));
  const samples = rowsOf(out, "samples/log.csv");
  expect([8, 11, 16, 45, 85, 121].map((row) => samples[row].rejected)).toEqual([
    "repeated row",
    "spike",
    "missing value",
    "no position",
    "no station record",
    "no time",
  ]);
  expect(audit(out)).toMatchObject({ rows: 122, used: summary.counts.used, rejected: summary.counts.rejected });
  expect(summary.counts.rejected["window under half full"]).toBeGreaterThan(0);
  const lost = samples.filter(({ rejected }) => typeof rejected === "string");
  expect(lost.filter((row) => !Number.isNaN(row.f_residual))).toEqual([]);
  expect([samples[11].f_raw, samples[45].f_raw]).toEqual([rows[10].f, rows[44].f].map((f) => expect.closeTo(f, 2)));
});

test.each([0, 7])("levelling's channel is each line's error, with windows of %d s", async (length) => {
  const errorOf = (row, k) => (row.line === "L2" ? 12 + (k - 149.5) / 10 : 0);
  const rows = scalarRows({ anomaly: (_east, north) => north / 50 }).map((row, k) => ({
    ...row,
    f: row.f + errorOf(row, k),
  }));
  const toml = `flights.files = ["log.csv"]\naverage.seconds = ${length}\noutput.samples = true\nmap.enabled = false
    levelling = { model = "drift", microlevel = true }`;
  const { out } = await reduceIn(surveyWith(rows, "", { "survey.toml": toml }));
  const samples = rowsOf(out, "samples/log.csv");
  // The survey keeps its mean, so the error is known only against the other lines.
  const errors = range(40).map(
    (i) => samples[130 + i].f_levelling - samples[250 + i].f_levelling - errorOf(rows[130 + i], 130 + i),
  );
  expect(greatest(errors)).toBeLessThan(0.5);
  const found = audit(out);
  expect([found.sum < 0.003, found.mean < 0.0011, found.compared > 70]).toEqual([true, true, true]);
});

test("eastings and northings are in the map's system and its unit, also with maps off", async () => {
  const feet = "+proj=utm +zone=32 +datum=WGS84 +units=ft";
  const { out, rows } = await reduceIn(
    surveyWith(scalarRows(), `map = { enabled = false, crs = "${feet}" }\noutput.samples = true`),
  );
  for (const row of [rows[200], rowsOf(out, "samples/log.csv")[333]])
    expect([row.easting, row.northing]).toEqual(
      proj4("WGS84", feet, [row.longitude, row.latitude]).map((value) => expect.closeTo(value, 0.6)),
    );
});

test("kept numbers are averaged, text and angles are not, and no name is lost", async () => {
  const rows = scalarRows({ lines: 1, ties: 0 }).map((row, k) => ({
    ...row,
    radar: 80 + k,
    Heading: k % 2 ? 359 : 1,
    note: k < 30 ? "=calm" : "rough",
    samples: 2 * k,
  }));
  const toml =
    'output.samples = true\naverage.seconds = 10\n[flights]\nfiles = "log.csv"\nkeep = ["radar", "heading", "note", "samples", "f"]';
  const { out, rows: averages } = await reduceIn(surveyWith(rows.toReversed(), "", { "survey.toml": toml }));
  expect(averages[1]).toMatchObject({ radar: 94.5, heading: 359, note: "'=calm", samples: 10, samples_input: 29 });
  expect(averages[1].f_input).toBeCloseTo(averages[1].f, 1);
  expect(rowsOf(out, "samples/log.csv")[42]).toMatchObject({
    radar: 122,
    heading: 1,
    note: "rough",
    samples: 84,
    f: rows[42].f,
  });
});

test("a column to keep that a log lacks is refused", async () => {
  await expect(reduceIn(surveyWith(scalarRows(), 'flights.keep = ["radar"]'))).rejects.toThrow(
    /log\.csv, line 1: there is no column "radar" to keep/,
  );
});

test("the files are the same on any number of threads, and go when they are no longer asked for", () => {
  const rows = scalarRows();
  const toml =
    'flights.files = ["?.csv"]\nlevelling.model = "offset"\naverage.seconds = 5\nmap.enabled = false\noutput.samples = true';
  const files = {
    "survey.toml": toml,
    "a.csv": toCsv(rows.slice(0, 240)),
    "b.csv": toCsv(rows.slice(240, 480)),
    "c.csv": toCsv(rows.slice(480)),
  };
  const survey = join(surveyWith("", "", files), "survey.toml");
  const [one, three] = [1, 3].map((threads) => reduced(survey, "--threads", threads).out);
  for (const name of "abc") expect(textOf(three, `samples/${name}.csv`)).toBe(textOf(one, `samples/${name}.csv`));
  edit(survey, (text) => text.replace("samples = true", "samples = false"));
  succeed(["reduce", survey, "--out", one]);
  expect(readdirSync(one)).not.toContain("samples");
});

test("any flights' names make distinct, visible files inside the folder", () => {
  expect(fileNamesFor(["F01", "f01", "../x", "2024/06", "CON", ".a"])).toEqual([
    "F01",
    "f01-2",
    "_._x",
    "2024_06",
    "CON_",
    "_a",
  ]);
  holds(
    fc.property(fc.array(fc.string({ unit: fc.constantFrom(..."aA./\\:-2 é\n") })), (names) => {
      const files = fileNamesFor(names);
      expect(new Set(files.map((file) => file.toLowerCase())).size).toBe(names.length);
      expect(files.filter((file) => /^\.|^$|[/\\:\n]/.test(file))).toEqual([]);
    }),
  );
});

test("Geosoft XYZ marks lines, ties and turns, and gives no two lines one number", async () => {
  const names = ["L1", "", "north", "T2", "", "L4"];
  const rows = scalarRows({ lines: 1, ties: 0 }).map((row, k) => ({ ...row, line: names[Math.floor(k / 10)] }));
  const { out } = await reduceIn(surveyWith(rows, 'output = { samples = true, formats = ["xyz"] }'));
  expect(textOf(out, "samples/log.xyz").match(/^[A-Z].*/gm)).toEqual([
    "Line 1",
    "Random 3",
    "Line 5",
    "Tie 2",
    "Random 6",
    "Line 4",
  ]);
});

test("stamps that are finer than a millisecond are kept, in every format", async () => {
  // The second sample would round into the next window, and the third into the next day.
  const stamps = ["23:59:58.250100", "23:59:58.999600", "23:59:59.999999"].map((clock) => `2024-06-20T${clock}Z`);
  const log = stamps.map((time, k) => ({ time, latitude: 45 + k / 1e4, longitude: 10, altitude: 300, f: 47_700 + k }));
  const formats = 'output = { samples = true, formats = ["xyz", "aseg-gdf2", "parquet", "geojson"] }';
  const { out, rows } = await reduceIn(surveyWith(log, formats));
  expect([rows, rowsOf(out, "samples/log.csv")].map((own) => own.map(({ time }) => time))).toEqual([stamps, stamps]);
  for (const ending of ["xyz", "dat", "parquet", "geojson"]) {
    succeed(["convert", `samples/log.${ending}`, `${ending}.csv`], { cwd: out });
    expect(
      rowsOf(out, `${ending}.csv`).map(({ time }) => time),
      ending,
    ).toEqual(stamps);
  }
});
