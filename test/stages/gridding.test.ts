import { describe, expect, test } from "vitest";
import { minimumCurvature, transformGrid } from "../../pipeline/index.js";
import { sampleGrid } from "../../stages/gridding/cells.js";
import { traceContours } from "../../stages/gridding/contours.js";
import { atan2d, cosd, dipoleField, greatest, minus, range, rms, sind } from "../support/numbers.js";

const cellsOf = ({ columns, rows }, valueAt) =>
  Float32Array.from(range(columns * rows), (at) => valueAt(at % columns, Math.floor(at / columns)));

describe("minimum curvature", () => {
  function gridded(frame, valueAt, everyNth, options) {
    const places = range(Math.floor((frame.rows - 1) / everyNth) + 1).flatMap((j) =>
      range(2 * frame.columns - 1).map((i) => [i / 2, j * everyNth]),
    );
    const [east, north] = [0, 1].map((k) => Float64Array.from(places, (place) => place[k]));
    return minimumCurvature(
      { east, north },
      east.map((x, k) => valueAt(x, north[k])),
      { ...frame, west: 0, south: 0, cell: 1 },
      options,
    ).values;
  }

  test.each([
    [5, 9],
    [401, 13],
    [13, 401],
    [301, 257],
  ])("follows a smooth surface between lines on %d by %d cells", (columns, rows) => {
    const surface = (x, y) => 100 * Math.sin(x / 9) * Math.cos(y / 12) + 3 * x - 2 * y + 5e4;
    expect(rms(minus(gridded({ columns, rows }, surface, 4), cellsOf({ columns, rows }, surface)))).toBeLessThan(0.5);
  });

  test("converges across a gap of over a thousand cells", () => {
    const east = Float64Array.from(range(60), (k) => (k % 6) * 7.3 + (k < 30 ? 0 : 1450));
    const north = Float64Array.from(range(60), (k) => Math.floor(k / 6) * 9.1 + (k < 30 ? 0 : 1000));
    const values = east.map((x, k) => 50 * Math.sin(x / 20 + north[k] / 30));
    const grid = minimumCurvature({ east, north }, values, { columns: 1500, rows: 1100, west: 0, south: 0, cell: 1 });
    expect(greatest(values.map((value, k) => value - sampleGrid(grid, east[k], north[k])))).toBeLessThan(0.2);
  });

  test("overshoots a step, unless it has tension", () => {
    const highest = (tension) =>
      Math.max(...gridded({ columns: 21, rows: 81 }, (_, y) => (y > 20 && y < 60 ? 100 : 0), 8, { tension }));
    expect([highest(0) > 105, highest(1) < 101]).toEqual([true, true]);
  });
});

test("contours of a cone are circles, and stop at a gap", () => {
  const frame = { columns: 41, rows: 41, west: -20, south: -20, cell: 1 };
  const contours = traceContours(
    { ...frame, values: cellsOf(frame, (i, j) => (i > 30 ? Number.NaN : Math.hypot(i - 20, j - 20))) },
    7,
  );
  const [inner, outer] = contours.filter(({ level }) => level < 20);
  expect(
    greatest(contours.flatMap(({ east, north, level }) => Array.from(east, (x, k) => Math.hypot(x, north[k]) - level))),
  ).toBeLessThan(0.03);
  expect([
    inner.north[0] === inner.north.at(-1),
    Math.max(...outer.east),
    outer.north[0] * outer.north.at(-1) < 0,
  ]).toEqual([true, 10, true]);
});

describe.each([
  [60, 20],
  [-45, -110],
])("over a dipole induced at I = %d°, D = %d°", (inclination, declination) => {
  const frame = { columns: 150, rows: 131, cellWidth: 40, cellHeight: 50 };
  const along = [cosd(inclination) * cosd(declination), cosd(inclination) * sind(declination), sind(inclination)];
  const anomaly = (east, north, down, unit = along) =>
    dipoleField(
      unit.map((part) => 1e10 * part),
      [north - 3300, east - 2900, down - 350],
    ).reduce((sum, value, k) => sum + value * unit[k], 0);
  const slope = (dx, dy, dz) => (east, north) =>
    (anomaly(east + dx, north + dy, dz) - anomaly(east - dx, north - dy, -dz)) / 0.2;
  const [dx, dy, dz] = [slope(0.1, 0, 0), slope(0, 0.1, 0), slope(0, 0, 0.1)];
  const horizontal = (east, north) => Math.hypot(dx(east, north), dy(east, north));
  const sampled = (valueAt) => cellsOf(frame, (i, j) => valueAt(40 * i, 50 * j));
  const blank = (east, north) => east + north < 900 || Math.hypot(east - 4500, north - 2000) < 200;
  const raster = {
    ...frame,
    values: sampled((east, north) => (blank(east, north) ? Number.NaN : anomaly(east, north, 0))),
  };

  test.each([
    ["upward continuation", { upward: 200 }, (east, north) => anomaly(east, north, -200)],
    ["dz", { derivative: "dz" }, dz],
    ["dx", { derivative: "dx" }, dx],
    ["dy", { derivative: "dy" }, dy],
    ["the horizontal gradient", { derivative: "horizontal" }, horizontal],
    [
      "the analytic signal",
      { derivative: "analytic-signal" },
      (east, north) => Math.hypot(horizontal(east, north), dz(east, north)),
    ],
    [
      "reduction to the pole",
      { pole: { inclination, declination } },
      (east, north) => anomaly(east, north, 0, [0, 0, 1]),
    ],
  ])("%s is within 1 percent of its peak, and blank in the gaps", (_, transform, exact) => {
    const [found, wanted] = [transformGrid(raster, transform), sampled(exact)];
    expect(greatest(minus(found, wanted))).toBeLessThan(0.01 * greatest(wanted));
    expect([...found].map(Number.isNaN)).toEqual([...raster.values].map(Number.isNaN));
  });

  test("the tilt is within 0.9° within three depths of the source", () => {
    const wanted = sampled((east, north) =>
      Math.hypot(east - 2900, north - 3300) < 1050 ? atan2d(dz(east, north), horizontal(east, north)) : Number.NaN,
    );
    expect(greatest(minus(transformGrid(raster, { derivative: "tilt" }), wanted))).toBeLessThan(0.9);
  });

  test("the guard bounds a reduction from the dip equator", () => {
    expect(greatest(transformGrid(raster, { pole: { inclination: 0, declination } }))).toBeLessThan(
      greatest(raster.values) / sind(20) ** 2,
    );
    expect(() => transformGrid(raster, { pole: { inclination: 0, declination, guard: 0 } })).toThrow(/unbounded/);
  });
});
