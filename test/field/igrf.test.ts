import { expect, test } from "vitest";
import { IGRF14 } from "../../igrf/model.js";
import { igrf, readFieldModel } from "../../pipeline/index.js";
import { fileWith, parseRows, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import { greatest, minus } from "../support/numbers.js";
import { data, figure, numbersIn } from "./support.js";

const official = numbersIn(textOf(data("igrf/check-geodetic.txt"))).map(
  ([year, km, colatitude, longitude, ...field]) => ({
    point: { latitude: 90 - colatitude, longitude, altitude: 1000 * km, year },
    field,
  }),
);
const pointsFile = (some) => fileWith("points.csv", toCsv(some.map(({ point }) => point)));

test.each([[[]], [["--model", data("igrf/IGRF14.shc")]], [["--model", data("igrf/igrf14coeffs.txt")]]])(
  "the command agrees with the official Fortran within 0.3 nT (%#)",
  (flags) => {
    const valid = official.filter(({ point }) => point.year <= 2030);
    const rows = parseRows(succeed(["igrf", pointsFile(valid), ...flags]));
    expect(rows.length).toBe(valid.length);
    expect(
      figure("igrf greatest", greatest(rows.flatMap(({ x, y, z, f }, k) => minus([x, y, z, f], valid[k].field)))),
    ).toBeLessThan(0.3);
  },
);

test("a date after 2030 is refused with its line and the model's range", () => {
  const { status, stdout, stderr } = vecmag(["igrf", pointsFile(official)]);
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(
    new RegExp(`line ${official.findIndex(({ point }) => point.year > 2030) + 2}: .*1900 to 2030`),
  );
});

test("the built-in coefficients are IAGA's", () => {
  const { epochs, coefficients } = readFieldModel(data("igrf/igrf14coeffs.txt"));
  expect(IGRF14.epochs).toEqual(epochs);
  expect(greatest(coefficients.flatMap((set, k) => minus(set, IGRF14.coefficients[k])))).toBeLessThan(1e-9);
});

test("older generations in BGS's layout are read", () => {
  const differenceAt = (file, year) => {
    const point = { latitude: 50, longitude: -65, altitude: 0, year };
    const [own, latest] = [igrf(point, { model: readFieldModel(data("igrf", file)) }), igrf(point)];
    return Math.hypot(own.x - latest.x, own.y - latest.y, own.z - latest.z);
  };
  // The definitive field of 2005 is the same in every later generation.
  expect(differenceAt("IGRF12.SHC", 2005)).toBeLessThan(0.01);
  expect(differenceAt("IGRF2.SHC", 1976.7)).toBeGreaterThan(10);
  expect(differenceAt("IGRF2.SHC", 1976.7)).toBeLessThan(500);
});

test("WMM2025, from NOAA's .COF, gives NOAA's test values", () => {
  const model = readFieldModel(data("igrf/WMM_2025.COF"));
  const rows = numbersIn(textOf(data("igrf/WMM2025_TEST_VALUES.txt")).replace(/^#.*$/gm, ""));
  const errors = rows.flatMap(([year, km, latitude, longitude, , , , ...field]) => {
    const { x, y, z, f } = igrf({ year, altitude: 1000 * km, latitude, longitude }, { model });
    return minus([x, y, z, f], field);
  });
  expect([rows.length, figure("wmm greatest", greatest(errors)) < 0.01]).toEqual([100, true]);
  const cut = fileWith("cut.cof", textOf(data("igrf/WMM_2025.COF")).split("\n").slice(0, 78).join("\n"));
  expect(() => readFieldModel(cut)).toThrow(/cut short/);
});
