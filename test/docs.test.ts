import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../pipeline/index.js";
import { parseSettings } from "../pipeline/survey/parse.js";
import { surveySchema } from "../pipeline/survey/schema.js";
import { CLI, edit, folderWith, jsonOf, once, output, ROOT, rowsOf, succeed, textOf, toCsv } from "./support/files.js";
import { scalarRows, surveyWith } from "./support/surveys.js";

const blocksOf = (page, language) =>
  [...textOf(ROOT, "docs", page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map((match) => match[1]);

/** Runs a page's commands in a new folder. */
function walk(page) {
  const cwd = folderWith({ "bin/vecmag": `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n` });
  chmodSync(join(cwd, "bin/vecmag"), 0o755);
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/vecmag"));
  symlinkSync(join(ROOT, "node_modules/arquero"), join(cwd, "node_modules/arquero"));
  const printed = output("sh", ["-ec", `PATH="$PWD/bin:$PATH"\n${blocksOf(page, "sh").join("")}`], { cwd });
  const shown = blocksOf(page, "text").flatMap((block) => block.trimEnd().split("\n"));
  expect(printed.split("\n")).toEqual(expect.arrayContaining(shown));
  return cwd;
}

const walked = once(() => walk("walkthrough.md"));

test("the walk through a drone survey prints what it says, and its edit removes the cable's field", {
  timeout: 400_000,
}, () => {
  const cwd = walk("walk-drone.md");
  const sharpest = (folder) => {
    const values = rowsOf(cwd, folder, "averages.csv").filter(({ line }) => line === "L1030");
    // The fourth difference of five seconds running shows the ripple, and little of the geology.
    const differences = values
      .slice(4)
      .map((last, k) =>
        Date.parse(last.time) - Date.parse(values[k].time) === 4000
          ? [1, -4, 6, -4, 1].reduce((sum, weight, i) => sum + weight * values[k + i].f, 0)
          : 0,
      );
    return Math.max(...differences.map(Math.abs));
  };
  expect(sharpest("first")).toBeGreaterThan(3 * sharpest("delivery"));
  expect(existsSync(join(cwd, "delivery/maps/f_residual.kmz"))).toBe(true);
});

test("the walk through a ground station prints what it says, and the errors that ar1 states hold", () => {
  const cwd = walk("walk-ground.md");
  const compare = () =>
    JSON.parse(succeed(["ground", "compare", "main/adjusted.csv", "spare/adjusted.csv", "--json"], { cwd }));
  const figures = compare();
  for (const name of "xyzf") expect(Math.abs(figures[name].weighted.deviation - 1)).toBeLessThan(0.25);
  // A record that is 3 nT too high in X, where both state 0.3 and 0.4, is 6 deviations off.
  const rows = rowsOf(cwd, "main/adjusted.csv");
  edit(join(cwd, "main/adjusted.csv"), () => toCsv(rows.map((row) => ({ ...row, x: row.x + 3, x_error: 0.3 }))));
  edit(join(cwd, "spare/adjusted.csv"), () => toCsv(rows.map((row) => ({ ...row, x_error: 0.4 }))));
  expect(compare().x.weighted).toMatchObject({ count: 2880, mean: expect.closeTo(6, 4) });
  const report = textOf(cwd, "main/report.html");
  expect([report.includes("--decay"), report.includes("--keyframe-days")]).toEqual([true, false]);
});

test("every link of the manual leads somewhere", () => {
  const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)].filter((name) =>
    name.endsWith(".md"),
  );
  const anchorsOf = (file) =>
    [...textOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\d -]/gu, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    [...textOf(ROOT, page).matchAll(/(?:\]\(|src=")([^)"#:]*)(?:#([^)]*))?[)"]/g)]
      .filter(([, path, anchor]) => {
        const file = path ? join(ROOT, page, "..", path) : join(ROOT, page);
        return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("the walk through a survey runs as written", { timeout: 400_000 }, () => {
  const { calibration, counts } = jsonOf(walked(), "results/summary.json");
  expect(calibration.model).toBe("vector");
  expect(textOf(walked(), "results/samples/F01.xyz").split("turbulence").length - 1).toBe(counts.rejected.turbulence);
});

test.each(blocksOf("api.md", "js"))("the library's example %# prints what it says", (code) => {
  const said = [...code.matchAll(/; \/\/ (.*)/g)].map((match) => `${match[1]}\n`).join("");
  expect(output(process.execPath, ["--input-type=module", "-e", code], { cwd: walked(), env: { NO_COLOR: "1" } })).toBe(
    said,
  );
});

test("the library exports what was promised", () => {
  expect(Object.keys(library).sort()).toEqual(
    "InputError adjustVariometer compensate evaluatePolynomial findCrossovers findSpikes fitCompensation fitPolynomial igrf levelLines minimumCurvature readFieldModel reduce reduceToSeaLevel removeVariation transformGrid".split(
      " ",
    ),
  );
});

test("the survey file's examples are valid, and its page names every key", () => {
  expect(
    ["survey-file.md", "joint.md", "walk-ground.md"]
      .flatMap((page) => blocksOf(page, "toml"))
      .flatMap((text) => parseSettings(text, "example").problems),
  ).toEqual([]);
  const keys = Object.entries(surveySchema.shape).flatMap(([table, schema]) =>
    Object.keys((schema.shape ? schema : schema.unwrap()).shape ?? {}).map((key) => [table, key]),
  );
  const page = textOf(ROOT, "docs/survey-file.md");
  const named = ([table, key]) => page.includes(`\`${table}.${key}\``) || page.includes(`\n| \`${key}\` `);
  expect(keys.filter((key) => !named(key))).toEqual([]);
});

test("the stage of docs/development.md, with its line in the list, shows in the summary, the samples and the report", () => {
  const project = folderWith({ "stages/aircraft/remove-drift.ts": blocksOf("development.md", "ts")[0] });
  for (const name of [
    "pipeline",
    "outputs",
    "stages",
    "igrf",
    "data",
    "dist/kernels",
    "dist/assets",
    "dist/vendor",
    "scripts",
    "package.json",
    "tsconfig.json",
  ])
    cpSync(join(ROOT, name), join(project, name), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(project, "node_modules"));
  const [diff] = blocksOf("development.md", "diff");
  const [before, after] = [diff.replace(/^\+.*\n/m, ""), diff].map((lines) => lines.replace(/^./gm, ""));
  edit(
    join(project, "pipeline/stages.ts"),
    (text) => `import { removeDrift } from "../stages/aircraft/remove-drift.js";\n${text.replace(before, after)}`,
  );
  output(join(ROOT, "node_modules/.bin/tsc"), [], { cwd: project });
  output(process.execPath, ["scripts/build-threads.mjs"], { cwd: project });

  // The sensor drifts by 0.1 nT a second, and is trusted for 450 of the flight's 552 s.
  const rows = scalarRows({ anomaly: () => 25 }).map((row, second) => ({ ...row, f: row.f + second / 10 }));
  const cwd = surveyWith(rows, "output.samples = true\nmap.enabled = false\ndrift = { rate = 360, hours = 0.125 }");
  output(process.execPath, [join(project, "dist/pipeline/cli.js"), "reduce", "survey.toml", "--out", "out"], { cwd });
  expect(jsonOf(cwd, "out/summary.json")).toMatchObject({
    stages: expect.arrayContaining([{ name: "remove drift", ran: true }]),
    counts: { used: 451, rejected: { "drift unknown": 101 } },
    residuals: { f: { least: expect.closeTo(25, 1), greatest: expect.closeTo(25, 1) } },
    greatestDrift: 45,
  });
  const samples = rowsOf(cwd, "out/samples/log.csv");
  expect([samples[300].f_drift, samples[500].rejected]).toEqual([30, "drift unknown"]);
  expect(textOf(cwd, "out/report.html")).toContain('"name":"after remove drift"');
});
