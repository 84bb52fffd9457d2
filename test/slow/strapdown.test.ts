import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { simulateStrapdownSurvey } from "../../pipeline/simulator/strapdown.js";
import { edit, folderWith, parseRows, rowsOf, toCsv } from "../support/files.js";
import { turned } from "../support/ground.js";
import { aboutMean, iso, known, mean, range, rms, seconds } from "../support/numbers.js";
import { reduceIn } from "../support/surveys.js";

const FLIGHTS = ["calibration", "F01"];

/** Two lines and a calibration box, with each row of the logs and the survey file changed as asked. */
function simulate(scenario, { row: changeRow = undefined, toml = (text) => text } = {}) {
  const [folder, truths] = [folderWith(), []];
  simulateStrapdownSurvey(
    folder,
    { flights: 1, linesPerFlight: 2, ties: 0, length: 4000, dipoles: 30, ...scenario },
    (truth) => truths.push(truth),
  );
  edit(join(folder, "survey.toml"), (text) => toml(text.replace('method = "potential"', "cell = 100")));
  for (const name of changeRow ? FLIGHTS : [])
    edit(join(folder, `inputs/flights/${name}.csv`), (text) => toCsv(parseRows(text).map(changeRow)));
  return { folder, truth: truths[0] };
}

async function errorsOf({ folder, truth: { time, main, anomaly } }) {
  const { rows, summary } = await reduceIn(folder);
  const trueAt = (element, k) =>
    element === "f"
      ? Math.hypot(...[..."xyz"].map((axis) => main[axis][k] + anomaly[axis][k])) -
        Math.hypot(main.x[k], main.y[k], main.z[k])
      : anomaly[element][k];
  const errors = (element) =>
    ["L1010", "L1020"].flatMap((name) =>
      aboutMean(
        rows
          .filter(({ line, samples }) => line === name && samples === 10)
          .map(
            (row) =>
              row[`${element}_residual`] -
              mean(range(10).map((k) => trueAt(element, Math.round(10 * (seconds(row.time) - 0.5 - time[0])) + k))),
          ),
      ),
    );
  const [x, y, z, f] = [..."xyzf"].map((element) =>
    known(errors(element)).length > 215 ? rms(errors(element)) : Number.NaN,
  );
  return { vector: Math.max(x, y, z), f, summary, rows };
}

const anyAngle = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
].map((axis) => turned(axis, [3, -1, 2], 130));

test.each([
  [
    "a sensor at any angle that leads, in the north",
    { mounting: anyAngle, lag: -0.13, centre: { latitude: 62, longitude: -150 } },
  ],
  [
    "a mirrored sensor, over midnight and across 180°",
    {
      mounting: [
        [0, 1, 0],
        [1, 0, 0],
        [0, 0, 1],
      ],
      lag: 0.42,
      centre: { latitude: -44, longitude: 180 },
      bearing: 80,
      start: "2024-12-31T23:40:00Z",
    },
  ],
])("%s is compensated", async (_, scenario) => {
  const { vector, f, summary, rows } = await errorsOf(simulate(scenario));
  expect(vector).toBeLessThan(3);
  expect(f).toBeLessThan(0.15);
  expect(Math.abs(summary.calibration.vector.lag - scenario.lag)).toBeLessThan(0.01);
  expect(summary.calibration.scalar.improvementRatio).toBeGreaterThan(20);
  expect(summary.calibration.scalar.figureOfMerit.after).toBeLessThan(
    summary.calibration.scalar.figureOfMerit.before / 20,
  );
  // The stated errors are near the worst component's true one; signs.test.ts checks their formula.
  const stated = (element) => rms(rows.map((row) => row[`${element}_error`]));
  for (const share of [stated("x") / vector, stated("y") / vector, stated("f") / f]) {
    expect(share).toBeGreaterThan(0.4);
    expect(share).toBeLessThan(2);
  }
});

test("Tolles-Lawson works with a fluxgate and no attitude", async () => {
  const { f, summary } = await errorsOf(
    simulate({}, { row: ({ roll: _roll, pitch: _pitch, yaw: _yaw, ...rest }) => rest }),
  );
  expect([summary.calibration.model, f < 0.15]).toEqual(["tolles-lawson", true]);
});

test("attitude and position may come from their own logs, at their own rates and in GPS time", async () => {
  const more = '[attitude]\nfiles = ["attitude.csv"]\ntime_scale = "gps"\n[positions]\nfiles = ["positions.csv"]\n';
  const survey = simulate({}, { toml: (text) => text + more });
  const logs = FLIGHTS.map((name) => join(survey.folder, `inputs/flights/${name}.csv`));
  const rows = logs.flatMap((file) => rowsOf(file));
  writeFileSync(
    join(survey.folder, "attitude.csv"),
    toCsv(rows.map(({ time, roll, pitch, yaw }) => ({ time: iso(seconds(time) + 18), roll, pitch, yaw }))),
  );
  writeFileSync(
    join(survey.folder, "positions.csv"),
    toCsv(
      rows
        .filter((_, k) => k % 5 === 0)
        .map(({ time, latitude, longitude, altitude }) => ({ time, latitude, longitude, altitude })),
    ),
  );
  for (const file of logs)
    edit(file, (text) =>
      toCsv(parseRows(text).map(({ time, line, bx, by, bz, f }) => ({ time, line, bx, by, bz, f }))),
    );
  const { vector, f } = await errorsOf(survey);
  expect([vector < 3, f < 0.15]).toEqual([true, true]);
});

test("spikes in the calibration do no harm", async () => {
  const { vector } = await errorsOf(
    simulate({}, { row: (row, k) => ({ ...row, bx: row.bx + (k > 3000 && k % 300 < 6 ? 4000 : 0) }) }),
  );
  expect(vector).toBeLessThan(3);
});

test("a scalar station corrects F alone, and says so", async () => {
  const survey = simulate({}, { toml: (text) => text.replace(/datum = .*/, "") });
  edit(join(survey.folder, "inputs/station.min"), (text) =>
    text.replace(/^(\d.{29}).{30}/gm, `$1${"  88888.00".repeat(3)}`),
  );
  const { f, summary } = await errorsOf(survey);
  expect([summary.ground.kind, f < 0.15]).toEqual(["scalar", true]);
  expect(summary.warnings.join()).toMatch(/corrects F alone/);
});

const scaled = (names, factor) => (row) => ({
  ...row,
  ...Object.fromEntries(names.map((name) => [name, row[name] * factor])),
});

test.each([
  ["a calibration on one heading", { box: [0, 0] }, undefined, /calibration\.csv: .*one heading/],
  ["a field in µT", {}, scaled(["bx", "by", "bz"], 1e-3), /flights\.units\.bx.* to "uT"/],
  ["angles in radians", {}, scaled(["roll", "pitch", "yaw"], Math.PI / 180), /radians.*flights\.units\.yaw/],
  [
    "swapped latitude and longitude",
    {},
    (row) => ({ ...row, latitude: row.longitude, longitude: row.latitude }),
    /line 2: .*swapped/,
  ],
])("%s is refused with its cause", async (_, scenario, row, cause) => {
  await expect(reduceIn(simulate(scenario, { row }).folder)).rejects.toThrow(cause);
});
