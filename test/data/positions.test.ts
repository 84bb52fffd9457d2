import fc from "fast-check";
import { expect, test } from "vitest";
import { resolveAnyCrs, resolveCrs } from "../../data/crs/resolve.js";
import { readLogTable } from "../../data/formats/flight-log.js";
import { projectionOf } from "../../data/projection.js";
import { plainSource } from "../../data/source.js";
import { parseDegrees } from "../../data/table/degrees.js";
import { openText } from "../../data/table/open.js";
import { holds } from "../support/properties.js";

function read(text, settings = {}) {
  const warnings = [];
  const [flight] = readLogTable(
    openText(Buffer.from(`${text}\n`), "log.csv"),
    { ...plainSource("flights", []), ...settings },
    warnings,
  );
  return { ...flight.columns, count: flight.count, warnings: warnings.join("\n") };
}
const placeIn = ({ latitude, longitude }) => [latitude[0], longitude[0]];
const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

test.each([
  ["latitude,longitude\n33.51S,70.26W"],
  ["latitude,longitude\nS 33.51,W 70.26"],
  ["latitude,longitude\n-33.30.36.00,-70.15.36.00"],
  [`latitude,longitude\n33°30'36"S,70°15'36"W`],
  ["latitude,longitude\n-33:30.6,-70:15.6"],
  ["latitude,longitude\n-3330.6000,-07015.6000"],
  ["latitude,ns,longitude,ew\n3330.6,S,7015.6,W"],
  ["latitude (ddmmss.s),longitude (dddmmss.s)\n-333036.0,-701536.0"],
  ["latitude (degE7),longitude (degE7)\n-335100000,-702600000"],
])("%j is one place", (text) => {
  expect(placeIn(read(text.replace("\n", ",f\n").concat(",24000")))).toEqual(near([-33.51, -70.26], 9));
});

test("degrees, minutes and seconds give back the angle that they were made from", () => {
  holds(
    fc.property(fc.integer({ min: -180 * 360_000, max: 180 * 360_000 }), (hundredths) => {
      const size = Math.abs(hundredths);
      const parts = [Math.floor(size / 360_000), Math.floor(size / 6000) % 60, ((size % 6000) / 100).toFixed(2)];
      for (const text of [
        `${hundredths < 0 ? "-" : ""}${parts.join(".")}`,
        `${parts.join(" ")} ${hundredths < 0 ? "W" : "E"}`,
      ])
        expect(parseDegrees(text, "longitude")).toBeCloseTo(hundredths / 360_000, 10);
    }),
  );
});

test.each([
  ["latitude,longitude,f\n70.26W,33.51S,24000", /"70.26W" .* is not a latitude/],
  ["latitude,longitude,altitude (nT)\n1,2,3", /unit "nT".*flights\.units\.altitude/],
  ["latitude,longitude,f (nT x10)\n1,2,50000", /flights\.units\.f/],
  ["time,sensor,f\n1e9,a,50000\n1e9,b,50001\n1.1e9,a,50000\n1.1e9,b,50001", /2 sensors.*flights\.sensor/],
])("%j is refused", (text, cause) => {
  expect(() => read(text)).toThrow(cause);
});

test("a stated unit is used, with its scale, and words that are not understood are named", () => {
  const { altitude, f, warnings } = read("altitude (ft AGL),f (0.1 nT)\n1000,500000");
  expect([altitude[0], f[0]]).toEqual(near([304.8, 50_000], 9));
  expect(warnings).toMatch(/"AGL" is not understood/);
});

// The places are those of PROJ's cs2cs.
test.each([
  ["EPSG:27700", "easting,northing\n651409.903,313177.270", [52.657979, 1.716052], /OSGB36 to WGS 84 \(6\).*2 m/],
  ["EPSG:4277", "latitude,longitude\n52.657570306,1.717921583", [52.657979, 1.716052], /good to 2 m/],
  ["EPSG:2263", "Easting (ft),Northing (ft)\n984250,200000", [40.7156305, -74.0], /^$/],
  ["EPSG:2263", "Easting (m),Northing (m)\n300000,60960.122", [40.7156305, -74.0], /^$/],
  ["+proj=utm +zone=14 +datum=NAD27", "easting,northing\n500000,4400000", [39.7517989, -99.0003824], /NAD27 to WGS 84/],
])("positions in %s are brought to WGS 84", (crs, text, expected, remark) => {
  const found = read(text, { crs });
  expect(placeIn(found)).toEqual(near(expected, 5));
  expect(found.warnings).toMatch(remark);
});

test("a datum with no known shift is said to have none", () => {
  expect(read("easting,northing\n500000,4400000", { crs: "+proj=utm +zone=14 +ellps=intl" }).warnings).toMatch(
    /no shift/,
  );
});

test.each([
  ["+proj=lcc +lat_1=45 +lat_0=40", /lat_2 is needed/],
  ["+proj=tmerc +lon_0=ten", /must be a number/],
  ["+proj=tmerc +geoc", /\+geoc is not read/],
  ["+proj=utm +zone=5 +nadgrids=alaska", /no datum grid/],
  ["+proj=utm +zone=5 +datum=NAD27 +ellps=intl", /disagrees/],
  ["EPSG:22275", /cannot be used/],
  ["EPSG:4326", /not a map projection/],
])("%s is refused for a map", (text, cause) => {
  expect(() => resolveCrs(text)).toThrow(cause);
});

test("a system gives back the points that it was given", () => {
  holds(
    fc.property(
      fc.constantFrom(2056, 2393, 3978, 27_572, 5514, 20_355, 26_711, 28_992),
      fc.double({ min: -0.3, max: 0.3, noNaN: true }),
      (code, step) => {
        const { crs, forward, inverse } = projectionOf(resolveAnyCrs(`EPSG:${code}`));
        const place = crs.centre.map((angle) => angle + step);
        expect(inverse(...forward(...place))).toEqual(near(place, 6));
      },
    ),
  );
});

test("a second sensor is named, and so are axes taken from two", () => {
  expect(read("Mag1,Mag2,Mag1_raw\n50000,50001,50002", { columns: { f: "Mag1" } }).warnings).toMatch(
    /other sensor's "Mag2"\./,
  );
  expect(read("Mag1,Mag2\n50000,50001", { columns: { f: "Mag1" }, keep: ["Mag2"] }).warnings).toBe("");
  const columns = { bx: "B1x", by: "B2y", bz: "B1z" };
  expect(read("B1x,B2y,B1z\n20000,1000,45000", { columns }).warnings).toMatch(/of two sensors/);
  const chosen = read("sensor,f\na,50000\nb,50001\na,50002\nb,50003", { sensor: "b" });
  expect([...chosen.f]).toEqual([50_001, 50_003]);
  expect(chosen.warnings).toMatch(/2 rows of other sensors/);
});
