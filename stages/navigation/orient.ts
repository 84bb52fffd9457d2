import { countPresent, hasValues, missingColumn, missingRows } from "../../data/columns.js";
import { describeAt, InputError, plural, present, quote } from "../../data/errors.js";
import { outside, requireTimes, spanOfTimes } from "../../data/flights.js";
import type { Flight, RoleColumns } from "../../data/records.js";
import type { FlightContext, FlightState } from "../flight.js";
import type { Attitude } from "../numerics/rotation.js";
import type { FlightOutcome, FlightStage } from "../stage.js";
import { attitudeThrough, onAttitudeClock } from "./clock.js";
import { toTrueNorth } from "./conventions.js";
import { gyroDirection } from "./gyro.js";
import { checkHeading } from "./plausibility.js";

/** A log whose attitude fills more than this share of its rows has it at the samples' own rate. */
const FULL_RATE = 0.7;

/** The attitude at the times `at`, by cubics if it was logged at other times. Undefined if the log has none. */
export function attitudeAt({ time, file }: Flight, columns: RoleColumns, at: Float64Array): Attitude | undefined {
  const { roll, pitch, yaw } = columns;
  if (!roll && !pitch && !yaw) return undefined;
  if (!roll || !pitch || !yaw)
    throw new InputError(
      `an attitude needs roll, pitch and yaw, but ${(["roll", "pitch", "yaw"] as const).filter((role) => !columns[role]).join(" and ")} is not mapped.`,
      { file },
    );
  if (!time || (time === at && countPresent(yaw) > FULL_RATE * time.length)) return { roll, pitch, yaw };
  return attitudeThrough(time, { roll, pitch, yaw })(at);
}

/** A logged yaw as one from true north. */
export function trueYaw(yaw: Float64Array, { reference, log }: FlightState, { logs }: FlightContext): Float64Array {
  if (logs.convention?.north !== "magnetic") return yaw;
  if (!reference)
    throw new InputError("flights.yaw_from needs the main field, and so a date and an altitude.", { file: log.file });
  return toTrueNorth(yaw, reference);
}

function orientStrapdown(flight: FlightState, context: FlightContext): FlightOutcome<undefined> {
  const { log, sideLogs, track, readings, clock } = flight;
  const source = sideLogs.attitude ?? log;
  const at = onAttitudeClock(requireTimes(log, "a strapdown system"), clock);
  const attitude = attitudeAt(source, sideLogs.attitude?.columns ?? readings, at);
  // An attitude that was logged and then edited out leaves F.
  const editedOut = !sideLogs.attitude && hasValues(log.columns.yaw) && !hasValues(readings.yaw);
  if (!attitude || !(hasValues(attitude.yaw) || editedOut))
    throw new InputError(`there is no roll, pitch and yaw at the times of flight ${log.name}.`, { file: source.file });
  const section = sideLogs.attitude ? "attitude" : "flights";
  checkHeading(track, attitude.yaw, undefined, `${section}.units.yaw, .pitch and .roll`, source.file);
  return { changes: { attitude: { ...attitude, yaw: trueYaw(attitude.yaw, flight, context) } } };
}

function orientPlatform(
  { log, track, readings }: FlightState,
  { navigation }: FlightContext,
): FlightOutcome<undefined> {
  requireTimes(log, "a platform's log");
  const place = { file: log.file };
  const sights = navigation.sights?.get(log.loggedName);
  if (!sights) {
    const cause = `flight ${quote(log.name)} has no sextant sights${navigation.sights ? "" : " (navigation.sextant)"}, so it gives no D, X or Y.`;
    return { changes: { gyro: { bearing: missingColumn(log.count), error: 0 } }, warnings: [describeAt(cause, place)] };
  }
  const { warnings, ...gyro } = gyroDirection(track, sights, navigation.maxGap);
  if (!hasValues(gyro.bearing)) throw outside(log, "its sextant sights", spanOfTimes(sights.map(({ time }) => time)));
  const keys = "flights.units.gyro_heading and .gyro_declination";
  checkHeading(track, present(readings.gyro_heading), gyro.bearing, keys, log.file);
  const blind = missingRows(gyro.bearing).length;
  const cause = `${plural(blind, "sample")} of flight ${log.name} lie too far from a sextant sight, and give no D, X or Y.`;
  return { changes: { gyro }, warnings: blind > 0 ? [...warnings, describeAt(cause, place)] : warnings };
}

/** Finds which way the vector sensor pointed: the aircraft's attitude, or the bearing of a platform's gyro. */
export const orient: FlightStage = {
  name: "orient",

  run(flight, context) {
    if (flight.system === "strapdown") return orientStrapdown(flight, context);
    if (flight.system === "platform") return orientPlatform(flight, context);
    return { skipped: "there is no attitude and no gyro" };
  },
};
