import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, jsonOf, once, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { mainField, metresOf } from "../support/flights.js";
import { turned } from "../support/ground.js";
import { mean, minus, range, rms, scatter } from "../support/numbers.js";
import { START } from "../support/surveys.js";
import { dataOf, dipoles, pointAt, reducedWith, totalRows } from "../support/terrain.js";

describe("calibration.from_lines", () => {
  const ground = dipoles({ east: 200, north: 300, depth: 35, count: 20, size: 30 });
  /** Ten lines 20 m apart at 6 m/s and 10 Hz, joined by half circles, with a sensor that swings. */
  const places = range(10)
    .flatMap((line) => {
      const sense = line % 2 ? -1 : 1;
      const straight = range(500).map((k) => ({
        east: 20 * line,
        north: 150 + sense * (0.6 * k - 150),
        course: 90 - 90 * sense,
      }));
      const turn = range(52).map((k) => {
        const angle = (Math.PI * k) / 52;
        return {
          east: 20 * line + 10 - 10 * Math.cos(angle),
          north: 150 + sense * (150 + 10 * Math.sin(angle)),
          course: 90 - 90 * sense + sense * 57.3 * angle,
        };
      });
      return [...straight, ...turn];
    })
    .map((place, k) => ({ ...place, time: START + k / 10 }));
  const anglesOf = ({ course, time }) => {
    const seconds = time - START;
    return [course + 15 * Math.sin(seconds * 0.9), 7 * Math.sin(seconds * 1.9), 9 * Math.sin(seconds * 1.7 + 1)];
  };
  const inSensor = (place) => {
    const main = mainField(pointAt(place));
    const field = main.map((part) => part * (1 + ground(place) / Math.hypot(...main)));
    const [yaw, pitch, roll] = anglesOf(place);
    return turned(turned(turned(field, [0, 0, 1], -yaw), [0, 1, 0], -pitch), [1, 0, 0], -roll);
  };
  const random = seededRandom(2);
  /** A fluxgate with offsets, gains and axes that are not square. */
  const read = ([x, y, z], size) =>
    [
      x + size * (0.002 * x + 0.001 * y + 90),
      y + size * (-0.003 * y + 0.002 * z - 140),
      z + size * (0.001 * z + 60),
    ].map((value) => value + random.normal(0.2));
  const fluxgates = places.map((place) => {
    const [[bx, by, bz], [cx, cy, cz]] = [1, -0.7].map((size) => read(inSensor(place), size));
    return { ...pointAt(place), bx, by, bz, b2x: cx, b2y: cy, b2z: cz };
  });
  const errorsOf = (rows) => rows.map((row) => row.f_residual - ground(metresOf(row)));
  const common = { average: { seconds: 0.5 }, calibration: { from_lines: true } };

  test("calibrates the length of each of two fluxgates, and states about the error that is left", async () => {
    const sensors = [{ name: "2", bx: "b2x", by: "b2y", bz: "b2z" }];
    const raw = await reducedWith({ flights: { data: dataOf(fluxgates) }, average: common.average });
    expect([scatter(errorsOf(raw.rows)) > 30, raw.finding("stripes").paste]).toEqual([
      true,
      "[calibration]\nfrom_lines = true",
    ]);
    const { rows, summary, codes } = await reducedWith({ flights: { data: dataOf(fluxgates), sensors }, ...common });
    expect(summary.calibrations.map(({ model }) => model)).toEqual(["from-lines", "from-lines"]);
    expect(codes).not.toContain("stripes");
    expect(scatter(errorsOf(rows))).toBeLessThan(0.5);
    expect(Math.abs(Math.log(summary.errors.usual.f / scatter(errorsOf(rows))))).toBeLessThan(Math.log(4));
  });

  test("calibrates the length of a fluxgate that has an attitude too", async () => {
    const log = fluxgates.map(({ b2x: _x, b2y: _y, b2z: _z, ...row }, k) => {
      const [yaw, pitch, roll] = anglesOf(places[k]);
      return { ...row, yaw, pitch, roll };
    });
    const { rows } = await reducedWith({ flights: { data: dataOf(log) }, ...common });
    expect([rows[0].f_source, scatter(errorsOf(rows)) < 0.5]).toEqual(["fluxgate", true]);
  });

  test("is saved, and the saved calibration gives the same", () => {
    const survey = (calibration) =>
      `flights.files = ["log.csv"]\naverage.seconds = 0.5\nmap.enabled = false\ncalibration.${calibration}`;
    const cwd = folderWith({
      "log.csv": toCsv(fluxgates),
      "a.toml": survey("from_lines = true"),
      "b.toml": survey('file = "calibration.json"'),
    });
    succeed(["calibrate", "a.toml"], { cwd });
    succeed(["reduce", "b.toml", "--out", "b"], { cwd });
    expect([jsonOf(cwd, "calibration.json").format, scatter(errorsOf(rowsOf(cwd, "b/averages.csv"))) < 0.5]).toEqual([
      1,
      true,
    ]);
  });

  const scalarLog = (errorOf) =>
    dataOf(totalRows(places, (place) => ground(place) + errorOf(place)).map(({ line: _, ...row }) => row));

  test("with no compass, goes by the course", async () => {
    const data = scalarLog(({ course }) => 6 * Math.cos(course / 57.3 - 0.4));
    const { rows } = await reducedWith({ flights: { data }, ...common });
    expect(scatter(errorsOf(rows.filter(({ line }) => line)))).toBeLessThan(0.2);
  });

  test("fits nothing to a sensor that has no heading error, and says so", async () => {
    const { summary } = await reducedWith({ flights: { data: scalarLog(() => 0) }, ...common });
    expect([summary.calibration.model, summary.warnings]).toEqual([
      "none",
      [expect.stringMatching(/from_lines has no effect, because the lines show no/)],
    ]);
  });
});

describe("a low survey that overlaps a high one with another level", () => {
  const ground = dipoles({ east: 6000, north: 4000, depth: 200, count: 60 });
  /** Lines that run north, and two tie lines. */
  function flown({ west, lines, spacing, altitude, start, ties }) {
    const along = (name, count, placeAt) => range(count).map((k) => ({ line: name, altitude, ...placeAt(k) }));
    return [
      ...range(lines).flatMap((line) => along(`L${line}`, 81, (k) => ({ east: west + spacing * line, north: 50 * k }))),
      ...ties.flatMap((north, tie) =>
        along(`T${tie}`, ((lines - 1) * spacing) / 50 + 2, (k) => ({ east: west - 20 + 50 * k, north })),
      ),
    ].map((place, k) => ({ ...place, time: start + k }));
  }
  const settingsWith = (ties, more) => ({
    flights: [
      {
        name: "new",
        data: dataOf(totalRows(flown({ west: 0, lines: 30, spacing: 100, altitude: 300, start: START, ties }), ground)),
      },
      {
        name: "old",
        data: dataOf(
          totalRows(
            flown({
              west: 1830,
              lines: 11,
              spacing: 400,
              altitude: 550,
              start: START - 9e8,
              ties: ties.map((north) => north + 500),
            }),
            (place) => ground(place) + 70,
          ),
        ),
      },
    ],
    ...more,
  });
  const out = folderWith();
  const merged = once(() =>
    reducedWith(
      settingsWith([1010, 2710], { levelling: { model: "offset" }, map: { method: "potential", cell: 50 } }),
      out,
    ),
  );

  test("gives one map at the upper height, with no step and no blank", async () => {
    const { gridAt, summary, codes } = await merged();
    const places = range(56).flatMap((i) =>
      range(9).map((j) => ({ east: 50 + 100 * i, north: 400 * (j + 1), altitude: 550 })),
    );
    const errors = minus(places.map(gridAt), places.map(ground));
    expect([errors.every(Number.isFinite), summary.map.grid.height, codes]).toEqual([true, 550, []]);
    // At its own edge, the low survey cannot be continued up.
    expect([rms(errors) < 2, mean(errors.slice(90, 180)) - mean(errors.slice(-150))]).toEqual([
      true,
      expect.closeTo(0, -0.3),
    ]);
  });

  test("has its crossovers between the sets told apart, at one height, and a caption that is true of both", async () => {
    const { crossovers, map } = (await merged()).summary;
    const [{ sets, rise, before, after }] = crossovers.betweenSets;
    expect([sets, rise, before.f.step]).toEqual([["new", "old"], 250, expect.closeTo(-70, -0.3)]);
    const asFlown = rowsOf(out, "crossovers.csv").filter((row) => row.flight_1 !== row.flight_2);
    expect(after.f.rms).toBeLessThan(0.2 * scatter(asFlown.map((row) => row.f_difference)));
    expect(map.sets.map(({ blankBeyond }) => blankBeyond)).toEqual([expect.closeTo(150, -1), expect.closeTo(600, -1)]);
    expect(readdirSync(join(out, "maps"))).toContain("f_residual.svg");
    expect(textOf(out, "maps/f_residual.svg")).toMatch(
      /2024-06-20 and 1995-12-13.*lines 100 m and 400 m apart.*altitude 300 m and 550 m/s,
    );
  });

  test("unlevelled, has its step and its heights told, though no lines cross", async () => {
    const { finding } = await reducedWith(settingsWith([], { map: { cell: 100 } }));
    expect([finding("sets-disagree").size, finding("mixed-heights").size]).toEqual([expect.closeTo(70, -0.3), 250]);
  });

  test("moves the other set when one is held", async () => {
    const { summary } = await reducedWith(settingsWith([], { levelling: { model: "offset", hold: "old" } }));
    expect(summary.levelling.sets).toMatchObject([
      { set: "new", against: "old", subtracted: { f: expect.closeTo(-70, -0.3) } },
    ]);
  });
});
