import { unwrapDegrees } from "../../data/angles.js";
import { extent, groupBy, rowsWhere, spreadRows, take } from "../../data/columns.js";
import { spanOf } from "../../data/flights.js";
import type { Flight, Role } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { Finding, FindingPlace } from "../finding.js";
import { describePlace, editFor, placeOfRows, roughly } from "../finding.js";
import type { FlightState } from "../flight.js";
import type { Fault, Present } from "../numerics/excursions.js";
import { pairJumps } from "../numerics/excursions.js";
import { findBursts, findSteps } from "../numerics/sensor-faults.js";
import { LONGEST_WHOLE_STEP, rowsBetween, sampleInterval } from "../numerics/series.js";
import { MOST_SPIKES } from "../numerics/spikes.js";
import { median, SAMPLE_ROWS } from "../numerics/statistics.js";
import type { Screened } from "../screening.js";
import { loneJump } from "../screening.js";
import type { Sensors } from "./sensors.js";
import { ACTIVITY_ROWS, ATTITUDE, activityOf, excessOf, FLUXGATE, isAngle, unitOfRole, whyTooThin } from "./sensors.js";
import { isEvenAt } from "./track-faults.js";

/** Sudden changes of one sensor: those that come back are left out, and the others are told. */

/**
 * The least step that is looked for: nT in a total field or a reduced one, nT in a fluxgate's axis, and degrees. Smaller ones
 * are what a manoeuvre leaves in a scalar sensor, what 0.06° of jitter makes in a fluxgate, and an attitude filter's updates.
 */
const LEAST_STEP = { field: 5, fluxgate: 50, angle: 0.5 };
/** A burst has no pattern to tell it from a very sharp anomaly, so it must be this many times as large. */
const LEAST_BURST = 50;
/** nT, beyond all but the greatest anomalies. After such a step, a side that is so many times nearer the reference is right. */
const TELLING_STEP = { size: 2000, nearer: 3 };
/** Another sensor leaps too if its change is this many times its usual one, which noise never is. */
const LEAPS_TOO = 10;
/**
 * A sensor that is logged twice as fast as it reads repeats half of its rows, and rounding alone repeats fewer than `repeats`.
 * One that is fresh in under the share `fresh` of its rows hardly ever changes, and has no rhythm of readings.
 */
const HELD = { repeats: 0.4, fresh: 1 / 50 };

/**
 * A sensor with so many steps that never come back, or are of so few degrees, steps by habit, as an attitude filter does at
 * each update. Only a step `beyond` times its usual one is then a fault.
 */
const HABIT = { steps: 3, beyond: 5, degrees: 2 };

/** Seconds within which two stamps are one. */
const SAME_TIME = 1e-6;

export interface Stepped {
  readonly faults: Screened[];
  readonly lone: { readonly role: Role; readonly at: number; readonly size: number; readonly isHabit?: boolean }[];
}

/** Whether a log may rightly jump between two rows: across a gap, between lines, or where the aircraft turned at once. */
function mayJump(
  { log, readings, track, line, flight }: Sensors,
  role: Role,
  before: number,
  row: number,
  interval: number,
): boolean {
  if (log.time && log.time[row] - log.time[before] > LONGEST_WHOLE_STEP * interval) return true;
  if (log.time && flight?.log.time) {
    const [next, end] = rowsBetween(flight.log.time, log.time[before] + SAME_TIME, log.time[row] - SAME_TIME);
    return (
      next === 0 ||
      end === flight.log.count ||
      mayJump(flight, role, next - 1, end, 2 * (interval + sampleInterval(flight.log.time)))
    );
  }
  if (track && !isEvenAt(track, line, before, row)) return true;
  const leaps = (other: Role): boolean => {
    const column = readings[other];
    const least = isAngle(other) ? LEAST_STEP.angle : LEAST_STEP.fluxgate;
    return (
      column !== undefined &&
      Math.abs(column[row] - column[before]) >
        Math.max(least, LEAPS_TOO * activityOf(column, before - ACTIVITY_ROWS, row + 1 + ACTIVITY_ROWS))
    );
  };
  // A fluxgate and an attitude that leap together agree.
  return (FLUXGATE.includes(role) && ATTITUDE.some(leaps)) || (ATTITUDE.includes(role) && FLUXGATE.some(leaps));
}

/** The side of a large step that lies far from the reference field, if only one does. */
function wrongSide(sensors: Sensors, role: Role, at: number, size: number): Fault | undefined {
  const excess = Math.abs(size) > TELLING_STEP.size && !FLUXGATE.includes(role) && excessOf(sensors, role);
  if (!excess) return undefined;
  const [before, after] = [excess.subarray(0, at), excess.subarray(at)].map((side) => Math.abs(median(side)));
  if (after > TELLING_STEP.nearer * before) return { first: at, end: excess.length, size };
  return before > TELLING_STEP.nearer * after ? { first: 0, end: at, size: -size } : undefined;
}

/** A sensor that is logged faster than it reads steps at every reading, so only its fresh ones are compared. */
function freshReadings(known: Present): Present & { rowAfter(index: number): number } {
  const { values, rowOf } = known;
  const tried = spreadRows(values.length - 1, SAMPLE_ROWS);
  const isHeld = tried.filter((i) => values[i + 1] === values[i]).length > HELD.repeats * tried.length;
  const fresh = isHeld ? rowsWhere(values.length, (i) => values[i] !== values[i - 1]) : undefined;
  if (!fresh || fresh.length < HELD.fresh * values.length) return { ...known, rowAfter: (i) => rowOf(i) + 1 };
  return {
    values: take(values, fresh),
    rowOf: (i) => rowOf(fresh[i]),
    rowAfter: (i) => rowOf((fresh[i + 1] ?? values.length) - 1) + 1,
  };
}

export function findSensorSteps(sensors: Sensors, role: Role, known: Present): Stepped {
  const { values, rowOf, rowAfter } = freshReadings(known);
  const { time } = sensors.log;
  const interval = time ? sampleInterval(time, sensors.readings[role]) : Number.NaN;
  if (whyTooThin(sensors, sensors.readings[role])) return { faults: [], lone: [] };
  const series = isAngle(role) ? unwrapDegrees(values) : values;
  const least = isAngle(role) ? LEAST_STEP.angle : LEAST_STEP[FLUXGATE.includes(role) ? "fluxgate" : "field"];
  const isExcused = (at: number): boolean => mayJump(sensors, role, rowAfter(at - 1) - 1, rowOf(at), interval);
  const jumps = findSteps(series, least).map(({ at, size }) => ({ at, change: [size], isExcused: isExcused(at) }));
  const unpaired = pairJumps(jumps).lone.map(({ change }) => Math.abs(change[0]));
  // Habitual steps undo one another by chance, so only far larger ones are paired.
  const small = jumps.filter(({ change }) => isAngle(role) && Math.abs(change[0]) < HABIT.degrees);
  const habit = Math.max(
    unpaired.length >= HABIT.steps ? HABIT.beyond * median(unpaired) : 0,
    small.length >= HABIT.steps ? HABIT.degrees : 0,
  );
  const paired = pairJumps(jumps.filter(({ change }) => Math.abs(change[0]) > habit));
  const habitual = jumps.filter((jump) => Math.abs(jump.change[0]) <= habit && !jump.isExcused);
  const isNew = ({ first, end }: Fault): boolean =>
    !paired.excursions.some((other) => first < other.end && end > other.first);
  const bursts = time
    ? findBursts(series, LEAST_BURST * least).filter((burst) => isNew(burst) && !isExcused(burst.first))
    : [];
  // Shorter excursions are spikes, which have a switch of their own.
  const excursions = [...paired.excursions, ...bursts]
    .filter(({ first, end }) => end - first > MOST_SPIKES)
    .map((fault) => ({ ...fault, first: rowOf(fault.first), end: rowAfter(fault.end - 1) }));
  const lone = paired.lone
    .filter(({ at }) => !bursts.some(({ first, end }) => at >= first && at <= end))
    .map(({ at, change: [size] }) => ({ role, at: rowOf(at), size, side: wrongSide(sensors, role, rowOf(at), size) }));
  const unit = unitOfRole(role);
  return {
    faults: [...excursions, ...lone.flatMap(({ side }) => side ?? [])].map((fault) => ({
      ...fault,
      unit,
      reason: "impossible step",
      test: "steps",
      roles: [role],
      what: `${role} is out by a sudden ${roughly(fault.size)} ${unit}`,
    })),
    lone: [
      ...lone.filter(({ side }) => !side),
      ...habitual.map(({ at, change: [size] }) => ({ role, at: rowOf(at), size, isHabit: true })),
    ],
  };
}

/** `log` is the flight's own, or its separate log of attitude. */
export function stepFindings({ lone }: Stepped, log: Flight, flight: FlightState): Finding[] {
  const placeOf = (first: number, last: number): FindingPlace => ({
    ...placeOfRows(log, log === flight.log ? flight.line : undefined, first, last),
    flight: flight.log.name,
  });
  const single = lone
    .filter(({ isHabit }) => !isHabit)
    .map(({ role, at, size }) => {
      const place = placeOf(at, at);
      const rest = { ...place, end: formatTime(spanOf(flight.log).end) || undefined };
      return loneJump("sensor-step", `${role} steps`, size, unitOfRole(role), place, editFor(rest, "step", [role]));
    });
  const habits = [
    ...groupBy(
      lone.filter(({ isHabit }) => isHabit),
      ({ role }) => role,
    ),
  ].map(([role, own]): Finding => {
    const place = placeOf(own[0].at, own[own.length - 1].at);
    const [, size] = extent(own.map((step) => Math.abs(step.size)));
    const unit = unitOfRole(role);
    return {
      code: "many-steps",
      level: "check",
      message: `${describePlace(place)}: ${role} steps ${own.length} times, by up to ${roughly(size)} ${unit}. All its readings are kept.`,
      ...place,
      size,
      unit,
      action: isAngle(role)
        ? "A real-time attitude steps at its updates. Use a smoothed solution if there is one."
        : "Look for a load that switches near the sensor.",
    };
  });
  return [...single, ...habits];
}
