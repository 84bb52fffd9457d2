import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { afterAll } from "vitest";
import { output } from "../support/files.js";

const browser = await chromium.launch({
  executablePath: output("sh", ["-c", "command -v chromium"]).trim(),
  args: ["--no-sandbox", "--disable-background-networking"],
});
afterAll(() => browser.close());

/** Opens a folder's report, and notes every error and every request but its own. */
export async function open(folder, options = {}) {
  const [page, faults, url] = [
    await browser.newPage({ viewport: { width: 1200, height: 900 }, ...options }),
    [] as string[],
    pathToFileURL(join(folder, "report.html")).href,
  ];
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "request",
    (request) => request.url() !== url && !request.url().startsWith("data:") && faults.push(request.url()),
  );
  await page.goto(url);
  return { page, faults };
}

/** Drags over the first profile, between two shares of its width. */
export async function dragOver(page, from, to) {
  await page.locator(".u-over").first().scrollIntoViewIfNeeded();
  const box = await page.locator(".u-over").first().boundingBox();
  await page.mouse.move(box.x + from * box.width, box.y + 40);
  await page.mouse.down();
  await page.mouse.move(box.x + to * box.width, box.y + 40, { steps: 4 });
  await page.mouse.up();
}

/** The point of the page that shows a place, in metres from the survey's south-west corner. */
export async function onMap(page, east, north) {
  const map = page.locator("#explorer-map");
  await map.scrollIntoViewIfNeeded();
  await drawn(page);
  const [box, { centre, scale }] = [await map.boundingBox(), JSON.parse(await map.getAttribute("data-view"))];
  return [box.x + box.width / 2 + (east - centre[0]) * scale, box.y + box.height / 2 - (north - centre[1]) * scale];
}

export const drawn = (page) =>
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

/** The numbers of a readout. Those that it does not give are NaN. */
export async function readoutOf(page, id = "profile-readout") {
  const text = await page.textContent(`#${id}`);
  const after = (words) =>
    Number(new RegExp(`${words} ([−\\-\\d,.]*\\d)`).exec(text)?.[1].replace("−", "-").replaceAll(",", ""));
  return {
    text,
    value: after(": [XYZF]"),
    error: after("standard error"),
    latitude: after("Latitude"),
    longitude: after("longitude"),
    easting: after("· E"),
    northing: after(", N"),
    grid: after("Residual grid:"),
    gridError: after("of the grid:"),
  };
}
