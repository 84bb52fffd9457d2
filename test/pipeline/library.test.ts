import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { from, table } from "arquero";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as vecmag from "../../pipeline/index.js";
import { folderWith, output, parseRows, ROOT } from "../support/files.js";
import {
  box,
  DATUM,
  elementsOf,
  mainField,
  metresOf,
  ORIGIN,
  platformRows,
  plus,
  residualsOf,
  route,
  STATION_DATUM,
  stationCsv,
  strapdownRows,
} from "../support/flights.js";
import { absoluteOf, stationField, turned } from "../support/ground.js";
import { column, greatest, iso, minus, range } from "../support/numbers.js";
import { holds } from "../support/properties.js";
import { reduceIn, START, scalarRows, surveyWith } from "../support/surveys.js";

const columnsOf = (rows) =>
  Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
const reduce = (settings, options = {}) => vecmag.reduce(settings, { threads: 1, ...options });
const ANOMALY = [70, -110, 45];
const VARIATION = [30, -45, 20];
const [x, y, z] = STATION_DATUM;
const station = columnsOf(parseRows(stationCsv(() => VARIATION)));
const read = (field) => plus(field, [300, -150, 220]);

test("settings and columns give what their files give, and are left unchanged", async () => {
  const rows = strapdownRows(route(), ({ east }) => plus(VARIATION, [east / 20, -110, 45]));
  const files = await reduceIn(
    surveyWith(rows, `ground = { files = "base.csv", ${DATUM} }\nmap.enabled = false`, {
      "base.csv": stationCsv(() => VARIATION),
    }),
  );
  const data = {
    ...columnsOf(rows),
    f: Float64Array.from(rows, (row) => row.f),
    time: rows.map((row) => new Date(row.time)),
  };
  const settings = {
    flights: { data: { log: data } },
    ground: { data: station, datum: { x, y, z } },
    average: { seconds: 0 },
    map: { enabled: false },
  };
  const before = structuredClone(settings);
  const { averages, crossovers, summary } = await reduce(settings);
  for (const name of ["x_residual", "z", "f_residual", "easting"])
    expect(
      greatest(
        minus(
          averages.array(name),
          files.rows.map((row) => row[name]),
        ),
      ),
      name,
    ).toBeLessThan(0.006);
  expect([averages.get("flight", 0), crossovers.numRows(), summary.inputs, settings]).toEqual(["log", 16, [], before]);
});

test("an Arquero table is read as it is filtered, and its grids and samples come back", async () => {
  const data = from(scalarRows({ ...ORIGIN, anomaly: (east) => east / 50 })).filter((row) => row.line !== "T1");
  const { averages, grids, samples } = await reduce({
    flights: { data },
    average: { seconds: 0 },
    output: { samples: true },
  });
  const { columns, rows, values, cell } = grids.f_residual;
  const middle = (rows >> 1) * columns + (columns >> 1);
  expect([averages.numRows(), samples.flight.numRows(), (values[middle + 1] - values[middle]) / cell]).toEqual([
    516,
    516,
    expect.closeTo(1 / 50, 3),
  ]);
  expect(samples.flight.get("f_residual", 100)).toBeCloseTo(4, 1);
});

test("small tables and a boundary can be given in place of their files", async () => {
  const sextant = { flight: ["F", "F"], time: [iso(START - 100), iso(START + 700)], epsilon: [25, 25] };
  const boundary = {
    type: "Polygon",
    coordinates: [
      [
        [-70.1, 49],
        [-69.9, 49],
        [-69.9, 50.01],
        [-70.1, 50.01],
        [-70.1, 49],
      ],
    ],
  };
  const data = { F: columnsOf(platformRows(route(), () => ANOMALY, 25)) };
  const { summary, grids } = await reduce({
    flights: { data },
    navigation: { sextant },
    average: { seconds: 0 },
    map: { boundary, cell: 100 },
  });
  expect([summary.residuals.y.mean, grids.y_residual.rows < 16]).toEqual([expect.closeTo(-110, 1), true]);
});

test("on several threads, a survey in memory touches no file", () => {
  const rows = scalarRows();
  const data = { a: columnsOf(rows.slice(0, 480)), b: columnsOf(rows.slice(480)) };
  const cwd = folderWith({
    "use.mjs": `import { reduce } from "vecmag";
      const settings = { flights: { data: ${JSON.stringify(data)} }, average: { seconds: 2 }, output: { samples: true }, levelling: { model: "offset" } };
      const [one, three] = [await reduce(settings, { threads: 1 }), await reduce(settings, { threads: 3 })];
      console.log(three.crossovers.numRows(), one.samples.b.toCSV() === three.samples.b.toCSV(), Object.keys(three.grids).join());`,
  });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/vecmag"));
  expect(output(process.execPath, ["use.mjs"], { cwd, env: { NO_COLOR: "1", TMPDIR: cwd } })).toBe(
    "16 true f_residual,f_polynomial_minus_igrf\n",
  );
  expect(readdirSync(cwd)).toEqual(["node_modules", "use.mjs"]);
});

test("igrf at columns is igrf at each of their points", () => {
  const points = range(5).map((k) => ({
    latitude: 35 * k - 70,
    longitude: 60 * k - 100,
    altitude: 900 * k,
    time: new Date(3e11 * k),
  }));
  for (const given of [
    columnsOf(points),
    from(points),
    { ...columnsOf(points), time: points.map(({ time }) => time / 1000) },
  ]) {
    const found = vecmag.igrf(given);
    for (const [k, point] of points.entries())
      for (const [name, value] of Object.entries(vecmag.igrf(point))) expect(found[name][k]).toBeCloseTo(value, 8);
  }
  expect([...vecmag.igrf({ latitude: [null, 10], longitude: 5, altitude: 0, year: 2000 }).f].map(Number.isNaN)).toEqual(
    [true, false],
  );
});

test("a compensation that is fitted to a box recovers the field, row for row, and serves a survey", async () => {
  const compensation = vecmag.fitCompensation(from(strapdownRows(box(), () => [0, 0, 0], { read })), {
    tolles_lawson: false,
  });
  const rows = strapdownRows(route(), () => ANOMALY, { read });
  for (const row of rows.slice(100, 110)) row.latitude = Number.NaN;
  const field = vecmag.compensate(columnsOf(rows), JSON.parse(JSON.stringify(compensation)));
  expect([field.x.length, field.x[105], field.x[300], field.z[300]]).toEqual([
    552,
    Number.NaN,
    ...[0, 2].map((k) => expect.closeTo(mainField(rows[300])[k] + ANOMALY[k], 0)),
  ]);
  const { summary } = await reduce({
    flights: { data: columnsOf(rows) },
    calibration: { file: compensation },
    map: { enabled: false },
  });
  expect(summary.residuals.y.mean).toBeCloseTo(ANOMALY[1], 0);
});

test("removeVariation takes a vector from the components, and its effect from F", () => {
  const points = scalarRows({ ...ORIGIN, lines: 1, ties: 0 });
  const rows = points.map(({ f: _f, ...point }) => {
    const { d: _d, h: _h, ...field } = elementsOf(plus(mainField(point), plus(ANOMALY, VARIATION)));
    return { ...point, ...field };
  });
  const found = vecmag.removeVariation(columnsOf(rows), station, { datum: { x, y, z } });
  for (const element of "xyzf")
    expect(found[element][30], element).toBeCloseTo(
      elementsOf(mainField(points[30]))[element] + residualsOf(points[30], ANOMALY)[element],
      3,
    );
});

test("crossovers show the lines' errors, and levelling removes them", () => {
  const errorOf = ({ line }) => ({ L2: 12, T1: -7 })[line] ?? 0;
  const rows = scalarRows(ORIGIN).map(({ f: _f, ...row }) => ({
    ...row,
    value: metresOf(row).north / 100 + errorOf(row),
  }));
  const crossings = vecmag.findCrossovers(columnsOf(rows));
  expect(crossings.map(({ difference }) => difference)).toEqual(
    range(16).map((k) => expect.closeTo((k >> 1 === 2 ? 12 : 0) + (k % 2 ? 7 : 0), 4)),
  );
  expect(crossings[5]).toMatchObject({
    lines: ["L2", "T1"],
    values: [expect.closeTo(34.2, 4), expect.closeTo(15.2, 4)],
  });
  const { correction, levelled, lines } = vecmag.levelLines(from(rows));
  expect(greatest(rows.map((row, k) => correction[k] - correction[0] - errorOf(row)))).toBeLessThan(0.01);
  expect([levelled[130] + correction[130], lines[2].offset - lines[0].offset]).toEqual(
    [rows[130].value, -12].map((value) => expect.closeTo(value, 2)),
  );
});

test("adjustVariometer gives the field from a turned sensor", () => {
  const times = range(500).map((k) => START + 600 * k);
  const fieldAt = (time) => stationField([20_500, 3050, 47_000], time);
  const record = times.map((time) => {
    const [h, e, down] = turned(fieldAt(time), [0, 0, 1], -8);
    return { time, h: h - 110, e, z: down + 30, f: Math.hypot(...fieldAt(time)) - 12 };
  });
  const absolutes = range(8).map((k) => ({
    time: new Date(1000 * times[61 * k]),
    ...absoluteOf(fieldAt(times[61 * k])),
  }));
  const found = vecmag.adjustVariometer(columnsOf(record), columnsOf(absolutes), { method: "ar1" });
  expect([found.x[200], found.y[200], found.z[200], found.f[200], found.absolutes[0].baseline[1]]).toEqual(
    [...fieldAt(times[200]), Math.hypot(...fieldAt(times[200])), 8].map((value) => expect.closeTo(value, 1)),
  );
  expect([found.errors.x[200] > 0.2, found.errors.x[200] < 0.5]).toEqual([true, true]);
});

const log = columnsOf(scalarRows({ lines: 1, ties: 0 }));
const point = { latitude: 45, longitude: -70, altitude: 0, year: 2020 };
const frame = { columns: 5, rows: 5, west: 0, south: 0, cell: 1 };
const three = column(3, (row) => row);

test.each([
  [() => reduce(42), /the survey must be the path of a survey file, or an object of its settings, but it is 42/],
  [() => reduce({}), /flights\.files is required/],
  [
    () => reduce({ flights: { data: log }, average: { second: 1 } }),
    /"average\.second" is not a setting\. Did you mean "seconds"/,
  ],
  [
    () => reduce({ flights: { data: [log] } }),
    /flights\.data must be an object of columns or an Arquero table, but it is an array of 1/,
  ],
  [() => reduce({ flights: { data: { ...log, f: [1] } } }), /one length, but line has 60 values and f has 1/],
  [
    () => reduce({ flights: { data: { ...log, f: log.f.with(4, "high") } } }),
    /flights\.data, line 5: "high" in column "f" is not a number/,
  ],
  [() => reduce({ flights: { data: table({ f: [] }) } }), /flights\.data has no rows/],
  [() => reduce({ flights: { data: log } }, { out: 3 }), /out must be the path of a folder, or false/],
  [() => vecmag.igrf({ ...point, latitude: "45" }), /latitude must be a number, but it is "45"/],
  [() => vecmag.igrf({ ...point, latitude: [1, 95] }), /latitude\[1\] must be from -90 to 90/],
  [() => vecmag.igrf({ ...point, time: 5 }), /time must be a Date, or a date and time/],
  [() => vecmag.igrf(point, { model: "IGRF13" }), /model must be what readFieldModel returns/],
  [() => vecmag.findSpikes(three, [1, 2]), /the column must be an array of 3 numbers/],
  [
    () => vecmag.minimumCurvature({ east: three, north: three }, three, { ...frame, cell: 0 }),
    /frame\.cell must be a length/,
  ],
  [
    () => vecmag.transformGrid({ ...frame, cell: 0, values: new Float32Array(25) }, {}),
    /grid\.cell\w* must be a length/,
  ],
  [() => vecmag.fitPolynomial({ latitude: three, longitude: three }), /x, y and z, or f/],
  [() => vecmag.compensate(log, {}), /the compensation must be what fitCompensation returns/],
  [() => vecmag.fitCompensation(log, { modle: "vector" }), /"modle" is not an option\. Did you mean "model"/],
  [() => vecmag.removeVariation({ ...log, time: log.time.toReversed() }, station), /samples\.time must rise/],
  [() => vecmag.levelLines(log), /samples: there is no column "value"/],
  [() => vecmag.adjustVariometer(station, log, { method: "best" }), /method must be one of "affine"/],
])("a wrong argument is an InputError that says what was expected: %#", async (call, message) => {
  await expect((async () => call())()).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

test("no export fails in any other way, whatever it is given", async () => {
  const { InputError, reduce: _reduce, ...functions } = vecmag;
  const argument = fc.oneof(
    fc.anything({ maxDepth: 2, withTypedArray: true, withDate: true }),
    fc.constantFrom(log, station, point, frame, three, {}),
  );
  holds(
    fc.property(fc.constantFrom(...Object.keys(functions)), fc.array(argument, { maxLength: 4 }), (name, args) => {
      try {
        functions[name](...args);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    }),
    3000,
  );
  for (const value of fc.sample(argument, { seed: 1, numRuns: 60 }))
    for (const settings of [
      value,
      { flights: value },
      { flights: { data: value } },
      { flights: { data: log }, ground: value, edits: value },
    ])
      await reduce(settings, { out: false }).catch((error) => expect(error).toBeInstanceOf(InputError));
});
