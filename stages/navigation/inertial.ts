import { atan2Degrees, cosDegrees, sinDegrees, wrap180 } from "../../data/angles.js";
import { dot, GREATEST_SPEED, localAxes, type Position } from "../../data/earth.js";
import { describeAt, InputError } from "../../data/errors.js";
import type { NavigationRow } from "../../data/formats/platform-tables.js";
import { formatTime } from "../../data/time.js";
import type { Spread } from "../numerics/statistics.js";
import { spreadOf } from "../numerics/statistics.js";
import type { TimedPositions } from "./great-circle.js";
import { bearing, destination, distance } from "./turf.js";

/** Kilometres north and east, from what the system showed to the truth. */
type Offset = readonly [number, number];

interface KnownError {
  readonly at: NavigationRow;
  readonly kind: NavigationRow["kind"];
  readonly offset: Offset;
}

export interface FixCheck {
  readonly time: string;
  readonly kind: string;
  /** What the inertial system was out by. */
  readonly errorKm: number;
  /** What the corrected track is out by here when this fix is not used; undefined for an update. */
  readonly leftOutKm: number | undefined;
}

export interface NavigationFindings {
  readonly flight: string;
  readonly hours: number;
  /** The error at the last position, if its true value is given. */
  readonly terminalErrorKm: number | undefined;
  /** What the terminal error would have been with no updates. */
  readonly tripErrorKm: number | undefined;
  readonly errorRateKmPerHour: number | undefined;
  readonly fixes: readonly FixCheck[];
}

/** Over all flights, and over all their fixes. */
export type NavigationTotals = Record<"terminalErrorKm" | "tripErrorKm" | "errorRateKmPerHour" | "leftOutKm", Spread>;

export function navigationTotalsOf(flights: readonly NavigationFindings[]): NavigationTotals {
  return {
    terminalErrorKm: spreadOf(flights.map((flight) => flight.terminalErrorKm)),
    tripErrorKm: spreadOf(flights.map((flight) => flight.tripErrorKm)),
    errorRateKmPerHour: spreadOf(flights.map((flight) => flight.errorRateKmPerHour)),
    leftOutKm: spreadOf(flights.flatMap(({ fixes }) => fixes.map((fix) => fix.leftOutKm))),
  };
}

export interface CorrectedNavigation {
  readonly positions: TimedPositions;
  readonly findings: NavigationFindings;
  readonly warnings: readonly string[];
}

/** Poleward of this, north turns too fast along a leg for an error to be linear in north and east. */
const POLAR_LATITUDE = 87;
/** An inertial system drifts a few km an hour; a "true" position farther off is a slip of the pen. */
const GREATEST_ERROR_KM = 150;

const coordinates = ({ longitude, latitude }: Position): number[] => [longitude, latitude];

function offsetBetween(from: Position, to: Position): Offset {
  const length = distance(coordinates(from), coordinates(to));
  const direction = bearing(coordinates(from), coordinates(to));
  return [length * cosDegrees(direction), length * sinDegrees(direction)];
}

/** An error's north and east parts at another place: unchanged, or near a pole kept fixed in space. */
function carriedTo(error: KnownError, to: Position, polar: boolean): Offset {
  if (!polar) return error.offset;
  const [north, east] = localAxes(error.at.latitude, error.at.longitude);
  const inSpace = north.map((value, axis) => value * error.offset[0] + east[axis] * error.offset[1]);
  const [toNorth, toEast] = localAxes(to.latitude, to.longitude);
  return [dot(inSpace, toNorth), dot(inSpace, toEast)];
}

/** The error at an `ins` row: linear in time between known values, and held after the last. */
function errorAt(row: NavigationRow, known: readonly KnownError[], shown: readonly NavigationRow[]): Offset {
  const next = known.findIndex((error) => error.at.time >= row.time);
  if (next === 0) return known[0].offset;
  const before = known[next < 0 ? known.length - 1 : next - 1];
  const after = next < 0 ? undefined : known[next];
  const end = after?.at.time ?? row.time;
  const polar = shown.some(
    (other) => other.time >= before.at.time && other.time <= end && Math.abs(other.latitude) > POLAR_LATITUDE,
  );
  const from: Offset = before.kind === "update" ? [0, 0] : carriedTo(before, row, polar);
  if (!after) return from;
  const to = carriedTo(after, row, polar);
  const fraction = (row.time - before.at.time) / (after.at.time - before.at.time);
  return [from[0] + fraction * (to[0] - from[0]), from[1] + fraction * (to[1] - from[1])];
}

function knownErrors(rows: readonly NavigationRow[], shown: readonly NavigationRow[]): KnownError[] {
  const known: KnownError[] = [];
  for (const truth of rows.filter((row) => row.kind !== "ins")) {
    const at = shown.find((row) => Math.abs(row.time - truth.time) < 0.5);
    if (!at)
      throw new InputError(
        `the ${truth.kind} at ${formatTime(truth.time)} has no ins row of the same time.`,
        truth.place,
      );
    if (known.at(-1)?.at === at)
      throw new InputError(`there is already a true position at ${formatTime(truth.time)}.`, truth.place);
    const offset = offsetBetween(at, truth);
    if (Math.hypot(...offset) > GREATEST_ERROR_KM) {
      throw new InputError(
        `the ${truth.kind} lies ${Math.round(Math.hypot(...offset))} km from its ins row, which is no inertial drift.`,
        truth.place,
      );
    }
    known.push({ at, kind: truth.kind, offset });
  }
  return known[0]?.at === shown[0] ? known : [{ at: shown[0], kind: "ins", offset: [0, 0] }, ...known];
}

/** Removes the inertial system's error from one flight's list of positions. */
export function correctNavigation(flightRows: readonly NavigationRow[]): CorrectedNavigation {
  const rows = flightRows.toSorted((a, b) => a.time - b.time);
  const { flight } = rows[0];
  const shown = rows
    .filter((row) => row.kind === "ins")
    .filter((row, i, all) => {
      if (i === 0 || row.time > all[i - 1].time) return true;
      if (distance(coordinates(row), coordinates(all[i - 1])) < 1e-3) return false;
      throw new InputError(`flight ${flight} has two different ins rows at ${formatTime(row.time)}.`, row.place);
    });
  if (shown.length < 2) throw new InputError(`flight ${flight} needs at least two ins rows.`, rows[0].place);
  const known = knownErrors(rows, shown);
  const corrected = shown.map((row) => {
    const [north, east] = errorAt(row, known, shown);
    return destination(coordinates(row), Math.hypot(north, east), atan2Degrees(east, north));
  });
  for (let i = 1; i < shown.length; i++) {
    const metres = 1000 * distance(corrected[i - 1], corrected[i]);
    const speed = metres / (shown[i].time - shown[i - 1].time);
    // Positions are rounded, so a very short leg says nothing about speed.
    if (speed > GREATEST_SPEED && metres > 2000) {
      throw new InputError(
        `the aircraft would need ${Math.round(speed)} m/s to get here from the position before. Check both rows.`,
        shown[i].place,
      );
    }
  }

  const last = shown[shown.length - 1];
  const terminal = known.findLast((error) => error.at === last);
  const removed = known.filter((error) => error.kind === "update" || error === terminal);
  const trip =
    terminal && Math.hypot(...[0, 1].map((axis) => removed.reduce((total, error) => total + error.offset[axis], 0)));
  const hours = (last.time - shown[0].time) / 3600;
  const fixes = known
    .filter((error) => error.kind !== "ins")
    .map((error): FixCheck => {
      const others = known.filter((other) => other !== error);
      const without = error.kind === "fix" && error !== known[0] ? errorAt(error.at, others, shown) : undefined;
      return {
        time: formatTime(error.at.time),
        kind: error.kind,
        errorKm: Math.hypot(...error.offset),
        leftOutKm: without && Math.hypot(without[0] - error.offset[0], without[1] - error.offset[1]),
      };
    });
  const unchecked = `flight ${flight} does not end in a fix, so its drift after ${formatTime(known[known.length - 1].at.time)} is not removed.`;
  return {
    positions: {
      time: Float64Array.from(shown, (row) => row.time),
      latitude: Float64Array.from(corrected, (point) => point[1]),
      longitude: Float64Array.from(corrected, (point) => wrap180(point[0])),
    },
    findings: {
      flight,
      hours,
      terminalErrorKm: terminal && Math.hypot(...terminal.offset),
      tripErrorKm: trip,
      errorRateKmPerHour: trip && trip / hours,
      fixes,
    },
    warnings: terminal ? [] : [describeAt(unchecked, last.place)],
  };
}
