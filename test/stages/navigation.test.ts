import { expect, test } from "vitest";
import { interpolatePositions } from "../../stages/navigation/great-circle.js";
import { bodyDirection, gyroDirection } from "../../stages/navigation/gyro.js";
import { correctNavigation } from "../../stages/navigation/inertial.js";
import { splitIntoLines } from "../../stages/navigation/lines.js";
import { atan2d, column, cosd, range, seconds, sind } from "../support/numbers.js";

const of = (...values) => Float64Array.from(values);

test("a great circle bows toward the pole, across 180° too, and stops at gaps", () => {
  const known = { time: of(0, 100, 900), latitude: of(60, 60, 60), longitude: of(150, -150, -140) };
  const { latitude, longitude } = interpolatePositions(known, of(-1, 50, 500), 200);
  expect([...latitude]).toEqual([Number.NaN, expect.closeTo(atan2d(Math.tan(Math.PI / 3), cosd(30)), 9), Number.NaN]);
  expect(Math.abs(longitude[1])).toBeCloseTo(180, 9);
});

test("an update resets the inertial error, and a fix does not", () => {
  // The system drifts 0.01° north an hour, along the equator.
  const shown = [0, 0.01, 0.02, 0.01, 0.02, 0.03].map((latitude, hour) => ({
    flight: "F",
    time: 3600 * hour,
    latitude,
    longitude: hour,
    kind: "ins",
  }));
  const truths = [
    [2, "update"],
    [4, "fix"],
    [5, "fix"],
  ].map(([hour, kind]) => ({ ...shown[hour], latitude: 0, kind }));
  const { positions, findings } = correctNavigation([...shown, ...truths]);
  expect([...positions.latitude]).toEqual(shown.map(() => expect.closeTo(0, 7)));
  expect(findings).toMatchObject({
    terminalErrorKm: expect.closeTo(3.336, 2),
    tripErrorKm: expect.closeTo(5.56, 2),
    errorRateKmPerHour: expect.closeTo(1.112, 2),
  });
});

test("a fix that is left out shows how far the drift was from linear", () => {
  // Northbound at 70° west, the system is 3 km east of the truth halfway, and 2 km east at the end.
  const shown = range(3).map((hour) => ({
    flight: "F",
    time: 3600 * hour,
    latitude: 50 + hour,
    longitude: -70,
    kind: "ins",
  }));
  const fixes = [3, 2].map((km, k) => ({
    ...shown[k + 1],
    longitude: -70 - km / 111.195 / cosd(51 + k),
    kind: "fix",
  }));
  const { findings, positions } = correctNavigation([...shown, ...fixes]);
  expect(findings.fixes.map(({ errorKm, leftOutKm }) => [errorKm, leftOutKm])).toEqual([
    [expect.closeTo(3, 2), expect.closeTo(2, 2)],
    [expect.closeTo(2, 2), expect.closeTo(1, 2)],
  ]);
  expect(positions.longitude[1]).toBeCloseTo(fixes[0].longitude, 5);
});

const star = { rightAscension: Number.NaN, declination: Number.NaN };

test("Venus from Washington stands where Meeus's example 13.b puts it", () => {
  const { azimuth, elevation } = bodyDirection(
    { ...star, body: "Venus", time: seconds("1987-04-10T19:21:00Z") },
    { latitude: 38.9214, longitude: -77.0656 },
  );
  expect([azimuth, elevation]).toEqual([expect.closeTo(248.0337, 1.7), expect.closeTo(15.1249, 1.7)]);
});

test("Polaris stays near north, and the Sun is south at apparent noon", () => {
  const place = { latitude: 45, longitude: 0 };
  for (const hour of range(4))
    expect(
      Math.abs(sind(bodyDirection({ ...star, body: "Polaris", time: 1.7e9 + 21_600 * hour }, place).azimuth)),
    ).toBeLessThan(sind(1));
  // On 3 November the Sun runs 16 min 27 s ahead of the clock.
  expect(bodyDirection({ ...star, body: "sun", time: seconds("2023-11-03T11:43:33Z") }, place).azimuth).toBeCloseTo(
    180,
    1,
  );
});

test("ε is interpolated across 360°, and the gyro's bearing is the longitude plus ε", () => {
  const track = { time: of(0, 75, 100), latitude: of(45, 45, 45), longitude: of(-70, -70, -70) };
  const sights = [
    { time: 0, epsilon: 356 },
    { time: 100, epsilon: 4 },
  ];
  expect(gyroDirection(track, sights, 3600).bearing[1] % 360).toBeCloseTo(292, 6);
});

test("a raw sight gives the body's azimuth less its bearing, at any longitude", () => {
  // Meeus's example 13.b puts Venus at 248.0337°.
  const time = seconds("1987-04-10T19:21:00Z");
  const track = { time: of(time, time + 1), latitude: of(38.9214, 38.9214), longitude: of(-77.0656, -77.0656) };
  const sight = { ...star, time, epsilon: Number.NaN, body: "Venus", bearing: 200 };
  expect(gyroDirection(track, [sight], 3600).bearing[0]).toBeCloseTo(48.0337, 1.7);
});

test("a sight of a body below the horizon is refused", () => {
  const track = { time: of(0, 1), latitude: of(45, 45), longitude: of(0, 0) };
  expect(() => gyroDirection(track, [{ ...star, time: 0, epsilon: Number.NaN, body: "Sun", bearing: 0 }], 60)).toThrow(
    /below the horizon/,
  );
});

test("a log with no line column is split into lines and turns", () => {
  const courses = [...Array(200).fill(0), ...range(30).map((k) => 6 * k), ...Array(200).fill(180)];
  const along = (part) =>
    column(430, (row) => courses.slice(0, row).reduce((sum, course) => sum + part(course) / 3000, 0));
  const { codes, labels } = splitIntoLines(
    { time: column(430, (row) => row), latitude: along(cosd), longitude: along(sind) },
    "F",
  );
  expect([labels, codes[5], codes[195], codes[215], codes[235], codes[425]]).toEqual([
    ["F-1", "F-2"],
    0,
    0,
    Number.NaN,
    1,
    1,
  ]);
});
