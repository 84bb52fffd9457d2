import { loadPackage } from "../../data/packages.js";
import { LeastSquares } from "../numerics/least-squares.js";
import { minimumCurvature } from "./minimum-curvature.js";

/** Values row by row from the south-west, with NaN for blanks, on cells that need not be square. */
export interface Raster {
  readonly columns: number;
  readonly rows: number;
  /** Metres. */
  readonly cellWidth: number;
  readonly cellHeight: number;
  readonly values: Float32Array;
}

/** Writes a filter's real and imaginary response at a wavenumber (radians per metre) east and north. */
export type Response = (east: number, north: number, result: Float64Array) => void;

/** A raster's transform, after a plane was taken off it. */
export interface Spectrum {
  /** The plane's slopes, per metre. */
  readonly slopeEast: number;
  readonly slopeNorth: number;
  /** The filtered raster, blank where the original is. With `restore`, the plane is put back. */
  filtered(response: Response, restore: boolean): Float32Array;
}

interface Fft {
  transform(result: Float64Array, values: Float64Array): void;
  inverseTransform(result: Float64Array, values: Float64Array): void;
  realTransform(result: Float64Array, values: Float64Array): void;
  completeSpectrum(values: Float64Array): void;
}

/** The fewest cells each way that a transform takes. */
export const FEWEST_CELLS: number = 4;

/** Enough tension to keep a surface from swinging far across a wide gap. */
const FILL_TENSION = 0.1;

function fillGaps({ columns, rows, values }: Raster): Float32Array {
  if (!values.some(Number.isNaN)) return values;
  // Only the cells near a gap shape its filling.
  const nearGap = (i: number, j: number): boolean => {
    for (let other = Math.max(0, j - 3); other <= Math.min(rows - 1, j + 3); other++) {
      for (let k = Math.max(0, i - 3); k <= Math.min(columns - 1, i + 3); k++)
        if (Number.isNaN(values[other * columns + k])) return true;
    }
    return false;
  };
  const [east, north, known]: number[][] = [[], [], []];
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i < columns; i++) {
      if (Number.isNaN(values[j * columns + i]) || !((i % 8 === 0 && j % 8 === 0) || nearGap(i, j))) continue;
      east.push(i);
      north.push(j);
      known.push(values[j * columns + i]);
    }
  }
  const surface = minimumCurvature(
    { east: Float64Array.from(east), north: Float64Array.from(north) },
    Float64Array.from(known),
    { columns, rows, west: 0, south: 0, cell: 1 },
    { tension: FILL_TENSION },
  );
  return values.map((value, at) => (Number.isNaN(value) ? surface.values[at] : value));
}

/** Continues a line of `count` values round to its own start, keeping its slope for a few cells and fading to zero. */
function padLine(line: Float64Array, count: number): void {
  const pad = line.length - count;
  const endSlope = line[count - 1] - line[count - 2];
  const startSlope = line[0] - line[1];
  const beyond = (edge: number, slope: number, distance: number): number =>
    (edge + slope * distance * Math.exp(-distance / 4)) * Math.cos((Math.PI * distance) / (2 * (pad + 1))) ** 2;
  for (let d = 1; d <= pad; d++)
    line[count - 1 + d] = beyond(line[count - 1], endSlope, d) + beyond(line[0], startSlope, pad + 1 - d);
}

/** Fills a raster's gaps, takes off the plane through its rim, pads it, and transforms it. It needs 4 × 4 cells. */
export function spectrumOf(raster: Raster): Spectrum {
  const { columns, rows, cellWidth, cellHeight } = raster;
  const filled = fillGaps(raster);
  const rim = new LeastSquares(3);
  for (let j = 0; j < rows; j++)
    for (let i = 0; i < columns; i += j === 0 || j === rows - 1 ? 1 : columns - 1)
      rim.add([1, i, j], filled[j * columns + i]);
  const [level, perColumn, perRow] = rim.solve().coefficients;
  const [width, height] = [columns, rows].map((count) => 2 ** Math.ceil(Math.log2(1.3 * count + 8)));
  const FftClass: new (size: number) => Fft = loadPackage("fft.js");
  const alongRows = new FftClass(width);
  const alongColumns = new FftClass(height);
  const half = width / 2 + 1;
  // Column by column of the half spectrum, each as complex numbers.
  const spectrum = new Float64Array(2 * half * height);
  const line = new Float64Array(width);
  const wave = new Float64Array(2 * width);
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i < columns; i++) line[i] = filled[j * columns + i] - level - perColumn * i - perRow * j;
    padLine(line, columns);
    alongRows.realTransform(wave, line);
    for (let i = 0; i < half; i++)
      for (let part = 0; part < 2; part++) spectrum[2 * (i * height + j) + part] = wave[2 * i + part];
  }
  const tall = new Float64Array(height);
  const work = new Float64Array(2 * height);
  const back = new Float64Array(2 * height);
  for (let i = 0; i < half; i++) {
    const column = spectrum.subarray(2 * i * height, 2 * (i + 1) * height);
    for (let part = 0; part < 2; part++) {
      for (let j = 0; j < rows; j++) tall[j] = column[2 * j + part];
      padLine(tall, rows);
      for (let j = 0; j < height; j++) work[2 * j + part] = tall[j];
    }
    alongColumns.transform(column, work);
  }

  const filtered = (response: Response, restore: boolean): Float32Array => {
    const partial = new Float64Array(2 * half * rows);
    const gain = new Float64Array(2);
    for (let i = 0; i < half; i++) {
      for (let j = 0, at = 2 * i * height; j < height; j++, at += 2) {
        response(
          (2 * Math.PI * i) / (width * cellWidth),
          (2 * Math.PI * (j <= height / 2 ? j : j - height)) / (height * cellHeight),
          gain,
        );
        work[2 * j] = spectrum[at] * gain[0] - spectrum[at + 1] * gain[1];
        work[2 * j + 1] = spectrum[at] * gain[1] + spectrum[at + 1] * gain[0];
      }
      alongColumns.inverseTransform(back, work);
      for (let j = 0; j < rows; j++)
        for (let part = 0; part < 2; part++) partial[2 * (j * half + i) + part] = back[2 * j + part];
    }
    const result = new Float32Array(columns * rows);
    const values = new Float64Array(2 * width);
    for (let j = 0; j < rows; j++) {
      wave.set(partial.subarray(2 * j * half, 2 * (j + 1) * half));
      alongRows.completeSpectrum(wave);
      alongRows.inverseTransform(values, wave);
      for (let i = 0; i < columns; i++)
        result[j * columns + i] = Number.isNaN(raster.values[j * columns + i])
          ? Number.NaN
          : values[2 * i] + (restore ? level + perColumn * i + perRow * j : 0);
    }
    return result;
  };
  return { slopeEast: perColumn / cellWidth, slopeNorth: perRow / cellHeight, filtered };
}
