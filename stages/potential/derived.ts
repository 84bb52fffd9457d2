import { columnOf, difference } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import type { VectorColumns } from "../../data/records.js";
import { TENSOR_PARTS, type TensorPart } from "../numerics/tensor.js";
import type { Filter } from "./field.js";
import { type Crust, type Equations, strengthsOf } from "./layers.js";
import { directionLattice, poleFilter, poleLines } from "./pole.js";
import type { Places } from "./sites.js";

/** What follows from the fitted sources besides their field: its gradient tensor, and its reduction to the pole. */

export interface Derivation {
  readonly tensor: boolean;
  /** If the reduction to the pole is wanted: the main field's unit vector at each place, in the map's axes. */
  readonly magnetisation: VectorColumns | undefined;
}

/** In the map's axes. The tensor and `rtp_dz` are in nT/m. */
export type Derived = Partial<Record<TensorPart | "rtp" | "rtp_dz", Float64Array>>;

const partOf = (vectors: Float64Array, axis: number): Float64Array =>
  columnOf(vectors.length / 3, (k) => vectors[3 * k + axis]);

/** For sources that are held as a spectrum. `fieldWith` gives their field through a filter. */
export function derivedOfSpectrum(
  fieldWith: (filter: Filter) => Float64Array,
  { tensor, magnetisation }: Derivation,
): Derived {
  const derived: Derived = {};
  if (tensor) {
    const northward = fieldWith((north) => [0, north]);
    const downward = fieldWith((north, east) => [Math.hypot(north, east), 0]);
    const [xx, xy] = [0, 1].map((axis) => partOf(northward, axis));
    const [xz, yz, zz] = [0, 1, 2].map((axis) => partOf(downward, axis));
    Object.assign(derived, { xx, xy, xz, yy: xx.map((value, k) => -value - zz[k]), yz, zz });
  }
  for (const { direction, weights } of magnetisation ? directionLattice(magnetisation) : []) {
    const toPole = poleFilter(direction);
    const itsDerivative: Filter = (north, east) => toPole(north, east).map((part) => part * Math.hypot(north, east));
    for (const [name, filter] of [
      ["rtp", toPole],
      ["rtp_dz", itsDerivative],
    ] as const) {
      const weighted = partOf(fieldWith(filter), 2).map((value, k) => value * weights[k]);
      derived[name] = derived[name] ? difference(derived[name], weighted, -1) : weighted;
    }
  }
  return derived;
}

/** Numbers for each dipole: its north, east and down, and then its moment's. */
const DIPOLE = 6;

/** A fit as the dipoles that have the same field: one for each site in each layer, at the site's mirror image in it. */
function dipolesOf(crust: Crust, { north, east, height, un, ue, ud }: Equations, weights: Float64Array): Float64Array {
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

/**
 * A dipole's potential, integrated along the unit vector g, is −v, where v = (t − M·g) / q, t = M·R / r and q = r − g·R. Its second
 * and third derivatives downward are the field at the pole and that field's gradient. A digit counts the derivatives, by Leibniz's rule.
 */
function poleOfDipoles(dipoles: Float64Array, place: Vector3, g: Vector3): [number, number] {
  let [field, gradient] = [0, 0];
  for (let at = 0; at < dipoles.length; at += DIPOLE) {
    const x = place[0] - dipoles[at];
    const y = place[1] - dipoles[at + 1];
    const z = place[2] - dipoles[at + 2];
    const r = Math.sqrt(x * x + y * y + z * z);
    const overR = 1 / r;
    const r1 = z * overR;
    const r2 = (1 - r1 * r1) * overR;
    const r3 = -3 * r1 * r2 * overR;
    const t = (dipoles[at + 3] * x + dipoles[at + 4] * y + dipoles[at + 5] * z) * overR;
    const t1 = (dipoles[at + 5] - t * r1) * overR;
    const t2 = -(2 * t1 * r1 + t * r2) * overR;
    const t3 = -(3 * t2 * r1 + 3 * t1 * r2 + t * r3) * overR;
    const overQ = 1 / (r - g[0] * x - g[1] * y - g[2] * z);
    const q1 = r1 - g[2];
    const v = (t - dipoles[at + 3] * g[0] - dipoles[at + 4] * g[1] - dipoles[at + 5] * g[2]) * overQ;
    const v1 = (t1 - v * q1) * overQ;
    const v2 = (t2 - 2 * v1 * q1 - v * r2) * overQ;
    field -= v2;
    gradient -= (t3 - 3 * v2 * q1 - 3 * v1 * r2 - v * r3) * overQ;
  }
  return [field, gradient];
}

/** For sources that are held as the weights of a block's equations. */
export function derivedOfBlock(
  fit: { readonly crust: Crust; readonly equations: Equations; readonly weights: Float64Array },
  { north, east, height }: Places,
  { tensor, magnetisation }: Derivation,
): Derived {
  if (!tensor && !magnetisation) return {};
  const dipoles = dipolesOf(fit.crust, fit.equations, fit.weights);
  const places = Array.from(north, (_, k): Vector3 => [north[k], east[k], -height[k]]);
  const derived: Derived = {};
  if (tensor) {
    const tensors = places.map((place) => tensorOfDipoles(dipoles, place));
    for (const [part, name] of TENSOR_PARTS.entries()) derived[name] = columnOf(places.length, (k) => tensors[k][part]);
  }
  if (!magnetisation) return derived;
  const [rtp, rtp_dz] = [0, 1].map(() => new Float64Array(places.length));
  for (const [k, place] of places.entries()) {
    for (const { direction, weight } of poleLines([magnetisation.x[k], magnetisation.y[k], magnetisation.z[k]])) {
      const [field, gradient] = poleOfDipoles(dipoles, place, direction);
      rtp[k] += weight * field;
      rtp_dz[k] += weight * gradient;
    }
  }
  return { ...derived, rtp, rtp_dz };
}
