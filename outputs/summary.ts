import type { InputFile } from "../data/files.js";
import type { ByElement, System, Tally } from "../data/records.js";
import type { ConsistencySummary, ConsistencyTotals } from "../stages/aircraft/apply-delta-r.js";
import type { CalibrationFindings } from "../stages/aircraft/calibration.js";
import type { FlightClock } from "../stages/aircraft/find-clock.js";
import type { ResidualStatistics } from "../stages/averaging/totals.js";
import type { GridFindings } from "../stages/gridding/grid.js";
import type { LayoutFindings } from "../stages/gridding/lay-out-map.js";
import type { StationSections } from "../stages/ground/remove-variation.js";
import type { CrossoverFindings } from "../stages/levelling/compare-lines.js";
import type { FoundLag } from "../stages/levelling/find-lag.js";
import type { JointFindings } from "../stages/levelling/joint/findings.js";
import type { LevellingFindings } from "../stages/levelling/level.js";
import type { NavigationFindings, NavigationTotals } from "../stages/navigation/inertial.js";
import type { EditFindings } from "../stages/quality/apply-edits.js";
import type { QualityFindings } from "../stages/quality/review-lines.js";
import type { PolynomialFindings } from "../stages/regional/fit-regional-field.js";
import type { SourceFindings } from "../stages/sources/find-sources.js";
import type { ReflightFindings } from "../stages/specification/reflights.js";
import type { ErrorBasis } from "../stages/survey.js";
import type { Verdict } from "../stages/verdict.js";

/** The content of summary.json, format 1. Keys may be added; none may change its meaning. Unknown numbers are null there. */

export interface FlightFindings {
  readonly name: string;
  /** For a further sensor, which has an entry of its own for each flight. */
  readonly sensor?: string;
  readonly file: string;
  /** The name of its set of logs, if there are several. */
  readonly set?: string;
  /** If none of it is survey: whether it was flown to calibrate, or was edited out. */
  readonly system: System | "calibration" | "excluded";
  readonly start: string | undefined;
  readonly end: string | undefined;
  readonly samples: number;
  readonly averages: number;
  readonly rejected: Tally;
}

export interface StageRecord {
  readonly name: string;
  readonly ran: boolean;
  readonly reason?: string;
}

export interface MapFindings extends LayoutFindings {
  /** Undefined if the data cover no area. */
  readonly grid?: GridFindings;
}

export interface Summary extends StationSections {
  readonly format: 1;
  readonly program: "vecmag";
  readonly version: string;
  readonly name: string;
  readonly simulated: boolean;
  readonly verdict: Verdict;
  readonly settings: unknown;
  readonly inputs: readonly InputFile[];
  readonly reference: {
    /** Undefined if the logs hold residuals and no date. */
    readonly model: string | undefined;
    readonly epoch: number | undefined;
    /** Which flights' logs held residuals already. Their reference field is not known, and `model` stands in for it. */
    readonly loggedResiduals?: "all" | "some";
  };
  readonly stages: readonly StageRecord[];
  readonly counts: {
    /** `samples` is `used` plus all of `rejected`. */
    readonly samples: number;
    readonly used: number;
    readonly rejected: Tally;
    /** Readings blanked, by role. The rest of such a sample is kept. */
    readonly spikes: Tally;
    readonly averages: number;
    /** How many of them the levelling and the grids were found from, if `average.most_held` thinned them. */
    readonly held?: number;
    /** Averages by the elements that they have, and by the sensor behind Z and F. */
    readonly combinations: Tally;
  };
  readonly flights: readonly FlightFindings[];
  readonly edits: readonly EditFindings[];
  readonly residuals: ByElement<ResidualStatistics>;
  /** What the averages' standard errors rest on, their rms, and the standard error of the common level that they are about. */
  readonly errors: { readonly basis: ErrorBasis; readonly usual: ByElement<number>; readonly level: ByElement<number> };
  readonly navigation: readonly NavigationFindings[];
  readonly navigationTotals?: NavigationTotals;
  /** One for each flight that has a fluxgate with an attitude. */
  readonly clocks: readonly FlightClock[];
  /** One for each set of logs with `lag = "auto"`. `settings` has what was applied. */
  readonly lags: readonly (FoundLag & { readonly set?: string })[];
  /** The first of `calibrations` that has a model. */
  readonly calibration: CalibrationFindings;
  /** With several sets of logs or several sensors: each calibration, and the sets and any further sensor that it serves. */
  readonly calibrations?: readonly (CalibrationFindings & {
    readonly sets: readonly string[];
    readonly sensor?: string;
  })[];
  readonly consistency: readonly ConsistencySummary[];
  readonly consistencyTotals?: ConsistencyTotals;
  readonly quality: QualityFindings;
  /** With `plan.lines` or a `[specification]`. */
  readonly reflights?: ReflightFindings;
  readonly crossovers: CrossoverFindings;
  readonly levelling: LevellingFindings;
  /** With `levelling.model = "joint"`, if it could be fitted. */
  readonly joint?: JointFindings;
  readonly polynomial: PolynomialFindings | undefined;
  readonly map: MapFindings;
  /** With `sources.enabled`. */
  readonly sources?: SourceFindings;
  readonly warnings: readonly string[];
}
