import { expect, test } from "vitest";
import { igrf } from "../../pipeline/index.js";
import { rowsOf, toCsv } from "../support/files.js";
import { atan2d, cosd, greatest, iso, mean, minus, range, scatter, sind } from "../support/numbers.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

const residualsOf = (rows) => rows.map((row) => row.f - igrf(row).f);
const withError = (rows, errorOf) => rows.map((row, k) => ({ ...row, f: row.f + errorOf(row, k) }));
const offsetOf = ({ line }) => 15 * Math.sin(7 * line.charCodeAt(0) + 3 * line.slice(1));
const errorsIn = ({ rows }, truth) =>
  minus(
    rows.map((row) => row.f_residual),
    residualsOf(truth),
  );

test.each([
  [45, 10],
  [-30, 179.99],
])("at %d, %d, offsets are removed and the survey keeps its mean", async (latitude, longitude) => {
  const truth = scalarRows({ latitude, longitude });
  const result = await reduceIn(surveyWith(withError(truth, offsetOf), 'levelling.model = "offset"'));
  expect(scatter(errorsIn(result, truth))).toBeLessThan(0.05);
  expect(mean(errorsIn(result, truth))).toBeCloseTo(mean(truth.map(offsetOf)), 1);
  const crossovers = rowsOf(result.out, "crossovers.csv");
  expect(crossovers).toHaveLength(16);
  expect(
    greatest(
      crossovers.map((row) => row.f_difference - offsetOf({ line: row.line_1 }) + offsetOf({ line: row.line_2 })),
    ),
  ).toBeLessThan(0.1);
});

test("a drift is removed only by the drift model", async () => {
  const truth = scalarRows();
  const drifting = withError(truth, ({ line }, k) => (line === "L3" ? ((k % 60) - 30) / 3 : 0));
  const [offset, drift] = await Promise.all(
    ["offset", "drift"].map((model) => reduceIn(surveyWith(drifting, `levelling.model = "${model}"`))),
  );
  expect(scatter(errorsIn(drift, truth))).toBeLessThan(0.4 * scatter(errorsIn(offset, truth)));
});

test("one bad crossing does not move a line, and a line that crosses no tie is named and left", async () => {
  const truth = scalarRows({ ties: 3, lines: 6 })
    .map((row) => (row.line === "T2" ? { ...row, latitude: row.latitude - 0.02 } : row))
    .map((row) => (row.line === "L5" ? { ...row, longitude: row.longitude + 0.01 } : row))
    .map((row) => ({ ...row, f: igrf(row).f }));
  const result = await reduceIn(
    surveyWith(
      withError(truth, ({ line }, k) => (line === "L5" ? 9 : k >= 10 && k < 20 ? 300 : 0)),
      'levelling.model = "offset"\ndespike.enabled = false\nscreen.steps = false',
    ),
  );
  const errors = errorsIn(result, truth);
  expect([greatest(errors.slice(20, 300)) < 0.1, errors[330], result.summary.levelling.unlevelled]).toEqual([
    true,
    expect.closeTo(9, 1),
    ["L5"],
  ]);
});

test("lines cross beside a pole", async () => {
  const log = ["A", "B"].flatMap((line) =>
    range(41).map((k) => {
      const [x, y] = line === "A" ? [50 * k - 1010, 30] : [40, 50 * k - 1010];
      return {
        line,
        latitude: 90 - Math.hypot(x, y) / 111_200,
        longitude: atan2d(y, x),
        f_residual: line === "A" ? x / 10 : y,
      };
    }),
  );
  expect(rowsOf((await reduceIn(surveyWith(log))).out, "crossovers.csv")).toMatchObject([
    { longitude: expect.closeTo(atan2d(30, 40), 1), f_1: expect.closeTo(4, 1), f_2: expect.closeTo(30, 1), angle: 90 },
  ]);
});

test("microlevelling removes stripes", async () => {
  const truth = scalarRows({ lines: 16, ties: 0 });
  const striped = withError(truth, ({ line }) => (line.slice(1) % 2 ? 3 : -3));
  expect(
    scatter(errorsIn(await reduceIn(surveyWith(striped, "levelling.microlevel = true")), truth).slice(120, -120)),
  ).toBeLessThan(0.6);
});

test("a cloverleaf gives the heading correction", async () => {
  const errorOn = (course) => 4 * cosd(course) - 2 * sind(course);
  const passes = [0, 90, 180, 270].flatMap((course, pass) =>
    range(60).map((k) => {
      const [north, east] = [
        (50 * k - 1480) * cosd(course) - 20 * sind(course),
        (50 * k - 1480) * sind(course) + 20 * cosd(course),
      ];
      const point = {
        time: iso(START - 2000 + 200 * pass + k),
        latitude: 45 + north / 111_200,
        longitude: 10 + east / 78_600,
        altitude: 2000,
      };
      return { ...point, f: igrf(point).f + errorOn(course) };
    }),
  );
  const truth = scalarRows({ ties: 0 });
  const log = withError(truth, ({ line }) => errorOn(180 * (line.slice(1) % 2)));
  const files = {
    "survey.toml": 'flights.files = ["*.csv"]\naverage.seconds = 0\ncalibration.flights = ["clover"]',
    "clover.csv": toCsv(passes),
  };
  expect(
    greatest(errorsIn(await reduceIn(surveyWith(log, "", files)), truth).filter((_, k) => k % 60 > 0 && k % 60 < 59)),
  ).toBeLessThan(0.05);
});

test("a lag moves each reading back along the track", async () => {
  const rows = scalarRows({ lines: 1, ties: 0 });
  const found = (await reduceIn(surveyWith(rows, "flights.lag = 2"))).rows;
  expect(found.find(({ time }) => Date.parse(time) === Date.parse(rows[10].time)).latitude).toBeCloseTo(
    rows[8].latitude,
    6,
  );
});

test("quality control names the line with a gap and the one with noise", async () => {
  const log = withError(scalarRows(), ({ line }, k) =>
    line === "L4" ? 2 * Math.sin(k * k) : 0.05 * Math.sin(k * k),
  ).filter((_, k) => k < 80 || k > 95);
  const { lines } = (await reduceIn(surveyWith(log))).summary.quality;
  expect(lines.filter(({ failed }) => failed.length > 0)).toMatchObject([
    { line: "L1", failed: ["gaps"], longestGapSeconds: 17 },
    { line: "L4", failed: ["noise"] },
  ]);
});
