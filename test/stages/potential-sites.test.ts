import { describe, expect, test } from "vitest";
import { correctionOf, spreadOverAverages } from "../../stages/levelling/joint/corrections.js";
import { secondOrder } from "../../stages/potential/equations.js";
import { sitesOf, toMap } from "../../stages/potential/sites.js";
import { atan2d, column, cosd, mean, minus, range, sind } from "../support/numbers.js";
import { flownFrom } from "../support/potential.js";

/** The way from the averages to the potential's sites and back, against answers from plain geometry. */

const MAIN = [30_000, 0, 40_000];
const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));
const vectorColumns = (vector, count = 1) =>
  Object.fromEntries([..."xyz"].map((axis, k) => [axis, column(count, () => vector[k])]));
const lengthWith = (anomaly) => Math.hypot(...anomaly.map((part, k) => part + MAIN[k])) - 50_000;

test("an anomaly across the main field lengthens it, as Pythagoras has it", () => {
  expect(secondOrder(600, -800, 50_000)).toBeCloseTo(Math.hypot(50_000, 1000) - 50_000, 2);
});

test("a fluxgate alone gives the sites the F of its vector's length", () => {
  const anomaly = [-700, 900, 650];
  const constant = (value) => column(3, () => value);
  const { sites } = sitesOf({
    averages: {
      count: 3,
      flight: { codes: constant(0), labels: ["a"] },
      time: column(3, (k) => k),
      latitude: column(3, (k) => 50 + k / 1e4),
      longitude: constant(-70),
      altitude: constant(300),
      reference: vectorColumns(MAIN, 3),
      residuals: vectorColumns(anomaly, 3),
      samples: constant(1),
      zSource: constant(1),
      fSource: constant(1),
    },
    lineNumber: constant(0),
    sets: [0],
    spacing: 50,
    step: 11,
  });
  expect(sites.levels[2]).toBeCloseTo(lengthWith(anomaly), 0.7);
});

test("the potential's map has the ellipsoid's metres", () => {
  // A degree of WGS84 at the equator and at 60°, from the usual table.
  const metres = [0, 60].flatMap((latitude) => {
    const place = { latitude: Float64Array.of(latitude + 0.001, latitude), longitude: Float64Array.of(20, 20.001) };
    const { north, east } = toMap(place, new Float64Array(2), { latitude, longitude: 20 });
    return [1000 * north[0], 1000 * east[1]];
  });
  expect(metres).toEqual(near([110_574, 111_320, 111_412, 55_800], -0.7));
});

test("a site has the field at its middle, and not its window's mean", () => {
  const fieldAt = (time) => 500 * Math.cos(time / 2);
  const constant = (value) => column(9, () => value);
  const rows = {
    line: constant(0),
    time: column(9, (k) => k),
    latitude: column(9, (k) => 50 + k / 1e4),
    longitude: constant(-70),
    altitude: constant(300),
    samples: constant(10),
    residuals: { f: column(9, (k) => mean(range(10).map((i) => fieldAt(k - 0.45 + i / 10)))) },
  };
  const { values, levels } = sitesOf(flownFrom(rows, { spacing: 50, step: 11 })).sites;
  // The mean is 5 nT short of the trough.
  expect(values[3 * 6 + 2] + levels[2]).toBeCloseTo(fieldAt(6), 0);
});

describe("true north on the potential's map", () => {
  const turnAt = (latitude, longitude, centre) => {
    const place = { latitude: Float64Array.of(latitude), longitude: Float64Array.of(longitude) };
    return (toMap(place, Float64Array.of(0), centre).turn[0] * 180) / Math.PI;
  };

  // The convergence of an oblique stereographic map: tan(γ/2) = tan(Δλ/2) sin((φ + φ₀)/2) / cos((φ − φ₀)/2).
  test.each([
    [55, -60, 50, -70],
    [48, -85, 50, -70],
    [-30, 150, -25, 135],
  ])("at %d°, %d° leans toward the meridian of a centre at %d°, %d°", (latitude, longitude, φ0, λ0) => {
    const half = (longitude - λ0) / 2;
    // The conformal latitudes, by the first term of their series.
    const [χ, χ0] = [latitude, φ0].map((φ) => φ - 0.1924 * sind(2 * φ));
    const convergence = 2 * atan2d(sind(half) * sind((χ + χ0) / 2), cosd(half) * cosd((χ - χ0) / 2));
    expect(turnAt(latitude, longitude, { latitude: φ0, longitude: λ0 })).toBeCloseTo(-convergence, 3);
  });
});

test("the sites' errors reach the averages linearly in time, and never from another line", () => {
  const sites = { count: 3, time: Float64Array.of(1, 4, 7), run: Int32Array.of(0, 0, 1) };
  const [spread] = spreadOverAverages(
    [Float64Array.of(10, 40, -500)],
    sites,
    Int32Array.of(0, 3, 6, 9),
    column(9, (row) => row),
  );
  expect([...spread]).toEqual(near([10, 10, 20, 30, 40, 40, -500, -500, -500], 9));
});

test("an adjusted vector is the true one, when its errors and F's are known", () => {
  const truth = [120, -340, 560];
  // Here the axes across the main field are east, and (−0.8, 0, 0.6) in the meridian. The fluxgate's length is 25 nT out.
  const [east, meridian, ofLength, ofTotal] = [60, -45, 25, 7];
  const wrong = [-0.8 * meridian + 0.6 * ofLength, east, 0.6 * meridian + 0.8 * ofLength];
  const averages = {
    count: 1,
    reference: vectorColumns(MAIN),
    residuals: {
      ...vectorColumns(range(3).map((k) => truth[k] + wrong[k])),
      f: Float64Array.of(lengthWith(truth) + ofTotal),
    },
  };
  const { x, y, z, f } = correctionOf(
    averages,
    [east, meridian, ofTotal].map((error) => Float64Array.of(error)),
  );
  expect(minus([x[0], y[0], z[0], f[0]], [...wrong, ofTotal])).toEqual(near([0, 0, 0, 0], 6));
});
