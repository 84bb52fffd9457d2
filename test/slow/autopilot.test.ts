import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { igrf, reduce } from "../../pipeline/index.js";
import { DRONE_DEMO } from "../../pipeline/simulator/strapdown-scenarios.js";
import { droneSurvey, overXyz, ratioIsWithin, unadjusted, withLag, withoutMaps } from "../support/drone.js";
import { once, textOf } from "../support/files.js";
import { judged, noisyRows } from "../support/flown.js";
import { cosd, dipoleField, greatest, mean, seconds } from "../support/numbers.js";
import { METRES_PER_DEGREE, scalarRows, surveyWith } from "../support/surveys.js";

/** The joint adjustment where its plain model does not hold. */

const codesOf = ({ summary }) => summary.verdict.findings.map(({ code }) => code);

function quickly(changes, more = "") {
  const survey = droneSurvey(changes);
  survey.settings((text) => withoutMaps(withLag(text)) + more);
  return survey;
}

describe("a heading that follows a compass", { timeout: 300_000 }, () => {
  const autopilot = { ...DRONE_DEMO.autopilot, following: 12 };
  const flaws = { ...DRONE_DEMO.flaws, tilt: 0.01, heading: 0.03 };
  const found = once(() => quickly({ autopilot, flaws }).reduce());

  test("is found, with its time, and the report says what is not measured", async () => {
    const { summary, errors, out } = await found();
    ratioIsWithin(1.2, summary.joint.compass.seconds.value, 12);
    ratioIsWithin(1.2, summary.joint.compass.wavelength, 2 * Math.PI * 12 * DRONE_DEMO.speed);
    ratioIsWithin(2, overXyz(summary.errors.usual), overXyz(errors));
    expect(textOf(out, "report.html")).toMatch(/does not measure .* here mostly Y/);
  });

  test("is left in on the user's word, which makes Y worse and is a finding", async () => {
    const denied = await quickly({ autopilot, flaws }, '[attitude_error]\naid = "none"').reduce();
    expect([denied.summary.joint.compass, codesOf(denied).includes("wrong-aid")]).toEqual([undefined, true]);
    expect(denied.errors.y).toBeGreaterThan(1.2 * (await found()).errors.y);
  });
});

test("a boom that bends with the load is found only where there is one", { timeout: 300_000 }, async () => {
  const followed = ({ summary }) => summary.joint.repeating.map(({ follows }) => follows);
  const [stiff, bending] = [quickly(), quickly()];
  // In a level turn the load is 1 / cos(bank), and the bank follows from the rate of turn.
  let last = { time: 0, yaw: 0 };
  bending.logs((row) => {
    const rate = (((row.yaw - last.yaw + 540) % 360) - 180) / (seconds(row.time) - last.time);
    last = { time: seconds(row.time), yaw: row.yaw };
    const sideways = (DRONE_DEMO.speed * rate * Math.PI) / 180;
    return row.line || Math.abs(sideways) > 9
      ? row
      : { ...row, pitch: row.pitch + 3 * (Math.hypot(1, sideways / 9.81) - 1) };
  });
  const [without, bent] = [await stiff.reduce(), await bending.reduce()];
  expect([followed(without).includes("load"), without.summary.joint.compass, followed(bent).includes("load")]).toEqual([
    false,
    undefined,
    true,
  ]);
});

test("attitude errors of degrees leave the common level where it was", { timeout: 300_000 }, async () => {
  const survey = quickly();
  survey.logs(({ f: _, ...row }) => {
    const time = seconds(row.time) - seconds(DRONE_DEMO.start);
    const [roll, pitch, yaw] = [37, 53, 71].map((period) => (time > 600 ? 2 * Math.sin(time / period) : 0));
    return { ...row, roll: row.roll + roll, pitch: row.pitch + pitch, yaw: (row.yaw + yaw + 360) % 360 };
  });
  const after = await survey.reduce();
  survey.settings(unadjusted);
  const before = await survey.reduce();
  const [levelAfter, levelBefore] = [after, before].map(({ rows }) => mean(rows.map((row) => row.f_residual)));
  expect([levelAfter, overXyz(after.errors) < overXyz(before.errors) / 10]).toEqual([
    expect.closeTo(levelBefore, 1),
    true,
  ]);
});

test("a fluxgate that is trusted far too much gets less weight, and wider errors", {
  timeout: 300_000,
}, async () => {
  const survey = quickly({}, "[attitude_error]\ntilt = 0.004\nheading = 0.004");
  const result = await survey.reduce();
  expect(codesOf(result)).toEqual(expect.arrayContaining(["fluxgate-distrusted", "errors-widened"]));
  expect(result.summary.joint.fluxgateWeight).toBeLessThan(1);
});

test("a dyke under one line, which is taken for that line's level, is a finding", { timeout: 300_000 }, async () => {
  const dyke = noisyRows({ lines: 12 }).map((row) => ({ ...row, f: row.f + (row.line === "L5" ? 400 : 0) }));
  const { finding } = await judged(dyke, 'levelling.model = "joint"');
  ratioIsWithin(1.2, finding("joint-takes-geology").size, 400);
});

test("an anomaly on a hill, in a grid below its source, is a finding and shows in the error grid", {
  timeout: 300_000,
}, async () => {
  const rowsWith = (size) =>
    scalarRows({ lines: 10 }).map((row) => {
      const [north, east] = [
        (row.latitude - 45) * METRES_PER_DEGREE,
        (row.longitude - 10) * METRES_PER_DEGREE * cosd(45),
      ];
      const altitude = 300 + north / 6;
      const sharp = dipoleField([0, 0, size], [north - 2500, east - 800, 630 - altitude])[2];
      return { ...row, altitude, f: igrf({ ...row, altitude }).f + 30 * Math.sin((north + east) / 2000) + sharp };
    });
  const gridded = (size) =>
    reduce(
      join(
        surveyWith(rowsWith(size), 'map = { method = "potential", height = 400 }\ndespike.enabled = false'),
        "survey.toml",
      ),
      { out: false, threads: 1 },
    );
  const [smooth, rough] = [await gridded(0), await gridded(1e8)];
  expect([smooth, rough].map((result) => codesOf(result).includes("left-at-height"))).toEqual([false, true]);
  const { size } = rough.summary.verdict.findings.find(({ code }) => code === "left-at-height");
  expect([size > 50, greatest(rough.grids.f_error.values) >= size]).toEqual([true, true]);
});
