import { join } from "node:path";
import { fromFile } from "geotiff";
import { describe, expect, test } from "vitest";
import { resolveCrs } from "../../data/crs/resolve.js";
import { projectionOf } from "../../data/projection.js";
import { reduce } from "../../pipeline/index.js";
import { anomalyAt } from "../../pipeline/simulator/world.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { droneSurvey, overXyz, ratioIsWithin, unadjusted, withLag, withoutMaps } from "../support/drone.js";
import { jsonOf, once, rowsOf, succeed, textOf } from "../support/files.js";
import { judged, noisyRows } from "../support/flown.js";
import { greatest, rms, scatter } from "../support/numbers.js";

describe("a drone with an ordinary attitude system", { timeout: 300_000 }, () => {
  const survey = once(() => droneSurvey());
  const adjusted = once(() => {
    survey().settings((text) => `${text}[output]\nsamples = true\n`);
    return survey().reduce();
  });

  test("has its lag, its attitude's errors and its motor's field found", async () => {
    const { summary } = await adjusted();
    expect(Math.abs(summary.settings.flights.lag - 0.25)).toBeLessThan(0.03);
    ratioIsWithin(1.6, summary.joint.errors.tilt.deviation, 0.05);
    // The simulated motors make 2.5, −1.5 and 4 nT an ampere at the fluxgate, and 0.2, 0.1 and −0.3 at the scalar sensor.
    expect(summary.calibration.vector.channels[0].field).toEqual(
      [2.5, -1.5, 4].map((value) => expect.closeTo(value, 0)),
    );
    expect(summary.calibration.scalar.channels[0].field).toEqual(
      [0.2, 0.1, -0.3].map((value) => expect.closeTo(value, 1)),
    );
  });

  test("is within its stated errors on the lines, and loses most of the attitude's", async () => {
    const { summary, errors } = await adjusted();
    expect([overXyz(errors) < overXyz(summary.joint.corrections) / 3, errors.f < 1]).toEqual([true, true]);
    ratioIsWithin(1.6, overXyz(summary.errors.usual), overXyz(errors));
  });

  test("has grids, and their errors, that hold between the lines", async () => {
    const { out, summary } = await adjusted();
    const { inverse } = projectionOf(resolveCrs(summary.map.crs));
    const [actual, stated] = [{}, {}];
    for (const [k, axis] of [..."xyz"].entries()) {
      const [image, error] = await Promise.all(
        ["residual", "error"].map(async (kind) => (await fromFile(join(out, `grids/${axis}_${kind}.tif`))).getImage()),
      );
      const [[values], [errors]] = await Promise.all([image.readRasters(), error.readRasters()]);
      const [[west, north], [cell], columns] = [image.getOrigin(), image.getResolution(), image.getWidth()];
      const known = [...values.keys()].filter((at) => Math.abs(values[at]) < 1e4);
      const misses = known.map((at) => {
        const [latitude, longitude] = inverse(
          west + cell * ((at % columns) + 0.5),
          north - cell * (Math.floor(at / columns) + 0.5),
        );
        return values[at] - anomalyAt(survey().crust, latitude, longitude, summary.map.grid.height)[k];
      });
      [actual[axis], stated[axis]] = [scatter(misses), rms(known.map((at) => errors[at]))];
    }
    ratioIsWithin(1.6, overXyz(stated), overXyz(actual));
  });

  test("has a grid whose cross-validation is not flattered by the adjustment", async () => {
    const { joint, map } = (await adjusted()).summary;
    ratioIsWithin(1.3, overXyz(map.grid.leftOutRms.potential), overXyz(joint.leftOutRms));
  });

  test("has the errors subtracted from every sample, and shown in the report", async () => {
    const { out, summary } = await adjusted();
    ratioIsWithin(1.3, rms(rowsOf(out, "samples/F01.csv").map((row) => row.y_levelling)), summary.joint.corrections.y);
    expect(textOf(out, "report.html")).toContain("errors, as found");
    expect(summary.joint.fromTotal.z).toBeGreaterThan(0.8);
  });
});

test("a scalar survey loses its drift and its heading error", { timeout: 300_000 }, async () => {
  const truth = noisyRows({ lines: 10 });
  const flawed = truth.map((row, k) => ({
    ...row,
    f: row.f + 6 * Math.sin(k / 200) + (row.line[0] === "T" ? 0 : row.line[1] % 2 ? 3 : -3),
  }));
  const [clean, adjusted] = [await judged(truth), await judged(flawed, 'levelling.model = "joint"')];
  expect(scatter(adjusted.rows.map((row, k) => row.f_residual - clean.rows[k].f_residual))).toBeLessThan(1);
});

test("data that no potential fits are left as they are, and that is said", { timeout: 300_000 }, async () => {
  const random = seededRandom(6);
  const noise = noisyRows({ lines: 5, ties: 0 }).map((row) => ({ ...row, f: row.f + random.normal(60) }));
  const [plain, joint] = [await judged(noise), await judged(noise, 'levelling.model = "joint"')];
  expect([joint.codes.includes("joint-unfit"), joint.summary.joint]).toEqual([true, undefined]);
  expect(greatest(joint.rows.map((row, k) => row.f_residual - plain.rows[k].f_residual))).toBe(0);
});

test("the data sheet's attitude errors are used as they are given", { timeout: 300_000 }, async () => {
  const log = noisyRows({ vector: true, lines: 4, ties: 0 });
  const sheet = "attitude_error = { tilt = 0.02, heading = 0 }\n";
  const { summary, rows } = await judged(log, sheet);
  // A tilt turns the vertical field into the horizontal.
  expect([summary.errors.basis, rows[9].x_error]).toEqual([
    "attitude_error",
    expect.closeTo((0.02 * Math.PI * rows[9].z) / 180, 0.5),
  ]);
  const { tilt, heading } = (await judged(log, `${sheet}levelling.model = "joint"`)).summary.joint.errors;
  expect([tilt.deviation, heading.deviation]).toEqual([expect.closeTo(0.02, 6), 0]);
});

test("a saved calibration brings its channels, in a format that older readers refuse", {
  timeout: 300_000,
}, async () => {
  const survey = droneSurvey({ linesPerFlight: 2, ties: 0 });
  survey.settings((text) => unadjusted(withoutMaps(withLag(text))));
  const fitted = await survey.reduce();
  succeed(["calibrate", "survey.toml", "--out", "saved.json"], { cwd: survey.folder });
  survey.settings((text) => text.replace('channels = ["current"]', 'file = "saved.json"'));
  expect([jsonOf(survey.folder, "saved.json").format, (await survey.reduce()).rows]).toEqual([2, fitted.rows]);
  survey.logs(({ current: _, ...row }) => row);
  await expect(reduce(join(survey.folder, "survey.toml"), { out: false, threads: 1 })).rejects.toThrow(/current/);
});

test("init drafts the joint adjustment for a strapdown survey", () => {
  const { folder } = droneSurvey({ linesPerFlight: 2, ties: 0 });
  const draft = succeed(["init", "inputs/flights/F01.csv", "inputs/flights/calibration.csv", "--out", "-"], {
    cwd: folder,
  });
  for (const line of ['model = "joint"', 'lag = "auto"', 'channels = ["current"]', 'method = "potential"'])
    expect(draft).toContain(`\n${line}`);
});
