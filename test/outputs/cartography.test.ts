import { inflateSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { colourScale } from "../../outputs/maps/colours.js";
import { edgeOf } from "../../outputs/maps/grid-edge.js";
import { paintGrid } from "../../outputs/maps/grid-image.js";
import { styleOf } from "../../outputs/maps/grid-style.js";
import { threeNorths } from "../../outputs/maps/norths.js";
import { onNet, spotsForNumbers } from "../../outputs/maps/sources-map.js";
import { greatest, range } from "../support/numbers.js";
import { between, holds } from "../support/properties.js";

const gridOf = (size, valueAt) => ({
  columns: size,
  rows: size,
  values: Float32Array.from(range(size * size), (at) => valueAt(at % size, Math.floor(at / size))),
});

test("each contour lies on an edge of the colours, or each edge on a contour", () => {
  holds(
    fc.property(
      between(-3, 4),
      fc.constantFrom("signed", "size", "level"),
      fc.option(fc.constantFrom(0.02, 0.1, 0.25, 0.3, 0.7), { nil: undefined }),
      (power, spread, share) => {
        const size = 10 ** power;
        const grid = gridOf(
          20,
          (i, j) => size * (Math.sin(i / 3) * Math.cos(j / 4) + { signed: 0, size: 1, level: 50 }[spread]),
        );
        const { interval, scale } = styleOf(grid, { spread, interval: share && share * 10 ** Math.round(power) });
        const step = scale.edges[1] - scale.edges[0];
        const offWhole = (ratio) => Math.abs(ratio - Math.round(ratio));
        expect(offWhole(Math.max(step / interval, interval / step))).toBeLessThan(1e-5);
        expect(greatest(scale.edges.map((edge) => offWhole(edge / step)))).toBeLessThan(1e-3);
        expect(scale.colours.length).toBeLessThan(27);
      },
    ),
    300,
  );
});

test("a slanting edge is drawn straight, and within a cell of the values", () => {
  holds(
    fc.property(between(0.04, 0.7), (slope) => {
      const [{ east, north }, ...others] = edgeOf(gridOf(80, (i, j) => (j < 10 + slope * i ? 1 : Number.NaN)));
      const along = [...east.keys()].filter((k) => north[k] > 0 && east[k] > 5 && east[k] < 74);
      expect([others.length, along.length < 12]).toEqual([0, true]);
      const topAt = (x) =>
        greatest(
          range(east.length - 1).map((k) =>
            (east[k] - x) * (east[k + 1] - x) < 0
              ? north[k] + ((north[k + 1] - north[k]) * (x - east[k])) / (east[k + 1] - east[k])
              : Number.NaN,
          ),
        );
      expect(greatest(range(70).map((k) => topAt(k + 5.01) - (9.7 + slope * (k + 5))))).toBeLessThan(1);
    }),
  );
});

/** The red, green and blue of a pixel of an RGB PNG whose rows are differenced. */
function pixelOf(png, width, i, j) {
  const at = png.indexOf("IDAT");
  const row = inflateSync(png.subarray(at + 4, at + 4 + png.readUInt32BE(at - 4))).subarray(j * (3 * width + 1) + 1);
  return [0, 1, 2].map((part) => range(i + 1).reduce((sum, k) => sum + row[3 * k + part], 0) % 256);
}

test.each([45, 135, 315])("a hill is bright toward a sun at %d°, and its bands are not greyed", (azimuth) => {
  const grid = gridOf(101, (i, j) => 100 * Math.exp(-((i - 50) ** 2 + (j - 50) ** 2) / 900));
  const sides = (colours) => {
    const scale = colourScale(grid.values, { colours });
    const png = paintGrid(grid, {
      scale,
      edge: edgeOf(grid),
      sun: { azimuth, elevation: 45 },
      width: 100,
      height: 100,
    });
    const [east, north] = [Math.sin, Math.cos].map((part) => Math.round(34 * part((azimuth * Math.PI) / 180)));
    return [1, -1].map((side) => pixelOf(png, 100, 50 + side * east, 50 - side * north));
  };
  const brightness = (colour) => colour[0] + colour[1] + colour[2];
  const [lit, dark] = sides("continuous");
  expect(brightness(lit)).toBeGreaterThan(1.3 * brightness(dark));
  const chroma = (colour) => Math.max(...colour) - Math.min(...colour);
  const [pale, deep] = sides("linear");
  expect([brightness(deep) < brightness(pale), chroma(deep) > chroma(pale)]).toEqual([true, true]);
});

test("the stereonet has north up and east right, and equal areas", () => {
  const [rim] = onNet({ inclination: 0, declination: 90 });
  expect(onNet({ inclination: 0, declination: 0 })).toEqual([0, -rim]);
  // Half of a hemisphere is steeper than 30°.
  expect(onNet({ inclination: -30, declination: -90 })[0]).toBeCloseTo(-rim * Math.SQRT1_2, 9);
});

test("sources that lie close together each get a number, nearer to its own sign than to another", () => {
  const places = [[0, 0], [7, -2], undefined, [15, 11], [-1, -30]];
  const nearest = (spot) => {
    const distances = places.map((place) => (place ? Math.hypot(place[0] - spot[0], place[1] - spot[1]) : Infinity));
    return distances.indexOf(Math.min(...distances));
  };
  expect(spotsForNumbers(places, 9).map((spot) => spot && nearest(spot))).toEqual([0, 1, undefined, 3, 4]);
  const alike = spotsForNumbers(
    range(6).map(() => [0, 0]),
    9,
  );
  const gaps = alike.flatMap((a, k) => alike.slice(0, k).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
  expect(Math.min(...gaps)).toBeGreaterThan(9);
});

test("the three norths keep their order, and state their angles", () => {
  const { text } = threeNorths(1.5, -9.7);
  const turns = Object.fromEntries(
    [...text.matchAll(/rotate\((.*?)\).*?>([GTM]N)</g)].map(([, turn, name]) => [name, Math.sign(Number(turn))]),
  );
  expect(turns).toEqual({ MN: -1, GN: 0, TN: 1 });
  expect(text).toMatch(/True: 1.5° east of grid.*Magnetic: 9.7° west of true/s);
});
