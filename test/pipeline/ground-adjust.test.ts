import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { folderWith, jsonOf, once, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { absoluteOf, DAY, stationField, turned } from "../support/ground.js";
import { greatest, iso, median, range, seconds } from "../support/numbers.js";

/** `vecmag ground adjust` on a simulated variometer whose baselines are known. */

const FIRST = seconds("2023-03-01T00:00:00Z");
const SITE = [20_500, 3050, 47_000];
/** The sensor's first axis is 8° east of north, and the scalar sensor's pier has 12 nT less field than the absolutes'. */
const BASELINE = { h: 110, d: 8, z: -30, scalar: 12 };

function readingOf(field, time) {
  const [h, e, z] = turned(field, [0, 0, 1], -BASELINE.d);
  return { time: iso(time), h: h - BASELINE.h, e, z: z - BASELINE.z, f: Math.hypot(...field) - BASELINE.scalar };
}

function adjusted(variometer, absolutes, ...flags) {
  const cwd = folderWith({ "variometer.csv": toCsv(variometer), "absolutes.csv": toCsv(absolutes) });
  succeed(["ground", "adjust", "variometer.csv", "--absolutes", "absolutes.csv", "--out", "out", ...flags], { cwd });
  return `${cwd}/out`;
}

const times = range(20 * 144).map((k) => FIRST + 600 * k);
/** For two hours of the sixth day the scalar sensor reads 3 nT low. */
const isLow = (time) => time >= FIRST + 5 * DAY && time < FIRST + 5 * DAY + 7200;
const record = times.map((time) => {
  const reading = readingOf(stationField(SITE, time), time);
  return { ...reading, f: reading.f - (isLow(time) ? 3 : 0) };
});
const BLUNDER = 9;
const visits = range(19).map((k) => {
  const time = FIRST + k * DAY + 600 * (30 + ((37 * k) % 100));
  const [x, y, z] = stationField(SITE, time);
  return { time: iso(time), ...absoluteOf(k === BLUNDER ? [x + 20, y - 30, z + 15] : [x, y, z]) };
});

describe.each(["affine", "ar1", "spline", "constant"])("the method %s", (method) => {
  const out = once(() => adjusted(record, visits, "--method", method));

  test("gives the field at the absolutes' pier, and ΔF is the vector's length minus the scalar's", () => {
    const rows = rowsOf(out(), "adjusted.csv");
    const errors = rows.flatMap((row, k) => {
      const field = stationField(SITE, times[k]);
      const low = isLow(times[k]) ? 3 : 0;
      return [
        row.x - field[0],
        row.y - field[1],
        row.z - field[2],
        row.f + low - Math.hypot(...field),
        row.delta_f - low,
      ];
    });
    expect([errors.filter(Number.isFinite).length, greatest(errors) < 0.05]).toEqual([5 * times.length, true]);
    expect(textOf(out(), "adjusted.min")).toContain(
      stationField(SITE, FIRST)
        .map((value) => value.toFixed(2).padStart(10))
        .join(""),
    );
    expect(jsonOf(out(), "summary.json")).toMatchObject({
      pier: expect.closeTo(12, 1),
      deltaF: { mean: expect.closeTo((3 * 12) / times.length, 2) },
    });
  });

  test("gives the baselines, and a blunder's misfit as the absolute minus the record", () => {
    const [adopted, observed] = ["baselines.csv", "observed-baselines.csv"].map((name) => rowsOf(out(), name));
    for (const [name, value] of Object.entries(BASELINE))
      for (const rows of [adopted, observed]) expect(median(rows.map((row) => row[name])), name).toBeCloseTo(value, 1);
    expect(adopted[5].delta_f).toBeCloseTo((3 * 12) / 144, 1.5);
    const { x_misfit, y_misfit, z_misfit, rejected } = observed[BLUNDER];
    expect([x_misfit, y_misfit, z_misfit, rejected]).toEqual([20, -30, 15, 1].map((value) => expect.closeTo(value, 1)));
  });
});

test("a keyframe's rotation is the sensor's turn east of north", () => {
  const [{ decomposition }] = jsonOf(adjusted(record, visits), "matrices.json");
  expect(decomposition.rotation).toEqual([0, 0, 8].map((angle) => expect.closeTo(angle, 3)));
});

test("ar1's errors for one day are those of one Gaussian update", () => {
  const [x, z, vector, scalar] = [20_000, 45_000, 0.7, 0.3];
  const f = Math.hypot(x, z);
  const still = times.slice(0, 144).map((time) => ({ time: iso(time), h: x, e: 0, z, f }));
  const absolute = { time: iso(FIRST + 43_200), ...absoluteOf([x, 0, z]) };
  const flags = [
    "--method",
    "ar1",
    "--variometer-errors",
    `${vector},${scalar}`,
    "--absolute-errors",
    "0.002,0.001,0.4",
  ];
  const [row] = rowsOf(adjusted(still, [absolute], ...flags), "adjusted.csv");

  // Each datum sees the baselines of X, Y, Z and F along one direction, with its own variance and the variometer's.
  const data = [
    [[0, 1, 0, 0], (x * 0.002 * Math.PI) / 180],
    [[-z / f, 0, x / f, 0], (f * 0.001 * Math.PI) / 180],
    [[x / f, 0, z / f, 0], 0.4],
    [[x / f, 0, z / f, -1], scalar],
  ];
  const precision = data.reduce(
    (sum, [direction, own]) =>
      sum.add(
        Matrix.columnVector(direction)
          .mmul(Matrix.rowVector(direction))
          .div(own ** 2 + vector ** 2),
      ),
    Matrix.diag([1, 1, 1, 4]),
  );
  const variances = inverse(precision).diag();
  expect([row.x_error, row.y_error, row.z_error, row.f_error]).toEqual(
    variances.map((variance, k) => expect.closeTo(Math.sqrt(variance + (k < 3 ? vector : scalar) ** 2), 2.7)),
  );
});

test("ar1 takes the variometer's share out of the scatter of repeated absolutes", () => {
  // Pairs 2√2 nT apart in F have a deviation of 2 nT, of which a variometer with 1.2 nT leaves 1.6.
  const pairs = range(24).map((k) => {
    const time = FIRST + (k >> 1) * DAY + 36_000 + 600 * (k % 2);
    const { d, i, f } = absoluteOf(stationField(SITE, time));
    return { time: iso(time), d, i, f: f + (k % 2 ? Math.SQRT2 : -Math.SQRT2) };
  });
  const out = adjusted(record, pairs, "--method", "ar1", "--variometer-errors", "1.2,0.06");
  expect(jsonOf(out, "summary.json").warnings.join()).toMatch(/scatter by 1\.6 nT in F/);
});
