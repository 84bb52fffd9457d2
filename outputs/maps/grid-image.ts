import { cosDegrees, sinDegrees } from "../../data/angles.js";
import { spreadRows } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import { type Sun, USUAL_SUN } from "../../stages/gridding/settings.js";
import { quantile } from "../../stages/numerics/statistics.js";
import { bandOf, type ColourScale } from "./colours.js";
import { type Cells, carriedOut } from "./grid-edge.js";
import { palettePng } from "./png.js";

/** A grid as a picture. */

/** Levels of light on each side of that on level ground. With fewer, the steps between them show as blotches. */
const SHADES = 16;
/** A slope that four in five cells stay under is drawn as this one. */
const USUAL_SLOPE = 0.45;

/** For each cell, from −1 in full shadow through 0 on level ground to 1 facing the sun (Lambert's law). */
function lightOn({ values, columns, rows }: Cells, { azimuth, elevation }: Sun): Float32Array {
  const toEast = (at: number): number =>
    values[(at + 1) % columns > 0 ? at + 1 : at] - values[at % columns > 0 ? at - 1 : at] || 0;
  const toNorth = (at: number): number =>
    values[at < (rows - 1) * columns ? at + columns : at] - values[at >= columns ? at - columns : at] || 0;
  const slopes = Array.from(
    spreadRows(values.length, 20_011),
    (at) => Math.hypot(toEast(at), toNorth(at)) || Number.NaN,
  );
  const relief = USUAL_SLOPE / (quantile(slopes, 0.8) || 1);
  const level = sinDegrees(elevation);
  const sunEast = cosDegrees(elevation) * sinDegrees(azimuth);
  const sunNorth = cosDegrees(elevation) * cosDegrees(azimuth);
  const lights = new Float32Array(values.length);
  for (let at = 0; at < lights.length; at++) {
    const east = relief * toEast(at);
    const north = relief * toNorth(at);
    const gain = (level - east * sunEast - north * sunNorth) / Math.sqrt(1 + east * east + north * north) - level;
    lights[at] = Math.max(-1, Math.min(1, gain / Math.max(level, 1 - level)));
  }
  return lights;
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

/** For each row of pixels, the columns at which it enters and leaves the rings, in order. */
function crossingsOf(rings: readonly MapPoints[], { columns, rows }: Cells, width: number, height: number): number[][] {
  const crossings = Array.from({ length: height }, (): number[] => []);
  for (const { east, north } of rings) {
    const x = east.map((value) => (value / (columns - 1)) * width);
    const y = north.map((value) => (1 - value / (rows - 1)) * height - 0.5);
    for (let k = 1; k < x.length; k++)
      for (let j = Math.ceil(Math.min(y[k - 1], y[k])); j < Math.max(y[k - 1], y[k]); j++)
        crossings[j].push(Math.round(x[k - 1] + ((j - y[k - 1]) / (y[k] - y[k - 1])) * (x[k] - x[k - 1])));
  }
  return crossings.map((row) => row.sort((a, b) => a - b));
}

/** A full colour is darkened by a shadow. A pale one would turn grey, so bands are deepened in their own hue. */
function shadesOf(colour: readonly number[], isContinuous: boolean): number[][] {
  const lit = (value: number, light: number): number => {
    if (light >= 0) return value + (isContinuous ? 0.9 : 0.6) * light * (255 - value);
    return isContinuous ? value * (1 + 0.62 * light) : 255 * (value / 255) ** (1 - 0.7 * light);
  };
  return Array.from({ length: 2 * SHADES + 1 }, (_, shade) =>
    colour.map((value) => Math.round(lit(value, shade / SHADES - 1))),
  );
}

export interface Painting {
  readonly scale: ColourScale;
  /** From `edgeOf`. */
  readonly edge: readonly MapPoints[];
  readonly sun: Sun | undefined;
  readonly width: number;
  readonly height: number;
  /** What is blank is white, and not clear. */
  readonly isOpaque?: boolean;
}

/** A PNG that reaches from the first cell's centre to the last's. */
export function paintGrid(given: Cells, { scale, edge, sun, width, height, isOpaque = false }: Painting): Buffer {
  const grid = carriedOut(given);
  const light = sun && lightOn(grid, sun);
  const shades = light ? 2 * SHADES + 1 : 1;
  const values = new Float64Array(width);
  const lights = new Float64Array(width);
  const pixels = new Uint16Array(width * height);
  for (const [j, crossings] of crossingsOf(edge, grid, width, height).entries()) {
    const y = (grid.rows - 1) * (1 - (j + 0.5) / height);
    sampleRow(grid.values, grid.columns, y, values);
    if (light) sampleRow(light, grid.columns, y, lights);
    for (let k = 0, band = 0; k < crossings.length; k += 2) {
      for (let i = crossings[k]; i < crossings[k + 1]; i++) {
        if (Number.isNaN(values[i])) continue;
        band = bandOf(scale, values[i], band);
        pixels[j * width + i] = 1 + band * shades + (light ? Math.round(SHADES * (1 + lights[i])) : 0);
      }
    }
  }
  const palette = light
    ? scale.colours.flatMap((colour) => shadesOf(colour, scale.isContinuous === true))
    : scale.colours;
  return palettePng({ width, height, pixels, palette, isOpaque });
}

/** Cells along a side from which relief shows more than the cells themselves. */
const FEWEST_SHADED = 150;

/** The sun that was asked for; or else the usual one, for a continuous scale or a large grid. */
export function sunFor(
  { columns, rows }: Cells,
  { isContinuous }: ColourScale,
  asked: Sun | false | undefined,
): Sun | undefined {
  if (asked !== undefined) return asked || undefined;
  return isContinuous || Math.max(columns, rows) >= FEWEST_SHADED ? USUAL_SUN : undefined;
}
