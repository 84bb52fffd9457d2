import { join } from "node:path";
import fc from "fast-check";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { igrf } from "../../pipeline/index.js";
import { removeFrequencies } from "../../stages/numerics/filter.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, once, rowsOf, succeed, textOf, toCsv } from "../support/files.js";
import { box, metresOf, route, strapdownRows } from "../support/flights.js";
import { geology } from "../support/flown.js";
import { column, greatest, mean, minus, range, rms, scatter } from "../support/numbers.js";
import { between, holds } from "../support/properties.js";
import { START } from "../support/surveys.js";
import { dataOf, dipoles, pointAt, reducedWith, totalRows } from "../support/terrain.js";

describe("wing-tip sensors", () => {
  const ground = dipoles({ east: 2000, north: 3000, count: 15 });
  const places = route({ lines: 10, ties: 2 });
  /** Starboard is east on a northbound line, and south on an eastbound one. */
  const aside = (place, metres) => {
    const [east, north] = { 0: [1, 0], 180: [-1, 0], 90: [0, -1] }[place.course];
    return { ...place, east: place.east + metres * east, north: place.north + metres * north };
  };
  const tip = (place, metres) => igrf(pointAt(aside(place, metres))).f + ground(aside(place, metres));
  const log = totalRows(places, ground, 0.005).map((row, k) => ({
    ...row,
    yaw: places[k].course,
    f_left: tip(places[k], -10) + 17 + (places[k].course === 180 ? 3 : 0),
    f_right: tip(places[k], 10) - 40,
  }));
  const sensors = [
    { name: "left", f: "f_left", offset: { starboard: -10 } },
    { name: "right", columns: { f: "f_right" }, offset: { starboard: 10 } },
  ];
  const settingsFor = (rows, more = {}) => ({
    flights: { data: dataOf(rows), sensors },
    output: { samples: true },
    ...more,
  });
  const out = folderWith();
  const plain = once(() => reducedWith(settingsFor(log), out));
  const errorsOf = (rows) => rows.map((row) => row.f_residual - ground(metresOf(row)));

  test("each has rows at its own place, at the main sensor's level, and the survey keeps its geometry", async () => {
    const { rows, summary, codes } = await plain();
    expect([...new Set(rows.map(({ sensor }) => sensor ?? ""))]).toEqual(["", "left", "right"]);
    expect([rows.length, metresOf(rows[log.length]).east, codes]).toEqual([3 * log.length, expect.closeTo(-10, 1), []]);
    expect(rms(errorsOf(rows))).toBeLessThan(0.15);
    expect(summary.levelling.sensors[1]).toMatchObject({ sensor: "right", constant: { f: expect.closeTo(-40, 0.5) } });
    expect([summary.map.lineSpacing, summary.crossovers.count]).toEqual([expect.closeTo(200, -0.5), 20]);
  });

  test("the pair gives the gradient across the line, in the averages and the samples", async () => {
    const truth = places.map((place) => (ground(aside(place, 10)) - ground(aside(place, -10))) / 20);
    const inAverages = (await plain()).rows.filter(({ sensor }) => sensor === "right");
    for (const rows of [inAverages, rowsOf(out, "samples/F1-right.csv")])
      expect(
        rms(
          minus(
            rows.map((row) => row.f_gradient),
            truth,
          ),
        ) / rms(truth),
      ).toBeCloseTo(0, 0.7);
  });

  test("all follow the levelling of their line, also when only some samples are held", async () => {
    const shiftOf = ({ line }) => (line[0] === "L" ? 8 * Math.sin(3 * line.slice(1) ** 2) : 0);
    const shifted = log.map((row) => ({
      ...row,
      ...Object.fromEntries(["f", "f_left", "f_right"].map((name) => [name, row[name] + shiftOf(row)])),
    }));
    const { rows, summary } = await reducedWith(
      settingsFor(shifted, { levelling: { model: "offset" }, average: { seconds: 0, most_held: 1100 } }),
    );
    expect([summary.counts.held > 0, scatter(errorsOf(rows)) < 0.5, Number.isFinite(rows.at(-1).f_gradient)]).toEqual([
      true,
      true,
      true,
    ]);
  });

  test("their averages can be reduced again, and stay apart", async () => {
    const { rows } = await plain();
    const again = await reducedWith({ flights: { files: [join(out, "averages.csv")] } });
    expect([again.rows.map(({ sensor }) => sensor), again.codes]).toEqual([rows.map(({ sensor }) => sensor), []]);
  });

  test("init drafts them, and a draft with no offsets is told so", () => {
    const cwd = folderWith({ "log.csv": toCsv(log) });
    succeed(["init", "log.csv"], { cwd });
    expect(parse(textOf(cwd, "survey.toml")).flights.sensors).toEqual([
      { name: "left", f: "f_left" },
      { name: "right", f: "f_right" },
    ]);
    expect(succeed(["check", "survey.toml"], { cwd })).toContain("The sensor left is at the main sensor's place");
  });

  test.each([
    [[{ name: "a", bx: "x" }], {}, /sensors\[1\] needs its columns/],
    [[{ name: "a", f: "F" }], {}, /sensors\[1\].f is another sensor's column/],
    [[sensors[0], { ...sensors[1], name: "left" }], {}, /two sensors of flights are called "left"/],
    [[{ name: "a", f: "f_lef" }], {}, /f_lef/],
    [sensors, { file: "saved.json" }, /needs a calibration of its own/],
    [[], { from_lines: true, flights: ["F1"] }, /from_lines is for a sensor with no other calibration/],
  ])("%j with the calibration %j is refused", async (given, calibration, message) => {
    await expect(reducedWith({ flights: { data: dataOf(log), sensors: given }, calibration })).rejects.toThrow(message);
  });
});

test("a second fluxgate has a calibration of its own", async () => {
  const places = [
    ...box().map((place) => ({ ...place, flight: "box" })),
    ...route({ lines: 6 }).map((place) => ({ ...place, flight: "F1" })),
  ];
  const added = (place) => (place.flight === "box" ? [0, 0, 0] : geology(place));
  const logged = (read) => strapdownRows(places, added, { read });
  const [main, second] = [logged((field) => field), logged(([x, y, z]) => [1.01 * y + 300, -x - 150, z + 0.02 * x])];
  const log = main.map(({ f: _, ...row }, k) => ({
    flight: places[k].flight,
    ...row,
    cx: second[k].bx,
    cy: second[k].by,
    cz: second[k].bz,
  }));
  const sensors = [{ name: "tail", bx: "cx", by: "cy", bz: "cz" }];
  const { rows } = await reducedWith({ flights: { data: dataOf(log), sensors }, calibration: { flights: ["box"] } });
  const own = rows.filter(({ sensor }) => sensor === "tail");
  for (const [axis, name] of ["x_residual", "y_residual", "z_residual"].entries())
    expect(rms(own.map((row) => row[name] - geology(metresOf(row))[axis]))).toBeLessThan(0.5);
});

describe("flights.filter", () => {
  const RATE = 200;
  const profile = ({ north }) => 30 * Math.sin(north / 9) + 0.5 * north;
  const places = range(20 * RATE).map((k) => ({ line: "L1", east: 0, north: (8 * k) / RATE, time: START + k / RATE }));
  const hum = ({ time }) =>
    40 * Math.sin(2 * Math.PI * 50.3 * (time - START)) + 5 * Math.cos(2 * Math.PI * 23.3 * (time - START));
  // A gap of one second, after which the field is 500 nT higher.
  const kept = places.filter((_, k) => k < 2000 || k >= 2200);
  const truthAt = (place) => profile(place) + (place.north > 85 ? 500 : 0);
  const data = dataOf(totalRows(kept, (place) => truthAt(place) + hum(place), 0.3));
  const filtered = (filter, more = {}, out = undefined) => reducedWith({ flights: { data, filter }, ...more }, out);

  test.each([
    [{ low_pass: 4 }, 0.15, 2.5],
    [{ notch: [50, 23.3] }, 0.35, 6],
  ])("%j leaves the geology where it is, and reaches across no gap", async (filter, usual, worst) => {
    const { rows, samples } = await filtered(filter, { output: { samples: true } });
    const errors = minus(
      rows.map((row) => row.f_residual),
      kept.map(truthAt),
    );
    expect([rms(errors), greatest(errors)]).toEqual([
      expect.toSatisfy((size) => size < usual),
      expect.toSatisfy((size) => size < worst),
    ]);
    const channel = samples.F1.objects().map((row) => row.f_filter);
    expect(rms(minus(channel, kept.map(hum)))).toBeLessThan(0.35);
  });

  test("a low-pass does not make the stated errors smaller than they are", async () => {
    const { rows } = await filtered({ low_pass: 10, notch: [50, 23.3] });
    const actual = rms(
      minus(
        rows.map((row) => row.f_residual),
        kept.map(truthAt),
      ),
    );
    expect(mean(rows.map((row) => row.f_error)) / actual).toBeCloseTo(1, 0.2);
  });

  test("a peak that folds into the averages is a finding, whose advice ends it; and the report has the spectra", async () => {
    const average = { seconds: 0.2 };
    const { message, paste } = (await filtered(undefined, { average })).finding("aliased-peak");
    expect(message).toMatch(/peak of 28\.\d nT rms at 50.3 Hz/);
    const out = folderWith();
    expect((await filtered(parse(paste).flights.filter, { average }, out)).codes).not.toContain("aliased-peak");
    expect(textOf(out, "report.html")).toMatch(/F, logged at 200 Hz.*before the filter/s);
  });

  test.each([{ low_pass: 150 }, { notch: 200 }])("%j cannot act at that rate, and is warned of", async (filter) => {
    expect((await filtered(filter)).summary.warnings).toContainEqual(
      expect.stringMatching(/^flights.filter.* has no effect/),
    );
  });

  test("any wave that is notched goes, to the very ends, and a slope stays", () => {
    holds(
      fc.property(between(0.03, 0.5), between(0, 6), between(-3, 3), (frequency, phase, slope) => {
        const values = column(600, (k) => 5e4 + slope * k + 100 * Math.cos(2 * Math.PI * frequency * k + phase));
        return (
          greatest(removeFrequencies(values, { notches: [frequency] }).map((value, k) => value - 5e4 - slope * k)) < 3
        );
      }),
      50,
    );
  });

  test("noise alone has no peak", async () => {
    const random = seededRandom(4);
    const quiet = dataOf(totalRows(places, (place) => profile(place) + random.normal(3)));
    const { summary, codes } = await reducedWith({ flights: { data: quiet }, average: { seconds: 0.2 } });
    expect([summary.verdict.checked.includes("aliasing"), codes.includes("aliased-peak")]).toEqual([true, false]);
  });
});
