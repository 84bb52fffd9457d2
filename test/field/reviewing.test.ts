import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { blockWith, fly, PLAN, plateau } from "../support/contract.js";
import { edit, folderWith, once, output, reduced, rowsOf, succeed } from "../support/files.js";
import { kilometres, range, seconds } from "../support/numbers.js";
import { scalarRows, surveyWith } from "../support/surveys.js";
import { dragOver, drawn, onMap, open, readoutOf } from "./browser.js";
import { data } from "./support.js";

/** The report in Chromium, used as a reviewer would. */

const reductions = new Map();
function sample(survey) {
  if (!reductions.has(survey)) reductions.set(survey, reduced(data(survey)));
  return reductions.get(survey);
}

const titleOf = (page) => page.locator(".u-title").first().textContent();
const viewerData = (page) => page.locator("#explorer-data").evaluate((script) => JSON.parse(script.textContent));
const small = once(() => reduced(join(surveyWith(scalarRows({ longitude: 9 })), "survey.toml")).out);

describe("Osborne", () => {
  const osborne = () => sample("osborne-1990/survey.toml");
  const peaks = once(() => {
    const highest = new Map();
    for (const row of osborne().averages)
      if (!(row.f_residual <= highest.get(row.line)?.f_residual)) highest.set(row.line, row);
    return [...highest.values()].sort((a, b) => b.f_residual - a.f_residual);
  });
  function expectPeak(read) {
    const [peak] = peaks();
    expect([read.value, peak.f_residual]).toEqual([5598, 5598]);
    expect([read.latitude, read.longitude]).toEqual([peak.latitude, peak.longitude]);
    expect(Math.hypot(read.easting - peak.easting, read.northing - peak.northing)).toBeLessThan(0.1);
    expect(read.error / peak.f_error).toBeCloseTo(1, 1);
  }

  test("its highest peak is read with the mouse, on the map and on the profile", async () => {
    const { page, faults } = await open(osborne().out);
    const [[peak], { frame }] = [peaks(), await viewerData(page)];
    const place = [peak.easting - frame.origin[0], peak.northing - frame.origin[1]];
    await page.mouse.move(...(await onMap(page, ...place)));
    for (const _ of range(16)) await page.mouse.wheel(0, -100);
    await page.mouse.click(...(await onMap(page, ...place)));
    expect(await titleOf(page)).toContain(`line ${peak.line} `);
    const onGrid = await readoutOf(page, "explorer-readout");
    const at = [join(osborne().out, "grids/f_residual.tif"), onGrid.longitude, onGrid.latitude];
    expect(Math.abs(onGrid.grid - Number(output("gdallocationinfo", ["-valonly", "-wgs84", ...at])))).toBeLessThan(
      0.06,
    );
    expect(kilometres(onGrid, peak)).toBeLessThan(0.005);

    const box = await page.locator(".u-over").first().boundingBox();
    const reads = [];
    for (let x = 0; x < box.width; x += 3) {
      await page.mouse.move(box.x + x, box.y + 100);
      reads.push(await readoutOf(page));
    }
    expectPeak(reads.reduce((best, read) => (read.value > best.value ? read : best)));
    expect([await page.isVisible("#edit-box"), faults]).toEqual([false, []]);
  });

  test("and with the keys alone", async () => {
    const { page } = await open(osborne().out);
    await page.focus("#profile-line");
    await page.keyboard.type(String(peaks()[0].line));
    while ((await page.evaluate(() => document.activeElement.id)) !== "profile-plots") await page.keyboard.press("Tab");
    await page.keyboard.press("ArrowUp");
    expectPeak(await readoutOf(page));
    for (const key of ["+", "+", "ArrowRight"]) await page.keyboard.press(key);
    expect((await readoutOf(page)).value).toBeLessThan(5598);
    await page.keyboard.press("ArrowLeft");
    expectPeak(await readoutOf(page));
    // The address brings another reader to the same place.
    await expect.poll(() => page.url()).toContain("zoom=");
    await page.waitForTimeout(300);
    const other = (await open(osborne().out)).page;
    await other.goto("about:blank");
    await other.goto(page.url());
    expectPeak(await readoutOf(other));
    await drawn(other);
    const picture = (of) =>
      of
        .locator(".uplot canvas")
        .first()
        .evaluate((canvas) => canvas.toDataURL());
    expect((await picture(other)) === (await picture(page))).toBe(true);
  });

  test("every line keeps its maximum", async () => {
    const { page } = await open(osborne().out);
    const read = await page.evaluate(() =>
      [...(document.getElementById("profile-line") as HTMLSelectElement).options].map(({ text }) => {
        document.getElementById("profile-highest").click();
        const said = document.getElementById("profile-readout").textContent;
        document.getElementById("profile-next").click();
        return [Number(text), Number(/: F (\S+)/.exec(said)[1].replace("−", "-").replace(",", ""))];
      }),
    );
    expect(new Map(read)).toEqual(new Map(peaks().map(({ line, f_residual }) => [line, f_residual])));
  });

  test("its worst crossover is reached from the list", async () => {
    const { page } = await open(osborne().out);
    const worst = rowsOf(osborne().out, "crossovers.csv")
      .filter(({ angle }) => angle > 30)
      .reduce((a, b) => (Math.abs(b.f_difference) > Math.abs(a.f_difference) ? b : a));
    expect([worst.line_1, worst.line_2]).toEqual([9785, 10153]);
    const row = page.locator("#crossovers tbody tr", { has: page.locator("a.place") }).first();
    const cells = (await row.locator("td").allTextContents()).map((text) =>
      Number(text.replace("−", "-").replace(",", "")),
    );
    for (const [k, key] of ["line_1", "line_2", "f_1", "f_2", "f_difference"].entries())
      expect(cells[k + 1]).toBeCloseTo(worst[key], 1);
    for (const [k, line] of [9785, 10153].entries()) {
      await row.locator("a").nth(k).click();
      expect(await titleOf(page)).toContain(`line ${line} `);
      expect(kilometres(await readoutOf(page), worst)).toBeLessThan(0.1);
      expect(await page.textContent("#explorer-readout")).toContain("Crossover, 9785 minus 10153: −142.4");
      expect(
        await page.locator("#explorer-map").evaluate((map) => map.getBoundingClientRect().bottom < innerHeight),
      ).toBe(true);
    }
  });
});

const SURVEYS = readdirSync(data(), { recursive: true }).filter(
  (name) => /^[^/]+\/[^/]+\.toml$/.test(name) && !name.includes("joint"),
);

/** Where a finding with no place on the map must lead. */
const SECTIONS = {
  "implausible-fit": "calibration",
  calibrate: "calibration",
  "remove-variation": "station",
  "fit-polynomial": "polynomial",
  "mis-ties": "crossovers",
  "probable-lag": "crossovers",
  level: "levelling",
  "long-window": "quality",
  input: "settings",
};

test.each(SURVEYS.sort())("each finding's link in %s shows its own place", async (survey) => {
  const done = sample(survey);
  const { page, faults } = await open(done.out);
  const { findings } = done.summary.verdict;
  const [rows, { frame }] = [
    findings.some(({ line, start }) => line ?? start) ? done.averages : [],
    await viewerData(page),
  ];
  await page.locator(".verdict details").evaluateAll((all) => all.map((folded) => folded.setAttribute("open", "")));
  expect(await page.locator(".verdict li a").count()).toBe(findings.length);
  for (const [k, { code, flight, line, start, end }] of findings.entries()) {
    await page.locator(".verdict li a").nth(k).click();
    await drawn(page);
    const { hash } = new URL(page.url());
    if (line === undefined && start === undefined) {
      expect([code, hash]).toEqual([code, `#${SECTIONS[code]}`]);
      continue;
    }
    if (line !== undefined) expect(await titleOf(page)).toContain(`line ${line} of ${flight}`);
    const own = rows.filter(
      (row) => String(row.flight) === flight && (start !== undefined || String(row.line) === line),
    );
    const { centre, scale } = JSON.parse(await page.getAttribute("#explorer-map", "data-view"));
    const marked = JSON.parse(await page.getAttribute("#explorer-map", "data-marked"));
    const placeOf = ({ easting, northing }) => [easting - frame.origin[0], northing - frame.origin[1]];
    const shown = marked.length > 0 ? [marked.slice(0, 2), marked.slice(2)] : own.map(placeOf);
    for (const [east, north] of shown)
      expect(Math.max(Math.abs(east - centre[0]), Math.abs(north - centre[1])) * scale).toBeLessThan(290);
    if (start === undefined) continue;
    expect([code, marked.length]).toEqual([code, 4]);
    // Each end of the mark lies where averages.csv has the aircraft then, if it has an average so near in time.
    const window = Math.max(1, done.summary.settings.average.seconds);
    const speed = Math.max(...done.summary.quality.lines.map((each) => each.speed ?? 0));
    for (const [i, time] of [start, end].entries()) {
      const near = own.find((row) => Math.abs(seconds(row.time) - seconds(time)) <= window);
      const [east, north] = near ? placeOf(near) : shown[i];
      expect(Math.hypot(east - shown[i][0], north - shown[i][1]), `${code} at ${time}`).toBeLessThan(
        2 * window * speed + 5,
      );
    }
  }
  expect([faults, /\bNaN\b/.test(await page.locator("main").innerText())]).toEqual([[], false]);
  await page.close();
});

test("the cursor gives a grid's error, as GDAL reads it", async () => {
  const { out } = sample("simulated-ins-compass/survey.toml");
  const { page } = await open(out);
  const { size } = await viewerData(page);
  await page.selectOption("#explorer-element", "y");
  await page.mouse.move(...(await onMap(page, size[0] / 2, size[1] / 2)));
  const { gridError, longitude, latitude } = await readoutOf(page, "explorer-readout");
  const read = output("gdallocationinfo", ["-valonly", "-wgs84", join(out, "grids/y_error.tif"), longitude, latitude]);
  expect(gridError).toBeCloseTo(Number(read), 1);
});

test("an edit follows its mark through a change of element, and two copies paste together", async () => {
  const folder = folderWith();
  succeed(["demo", "--out", folder]);
  const { page } = await open(folder, { viewport: { width: 1280, height: 600 }, permissions: ["clipboard-read"] });
  const copied = async (button) => {
    await button.click();
    return page.evaluate(() => navigator.clipboard.readText());
  };
  await dragOver(page, 0.2, 0.3);
  expect(
    await page.locator("#edit-copy").evaluate((button) => button.getBoundingClientRect().bottom <= innerHeight),
  ).toBe(true);
  const shown = async () => [
    await page.textContent("#edit-text"),
    await page.getAttribute("#explorer-map", "data-marked"),
  ];
  const first = await shown();
  await page.selectOption("#explorer-element", "z");
  await page.selectOption("#profile-axis", "distance");
  await dragOver(page, 0.6, 0.602);
  expect([await shown(), await page.isVisible("#edit-box")]).toEqual([first, true]);
  const one = await copied(page.locator("#edit-copy"));
  await page.focus("#profile-plots");
  for (const key of ["Escape", "End", "Shift+PageUp", "Shift+PageUp"]) await page.keyboard.press(key);
  const pasted =
    one + (await copied(page.locator("#edit-copy"))) + (await copied(page.locator(".verdict .copy").first()));
  expect(parse(pasted).edits).toHaveLength(3);
  edit(join(folder, "survey.toml"), (text) => text.trimEnd() + pasted);
  const { edits } = reduced(join(folder, "survey.toml")).summary;
  expect(edits.map(({ samples }) => samples > 100)).toEqual([true, true, true]);
});

test("Enter on the map selects the line at its centre", async () => {
  const { page } = await open(small());
  await page.focus("#explorer-map");
  for (const key of ["ArrowRight", "Enter"]) await page.keyboard.press(key);
  const { centre } = JSON.parse(await drawn(page).then(() => page.getAttribute("#explorer-map", "data-view")));
  // The survey's western edge is 115 m from L0, and the lines are 200 m apart.
  expect(await titleOf(page)).toContain(`line L${Math.round((centre[0] - 115) / 200)} `);
  expect(await titleOf(page)).not.toContain("line L0 ");
});

test("on a phone, a finger reads a profile and scrolls past the map, and a finished map has its colour bar", async () => {
  const { page } = await open(small(), { viewport: { width: 390, height: 800 }, hasTouch: true, isMobile: true });
  const session = await page.context().newCDPSession(page);
  async function slide(selector, right, down) {
    await page
      .locator(selector)
      .first()
      .evaluate((element) => element.scrollIntoView({ block: "center" }));
    await drawn(page);
    const [box, before] = [await page.locator(selector).first().boundingBox(), await page.evaluate(() => scrollY)];
    for (const k of range(11)) {
      const touchPoints =
        k === 10 ? [] : [{ x: box.x + 60 + (k * right) / 9, y: box.y + box.height / 2 + (k * down) / 9 }];
      await session.send("Input.dispatchTouchEvent", {
        type: ["touchStart"][k] ?? (k === 10 ? "touchEnd" : "touchMove"),
        touchPoints,
      });
      await drawn(page);
    }
    return (await page.evaluate(() => scrollY)) - before;
  }
  await slide(".u-over", 150, 0);
  expect([await page.isVisible("#edit-box"), Number.isFinite((await readoutOf(page)).value)]).toEqual([false, true]);
  await page.check("#profile-marks");
  await slide(".u-over", 150, 0);
  expect(await page.isVisible("#edit-box")).toBe(true);
  await page.click("#edit-close");
  expect(await slide("#explorer-map", 0, -150)).toBeGreaterThan(100);
  for (const part of ["img", ".bar"]) {
    const box = await page.locator(`.map:visible ${part}`).boundingBox();
    expect(box.x + box.width).toBeLessThanOrEqual(390);
  }
});

test("on paper, every finding is there, each page of a table has its head, and a map takes the page's width", async () => {
  const { out, summary } = sample("britain-1955/survey.toml");
  const { page } = await open(out);
  const file = join(folderWith(), "report.pdf");
  writeFileSync(file, await page.pdf({ format: "A4" }));
  const pages = output("pdftotext", ["-layout", file, "-"]).split("\f");
  expect(summary.verdict.findings.length).toBeGreaterThan(12);
  expect(pages.slice(0, 3).join().replace(/\s+/g, " ")).toContain(summary.verdict.findings.at(-1).message.slice(0, 40));
  const ofLines = pages.filter((text) => (text.match(/^\s*19\d\d\s+\S+-\d+\s/gm)?.length ?? 0) > 30);
  expect(ofLines.length).toBeGreaterThan(20);
  expect(ofLines.filter((text) => !/Flight\s+Line/.test(text)).length).toBe(0);
  await page.emulateMedia({ media: "print" });
  const boxes = await page
    .locator(".map")
    .evaluateAll((maps) => maps.map((map) => map.clientWidth / document.body.clientWidth));
  expect(Math.min(...boxes)).toBeGreaterThan(0.95);
});

test("a stretch's finding shows each rule's trace, and the stretch within them", async () => {
  const faults = (name, along) => (name === "L20" ? { aside: 100 * plateau(along, 2000, 3000) } : {});
  const { page, faults: errors } = await open(
    reduced(join(blockWith({ day1: fly(PLAN.slice(0, 4), { faults }) }), "survey.toml")).out,
  );
  await page.locator(".verdict a.place").click();
  const titles = await page.locator(".u-title").allTextContents();
  expect(titles.slice(0, 2)).toEqual([
    "F residual, line L20 of day1",
    "Distance to the right of the planned line: limit 65 m for 500 m",
  ]);
  const box = await page.locator(".u-over").nth(1).boundingBox();
  await page.mouse.move(box.x + box.width / 2, box.y + 20);
  // It is flown southward, so what lies east of the line is to the left.
  expect(await page.locator(".u-legend").nth(1).locator(".u-value").last().textContent()).toMatch(/^−(100|99\.9\d?)$/);
  expect([await page.isChecked("#layer-plan"), await page.locator("#reflights a.place").count(), errors]).toEqual([
    true,
    1,
    [],
  ]);
});
