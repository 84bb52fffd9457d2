import { mapColumns } from "../../data/columns.js";
import type { StageRecord } from "../../outputs/summary.js";
import type { AverageCorrection } from "../../stages/averaging/channels.js";
import type { JoinedFlights } from "../../stages/averaging/join.js";
import type { Review } from "../../stages/finding.js";
import type { SurveyInputs } from "../../stages/flight.js";
import { correctAverages, sumOfCorrections, withValues } from "../../stages/residuals.js";
import type { Threads } from "../../stages/sharing.js";
import { profileOf } from "../../stages/stage.js";
import type { SurveyContext, SurveyState } from "../../stages/survey.js";
import { allInOrder } from "../../stages/survey.js";
import { reviewOf } from "../../stages/verdict.js";
import type { AnySurveyStage, StageSettings, SurveySections } from "../stage-types.js";
import { recordOf } from "./flight-runner.js";
import { storedCrossovers } from "./sample-store.js";

/** The survey after its stages, and their account of it. */
export interface SurveyRun<Sections = SurveySections> {
  readonly state: SurveyState;
  readonly sections: Sections;
  readonly stages: readonly StageRecord[];
  readonly warnings: readonly string[];
  readonly reviews: readonly Review[];
}

/** Stages that run at once. */
function groupsOf(stages: readonly AnySurveyStage[]): AnySurveyStage[][] {
  const groups: AnySurveyStage[][] = [];
  for (const stage of stages) {
    if (stage.besidePrevious && groups.length > 0) groups[groups.length - 1].push(stage);
    else groups.push([stage]);
  }
  return groups;
}

export interface SurveyWork {
  readonly inputs: SurveyInputs<StageSettings>;
  readonly threads: Threads;
  progress(step: string): void;
  /** Is given the survey once no stage is left that could change its averages, and runs beside the rest. */
  onSettled?(state: SurveyState): Promise<unknown>;
}

function contextOf({ inputs, threads, progress }: SurveyWork): SurveyContext<StageSettings> {
  const crossingsOf: SurveyContext["crossingsOf"] = (flights) =>
    threads.call(
      storedCrossovers,
      flights.map(({ firstLine, stored }) => ({ firstLine, stored })),
    );
  return { ...inputs, threads, progress, crossingsOf };
}

/** Takes the joined flights through a list of survey stages: it applies what each returns, and keeps account of it. */
export async function runSurvey<Sections = SurveySections>(
  list: readonly AnySurveyStage[],
  joined: JoinedFlights,
  work: SurveyWork,
): Promise<SurveyRun<Sections>> {
  const context = contextOf(work);
  let state: SurveyState = { ...joined, crossovers: [], corrections: [] };
  const stages: StageRecord[] = [];
  const warnings: string[] = [];
  const reviews: Review[] = [];
  const sections: object[] = [];
  const groups = groupsOf(list);
  const settledAt =
    groups.findLastIndex((group) => group.some(({ channel, feedsTables }) => channel !== undefined || feedsTables)) + 1;
  for (const [k, group] of [...groups, []].entries()) {
    if (k === settledAt) state = { ...state, averages: withValues(state.averages) };
    if (group.length > 0) work.progress(`Running ${group.map(({ name }) => name).join(", ")}`);
    const running = allInOrder(group.map(async (stage) => stage.run(state, context)));
    const [outcomes] = await allInOrder([running, k === settledAt && work.onSettled?.(state)]);
    for (const [i, { skipped, changes, correction, ...said }] of outcomes.entries()) {
      const stage = group[i];
      stages.push(recordOf(stage.name, skipped));
      sections.push(said.sections);
      warnings.push(...(said.warnings ?? []));
      reviews.push(reviewOf(stage.name, said));
      state = { ...state, ...changes };
      if (!correction) continue;
      if (stage.channel === undefined)
        throw new Error(`The stage "${stage.name}" corrects the field, so it must name its channel.`);
      const { name, channel, part } = stage;
      state = {
        ...state,
        averages: correctAverages(state.averages, correction),
        corrections: [...state.corrections, { stage: name, channel, part, profile: profileOf(stage), correction }],
        subtracted: sumOfCorrections(state.subtracted, correction),
      };
    }
  }
  return { state, sections: Object.assign({}, ...sections), stages, warnings, reviews };
}

/** The survey's corrections, cut to the averages of one of its flights. */
export function correctionsOf(state: SurveyState, flight: number): AverageCorrection[] {
  const { firstRow, averages } = state.flights[flight];
  return state.corrections.map(({ correction, ...names }) => ({
    ...names,
    correction: mapColumns(correction, (column) => column.slice(firstRow, firstRow + averages.count)),
  }));
}
