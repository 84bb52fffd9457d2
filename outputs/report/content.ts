import type { Crs } from "../../data/crs/resolve.js";
import type { Positions } from "../../data/earth.js";
import type { MapPoints } from "../../data/projection.js";
import type { Element, TimeSpan } from "../../data/records.js";
import type { CalibrationPlots } from "../../stages/aircraft/calibration.js";
import type { FlightPath } from "../../stages/gridding/flight-paths.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import type { StationVariation } from "../../stages/ground/variation.js";
import type { FlightErrors } from "../../stages/levelling/joint/findings.js";
import type { Crossover } from "../../stages/navigation/crossovers.js";
import type { Series } from "../../stages/numerics/series.js";
import type { FlightSpectrum } from "../../stages/quality/measure-spectra.js";
import type { FlightProfiles } from "../../stages/quality/profiles.js";
import type { PlanPaths } from "../../stages/specification/reflights.js";
import type { CrossoverValues } from "../../stages/survey.js";
import type { ColourScale } from "../maps/colours.js";
import type { Summary } from "../summary.js";
import type { ViewedGrid } from "./viewer/data.js";

/** What the report shows besides the summary. */

export const MAP_KINDS = {
  residual: "Residual grid",
  tmi: "Total magnetic intensity (TMI)",
  rtp: "RMI reduced to the pole",
  rtp_dz: "First vertical derivative of RMI reduced to the pole",
  dz: "First vertical derivative of RMI",
  tilt: "Tilt angle of RMI",
  analytic_signal: "Analytic signal of RMI",
  amplitude: "Amplitude of the anomaly's vector",
  tensor_xx: "Gradient tensor, xx (north, north)",
  tensor_xy: "Gradient tensor, xy (north, east)",
  tensor_xz: "Gradient tensor, xz (north, down)",
  tensor_yy: "Gradient tensor, yy (east, east)",
  tensor_yz: "Gradient tensor, yz (east, down)",
  tensor_zz: "Gradient tensor, zz (down, down)",
  source_strength: "Normalised source strength",
  sources: "Compact sources",
  error: "Standard error of the grid",
  profiles: "Residual profiles",
  flight_path: "Flight path",
  crossovers: "Crossover differences",
  polynomial_minus_igrf: "Polynomial minus IGRF",
  microlevelling: "Removed by microlevelling",
  arrows: "Horizontal residual arrows",
} as const;

export interface MapPicture {
  /** That of its files, and what it shows. */
  readonly name: string;
  readonly title: string;
  readonly kind: keyof typeof MAP_KINDS;
  readonly element: Element | undefined;
  readonly type: "image/svg+xml" | "image/png";
  readonly bytes: Uint8Array;
  /** Pixels on the page. */
  readonly width: number;
  /** Those of its colours, if it has a colour bar. */
  readonly bar?: { readonly scale: ColourScale; readonly unit: string };
  readonly layer?: GridLayer;
}

/** A grid's picture alone, for the map that pans and zooms. */
export interface GridLayer {
  readonly kind: keyof typeof MAP_KINDS;
  readonly element: Element | undefined;
  readonly unit: string;
  /** A PNG. */
  readonly image: Uint8Array;
  readonly scale: ColourScale;
  readonly box: MapBox;
  /** The least and the greatest value, and the values for the cursor. */
  readonly extremes: readonly number[];
  readonly nodes: Pick<ViewedGrid, "values" | "columns" | "cell" | "decimals">;
}

/** Where the survey was flown, and where its lines cross. */
export interface Plan {
  readonly crs: Crs;
  readonly paths: readonly FlightPath[];
  readonly crossings: MapPoints;
}

/** Samples in a row that were rejected, or lost a reading, for one reason. Its times are NaN if the log has none. */
export interface LeftOutSpan extends TimeSpan, Positions {
  readonly flight: string;
  readonly line: string;
  readonly reason: string;
  readonly samples: number;
}

export interface ReportContent {
  readonly summary: Summary;
  readonly plan: Plan;
  readonly maps: readonly MapPicture[];
  readonly layers: readonly GridLayer[];
  /** Every file of the results, from their folder. */
  readonly files: readonly string[];
  readonly leftOut: readonly LeftOutSpan[];
  readonly profiles: readonly FlightProfiles[];
  /** One for each of the summary's calibrations. */
  readonly calibrations: readonly CalibrationPlots[];
  readonly deltaR: readonly { readonly flight: string; readonly series: Series }[];
  readonly spectra: readonly FlightSpectrum[];
  readonly stations: readonly StationVariation[];
  readonly jointErrors?: readonly FlightErrors[];
  readonly planPaths?: PlanPaths;
  /** In the order of `differences`. */
  readonly crossovers: { readonly places: readonly Crossover[]; readonly sides: CrossoverValues["sides"] };
  readonly differences: Pick<CrossoverValues, "before" | "after">;
}

/** "X (nT)", "D (°)". */
export function withUnit(element: Element): string {
  return `${element.toUpperCase()} (${element === "d" ? "°" : "nT"})`;
}
