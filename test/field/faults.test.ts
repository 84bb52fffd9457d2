import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, reduced, rowsOf, succeed, textOf, vecmag } from "../support/files.js";
import { greatest, rms, scatter, seconds } from "../support/numbers.js";
import { data, figure, findingIn, variant } from "./support.js";

/** The small faulty inputs that lie beside the sample surveys, and the surveys on which levelling once did harm. */

const fault = (...path) => data("..", "cases", "faults", ...path);

test.each([
  ["lock-loss", "lost-lock", { row: 352, lastRow: 359 }],
  ["frozen-sensor", "frozen", { row: 303 }],
  ["frozen-gps", "frozen-position", { row: 303 }],
  ["stray-gps-fix", "stray-fix", { row: 352, lastRow: 352 }],
  ["stray-1980", "stray-time", { row: 352, lastRow: 352 }],
  ["stray-2099", "stray-time", { row: 352, lastRow: 352 }],
  ["reflight", "flown-twice", { flight: "a", line: "L1030" }],
  ["two-calibrations", "calibrations-disagree", { level: "bad" }],
  ["base-moved", "station-moved", { file: "base2.csv", size: expect.closeTo(180, -0.5) }],
  ["mis-ties", "mis-ties", { size: expect.closeTo(23, 0) }],
  ["long-window", "long-window", { size: expect.closeTo(2000, -2) }],
])("%s gives the finding %s", (name, code, finding) => {
  const result = reduced(fault(name, "survey.toml"));
  expect(findingIn(result, code)).toMatchObject(finding);
  if (name === "stray-gps-fix") expect(result.summary.map.grid.cell).toBe(100);
});

test.each([
  ["secular-variation/survey.toml", "xyzf", 60],
  ["swing-f-variation/column.toml", "f", 20],
  ["swing-then-line/survey.toml", "f", 100],
])("%s has no residual", (survey, elements, count) => {
  const { averages } = reduced(fault(survey));
  expect(averages).toHaveLength(count);
  expect(greatest(averages.flatMap((row) => [...elements].map((element) => row[`${element}_residual`])))).toBeLessThan(
    0.5,
  );
});

test("the other surveys among the faults", () => {
  expect(reduced(fault("same-stem-two-aircraft/survey.toml")).summary.flights).toHaveLength(2);
  expect(vecmag(["check", fault("check-misses-cell/survey.toml")])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("map.cell"),
  });
  expect(vecmag(["check", fault("station-gap/survey.toml")]).stderr).toMatch(
    /09:00:00Z to .*09:11:00Z.*max_gap_minutes = 11/,
  );
  const cwd = folderWith({ "log.csv": textOf(fault("valid-flag/log.csv")) });
  succeed(["init", "log.csv"], { cwd });
  expect(reduced(join(cwd, "survey.toml")).summary.counts).toMatchObject({
    used: 190,
    rejected: { "marked invalid": 10 },
  });
});

test("the ground records among the faults", () => {
  const adjust = (name, absolutes, record, ...flags) => {
    const out = folderWith();
    succeed(["ground", "adjust", "--absolutes", fault(name, absolutes), fault(name, record), "--out", out, ...flags]);
    return rowsOf(out, "adjusted.csv");
  };
  const { x, y, z } = adjust("false-mounting", "abs.csv", "var.csv")[250];
  expect(Math.hypot(x - 21_100, y - 160, z - 42_930)).toBeLessThan(2);
  expect(
    rms(adjust("scalar-step", "s-abs.csv", "s-var.csv", "--method", "ar1").map((row) => row.delta_f)),
  ).toBeLessThan(0.3);
  const [early, all] = ["early.csv", "s-abs.csv"].map((file) =>
    adjust("causal", file, "s-var.csv", "--causal").slice(0, 42 * 24),
  );
  expect(early).toEqual(all);
  const pair = ["a", "b"].map((name) => fault("variations-only", `variation-${name}.csv`));
  expect(
    JSON.parse(succeed(["ground", "errors", pair[0], "--against", pair[1], "--json"])).instruments.deviations.y,
  ).toBeCloseTo(0.2, 1);
});

describe.each(["drone", "aircraft"])("the simulated %s", (name) => {
  const errorsWith = (model) => {
    const change = (text) => text.replace('"drift"', `"${model}"`).replace("[map]", "[map]\nenabled = false");
    const result = reduced(variant(`simulated-${name}/survey.toml`, change));
    const { calibration: _, ...lost } = result.summary.counts.rejected;
    expect([lost, result.summary.counts.spikes]).toEqual([{}, {}]);
    const truth = new Map(
      rowsOf(data(`simulated-${name}/truth.csv`)).map((row) => [Math.floor(seconds(row.time)), row]),
    );
    const errorOf = (key) =>
      scatter(result.averages.map((row) => row[key] - truth.get(Math.floor(seconds(row.time)))?.[key]));
    return Object.fromEntries(
      [..."xyf"].map((element) => [element, figure(`${name}, ${model}, ${element}`, errorOf(`${element}_residual`))]),
    );
  };

  test("is levelled in X and Y, and not harmed in F", () => {
    const plain = errorsWith("none");
    for (const { x, y, f } of ["offset", "drift"].map(errorsWith))
      expect([x < plain.x, y < plain.y, f < 1.2]).toEqual([true, true, true]);
  });
});

test("Britain's lines, which were digitised from level maps, lose only their repeats and are not moved", () => {
  const result = reduced(variant("britain-1955/survey.toml", (text) => `${text}\n[map]\nenabled = false`));
  const { counts, crossovers, levelling } = result.summary;
  expect(counts.rejected).toEqual({ "repeated row": 60_762 });
  expect(figure("Britain, median crossover", crossovers.after.f.medianAbsolute)).toBeLessThanOrEqual(
    crossovers.before.f.medianAbsolute,
  );
  expect(greatest(levelling.lines.map(({ offset }) => offset.f))).toBeLessThan(1);
  expect(findingIn(result, "weak-levelling")).toMatchObject({ flight: "1955", size: 2 });
});

test("Osborne and Wisconsin lose nothing, and Osborne's ties are named", () => {
  const [osborne, wisconsin] = ["osborne-1990", "wisconsin-2021"].map((name) => reduced(data(name, "survey.toml")));
  for (const { summary } of [osborne, wisconsin])
    expect([summary.counts.rejected, summary.counts.spikes]).toEqual([{}, {}]);
  expect(findingIn(osborne, "mis-ties").message).toContain("The tie lines lie 24.2 nT above");
});

test("the second compass of the ArduCopter keeps no site anomaly", () => {
  const { summary, averages } = reduced(data("arducopter-2015/compass2.toml"));
  expect(summary.calibration.vector.siteAnomaly).toBeUndefined();
  expect(figure("ArduCopter, second compass, X", rms(averages.map((row) => row.x_residual)))).toBeLessThan(1200);
});

test("the glitches of Cerritos's station are taken out", () => {
  const { summary, averages } = reduced(data("cerritos-2019/survey.toml"));
  const at = averages.findIndex(({ time }) => time === "2019-03-26T12:11:53Z");
  const spoilt = reduced(
    variant("cerritos-2019/survey.toml", (text) => text.replace("[ground]", "[ground]\ndespike = false")),
  );
  expect(spoilt.averages[at].f_residual - averages[at].f_residual).toBeCloseTo(41, 0);
  expect(summary.ground.bridgedSamples).toBeLessThan(5);
});
