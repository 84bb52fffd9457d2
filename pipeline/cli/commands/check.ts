import { InputError, joinProblems, plural } from "../../../data/errors.js";
import type { ReadLog } from "../../../data/files.js";
import { newReadLog } from "../../../data/files.js";
import { FRESH } from "../../../data/memory.js";
import type { ScratchFolder } from "../../../data/scratch.js";
import { withScratchFolder } from "../../../data/scratch.js";
import type { Source } from "../../../data/source.js";
import type { Summary } from "../../../outputs/summary.js";
import type { Calibration } from "../../../stages/aircraft/calibration.js";
import { NO_CALIBRATION } from "../../../stages/aircraft/calibration.js";
import type { Batch } from "../../run/batches.js";
import { batchOf, catalogue, entriesOf, forEverySensor, joinBatches, readBatch } from "../../run/batches.js";
import { findCalibration, withChannels } from "../../run/calibrations.js";
import type { Attempt, LoadedSet } from "../../run/context.js";
import { loadInputs } from "../../run/context.js";
import { runFlight } from "../../run/flight-runner.js";
import { Pool } from "../../run/pool.js";
import { runReduction } from "../../run/reduce.js";
import { FLIGHT_STAGES } from "../../stages.js";
import type { FlightSet, Survey } from "../../survey/survey.js";
import { inspectSurvey } from "../../survey/survey.js";
import { showProgress, tell, verdictLines } from "../terminal.js";

/** The survey without the sets of files that match nothing, which are already among its problems. */
function withFoundFiles(survey: Survey): Survey {
  const found = (source: Source | undefined): Source | undefined => (source?.files.length ? source : undefined);
  return {
    ...survey,
    sets: survey.sets.map((set) => ({ ...set, positions: found(set.positions), attitude: found(set.attitude) })),
    stations: survey.stations.filter(({ source }) => found(source)),
  };
}

/** Without a table that failed, every flight of a set would fail too, and say nothing new. */
function isNavigable(set: FlightSet, { inputs, positions, attitude }: LoadedSet): boolean {
  return [
    [set.navigation.positions, inputs.navigation.positions],
    [set.navigation.sextant, inputs.navigation.sights],
    [set.positions, positions],
    [set.attitude, attitude],
  ].every(([named, read]) => !named || read);
}

/** Takes every flight through its stages, but goes on past each problem so as to list them all. */
async function findMoreProblems(
  survey: Survey,
  problems: InputError[],
  log: ReadLog,
  scratch: ScratchFolder,
): Promise<void> {
  const attempt: Attempt = async (step) => {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!problems.some(({ message }) => message === error.message)) problems.push(error);
      return undefined;
    }
  };
  const loaded = await loadInputs(withFoundFiles(survey), log, attempt);
  const navigable = survey.sets.map((set, k) => isNavigable(set, loaded.sets[k]));
  const entries: (Batch | undefined)[] = [];
  for (const entry of await entriesOf(survey, { pool: new Pool(1), scratch }, attempt))
    entries.push(entry && (await attempt(async () => batchOf(entry, await catalogue(survey, entry)))));
  const batches = forEverySensor(survey, joinBatches(entries.filter((entry) => entry !== undefined)));
  const canCalibrate =
    !navigable.includes(false) &&
    !entries.includes(undefined) &&
    survey.sets.every(({ source }) => source.files.length > 0);
  const calibrations: Calibration[] = [];
  for (const index of survey.calibrations.keys()) {
    const calibration = canCalibrate
      ? await attempt(() => findCalibration(loaded, index, batches, { log, pool: new Pool(1) }))
      : undefined;
    calibrations.push(calibration ?? NO_CALIBRATION);
    log.warnings.push(...(calibration?.warnings ?? []));
  }

  const { survey: withColumns } = withChannels(loaded, calibrations);
  for (const batch of batches) {
    const options = {
      stages: FLIGHT_STAGES,
      calibration: calibrations[survey.sets[batch.set].calibration],
      memory: FRESH,
    };
    for (const read of (await attempt(() => readBatch(canCalibrate ? withColumns : survey, batch, log))) ?? []) {
      const ran = navigable[batch.set] ? await attempt(() => runFlight(loaded, batch.set, read, options)) : undefined;
      log.warnings.push(...(ran?.runner.record.warnings ?? []));
    }
  }
}

/** A whole reduction that writes nothing, so that it refuses whatever `reduce` would. */
async function rehearse(survey: Survey): Promise<Summary> {
  const settings = { ...survey.settings, output: { ...survey.settings.output, samples: false } };
  const { summary } = await runReduction({
    load: () => ({ ...survey, settings }),
    folder: undefined,
    progress: showProgress,
  });
  return summary;
}

export async function checkCommand(file: string, { strict }: { readonly strict?: boolean } = {}): Promise<void> {
  const log = newReadLog();
  const { survey, problems } = inspectSurvey(file, log);
  if (!survey) throw joinProblems(problems);
  let summary: Summary | undefined;
  try {
    if (problems.length === 0) summary = await rehearse(survey);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(error);
  } finally {
    showProgress(undefined);
  }
  if (!summary) {
    await withScratchFolder(undefined, (scratch) => findMoreProblems(survey, problems, log, scratch));
    tell({ lines: [], warnings: log.warnings });
    throw joinProblems(problems);
  }
  const { counts, flights, calibration, calibrations = [calibration], verdict } = summary;
  const size = `${plural(flights.filter(({ sensor }) => sensor === undefined).length, "flight")} of ${plural(counts.samples, "sample")}`;
  const models = calibrations.map(({ model }) => model).join(", ");
  tell({
    lines: [`${file}: no problems in ${size}. Calibration: ${models}.`, ...verdictLines(verdict)],
    warnings: [...log.warnings, ...summary.warnings],
  });
  if (strict && verdict.level !== "good") process.exitCode = 1;
}
