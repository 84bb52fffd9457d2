import fc from "fast-check";
import { inverse, Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { BandedMatrix } from "../../stages/numerics/banded.js";
import { factorDense, solveLower, solveUpper } from "../../stages/numerics/cholesky.js";
import { filterBothWays } from "../../stages/numerics/filter.js";
import { fitLinear } from "../../stages/numerics/least-squares.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { resampleCubic, vectorSeries } from "../../stages/numerics/resample.js";
import { attitudeMatrix } from "../../stages/numerics/rotation.js";
import { fProbability, tProbability } from "../../stages/numerics/significance.js";
import { smoothingSpline } from "../../stages/numerics/smoothing-spline.js";
import { quantile } from "../../stages/numerics/statistics.js";
import { column, greatest, minus, range } from "../support/numbers.js";
import { between, holds } from "../support/properties.js";

const near = (values, digits = 8) => [...values].map((value) => expect.closeTo(value, digits));

test("the fast solvers agree with ml-matrix", () => {
  holds(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 6 }), (seed, quarters) => {
      const [random, n] = [seededRandom(seed), 4 * quarters];
      const design = new Matrix(range(200).map(() => range(n).map(() => random.normal())));
      const values = range(200).map(() => random.normal());
      const wanted = solve(design, Matrix.columnVector(values)).to1DArray();
      expect(fitLinear(design.to2DArray(), values).coefficients).toEqual(near(wanted));

      const [normal, load] = [
        design.transpose().mmul(design),
        Float64Array.from(design.transpose().mmul(Matrix.columnVector(values)).to1DArray()),
      ];
      const banded = new BandedMatrix(n, n - 1);
      for (const i of range(n)) for (const j of range(i + 1)) banded.add(i, j, normal.get(i, j));
      expect([...banded.factorize().solve(load)]).toEqual(near(wanted));
      expect(banded.factorize().inverseBand().get(2, 1)).toBeCloseTo(inverse(normal).get(2, 1), 10);
      const lower = Float64Array.from(normal.to1DArray());
      factorDense(lower, n);
      solveLower(lower, n, load);
      solveUpper(lower, n, load);
      expect([...load]).toEqual(near(wanted));
    }),
    15,
  );
});

test("collinear columns show in the condition", () => {
  expect(
    fitLinear(
      range(10).map((k) => [k, 2 * k]),
      range(10),
    ).condition,
  ).toBeGreaterThan(1e12);
});

test("F and t have their tabulated 5 % points", () => {
  expect([fProbability(3.098, 3, 20), tProbability(2.228, 10)]).toEqual(near([0.05, 0.05], 4));
});

test("a quantile is that of the sorted values", () => {
  holds(
    fc.property(fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 2 }), fc.nat(), (values, place) => {
      const rank = place % values.length;
      expect(quantile([Number.NaN, ...values], rank / (values.length - 1))).toBeCloseTo(
        values.toSorted((a, b) => a - b)[rank],
        9,
      );
    }),
  );
});

test("resampling is exact for a cubic, on an uneven clock too", () => {
  holds(
    fc.property(between(-0.3, 0.3), fc.constantFrom(0, 0.02), (shift, jitter) => {
      const time = column(50, (row) => 0.1 * row + jitter * Math.sin(row * row));
      const [cubic, inner] = [time.map((t) => t ** 3 - 2 * t), time.subarray(5, 45)];
      const { values, rates } = resampleCubic(vectorSeries(time, { x: cubic, y: cubic, z: cubic }), inner, shift);
      expect([...values.y, ...rates.z]).toEqual(
        near(
          [...inner.map((t) => (t + shift) ** 3 - 2 * (t + shift)), ...inner.map((t) => 3 * (t + shift) ** 2 - 2)],
          6,
        ),
      );
    }),
    30,
  );
});

test("a band-pass keeps its band unshifted, and removes the rest", () => {
  const wave = (cycles) => column(2000, (row) => Math.sin(2 * Math.PI * cycles * row));
  const [slow, kept, fast] = [0.001, 0.03, 0.4].map(wave);
  const filtered = filterBothWays(
    kept.map((value, row) => value + slow[row] + fast[row] + 5e4),
    { low: 0.01, high: 0.09 },
  );
  expect(greatest(minus(filtered, kept).slice(400, -400))).toBeLessThan(0.002);
});

test("yaw turns the nose east, pitch lifts it, and roll lowers the right wing", () => {
  const axis = (matrix, k) => matrix.map((row) => row[k]);
  expect([
    axis(attitudeMatrix(0, 0, 90), 0),
    axis(attitudeMatrix(0, 90, 0), 0),
    axis(attitudeMatrix(90, 0, 90), 1),
  ]).toEqual(
    [
      [0, 1, 0],
      [0, 0, -1],
      [0, 0, 1],
    ].map((vector) => near(vector)),
  );
});

test("a smoothing spline runs from the data themselves to their straight line", () => {
  const [places, values] = [
    [0, 1, 2, 3],
    [0, 2, 1, 3],
  ];
  expect(places.map(smoothingSpline(places, values, 1e-12))).toEqual(near(values));
  expect(places.map(smoothingSpline(places, values, 1e9))).toEqual(near([0.3, 1.1, 1.9, 2.7], 5));
});
