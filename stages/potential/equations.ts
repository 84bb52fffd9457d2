import { RADIANS_PER_DEGREE } from "../../data/angles.js";
import { knownOr } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import { cross, dot } from "../../data/earth.js";

/** What a site measures, and how each of the instruments' errors enters that. */

/** A site's equations, in this order. The first is horizontal, and the second lies in the magnetic meridian. */
export const SLOTS: number = 3;
export const ACROSS: readonly number[] = [0, 1];
export const TOTAL: number = 2;

/** What the part of an anomaly across the main field adds to F. `along` is the whole field in the main one's direction. */
export function secondOrder(first: number, second: number, along: number): number {
  return Math.sqrt(first * first + second * second + along * along) - along;
}

/** A vector of north, east and down in the map's axes. */
export function turned([x, y, z]: readonly number[], turn: number): Vector3 {
  return [x * Math.cos(turn) - y * Math.sin(turn), x * Math.sin(turn) + y * Math.cos(turn), z];
}

export interface SiteEquations {
  /** For each equation: its value, or NaN; and the unit vector along which it is measured, in the map's axes. */
  readonly values: Float64Array;
  readonly directions: Float64Array;
  /** For each equation, its change for a degree of roll and of pitch; for a degree of heading; */
  readonly tilt: Float64Array;
  readonly heading: Float64Array;
  /** for a nT in each of the fluxgate's axes, forward, to starboard and down; and for a nT in the scalar sensor. */
  readonly fluxgate: Float64Array;
  readonly scalar: Float64Array;
  /** For each site: the main field's direction in the aircraft's axes; the heading, in radians from true north; */
  readonly inAircraft: Float64Array;
  readonly yaw: Float64Array;
  /** and the two parts across the main field, over the whole field along it. F changes by these times their changes. */
  readonly slopes: Float64Array;
}

/** One site. Vectors are north, east and down. */
export interface Measured {
  /** The directions of its slots, and the radians from the map's north to true north. */
  readonly axes: readonly Vector3[];
  readonly turn: number;
  /** The main field's strength, and the residuals of the vector and of F. */
  readonly main: number;
  readonly anomaly: readonly number[];
  readonly total: number;
  /** Forward, starboard and down. */
  readonly body: readonly Vector3[];
  /** F is a scalar sensor's; and Z was derived from it and H. */
  readonly isScalar: boolean;
  readonly isDerived: boolean;
}

/** What a nT in each of the fluxgate's axes adds to each slot. */
function ofFluxgate({ axes, body, isScalar, isDerived }: Measured, slopes: readonly number[]): number[][] {
  const field = axes[TOTAL];
  const [first, second, along] = axes.map((direction) => {
    // Where Z was derived from F and H, an error in H puts −H/Z of itself into Z.
    const felt = isDerived ? direction.map((part, i) => part - (direction[2] * field[i]) / field[2]) : direction;
    return body.map((axis) => dot(axis, felt));
  });
  // A scalar sensor fixes the length, so what is added across the field is lost along it.
  return [first, second, isScalar ? first.map((part, i) => -slopes[0] * part - slopes[1] * second[i]) : along];
}

export function equationsOfSites(count: number, measuredAt: (site: number) => Measured): SiteEquations {
  const [values, heading, scalar, tilt, directions, fluxgate] = [1, 1, 1, 2, 3, 3].map(
    (width) => new Float64Array(width * SLOTS * count),
  );
  const [yaw, slopes, inAircraft] = [1, 2, 3].map((width) => new Float64Array(width * count));
  for (let k = 0; k < count; k++) {
    const site = measuredAt(k);
    const { axes, main, anomaly, body } = site;
    const [first, second, along] = axes.map((axis) => dot(axis, anomaly));
    values.set([first, second, knownOr(site.total, along + secondOrder(first, second, main + along))], SLOTS * k);
    const ownSlopes = [first, second].map((part) => knownOr(part / (main + along), 0));
    slopes.set(ownSlopes, 2 * k);
    yaw[k] = Math.atan2(body[0][1], body[0][0]);
    inAircraft.set(
      body.map((axis) => dot(axis, axes[TOTAL])),
      3 * k,
    );
    scalar[SLOTS * k + TOTAL] = Number(site.isScalar);
    const inFluxgate = ofFluxgate(site, ownSlopes);
    // An attitude error δθ adds δθ × B, where B holds the anomaly too.
    const field = axes[TOTAL].map((part, i) => knownOr(main * part, 0) + (Number.isNaN(along) ? 0 : anomaly[i]));
    const turns = [body[0], [-Math.sin(yaw[k]), Math.cos(yaw[k]), 0], [0, 0, 1]].map((axis) => cross(axis, field));
    for (let slot = 0; slot < SLOTS; slot++) {
      const equation = SLOTS * k + slot;
      const onMap = turned(axes[slot], site.turn);
      for (let axis = 0; axis < 3; axis++) {
        directions[3 * equation + axis] = onMap[axis];
        fluxgate[3 * equation + axis] = inFluxgate[slot][axis];
      }
      tilt[2 * equation] = RADIANS_PER_DEGREE * dot(turns[0], axes[slot]);
      tilt[2 * equation + 1] = RADIANS_PER_DEGREE * dot(turns[1], axes[slot]);
      heading[equation] = RADIANS_PER_DEGREE * dot(turns[2], axes[slot]);
    }
  }
  return { values, directions, tilt, heading, fluxgate, scalar, inAircraft, yaw, slopes };
}
