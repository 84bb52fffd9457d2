import { join } from "node:path";
import { expect, test } from "vitest";
import { reduce } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { droneSurvey, unadjusted, withLag, withoutMaps } from "../support/drone.js";
import { jsonOf, succeed } from "../support/files.js";
import { judged, noisyRows } from "../support/flown.js";
import { greatest, scatter } from "../support/numbers.js";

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
