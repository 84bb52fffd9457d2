import { difference, groupBy, take, takeColumns } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type ElementColumns, elementsIn, type Track } from "../../data/records.js";
import { loggedField } from "../aircraft/measured-field.js";
import type { Snapshot } from "../averaging/channels.js";
import type { FlightAverages } from "../averaging/means.js";
import type { SamplePlaces } from "../averaging/spread.js";
import { spreadOverSamples } from "../averaging/spread.js";
import { windowsAt } from "../averaging/windows.js";
import type { FlightState } from "../flight.js";
import { runsOfLines } from "../line-measures.js";
import { residualsOf } from "../residuals.js";

/** Some of a flight's samples, with their residuals after each correction. */
export interface FlightProfiles {
  readonly flight: string;
  readonly sensor: string | undefined;
  readonly lines: readonly {
    readonly name: string;
    readonly first: number;
    readonly end: number;
    /** What edits call it, if they have renamed it. */
    readonly firstNames?: readonly string[];
  }[];
  /** km from the start of each line. */
  readonly distance: Float64Array;
  readonly track: Track;
  readonly stages: readonly { readonly name: string; readonly residuals: ElementColumns }[];
}

/** A flight's profiles, with what is needed to add the corrections of the whole survey. */
export interface SampledProfiles extends FlightProfiles, SamplePlaces {}

const MOST_SPIKES = 200;
/** The distance, the time, the position and the altitude. */
const PLACE_COLUMNS = 5;

/** Every `stride`th row of each line, its last, and the first spikes. */
function choosePoints(
  { line, track, spikeRows, editedLines }: FlightState,
  stride: number,
): Pick<FlightProfiles, "lines" | "distance"> & { chosen: Int32Array } {
  const spikes = spikeRows.slice(0, MOST_SPIKES);
  const runs = runsOfLines(line.codes);
  const chosen = new Int32Array(Math.ceil(line.codes.length / stride) + 2 * runs.length + spikes.length);
  const distance = new Float64Array(chosen.length);
  const lines: FlightProfiles["lines"][number][] = [];
  let count = 0;
  for (const [code, own] of groupBy(runs, (run) => run.code)) {
    const first = count;
    for (const run of own) {
      const start = count;
      for (let row = run.first; row < run.end; row += stride) chosen[count++] = row;
      const others = new Set([...spikes, run.end - 1]);
      const within = [...others].filter((row) => row >= run.first && row < run.end && (row - run.first) % stride !== 0);
      for (const row of within) chosen[count++] = row;
      if (within.length > 0) chosen.subarray(start, count).sort();
    }
    for (let i = first + 1; i < count; i++)
      distance[i] = distance[i - 1] + stepLength(track, chosen[i - 1], chosen[i]) / 1000;
    const name = line.labels[code];
    lines.push({ name, first, end: count, firstNames: editedLines?.get(name)?.flatMap((own) => own.line ?? []) });
  }
  return { chosen: chosen.subarray(0, count), lines, distance: distance.subarray(0, count) };
}

/** Thins a flight's residuals after each correction to about `budget` numbers for the report. */
export function sampleProfiles(flight: FlightState, snapshots: readonly Snapshot[], budget: number): SampledProfiles {
  const { log, field: final } = flight;
  const elements = elementsIn(final).filter((element) => !final.x || !final.y || (element !== "h" && element !== "d"));
  const stride = Math.ceil((log.count * (PLACE_COLUMNS + elements.length * Math.max(1, snapshots.length))) / budget);
  const { chosen, lines, distance } = choosePoints(flight, stride);
  const [reference, attitude, gyro] = [
    flight.reference && takeColumns(flight.reference, chosen),
    flight.attitude && takeColumns(flight.attitude, chosen),
    flight.gyro && takeColumns(flight.gyro, chosen),
  ];
  const logged = loggedField(
    { system: flight.system, track: takeColumns(flight.track, chosen), reference, attitude, gyro },
    takeColumns(log.columns, chosen),
  );
  const steps = [
    { profile: "as logged", field: logged, isResidual: !reference },
    ...snapshots.map((snapshot) => ({ ...snapshot, field: takeColumns(snapshot.field, chosen) })),
  ];
  const latest: ElementColumns = {};
  const stages = steps.map(({ profile, field, isResidual }) => {
    const all = isResidual ? field : residualsOf(field, present(reference));
    // A stage keeps only the elements that it changed.
    const changed = elements.filter((element) =>
      all[element]?.some((value, i) => !Object.is(value, latest[element]?.[i])),
    );
    const residuals: ElementColumns = Object.fromEntries(changed.map((element) => [element, all[element]]));
    Object.assign(latest, residuals);
    return { name: profile, residuals };
  });
  const { windows } = present(flight.averaged);
  return {
    flight: log.name,
    sensor: log.sensor,
    lines,
    distance,
    track: takeColumns(flight.track, chosen),
    stages: stages.filter(({ residuals }) => elementsIn(residuals).length > 0),
    window: windowsAt(windows, chosen),
    along: log.time ? take(log.time, chosen) : new Float64Array(chosen),
  };
}

/** Adds the profile that follows a correction of the flight's averages. */
export function withCorrection(
  profiles: SampledProfiles,
  name: string,
  correction: ElementColumns,
  averages: FlightAverages,
): SampledProfiles {
  const last: ElementColumns = Object.assign({}, ...profiles.stages.map(({ residuals }) => residuals));
  const shown = elementsIn(correction).filter((element) => last[element]);
  const residuals = shown.map((element) => {
    const before = present(last[element]);
    return [element, difference(before, spreadOverSamples(present(correction[element]), averages, profiles, before))];
  });
  if (shown.length === 0) return profiles;
  return { ...profiles, stages: [...profiles.stages, { name, residuals: Object.fromEntries(residuals) }] };
}
