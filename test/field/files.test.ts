import { readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  CLI,
  edit,
  folderWith,
  jsonOf,
  parseRows,
  reduced,
  rowsOf,
  run,
  succeed,
  textOf,
  vecmag,
} from "../support/files.js";
import { greatest, rms } from "../support/numbers.js";
import { data, figure, variant } from "./support.js";

/** Other people's files: the small inputs that lie beside the sample surveys, autopilots' logs and a theodolite's readings. */

const input = (path) => data("..", "cases", "files", path);
const near = (value, digits = 5) => expect.closeTo(value, digits);
const at = (latitude, longitude) => ({ latitude: near(latitude), longitude: near(longitude) });

function converted(file, ending = "csv") {
  const out = join(folderWith(), `out.${ending}`);
  succeed(["convert", file, out]);
  return ending === "csv" ? rowsOf(out) : textOf(out);
}

test.each([
  ["datum-shifts/28992", at(52.15, 5.4)],
  ["datum-shifts/2393", at(64, 26)],
  ["datum-shifts/20255", at(-34, 147)],
  ["feet/ft", at(40.8, -73)],
  ["proj-strings/nad27", at(36, -118)],
  ["proj-strings/lcc", at(45.2, 10.5)],
  ["proj-strings/dms", at(45.2, 10.7)],
  ["minutes/survey", at(47.498264, 15.498713)],
  ["minutes/dms", at(47.498264, 15.498713)],
  ["hemisphere-letters/survey", at(45.460099, -76.535349)],
  ["geosoft-xyz/dms", at(45.000139, 10.5)],
  ["rtklib/survey", at(47.4973646, 15.5000398)],
  ["time-units/survey", { time: "2020-06-20T16:30:00.000Z" }],
  ["time-units/ms", { time: "2020-06-20T14:25:01.070Z" }],
  ["parquet-time/us", { time: "2020-06-20T14:25:01Z" }],
  ["parquet-time/ms", { time: "2020-06-20T14:25:01.070Z" }],
  ["seconds-of-week/survey", { time: "2024-06-20T09:00:00Z" }],
  ["excel-days/survey", { time: "2024-06-20T14:25:01.500Z" }],
  ["six-time-columns/survey", { time: "2024-06-20T09:00:00Z" }],
])("%s begins rightly", (name, row) => {
  expect(reduced(input(`${name}.toml`)).averages[0]).toMatchObject(row);
});

test("the other surveys among the files", () => {
  const of = (name) => reduced(input(`${name}.toml`));
  expect(of("midnight/survey").averages.at(-1).time).toBe("2024-01-01T00:00:29Z");
  expect(greatest(of("iaga-variation/survey").averages.map(({ y }) => y - 1203.7))).toBeLessThan(0.05);
  expect(greatest(of("parquet-float32/survey").averages.map(({ f }) => f - 47_500))).toBeLessThan(100);
  for (const name of ["same", "special"]) {
    const { summary, out } = of(`geosoft-xyz/${name}`);
    expect([summary.quality.lines.length, rowsOf(out, "crossovers.csv").length]).toEqual([5, 6]);
  }
  expect(run("gdalsrsinfo", ["-o", "wkt1", join(of("polar-name/survey").out, "grids/f_residual.tif")]).stdout).toMatch(
    /"Stereographic on WGS 84"/,
  );
  for (const [name, key] of [
    ["gpssec", "time_scale"],
    ["week10", "time_origin"],
  ])
    expect(vecmag(["check", input(`gps-time/${name}.toml`)])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(key),
    });
});

test.each([
  ["geojson-crs/nad27.geojson", 2, at(36, -118)],
  ["gsm19/base.txt", 3, { time: "2020-06-20T10:00:00Z" }],
  ["gsm19/colons.txt", 3, { time: "2020-06-20T12:00:00Z" }],
  ["gsm19/rover.txt", 6, at(47.4982641, 15.4987126)],
  ["iaga-elements/dhig.min", 3, { z: near(41_493.1, 1), f: near(47_440.8, 1) }],
  ["iaga-elements/ehvf.min", 3, { h: 23_000, e: 0, v: 0, f: 47_500 }],
  ["aseg/fortran.dat", 1, { ALT: 300.5 }],
  ["aseg/comma.dat", 1, { MAG: 57_000.25 }],
  ["aseg/rt.dat", 2, { LINE: 10 }],
  ["mgd77t/s.m77t", 5, { time: "2024-06-20T09:00:00Z" }],
  ["mgd77t/s.m88t", 5, { time: "2024-06-20T09:00:00Z" }],
  ["nmea/gps.nmea", 3, at(47.498264, 15.498713)],
  ["xlsx/comma.xlsx", 4, { name: 0.5 }],
  ["../../data/formats/aseg-gdf2/Example_GroundMag_Bedrock_6000BC.dat", 304, { FLTLINE: 690, time: 93_702 }],
  // Its EKF2_GPS_DELAY is 110 ms.
  ["../../data/formats/px4.ulg", 319, { time: "2021-04-21T06:30:58.562545Z" }],
])("%s is converted", (name, count, first) => {
  const rows = converted(input(name));
  expect(rows).toHaveLength(count);
  expect(rows[0]).toMatchObject(first);
});

test("the other tables among the files", () => {
  expect(converted(input("xlsx/elapsed.xlsx"))[2].time).toBe("24:00:00");
  expect(converted(input("mgd77t/times.m77t")).at(-1).time).toBe("2024-06-20T09:04:19Z");
  expect(converted(input("iaga-elements/ehzf.min"), "min")).toMatch(
    /Orientation +HDZF[\s\S]*1 second[\s\S]*00:00-00:59[\s\S]*# Da = 180/,
  );
  expect(vecmag(["igrf", input("code-page/points.csv")]).stderr).toMatch(/--encoding/);
  for (const name of ["const", "order1", "static"])
    expect(parseRows(succeed(["igrf", input("shc/p.csv"), "--model", input(`shc/${name}.shc`)]))[0].z).toBeCloseTo(
      42_323.6,
      1,
    );
});

test("a baseline file gives back the record that it was made from", () => {
  for (const name of ["xyz", "hez"]) {
    const [cwd, record] = [folderWith(), input(`baselines-xyz/${name}.hor`)];
    succeed(
      ["ground", "adjust", record, "--absolutes", input("baselines-xyz/abs.csv"), "--method", "constant", "--out", "a"],
      { cwd },
    );
    succeed(["ground", "adjust", record, "--matrix", "a/TST2020.blv", "--out", "b"], { cwd });
    expect(textOf(cwd, "a/TST2020.blv")).toMatch(name === "xyz" ? /^XYZF.*\r\n061 +100.00 +50.00 +20.00/ : /^HDZF/);
    expect(rowsOf(cwd, "b/adjusted.csv")[0]).toMatchObject({ x: near(20_500, 0), y: near(3030, 0) });
  }
});

test("the USGS's baselines follow from its theodolite's readings", () => {
  const file = data("boulder-2019/theodolite-readings.json");
  const theirs = jsonOf(file).filter(({ absolutes }) => absolutes[1].absolute !== null);
  const misses = converted(file).map(({ d, i, f, variometer_h: h, variometer_e: e, variometer_z: z }, k) => {
    const [horizontal, vertical] = [Math.cos, Math.sin].map((part) => f * part((i * Math.PI) / 180));
    const own = [
      d - (Math.asin(e / horizontal) * 180) / Math.PI,
      Math.sqrt(horizontal ** 2 - e ** 2) - h,
      vertical - z,
    ];
    return own.map((value, element) => value - theirs[k].absolutes[element].baseline);
  });
  expect(misses).toHaveLength(80);
  expect(figure("theodolite D, minutes", 60 * greatest(misses.map(([d]) => d)))).toBeLessThan(0.01);
  expect(figure("theodolite H", greatest(misses.map(([, h]) => h)))).toBeLessThan(0.4);
  expect(figure("theodolite Z", greatest(misses.map(([, , z]) => z)))).toBeLessThan(0.4);
});

test("an ArduPilot log gives the result of its CSVs, as a flight and as positions and attitude", () => {
  const survey = "arducopter-2015/survey.toml";
  const misfits = (file) => {
    const rows = reduced(file).averages.filter(
      ({ time }) => time > "2015-11-21T23:46:20" && time < "2015-11-21T23:47:34",
    );
    return [..."xyz"].map((axis) => rms(rows.map((row) => row[`${axis}_residual`])));
  };
  const expected = misfits(data(survey));
  expect(figure("ArduCopter, first compass, X", expected[0])).toBeLessThan(350);
  const sides =
    '[positions]\nfiles = ["log171.bin"]\n[attitude]\nfiles = ["log171.bin"]\n[calibration]\nchannels = ["current"]';
  const changes = [
    (text) => text.replace(/\[flights\][\s\S]*\[calibration\]/, '[flights]\nfiles = ["log171.bin"]\n[calibration]'),
    (text) => text.replace(/\[positions\][\s\S]*\[calibration\]/, sides),
  ];
  for (const change of changes)
    expect(greatest(misfits(variant(survey, change)).map((value, axis) => value / expected[axis] - 1))).toBeLessThan(
      0.01,
    );
});

test("two compasses of one aircraft are not mixed without a word", () => {
  const both = variant("arducopter-2015/survey.toml", (text) =>
    text.replace('["MAG.csv"]', '["MAG.csv", "MAG2.csv"]').replace(/\[calibration\]\n.*\n/, ""),
  );
  expect(reduced(both).summary.verdict.findings.map(({ code }) => code)).toContain("second-sensor");
});

test.each([
  ["arducopter-2015", /^(MAG|ATT|GPS)\.csv$/, /\[positions\][\s\S]*\[attitude\]/],
  ["britain-1955", /gz$/, /line = "line_and_segment"/],
  ["cerritos-2019", /estaciones/, /\[ground\]\nfiles = \["cerritos_estaciones_base.csv"\]/],
  ["../cases/files/rtklib", /^(log|rover)/, /\[positions\]\nfiles = \["rover.pos"\]/],
  ["../cases/files/init-names", /gsmp/, /f = "nT"/],
  ["../cases/files/init-names", /magmap/, /longitude = "X"/],
  ["../cases/files/init-names", /seaspy/, /f = "Magnetic_Field"/],
])("the draft for %s, %s, runs", (folder, names, expected) => {
  const cwd = folderWith();
  for (const name of readdirSync(data(folder)).filter((own) => names.test(own)))
    symlinkSync(data(folder, name), join(cwd, name));
  expect(succeed(["init", "*.*"], { cwd })).toMatch(expected);
  edit(join(cwd, "survey.toml"), (text) => `${text.replace("# windows", "windows")}enabled = false\n`);
  expect(reduced(join(cwd, "survey.toml")).summary.counts.averages).toBeGreaterThan(10);
});

test("under a limit on address space a command runs, or names the limit", () => {
  const cwd = folderWith();
  writeFileSync(join(cwd, "limited.sh"), 'ulimit -v "$1"; shift; exec "$@"');
  const under = (kilobytes) => run("bash", ["limited.sh", kilobytes, process.execPath, CLI, "demo"], { cwd });
  expect(under(4_000_000).status).toBe(0);
  expect(under(1_000_000)).toMatchObject({ status: 1, stderr: expect.stringContaining("ulimit -v 1000000") });
});
