import type { ByElement, Element, ElementColumns, Grid } from "../data/records.js";
import { elementsIn, mapElements } from "../data/records.js";
import type { AverageCorrection } from "./averaging/channels.js";
import type { JoinedFlights } from "./averaging/join.js";
import type { SurveyInputs } from "./flight.js";
import type { MapLayout } from "./gridding/layout.js";
import type { ProductGrids } from "./gridding/products.js";
import type { Corrugation } from "./levelling/corrugation.js";
import type { FlightErrors } from "./levelling/joint/findings.js";
import type { LineLevels } from "./levelling/line-corrections.js";
import type { LineNetwork } from "./levelling/network.js";
import type { Crossover } from "./navigation/crossovers.js";
import type { FieldStatistics } from "./potential/prediction-errors.js";
import type { Task, Threads } from "./sharing.js";
import type { PlanPaths, Reflight, Replaced } from "./specification/reflights.js";
import type { Outcome, Stage } from "./stage.js";

/** What the survey stages work on: the averages of all flights. */

export interface SurveyState extends JoinedFlights {
  /** With the lines' values as they were flown. */
  readonly crossovers: readonly Crossover[];
  readonly layout?: MapLayout;
  /** The sum of the corrections so far, for each average. The runner keeps it. */
  readonly subtracted?: ElementColumns;
  /** Those corrections, in order. */
  readonly corrections: readonly AverageCorrection[];
  readonly network?: LineNetwork;
  /** At each crossover between two sets of logs that were flown at unlike heights, the difference that those explain; else 0. */
  readonly ofHeights?: ByElement<Float64Array>;
  /** The corrugation before the lines were levelled. */
  readonly flownStripes?: ByElement<Corrugation>;
  /** The corrugation that the last correction left. */
  readonly stripes?: ByElement<Corrugation>;
  /** What the data show of the lines' levels, unless those have since been corrected in another way. */
  readonly lineLevels?: LineLevels;
  /** What the averages' standard errors rest on, once they take in the whole survey. */
  readonly errorBasis?: ErrorBasis;
  /** The field's covariance, if a stage has learnt it. */
  readonly fieldStatistics?: FieldStatistics;
  /** The errors of the attitude and of the scalar sensor, if a stage has found them. */
  readonly instrumentErrors?: readonly FlightErrors[];
  /** With a plan or a specification. */
  readonly planPaths?: PlanPaths;
  readonly outOfSpecification?: readonly Reflight[];
  readonly replaced?: readonly Replaced[];
  readonly errorGrids?: ByElement<Grid>;
  readonly crossoverValues?: CrossoverValues;
  readonly residualGrids?: { readonly grids: ByElement<Grid>; readonly height?: number; readonly drape?: number };
  readonly productGrids?: ProductGrids;
  /** What the corrections that are told apart have subtracted, by their names. */
  readonly partGrids?: Readonly<Record<string, ByElement<Grid>>>;
  readonly polynomialGrids?: ByElement<Grid>;
}

export interface SurveyContext<Settings = object> extends SurveyInputs<Settings> {
  readonly threads: Threads;
  /** Where the flights' lines cross. The samples that this needs are not in memory, so the runner fetches them. */
  crossingsOf(flights: JoinedFlights["flights"]): Promise<Crossover[]>;
  /** Says what a long stage is doing. */
  progress(step: string): void;
}

/** Its `correction` has a row for each average. */
export interface SurveyOutcome<Sections> extends Outcome<SurveyState> {
  /** Its keys of summary.json. */
  readonly sections: Sections;
}

/** A stage that needs the whole survey. One that returns a correction must name its `channel`. */
export interface SurveyStage<Settings = object, Sections = object> extends Stage<Settings> {
  /** Its correction counts in its channel, and is also given by itself under this name, in the samples and as a grid. */
  readonly part?: string;
  /** It needs nothing from the stage before it, so the two run at once. */
  readonly besidePrevious?: boolean;
  /** The tables and the maps of the track wait for it, as they do for every stage that has a `channel`. */
  readonly feedsTables?: boolean;
  /** Whether the averages must bring the aircraft's axes. */
  needsAxes?(settings: Settings): boolean;
  readonly tasks?: readonly Task[];
  run(
    survey: SurveyState,
    context: SurveyContext<Settings>,
  ): SurveyOutcome<Sections> | Promise<SurveyOutcome<Sections>>;
}

/** Waits for all of some work. If several parts fail, the first of them is the one reported, whichever thread was faster. */
export async function allInOrder<Work extends readonly unknown[] | []>(
  work: Work,
): Promise<{ -readonly [K in keyof Work]: Awaited<Work[K]> }> {
  const failed = (await Promise.allSettled(work)).find((outcome) => outcome.status === "rejected");
  if (failed?.status === "rejected") throw failed.reason;
  return Promise.all(work);
}

/** The same for some work on each element. One whose result is undefined is left out. */
export async function allElements<Given, Result>(
  given: ByElement<Given>,
  work: (value: Given, element: Element) => Promise<Result | undefined>,
): Promise<ByElement<Result>> {
  const results = await allInOrder(Object.values(mapElements(given, work)));
  return Object.fromEntries(
    elementsIn(given).flatMap((element, k) => (results[k] === undefined ? [] : [[element, results[k]]])),
  );
}

/** What the standard errors of X and Y rest on. */
export type ErrorBasis = "joint adjustment" | "crossovers" | "neighbours" | "attitude_error" | "calibration" | "noise";

/** The lines' residuals at the crossovers. */
export interface CrossoverValues {
  /** Of the first line and of the second, before levelling. */
  readonly sides: readonly ElementColumns[];
  /** The first minus the second, as flown and, if there were any, after all the corrections. */
  readonly before: ByElement<number[]>;
  readonly after: ByElement<number[]> | undefined;
  /** The same between the levelling and the microlevelling, if there was that. */
  readonly striped?: { readonly after: ByElement<number[]> | undefined };
}
