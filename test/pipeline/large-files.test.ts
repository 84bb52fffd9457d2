import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterEach, expect, test } from "vitest";
import { newReadLog, readBytes } from "../../data/files.js";
import { readFlights } from "../../data/formats/flight-log.js";
import { STREAMING } from "../../data/limits.js";
import { plainSource } from "../../data/source.js";
import { convertCommand } from "../../pipeline/cli/commands/convert.js";
import { reduce } from "../../pipeline/index.js";
import { splitLargeFile } from "../../pipeline/run/large-files.js";
import { Pool } from "../../pipeline/run/pool.js";
import { fileWith, folderWith, jsonOf, once, rowsOf, textOf, toCsv } from "../support/files.js";
import { greatest, iso, range, seconds } from "../support/numbers.js";
import { holds } from "../support/properties.js";
import { reduceIn, START, scalarRows } from "../support/surveys.js";

/** Files count as large here from a few kilobytes, so that each has many blocks and parts. */
const USUAL = { ...STREAMING };
const streamed = (changes = {}) =>
  Object.assign(STREAMING, { byFlights: 1000, byLines: 1000, block: 20_000, part: 10_000, ...changes });
const whole = () => Object.assign(STREAMING, USUAL);
afterEach(whole);

/** Four flights of 12 lines each, and the ties. */
const rows = once(() =>
  scalarRows({ lines: 48 }).map((row, k) => {
    const flight = Math.floor(k / 720);
    const [latitude, longitude] = [row.latitude, row.longitude].map((value) => +value.toFixed(8));
    return { flight: `F${flight}`, ...row, latitude, longitude, time: iso(START + k + 600 * flight), note: k % 7 };
  }),
);
const SETTINGS =
  'average.seconds = 5\nmap.enabled = false\nlevelling.model = "offset"\noutput.samples = true\nflights.keep = ["note"]\n';
const surveyOf = (pattern, files) =>
  folderWith({ "survey.toml": `${SETTINGS}flights.files = ["${pattern}"]`, ...files });
const resultsOf = async (folder) => {
  const { out } = await reduceIn(folder);
  return ["averages.csv", "crossovers.csv", ...readdirSync(join(out, "samples")).map((name) => `samples/${name}`)].map(
    (name) => [name, textOf(out, name)],
  );
};
const fromManyFiles = once(() => {
  whole();
  const files = range(5).map((k) => [`F${k}.csv`, toCsv(rows().filter(({ flight }) => flight === `F${k}`))]);
  return resultsOf(surveyOf("F*.csv", Object.fromEntries(files)));
});

async function partsIn(file, source = plainSource("flights", [file])) {
  const scratch = { path: () => folderWith(), existing: undefined };
  return (await splitLargeFile(file, source, "0", { pool: new Pool(1), scratch })).parts;
}

test.each(["all.csv", "all.csv.gz", "all.xyz", "all.dat", "all.parquet"])(
  "%s gives what a file for each flight gives",
  async (name) => {
    const expected = await fromManyFiles();
    const folder = surveyOf(name, { "all.csv": toCsv(rows()), "all.csv.gz": gzipSync(toCsv(rows())) });
    if (!name.includes("csv")) await convertCommand(join(folder, "all.csv"), join(folder, name), {});
    streamed();
    expect((await partsIn(join(folder, name))).map(({ keys }) => keys.join())).toEqual(["F0", "F1", "F2", "F3", "F4"]);
    expect(await resultsOf(folder)).toEqual(expected);
    expect(jsonOf(folder, "results/summary.json").inputs.find(({ file }) => file === name).bytes).toBe(
      readFileSync(join(folder, name)).length,
    );
  },
);

test("so do interleaved flights, and flights that only markers name", async () => {
  const expected = await fromManyFiles();
  const byTurns = range(720).flatMap((k) => range(5).flatMap((flight) => rows()[720 * flight + k] ?? []));
  const marked = rows().map(({ flight, line, ...cells }, k) => {
    const before = rows()[k - 1];
    return `${flight === before?.flight ? "" : `//Flight ${flight}\r\n`}${line === before?.line ? "" : `Line ${line}\r\n`}${Object.values(cells).join(" ")}\r\n`;
  });
  streamed();
  expect(await resultsOf(surveyOf("all.csv", { "all.csv": toCsv(byTurns) }))).toEqual(expected);
  const folder = surveyOf("all.xyz", { "all.xyz": `/ latitude longitude altitude time f note\r\n${marked.join("")}` });
  expect(await partsIn(join(folder, "all.xyz"))).toHaveLength(5);
  expect(await resultsOf(folder)).toEqual(expected);
});

test("with no flights, lines are read some at a time, and are still one flight", async () => {
  const folder = folderWith({
    "survey.toml":
      'average.seconds = 0\nmap.enabled = false\nflights.files = ["all.csv"]\nedits = [{ flight = "all", line = "L40", exclude = true }]',
    "all.csv": toCsv(rows().map(({ flight, ...row }) => row)),
  });
  const essence = async (near) => {
    const { summary, rows: averages } = await reduceIn(folder);
    return [
      summary.flights,
      summary.crossovers.count,
      averages.map(({ flight, line, time, f_residual }) => [flight, line, time, near(f_residual)]),
    ];
  };
  // The reference field's knots fall elsewhere.
  const expected = await essence((value) => expect.closeTo(value, 2));
  streamed({ part: 40_000 });
  expect((await partsIn(join(folder, "all.csv"))).length).toBeGreaterThan(4);
  expect(await essence(Number)).toEqual(expected);
});

test("a survey that holds only some of its samples still delivers all, levelled as if it held them", async () => {
  const uneven = rows().map((row) => ({
    ...row,
    f: row.f + (row.line[0] === "L" ? 9 * Math.sin(7 * row.line.slice(1)) : 0),
  }));
  const files = Object.fromEntries(
    range(5).map((k) => [`F${k}.csv`, toCsv(uneven.filter(({ flight }) => flight === `F${k}`))]),
  );
  const run = async (most) => {
    const settings = SETTINGS.replace("seconds = 5", `seconds = 0\naverage.most_held = ${most}`);
    const folder = folderWith({ "survey.toml": `${settings}flights.files = ["F*.csv"]`, ...files });
    const { summary, averages } = await reduce(join(folder, "survey.toml"), { out: join(folder, "out"), threads: 1 });
    return {
      summary,
      returned: averages.numRows(),
      written: rowsOf(folder, "out/averages.csv"),
      samples: rowsOf(folder, "out/samples/F2.csv"),
    };
  };
  const [all, some] = [await run(1e6), await run(700)];
  expect([all.summary.counts.held, Math.round(uneven.length / some.summary.counts.held), some.returned]).toEqual([
    undefined,
    5,
    uneven.length,
  ]);
  expect(greatest(all.samples.map(({ f_levelling }) => f_levelling))).toBeGreaterThan(5);
  // The rows that are held lie farther apart than the lines, so the neighbours are compared less closely.
  const near = (row) =>
    Object.fromEntries(
      Object.entries(row).map(([key, value]) => [
        key,
        /^f/.test(key) && Number.isFinite(value) ? expect.closeTo(value, key === "f_error" ? 0.5 : 1) : value,
      ]),
    );
  expect(some.written).toEqual(all.written.map(near));
  expect(some.samples).toEqual(all.samples.map(near));
  expect({ ...some.summary.counts, held: undefined }).toEqual(all.summary.counts);
  expect(some.summary.residuals.f.deviation).toBeCloseTo(all.summary.residuals.f.deviation, 2);
});

test("a fault is named by its line in the whole file, and a run with no folder streams too", async () => {
  const spoilt = (change) => toCsv(rows().map((row, k) => (k === 2500 ? { ...row, ...change } : row)));
  streamed();
  for (const change of [{ f: "5e4x" }, { latitude: "4x5" }])
    await expect(reduceIn(surveyOf("all.csv", { "all.csv": spoilt(change) }))).rejects.toThrow(/all.csv, line 2502: "/);
  const text = toCsv(rows()).replace("\nF3,", "\nRefuelled at noon\nF3,").slice(0, -20);
  const { summary } = await reduce(join(surveyOf("all.csv.gz", { "all.csv.gz": gzipSync(text) }), "survey.toml"), {
    threads: 1,
  });
  expect(summary.warnings.map((warning) => /line \d+: \w+ \w+/.exec(warning)?.[0]).filter(Boolean)).toEqual([
    "line 2162: skipped 1",
    `line ${rows().length + 2}: the last`,
  ]);
});

test("parts hold the rows and times of the whole, whatever the clock, the order and the line ends", async () => {
  const cases = fc.record({
    stays: fc.array(fc.tuple(fc.nat(3), fc.constantFrom(1, 3, 400, 1500)), { minLength: 2, maxLength: 8 }),
    step: fc.constantFrom(1, 30, 600),
    isDated: fc.boolean(),
    end: fc.constantFrom("\n", "\r\n", "\r\r\n"),
    block: fc.integer({ min: 3000, max: 60_000 }),
  });
  await holds(
    fc.asyncProperty(cases, async ({ stays, step, isDated, end, block }) => {
      const flights = [
        ...range(2000).map(() => 4),
        ...stays.flatMap(([flight, count]) => range(count).map(() => flight)),
        5,
      ];
      const start = seconds("2024-06-01T20:00:00Z");
      // Only the last date shows that the day comes first.
      const timeOf = (k) => start + step * k + (isDated && k === flights.length - 1 ? 18 * 86_400 : 0);
      const dateOf = (k) => `${iso(timeOf(k)).slice(0, 10).split("-").reverse().join("/")},`;
      const lines = flights.map(
        (flight, k) =>
          `${k % 997 === 5 ? `# note${end}` : ""}F${flight},${isDated ? dateOf(k) : ""}${timeOf(k) % 86_400},45.${k},10,"a${k % 501 === 7 ? end : ""}b"`,
      );
      const file = fileWith(
        "all.csv",
        [`flight,${isDated ? "date," : ""}time,latitude,longitude,note`, ...lines, ""].join(end),
      );
      const source = plainSource("flights", [file], isDated ? {} : { origin: seconds("2024-06-01") });
      const read = async (files) =>
        (await readFlights(source, files, newReadLog())).map(({ flight }) => [
          flight.name,
          [...flight.time].join(),
          [...flight.provenance.lines].join(),
        ]);
      const expected = await read([file]).catch((error) => error);
      fc.pre(Array.isArray(expected));
      streamed({ block, part: 1 });
      const found = [];
      for (const part of await partsIn(file, source)) found.push(...(await read([part])));
      expect(found).toEqual(expected);
    }),
    40,
  );
});

test.each(["csv", "xyz", "dat", "geojson", "parquet"])(
  "a large file is converted to .%s as a small one is",
  async (ending) => {
    // Only late rows show that one column holds text, and that the times need milliseconds.
    const late = rows().map((row, k) => ({
      ...row,
      time: iso(START + k + (k === 3000 ? 0.25 : 0)),
      remark: k < 500 ? "" : k < 2900 ? "1.50" : "rain",
    }));
    const folder = folderWith({ "all.csv": toCsv(late) });
    const converted = async (name) => {
      await convertCommand(join(folder, "all.csv"), join(folder, `${name}.${ending}`), {});
      whole();
      if (ending === "parquet") await convertCommand(join(folder, `${name}.parquet`), join(folder, `${name}.csv`), {});
      return textOf(folder, `${name}.${ending === "parquet" ? "csv" : ending}`);
    };
    const expected = await converted("small");
    streamed();
    expect((await converted("large")) === expected).toBe(true);
  },
);

test("a gzip file that unpacks past its limit is refused in little memory, whatever its trailer says", () => {
  const member = gzipSync(Buffer.alloc(1 << 26, "1,2\n"));
  const file = fileWith("bomb.csv.gz", "");
  writeFileSync(file, Buffer.concat([...range(16).map(() => member), gzipSync("1,2\n")]));
  const before = process.resourceUsage().maxRSS;
  expect(() => readBytes(file, undefined, 9e8)).toThrow(/bomb.csv.gz: holds more than the limit of 900 MB/);
  expect((process.resourceUsage().maxRSS - before) / 1024).toBeLessThan(350);
});
