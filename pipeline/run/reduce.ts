import { availableParallelism } from "node:os";
import { join } from "node:path";
import { InputError, plural } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import { sumTallies } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import type { Sheet } from "../../outputs/maps/sheet.js";
import type { MapPicture, ReportContent } from "../../outputs/report/content.js";
import type { FlightFindings, Summary } from "../../outputs/summary.js";
import { sheetFor } from "../../outputs/survey-files.js";
import type { OutTable } from "../../outputs/tables/columns.js";
import { crossoverTable } from "../../outputs/tables/crossovers-table.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import { applyDeltaR } from "../../stages/aircraft/apply-delta-r.js";
import type { FittedCalibration } from "../../stages/aircraft/calibration.js";
import { joinFlights } from "../../stages/averaging/join.js";
import { withCorrection } from "../../stages/quality/profiles.js";
import type { SurveyState } from "../../stages/survey.js";
import { allInOrder } from "../../stages/survey.js";
import { reviewOf } from "../../stages/verdict.js";
import type { Survey } from "../survey/survey.js";
import { catalogue, findBatches } from "./batches.js";
import { findCalibration } from "./calibrations.js";
import { loadInputs } from "./context.js";
import { findingsOf, reviewFlights, summarizeFlights } from "./flight-runner.js";
import type { Progress } from "./messages.js";
import { Pool } from "./pool.js";
import type { Workshop } from "./products.js";
import { deliverAllSamples, writeAverages, writeMaps, writeReport } from "./products.js";
import { reduceBatch } from "./reduce-batch.js";
import type { ReducedFlights } from "./summarize.js";
import { summarize } from "./summarize.js";
import type { SurveyRun } from "./survey-runner.js";
import { correctionsOf, runSurvey } from "./survey-runner.js";

/** A whole reduction: the calibrations, the flight stages, the survey stages, and the files. */

export interface ReductionRequest {
  /** Gives the survey, and records the file that it came from. */
  load(log: ReadLog): Survey;
  /** Where to write. Without a folder, no file is. */
  readonly folder: string | undefined;
  /** Default: the machine's, up to eight. */
  readonly threads?: number;
  progress(progress: Progress): void;
}

export interface Reduced {
  readonly summary: Summary;
  readonly state: SurveyState;
  readonly crossovers: OutTable;
  /** By flight, if they were asked for and not written. */
  readonly samples: ReadonlyMap<string, OutTable>;
  /** The files that were read. */
  readonly inputs: readonly string[];
}

/** Numbers that all the report's profiles may take together: 4 MB in the page. */
const PROFILE_BUDGET = 750_000;

function requireAverages(flights: readonly FlightFindings[], file: string | undefined): void {
  if (flights.some(({ averages }) => averages > 0)) return;
  const reasons = Object.entries(sumTallies(flights.map(({ rejected }) => rejected))).map(
    ([reason, count]) => `${reason}: ${plural(count, "sample")}`,
  );
  const hint = reasons.some((reason) => reason.startsWith("window")) ? " Try a shorter average.seconds." : "";
  throw new InputError(`nothing is left to average (${reasons.join("; ")}).${hint}`, { file });
}

async function reduceFlights(
  { survey, pool, progress }: Workshop,
  scratch: string | undefined,
  log: ReadLog,
): Promise<ReducedFlights> {
  progress({ stage: "Reading the station and the navigation" });
  const loaded = await loadInputs(survey, log);
  const batches = await findBatches(survey, (files) => pool.callEach(catalogue, survey, files));

  progress({ stage: "Calibrating" });
  const calibrations: FittedCalibration[] = [];
  for (const index of survey.calibrations.keys()) calibrations.push(await findCalibration(loaded, index, batches, log));

  const options = {
    loaded,
    calibrations: calibrations.map(({ models, findings }) => ({ models, findings })),
    scratch,
    profileBudget: PROFILE_BUDGET / batches.length,
  };
  const results = await pool.callEach(reduceBatch, options, batches, (done) =>
    progress({ stage: "Reducing flights", done, total: batches.length }),
  );
  const flights = results.flatMap((result) => result.flights);
  const records = flights.map(({ record }) => record);
  const sections = summarizeFlights(records, loaded.inputs);
  requireAverages(
    flights.map(({ findings }) => findings),
    survey.file,
  );
  const warnings = [
    ...records.flatMap(({ omissions }) => omissions),
    ...log.warnings,
    ...calibrations.flatMap((calibration) => calibration.warnings),
    ...results.flatMap((result) => [...result.warnings, ...result.flights.flatMap(({ record }) => record.warnings)]),
  ];
  const reviews = [
    ...calibrations.map((calibration) => reviewOf("calibrate", calibration)),
    ...reviewFlights(records, loaded.inputs),
    ...[log, ...results].map((read) => reviewOf("input", read)),
  ];
  return {
    loaded,
    reviews,
    calibrations,
    flights,
    sections,
    warnings,
    inputs: [...log.inputs, ...results.flatMap(({ inputs }) => inputs)],
  };
}

function reportContent(
  summary: Summary,
  { loaded, calibrations, flights }: ReducedFlights,
  run: SurveyRun,
  maps: readonly MapPicture[],
): ReportContent {
  const profiles = flights
    .flatMap(({ reduced }) => reduced ?? [])
    .map(({ profiles: own, averages }, k) =>
      correctionsOf(run, k).reduce(
        (sofar, { profile, correction }) => withCorrection(sofar, profile, correction, averages),
        own,
      ),
    );
  const consistency = findingsOf(
    applyDeltaR,
    flights.map(({ record }) => record),
  );
  return {
    summary,
    maps,
    profiles,
    calibrations: calibrations.map(({ plots }) => plots),
    deltaR: consistency.map(({ flight, deltaR }) => ({ flight, series: deltaR })),
    stations: loaded.inputs.stations.map(({ variation }) => variation),
    differences: present(run.state.crossoverValues),
  };
}

async function reduceWith(workshop: Workshop, folder: string | undefined, log: ReadLog): Promise<Reduced> {
  const { survey, pool, progress } = workshop;
  const flown = await reduceFlights(workshop, folder, log);
  let sheet: Sheet | undefined;
  const run = await runSurvey(
    joinFlights(flown.flights.flatMap(({ reduced }) => reduced ?? [])),
    { ...flown.loaded.inputs, threads: pool },
    {
      onStart: (names) => progress({ stage: `Running ${names.join(", ")}` }),
      async onSettled(state) {
        if (folder === undefined) return;
        const { name, simulated, settings } = survey;
        const drawing = settings.map.enabled
          ? pool.call(sheetFor, present(state.layout), { name, simulated })
          : undefined;
        [sheet] = await allInOrder([drawing, writeAverages(folder, state, workshop)]);
      },
    },
  );
  const { state } = run;
  const crossovers = crossoverTable(state.crossovers, state.lines, present(state.crossoverValues));
  const [maps, samples] = await allInOrder([
    folder !== undefined && sheet ? writeMaps(folder, state, sheet, workshop) : [],
    deliverAllSamples(folder, flown.flights, run, workshop),
    folder !== undefined && writeTable(join(folder, "crossovers.csv"), crossovers),
  ]);

  progress({ stage: "Writing the report" });
  const summary = summarize(flown, run);
  if (folder !== undefined) writeReport(folder, reportContent(summary, flown, run, maps));
  return { summary, state, crossovers, samples, inputs: flown.inputs.map(({ file }) => file) };
}

export async function runReduction({ load, folder, threads, progress }: ReductionRequest): Promise<Reduced> {
  const pool = new Pool(threads ?? Math.min(8, availableParallelism()));
  try {
    const log = newReadLog();
    return await reduceWith({ survey: load(log), pool, progress }, folder, log);
  } finally {
    await pool.close();
  }
}
