import { join } from "node:path";
import { booleanPointInPolygon } from "@turf/boolean-point-in-polygon";
import fc from "fast-check";
import proj4 from "proj4";
import { expect, test } from "vitest";
import { insideTest } from "../../stages/gridding/outline.js";
import { jsonOf, once, textOf } from "../support/files.js";
import { metresOf, ORIGIN, positionOf } from "../support/flights.js";
import { cellsOf } from "../support/grids.js";
import { greatest } from "../support/numbers.js";
import { between, holds } from "../support/properties.js";
import { reduceIn, scalarRows, surveyWith } from "../support/surveys.js";

const rows = scalarRows(ORIGIN);
const ring = (...corners) =>
  [...corners, corners[0]]
    .map(([east, north]) => positionOf(east, north))
    .map(({ latitude, longitude }) => [longitude, latitude]);
const AREA = {
  type: "Polygon",
  coordinates: [ring([210, 310], [1230, 420], [720, 2610]), ring([610, 810], [830, 810], [720, 1230])],
};
const within = (area, more = "") =>
  reduceIn(surveyWith(rows, `map.boundary = "area.json"\n${more}`, { "area.json": JSON.stringify(area) }));
const whole = once(() => reduceIn(surveyWith(rows)));
const isInside = ({ latitude, longitude }) => booleanPointInPolygon([longitude, latitude], AREA);
const rounded = (cells) =>
  cells.map(({ latitude, longitude, value }) => [latitude.toFixed(7), longitude.toFixed(7), value]);

test("a boundary leaves the cells that Turf finds inside it, unchanged, and all the averages", async () => {
  const { out } = await within({ type: "FeatureCollection", features: [{ type: "Feature", geometry: AREA }] });
  for (const name of ["f_residual", "f_polynomial_minus_igrf"]) {
    const wanted = (await cellsOf(join((await whole()).out, `grids/${name}.tif`))).filter(isInside);
    expect(wanted.length).toBeGreaterThan(300);
    expect(rounded(await cellsOf(join(out, `grids/${name}.tif`)))).toEqual(rounded(wanted));
  }
  const vertices = jsonOf(out, "contours/f_residual.geojson").features.flatMap(({ geometry }) => geometry.coordinates);
  expect(vertices.filter((point) => booleanPointInPolygon(point, AREA)).length / vertices.length).toBeGreaterThan(0.99);
  expect(textOf(out, "averages.csv")).toBe(textOf((await whole()).out, "averages.csv"));
});

test("a boundary in the system that its crs member names is the same area", async () => {
  const coordinates = AREA.coordinates.map((points) =>
    points.map((point) => proj4("WGS84", "+proj=utm +zone=18 +datum=WGS84", point)),
  );
  const crs = { type: "name", properties: { name: "urn:ogc:def:crs:EPSG::32618" } };
  const { out } = await within({ type: "MultiPolygon", crs, coordinates: [coordinates] });
  const wanted = (await cellsOf(join((await whole()).out, "grids/f_residual.tif"))).filter(isInside);
  expect(rounded(await cellsOf(join(out, "grids/f_residual.tif")))).toEqual(rounded(wanted));
});

test.each([
  [{ type: "Point", coordinates: [0, 0] }, /area\.json: a boundary must be GeoJSON with a Polygon/],
  [
    { ...AREA, coordinates: [AREA.coordinates[0].map((point) => point.toReversed())] },
    /map\.boundary (holds none|reaches outside)/,
  ],
  [
    {
      ...AREA,
      coordinates: [
        [
          [4e5, 5e6],
          [5e5, 5e6],
          [4e5, 6e6],
        ],
      ],
    },
    /ring 1 of polygon 1 .*need a "crs" member/,
  ],
  [
    {
      ...AREA,
      coordinates: [
        [
          [1, 2],
          [3, "4"],
          [5, 6],
        ],
      ],
    },
    /ring 1 of polygon 1 must be a list of at least three points/,
  ],
  [{ ...AREA, crs: { type: "name", properties: { name: "EPSG:4978" } } }, /EPSG:4978, cannot be used/],
])("a boundary that cannot be right is refused: %#", async (area, cause) => {
  await expect(within(area)).rejects.toThrow(cause);
});

test("a point is inside any polygon just where Turf says so", () => {
  const point = fc.tuple(fc.integer({ min: -50, max: 50 }), fc.integer({ min: -50, max: 50 }));
  holds(
    fc.property(
      fc.array(point, { minLength: 3, maxLength: 12 }),
      point,
      between(0.1, 0.4),
      (corners, [x, y], nudge) => {
        const closed = [...corners, corners[0]];
        const at = [x + nudge / Math.PI, y + nudge / Math.E];
        const [east, north] = [0, 1].map((axis) => Float64Array.from(closed, (corner) => corner[axis]));
        expect(insideTest([[{ east, north }]])(...at)).toBe(
          booleanPointInPolygon(at, { type: "Polygon", coordinates: [closed] }),
        );
      },
    ),
    400,
  );
});

/** The ties read 60 nT high, and so do the last 500 m of each line, which the log marks as turns. */
const spoilt = (isBad, asTurn) =>
  scalarRows({ ...ORIGIN, anomaly: () => 5 }).map((row) =>
    isBad(row) ? { ...row, line: asTurn ? "" : row.line, f: row.f + 60 } : row,
  );

test.each([
  ["ties", "minimum-curvature", spoilt((row) => row.line[0] === "T", false)],
  ["ties", "potential", spoilt((row) => row.line[0] === "T", false)],
  ["turns", "minimum-curvature", spoilt((row) => metresOf(row).north > 2460, true)],
])("%s can be left out of the grid by %s, and stay in the averages", async (key, method, log) => {
  const worstCell = async (value) => {
    const {
      out,
      summary,
      rows: found,
    } = await reduceIn(surveyWith(log, `map = { method = "${method}", ${key} = ${value} }`));
    expect([found.length, summary.map.ties]).toEqual([552, key === "ties" && !value ? ["T0", "T1"] : undefined]);
    return greatest((await cellsOf(join(out, "grids/f_residual.tif"))).map((cell) => cell.value - 5));
  };
  expect([(await worstCell(true)) > 10, (await worstCell(false)) < 0.1]).toEqual([true, true]);
});
