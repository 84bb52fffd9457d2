import { positionsOf } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import { mapElements } from "../../data/records.js";
import type { Plan, ReportContent } from "../../outputs/report/content.js";
import type { Summary } from "../../outputs/summary.js";
import { applyDeltaR } from "../../stages/aircraft/apply-delta-r.js";
import { flightPaths } from "../../stages/gridding/flight-paths.js";
import { isUsed } from "../../stages/levelling/differences.js";
import { measureSpectra } from "../../stages/quality/measure-spectra.js";
import { withCorrection, withErrors } from "../../stages/quality/profiles.js";
import type { SurveyState } from "../../stages/survey.js";
import { findingsOf } from "./flight-runner.js";
import type { EveryRow } from "./held-averages.js";
import type { ReducedFlights } from "./summarize.js";
import type { SurveyRun } from "./survey-runner.js";

/** Gathering what the maps and the report show. */

export function planOf(state: SurveyState): Plan {
  const { crs } = present(state.layout);
  return { crs, paths: flightPaths(state), crossings: projectAll(projectionOf(crs), positionsOf(state.crossovers)) };
}

/** The crossovers' differences, less those at too fine an angle to count in the statistics. */
export function usedDifferences({ crossovers, crossoverValues }: SurveyState): ReportContent["differences"] {
  const { before, after } = present(crossoverValues);
  const used = (values: readonly number[]): number[] =>
    values.map((value, k) => (isUsed(crossovers[k]) ? value : Number.NaN));
  return { before: mapElements(before, used), after: after && mapElements(after, used) };
}

export function reportContent(
  summary: Summary,
  { loaded, calibrations, flights }: ReducedFlights,
  run: SurveyRun,
  everyRow: EveryRow,
  drawn: Pick<ReportContent, "plan" | "maps" | "layers">,
): Omit<ReportContent, "files"> {
  const profiles = flights
    .flatMap(({ reduced }) => reduced ?? [])
    .map(({ profiles: sampled }, k) => {
      const own = withErrors(sampled, run.state, k);
      if (run.state.corrections.length === 0) return own;
      const { averages, corrections } = everyRow.ofFlight(run.state, k);
      return corrections.reduce(
        (sofar, { profile, correction }) => withCorrection(sofar, profile, correction, averages),
        own,
      );
    });
  const records = flights.map(({ record }) => record);
  const consistency = findingsOf(applyDeltaR, records);
  return {
    summary,
    ...drawn,
    leftOut: flights.flatMap(({ leftOut }) => leftOut),
    profiles,
    calibrations: calibrations.map(({ plots }) => plots),
    deltaR: consistency.map(({ flight, deltaR }) => ({ flight, series: deltaR })),
    spectra: findingsOf(measureSpectra, records).flat(),
    stations: loaded.inputs.stations.map(({ variation }) => variation),
    jointErrors: run.state.instrumentErrors,
    planPaths: run.state.planPaths,
    crossovers: { places: run.state.crossovers, sides: present(run.state.crossoverValues).sides },
    differences: usedDifferences(run.state),
  };
}
