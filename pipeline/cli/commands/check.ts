import { InputError, joinProblems, plural } from "../../../data/errors.js";
import { newReadLog } from "../../../data/files.js";
import { FRESH } from "../../../data/memory.js";
import type { Source } from "../../../data/source.js";
import type { FlightFindings } from "../../../outputs/summary.js";
import type { Calibration } from "../../../stages/aircraft/calibration.js";
import { NO_CALIBRATION } from "../../../stages/aircraft/calibration.js";
import { sum } from "../../../stages/numerics/statistics.js";
import type { Batch } from "../../run/batches.js";
import { catalogue, filesOf, joinBatches, readBatch } from "../../run/batches.js";
import { findCalibration } from "../../run/calibrations.js";
import type { Attempt, LoadedSet } from "../../run/context.js";
import { loadInputs } from "../../run/context.js";
import type { FlightRecord } from "../../run/flight-runner.js";
import { runFlight, summarizeFlights } from "../../run/flight-runner.js";
import { requireAverages } from "../../run/reduce.js";
import { describeFlight } from "../../run/reduce-batch.js";
import { FLIGHT_STAGES } from "../../stages.js";
import type { FlightSet, Survey } from "../../survey/survey.js";
import { inspectSurvey } from "../../survey/survey.js";
import { tell } from "../terminal.js";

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
export async function checkCommand(file: string): Promise<void> {
  const log = newReadLog();
  const { survey, problems } = inspectSurvey(file, log);
  if (!survey) throw joinProblems(problems);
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
  for (const path of filesOf(survey)) entries.push(await attempt(() => catalogue(survey, path)));
  const batches = joinBatches(entries.filter((entry) => entry !== undefined));
  const canCalibrate =
    !navigable.includes(false) &&
    !entries.includes(undefined) &&
    survey.sets.every(({ source }) => source.files.length > 0);
  const calibrations: Calibration[] = [];
  for (const index of survey.calibrations.keys()) {
    const calibration = canCalibrate ? await attempt(() => findCalibration(loaded, index, batches, log)) : undefined;
    calibrations.push(calibration ?? NO_CALIBRATION);
    log.warnings.push(...(calibration?.warnings ?? []));
  }

  const [records, flights]: [FlightRecord[], FlightFindings[]] = [[], []];
  for (const batch of batches) {
    const options = {
      stages: FLIGHT_STAGES,
      calibration: calibrations[survey.sets[batch.set].calibration],
      memory: FRESH,
    };
    for (const read of (await attempt(() => readBatch(survey, batch, log))) ?? []) {
      const ran = navigable[batch.set] ? await attempt(() => runFlight(loaded, batch.set, read, options)) : undefined;
      if (!ran) continue;
      records.push(ran.runner.record);
      flights.push(describeFlight(ran.runner, ran.flight));
    }
  }
  // These judge all the flights together, so they cannot run if one failed.
  if (problems.length === 0) await attempt(() => summarizeFlights(records, loaded.inputs));
  if (problems.length === 0) await attempt(() => requireAverages(flights, file));
  const size = `${plural(flights.length, "flight")} of ${plural(sum(flights.map(({ samples }) => samples)), "sample")}`;
  const models = calibrations.map(({ findings }) => findings.model).join(", ");
  tell({
    lines: problems.length > 0 ? [] : [`${file}: no problems in ${size}. Calibration: ${models}.`],
    warnings: [...log.warnings, ...records.flatMap(({ warnings }) => warnings)],
  });
  if (problems.length > 0) throw joinProblems(problems);
}
