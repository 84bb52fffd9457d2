import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { folderWith, parseRows, reduced, toCsv } from "../support/files.js";
import { cosd, greatest, minus, rms, seconds, sind } from "../support/numbers.js";
import { data, figure, variant } from "./support.js";

/** Anomalies that only one line sees are added to the drone's logs. The joint adjustment must leave them there. */

const LOGS = data("simulated-drone", "flights");

/** The survey's results, from the logs in a folder. */
function resultsOf(logs, model) {
  const change = (text) =>
    text
      .replace('"flights/*.csv.gz"', JSON.stringify(join(logs, "*.csv*")))
      .replace('"joint"', `"${model}"`)
      .replace('lag = "auto"', "lag = 0.3")
      .replace("[map]", "[map]\nenabled = false");
  return reduced(variant("simulated-drone/survey-joint.toml", change));
}

/** A sample with this much of an anomaly, which leans to one side of the field. */
function withAnomaly(row, size, degreesAskew) {
  const { bx, by, bz, f } = row;
  const [along, across] = [size * cosd(degreesAskew), size * sind(degreesAskew)];
  const [stretch, turn] = [1 + along / Math.hypot(bx, by, bz), across / Math.hypot(by, bz)];
  return {
    ...row,
    bx: stretch * bx,
    by: stretch * by - turn * bz,
    bz: stretch * bz + turn * by,
    f: Math.hypot(f + along, across),
  };
}

/** The logs with a bell of `peak` nT at each of some averages. */
function logsWith(rows, { peak, secondsWide, degreesAskew }) {
  const times = rows.map(({ time }) => seconds(time));
  const sizeAt = (time) => peak * greatest(times.map((middle) => 2 ** -(((2 * (time - middle)) / secondsWide) ** 2)));
  return folderWith(
    Object.fromEntries(
      readdirSync(LOGS).map((name) => {
        const samples = parseRows(gunzipSync(readFileSync(join(LOGS, name))).toString());
        const changed = samples.map((row) => withAnomaly(row, sizeAt(seconds(row.time)), degreesAskew));
        return [name.replace(".gz", ""), toCsv(changed)];
      }),
    ),
  );
}

const clean = {};
beforeAll(() => {
  for (const model of ["none", "joint"]) clean[model] = resultsOf(LOGS, model).averages;
}, 300_000);

const startOf = (name) => clean.none.findIndex(({ line }) => line === name);

/** What has been added to the X, Y and Z of an average. */
const addedAt = (rows, model, at) =>
  [..."xyz"].map((name) => rows[at][`${name}_residual`] - clean[model][at][`${name}_residual`]);

test("a wide anomaly keeps its vector, though each of its sites hides the next one's miss", () => {
  const peak = 400;
  const places = ["flight1-2", "flight1-5", "flight2-3", "flight3-1", "flight3-4", "flight4-3"].map(
    (name, k) => startOf(name) + 20 + 14 * k,
  );
  const logs = logsWith(
    places.map((at) => clean.none[at]),
    { peak, secondsWide: 4, degreesAskew: 25 },
  );
  const [put, left] = ["none", "joint"].map((model) => {
    const { averages } = resultsOf(logs, model);
    return places.map((at) => addedAt(averages, model, at));
  });
  expect(rms(put.map((vector) => Math.hypot(...vector))) / peak).toBeCloseTo(1, 1);
  const lost = put.map((vector, k) => Math.hypot(...minus(left[k], vector)));
  expect(figure("wide anomalies, change at the peak", rms(lost))).toBeLessThan(0.08 * peak);
});

test("an anomaly too smooth to be an outlier widens the errors, and is not blamed on the fluxgate", () => {
  const logs = logsWith([clean.none[298]], { peak: 100, secondsWide: 3.8, degreesAskew: 0 });
  const { averages, summary } = resultsOf(logs, "joint");
  const change = rms(averages.map((_, at) => addedAt(averages, "joint", at)[0]).filter(Number.isFinite));
  const stated = rms(averages.map((row) => row.x_error).filter(Number.isFinite));
  expect(summary.joint.fluxgateWeight).toBe(1);
  expect(summary.joint.widening).toBeGreaterThan(2);
  expect(figure("a smooth anomaly, change of all X", change)).toBeLessThan(1.5 * figure("its stated error", stated));
});
