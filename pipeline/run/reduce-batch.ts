import { join } from "node:path";
import { missingColumn } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import { spanOf } from "../../data/flights.js";
import { formatTime } from "../../data/time.js";
import type { LeftOutSpan } from "../../outputs/report/content.js";
import type { FlightFindings } from "../../outputs/summary.js";
import type { Calibration } from "../../stages/aircraft/calibration.js";
import type { FlightState } from "../../stages/flight.js";
import { takesLag } from "../../stages/navigation/navigate.js";
import type { SampledProfiles } from "../../stages/quality/profiles.js";
import { sampleProfiles } from "../../stages/quality/profiles.js";
import { FLIGHT_STAGES } from "../stages.js";
import { mainSets } from "../survey/survey.js";
import type { Batch } from "./batches.js";
import { readBatch } from "./batches.js";
import type { LoadedSurvey } from "./context.js";
import type { FlightRecord } from "./flight-runner.js";
import { type FlightRunner, runFlight } from "./flight-runner.js";
import type { ArrivedFlight } from "./held-averages.js";
import { shelveAverages } from "./held-averages.js";
import { leftOutSpans } from "./left-out.js";
import { recycling } from "./recycling.js";
import { storeFlight } from "./sample-store.js";
import type { ShelvedSamples } from "./samples.js";
import { shelveSamples } from "./samples.js";

/** All that outlives a flight's samples. */
export interface FlightResult {
  readonly findings: FlightFindings;
  readonly record: FlightRecord;
  /** Undefined if none of it is survey. */
  readonly reduced: (ArrivedFlight & { readonly profiles: SampledProfiles }) | undefined;
  readonly samples: ShelvedSamples | undefined;
  readonly leftOut: readonly LeftOutSpan[];
}

export interface BatchResult extends ReadLog {
  readonly flights: readonly FlightResult[];
}

export interface BatchOptions {
  readonly loaded: LoadedSurvey;
  readonly calibrations: readonly Omit<Calibration, "plots">[];
  /** The folder for scratch files. Without one, what would be in them stays in memory. */
  readonly scratch: string | undefined;
  /** How many numbers a batch's profiles may take in the report. */
  readonly profileBudget: number;
  /** Whether the averages go to a scratch file too. */
  readonly shelves?: boolean;
}

function describeFlight({ read, ledger }: FlightRunner, flight: FlightState | undefined): FlightFindings {
  const { start, end } = spanOf(read.flight);
  const rejected = ledger.tally();
  return {
    name: read.flight.name,
    sensor: read.flight.sensor,
    file: read.flight.file,
    system: flight?.system ?? (rejected.calibration ? "calibration" : "excluded"),
    start: formatTime(start) || undefined,
    end: formatTime(end) || undefined,
    samples: read.flight.count,
    averages: flight?.averaged?.averages.count ?? 0,
    rejected,
  };
}

/** Reads a batch, and takes each of its flights through the flight stages. */
export function reduceBatch(
  { loaded, calibrations, scratch, profileBudget, shelves }: BatchOptions,
  batch: Batch,
  index: number,
): Promise<BatchResult> {
  const { survey } = loaded;
  const set = survey.sets[batch.set];
  const { calibration } = survey.settings;
  const isUncalibrated =
    calibrations[set.calibration].findings.model === "none" &&
    [survey.settings.flights].flat()[set.main].calibration === undefined &&
    calibration.model === "auto" &&
    !calibration.from_lines &&
    calibration.flights.length + calibration.windows.length === 0;
  return recycling(async (memory) => {
    const log = newReadLog();
    const reads = await readBatch(survey, batch, log, memory);
    const flights: FlightResult[] = [];
    for (const [k, read] of reads.entries()) {
      const options = { stages: FLIGHT_STAGES, calibration: calibrations[set.calibration], memory };
      const { runner, flight } = await runFlight(loaded, batch.set, read, options);
      const fileFor = (use: string): string | undefined => scratch && join(scratch, `.${use}-${index}-${k}`);
      const findings = { ...describeFlight(runner, flight), set: mainSets(survey).length > 1 ? set.name : undefined };
      const reduced = flight && {
        name: flight.log.name,
        set: set.main,
        setName: set.name,
        sensor: flight.log.sensor,
        couldCalibrateFromLines: isUncalibrated && flight.system === "scalar" && flight.log.time !== undefined,
        hadLag: !takesLag(flight.log, set.logs),
        averages: shelves
          ? shelveAverages(fileFor("averages"), present(flight.averaged).averages)
          : present(flight.averaged).averages,
        lines: present(flight.lines),
        ties: flight.log.ties,
        passes: flight.passes,
        stored: storeFlight(
          fileFor("pieces"),
          { ...flight.track, residuals: flight.field },
          // A further sensor crosses what the main one does, and would only say the same again.
          flight.log.sensor === undefined ? flight.line : { codes: missingColumn(flight.log.count), labels: [] },
          flight.reference !== undefined,
        ),
        profiles: sampleProfiles(flight, runner.snapshots, profileBudget / reads.length),
      };
      const wantsSamples = survey.settings.output.samples && findings.system !== "calibration";
      const samples = wantsSamples ? shelveSamples(fileFor("samples"), runner, flight) : undefined;
      flights.push({ findings, record: runner.record, reduced, samples, leftOut: leftOutSpans(runner, flight) });
    }
    return { ...log, flights };
  });
}
