import type { TextColumn } from "../data/columns.js";
import { firstAtOrAfter, mapColumns, take, withUsedLabels } from "../data/columns.js";
import { takeRows } from "../data/flights.js";
import type { Boundary } from "../data/formats/boundary.js";
import type { NavigationRow, Sight } from "../data/formats/platform-tables.js";
import type { PlacedGrid } from "../data/grids/placed.js";
import type { Memory } from "../data/memory.js";
import type { ElementColumns, Flight, RoleColumns, System, Track, VectorColumns } from "../data/records.js";
import { elementsIn, ROLES } from "../data/records.js";
import type { Reference } from "../igrf/along-track.js";
import type { Calibration, CalibrationPlan } from "./aircraft/calibration.js";
import type { Combined } from "./aircraft/consistency.js";
import type { FlightAverages } from "./averaging/means.js";
import type { Windows } from "./averaging/windows.js";
import type { FindingPlace } from "./finding.js";
import type { VariationAlong } from "./ground/network.js";
import type { StationField } from "./ground/readings.js";
import type { Station } from "./ground/station.js";
import type { LineMeasures } from "./line-measures.js";
import type { Clock } from "./navigation/clock.js";
import type { AttitudeConvention } from "./navigation/conventions.js";
import type { GyroDirection } from "./navigation/gyro.js";
import type { Attitude } from "./numerics/rotation.js";
import type { FlightPlan } from "./specification/flight-plan.js";
import type { FlownPass } from "./specification/flown-pass.js";
import type { ByRule } from "./specification/rules.js";

/** What the flight stages work on, and what they are told of the survey. */

/** Separate logs at their own rates, as far as they cover a flight. */
export interface SideLogs {
  readonly positions?: Flight;
  readonly attitude?: Flight;
}

/** A flight on its way through the stages. Every column has a row for each of `log`'s. */
export interface FlightState {
  /** The samples that are still in play, as they were logged. */
  readonly log: Flight;
  readonly sideLogs: SideLogs;
  readonly system: System;
  /** Undefined if the fluxgate and the attitude keep one time. */
  readonly clock?: Clock;
  /** Times and altitudes are NaN if nothing gives them. */
  readonly track: Track;
  /** Samples in turns have no line. */
  readonly line: TextColumn;
  /** The times at which pauses end that are only the loss of rows with stray stamps. They do not end a line. */
  readonly filledPauses?: ReadonlySet<number>;
  /** For each line that an edit has renamed or changed, the selections by which a further edit would find it. */
  readonly editedLines?: ReadonlyMap<string, readonly FindingPlace[]>;
  /** The log's columns, with what was edited out or was a spike blanked. */
  readonly readings: RoleColumns;
  /** Rising. */
  readonly spikeRows: readonly number[];
  /** The main field. Undefined if the log holds only residuals, and nothing dates it or gives its height. */
  readonly reference?: VectorColumns;
  readonly attitude?: Attitude;
  readonly gyro?: GyroDirection;
  /** The field with the corrections so far. It is empty until the aircraft's stage has turned the readings into it. */
  readonly field: ElementColumns;
  /** The field as it was before `flights.filter`, if that has changed it. */
  readonly unfiltered?: ElementColumns;
  /** After a low-pass: how many samples in a row share one value of the noise. */
  readonly samplesPerValue?: number;
  /** `field` no longer holds the main field. */
  readonly isResidual: boolean;
  /** The variances (nT²) that the calibration leaves in x, y, z and f at a row. */
  readonly variancesAt?: (row: number) => readonly number[];
  readonly sensors?: Pick<Combined, "zSource" | "fSource" | "misfit">;
  readonly variation?: VariationAlong;
  /** In the order of the lines' labels. */
  readonly lines?: readonly LineMeasures[];
  /** With a plan or a specification: the passes as they were judged, and what each rule measures at every row. */
  readonly passes?: readonly FlownPass[];
  readonly traces?: ByRule<Float64Array>;
  readonly averaged?: { readonly averages: FlightAverages; readonly windows: Pick<Windows, "first" | "end"> };
}

/** A flight that a calibration is fitted to, with the variation along it. */
export interface CalibrationFlight extends FlightState {
  readonly departures: StationField;
  /** The one by which its attitude was read. */
  readonly convention?: AttitudeConvention;
}

/** What all flights share. */
export interface SurveyInputs<Settings = object> {
  /** The survey file's tables. */
  readonly settings: Settings;
  /** The survey file, if there is one, and the line on which each of its tables begins: "map", "edits.0". */
  readonly file: string | undefined;
  readonly tableLines: Readonly<Record<string, number>>;
  readonly reference: Reference;
  readonly stations: readonly Station[];
  readonly boundary: Boundary | undefined;
  /** The ground's height, on the same datum as the altitudes. */
  readonly terrain?: PlacedGrid;
  readonly flightPlan?: FlightPlan;
  /** Whether a survey stage has asked for the aircraft's mean axes, which are dear to find and to hold. */
  readonly needsAxes?: boolean;
  /** Whether the averages are for `calibration.from_lines`, and must bring the terms that it fits. */
  readonly needsHeadingTerms?: boolean;
}

/** Metres from the antenna to the sensor, in the aircraft's axes. */
export interface LeverArm {
  readonly forward: number;
  readonly starboard: number;
  readonly down: number;
}

/** Hz. */
export interface FilterSettings {
  readonly low_pass?: number;
  readonly notch: readonly number[];
}

/** What the flights of one set of logs share. */
export interface SetInputs {
  /** Undefined for a table that the library was given. */
  readonly setName?: string;
  readonly logs: {
    readonly altitude?: number;
    /** Metres that are added to the logged altitudes. */
    readonly altitudeOffset?: number;
    readonly lag: number;
    /** The user has called the logs corrected. An earlier reduction's averages have had their lag, but these may not. */
    readonly lagsCorrected?: boolean;
    readonly clock: number | "auto";
    /** Undefined for vecmag's own. */
    readonly convention?: AttitudeConvention;
    readonly offset?: LeverArm;
    readonly check_positions: boolean;
    readonly filter?: FilterSettings;
    /** They are a further scalar sensor's, and the vector in them is the main sensor's. */
    readonly isScalarAlone?: boolean;
  };
  /** A platform's tables, by flight. `maxGap` is in seconds. */
  readonly navigation: {
    readonly positions?: ReadonlyMap<string, readonly NavigationRow[]>;
    readonly sights?: ReadonlyMap<string, readonly Sight[]>;
    readonly maxGap: number;
  };
  readonly plan: CalibrationPlan;
}

export interface FlightContext<Settings = object> extends SurveyInputs<Settings>, SetInputs {
  /** Undefined for the flights that it is about to be fitted to. */
  readonly calibration: Omit<Calibration, "plots"> | undefined;
  readonly memory: Memory;
}

export const ALREADY_CORRECTED: string = "the logs are already corrected";
export const NO_TIMES: string = "the logs have no times";

/** Some rows, in rising order, of a flight that has no field yet. */
export function takeSamples(flight: FlightState, rows: Int32Array, memory: Memory): FlightState {
  const log = takeRows(flight.log, rows, memory);
  // A column that the log shares with the track or the readings stays shared.
  const taken = new Map<Float64Array | undefined, Float64Array | undefined>([
    [flight.log.time, log.time],
    [flight.log.line?.codes, log.line?.codes],
    ...ROLES.map((role) => [flight.log.columns[role], log.columns[role]] as const),
  ]);
  const pick = <T extends object>(columns: T): T =>
    mapColumns(columns, (column) => taken.get(column) ?? take(column, rows, memory));
  const { track, line, readings, reference, attitude, gyro, spikeRows } = flight;
  return {
    ...flight,
    log,
    track: pick(track),
    line: withUsedLabels(pick(line)),
    readings: pick(readings),
    spikeRows: spikeRows.map((row) => firstAtOrAfter(rows, row)).filter((at, k) => rows[at] === spikeRows[k]),
    reference: reference && pick(reference),
    attitude: attitude && pick(attitude),
    gyro: gyro && pick(gyro),
  };
}

/** Whether a log holds residuals and no whole element, so that it needs no reference field. */
export function holdsOnlyResiduals({ log, system }: Pick<FlightState, "log" | "system">): boolean {
  return system === "reduced" && elementsIn(log.columns).length === 0;
}
