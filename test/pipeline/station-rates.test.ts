import { expect, test } from "vitest";
import { folderWith, rowsOf, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import { greatest, iso, range, seconds } from "../support/numbers.js";

/** `convert` writes a station's record at the rate that the file's ending promises. */

const MIDNIGHT = seconds("2024-06-20T00:00Z");

function converted(count, xAt, ending) {
  const rows = range(count).map((k) => ({ time: iso(MIDNIGHT + k), x: xAt(k), y: -4000, z: 50_000 }));
  const cwd = folderWith({ "a.csv": toCsv(rows) });
  succeed(["convert", "a.csv", `b.${ending}`], { cwd });
  succeed(["convert", `b.${ending}`, "c.csv"], { cwd });
  return { cwd, text: textOf(cwd, `b.${ending}`), rows: rowsOf(cwd, "c.csv") };
}

test("a minute has the weights of INTERMAGNET's table", () => {
  // Its coefficients for one-second data, at 0, 30 and 45 s from the minute.
  for (const [offset, weight] of [
    [0, 0.0251958],
    [30, 0.00424959],
    [45, 0.00045933],
  ]) {
    const { rows } = converted(400, (k) => (k === 180 + offset ? 27_000 : 17_000), "min");
    expect(rows.find(({ time }) => seconds(time) === MIDNIGHT + 180).x - 17_000).toBeCloseTo(10_000 * weight, 1);
  }
});

test("a wave of one minute is not aliased, and a minute that lacks over a tenth of its readings is blank", () => {
  const wave = (k) => (k > 295 && k < 310 ? Number.NaN : 17_000 + 10 * Math.cos((2 * Math.PI * k) / 60));
  const { rows, text } = converted(600, wave, "min");
  expect(greatest(rows.map(({ x }) => x - 17_000))).toBeLessThan(2.7);
  expect(text).toMatch(/00:05:00\.000 172 +99999\.00/);
  expect(text).toMatch(/Data Interval Type +filtered 1-minute/);
});

test("an hour is the mean of its minutes", () => {
  const { rows } = converted(3 * 3600, (k) => 17_000 + k / 60, "hor");
  expect(rows[1]).toMatchObject({ time: expect.stringContaining("01:29:30"), x: expect.closeTo(17_089.5, 1) });
});

test("a slower record is written as it is, with a warning", () => {
  const { cwd } = converted(600, () => 17_000, "min");
  expect(vecmag(["convert", "b.min", "d.sec"], { cwd }).stderr).toMatch(/60 s apart/);
});
