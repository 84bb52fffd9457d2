import { expect, test } from "vitest";
import { metresOf, route, strapdownRows } from "../support/flights.js";
import { judged } from "../support/flown.js";

/** `flights.offset`, against positions that are worked out by hand. */

const OFFSET = "flights.offset = { forward = 10, starboard = 2, down = 30 }";
const logWith = (attitude) =>
  strapdownRows(
    route({ lines: 2, ties: 1 }).map((place) => ({ ...place, ...attitude })),
    () => [0, 0, 0],
  );

/** North, east and down from the antenna to the sensor, at the first sample of each line. */
async function moves(log, settings = OFFSET) {
  const [antenna, sensor] = [await judged(log), await judged(log, settings)];
  return [0, 60, 120].map((row) => {
    const [from, to] = [antenna, sensor].map(({ rows }) => ({ ...metresOf(rows[row]), ...rows[row] }));
    return [to.north - from.north, to.east - from.east, from.altitude - to.altitude].map(
      (metres) => Math.round(10 * metres) / 10 + 0,
    );
  });
}

// biome-ignore format: a table
const LEVEL = [[10, 2, 30], [-10, -2, 30], [-2, 10, 30]];

test("it is turned by the attitude", async () => {
  // A roll of 30° to starboard swings what hangs 30 m below 15 m to port, and lowers the starboard side.
  // biome-ignore format: a table
  expect(await moves(logWith({ roll: 30, pitch: 0 }))).toEqual([[10, -13.3, 27], [-10, 13.3, 27], [13.3, 10, 27]]);
  // Nose up by 30°, it swings 15 m forward.
  expect((await moves(logWith({ roll: 0, pitch: 30 })))[0]).toEqual([23.7, 2, 21]);
});

test("a scalar sensor's log may have an attitude too", async () => {
  const log = logWith({ roll: 0, pitch: 30 }).map(({ bx: _, by: __, bz: ___, ...row }) => row);
  expect((await moves(log))[0]).toEqual([23.7, 2, 21]);
});

test("with no attitude it is level along the course, which is not taken across the jump between lines", async () => {
  const log = logWith({}).map(({ line, time, latitude, longitude, altitude, f }) => ({
    line,
    time: new Date(Date.parse(time) + 60_000 * ["L0", "L1", "T0"].indexOf(line)).toISOString(),
    latitude,
    longitude,
    altitude,
    f,
  }));
  expect(await moves(log)).toEqual(LEVEL);
});

test("the main field is that at the sensor", async () => {
  const { rows } = await judged(logWith({ roll: 0, pitch: 0 }), "flights.offset = { down = 100 }");
  // A dipole's field grows by 3F/R for each metre down, and this log is of the field at the antenna.
  expect(rows[5].f_residual).toBeCloseTo((-3 * rows[5].f * 100) / 6_371_000, 0.3);
});
