import { spreadRows, take } from "../../data/columns.js";
import type { Grid } from "../../data/records.js";
import { quantile } from "../../stages/numerics/statistics.js";
import { bandOf, type ColourScale } from "./colours.js";
import { indexedPng } from "./png.js";

/** A grid as a picture. */

type Cells = Pick<Grid, "values" | "columns" | "rows">;

/** Levels of light for each colour; with 24 colours they fill a palette. */
const SHADES = 10;
const LEVEL_SHADE = 6;

/** For each cell, from −1 in full shadow to 1 in full light. */
function lightOn({ values, columns }: Cells): Float32Array {
  // The rise toward the south-east; a slope that rises that way faces the light.
  const rises = new Float32Array(values.length);
  for (let at = columns; at < rises.length - columns; at++)
    rises[at] = values[at + 1] - values[at - 1] + values[at - columns] - values[at + columns] || 0;
  const usual =
    quantile(
      take(rises, spreadRows(rises.length, 20_011)).map((rise) => Math.abs(rise) || Number.NaN),
      0.8,
    ) || 1;
  for (let at = 0; at < rises.length; at++) rises[at] /= Math.abs(rises[at]) + 1.5 * usual;
  return rises;
}

/** Fills `row` with values spread evenly from west to east, `y` cells from the south. Bilinear. */
function sampleRow(values: Float32Array, columns: number, y: number, row: Float64Array): void {
  const below = Math.floor(y) * columns;
  const up = y - Math.floor(y);
  const cellsPerPixel = (columns - 1) / row.length;
  for (let i = 0; i < row.length; i++) {
    const x = (i + 0.5) * cellsPerPixel;
    const at = below + (x | 0);
    const west = values[at] + up * (values[at + columns] - values[at]);
    const east = values[at + 1] + up * (values[at + columns + 1] - values[at + 1]);
    row[i] = west + (x - (x | 0)) * (east - west);
  }
}

function paintRow(values: Float64Array, lights: Float64Array, scale: ColourScale, pixels: Uint8Array): void {
  for (let i = 0, band = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    band = bandOf(scale, values[i], band);
    const shade = LEVEL_SHADE + 0.5 + lights[i] * (lights[i] < 0 ? LEVEL_SHADE : SHADES - 1 - LEVEL_SHADE);
    pixels[i] = 1 + band * SHADES + (shade | 0);
  }
}

function shadesOf(colour: readonly number[]): number[][] {
  const lit = (value: number, light: number): number =>
    light <= 0 ? value * (1 + 0.045 * light) : value + 0.08 * light * (255 - value);
  return Array.from({ length: SHADES }, (_, shade) =>
    colour.map((value) => Math.round(lit(value, shade - LEVEL_SHADE))),
  );
}

/** A PNG that reaches from the first cell's centre to the last's. With `shaded` it is lit from the north-west. */
export function paintGrid(
  grid: Cells,
  scale: ColourScale,
  { width, height, shaded }: { width: number; height: number; shaded: boolean },
): Buffer {
  const light = shaded ? lightOn(grid) : undefined;
  const values = new Float64Array(width);
  const lights = new Float64Array(width);
  const pixels = new Uint8Array((width + 1) * height);
  for (let j = 0; j < height; j++) {
    const y = (grid.rows - 1) * (1 - (j + 0.5) / height);
    sampleRow(grid.values, grid.columns, y, values);
    if (light) sampleRow(light, grid.columns, y, lights);
    paintRow(values, lights, scale, pixels.subarray(j * (width + 1) + 1));
  }
  return indexedPng(width, height, pixels, [[255, 255, 255], ...scale.colours.flatMap(shadesOf)]);
}

/** Cells along a side from which relief shows more than the cells themselves. */
export function suitsShading({ columns, rows }: Cells): boolean {
  return Math.max(columns, rows) >= 150;
}
