// Written against the library of format 1. It uses every export, and prints what script.txt holds.
import { readFileSync } from "node:fs";
import * as vecmag from "vecmag";

const show = (name, ...values) => console.log(name, ...values.map((value) => value?.toFixed?.(2) ?? String(value)));
const column = (count, valueAt) => Float64Array.from({ length: count }, (_, row) => valueAt(row));

const stages = new Set();
const { summary, averages } = await vecmag.reduce("strapdown/survey.toml", {
  out: "again",
  threads: 2,
  onProgress: ({ stage }) => stages.add(stage),
});
show("reduce", stages.size > 0, summary.format, summary.calibration.model, summary.counts.used, averages.numRows());
show("row", averages.get("flight", 1), averages.get("time", 1).toISOString(), averages.get("f_residual", 1));
await vecmag.reduce("station/survey.toml");
show("default folder", JSON.parse(readFileSync("vecmag-results/summary.json")).program);

const point = { latitude: 40.137, longitude: -105.237, altitude: 1682 };
show("igrf", ...Object.values(vecmag.igrf({ ...point, time: "2020-01-01" })));
show("igrf", vecmag.igrf({ ...point, time: new Date(0) }).f, vecmag.igrf({ ...point, year: 1976.7 }).d);
show("model", vecmag.igrf({ ...point, year: 2001 }, { model: vecmag.readFieldModel("dipole.shc") }).z);
try {
  vecmag.readFieldModel("absent.shc");
} catch (error) {
  show("error", error instanceof vecmag.InputError, error.name, error.file, error.line, error.reason);
}

const time = column(100, (row) => row);
const angles = column(100, (row) => (row === 40 ? 90 : (355 + row / 10) % 360));
show("spikes", ...vecmag.findSpikes(time, angles, { isAngle: true }));

const points = { east: Float64Array.of(0, 900, 0, 900, 400), north: Float64Array.of(0, 0, 900, 900, 500) };
const frame = { columns: 10, rows: 10, west: 0, south: 0, cell: 100 };
const grid = vecmag.minimumCurvature(points, Float64Array.of(0, 90, 0, 90, 70), frame, { tension: 0.25 });
const cells = { ...grid, cellWidth: 100, cellHeight: 100 };
const pole = { inclination: 60, declination: -10 };
show("grid", grid.values[35], vecmag.transformGrid(cells, { pole, upward: 50, derivative: "tilt" })[55]);

const latitude = column(400, (row) => 45 + Math.floor(row / 20) / 20);
const longitude = column(400, (row) => 10 + (row % 20) / 20);
const f = latitude.map((value) => vecmag.reduceToSeaLevel(48_000 + 300 * (value - 45), 3000));
const fit = vecmag.fitPolynomial({ latitude, longitude, f }, { degree: 2, correlated: 5 });
show("polynomial", vecmag.evaluatePolynomial(fit, { latitude: 45.5, longitude: 10.5 }).f);
const saved = JSON.parse(readFileSync("polynomial.json"));
show("saved", ...Object.values(vecmag.evaluatePolynomial(saved, { latitude: 48.5, longitude: -63 })));
