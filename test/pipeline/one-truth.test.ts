import { describe, expect, test } from "vitest";
import { resolveCrs } from "../../data/crs/resolve.js";
import { projectionOf } from "../../data/projection.js";
import { reduce } from "../../pipeline/index.js";
import { sampleGrid } from "../../stages/gridding/cells.js";
import { once } from "../support/files.js";
import { metresOf, ORIGIN, residualsOf } from "../support/flights.js";
import { noisyRows } from "../support/flown.js";
import { dipoleField, greatest, mean, minus, rms, scatter } from "../support/numbers.js";
import { stripedRows } from "../support/striped.js";
import { scalarRows } from "../support/surveys.js";

/** The grids and the crossovers are made from the averages as the last correction left them. */

async function reduced(rows, settings, flights = {}) {
  const data = Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
  const { summary, averages, crossovers, grids } = await reduce(
    { flights: { data, ...flights }, average: { seconds: 0 }, polynomial: { degree: 1 }, ...settings },
    { threads: 1 },
  );
  const { forward } = projectionOf(resolveCrs(summary.map.crs));
  const found = averages.objects();
  const gridAt = (name, places = found) =>
    places.map((at) => sampleGrid(grids[name], ...forward(at.latitude, at.longitude)));
  return { summary, grids, gridAt, rows: found, crossovers: crossovers.objects() };
}

const byPotential = { method: "potential", cell: 25 };

describe("after the joint adjustment", () => {
  const adjusted = (levelling = {}, map = {}, rows = stripedRows()) =>
    reduced(rows, { levelling: { model: "joint", ...levelling }, map: { ...byPotential, ...map } });
  const plain = once(adjusted);

  test("the potential's grid follows the microlevelling of the averages", async () => {
    const [before, after] = [await plain(), await adjusted({ microlevel: true })];
    const ofRows = after.rows.map((row, k) => row.f_residual - before.rows[k].f_residual);
    const ofGrid = minus(after.gridAt("f_residual"), before.gridAt("f_residual"));
    expect([after.summary.joint !== undefined, rms(ofRows) > 0.1]).toEqual([true, true]);
    expect(rms(minus(ofGrid, ofRows))).toBeLessThan(0.5 * rms(ofRows));
  });

  test.each([{ ties: false }, { turns: false }, { depth: 150 }, { damping: 0.05 }])("it heeds %j", async (map) => {
    const [before, after] = [await plain(), await adjusted({}, map)];
    expect(greatest(minus(after.gridAt("f_residual"), before.gridAt("f_residual")))).toBeGreaterThan(0.01);
    const { ties: _ties, turns: _turns, ...fixed } = map;
    expect(after.summary.map.grid.layers).toMatchObject(fixed);
  });
});

test("the crossovers are given after the microlevelling, and before it", async () => {
  const levelled = (microlevel) => reduced(stripedRows(), { levelling: { model: "offset", microlevel } });
  const [before, after] = [await levelled(false), await levelled(true)];
  // Tie lines are not microlevelled, so a difference changes as its line's nearest average does.
  const ofLines = after.crossovers.map((crossing) => {
    const distances = after.rows.map((row) =>
      row.line === crossing.line_1 ? Math.abs(row.latitude - crossing.latitude) : Number.POSITIVE_INFINITY,
    );
    const k = distances.indexOf(Math.min(...distances));
    return after.rows[k].f_residual - before.rows[k].f_residual;
  });
  const ofCrossings = after.crossovers.map((row, k) => row.f_microlevelled - before.crossovers[k].f_levelled);
  expect(after.crossovers.map((row) => row.f_levelled)).toEqual(before.crossovers.map((row) => row.f_levelled));
  expect(after.summary.crossovers.after.f.rms).toBeCloseTo(rms(after.crossovers.map((row) => row.f_microlevelled)), 6);
  expect(rms(minus(ofCrossings, ofLines))).toBeLessThan(0.1 * rms(ofLines));
});

test("a line's drift reaches its crossovers from averages that lie far from them", async () => {
  const drifting = noisyRows({ lines: 6 }).map((row, k) => ({ ...row, f: row.f + 9 * Math.sin(k / 50) }));
  const { summary, crossovers, rows } = await reduced(drifting, {
    average: { seconds: 20 },
    levelling: { model: "drift" },
    map: { enabled: false },
  });
  // A line's offset holds at the mean time of its averages, and its drift is what the last has more than the middle.
  const addedAt = (name, at) => {
    const times = rows.filter(({ line }) => line === name).map(({ time }) => +time);
    const { offset, drift } = summary.levelling.lines.find(({ line }) => line === name);
    return offset.f + (drift.f * (at - mean(times))) / ((times.at(-1) - times[0]) / 2);
  };
  const expected = crossovers.map(
    (row) => row.f_difference + addedAt(row.line_1, row.time_1) - addedAt(row.line_2, row.time_2),
  );
  expect(greatest(summary.levelling.lines.map(({ drift }) => drift.f))).toBeGreaterThan(3);
  expect(
    greatest(
      minus(
        crossovers.map((row) => row.f_levelled),
        expected,
      ),
    ),
  ).toBeLessThan(0.01);
});

test.each([
  ["levelling.microlevel_limit", { levelling: { microlevel_limit: 2 } }, 8],
  ["levelling.microlevel", { levelling: { microlevel: true } }, 3],
  ["map.height", { map: { height: 500 } }, 8],
])("%s is warned of where it cannot act", async (key, settings, lines) => {
  const { summary } = await reduced(scalarRows({ lines }), settings);
  expect(summary.warnings).toContainEqual(expect.stringContaining(`${key} has no effect, because`));
});

describe("over a dipole", () => {
  const anomalyAt = (point) => {
    const { east, north } = metresOf(point);
    return dipoleField([5e9, -2e9, 2e10], [north - 1500, east - 700, -450]);
  };
  const track = scalarRows({ ...ORIGIN, ties: 0 }).map(({ f: _, ...point }) => point);
  const truth = track.map((point) => residualsOf(point, anomalyAt(point)));
  function gridded(elements, { hasDate = true, error = undefined } = {}) {
    const names = [...elements].map((element) => `${element}_residual`);
    const rows = track.map(({ time, ...point }, k) => ({
      ...point,
      ...(hasDate && { time }),
      ...Object.fromEntries(names.map((name) => [name, truth[k][name[0]]])),
      ...(error && { f_error: error }),
    }));
    const columns = Object.fromEntries([...names, ...(error ? ["f_error"] : [])].map((name) => [name, name]));
    return reduced(rows, { map: byPotential, despike: { enabled: false } }, { columns });
  }

  test.each([
    ["z", true, "xyzf"],
    ["xy", true, "xy"],
    ["xyzf", false, "xyzf"],
  ])("a log of %s, dated: %s, gives grids of %s", async (elements, hasDate, expected) => {
    const { grids, gridAt } = await gridded(elements, { hasDate });
    expect([..."xyzf"].filter((element) => grids[`${element}_residual`]).join("")).toBe(expected);
    for (const element of expected) {
      const wanted = truth.map((row) => row[element]);
      const limit = elements.includes(element) ? 0.02 : 0.15;
      expect(scatter(minus(gridAt(`${element}_residual`), wanted)) / scatter(wanted), element).toBeLessThan(limit);
    }
  });

  test("the error grid on the lines is the lines' own error, and is larger beyond them", async () => {
    const { grids, gridAt } = await gridded("f", { error: 3 });
    expect(rms(gridAt("f_error")) / 3).toBeCloseTo(1, 1.3);
    expect(greatest(grids.f_error.values)).toBeGreaterThan(1.3 * 3);
  });
});
