import { sinDegrees } from "../../data/angles.js";
import { columnOf, rowsWhere } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import { cellsNearData } from "../gridding/cells.js";
import { minimumCurvature } from "../gridding/minimum-curvature.js";
import { FEWEST_CELLS, spectrumOf } from "../gridding/spectral.js";
import { gridFrameFor } from "../gridding/survey-geometry.js";
import { POLE_GUARD, tensorOfVertical } from "../gridding/transforms.js";
import { median, sum } from "../numerics/statistics.js";
import { sourceStrength } from "../numerics/tensor.js";
import { SLOTS, TOTAL } from "../potential/equations.js";
import { poleFilter } from "../potential/pole.js";
import type { Sites } from "../potential/sites.js";

/** Where to look for sources: the peaks of the normalised source strength, which lie over them whichever way they are magnetised. */

/** On the sites' map. `depth` is the metres below the lines that the peak's width suggests. */
export interface Peak {
  readonly north: number;
  readonly east: number;
  readonly depth: number;
}

/** In line spacings. The field is continued this far up, which damps what the gridding makes of noise and of the lines' levels. */
const LIFT = 0.5;
/** A peak stands out from this many times the median strength. Random ground has few above 2.5. */
const STANDS_OUT = 3;
/** A peak under this share of the strongest may be no more than its ringing in the transform. */
const FAINTEST = 1e-3;

/** The strongest first. It makes a grid of its own, so that the map's settings do not change what is found. */
export function strengthPeaks(sites: Sites): Peak[] {
  const { spacing } = sites;
  const frame = gridFrameFor(sites, spacing);
  const { columns, rows, cell } = frame;
  // F is the cleanest element, since the attitude's errors leave it alone.
  const values = columnOf(sites.count, (k) => sites.values[SLOTS * k + TOTAL]);
  const middle = 3 * (SLOTS * (sites.count >> 1) + TOTAL);
  const direction = [...sites.directions.subarray(middle, middle + 3)] as Vector3;
  const surface = minimumCurvature(sites, values, frame, { tension: 0 });
  const isNear = cellsNearData(frame, sites, values, Math.max(spacing, sites.step, cell));
  const grid = surface.values.map((value, at) => (isNear[at] ? value : Number.NaN));
  if (Math.min(columns, rows) < FEWEST_CELLS || grid.every(Number.isNaN)) return [];
  const lift = LIFT * spacing;
  const toVertical = poleFilter(direction, sinDegrees(POLE_GUARD));
  const strength = sourceStrength(
    tensorOfVertical(spectrumOf({ columns, rows, cellWidth: cell, cellHeight: cell, values: grid }), (north, east) =>
      toVertical(north, east).map((part) => part * Math.exp(-lift * Math.hypot(north, east))),
    ),
  );
  const beside = [1, -1, columns, -columns];
  const around = [...beside, columns + 1, columns - 1, 1 - columns, -1 - columns];
  const least = STANDS_OUT * median(strength);
  const isPeak = (at: number): boolean =>
    strength[at] > least && (at + 1) % columns > 1 && around.every((step) => strength[at] > strength[at + step]);
  const peaks = [...rowsWhere(strength.length, isPeak)].sort((a, b) => strength[b] - strength[a]);
  return peaks
    .filter((at) => strength[at] > FAINTEST * strength[peaks[0]])
    .map((at) => {
      // Over a dipole h below, the strength falls as (1 + x²/h²)⁻², so at its peak ∇²μ = −8μ / h².
      const curvature = sum(beside.map((step) => strength[at] - strength[at + step])) / cell ** 2;
      return {
        north: frame.south + Math.floor(at / columns) * cell,
        east: frame.west + (at % columns) * cell,
        depth: Math.max(spacing / 2, Math.sqrt((8 * strength[at]) / curvature) - lift),
      };
    });
}
