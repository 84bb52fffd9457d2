import { blankRows, columnOf, difference, knownOr, maskedBy, missingColumn, rowsWhere } from "../../data/columns.js";
import type { ElementColumns, Flight, MainElement } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { loggedField } from "../aircraft/measured-field.js";
import type { FlightState } from "../flight.js";
import type { FlightAverages } from "./means.js";
import type { SamplePlaces } from "./spread.js";
import { spreadOverSamples } from "./spread.js";

/** The corrections of a flight at the full rate, as channels that add up: raw − each correction = residual. */

/** The field as a stage left it. */
export interface Snapshot extends Pick<FlightState, "field" | "isResidual"> {
  readonly channel: string;
  readonly profile: string;
  readonly ran: boolean;
}

/** Columns by their names in the samples: `f_raw`, `f_aircraft`, `f_residual`. */
export type Channels = Record<string, Float64Array>;

/** nT. A stage that did not run has no channel, unless it passed on a change larger than rounding. */
const ROUNDING = 1e-6;

/** An element at each step. Where the scalar sensor logged nothing, F is the fluxgate's, as the reduction takes it. */
function stepsOf(
  element: MainElement,
  fields: readonly ElementColumns[],
  hasFluxgate: boolean,
): (Float64Array | undefined)[] {
  const logged = fields[0].f;
  return fields.map(({ [element]: values, h, z }, step) => {
    if (element !== "f" || !hasFluxgate || !h || !z || (step > 1 && values)) return values;
    return columnOf(h.length, (row) =>
      Number.isNaN(logged?.[row] ?? Number.NaN) ? Math.hypot(h[row], z[row]) : (values?.[row] ?? Number.NaN),
    );
  });
}

/**
 * Splits the steps into the first value and what each step took from it. A value that a step blanks and a later one
 * takes from the other sensor is carried across, so the later step shows the whole change.
 */
function splitSteps(
  steps: readonly (Float64Array | undefined)[],
  count: number,
): { raw: Float64Array; changes: Float64Array[] } {
  const raw = missingColumn(count);
  const changes = steps.map(() => missingColumn(count));
  const valueAt = (step: number, row: number): number => steps[step]?.[row] ?? Number.NaN;
  for (let row = 0; row < count; row++) {
    let lastKnown = steps.length - 1;
    while (lastKnown >= 0 && Number.isNaN(valueAt(lastKnown, row))) lastKnown--;
    let carried = Number.NaN;
    for (let step = 0; step <= lastKnown; step++) {
      const value = knownOr(valueAt(step, row), carried);
      if (Number.isNaN(carried)) raw[row] = value;
      changes[step][row] = Number.isNaN(carried) ? 0 : carried - value;
      carried = value;
    }
  }
  return { raw, changes: changes.slice(1) };
}

/** A flight's channels, and the names of those that lie between `raw` and `residual`, in order. */
export function channelsOf(
  flight: FlightState,
  snapshots: readonly Snapshot[],
): { channels: Channels; names: string[] } {
  const fields = [loggedField(flight, flight.log.columns), ...snapshots.map(({ field }) => field)];
  const channels: Channels = {};
  const names = new Set(snapshots.filter(({ ran }) => ran).map(({ channel }) => channel));
  for (const element of MAIN_ELEMENTS) {
    const residual = flight.field[element];
    if (!residual) continue;
    const { raw, changes } = splitSteps(stepsOf(element, fields, flight.sensors !== undefined), flight.log.count);
    channels[`${element}_raw`] = raw;
    for (const [step, { channel }] of snapshots.entries()) {
      if (changes[step].some((change) => Math.abs(change) > ROUNDING)) names.add(channel);
      const earlier = channels[`${element}_${channel}`];
      channels[`${element}_${channel}`] = earlier ? difference(earlier, changes[step], -1) : changes[step];
    }
    channels[`${element}_residual`] = residual;
  }
  return { channels, names: [...names] };
}

/** The raw channels that the log itself holds, for the samples that were left out before there was a field. */
export function rawOfLog({ columns }: Flight, flight: FlightState | undefined): Channels {
  const holdsComponents = flight?.system === "reduced" || flight?.system === "platform";
  return Object.fromEntries(
    MAIN_ELEMENTS.flatMap((element) => {
      const logged = flight && !flight.reference ? columns[`${element}_residual`] : columns[element];
      return logged && (element === "f" || holdsComponents) ? [[`${element}_raw`, logged]] : [];
    }),
  );
}

/** What a survey stage subtracted from averages. */
export interface AverageCorrection {
  readonly stage: string;
  readonly channel: string;
  /** A name under which it is also given by itself, after the residual. */
  readonly part?: string;
  readonly profile: string;
  readonly correction: ElementColumns;
}

/** What the survey stages did to one flight. */
export interface Completion {
  /** Not missing where a sample was rejected. */
  readonly rejected: Float64Array;
  readonly places: SamplePlaces;
  readonly averages: Pick<FlightAverages, "along" | "line"> | undefined;
  readonly corrections: readonly AverageCorrection[];
}

/** What all flights' samples have columns for. */
export interface ChannelNames {
  readonly elements: readonly MainElement[];
  readonly channels: readonly string[];
  readonly parts: readonly string[];
}

/** A flight's channels in the survey's order, with the survey's corrections. A channel that the flight lacks is zero. */
export function completeChannels(
  stored: (name: string) => Float64Array | undefined,
  { elements, channels: names, parts }: ChannelNames,
  { rejected, places, averages, corrections }: Completion,
): Channels {
  const channels: Channels = {};
  const rejectedRows = rowsWhere(rejected.length, (row) => !Number.isNaN(rejected[row]));
  for (const element of elements) {
    let residual = blankRows(stored(`${element}_residual`) ?? missingColumn(rejected.length), rejectedRows);
    channels[`${element}_raw`] = stored(`${element}_raw`) ?? missingColumn(rejected.length);
    for (const name of names)
      channels[`${element}_${name}`] =
        stored(`${element}_${name}`) ?? maskedBy(new Float64Array(rejected.length), residual);
    const apart: Channels = Object.fromEntries(
      parts.map((name) => [`${element}_${name}`, maskedBy(new Float64Array(rejected.length), residual)]),
    );
    for (const { channel, part, correction } of corrections) {
      const own = correction[element];
      if (!own || !averages) continue;
      const spread = spreadOverSamples(own, averages, places, residual);
      channels[`${element}_${channel}`] = difference(channels[`${element}_${channel}`], spread, -1);
      if (part) apart[`${element}_${part}`] = spread;
      residual = difference(residual, spread);
    }
    Object.assign(channels, { [`${element}_residual`]: residual }, apart);
  }
  const { f_residual: anomaly, f_reference: reference } = channels;
  // A log of residuals with no date has no reference field, and so no total one.
  if (anomaly && reference)
    channels.f_corrected = difference(anomaly, stored("f_reference") ?? missingColumn(anomaly.length), -1);
  return channels;
}
