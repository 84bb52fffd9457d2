import { expect, test } from "vitest";
import { blockAt, body, countryRock, reduceRows, unitVector } from "../support/bodies.js";
import { median, range, rms } from "../support/numbers.js";

/** Compact sources in simulated ground. */

const NORTH = blockAt(50, 10);

async function sourcesOver(block, bodies, options = {}) {
  const { summary } = await reduceRows(block.rowsOver(bodies, options), {
    sources: { enabled: true },
    map: { enabled: false },
  });
  return summary.sources.list.map((source) => ({ ...source, ...block.placeOf(source) }));
}

const between = (a, b) =>
  (Math.acos(Math.min(1, a.reduce((sum, part, k) => sum + part * b[k], 0) / Math.hypot(...a) / Math.hypot(...b))) *
    180) /
  Math.PI;

/** How far the nearest source is from a body, in metres and in degrees. */
function missOf(sources, truth) {
  const metres = (source) =>
    Math.hypot(source.north - truth.north, source.east - truth.east, source.altitude - truth.altitude);
  const [source] = sources.filter(({ isDipole }) => isDipole).sort((a, b) => metres(a) - metres(b));
  return {
    source,
    metres: metres(source),
    degrees: between(unitVector(source.inclination, source.declination), truth.moment),
  };
}

test.each([
  [50, 10],
  [11.7, 5],
  [-70, 179.999],
])("at %d°, %d° the stated errors are the real ones, and are wider from F alone", async (latitude, longitude) => {
  const block = blockAt(latitude, longitude);
  const stated = [];
  for (const scalar of [false, true]) {
    const misses = [];
    for (const seed of range(8)) {
      const truth = body({ inclination: 21 * seed - 80, declination: 70 * seed, east: 7 * seed });
      misses.push(missOf(await sourcesOver(block, [truth, ...countryRock(seed, 3)], { scalar }), truth));
    }
    const ofPlace = misses.map(({ source }) => Math.hypot(source.northError, source.eastError, source.altitudeError));
    const ratios = [
      rms(misses.map(({ metres }, k) => metres / ofPlace[k])),
      rms(misses.map(({ degrees, source }) => degrees / source.directionError)),
      rms(misses.map(({ source }) => (source.moment - 2e6) / source.momentError)),
    ];
    expect(ratios.filter((ratio) => !(ratio > 0.5 && ratio < 2))).toEqual([]);
    stated.push(median(ofPlace));
  }
  expect(stated[1]).toBeGreaterThan(stated[0]);
});

test("two bodies whose fields overlap are told apart, under lines that rise and fall", async () => {
  const bodies = [
    body({ east: -110, inclination: -40, declination: 120 }),
    body({ east: 110, north: 30, altitude: 15, moment: 8e5 }),
  ];
  const sources = await sourcesOver(NORTH, bodies, { altitudeAt: ({ north }) => 100 + 15 * Math.sin(north / 130) });
  const misses = bodies.map((truth) => missOf(sources, truth));
  expect(sources.length).toBe(2);
  expect(misses.filter(({ metres, degrees }) => metres > 2 || degrees > 2)).toEqual([]);
  expect(misses[0].source.angle).toBeCloseTo(between(bodies[0].moment, unitVector(NORTH.main.i, NORTH.main.d)), -0.5);
});

test("from F alone, an anomaly of 10,000 nT is fitted with its second-order part", async () => {
  const truth = body({ moment: 8e7, inclination: 5, declination: 100 });
  const { metres, degrees } = missOf(await sourcesOver(NORTH, [truth], { scalar: true }), truth);
  expect([metres < 0.5, degrees < 0.5]).toEqual([true, true]);
});

/** A body of dipoles 20 m apart: so many to the north, to the east, and down. */
const prism = (north, east, down) =>
  range(north * east * down).map((k) =>
    body({
      north: 20 * ((k % north) - (north - 1) / 2),
      east: 20 * ((Math.floor(k / north) % east) - (east - 1) / 2),
      altitude: -20 * Math.floor(k / north / east),
      moment: 3e6 / (north * east * down) ** 0.6,
      inclination: 40,
      declination: 30,
    }),
  );

test.each([
  ["dyke", [80, 1, 4]],
  ["pipe", [1, 1, 25]],
  ["slab", [10, 10, 1]],
])("a %s is marked, and gets no direction", async (_, sides) => {
  const sources = await sourcesOver(NORTH, prism(...sides));
  expect(sources.length).toBeGreaterThan(0);
  expect(
    sources.filter(
      ({ isDipole, inclination, declination, angle }) =>
        isDipole || [inclination, declination, angle].some(Number.isFinite),
    ),
  ).toEqual([]);
});

test("a cube is its dipole, and plain ground has no source", async () => {
  const { metres, degrees } = missOf(
    await sourcesOver(NORTH, prism(4, 4, 4)),
    body({ altitude: -30, inclination: 40, declination: 30 }),
  );
  expect([metres < 4, degrees < 1]).toEqual([true, true]);
  expect([await sourcesOver(NORTH, []), await sourcesOver(NORTH, countryRock(1, 5))]).toEqual([[], []]);
});
