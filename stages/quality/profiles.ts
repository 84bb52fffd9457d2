import { difference, firstAtOrAfter, groupBy, type Rows, take, takeColumns } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type ElementColumns, elementsIn, mapElements, type Track } from "../../data/records.js";
import { loggedField } from "../aircraft/measured-field.js";
import type { Snapshot } from "../averaging/channels.js";
import type { JoinedFlights } from "../averaging/join.js";
import type { FlightAverages } from "../averaging/means.js";
import type { SamplePlaces } from "../averaging/spread.js";
import { spreadOverSamples } from "../averaging/spread.js";
import { windowsAt } from "../averaging/windows.js";
import type { FlightState } from "../flight.js";
import { runsOfLines } from "../line-measures.js";
import { residualsOf } from "../residuals.js";
import type { ByRule } from "../specification/rules.js";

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
  /** What each rule of the specification measures. */
  readonly traces?: ByRule<Float64Array>;
  /** The standard error of the nearest average. */
  readonly errors?: ElementColumns;
}

/** A flight's profiles, with what is needed to add the corrections of the whole survey. */
export interface SampledProfiles extends FlightProfiles, SamplePlaces {}

const MOST_SPIKES = 200;
/** The distance, the time, the position and the altitude. */
const PLACE_COLUMNS = 5;

/** The rows of the least and the greatest value in each `width` rows of [first, end). */
function extremeRows(values: Float64Array, { first, end }: Rows, width: number): number[] {
  const rows: number[] = [];
  for (let from = first; from < end; from += width) {
    let [low, high, least, greatest] = [from, from, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (let row = from, until = Math.min(end, from + width); row < until; row++) {
      const value = values[row];
      if (value < least) {
        least = value;
        low = row;
      }
      if (value > greatest) {
        greatest = value;
        high = row;
      }
    }
    rows.push(low, high);
  }
  return rows;
}

/**
 * About one row in `stride` of each line. Half are evenly spaced, and half are the extremes of the `peaked` columns in each stretch,
 * so that no peak is lost. The line's last row and the first spikes are added.
 */
function choosePoints(
  { line, track, spikeRows, editedLines }: FlightState,
  stride: number,
  peaked: readonly Float64Array[],
): Pick<FlightProfiles, "lines" | "distance"> & { chosen: Int32Array } {
  const spikes = spikeRows.slice(0, MOST_SPIKES);
  const runs = runsOfLines(line.codes);
  const isChosen = new Uint8Array(line.codes.length);
  for (const row of spikes) isChosen[row] = 1;
  for (const run of runs) {
    for (let row = run.first; row < run.end; row += stride > 1 ? 2 * stride : 1) isChosen[row] = 1;
    isChosen[run.end - 1] = 1;
    for (const values of stride > 1 ? peaked : [])
      for (const row of extremeRows(values, run, 4 * peaked.length * stride)) isChosen[row] = 1;
  }
  const chosen: number[] = [];
  const distance: number[] = [];
  const lines: FlightProfiles["lines"][number][] = [];
  for (const [code, own] of groupBy(runs, (run) => run.code)) {
    const first = chosen.length;
    for (const run of own) for (let row = run.first; row < run.end; row++) if (isChosen[row]) chosen.push(row);
    for (let i = first; i < chosen.length; i++)
      distance.push(i > first ? distance[i - 1] + stepLength(track, chosen[i - 1], chosen[i]) / 1000 : 0);
    const name = line.labels[code];
    lines.push({
      name,
      first,
      end: chosen.length,
      firstNames: editedLines?.get(name)?.flatMap((own) => own.line ?? []),
    });
  }
  return { chosen: Int32Array.from(chosen), lines, distance: Float64Array.from(distance) };
}

/** Thins a flight's residuals after each correction to about `budget` numbers for the report. */
export function sampleProfiles(flight: FlightState, snapshots: readonly Snapshot[], budget: number): SampledProfiles {
  const { log, field: final } = flight;
  const elements = elementsIn(final).filter((element) => !final.x || !final.y || (element !== "h" && element !== "d"));
  const stride = Math.ceil((log.count * (PLACE_COLUMNS + elements.length * Math.max(1, snapshots.length))) / budget);
  const { chosen, lines, distance } = choosePoints(flight, stride, [
    ...elements.map((element) => present(final[element])),
    ...Object.values(flight.traces ?? {}),
  ]);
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
    traces: flight.traces && takeColumns(flight.traces, chosen),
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

/** Adds the standard errors, as the survey's stages have left them for its flight `k`. */
export function withErrors(
  profiles: SampledProfiles,
  { averages, flights }: JoinedFlights,
  k: number,
): SampledProfiles {
  const { firstRow, averages: own } = flights[k];
  if (own.count === 0) return profiles;
  const rows = profiles.along.map((at) => {
    const next = Math.min(own.count - 1, firstAtOrAfter(own.along, at));
    return firstRow + (at - own.along[next - 1] < own.along[next] - at ? next - 1 : next);
  });
  return { ...profiles, errors: mapElements(averages.errors, (column) => take(column, rows)) };
}
