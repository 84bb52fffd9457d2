import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { reduce } from "../../pipeline/index.js";
import { folderWith, toCsv } from "../support/files.js";
import { positionOf } from "../support/flights.js";
import { noisyRows } from "../support/flown.js";
import { greatest, iso, range, seconds } from "../support/numbers.js";
import { holds } from "../support/properties.js";
import { START } from "../support/surveys.js";

/** One set, flight or piece must not change another's result. */

const seeds = fc.integer({ min: 1, max: 9999 });
/** A simulated flight in which each line has its own level. */
const flown = (seed, vector = false) =>
  noisyRows({ seed, vector }).map((row) => ({
    flight: "A",
    ...row,
    f: +(row.f + 4 * Math.sin(seed + 5 * row.line.at(-1))).toFixed(3),
  }));

/** Each set is a list of logs. */
async function reduced(sets, settings = {}) {
  const nameOf = (set, k) => `${set}-${k}.csv`;
  const folder = folderWith(
    Object.fromEntries(sets.flatMap((logs, set) => logs.map((log, k) => [nameOf(set, k), toCsv(log)]))),
  );
  const flights = sets.map((logs, set) => ({ files: logs.map((_, k) => join(folder, nameOf(set, k))) }));
  const usual = { average: { seconds: 0 }, map: { enabled: false }, levelling: { model: "offset" } };
  const { summary, averages } = await reduce({ ...usual, ...settings, flights }, { threads: 1 });
  const rows = averages.objects() as Record<string, never>[];
  return { summary, at: new Map(rows.filter(({ time }) => time).map((row) => [+row.time, row])) };
}

/** The greatest change, nT, at any of the first result's times. */
function change(first, second, names = ["f_residual"]) {
  expect([...first.at.keys()].filter((time) => !second.at.has(time))).toEqual([]);
  return greatest([...first.at].flatMap(([time, row]) => names.map((name) => second.at.get(time)[name] - row[name])));
}

test("a set that was flown elsewhere, at another time and rate, changes nothing", async () => {
  await holds(
    fc.asyncProperty(seeds, fc.constantFrom(-400, -1, 0.5, 30), fc.boolean(), async (seed, days, isFirst) => {
      const other = flown(seed + 1)
        .filter((_, k) => k % 2 === 0)
        .map((row) => ({
          ...row,
          flight: "B",
          time: iso(seconds(row.time) + 86_400 * days),
          longitude: row.longitude + 0.3,
        }));
      const sets = [[flown(seed)], [other]];
      expect(change(await reduced([sets[0]]), await reduced(isFirst ? sets.toReversed() : sets))).toBeLessThan(0.05);
    }),
    5,
  );
});

test("a set with no date leaves the joint adjustment as it is", async () => {
  const old = range(40).map((k) => ({ line: "O", ...positionOf(45 * k, 333), altitude: 300, f_residual: 50 + k }));
  const settings = { average: { seconds: 4 }, levelling: { model: "joint" } };
  const log = flown(7, true);
  const [alone, mixed] = [await reduced([[log]], settings), await reduced([[log], [old]], settings)];
  expect(alone.summary.joint).toBeDefined();
  expect(change(alone, mixed, ["x_residual", "y_residual", "f_residual", "y_error"])).toBeLessThan(0.01);
});

test("a flight may be cut into files anywhere, and they may come in any order", async () => {
  await holds(
    fc.asyncProperty(
      seeds,
      fc.uniqueArray(fc.integer({ min: 5, max: 1000 }), { minLength: 1, maxLength: 3 }),
      async (seed, cuts) => {
        const log = flown(seed);
        const ends = [0, ...cuts.sort((a, b) => a - b), log.length];
        const pieces = ends.slice(1).map((end, k) => log.slice(ends[k], end));
        const settings = { average: { seconds: 3 } };
        expect(change(await reduced([[log]], settings), await reduced([pieces.toReversed()], settings))).toBeLessThan(
          1e-3,
        );
      },
    ),
    5,
  );
});

test("flights may share a file, whatever their hours", async () => {
  await holds(
    fc.asyncProperty(seeds, fc.integer({ min: 1, max: 60 }), async (seed, hours) => {
      const log = flown(seed).map((row) =>
        row.line.startsWith("T") ? { ...row, flight: "B", time: iso(seconds(row.time) + 3600 * hours) } : row,
      );
      const apart = ["A", "B"].map((name) => log.filter(({ flight }) => flight === name));
      expect(change(await reduced([apart]), await reduced([[log]]))).toBeLessThan(1e-3);
    }),
    4,
  );
});

test("standing on the pad, under the name of a line, changes no line", async () => {
  await holds(
    fc.asyncProperty(seeds, fc.integer({ min: 20, max: 200 }), async (seed, count) => {
      const log = flown(seed);
      const standing = (row, start) =>
        range(count).map((k) => ({
          ...row,
          time: iso(start + k),
          latitude: row.latitude + 3e-6 * Math.sin(seed + k * k),
          longitude: row.longitude + 4e-6 * Math.cos(3 * k * k),
          f: +(row.f + 0.05 * Math.sin(7 * k * k)).toFixed(3),
        }));
      const padded = [...standing(log[0], START - count), ...log, ...standing(log.at(-1), START + log.length)];
      const [plain, withPad] = [await reduced([[log]]), await reduced([[padded]])];
      expect(withPad.summary.crossovers.count).toBe(plain.summary.crossovers.count);
      // A line's first and last samples are on the pad.
      for (const k of [0, 1, log.length - 2, log.length - 1]) plain.at.delete(1000 * (START + k));
      expect(change(plain, withPad)).toBeLessThan(0.05);
    }),
    4,
  );
});

test("the lines' names change nothing", async () => {
  await holds(
    fc.asyncProperty(seeds, fc.shuffledSubarray(range(11), { minLength: 11 }), async (seed, order) => {
      const log = flown(seed);
      const names = [...new Set(log.map(({ line }) => line))];
      const edits = names.map((line, k) => ({ line, rename: names[order[k]] }));
      const renamed = log.map((row) => ({ ...row, line: names[order[names.indexOf(row.line)]] }));
      const plain = await reduced([[log]]);
      expect(change(plain, await reduced([[log]], { edits }))).toBeLessThan(1e-3);
      expect(change(plain, await reduced([[renamed]]))).toBeLessThan(1e-3);
    }),
    4,
  );
});

test("passes over one line make crossovers in proportion to their number", async () => {
  const passes = (count) =>
    range(count * 60).map((row) => {
      const [pass, k] = [Math.floor(row / 60), row % 60];
      const place = positionOf(2 * Math.sin(k / 4 + pass * pass), 50 * (pass % 2 ? 59 - k : k));
      return { line: `L${pass}`, time: iso(START + row), ...place, altitude: 300, f_residual: Math.sin(row) };
    });
  const [few, many] = [await reduced([[passes(25)]]), await reduced([[passes(100)]])];
  expect(few.summary.crossovers.count).toBeGreaterThan(25);
  expect(many.summary.crossovers.count).toBeLessThan(5.5 * few.summary.crossovers.count);
});

test("a line that is flown many times does not set the survey's spacing", async () => {
  const log = flown(3);
  const first = log.filter(({ line }) => line === "L0");
  const repeats = range(30).flatMap((pass) =>
    first.map((row, k) => ({
      ...row,
      line: `R${pass}`,
      time: iso(START + 200 * (10 + pass) + k),
      longitude: row.longitude + 4e-5 * Math.sin(k / 9 + pass * pass),
    })),
  );
  const { summary } = await reduced([[[...log, ...repeats]]], { map: {} });
  expect(Math.abs(summary.map.lineSpacing - 200)).toBeLessThan(5);
  expect(summary.verdict.findings.map(({ code }) => code)).toContain("flown-twice");
});
