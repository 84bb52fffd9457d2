import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, once, reduced, rowsOf, succeed, textOf } from "../support/files.js";
import { aboutMean, known, minus, rms, scatter, seconds } from "../support/numbers.js";
import { surveyWith } from "../support/surveys.js";
import { data, figure, sampleTiff, variant } from "./support.js";

const truth = rowsOf(data("simulated-strapdown/truth.csv"));
const between = rowsOf(data("simulated-strapdown/truth-between-lines.csv"));
const plain = once(() => reduced(data("simulated-strapdown/survey.toml")));
const levelled = once(() => reduced(data("simulated-strapdown/survey-levelled.toml")));

function errorsOf({ averages }, element) {
  const found = new Map(averages.map((row) => [seconds(row.time), row[`${element}_residual`]]));
  return truth.map((wanted) => Number(found.get(seconds(wanted.time))) - wanted[`${element}_residual`]);
}

test.each([
  ["x", 3],
  ["y", 3],
  ["z", 3],
  ["f", 0.15],
])("%s scatters by under %d nT within a line", (element, limit) => {
  const errors = errorsOf(plain(), element);
  const lines = [...new Set(truth.map(({ line }) => line))];
  const within = lines.flatMap((line) => aboutMean(errors.filter((_, k) => truth[k].line === line)));
  expect(figure(`strapdown ${element} within a line`, rms(within))).toBeLessThan(limit);
  expect(figure(`strapdown ${element} share`, known(errors).length / truth.length)).toBeGreaterThan(0.97);
});

test("real anomalies are not taken for spikes", () => {
  expect(plain().summary.counts.spikes).toEqual({});
});

test.each([
  ["x", 4],
  ["y", 4],
  ["z", 4],
  ["f", 1],
])("levelled %s scatters by under %d nT", (element, limit) => {
  expect(figure(`levelled ${element}`, scatter(errorsOf(levelled(), element)))).toBeLessThan(limit);
});

test("a saved calibration gives the same averages", () => {
  const saved = join(folderWith(), "aircraft.json");
  succeed(["calibrate", data("simulated-strapdown/survey.toml"), "--out", saved]);
  const survey = variant("simulated-strapdown/survey.toml", (text) =>
    text.replace('flights = ["calibration"]', `file = "${saved}"`).replace("*.csv", "survey.csv"),
  );
  expect(textOf(reduced(survey).out, "averages.csv")).toBe(textOf(plain().out, "averages.csv"));
});

test("between the lines, potential has under 0.7 of the error of minimum curvature", () => {
  const errorOf = ({ out }) => {
    const errors = [..."xyz"].flatMap((axis) =>
      aboutMean(
        sampleTiff(join(out, `grids/${axis}_residual.tif`), between).map(
          (value, k) => value - between[k][`${axis}_residual`],
        ),
      ),
    );
    expect(errors).toHaveLength(3 * between.length);
    return rms(errors);
  };
  const potential = errorOf(
    reduced(
      variant("simulated-strapdown/survey-levelled.toml", (text) =>
        text.replace("[map]", '[map]\nmethod = "potential"'),
      ),
    ),
  );
  expect(figure("between lines, potential", potential)).toBeLessThan(1.05);
  expect(potential).toBeLessThan(0.7 * figure("between lines, minimum curvature", errorOf(levelled())));
});

test("from F alone, potential finds X, Y and Z between the lines", () => {
  const log = levelled().averages.map(({ line, time, latitude, longitude, altitude, f }) => ({
    line,
    time,
    latitude,
    longitude,
    altitude,
    f,
  }));
  const { out } = reduced(
    join(surveyWith(log, 'map = { method = "potential", cell = 100 }\ndespike.enabled = false'), "survey.toml"),
  );
  for (const [axis, limit] of Object.entries({ x: 0.13, y: 0.16, z: 0.03 })) {
    const wanted = between.map((row) => row[`${axis}_residual`]);
    const error = scatter(minus(sampleTiff(join(out, `grids/${axis}_residual.tif`), between), wanted));
    expect(figure(`from F alone, ${axis} error over signal`, error / scatter(wanted))).toBeLessThan(limit);
  }
});

const thor = once(() => reduced(data("thor-2012/survey.toml")));

test("Thor's residuals scatter by under 1,200 nT outside the calibration, and no more than with 12 terms", () => {
  const twelve = reduced(
    variant("thor-2012/survey.toml", (text) => text.replace("[calibration]", '[calibration]\nmodel = "12-term"')),
  );
  const [full, basic] = [thor(), twelve].map(({ averages, summary }) =>
    [..."xyz"].map((axis) =>
      figure(`thor ${summary.calibration.model} ${axis}`, scatter(averages.map((row) => row[`${axis}_residual`]))),
    ),
  );
  expect(Math.max(...full, ...basic)).toBeLessThan(1200);
  for (const [k, value] of full.entries()) expect(value).toBeLessThanOrEqual(basic[k]);
  expect(thor().averages.filter(({ time }) => time < "2012-10-10T16:52:10" && time > "2012-10-10T16:49:16")).toEqual(
    [],
  );
});

test("Thor's report shows what lag and eddy terms gained", () => {
  expect(textOf(thor().out, "report.html")).toMatch(/\+ lag.*\n.*\+ eddy currents/);
});
