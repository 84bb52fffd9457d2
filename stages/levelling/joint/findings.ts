import { difference, groupBy, spreadRows, take, takeColumns } from "../../../data/columns.js";
import type { ByElement, Estimate } from "../../../data/records.js";
import { roughly } from "../../finding.js";
import { axesAt } from "../../numerics/rotation.js";
import { TOTAL } from "../../potential/equations.js";
import type { ErrorSource } from "../../potential/errors.js";
import type { CovarianceModel } from "../../potential/model.js";
import { whiteOf } from "../../potential/model.js";
import type { Pattern } from "../../potential/patterns.js";
import { PATTERNS } from "../../potential/patterns.js";
import { sharpSitesOf } from "../../potential/sharp.js";
import type { Sites } from "../../potential/sites.js";
import { varianceOf } from "../../potential/sites.js";
import type { Adjusted } from "./adjusted.js";
import type { Compass } from "./compass.js";
import type { JointFit } from "./fit.js";
import type { ErrorTests } from "./uncertainty.js";
/** What the joint adjustment says of itself. */

export interface ErrorFindings {
  /** The deviation of all the terms that change, in degrees or nT. */
  readonly deviation: number;
  /** The terms that the data show. `memory` is in seconds, or says what the term is constant over. */
  readonly terms: readonly { readonly memory: number | "line" | "calibration"; readonly deviation: number }[];
}

export interface CompassFindings {
  /** The time in which the heading follows the compass. */
  readonly seconds: Estimate;
  /** Metres along the lines. The fluxgate sees under half the power of longer waves of the declination. */
  readonly wavelength: number;
  /** The component that lies nearest to that direction. */
  readonly component: "x" | "y";
}

export function describeCompass({ gain }: Compass, { step, interval, reference }: Sites): CompassFindings {
  const [[north, east]] = axesAt(reference, 0);
  return {
    seconds: { value: 1 / gain.value, error: gain.error / gain.value ** 2 },
    wavelength: (2 * Math.PI * step) / interval / gain.value,
    component: Math.abs(north) > Math.abs(east) ? "x" : "y",
  };
}

export interface JointFindings {
  readonly sites: number;
  /** Metres below the lowest site, and each layer's vertical field at the usual height, nT rms. */
  readonly layers: readonly { readonly depth: number; readonly deviation: number }[];
  readonly errors: Readonly<Record<"tilt" | "heading" | "fluxgate" | "scalar", ErrorFindings>>;
  /** The errors that repeat, and that the data show. Degrees or nT, for each unit of what they follow. */
  readonly repeating: readonly {
    readonly source: ErrorSource;
    readonly follows: Pattern;
    readonly deviation: number;
  }[];
  /** Only if the heading was taken to follow a compass. */
  readonly compass?: CompassFindings;
  /** The tests of the stated errors on data left out, and the factor by which they have widened those of X, Y and Z. */
  readonly tests: ErrorTests;
  readonly widening: number;
  /** 1, unless the fluxgate made the result worse. The variances of its errors were then divided by this. */
  readonly fluxgateWeight: number;
  /** What the potential does not fit, nT rms: across the main field, and in F. It stays in the lines' values. */
  readonly unfit: { readonly across: number; readonly f: number };
  /** The sites that were too sharp for the potential, and were kept out of the fit. */
  readonly sharpSites: number;
  /** The rms of what was subtracted. */
  readonly corrections: ByElement<number>;
  /** The share of each component's variance that is inferred from F; the rest comes from the fluxgate. */
  readonly fromTotal: ByElement<number> | undefined;
  /** The rms miss on lines left out of the fit. */
  readonly leftOutRms: ByElement<number>;
  /** The median crossover difference that `offset` leaves at crossings that it was not fitted to. */
  readonly offsetLeaves: ByElement<number>;
}

/** The errors that were found along a flight: degrees, and nT for the scalar sensor. */
export interface FlightErrors {
  readonly flight: string;
  readonly time: Float64Array;
  readonly series: Partial<Record<"roll" | "pitch" | "heading" | "scalar", Float64Array>>;
}

export function describeModel(
  model: CovarianceModel,
): Pick<JointFindings, "layers" | "errors" | "repeating" | "unfit" | "sharpSites"> {
  const { layers, errors } = model;
  const ofSource = (source: ErrorSource): ErrorFindings => {
    const terms = errors.flatMap(({ source: own, persistence: memory, variance }) =>
      own === source && (typeof memory === "number" || memory === "line" || memory === "calibration")
        ? [{ memory, deviation: Math.sqrt(variance) }]
        : [],
    );
    return {
      deviation: Math.hypot(...terms.map((term) => (term.memory === "calibration" ? 0 : term.deviation))),
      terms,
    };
  };
  return {
    layers: layers.map(({ depth, variance }) => ({ depth, deviation: Math.sqrt(variance) })),
    errors: {
      tilt: ofSource("tilt"),
      heading: ofSource("heading"),
      fluxgate: ofSource("fluxgate"),
      scalar: ofSource("scalar"),
    },
    repeating: errors.flatMap(({ source, persistence, variance }) => {
      // A compass's own errors, and what is left of the lag, are allowed for without evidence.
      const follows = PATTERNS.find((name) => name === persistence && name !== "compass" && name !== "lag");
      return follows ? [{ source, follows, deviation: Math.sqrt(variance) }] : [];
    }),
    unfit: { across: Math.sqrt(whiteOf(model, "across")), f: Math.sqrt(whiteOf(model, "along")) },
    sharpSites: sharpSitesOf(model).length,
  };
}

/** Points in all that the report plots: a few for each pixel. */
const PLOTTED = 6000;

export function errorsAlong({ sites, series, following }: Adjusted, names: readonly string[]): FlightErrors[] {
  const { tilt: [roll, pitch] = [], heading: [wander] = [], scalar: [scalar] = [] } = series;
  const heading = wander && difference(wander, following, -1);
  return [...groupBy(spreadRows(sites.count, PLOTTED), (k) => sites.flight[k])].map(([flight, rows]) => ({
    flight: names[flight],
    time: take(sites.time, rows),
    series: takeColumns({ roll, pitch, heading, scalar }, rows),
  }));
}

/** The potential does not fit if it leaves this share of F's deviation, or must set aside this share of the sites.
 * What it misses is then as large as the errors that are sought, and they would take it up. */
const POOR_FIT = { white: 0.2, sharp: 0.25 };

/** Why the fit cannot be trusted to find errors; undefined if it can. */
export function whyUnfit({ fit: { sites, model }, converged }: JointFit): string | undefined {
  const { unfit, sharpSites, layers } = describeModel(model);
  const spread = Math.sqrt(varianceOf(sites, [TOTAL]));
  const lead = "one potential cannot fit the data, for";
  if (!converged) return `${lead} its solution does not settle`;
  if (layers.length === 0) return `${lead} F shows no field of a potential`;
  if (unfit.f > POOR_FIT.white * spread) return `${lead} it leaves ${roughly(unfit.f)} nT of F's ${roughly(spread)}`;
  return sharpSites > POOR_FIT.sharp * sites.count
    ? `${lead} ${roughly((100 * sharpSites) / sites.count)} % of the data are under-sampled, or outliers`
    : undefined;
}
