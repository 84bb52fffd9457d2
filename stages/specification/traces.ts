import { columnOf, hasValues, knownOr, missingColumn, take, takeColumns } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { valuesAt } from "../../data/grids/placed.js";
import type { FlightContext, FlightState } from "../flight.js";
import { NO_TIMES } from "../flight.js";
import { mainStationAt } from "../ground/network.js";
import type { StationVariation } from "../ground/variation.js";
import type { QualitySettings } from "../line-measures.js";
import { presentIn } from "../numerics/excursions.js";
import { interpolate, rowsBetween, sampleInterval } from "../numerics/series.js";
import { median } from "../numerics/statistics.js";
import { directionOfRow, locate } from "./course.js";
import { noiseAt, noiseSeries } from "./noise.js";
import type { Pass } from "./passes.js";
import type { Rule, SpecificationSettings } from "./rules.js";

/** What each rule measures along a pass. */

export type TraceSettings = SpecificationSettings & QualitySettings;

/** A pass, at the rows where the rules are applied. */
export interface Tracing {
  readonly flight: FlightState;
  readonly pass: Pass;
  readonly rows: Int32Array;
  readonly context: FlightContext<TraceSettings>;
}

/** The departure at each of the rows, NaN where it is not known; or why it cannot be found at all. */
type Tracer = (tracing: Tracing) => Float64Array | string;

const offLine: Tracer = ({ flight: { track }, pass, rows, context }) => {
  const course = present(context.flightPlan).courses[present(pass.course)];
  const asides = Array.from(rows, (row) => locate(course, directionOfRow(track, row)));
  const way = Math.sign(asides[asides.length - 1].along - asides[0].along);
  return Float64Array.from(asides, ({ aside }) => way * aside);
};

/** An altimeter's wild readings last less than half this many of the rows. */
const ALTIMETER_WINDOW = 5;

/** By the altimeter, and by the terrain where that has no reading. One that has lost the ground writes 0. */
const clearance: Tracer = ({ flight: { track, readings }, pass, rows, context: { terrain, settings } }) => {
  const logged = readings.clearance?.subarray(pass.first, pass.end);
  if (!hasValues(logged) && !terrain) return "the logs have no clearance, and there is no plan.terrain";
  // An altimeter may be logged more slowly than the field.
  const read = columnOf(rows.length, (k) => {
    const until = (rows[k + 1] ?? pass.end) - pass.first;
    return logged?.subarray(rows[k] - pass.first, until).find((metres) => metres > 0) ?? Number.NaN;
  });
  const ground = terrain ? valuesAt(terrain, takeColumns(track, rows)) : missingColumn(rows.length);
  const half = ALTIMETER_WINDOW >> 1;
  return columnOf(rows.length, (k) => {
    const measured = median(read.subarray(Math.max(0, k - half), k + half + 1));
    return knownOr(measured, track.altitude[rows[k]] - ground[k]) - present(settings.plan.clearance);
  });
};

/** Seconds over which the speed is taken, so that the positions' noise does not count. */
const SPEED_SECONDS = 2;

const speed: Tracer = ({ flight: { log, track }, pass, rows, context }) => {
  if (!log.time) return NO_TIMES;
  const time = track.time.subarray(pass.first, pass.end);
  return columnOf(rows.length, (k) => {
    const at = rows[k] - pass.first;
    const [first, end] = rowsBetween(time, time[at] - SPEED_SECONDS / 2, time[at] + SPEED_SECONDS / 2);
    const [from, to] = [Math.max(0, Math.min(first, at - 1)), Math.min(time.length - 1, Math.max(end - 1, at + 1))];
    const metres = stepLength(track, pass.first + from, pass.first + to);
    return metres / (time[to] - time[from]) - present(context.settings.plan.speed);
  });
};

const noise: Tracer = ({ flight, pass, rows }) => noiseAt(noiseSeries(flight, pass), rows);

const CHORDS = 15;

/**
 * A record's departure from a chord `seconds` long, at some times: the median over the chords that span each. One chord alone
 * would also blame the quiet times half a chord before and after a disturbance, when its own end lies in that.
 */
function departureFromChords(
  time: Float64Array,
  values: Float64Array,
  at: Float64Array,
  { seconds, maxGap }: { readonly seconds: number; readonly maxGap: number },
): Float64Array {
  const recordAt = (times: Float64Array): Float64Array => interpolate({ time, values }, times, { maxGap, hold: 1e-3 });
  // A chord stops at the record's ends.
  const shifted = (by: number): Float64Array =>
    at.map((own) => Math.max(time[0], Math.min(time[time.length - 1], own + by)));
  const chords = Array.from({ length: CHORDS }, (_, k) => {
    const share = (k + 0.5) / CHORDS;
    const [from, to] = [shifted(-share * seconds), shifted((1 - share) * seconds)];
    const [before, after] = [recordAt(from), recordAt(to)];
    return before.map((value, i) => value + ((at[i] - from[i]) / (to[i] - from[i])) * (after[i] - value));
  });
  return recordAt(at).map((value, i) => value - median(chords.map((chord) => chord[i])));
}

type VariationRecord = Pick<StationVariation, "time" | "departures" | "interval" | "maxGap">;

function loggedRecord({ log, readings }: FlightState): VariationRecord | undefined {
  if (!log.time || !hasValues(readings.f_variation)) return undefined;
  const { values, rowOf } = presentIn(readings.f_variation);
  const time = columnOf(values.length, (k) => present(log.time)[rowOf(k)]);
  // The log may leave out its turns, across which the variation is taken to be straight.
  return { time, departures: { f: values }, interval: sampleInterval(time), maxGap: Number.POSITIVE_INFINITY };
}

/** The greatest of the station's components. */
const diurnal: Tracer = ({ flight, rows, context: { stations, settings } }) => {
  const { variation, track } = flight;
  const record = variation
    ? mainStationAt(stations, variation, rows[rows.length >> 1]).variation
    : loggedRecord(flight);
  if (!record) return "no station or f_variation is applied";
  const chord = { seconds: Math.max(settings.quality.chord_seconds, 2 * record.interval), maxGap: record.maxGap };
  const at = take(track.time, rows);
  const components = Object.values(record.departures).map((own) => departureFromChords(record.time, own, at, chord));
  return at.map((_, k) => Math.max(...components.map((column) => Math.abs(column[k]))));
};

export const TRACERS: { readonly [Name in Rule]: Tracer } = { off_line: offLine, clearance, speed, noise, diurnal };
