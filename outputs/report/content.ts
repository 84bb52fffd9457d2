import type { Element } from "../../data/records.js";
import type { CalibrationPlots } from "../../stages/aircraft/calibration.js";
import type { StationVariation } from "../../stages/ground/variation.js";
import type { CrossoverValues } from "../../stages/levelling/crossover-values.js";
import type { Series } from "../../stages/numerics/series.js";
import type { FlightProfiles } from "../../stages/quality/profiles.js";
import type { Summary } from "../summary.js";

/** What the report shows besides the summary. */

export const MAP_KINDS = {
  residual: "Residual grid",
  profiles: "Residual profiles",
  polynomial_minus_igrf: "Polynomial minus IGRF",
  arrows: "Horizontal residual arrows",
} as const;

export interface MapPicture {
  readonly kind: keyof typeof MAP_KINDS;
  readonly element: Element;
  readonly type: "image/svg+xml" | "image/png";
  readonly bytes: Uint8Array;
  /** Pixels on the page. */
  readonly width: number;
}

export interface ReportContent {
  readonly summary: Summary;
  readonly maps: readonly MapPicture[];
  readonly profiles: readonly FlightProfiles[];
  /** One for each of the summary's calibrations. */
  readonly calibrations: readonly CalibrationPlots[];
  readonly deltaR: readonly { readonly flight: string; readonly series: Series }[];
  readonly stations: readonly StationVariation[];
  readonly differences: Pick<CrossoverValues, "before" | "after">;
}

/** "X (nT)", "D (°)". */
export function withUnit(element: Element): string {
  return `${element.toUpperCase()} (${element === "d" ? "°" : "nT"})`;
}
