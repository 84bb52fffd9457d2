import fc from "fast-check";
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { addErrors } from "../../stages/potential/block-errors.js";
import { blockOf, blocksOf } from "../../stages/potential/blocks.js";
import { isSubtracted } from "../../stages/potential/errors.js";
import { chooseConstants } from "../../stages/potential/exact-constants.js";
import { crustProcess } from "../../stages/potential/field.js";
import { blockCosts, costWithMore } from "../../stages/potential/likelihood.js";
import { approximateInverse, closerInverse, inverseTimes } from "../../stages/potential/model.js";
import { heightsOf, sitesOf } from "../../stages/potential/sites.js";
import { effectOf, newSolver } from "../../stages/potential/solve.js";
import { shortWaveVariances } from "../../stages/potential/uncertainty.js";
import { UNSHARED } from "../../stages/sharing.js";
import { positionOf } from "../support/flights.js";
import { turned } from "../support/ground.js";
import { column, dipoleField, greatest, minus, range, rms } from "../support/numbers.js";
import { holds } from "../support/properties.js";

/** The fast solution against a dense one, whose covariances are written here from their definitions. */

const MAIN = [17_000, -4000, 50_000];
const places = range(6).flatMap((line) =>
  range(40).map((i) => ({
    line,
    east: 60 * line,
    north: 12 * (line % 2 ? 39 - i : i),
    height: 300 + 9 * Math.sin(i / 6 + line),
  })),
);
const count = places.length;
const random = seededRandom(2);
const anomalies = places.map(({ north, east, height }) =>
  dipoleField([2e7, -1e7, 9e7], [north - 200, east - 140, 210 - height]).map((value) => value + random.normal(3)),
);
const constant = (value) => column(count, () => value);
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const unit = (vector) => vector.map((value) => value / Math.hypot(...vector));

const { sites } = sitesOf({
  averages: {
    count,
    flight: { codes: column(count, (k) => Math.floor(k / 120)), labels: ["a", "b"] },
    time: column(count, (k) => k),
    latitude: column(count, (k) => positionOf(places[k].east, places[k].north).latitude),
    longitude: column(count, (k) => positionOf(places[k].east, places[k].north).longitude),
    altitude: column(count, (k) => places[k].height),
    reference: { x: constant(MAIN[0]), y: constant(MAIN[1]), z: constant(MAIN[2]) },
    residuals: {
      ...Object.fromEntries([..."xyz"].map((axis, i) => [axis, column(count, (k) => anomalies[k][i])])),
      f: column(count, (k) => dot(anomalies[k], unit(MAIN))),
    },
    samples: constant(1),
    zSource: constant(1),
    fSource: constant(0),
  },
  lineNumber: column(count, (k) => places[k].line),
  sets: [0, 0],
  spacing: 60,
  step: 12,
});
const heights = heightsOf(sites);
const layers = [
  { depth: 40, variance: 400 },
  { depth: 250, variance: 2500 },
];
const errors = [
  { source: "tilt", persistence: 30, variance: 0.03 ** 2 },
  { source: "heading", persistence: 90, variance: 0.1 ** 2 },
  { source: "fluxgate", persistence: "line", variance: 16 },
  { source: "scalar", persistence: 200, variance: 4 },
  { source: "across", persistence: "white", variance: 9 },
  { source: "along", persistence: "white", variance: 9 },
];
const model = { heights, layers, errors, unfit: new Float64Array(3 * count) };

const pointOf = (k) => [sites.north[k], sites.east[k], -sites.height[k]];
const directionOf = (equation) => [...sites.directions.subarray(3 * equation, 3 * equation + 3)];

/** The potential's covariance, differentiated numerically at both places. */
function ofField(p, u, q, v) {
  const potential = (a, b) =>
    layers.reduce((sum, { depth, variance }) => {
      const below = 2 * (depth - heights.base);
      return (
        sum +
        (variance * (2 * heights.usual + below) ** 3) / 2 / Math.hypot(a[0] - b[0], a[1] - b[1], below - a[2] - b[2])
      );
    }, 0);
  const moved = (point, along, by) => point.map((value, k) => value + by * along[k]);
  return (
    [
      [1, 1],
      [-1, -1],
      [1, -1],
      [-1, 1],
    ].reduce((sum, [s, t]) => sum + s * t * potential(moved(p, u, s / 4), moved(q, v, t / 4)), 0) * 4
  );
}

const equations = range(3 * count).map((equation) => {
  const k = Math.floor(equation / 3);
  const sign = places[k].line % 2 ? -1 : 1;
  const direction = directionOf(equation);
  const axes = [
    [sign, 0, 0],
    [0, sign, 0],
    [0, 0, 1],
  ];
  const whole = MAIN.map((part, i) => part + anomalies[k][i]);
  const perDegree = axes.map(
    (axis) => dot(minus(turned(whole, axis, 0.001), turned(whole, axis, -0.001)), direction) * 500,
  );
  // The scalar sensor keeps the vector's length, so the fluxgate's error slides it along the main field.
  const kept = (axis) =>
    minus(
      axis,
      unit(MAIN).map((part) => (part * dot(axis, whole)) / dot(unit(MAIN), whole)),
    );
  return {
    k,
    direction,
    isTotal: equation % 3 === 2,
    perDegree,
    inBody: axes.map((axis) => dot(kept(axis), direction)),
  };
});

function ofErrors(a, b) {
  const remembered = (seconds) =>
    sites.flight[a.k] === sites.flight[b.k] ? Math.exp(-Math.abs(a.k - b.k) / seconds) : 0;
  return (
    (a.isTotal && b.isTotal ? 4 * remembered(200) : 0) +
    0.03 ** 2 * remembered(30) * dot(a.perDegree.slice(0, 2), b.perDegree) +
    0.1 ** 2 * remembered(90) * a.perDegree[2] * b.perDegree[2] +
    (places[a.k].line === places[b.k].line ? 16 * dot(a.inBody, b.inBody) : 0)
  );
}

const matrixOf = (cell) => new Matrix(equations.map((a) => equations.map((b) => cell(a, b))));
const field = matrixOf((a, b) => ofField(pointOf(a.k), a.direction, pointOf(b.k), b.direction));
const factorOf = (matrix) =>
  new CholeskyDecomposition(
    Matrix.add(matrix, matrix.transpose())
      .div(2)
      .add(Matrix.eye(3 * count).mul(9)),
  );
const between = range(5).flatMap((line) => range(8).map((i) => [sites.north[5 * i], sites.east[40 * line] + 30, -305]));
const targets = {
  north: column(40, (k) => between[k][0]),
  east: column(40, (k) => between[k][1]),
  height: column(40, () => 305),
  turn: column(40, () => 0),
};

test("the errors and the field are those of the dense solution", async () => {
  const ofInstruments = matrixOf(ofErrors);
  const dense = factorOf(Matrix.add(field, ofInstruments)).solve(Matrix.columnVector([...sites.values]));
  const { weights, converged } = (await newSolver(model, sites, UNSHARED)).solve(sites.values);
  const expected = ofInstruments.mmul(dense).to1DArray();
  expect([converged, rms(expected) > 2]).toEqual([true, true]);
  expect(rms(minus(effectOf(errors.filter(isSubtracted), sites, weights), expected))).toBeLessThan(
    0.03 * rms(expected),
  );

  const axes = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
  ];
  const predicted = between.flatMap((point) =>
    axes.map((axis) =>
      dot(
        equations.map((b) => ofField(point, axis, pointOf(b.k), b.direction)),
        dense.to1DArray(),
      ),
    ),
  );
  expect(greatest(minus(crustProcess(model, sites).fieldAt(weights, targets), predicted))).toBeLessThan(
    0.01 * greatest(predicted),
  );
});

// A memory of 2 s puts the sites in several eras. Their order is scrambled, and their number odd or even.
test.each([47, 48])("the errors' covariance in a block of %i sites is that of their definitions", (size) => {
  const block = blockOf(
    sites,
    [],
    range(size).map((k) => (k * 77) % count),
  );
  const own = [...block.equations].map((equation) => equations[equation]);
  const brief = (a, b) =>
    a.isTotal && b.isTotal && sites.flight[a.k] === sites.flight[b.k] ? 50 * Math.exp(-Math.abs(a.k - b.k) / 2) : 0;
  const expected = own.flatMap((a, i) => own.map((b, j) => (j <= i ? ofErrors(a, b) + brief(a, b) : 0)));
  const matrix = new Float64Array(own.length ** 2);
  const terms = [...errors.filter(isSubtracted), { source: "scalar", persistence: 2, variance: 50 }];
  addErrors(terms, sites, block, matrix, own.length);
  const lower = matrix.map((cell, at) => (at % own.length <= at / own.length ? cell : 0));
  expect(greatest(minus(lower, expected))).toBeLessThan(1e-4 * greatest(expected));
});

test("the variance between the lines is the dense one, or more for want of the farther data", () => {
  const factor = factorOf(field);
  const found = shortWaveVariances(() => model, sites, targets, [1, 2]);
  for (const [element, axis] of [
    [1, [0, 1, 0]],
    [2, [0, 0, 1]],
  ]) {
    for (const k of [3, 18, 39]) {
      const shared = equations.map((b) => ofField(between[k], axis, pointOf(b.k), b.direction));
      const variance =
        ofField(between[k], axis, between[k], axis) -
        dot(shared, factor.solve(Matrix.columnVector(shared)).to1DArray());
      expect(found[element][k] / variance).toBeGreaterThan(0.99);
      expect(found[element][k] / variance).toBeLessThan(2.2);
    }
  }
});

test("a block's cost with more variance is that of the model that has it", () => {
  const block = blockOf(sites, range(60), [60, 61, 62]);
  const own = block.equations.subarray(block.given);
  const costOf = costWithMore({ model, sites }, block);
  holds(
    fc.property(fc.array(fc.integer({ min: 0, max: 5000 }), { minLength: 9, maxLength: 9 }), (variances) => {
      const unfit = new Float64Array(3 * count);
      for (const [k, equation] of own.entries()) unfit[equation] = variances[k];
      const [expected] = blockCosts({ model: { ...model, unfit }, sites }, [block]);
      expect(costOf(Float64Array.from(variances))).toBeCloseTo(expected, 8);
    }),
    20,
  );
});

test("a set of logs shares its constants with its flights that come later, as a further sensor's do", () => {
  const parted = { ...sites, set: Int32Array.from(places, ({ line }) => line % 2) };
  const terms = [{ source: "fluxgate", persistence: "calibration", variance: 4 }];
  const weights = column(3 * count, (equation) => Math.sin(equation));
  const matrix = new Float64Array(9 * count * count);
  addErrors(terms, parted, blockOf(parted, [], range(count)), matrix, 3 * count);
  const cell = (a, b) => matrix[3 * count * Math.max(a, b) + Math.min(a, b)];
  const expected = range(3 * count).map((a) => weights.reduce((total, weight, b) => total + weight * cell(a, b), 0));
  expect(rms(minus(effectOf(terms, parted, weights), expected))).toBeLessThan(1e-9 * rms(expected));
});

test("constants that are taken in exactly give the blocks' own matrix with their covariance added", async () => {
  const ofLines = { source: "scalar", persistence: "line", variance: 2500 };
  const rest = { ...model, errors: errors.filter(({ persistence }) => persistence !== "line") };
  const plain = await approximateInverse(rest, sites, UNSHARED);
  const closer = await closerInverse({ ...rest, errors: [...rest.errors, ofLines] }, sites, UNSHARED);
  const times = (inverse, values) => {
    const result = new Float64Array(3 * count);
    inverseTimes(inverse, values, result);
    return result;
  };
  // With K the lines' covariance, (P⁻¹ + K) w = y means that P (y − K w) = w.
  const values = sites.values.map(
    (value, j) => value + (equations[j].isTotal ? 40 * (places[equations[j].k].line % 3) : 0),
  );
  const weights = times(closer, values);
  const levels = equations.map((a) =>
    equations.reduce(
      (sum, b, j) => sum + (a.isTotal && b.isTotal && places[a.k].line === places[b.k].line ? 2500 * weights[j] : 0),
      0,
    ),
  );
  expect(rms(minus(times(plain, minus(values, levels)), weights))).toBeLessThan(1e-3 * rms(weights));
  expect(rms(minus(times(plain, values), weights))).toBeGreaterThan(0.1 * rms(weights));
});

test("constants that are too many stay in the blocks, and those of the whole survey are still taken", () => {
  const terms = ["line", "calibration", 300].map((persistence) => ({ source: "fluxgate", persistence, variance: 4 }));
  const chosen = (own) => chooseConstants(own, terms);
  expect([chosen(sites).count, chosen(sites).terms]).toEqual([3 * 6 + 3 * 4, [terms[1], terms[0]]]);
  expect(chosen({ ...sites, run: Int32Array.from(places, (_, k) => 3 * k) }).terms).toEqual([terms[1]]);
});

test("blocks that are chosen are those of the whole set", () => {
  const all = blocksOf(sites, { own: 12, given: 45 });
  expect(all.flatMap(({ equations, given }) => [...equations.subarray(given)]).sort((a, b) => a - b)).toEqual(
    range(3 * count),
  );
  expect(blocksOf(sites, { own: 12, given: 45 }, (many) => [1, 17, many - 1])).toEqual([all[1], all[17], all.at(-1)]);
});
