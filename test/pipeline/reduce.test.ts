import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { igrf } from "../../pipeline/index.js";
import { jsonOf, once, textOf, toCsv } from "../support/files.js";
import { cosd, greatest, iso, minus, range, sind } from "../support/numbers.js";
import { MAGDRONE } from "../support/samples.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

const rows = scalarRows();
const oneLine = scalarRows({ lines: 1, ties: 0, anomaly: () => 25 });
const plain = once(() => reduceIn(surveyWith(rows)));

test("a residual is the observation minus the IGRF, and the summary says what did not run", async () => {
  const { rows: found, summary } = await plain();
  expect(
    greatest(
      minus(
        found.map((row) => row.f_residual),
        rows.map((row) => row.f - igrf(row).f),
      ),
    ),
  ).toBeLessThan(0.01);
  expect(Object.keys(found[0]).join()).toBe(
    "flight,line,time,latitude,longitude,altitude,samples,d,h,z,x,y,f,d_residual,h_residual,z_residual,x_residual,y_residual,f_residual,z_source,f_source,x_error,y_error,z_error,f_error,easting,northing",
  );
  expect(summary.stages).toContainEqual({ name: "navigate", ran: false, reason: "the logs carry their own positions" });
  expect(summary.inputs.map(({ file, sha256 }) => [file, sha256.length])).toEqual([
    ["survey.toml", 64],
    ["log.csv", 64],
  ]);
});

test("polynomial.json rebuilds the field by its own formulas", async () => {
  const { frame, components, epoch } = jsonOf(
    (await reduceIn(surveyWith(scalarRows({ anomaly: () => 0 })))).out,
    "polynomial.json",
  );
  const { latitude, longitude } = rows[200];
  const radius = frame.K * Math.tan(((90 - latitude) * Math.PI) / 360);
  const [a, b] = [
    -radius * cosd(longitude - frame.lambda0) - frame.a0,
    radius * sind(longitude - frame.lambda0) - frame.b0,
  ];
  const value = components.f.terms.reduce((sum, term) => sum + term.value * a ** term.a * b ** term.b, 0);
  expect(Math.abs(value - igrf({ latitude, longitude, altitude: 0, year: epoch }).f)).toBeLessThan(0.5);
});

test("rows out of order or repeated, and a survey file with a mark and CRLF, change nothing", async () => {
  const files = { "survey.toml": '\ufeff[average]\r\nseconds = 0\r\n[flights]\r\nfiles = ["log.csv"]\r\n' };
  const { out, summary } = await reduceIn(surveyWith([...rows.toReversed(), rows[7]], "", files));
  expect(textOf(out, "averages.csv")).toBe(textOf((await plain()).out, "averages.csv"));
  expect(summary.counts.rejected).toEqual({ "repeated row": 1 });
});

test("projected coordinates are read with their system", async () => {
  const log = range(20).map((k) => ({ easting: 500_000, northing: 100 * k + 1000, f_residual: k }));
  const [first] = (await reduceIn(surveyWith(log, 'flights.crs = "EPSG:32632"'))).rows;
  expect([first.longitude, first.latitude]).toEqual([9, expect.closeTo(1000 / 0.9996 / 110_574.3, 6)]);
});

test("a drone's slow positions are interpolated to its fast samples", async () => {
  const found = (await reduceIn(surveyWith(MAGDRONE))).rows;
  expect(found.map(({ latitude }) => latitude)).toEqual(range(9).map((k) => expect.closeTo(56.8 + k / 1e4, 6)));
});

test("the station's variation is subtracted, and a gap in it is never bridged silently", async () => {
  const station = range(400)
    .filter((k) => k < 120 || k > 135)
    .map((k) => ({ time: iso(START - 100 + k), f: 48_000 + k / 10 }));
  const reduceWith = (minutes) =>
    reduceIn(
      surveyWith(oneLine, `ground = { files = ["base.csv"], datum = { f = 48000 }, max_gap_minutes = ${minutes} }`, {
        "base.csv": toCsv(station),
      }),
    );
  const [bridged, strict] = [await reduceWith(5), await reduceWith(0.1)];
  expect(bridged.rows.map((row) => row.f_residual)).toEqual(range(60).map((k) => expect.closeTo(15 - k / 10, 1)));
  expect(bridged.summary.warnings.join()).toMatch(/16 samples .* short gaps/);
  expect(strict.summary.counts.rejected).toEqual({ "no station record": 16 });
});

test.each([
  ["one line", oneLine],
  ["one point", oneLine.slice(0, 1)],
])("%s gives its averages, and says why there is no grid", async (_, log) => {
  const { out, summary, rows: found } = await reduceIn(surveyWith(log));
  expect([found.length, existsSync(join(out, "grids"))]).toEqual([log.length, false]);
  expect(summary.warnings.join()).toMatch(/no grids or contours/);
});

test.each([
  ["an unknown key", rows, "[polynomial]\ndegre = 2", /survey\.toml, line 4: .*Did you mean "degree"/],
  ["a value of the wrong kind", rows, 'map.cell = "fine"', /line 3: map\.cell must be a number/],
  ["a later format", rows, "format = 2", /needs a later vecmag/],
  ["an absurd cell", rows, "map.cell = 0.01", /limit of 16 million cells.*would suit it/],
  ["a system in degrees", rows, 'map.crs = "EPSG:4326"', /not a map projection/],
  ["a column that is not there", rows, 'flights.columns.f = "mag"', /log\.csv, line 1: there is no column "mag"/],
  [
    "a date outside the model",
    rows.map((row) => ({ ...row, time: row.time.replace("2024", "2034") })),
    "",
    /log\.csv: .*1900 to 2030/,
  ],
  [
    "latitude and longitude swapped",
    rows.map((row) => ({ ...row, latitude: row.longitude, longitude: row.latitude })),
    "",
    /swapped/,
  ],
  ["a field in µT", rows.map((row) => ({ ...row, f: row.f / 1000 })), "", /set flights\.units\.f to "uT"/],
  [
    "positions in radians",
    rows.map((row) => ({ ...row, latitude: row.latitude / 57.29578, longitude: row.longitude / 57.29578 })),
    "",
    /radians/,
  ],
])("%s is refused with its place and cause", async (_, log, settings, cause) => {
  await expect(reduceIn(surveyWith(log, settings))).rejects.toThrow(cause);
});

test("with maps turned off, the rest is the same and the summary says why", async () => {
  const { out, summary } = await reduceIn(surveyWith(rows, "map.enabled = false"));
  expect(textOf(out, "averages.csv")).toBe(textOf((await plain()).out, "averages.csv"));
  expect(readdirSync(out).filter((name) => !name.startsWith("."))).toEqual([
    "averages.csv",
    "channels.csv",
    "crossovers.csv",
    "polynomial.json",
    "report.html",
    "summary.json",
  ]);
  expect(summary.stages).toContainEqual({ name: "grid", ran: false, reason: "map.enabled is false" });
});
