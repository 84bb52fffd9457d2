import { spawn } from "node:child_process";
import { once as event } from "node:events";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sha256 } from "../../data/files.js";
import { igrf } from "../../pipeline/index.js";
import { simulateStrapdownSurvey } from "../../pipeline/simulator/strapdown.js";
import {
  CLI,
  edit,
  folderWith,
  jsonOf,
  once,
  parseRows,
  reduced,
  run,
  succeed,
  textOf,
  toCsv,
  vecmag,
} from "../support/files.js";
import { scalarRows, surveyWith } from "../support/surveys.js";

const contentsOf = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true })
      .sort()
      .map((name) => [name, statSync(join(folder, name)).isFile() && sha256(readFileSync(join(folder, name)))]),
  );

const strapdown = once(() => {
  const folder = folderWith();
  simulateStrapdownSurvey(folder, { linesPerFlight: 2, ties: 1, length: 2000, dipoles: 20 });
  const survey = join(folder, "survey.toml");
  edit(survey, (text) => `${text}cell = 100\n[output]\nformats = ["xyz", "aseg-gdf2", "parquet", "geojson"]\n`);
  return { survey, ...reduced(survey, "--threads", 1) };
});

test.each([
  "",
  "reduce",
  "demo",
  "init",
  "check",
  "calibrate",
  "grid",
  "igrf",
  "convert",
  "ground",
  "ground adjust",
  "ground calibrate",
  "ground align",
  "ground azimuth",
  "ground compare",
  "ground errors",
])("vecmag %s --help has an example", (command) => {
  expect(succeed([...command.split(" ").filter(Boolean), "--help"])).toContain(`Example:\n  vecmag ${command}`);
});

test("bad usage ends with 2, and bad input with 1 and no stack", () => {
  expect(vecmag(["reduce"]).status).toBe(2);
  expect(vecmag(["reduce", "nowhere.toml"])).toEqual({
    status: 1,
    stdout: "",
    stderr: "error: nowhere.toml: cannot be read: there is no such file or folder.\n",
  });
});

test("igrf adds the field to each row, whatever the machine's zone", () => {
  const point = { latitude: -77.5, longitude: 166, altitude: 30, time: "2001-02-03 04:05:06" };
  const [row] = parseRows(
    succeed(["igrf", "p.csv"], {
      cwd: folderWith({ "p.csv": toCsv([{ site: "A", ...point }]) }),
      env: { TZ: "Asia/Tokyo" },
    }),
  );
  expect(row).toMatchObject({
    site: "A",
    time: "2001-02-03T04:05:06Z",
    ...Object.fromEntries(Object.entries(igrf(point)).map(([name, value]) => [name, expect.closeTo(value, 2)])),
  });
});

test("igrf keeps the rows of a long table in step, and leaves those without a position empty", () => {
  const points = Array.from({ length: 9000 }, (_, k) => ({
    site: `S${k}`,
    latitude: k % 4096 === 7 && k > 7 ? "" : k / 100 - 45,
    longitude: k / 50,
    altitude: k,
    year: 1900 + k / 80,
  }));
  const rows = parseRows(succeed(["igrf", "p.csv"], { cwd: folderWith({ "p.csv": toCsv(points) }) }));
  expect(rows.map(({ site }) => site)).toEqual(points.map(({ site }) => site));
  const isRight = (point, k) =>
    point.latitude === "" ? !Number.isFinite(rows[k].z) : Math.abs(rows[k].z - igrf(point).z) < 1e-3;
  expect(points.filter((point, k) => !isRight(point, k))).toEqual([]);
});

test("igrf gives each column of times one layout of its own", () => {
  const points = Array.from({ length: 5000 }, (_, k) => ({
    time: `2020-01-01T00:00:00${k === 4999 ? ".5" : ""}Z`,
    logged: "2021-01-01T00:00:00Z",
    latitude: 1,
    longitude: 2,
    altitude: 3,
  }));
  const [first] = parseRows(succeed(["igrf", "p.csv"], { cwd: folderWith({ "p.csv": toCsv(points) }) }));
  expect(first).toMatchObject({ time: "2020-01-01T00:00:00.000Z", logged: "2021-01-01T00:00:00Z" });
});

test("check lists all the problems at once", () => {
  const cwd = folderWith({
    "survey.toml": 'flights.files = ["*.csv"]\naverage.second = 1\nground.files = ["base.min"]\n',
    "a.csv": "time,f\n2024-01-01T00:00:00Z,50\n",
    "b.csv": "",
  });
  const { status, stderr } = vecmag(["check", "survey.toml"], { cwd });
  expect([status, stderr.trim().split("\n").sort()]).toEqual([
    1,
    [/a\.csv, line 2: .*uT/, /b\.csv: the file is empty/, /line 2: .*Did you mean "seconds"/, /base\.min/].map(
      (cause) => expect.stringMatching(cause),
    ),
  ]);
});

test("results are byte for byte the same on any number of threads", () => {
  expect(contentsOf(reduced(strapdown().survey, "--threads", 3).out)).toEqual(contentsOf(strapdown().out));
});

test.each(["xyz", "dat", "parquet", "geojson"])("averages.%s converts back to averages.csv", (ending) => {
  const back = join(folderWith(), "back.csv");
  succeed(["convert", join(strapdown().out, `averages.${ending}`), back]);
  expect(textOf(back)).toBe(textOf(strapdown().out, "averages.csv"));
});

test("simulated data are called so in the summary, the report and the maps", () => {
  const { out } = strapdown();
  expect(jsonOf(out, "summary.json").simulated).toBe(true);
  for (const name of ["report.html", "maps/z_residual.svg", "contours/f_residual.geojson"])
    expect(textOf(out, name)).toContain("Simulated data");
});

test("grid takes the main field for a reduction to the pole from our own GeoTIFF", () => {
  const { i } = igrf({ latitude: -30.8, longitude: 121.4, altitude: 0, year: 2025.2 });
  expect(succeed(["grid", join(strapdown().out, "grids/f_residual.tif"), "--rtp"], { cwd: folderWith() })).toContain(
    `f_residual_rtp.tif: reduced to the pole from I = ${i.toFixed(1)}°`,
  );
});

test("Ctrl-C ends the run, and leaves earlier results whole", async () => {
  const { survey, out } = strapdown();
  const before = contentsOf(out);
  const child = spawn(process.execPath, [CLI, "reduce", survey, "--out", out]);
  await expect
    .poll(() => readdirSync(out, { recursive: true }).some((name) => name.includes(".pieces-")), {
      timeout: 60_000,
      interval: 10,
    })
    .toBe(true);
  child.kill("SIGINT");
  const [[message], [status]] = await Promise.all([event(child.stderr, "data"), event(child, "exit")]);
  expect([status, String(message), contentsOf(out)]).toEqual([130, expect.stringContaining("interrupted"), before]);
});

test.skipIf(process.platform === "win32")("a write that the system refuses leaves earlier results whole", () => {
  const { survey, out } = strapdown();
  const before = contentsOf(out);
  const { status, stderr } = run("sh", [
    "-c",
    'trap "" XFSZ; ulimit -f 100; exec "$@"',
    "sh",
    process.execPath,
    CLI,
    "reduce",
    survey,
    "--out",
    out,
  ]);
  expect([status, stderr, contentsOf(out)]).toEqual([
    1,
    expect.stringMatching(/^error: .*cannot be written: .*\n$/),
    before,
  ]);
});

test("a worker that dies ends the run with a message", () => {
  const cwd = folderWith({
    "die.cjs": 'const threads = require("node:worker_threads");\nif (threads.threadId > 1) process.exit(3);',
  });
  const { status, stderr } = vecmag(["reduce", strapdown().survey, "--threads", 2], {
    cwd,
    env: { NODE_OPTIONS: "--require ./die.cjs" },
  });
  expect([status, stderr, readdirSync(cwd)]).toEqual([
    1,
    "error: a worker thread stopped unexpectedly (exit code 3).\n",
    ["die.cjs"],
  ]);
});

test("a run replaces only its own files, and keeps those that the user changed", () => {
  const cwd = surveyWith(scalarRows({ lines: 1, ties: 0 }), "", {
    "taken/report.html": "mine",
    "out/maps/notes.txt": "mine",
  });
  expect(vecmag(["reduce", "survey.toml", "--out", "taken"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("was not written by vecmag"),
  });
  succeed(["reduce", "survey.toml", "--out", "out"], { cwd });
  writeFileSync(join(cwd, "out/averages.csv"), "mine");
  succeed(["reduce", "survey.toml", "--out", "out"], { cwd });
  expect(vecmag(["convert", "out/averages.csv", "log.csv"], { cwd }).stderr).toContain("--force");
  expect(
    ["taken/report.html", "out/maps/notes.txt", "out/averages.edited-1.csv"].map((name) => textOf(cwd, name)),
  ).toEqual(["mine", "mine", "mine"]);
});
