import { blankRows, groupBy, hasValues, mapColumns } from "../../data/columns.js";
import type { ReadFlight } from "../../data/flights.js";
import { sharedTimes, takeRows } from "../../data/flights.js";
import type { Flight, Rejection } from "../../data/records.js";
import { elementsIn } from "../../data/records.js";
import type { StageRecord } from "../../outputs/summary.js";
import { withSideChannels } from "../../stages/aircraft/logged-channels.js";
import { beginFlight } from "../../stages/aircraft/system.js";
import type { Snapshot } from "../../stages/averaging/channels.js";
import { type Review, withEnds } from "../../stages/finding.js";
import type { FlightContext, FlightState, SurveyInputs } from "../../stages/flight.js";
import { takeSamples } from "../../stages/flight.js";
import { subtractCorrection } from "../../stages/residuals.js";
import type { FlightOutcome, FlightStage } from "../../stages/stage.js";
import { channelOf, profileOf, withBlanks } from "../../stages/stage.js";
import { bySensor, reviewOf } from "../../stages/verdict.js";
import type { AnyFlightStage, FlightSections, StageSettings } from "../stage-types.js";
import { FLIGHT_STAGES } from "../stages.js";
import type { LoadedSet, LoadedSurvey } from "./context.js";
import { Ledger } from "./ledger.js";
import { readSideLog } from "./side-logs.js";

/** What the stages said of one flight. Plain data. */
export interface FlightRecord {
  readonly stages: StageRecord[];
  /** By the stage's name. */
  readonly findings: Map<string, unknown[]>;
  readonly omissions: string[];
  readonly warnings: string[];
  /** For the verdict, with the warnings and omissions among them. */
  readonly reviews: Review[];
}

/** Where a flight's rows were, and on which lines, before some of them were taken out of play. */
export interface Placing extends Pick<FlightState, "track" | "line"> {
  readonly origin: Int32Array | undefined;
}

export function recordOf(name: string, skipped: string | undefined): StageRecord {
  return skipped ? { name, ran: false, reason: skipped } : { name, ran: true };
}

/** Takes one flight through stages: it applies what each returns, and keeps account of it. */
export class FlightRunner {
  readonly ledger: Ledger;
  readonly record: FlightRecord = { stages: [], findings: new Map(), omissions: [], warnings: [], reviews: [] };
  /** The field after each stage that changed it. */
  readonly snapshots: Snapshot[] = [];
  readonly placings: Placing[] = [];

  constructor(
    readonly read: ReadFlight,
    private readonly stages: readonly AnyFlightStage[],
    private readonly context: FlightContext<StageSettings>,
  ) {
    this.ledger = new Ledger(read.flight.count);
    for (const rejection of read.rejected) this.ledger.reject(rejection);
  }

  /** The part of the log that the stages will take; undefined if there is none. */
  setAside(): Flight | undefined {
    const { flight } = this.read;
    for (const stage of this.stages) {
      const outcome = stage.setAside?.(flight, this.context) ?? {};
      for (const rejection of outcome.reject ?? []) this.ledger.reject(rejection);
      this.note(stage, outcome);
    }
    const rows = this.ledger.compact();
    if (rows?.length === 0) return undefined;
    const kept = rows ? takeRows(flight, rows, this.context.memory) : flight;
    this.note({ name: "input" }, { warnings: sharedTimes(kept) });
    return kept;
  }

  /** The flight after the last stage; undefined if they leave none of it. */
  run(first: FlightState): FlightState | undefined {
    let flight = first;
    for (const stage of this.stages) {
      const outcome = stage.run(flight, this.context);
      this.record.stages.push(recordOf(stage.name, outcome.skipped));
      // A calibration's track is in none of the results, so its findings bring their own places.
      const { track } = flight;
      const concerns = this.context.calibration
        ? outcome.concerns
        : outcome.concerns?.map((own) => withEnds(own, track));
      this.note(stage, { ...outcome, concerns });
      flight = this.apply(stage, outcome, flight);
      if (flight.log.count === 0) return undefined;
    }
    return flight;
  }

  private note(
    { name, isForEachSensor }: Pick<AnyFlightStage, "name" | "isForEachSensor">,
    outcome: FlightOutcome<unknown>,
  ): void {
    const { findings, omissions = [], warnings = [] } = outcome;
    this.record.warnings.push(...warnings);
    this.record.omissions.push(...omissions);
    this.record.reviews.push(
      reviewOf(name, { ...outcome, warnings: [...omissions, ...warnings] }, this.read.flight.name),
    );
    if (findings !== undefined && (isForEachSensor || this.read.flight.sensor === undefined))
      this.record.findings.set(name, [...(this.record.findings.get(name) ?? []), findings]);
  }

  private apply(stage: AnyFlightStage, outcome: FlightOutcome<unknown>, before: FlightState): FlightState {
    const { changes, correction, blank = [], reject = [] } = outcome;
    const changed = { ...before, ...changes };
    if (correction && elementsIn(changed.field).length === 0)
      throw new Error(`The stage "${stage.name}" corrects the field, so it must come after correctAircraft.`);
    for (const blanking of blank) this.ledger.blank(blanking);
    const corrected = {
      ...changed,
      readings: withBlanks(changed.readings, blank, this.context.memory),
      field: correction ? subtractCorrection(changed.field, correction) : changed.field,
    };
    const flight = this.leaveOut(
      corrected,
      reject.filter(({ rows }) => rows.length > 0),
    );
    if (corrected.field !== before.field) {
      const { field, isResidual } = flight;
      const profile = outcome.profile ?? profileOf(stage);
      this.snapshots.push({ field, isResidual, channel: channelOf(stage), profile, ran: !outcome.skipped });
    }
    return flight;
  }

  /** Until there is a field, rejected samples are taken out. After that they are blanked, and once it is averaged only counted. */
  private leaveOut(flight: FlightState, rejections: readonly Rejection[]): FlightState {
    const { ledger } = this;
    const { memory } = this.context;
    for (const rejection of rejections) ledger.reject(rejection);
    if (rejections.length === 0 || flight.averaged) return flight;
    if (elementsIn(flight.field).length > 0) {
      const rows = rejections.flatMap((rejection) => Array.from(rejection.rows));
      return { ...flight, field: mapColumns(flight.field, (column) => blankRows(column, rows, memory)) };
    }
    this.placings.push({ origin: ledger.origin, track: flight.track, line: flight.line });
    const rows = ledger.compact();
    return rows ? takeSamples(flight, rows, memory) : flight;
  }
}

/** Runs stages on a flight of one of the survey's sets, with its separate logs. */
export async function runFlight(
  { survey, inputs, sets }: LoadedSurvey,
  set: number,
  read: ReadFlight,
  {
    stages,
    calibration,
    memory,
  }: { readonly stages: readonly AnyFlightStage[] } & Pick<FlightContext, "calibration" | "memory">,
): Promise<{ runner: FlightRunner; flight: FlightState | undefined; context: FlightContext }> {
  const context = { ...inputs, ...sets[set].inputs, calibration, memory };
  const runner = new FlightRunner(read, stages, context);
  const log = runner.setAside();
  if (!log) return { runner, flight: undefined, context };
  const { positions, attitude } = log.isCorrected ? ({} as Partial<LoadedSet>) : sets[set];
  const usesAttitude = hasValues(log.columns.bx) || context.logs.offset !== undefined;
  const sideLogs = {
    positions: positions ? await readSideLog(positions, log) : log.ownSideLogs?.positions,
    attitude: attitude && usesAttitude ? await readSideLog(attitude, log) : log.ownSideLogs?.attitude,
  };
  const rivals = { mapped: survey.sets[set].source.columns, hasEpoch: inputs.reference.epoch !== undefined };
  const { channels = [], sharesChannels } = survey.sets[set].source;
  const whole =
    sharesChannels && !log.isCorrected ? withSideChannels(log, [sideLogs.attitude, sideLogs.positions], channels) : log;
  return { runner, flight: runner.run(beginFlight(whole, sideLogs, rivals)), context };
}

/** Each stage ran if it did for any flight. Otherwise it has the flights' reasons. */
export function mergeRecords(stages: readonly AnyFlightStage[], records: readonly FlightRecord[]): StageRecord[] {
  const byName = groupBy(
    records.flatMap((record) => record.stages),
    ({ name }) => name,
  );
  return stages.map(({ name }) => {
    const own = byName.get(name) ?? [];
    return recordOf(
      name,
      own.some(({ ran }) => ran) ? undefined : [...new Set(own.map(({ reason }) => reason))].join("; "),
    );
  });
}

export function findingsOf<Settings, Findings, Sections>(
  stage: FlightStage<Settings, Findings, Sections>,
  records: readonly FlightRecord[],
): Findings[] {
  return records.flatMap(({ findings }) => (findings.get(stage.name) ?? []) as Findings[]);
}

/** The flight stages' keys of the summary. */
export function summarizeFlights(
  records: readonly FlightRecord[],
  inputs: SurveyInputs<StageSettings>,
): FlightSections {
  const stages: readonly AnyFlightStage[] = FLIGHT_STAGES;
  return Object.assign({}, ...stages.map((stage) => stage.summarize?.(findingsOf(stage, records), inputs)));
}

/** All that the flight stages have to say for the verdict. `sensors` names the further sensor of each record. */
export function reviewFlights(
  records: readonly FlightRecord[],
  sensors: readonly (string | undefined)[],
  inputs: SurveyInputs<StageSettings>,
): Review[] {
  const stages: readonly AnyFlightStage[] = FLIGHT_STAGES;
  return [
    ...stages.flatMap((stage) => stage.review?.(findingsOf(stage, records), inputs) ?? []),
    ...bySensor(records.flatMap(({ reviews }, k) => reviews.map((review) => ({ ...review, sensor: sensors[k] })))),
  ];
}
