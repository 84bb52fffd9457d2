import fc from "fast-check";
import { expect, test } from "vitest";
import { averageSamples } from "../../stages/averaging/means.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { findSpikes, whiteNoise } from "../../stages/numerics/spikes.js";
import { chordDeparture } from "../../stages/quality/line-quality.js";
import { column } from "../support/numbers.js";
import { between, holds } from "../support/properties.js";

const steady = (count, value) => column(count, () => value);
const trackOf = (count, start) => ({
  time: column(count, (row) => start + row),
  latitude: steady(count, 10),
  longitude: column(count, (row) => (row % 2 ? 179.99 : -179.99)),
  altitude: steady(count, 0),
});

test("windows start at multiples of their length, and an element needs half of its samples", () => {
  const residuals = { f: column(70, (row) => row), z: column(70, (row) => (row >= 10 && row < 26 ? Number.NaN : 1)) };
  const found = averageSamples({ track: trackOf(70, 20), residuals, reference: undefined }, { seconds: 30 });
  expect([[...found.track.time], [...found.residuals.f], [...found.residuals.z], found.dropped.length]).toEqual([
    [45, 75],
    [24.5, 54.5],
    [Number.NaN, 1],
    10,
  ]);
  expect(Math.abs(found.track.longitude[0])).toBeCloseTo(180, 6);
});

test("components are averaged, not angles", () => {
  const reference = { x: steady(30, -1000), y: steady(30, 0), z: steady(30, 5e4) };
  const { residuals } = averageSamples(
    {
      track: trackOf(30, 0),
      residuals: { x: steady(30, 0), y: column(30, (row) => (row % 2 ? 100 : -100)) },
      reference,
    },
    { seconds: 30 },
  );
  expect([residuals.d[0], residuals.h[0]]).toEqual([expect.closeTo(0, 6), expect.closeTo(0, 2)]);
});

const time = column(600, (row) => row);

test("spikes of one to three samples are found, and nothing else", () => {
  holds(
    fc.property(
      fc.nat(),
      fc.integer({ min: 20, max: 570 }),
      fc.integer({ min: 1, max: 3 }),
      between(40, 5000),
      (seed, at, width, height) => {
        const random = seededRandom(seed);
        const values = time.map(
          (row) => 5e4 + 80 * Math.sin(row / 30) + random.normal(0.5) + (row >= at && row < at + width ? height : 0),
        );
        expect(findSpikes(time, values)).toEqual([at, at + 1, at + 2].slice(0, width));
      },
    ),
  );
});

test("anomalies, steps and a wrapping angle are not spikes", () => {
  holds(
    fc.property(fc.nat(), between(3, 30), between(5, 5000), (seed, depth, height) => {
      const random = seededRandom(seed);
      expect(
        findSpikes(
          time,
          time.map(
            (row) =>
              height / (1 + ((row - 200.3) / depth) ** 2) ** 1.5 + (row > 400 ? height : 0) + random.normal(0.02),
          ),
        ),
      ).toEqual([]);
    }),
  );
  expect(
    findSpikes(
      time,
      time.map((row) => (360.001 - (row - 300) ** 2 / 500) % 360),
      { isAngle: true },
    ),
  ).toEqual([]);
});

test("fourth-difference noise is the deviation of white noise", () => {
  const random = seededRandom(4);
  expect(whiteNoise(column(20_000, (row) => 300 * Math.sin(row / 100) + random.normal(0.25))) / 0.25).toBeCloseTo(1, 1);
});

test("a bay departs from a chord by its height, and a slope by nothing", () => {
  const minutes = column(60, (row) => 60 * row);
  const departure = (f) => chordDeparture({ time: minutes, interval: 60, departures: { f } }, 600, 3000, 600)?.size;
  expect([departure(minutes), departure(minutes.map((at) => at + (at === 1800 ? 7 : 0)))]).toEqual([
    expect.closeTo(0, 9),
    expect.closeTo(7, 9),
  ]);
});
