import { cpSync, existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../pipeline/index.js";
import { parseSettings } from "../pipeline/survey/parse.js";
import { surveySchema } from "../pipeline/survey/schema.js";
import { edit, folderWith, jsonOf, output, ROOT, rowsOf, run, textOf } from "./support/files.js";
import { blocksOf } from "./support/manual.js";
import { scalarRows, surveyWith } from "./support/surveys.js";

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

test("the library exports what was promised", () => {
  expect(Object.keys(library).sort()).toEqual(
    "InputError adjustVariometer compensate evaluatePolynomial findCrossovers findSpikes fitCompensation fitPolynomial igrf levelLines minimumCurvature readFieldModel reduce reduceToSeaLevel removeVariation transformGrid".split(
      " ",
    ),
  );
});

test("the survey file's examples are valid, and its page names every key", () => {
  expect(
    ["survey-file.md", "joint.md", "reflights.md", "walk-ground.md"]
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

test("docs/development.md draws the floors that CI enforces, and CI refuses an import against them", () => {
  const floors = /FLOORS =\s+"(.*?)"/.exec(textOf(ROOT, ".ci/check-imports.mjs"))[1].split(" ");
  const drawn = [...textOf(ROOT, "docs/development.md").matchAll(/^\| \d+ +\| `(\w+)`/gm)].map(([, name]) => name);
  expect(drawn).toEqual(floors.toReversed());
  const cwd = folderWith({
    ...Object.fromEntries(["pipeline", "outputs", "igrf", "data"].map((layer) => [`${layer}/files.ts`, ""])),
    "stages/levelling/a.ts": 'import { b } from "../gridding/b.js";',
    "stages/gridding/b.ts": 'import { read } from "../../data/files.js";',
    "stages/gridding/c.ts": 'import type { A } from "../levelling/a.js";',
  });
  const { status, stderr } = run(process.execPath, [join(ROOT, ".ci/check-imports.mjs")], { cwd });
  expect([status, ...stderr.replaceAll("\\", "/").trim().split("\n").sort()]).toEqual([
    1,
    "stages/gridding/b.ts may not import data/files.ts",
    "stages/gridding/c.ts may not import stages/levelling/a.ts",
  ]);
});
