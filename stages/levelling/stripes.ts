import { cosDegrees, sinDegrees } from "../../data/angles.js";
import { columnOf, knownOr, maskedBy, missingColumn } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import { sampleGrid } from "../gridding/cells.js";
import { minimumCurvature } from "../gridding/minimum-curvature.js";
import { spectrumOf } from "../gridding/spectral.js";
import { gridFrameFor, parallelRuns, type SurveyGeometry } from "../gridding/survey-geometry.js";
import { filterBothWays } from "../numerics/filter.js";
import { interpolate, NO_LIMITS, presentSeries } from "../numerics/series.js";
import { robustDeviation } from "../numerics/statistics.js";

export interface MicrolevelOptions {
  /** The largest error that is removed, in the unit of the values. Default: three robust deviations of the stripes. */
  readonly limit?: number;
  /** Metres along a line below which a stripe is taken for geology. Default: ten line spacings. */
  readonly wavelength?: number;
}

/** Stripes are shorter across the lines than this many spacings. */
const ACROSS = 4;

export function whyNoStripes(points: MapPoints, geometry: SurveyGeometry): string | undefined {
  return parallelRuns(points, geometry).length < ACROSS ? `fewer than ${ACROSS} lines run side by side` : undefined;
}

/**
 * What to subtract from each value to remove the stripes that levelling leaves: the part of the grid that is short across the
 * lines and long along them. Ties and turns get zero. Geology that runs along the lines is removed too, up to the limit.
 */
export function stripeCorrections(
  points: MapPoints,
  values: Float64Array,
  geometry: SurveyGeometry,
  options: MicrolevelOptions = {},
): Float64Array {
  const { spacing, direction, step } = geometry;
  const runs = parallelRuns(points, geometry);
  const onLines = missingColumn(values.length);
  const corrections = new Float64Array(values.length);
  for (const { first, end } of runs) onLines.set(values.subarray(first, end), first);
  if (onLines.every(Number.isNaN)) return corrections;
  const grid = minimumCurvature(points, onLines, gridFrameFor(points, spacing));
  const acrossEast = cosDegrees(direction);
  const acrossNorth = -sinDegrees(direction);
  const corner = (2 * Math.PI) / (ACROSS * spacing);
  const stripes = spectrumOf({ ...grid, cellWidth: grid.cell, cellHeight: grid.cell }).filtered(
    (east, north, result) => {
      const across = (east * acrossEast + north * acrossNorth) ** 2;
      result[0] = across / (east * east + north * north) / (1 + (corner ** 2 / across) ** 3) || 0;
      result[1] = 0;
    },
    false,
  );
  const striped = { ...grid, values: stripes };
  const noise = maskedBy(
    columnOf(values.length, (row) => sampleGrid(striped, points.east[row], points.north[row])),
    onLines,
  );
  const limit = options.limit ?? 3 * robustDeviation(noise, 0);
  const high = Math.min(0.4, step / (options.wavelength ?? 10 * spacing));
  for (const { first, end } of runs) {
    const rows = Float64Array.from({ length: end - first }, (_, i) => i);
    // A line with no value has no stripe.
    const clipped = interpolate(presentSeries(rows, noise.subarray(first, end)), rows, NO_LIMITS).map((value) =>
      knownOr(Math.max(-limit, Math.min(limit, value)), 0),
    );
    corrections.set(
      filterBothWays(clipped, { high }).map((value) => Math.max(-limit, Math.min(limit, value))),
      first,
    );
  }
  return corrections;
}
