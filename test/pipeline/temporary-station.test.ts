import { expect, test } from "vitest";
import { azimuthToMark } from "../../stages/ground/mark-azimuth.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, jsonOf, once, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import { stationField, turned } from "../support/ground.js";
import { greatest, iso, range, sind } from "../support/numbers.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

/** Gao and others' site and instrument: gains within 0.5 %, skews under 0.1°, offsets within 5 nT. */
const SITE = [25_600, -4500, 48_523.67];
const random = seededRandom(2020);

function sensed(inTheodolite) {
  const [a, b, c] = turned(inTheodolite, [2, -1, 3], 0.7);
  const [x, y, z] = [
    1.0018 * (a + sind(0.06) * b) + 5,
    0.9985 * (b - sind(0.04) * c) - 3,
    1.0012 * (c + sind(0.05) * a) + 4,
  ].map((value) => value + random.normal(0.4));
  return { x, y, z };
}

const circle = (axis) => toCsv(range(24).map((k) => sensed(turned(SITE, axis, -15 * k))));
const minutes = range(1440).map((minute) => START - 3600 + 60 * minute);
const recordOf = (read) => toCsv(minutes.map((time) => ({ time: iso(time), ...read(stationField(SITE, time)) })));

const station = once(() => {
  const cwd = folderWith({
    "rotations.csv": toCsv(
      range(150).map(() =>
        sensed(turned(SITE, [random.normal(), random.normal(), random.normal()], random.between(0, 360))),
      ),
    ),
    "y.csv": circle([0, 1, 0]),
    "z.csv": circle([0, 0, 1]),
    // The theodolite is left facing a mark due east.
    "field.csv": recordOf((field) => sensed(turned(field, [0, 0, 1], -90))),
    "observatory.csv": recordOf(([x, y, z]) => ({ x: x + 40, y, z })),
  });
  for (const args of [
    ["calibrate", "rotations.csv", "--field", 55046.65, "--report", "calibration.html"],
    ["align", "--about-y", "y.csv", "--about-z", "z.csv", "--report", "alignment.html"],
    ["azimuth", "--from", "44,125", "--to", "44,125.002", "--unturned"],
    ["compare", "field.csv", "observatory.csv", "--station", "station.json", "--report", "comparison.html"],
  ])
    succeed(["ground", ...args], { cwd });
  return { cwd, ...jsonOf(cwd, "station.json") };
});

test("the total field's misfit falls from about 100 nT to under 3", () => {
  const { before, after, gains } = station().calibration;
  expect([before.greatest > 80, after.greatest < 3]).toEqual([true, true]);
  expect(gains).toEqual([1.0018, 0.9985, 1.0012].map((gain) => expect.closeTo(gain, 4)));
});

test.each([
  ["calibration", 80, 3],
  ["alignment", 100, 4],
])("the plots of the %s run beyond %d nT before it, and stay within %d after", (name, before, after) => {
  const charts = textOf(station().cwd, `${name}.html`).split('<svg class="full"').slice(1, 3);
  const reaches = charts.map((chart) =>
    greatest([...chart.matchAll(/"end">−?([\d.]+)</g)].map(([, tick]) => Number(tick))),
  );
  expect([reaches[0] >= before / 2, reaches[1] <= after]).toEqual([true, true]);
});

test("a page of plots does not replace a file unasked", () => {
  const { status, stderr } = vecmag(
    ["ground", "compare", "field.csv", "observatory.csv", "--report", "comparison.html"],
    { cwd: station().cwd },
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining("comparison.html: this file exists")]);
});

test("misalignment falls from hundreds of nT to under 8", () => {
  expect(station().alignment.ranges.map(({ before, after }) => [before > 200, after < 8])).toEqual([
    [true, true],
    [true, true],
  ]);
});

test("the misalignment's angles are those that turn the sensor's axes to the theodolite's", () => {
  const [alpha, beta, gamma] = [1.5, -0.8, 0.4];
  const inSensor = (field) => turned(turned(turned(field, [0, 0, 1], -alpha), [1, 0, 0], -beta), [0, 1, 0], -gamma);
  const turn = (axis) =>
    toCsv(range(24).map((k) => (([x, y, z]) => ({ x, y, z }))(inSensor(turned(SITE, axis, -15 * k)))));
  const cwd = folderWith({ "y.csv": turn([0, 1, 0]), "z.csv": turn([0, 0, 1]) });
  const printed = succeed(["ground", "align", "--about-y", "y.csv", "--about-z", "z.csv"], { cwd });
  expect(jsonOf(cwd, "station.json").alignment).toMatchObject({
    alpha: expect.closeTo(alpha, 4),
    beta: expect.closeTo(beta, 4),
    gamma: expect.closeTo(gamma, 4),
  });
  expect(printed).toMatch(/z, x, y: 1\.5000, [-−]0\.8000, 0\.4000°/);
});

test("the day's variation is recovered within 1.2 nT", () => {
  const components = Object.values(station().comparison);
  expect(components.map(({ correlation }) => correlation > 0.999)).toEqual([true, true, true]);
  expect(greatest(components.map(({ meanError }) => meanError))).toBeLessThan(1.2);
  expect(components[0].offset).toBeCloseTo(-40, -0.5);
});

test("a survey that names the station file uses the raw record as its reference", async () => {
  const files = Object.fromEntries(["field.csv", "station.json"].map((name) => [name, textOf(station().cwd, name)]));
  const { summary } = await reduceIn(
    surveyWith(
      scalarRows({ lines: 1, ties: 0 }),
      'ground = { files = ["field.csv"], station = "station.json" }',
      files,
    ),
  );
  expect(Object.values(summary.ground.datum)).toEqual(SITE.map((value) => expect.closeTo(value, -1)));
});

test("readings on one circle are refused, with the reason", () => {
  expect(
    vecmag(["ground", "calibrate", "z.csv", "--field", 55046.65, "--report", "calibration.html"], {
      cwd: station().cwd,
    }),
  ).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/z\.csv: the readings lie on one circle/),
  });
});

test("two instruments give the deviation of their difference", () => {
  const cwd = folderWith(
    Object.fromEntries(
      ["a", "b"].map((name) => [
        name,
        recordOf((field) => Object.fromEntries([..."xyz"].map((axis, k) => [axis, field[k] + random.normal(0.3)]))),
      ]),
    ),
  );
  expect(
    JSON.parse(succeed(["ground", "errors", "a", "--against", "b", "--json"], { cwd })).instruments.deviations.z,
  ).toBeCloseTo(0.3 * Math.SQRT2, 1.3);
});

test("the azimuth is the geodesic's of Vincenty's example, from Flinders Peak to Buninyong", () => {
  const angle = (degrees, minute, second) => degrees + minute / 60 + second / 3600;
  const found = azimuthToMark(
    { latitude: -angle(37, 57, 3.7203), longitude: angle(144, 25, 29.5244) },
    { latitude: -angle(37, 39, 10.1561), longitude: angle(143, 55, 35.3839) },
  );
  expect(found.azimuth).toBeCloseTo(angle(306, 52, 5.37), 4);
});

test.each([
  [1, 1, "NE", 45, "anticlockwise"],
  [-1, 1, "SE", 135, "anticlockwise"],
  [-1, -1, "SW", 135, "clockwise"],
  [1, -1, "NW", 45, "clockwise"],
])("a mark at %d, %d lies %s", (north, east, quadrant, turn, direction) => {
  expect(
    azimuthToMark({ latitude: 60, longitude: -70 }, { latitude: 60 + north / 1000, longitude: -70 + east / 500 }),
  ).toMatchObject({ quadrant, turn: expect.closeTo(turn, 0), direction });
});
