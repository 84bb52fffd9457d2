import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { adjustVariometer } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, jsonOf, once, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { absoluteOf, DAY, stationField, turned } from "../support/ground.js";
import { greatest, iso, median, range, seconds } from "../support/numbers.js";

/** `vecmag ground adjust` on a simulated variometer whose baselines are known. */

const FIRST = seconds("2023-03-01T00:00:00Z");
const SITE = [20_500, 3050, 47_000];
/** The sensor's first axis is 8° east of north, and the scalar sensor's pier has 12 nT less field than the absolutes'. */
const BASELINE = { h: 110, d: 8, z: -30, scalar: 12 };

function readingOf(field, time) {
  const [h, e, z] = turned(field, [0, 0, 1], -BASELINE.d);
  return { time: iso(time), h: h - BASELINE.h, e, z: z - BASELINE.z, f: Math.hypot(...field) - BASELINE.scalar };
}

function adjusted(variometer, absolutes, ...flags) {
  const cwd = folderWith({ "variometer.csv": toCsv(variometer), "absolutes.csv": toCsv(absolutes) });
  succeed(["ground", "adjust", "variometer.csv", "--absolutes", "absolutes.csv", "--out", "out", ...flags], { cwd });
  return `${cwd}/out`;
}

const times = range(20 * 144).map((k) => FIRST + 600 * k);
/** For two hours of the sixth day the scalar sensor reads 3 nT low. */
const isLow = (time) => time >= FIRST + 5 * DAY && time < FIRST + 5 * DAY + 7200;
const record = times.map((time) => {
  const reading = readingOf(stationField(SITE, time), time);
  return { ...reading, f: reading.f - (isLow(time) ? 3 : 0) };
});
const BLUNDER = 9;
const visits = range(19).map((k) => {
  const time = FIRST + k * DAY + 600 * (30 + ((37 * k) % 100));
  const [x, y, z] = stationField(SITE, time);
  return { time: iso(time), ...absoluteOf(k === BLUNDER ? [x + 20, y - 30, z + 15] : [x, y, z]) };
});

describe.each(["affine", "ar1", "spline", "constant"])("the method %s", (method) => {
  const out = once(() => adjusted(record, visits, "--method", method));

  test("gives the field at the absolutes' pier, and ΔF is the vector's length minus the scalar's", () => {
    const rows = rowsOf(out(), "adjusted.csv");
    const errors = rows.flatMap((row, k) => {
      const field = stationField(SITE, times[k]);
      const low = isLow(times[k]) ? 3 : 0;
      return [
        row.x - field[0],
        row.y - field[1],
        row.z - field[2],
        row.f + low - Math.hypot(...field),
        row.delta_f - low,
      ];
    });
    expect([errors.filter(Number.isFinite).length, greatest(errors) < 0.05]).toEqual([5 * times.length, true]);
    expect(textOf(out(), "adjusted.min")).toContain(
      stationField(SITE, FIRST)
        .map((value) => value.toFixed(2).padStart(10))
        .join(""),
    );
    expect(jsonOf(out(), "summary.json")).toMatchObject({
      pier: expect.closeTo(12, 1),
      deltaF: { mean: expect.closeTo((3 * 12) / times.length, 2) },
    });
  });

  test("gives the baselines, and a blunder's misfit as the absolute minus the record", () => {
    const [adopted, observed] = ["baselines.csv", "observed-baselines.csv"].map((name) => rowsOf(out(), name));
    for (const [name, value] of Object.entries(BASELINE))
      for (const rows of [adopted, observed]) expect(median(rows.map((row) => row[name])), name).toBeCloseTo(value, 1);
    expect(adopted[5].delta_f).toBeCloseTo((3 * 12) / 144, 1.5);
    const { x_misfit, y_misfit, z_misfit, rejected } = observed[BLUNDER];
    expect([x_misfit, y_misfit, z_misfit, rejected]).toEqual([20, -30, 15, 1].map((value) => expect.closeTo(value, 1)));
  });
});

test("a keyframe's rotation is the sensor's turn east of north", () => {
  const [{ decomposition }] = jsonOf(adjusted(record, visits), "matrices.json");
  expect(decomposition.rotation).toEqual([0, 0, 8].map((angle) => expect.closeTo(angle, 3)));
});

test("ar1's errors for one day are those of one Gaussian update", () => {
  const [x, z, vector, scalar] = [20_000, 45_000, 0.7, 0.3];
  const f = Math.hypot(x, z);
  const still = times.slice(0, 144).map((time) => ({ time: iso(time), h: x, e: 0, z, f }));
  const absolute = { time: iso(FIRST + 43_200), ...absoluteOf([x, 0, z]) };
  const flags = [
    "--method",
    "ar1",
    "--variometer-errors",
    `${vector},${scalar}`,
    "--absolute-errors",
    "0.002,0.001,0.4",
  ];
  const [row] = rowsOf(adjusted(still, [absolute], ...flags), "adjusted.csv");

  // Each datum sees the baselines of X, Y, Z and F along one direction, with its own variance and the variometer's.
  const data = [
    [[0, 1, 0, 0], (x * 0.002 * Math.PI) / 180],
    [[-z / f, 0, x / f, 0], (f * 0.001 * Math.PI) / 180],
    [[x / f, 0, z / f, 0], 0.4],
    [[x / f, 0, z / f, -1], scalar],
  ];
  const precision = data.reduce(
    (sum, [direction, own]) =>
      sum.add(
        Matrix.columnVector(direction)
          .mmul(Matrix.rowVector(direction))
          .div(own ** 2 + vector ** 2),
      ),
    Matrix.diag([1, 1, 1, 4]),
  );
  const variances = inverse(precision).diag();
  expect([row.x_error, row.y_error, row.z_error, row.f_error]).toEqual(
    variances.map((variance, k) => expect.closeTo(Math.sqrt(variance + (k < 3 ? vector : scalar) ** 2), 2.7)),
  );
});

test("ar1 takes the variometer's share out of the scatter of repeated absolutes", () => {
  // Pairs 2√2 nT apart in F have a deviation of 2 nT, of which a variometer with 1.2 nT leaves 1.6.
  const pairs = range(24).map((k) => {
    const time = FIRST + (k >> 1) * DAY + 36_000 + 600 * (k % 2);
    const { d, i, f } = absoluteOf(stationField(SITE, time));
    return { time: iso(time), d, i, f: f + (k % 2 ? Math.SQRT2 : -Math.SQRT2) };
  });
  const out = adjusted(record, pairs, "--method", "ar1", "--variometer-errors", "1.2,0.06");
  expect(jsonOf(out, "summary.json").warnings.join()).toMatch(/scatter by 1\.6 nT in F/);
});

describe("the mounting", () => {
  const noisyVisits = (seed, count, hourOf) => {
    const random = seededRandom(seed);
    return range(count).map((k) => {
      const time = FIRST + k * DAY + 3600 * hourOf(k);
      return { time: iso(time), ...absoluteOf(stationField(SITE, time).map((value) => value + random.normal(0.5))) };
    });
  };

  test("is not turned by the chance errors of a few absolutes", () => {
    const columns = (rows) =>
      Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
    const site = (time) =>
      stationField(SITE, FIRST).map((value, k) => value + (stationField(SITE, time)[k] - SITE[k]) / 40);
    const stormy = FIRST + 7 * DAY;
    const calm = [...range(6).map((k) => FIRST + k * DAY + 9000 * k), stormy];
    const fieldAt = (time) => (time === stormy ? site(time).map((value, k) => value + [-150, 200, 60][k]) : site(time));
    for (const seed of range(60)) {
      const random = seededRandom(seed + 1);
      const absolutes = calm
        .slice(0, 6)
        .map((time) => ({ time: iso(time), ...absoluteOf(site(time).map((value) => value + random.normal(0.5))) }));
      const { x, y } = adjustVariometer(
        columns(calm.map((time) => readingOf(fieldAt(time), time))),
        columns(absolutes),
        { method: "constant" },
      );
      expect(Math.hypot(x[6] - fieldAt(stormy)[0], y[6] - fieldAt(stormy)[1]), `seed ${seed}`).toBeLessThan(2);
    }
  });

  test("is found and reported where the absolutes show it", () => {
    const askew = times.map((time) => {
      const [h, e, z] = turned(stationField([0, 0, 0], time), [0, 0, 1], -48.5);
      return { time: iso(time), h, e, z };
    });
    const out = adjusted(
      askew,
      noisyVisits(4, 19, (k) => (7 * k) % 24),
      "--method",
      "constant",
    );
    // The magnetic meridian lies 8.5° east of north.
    expect(jsonOf(out, "summary.json").mountings).toMatchObject([
      { turn: expect.closeTo(40, -0.5), evidence: "absolutes" },
    ]);
    expect(textOf(out, "report.html")).toContain("the sensor is turned by");
  });
});

test("a causal adjustment is not changed by later absolutes", () => {
  const drifting = record.map((row, k) => ({ ...row, f: row.f + k / 1000 }));
  const [early, all] = [visits.slice(0, 7), visits].map((known) =>
    textOf(adjusted(drifting, known, "--causal"), "adjusted.csv").split("\n"),
  );
  expect(early.slice(0, 7 * 144)).toEqual(all.slice(0, 7 * 144));
  expect(early.at(-2)).not.toEqual(all.at(-2));
});

describe.each([
  ["f", "the scalar sensor"],
  ["z", "the Z baseline"],
])("a step of 25 nT in %s", (name, what) => {
  const at = FIRST + 13 * DAY + 3600;
  const stepped = record.map((row, k) => ({ ...row, [name]: row[name] + (times[k] >= at ? 25 : 0) }));

  test("is followed by ar1, whose errors then hold", () => {
    const rows = rowsOf(adjusted(stepped, visits, "--method", "ar1"), "adjusted.csv");
    const truthAt = (time) => (name === "z" ? stationField(SITE, time)[2] : Math.hypot(...stationField(SITE, time)));
    expect(
      greatest(
        rows.flatMap((row, k) => (isLow(times[k]) ? [] : (row[name] - truthAt(times[k])) / row[`${name}_error`])),
      ),
    ).toBeLessThan(2);
  });

  test("is named by the other methods, with the epoch to give", () => {
    const [warning] = jsonOf(adjusted(stepped, visits, "--method", "spline"), "summary.json").warnings;
    expect(warning).toMatch(new RegExp(`${what}.* Give --epoch 2023-03-14T01:00:00Z`));
  });
});

test("two records of variations alone are compared on their common axes", () => {
  const random = seededRandom(8);
  const recordOf = (turn, level) =>
    toCsv(
      times.slice(0, 432).map((time) => {
        const [h, e, z] = turned(stationField([0, 0, 0], time), [0, 0, 1], turn).map(
          (value, k) => value + level[k] + random.normal(0.1),
        );
        return { time: iso(time), h, e, z };
      }),
    );
  const cwd = folderWith({ "a.csv": recordOf(0, [12, 3, 0]), "b.csv": recordOf(2, [-4, 9, 5]) });
  const { deviations } = JSON.parse(
    succeed(["ground", "errors", "a.csv", "--against", "b.csv", "--json"], { cwd }),
  ).instruments;
  for (const axis of "xyz") expect(deviations[axis], axis).toBeCloseTo(0.1 * Math.SQRT2, 1.5);
});

test("a scalar record of another site is not taken for the pier's difference without a word", () => {
  const warningsWith = (more) => {
    const columns = (rows) =>
      Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
    const elsewhere = record.map((row) => ({ ...row, f: row.f + more }));
    return adjustVariometer(columns(elsewhere), columns(visits)).warnings.join();
  };
  expect(warningsWith(-2012)).toMatch(/between the piers is 2,0\d0 nT/);
  expect(warningsWith(100)).not.toMatch(/piers/);
});
