import { RADIANS_PER_DEGREE } from "../../data/angles.js";
import {
  columnOf,
  extent,
  hasValues,
  knownOr,
  mapColumns,
  missingColumn,
  rowsWhere,
  spreadRows,
} from "../../data/columns.js";
import type { Position, Positions, Vector3 } from "../../data/earth.js";
import { centreOf, cross, dot, stepLength, tangentPlane } from "../../data/earth.js";
import type { Averages, VectorColumns } from "../../data/records.js";
import { FROM_FLUXGATE, FROM_PROTON } from "../../data/records.js";
import type { AircraftAxes } from "../averaging/average-attitude.js";
import { joinAxes } from "../averaging/average-attitude.js";
import type { JoinedFlights } from "../averaging/join.js";
import { axesAt } from "../numerics/rotation.js";
import { mean, median, quantile, rms } from "../numerics/statistics.js";

/**
 * The averages as the potential is fitted to them. A site is one average, or the mean of a few in a row. It gives up to
 * three equations: the field's two parts across the main field, which the attitude spoils, and F, which it does not.
 */

/** A site's equations, in this order. The first is horizontal, and the second lies in the magnetic meridian. */
export const SLOTS: number = 3;
export const ACROSS: readonly number[] = [0, 1];
export const TOTAL: number = 2;

/** Metres on a conformal map about the survey's centre, and above the ellipsoid. */
export interface Places {
  readonly north: Float64Array;
  readonly east: Float64Array;
  readonly height: Float64Array;
}

export interface Sites extends Places {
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
  /** For each equation: its value less `levels`, or NaN; and the unit vector along which it is measured, in the map's axes. */
  readonly values: Float64Array;
  readonly directions: Float64Array;
  readonly levels: readonly number[];
  /** For each equation, its change for a degree of roll and of pitch; for a degree of heading; */
  readonly tilt: Float64Array;
  readonly heading: Float64Array;
  /** for a nT in each of the fluxgate's axes, forward, to starboard and down; and for a nT in the scalar sensor. */
  readonly fluxgate: Float64Array;
  readonly scalar: Float64Array;
  /** For each site, the main field's direction in the aircraft's axes. */
  readonly inAircraft: Float64Array;
  /** The usual distance and time from one site to the next, and the lines' spacing. */
  readonly step: number;
  readonly interval: number;
  readonly spacing: number;
}

/** What the sites are made from. */
export interface Flown {
  readonly averages: Omit<Averages, "values" | "errors" | "kept" | "samples" | "line">;
  readonly lineNumber: Float64Array;
  readonly axes: AircraftAxes | undefined;
  /** The set of logs of each flight. */
  readonly sets: readonly number[];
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
/** Degrees of latitude, about 10 m: the step along the meridian that shows its direction on the map. */
const MERIDIAN_STEP = 1e-4;

/** What the part of an anomaly across the main field adds to F. */
export function secondOrder(first: number, second: number, main: number): number {
  return (first * first + second * second) / (2 * main);
}

/** Places on the map, and the angle (radians) from its north to true north at each. */
export function toMap(
  { latitude, longitude }: Positions,
  height: Float64Array,
  centre: Position,
): Places & { readonly turn: Float64Array } {
  const plane = tangentPlane(centre);
  const [north, east, turn] = [0, 1, 2].map(() => new Float64Array(latitude.length));
  for (let row = 0; row < latitude.length; row++) {
    [east[row], north[row]] = plane(latitude[row], longitude[row]);
    const towards = latitude[row] > 0 ? -1 : 1;
    const [otherEast, otherNorth] = plane(latitude[row] + MERIDIAN_STEP * towards, longitude[row]);
    turn[row] = Math.atan2(towards * (otherEast - east[row]), towards * (otherNorth - north[row]));
  }
  return { north, east, height, turn };
}

/** A vector of north, east and down in the map's axes. */
export function turned([x, y, z]: readonly number[], turn: number): Vector3 {
  return [x * Math.cos(turn) - y * Math.sin(turn), x * Math.sin(turn) + y * Math.cos(turn), z];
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
  const { x = none, y = none, z = none, f = none } = mapColumns(averages.residuals, merge);
  const axes = flown.axes && {
    forward: mapColumns(flown.axes.forward, merge),
    starboard: mapColumns(flown.axes.starboard, merge),
  };
  const flight = starts.subarray(0, count).map((row) => averages.flight.codes[row]);
  let runs = 0;
  const run = flight.map((own, k) =>
    k > 0 && !(own === flight[k - 1] && Object.is(lineNumber[starts[k]], lineNumber[starts[k - 1]])) ? ++runs : runs,
  );

  const equations = SLOTS * count;
  const [values, heading, scalar, inAircraft] = [0, 1, 2, 3].map(() => new Float64Array(equations));
  const [tilt, directions, fluxgate] = [2, 3, 3].map((width) => new Float64Array(width * equations));
  for (let k = 0; k < count; k++) {
    const own = axesAt(reference, k);
    const main = reference ? Math.hypot(reference.x[k], reference.y[k], reference.z[k]) : Number.NaN;
    const field = own[TOTAL];
    const anomaly = reference ? [x[k], y[k], z[k]] : [Number.NaN, 0, 0];
    const across = [dot(own[0], anomaly), dot(own[1], anomaly)];
    values.set([...across, knownOr(f[k], dot(field, anomaly) + secondOrder(across[0], across[1], main))], SLOTS * k);

    const [before, after] = [k - 1, k + 1].map((other) => (run[other] === run[k] ? other : k));
    const body = aircraftAxes(axes, k, Math.atan2(east[after] - east[before], north[after] - north[before]) - turn[k]);
    const level = Math.hypot(body[0][0], body[0][1]) || 1;
    const turns = [body[0], [-body[0][1] / level, body[0][0] / level, 0], [0, 0, 1]];
    const isScalar = !Number.isNaN(f[k]) && averages.fSource[starts[k]] !== FROM_FLUXGATE;
    // Where Z was derived from F and H, an error in H puts −H/Z of itself into Z.
    const isDerived = averages.zSource[starts[k]] === FROM_PROTON;
    inAircraft.set(
      body.map((axis) => dot(axis, field)),
      3 * k,
    );
    scalar[SLOTS * k + TOTAL] = Number(isScalar);
    for (const [slot, direction] of own.entries()) {
      const equation = SLOTS * k + slot;
      directions.set(turned(direction, turn[k]), 3 * equation);
      // An attitude error δθ adds δθ × B.
      const [roll, pitch, yaw] = turns.map((axis) =>
        knownOr(RADIANS_PER_DEGREE * main * dot(cross(axis, field), direction), 0),
      );
      tilt.set([roll, pitch], 2 * equation);
      heading[equation] = yaw;
      const felt = isDerived ? direction.map((part, i) => part - (direction[2] * field[i]) / field[2]) : direction;
      if (slot !== TOTAL || !isScalar)
        fluxgate.set(
          body.map((axis) => dot(axis, felt)),
          3 * equation,
        );
    }
  }
  const levels = [0, 1, 2].map((slot) => knownOr(median(columnOf(count, (k) => values[SLOTS * k + slot])), 0));
  const usual = (change: (k: number) => number): number =>
    median(Array.from(spreadRows(count - 1, USUAL_ROWS), change));
  const sites = {
    count,
    centre,
    north,
    east,
    height,
    turn,
    reference,
    time,
    flight,
    run,
    set: flight.map((own) => flown.sets[own]),
    values: values.map((value, equation) => value - levels[equation % SLOTS]),
    directions,
    levels,
    tilt,
    heading,
    fluxgate,
    scalar,
    inAircraft,
    spacing,
    step: usual((k) => Math.hypot(north[k + 1] - north[k], east[k + 1] - east[k])),
    interval: usual((k) => time[k + 1] - time[k]),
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

/** What the anomaly across the main field adds to F at a place. It is 0 where either is not known. */
export function secondOrderAt(reference: VectorColumns | undefined, k: number, first: number, second: number): number {
  const main = reference ? Math.hypot(reference.x[k], reference.y[k], reference.z[k]) : Number.NaN;
  return knownOr(secondOrder(first, second, main), 0);
}

/** The sites with F less that, which leaves the part that is linear in the potential. `vectors` has a row for each equation. */
export function linearised(sites: Sites, vectors: Float64Array = sites.values): Sites {
  const { levels, reference } = sites;
  const values = sites.values.slice();
  for (let k = 0; k < sites.count; k++)
    values[SLOTS * k + TOTAL] -= secondOrderAt(
      reference,
      k,
      vectors[SLOTS * k] + levels[0],
      vectors[SLOTS * k + 1] + levels[1],
    );
  return { ...sites, values };
}
