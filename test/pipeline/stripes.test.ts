import { join } from "node:path";
import fc from "fast-check";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { levelLines } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { audit } from "../support/channels.js";
import { folderWith, rowsOf, textOf } from "../support/files.js";
import { positionOf, route } from "../support/flights.js";
import { cellsOf } from "../support/grids.js";
import { greatest, mean, minus, range, rms, scatter } from "../support/numbers.js";
import { holds } from "../support/properties.js";
import { corrugationOf, dataOf, dipoles, reducedWith, totalRows } from "../support/terrain.js";

const LINES = 21;
const ground = dipoles({ depth: 400 });
const numberOf = ({ line }) => Number(line.slice(1));
const isLine = ({ line }) => line[0] === "L";

function offsetsOf(seed, size) {
  const random = seededRandom(seed);
  return range(LINES).map(() => random.normal(size));
}

/** Reduces lines 200 m apart, in three flights, over the ground and any further `geology`, with `errorOf` added. */
async function flown({ errorOf = (_) => 0, geology = (_) => 0, ties = 0, out = undefined, ...settings } = {}) {
  const places = route({ lines: LINES, ties, length: 120 }).map((place) => ({
    ...place,
    flight: isLine(place) ? `F${Math.floor(numberOf(place) / 7)}` : "ties",
  }));
  const truthAt = (place) => ground(place) + geology(place);
  const data = dataOf(totalRows(places, (place) => truthAt(place) + errorOf(place)));
  const result = await reducedWith(
    { flights: { data }, screen: { steps: false }, despike: { enabled: false }, ...settings },
    out,
  );
  const errors = minus(
    result.rows.map((row) => row.f_residual),
    places.map(truthAt),
  );
  const ofLine = (name) => mean(errors.filter((_, k) => places[k].line === name));
  return { ...result, errors, ofLine, ofLines: range(LINES).map((k) => ofLine(`L${k}`)) };
}

const perLine = (offsets) => (place) => (isLine(place) ? offsets[numberOf(place)] : 0);
const offsets = offsetsOf(1, 5);
const OFFSET = { levelling: { model: "offset" } };

describe("with no tie lines", () => {
  test("the corrugation is measured, and enters the stated errors", async () => {
    const { summary } = await flown({ errorOf: perLine(offsets) });
    const { before, after } = summary.levelling.corrugation;
    expect([before.f / corrugationOf(offsets), after.f / corrugationOf(offsets)]).toEqual([
      expect.closeTo(1, 0.7),
      expect.closeTo(1, 0.7),
    ]);
    expect([summary.errors.basis, summary.errors.usual.f / scatter(offsets)]).toEqual([
      "neighbours",
      expect.closeTo(1, 0.3),
    ]);
  });

  test.each([
    ["heading", ({ course }) => (course === 0 ? 4 : -4), "from_lines"],
    ["flight", ({ flight }) => ({ F0: 0, F1: 25, F2: 5 })[flight], "offset"],
    ["line", perLine(offsets), "offset"],
    ["line", (place) => (perLine(offsets)(place) * (place.north - 3000)) / 1500, "drift"],
  ])("stripes that go with the %s are told so, and levelling ends them", async (cause, errorOf, advice) => {
    const given = await flown({ errorOf });
    expect(given.finding("stripes")).toMatchObject({
      message: expect.stringContaining(`go with the ${cause}`),
      paste: expect.stringContaining(advice),
    });
    const levelled = await flown({
      errorOf,
      ...(cause === "heading" ? OFFSET : parse(given.finding("stripes").paste)),
    });
    const [before, after] = [given, levelled].map(({ errors }) =>
      corrugationOf(range(LINES).map((k) => errors[120 * k + (k % 2 ? 99 : 20)])),
    );
    expect([after / before < (cause === "line" ? 0.35 : 0.05), levelled.codes]).toEqual([true, []]);
    // A level that many lines share is found whole, and not its short waves alone.
    if (cause !== "line") expect(scatter(levelled.errors)).toBeLessThan(0.1 * scatter(given.errors));
  });

  test("level lines are left alone, even over a ridge that runs along them", async () => {
    const { errors, summary, codes } = await flown({ geology: ({ east }) => 40 * Math.sin(east / 400), ...OFFSET });
    expect([greatest(errors) < 0.15, summary.levelling.corrugation.after.f < 0.05, codes]).toEqual([true, true, []]);
  });

  test("a few short lines over rough ground are seldom moved for it", () => {
    const moved = range(40).filter((seed) => {
      const rough = dipoles({ seed, east: 1800, north: 2400, depth: 150, count: 22 });
      const rows = route({ lines: 9, ties: 0, length: 48 }).map((place) => ({
        line: place.line,
        ...positionOf(place.east, place.north),
        value: rough(place),
      }));
      return greatest(levelLines(dataOf(rows), { model: "drift" }).correction) > 0.01;
    });
    expect(moved.length).toBeLessThanOrEqual(1);
  });

  test("the library's levelling lessens the corrugation, in whatever direction the lines run", () => {
    holds(
      fc.property(fc.integer({ min: 1, max: 999 }), fc.integer({ min: 0, max: 179 }), (seed, degrees) => {
        const [own, cos, sin] = [offsetsOf(seed, 8), Math.cos(degrees / 57.3), Math.sin(degrees / 57.3)];
        const rows = route({ lines: LINES, ties: 0, length: 120 }).map((place) => ({
          line: place.line,
          ...positionOf(cos * place.east + sin * place.north, cos * place.north - sin * place.east),
          value: ground(place) + own[numberOf(place)],
        }));
        const left = levelLines(dataOf(rows)).lines.map(({ offset }, k) => own[k] + offset);
        return corrugationOf(left) < 0.5 * corrugationOf(own);
      }),
      8,
    );
  });
});

describe("with tie lines", () => {
  const tiesOff = (place) => (isLine(place) ? 0 : 24 + 6 * Math.sin(place.east / 130 + numberOf(place)));

  test("tie lines that are off are moved, and level lines are not", async () => {
    const { ofLines, ofLine, summary } = await flown({ errorOf: tiesOff, ties: 4, ...OFFSET });
    expect([greatest(ofLines) < 0.05, Math.abs(ofLine("T1")) < 1.5]).toEqual([true, true]);
    expect(summary.levelling.deviations.f).toMatchObject({ offset: 0, tieOffset: expect.closeTo(24, -1) });
  });

  // Two spacings wide at half its height, and at its foot.
  const dykes = [
    ({ east }) => 100 / (1 + ((east - 2000) / 200) ** 2),
    ({ east }) => (Math.abs(east - 2000) < 200 ? 100 * Math.cos((Math.PI * (east - 2000)) / 400) ** 2 : 0),
  ];
  test.each(
    [0, 1].flatMap((dyke) => [
      [dyke, 0, 2, "offset"],
      [dyke, 5, 2, "offset"],
      [dyke, 5, 4, "drift"],
    ]),
  )(
    "dyke %d along the lines keeps its peak, with offsets of %d nT and %d tie lines, under %s",
    async (dyke, size, ties, model) => {
      const { ofLines } = await flown({
        geology: dykes[dyke],
        errorOf: perLine(offsetsOf(2, size)),
        ties,
        levelling: { model },
      });
      expect(Math.abs(ofLines[10] - mean(ofLines))).toBeLessThan(5);
    },
  );

  test("a narrow dyke keeps its peak among many lines that all have offsets", () => {
    const [random, wide] = [seededRandom(1), dipoles({ east: 16_000, depth: 400, count: 120 })];
    const own = range(81).map(() => random.normal(5));
    const rows = route({ lines: 81, ties: 3, length: 120 }).map((place) => ({
      line: place.line,
      ...positionOf(place.east, place.north),
      value: wide(place) + 100 / (1 + ((place.east - 2000) / 100) ** 2) + perLine(own)(place) + random.normal(0.3),
    }));
    const left = levelLines(dataOf(rows))
      .lines.slice(0, 81)
      .map(({ offset }, k) => own[k] + offset);
    expect(Math.abs(left[10] - mean(left))).toBeLessThan(5);
  });

  test("tie lines that disagree do not print through the grid, unless they are asked for", async () => {
    const missOf = async (errorOf, map = {}) => {
      const { gridAt, summary } = await flown({ errorOf, ties: 2, map: { cell: 50, ...map } });
      const places = range(18).map((k) => ({ east: 300 + 200 * k, north: 720 }));
      return [rms(minus(places.map(gridAt), places.map(ground))), summary.map.ties];
    };
    expect(await missOf(tiesOff)).toEqual([expect.closeTo(0, -0.3), ["T0", "T1"]]);
    expect(await missOf(tiesOff, { ties: true })).toEqual([expect.closeTo(24, -1), undefined]);
    expect((await missOf(() => 0))[1]).toBeUndefined();
  });

  test.each([
    ["lines", "L3", "T0", offsets[3]],
    ["ties", "T0", "L3", 24],
    [["L3"], "L3", "L8", offsets[3]],
  ])("levelling.hold = %j keeps %s in place, and moves %s", async (hold, held, moved, level) => {
    const errorOf = (place) => (isLine(place) ? perLine(offsets)(place) : 24);
    const { ofLine } = await flown({ errorOf, ties: 3, levelling: { model: "offset", hold } });
    expect(ofLine(held)).toBeCloseTo(level, 1.5);
    expect(ofLine(moved)).toBeCloseTo(hold === "lines" ? mean(offsets) : level, hold === "lines" ? -0.8 : 0);
  });

  test("a name in levelling.hold that is nothing's is refused", async () => {
    await expect(flown({ levelling: { model: "offset", hold: ["L33"] } })).rejects.toThrow(
      /levelling.hold names "L33", which is no line/,
    );
  });
});

test("microlevelling has its own channel and grid, and still counts in the levelling", async () => {
  const out = folderWith();
  const errorOf = (place) => 4 * Math.cos(Math.PI * numberOf(place)) * Math.sin(place.north / 900);
  const { summary } = await flown({
    errorOf,
    out,
    levelling: { microlevel: true },
    map: { cell: 100 },
    output: { samples: true },
  });
  const samples = rowsOf(out, "samples/F1.csv");
  const removed = samples.map((row) => row.f_microlevelling);
  expect(rms(minus(removed, route({ lines: 14, ties: 0, length: 120 }).slice(840).map(errorOf)))).toBeLessThan(
    0.7 * rms(removed),
  );
  expect([samples.map((row) => row.f_levelling), audit(out).sum < 0.003]).toEqual([removed, true]);
  expect(
    rms((await cellsOf(join(out, "grids/f_microlevelling.tif"))).map(({ value }) => value)) /
      summary.levelling.microlevelling.f,
  ).toBeCloseTo(0.75, 0.3);
  const { before, steps } = summary.levelling.corrugation;
  expect(steps).toMatchObject([{ stage: "microlevel" }]);
  expect(steps[0].after.f).toBeLessThan(0.5 * before.f);
  expect(textOf(out, "report.html")).toContain("Removed by microlevelling");
});
