import { join } from "node:path";
import { expect, test } from "vitest";
import { newReadLog } from "../../data/files.js";
import { readFlights } from "../../data/formats/flight-log.js";
import { plainSource } from "../../data/source.js";
import { survivesDamage } from "../support/damage.js";
import { fileWith, folderWith, jsonOf, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import { noisyRows, PLAIN } from "../support/flown.js";
import { ARDUPILOT, dataFlash, MAG88T, MGD77T, NMEA, PX4, RTKLIB, sentence, WALKING } from "../support/logs.js";
import { range, seconds } from "../support/numbers.js";

async function read(file, section = "flights", settings = {}) {
  const log = newReadLog();
  const [{ flight }] = await readFlights({ ...plainSource(section, [file]), ...settings }, [file], log);
  const columns = Object.entries({ time: flight.time ?? [], ...flight.columns }).map(([name, values]) => [
    name,
    [...values],
  ]);
  return { ...Object.fromEntries(columns), flight, warnings: log.warnings.join("\n") };
}
const near = (values, digits = 5) => values.map((value) => expect.closeTo(value, digits));
const [NEW_YEAR, NOON] = [seconds("2024-01-01T00:00Z"), seconds("2024-06-20T12:00Z")];
const TEXTS = Object.entries({ NMEA, RTKLIB, MGD77T, MAG88T, WALKING });

test.each(TEXTS)("%s gives the same two fixes in UTC", async (_, text) => {
  expect(await read(fileWith("log.txt", text))).toMatchObject({
    time: near([NEW_YEAR - 1, NEW_YEAR], 2),
    latitude: near([-33.51, -33.511]),
    longitude: near([-70.26, -70.26]),
    altitude: [525.5, 526.5],
  });
});

test("a zone that the file states is not applied again when the survey file states it too", async () => {
  expect((await read(fileWith("a.txt", WALKING), "flights", { time: { utcOffset: -4 } })).time[1]).toBe(NEW_YEAR);
  expect((await read(fileWith("a.pos", RTKLIB), "positions", { time: { scale: "gps" } })).time[1]).toBe(NEW_YEAR);
});

test("MGD77T's quality codes mark its readings", async () => {
  expect((await read(fileWith("a.m77t", MGD77T))).valid).toEqual([1, 0]);
});

test("NMEA's sentences with a wrong checksum or no fix are left out and counted", async () => {
  const spoilt = sentence("GNGGA,000002.00,3330.7200,S,07015.6000,W,4,12,0.8,501.0,M,25.5,M,,").replace("3330", "3830");
  const { time, warnings } = await read(fileWith("a.nmea", NMEA + spoilt), "positions");
  expect(time).toHaveLength(2);
  expect(warnings).toMatch(
    /line 5: left out 1 sentence cut short or with a wrong checksum[\s\S]*1 sentence with no fix/,
  );
});

test.each([
  ["ArduPilot", ARDUPILOT, [0, 2, 4]],
  ["PX4", PX4, [100, 100, 100]],
])("a log of %s serves as a flight, as positions and as attitude", async (_, bytes, yaws) => {
  const file = fileWith("log.bin", bytes);
  const { flight, ...own } = await read(file, "flights", { channels: ["current"] });
  expect(own.time).toEqual(near(range(5).map((k) => NOON + k + 0.5)));
  const first = ["latitude", "altitude", "roll", "pitch", "bx", "by", "bz"].map((name) => own[name][0]);
  expect(first).toEqual(near([-34.99995, 600, 10, -5, 20_000, 5000, -50_000], 2));
  expect(own.yaw.slice(0, 3)).toEqual(near(yaws, 4));
  expect(flight.channels[0].values[0]).toBe(20.5);
  expect((await read(file, "positions")).latitude).toEqual(
    near(
      range(5).map((k) => -35 + k * 1e-4),
      7,
    ),
  );
  expect((await read(file, "attitude")).time).toEqual(near(range(5).map((k) => NOON + k)));
});

test("an autopilot's second compass is named, and can be chosen", async () => {
  const file = fileWith("log.bin", ARDUPILOT);
  expect((await read(file)).warnings).toMatch(/other sensor's "bx_2", "by_2", "bz_2"/);
  expect((await read(file, "flights", { columns: { bx: "bx_2", by: "by_2", bz: "bz_2" } })).bx[0]).toBe(21_000);
});

test.each([...TEXTS, ["ArduPilot", ARDUPILOT], ["PX4", PX4]])(
  "a damaged log of %s is read or refused",
  async (_, content) => {
    await survivesDamage(content, (bytes) => fileWith("log", bytes), read);
  },
);

test.each([
  ["\x89HDF\r\n", /HDF5/],
  ["!CBD\0\0", /Geosoft database.*XYZ/],
  ["99 0 0\n3 1.000 1.000 09:00:00.20 06/20/24 0 1 1 5\n", /G-858/],
])("%j is named for what it is", async (content, cause) => {
  await expect(read(fileWith("a.dat", Buffer.from(content, "latin1")))).rejects.toThrow(cause);
});

test("Geosoft's lines and ties of one number stay apart, and ties are written as ties", () => {
  const rows = (marker, place) =>
    `${marker}\n${range(5)
      .map((k) => `${place(k)} 300 ${k}\n`)
      .join("")}`;
  const xyz = `/ latitude longitude altitude f_residual\n${rows("Line 1", (k) => `45.00${k} 10.002`)}${rows("Tie 1", (k) => `45.0025 10.00${k}`)}${rows("Tie 7", (k) => `45.0015 10.00${k}`)}`;
  const cwd = folderWith({
    "a.xyz": xyz,
    "s.toml":
      '[flights]\nfiles = ["a.xyz"]\n[average]\nseconds = 0\n[map]\nenabled = false\n[output]\nformats = ["xyz"]\n',
  });
  succeed(["reduce", "s.toml", "--out", "out"], { cwd });
  succeed(["convert", "a.x?z", "b.xyz"], { cwd });
  expect(jsonOf(cwd, "out/summary.json").quality.lines.map(({ line }) => line)).toEqual(["1", "T1", "7"]);
  for (const file of ["out/averages.xyz", "b.xyz"])
    expect(textOf(join(cwd, file)).match(/^(Line|Tie) \d/gm)).toEqual(["Line 1", "Tie 1", "Tie 7"]);
});

test("a ninth compass and a cut last row do not pass in silence", async () => {
  const compasses = range(5).flatMap((k) => range(9).map((number) => ["MAG", (100 + k) * 1e6, number, 200, 50, -500]));
  const log = dataFlash({ MAG: ["QBhhh", "TimeUS,I,MagX,MagY,MagZ"] }, compasses);
  const cwd = folderWith({ "a.bin": log, "a.m77t": `${MGD77T}A1\t4\t20231231\t2001\t-33.512\t-70.26\t240` });
  expect(vecmag(["convert", "a.bin", "a.csv"], { cwd }).stderr).toContain("left out 1 compass beyond");
  expect(await read(join(cwd, "a.m77t"))).toMatchObject({
    f: [24000, 24001],
    warnings: expect.stringMatching(/line 4/),
  });
});

test("an XYZ file marks the ties that were recognised", () => {
  const log = toCsv(noisyRows({ lines: 6, ties: 2 }).map((row) => ({ ...row, line: row.line.replace("T", "X9") })));
  const cwd = folderWith({ "log.csv": log, "s.toml": `${PLAIN}output.formats = ["xyz"]\n` });
  succeed(["reduce", "s.toml", "--out", "out"], { cwd });
  const marks = textOf(cwd, "out/averages.xyz").match(/^(Line|Tie)(?= )/gm);
  expect(marks).toEqual([...range(6).map(() => "Line"), "Tie", "Tie"]);
});

test.each([
  ["2018-03-24 06:59:", {}],
  ["24/03/2018 06:59:", {}],
  ["3/24/2018 06:59:", { origin: seconds("2018-03-24T06:59:10Z") }],
])("a counter begins where the stamps %s… beside it tick over", async (minute, time) => {
  const rows = range(30).map((k) => `${100 * k},${minute}${10 + Math.floor((k + 6) / 10)},45,${10 + k / 1e5}\n`);
  const file = fileWith("dji.csv", `time(millisecond),datetime(utc),latitude,longitude\n${rows.join("")}`);
  expect((await read(file, "positions", { time })).time[0]).toBeCloseTo(seconds("2018-03-24T06:59:10.6Z"), 3);
});
