import { expect, test } from "vitest";
import { evaluatePolynomial, fitPolynomial, igrf, reduceToSeaLevel } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { column, cosd, greatest, mean, range, rms, scatter, sind } from "../support/numbers.js";

/** Haines and Hannaford's Table II, by the powers of a and b. */
const TABLE = {
  u: { "00": -12574.51, 10: -579.841, "01": -48.08, 20: 5.8275, 11: -5.3429, "02": 4.1649, 21: 0.08556, "03": 0.05327 },
  v: { "00": -6424.86, 10: 5.846, "01": -547.847, 20: -1.7265, 11: 8.6736, "02": -6.9881, 12: 0.08318, "03": 0.32415 },
  z: {
    "00": 54688.41,
    10: -570.272,
    "01": -3.265,
    20: -9.6514,
    11: -5.6998,
    "02": -12.8409,
    30: 0.09716,
    21: -0.21247,
    12: 0.39113,
    "03": -0.18687,
  },
};

function tableField({ latitude, longitude }) {
  const [radius, turn] = [100 * Math.tan(((90 - latitude) * Math.PI) / 360), longitude + 180];
  const [a, b] = [-radius * cosd(turn) - 17.2, radius * sind(turn) - 27.6];
  const [u, v, z] = Object.values(TABLE).map((terms) =>
    Object.entries(terms).reduce((sum, [[i, j], value]) => sum + value * a ** i * b ** j, 0),
  );
  return { x: u * cosd(turn) - v * sind(turn), y: u * sind(turn) + v * cosd(turn), z };
}

const gridOf = (south, west, height, width, lines = 25) =>
  range(lines).flatMap((j) =>
    range(60).map((i) => ({ latitude: south + (height * j) / lines, longitude: west + (width * i) / 60 })),
  );

function fitAt(places, fieldAt, options) {
  const rows = places.map((place) => ({ ...place, ...fieldAt(place) }));
  return fitPolynomial(
    Object.fromEntries(Object.keys(rows[0]).map((key) => [key, Float64Array.from(rows, (row) => row[key])])),
    options,
  );
}

const canada = gridOf(45, -75, 15, 25);

test("Table II comes back, term for term", () => {
  const { components } = fitAt(canada, tableField, {
    frame: { pole: "north", K: 100, lambda0: -180, a0: 17.2, b0: 27.6 },
  });
  for (const [name, terms] of Object.entries(TABLE))
    expect(Object.fromEntries(components[name].terms.map(({ a, b, value }) => [`${a}${b}`, value]))).toEqual(
      Object.fromEntries(Object.entries(terms).map(([key, value]) => [key, expect.closeTo(value, 5)])),
    );
});

test("in a frame of its own choice, the fit gives Table II's field, which is near the IGRF's", () => {
  const fit = fitAt(canada, tableField);
  for (const axis of "xyz") {
    expect(
      greatest(canada.map((place) => evaluatePolynomial(fit, place)[axis] - tableField(place)[axis])),
    ).toBeLessThan(0.01);
    expect(
      rms(
        canada.map(
          (place) => evaluatePolynomial(fit, place)[axis] - igrf({ ...place, altitude: 0, year: 1976.7 })[axis],
        ),
      ),
    ).toBeLessThan(150);
  }
});

test.each([
  ["the south, across 180°", gridOf(-48, 175, 8, 10)],
  ["the equator", gridOf(-4, -50, 8, 8)],
  ["round the South Pole", gridOf(-89.9, -180, 4, 360)],
])("a cubic follows the main field in %s", (_, places) => {
  const main = (place) => igrf({ ...place, altitude: 0, year: 2020 });
  const fit = fitAt(places, main);
  for (const axis of "xyzf")
    expect(rms(places.map((place) => evaluatePolynomial(fit, place)[axis] - main(place)[axis]))).toBeLessThan(2);
});

test("noise makes no term significant", () => {
  const random = seededRandom(5);
  const { terms, scatter } = fitAt(canada, () => ({ f: 5e4 + random.normal(100) })).components.f;
  expect([terms.length, scatter]).toEqual([1, expect.closeTo(100, -1)]);
});

test("two lines lower the degree, and one line gives no polynomial", () => {
  expect(fitAt(gridOf(45, -75, 2, 3, 2), tableField).warnings).toEqual([
    expect.stringMatching(/cannot resolve.*degree 3.*lowered to 1/),
  ]);
  expect(fitAt(gridOf(45, -75, 2, 0.3, 1), tableField).components).toEqual({});
});

test("the field grows toward sea level by the inverse cube", () => {
  expect(reduceToSeaLevel(50_000, 6371.2)).toBeCloseTo(50_150.15, 2);
});

test.each([10, 40])("a term's stated error is its scatter when %d neighbours share their noise", (shared) => {
  const random = seededRandom(shared);
  const latitude = column(2400, (row) => 45 + (row % 240) / 240);
  const longitude = column(2400, (row) => -70 + Math.floor(row / 240) / 10);
  const constants = range(60).map(() => {
    const noise = range(2400 / shared).map(() => random.normal(5));
    const f = column(2400, (row) => 50_000 + noise[Math.floor(row / shared)]);
    return fitPolynomial({ latitude, longitude, f }, { degree: 1 }).components.f.terms[0];
  });
  const ratio = mean(constants.map(({ error }) => error)) / scatter(constants.map(({ value }) => value));
  expect(ratio).toBeCloseTo(1, 0.2);
});
