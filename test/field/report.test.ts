import { statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { edit, folderWith, jsonOf, reduced, rowsOf, textOf, vecmag } from "../support/files.js";
import { range, seconds } from "../support/numbers.js";
import { START, scalarRows, surveyWith } from "../support/surveys.js";
import { dragOver, onMap, open } from "./browser.js";
import { data } from "./support.js";

test("from a click on the map, a span is dragged, pasted, and gone in the next run", async () => {
  // On UTM's meridian the lines run straight up the map. L3 is the fourth, flown south from 180 s.
  const rows = scalarRows({ longitude: 9, ties: 0, anomaly: (east, north) => east / 10 + north / 100 });
  const survey = join(surveyWith(rows), "survey.toml");
  const { page, faults } = await open(reduced(survey).out);
  await page.click("#map-in");
  await page.mouse.move(...(await onMap(page, 700, 1500)));
  await page.mouse.down();
  await page.mouse.move(...(await onMap(page, 900, 1700)), { steps: 3 });
  await page.mouse.up();
  await page.mouse.click(...(await onMap(page, 600, 1450)));
  expect(await page.locator(".u-title").first().textContent()).toBe("F residual, line L3 of log");
  await expect
    .poll(() => page.locator(".u-legend").first().locator(".u-value").allTextContents())
    .toEqual(["14:03:30.0", "74.5"]);

  await dragOver(page, 19.5 / 59, 30.2 / 59);
  const [[x, y], frame] = [await onMap(page, 600, 1450), await page.locator("#explorer-cursor").boundingBox()];
  expect(Math.hypot(frame.x + frame.width / 2 - x, frame.y + frame.height / 2 - y)).toBeLessThan(4);
  const entry = await page.locator("#edit-text").textContent();
  edit(survey, (text) => `${text}\n${entry}`);
  const { out, summary } = reduced(survey);
  const left = new Set(rowsOf(out, "averages.csv").map(({ time }) => seconds(time) - START));
  expect(range(480).filter((second) => !left.has(second))).toEqual(range(11).map((k) => 200 + k));
  expect([summary.counts.rejected, faults]).toEqual([{ "bad span": 11 }, []]);
  expect(await (await open(out)).page.locator("#layer-left-out").isChecked()).toBe(true);
});

test("a finding links to its line, lines are listed by name, and tables sort", async () => {
  const rows = scalarRows({ lines: 12 }).map((row, k) => (k >= 620 && k < 630 ? { ...row, f: row.f + 20_000 } : row));
  const { page } = await open(reduced(join(surveyWith(rows), "survey.toml")).out);
  expect(await page.locator("#profile-line option").allTextContents()).toEqual([
    ...range(12).map((k) => `L${k}`),
    "T0",
    "T1",
  ]);
  await page.locator(".verdict a.place").first().click();
  expect(await page.locator(".u-title").first().textContent()).toContain("line L10 ");
  const firstLine = () => page.locator("#quality tbody a").first().textContent();
  expect(await firstLine()).toBe("L10");
  for (const expected of ["L0", "T1"]) {
    await page.locator("#quality th button", { hasText: "Line" }).click();
    expect(await firstLine()).toBe(expected);
  }
});

test.each(["simulated-platform/survey.toml", "simulated-strapdown/survey-levelled.toml", "osborne-1990/survey.toml"])(
  "the report of %s works offline",
  async (survey) => {
    const { out } = reduced(data(survey));
    const { page, faults } = await open(out);
    expect(await page.locator("h2").first().textContent()).toBe("Overview");
    await page.selectOption("#map-kind", "profiles");
    const element = await page.locator("#map-element option:not([disabled])").last().getAttribute("value");
    await page.selectOption("#map-element", element);
    expect(
      await page
        .locator(".map:visible img")
        .evaluateAll((images) => images.map((image) => [image.alt, image.naturalWidth > 500])),
    ).toEqual([[`Residual profiles, ${element.toUpperCase()}`, true]]);

    const [title, canvas] = [page.locator(".u-title").first(), page.locator(".uplot canvas").first()];
    const picture = () => canvas.evaluate((drawn) => drawn.toDataURL());
    const firstTitle = await title.textContent();
    await page.click("#profile-next");
    expect(await title.textContent()).not.toBe(firstTitle);
    const whole = await picture();
    await dragOver(page, 0.3, 0.5);
    await page.click("#edit-zoom");
    await expect.poll(async () => (await picture()) === whole).toBe(false);
    await page.click("#profile-reset");
    await expect.poll(async () => (await picture()) === whole).toBe(true);
    expect(statSync(join(out, "report.html")).size).toBeLessThan(15e6);

    await page.setViewportSize({ width: 390, height: 800 });
    await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
    await expect.poll(() => page.locator("#quality .scrolls").count()).toBe(1);
    const letters = await page
      .locator(".chart svg:visible text")
      .evaluateAll((texts) => texts.map((text) => text.getBoundingClientRect().height));
    expect(Math.min(...letters)).toBeGreaterThan(11);

    await page.emulateMedia({ media: "print" });
    expect(await page.locator(".map:visible").count()).toBe(await page.locator(".map").count());
    expect(await page.locator("nav").isVisible()).toBe(false);
    expect(faults).toEqual([]);
  },
);

test("the ground report has a verdict, and names each absolute that it set aside", async () => {
  const adjust = (...flags) => {
    const out = folderWith();
    const files = ["absolutes.csv", "variometer.min"].map((name) => data("simulated-platform", name));
    const { status } = vecmag(["ground", "adjust", "--strict", "--out", out, ...flags, "--absolutes", ...files]);
    return { out, status, summary: jsonOf(out, "summary.json") };
  };
  expect(adjust("--method", "constant")).toMatchObject({ status: 0, summary: { verdict: { level: "good" } } });
  const ar1 = adjust("--method", "ar1", "--decay", "40");
  const { page, faults } = await open(ar1.out);
  expect([ar1.status, await page.locator(".verdict.doubtful code").allTextContents()]).toEqual([1, ["worse-method"]]);
  expect([
    await page.locator("#baselines svg:visible").count(),
    await page.locator("#delta-f svg:visible").count(),
  ]).toEqual([4, 1]);
  const settings = await page.locator("#settings tbody").first().innerText();
  expect(settings).toMatch(/--decay\t40\tdays/);
  expect(settings).toMatch(/--absolute-errors\t0.0014,0.0006,0.3\t/);

  const affine = adjust();
  const second = (await open(affine.out)).page;
  const listed = await second.locator("#absolutes table").first().locator("tbody tr").allInnerTexts();
  const rejected = textOf(affine.out, "observed-baselines.csv")
    .split("\n")
    .filter((row) => /,1,"?it/.test(row));
  expect(listed.map((row) => row.split("\t")[1])).toEqual(rejected.map((row) => row.split(",")[0]));
  expect(listed).toHaveLength(affine.summary.absolutes.rejected);
  for (const row of listed)
    expect(row).toMatch(/absolutes.csv, line \d+\tits [HDZ] baseline lies [\d.]+ nT (above|below)/);
  expect([await second.locator(".verdict code").allTextContents(), faults]).toEqual([["absolutes-set-aside"], []]);
});

test("names from the user's files stay text", async () => {
  const name = "</script><b id=injected>&amp;";
  const rows = scalarRows().map((row) => ({ ...row, line: name + row.line }));
  const { page, faults } = await open(reduced(join(surveyWith(rows, `name = "${name}"`), "survey.toml")).out);
  expect([await page.locator("h1").textContent(), await page.locator("#injected").count(), faults]).toEqual([
    name,
    0,
    [],
  ]);
  expect(await page.locator(".u-title").first().textContent()).toContain(`${name}L0`);
});

test("a product can be chosen as the map's grid, with its own legend, and as a finished map", async () => {
  const { page, faults } = await open(
    reduced(join(surveyWith(scalarRows(), 'map.products = ["dz"]'), "survey.toml")).out,
  );
  const picture = async () => {
    await onMap(page, 0, 0);
    return page.locator("#explorer-map").screenshot();
  };
  const residual = await picture();
  await page.selectOption("#explorer-grid", "dz");
  expect((await picture()).equals(residual)).toBe(false);
  expect(await page.textContent("#explorer-legends")).toContain("First vertical derivative of RMI (nT/m)");
  await page.selectOption("#map-kind", "dz");
  expect(await page.locator(".map:visible").getAttribute("data-kind")).toBe("dz");
  expect(faults).toEqual([]);
});
