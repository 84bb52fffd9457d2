import { chmodSync, existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, edit, folderWith, jsonOf, once, output, ROOT, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { blocksOf } from "../support/manual.js";

/** The manual's walks and the library's examples, run as they are written. */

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
  // The compass's filter works on through the gap that the edit leaves, which must not turn the rest of the flight.
  const [whole, edited] = ["first", "delivery"].map(
    (folder) => jsonOf(cwd, folder, "summary.json").joint.corrections.y,
  );
  expect(Math.abs(edited / whole - 1)).toBeLessThan(0.3);
  const files = [
    "maps/f_residual.kmz",
    "maps/rtp_dz.pdf",
    "maps/sources.pdf",
    "grids/tmi.nc",
    "grids/rtp.grd",
    "sources.csv",
    "ubc/up.obs",
    "../deep.png",
  ];
  expect(files.filter((file) => !existsSync(join(cwd, "delivery", file)))).toEqual([]);
  expect(jsonOf(cwd, "delivery/summary.json").map.sheet).toMatchObject({ paper: "A3", scale: 5000 });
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
