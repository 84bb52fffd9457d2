import { join } from "node:path";
import proj4 from "proj4";
import { expect, test } from "vitest";
import { resolveCrs } from "../../data/crs/resolve.js";
import { georeferenceOf } from "../../data/grids/raster.js";
import { encodeGeoTiff } from "../../outputs/geotiff.js";
import { sampleGrid } from "../../stages/gridding/cells.js";
import { blockAt, body, fieldOf, reduceRows } from "../support/bodies.js";
import { folderWith } from "../support/files.js";
import { atan2d, minus, range, rms, scatter } from "../support/numbers.js";

/** The derived grids over simulated dipoles, against the dipoles' own field differenced in space. */

const EVERY = ["tmi", "rtp", "rtp_dz", "dz", "tilt", "analytic_signal", "amplitude", "tensor", "source_strength"];
const AXES = { x: ["north", 1], y: ["east", 1], z: ["altitude", -1] };
const slope = (valueAt, place, axis) => {
  const [name, sign] = AXES[axis];
  return sign * (valueAt({ ...place, [name]: place[name] + 0.5 }) - valueAt({ ...place, [name]: place[name] - 0.5 }));
};

/** Its north is turned by about 25° from true north, so a product about the wrong axes shows. */
const turnedMap = (latitude, longitude) =>
  `+proj=lcc +lat_1=60 +lat_2=70 +lat_0=${latitude} +lon_0=${longitude - 28} +datum=WGS84`;

/** Two bodies that are magnetised along the main field; and each product's error over its truth's standard deviation. */
async function errorsOf(
  latitude,
  longitude,
  map,
  { scalar = false, heightAt = (_place) => 100, settings = {}, small = false } = {},
) {
  const block = blockAt(latitude, longitude);
  const { i: inclination, d: declination } = block.main;
  const places = [
    { north: 60, east: -110, ...(small && { altitude: 55, moment: 4e5 }) },
    { north: -150, east: 170, altitude: -30, moment: 3e6 },
  ];
  const bodies = places.map((place) => body({ ...place, inclination, declination }));
  const upright = places.map((place) => body({ ...place, inclination: 90 }));
  const crs = map.crs ?? `+proj=tmerc +lon_0=${longitude} +datum=WGS84`;
  const { grids, summary } = await reduceRows(block.rowsOver(bodies, { scalar, vectorNoise: 0.2 }), {
    map: { products: EVERY, cell: 10, ...map, crs },
    ...settings,
  });
  const total = (place) => block.totalOf(fieldOf(bodies, place));
  const atPole = (place) => fieldOf(upright, place)[2];
  const gradient = (place) => [..."xyz"].map((axis) => slope(total, place, axis));
  const truths = {
    f_residual: total,
    tmi: (place) => block.main.f + total(place),
    rtp: atPole,
    rtp_dz: (place) => slope(atPole, place, "z"),
    dz: (place) => slope(total, place, "z"),
    tilt: (place) => atan2d(gradient(place)[2], Math.hypot(...gradient(place).slice(0, 2))),
    analytic_signal: (place) => Math.hypot(...gradient(place)),
    amplitude: (place) => Math.hypot(...fieldOf(bodies, place)),
    ...Object.fromEntries(
      ["xx", "xy", "xz", "yy", "yz", "zz"].map(([part, axis]) => [
        `tensor_${part}${axis}`,
        (place) => slope((at) => fieldOf(bodies, at)["xyz".indexOf(part)], place, axis),
      ]),
    ),
  };
  const between = range(15 * 15).map((k) => ({ east: 40 * (k % 15) - 260, north: 40 * Math.floor(k / 15) - 290 }));
  const project = proj4("WGS84", crs);
  const errors = Object.entries(truths)
    .filter(([name]) => grids[name])
    .map(([name, truthAt]) => {
      const truth = between.map((place) => truthAt({ ...place, altitude: heightAt(place) }));
      const found = between
        .map(block.positionOf)
        .map((at) => sampleGrid(grids[name], ...project.forward([at.longitude, at.latitude])));
      return [name, rms(minus(found, truth)) / scatter(truth)];
    });
  if (process.env.DBG)
    console.log(latitude, map.method, scalar, errors.map(([n, e]) => `${n} ${e.toFixed(3)}`).join(" "));
  return { errors: Object.fromEntries(errors), summary };
}

/** The lines are 0.4 depths apart, and a second derivative across them is the hardest. The tilt magnifies weak gradients. */
const over = (errors) => Object.entries(errors).filter(([name, error]) => !(error < (name === "tilt" ? 0.15 : 0.1)));

test.each(["potential", "minimum-curvature"])(
  "by %s, every product is the bodies' own, about true north",
  async (method) => {
    const { errors } = await errorsOf(65, 25, { method, crs: turnedMap(65, 25) });
    expect([Object.keys(errors).length, over(errors)]).toEqual([14, []]);
  },
);

test("F alone gives the whole tensor through the potential, in the southern hemisphere", async () => {
  const { errors } = await errorsOf(-22, 140, { method: "potential" }, { scalar: true });
  expect([Object.keys(errors).length, over(errors)]).toEqual([14, []]);
});

test("a body that is too sharp for the whole solution has its products from the tiles", async () => {
  const { errors } = await errorsOf(35, 10, { method: "potential", height: 130 }, { small: true, heightAt: () => 130 });
  expect(over(errors)).toEqual([]);
});

test.each([false, true])(
  "at the dip equator the potential's reduction to the pole beats the guarded transform (F alone: %s)",
  async (scalar) => {
    const [fitted, transformed] = [
      await errorsOf(11.7, 5, { method: "potential" }, { scalar }),
      await errorsOf(11.7, 5, {}, { scalar }),
    ];
    expect(Math.abs(blockAt(11.7, 5).main.i)).toBeLessThan(2);
    expect(fitted.errors.rtp).toBeLessThan(Math.min(scalar ? 0.4 : 0.3, transformed.errors.rtp));
    expect(transformed.summary.warnings.join()).toMatch(/inclination is only.*"potential" loses less/);
  },
);

/** A GeoTIFF of the ground, in latitude and longitude. */
function terrainFile(block, groundAt, unit = "m") {
  const { latitude, longitude } = block.positionOf({ north: 0, east: 0 });
  const frame = { columns: 121, rows: 121, west: longitude - 0.018, south: latitude - 0.018, cell: 0.0003 };
  const values = Float32Array.from(range(121 * 121), (at) =>
    groundAt(
      block.placeOf({
        longitude: frame.west + (at % 121) * frame.cell,
        latitude: frame.south + Math.floor(at / 121) * frame.cell,
      }),
    ),
  );
  const georeference = georeferenceOf(frame, {
    ...resolveCrs("EPSG:32632"),
    epsg: 4326,
    method: "longlat",
    name: "WGS 84",
  });
  return join(
    folderWith({ "dem.tif": encodeGeoTiff({ ...frame, values, georeference, unit, description: "" }) }),
    "dem.tif",
  );
}

test("a drape lies at its height above a terrain that is given in feet", async () => {
  const groundAt = ({ east, north }) => 40 + 0.05 * east + 15 * Math.sin(north / 150);
  const terrain = terrainFile(blockAt(50, 10), (place) => groundAt(place) / 0.3048, "ft");
  const { errors, summary } = await errorsOf(
    50,
    10,
    { method: "potential", drape: 90 },
    { heightAt: (place) => groundAt(place) + 90, settings: { plan: { terrain } } },
  );
  expect(over(errors)).toEqual([]);
  expect(summary.map).toMatchObject({ grid: { drape: 90, height: undefined }, clearance: expect.closeTo(60, -1) });
  expect(summary.inputs.map(({ file }) => file).join()).toContain("dem.tif");
});

test("a terrain that cannot be the survey's is refused, and one that covers a part blanks the rest", async () => {
  const block = blockAt(50, 10);
  const rows = block.rowsOver([body({ inclination: 20 })], { scalar: true });
  const draped = (groundAt, drape = 100, at = block) =>
    reduceRows(rows, { plan: { terrain: terrainFile(at, groundAt) }, map: { method: "potential", drape } });
  await expect(draped(() => 328)).rejects.toThrow(/100 % of the survey lies below plan.terrain, by up to 228 m/);
  await expect(draped(() => 0, 100, blockAt(51, 10))).rejects.toThrow(/no value anywhere under the survey/);
  await expect(draped(() => -300, 10)).rejects.toThrow(/map.drape is 10 m.*It can be \d+ m or more/);
  const { summary, grids } = await draped(({ east }) => (east > 0 ? Number.NaN : 0));
  expect(summary.warnings.join()).toMatch(/plan.terrain has no value under 5\d(\.\d)? % of the grid/);
  expect(grids.f_residual.values.filter(Number.isNaN).length / grids.f_residual.values.length).toBeCloseTo(0.52, 1);
});
