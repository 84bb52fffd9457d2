import { join } from "node:path";
import { expect, test } from "vitest";
import { rowsOf, textOf, toCsv, vecmag } from "../support/files.js";
import { box, plus, route, strapdownRows } from "../support/flights.js";
import { greatest, iso } from "../support/numbers.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

const rows = scalarRows({ anomaly: () => 25 });
const QUICK = "map.enabled = false\noutput.samples = true\n";
const edits = (...tables) => tables.map((keys) => `[[edits]]\n${keys.replaceAll("; ", "\n")}\n`).join("");
const span = (first, last) => `start = ${iso(START + first)}; end = ${iso(START + last)}`;
const linesOf = (found) => [...new Set(found.map(({ line }) => line))];

test("a line that is dropped is gone from every result, counted, and still in its log", async () => {
  const spoilt = rows.map((row) => ({ ...row, f: row.f + (row.line === "L2" ? 500 : 0) }));
  const folder = surveyWith(
    spoilt,
    `output.samples = true\n${edits('line = "L2"; exclude = true; reason = "reflown"')}`,
  );
  const { out, summary, rows: found } = await reduceIn(folder);
  expect(summary).toMatchObject({
    counts: { used: 492, rejected: { reflown: 60 } },
    edits: [{ line: "L2", samples: 60 }],
    crossovers: { count: 14 },
    residuals: { f: { greatest: expect.closeTo(25, 1) } },
  });
  expect([...linesOf(found), ...linesOf(summary.quality.lines)]).not.toContain("L2");
  expect(rowsOf(out, "samples/log.csv")[130]).toMatchObject({
    line: "L2",
    rejected: "reflown",
    latitude: expect.closeTo(rows[130].latitude, 6),
    f_raw: expect.closeTo(spoilt[130].f, 2),
    f_residual: Number.NaN,
  });
  expect(textOf(folder, "log.csv")).toBe(toCsv(spoilt));
  expect(textOf(out, "report.html")).toMatch(/leaves out.{0,40}reflown/s);
});

test("a span includes both its ends, and a sample keeps the first reason", async () => {
  const settings = edits(
    `${span(10, 19)}; exclude = true`,
    `${span(15, 24)}; exclude = ["altitude"]; reason = "constructor"`,
    `start = ${iso(START + 550)}; exclude = true`,
  );
  const { summary, rows: found } = await reduceIn(surveyWith(rows, QUICK + settings));
  expect(Object.entries(summary.counts.rejected)).toEqual([
    ["edit", 12],
    ["constructor", 5],
  ]);
  expect([found[9].time, found[10].time].map(Date.parse)).toEqual([9, 25].map((second) => 1000 * (START + second)));
});

test("a flight that cannot be reduced can be dropped", async () => {
  const files = { "bad.csv": toCsv(rows.map(({ time, f }) => ({ time, f }))) };
  const toml = `flights.files = ["*.csv"]\n${QUICK}`;
  await expect(reduceIn(surveyWith(rows, "", { ...files, "survey.toml": toml }))).rejects.toThrow(/no positions/);
  const { out, summary } = await reduceIn(
    surveyWith(rows, "", { ...files, "survey.toml": toml + edits('flight = "bad"; exclude = true') }),
  );
  expect(summary.flights[0]).toMatchObject({ name: "bad", system: "excluded", averages: 0, rejected: { edit: 552 } });
  expect(rowsOf(out, "samples/bad.csv").filter(({ rejected }) => rejected === "edit").length).toBe(552);
});

test("lines are renamed by their first names, so two can swap, and a span makes a line of its own", async () => {
  const settings = edits(
    'line = "L0"; rename = "L1"',
    'line = "L1"; rename = "L0"',
    `${span(150, 179)}; rename = 1031`,
  );
  const { out, summary, rows: found } = await reduceIn(surveyWith(rows, QUICK + settings));
  expect(linesOf(found).slice(0, 5)).toEqual(["L1", "L0", "L2", 1031, "L3"]);
  expect(summary.quality.lines.find(({ line }) => line === "1031").samples).toBe(30);
  expect(rowsOf(out, "crossovers.csv").filter((row) => [row.line_1, row.line_2].includes(1031)).length).toBe(1);
  expect(rowsOf(out, "samples/log.csv")[5].line).toBe("L1");
});

test("a line that vecmag named can be dropped, and the others keep their names", async () => {
  const unnamed = rows.map(({ line: _line, ...row }) => row);
  const before = (await reduceIn(surveyWith(unnamed, QUICK))).rows;
  const after = (await reduceIn(surveyWith(unnamed, QUICK + edits('line = "log-3"; exclude = true')))).rows;
  expect(after.length).toBeLessThan(before.length - 50);
  expect(after.map(({ time, line }) => [time, line])).toEqual(
    before.filter(({ line }) => line !== "log-3").map(({ time, line }) => [time, line]),
  );
});

const ANOMALY = [70, -110, 45];
const vector = strapdownRows(route(), () => ANOMALY);
const during = (k, value) => (k >= 20 && k < 40 ? value : 0);

test("one sensor is dropped in a span, and the other stands in", async () => {
  const spoilt = vector.map((row, k) => ({ ...row, f: row.f + during(k, 300) }));
  const { summary, rows: found } = await reduceIn(
    surveyWith(spoilt, QUICK + edits(`${span(20, 39)}; exclude = ["f"]`)),
  );
  expect([summary.counts.used, found[19].f_source, found[20].f_source, found[39].f_source, found[40].f_source]).toEqual(
    [552, "proton", "fluxgate", "fluxgate", "proton"],
  );
  expect(greatest(found.map((row) => row.f_residual - found[0].f_residual))).toBeLessThan(0.2);
});

test("a sample that loses its only sensor is counted under the edit's reason", async () => {
  const { summary } = await reduceIn(
    surveyWith(rows, QUICK + edits(`${span(20, 39)}; exclude = ["f"]; reason = "radio"`)),
  );
  expect(summary.counts.rejected).toEqual({ radio: 20 });
});

test.each([false, true])("a bad attitude is dropped in a span, in a log of its own: %s", async (apart) => {
  const spoilt = vector.map((row, k) => ({ ...row, yaw: row.yaw + during(k, 5) }));
  const attitude = toCsv(spoilt.map(({ time, roll, pitch, yaw }) => ({ time, roll, pitch, yaw })));
  const log = apart ? spoilt.map(({ roll: _roll, pitch: _pitch, yaw: _yaw, ...row }) => row) : spoilt;
  const settings = `${QUICK}${apart ? 'attitude.files = ["attitude.csv"]\n' : ""}${edits(`${span(20, 39)}; exclude = ["yaw"]`)}`;
  const found = (await reduceIn(surveyWith(log, settings, { "attitude.csv": attitude }))).rows;
  expect(found.filter((row) => Number.isNaN(row.y)).length).toBe(20);
  expect(greatest(found.map((row) => row.y_residual - ANOMALY[1]))).toBeLessThan(0.1);
  expect(found[30].f_residual).toBeCloseTo(found[10].f_residual, 1);
});

test("an edit mends a calibration", async () => {
  const read = (field) => plus(field, [300, -150, 220]);
  // For 45 % of the box something adds 400 nT, which no robust fit can see through.
  const flown = strapdownRows(box(), () => [0, 0, 0], { read }).map((row, k) => ({
    ...row,
    bx: row.bx + (k % 600 < 270 ? 400 : 0),
  }));
  const bad = [0, 1, 2, 3].map((leg) => `${span(120 * leg - 3600, 120 * leg - 3600 + 53.8)}; exclude = true`);
  const worstError = async (more) => {
    const toml = `flights.files = ["*.csv"]\n${QUICK}calibration = { flights = ["box"], tolles_lawson = false }\n${more}`;
    const folder = surveyWith(
      strapdownRows(route(), () => ANOMALY, { read }),
      "",
      { "survey.toml": toml, "box.csv": toCsv(flown) },
    );
    return greatest((await reduceIn(folder)).rows.map((row) => row.x_residual - ANOMALY[0]));
  };
  expect([(await worstError("")) > 50, (await worstError(edits(...bad))) < 0.5]).toEqual([true, true]);
});

test.each([
  [
    'flight = "lg"; exclude = true',
    /line 6: edits\[2\] \(flight = "lg"\) matches nothing\. There is no such flight\. Did you mean "log"/,
  ],
  ['line = "T9"; rename = "T1"', /line 6: .*There is no such line\. Did you mean "T0"/],
  [`${span(4000, 4100)}; exclude = true`, /line 6: .*The survey runs from 2024-06-20T14:00:00Z to/],
  [`line = "L0"; ${span(100, 110)}; exclude = true`, /line 6: .*matches nothing/],
  ['line = "L0"; exclude = ["bx"]', /line 6: .*The logs have only the roles/],
  ['line = "L0"', /line 6: edits\[2\] needs either exclude or rename/],
  ["exclude = true", /line 6: edits\[2\] must select samples/],
  [`${span(9, 3)}; exclude = true`, /must not end before it starts/],
  ['line = "L0"; exclude = ["mag"]', /line 8: edits\[2\]\.exclude.* must be/],
  ['lines = "L0"; exclude = true', /line 7: "edits\[2\]\.lines" is not a setting\. Did you mean "line"/],
])("the edit %s is refused with its place and cause", async (keys, cause) => {
  await expect(reduceIn(surveyWith(rows, edits('line = "L1"; exclude = true', keys)))).rejects.toThrow(cause);
});

test("check finds an edit that matches nothing", () => {
  const survey = join(surveyWith(rows, edits('line = "L9"; exclude = true')), "survey.toml");
  expect(vecmag(["check", survey])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/line 3: .*matches nothing/),
  });
});
