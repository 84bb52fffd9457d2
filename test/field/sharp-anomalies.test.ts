import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { folderWith, parseRows, reduced, toCsv } from "../support/files.js";
import { cosd, greatest, minus, rms, seconds, sind } from "../support/numbers.js";
import { data, figure, variant } from "./support.js";

/** Anomalies that only one line sees are added to the drone's logs. The joint adjustment must leave them there. */

const PEAK = 400;
const SECONDS_WIDE = 4;
const DEGREES_ASKEW = 25;

/** The survey's averages, from the logs in a folder. */
function averagesOf(logs, model) {
  const change = (text) =>
    text
      .replace('"flights/*.csv.gz"', JSON.stringify(join(logs, "*.csv*")))
      .replace('"joint"', `"${model}"`)
      .replace('lag = "auto"', "lag = 0.3")
      .replace("[map]", "[map]\nenabled = false");
  return reduced(variant("simulated-drone/survey-joint.toml", change)).averages;
}

/** A sample with this much of an anomaly, which leans to one side of the field. */
function withAnomaly(row, size) {
  const { bx, by, bz, f } = row;
  const [along, across] = [size * cosd(DEGREES_ASKEW), size * sind(DEGREES_ASKEW)];
  const [stretch, turn] = [1 + along / Math.hypot(bx, by, bz), across / Math.hypot(by, bz)];
  return {
    ...row,
    bx: stretch * bx,
    by: stretch * by - turn * bz,
    bz: stretch * bz + turn * by,
    f: Math.hypot(f + along, across),
  };
}

test("a wide anomaly keeps its vector, though each of its sites hides the next one's miss", () => {
  const logs = data("simulated-drone", "flights");
  const clean = { none: averagesOf(logs, "none"), joint: averagesOf(logs, "joint") };
  const peaks = ["flight1-2", "flight1-5", "flight2-3", "flight3-1", "flight3-4", "flight4-3"].map(
    (name, k) => clean.none.findIndex(({ line }) => line === name) + 20 + 14 * k,
  );
  const times = peaks.map((at) => seconds(clean.none[at].time));
  const sizeAt = (time) => PEAK * greatest(times.map((peak) => 2 ** -(((2 * (time - peak)) / SECONDS_WIDE) ** 2)));
  const planted = folderWith(
    Object.fromEntries(
      readdirSync(logs).map((name) => {
        const rows = parseRows(gunzipSync(readFileSync(join(logs, name))).toString());
        return [name.replace(".gz", ""), toCsv(rows.map((row) => withAnomaly(row, sizeAt(seconds(row.time)))))];
      }),
    ),
  );
  const [put, left] = ["none", "joint"].map((model) => {
    const rows = averagesOf(planted, model);
    return peaks.map((at) =>
      [..."xyz"].map((name) => rows[at][`${name}_residual`] - clean[model][at][`${name}_residual`]),
    );
  });
  expect(rms(put.map((vector) => Math.hypot(...vector))) / PEAK).toBeCloseTo(1, 1);
  const lost = put.map((vector, k) => Math.hypot(...minus(left[k], vector)));
  expect(figure("wide anomalies, change at the peak", rms(lost))).toBeLessThan(0.08 * PEAK);
});
