import { columnOf } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import { TENSOR_PARTS, type TensorColumns } from "../numerics/tensor.js";
import type { Filter } from "./field.js";
import { type Crust, type Equations, strengthsOf } from "./layers.js";
import type { Places } from "./sites.js";

/** The field of the fitted sources and its gradient tensor, in nT and nT/m about the map's axes. */

/** The north (0), east or down part of vectors that lie one after another. */
export function partOf(vectors: Float64Array, axis: number): Float64Array {
  return columnOf(vectors.length / 3, (k) => vectors[3 * k + axis]);
}

/** For sources that are held as a spectrum. `fieldWith` gives their field through a filter. */
export function tensorOfSpectrum(fieldWith: (filter: Filter) => Float64Array): TensorColumns {
  const northward = fieldWith((north) => [0, north]);
  const downward = fieldWith((north, east) => [Math.hypot(north, east), 0]);
  const [xx, xy] = [0, 1].map((axis) => partOf(northward, axis));
  const [xz, yz, zz] = [0, 1, 2].map((axis) => partOf(downward, axis));
  return { xx, xy, xz, yy: xx.map((value, k) => -value - zz[k]), yz, zz };
}

/** Numbers for each dipole: its north, east and down, and then its moment's. */
const DIPOLE = 6;

/** A fit as the dipoles that have the same field: one for each site in each layer, at the site's mirror image in it. */
export function dipolesOf(
  crust: Crust,
  { north, east, height, un, ue, ud }: Equations,
  weights: Float64Array,
): Float64Array {
  const dipoles: number[] = [];
  for (const [j, strength] of strengthsOf(crust).entries()) {
    for (let b = 0; b < north.length; b++) {
      const isSameSite = north[b] === north[b - 1] && east[b] === east[b - 1] && height[b] === height[b - 1];
      if (!isSameSite)
        dipoles.push(north[b], east[b], height[b] + 2 * (crust.layers[j].depth - crust.heights.base), 0, 0, 0);
      const moment = dipoles.length - 3;
      dipoles[moment] -= strength * weights[b] * un[b];
      dipoles[moment + 1] -= strength * weights[b] * ue[b];
      dipoles[moment + 2] += strength * weights[b] * ud[b];
    }
  }
  return Float64Array.from(dipoles);
}

/** B = 3 (M·R) R / r⁵ − M / r³, at R from each moment M. The place is north, east and down. */
export function fieldOfDipoles(dipoles: Float64Array, place: Vector3): Vector3 {
  let [north, east, down] = [0, 0, 0];
  for (let at = 0; at < dipoles.length; at += DIPOLE) {
    const x = place[0] - dipoles[at];
    const y = place[1] - dipoles[at + 1];
    const z = place[2] - dipoles[at + 2];
    const inverse = 1 / (x * x + y * y + z * z);
    const size = inverse * Math.sqrt(inverse);
    const radial = 3 * inverse * (dipoles[at + 3] * x + dipoles[at + 4] * y + dipoles[at + 5] * z);
    north += size * (radial * x - dipoles[at + 3]);
    east += size * (radial * y - dipoles[at + 4]);
    down += size * (radial * z - dipoles[at + 5]);
  }
  return [north, east, down];
}

/** Bij = 3/r⁵ [Mi Rj + Mj Ri + (M·R)(δij − 5 Ri Rj / r²)], at R from each moment M. In the order of `TENSOR_PARTS`. */
function tensorOfDipoles(dipoles: Float64Array, place: Vector3): number[] {
  let [xx, xy, xz, yz, zz] = [0, 0, 0, 0, 0];
  for (let at = 0; at < dipoles.length; at += DIPOLE) {
    const x = place[0] - dipoles[at];
    const y = place[1] - dipoles[at + 1];
    const z = place[2] - dipoles[at + 2];
    const mx = dipoles[at + 3];
    const my = dipoles[at + 4];
    const mz = dipoles[at + 5];
    const inverse = 1 / (x * x + y * y + z * z);
    const size = 3 * inverse * inverse * Math.sqrt(inverse);
    const along = mx * x + my * y + mz * z;
    const radial = 5 * along * inverse;
    xx += size * (2 * mx * x + along - radial * x * x);
    xy += size * (mx * y + my * x - radial * x * y);
    xz += size * (mx * z + mz * x - radial * x * z);
    yz += size * (my * z + mz * y - radial * y * z);
    zz += size * (2 * mz * z + along - radial * z * z);
  }
  return [xx, xy, xz, -xx - zz, yz, zz];
}

/** For sources that are held as the dipoles of a block's fit. */
export function tensorOfBlock(dipoles: Float64Array, { north, east, height }: Places): TensorColumns {
  const tensors = Array.from(north, (_, k) => tensorOfDipoles(dipoles, [north[k], east[k], -height[k]]));
  const [xx, xy, xz, yy, yz, zz] = TENSOR_PARTS.map((_, part) => columnOf(tensors.length, (k) => tensors[k][part]));
  return { xx, xy, xz, yy, yz, zz };
}
