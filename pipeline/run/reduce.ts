import { availableParallelism } from "node:os";
import { join } from "node:path";
import { InputError, plural, present } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import { sumTallies } from "../../data/records.js";
import type { ScratchFolder } from "../../data/scratch.js";
import { withScratchFolder } from "../../data/scratch.js";
import { writeReflights } from "../../outputs/reflight-files.js";
import type { Plan } from "../../outputs/report/content.js";
import type { FlightFindings, Summary } from "../../outputs/summary.js";
import { channelsTable } from "../../outputs/tables/channels.js";
import type { OutTable } from "../../outputs/tables/columns.js";
import { stackParts } from "../../outputs/tables/columns.js";
import { crossoverTable } from "../../outputs/tables/crossovers-table.js";
import { sourcesTable } from "../../outputs/tables/sources-table.js";
import { writeUbc } from "../../outputs/tables/ubc.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import { cannotAct } from "../../stages/finding.js";
import { type InversionPlan, planInversion } from "../../stages/gridding/inversion.js";
import { farLags } from "../../stages/levelling/find-lag.js";
import type { SurveyState } from "../../stages/survey.js";
import { allInOrder } from "../../stages/survey.js";
import { bySensor, reviewOf } from "../../stages/verdict.js";
import { SURVEY_STAGES } from "../stages.js";
import type { Survey } from "../survey/survey.js";
import { sensorOf } from "../survey/survey.js";
import { findBatches } from "./batches.js";
import { findCalibrations, withChannels } from "./calibrations.js";
import { loadInputs } from "./context.js";
import { reviewFlights, summarizeFlights } from "./flight-runner.js";
import type { EveryRow } from "./held-averages.js";
import { holdFlights } from "./held-averages.js";
import { resolveLags } from "./lags.js";
import { hashLargeFiles } from "./large-files.js";
import type { MapRequest } from "./maps.js";
import { type BegunMaps, beginMaps, finishMaps, sheetWarnings } from "./maps.js";
import { type Progress, WRITING_REPORT } from "./messages.js";
import { Pool } from "./pool.js";
import type { Workshop } from "./products.js";
import { deliverAllSamples, writeAverages, writeReport } from "./products.js";
import { reduceBatch } from "./reduce-batch.js";
import { planOf, reportContent } from "./report-content.js";
import type { ReducedFlights } from "./summarize.js";
import { summarize } from "./summarize.js";
import type { SurveyRun } from "./survey-runner.js";
import { runSurvey } from "./survey-runner.js";

/** A whole reduction: the calibrations, the flight stages, the survey stages, and the files. */

export interface ReductionRequest {
  /** Gives the survey, and records the file that it came from. */
  load(log: ReadLog): Survey;
  /** Where to write. Without a folder, no file is. */
  readonly folder: string | undefined;
  /** Default: the machine's, up to eight. */
  readonly threads?: number;
  /** Whether the table of all the averages is returned. */
  readonly keepsAverages?: boolean;
  progress(progress: Progress): void;
}

export interface Reduced {
  readonly summary: Summary;
  readonly state: SurveyState;
  /** If they were asked for. */
  readonly averages: OutTable | undefined;
  readonly crossovers: OutTable;
  /** By flight, if they were asked for and not written. */
  readonly samples: ReadonlyMap<string, OutTable>;
  /** The files that were read. */
  readonly inputs: readonly string[];
}

/** Numbers that all the report's profiles may take together: 5 MB in the page. */
const PROFILE_BUDGET = 900_000;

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
  scratch: ScratchFolder,
  log: ReadLog,
): Promise<ReducedFlights> {
  progress({ stage: "Reading the station and the navigation" });
  const given = await loadInputs(survey, log);
  const batches = await findBatches(survey, { pool, scratch, progress });

  progress({ stage: "Calibrating" });
  // The calibrations leave the other threads idle.
  const [hashed, calibrations] = await allInOrder([
    hashLargeFiles(
      batches.flatMap(({ files }) => files),
      pool,
    ),
    findCalibrations(given, batches, { log, pool }),
  ]);

  const options = {
    loaded: withChannels(given, calibrations),
    calibrations: calibrations.map(({ models, findings }) => ({ models, findings })),
    scratch: scratch.existing,
    profileBudget: PROFILE_BUDGET / batches.length,
    shelves: survey.settings.average.seconds === 0 && batches.length > 1 && scratch.existing !== undefined,
  };
  if ([survey.settings.flights].flat().some(({ lag }) => lag === "auto")) progress({ stage: "Finding the lag" });
  const { loaded, lags, warnings: aboutLags } = await resolveLags(options, batches, pool, progress);
  const results = await pool.callEach(reduceBatch, { ...options, loaded }, batches, (done) =>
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
    ...aboutLags,
    ...calibrations.flatMap((calibration) => calibration.warnings),
    ...results.flatMap((result) => [...result.warnings, ...result.flights.flatMap(({ record }) => record.warnings)]),
  ];
  const reviews = [
    ...bySensor(
      calibrations.map((calibration, k) => ({ ...reviewOf("calibrate", calibration), sensor: sensorOf(survey, k) })),
    ),
    reviewOf("lag", { warnings: aboutLags, concerns: farLags(lags) }),
    ...reviewFlights(
      records,
      flights.map(({ findings }) => findings.sensor),
      loaded.inputs,
    ),
    ...[log, ...results].map((read) => reviewOf("input", read)),
  ];
  return {
    loaded,
    reviews,
    lags,
    calibrations,
    flights,
    sections,
    warnings,
    inputs: [...log.inputs, ...hashed, ...results.flatMap(({ inputs }) => inputs)],
  };
}

/** What keeps the files that were asked for from being written whole. */
function reviewOutput(
  survey: Survey,
  { loaded }: ReducedFlights,
  run: SurveyRun,
): { run: SurveyRun; inversion?: InversionPlan } {
  const { output } = survey.settings;
  const { averages, layout, residualGrids } = run.state;
  const inversion = output.formats.includes("ubc") ? planInversion(averages, present(layout)) : undefined;
  const warnings = [
    ...(inversion?.warnings ?? []),
    ...(output.grids.length > 0 && !residualGrids ? [cannotAct("output.grids", "there are no grids")] : []),
    ...sheetWarnings(survey, run.state, loaded.overlays),
  ];
  return {
    inversion: inversion?.plan,
    run: {
      ...run,
      warnings: [...run.warnings, ...warnings],
      reviews: [...run.reviews, reviewOf("output", { warnings })],
    },
  };
}

/** What is written while the last stages run. */
interface Begun {
  readonly request: MapRequest;
  readonly plan: Plan;
  readonly maps: BegunMaps | undefined;
  readonly firstAverages: OutTable;
}

async function beginFiles(
  folder: string,
  state: SurveyState,
  flown: ReducedFlights,
  everyRow: EveryRow,
  workshop: Workshop,
): Promise<Begun> {
  const { enabled, sheet } = workshop.survey.settings.map;
  const request = {
    folder,
    overlays: flown.loaded.overlays,
    areResidualsLogged: flown.sections.loggedResiduals !== undefined,
  };
  const plan = planOf(state);
  const maps = enabled && !sheet ? beginMaps(request, state, plan, workshop) : undefined;
  return {
    request,
    plan,
    maps,
    firstAverages: await writeAverages(folder, everyRow.tables(state), everyRow.step === 1, workshop),
  };
}

async function reduceWith(
  workshop: Workshop,
  { folder, keepsAverages }: Pick<ReductionRequest, "folder" | "keepsAverages">,
  scratch: ScratchFolder,
  log: ReadLog,
): Promise<Reduced> {
  const { survey, pool, progress } = workshop;
  const flown = await reduceFlights(workshop, scratch, log);
  let begun: Begun | undefined;
  const arrived = flown.flights.flatMap(({ reduced }) => reduced ?? []);
  const { joined, everyRow } = await holdFlights(arrived, survey.settings.average, pool);
  const staged = await runSurvey(SURVEY_STAGES, joined, {
    inputs: flown.loaded.inputs,
    threads: pool,
    progress: (stage) => progress({ stage }),
    async onSettled(settled) {
      if (folder !== undefined) begun = await beginFiles(folder, settled, flown, everyRow, workshop);
    },
  });
  const { run, inversion } = reviewOutput(survey, flown, staged);
  const { state } = run;
  const summary = summarize(flown, run, everyRow);
  const crossovers = crossoverTable(state.crossovers, state.lines, present(state.crossoverValues));
  const maps =
    begun && survey.settings.map.enabled
      ? (begun.maps ?? beginMaps({ ...begun.request, summary }, state, begun.plan, workshop))
      : undefined;
  const [drawn, samples] = await allInOrder([
    maps ? finishMaps(maps, state, summary, workshop) : { maps: [], layers: [] },
    deliverAllSamples(folder, flown.flights, (k) => everyRow.ofFlight(state, k), run, workshop),
    folder !== undefined && writeTable(join(folder, "crossovers.csv"), crossovers),
  ]);

  progress({ stage: WRITING_REPORT });
  if (folder !== undefined && begun) {
    if (summary.sources)
      await writeTable(join(folder, "sources.csv"), sourcesTable(summary.sources.list, present(state.layout).crs));
    if (summary.reflights)
      await writeReflights(
        folder,
        `${summary.name}: to fly again${summary.simulated ? " (simulated data)" : ""}`,
        summary.reflights.stretches,
      );
    if (inversion) writeUbc(folder, everyRow.tables(state), inversion);
    await writeTable(
      join(folder, "channels.csv"),
      channelsTable({ averages: [begun.firstAverages], samples: [...samples.values()] }),
    );
    writeReport(folder, reportContent(summary, flown, run, everyRow, { plan: begun.plan, ...drawn }));
  }
  const averages = keepsAverages ? stackParts([...everyRow.tables(state)]) : undefined;
  return {
    summary,
    state,
    averages,
    crossovers,
    samples: begun ? new Map() : samples,
    inputs: flown.inputs.map(({ file }) => file),
  };
}

export function runReduction({ load, folder, threads, keepsAverages, progress }: ReductionRequest): Promise<Reduced> {
  return withScratchFolder(folder, async (scratch) => {
    const pool = new Pool(threads ?? Math.min(8, availableParallelism()));
    try {
      const log = newReadLog();
      return await reduceWith({ survey: load(log), pool, progress }, { folder, keepsAverages }, scratch, log);
    } finally {
      await pool.close();
    }
  });
}
