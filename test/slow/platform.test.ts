import { join } from "node:path";
import { expect, test } from "vitest";
import { simulatePlatformSurvey } from "../../pipeline/simulator/platform.js";
import { edit, folderWith } from "../support/files.js";
import { atan2d, cosd, greatest, kilometres, known, mean, range, rms, seconds, sind } from "../support/numbers.js";
import { reduceIn } from "../support/surveys.js";

const SMALL = { lines: 4, length: 400_000, spacing: 50_000 };
const STRONG = [
  [0.02, 0.004, 0.008],
  [0.003, -0.015, -0.006],
  [0.005, 0.002, 0.01],
];
const at = (latitude, longitude) => ({ latitude, longitude });

/** The true means of a window. X and Y are averaged in Earth-fixed axes, so that they hold near a pole. */
function truthOf({ time, latitude, longitude, anomaly, main }, row) {
  const start = Math.ceil((seconds(row.time) - 15 - time[0]) / 3);
  const rows = range(10)
    .map((k) => start + k)
    .filter((k) => k >= 0 && k < time.length);
  const over = (valueAt) => mean(rows.map(valueAt));
  const turn = (k) => (((longitude[k] - row.longitude + 540) % 360) - 180) * sind(latitude[k]);
  const [a, b] = [cosd, sind].map((part) => over((k) => cosd(latitude[k]) * part(longitude[k])));
  return {
    ...at(
      atan2d(
        over((k) => sind(latitude[k])),
        Math.hypot(a, b),
      ),
      atan2d(b, a),
    ),
    x: over((k) => anomaly.x[k] * cosd(turn(k)) + anomaly.y[k] * sind(turn(k))),
    y: over((k) => anomaly.y[k] * cosd(turn(k)) - anomaly.x[k] * sind(turn(k))),
    z: over((k) => anomaly.z[k]),
    f: over(
      (k) =>
        Math.hypot(...[..."xyz"].map((axis) => main[axis][k] + anomaly[axis][k])) -
        Math.hypot(main.x[k], main.y[k], main.z[k]),
    ),
  };
}

test.each([
  ["in the south, on northbound lines", { centre: at(-35, 140), bearing: 0 }, 5],
  ["across 180°, over midnight and New Year", { centre: at(52, 180), start: "1999-12-30T23:20:00Z" }, 5],
  // Nothing can show the drift of the fluxgate's Z here, so its error is that drift: 12 nT an hour.
  ["across the dip equator", { centre: at(9, 20), bearing: 0 }, 30],
  ["near the North Pole", { centre: at(88.5, 30) }, 5],
  ["round the South Pole", { centre: at(-89.9, 0), swingSites: [at(-86, 0), at(-86, 0)] }, 5],
  [
    "with strong induced fields swung at two sites",
    {
      swingSites: [at(42, -68), at(57, -62)],
      induced: { atFluxgate: STRONG, atProton: STRONG.map((row) => row.map((value) => value / 5)) },
    },
    5,
  ],
  // Two sites cannot tell the proton sensor's three constant terms apart, which costs 4 nT if its fields are as strong.
  [
    "with strong induced fields at both sensors, swung at three sites",
    { swingSites: [at(42, -68), at(57, -62), at(47, -55)], induced: { atFluxgate: STRONG, atProton: STRONG } },
    5,
  ],
])("a simulated survey is recovered %s", async (_, scenario, zLimit) => {
  const folder = folderWith();
  const { truths, storm } = simulatePlatformSurvey(folder, { ...SMALL, ...scenario });
  edit(join(folder, "survey.toml"), (text) => `${text}[map]\ncell = 20000\n`);
  const { rows, summary } = await reduceIn(folder);
  const pairs = rows
    .filter(({ samples }) => samples === 10)
    .map((row) => [
      row,
      truthOf(
        truths.find(({ flight }) => flight === row.flight),
        row,
      ),
    ]);
  expect(rms(pairs.map(([row, truth]) => kilometres(row, truth)))).toBeLessThan(0.4);
  for (const [element, limit] of Object.entries({ x: 14, y: 14, z: zLimit, f: 2 })) {
    const errors = known(pairs.map(([row, truth]) => row[`${element}_residual`] - truth[element]));
    expect(errors.length).toBeGreaterThan((0.85 * truths.reduce((sum, { time }) => sum + time.length, 0)) / 10);
    expect(rms(errors), element).toBeLessThan(limit);
    expect(greatest(errors), element).toBeLessThan(70);
  }
  expect(rows.filter(({ time }) => Math.abs(seconds(time) - storm) < 500)).toEqual([]);
  expect(summary.counts.used + Object.values(summary.counts.rejected).reduce((sum, count) => sum + count)).toBe(
    summary.counts.samples,
  );
  expect([summary.simulated, summary.calibration.model]).toEqual([true, scenario.induced ? "general" : "permanent"]);
});

test.each([
  [
    "swings on too few headings",
    "swings.csv",
    (text) =>
      text
        .split("\n")
        .filter((_, k) => k % 4 === 1 || k === 0)
        .join("\n"),
    /swings\.csv: the swings cover too few headings/,
  ],
  [
    "a flight outside its navigation",
    "navigation.csv",
    (text) => text.replaceAll("F02,1976-09", "F02,1976-10"),
    /F02\.csv: flight F02 runs .* outside its navigation/,
  ],
  [
    "a flight outside the station's record",
    "station.min",
    (text) => text.replace(/^1976-09-(0[89]|1.).*\n/gm, ""),
    /F05\.csv: .*outside the station's record/,
  ],
  [
    "a fix with no inertial row",
    "navigation.csv",
    (text) => `${text}F02,1976-09-07T13:00:01Z,48,-66,fix\n`,
    /navigation\.csv, line \d+: the fix/,
  ],
])("%s is refused", async (_, file, change, cause) => {
  const folder = folderWith();
  simulatePlatformSurvey(folder, SMALL);
  edit(join(folder, "inputs", file), change);
  await expect(reduceIn(folder)).rejects.toThrow(cause);
});
