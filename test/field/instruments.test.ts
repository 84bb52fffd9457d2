import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readGrid } from "../../data/grids/read-grid.js";
import { edit, folderWith, output, reduced, rowsOf, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import { valuesOf } from "../support/grids.js";
import { greatest, kilometres, mean, minus, range, seconds } from "../support/numbers.js";
import { codesOf, copyOfCase, data, figure, findingIn } from "./support.js";

/** Other people's instruments: the small simulated logs and grids that lie beside the sample surveys. */

const input = (path) => data("..", "cases", "instruments", path);
const near = (value, digits = 1) => expect.closeTo(value, digits);

function converted(path, ...flags) {
  const out = join(folderWith(), "out.csv");
  const { status, stderr } = vecmag(["convert", input(path), out, ...flags]);
  return { rows: status === 0 ? rowsOf(out) : [], stderr };
}

/** Drafts a survey for some of a case's files, and reduces it with every sample kept. */
function drafted(name, files, change = (draft) => draft) {
  const cwd = copyOfCase("instruments", name);
  succeed(["init", ...files, "--out", "drafted.toml"], { cwd });
  const survey = join(cwd, "drafted.toml");
  edit(survey, (draft) => change(draft).replace(/^seconds = .*/m, "seconds = 0"));
  return { ...reduced(survey), draft: textOf(survey) };
}

/** Metres from the true track, at the whole seconds. */
function offTrack(rows) {
  const truth = new Map(rowsOf(input("true-track.csv")).map((row) => [seconds(row.time), row]));
  const compared = rows.filter((row) => truth.has(seconds(row.time)));
  expect(compared.length).toBeGreaterThan(0.4 * Math.min(rows.length, truth.size));
  return 1000 * greatest(compared.map((row) => kilometres(row, truth.get(seconds(row.time)))));
}

describe("conventions", () => {
  test.each([
    ["attitude-enu", 'attitude_frame = "enu"'],
    ["attitude-magnetic-heading", 'yaw_from = "magnetic"'],
  ])("%s is named, and its key mends it", (name, key) => {
    const survey = join(copyOfCase("instruments", name), "survey.toml");
    expect(findingIn(reduced(survey), "attitude-convention")).toMatchObject({
      level: "bad",
      paste: `[flights]\n${key}`,
    });
    edit(survey, (text) => text.replace("[flights]", `[flights]\n${key}`));
    const mended = reduced(survey);
    expect(codesOf(mended).filter((code) => /convention|implausible/.test(code))).toEqual([]);
    // The middle lines cross a body of 40 nT, so it is the means that are near 0.
    const means = [..."xyz"].map((axis) => mean(mended.averages.map((row) => row[`${axis}_residual`])));
    expect(figure(`${name}: greatest mean residual, nT`, greatest(means))).toBeLessThan(5);
  });

  test("a theodolite's readings give D whichever is called West", () => {
    expect(converted("theodolite-180/set.json").rows).toMatchObject([
      { d: near(20, 4), i: near(80, 4), variometer_h: 10000, valid: 1 },
    ]);
  });
});

describe("positions", () => {
  const inGpsTime = (draft) => draft.replace(/^#? ?time_scale.*/m, 'time_scale = "gps"');
  test.each([
    ["px4-utc-step", "log.ulg"],
    ["ardupilot-second-gps", "log.bin"],
    ["nmea-slow-gga", "gps.nmea"],
    ["airdata-time", "dji.csv"],
    ["inertial-explorer", "dms.txt"],
    ["inertial-explorer", "degrees.txt"],
    ["emlid-llh", "rover.LLH", inGpsTime],
    ["emlid-llh", "named.LLH", inGpsTime],
  ])("%s/%s is on track", (name, log, change?) => {
    const { averages, draft } = drafted(name, ["mag.csv", log], change);
    expect(figure(`${name}/${log}: off track, m`, offTrack(averages))).toBeLessThan(1);
    if (name === "ardupilot-second-gps") expect(greatest(averages.map((row) => row.altitude - 1600))).toBeLessThan(1);
    if (change) expect(draft).toContain("time_scale");
  });

  test("a log whose first receiver has no fix has the second's positions", () => {
    const placed = converted("ardupilot-second-gps/first-has-no-fix.bin").rows.filter((row) => row.latitude < 90);
    expect(placed.length).toBeGreaterThan(50);
  });

  test.each(["delay.bin", "delay.ulg"])("%s is timed with its receiver's delay", (log) => {
    const { rows } = converted(`autopilot-gps-delay/${log}`);
    const errors = rows.map(({ time, roll }) => seconds(time) - seconds("2025-06-17T14:00:00Z") - roll);
    expect(greatest(errors)).toBeLessThan(0.002);
  });

  test("heights have one datum, which is told", () => {
    expect(new Set(converted("px4-zero-altitude/ashtech.ulg").rows.map((row) => row.altitude))).toEqual(new Set([150]));
    expect(new Set(converted("heights/sep.nmea").rows.map((row) => row.altitude))).toEqual(new Set([120]));
    for (const log of ["geodetic.pos", "msl.bin"])
      expect(converted(`heights/${log}`).stderr).toMatch(/above sea level/);
    const cwd = copyOfCase("instruments", "altitude-not-above-sea");
    succeed(["init", "tow.txt"], { cwd });
    expect(textOf(cwd, "survey.toml")).toMatch(/altitude.*GUESS.*sea ?(bed|floor)/);
  });

  test("a receiver with no UTC gives positions on the autopilot's clock", () => {
    const { rows, stderr } = converted("px4-no-utc/erb.ulg");
    expect([rows.length, rows[0].time, rows[0].latitude]).toEqual([100, 60, 45]);
    expect(stderr).toMatch(/no UTC/);
  });

  test.each([
    ["gns.nmea", 20],
    ["mixed.log", 20],
    ["stamped.txt", 20],
    ["mix.nmea", 10],
  ])("%s holds %i fixes", (log, count) => {
    expect(converted(`nmea-not-recognised/${log}`).rows).toHaveLength(count);
  });

  test("NMEA's positions that were not measured are left out or named", () => {
    const { rows, stderr } = converted("nmea-quality/q.nmea");
    expect(rows.filter(({ quality }) => quality >= 6).map(({ quality }) => quality)).toEqual([6]);
    expect(stderr).toMatch(/quality 7 or 8[\s\S]*dead reckoning/);
  });

  test("stamps out of sequence are left out, and the line is whole", () => {
    const result = drafted("stamps-out-of-sequence", ["cruise.m77t"]);
    expect(result.summary.counts.rejected["stray time"]).toBe(30);
    expect(result.summary.quality.lines).toMatchObject([{ lengthKm: near(96.5) }]);
    expect(codesOf(result).filter((code) => code === "stray-time")).toHaveLength(1);
  });
});

describe("an autopilot's compass", () => {
  test("is calibrated and turned as the autopilot does it", () => {
    expect(converted("px4-raw-compass/log.ulg").rows[0]).toMatchObject({
      bx: near(12186, 0),
      by: near(-4130, 0),
      bz: near(-25032, 0),
    });
  });

  test("can be had at its full rate", () => {
    expect(converted("px4-raw-rate/both.ulg").stderr).toContain("--sensor sensor_mag");
    expect(converted("px4-raw-rate/both.ulg", "--sensor", "sensor_mag").rows).toHaveLength(1000);
  });

  test("does not step when its offsets change, and a change of device is told", () => {
    expect(new Set(converted("compass-recalibrated/offsets.bin").rows.map(({ bx }) => bx))).toEqual(new Set([18000]));
    expect(converted("compass-recalibrated/switch.ulg").stderr).toMatch(/another device at 2025-06-17T14:00:10Z/);
  });
});

describe("a damaged log", () => {
  test("goes on after the damage", () => {
    const { rows } = converted("ulog-damaged/log.ulg");
    expect(rows.length).toBeGreaterThanOrEqual(269);
    expect(offTrack(rows.filter((row) => row.latitude < 90))).toBeLessThan(1);
    expect(converted("ulog-damaged/torn.ulg").rows.length).toBeGreaterThanOrEqual(97);
    expect(converted("bin-stale-tail/st.bin").rows).toHaveLength(600);
  });

  test.each(["arducopter-2015/log171.bin", "formats/px4.ulg"])("is not what the real %s is taken for", (log) => {
    const { rows, stderr } = converted(`../../data/${log}`);
    expect(rows.length).toBeGreaterThan(300);
    expect(stderr).not.toMatch(/damaged|older log|steps by/);
  });

  test.each(["sector", "tail"])("with a torn %s has no wild altitude", (name) => {
    const altitudes = reduced(input(`bin-torn-message/${name}.toml`)).averages.map(({ altitude }) => altitude);
    expect(altitudes.length).toBeGreaterThan(10);
    expect(Math.max(...altitudes) - Math.min(...altitudes)).toBeLessThan(1);
  });
});

describe("formats and names", () => {
  test.each(["mgd77", "m77t"])("GMT's %s is read", (ending) => {
    const { rows } = converted(`mgd77-gmt/TEST0001.${ending}`);
    expect(rows).toHaveLength(6);
    expect(rows[5]).toMatchObject({ time: "2020-06-17T04:02:30Z", LAT: -33.995, LON: 152, MAG_TOT: 57123.5 });
  });

  test("SBET is read, and IMF and a DI sheet are named", () => {
    expect(converted("formats-not-named/sbet.out").rows[0]).toMatchObject({ latitude: near(46.41, 2), altitude: 900 });
    expect(converted("formats-not-named/tst.imf").stderr).toMatch(/IMF.*IAGA-2002/);
    expect(converted("formats-not-named/di.txt").stderr).toMatch(/DI sheet.*table of time/);
  });

  test("SBET gives a flight its positions and its attitude, however small the angles", () => {
    const cwd = copyOfCase("instruments", "formats-not-named");
    const rows = range(9).map((k) => ({ time: `2024-06-19T11:19:42.${k}Z`, mag: 48_000 + k }));
    writeFileSync(join(cwd, "mag.csv"), toCsv(rows));
    succeed(["init", "mag.csv", "sbet.out"], { cwd });
    expect(textOf(cwd, "survey.toml")).not.toContain('"rad"');
    edit(join(cwd, "survey.toml"), (draft) => draft.replaceAll("# time_origin", "time_origin"));
    expect(reduced(join(cwd, "survey.toml")).averages[0]).toMatchObject({ latitude: near(46.41, 2), altitude: 900 });
  });

  test.each([
    ["contractor.csv", { f: near(28147.18), time: "2018-03-04T07:00:00.000Z" }],
    ["three-axis.csv", { f: near(28147.18) }],
  ])("the draft for %s runs", (log, first) => {
    expect(drafted("init-names", [log]).averages[0]).toMatchObject(first);
  });

  test("the draft for X, Y, Z and mag runs once its system and date are given", () => {
    const complete = (draft) =>
      draft.replace(/^# crs = .*/m, 'crs = "EPSG:32632"').replace(/^# epoch = .*/m, "epoch = 2018.2");
    expect(drafted("init-names", ["xyz.csv"], complete).averages[0]).toMatchObject({
      f: near(28147.18),
      altitude: 1600,
    });
  });

  test("patterns find files whatever the case of their ending, and in folders with brackets", () => {
    const flightsOf = (survey) => reduced(input(`glob/${survey}.toml`)).summary.flights.length;
    expect([flightsOf("case"), flightsOf("brackets")]).toEqual([3, 1]);
  });

  test.each(["bare", "quoted"])("a %s 31 June is refused", (name) => {
    expect(vecmag(["check", input(`toml-rollover/${name}.toml`)])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/2025-06-31|time_origin/),
    });
  });
});

describe("grids", () => {
  function rewritten(path, flags = ["--derivative", "dz"]) {
    const out = join(folderWith(), "out.tif");
    succeed(["grid", input(path), "--out", out, ...flags]);
    return out;
  }
  const centreOf = (file) => {
    const [longitude, latitude] = output("gdaltransform", ["-t_srs", "EPSG:4326", "-output_xy", file], {
      input: "5 5\n",
    })
      .split(" ")
      .map(Number);
    return { latitude, longitude };
  };

  test.each(["c1.tif", "c3.tif", "s23030.grd", "s4202.grd", "e4202.ers"])("%s stays where GDAL puts it", (name) => {
    // Debian's GDAL lacks the dictionaries for ER Mapper's names, so the same grid in another format stands for that one.
    const same = input(`grid-datum-lost/${name.replace("e4202.ers", "s4202.grd")}`);
    const placed = join(folderWith(), "placed.tif");
    output("gdal_translate", [...(same.endsWith(".grd") ? ["-a_srs", same.replace(/grd$/, "prj")] : []), same, placed]);
    const truth = centreOf(placed);
    expect(1000 * kilometres(centreOf(rewritten(`grid-datum-lost/${name}`)), truth)).toBeLessThan(1);
  });

  test("a Geosoft system with no code is found", () => {
    expect(output("gdalsrsinfo", ["-o", "epsg", rewritten("geosoft-xml-without-epsg/tmi.grd")])).toContain(
      "EPSG:20253",
    );
  });

  test.each([
    ...["q.ers", "qp.tif", "v8.tif"].map((name) => `grid-aux-xml/${name}`),
    ...["u2.nc", "vr.nc"].map((name) => `netcdf-fill/${name}`),
  ])("%s has GDAL's values and blanks", async (path) => {
    const truth = join(folderWith(), "truth.tif");
    output("gdal_translate", ["-unscale", "-ot", "Float32", input(path), truth]);
    const [own, gdal] = await Promise.all([input(path), truth].map(async (file) => [...(await readGrid(file)).values]));
    const blanks = (values) => values.flatMap((value, k) => (Number.isNaN(value) ? k : []));
    expect(blanks(own)).toHaveLength(15);
    expect(blanks(own)).toEqual(blanks(gdal));
    expect(greatest(minus(own, gdal))).toBeLessThan(0.01);
  });

  // GDAL before 3.7 has no signed bytes.
  test("a grid of signed bytes has ncdump's values and blanks", async () => {
    const file = input("netcdf-fill/b1.nc");
    const cells = output("ncdump", ["-v", "z", file])
      .split(/ z =/)[1]
      .match(/-?\d+|_/g);
    const { values, rows, columns } = await readGrid(file);
    expect(cells.filter((cell) => cell === "_")).toHaveLength(15);
    // The file's rows run from the north.
    const fromSouth = cells.map((_, k) => cells[(rows - 1 - Math.floor(k / columns)) * columns + (k % columns)]);
    expect([...values]).toEqual(fromSouth.map((cell) => 2 * Number(cell)));
  });

  test("three like bodies 1,400 km apart are alike at the pole", async () => {
    const cells = await valuesOf(rewritten("rtp-wide-grid/g.tif", ["--rtp", "--date", "2015"]));
    const third = cells.length / 3;
    for (const k of [0, 1, 2]) {
      const peak = greatest(cells.slice(k * third, (k + 1) * third));
      expect(Math.abs(figure(`RTP peak ${k + 1}, nT`, peak) - 200)).toBeLessThan(10);
    }
  });

  test("a grid is not written under another format's name", () => {
    const cwd = folderWith();
    writeFileSync(join(cwd, "x.nc"), "kept");
    for (const [out, refusal] of [
      ["x.jpg", /must end in .tif/],
      ["x.nc", /this file exists/],
    ])
      expect(vecmag(["grid", input("grid-datum-lost/c1.tif"), "--out", out], { cwd }).stderr).toMatch(refusal);
    expect(textOf(cwd, "x.nc")).toBe("kept");
  });
});
