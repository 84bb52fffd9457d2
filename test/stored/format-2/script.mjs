// Written against the library of 55ef7fe. It uses what that release added, and prints what script.txt holds.
import { readFileSync } from "node:fs";
import { fromCSV } from "arquero";
import * as vecmag from "vecmag";

const show = (name, ...values) => console.log(name, ...values.map((value) => value?.toFixed?.(1) ?? String(value)));
const list = (count, valueAt) => Array.from({ length: count }, (_, row) => valueAt(row));
const timeAt = (seconds) => new Date(Date.UTC(2024, 5, 20, 14) + 1000 * seconds);

const { summary, averages, crossovers } = await vecmag.reduce("mixed/survey.toml", { out: false, threads: 2 });
show("mixed", summary.counts.used, summary.edits.length, averages.numRows(), crossovers.numRows());
show("row", averages.get("flight", 3), averages.get("current", 3), averages.get("y_residual", 3));

const drone = fromCSV(readFileSync("mixed/drone.csv", "utf8"));
const compensated = vecmag.compensate(drone, JSON.parse(readFileSync("mixed/drone.json")));
show("compensate", ...[..."xyzf"].map((element) => compensated[element][50]), compensated.warnings.length);

const lines = list(360, (row) => {
  const [line, along] = [Math.floor(row / 40), row % 40];
  const [east, north] = line < 7 ? [200 * line, 40 * along] : [40 * along - 170, 700 * (line - 6) - 190];
  const value = 40 * Math.sin(east / 500) * Math.cos(north / 700) + (line === 3 ? 9 : 0);
  return { line: `L${line}`, time: timeAt(row), latitude: 45 + north / 111e3, longitude: -70 + east / 79e3, value };
});
const table = Object.fromEntries(Object.keys(lines[0]).map((name) => [name, lines.map((row) => row[name])]));
const crossing = vecmag.findCrossovers(table).find(({ lines: names }) => names[0] === "L3");
show("crossing", ...crossing.lines, crossing.angle, ...crossing.values, crossing.difference);
const levelled = vecmag.levelLines(table, { model: "drift" });
show("level", levelled.correction[130], levelled.levelled[130], levelled.lines[3].offset);

const { value, ...track } = table;
const f = vecmag.igrf({ ...track, altitude: 300 }).f.map((main, row) => main + value[row]);
const inMemory = await vecmag.reduce({
  flights: { data: { F01: { ...track, f } }, altitude: 300 },
  average: { seconds: 0 },
  levelling: { model: "offset" },
  map: { cell: 50 },
  output: { samples: true },
});
const { columns, rows, cell, values } = inMemory.grids.f_residual;
show("in memory", inMemory.samples.F01.numRows(), inMemory.samples.F01.get("f_levelling", 130), cell);
show("grid", columns, rows, values[columns * (rows >> 1) + (columns >> 1)], inMemory.summary.verdict.level);

const station = { time: [timeAt(0), timeAt(200), timeAt(400)], f: [52_510, 52_530, 52_520] };
const flight = { ...track, altitude: f.map(() => 300), f };
show("variation", f[100] - vecmag.removeVariation(flight, station, { datum: { f: 52_500 } }).f[100]);

const variometer = { time: [timeAt(0), timeAt(60)], h: [100, 107], e: [0, 3], z: [-20, -25] };
const absolutes = { time: [timeAt(0)], d: [5], i: [60], f: [50_000] };
const adjusted = vecmag.adjustVariometer(variometer, absolutes, { method: "constant" });
show("variometer", adjusted.x[1], adjusted.y[1], adjusted.z[1], ...adjusted.absolutes[0].baseline);

// A cloverleaf over one point, whose scalar sensor reads 12 nT high when it points north.
const passes = list(400, (row) => ({ angle: (Math.PI / 2) * Math.floor(row / 100), along: (row % 100) - 49.6 }));
const leaf = {
  line: list(400, (row) => `C${Math.floor(row / 100)}`),
  time: list(400, (row) => timeAt(row + 60 * Math.floor(row / 100))),
  latitude: passes.map(({ angle, along }) => 45 + (along * Math.cos(angle) + Math.sin(angle) / 9) / 2000),
  longitude: passes.map(({ angle, along }) => -70 + (along * Math.sin(angle) + Math.cos(angle) / 9) / 1400),
  altitude: list(400, () => 3000),
};
leaf.f = vecmag.igrf(leaf).f.map((main, row) => main + 12 * Math.cos(passes[row].angle));
const heading = vecmag.fitCompensation(leaf, { model: "heading" });
show("heading", heading.findings.model, leaf.f[50] - vecmag.compensate(leaf, heading).f[50]);
