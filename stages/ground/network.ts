import {
  columnOf,
  difference,
  firstAtOrAfter,
  knownOr,
  mapColumns,
  missingRows,
  rowsFrom,
  rowsWhere,
  take,
} from "../../data/columns.js";
import type { Position } from "../../data/earth.js";
import { EARTH_RADIUS, toUnitVector } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import type { Memory } from "../../data/memory.js";
import type { MainElement, Track, VectorColumns } from "../../data/records.js";
import { COMPONENTS } from "../../data/records.js";
import type { Reference } from "../../igrf/along-track.js";
import { interpolate, NO_LIMITS, rowsBetween } from "../numerics/series.js";
import { mean, sum } from "../numerics/statistics.js";
import { elementColumn } from "../residuals.js";
import type { StationField } from "./readings.js";
import { followsGap } from "./readings.js";
import { removeSecular } from "./secular.js";
import type { Station } from "./station.js";
import { isVectorStation } from "./station.js";
import { expectedField } from "./variation.js";

/** The variation at an aircraft, from one station or from several. */

export interface VariationAlong {
  /** NaN where it is not known. If there is `f`, it is F's own, and not that of the vector's length. */
  readonly departures: StationField;
  /** The samples at which no station records, and at which the nearest that does is disturbed. */
  readonly uncovered: Int32Array;
  readonly disturbed: Int32Array;
  /** For each station, the samples that it serves across readings that it missed. */
  readonly bridged: readonly number[];
  /** With several stations, each one's weight in the vector and in F at every sample. */
  readonly weights?: { readonly vector: readonly Float64Array[]; readonly total: readonly Float64Array[] };
}

/** Rows [first, end). */
type Run = readonly [number, number];

/** What one station says at each sample. */
interface Reading {
  readonly departures: StationField;
  readonly uncovered: Int32Array;
  readonly disturbed: readonly Run[];
  /** Where it missed readings, or had not begun or had ended; and those of these gaps that are short enough to bridge. */
  readonly gaps: readonly Run[];
  readonly bridged: readonly Run[];
}

interface Surroundings {
  readonly reference: Reference;
  readonly memory: Memory;
}

function readAlong(whole: Station, track: Track, { reference, memory }: Surroundings): Reading {
  const [station, at] = [whole.variation, track.time];
  const { time, interval, maxGap } = station;
  const departures = mapColumns(station.departures, (values) =>
    interpolate({ time, values }, at, { maxGap, hold: interval / 2 }, memory),
  );
  removeSecular(departures, whole, track, reference);
  const between = (start: number, end: number): Run => rowsBetween(at, start + 1e-3, end - 1e-3);
  const gaps = [between(Number.NEGATIVE_INFINITY, time[0]), between(time[time.length - 1], Number.POSITIVE_INFINITY)];
  const bridged: Run[] = [];
  for (let i = Math.max(1, firstAtOrAfter(time, at[0])); i < time.length && time[i - 1] < at[at.length - 1]; i++) {
    const step = time[i] - time[i - 1];
    if (step <= maxGap && !followsGap(time, i, interval)) continue;
    gaps.push(between(time[i - 1], time[i]));
    if (step <= maxGap) bridged.push(between(time[i - 1], time[i]));
  }
  return {
    departures,
    uncovered: missingRows(Object.values(departures)[0]),
    disturbed: station.disturbed.map(({ start, end }) => rowsBetween(at, start, end)),
    gaps,
    bridged,
  };
}

function fromOneStation({ departures, uncovered, disturbed, bridged }: Reading): VariationAlong {
  for (const column of Object.values(departures)) for (const run of disturbed) column.fill(Number.NaN, ...run);
  return {
    departures,
    uncovered,
    disturbed: Int32Array.from(disturbed.flatMap((run) => [...rowsFrom(...run)])),
    bridged: [sum(bridged.map(([first, end]) => end - first))],
  };
}

/** A station's state at a sample. It is guessed where a gap is bridged, or its last reading held. */
const [SILENT, GUESSED, RECORDING] = [0, 1, 2];

interface Candidate {
  readonly state: Uint8Array;
  readonly isDisturbed: Uint8Array;
  /** 1 / distance². */
  readonly nearness: Float64Array;
}

function candidateOf({ uncovered, disturbed, gaps }: Reading, position: Position, track: Track): Candidate {
  const count = track.time.length;
  const state = new Uint8Array(count).fill(RECORDING);
  const isDisturbed = new Uint8Array(count);
  for (const run of gaps) state.fill(GUESSED, ...run);
  for (const row of uncovered) state[row] = SILENT;
  for (const run of disturbed) isDisturbed.fill(1, ...run);
  const station = toUnitVector(position.latitude, position.longitude);
  const nearness = columnOf(count, (row) => {
    const aircraft = toUnitVector(track.latitude[row], track.longitude[row]);
    const metres =
      EARTH_RADIUS * Math.hypot(aircraft[0] - station[0], aircraft[1] - station[1], aircraft[2] - station[2]);
    return 1 / Math.max(1, metres) ** 2;
  });
  return { state, isDisturbed, nearness };
}

/**
 * Weights that fall as the square of the distance and add up to 1. A gap is bridged only if no other station recorded
 * through it. Where the nearest station is disturbed, so is the field at the aircraft, and no station has weight.
 */
function weigh(
  candidates: readonly (Candidate | undefined)[],
  count: number,
): { weights: Float64Array[]; disturbed: number[] } {
  const weights = candidates.map(() => new Float64Array(count));
  const taking = candidates.flatMap((candidate, k) => (candidate ? [{ ...candidate, weight: weights[k] }] : []));
  const disturbed: number[] = [];
  for (let row = 0; row < count; row++) {
    const best = taking.reduce((most, { state }) => Math.max(most, state[row]), SILENT);
    if (best === SILENT) continue;
    const serving = taking.filter(({ state }) => state[row] === best);
    const nearest = serving.reduce((a, b) => (b.nearness[row] > a.nearness[row] ? b : a));
    if (nearest.isDisturbed[row]) {
      disturbed.push(row);
      continue;
    }
    const quiet = serving.filter(({ isDisturbed }) => !isDisturbed[row]);
    const total = quiet.reduce((all, { nearness }) => all + nearness[row], 0);
    for (const { weight, nearness } of quiet) weight[row] = nearness[row] / total;
  }
  return { weights, disturbed };
}

/** Σ weight × value over the stations that have weight; NaN where none has. */
function weightedSum(
  weights: readonly Float64Array[],
  valueAt: (station: number, row: number) => number,
): Float64Array {
  return columnOf(weights[0].length, (row) => {
    let total = Number.NaN;
    for (let k = 0; k < weights.length; k++)
      if (weights[k][row] > 0) total = knownOr(total, 0) + weights[k][row] * valueAt(k, row);
    return total;
  });
}

/** The change that a station's variation makes to F at the aircraft: |B + δB| − |B| for a vector station. */
function changeInTotal(departures: StationField, reference: VectorColumns | undefined): Float64Array {
  if (departures.f) return departures.f;
  const quiet = present(reference);
  return difference(expectedField(quiet, departures).f, elementColumn("f", quiet));
}

function fromSeveral(
  stations: readonly Station[],
  readings: readonly Reading[],
  track: Track,
  reference: VectorColumns | undefined,
): VariationAlong {
  const count = track.time.length;
  const candidates = stations.map(({ position }, k) => candidateOf(readings[k], present(position), track));
  const kinds = stations.map(isVectorStation);
  const { weights: total, disturbed } = weigh(candidates, count);
  const ofVectors = candidates.map((candidate, k) => (kinds[k] ? candidate : undefined));
  const vector = kinds.includes(false) ? weigh(ofVectors, count).weights : total;
  const departures: StationField = {};
  for (const axis of kinds.includes(true) ? COMPONENTS : [])
    departures[axis] = weightedSum(vector, (k, row) => present(readings[k].departures[axis])[row]);
  if (kinds.includes(false)) {
    const changes = readings.map((reading) => changeInTotal(reading.departures, reference));
    departures.f = weightedSum(total, (k, row) => changes[k][row]);
  }
  return {
    departures,
    uncovered: rowsWhere(count, (row) => candidates.every(({ state }) => state[row] === SILENT)),
    disturbed: Int32Array.from(disturbed),
    bridged: readings.map(({ bridged }, k) =>
      sum(bridged.map((run) => rowsFrom(...run).filter((row) => total[k][row] + vector[k][row] > 0).length)),
    ),
    weights: { vector, total },
  };
}

/** The stations' variation along a track. `reference` is needed if some are scalar and some are not. */
export function variationAlong(
  stations: readonly Station[],
  track: Track,
  reference: VectorColumns | undefined,
  surroundings: Surroundings,
): VariationAlong {
  const readings = stations.map((station) => readAlong(station, track, surroundings));
  return stations.length === 1 ? fromOneStation(readings[0]) : fromSeveral(stations, readings, track, reference);
}

/** The station that has most weight at a sample. */
export function mainStationAt(stations: readonly Station[], { weights }: VariationAlong, row: number): Station {
  const own = weights?.total.map((weight) => weight[row]) ?? [1];
  return stations[Math.max(0, own.indexOf(Math.max(...own)))];
}

/** The variances (nT²) that the stations leave at some rows, whose times these are: Σ weight² × variance. */
export function stationVariances(
  stations: readonly Station[],
  { departures, weights }: VariationAlong,
  rows: Int32Array,
  time: Float64Array,
): StationField {
  const own = stations.map(({ variation }) =>
    mapColumns(variation.variances, (values) => interpolate({ time: variation.time, values }, time, NO_LIMITS)),
  );
  if (!weights) return own[0];
  return mapColumns(departures, (_, name) => {
    const squared = weights[name === "f" ? "total" : "vector"].map((weight) =>
      take(weight, rows).map((value) => value * value),
    );
    // A vector station's F is about as good as its components.
    const varianceAt = (k: number, i: number): number =>
      own[k][name as MainElement]?.[i] ?? mean(Object.values(own[k]).map((column) => column[i]));
    return weightedSum(squared, varianceAt);
  });
}
