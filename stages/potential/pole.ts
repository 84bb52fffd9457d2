import { sinDegrees } from "../../data/angles.js";
import { columnOf, extent } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import type { VectorColumns } from "../../data/records.js";
import { sum } from "../numerics/statistics.js";
import type { Filter } from "./field.js";

/**
 * The reduction to the pole of a fitted potential. The fit has allowed for the direction in which the field was measured, so only
 * the magnetisation is left to turn. Along a unit vector m, that multiplies the wave k by Θ = m↓ + i mₕ·k/|k|, and the reduction
 * divides by it. At the dip equator Θ is 0 for waves whose crests run along the field, so it is damped there: Θ* / (|Θ|² + ε).
 */

/** ε brings the least |Θ|² up to that of this inclination. Steeper ones are not damped at all. */
const LEAST_SINE = sinDegrees(5);

/** √(m↓² + ε). */
const steepened = (down: number, leastSine: number = LEAST_SINE): number => Math.max(Math.abs(down), leastSine);

export function poleFilter([toNorth, toEast, down]: Vector3, leastSine?: number): Filter {
  return (north, east) => {
    const along = (toNorth * north + toEast * east) / Math.hypot(north, east);
    const size = steepened(down, leastSine) ** 2 + along ** 2;
    return [down / size, -along / size];
  };
}

/**
 * The same filter in space, as a sum of integrals along lines that run up from the sources:
 *   Θ* / (|Θ|² + ε) = A / (s + i mₕ·k/|k|) + B / (s − i mₕ·k/|k|),   s = √(m↓² + ε),   A, B = (m↓/s ± 1) / 2
 */
export function poleLines([north, east, down]: Vector3): { direction: Vector3; weight: number }[] {
  const s = steepened(down);
  const length = Math.hypot(north, east, s);
  return [1, -1]
    .map((side) => ({
      direction: [(side * north) / length, (side * east) / length, s / length] as Vector3,
      weight: (down / s + side) / 2 / length,
    }))
    .filter(({ weight }) => weight !== 0);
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
