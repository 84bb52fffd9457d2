import { join } from "node:path";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { jsonOf, once, rowsOf, toCsv } from "../support/files.js";
import {
  box,
  DATUM,
  elementsOf,
  mainField,
  metresOf,
  platformRows,
  plus,
  residualsOf,
  route,
  stationCsv,
  strapdownRows,
} from "../support/flights.js";
import { cellsOf } from "../support/grids.js";
import { greatest, iso, mean, rms } from "../support/numbers.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

/** Every column and grid against a known field in which no element is near zero, so that a wrong sign or factor shows. */

const ELEMENTS = [..."dhzxyf"];
const anomaly = ({ east, north }) => [
  120 + 0.02 * east - 0.01 * north,
  -180 + 0.015 * east + 0.02 * north,
  90 - 0.02 * east + 0.01 * north,
];
const truthAt = (place, extra = [0, 0, 0]) =>
  residualsOf({ altitude: 300, time: iso(START), ...place }, plus(anomaly(metresOf(place)), extra));
/** A tolerance in nT, or for D the angle that it subtends. */
const limitOf = (element, nanotesla) => (element === "d" ? nanotesla / 300 : nanotesla);

const variation = (time) => [30, -45, 20].map((size, k) => size * (1 + 0.3 * Math.sin((time - START) / 400 + k)));
const varied = (place) => plus(anomaly(place), variation(place.time));
const GROUND = `ground = { files = ["base.csv"], ${DATUM} }\n`;
const STATION = { "base.csv": stationCsv(variation) };
const strapdown = once(() => reduceIn(surveyWith(strapdownRows(route(), varied), GROUND, STATION)));

function expectTruth(rows, elements) {
  for (const element of elements) {
    const whole = (row) => elementsOf(plus(mainField(row), anomaly(metresOf(row))))[element];
    const errors = rows.flatMap((row) => [
      row[`${element}_residual`] - truthAt(row)[element],
      row[element] - whole(row),
    ]);
    expect(errors.filter(Number.isNaN), element).toEqual([]);
    expect(greatest(errors), element).toBeLessThan(limitOf(element, 0.15));
  }
}

test("a strapdown system gives every element and its residual", async () => {
  expectTruth((await strapdown()).rows, ELEMENTS);
});

test("so does a platform", async () => {
  const sights = toCsv([-100, 700].map((after) => ({ flight: "log", time: iso(START + after), epsilon: 25 })));
  const settings = `${GROUND}navigation.sextant = "sights.csv"\nmap.enabled = false`;
  const files = { ...STATION, "sights.csv": sights };
  expectTruth((await reduceIn(surveyWith(platformRows(route(), varied, 25), settings, files))).rows, ELEMENTS);
});

test("with no sights, the variation is still taken from H", async () => {
  const { rows } = await reduceIn(
    surveyWith(platformRows(route(), varied, 25), `${GROUND}map.enabled = false`, STATION),
  );
  for (const element of "hzf")
    expect(greatest(rows.map((row) => row[`${element}_residual`] - truthAt(row)[element])), element).toBeLessThan(1);
});

test.each(ELEMENTS.flatMap((element) => [`${element}_residual`, `${element}_polynomial_minus_igrf`]))(
  "the grid %s and its contours show the anomaly",
  async (name) => {
    const [{ out }, [element]] = [await strapdown(), name];
    const vertices = jsonOf(out, "contours", `${name}.geojson`).features.flatMap(({ properties, geometry }) =>
      geometry.coordinates.map(([longitude, latitude]) => ({ latitude, longitude, value: properties.level })),
    );
    for (const places of [await cellsOf(join(out, "grids", `${name}.tif`)), vertices]) {
      expect(places.length).toBeGreaterThan(10);
      expect(greatest(places.map(({ value, ...place }) => value - truthAt(place)[element]))).toBeLessThan(
        limitOf(element, 1),
      );
    }
  },
);

test("a crossover gives each line's residual, and the first minus the second", async () => {
  const offset = [25, -15, 10];
  const rows = strapdownRows(route(), (place) => plus(anomaly(place), place.line[0] === "T" ? offset : [0, 0, 0]));
  const { out, summary } = await reduceIn(surveyWith(rows, "map.enabled = false"));
  const crossovers = rowsOf(out, "crossovers.csv");
  expect(crossovers.map(({ line_1, line_2, angle }) => [line_1[0], line_2[0], angle])).toEqual(
    Array(16).fill(["L", "T", expect.closeTo(90, 0)]),
  );
  for (const element of ELEMENTS) {
    const [first, second] = [[0, 0, 0], offset].map((extra) => (row) => truthAt(row, extra)[element]);
    const errors = crossovers.flatMap((row) => {
      const place = { latitude: row.latitude, longitude: row.longitude };
      return [
        row[`${element}_1`] - first(place),
        row[`${element}_2`] - second(place),
        row[`${element}_difference`] - (first(place) - second(place)),
      ];
    });
    expect(greatest(errors), element).toBeLessThan(limitOf(element, 0.1));
  }
  expect(summary.crossovers.before.x.mean).toBeCloseTo(-25, 1);
});

test("what levelling leaves at a crossover keeps its sign", async () => {
  const rows = scalarRows({ anomaly: () => 0 }).map((row, k) => ({
    ...row,
    // L2 reads 40 nT high near the first tie alone, which no offset can mend.
    f: row.f + (k >= 130 && k < 140 ? 40 : 0),
  }));
  const { out } = await reduceIn(
    surveyWith(rows, 'levelling.model = "offset"\nmap.enabled = false\nscreen.steps = false'),
  );
  const [first, second] = rowsOf(out, "crossovers.csv").filter(({ line_1 }) => line_1 === "L2");
  expect(first.f_levelled - second.f_levelled).toBeCloseTo(40, -0.7);
});

test.each(["minimum-curvature", "potential"])("%s is scored on lines that it has not seen", async (method) => {
  // The second and the fifth of eight lines are left out. Only they read 20 nT high.
  const rows = scalarRows({ anomaly: () => 5, ties: 0 }).map((row) => ({
    ...row,
    f: row.f + (["L1", "L4"].includes(row.line) ? 20 : 0),
  }));
  const { summary } = await reduceIn(surveyWith(rows, `map.method = "${method}"`));
  expect(summary.map.grid.leftOutRms[method].f).toBeCloseTo(20, -0.3);
});

test("an average's standard error is the scatter of such averages", async () => {
  const random = seededRandom(7);
  const noisy = () => [4, 7, 2].map((size) => random.normal(size));
  const rows = strapdownRows(route({ lines: 4, ties: 0, length: 1600 }), noisy);
  const toml = 'flights.files = ["log.csv"]\naverage.seconds = 16\nmap.enabled = false';
  const averages = (await reduceIn(surveyWith(rows, "", { "survey.toml": toml }))).rows;
  for (const element of "xyzf") {
    const stated = mean(averages.map((row) => row[`${element}_error`]));
    expect(stated / rms(averages.map((row) => row[`${element}_residual`])), element).toBeCloseTo(1, 0.6);
  }
  expect(mean(averages.map((row) => row.y_error))).toBeCloseTo(7 / 4, 0.7);
});

test("a scalar sensor that reads 3 nT high northbound and 3 low southbound has turn terms of 3 nT", async () => {
  const readF = (f, { course }) => f + (course === 0 ? 3 : -3);
  const rows = strapdownRows(route({ ties: 0 }), anomaly, { readF });
  const { summary } = await reduceIn(surveyWith(rows, "consistency.seconds = 20\nmap.enabled = false"));
  expect(summary.consistency).toMatchObject([{ neglected: expect.closeTo(3, 2), turns: 7 }]);
});

test("the calibration site's known anomaly gives the components their absolute level", async () => {
  const site = [60, -40, 90];
  const read = ([p, q, r]) => [1.01 * p + 0.004 * r + 300, 0.99 * q - 150, r - 0.006 * p + 220];
  const flight = (places) => toCsv(strapdownRows(places, () => site, { read }));
  const toml = `flights.files = ["*.csv"]\naverage.seconds = 0\nmap.enabled = false
    calibration = { flights = ["box"], tolles_lawson = false, site_anomaly = { x = 60, y = -40, z = 90 } }`;
  const { rows } = await reduceIn(surveyWith(flight(route()), "", { "survey.toml": toml, "box.csv": flight(box()) }));
  for (const [k, element] of [..."xyz"].entries())
    expect(greatest(rows.map((row) => row[`${element}_residual`] - site[k])), element).toBeLessThan(0.5);
});

test("the polynomial's tests count every tenth average", async () => {
  const random = seededRandom(3);
  const rows = scalarRows({ anomaly: () => random.normal(3) });
  const { summary } = await reduceIn(surveyWith(rows, "map.enabled = false"));
  expect(summary.polynomial.components.f).toMatchObject({ samples: 552, independent: 55 });
});
