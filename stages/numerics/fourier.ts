import { columnOf } from "../../data/columns.js";
import { loadPackage } from "../../data/packages.js";

interface Fft {
  transform(result: Float64Array, values: Float64Array): void;
  inverseTransform(result: Float64Array, values: Float64Array): void;
}

interface RealFft {
  realTransform(result: Float64Array, values: Float64Array): void;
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

/** Returns what gives the squared size of each wave in `count` real values, from none to half of them. `count` is a power of two. */
export function powersOfWaves(count: number): (values: Float64Array) => Float64Array {
  const transform = new (loadPackage("fft.js") as new (size: number) => Fft & RealFft)(count);
  const waves = new Float64Array(2 * count);
  return (values) => {
    transform.realTransform(waves, values);
    return columnOf(count / 2 + 1, (k) => waves[2 * k] ** 2 + waves[2 * k + 1] ** 2);
  };
}
