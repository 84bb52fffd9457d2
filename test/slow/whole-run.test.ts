import { spawn } from "node:child_process";
import { once as event } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sha256 } from "../../data/files.js";
import { igrf } from "../../pipeline/index.js";
import { simulateStrapdownSurvey } from "../../pipeline/simulator/strapdown.js";
import { CLI, edit, folderWith, jsonOf, once, reduced, run, succeed, textOf, vecmag } from "../support/files.js";

/** The command on a whole simulated survey: its threads, its files, and a run that is cut short. */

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
