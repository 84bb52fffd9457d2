import { expect, test } from "vitest";
import { igrf } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { toCsv } from "../support/files.js";
import { mainField, ORIGIN, route, strapdownRows } from "../support/flights.js";
import { judged, noisyRows, spoilt } from "../support/flown.js";
import { DAY } from "../support/ground.js";
import { greatest, iso, range, scatter, seconds } from "../support/numbers.js";
import { START } from "../support/surveys.js";

const variation = (time) => 12 * Math.sin((time - START) / 700);
const quiet = noisyRows();
const log = quiet.map((row) => ({ ...row, f: row.f + variation(seconds(row.time)) }));
const random = seededRandom(11);
const readAt = (time) => ({ time: iso(time), f: +(52_000 + variation(time) + random.normal(0.05)).toFixed(2) });
/** Every 10 s. Row 100 is 400 s into the flight. */
const base = range(240).map((k) => readAt(START - 600 + 10 * k));

async function withStation(files, more = "") {
  const tables = Object.fromEntries(files.map((rows, k) => [`base${k}.csv`, toCsv(rows)]));
  const found = await judged(log, `ground.files = ["base*.csv"]\n${more}`, tables);
  const truth = (await judged(quiet)).rows;
  return { ...found, error: scatter(found.rows.map((row, k) => row.f_residual - truth[k].f_residual)) };
}

const raised = (rows, by) => rows.map((row) => ({ ...row, f: +(row.f + by).toFixed(2) }));

test("a good station gives no finding", async () => {
  expect(await withStation([base])).toMatchObject({ codes: [], error: expect.closeTo(0, 0.8) });
});

test.each([
  ["station-lost-lock", () => ({ f: 20_000 })],
  ["station-excursion", ({ f }) => ({ f: f + 200 })],
  ["station-frozen", () => ({ f: base[149].f })],
])("%s: its readings are left out, and bridged", async (code, change) => {
  const { finding, error, summary } = await withStation([spoilt(base, 150, 16, change)]);
  expect(finding(code)).toMatchObject({ file: "base0.csv", row: 152, lastRow: 167 });
  expect([error < 0.2, Object.values(summary.ground.rejected)]).toEqual([true, [16]]);
});

test.each(
  Object.entries({
    "in a new file": [base.slice(0, 100), raised(base.slice(100), 18)],
    "after a pause": [[...base.slice(0, 97), ...raised(base.slice(100), -180)]],
    "within a file": [[...base.slice(0, 100), ...raised(base.slice(100), 180)]],
    "beside the first for a while": [
      base.slice(0, 100),
      raised(
        range(190).map((k) => readAt(START - 95 + 10 * k)),
        180,
      ),
    ],
  }),
)("a station that is moved %s gets a datum of its own", async (_, files) => {
  const { finding, error, summary } = await withStation(files);
  const [first, second] = summary.ground.setUps.map(({ datum }) => datum.f);
  expect([error < 0.4, finding("station-moved").size]).toEqual([true, expect.closeTo(second - first, 3)]);
  expect((await withStation(files, "screen.moves = false")).error).toBeGreaterThan(5);
});

test("a station that is moved twice has both steps in its last datum", async () => {
  const { error, summary } = await withStation([
    [...base.slice(0, 90), ...raised(base.slice(90, 130), 180), ...raised(base.slice(130), 480)],
  ]);
  const [first, ...later] = summary.ground.setUps.map(({ datum }) => datum.f);
  expect(later.map((datum) => datum - first)).toEqual([expect.closeTo(180, 0), expect.closeTo(480, 0)]);
  expect(error).toBeLessThan(0.4);
});

test("a small step is named, and its epoch gives it a datum", async () => {
  const stepped = [[...base.slice(0, 100), ...raised(base.slice(100), 15)]];
  const { finding, error } = await withStation(stepped);
  expect([finding("station-step").row, error > 5]).toEqual([102, true]);
  const mended = await withStation(stepped, finding("station-step").paste.replace("[ground]\n", "ground."));
  expect([mended.codes, mended.error < 0.2]).toEqual([[], true]);
});

test("the station is despiked by its own setting", async () => {
  const spiked = [spoilt(base, 100, 1, ({ f }) => ({ f: f - 90 }))];
  expect((await withStation(spiked, "despike.enabled = false")).error).toBeLessThan(0.1);
  expect((await withStation(spiked, "ground.despike = false")).error).toBeGreaterThan(3);
});

test("a change of rate is no gap, but a missed reading is", async () => {
  const slower = base.filter((_, k) => k < 140 || k % 3 === 0);
  expect((await withStation([slower])).summary.ground.bridgedSamples).toBe(0);
  expect((await withStation([base.toSpliced(100, 1)])).summary.ground.bridgedSamples).toBe(19);
});

test("a flight in a gap is told the gap's times, and the key that bridges it", async () => {
  const gapped = [base.toSpliced(61, 100)];
  await expect(withStation(gapped)).rejects.toThrow(
    /no readings from 2024-06-20T14:00:00Z to 2024-06-20T14:16:50Z.*ground.max_gap_minutes = 17/,
  );
  expect((await withStation(gapped, "ground.max_gap_minutes = 17")).rows).toHaveLength(log.length);
});

test.each([
  ["vector", "xyzf"],
  ["scalar", "f"],
])("a %s station's secular variation is removed once", async (kind, elements) => {
  // The world is exactly the IGRF, on three days over a year.
  const starts = [0, 100, 365].map((day) => START + day * DAY);
  const flown = starts.flatMap((start, flight) =>
    strapdownRows(route({ lines: 1, ties: 0, start }), () => [0, 0, 0]).map((row) => ({ flight, ...row })),
  );
  const record = starts.flatMap((start) =>
    range(21).map((k) => {
      const time = iso(start - 600 + 60 * k);
      const [x, y, z] = mainField({ ...ORIGIN, altitude: 0, time });
      return kind === "vector" ? { time, x, y, z } : { time, f: igrf({ ...ORIGIN, altitude: 0, time }).f };
    }),
  );
  const worst = async (more) => {
    const { rows } = await judged(flown, `ground.files = ["base.csv"]\n${more}`, { "base.csv": toCsv(record) });
    return greatest(rows.flatMap((row) => [...elements].map((element) => row[`${element}_residual`])));
  };
  expect(await worst("")).toBeLessThan(0.1);
  const [{ time, ...first }] = record;
  const datum = Object.entries(first).map(([name, value]) => `${name} = ${value}`);
  expect(await worst(`ground.datum = { ${datum} }\nground.datum_time = "${time}"`)).toBeLessThan(0.1);
  expect(await worst("ground.secular_variation = false")).toBeGreaterThan(50);
});
