import { expect, test } from "vitest";
import { commonLevelErrors } from "../../stages/averaging/common-level.js";
import { stationVariances } from "../../stages/ground/network.js";
import { mainField } from "../support/flights.js";
import { judged, noisyRows } from "../support/flown.js";
import { turned } from "../support/ground.js";
import { column, minus } from "../support/numbers.js";

/** Each stated error against a value that can be worked out by hand. */

const constant = (value, count = 2) => column(count, () => value);

test("two stations leave Σ weight² × variance, with the weights of the vector and of F", () => {
  const stationWith = (variances) => ({ variation: { time: Float64Array.of(0, 100), variances } });
  const stations = [stationWith({ x: constant(4) }), stationWith({ x: constant(16), f: constant(9) })];
  const variation = {
    departures: { x: constant(0), f: constant(0) },
    weights: { vector: [constant(0.75), constant(0.25)], total: [constant(0.5), constant(0.5)] },
  };
  const { x, f } = stationVariances(stations, variation, Int32Array.of(1), Float64Array.of(50));
  expect([x[0], f[0]]).toEqual([(9 * 4 + 16) / 16, (4 + 9) / 4]);
});

test("the common level's error joins the swings' and the station's datum's", () => {
  const averages = {
    count: 2,
    reference: { x: constant(12_000), y: constant(-9000), z: constant(20_000) },
    residuals: { x: constant(0), y: constant(0), z: constant(0), f: constant(0) },
    fSource: constant(1),
  };
  // In H = 15,000 nT, this error of d0 is 3 nT.
  const fluxgate = { d0: { error: (3 / 15_000) * (180 / Math.PI) }, h0: { error: 4 } };
  const calibration = { models: { fluxgate: { verticalError: 10 } }, findings: { fluxgate } };
  const levels = (stations) => commonLevelErrors(averages, [calibration], stations);
  const near = (x, z, f) => ({ x: expect.closeTo(x, 6), y: expect.closeTo(x, 6), z: expect.closeTo(z, 6), f });
  // Z is 0.8 of F, and H is 0.6.
  const z = Math.hypot(0.8 * 10, 0.6 * 5);
  const station = { hasGivenDatum: false, variation: { departures: { f: Float64Array.of(12, -12) } } };
  expect(levels([{ ...station, hasGivenDatum: true }])).toEqual(near(5, z, 10));
  expect(levels([station])).toEqual(near(13, Math.hypot(z, 12), Math.sqrt(244)));
});

test.each([
  ["heading", [[0, 0, 1]]],
  [
    "tilt",
    [
      [1, 0, 0],
      [0, 1, 0],
    ],
  ],
])("a data sheet's error of %s gives X and Y what turning the field by it does", async (name, axes) => {
  const log = noisyRows({ vector: true, lines: 2, ties: 0 });
  const { summary, rows } = await judged(log, `attitude_error.${name} = 0.2`);
  const main = mainField(log[9]);
  const moves = axes.map((axis) => minus(turned(main, axis, 0.2), main));
  expect(summary.errors.basis).toBe("attitude_error");
  for (const [k, axis] of [..."xy"].entries())
    expect(rows[9][`${axis}_error`] / Math.hypot(...moves.map((move) => move[k]))).toBeCloseTo(1, 1.5);
});

test("lines whose levels scatter have that scatter as their error in F, until they are levelled", async () => {
  const levels = [6, -6, 6, -6, -6, 6, -6, 6];
  const log = noisyRows().map((row) => ({ ...row, f: row.f + (row.line[0] === "L" ? levels[row.line[1]] : 0) }));
  const [given, levelled] = [await judged(log), await judged(log, 'levelling.model = "offset"')];
  // The traverse lines are 6 nT out. That the tie lines are not does not lessen it.
  expect(given.rows[9].f_error / 6).toBeCloseTo(1, 1);
  expect(levelled.rows[9].f_error).toBeLessThan(0.5);
});
