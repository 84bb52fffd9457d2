import type { SwingPass } from "../../data/formats/platform-tables.js";
import type { Estimate, TimeSpan } from "../../data/records.js";
import type { Review } from "../finding.js";
import type { FTest } from "../numerics/significance.js";
import type { FluxgateModel, ModelTest, Term } from "./fluxgate-swings.js";
import { FLUXGATE_MODELS } from "./fluxgate-swings.js";
import type { HeadingError, HeadingFit } from "./heading.js";
import type { ChannelTerm } from "./logged-channels.js";
import type { ProtonModel, ProtonModelName } from "./proton-swings.js";
import type { SwingSite } from "./swing-curves.js";
import type { PassMeans } from "./swing-passes.js";
import type { TollesLawsonModel } from "./tolles-lawson.js";
import type { TollesLawsonFit } from "./tolles-lawson-fit.js";
import type { VectorModel } from "./vector-compensation.js";
import type { VectorFit } from "./vector-fit.js";

/** The aircraft's fields, as a calibration found them. */
export interface AircraftModels {
  readonly fluxgate?: FluxgateModel;
  readonly proton?: ProtonModel;
  /** The least and greatest H and Z at the swings, nT. */
  readonly swung?: { readonly h: readonly number[]; readonly z: readonly number[] };
  readonly vector?: VectorModel;
  /** If there is a vector model, it takes its directions from the compensated fluxgate. */
  readonly scalar?: TollesLawsonModel;
  readonly heading?: readonly HeadingError[];
}

export interface SwingFindings {
  readonly model: string;
  readonly passes: number;
  /** nT. */
  readonly scatter: number;
  readonly tests: readonly ModelTest[];
}

export interface CalibrationFindings {
  /** The model chosen for the main sensor, or "none". */
  readonly model: string;
  /** The saved calibration that was used, if it was not fitted in this run. */
  readonly file?: string;
  /** The terms by the paper's names: d0, h0, P1, Q1, R1 and their like. */
  readonly fluxgate?: Readonly<Record<string, Term>>;
  readonly fluxgateFit?: SwingFindings & {
    readonly verticalScatter: number;
    readonly verticalHeadingTest: FTest | undefined;
    readonly flightMeans: readonly ({ readonly flight: string } & Estimate)[];
  };
  readonly proton?: Readonly<Record<string, Term>>;
  readonly protonFit?: SwingFindings;
  readonly vector?: Omit<VectorFit, "model" | "misfit" | "warnings"> & Omit<VectorModel, "covariance">;
  readonly scalar?: Omit<TollesLawsonFit, "model" | "series"> & {
    readonly coefficients: Readonly<Record<string, number>>;
    readonly channels?: readonly ChannelTerm[];
  };
  readonly heading?: Partial<HeadingFit> & Pick<HeadingFit, "table">;
  /** With `calibration.from_lines`. */
  readonly fromLines?: {
    readonly averages: number;
    /** nT rms: the correction, and half the difference between those that the two halves of the survey give. */
    readonly rms: number;
    readonly halves: number;
    /** By Tolles-Lawson's names. With no compass, `heading` has the table. */
    readonly coefficients?: Readonly<Record<string, number>>;
  };
}

/** A swing pass, and what the models leave of it forward, to starboard, down and in F. */
export interface PlottedPass extends PassMeans {
  readonly misfits: readonly number[];
}

export interface CalibrationPlots {
  readonly swings?: readonly SwingSite[];
  readonly vector?: VectorFit["misfit"];
  readonly scalar?: TollesLawsonFit["series"];
}

export interface Calibration {
  readonly models: AircraftModels;
  readonly findings: CalibrationFindings;
  readonly plots: CalibrationPlots;
}

export const NO_CALIBRATION: Calibration = { models: {}, findings: { model: "none" }, plots: {} };

/** A calibration that was just fitted, with what the fit warns of. */
export interface FittedCalibration extends Calibration, Review {
  readonly warnings: readonly string[];
}

export const CALIBRATION_MODELS = [
  "auto",
  "none",
  ...FLUXGATE_MODELS,
  "12-term",
  "vector",
  "tolles-lawson",
  "heading",
] as const;

/** The keys of `[calibration]` that steer a fit. */
export interface FitSettings {
  readonly model: (typeof CALIBRATION_MODELS)[number];
  readonly proton_model: ProtonModelName | "auto";
  readonly tolles_lawson: boolean;
  readonly lag: number | "auto";
  readonly eddy: boolean | "auto";
  readonly site_anomaly?: Partial<Record<"x" | "y" | "z", number>>;
  readonly band: readonly [number, number];
}

/** Which samples were flown to calibrate. */
export interface CalibrationPlan {
  readonly flights: readonly string[];
  readonly windows: readonly TimeSpan[];
  readonly swings: readonly SwingPass[] | undefined;
}

/** The columns of the log that the models need. */
export function channelsIn({ vector, scalar }: AircraftModels): string[] {
  return [...new Set([vector, scalar].flatMap((model) => model?.channels?.map(({ name }) => name) ?? []))];
}
