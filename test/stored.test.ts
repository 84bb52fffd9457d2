import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { edit, folderWith, jsonOf, once, output, ROOT, rowsOf, succeed, textOf } from "./support/files.js";

/** The two promises. From simulated data, 35326b3 wrote stored/format-1 and 55ef7fe stored/format-2. They never change. */

function storedCopy(release = "format-1") {
  const folder = folderWith();
  cpSync(join(ROOT, "test/stored", release), folder, { recursive: true });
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
  ["a calibration from swings", "format-1", "platform"],
  ["a calibration from manoeuvres", "format-1", "strapdown"],
  ["a station file", "format-1", "station"],
  ["edits, two sets of logs and a calibration with channels", "format-2", "mixed"],
])("a stored survey with %s", (_, release, name) => {
  const stored = join(ROOT, "test/stored", release, name, "results");
  const again = once(() => {
    const cwd = join(storedCopy(release), name);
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
    const { version: _version, warnings: _warnings, stages, verdict, ...summary } = jsonOf(stored, "summary.json");
    const now = jsonOf(again(), "summary.json");
    // A finding keeps its code and its size, and may be worded anew.
    for (const { message: _message, action: _action, ...finding } of verdict?.findings ?? [])
      expect(now.verdict.findings).toContainEqual(atLeast(finding));
    // One straight line has no spacing. What stands for it is the line's bend on the map, which is centimetres.
    const map = { ...summary.map, lineSpacing: now.map.lineSpacing };
    expect(now).toEqual(atLeast({ ...summary, map }));
    expect(now.map.lineSpacing).toBeCloseTo(summary.map.lineSpacing, 1);
    expect(now.stages.filter(({ name }) => stages.some((stage) => stage.name === name))).toEqual(stages);
  });

  test("has its results replaced, since their manifest still opens", () => {
    expect(readdirSync(again()).sort()).toEqual([...readdirSync(stored), "channels.csv", "report.html"].sort());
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

test.each(["format-1", "format-2"])("a script written against the library of %s prints the same", (release) => {
  const cwd = storedCopy(release);
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/vecmag"), "junction");
  symlinkSync(join(ROOT, "node_modules/arquero"), join(cwd, "node_modules/arquero"), "junction");
  expect(output(process.execPath, ["script.mjs"], { cwd })).toBe(textOf(cwd, "script.txt"));
});
