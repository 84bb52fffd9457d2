import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { overXyz } from "../support/drone.js";
import { jsonOf, once, reduced, rowsOf, succeed } from "../support/files.js";
import { greatest, kilometres, minus, rms, scatter, seconds } from "../support/numbers.js";
import { data, figure, sampleTiff, variant } from "./support.js";

/** The joint adjustment, and the stated errors, on the simulated surveys. */

const each = (valueFor) => Object.fromEntries([..."xyzf"].map((element) => [element, valueFor(element)]));

function onLines(name, { averages, summary }) {
  const windowOf = ({ time }) => Math.floor(seconds(time) / summary.settings.average.seconds);
  const truth = new Map(rowsOf(data(name, "truth.csv")).map((row) => [windowOf(row), row]));
  const rows = averages.filter((row) => truth.has(windowOf(row)));
  return {
    actual: each((element) =>
      scatter(rows.map((row) => row[`${element}_residual`] - truth.get(windowOf(row))[`${element}_residual`])),
    ),
    stated: each((element) => rms(rows.map((row) => row[`${element}_error`]))),
  };
}

function betweenLines(name, { out }) {
  const truth = rowsOf(data(name, "truth-between-lines.csv"));
  const sampled = (grid) => sampleTiff(join(out, "grids", `${grid}.tif`), truth);
  return {
    actual: each((element) =>
      scatter(
        minus(
          sampled(`${element}_residual`),
          truth.map((row) => row[`${element}_residual`]),
        ),
      ),
    ),
    stated: each((element) => rms(sampled(`${element}_error`))),
  };
}

function expectWithin(factor, label, stated, actual) {
  expect(Math.abs(Math.log(figure(`${label}, stated`, stated) / figure(label, actual)))).toBeLessThan(Math.log(factor));
}

describe.each([
  ["simulated-drone", 7.6, 5.5],
  ["simulated-aircraft", 2.9, 3.8],
])("%s, adjusted jointly", (name, limitOnLines, limitBetween) => {
  const result = once(() => reduced(data(name, "survey-joint.toml")));

  test("on the lines", () => {
    const { actual, stated } = onLines(name, result());
    expect([overXyz(actual) < limitOnLines, figure(`${name}, joint, F`, actual.f) < 0.5]).toEqual([true, true]);
    expectWithin(1.6, `${name}, joint, XYZ`, overXyz(stated), overXyz(actual));
  });

  test("between the lines", () => {
    const { actual, stated } = betweenLines(name, result());
    expect(overXyz(actual)).toBeLessThan(limitBetween);
    expectWithin(2, `${name}, joint, between`, overXyz(stated), overXyz(actual));
  });

  test("the lag and the tilt", () => {
    const [truth, { settings, joint }] = [jsonOf(data(name, "truth.json")), result().summary];
    expect(Math.abs(figure(`${name}, lag`, settings.flights.lag) - truth.position_lag_s)).toBeLessThan(0.015);
    expectWithin(1.5, `${name}, tilt`, joint.errors.tilt.deviation, truth.tilt_error_deg);
  });
});

describe.each([
  ["simulated-ins-drone", { lines: 11, between: 8.8, metres: 0.25 }],
  ["simulated-ins-compass", { lines: 6.5, between: 5.9, metres: 0.25 }],
  ["simulated-ins-aircraft", { lines: 1.8, between: 1.7, metres: 1 }],
])("%s", (name, limits) => {
  const truth = jsonOf(data(name, "truth.json"));
  const [forward, starboard, down] = truth.lever_m;
  const withKeys = (keys, change = (text) => text) =>
    variant(`${name}/survey.toml`, (text) =>
      change(text).replace(
        "[flights]",
        `[flights]\noffset = { forward = ${forward}, starboard = ${starboard}, down = ${down} }\n${keys}`,
      ),
    );
  const result = once(() => reduced(withKeys("")));

  test.each([
    ["lines", onLines],
    ["between", betweenLines],
  ])("is within its limit and its stated errors: %s", (where, errorsOf) => {
    const { actual, stated } = errorsOf(name, result());
    expect(overXyz(actual)).toBeLessThan(limits[where]);
    expectWithin(2, `${name}, ${where}, XYZ`, overXyz(stated), overXyz(actual));
    expectWithin(2, `${name}, ${where}, F`, stated.f, actual.f);
  });

  test("has its clocks, its positions and its heading's aid found", () => {
    const { summary, averages } = result();
    const clocks = summary.clocks.map(({ flight, seconds: found }) => found - truth.flights[flight].clock_s);
    expect([clocks.length, figure(`${name}, clocks`, greatest(clocks)) < 0.005]).toEqual([5, true]);
    const found = new Map(averages.map((row) => [Math.floor(seconds(row.time)), row]));
    const apart = rowsOf(data(name, "truth.csv")).map((row) => {
      const own = found.get(Math.floor(seconds(row.time)));
      return Math.hypot(1000 * kilometres(own, row), own.altitude - row.altitude);
    });
    expect(figure(`${name}, positions`, rms(apart))).toBeLessThan(limits.metres);
    expect(summary.joint.compass !== undefined).toBe(truth.heading_aid === "compass");
  });

  test.runIf(name === "simulated-ins-drone")("has a good verdict, but not with its clocks left in", () => {
    const plain = (text) => text.replace('"joint"', '"none"').replace("[map]", "[map]\nenabled = false");
    const { findings } = reduced(withKeys("clock = 0", plain)).summary.verdict;
    expect([result().summary.verdict.level, findings.map(({ code }) => code)]).toEqual([
      "good",
      expect.arrayContaining(["wrong-clock"]),
    ]);
  });
});

test("BROAD's lag is found from its calibration", () => {
  const { calibration, residuals } = reduced(data("broad-2021", "survey.toml")).summary;
  expect([calibration.vector.lag, figure("broad-2021, X", residuals.x.deviation) < 520]).toEqual([
    expect.closeTo(0.015, 2),
    true,
  ]);
});

test("init reads the heading's aid from a real ArduPilot log", () => {
  expect(succeed(["init", data("arducopter-2015", "log171.bin"), "--out", "-"])).toMatch(
    /aid = "compass".*COMPASS_USE is 1/,
  );
});

test.each([
  ["simulated-strapdown", "survey-levelled.toml"],
  ["simulated-platform", "survey.toml"],
])("%s is better for the joint adjustment", (name, file) => {
  const joint = (text) =>
    `${text.replace(/\[(levelling|map)\][^[]*/g, "")}\n[levelling]\nmodel = "joint"\n[map]\nenabled = false`;
  const [before, after] = [data(name, file), variant(`${name}/${file}`, joint)].map((survey) =>
    onLines(name, reduced(survey)),
  );
  expectWithin(2, `${name}, joint, XYZ`, overXyz(after.stated), overXyz(after.actual));
  for (const element of "xyzf")
    expect(figure(`${name}, joint, ${element}`, after.actual[element])).toBeLessThan(1.02 * before.actual[element]);
});

test.each([
  ["simulated-drone", "survey.toml"],
  ["simulated-aircraft", "survey.toml"],
  ["simulated-strapdown", "survey.toml"],
  ["simulated-strapdown", "survey-levelled.toml"],
  ["simulated-platform", "survey.toml"],
])("the stated errors of %s/%s hold without it", (name, file) => {
  const result = reduced(data(name, file));
  const { actual, stated } = onLines(name, result);
  for (const element of "xyz") expectWithin(2, `${name}/${file}, ${element}`, stated[element], actual[element]);
  if (!/drone|aircraft/.test(name)) return;
  figure(`${name}, levelled by drift, XYZ`, overXyz(actual));
  const grids = betweenLines(name, result);
  expectWithin(2, `${name}, potential, between`, overXyz(grids.stated), overXyz(grids.actual));
});
