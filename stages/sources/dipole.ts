import type { Vector3 } from "../../data/earth.js";
import { dot } from "../../data/earth.js";

/** In the sites' map: metres north, east and down from the ellipsoid; and A m² along those. */
export interface Dipole {
  readonly place: Vector3;
  readonly moment: Vector3;
}

/** μ₀/4π, in nT m / A. */
const MAGNETIC_CONSTANT = 100;

/** B = μ₀/4π × (3 (m·R) R / r² − m) / r³, in nT, at R from the dipole. */
export function dipoleField(moment: readonly number[], from: Vector3, at: Vector3): Vector3 {
  const apart = [at[0] - from[0], at[1] - from[1], at[2] - from[2]];
  const squared = dot(apart, apart);
  const size = MAGNETIC_CONSTANT / (squared * Math.sqrt(squared));
  const radial = (3 * dot(moment, apart)) / squared;
  return [
    size * (radial * apart[0] - moment[0]),
    size * (radial * apart[1] - moment[1]),
    size * (radial * apart[2] - moment[2]),
  ];
}
