import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { EARTH_RADIUS } from "../../data/earth.js";
import { fitPatch } from "../../stages/gridding/potential/patch.js";
import { toSites } from "../../stages/gridding/potential/sites.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { column, greatest, minus, range } from "../support/numbers.js";

/** The kernel against a plain fit, whose covariance is the potential's, differentiated numerically. */

const LAYERS = { depth: 3000, damping: 0.05, growth: 1.5 };
const tripleOf = (numbers, k) => [...numbers.subarray(3 * k, 3 * k + 3)];

function randomSites(count, random) {
  const between = (low, high) => column(count, () => random.between(low, high));
  const places = {
    latitude: between(-40.1, -39.9),
    longitude: between(20, 20.3),
    altitude: between(500, 1500),
    reference: { x: between(9000, 11_000), y: between(-5000, -4000), z: between(-25_000, -24_000) },
  };
  // The fourth site has no value, and the others lack some.
  const values = range(4).map(() =>
    column(count, (k) => (k === 3 || random.between(0, 1) < 0.3 ? Number.NaN : random.normal(50))),
  );
  return toSites(places, { latitude: -40, longitude: 20 }, values);
}

function covarianceFor({ altitude }) {
  const [lowest, usual] = [Math.min(...altitude), altitude.reduce((a, b) => a + b) / altitude.length];
  const potential = (p, q) =>
    range(3).reduce((sum, j) => {
      const radius = EARTH_RADIUS + lowest - LAYERS.depth * 3 ** j;
      const u = (distance) => (distance ** 2 - radius ** 2) / radius;
      const s = Math.hypot(...minus(p, q)) ** 2 + u(Math.hypot(...p)) * u(Math.hypot(...q));
      return sum + (LAYERS.growth ** j * u(EARTH_RADIUS + usual) ** 3) / Math.sqrt(s);
    }, 0);
  const STEP = 10;
  const moved = ({ place, direction }, sign) => place.map((value, i) => value + sign * STEP * direction[i]);
  const slope = (p, b) => (potential(p, moved(b, 1)) - potential(p, moved(b, -1))) / (2 * STEP);
  return (a, b) => (slope(moved(a, 1), b) - slope(moved(a, -1), b)) / (2 * STEP);
}

test.each([13, 14, 15, 16])("a patch of %i sites gives the field of the plain fit", (count) => {
  const random = seededRandom(count);
  const [sites, targets] = [randomSites(count, random), randomSites(5, random)];
  const covariance = covarianceFor(sites);
  const equations = range(count)
    .flatMap((k) =>
      range(4).map((e) => ({
        place: tripleOf(sites.position, k),
        direction: tripleOf(sites.directions[e], k),
        value: sites.values[e][k],
        noise: LAYERS.damping * (e === 3 ? 0.3 : 1),
      })),
    )
    .filter(({ value }) => !Number.isNaN(value));
  const strengths = solve(
    new Matrix(equations.map((a) => equations.map((b) => covariance(a, b) + (a === b ? a.noise : 0)))),
    Matrix.columnVector(equations.map(({ value }) => value)),
  ).to1DArray();
  const expected = range(targets.count).flatMap((k) =>
    range(3).map((axis) => {
      const target = { place: tripleOf(targets.position, k), direction: range(3).map((i) => Number(i === axis)) };
      return equations.reduce((sum, b, i) => sum + covariance(target, b) * strengths[i], 0);
    }),
  );
  const found = fitPatch(sites, LAYERS, false).fieldAt(targets);
  expect(greatest(minus(found, expected))).toBeLessThan(1e-3 * greatest(expected));
});
