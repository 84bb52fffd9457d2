import { difference, groupBy, mapColumns, take } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import { type ElementColumns, elementsIn } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { loggedField } from "../aircraft/measured-field.js";
import type { Snapshot } from "../averaging/channels.js";
import type { FlightAverages } from "../averaging/means.js";
import { residualsOf } from "../averaging/residuals.js";
import type { SamplePlaces } from "../averaging/spread.js";
import { spreadOverSamples } from "../averaging/spread.js";
import { windowAt } from "../averaging/windows.js";
import type { FlightState } from "../flight.js";
import { runsOfLines } from "./line-quality.js";

/** Some of a flight's samples, with their residuals after each correction. */
export interface FlightProfiles {
  readonly flight: string;
  readonly lines: readonly { readonly name: string; readonly first: number; readonly end: number }[];
  /** km from the start of each line. */
  readonly distance: Float64Array;
  readonly stages: readonly { readonly name: string; readonly residuals: ElementColumns }[];
}

/** A flight's profiles, with what is needed to add the corrections of the whole survey. */
export interface SampledProfiles extends FlightProfiles, SamplePlaces {}

const MOST_SPIKES = 200;

/** Every `stride`th row of each line, and the first spikes. */
function choosePoints(
  { line, track, spikeRows }: FlightState,
  stride: number,
): Pick<FlightProfiles, "lines" | "distance"> & { chosen: number[] } {
  const spikes = spikeRows.slice(0, MOST_SPIKES);
  const [chosen, lines, distance]: [number[], FlightProfiles["lines"][number][], number[]] = [[], [], []];
  for (const [code, runs] of groupBy(runsOfLines(line.codes), (run) => run.code)) {
    const first = chosen.length;
    for (const run of runs) {
      const rows = Array.from({ length: Math.ceil((run.end - run.first) / stride) }, (_, i) => run.first + i * stride);
      const within = spikes.filter((row) => row >= run.first && row < run.end && (row - run.first) % stride !== 0);
      for (const row of within.length > 0 ? [...rows, ...within].sort((a, b) => a - b) : rows) {
        distance.push(
          chosen.length === first
            ? 0
            : distance[distance.length - 1] + stepLength(track, chosen[chosen.length - 1], row) / 1000,
        );
        chosen.push(row);
      }
    }
    lines.push({ name: line.labels[code], first, end: chosen.length });
  }
  return { chosen, lines, distance: Float64Array.from(distance) };
}

/** Thins a flight's residuals after each correction to about `budget` numbers for the report. */
export function sampleProfiles(flight: FlightState, snapshots: readonly Snapshot[], budget: number): SampledProfiles {
  const { log, field: final } = flight;
  const elements = elementsIn(final).filter((element) => !final.x || !final.y || (element !== "h" && element !== "d"));
  const stride = Math.ceil((log.count * (1 + elements.length * Math.max(2, snapshots.length))) / budget);
  const { chosen, lines, distance } = choosePoints(flight, stride);
  const pick = <T extends object>(columns: T): T => mapColumns(columns, (column) => take(column, chosen));
  const [reference, attitude, gyro] = [
    flight.reference && pick(flight.reference),
    flight.attitude && pick(flight.attitude),
    flight.gyro && pick(flight.gyro),
  ];
  const logged = loggedField(
    { system: flight.system, track: pick(flight.track), reference, attitude, gyro },
    pick(log.columns),
  );
  const steps = [
    { profile: "as logged", field: logged, isResidual: !reference },
    ...snapshots.map((snapshot) => ({ ...snapshot, field: pick(snapshot.field) })),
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
    lines,
    distance,
    stages: stages.filter(({ residuals }) => elementsIn(residuals).length > 0),
    window: Float64Array.from(chosen, (row) => windowAt(windows, row)),
    along: log.time ? take(log.time, chosen) : Float64Array.from(chosen),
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
