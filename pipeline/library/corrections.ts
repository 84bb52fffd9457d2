import { missingColumn, scatter } from "../../data/columns.js";
import { InputError, joinProblems, present } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import { readLogTable } from "../../data/formats/flight-log.js";
import { isRecord } from "../../data/formats/json-file.js";
import { stationFromTables } from "../../data/formats/station.js";
import { FRESH } from "../../data/memory.js";
import type { Flight, MainElement } from "../../data/records.js";
import { COMPONENTS, MAIN_ELEMENTS } from "../../data/records.js";
import { plainSource } from "../../data/source.js";
import type { TableLike } from "../../data/table/given.js";
import { requireColumn } from "../../data/table/table.js";
import { fieldAtStation } from "../../igrf/field.js";
import { IGRF14 } from "../../igrf/model.js";
import type { CalibrationFindings } from "../../stages/aircraft/calibration.js";
import { channelsIn, NO_CALIBRATION } from "../../stages/aircraft/calibration.js";
import { correctAircraft } from "../../stages/aircraft/correct-aircraft.js";
import { calibrateFromManoeuvres } from "../../stages/aircraft/from-manoeuvres.js";
import { reviewCalibration } from "../../stages/aircraft/plausible-calibration.js";
import { beginFlight } from "../../stages/aircraft/system.js";
import { WRONG_CONVENTION } from "../../stages/aircraft/wrong-convention.js";
import type { FlightContext, FlightState } from "../../stages/flight.js";
import { orientByAzimuth } from "../../stages/ground/orientation.js";
import { variationOf, removeVariation as variationStage } from "../../stages/ground/remove-variation.js";
import { prepareStation } from "../../stages/ground/station.js";
import { navigate } from "../../stages/navigation/navigate.js";
import { orient } from "../../stages/navigation/orient.js";
import { predictField } from "../../stages/navigation/predict-field.js";
import { PREPARING_STAGES } from "../run/calibrations.js";
import { FlightRunner } from "../run/flight-runner.js";
import type { AnyFlightStage } from "../stage-types.js";
import { FLIGHT_STAGES } from "../stages.js";
import { conflictsIn } from "../survey/conflicts.js";
import { checkSettings } from "../survey/parse.js";
import { CALIBRATION_KIND, calibrationFrom, calibrationText } from "../survey/saved-calibration.js";
import type { GroundSettings, Settings } from "../survey/schema.js";
import { openColumns, requireOptions, wrong } from "./arguments.js";
import type { AdjustedVariometer } from "./ground.js";

/** The exports that run some of the flight stages on one table of samples. Their results have a row for each of its rows. */

/** The field in nT, for the elements that the samples give. A sample that could not be corrected is NaN. */
export interface CorrectedField extends Partial<Readonly<Record<MainElement, Float64Array>>> {
  readonly warnings: readonly string[];
}

export interface CompensationOptions {
  /** These are the survey file's `calibration.model`, `.lag`, and so on. */
  readonly model?: "auto" | "vector" | "12-term" | "tolles-lawson" | "heading";
  readonly lag?: number | "auto";
  readonly channels?: readonly string[];
  readonly eddy?: boolean | "auto";
  readonly site_anomaly?: Partial<Record<"x" | "y" | "z", number>>;
  readonly tolles_lawson?: boolean;
  readonly band?: readonly [number, number];
}

/** The content of a file from `vecmag calibrate`. */
export interface Compensation {
  readonly kind: string;
  readonly format: 1;
  readonly models: object;
  readonly findings: CalibrationFindings;
  readonly warnings: readonly string[];
}

export interface StationOptions {
  /** These are the survey file's `ground.datum`, `.disturbed`, and so on. */
  readonly datum?: Partial<Record<MainElement, number>>;
  readonly disturbed?: { readonly range: number; readonly minutes: number };
  readonly max_gap_minutes?: number;
  readonly azimuth?: number;
  readonly despike?: boolean;
  readonly secular_variation?: boolean;
}

/** Settings with their defaults, checked as a survey file's are. The files that they name are never opened. */
function settingsWith(tables: Record<string, unknown>): Settings {
  const { settings, problems } = checkSettings({ flights: { files: "samples" }, ...tables });
  if (!settings || problems.length > 0) throw joinProblems(problems);
  return settings;
}

/** One flight, whose rows must already be in order, since the results keep them. Its x, y and z are the field's. */
function readSamples(samples: unknown, log: ReadLog, channels: readonly string[] = []): Flight {
  const table = openColumns(samples, "samples");
  const components = COMPONENTS.filter((axis) => table.names.includes(axis)).map((axis) => [axis, axis]);
  const source = { ...plainSource("flights", []), columns: Object.fromEntries(components), corrected: false, channels };
  for (const name of ["latitude", "longitude", "altitude"]) requireColumn(table, name);
  const [flight, other] = readLogTable(table, source, log.warnings);
  if (other)
    throw new InputError(`samples must be of one flight, but they hold both ${flight.name} and ${other.name}.`);
  const { time } = flight;
  if (!time) throw new InputError('samples must have a column "time", of Dates, ISO 8601 texts or seconds since 1970.');
  const row = time.findIndex((value, k) => !(value >= (time[k - 1] ?? value)));
  if (row >= 0) throw new InputError(`samples.time must rise, with none missing, but it does not at [${row}].`);
  return flight;
}

interface Run {
  readonly runner: FlightRunner;
  readonly flight: FlightState;
  readonly context: FlightContext;
}

function runStages(
  log: Flight,
  stages: readonly AnyFlightStage[],
  settings: Settings,
  more: Pick<FlightContext, "calibration" | "stations">,
): Run {
  const context = {
    settings,
    file: undefined,
    tableLines: {},
    reference: { model: IGRF14 },
    boundary: undefined,
    logs: { lag: 0, clock: 0, check_positions: true },
    navigation: { maxGap: 0 },
    plan: { flights: [], windows: [], swings: undefined },
    memory: FRESH,
    ...more,
  };
  const runner = new FlightRunner({ flight: log, rejected: [] }, stages, context);
  return { runner, context, flight: present(runner.run(beginFlight(log, {}, { mapped: {}, hasEpoch: false }))) };
}

function correctedField({ runner, flight }: Run, warnings: readonly string[]): CorrectedField {
  const { count } = runner.read.flight;
  const columns = MAIN_ELEMENTS.flatMap((element) => {
    const values = flight.field[element];
    return values ? [[element, scatter(missingColumn(count), values, runner.ledger.origin)]] : [];
  });
  const { omissions, warnings: said, reviews } = runner.record;
  const ofAttitude = reviews.flatMap(({ concerns = [] }) => concerns.filter(({ code }) => code === WRONG_CONVENTION));
  return {
    ...Object.fromEntries(columns),
    warnings: [...omissions, ...warnings, ...said, ...ofAttitude.map(({ message }) => message)],
  };
}

/** Fits the aircraft's field to the manoeuvres of a calibration flight, or a heading error to a cloverleaf. */
export function fitCompensation(samples: TableLike, options: CompensationOptions = {}): Compensation {
  requireOptions(options, ["model", "lag", "eddy", "site_anomaly", "tolles_lawson", "band", "channels"]);
  const settings = settingsWith({ calibration: { ...options, flights: ["samples"] } });
  const [conflict] = conflictsIn(settings);
  if (conflict) throw new InputError(conflict);
  const log = newReadLog();
  const { runner, flight, context } = runStages(
    readSamples(samples, log, settings.calibration.channels),
    PREPARING_STAGES,
    settings,
    {
      calibration: undefined,
      stations: [],
    },
  );
  const fitted = calibrateFromManoeuvres(
    [{ ...flight, departures: variationOf(flight, context).departures }],
    settings.calibration,
  );
  if (fitted.findings.model === "none")
    throw new InputError(fitted.warnings.at(-1) ?? "the samples give nothing to fit.");
  const { concerns = [] } = reviewCalibration(fitted);
  const warnings = [
    ...log.warnings,
    ...runner.record.warnings,
    ...fitted.warnings,
    ...concerns.map(({ message }) => message),
  ];
  return JSON.parse(calibrationText({ ...fitted, warnings }, { name: "Compensation", simulated: false }));
}

/** Removes spikes and the aircraft's field from a flight's readings. The result is along north, east and down. */
export function compensate(samples: TableLike, compensation: Compensation): CorrectedField {
  if (!isRecord(compensation) || compensation.kind !== CALIBRATION_KIND)
    throw wrong(
      "the compensation",
      "what fitCompensation returns, or the content of a file from vecmag calibrate",
      compensation,
    );
  const calibration = calibrationFrom(compensation, "compensation", "compensation");
  const log = newReadLog();
  const stages = FLIGHT_STAGES.slice(0, FLIGHT_STAGES.indexOf(correctAircraft) + 1);
  const run = runStages(readSamples(samples, log, channelsIn(calibration.models)), stages, settingsWith({}), {
    calibration,
    stations: [],
  });
  if (run.flight.system === "reduced")
    throw new InputError("samples must have a sensor's readings: f, or bx, by and bz.");
  return correctedField(run, [...log.warnings, ...calibration.warnings]);
}

function recordOf(station: TableLike | AdjustedVariometer): unknown {
  if (!isRecord(station) || !("absolutes" in station && "deltaF" in station)) return station;
  const { time, x, y, z, f } = station;
  return { time, x, y, z, f };
}

/** Subtracts a station's variation from the field along a flight. */
export function removeVariation(
  samples: TableLike,
  station: TableLike | AdjustedVariometer,
  options: StationOptions = {},
): CorrectedField {
  requireOptions(options, ["datum", "disturbed", "max_gap_minutes", "azimuth", "despike", "secular_variation"]);
  const settings = settingsWith({ ground: { ...options, files: "station" } });
  const ground = settings.ground as GroundSettings;
  const log = newReadLog();
  const flight = readSamples(samples, log);
  const record = stationFromTables(
    [openColumns(recordOf(station), "station")],
    plainSource("ground", []),
    log.warnings,
    fieldAtStation,
  );
  const prepared = prepareStation(record, orientByAzimuth(record, ground), {
    ...ground,
    maxGap: 60 * ground.max_gap_minutes,
    screen: settings.screen,
    moves: [],
  });
  const stages = [navigate, predictField, orient, correctAircraft, variationStage];
  const run = runStages(flight, stages, settings, { calibration: NO_CALIBRATION, stations: [prepared.station] });
  return correctedField(run, [
    ...log.warnings,
    ...prepared.warnings,
    ...(prepared.station.review.concerns ?? []).map(({ message }) => message),
  ]);
}
