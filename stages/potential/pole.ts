import { sinDegrees } from "../../data/angles.js";
import { columnOf, extent } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import type { VectorColumns } from "../../data/records.js";
import { sum } from "../numerics/statistics.js";
import type { Filter } from "./field.js";

/**
 * The reduction to the pole of a fitted potential. The fit has allowed for the direction in which the field was measured, so only
 * the magnetisation is left to turn. Along a unit vector m, that multiplies the wave k by Θ = m↓ + i mₕ·k/|k|, and the reduction
 * divides by it. At the dip equator Θ is 0 for waves whose crests run along the field, so it is damped there:
 *   Θ* |Θ|² / (|Θ|⁴ + ε)
 * That is Wiener's filter for a total field, which holds Θ twice.
 */

/** ε brings the least |Θ|⁴ up to that of this inclination. Steeper ones are not damped at all. Less magnifies errors, and more loses the peaks. */
const LEAST_SINE = sinDegrees(7);

export function poleFilter([toNorth, toEast, down]: Vector3, leastSine: number = LEAST_SINE): Filter {
  const damping = Math.max(0, leastSine ** 4 - down ** 4);
  return (north, east) => {
    const along = (toNorth * north + toEast * east) / (Math.hypot(north, east) || 1);
    const squared = down ** 2 + along ** 2;
    const gain = squared > 0 ? squared / (squared ** 2 + damping) : 0;
    return [down * gain, -along * gain];
  };
}

/** On the stereographic plane of directions. It is 3° to 5°, over which blending is good to 1 %. */
const STEP = 0.045;
const MOST_STEPS = 8;

/** A lattice of directions that spans those of some places, each with its bilinear weight at every place. */
export function directionLattice({ x, y, z }: VectorColumns): { direction: Vector3; weights: Float64Array }[] {
  const side = sum(z) < 0 ? -1 : 1;
  const [northward, eastward] = [x, y].map((part) => {
    const places = part.map((value, k) => value / (1 + side * z[k]));
    const [least, greatest] = extent(places);
    const steps = Math.min(MOST_STEPS, Math.round((greatest - least) / STEP + 0.25));
    if (steps === 0) return [{ at: (least + greatest) / 2, weights: columnOf(places.length, () => 1) }];
    const step = (greatest - least) / steps;
    return Array.from({ length: steps + 1 }, (_, node) => ({
      at: least + node * step,
      weights: places.map((place) => Math.max(0, 1 - Math.abs((place - least) / step - node))),
    }));
  });
  return northward
    .flatMap((north) =>
      eastward.map((east) => {
        const squared = north.at ** 2 + east.at ** 2;
        return {
          direction: [2 * north.at, 2 * east.at, side * (1 - squared)].map((part) => part / (1 + squared)) as Vector3,
          weights: north.weights.map((weight, k) => weight * east.weights[k]),
        };
      }),
    )
    .filter(({ weights }) => weights.some((weight) => weight > 0));
}

/** The field at the pole and its gradient downward, in nT and nT/m. */
export type AtPole = Readonly<Record<"rtp" | "rtp_dz", Float64Array>>;

/** For places that are magnetised along some unit vectors. `verticalWith` gives Z there, through a filter for one direction. */
export function reducedToPole(
  magnetisation: VectorColumns,
  verticalWith: (filter: Filter, direction: Vector3) => Float64Array,
): AtPole {
  const [rtp, rtp_dz] = [0, 1].map(() => new Float64Array(magnetisation.x.length));
  for (const { direction, weights } of directionLattice(magnetisation)) {
    const toPole = poleFilter(direction);
    const field = verticalWith(toPole, direction);
    const gradient = verticalWith(
      (north, east) => toPole(north, east).map((part) => part * Math.hypot(north, east)),
      direction,
    );
    for (let k = 0; k < rtp.length; k++) {
      rtp[k] += weights[k] * field[k];
      rtp_dz[k] += weights[k] * gradient[k];
    }
  }
  return { rtp, rtp_dz };
}
