import { hasGaps, knownOr, mapColumns, rowsWhere } from "../../data/columns.js";
import { EARTH_RADIUS, fromUnitVector, localAxes } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import type { Track } from "../../data/records.js";
import { referenceAlong } from "../../igrf/along-track.js";
import { cannotAct } from "../finding.js";
import type { FlightContext, FlightState, LeverArm } from "../flight.js";
import { ALREADY_CORRECTED } from "../flight.js";
import type { Attitude } from "../numerics/rotation.js";
import { apply, attitudeMatrix, transpose } from "../numerics/rotation.js";
import { sampleInterval } from "../numerics/series.js";
import type { FlightStage } from "../stage.js";
import { courseAt, reachOf } from "./great-circle.js";
import { attitudeAt, trueYaw } from "./orient.js";

/** Seconds each way over which the course is taken. */
const COURSE_SECONDS = 1;
/** Seconds between two samples beyond which the aircraft may have turned. */
const LONGEST_STEP = 5;

/** The course at each sample, never taken across a gap. An aircraft that stands still keeps the one that it had. */
function coursesOf({ track, line }: FlightState): Float64Array {
  const { time } = track;
  const longest = Math.max(LONGEST_STEP, 2.5 * sampleInterval(time));
  // A log with no times may leave out its turns, so there a new line is a gap.
  const isGap = (row: number): boolean =>
    Number.isNaN(time[row]) ? !Object.is(line.codes[row], line.codes[row - 1]) : time[row] - time[row - 1] > longest;
  const starts = rowsWhere(time.length + 1, (row) => row === 0 || row === time.length || isGap(row));
  const reach = reachOf(time, COURSE_SECONDS);
  const courses = new Float64Array(time.length);
  for (let k = 0; k + 1 < starts.length; k++) {
    const run = mapColumns(track, (column) => column.subarray(starts[k], starts[k + 1]));
    for (let row = starts[k]; row < starts[k + 1]; row++)
      courses[row] = knownOr(courseAt(run, row - starts[k], reach), courses[row - 1] ?? Number.NaN);
  }
  for (let row = time.length - 2; row >= 0; row--) courses[row] = knownOr(courses[row], courses[row + 1]);
  return courses;
}

/** A scalar sensor needs no attitude, but its log may have one, or a heading alone. */
function loggedAngles(flight: FlightState, context: FlightContext): Partial<Attitude> {
  const { attitude, log, sideLogs, readings } = flight;
  if (attitude) return attitude;
  const source = sideLogs.attitude ?? log;
  const { roll, pitch, yaw } = sideLogs.attitude?.columns ?? readings;
  if (!yaw || !log.time) return { roll, pitch, yaw: yaw && trueYaw(yaw, flight, context) };
  const level = new Float64Array(yaw.length);
  const angles = present(attitudeAt(source, { roll: roll ?? level, pitch: pitch ?? level, yaw }, log.time));
  return { ...angles, yaw: trueYaw(angles.yaw, flight, context) };
}

function sensorTrack(flight: FlightState, { forward, starboard, down }: LeverArm, context: FlightContext): Track {
  const { track } = flight;
  const { roll, pitch, yaw } = loggedAngles(flight, context);
  const courses = yaw && !hasGaps(yaw) ? undefined : coursesOf(flight);
  const [latitude, longitude, altitude] = [0, 1, 2].map(() => new Float64Array(track.time.length));
  for (let row = 0; row < latitude.length; row++) {
    const heading = knownOr(yaw?.[row], courses?.[row] ?? Number.NaN);
    const turn = attitudeMatrix(knownOr(roll?.[row], 0), knownOr(pitch?.[row], 0), knownOr(heading, 0));
    // With no heading at all, only the height is known.
    const [north, east, below] = apply(turn, Number.isNaN(heading) ? [0, 0, down] : [forward, starboard, down]);
    const axes = localAxes(track.latitude[row], track.longitude[row]);
    const moved = fromUnitVector(apply(transpose(axes), [north, east, -EARTH_RADIUS]));
    latitude[row] = moved.latitude;
    longitude[row] = moved.longitude;
    altitude[row] = track.altitude[row] - below;
  }
  return { time: track.time, latitude, longitude, altitude };
}

/** Moves the track from the antenna to the sensor: by the attitude or, with none, level along the course. */
export const placeSensor: FlightStage = {
  name: "place sensor",

  run(flight, context) {
    const { logs, reference: model, memory } = context;
    const { offset } = logs;
    if (!offset || Object.values(offset).every((metres) => metres === 0))
      return { skipped: "there is no flights.offset" };
    if (flight.log.isCorrected)
      return { skipped: ALREADY_CORRECTED, warnings: [cannotAct("flights.offset", ALREADY_CORRECTED)] };
    const track = sensorTrack(flight, offset, context);
    // The main field changes by 0.03 nT for each metre of height.
    return { changes: { track, reference: flight.reference && referenceAlong(track, model, memory) } };
  },
};
