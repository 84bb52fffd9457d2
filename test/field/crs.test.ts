import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { cosDegrees, wrap180 } from "../../data/angles.js";
import { resolveAnyCrs } from "../../data/crs/resolve.js";
import { InputError } from "../../data/errors.js";
import { projectionOf } from "../../data/projection.js";
import { output } from "../support/files.js";
import { figure } from "./support.js";

/** Every coordinate system that vecmag accepts, against PROJ. */

function accepted(text) {
  try {
    return resolveAnyCrs(text);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const distance = ([a, b], [c, d]) => 111_000 * Math.hypot(a - c, wrap180(b - d) * cosDegrees(a));

/** For each system, the greatest distance in metres from PROJ's result, there and back. */
function misses(systems) {
  const input = JSON.stringify(systems.map(({ crs, places }) => [crs.id, places]));
  const truth = JSON.parse(output("/usr/bin/python3", [resolve("test/field/proj.py")], { input, maxBuffer: 1e8 }));
  return systems.map(({ crs, places }, k) => {
    const { forward, inverse } = projectionOf(crs);
    const metres = crs.method === "longlat" ? 111_000 : 1;
    const distances = places.flatMap(([latitude, longitude], i) => {
      // The middle of some withdrawn systems' areas lies beyond their projection's reach.
      if (!truth[k][i]) return crs.epsg ? [0] : [Number.NaN];
      const [x, y, backLongitude, backLatitude] = truth[k][i];
      const [east, north] = [x * crs.metresPerUnit, y * crs.metresPerUnit];
      const [there, back] = [forward(latitude, longitude), inverse(east, north)];
      const apart = crs.method === "longlat" ? wrap180(there[0] - east) : there[0] - east;
      const [ofForward, ofInverse] = [
        metres * Math.hypot(apart, there[1] - north),
        distance(back, [backLatitude, backLongitude]),
      ];
      // Near the edge of a shift's area PROJ takes one shift there and another back, and only one can be matched.
      const isTorn = distance([latitude, longitude], [backLatitude, backLongitude]) > 0.5;
      return [(isTorn ? Math.min : Math.max)(ofForward, ofInverse)];
    });
    return { id: crs.id, name: crs.name, miss: Math.max(...distances) };
  });
}

test("every EPSG system is within a metre of PROJ's, or is refused", () => {
  const codes = readFileSync("data/crs/tables/systems.tsv", "utf8").match(/^\d+/gm);
  const systems = codes
    .flatMap((code) => accepted(code) ?? [])
    .map((crs) => {
      const [latitude, longitude] = crs.centre;
      // The areas of EPSG's shifts may be small, and overlap, so on an old datum the second place is near the first.
      const step = crs.datum.shifts.some(({ numbers }) => numbers.length > 0) ? 0.001 : 0.2;
      return {
        crs,
        places: [crs.centre, [latitude - (latitude > 0 ? step : -step), longitude - (longitude > 0 ? step : -step)]],
      };
    });
  const found = misses(systems);
  expect(found.filter(({ miss }) => !(miss < 1)).map(({ id, name, miss }) => `${id} ${name} ${miss}`)).toEqual([]);
  figure("greatest distance from PROJ", Math.max(...found.map(({ miss }) => miss)));
  expect(figure("systems accepted", systems.length)).toBeGreaterThan(6500);
  figure("systems refused", codes.length - systems.length);
  for (const code of [26711, 27700, 20355, 4267]) expect(accepted(`EPSG:${code}`)).toBeDefined();
});

test("a PROJ string means what it means to PROJ, or is refused", () => {
  const projections = [
    "utm +zone=32",
    "utm +zone=32 +south",
    "tmerc +lon_0=10d30",
    `tmerc +lon_0=9d30'15"E +lat_0=12d10N +k_0=0.999 +x_0=5e5`,
    "tmerc +lon_0=0.16r",
    "etmerc +lon_0=8",
    "tmerc +lon_0=8 +approx",
    "merc +lat_ts=30",
    "merc +k=0.9 +lon_0=3",
    "lcc +lat_1=45 +lon_0=10",
    "lcc +lat_1=45 +lat_0=45 +k_0=0.99 +lon_0=10",
    "lcc +lat_1=45 +lat_0=40 +lon_0=10",
    "lcc +lat_1=0 +lat_2=50 +lat_0=20",
    "lcc +lat_1=40 +lat_2=50 +k=1.01",
    "lcc +lat_2=50 +lat_0=30",
    "aea +lat_1=45",
    "aea +lat_1=30 +lat_2=50 +lat_0=40",
    "eqdc +lat_1=30 +lat_2=50 +lat_0=40",
    "laea +lat_0=52 +lon_0=10",
    "laea +lat_0=90",
    "laea",
    "aeqd +lat_0=44 +lon_0=9",
    "aeqd +lat_0=90",
    "stere +lat_0=90 +lat_ts=70 +lon_0=-45",
    "stere +lat_0=90 +k=0.994",
    "stere +lat_0=90 +lat_ts=90",
    "stere +lat_0=45 +lon_0=9 +k=0.999",
    "stere +x_0=100 +y_0=200",
    "sterea +lat_0=45 +lon_0=9",
    "cass +lat_0=45 +lon_0=9",
    "poly +lat_0=40 +lon_0=9",
    "eqc +lat_ts=45",
    "eqc +lat_0=20",
    "cea +lat_ts=30",
    "cea",
    "sinu +lon_0=5",
    "eqearth",
    "somerc +lat_0=46 +lon_0=8",
    "omerc +lat_0=45 +lonc=10 +alpha=30",
    "omerc +lat_0=45 +lonc=10 +alpha=30 +gamma=0 +no_uoff",
    "omerc +lat_0=45 +lonc=10 +alpha=30 +gamma=0",
    "krovak +lat_0=49.5 +lon_0=24.83333 +k=0.9999",
  ];
  const rests = [
    "",
    "+datum=WGS84 +units=us-ft +no_defs +type=crs",
    "+datum=potsdam",
    "+datum=hermannskogel +units=km",
    "+ellps=intl",
    "+ellps=intl +towgs84=-87,-98,-121 +to_meter=0.5",
    "+ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7",
    "+ellps=clrk66 +towgs84=0,0,0",
    "+ellps=clrk80ign +pm=paris +towgs84=-168,-60,320",
    "+ellps=GRS80 +pm=-3.5",
    "+R=6371000",
    "+a=6378137 +b=6378137 +nadgrids=@null +wktext",
    "+a=6378160 +rf=298.25",
    "+a=6378160",
  ];
  const strings = projections.flatMap((projection) => rests.map((rest) => `+proj=${projection} ${rest}`));
  const systems = strings.flatMap((text) => accepted(text) ?? []).map((crs) => ({ crs, places: [[47.4, 10.5]] }));
  expect(
    misses(systems)
      .filter(({ miss }) => !(miss < 1))
      .map(({ id, miss }) => `${id} ${miss}`),
  ).toEqual([]);
  expect(systems.length).toBeGreaterThan(0.8 * strings.length);
});
