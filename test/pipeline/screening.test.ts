import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { once, toCsv } from "../support/files.js";
import { strapdownRows } from "../support/flights.js";
import { geology, judged, noisyRows, spoilt } from "../support/flown.js";
import { greatest, iso, range, seconds } from "../support/numbers.js";
import { holds } from "../support/properties.js";
import { START } from "../support/surveys.js";

const scalar = noisyRows();
const vector = noisyRows({ vector: true });
const draped = scalar.map((row, k) => ({ ...row, altitude: +(300 + 20 * Math.sin(k / 6)).toFixed(2) }));
const later = (row, by) => ({ time: iso(seconds(row.time) + by) });

/** Each spoils 8 samples from row 150, which is line 152 of the file. */
const FAULTS = {
  "lost lock": ["lost-lock", "steps", scalar, () => ({ f: 20_000 })],
  "a hunting sensor": ["impossible-step", "steps", scalar, ({ f }, k) => ({ f: f + 900 + 700 * Math.sin(5 * k) })],
  "a step and its return": ["impossible-step", "steps", scalar, ({ f }) => ({ f: f + 120 })],
  "a frozen total field": ["frozen", "frozen", scalar, () => ({ f: scalar[149].f })],
  "a frozen fluxgate axis": ["frozen", "frozen", vector, () => ({ by: vector[149].by })],
  "a frozen roll": ["frozen", "frozen", vector, () => ({ roll: vector[149].roll })],
  "a heading that leaps": ["impossible-step", "steps", vector, ({ yaw }) => ({ yaw: yaw + 25 })],
  "a fluxgate at zero": ["lost-lock", "steps", vector, () => ({ bx: 0, by: 0, bz: 0 })],
  "a frozen position": ["frozen-position", "frozen", scalar, () => ({ latitude: scalar[149].latitude })],
  "fixes a kilometre off": ["stray-fix", "speed", scalar, ({ longitude }) => ({ longitude: longitude + 0.014 })],
  "an altitude that leaps": ["stray-altitude", "speed", scalar, () => ({ altitude: 3000 })],
  "a frozen altitude": ["frozen-altitude", "frozen", draped, () => ({ altitude: draped[149].altitude })],
  "stamps a day late": ["stray-time", "clock", scalar, (row) => later(row, 86_400)],
};

test.each(Object.entries(FAULTS))(
  "%s: named, left out, and accepted by its edit",
  async (_, [code, key, clean, change]) => {
    const log = spoilt(clean, 150, 8, change);
    const { finding, summary } = await judged(log);
    expect(finding(code)).toMatchObject({ file: "log.csv", row: 152, lastRow: 159, flight: "log", line: "L1" });
    expect(finding(code).message).toContain("log.csv, lines 152 to 159");
    if (clean !== vector) expect(summary.counts.rejected).toEqual({ [code.replace("-", " ")]: 8 });
    const { residuals } = (await judged(clean)).summary;
    for (const element of clean === vector ? "xyzf" : "f")
      expect(summary.residuals[element].deviation, element).toBeCloseTo(residuals[element].deviation, 0);

    expect((await judged(log, finding(code).paste)).codes).not.toContain(code);
    const unscreened = await judged(log, `screen.${key} = false\nflights.check_positions = false`);
    expect(unscreened.codes).not.toContain(code);
    expect(JSON.stringify(unscreened.summary.verdict.unchecked)).toContain(`screen.${key} is false`);
  },
);

test("a step that never comes back is kept, and makes the verdict bad", async () => {
  const { finding, summary } = await judged(spoilt(scalar, 150, 9999, ({ f }) => ({ f: f + 80 })));
  expect(finding("sensor-step")).toMatchObject({ row: 152, size: expect.closeTo(80, 0), level: "bad" });
  expect([summary.verdict.level, summary.counts.rejected]).toEqual(["bad", {}]);
});

test("two spikes side by side are no step", async () => {
  const { summary, codes } = await judged(spoilt(scalar, 150, 2, ({ f }, k) => ({ f: f + [132, 296][k] })));
  expect([summary.counts.spikes, codes.includes("sensor-step")]).toEqual([{ f: 2 }, false]);
});

test("a fault in a separate log is named by that log's lines", async () => {
  const attitude = spoilt(vector, 150, 8, ({ yaw }) => ({ yaw: yaw + 25 })).map(({ time, roll, pitch, yaw }) => ({
    time,
    roll,
    pitch,
    yaw,
  }));
  const positions = spoilt(vector, 400, 1, () => ({ latitude: 10 })).map(({ time, latitude, longitude, altitude }) => ({
    time,
    latitude,
    longitude,
    altitude,
  }));
  const { finding, rows } = await judged(
    vector.map(({ line, time, bx, by, bz, f }) => ({ line, time, bx, by, bz, f })),
    'attitude.files = ["a.csv"]\npositions.files = ["p.csv"]',
    { "a.csv": toCsv(attitude), "p.csv": toCsv(positions) },
  );
  expect(finding("impossible-step")).toMatchObject({ file: "a.csv", row: 152, lastRow: 159 });
  expect(finding("stray-fix")).toMatchObject({ file: "p.csv", row: 402 });
  expect(rows.filter((row) => Number.isNaN(row.y) && row.line === "L1").length).toBeGreaterThanOrEqual(8);
  expect(rows[400].latitude).toBeCloseTo(vector[400].latitude, 6);
});

test.each([
  [1, 0],
  ["true", "false"],
  ["A", "V"],
])("a column of %s and %s marks the readings to leave out", async (good, bad) => {
  const log = scalar.map((row, k) => ({ ...row, ok: k >= 20 && k < 25 ? bad : good }));
  const { summary, finding } = await judged(log, 'flights.columns.valid = "ok"');
  expect([summary.counts.rejected, finding("marked-invalid").row]).toEqual([{ "marked invalid": 5 }, 22]);
});

test("times in the wrong unit are told by the speed", async () => {
  const { finding } = await judged(scalar.map((row, k) => ({ ...row, time: iso(START + k / 60) })));
  expect(finding("impossible-speed")).toMatchObject({ level: "bad", size: expect.closeTo(3000, -2.5) });
  expect(finding("impossible-speed").action).toContain("flights.units.time");
});

test("spikes are found in residuals, and repeats in a log with no times", async () => {
  const reduced = scalar.map(({ f, ...row }) => ({ ...row, f_residual: f - 54_000 }));
  const spiked = await judged(spoilt(reduced, 150, 1, ({ f_residual }) => ({ f_residual: f_residual + 70 })));
  expect(spiked.summary.counts.spikes).toEqual({ f_residual: 1 });
  const untimed = reduced.map(({ time: _, ...row }) => row);
  const twice = [...untimed.slice(0, 11), ...untimed.slice(10), ...untimed.slice(0, 120)];
  const { summary, finding } = await judged(twice);
  expect([summary.counts.rejected, finding("repeated-row").size]).toEqual([{ "repeated row": 121 }, 121]);
  expect((await judged(twice, "screen.repeats = false")).summary.counts.rejected).toEqual({});
});

test("two aircraft whose files have one name are two flights", async () => {
  const other = noisyRows({ seed: 2 }).map((row) => ({ ...row, longitude: row.longitude + 0.03 }));
  const toml = 'flights.files = ["*/F01.csv"]\nmap.enabled = false\naverage.seconds = 0';
  const { summary } = await judged(scalar, "", {
    "survey.toml": toml,
    "a/F01.csv": toCsv(scalar),
    "b/F01.csv": toCsv(other),
  });
  expect(summary.flights.map(({ name, averages }) => [name, averages])).toEqual([
    ["a-F01", scalar.length],
    ["b-F01", scalar.length],
  ]);
});

const random = seededRandom(5);
const held = (k, every) => k - (k % every);
const hovering = range(600).map((k) => ({
  time: START + k / 5,
  course: 0,
  east: 0,
  north: k < 200 ? k : Math.max(200, k - 200),
}));
const dyke = ({ north }) => [0, 0, 6000 / (1 + ((north - 3000) / 120) ** 2)];

test.each(
  Object.entries({
    "a clean vector survey": vector,
    "a sensor that is rounded to 5 nT": scalar.map((row) => ({ ...row, f: 5 * Math.round(row.f / 5) })),
    "a sensor that is logged faster than it reads": scalar.map((row, k) => ({ ...row, f: scalar[held(k, 6)].f })),
    "a position that is logged every fourth sample": scalar.map((row, k) => ({
      ...row,
      latitude: scalar[held(k, 4)].latitude,
      longitude: scalar[held(k, 4)].longitude,
    })),
    "an anomaly of 6,000 nT, five samples wide": noisyRows({ added: dyke }),
    "a hovering drone": strapdownRows(hovering, geology).map(({ time, latitude, longitude, altitude, f }) => ({
      time,
      latitude,
      longitude,
      altitude,
      f: +(f + random.normal(0.05)).toFixed(2),
    })),
    "lines that are filed out of order": [
      ...scalar.slice(0, 120),
      ...scalar.slice(240, 360),
      ...scalar.slice(120, 240),
      ...scalar.slice(360),
    ],
  }),
)("nothing is lost of %s", async (_, log) => {
  const { summary, findings } = await judged(log);
  expect([summary.counts.rejected, summary.counts.spikes]).toEqual([{}, {}]);
  expect(findings.filter(({ row, level }) => row !== undefined || level === "bad")).toEqual([]);
});

const KINDS = {
  lock: (size) => () => ({ f: 18_000 + size }),
  step:
    (size) =>
    ({ f }) => ({ f: f + size }),
  axis:
    (size) =>
    ({ bx }) => ({ bx: bx + 10 * size }),
  frozen: (_, first) => () => ({ f: vector[first - 1].f }),
  attitude: (_, first) => () => ({ roll: vector[first - 1].roll, pitch: vector[first - 1].pitch }),
  heading:
    (size) =>
    ({ yaw }) => ({ yaw: (yaw + Math.min(170, size / 5)) % 360 }),
  stuck: (_, first) => () => ({ latitude: vector[first - 1].latitude, longitude: vector[first - 1].longitude }),
  fix:
    (size) =>
    ({ latitude }) => ({ latitude: latitude + size / 10_000 }),
  altitude:
    (size) =>
    ({ altitude }) => ({ altitude: altitude + 5 * size }),
  clock: (size) => (row) => later(row, 100 * size),
};

const clean = once(async () => new Map((await judged(vector)).rows.map((row) => [+row.time, row])));

test("one fault of any kind, size and place leaves the rest as it was, or the verdict names it", {
  timeout: 600_000,
}, async () => {
  const reference = await clean();
  const faults = fc.record({
    kind: fc.constantFrom(...Object.keys(KINDS)),
    size: fc.integer({ min: 40, max: 3000 }),
    first: fc.noBias(fc.integer({ min: 1, max: vector.length - 1 })),
    count: fc.oneof(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 7, max: 200 })),
  });
  await holds(
    fc.asyncProperty(faults, async ({ kind, size, first, count }) => {
      // A value that is held for a sample or two is also what a good sensor gives.
      const length = ["frozen", "attitude"].includes(kind) ? count + 6 : count;
      // These lines have no turns: the aircraft is at once on the next, and a fault that close cannot be told from that.
      const isInLine = (row) => row >= vector.length || vector[row - 9]?.line === vector[row + 9]?.line;
      fc.pre(isInLine(first) && isInLine(first + length));
      const { rows, findings } = await judged(
        spoilt(vector, first, length, KINDS[kind](size, first)),
        "flights.check_positions = false",
      );
      const changes = rows.flatMap((row) => {
        const was = reference.get(+row.time);
        if (!was) return [Number.POSITIVE_INFINITY];
        const moved = 1e5 * Math.abs(row.latitude - was.latitude) + Math.abs(row.altitude - was.altitude);
        // Where one sensor is lost, the other stands in with its own noise.
        return [
          moved,
          ...[..."xyzf"]
            .map((element) => row[`${element}_residual`] - was[`${element}_residual`])
            .filter((change) => !Number.isNaN(change)),
        ];
      });
      const lines = new Set(vector.slice(first, first + length).map(({ line }) => line));
      const names = ({ row, lastRow = row, line }) =>
        row === undefined ? lines.has(line) : row <= first + length + 2 && lastRow >= first + 1;
      return greatest(changes) < 3 || findings.some(names);
    }),
    Number(process.env.FAULT_RUNS ?? 60),
  );
});

test.each([
  ["after", 700, 368],
  ["before", 0, 300],
])(
  "of a step of 4,000 nT, the side far from the reference field is left out, if it comes %s",
  async (_, first, count) => {
    const log = noisyRows();
    const { rows } = await judged(spoilt(log, first, count, ({ f }) => ({ f: f + 4000 })));
    expect([log.length, rows.length]).toEqual([1068, 1068 - count]);
    expect(Math.max(...rows.map((row) => Math.abs(row.f_residual)))).toBeLessThan(100);
  },
);
