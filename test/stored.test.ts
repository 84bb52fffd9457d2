import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { edit, folderWith, jsonOf, once, output, ROOT, rowsOf, succeed, textOf } from "./support/files.js";

/** The two promises. The release at 35326b3 wrote stored/format-1 from simulated data; those files never change. */

function storedCopy() {
  const folder = folderWith();
  cpSync(join(ROOT, "test/stored/format-1"), folder, { recursive: true });
  return folder;
}

/** A matcher for all that a stored value holds, which allows rounding and further keys. */
function atLeast(stored) {
  if (typeof stored === "number") return Number.isNaN(stored) ? stored : expect.closeTo(stored, 2);
  if (Array.isArray(stored)) return stored.map(atLeast);
  if (stored === null || typeof stored !== "object") return stored;
  return expect.objectContaining(Object.fromEntries(Object.entries(stored).map(([key, part]) => [key, atLeast(part)])));
}

describe.each([
  ["a calibration from swings", "platform"],
  ["a calibration from manoeuvres", "strapdown"],
  ["a station file", "station"],
])("a stored survey with %s", (_, name) => {
  const stored = join(ROOT, "test/stored/format-1", name, "results");
  const again = once(() => {
    const cwd = join(storedCopy(), name);
    succeed(["reduce", "survey.toml", "--out", "results"], { cwd });
    return join(cwd, "results");
  });

  test("gives its averages again, with the columns in their places", () => {
    const [before, after] = [stored, again()].map((folder) => rowsOf(folder, "averages.csv"));
    // The stored standard errors leave out the attitude's, so today's may be larger.
    const isError = ([name]) => name.endsWith("_error");
    const values = before.map((row) => Object.fromEntries(Object.entries(row).filter((cell) => !isError(cell))));
    expect(after).toEqual(atLeast(values));
    for (const [k, row] of before.entries())
      for (const [name, error] of Object.entries(row).filter((cell) => isError(cell) && cell[1] > 0))
        expect(after[k][name]).toBeGreaterThan(error / 3);
    expect(Object.keys(after[0]).join()).toMatch(new RegExp(`^${Object.keys(before[0]).join()}`));
  });

  test("gives all that its summary held", () => {
    const { version: _version, warnings: _warnings, stages, ...summary } = jsonOf(stored, "summary.json");
    const now = jsonOf(again(), "summary.json");
    // One straight line has no spacing. What stands for it is the line's bend on the map, which is centimetres.
    const map = { ...summary.map, lineSpacing: now.map.lineSpacing };
    expect(now).toEqual(atLeast({ ...summary, map }));
    expect(now.map.lineSpacing).toBeCloseTo(summary.map.lineSpacing, 1);
    expect(now.stages.filter(({ name }) => stages.some((stage) => stage.name === name))).toEqual(stages);
  });

  test("has its results replaced, since their manifest still opens", () => {
    expect(readdirSync(again()).sort()).toEqual([...readdirSync(stored), "report.html"].sort());
  });
});

test("a stored result that the user changed is kept", () => {
  const cwd = join(storedCopy(), "station");
  edit(join(cwd, "results/averages.csv"), () => "mine");
  succeed(["reduce", "survey.toml", "--out", "results"], { cwd });
  expect(textOf(cwd, "results/averages.edited-1.csv")).toBe("mine");
});

test("a stored station file takes a further result, and keeps the rest", () => {
  const cwd = join(storedCopy(), "station");
  const { calibration, alignment } = jsonOf(cwd, "station.json");
  succeed(["ground", "azimuth", "--from", "44,125", "--to", "44.002,125"], { cwd });
  expect(jsonOf(cwd, "station.json")).toMatchObject({ calibration, alignment, azimuth: { facing: 0 } });
});

test("a script written against the first library prints the same", () => {
  const cwd = storedCopy();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/vecmag"));
  expect(output(process.execPath, ["script.mjs"], { cwd })).toBe(textOf(cwd, "script.txt"));
});
