import type { Position } from "../../data/earth.js";
import { InputError } from "../../data/errors.js";
import { isRecord } from "../../data/formats/json-file.js";
import type { MapPoints } from "../../data/projection.js";
import type { Grid, GridFrame } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import type { TableLike } from "../../data/table/given.js";
import { columnsOf, isArquero } from "../../data/table/given.js";
import type { CurvatureOptions } from "../../stages/gridding/minimum-curvature.js";
import { minimumCurvature as fitSurface } from "../../stages/gridding/minimum-curvature.js";
import type { Raster } from "../../stages/gridding/spectral.js";
import type { GridTransform } from "../../stages/gridding/transforms.js";
import { DERIVATIVES, transformGrid as transform } from "../../stages/gridding/transforms.js";
import { findSpikes as spikesOf } from "../../stages/numerics/spikes.js";
import type { PolynomialField, PolynomialFrame } from "../../stages/regional/polynomial.js";
import { evaluatePolynomial as evaluate, reduceToSeaLevel as toSeaLevel } from "../../stages/regional/polynomial.js";
import type { PolynomialFit, PolynomialOptions, SeaLevelField } from "../../stages/regional/polynomial-fit.js";
import { fitPolynomial as fitTerms } from "../../stages/regional/polynomial-fit.js";
import { numbersOf, requireChoice, requireNumber, requireObject, wrong } from "./arguments.js";

/** The exports that work on plain columns and grids: each checks its arguments, and calls the stage's own function. */

/** The rows of a column that are spikes. Times are seconds. With `isAngle`, the column is in degrees and may wrap. */
export function findSpikes(
  time: ArrayLike<number>,
  column: ArrayLike<number>,
  options: { readonly isAngle?: boolean } = {},
): number[] {
  requireObject(options, "options");
  const times = numbersOf(time, "time");
  return spikesOf(times, numbersOf(column, "the column", times.length), { isAngle: options.isAngle });
}

function requireSize({ columns, rows }: { readonly columns: number; readonly rows: number }, what: string): void {
  requireNumber(columns, `${what}.columns`, { least: 1, whole: true });
  requireNumber(rows, `${what}.rows`, { least: 1, whole: true });
}

function requireLength(value: unknown, what: string): void {
  if (!(typeof value === "number" && value > 0 && Number.isFinite(value)))
    throw wrong(what, "a length of more than 0", value);
}

/** The surface of least curvature through the mean of the data in each cell, at the centres of the cells. */
export function minimumCurvature(
  points: MapPoints,
  values: ArrayLike<number>,
  frame: GridFrame,
  options: CurvatureOptions = {},
): Grid {
  requireObject(points, "points", "an object with the columns east and north");
  requireObject(frame, "frame", "an object with columns, rows, west, south and cell");
  requireObject(options, "options");
  const east = numbersOf(points.east, "points.east");
  const north = numbersOf(points.north, "points.north", east.length);
  requireSize(frame, "frame");
  for (const side of ["west", "south"] as const) requireNumber(frame[side], `frame.${side}`);
  requireLength(frame.cell, "frame.cell");
  requireNumber(options.tension, "tension", { least: 0, greatest: 1, optional: true });
  return fitSurface({ east, north }, numbersOf(values, "values", east.length), frame, options);
}

/** Transforms a grid of a potential field on a level surface. Gaps are filled for the transform, and blank after it. */
export function transformGrid(grid: Raster | Grid, steps: GridTransform): Float32Array {
  requireObject(grid, "grid", "an object with columns, rows, values, and cell or cellWidth and cellHeight");
  if (!("cellWidth" in grid) && "cell" in grid) requireLength(grid.cell, "grid.cell");
  const raster = "cellWidth" in grid ? grid : { ...grid, cellWidth: grid.cell, cellHeight: grid.cell };
  requireObject(steps, "the transform", "an object with any of pole, upward, lowPass, highPass and derivative");
  requireSize(raster, "grid");
  for (const side of ["cellWidth", "cellHeight"] as const) requireLength(raster[side], `grid.${side}`);
  numbersOf(raster.values, "grid.values", raster.columns * raster.rows);
  const { pole, upward, derivative } = steps;
  requireNumber(upward, "upward", { optional: true });
  for (const name of ["lowPass", "highPass"] as const) requireNumber(steps[name], name, { optional: true });
  requireChoice(derivative, "derivative", DERIVATIVES);
  if (pole) {
    requireNumber(pole.inclination, "pole.inclination", { least: -90, greatest: 90 });
    requireNumber(pole.declination, "pole.declination");
    requireNumber(pole.guard, "pole.guard", { least: 0, greatest: 90, optional: true });
  }
  return transform(raster, steps);
}

/** Fits U, V and Z, or F, as polynomials of position, and keeps the significant terms. */
export function fitPolynomial(given: SeaLevelField | TableLike, options: PolynomialOptions = {}): PolynomialFit {
  requireObject(given, "the field", "an object with the columns latitude, longitude, and x, y and z or f");
  requireObject(options, "options");
  requireNumber(options.degree, "degree", { least: 1, whole: true, optional: true });
  requireNumber(options.correlated, "correlated", { least: 0, optional: true });
  if (options.frame !== undefined) requireFrame(options.frame);
  const field = isArquero(given) ? Object.fromEntries(columnsOf(given, "the field")) : given;
  const latitude = numbersOf(field.latitude, "latitude");
  const longitude = numbersOf(field.longitude, "longitude", latitude.length);
  const [x, y, z, f] = MAIN_ELEMENTS.map((name) => field[name] && numbersOf(field[name], name, latitude.length));
  if (!(x && y) && !z && !f)
    throw new InputError("the field must have the columns x, y and z, or f, but it has none of them.");
  return fitTerms({ latitude, longitude, x, y, z, f }, options);
}

function requireFrame(frame: PolynomialFrame): void {
  requireObject(frame, "the polynomial's frame");
  requireChoice(frame.pole ?? null, "frame.pole", ["north", "south"]);
  for (const name of ["K", "lambda0", "a0", "b0"] as const) requireNumber(frame[name], `frame.${name}`);
}

/** The polynomial field at sea level. What it does not determine is NaN. */
export function evaluatePolynomial(
  polynomial: PolynomialField,
  position: Position,
): { x: number; y: number; z: number; f: number } {
  if (!isRecord(polynomial) || !isRecord(polynomial.components))
    throw wrong("the polynomial", "what fitPolynomial returns, or the content of polynomial.json", polynomial);
  requireFrame(polynomial.frame);
  requireObject(position, "the position", "an object with latitude and longitude");
  for (const name of ["latitude", "longitude"] as const)
    if (typeof position[name] !== "number") throw wrong(name, "a number", position[name]);
  return evaluate(polynomial, position);
}

/** Scales a field measured at `altitude` (m) to sea level, as a centred dipole falls off. */
export function reduceToSeaLevel(field: number, altitude: number): number {
  for (const [what, value] of Object.entries({ field, altitude }))
    if (typeof value !== "number") throw wrong(what, "a number", value);
  return toSeaLevel(field, altitude);
}
