import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { toCsv } from "../support/files.js";
import { metresOf, positionOf, strapdownRows } from "../support/flights.js";
import { geology, judged } from "../support/flown.js";
import { greatest, iso, range, rms, seconds } from "../support/numbers.js";
import { between } from "../support/properties.js";
import { START } from "../support/surveys.js";

/** A rocking aircraft that flies north at 20 m/s, whose attitude and position are logged on another clock. */

const SPEED = 20;
const placeAt = (time) => ({
  line: "L1",
  time: START + time,
  east: 0,
  north: SPEED * time,
  roll: 4 * Math.sin(time * 1.1) + 2 * Math.sin(time * 0.37),
  pitch: 2 * Math.sin(time * 1.47) + Math.sin(time * 0.23),
  course: 3 * Math.sin(time * 0.83),
});
const TIMES = range(1500).map((row) => row / 10);
const EXACT = strapdownRows(TIMES.map(placeAt), geology);

/** The navigation system stamps the moment t as t − clockAt(t). */
function logged(clockAt, noise = 0.002) {
  const random = seededRandom(4);
  return EXACT.map((row, k) => {
    const { roll, pitch, course, east, north } = placeAt(TIMES[k] + clockAt(TIMES[k]));
    const angles = Object.entries({ roll, pitch, yaw: course }).map(([name, angle]) => [
      name,
      angle + random.normal(noise),
    ]);
    return { ...row, ...Object.fromEntries(angles), ...positionOf(east, north) };
  });
}

const northOf = ({ time }) => SPEED * (seconds(new Date(time).toISOString()) - START);
const errorOfY = ({ rows }) => rms(rows.map((row) => row.y_residual - geology({ east: 0, north: northOf(row) })[1]));
const errorOfPlace = ({ rows }) => greatest(rows.map((row) => metresOf(row).north - northOf(row)));

test("any clock is found, and the vector and the positions are then right", async () => {
  const property = fc.asyncProperty(between(-0.6, 0.6), async (clock) => {
    const result = await judged(logged(() => clock));
    const [{ seconds: found, drift }] = result.summary.clocks;
    expect([found, drift]).toEqual([expect.closeTo(clock, 2.7), 0]);
    expect([errorOfY(result) < 3, errorOfPlace(result) < 0.05]).toEqual([true, true]);
  });
  await fc.assert(property, { seed: 1976, numRuns: 5 });
});

test("GPS time that was taken for UTC is found, though the rocking repeats", async () => {
  expect((await judged(logged(() => -18))).summary.clocks[0].seconds).toBeCloseTo(-18, 2.7);
});

test("a clock that drifts is followed", async () => {
  const result = await judged(logged((time) => 0.05 + 4e-4 * (time - 75)));
  expect(result.summary.clocks[0]).toMatchObject({
    seconds: expect.closeTo(0.05, 2.7),
    drift: expect.closeTo(1.44, 1),
  });
  expect(errorOfY(result)).toBeLessThan(3);
});

test("a flight that shows no offset is left exactly as it is", async () => {
  const log = logged(() => 0, 0.05);
  const [found, fixed] = [await judged(log), await judged(log, "flights.clock = 0")];
  expect([found.rows, fixed.codes.includes("wrong-clock")]).toEqual([fixed.rows, false]);
});

test("a clock that is given is used; a wrong one is a finding that says what it does", async () => {
  const log = logged(() => 0.08);
  const [right, wrong] = [await judged(log, "flights.clock = 0.08"), await judged(log, "flights.clock = 0")];
  expect([errorOfY(right) < 3, right.codes.includes("wrong-clock")]).toEqual([true, false]);
  // 0.08 s of a roll at 3° a second, in 55,000 nT.
  expect([errorOfY(wrong) > 200, wrong.finding("wrong-clock").size]).toEqual([true, expect.closeTo(300, -2)]);
});

test("positions in the magnetometer's own log keep its time, when the attitude has a log of its own", async () => {
  const attitude = toCsv(logged(() => 0.3).map(({ time, roll, pitch, yaw }) => ({ time, roll, pitch, yaw })));
  const log = EXACT.map(({ roll: _, pitch: __, yaw: ___, ...row }) => row);
  const result = await judged(log, 'attitude.files = ["attitude.csv"]', { "attitude.csv": attitude });
  expect([result.summary.clocks[0].seconds, errorOfPlace(result) < 0.05]).toEqual([expect.closeTo(0.3, 2.7), true]);
});

test("an attitude that does not move cannot show a clock, and that is said", async () => {
  const random = seededRandom(1);
  const still = strapdownRows(
    TIMES.map((time) => ({ ...placeAt(time), roll: 0, pitch: 0, course: 0 })),
    () => range(3).map(() => random.normal(1)),
  );
  const { clocks, verdict } = (await judged(still)).summary;
  expect([clocks[0].seconds, verdict.unchecked.map(({ check }) => check)]).toEqual([
    0,
    expect.arrayContaining(["the flights' clocks"]),
  ]);
});

test("calibration flights on different clocks give one calibration", async () => {
  const flight = (name, start, clock) => {
    const placeOn = (time) => ({
      ...placeAt(time),
      time: START + start + time,
      course: 80 * Math.sin(time / 9),
      roll: 3 * placeAt(time).roll,
      pitch: 4 * placeAt(time).pitch,
    });
    const times = TIMES.slice(0, name === "a" ? 1500 : 1000);
    return strapdownRows(times.map(placeOn), () => [0, 0, 0]).map(({ f: _, ...row }, k) => {
      const { roll, pitch, course } = placeOn(times[k] + clock);
      return { ...row, flight: name, time: iso(START + start + times[k]), roll, pitch, yaw: course % 360 };
    });
  };
  const log = [...flight("a", -2000, 0.02), ...flight("b", -1000, -0.15), ...flight("c", 0, 0.1)];
  const { calibration, clocks } = (
    await judged(log, 'calibration.flights = ["a", "b"]\nflights.check_positions = false')
  ).summary;
  expect([calibration.vector.lag, clocks[0].seconds]).toEqual([expect.closeTo(0.02, 2.5), expect.closeTo(0.08, 2.5)]);
  expect(calibration.vector.leftOutRms).toBeLessThan(5);
});
