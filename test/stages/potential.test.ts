import { describe, expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { seenFrom, semivariance } from "../../stages/potential/layers.js";
import { predictPotential } from "../../stages/potential/predict.js";
import { predictionVariances } from "../../stages/potential/prediction-errors.js";
import { aboutMean, column, cosd, dipoleField, greatest, known, minus, range, rms, sind } from "../support/numbers.js";
import { fieldCovariance, flownFrom, HERE, potentialAt } from "../support/potential.js";

/** The potential against dipoles in a round Earth, whose field is summed here in Earth-fixed axes. */

const RADIUS = 6_371_200;
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const axesAt = ([φ, λ]) => [
  [-sind(φ) * cosd(λ), -sind(φ) * sind(λ), cosd(φ)],
  [-sind(λ), cosd(λ), 0],
  [-cosd(φ) * cosd(λ), -cosd(φ) * sind(λ), -sind(φ)],
];
const inSpace = (point) => axesAt(point)[2].map((down) => -down * (RADIUS + point[2]));
/** An axial dipole's field in north, east and down. */
const mainAt = ([φ]) => [30_000 * cosd(φ), 0, 60_000 * sind(φ)];

/** Points are [latitude, longitude, altitude], and a source has its moment in Earth-fixed axes. */
function placesOf(points, sources) {
  const fields = points.map((point) => {
    const parts = sources.map(({ at, moment }) => dipoleField(moment, minus(inSpace(point), inSpace(at))));
    return axesAt(point).map((axis) => parts.reduce((sum, part) => sum + dot(axis, part), 0));
  });
  const pick = (valueAt) => Float64Array.from(points, valueAt);
  const vector = (valueAt) => Object.fromEntries([..."xyz"].map((axis, i) => [axis, pick((p, k) => valueAt(p, k)[i])]));
  const f = pick((p, k) => Math.hypot(...mainAt(p).map((main, i) => main + fields[k][i])) - Math.hypot(...mainAt(p)));
  const [latitude, longitude, altitude] = range(3).map((i) => pick((point) => point[i]));
  return { latitude, longitude, altitude, reference: vector(mainAt), residuals: { ...vector((_, k) => fields[k]), f } };
}

/** Metres north and east of 55° N, 70° W, and up. */
const near = (north, east, altitude) => [55 + north / 111_198, -70 + east / 111_198 / cosd(55), altitude];
const induced = (at, strength) => ({
  at,
  moment: range(3).map(
    (i) =>
      strength *
      dot(
        mainAt(at),
        axesAt(at).map((axis) => axis[i]),
      ),
  ),
});
const lineNumbers = (lines, length) => column(lines * length, (row) => Math.floor(row / length));

function expectWithin(limit, found, wanted, elements = "xyzf") {
  for (const element of elements) {
    const errors = aboutMean(minus(found[element], wanted.residuals[element]));
    expect(known(errors)).toHaveLength(wanted.latitude.length);
    expect(rms(errors) / rms(wanted.residuals[element]), element).toBeLessThan(limit);
  }
}

describe("lines at uneven heights", () => {
  const sources = [near(1500, 1200, -500), near(2600, 2900, -700), near(900, 3100, -450)].map((at) => induced(at, 4e5));
  const track = range(15).flatMap((line) =>
    range(56).map((k) => near(75 * k, 300 * line, 100 + 60 * Math.sin(2 * line + k / 9))),
  );
  const level = range(10).flatMap((line) => range(30).map((k) => near(600 + 100 * k, 750 + 300 * line, 150)));
  const geometry = { spacing: 300, step: 75 };

  test.each([
    ["xyzf", 0.01],
    ["f", 0.1],
  ])("of %s give every element between them at one height", async (elements, limit) => {
    const [flown, wanted] = [track, level].map((points) => placesOf(points, sources));
    const residuals = Object.fromEntries(
      [...elements].map((element, k) => [element, flown.residuals[element].map((value) => value + 100 * k)]),
    );
    expectWithin(
      limit,
      await potentialAt({ ...flown, residuals, line: lineNumbers(15, 56) }, geometry, wanted),
      wanted,
    );
  });

  test("give F its second-order part, over an anomaly of thousands of nT", async () => {
    const strong = sources.map(({ at }) => induced(at, 1.6e7));
    const [flown, wanted] = [track, level].map((points) => placesOf(points, strong));
    const { f } = await potentialAt({ ...flown, line: lineNumbers(15, 56) }, geometry, wanted);
    const [{ x, y, z }, main] = [wanted.residuals, wanted.reference];
    const linear = x.map(
      (_, k) => dot([x[k], y[k], z[k]], [main.x[k], 0, main.z[k]]) / Math.hypot(main.x[k], main.z[k]),
    );
    expect(rms(minus(f, wanted.residuals.f))).toBeLessThan(0.3 * rms(minus(linear, wanted.residuals.f)));
  });

  test("keep an anomaly that is far sharper than the rest, and continue it upward", async () => {
    const under = track[7 * 56 + 28];
    const sharp = induced([under[0], under[1], under[2] - 150], 1e4);
    const above = [0, 100].map((height) => [under[0], under[1], under[2] + height]);
    const [flown, wanted] = [track, above].map((points) => placesOf(points, [...sources, sharp]));
    const { f } = await potentialAt({ ...flown, line: lineNumbers(15, 56) }, geometry, wanted);
    const own = placesOf(above, [sharp]).residuals.f;
    // It falls to a fifth in those 100 m.
    expect(greatest(minus(f, wanted.residuals.f))).toBeLessThan(0.15 * own[0]);
  });
});

test.each([
  ["xyzf", 0.02],
  ["f", 0.15],
])("a survey of %s that is 2,000 km wide is continued between its lines, and upward", async (elements, limit) => {
  const random = seededRandom(5);
  const sources = range(60).map(() => ({
    at: [random.between(47, 63), random.between(-84, -56), -random.between(150e3, 400e3)],
    moment: range(3).map(() => random.normal(1e18)),
  }));
  const track = range(25).flatMap((line) => range(60).map((k) => [46 + 0.3 * k, -86 + (32 * line) / 24, 4000]));
  const between = range(22).flatMap((line) => range(16).map((k) => [47.5 + k, -84 + (32 * line) / 24, 30_000]));
  const [flown, wanted] = [track, between].map((points) => placesOf(points, sources));
  const residuals = Object.fromEntries([...elements].map((element) => [element, flown.residuals[element]]));
  const rows = { ...flown, residuals, line: lineNumbers(25, 60) };
  expectWithin(limit, await potentialAt(rows, { spacing: 85_000, step: 33_000 }, wanted), wanted);
});

test("a survey that is too large to solve at once has no seams between its tiles", async () => {
  const random = seededRandom(8);
  const sources = range(40).map(() =>
    induced(near(random.between(0, 12_000), random.between(0, 6000), -random.between(300, 900)), 2e5),
  );
  const track = range(31).flatMap((line) => range(400).map((k) => near(30 * k, 200 * line, 100)));
  const across = range(300).map((k) => near(3000 + 9 * k, 1500 + 10 * k, 120));
  const [flown, wanted] = [track, across].map((points) => placesOf(points, sources));
  const rows = { ...flown, residuals: { f: flown.residuals.f }, line: lineNumbers(31, 400) };
  const found = await potentialAt(rows, { spacing: 200, step: 30 }, wanted);
  const slopes = (values) => minus(values.slice(1), values);
  expectWithin(0.02, found, wanted, "f");
  expect(greatest(minus(slopes(found.f), slopes(wanted.residuals.f)))).toBeLessThan(
    0.05 * greatest(slopes(wanted.residuals.f)),
  );
});

describe("one layer of sources, 200 m below the lines", () => {
  const model = {
    heights: { base: 100, usual: 100, top: 100 },
    layers: [{ depth: 200, variance: 900 }],
    errors: [{ source: "along", persistence: "white", variance: 0.01 }],
  };

  test("has the semivariance of its potential's second derivative", () => {
    const vertical = (apart) => [399, 400, 401].reduce((sum, h, k) => sum + [1, -2, 1][k] / Math.hypot(apart, h), 0);
    expect(semivariance(model, 300)).toBeCloseTo(900 * (1 - vertical(300) / vertical(0)), 1);
  });

  test("is the same layer, whatever heights it is counted from", () => {
    const heights = { base: 160, usual: 230, top: 300 };
    const [north, east, height, un, ue, ud] = [0, 0, 180, 0.6, 0, 0.8].map((value) => Float64Array.of(value));
    const covariance = (crust) => fieldCovariance(crust, { north, east, height, un, ue, ud }, [90, -40, 250]);
    expect(greatest(minus(covariance({ heights, layers: seenFrom(model, heights) }), covariance(model)))).toBeLessThan(
      1e-9,
    );
    expect(greatest(covariance(model))).toBeGreaterThan(50);
  });

  test("is known on the lines as well as they are, and far from them not at all", async () => {
    const track = range(5).flatMap((line) => range(20).map((k) => near(50 * k, 100 * line, 100)));
    const { reference: _, ...flown } = placesOf(track, []);
    const rows = { ...flown, residuals: { f: flown.residuals.f }, line: lineNumbers(5, 20) };
    const { latitude, longitude, altitude } = placesOf([track[50], near(500, 20_000, 100)], []);
    const field = { flown: flownFrom(rows, { spacing: 100, step: 50 }), model };
    const prediction = await predictPotential(field, { latitude, longitude, altitude }, HERE);
    const [origin, ofLines] = [0, 16].map((value) => Float64Array.of(value));
    const long = { north: origin, east: origin, reach: 1000, variances: range(4).map(() => ofLines) };
    const { gaps, rest } = await predictionVariances({ model, long }, prediction, [3], HERE.threads);
    expect([...gaps[3], ...rest[3]]).toEqual([
      expect.closeTo(0, 1.5),
      expect.closeTo(900, 0),
      expect.closeTo(16, 6),
      expect.closeTo(16, 6),
    ]);
    // What could not be continued down to a place is an error there too.
    const lacking = { ...prediction, uncontinued: Float64Array.of(3, 0) };
    expect((await predictionVariances({ model, long }, lacking, [3], HERE.threads)).rest[3][0]).toBeCloseTo(25, 6);
  });
});
