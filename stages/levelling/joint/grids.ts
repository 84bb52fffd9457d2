import { extent } from "../../../data/columns.js";
import { dot } from "../../../data/earth.js";
import type { ByElement, ElementColumns, MainElement } from "../../../data/records.js";
import { MAIN_ELEMENTS } from "../../../data/records.js";
import type { placesOfCells } from "../../gridding/layout.js";
import { axesAt } from "../../numerics/rotation.js";
import { crustProcess } from "./field.js";
import type { FlightErrors } from "./findings.js";
import type { JointFit } from "./fit.js";
import type { JointModel } from "./model.js";
import type { JointSites } from "./sites.js";
import { hasVector, secondOrder, TOTAL, toMap, turned } from "./sites.js";
import { effectOf } from "./solve.js";
import type { SmoothVariances, Targets } from "./uncertainty.js";
import { shortWaveVariances, withLongWaves } from "./uncertainty.js";

/** Grids of the fitted potential, and of their standard errors. */

export interface JointSurface extends JointFit {
  readonly long: SmoothVariances;
}

/** Metres above the ellipsoid below which the potential means nothing. */
export function lowestHeight({ heights, layers }: JointModel): number {
  return heights.base - extent(layers.map(({ depth }) => depth))[0] / 2;
}

type CellPlaces = ReturnType<typeof placesOfCells>;

export function targetsOf(sites: JointSites, places: CellPlaces): Targets {
  return { ...toMap(places, places.altitude, sites.centre), reference: places.reference };
}

/** X, Y, Z and F at places that lie at one height. */
export function jointField(fit: JointFit, places: CellPlaces): Record<MainElement, Float64Array> {
  const { sites, model, weights } = fit;
  const targets = targetsOf(fit.sites, places);
  const vectors = crustProcess(model, sites).fieldAt(weights, targets);
  const found = effectOf(
    model.errors.filter(({ persistence }) => persistence === "level"),
    sites,
    weights,
  );
  const levels = sites.levels.map((level, slot) => level + found[slot]);
  const [x, y, z, f] = MAIN_ELEMENTS.map(() => new Float64Array(targets.north.length));
  const { reference } = places;
  const isLinear = hasVector(sites);
  for (let k = 0; k < f.length; k++) {
    const axes = axesAt(reference, k);
    const own = turned([vectors[3 * k], vectors[3 * k + 1], vectors[3 * k + 2]], -targets.turn[k]);
    const parts = axes.map((axis, slot) => dot(axis, own) + levels[slot]);
    [x[k], y[k], z[k]] = [0, 1, 2].map((i) =>
      dot(
        parts,
        axes.map((axis) => axis[i]),
      ),
    );
    f[k] =
      parts[TOTAL] +
      (reference && isLinear
        ? secondOrder(parts[0], parts[1], Math.hypot(reference.x[k], reference.y[k], reference.z[k]))
        : 0);
  }
  return { x, y, z, f };
}

/** The standard errors of those, about the survey's common level. */
export function jointFieldErrors(fit: JointSurface, places: CellPlaces): ElementColumns {
  const targets = targetsOf(fit.sites, places);
  const elements = places.reference ? [0, 1, 2, 3] : [3];
  const variances = withLongWaves(shortWaveVariances(fit.model, fit.sites, targets, elements), fit.long, targets);
  return Object.fromEntries(elements.map((e) => [MAIN_ELEMENTS[e], variances[e].map(Math.sqrt)]));
}

/** What the joint adjustment leaves for the stages after it. */
export interface JointResult extends JointSurface {
  readonly leftOutRms: ByElement<number>;
  /** 1 for each average that was too sharp for the potential. */
  readonly isSharp: Float64Array;
  readonly errors: readonly FlightErrors[];
}
