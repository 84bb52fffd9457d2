import { fromArrayBuffer } from "geotiff";
import { expect, test } from "vitest";
import { resolveCrs } from "../../data/crs/resolve.js";
import { georeferenceOf } from "../../data/grids/raster.js";
import { splitAtDateLine } from "../../outputs/contour-file.js";
import { encodeGeoTiff } from "../../outputs/geotiff.js";
import { colourScale } from "../../outputs/maps/colours.js";
import { stretchesOf } from "../../outputs/maps/track-maps.js";
import { transformGrid } from "../../pipeline/index.js";
import { column, cosd, range, sind } from "../support/numbers.js";

test("an independent reader finds every cell of a GeoTIFF in its place", async () => {
  const frame = { columns: 300, rows: 7, west: 500_000, south: 4_000_000, cell: 25 };
  const values = Float32Array.from(range(2100), (at) => (at === 5 ? Number.NaN : at / 8));
  const bytes = encodeGeoTiff({
    ...frame,
    values,
    georeference: georeferenceOf(frame, resolveCrs("EPSG:32618")),
    unit: "nT",
    description: "test",
  });
  const image = await (await fromArrayBuffer(new Uint8Array(bytes).buffer)).getImage();
  expect(image.getBoundingBox()).toEqual([499_987.5, 3_999_987.5, 507_487.5, 4_000_162.5]);
  expect(image.getGeoKeys().ProjectedCSTypeGeoKey).toBe(32_618);
  const northFirst = range(7).flatMap((j) => [...values.subarray(300 * (6 - j), 300 * (7 - j))]);
  expect([...(await image.readRasters())[0]]).toEqual(
    northFirst.map((value) => (Number.isNaN(value) ? image.getGDALNoData() : value)),
  );
});

test("a contour is split at 180°", () => {
  expect(splitAtDateLine(Float64Array.of(178, 179, -177), Float64Array.of(0, 0, 4))).toEqual([
    [178, 0, 179, 0, 180, 1],
    [-180, 1, -177, 4],
  ]);
});

test.each([0, 90, 135, 180, 270, 315, 20, 200, 70, 250])(
  "on a course of %d°, positive is square to the track and to the upper right",
  (course) => {
    const points = { east: column(30, (k) => 10 * k * sind(course)), north: column(30, (k) => 10 * k * cosd(course)) };
    const flown = { points, geometry: { step: 10, direction: ((course + 90) % 180) - 90 } };
    const [{ normals }] = stretchesOf(
      { box: { west: 0, north: 0 }, scale: 1 },
      flown,
      column(30, () => 1),
      { first: 0, end: 30 },
    );
    const [right, down] = normals[15];
    expect(right * sind(course) - down * cosd(course)).toBeCloseTo(0, 9);
    expect(right - down).toBeGreaterThan(0);
  },
);

test("the colour scale is symmetric about zero, whatever the values", () => {
  const { colours, edges } = colourScale(Float32Array.from(range(100), (k) => 20 + k));
  expect([edges[0] + edges.at(-1), edges.at(-1) >= 118, edges.length - colours.length]).toEqual([0, true, 1]);
  const outer = range(colours.length).filter((k) => edges[k] * edges[k + 1] > 0);
  expect(outer.map((k) => colours[k][0] > colours[k][2])).toEqual(outer.map((k) => edges[k] > 0));
});

test("an equalised scale gives each colour about the same area, and a range fixes the ends", () => {
  const values = Float32Array.from(range(12_000), (k) => Math.exp(k / 1500));
  const { edges } = colourScale(values, { colours: "equalised" });
  const shares = edges
    .slice(2, -1)
    .map((edge, k) => values.filter((value) => value >= edges[k + 1] && value < edge).length / values.length);
  expect(shares.length).toBeGreaterThan(10);
  expect(Math.max(...shares) / Math.min(...shares)).toBeLessThan(1.6);
  const fixed = colourScale(values, { range: [-50, 250] }).edges;
  expect([fixed[0], fixed.at(-1)]).toEqual([-50, 250]);
});

test.each([
  [{ lowPass: 1000 }, 4000, 1],
  [{ lowPass: 1000 }, 1000, 0.5],
  [{ lowPass: 1000 }, 400, 0],
  [{ highPass: 1000 }, 4000, 0],
  [{ highPass: 1000 }, 400, 1],
  [{ lowPass: 400, highPass: 4000 }, 1250, 1],
])("the filter %o passes a wave of %d m by %d", (filter, wavelength, share) => {
  const wave = (at) => 100 * cosd((360 * 50 * (0.6 * (at % 400) + 0.8 * Math.floor(at / 400))) / wavelength);
  const grid = {
    values: Float32Array.from(range(160_000), wave),
    columns: 400,
    rows: 400,
    cellWidth: 50,
    cellHeight: 50,
  };
  const result = transformGrid(grid, filter);
  expect(
    Math.max(
      ...range(80)
        .map((k) => 80_160 + k)
        .map((at) => Math.abs(result[at] - share * wave(at))),
    ),
  ).toBeLessThan(2);
});
