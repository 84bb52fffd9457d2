// Draws the manual's pictures from simulated data. Needs a build, and Chromium and Poppler on the path.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { chromium } from "playwright-core";
import { drawChart } from "../dist/outputs/report/chart.js";
import { renderPage } from "../dist/outputs/report/page.js";
import { reduce } from "../dist/pipeline/index.js";
import { simulateStrapdownSurvey } from "../dist/pipeline/simulator/strapdown.js";
import { DRONE_DEMO } from "../dist/pipeline/simulator/strapdown-scenarios.js";
import { anomalyAt } from "../dist/pipeline/simulator/world.js";

const cwd = mkdtempSync(join(tmpdir(), "vecmag-pictures-"));
const shell = (script) => execFileSync("sh", ["-ec", script], { cwd, encoding: "utf8" });
const browser = await chromium.launch({ executablePath: shell("command -v chromium").trim(), args: ["--no-sandbox"] });
const page = await browser.newPage({ viewport: { width: 1200, height: 1000 } });

async function open(file) {
  await page.goto(`file://${join(cwd, file)}`);
  await page.addStyleTag({ content: "nav{position:static}" });
}

for (const walk of ["drone", "ground"]) {
  const blocks = [...readFileSync(`docs/walk-${walk}.md`, "utf8").matchAll(/```sh\n(.*?)```/gs)].map(
    ([, block]) => block,
  );
  console.log(shell(`vecmag() { node "${resolve("dist/pipeline/cli.js")}" "$@"; }\n${blocks.join("")}`));
}

await open("first/report.html");
await page.selectOption("#profile-line", { label: "L1030 (F01)" });
await page.locator(".explorer").scrollIntoViewIfNeeded();
const plot = await page.locator(".u-over").first().boundingBox();
await page.mouse.move(plot.x + 0.37 * plot.width, plot.y + 50);
await page.mouse.down();
await page.mouse.move(plot.x + 0.57 * plot.width, plot.y + 50, { steps: 3 });
await page.mouse.up();
await page.locator(".explorer").screenshot({ path: "docs/walk-drone-review.png" });
shell(`pdftoppm -scale-to 1300 -png -singlefile delivery/maps/rtp.pdf "${resolve("docs/walk-drone-map")}"`);
shell(`node "${resolve("dist/pipeline/cli.js")}" demo --out demo`);
copyFileSync(join(cwd, "demo/maps/z_profiles.png"), "docs/demo.png");
await open("main/report.html");
await page.locator("#baselines figure").first().screenshot({ path: "docs/walk-ground-baselines.png" });
await open("compared.html");
await page.locator("#errors .row").screenshot({ path: "docs/walk-ground-errors.png" });

// The README's: the error of Y in the drone's demo, with and without the joint adjustment.
const crust = simulateStrapdownSurvey(join(cwd, "drone"), DRONE_DEMO);
const settings = readFileSync(join(cwd, "drone/survey.toml"), "utf8");
const curves = [];
for (const [model, label, colour] of [
  ["drift", "levelled with ties", 1],
  ["joint", "adjusted jointly", 0],
]) {
  const file = join(cwd, `drone/${model}.toml`);
  writeFileSync(file, `${settings.replace('"joint"', `"${model}"`)}enabled = false\n`);
  const rows = (await reduce(file)).averages.objects().filter(({ line }) => line);
  const truth = rows.map(({ latitude, longitude, altitude }) => anomalyAt(crust, latitude, longitude, altitude)[1]);
  const errors = rows.map((row, k) => row.y_residual - truth[k]);
  const level = errors.reduce((sum, error) => sum + error) / errors.length;
  const rms = Math.hypot(...errors.map((error) => error - level)) / Math.sqrt(errors.length);
  const x = rows.map((_, k) => (k * DRONE_DEMO.speed) / 1000);
  curves.push({ label: `${label}: ${rms.toFixed(0)} nT rms`, x, y: errors.map((error) => error - level), colour });
}
const body = drawChart({
  title: "Simulated drone survey: the error of Y",
  xLabel: "km along all the lines",
  yLabel: "nT",
  wide: true,
  series: curves,
});
writeFileSync(
  join(cwd, "gain.html"),
  renderPage({
    title: "",
    subtitle: "",
    version: "",
    sections: [{ id: "gain", title: "", body }],
    style: "main figcaption{font-size:18px}figure{padding:10px}",
  }),
);
await open("gain.html");
await page.locator("figure").screenshot({ path: "docs/joint.png" });
await browser.close();
rmSync(cwd, { recursive: true });
