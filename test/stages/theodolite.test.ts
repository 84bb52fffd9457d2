import fc from "fast-check";
import { expect, test } from "vitest";
import { openText } from "../../data/table/open.js";
import { absolutesIn } from "../../pipeline/survey/absolutes.js";
import { turned } from "../support/ground.js";
import { between, holds } from "../support/properties.js";

/** A theodolite is simulated with vectors: each position is found by turning it until its askew sensor reads the residual. */

const radians = (degrees) => (degrees * Math.PI) / 180;
const [MARK, CIRCLE_ZERO, PIER] = [211.3, 77.7, -15];

function solve(reading, guess, wanted) {
  let angle = guess;
  for (let pass = 0; pass < 30; pass++)
    angle -= ((reading(angle) - wanted) * 1e-4) / (reading(angle + 1e-4) - reading(angle));
  return angle;
}

/** `askew` is the degrees by which the variometer's first axis lies west of magnetic north. */
function observe(d, i, f, askew = 0) {
  const start = [f * Math.cos(radians(i)), 0, f * Math.sin(radians(i))];
  // The variometer's axes are turned by D, and the field drifts by several nT a reading.
  const along = (step) => start.map((value, axis) => value + [2, -3, 1][axis] * step);
  const fluxgate = (step, azimuth, zenith) => {
    const [a, z] = [radians(azimuth - d), radians(zenith + 0.02)];
    const axis = [
      Math.sin(z) * Math.cos(a) - 3e-4 * Math.sin(a),
      Math.sin(z) * Math.sin(a) + 3e-4 * Math.cos(a),
      -Math.cos(z),
    ];
    return 4 + axis.reduce((sum, part, k) => sum + part * along(step)[k], 0);
  };
  const turn = (angle) => (((angle % 360) + 360) % 360).toFixed(8);
  const row = (type, step, angle, residual) => {
    const [h, e, z] = turned(along(step), [0, 0, 1], askew);
    return `${type},2024-06-20T12:0${step}:00Z,${turn(angle)},${residual},${h - 80},${e},${z + 500},${Math.hypot(h, e, z) - PIER},${MARK},${PIER}`;
  };
  // Face down, the alidade points away from the target and the telescope is plunged.
  const ofD = [
    ["WestDown", 90, 270],
    ["EastDown", -90, 270],
    ["WestUp", -90, 90],
    ["EastUp", 90, 90],
  ].map(([type, alidade, zenith], step) =>
    row(
      type,
      step,
      solve((azimuth) => fluxgate(step, azimuth, zenith), d + alidade, 5 - 3 * step) - CIRCLE_ZERO,
      5 - 3 * step,
    ),
  );
  const ofI = [
    ["SouthDown", 0, 180 + i],
    ["NorthUp", 0, i],
    ["SouthUp", 180, 180 - i],
    ["NorthDown", 180, -i],
  ].map(([type, alidade, guess], k) => {
    const own = i < 0 ? guess + 180 : guess;
    return row(
      type,
      k + 4,
      solve((zenith) => fluxgate(k + 4, d + alidade, zenith), own, 2 * k - 1),
      2 * k - 1,
    );
  });
  const marks = [`MarkUp,,${turn(MARK - CIRCLE_ZERO)},,,,,,,`, `MarkDown,,${turn(MARK - CIRCLE_ZERO + 180)},,,,,,,`];
  return ["type,time,angle,residual,h,e,z,f,azimuth,pier_correction", ...marks, ...ofD, ...ofI, ""].join("\n");
}

const reduce = (text) => absolutesIn(openText(Buffer.from(text), "di.csv"), {}, []);

function expectField(d, i, f, askew = 0) {
  const [found] = reduce(observe(d, i, f, askew));
  expect(found.time).toBe(Date.parse("2024-06-20T12:00Z") / 1000);
  expect(60 * Math.abs(found.d - d)).toBeLessThan(0.02);
  expect(60 * Math.abs(found.i - i)).toBeLessThan(0.01);
  expect(Math.abs(found.f - f)).toBeLessThan(0.05);
}

test.each([
  ["Hermanus, in the south", -26.5, -64.8, 25_500],
  ["a station beyond the south dip pole", 140, -80, 62_000],
  ["the dip equator", -2, 0.4, 30_000],
])("the field at %s is found at its first reading", (_, d, i, f) => expectField(d, i, f));

test("a variometer that is 5° askew, and so reads a large e, brings the readings to one instant too", () => {
  expectField(10, 60, 50_000, 5);
});

test("any field is found", () => {
  holds(fc.property(between(-89, 89), between(-78, 78), between(25_000, 62_000), expectField), 40);
  holds(fc.property(between(-170, 170), between(-80, -71), between(55_000, 65_000), expectField), 20);
});

test("away from the poles, it does not matter which readings are called West", () => {
  holds(
    fc.property(between(-80, 80), between(-65, 78), (d, i) => {
      const swapped = observe(d, i, 50_000).replace(/West|East/g, (name) => (name === "West" ? "East" : "West"));
      // The names still give the residuals' signs, which are worth under 1′ here.
      expect(60 * Math.abs(reduce(swapped)[0].d - d)).toBeLessThan(1.1);
    }),
    30,
  );
});

test("the collimation error cancels, though the mark is read more often on one face", () => {
  const text = observe(10, 60, 50_000)
    .replace(/^(MarkUp,,)([\d.]+)(.*\n)/m, (_, type, angle, rest) => `${type}${Number(angle) + 0.03}${rest}`.repeat(2))
    .replace(/(?<=^MarkDown,,)[\d.]+/m, (angle) => String(Number(angle) - 0.03));
  expect(reduce(text)[0].d).toBeCloseTo(10, 3);
});

test("a blunder, two sets in one, and a wrong hemisphere are refused", () => {
  const text = observe(10, -60, 40_000);
  expect(() => reduce(text.replace("NorthUp", "X").replace("SouthUp", "NorthUp").replace("X", "SouthUp"))).toThrow(
    /readings of I/,
  );
  expect(() => reduce(text + text.split("\n").slice(1).join("\n").replaceAll("06-20", "06-21"))).toThrow(/not one set/);
  expect(() => reduce(text.replace("correction", "correction,hemisphere").replace(/(?<=.[\d,])$/gm, ",1"))).toThrow(
    /must be -1/,
  );
});
