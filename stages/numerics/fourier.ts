import { columnOf } from "../../data/columns.js";
import { loadPackage } from "../../data/packages.js";

interface RealFft {
  realTransform(result: Float64Array, values: Float64Array): void;
}

/** Returns what gives the squared size of each wave in `count` real values, from none to half of them. `count` is a power of two. */
export function powersOfWaves(count: number): (values: Float64Array) => Float64Array {
  const transform = new (loadPackage("fft.js") as new (size: number) => RealFft)(count);
  const waves = new Float64Array(2 * count);
  return (values) => {
    transform.realTransform(waves, values);
    return columnOf(count / 2 + 1, (k) => waves[2 * k] ** 2 + waves[2 * k + 1] ** 2);
  };
}
