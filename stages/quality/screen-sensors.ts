import { blankRows, extent, mapColumns, rowsFrom } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { spanOf } from "../../data/flights.js";
import type { Memory } from "../../data/memory.js";
import type { Role, RoleColumns } from "../../data/records.js";
import { SENSOR_ROLES } from "../../data/records.js";
import { roughly } from "../finding.js";
import { ALREADY_CORRECTED } from "../flight.js";
import type { Present } from "../numerics/excursions.js";
import { inRows, presentIn, rowsOfFaults, runsWhere } from "../numerics/excursions.js";
import type { FrozenRun } from "../numerics/sensor-faults.js";
import { findFrozen, findLostLock, LOST_LOCK_BOUND } from "../numerics/sensor-faults.js";
import { LONGEST_RUNNING_STEP, rowsBetween, sampleInterval } from "../numerics/series.js";
import type { Screened, ScreenSettings } from "../screening.js";
import { checkOf, rejectionsOf } from "../screening.js";
import type { Blanking, FlightStage } from "../stage.js";
import { withBlanks } from "../stage.js";
import { findingsFor } from "./flight-findings.js";
import type { Stepped } from "./sensor-steps.js";
import { findSensorSteps, stepFindings } from "./sensor-steps.js";
import type { Sensors } from "./sensors.js";
import { ATTITUDE, activityOf, excessOf, FLUXGATE, isAngle, whyTooThin } from "./sensors.js";
import { metresBetween } from "./track-faults.js";

/** Whether a sensor's strength varies enough, or lies far enough from the field, to have lost lock. It spares most logs the test. */
function mayHaveLostLock({ readings }: Sensors, role: Role): boolean {
  const { bx, by, bz } = readings;
  if (!FLUXGATE.includes(role)) {
    const [least, greatest] = extent(present(readings[role]));
    return greatest - least > LOST_LOCK_BOUND;
  }
  let [least, greatest] = [Number.POSITIVE_INFINITY, 0];
  for (let row = 0; bx && by && bz && row < bx.length; row++) {
    const squared = bx[row] * bx[row] + by[row] * by[row] + bz[row] * bz[row];
    if (squared < least) least = squared;
    if (squared > greatest) greatest = squared;
  }
  return Math.sqrt(greatest) - Math.sqrt(least) > LOST_LOCK_BOUND;
}

function lostLock(sensors: Sensors, role: Role): Screened[] {
  // A fluxgate is judged once, by the length of its reading.
  const excess = role !== "by" && role !== "bz" && mayHaveLostLock(sensors, role) && excessOf(sensors, role);
  if (!excess) return [];
  const { values, rowOf } = presentIn(excess);
  return findLostLock(values).map((fault) => ({
    ...inRows(fault, rowOf),
    unit: "nT",
    reason: "lost lock",
    test: "steps",
    roles: role === "bx" ? FLUXGATE : [role],
    what: `${role === "bx" ? "the fluxgate" : role} leaps to ${roughly(Math.abs(fault.size))} nT ${fault.size > 0 ? "above" : "below"} the reference field`,
  }));
}

/** Metres within which an aircraft hovers. */
const HOVER = 3;
/** A fluxgate's axis kept moving if it had this share of its liveliness in so many rows on each side. A turn moves two axes. */
const KEPT_MOVING = { share: 1 / 4, rows: 10, axes: 2 };

/** A simulated or a filtered log can be quite steady. So a run is frozen only if something else shows that it should have moved. */
function shouldHaveMoved({ log: { time }, readings, track }: Sensors, role: Role, run: FrozenRun): boolean {
  const { first, end, size, hasNoise } = run;
  // Readings beyond a gap say nothing of how lively the field is here.
  const runsOn = (row: number): boolean =>
    !time || time[row] - time[row - 1] <= LONGEST_RUNNING_STEP * sampleInterval(time);
  if (!hasNoise && !runsOn(first - 1) && !runsOn(end)) return false;
  const hasMoved = !track || [(first + end) >> 1, end - 1].some((row) => metresBetween(track, first - 1, row) > HOVER);
  if (!isAngle(role)) return hasNoise || hasMoved;
  // An angle that stays at a whole or a half degree is a commanded or a rounded one.
  if (Number.isInteger(2 * size)) return false;
  const { share, rows, axes } = KEPT_MOVING;
  const keptMoving = (column: Float64Array | undefined): boolean =>
    column !== undefined &&
    activityOf(column, first, end) >
      share * extent([activityOf(column, first - rows, first), activityOf(column, end + 1, end + 1 + rows)])[1];
  return hasNoise || (ATTITUDE.includes(role) && FLUXGATE.filter((axis) => keptMoving(readings[axis])).length >= axes);
}

function frozen(sensors: Sensors, role: Role, { values, rowOf }: Present): Screened[] {
  return findFrozen(values)
    .map((run) => inRows(run, rowOf))
    .filter((run) => shouldHaveMoved(sensors, role, run))
    .map(({ first, end, size }) => ({
      first,
      end,
      size: end - first,
      unit: "samples",
      reason: "frozen",
      test: "frozen",
      roles: [role],
      what: `${role} stays at ${size}`,
    }));
}

const blanksOf = (faults: readonly Screened[]): Blanking[] =>
  faults.flatMap(({ reason, roles = [], first, end }) =>
    roles.map((role) => ({ reason, role, rows: rowsFrom(first, end) })),
  );

/** Each test sees the readings without what the tests before it found. */
function screenLog(given: Sensors, { screen }: ScreenSettings, memory: Memory): Stepped {
  const found: Stepped = { faults: [], lone: [] };
  let sensors = given;
  const leaveOut = (faults: readonly Screened[]): void => {
    found.faults.push(...faults);
    sensors = { ...sensors, readings: withBlanks(sensors.readings, blanksOf(faults), memory) };
  };
  for (const role of SENSOR_ROLES.filter((name) => given.readings[name])) {
    if (screen.steps && !isAngle(role)) leaveOut(lostLock(sensors, role));
    let known = presentIn(present(sensors.readings[role]));
    // Values that were read off a map, at its contours, repeat too.
    const stuck = screen.frozen && (given.log.time || !whyTooThin(given)) ? frozen(sensors, role, known) : [];
    leaveOut(stuck);
    if (!screen.steps) continue;
    if (stuck.length > 0) known = presentIn(present(sensors.readings[role]));
    const { faults, lone } = findSensorSteps(sensors, role, known);
    leaveOut(faults);
    found.lone.push(...lone);
  }
  return found;
}

function markedInvalid({ valid }: RoleColumns): Screened[] {
  return runsWhere(valid?.length ?? 0, (row) => valid?.[row] === 0).map((run) => ({
    ...run,
    size: run.end - run.first,
    unit: "samples",
    reason: "marked invalid",
    test: "valid",
    what: "the log marks its readings as bad",
  }));
}

/** Leaves out the readings that cannot be true, of every sensor and of the attitude. */
export const screenSensors: FlightStage<ScreenSettings> = {
  name: "screen sensors",

  run(flight, { settings, memory }) {
    const { log, readings, track, line, reference, sideLogs } = flight;
    if (log.isCorrected) return { skipped: ALREADY_CORRECTED };
    const invalid = settings.screen.valid ? markedInvalid(readings) : [];
    const marked =
      invalid.length > 0
        ? mapColumns(readings, (column) => blankRows(column, rowsOfFaults(invalid), memory))
        : readings;
    const sensors = { log, readings: marked, track, line: log.line && line.codes, reference };
    const own = screenLog(sensors, settings, memory);
    const concerns = [...stepFindings(own, log, flight), ...findingsFor([...invalid, ...own.faults], log, flight, [])];
    let { attitude } = sideLogs;
    if (attitude) {
      const found = screenLog({ log: attitude, readings: attitude.columns, flight: sensors }, settings, memory);
      const [first, end] = rowsBetween(present(attitude.time), spanOf(log).start, spanOf(log).end);
      const lone = found.lone.filter(({ at }) => at >= first && at < end);
      const faults = found.faults.filter((fault) => fault.first < end && fault.end > first);
      concerns.push(...stepFindings({ faults, lone }, attitude, flight), ...findingsFor(faults, attitude, flight, []));
      attitude = { ...attitude, columns: withBlanks(attitude.columns, blanksOf(faults), memory) };
    }
    const tooThin = whyTooThin({ log, readings, track });
    return {
      reject: rejectionsOf(invalid),
      blank: blanksOf(own.faults),
      changes: { sideLogs: { ...sideLogs, attitude } },
      concerns,
      checks: {
        "the log's own marks": checkOf(settings, "valid", !readings.valid && "no column is mapped to valid"),
        "lost lock": checkOf(settings, "steps"),
        "steps in the readings": checkOf(settings, "steps", tooThin),
        "frozen readings": checkOf(settings, "frozen", !log.time && tooThin),
      },
    };
  },
};
