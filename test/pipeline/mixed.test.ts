import { join } from "node:path";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { audit } from "../support/channels.js";
import { folderWith, jsonOf, once, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import {
  box,
  DATUM,
  elementsOf,
  mainField,
  ORIGIN,
  plus,
  positionOf,
  route,
  stationCsv,
  strapdownRows,
} from "../support/flights.js";
import { greatest, iso, kilometres, mean, range } from "../support/numbers.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

const ANOMALY = [70, -110, 45];
const QUICK = "average.seconds = 0\nmap.enabled = false\noutput.samples = true\n";

/** Two aircraft with fields of their own. The second logs in µT and feet, under other names. Both have a flight F01. */
const twoAircraft = once(() => {
  const flown = (places, added, own) => strapdownRows(places, () => added, { read: (field) => plus(field, own) });
  const foreign = (rows) =>
    toCsv(
      rows.map(({ altitude, bx, by, bz, f: _f, ...row }) => ({
        ...row,
        Alt: altitude / 0.3048,
        B1: bx / 1000,
        B2: by / 1000,
        B3: bz / 1000,
      })),
    );
  return folderWith({
    "a/box.csv": toCsv(flown(box(), [0, 0, 0], [300, -150, 220])),
    "a/F01.csv": toCsv(flown(route().slice(0, 480), ANOMALY, [300, -150, 220])),
    "b/box.csv": foreign(flown(box(), [0, 0, 0], [-500, 80, 40])),
    "b/F01.csv": foreign(flown(route().slice(480), ANOMALY, [-500, 80, 40])),
    "survey.toml": `${QUICK}
      [[flights]]
      name = "heli"
      files = ["a/*.csv"]
      calibration = { flights = ["box"], tolles_lawson = false }
      [[flights]]
      name = "drone"
      files = ["b/*.csv"]
      columns = { altitude = "Alt", bx = "B1", by = "B2", bz = "B3" }
      units = { altitude = "ft", bx = "uT", by = "uT", bz = "uT" }
      [flights.calibration]
      flights = ["box"]
      tolles_lawson = false`,
  });
});

test("each set of logs has its own columns, units and calibration", async () => {
  const { out, rows, summary } = await reduceIn(twoAircraft());
  for (const [k, element] of [..."xyz"].entries())
    expect(greatest(rows.map((row) => row[`${element}_residual`] - ANOMALY[k])), element).toBeLessThan(0.5);
  expect(summary.flights.map(({ name, set, averages }) => [name, set, averages])).toEqual([
    ["heli-F01", "heli", 480],
    ["heli-box", "heli", 0],
    ["drone-F01", "drone", 72],
    ["drone-box", "drone", 0],
  ]);
  expect(summary.calibrations.map(({ sets, vector }) => [sets, vector.offset[0]])).toEqual([
    [["heli"], expect.closeTo(-300, 0)],
    [["drone"], expect.closeTo(500, 0)],
  ]);
  expect([summary.crossovers.count, rows[500].altitude, audit(out).sum < 0.004]).toEqual([16, 300, true]);
  expect(textOf(out, "report.html")).toMatch(/For heli.*For drone/s);
});

test("calibrate saves the calibration of the set that it is given", () => {
  const cwd = twoAircraft();
  expect(vecmag(["calibrate", "survey.toml"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/--set, from heli, drone/),
  });
  succeed(["calibrate", "survey.toml", "--set", "drone"], { cwd });
  expect(jsonOf(cwd, "calibration.json").models.vector.offset[0]).toBeCloseTo(500, 0);
});

test.each([
  ['[[flights]]\nfiles = "log.csv"\n[[flights]]\nfiles = "*.csv"', /log\.csv is among the files of both set1 and set2/],
  ['[[flights]]\nfiles = "log.csv"\n[[flights]]\nfiles = "no.csv"', /flights\[2\]\.files: no file matches/],
  [
    '[[flights]]\nfiles = "log.csv"\n[[flights]]\nfiles = "x"\n[flights.calibration]\nlag = "late"',
    /line 6: flights\[2\]\.calibration\.lag must be/,
  ],
  [
    'calibration.flights = ["box"]\nflights = { files = "log.csv", calibration = { model = "none" } }',
    /would serve no flight/,
  ],
])("sets that cannot be right are refused: %#", async (toml, cause) => {
  await expect(reduceIn(surveyWith(scalarRows(), "", { "survey.toml": toml }))).rejects.toThrow(cause);
});

const [WEST, EAST] = [positionOf(-1000, 0), positionOf(3000, 2000)];
const station = (file, { latitude, longitude }, more = "") =>
  `[[ground]]\nfiles = "${file}"\nlatitude = ${latitude}\nlongitude = ${longitude}\n${more}\n`;
const wave = (time) => 30 * Math.sin((time - START) / 150);
const scalarRecord = (level, valueAt, has = (_second) => true) =>
  toCsv(
    range(400)
      .map((k) => 5 * k - 600)
      .filter(has)
      .map((second) => ({ time: iso(START + second), f: level + valueAt(START + second) })),
  );
const quiet = scalarRows({ ...ORIGIN, anomaly: () => 25 });
const varied = quiet.map((row, k) => ({ ...row, f: row.f + wave(START + k) }));

test("stations are weighted by the inverse square of their distances", async () => {
  const files = { "w.csv": scalarRecord(54_000, () => 2), "e.csv": scalarRecord(54_300, () => -2) };
  const stations = station("w.csv", WEST, "datum.f = 54000") + station("e.csv", EAST, "datum.f = 54300");
  const { rows, summary } = await reduceIn(surveyWith(quiet, `map.enabled = false\n${stations}`, files));
  const shares = rows.map((row) => 1 / (1 + (kilometres(row, WEST) / kilometres(row, EAST)) ** 2));
  expect(greatest(rows.map((row, k) => row.f_residual - (25 - 2 * shares[k] + 2 * (1 - shares[k]))))).toBeLessThan(
    0.02,
  );
  expect(summary.stations.map(({ share }) => share)).toEqual(
    [mean(shares), 1 - mean(shares)].map((share) => expect.closeTo(share, 3)),
  );
});

test.each([
  ["a long gap", (second) => second < 100 || second > 500],
  ["a gap that could be bridged", (second) => second < 100 || second > 380],
])("one station covers %s in another, with no step though their medians differ", async (_, has) => {
  const files = {
    "w.csv": scalarRecord(54_000, wave, has),
    "e.csv": scalarRecord(54_300, wave, (second) => second > 0 && second < 520),
  };
  const stations = station("w.csv", WEST, "datum.f = 54000") + station("e.csv", EAST);
  const { rows, summary } = await reduceIn(surveyWith(varied, `map.enabled = false\n${stations}`, files));
  expect([rows.length, summary.warnings, summary.stations[1].datum.f]).toEqual([552, [], expect.closeTo(54_300, 2)]);
  expect(greatest(rows.map((row) => row.f_residual - 25))).toBeLessThan(0.03);
});

test("a sample is rejected where its nearest station is disturbed, and where none records", async () => {
  const storm = (time) => (time > START + 50 && time < START + 470 ? 80 * Math.sin(time / 10) : 0);
  const has = (second) => second <= 530;
  const files = { "w.csv": scalarRecord(54_000, () => 0, has), "e.csv": scalarRecord(54_300, storm, has) };
  const stations = station("w.csv", WEST) + station("e.csv", EAST, "disturbed = { range = 20, minutes = 1 }");
  const { rows, summary } = await reduceIn(surveyWith(quiet, `map.enabled = false\n${stations}`, files));
  const stormy = (list) => list.filter(({ time }) => Math.abs(Date.parse(time) / 1000 - START - 260) < 200);
  const nearerWest = (row) => kilometres(row, WEST) < kilometres(row, EAST);
  expect(stormy(rows).length).toBe(stormy(quiet).filter(nearerWest).length);
  expect([
    summary.counts.rejected["no station record"],
    greatest(rows.map((row) => row.f_residual - 25)) < 0.02,
  ]).toEqual([19, true]);
});

test("a scalar station covers a vector station's gap in F alone", async () => {
  const variation = (time) => [wave(time), -0.5 * wave(time), 0.7 * wave(time)];
  const inTotal = (time) => {
    const main = mainField({ ...ORIGIN, altitude: 0, time: iso(time) });
    return elementsOf(plus(main, variation(time))).f - elementsOf(main).f;
  };
  const files = {
    "w.csv": stationCsv(variation).replace(/^2024-06-20T14:0[1-7].*\n/gm, ""),
    "e.csv": scalarRecord(54_300, inTotal),
  };
  const log = strapdownRows(route(), ({ time }) => plus(ANOMALY, variation(time)));
  const { rows, summary } = await reduceIn(
    surveyWith(log, `map.enabled = false\n${station("w.csv", WEST, DATUM)}${station("e.csv", EAST)}`, files),
  );
  expect([
    rows.length,
    rows[200].x_residual,
    greatest([...rows.slice(0, 50), ...rows.slice(480)].map((row) => row.x_residual - ANOMALY[0])) < 0.1,
  ]).toEqual([552, Number.NaN, true]);
  expect(greatest(rows.map((row) => row.f_residual - rows[0].f_residual))).toBeLessThan(0.25);
  expect(summary.warnings.join()).toMatch(/scalar station alone/);
});

test.each([
  ["datums that disagree", "datum.f = 54280", () => true, /e\.csv: its variation usually lies 20 nT from that of/],
  ["no time in common", "", (second) => second > 300, /e\.csv: this station has no time in common/],
])("stations with %s are warned of", async (_, more, has, warning) => {
  const files = {
    "w.csv": scalarRecord(54_000, wave, (second) => second <= 300),
    "e.csv": scalarRecord(54_300, wave, has),
  };
  const stations = station("w.csv", WEST, "datum.f = 54000") + station("e.csv", EAST, more);
  expect(
    (await reduceIn(surveyWith(varied, `map.enabled = false\n${stations}`, files))).summary.warnings.join(),
  ).toMatch(warning);
});

test("one of several stations must say where it stands", async () => {
  const files = { "w.csv": scalarRecord(54_000, wave), "e.csv": scalarRecord(54_300, wave) };
  await expect(
    reduceIn(surveyWith(varied, `${station("w.csv", WEST)}[[ground]]\nfiles = "e.csv"`, files)),
  ).rejects.toThrow(/e\.csv: .*Give latitude and longitude/);
});

test("earlier averages keep their values and errors beside new logs, and no station corrects them twice", async () => {
  const variation = () => [30, -45, 20];
  const random = seededRandom(5);
  const noisy = () => plus(ANOMALY, variation()).map((value, k) => value + random.normal(k + 1));
  const ground = `map.enabled = false\nground = { files = "base.csv", ${DATUM} }\n`;
  const base = { "base.csv": stationCsv(variation) };
  const toml = `flights.files = "log.csv"\naverage.seconds = 5\n${ground}`;
  const first = await reduceIn(
    surveyWith(strapdownRows(route({ ties: 0 }), noisy), "", { ...base, "survey.toml": toml }),
  );
  const merged = (length) =>
    reduceIn(
      folderWith({
        ...base,
        "ties.csv": toCsv(strapdownRows(route().slice(480), noisy)),
        "survey.toml": `average.seconds = ${length}\n${ground}[[flights]]\nfiles = '${join(first.out, "averages.csv")}'\n[[flights]]\nfiles = "ties.csv"`,
      }),
    );
  const { rows, summary } = await merged(5);
  for (const name of [..."xyzf"].flatMap((element) => [`${element}_residual`, `${element}_error`]))
    expect(
      rows.slice(0, 96).map((row) => row[name]),
      name,
    ).toEqual(first.rows.map((row) => expect.closeTo(row[name], 1.7)));
  expect([
    first.rows[3].y_error > 0.3,
    summary.crossovers.count > 10,
    Math.abs(summary.crossovers.before.y.mean) < 2,
  ]).toEqual([true, true, true]);
  expect((await merged(20)).rows[0].y_error).toBeCloseTo(mean(first.rows.slice(0, 4).map((row) => row.y_error)), 2);
});

test("a station corrects a log of residuals that has no altitude, unless that is said to be corrected", async () => {
  const log = varied.map(({ time, latitude, longitude }, k) => ({
    time,
    latitude,
    longitude,
    f_residual: 25 + wave(START + k),
  }));
  const residualsWith = async (more) => {
    const settings = `${more}map.enabled = false\nground = { files = "w.csv", datum = { f = 54000 } }`;
    return (await reduceIn(surveyWith(log, settings, { "w.csv": scalarRecord(54_000, wave) }))).rows[200].f_residual;
  };
  expect([await residualsWith(""), await residualsWith("flights.corrected = true\n")]).toEqual(
    [25, log[200].f_residual].map((value) => expect.closeTo(value, 1.5)),
  );
});
