import { rowsFrom } from "../../data/columns.js";
import type { Place } from "../../data/errors.js";
import { blaming, InputError, listed, present, quote, suggestion } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import type { ReadFlight } from "../../data/flights.js";
import { requireTimes, stemOf, takeRows, withoutRejected } from "../../data/flights.js";
import type { SwingPass } from "../../data/formats/platform-tables.js";
import { FRESH } from "../../data/memory.js";
import type { Flight, TimeSpan } from "../../data/records.js";
import { formatSpan } from "../../data/time.js";
import { calibrate } from "../../stages/aircraft/calibrate.js";
import type { Calibration, CalibrationPlan, FittedCalibration } from "../../stages/aircraft/calibration.js";
import { channelsIn, NO_CALIBRATION } from "../../stages/aircraft/calibration.js";
import { calibrateFromManoeuvres } from "../../stages/aircraft/from-manoeuvres.js";
import { calibrateFromSwings } from "../../stages/aircraft/from-swings.js";
import { reviewCalibration } from "../../stages/aircraft/plausible-calibration.js";
import type { Finding } from "../../stages/finding.js";
import type { CalibrationFlight } from "../../stages/flight.js";
import { variationOf } from "../../stages/ground/remove-variation.js";
import { rowsBetween } from "../../stages/numerics/series.js";
import type { AnyFlightStage } from "../stage-types.js";
import { FLIGHT_STAGES } from "../stages.js";
import { documentOf, pathOf } from "../survey/paths.js";
import { calibrationFrom } from "../survey/saved-calibration.js";
import type { Survey } from "../survey/survey.js";
import type { Batch } from "./batches.js";
import { readBatch } from "./batches.js";
import type { LoadedSurvey } from "./context.js";
import { runFlight } from "./flight-runner.js";
import { calibrationFromLines } from "./from-lines.js";
import type { Pool } from "./pool.js";

/** Gathering the flights that each calibration is fitted to. */

/** The stages that prepare a flight for a calibration. */
export const PREPARING_STAGES: readonly AnyFlightStage[] = FLIGHT_STAGES.slice(0, FLIGHT_STAGES.indexOf(calibrate));

interface Segment extends ReadFlight {
  readonly set: number;
}

/** The flights that a plan names, with the place where each is named. */
function namedIn({ flights, swings }: CalibrationPlan, file: string | undefined): Map<string, Place> {
  return new Map(
    swings
      ? swings.toReversed().map((pass) => [pass.flight, pass.place ?? {}])
      : flights.map((name) => [name, { file }]),
  );
}

function requirePasses(flight: Flight, passes: readonly SwingPass[]): void {
  const time = requireTimes(flight, "a calibration");
  const isEmpty = ({ start, end }: TimeSpan): boolean => rowsFrom(...rowsBetween(time, start, end)).length === 0;
  const empty = passes.find((pass) => pass.flight === flight.loggedName && isEmpty(pass));
  if (empty)
    throw new InputError(
      `flight ${empty.flight} has no samples in this pass; it runs ${formatSpan(time[0], time[time.length - 1])}.`,
      empty.place,
    );
}

/** Reads only the flights that are named or that a window touches, cut to those windows. */
async function readSegments(survey: Survey, batches: readonly Batch[], plan: CalibrationPlan): Promise<Segment[]> {
  const named = namedIn(plan, survey.file);
  const windows = plan.swings ? [] : plan.windows;
  const isWanted = ({ files, flights, span }: Batch): boolean =>
    !flights ||
    flights.some((name) => named.has(name)) ||
    files.some((file) => typeof file === "string" && named.has(stemOf(file))) ||
    windows.some(({ start, end }) => !span || (start <= span.end && end >= span.start));
  const segments: Segment[] = [];
  const known = new Set(batches.flatMap(({ flights }) => flights ?? []));
  const unused = new Set(windows);
  for (const batch of batches.filter(isWanted)) {
    const add = (flight: Flight): number => segments.push({ flight, rejected: [], set: batch.set });
    // These files are recorded, with their warnings, when the survey's flights are read.
    for (const flight of (await readBatch(survey, batch, newReadLog())).map(withoutRejected)) {
      known.add(flight.loggedName);
      known.add(flight.name);
      const isNamed = named.has(flight.loggedName) || named.has(flight.name);
      if (isNamed) {
        requirePasses(flight, plan.swings ?? []);
        add(flight);
      }
      for (const window of flight.isCorrected ? [] : windows) {
        const rows = rowsFrom(...rowsBetween(requireTimes(flight, "a calibration"), window.start, window.end));
        if (rows.length > 0) unused.delete(window);
        if (rows.length > 0 && !isNamed) add(takeRows(flight, rows));
      }
    }
  }
  for (const [name, place] of named) {
    if (!known.has(name))
      throw new InputError(
        `there is no flight ${quote(name)} to calibrate on.${suggestion(name, [...known])} The flights are ${listed([...known])}.`,
        place,
      );
  }
  for (const { start, end } of unused)
    throw new InputError(`no flight has samples in the calibration window ${formatSpan(start, end)}.`, {
      file: survey.file,
    });
  return segments;
}

/** One of the survey's calibrations: read from a file, given as a table, or fitted to swings, manoeuvres or the lines. */
async function calibrationOf(
  loaded: LoadedSurvey,
  index: number,
  batches: readonly Batch[],
  { log, pool }: { readonly log: ReadLog; readonly pool: Pool },
): Promise<FittedCalibration> {
  const { survey } = loaded;
  const settings = survey.calibrations[index];
  const { file, heading_errors: table } = settings;
  const none = { ...NO_CALIBRATION, warnings: [] };
  if (settings.model === "none") return none;
  if (file !== undefined) return calibrationFrom(documentOf(survey, file, log), pathOf(survey, file), file);
  if (table) return { ...none, models: { heading: table }, findings: { model: "heading", heading: { table } } };
  const serves = (set: number): boolean => survey.sets[set].calibration === index;
  if (settings.from_lines)
    return calibrationFromLines(
      loaded,
      batches.filter(({ set }) => serves(set)),
      pool,
    );
  const { plan } = present(loaded.sets.find((_, set) => serves(set))).inputs;
  if (!plan.swings && plan.flights.length + plan.windows.length === 0) return none;
  const flights: CalibrationFlight[] = [];
  const warnings: string[] = [];
  const concerns: Finding[] = [];
  for (const segment of await readSegments(
    survey,
    batches.filter(({ set }) => serves(set)),
    plan,
  )) {
    const options = { stages: PREPARING_STAGES, calibration: undefined, memory: FRESH };
    const { runner, flight, context } = await runFlight(loaded, segment.set, segment, options);
    concerns.push(...runner.record.reviews.flatMap((review) => review.concerns ?? []));
    if (!flight) continue;
    const variation = variationOf(flight, context);
    flights.push({ ...flight, departures: variation.departures, convention: context.logs.convention });
    warnings.push(...runner.record.warnings, ...variation.warnings);
  }
  if (flights.length === 0) throw new InputError("the edits leave nothing to calibrate on.", { file: survey.file });
  const fitted = plan.swings
    ? calibrateFromSwings(plan.swings, flights, settings)
    : blaming({ file: flights[0].log.file }, () => calibrateFromManoeuvres(flights, settings));
  return {
    ...fitted,
    warnings: [...warnings, ...fitted.warnings],
    concerns: [...(fitted.concerns ?? []), ...concerns],
  };
}

/** The same, with a finding for each of its terms that no aircraft has. */
export async function findCalibration(...given: Parameters<typeof calibrationOf>): Promise<FittedCalibration> {
  const calibration = await calibrationOf(...given);
  return { ...calibration, ...reviewCalibration(calibration) };
}

/** Each of the survey's, in turn. */
export async function findCalibrations(
  loaded: LoadedSurvey,
  batches: readonly Batch[],
  work: { readonly log: ReadLog; readonly pool: Pool },
): Promise<FittedCalibration[]> {
  const calibrations: FittedCalibration[] = [];
  for (const index of loaded.survey.calibrations.keys())
    calibrations.push(await findCalibration(loaded, index, batches, work));
  return calibrations;
}

/** The survey with each set's logs read for the channels that its calibration has, which may be a saved one. */
export function withChannels(loaded: LoadedSurvey, calibrations: readonly Calibration[]): LoadedSurvey {
  const sets = loaded.survey.sets.map((set) => ({
    ...set,
    source: { ...set.source, channels: channelsIn(calibrations[set.calibration].models) },
  }));
  return { ...loaded, survey: { ...loaded.survey, sets } };
}
