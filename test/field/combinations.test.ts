import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reduce } from "../../dist/pipeline/index.js";
import { edit, output, reduced, rowsOf, textOf, vecmag } from "../support/files.js";
import { valuesOf } from "../support/grids.js";
import { greatest, kilometres, minus } from "../support/numbers.js";
import { codesOf, copyOfCase, data, figure, findingIn } from "./support.js";

/** Features used together: the small simulated surveys that lie beside the samples. */

const input = (path) => data("..", "cases", "combinations", path);
const run = (path) => reduced(input(`${path}.toml`));
const column = (rows, name) => rows.map((row) => row[name]);

test("an undated set leaves the joint adjustment of another as it is alone", () => {
  const [alone, mixed] = [run("undated-set/alone"), run("undated-set/mixed")];
  expect(alone.averages[0].y_error).toBeGreaterThan(0);
  expect(mixed.averages.filter(({ flight }) => flight !== "o")).toMatchObject(alone.averages);
  expect(findingIn(mixed, "adjust-jointly").message).toMatch(/no date/);
});

test("flights in one file keep the dates that they have in several", () => {
  const [one, many] = ["one", "many"].map((name) =>
    run(`date-carried/${name}`).averages.map(({ time, f_residual }) => `${time} ${f_residual}`),
  );
  expect(one.sort()).toEqual(many.sort());
});

test("standing on the pad is no line", () => {
  const [pad, none] = [run("pad-crossovers/pad"), run("pad-crossovers/nopad")];
  expect(pad.summary.crossovers.count).toBe(16);
  expect(findingIn(pad, "mis-ties").size).toBeCloseTo(findingIn(none, "mis-ties").size, 1);
});

test("two aircraft in the air at once each keep their own track", () => {
  const { averages } = run("two-drones/survey");
  for (const name of ["d1", "d2"]) {
    const [names, first] = textOf(input(`two-drones/gps/${name}.csv`)).split("\n");
    const start = Object.fromEntries(first.split(",").map((cell, k) => [names.split(",")[k], +cell]));
    expect(
      kilometres(
        averages.find(({ flight }) => flight === name),
        start,
      ),
    ).toBeLessThan(0.02);
  }
});

test.each([
  ["paste-after-rename", "line-mis-tie"],
  ["jump-stays-bad", "position-jump"],
])("in %s, the paste ends the finding", (name, code) => {
  const survey = join(copyOfCase("combinations", name), "before.toml");
  const { paste, line } = findingIn(reduced(survey), code);
  edit(survey, (text) => `${text}\n${paste}\n`);
  const after = reduced(survey);
  expect(codesOf(after)).not.toContain(code);
  if (code === "line-mis-tie") expect(column(after.averages, "line")).not.toContain(line);
});

test("an edit takes out a residual", () => {
  const result = run("edit-does-nothing/survey");
  expect([result.averages.length, codesOf(result)]).toEqual([330, []]);
});

test("a lag that is found in corrected logs is applied, and not advised again", () => {
  const result = run("lag-auto-corrected/lc");
  const { crossovers } = result.summary;
  const unlagged = join(copyOfCase("combinations", "lag-auto-corrected"), "lc.toml");
  edit(unlagged, (text) => text.replace('lag="auto"\n', ""));
  expect(crossovers.before.f.rms).toBeLessThan(reduced(unlagged).summary.crossovers.before.f.rms / 3);
  expect(codesOf(result)).not.toContain("probable-lag");
  // The lag puts the first samples of each of four flights before its first fix.
  expect(codesOf(result).filter((code) => code === "navigate")).toHaveLength(1);
});

test("a dense set's thinning leaves a sparse one whole", async () => {
  const [thin, full] = await Promise.all(
    ["thin", "full"].map((name) => valuesOf(join(run(`thinning-two-rates/${name}`).out, "grids/f_residual.tif"))),
  );
  expect(thin).toHaveLength(full.length);
  expect(figure("thinned less full grid, nT", greatest(minus(thin, full)))).toBeLessThan(1);
});

test("the library returns all the samples of a large file", async () => {
  const cwd = copyOfCase("combinations", "library-samples");
  output("python3", ["make.py"], { cwd });
  const { samples } = await reduce({
    flights: { files: [join(cwd, "big.csv")] },
    average: { seconds: 1 },
    output: { samples: true },
    map: { enabled: false },
  });
  expect(samples.big.numRows()).toBe(20_000);
});

test("a set with its own variation needs no station", () => {
  const { averages } = run("own-variation-refused/v");
  const logged = rowsOf(input("own-variation-refused/old.csv"));
  const own = averages.filter(({ line }) => line.startsWith("O"));
  const corrected = logged.map(({ f, f_variation }) => f - f_variation);
  expect(own).toHaveLength(logged.length);
  expect(greatest(minus(column(own, "f"), corrected))).toBeLessThan(0.01);
  expect(averages.length).toBeGreaterThan(own.length);
});

test.each(["again", "mgd"])("false-alarms/%s raises none", (name) => {
  expect(JSON.stringify(run(`false-alarms/${name}`).summary.verdict.findings)).not.toMatch(
    /\[ground\]|share their time/,
  );
});

test("text stays as it was written, and a fixed record keeps its length", () => {
  const { out } = run("text-in-tables/survey");
  const files = readdirSync(out, { recursive: true }) as string[];
  expect(
    textOf(
      out,
      files.find((name) => /^samples.*csv$/.test(name)),
    ),
  ).toContain(",1718892000123456789");
  const records = readFileSync(
    join(
      out,
      files.find((name) => name.endsWith(".dat")),
    ),
    "latin1",
  )
    .trimEnd()
    .split("\n");
  expect(new Set(records.map(({ length }) => length)).size).toBe(1);
});

test.each([
  ["position-log-reread", "side.toml", 30],
  ["many-stations", "survey.toml", 10],
])("the time for %s grows in proportion", (name, survey, count) => {
  const [few, many] = [count, 4 * count].map((size) => {
    const cwd = copyOfCase("combinations", name);
    output("python3", ["make.py", size], { cwd });
    const start = performance.now();
    expect(vecmag(["reduce", survey], { cwd }).status).toBe(0);
    return figure(`${name} ${size}, s`, (performance.now() - start) / 1000);
  });
  // A square would take 16 times as long.
  expect(many / few).toBeLessThan(6);
});
