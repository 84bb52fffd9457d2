import { join } from "node:path";
import { expect, test } from "vitest";
import { fileWith, folderWith, jsonOf, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { cosd, greatest, known, mean, minus, seconds, sind } from "../support/numbers.js";
import { data, figure } from "./support.js";

const absolutes = rowsOf(data("boulder-2019/absolutes.csv"));
const recordOf = (rows) =>
  fileWith(
    "record.csv",
    toCsv(rows.map(({ time, variometer_h: h, variometer_e: e, variometer_z: z }) => ({ time, h, e, z }))),
  );

function adjust(...args) {
  const out = folderWith();
  succeed(["ground", "adjust", "--out", out, ...args]);
  return out;
}

test.each([
  ["short_causal", ["--causal"]],
  ["short_acausal", []],
])("keyframes agree with the USGS's %s matrices", (key, flags) => {
  const out = adjust(
    "--absolutes",
    data("boulder-2019/absolutes.csv"),
    "--first-keyframe",
    "2019-11-01",
    ...flags,
    recordOf(absolutes),
  );
  const reading = [..."hez"].map((axis) => mean(absolutes.map((row) => row[`variometer_${axis}`])));
  const predict = (matrix) =>
    matrix.slice(0, 3).map((row) => row[3] + reading.reduce((sum, value, k) => sum + value * row[k], 0));
  const ours = new Map(jsonOf(out, "matrices.json").map(({ time, matrix }) => [seconds(time), matrix]));
  const misses = jsonOf(data("boulder-2019/usgs-matrices.json"))[key].flatMap((matrix, week) =>
    minus(predict(ours.get(seconds("2019-11-01") + week * 7 * 86_400)), predict(matrix)),
  );
  expect(known(misses)).toHaveLength(42);
  expect(figure(`boulder ${key}`, greatest(misses))).toBeLessThan(0.1);
});

test.each([
  ["affine", 1.15],
  ["ar1", 1.15],
  ["spline", 1.3],
  ["constant", 1.4],
])("%s predicts every fourth visit, left out in turn, within %d nT", (method, limit) => {
  const visits = [...new Set(absolutes.map(({ time }) => time.slice(0, 10)))];
  const errors = [0, 1, 2, 3].flatMap((fold) => {
    const isHeld = ({ time }) => visits.indexOf(time.slice(0, 10)) % 4 === fold;
    const out = adjust(
      "--absolutes",
      fileWith("kept.csv", toCsv(absolutes.filter((row) => !isHeld(row)))),
      "--method",
      method,
      recordOf(absolutes),
    );
    const adjusted = new Map(rowsOf(out, "adjusted.csv").map((row) => [seconds(row.time), [row.x, row.y, row.z]]));
    return absolutes.filter(isHeld).flatMap(({ time, d, i, f }) =>
      minus(adjusted.get(seconds(time)), [f * cosd(i) * cosd(d), f * cosd(i) * sind(d), f * sind(i)]).map((miss) => ({
        time: seconds(time),
        size: Math.abs(miss),
      })),
    );
  });
  const sizesOf = (some) => some.map(({ size }) => size);
  expect(known(sizesOf(errors))).toHaveLength(3 * absolutes.length);
  expect(figure(`boulder left out, ${method}`, mean(sizesOf(errors)))).toBeLessThan(limit);
  // The command's own score is the same, but for the blunders that `constant` sets aside.
  const out = adjust("--absolutes", data("boulder-2019/absolutes.csv"), "--method", "constant", recordOf(absolutes));
  const blunders = rowsOf(out, "observed-baselines.csv")
    .filter(({ rejected }) => rejected)
    .map(({ time }) => seconds(time));
  const own = jsonOf(out, "summary.json").leftOut.methods.find((score) => score.method === method);
  expect(figure(`its own score, ${method}`, own.meanError)).toBeCloseTo(
    mean(sizesOf(errors.filter(({ time }) => !blunders.includes(time)))),
    2,
  );
});

test.each(["usgs-state.json", "usgs-state-flat.json"])("%s reproduces the USGS's adjusted file", (matrix) => {
  const out = adjust("--matrix", data("boulder-2016", matrix), data("boulder-2016/BOU201601vmin.min"));
  const valuesIn = (file) =>
    textOf(file)
      .split("\n")
      .filter((line) => /^\d/.test(line))
      .flatMap((line) => line.trim().split(/\s+/).slice(3).map(Number));
  const theirs = valuesIn(data("boulder-2016/BOU201601adj.min"));
  const ours = rowsOf(out, "adjusted.csv").flatMap(({ x, y, z, f }) => [x, y, z, f]);
  expect(known(ours)).toHaveLength(theirs.length);
  expect(figure(`boulder 2016 ${matrix}`, greatest(minus(ours, theirs)))).toBeLessThan(0.02);
  expect(greatest(minus(valuesIn(join(out, "adjusted.min")), theirs))).toBeLessThan(0.02);
});
