import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { fitAdjustment } from "../../stages/ground/adjust.js";
import { between, decompose, fitAffine, transform } from "../../stages/ground/affine.js";
import { applyAdjustment } from "../../stages/ground/apply-adjustment.js";
import { fitDailyBaselines, PAPER_ERRORS, PAPER_PRIOR } from "../../stages/ground/ar1.js";
import { baselineOf } from "../../stages/ground/baselines.js";
import { deltaFStatistics } from "../../stages/ground/delta-f.js";
import { errorsOfAbsolutes } from "../../stages/ground/error-statistics.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { absoluteOf, DAY, stationField, turned } from "../support/ground.js";
import { atan2d, column, cosd, greatest, known, minus, range, rms, sind } from "../support/numbers.js";

const IDENTITY = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];

describe("Rigler and Claycomb", () => {
  test("the matrix of their example (20 to 27) is recovered and decomposed", () => {
    const observe = ([x, y, z]) =>
      turned([1.5 * x, 0.95 * y, 1.2 * z], [1, 1, 1], -45).map((value, k) => value + [3, 4, 3][k]);
    const truths = [3, 41, 77, 130, 212, 260, 333, 391].map((i) => {
      const [t, x] = [(Math.PI * i) / 400, i / 200 - 1];
      return [x, Math.sqrt(1 - x * x) * Math.cos(24 * t), Math.sqrt(1 - x * x) * Math.sin(24 * t)];
    });
    const fit = fitAffine(
      "free",
      truths.map((reading) => ({ reading, field: observe(reading) })),
    );
    expect(
      greatest([...IDENTITY, [0, 0, 0]].flatMap((axis) => minus(transform(fit, axis), observe(axis)))),
    ).toBeLessThan(1e-9);
    expect(
      greatest(minus(fit.matrix.flat(), [1.207, 0.481, -0.373, -0.466, 0.765, 0.607, 0.759, -0.295, 0.966])),
    ).toBeLessThan(1e-3);
    const { translation, scale, shear } = decompose(fit);
    expect(greatest(minus([...translation, ...scale, ...shear], [3, 4, 3, 1.5, 0.95, 1.2, 0, 0, 0]))).toBeLessThan(
      1e-9,
    );
  });

  test.each([
    ["rigid", 1, 30],
    ["scaled", 1.002, 0],
  ])("the %s form recovers its own kind", (form, gain, offset) => {
    const fieldOf = ([h, e, z]) => turned([gain * h + offset, gain * e - offset, z + 500], [0, 0, 1], 170);
    const fit = fitAffine(
      form,
      range(9)
        .map((k) => stationField([2e4, 0, 4e4], k * 9000))
        .map((reading) => ({ reading, field: fieldOf(reading) })),
    );
    expect(greatest(minus(transform(fit, [1, 2, 3]), fieldOf([1, 2, 3])))).toBeLessThan(1e-5);
  });

  test("baselines take no small-angle shortcut", () => {
    expect(baselineOf({ reading: [3990, 3000, 10], field: [0, 5000, 30] })).toEqual([
      10,
      expect.closeTo(atan2d(4, 3), 9),
      20,
    ]);
  });

  test("halfway between two keyframes is half the turn, with no shrinking", () => {
    const [from, to] = [0, 60].map((angle) => ({
      matrix: IDENTITY.map((axis) => turned(axis, [0, 0, 1], -angle)),
      offset: [0, 0, 0],
    }));
    expect(
      greatest(minus(transform(between(from, to, [0, 0, 0])(0.5), [1, 0, 0]), [cosd(30), sind(30), 0])),
    ).toBeLessThan(1e-12);
  });

  test("ΔF's detector finds a spike and passes a step", () => {
    expect([
      ...deltaFStatistics(column(500, (row) => 0.05 * Math.sin(row * row) + (row > 300 ? 4 : 0) + (row === 77 ? 9 : 0)))
        .spikes,
    ]).toEqual([77]);
  });
});

describe("Lesur and others", () => {
  const FIELD = [21_200, 100, 42_900];
  const BETA = 0.98;

  /** Baselines drawn from the prior, seen through data with the paper's errors. */
  function simulate(days, random) {
    const truth = [PAPER_PRIOR.deviations.map((size) => random.normal(size))];
    while (truth.length < days)
      truth.push(
        truth
          .at(-1)
          .map((value, k) => BETA * value + random.normal(PAPER_PRIOR.deviations[k] * Math.sqrt(1 - BETA ** 2))),
      );
    const read = (day) => FIELD.map((value, k) => value - truth[day][k] + random.normal(0.2));
    const absolutes = range(days)
      .filter((day) => day % 7 === 0 || day % 7 === 3)
      .map((day) => {
        const exact = absoluteOf(FIELD);
        const [d, i, f] = [..."dif"].map((name) => exact[name] + random.normal(PAPER_ERRORS[name]));
        return {
          time: day * DAY,
          field: [f * cosd(i) * cosd(d), f * cosd(i) * sind(d), f * sind(i)],
          reading: read(day),
        };
      });
    const scalars = range(days).map((day) => ({
      time: day * DAY,
      reading: read(day),
      f: Math.hypot(...FIELD) - truth[day][3] + random.normal(0.06),
    }));
    return {
      truth,
      problem: {
        absolutes,
        scalars,
        firstDay: 0,
        days,
        rotation: IDENTITY,
        errors: PAPER_ERRORS,
        prior: PAPER_PRIOR,
        mean: [0, 0, 0, 0],
      },
    };
  }

  test("mid-year deviations are those of the dense formulas", () => {
    const fit = fitDailyBaselines(simulate(365, seededRandom(1)).problem);
    const bounds = range(4).flatMap((k) => {
      const deviations = range(14).map((day) => Math.sqrt(fit.covarianceOn(175 + day)[k][k]));
      return [Math.min(...deviations), Math.max(...deviations)];
    });
    expect(greatest(minus(bounds, [0.289, 0.311, 0.313, 0.335, 0.22, 0.24, 0.182, 0.184]))).toBeLessThan(0.001);
  });

  test("the banded solver equals (8) and (9)", () => {
    const { problem } = simulate(20, seededRandom(2));
    const prior = new Matrix(
      range(80).map((a) =>
        range(80).map((b) =>
          a % 4 === b % 4 ? PAPER_PRIOR.deviations[a % 4] ** 2 * BETA ** (Math.abs(a - b) / 4) : 0,
        ),
      ),
    );
    const rowOf = (time, parts) => range(80).map((j) => parts[j - (4 * time) / DAY] ?? 0);
    // An absolute's errors are independent along the directions in which D, I and F move the field.
    const equations = problem.absolutes.flatMap(({ time, field, reading }) => {
      const { d, i, f } = absoluteOf(field);
      return [
        [[-sind(d), cosd(d), 0], (f * cosd(i) * PAPER_ERRORS.d * Math.PI) / 180],
        [[-sind(i) * cosd(d), -sind(i) * sind(d), cosd(i)], (f * PAPER_ERRORS.i * Math.PI) / 180],
        [field.map((value) => value / f), PAPER_ERRORS.f],
      ].map(([unit, error]) => [
        rowOf(time, unit),
        unit.reduce((sum, part, k) => sum + part * (field[k] - reading[k]), 0),
        error ** 2 + 0.04,
      ]);
    });
    for (const { time, reading, f } of problem.scalars)
      equations.push([
        rowOf(time, [...reading.map((value) => value / Math.hypot(...reading)), -1]),
        f - Math.hypot(...reading),
        0.04 + 0.0036,
      ]);
    const [design, weights] = [
      new Matrix(equations.map(([row]) => row)),
      Matrix.diag(equations.map(([, , variance]) => 1 / variance)),
    ];
    const covariance = inverse(design.transpose().mmul(weights).mmul(design).add(inverse(prior)));
    const model = covariance
      .mmul(design.transpose())
      .mmul(weights)
      .mmul(Matrix.columnVector(equations.map(([, value]) => value)));
    const fit = fitDailyBaselines(problem);
    expect(greatest(minus(range(20).flatMap(fit.valuesOn), model.to1DArray()))).toBeLessThan(1e-4);
    expect(greatest(minus(fit.covarianceOn(9).flat(), covariance.subMatrix(36, 39, 36, 39).to1DArray()))).toBeLessThan(
      1e-5,
    );
  });

  test("over simulated years, errors over their deviations have a spread of one", () => {
    const random = seededRandom(3);
    const scores = range(12).flatMap(() => {
      const { truth, problem } = simulate(365, random);
      const fit = fitDailyBaselines({ ...problem, mean: undefined });
      return truth.map((values, day) =>
        values.map((value, k) => (fit.valuesOn(day)[k] - value) / Math.sqrt(fit.covarianceOn(day)[k][k])),
      );
    });
    for (const k of range(4)) expect(Math.abs(rms(scores.map((score) => score[k])) - 1)).toBeLessThan(0.1);
  });

  test("repeated absolutes give back their errors", () => {
    const random = seededRandom(4);
    const observations = range(900).map((k) => ({
      time: Math.floor(k / 3) * DAY + k,
      reading: FIELD,
      field: turned(FIELD, [0, 0, 1], random.normal(0.002)),
    }));
    expect(errorsOfAbsolutes(observations)).toMatchObject({
      days: 300,
      freedom: 600,
      d: expect.closeTo(0.002, 3.7),
      f: expect.closeTo(0, 4),
    });
  });
});

describe.each(["affine", "ar1", "spline", "constant"])("adjusting by %s", (method) => {
  const time = column(60 * 24, (hour) => 3600 * hour);

  function errorsWith(site, read, { change = (absolutes) => absolutes, epochs = [] } = {}) {
    const [fields, random] = [Array.from(time, (at) => stationField(site, at)), seededRandom(5)];
    const readings = fields.map((field, row) => read(field, time[row]));
    const [x, y, z] = range(3).map((k) => column(time.length, (row) => readings[row][k]));
    const record = { file: "v.csv", info: {}, time, vector: { x, y, z }, isHez: true };
    const absolutes = range(20)
      .map((k) => 71 * k + 9)
      .map((row) => ({ time: time[row], ...absoluteOf(fields[row].map((value) => value + random.normal(0.1))) }));
    const adjustment = fitAdjustment(record, change(absolutes), { method, epochs });
    const found = applyAdjustment(record, adjustment);
    return {
      warnings: adjustment.warnings,
      errors: fields.flatMap((field, row) => minus([found.x[row], found.y[row], found.z[row]], field)),
    };
  }

  const NORTH = [20_000, 3000, 47_000];
  const usual = (field) => minus(turned(field, [0, 0, 1], -atan2d(3, 20)), [100, 0, 600]);

  test.each([
    ["the usual mounting", NORTH, usual],
    ["a southern station with D near 180°", [-6000, 30, -60_000], (field) => turned(field, [0, 0, 1], 179.9)],
    ["a sensor turned 120°", NORTH, (field) => turned(field, [0, 0, 1], 120)],
    ["a sensor at any angle", NORTH, (field) => turned(field, [1, -2, 1], 70)],
    ["readings of the variation alone", NORTH, (field) => minus(usual(field), usual(NORTH))],
  ])("recovers the field with %s", (_, site, read) => {
    const { errors } = errorsWith(site, read);
    expect(known(errors)).toHaveLength(3 * time.length);
    expect(greatest(errors)).toBeLessThan(0.7);
  });

  test("is not dragged by one bad absolute", () => {
    expect(
      greatest(errorsWith(NORTH, usual, { change: (all) => all.with(9, { ...all[9], d: all[9].d + 0.2 }) }).errors),
    ).toBeLessThan(0.7);
  });

  test("does not reach across a move of the instrument", () => {
    const moved = (field, at) => (at < 30 * DAY ? usual(field) : turned(usual(field), [0, 0, 1], 2));
    expect(greatest(errorsWith(NORTH, moved, { epochs: [30 * DAY] }).errors)).toBeLessThan(0.7);
  });

  test("warns of too few absolutes, and refuses none near the record", () => {
    expect(errorsWith(NORTH, usual, { change: (all) => all.slice(0, 1) }).warnings.join()).toMatch(
      /only 1 absolute.*days from the nearest/,
    );
    expect(() =>
      errorsWith(NORTH, usual, { change: (all) => all.map((one) => ({ ...one, time: one.time + 400 * DAY })) }),
    ).toThrow(/no absolute falls within/);
  });
});

test("the decomposed rotation gives back the turns about X, Y and Z that made the matrix", () => {
  const turn = (axis) => turned(turned(turned(axis, [0, 0, 1], 30), [0, 1, 0], -20), [1, 0, 0], 10);
  const columns = [turn([2, 0, 0]), turn([0, 3, 0]), turn([0, 0, 0.5])];
  const matrix = range(3).map((row) => columns.map((values) => values[row]));
  expect(decompose({ matrix, offset: [1, 2, 3] })).toMatchObject({
    rotation: [10, -20, 30].map((angle) => expect.closeTo(angle, 9)),
    scale: [2, 3, 0.5].map((size) => expect.closeTo(size, 9)),
  });
});
