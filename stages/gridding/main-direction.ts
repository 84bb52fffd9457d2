import { dipAndAzimuthOf, type Position, positionsOf } from "../../data/earth.js";
import { groundScale, type Placed } from "../../data/grids/ground-scale.js";
import { type Reference, referenceAtEpoch } from "../../igrf/along-track.js";
import { type DirectionAt, POLE_GUARD, type PoleOptions } from "./transforms.js";

/** nT; degrees down, and east of north. */
export interface MainField {
  readonly strength: number;
  readonly inclination: number;
  readonly declination: number;
}

export function mainDirectionAt(place: Position, reference: Required<Reference>, height: number = 0): MainField {
  const { x, y, z } = referenceAtEpoch({ ...positionsOf([place]), altitude: Float64Array.of(height) }, reference);
  const field = [x[0], y[0], z[0]];
  return { strength: Math.hypot(...field), ...dipAndAzimuthOf(field) };
}

/** The main field's direction over a grid, for a reduction to the pole. Undefined if the grid's place is not known. */
export function directionOver(grid: Placed, reference: Required<Reference>, guard?: number): DirectionAt | undefined {
  const middle = groundScale(grid).centre;
  if (!middle) return undefined;
  return (...shares) => {
    const place = groundScale(grid, shares).centre ?? middle;
    const { inclination, declination } = mainDirectionAt(place, reference);
    return { inclination, declination: declination + place.northBearing, guard };
  };
}

/** What the guard costs, where it acts. */
export function guardWarning({ inclination, guard = POLE_GUARD }: PoleOptions): string | undefined {
  return Math.abs(inclination) < guard
    ? `The inclination is only ${inclination.toFixed(1)}°, so amplitudes are those for ${guard}°. Bodies that run along the field are too weak in the result.`
    : undefined;
}
