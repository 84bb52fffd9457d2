import { join } from "node:path";
import { expect, test } from "vitest";
import { reduced, rowsOf } from "../support/files.js";
import { known, mean, minus, rms, scatter, seconds } from "../support/numbers.js";
import { data, figure, sampleTiff, variant } from "./support.js";

/** A column of some rows, in the order of the truth's times. */
function atTimesOf(truth, rows, name) {
  const values = new Map(rows.map((row) => [seconds(row.time), row[name]]));
  return truth.map(({ time }) => values.get(seconds(time)));
}

test("a towed sensor's heading error is found from its lines, and is a finding until then", () => {
  const truth = rowsOf(data("simulated-towed/truth.csv"));
  const errorOf = ({ averages }) =>
    scatter(
      minus(
        atTimesOf(truth, averages, "f_residual"),
        truth.map((row) => row.f_residual),
      ),
    );
  const given = reduced(data("simulated-towed/survey.toml"));
  const [{ code, paste }] = given.summary.verdict.findings;
  expect([code, given.summary.errors.usual.f / figure("towed, as given", errorOf(given))]).toEqual([
    "stripes",
    expect.closeTo(1, 0.3),
  ]);
  const mended = reduced(
    variant(
      "simulated-towed/survey.toml",
      (text) => `${text.replace("[average]", "offset = { down = 3 }\n[average]")}\n${paste}`,
    ),
  );
  expect(figure("towed, from lines", errorOf(mended))).toBeLessThan(0.3);
  expect(figure("towed, stated", mended.summary.errors.usual.f)).toBeLessThan(0.3);
  expect(mended.summary.verdict.level).toBe("good");
});

test("wing-tip sensors give the gradient, and go through the joint adjustment into a better grid", () => {
  const tip = (name, starboard) =>
    `[[flights.sensors]]\nname = "${name}"\nf = "f_${name}"\noffset = { starboard = ${starboard}, down = 0.8 }`;
  const keys = ["lag = 0.105", "offset = { forward = -8, down = 1.8 }", tip("left", -8), tip("right", 8)].join("\n");
  const { out, summary, averages } = reduced(
    variant("simulated-ins-aircraft/survey.toml", (text) => text.replace('lag = "auto"', keys)),
  );
  const truth = rowsOf(data("simulated-ins-aircraft/truth.csv"));
  const of = (sensor, name) =>
    atTimesOf(
      truth,
      averages.filter((row) => row.sensor === sensor),
      name,
    );
  const wanted = truth.map((row) => row.f_left - row.f_right);
  const found = minus(of("left", "f_residual"), of("right", "f_residual"));
  expect(known(found).length).toBeGreaterThan(0.99 * truth.length);
  expect(figure("left minus right", rms(minus(found, wanted)) / rms(wanted))).toBeLessThan(0.25);
  expect(
    rms(
      minus(
        of("right", "f_gradient").map((value) => -16 * value),
        found,
      ),
    ),
  ).toBeLessThan(0.01 * rms(found));
  const between = rowsOf(data("simulated-ins-aircraft/truth-between-lines.csv"));
  const errors = minus(
    sampleTiff(join(out, "grids/f_residual.tif"), between),
    between.map((row) => row.f_residual),
  );
  // The main sensor alone leaves 1.32 nT.
  expect(figure("wing tips, F between the lines", scatter(errors))).toBeLessThan(1.25);
  expect([summary.joint !== undefined, summary.verdict.level]).toEqual([true, "good"]);
});

test("two surveys at unlike heights and levels make one map", () => {
  const { out, summary } = reduced(data("simulated-merge/survey.toml"));
  const truth = rowsOf(data("simulated-merge/truth-between-lines.csv"));
  const errors = minus(
    sampleTiff(join(out, "grids/f_residual.tif"), truth),
    truth.map((row) => row.f_residual),
  );
  const meanWhere = (test) => mean(errors.filter((_, k) => test(truth[k].longitude)));
  expect(known(errors).length).toBeGreaterThan(0.99 * truth.length);
  expect(figure("merge, error at 600 m", rms(errors))).toBeLessThan(4);
  expect(
    Math.abs(figure("merge, step", meanWhere((at) => at < -81.155) - meanWhere((at) => at > -81.14))),
  ).toBeLessThan(3);
  expect([summary.verdict.level, summary.crossovers.betweenSets[0].sets]).toEqual(["good", ["new", "old"]]);
});
