import {
  columnOf,
  extent,
  hasValues,
  knownOr,
  mapColumns,
  missingColumn,
  rowsWhere,
  spreadRows,
  take,
} from "../../data/columns.js";
import type { Position, Positions, Vector3 } from "../../data/earth.js";
import { centreOf, cross, ellipsoidalPlane, stepLength } from "../../data/earth.js";
import type { Averages, VectorColumns } from "../../data/records.js";
import { FROM_FLUXGATE, FROM_PROTON } from "../../data/records.js";
import type { AircraftAxes } from "../averaging/average-attitude.js";
import { joinAxes } from "../averaging/average-attitude.js";
import type { JoinedFlights } from "../averaging/join.js";
import { axesAt } from "../numerics/rotation.js";
import { mean, median, quantile, rms } from "../numerics/statistics.js";
import type { SiteEquations } from "./equations.js";
import { equationsOfSites, SLOTS, TOTAL } from "./equations.js";

/**
 * The averages as the potential is fitted to them. A site is one average, or the mean of a few in a row. It gives up to
 * three equations: the field's two parts across the main field, which the attitude spoils, and F, which it does not.
 */

/** Metres on a conformal map about the survey's centre, and above the ellipsoid. */
export interface Places {
  readonly north: Float64Array;
  readonly east: Float64Array;
  readonly height: Float64Array;
}

export interface Sites extends Places, SiteEquations {
  readonly count: number;
  readonly centre: Position;
  /** Radians from the map's north to true north, and the main field. */
  readonly turn: Float64Array;
  readonly reference: VectorColumns | undefined;
  /** Seconds, rising within a flight. In a log with no times they are made up from the distance flown. */
  readonly time: Float64Array;
  /** Numbers that the sites of one flight, of one line or turn, and of one set of logs share. They never fall. */
  readonly flight: Int32Array;
  readonly run: Int32Array;
  readonly set: Int32Array;
  /** The same for a stretch of flight with no gap in its vector. */
  readonly stretch: Int32Array;
  /** What has been taken from the `values` of each slot. */
  readonly levels: readonly number[];
  /** F's change along the flight, nT/s; 0 where it is not known. */
  readonly rate: Float64Array;
  /** The usual distance and time from one site to the next, and the lines' spacing. */
  readonly step: number;
  readonly interval: number;
  readonly spacing: number;
}

/** What the sites are made from. */
export interface Flown {
  readonly averages: Omit<Averages, "values" | "errors" | "kept" | "line">;
  readonly lineNumber: Float64Array;
  readonly axes: AircraftAxes | undefined;
  /** The set of logs of each flight. */
  readonly sets: readonly number[];
  /** Some flights are of further sensors. */
  readonly hasSensors?: boolean;
  readonly spacing: number;
  /** The usual distance between averages, m. */
  readonly step: number;
}

export function flownOf(
  { averages, lineNumber, flights }: JoinedFlights,
  { spacing, step }: Pick<Flown, "spacing" | "step">,
): Flown {
  return {
    averages,
    lineNumber,
    axes: joinAxes(flights.map((flight) => flight.averages)),
    sets: flights.map(({ set }) => set),
    hasSensors: flights.some(({ sensor }) => sensor !== undefined),
    spacing,
    step,
  };
}

/** m/s, for the memory of a drift in a log with no times. */
const NOMINAL_SPEED = 60;
/**
 * Averages along a line are merged down to `perSpacing` sites in a line spacing, since more would tell nothing of the ground
 * between the lines. That leaves at least `few`, which are quick anyway, and at most `most`, which fit in 2 GB.
 */
const SITES = { few: 4000, most: 150_000, perSpacing: 6 };
/** Sites that are sampled for the usual step. */
const USUAL_ROWS = 999;
/** In usual steps. A site spans one missing average, but not two. */
const LONGEST_STEP = 3;
/** The share by which a step may differ from the usual one, as it does for a window that lacks a sample or two. */
const EVEN = 0.1;
/** Degrees of latitude, about 10 m: the step along the meridian that shows its direction on the map. */
const MERIDIAN_STEP = 1e-4;

/** The main field's strength; NaN if it is not known. */
export function mainAt(reference: VectorColumns | undefined, k: number): number {
  return reference ? Math.hypot(reference.x[k], reference.y[k], reference.z[k]) : Number.NaN;
}

/** Places on the map, and the angle (radians) from its north to true north at each. */
export function toMap(
  { latitude, longitude }: Positions,
  height: Float64Array,
  centre: Position,
): Places & { readonly turn: Float64Array } {
  const plane = ellipsoidalPlane(centre);
  const [north, east, turn] = [0, 1, 2].map(() => new Float64Array(latitude.length));
  for (let row = 0; row < latitude.length; row++) {
    [east[row], north[row]] = plane(latitude[row], longitude[row]);
    const towards = latitude[row] > 0 ? -1 : 1;
    const [otherEast, otherNorth] = plane(latitude[row] + MERIDIAN_STEP * towards, longitude[row]);
    turn[row] = Math.atan2(towards * (otherEast - east[row]), towards * (otherNorth - north[row]));
  }
  return { north, east, height, turn };
}

/** The first row of each site, and then the number of rows. */
function siteStarts({ averages, lineNumber, spacing, step }: Flown, mostSites: number): Int32Array {
  const { count, flight, residuals, zSource, fSource } = averages;
  const wanted = Math.min(count / SITES.few, spacing / SITES.perSpacing / step);
  const most = Math.max(1, Math.floor(knownOr(wanted, 1)), Math.ceil(count / mostSites));
  const alike = [flight.codes, lineNumber, zSource, fSource];
  const columns = [residuals.x, residuals.z, residuals.f].filter((column) => column !== undefined);
  let first = 0;
  return rowsWhere(count + 1, (row) => {
    const joins =
      row > 0 &&
      row < count &&
      row - first < most &&
      alike.every((column) => Object.is(column[row], column[first])) &&
      columns.every((column) => Number.isNaN(column[row]) === Number.isNaN(column[first])) &&
      stepLength(averages, row - 1, row) < LONGEST_STEP * step;
    if (!joins) first = row;
    return !joins;
  });
}

/** Each average's time, or one that is made up. */
export function clockOf({ averages }: Flown): Float64Array {
  let flown = 0;
  return averages.time.map((time, row) => {
    if (row > 0 && Number.isNaN(time)) flown += stepLength(averages, row - 1, row);
    return knownOr(time, flown / NOMINAL_SPEED);
  });
}

/** Forward, starboard and down at a site: from the attitude if there is one, or else level along the course. */
function aircraftAxes(axes: AircraftAxes | undefined, k: number, course: number): [Vector3, Vector3, Vector3] {
  const at = ({ x, y, z }: VectorColumns): Vector3 => [x[k], y[k], z[k]];
  const isKnown = axes && !Number.isNaN(axes.forward.x[k]);
  const forward: Vector3 = isKnown ? at(axes.forward) : [Math.cos(course), Math.sin(course), 0];
  const starboard: Vector3 = isKnown ? at(axes.starboard) : [-Math.sin(course), Math.cos(course), 0];
  return [forward, starboard, cross(forward, starboard)];
}

type Timing = Pick<Sites, "time" | "flight" | "interval">;

/** In intervals. A speed is taken across one missing site, but not two. */
const LONGEST_PAUSE = 2.5;

/** Whether a site comes straight after the one before it. */
export function follows({ time, flight, interval }: Timing, k: number): boolean {
  return flight[k] === flight[k - 1] && time[k] > time[k - 1] && time[k] - time[k - 1] < LONGEST_PAUSE * interval;
}

/**
 * A site is the mean of n samples along its line, which rounds a peak on a line and on a tie line in different directions.
 * This gives the field at its middle: the mean less (1 − 1/n²) / 24 of the second difference, unless the sensor changes.
 */
function atMiddles(
  timing: Timing,
  means: Float64Array,
  samples: Float64Array,
  sources: readonly Float64Array[],
): Float64Array {
  const { time, interval } = timing;
  const isEven = (k: number): boolean =>
    follows(timing, k) &&
    Math.abs((time[k] - time[k - 1]) / interval - 1) < EVEN &&
    sources.every((source) => Object.is(source[k], source[k - 1]));
  return means.map((value, k) =>
    isEven(k) && isEven(k + 1)
      ? value - knownOr(((1 - 1 / samples[k] ** 2) * (means[k - 1] - 2 * value + means[k + 1])) / 24, 0)
      : value,
  );
}

/** The sites, and the first average of each. */
export function sitesOf(flown: Flown, mostSites: number = SITES.most): { sites: Sites; starts: Int32Array } {
  const { averages, lineNumber, spacing } = flown;
  const starts = siteStarts(flown, mostSites);
  const count = starts.length - 1;
  const merge = (column: Float64Array): Float64Array =>
    count === averages.count ? column : columnOf(count, (k) => mean(column.subarray(starts[k], starts[k + 1])));
  const centre = centreOf(averages);
  const altitude = hasValues(averages.altitude) ? averages.altitude : new Float64Array(averages.count);
  const { north, east, height, turn } = mapColumns(toMap(averages, altitude, centre), merge);
  const time = merge(clockOf(flown));
  const reference = averages.reference && mapColumns(averages.reference, merge);
  const none = missingColumn(count);
  const axes = flown.axes && {
    forward: mapColumns(flown.axes.forward, merge),
    starboard: mapColumns(flown.axes.starboard, merge),
  };
  const flight = starts.subarray(0, count).map((row) => averages.flight.codes[row]);
  const usual = (change: (k: number) => number): number =>
    median(Array.from(spreadRows(count - 1, USUAL_ROWS), change));
  const timing = { time, flight, interval: usual((k) => time[k + 1] - time[k]) };
  const sources = [averages.zSource, averages.fSource].map((source) => take(source, starts.subarray(0, count)));
  const samples = merge(averages.samples).map((each, k) => each * (starts[k + 1] - starts[k]));
  const {
    x = none,
    y = none,
    z = none,
    f = none,
  } = mapColumns(averages.residuals, (column) => atMiddles(timing, merge(column), samples, sources));
  let stretches = 0;
  const stretch = flight.map((_, k) =>
    k > 0 && !(follows(timing, k) && Number.isNaN(x[k]) === Number.isNaN(x[k - 1])) ? ++stretches : stretches,
  );
  let runs = 0;
  const run = flight.map((own, k) =>
    k > 0 && !(own === flight[k - 1] && Object.is(lineNumber[starts[k]], lineNumber[starts[k - 1]])) ? ++runs : runs,
  );
  const { values, ...equations } = equationsOfSites(count, (k) => {
    const [before, after] = [k - 1, k + 1].map((other) => (run[other] === run[k] ? other : k));
    return {
      axes: axesAt(reference, k),
      turn: turn[k],
      main: mainAt(reference, k),
      anomaly: reference ? [x[k], y[k], z[k]] : [Number.NaN, 0, 0],
      total: f[k],
      body: aircraftAxes(axes, k, Math.atan2(east[after] - east[before], north[after] - north[before]) - turn[k]),
      isScalar: !Number.isNaN(f[k]) && averages.fSource[starts[k]] !== FROM_FLUXGATE,
      isDerived: averages.zSource[starts[k]] === FROM_PROTON,
    };
  });
  const levels = [0, 1, 2].map((slot) => knownOr(median(columnOf(count, (k) => values[SLOTS * k + slot])), 0));
  const rate = columnOf(count, (k) =>
    follows(timing, k) && follows(timing, k + 1)
      ? knownOr((values[SLOTS * (k + 1) + TOTAL] - values[SLOTS * (k - 1) + TOTAL]) / (time[k + 1] - time[k - 1]), 0)
      : 0,
  );
  const sites = {
    count,
    centre,
    north,
    east,
    height,
    turn,
    reference,
    ...timing,
    rate,
    run,
    stretch,
    set: flight.map((own) => flown.sets[own]),
    values: values.map((value, equation) => value - levels[equation % SLOTS]),
    levels,
    ...equations,
    spacing,
    step: usual((k) => Math.hypot(north[k + 1] - north[k], east[k + 1] - east[k])),
  };
  return { sites, starts };
}

/** The sites without some of their equations. */
export function withoutEquations(sites: Sites, isDropped: (site: number, slot: number) => boolean): Sites {
  const values = sites.values.map((value, equation) =>
    isDropped(Math.floor(equation / SLOTS), equation % SLOTS) ? Number.NaN : value,
  );
  return { ...sites, values };
}

/** The mean square of the values in some slots, or NaN if there are none. */
export function varianceOf({ values }: Sites, slots: readonly number[]): number {
  return rms(values.filter((_, equation) => slots.includes(equation % SLOTS))) ** 2;
}

/** Whether a scalar sensor gave any of F, and not the fluxgate alone. */
export function hasScalar({ scalar }: Sites): boolean {
  return scalar.includes(1);
}

export function hasVector({ values }: Sites): boolean {
  return values.some((value, equation) => equation % SLOTS !== TOTAL && !Number.isNaN(value));
}

/** The sites without those that lie outside the heights that are fitted. */
export function withinHeights(sites: Sites, { base, top }: Heights): Sites {
  return withoutEquations(sites, (site) => !(sites.height[site] >= base && sites.height[site] <= top));
}

/** Metres above the ellipsoid: the lowest, the usual and the highest of the sites that are fitted. */
export interface Heights {
  readonly base: number;
  readonly usual: number;
  readonly top: number;
}

/** The share of the sites at each end of the heights that may be a take-off or a climb. */
const OUTLYING = 0.01;

/** The heights flown, without those that lie outside the rest by over half their range. */
export function heightsOf({ height }: Places): Heights {
  const [low, usual, high] = [OUTLYING, 0.5, 1 - OUTLYING].map((fraction) => quantile(height, fraction));
  const [base, top] = extent(
    height.filter((value) => value >= low - (high - low) / 2 && value <= high + (high - low) / 2),
  );
  return { base, usual, top };
}

/** The sites with the anomaly along the main field in place of F. That is linear in the potential. */
export function linearised(sites: Sites): Sites {
  const { levels, reference } = sites;
  const values = sites.values.slice();
  for (let k = 0; k < sites.count; k++) {
    const [first, second, anomaly] = levels.map((level, slot) => level + values[SLOTS * k + slot]);
    const total = mainAt(reference, k) + anomaly;
    values[SLOTS * k + TOTAL] -= knownOr(total - Math.sqrt(total ** 2 - first ** 2 - second ** 2), 0);
  }
  return { ...sites, values };
}
