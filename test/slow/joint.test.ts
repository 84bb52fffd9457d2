import { describe, expect, test } from "vitest";
import { droneSurvey, overXyz, ratioIsWithin, unadjusted, withLag, withoutMaps } from "../support/drone.js";
import { once } from "../support/files.js";
import { greatest, minus, rms, seconds } from "../support/numbers.js";

/** The joint adjustment on whole simulated surveys of other kinds. */

async function beforeAndAfter(survey) {
  survey.settings((text) => withoutMaps(withLag(text)));
  const after = await survey.reduce();
  survey.settings(unadjusted);
  return { after, before: await survey.reduce() };
}

test.each(
  Object.entries({
    "at the dip equator": { centre: { latitude: 9, longitude: 20 }, bearing: 0 },
    "in the south, with no ties and a poor attitude": {
      centre: { latitude: -35, longitude: 140 },
      ties: 0,
      flaws: { tilt: 0.3, heading: 1, memory: 30, lag: 0.25, drift: 1 },
    },
  }),
)("%s, most of the attitude's error goes", { timeout: 300_000 }, async (_, changes) => {
  const { before, after } = await beforeAndAfter(droneSurvey(changes));
  expect([overXyz(after.errors) < overXyz(before.errors) / 3, after.errors.f < 1.2]).toEqual([true, true]);
  // Without the adjustment the stated errors hold too, from the crossovers or else from the calibration.
  expect(before.summary.errors.basis).toBe(changes.ties === 0 ? "calibration" : "crossovers");
  ratioIsWithin(2, overXyz(before.summary.errors.usual), overXyz(before.errors));
  expect(Math.abs(before.summary.residuals.x.mean)).toBeLessThan(200);
});

test("a fluxgate with no scalar sensor is adjusted by its own length", { timeout: 300_000 }, async () => {
  const survey = droneSurvey();
  survey.logs(({ f: _, ...row }) => row);
  const { before, after } = await beforeAndAfter(survey);
  expect([overXyz(after.errors) < overXyz(before.errors) / 3, after.errors.f < before.errors.f]).toEqual([true, true]);
});

describe("an anomaly too sharp for the potential", { timeout: 300_000 }, () => {
  const reduceWith = (change) => {
    const survey = droneSurvey();
    survey.logs(change);
    return beforeAndAfter(survey);
  };
  const plain = once(() => reduceWith((row) => row));

  /** Adds a bump of 2 s to some lines. `fieldOf` gives its peak in the fluxgate's axes, from the field's direction there. */
  async function bumped(lines, fieldOf) {
    const clean = await plain();
    const peaks = lines.map((name) => clean.after.rows.findIndex(({ line }) => line === name) + 25);
    const times = peaks.map((at) => seconds(clean.after.rows[at].time));
    const result = await reduceWith((row) => {
      const shape = greatest(times.map((time) => Math.exp(-(((seconds(row.time) - time) / 1.2) ** 2))));
      const direction = [row.bx, row.by, row.bz].map((value, _, all) => value / Math.hypot(...all));
      const [x, y, z] = fieldOf(direction).map((value) => shape * value);
      const f = x * direction[0] + y * direction[1] + z * direction[2];
      return { ...row, bx: row.bx + x, by: row.by + y, bz: row.bz + z, f: row.f + f };
    });
    const added = (stage, at, elements) =>
      [...elements].map(
        (name) => result[stage].rows[at][`${name}_residual`] - clean[stage].rows[at][`${name}_residual`],
      );
    const lost = (at, elements) => Math.hypot(...minus(added("after", at, elements), added("before", at, elements)));
    const share = (elements) =>
      greatest(peaks.map((at) => lost(at, elements) / Math.hypot(...added("before", at, elements))));
    const far = [...clean.after.rows.keys()].filter((at) => peaks.every((peak) => Math.abs(at - peak) > 20));
    expect(result.after.summary.joint.sharpSites).toBeGreaterThan(clean.after.summary.joint.sharpSites);
    return { f: share("f"), vector: share("xyz"), elsewhere: rms(far.map((at) => lost(at, "xyz"))) };
  }

  test("survives in its line, if it lies along the main field", async () => {
    const { f, vector } = await bumped(["L1050"], (direction) => direction.map((part) => 100 * part));
    expect(f).toBeLessThan(0.01);
    expect(vector).toBeLessThan(0.05);
  });

  // The attitude's error changes by 7 nT in a second, and an anomaly across the field must stand well above that.
  test("survives in its line, if it lies askew and is large", async () => {
    const { f, vector } = await bumped(["L1050"], () => [240, 0, 340]);
    expect(f).toBeLessThan(0.01);
    expect(vector).toBeLessThan(0.05);
  });

  test("survives in F, and mostly in the components, if it lies askew and is small", async () => {
    const { f, vector } = await bumped(["L1050"], () => [60, 0, 85]);
    expect(f).toBeLessThan(0.05);
    expect(vector).toBeLessThan(0.12);
  });

  // Taken for it, all would be lost. Bridging the attitude's error over the bump costs about 20 of its 100 nT.
  test("is not taken for the attitude's error, if it is small and only the fluxgate shows it", async () => {
    expect(
      (await bumped(["L1050"], ([x, y]) => [(100 * y) / Math.hypot(x, y), (-100 * x) / Math.hypot(x, y), 5])).vector,
    ).toBeLessThan(0.3);
  });

  test("leaves the rest of the survey alone", async () => {
    const { elsewhere } = await bumped(["L1030", "L1050", "L1070"], () => [240, 0, 340]);
    expect(elsewhere).toBeLessThan(3);
  });
});
