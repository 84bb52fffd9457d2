import { loadPackage } from "../../data/packages.js";

interface Fft {
  transform(result: Float64Array, values: Float64Array): void;
  inverseTransform(result: Float64Array, values: Float64Array): void;
}

/** Transforms complex values in place, row by row with real and imaginary parts in turn. The inverse divides by their number. */
export type Fourier = (values: Float64Array, direction: keyof Fft) => void;

/** Columns that are copied out together, since each row of them is then one read of memory. */
const AT_ONCE = 4;

/** The two-dimensional Fourier transform. Both sizes are powers of two, and at least four. */
export function fourier(columns: number, rows: number): Fourier {
  const Transform = loadPackage("fft.js") as new (size: number) => Fft;
  const [along, down] = [new Transform(columns), new Transform(rows)];
  const row = new Float64Array(2 * columns);
  const [strip, result] = [0, 1].map(() => Array.from({ length: AT_ONCE }, () => new Float64Array(2 * rows)));
  return (values, direction) => {
    for (let at = 0; at < values.length; at += row.length) {
      along[direction](row, values.subarray(at, at + row.length));
      values.set(row, at);
    }
    for (let first = 0; first < columns; first += AT_ONCE) {
      for (let k = 0; k < AT_ONCE; k++) {
        const [own, transformed] = [strip[k], result[k]];
        for (let j = 0, at = 2 * (first + k); j < own.length; j += 2, at += row.length) {
          own[j] = values[at];
          own[j + 1] = values[at + 1];
        }
        down[direction](transformed, own);
        for (let j = 0, at = 2 * (first + k); j < own.length; j += 2, at += row.length) {
          values[at] = transformed[j];
          values[at + 1] = transformed[j + 1];
        }
      }
    }
  };
}
