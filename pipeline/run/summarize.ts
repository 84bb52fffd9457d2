import { relative } from "node:path";
import { groupBy } from "../../data/columns.js";
import { placeIn } from "../../data/errors.js";
import type { InputFile } from "../../data/files.js";
import { mapElements, sumTallies } from "../../data/records.js";
import type { FlightFindings, Summary } from "../../outputs/summary.js";
import type { Calibration } from "../../stages/aircraft/calibration.js";
import { commonLevelErrors } from "../../stages/averaging/common-level.js";
import type { Review } from "../../stages/finding.js";
import { rms, sum } from "../../stages/numerics/statistics.js";
import { reasonOf } from "../../stages/quality/edits.js";
import { lossFindings } from "../../stages/quality/losses.js";
import type { Verdict } from "../../stages/verdict.js";
import { forLists, verdictOf } from "../../stages/verdict.js";
import type { FlightSections } from "../stage-types.js";
import { FLIGHT_STAGES } from "../stages.js";
import { sensorOf } from "../survey/survey.js";
import { VERSION } from "../version.js";
import type { LoadedSurvey } from "./context.js";
import { mergeRecords } from "./flight-runner.js";
import type { EveryRow } from "./held-averages.js";
import type { SetLag } from "./lags.js";
import { longestLoss } from "./left-out.js";
import type { FlightResult } from "./reduce-batch.js";
import type { SurveyRun } from "./survey-runner.js";

/** The survey after its flight stages. */
export interface ReducedFlights {
  readonly loaded: LoadedSurvey;
  readonly calibrations: readonly Calibration[];
  readonly flights: readonly FlightResult[];
  readonly sections: FlightSections;
  readonly inputs: readonly InputFile[];
  readonly warnings: readonly string[];
  readonly reviews: readonly Review[];
  readonly lags: readonly SetLag[];
}

function calibrationsOf({
  loaded: { survey },
  calibrations,
}: ReducedFlights): Pick<Summary, "calibration" | "calibrations"> {
  const all = calibrations.map(({ findings }) => findings);
  const setsOf = (index: number): string[] =>
    survey.sets.filter(({ calibration }) => calibration === index).map(({ name }) => name);
  return {
    calibration: all.find(({ model }) => model !== "none") ?? all[0],
    calibrations:
      survey.sets.length > 1
        ? all.map((findings, index) => ({ sets: setsOf(index), sensor: sensorOf(survey, index), ...findings }))
        : undefined,
  };
}

/** A flight that was read some lines at a time is told as one. */
function wholeFlights(results: readonly FlightResult[]): FlightFindings[] {
  const byName = groupBy(
    results.map(({ findings }) => findings),
    ({ set, file, name, sensor }) => JSON.stringify([set, file, name, sensor]),
  );
  return [...byName.values()].map((slices) => {
    const times = slices
      .flatMap(({ start, end }) => [start ?? [], end ?? []].flat())
      .sort((a, b) => Date.parse(a) - Date.parse(b));
    return {
      ...(slices.find(({ averages }) => averages > 0) ?? slices[0]),
      start: times[0],
      end: times.at(-1),
      samples: sum(slices.map(({ samples }) => samples)),
      averages: sum(slices.map(({ averages }) => averages)),
      rejected: slices.length > 1 ? sumTallies(slices.map(({ rejected }) => rejected)) : slices[0].rejected,
    };
  });
}

function judge(flown: ReducedFlights, run: SurveyRun, portable: (file: string) => string): Verdict {
  const reviews = [...flown.reviews, ...run.reviews];
  const losses = lossFindings(
    wholeFlights(flown.flights),
    flown.loaded.survey.settings.edits.map(reasonOf),
    reviews.flatMap(({ concerns = [] }) => concerns.map(({ code }) => code)),
    (flight, reason) =>
      longestLoss(
        flown.flights.flatMap(({ leftOut }) => leftOut),
        flight,
        reason,
      ),
  );
  const verdict = verdictOf([...reviews, { concerns: losses, checks: { "lost samples": true } }]);
  const files = [...new Set(flown.inputs.map(({ file }) => file))];
  const lists = (["flights", "ground"] as const).filter((table) => Array.isArray(flown.loaded.survey.settings[table]));
  const findings = verdict.findings.map((finding) => {
    const { file, line } =
      finding.file === undefined ? placeIn(finding.message, files) : { file: finding.file, line: finding.row };
    return { ...forLists(finding, lists), file: file && portable(file), row: line };
  });
  return { ...verdict, findings };
}

/** Puts the stages' sections together with the runners' counts. */
export function summarize(flown: ReducedFlights, run: SurveyRun, everyRow: EveryRow): Summary {
  const totals = everyRow.totals(run.state);
  const { survey, inputs } = flown.loaded;
  const { averages } = run.state;
  const flights = wholeFlights(flown.flights);
  const {
    spikes,
    loggedResiduals,
    map,
    grid,
    levelling,
    microlevelling,
    corrugation,
    setLevels,
    sensorLevels,
    tiesLeftOut,
    errorBasis,
    ...sections
  } = {
    ...flown.sections,
    ...run.sections,
  };
  const portable = (file: string): string =>
    Object.hasOwn(survey.given.tables, file) ? file : relative(survey.folder, file).replaceAll("\\", "/");
  return {
    format: 1,
    program: "vecmag",
    version: VERSION,
    name: survey.name,
    simulated: survey.simulated,
    verdict: judge(flown, run, portable),
    settings: {
      ...survey.settings,
      map: {
        ...survey.settings.map,
        crs: map.crs,
        cell: grid?.cell,
        ties: tiesLeftOut ? "auto" : survey.settings.map.ties !== false,
      },
    },
    inputs: [...new Map(flown.inputs.map((input) => [input.file, { ...input, file: portable(input.file) }])).values()],
    reference: {
      model: averages.reference && inputs.reference.model.name,
      epoch: inputs.reference.epoch,
      loggedResiduals,
    },
    stages: [
      ...mergeRecords(
        FLIGHT_STAGES,
        flown.flights.map(({ record }) => record),
      ),
      ...run.stages,
    ],
    counts: {
      samples: sum(flights.map(({ samples }) => samples)),
      used: totals.used,
      rejected: sumTallies(flights.map(({ rejected }) => rejected)),
      spikes,
      averages: totals.averages,
      held: everyRow.step > 1 ? averages.count : undefined,
      combinations: totals.combinations,
    },
    flights: flights.map((flight) => ({ ...flight, file: portable(flight.file) })),
    residuals: totals.residuals,
    errors: {
      basis: errorBasis,
      usual: mapElements(averages.errors, (column) => rms(column)),
      level: commonLevelErrors(averages, flown.calibrations, inputs.stations),
    },
    lags: flown.lags,
    ...calibrationsOf(flown),
    ...sections,
    levelling: { ...levelling, microlevelling, corrugation, sets: setLevels, sensors: sensorLevels },
    map: { ...map, ties: map.ties ?? tiesLeftOut, grid },
    warnings: [...new Set([...flown.warnings, ...run.warnings])],
  };
}
