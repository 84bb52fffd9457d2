import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, jsonOf, textOf, toCsv, vecmag } from "../support/files.js";
import { box, plus, strapdownRows } from "../support/flights.js";
import { geology, judged, noisyRows, PLAIN, spoilt } from "../support/flown.js";
import { iso, scatter, seconds } from "../support/numbers.js";
import { START } from "../support/surveys.js";

const clean = noisyRows();
const shifted = (rows, offsetOf) => rows.map((row) => ({ ...row, f: row.f + offsetOf(row) }));
const delayed = (rows, by) => rows.map((row) => ({ ...row, time: iso(seconds(row.time) + by) }));
const tiesHigh = shifted(clean, ({ line }) => (line[0] === "T" ? 24 : 0));

test("a clean survey earns good, and the verdict says what was and was not checked", async () => {
  const { verdict, quality } = (await judged(clean)).summary;
  expect([verdict.level, verdict.findings]).toEqual(["good", []]);
  expect(verdict.checked).toEqual(expect.arrayContaining(["mis-ties", "lag", "lost lock", "lines flown twice"]));
  expect(verdict.unchecked).toContainEqual({
    check: "the time variation",
    reason: "there is no station and no f_variation",
  });
  expect(quality.lines[3]).toMatchObject({
    height: 300,
    speed: expect.closeTo(50, 0),
    spacing: expect.closeTo(200, -0.5),
  });
  expect(quality.lines.at(-1).spacing).toBeCloseTo(1500, -1);
  expect(quality.lineKm).toBeCloseTo(8 * 119 * 0.05 + 3 * 35 * 0.05, 0.5);
});

test("the summary, the terminal and the report agree, and --strict fails a verdict that is not good", () => {
  const log = spoilt(tiesHigh, 150, 8, () => ({ f: 20_000 })).map((row) => ({
    ...row,
    line: row.line.replace("L1", "<i>L1"),
  }));
  const cwd = folderWith({ "survey.toml": PLAIN, "log.csv": toCsv(log) });
  const { status, stdout } = vecmag(["reduce", "survey.toml", "--out", "out", "--strict"], { cwd });
  const { findings, level } = jsonOf(cwd, "out/summary.json").verdict;
  expect([status, level, findings.map(({ code }) => code)]).toEqual([1, "check", ["mis-ties", "lost-lock"]]);
  const page = textOf(cwd, "out/report.html");
  const box = page.slice(page.indexOf('<div class="verdict')).split("</div>")[0];
  expect(box).not.toContain("<i>");
  const shown = box
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&quot;", '"');
  for (const text of [stdout, shown]) {
    const places = findings.flatMap(({ message, action }) => [text.indexOf(message), text.indexOf(action)]);
    expect([places.includes(-1), places, text.includes("Verdict: check")]).toEqual([
      false,
      places.toSorted((a, b) => a - b),
      true,
    ]);
  }
  expect(vecmag(["reduce", "survey.toml", "--out", "out"], { cwd }).status).toBe(0);
  expect(vecmag(["check", "survey.toml", "--strict"], { cwd })).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(findings[0].message),
  });
  const good = folderWith({ "survey.toml": PLAIN, "log.csv": toCsv(clean) });
  expect(vecmag(["reduce", "survey.toml", "--strict"], { cwd: good }).status).toBe(0);
});

test.each([
  ["map.cell = 0.1", /a cell of 0.1 m/],
  ["map.contour_interval = 0.001", /contour_interval/],
  ['map.crs = "EPSG:3031"', /outside the area/],
  ['[[edits]]\nline = "L99"\nexclude = true', /L99/],
])("check refuses %s, as reduce does", (setting, cause) => {
  const cwd = folderWith({
    "survey.toml": PLAIN.replace("map.enabled = false\n", "") + setting,
    "log.csv": toCsv(clean),
  });
  expect(vecmag(["check", "survey.toml"], { cwd })).toMatchObject({ status: 1, stderr: expect.stringMatching(cause) });
  expect(existsSync(join(cwd, "vecmag-results"))).toBe(false);
});

test("ties that read high are named with their offset, and the suggested levelling mends them", async () => {
  const { message, size, paste } = (await judged(tiesHigh)).finding("mis-ties");
  expect([size, message]).toEqual([
    expect.closeTo(24, 0),
    expect.stringMatching(/The tie lines lie 24(\.\d)? nT above the traverse lines/),
  ]);
  expect((await judged(tiesHigh, paste)).codes).toEqual([]);
});

test("one line that lies off the rest is named", async () => {
  const { findings } = await judged(shifted(clean, ({ line }) => (line === "L4" ? -30 : 0)));
  expect(findings).toMatchObject([{ code: "line-mis-tie", line: "L4", size: expect.closeTo(-30, 0) }]);
});

test.each([0.6, -0.4])(
  "a lag of %d s is found through the lines' own offsets, and its setting removes it",
  async (lag) => {
    const behind = ({ east, north, course }) => {
      const heading = (90 * Math.round(course / 90) * Math.PI) / 180;
      return geology({ east: east - 50 * lag * Math.sin(heading), north: north - 50 * lag * Math.cos(heading) });
    };
    const log = shifted(noisyRows({ added: behind }), ({ line }) => 9 * Math.sin(5 * line.slice(1)));
    const { size, paste } = (await judged(log)).finding("probable-lag");
    expect(size).toBeCloseTo(lag, 0.7);
    expect((await judged(log, paste.replace("[flights]\n", "flights."))).codes).not.toContain("probable-lag");
  },
);

test("levelling moves nothing where the crossovers differ only by their heights", async () => {
  const random = seededRandom(3);
  // Each crossing is out by its own amount, which no level for a line explains.
  const bumps = Array.from({ length: 400 }, () => random.normal(4));
  const log = clean.map((row, k) => ({ ...row, f: row.f + (row.line[0] === "T" ? bumps[k >> 2] : 0) }));
  const more = "despike.enabled = false\nscreen.steps = false\n";
  const [plain, levelled] = [await judged(log, more), await judged(log, `${more}levelling.model = "drift"`)];
  expect(scatter(plain.rows.map((row, k) => row.f_residual - levelled.rows[k].f_residual))).toBeLessThan(0.5);
});

test.each([
  ["under another name", "R2", { line: "L2" }],
  ["under its own name", "L2", { line: "L2", start: "2024-06-20T14:04:00Z" }],
])("a line that is flown again %s is named, with the edit that drops the first", async (_, line, place) => {
  const again = delayed(clean.slice(240, 360), 2000).map((row) => ({ ...row, line, longitude: row.longitude + 1e-4 }));
  const { finding } = await judged([...clean, ...again]);
  expect(finding("flown-twice")).toMatchObject({ ...place, message: expect.stringContaining(line) });
  const mended = await judged([...clean, ...again], finding("flown-twice").paste);
  expect([mended.codes, mended.summary.counts.rejected]).toEqual([[], { "flown again": 120 }]);
});

test("a window that is long for the line spacing gets a better one", async () => {
  const toml = (window) => ({ "survey.toml": PLAIN.replace("seconds = 0", `seconds = ${window}`) });
  expect((await judged(clean, "", toml(10))).finding("long-window")).toMatchObject({
    size: expect.closeTo(500, -1),
    paste: expect.stringMatching(/seconds = (1|0\.5)$/),
  });
  expect((await judged(clean, "", toml(2))).codes).not.toContain("long-window");
});

test.each([
  [[0, 0, 0], undefined],
  [[60, -80, 0], expect.closeTo(100 / Math.sqrt(3), -1)],
])("two calibrations whose permanent fields differ by %j", async (difference, size) => {
  const random = seededRandom(9);
  const flown = (start, own) =>
    toCsv(
      strapdownRows(box(start), () => [0, 0, 0], {
        read: (field) => plus(field, own).map((value) => value + random.normal(1)),
      }),
    );
  const { finding, summary } = await judged(noisyRows({ vector: true }), "", {
    "survey.toml": `${PLAIN.replace("log.csv", "*.csv")}calibration = { flights = ["a", "b"], tolles_lawson = false }`,
    "a.csv": flown(START - 7200, [0, 0, 0]),
    "b.csv": flown(START - 3600, difference),
  });
  expect(finding("calibrations-disagree")?.size).toEqual(size);
  expect(summary.verdict.checked).toContain("agreement of the calibrations");
  // The simulated site has no anomaly, and the fluxgate no lag or eddy currents.
  if (!size) expect(summary.calibration.vector.steps.filter(({ kept }) => kept)).toHaveLength(1);
});
