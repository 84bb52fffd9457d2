import type { ByElement, Grid } from "../data/records.js";
import type { JoinedFlights } from "./averaging/join.js";
import type { SurveyInputs } from "./flight.js";
import type { MapLayout } from "./gridding/layout.js";
import type { CrossoverValues } from "./levelling/crossover-values.js";
import type { Crossover } from "./levelling/crossovers.js";
import type { JointResult } from "./levelling/joint/grids.js";
import type { LineFit } from "./levelling/line-corrections.js";
import type { Sharing } from "./sharing.js";
import type { Outcome, Stage } from "./stage.js";

/** What the survey stages work on: the averages of all flights. */

export interface SurveyState extends JoinedFlights {
  readonly crossovers: readonly Crossover[];
  readonly layout?: MapLayout;
  /** The levelling's or, if the lines are not levelled, what an offset for each would be. */
  readonly lineFits?: ByElement<LineFit>;
  readonly joint?: JointResult;
  readonly errorGrids?: ByElement<Grid>;
  readonly crossoverValues?: CrossoverValues;
  readonly residualGrids?: { readonly grids: ByElement<Grid>; readonly height: number | undefined };
  readonly polynomialGrids?: ByElement<Grid>;
}

/** A function that takes and returns plain data, and so can run on any thread. */
export type Task = (...args: never[]) => unknown;

export interface Threads extends Sharing {
  /** The task must be among its stage's `tasks`. */
  call<Args extends unknown[], Result>(task: (...args: Args) => Result, ...args: Args): Promise<Awaited<Result>>;
  /** Readies long columns that later calls will take, while the caller would only wait. They must not change afterwards. */
  share(value: unknown): void;
}

export interface SurveyContext<Settings = object> extends SurveyInputs<Settings> {
  readonly threads: Threads;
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
  /** It needs nothing from the stage before it, so the two run at once. */
  readonly besidePrevious?: boolean;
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
