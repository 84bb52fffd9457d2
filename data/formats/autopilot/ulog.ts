import { atan2Degrees, DEGREES_PER_RADIAN, wrap360 } from "../../angles.js";
import { knownOr } from "../../columns.js";
import { InputError, listed, quote } from "../../errors.js";
import { calibrateRaw, NANOTESLA_PER_GAUSS } from "./px4-calibration.js";
import type { AutopilotLog, FieldReader } from "./series.js";
import { fieldReader, Series, seriesOf } from "./series.js";
import { walkUlog } from "./ulog-messages.js";

/** The topics of PX4's log. */

const FIX_3D = 3;
const RAW_COMPASS = "sensor_mag";

/** For each kind of data, the topics that may hold it, the best first. */
const TOPICS: Readonly<Record<"fixes" | "attitude" | "compass" | "current", readonly string[]>> = {
  fixes: ["vehicle_gps_position", "sensor_gps"],
  attitude: ["vehicle_attitude"],
  compass: ["vehicle_magnetometer", "sensor_combined", RAW_COMPASS],
  current: ["battery_status"],
};

export function isUlog(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 7) === "ULog\x01\x12\x35";
}

/** Roll, pitch and yaw of the quaternion that turns the aircraft's axes to north, east and down. */
function anglesOf([w, x, y, z]: readonly number[]): number[] {
  return [
    atan2Degrees(2 * (w * x + y * z), w * w - x * x - y * y + z * z),
    Math.asin(Math.max(-1, Math.min(1, 2 * (w * y - x * z)))) * DEGREES_PER_RADIAN,
    wrap360(atan2Degrees(2 * (w * z + x * y), w * w + x * x - y * y - z * z)),
  ];
}

/** A receiver's sample time may be 0. */
const bootOf = (value: FieldReader): number => (value("timestamp_sample") || value("timestamp")) / 1e6;

function takeCompass(series: Series, at: number, value: FieldReader): void {
  // The combined topic repeats a reading until the next, and says how old it is.
  const age = -knownOr(value("magnetometer_timestamp_relative"), 0) / 1e6;
  const boot = bootOf(value) - age;
  const field = ["x", "y", "z"].map((axis, k) => NANOTESLA_PER_GAUSS * value(`magnetometer_ga[${k}]`, axis));
  const isFresh = !(Math.abs(boot - (series.boot.at(-1) ?? Number.NaN)) < 1e-5);
  const offsets = [Number.NaN, Number.NaN, Number.NaN];
  if (isFresh && Math.abs(age) < 10 && (series.length > 0 || field.some(Number.isFinite)))
    series.add({ at, boot }, [...field, ...offsets, value("device_id"), value("calibration_count")]);
}

function takeAttitude(series: Series, at: number, value: FieldReader): void {
  const quaternion = [0, 1, 2, 3].map((k) => value(`q[${k}]`));
  // A quaternion has a length of 1, unless it is damaged or not yet known.
  if (Math.abs(Math.hypot(...quaternion) - 1) < 1e-3) series.add({ at, boot: bootOf(value) }, anglesOf(quaternion));
}

function takeFix(series: Series, at: number, value: FieldReader): void {
  if (!(value("fix_type") >= FIX_3D)) return;
  series.add({ at, boot: (value("timestamp") + knownOr(value("timestamp_time_relative"), 0)) / 1e6 }, [
    value("time_utc_usec") / 1e6 || Number.NaN,
    knownOr(value("latitude_deg"), value("lat") / 1e7),
    knownOr(value("longitude_deg"), value("lon") / 1e7),
    knownOr(value("altitude_msl_m"), value("alt") / 1e3),
    // Some drivers leave it at 0.
    knownOr(value("altitude_ellipsoid_m"), value("alt_ellipsoid") / 1e3) || Number.NaN,
    value("device_id"),
  ]);
}

function takeCurrent(series: Series, at: number, value: FieldReader): void {
  series.add({ at, boot: bootOf(value) }, [value("current_a") < 0 ? Number.NaN : value("current_a")]);
}

const TAKERS: ReadonlyMap<string, typeof takeFix> = new Map([
  ...TOPICS.fixes.map((topic) => [topic, takeFix] as const),
  ...TOPICS.attitude.map((topic) => [topic, takeAttitude] as const),
  ...TOPICS.compass.map((topic) => [topic, takeCompass] as const),
  ...TOPICS.current.map((topic) => [topic, takeCurrent] as const),
]);

/** Each topic's messages, by its instance. */
type Topics = ReadonlyMap<string, ReadonlyMap<number, Series>>;

const longestOf = (topics: Topics, topic: string): number =>
  Math.max(0, ...[...(topics.get(topic)?.values() ?? [])].map(({ length }) => length));

/** The fixes of the receiver that the autopilot used, each at the time when it was measured. */
function fixesOf(topics: Topics, parameters: ReadonlyMap<string, number>): Pick<AutopilotLog, "fixes" | "statesDelay"> {
  const topic = TOPICS.fixes.find((name) => longestOf(topics, name) > 0) ?? "";
  const receivers = topics.get(topic);
  const isFull = (instance: number): boolean =>
    2 * (receivers?.get(instance)?.length ?? -1) >= longestOf(topics, topic);
  const instance = [parameters.get("SENS_GPS_PRIME") ?? 0, 0, ...(receivers?.keys() ?? [])].find(isFull) ?? 0;
  const stated = (parameters.get("EKF2_GPS_DELAY") ?? parameters.get(`SENS_GPS${instance}_DELAY`) ?? 0) / 1e3;
  const delay = stated > 0 && stated < 1 ? stated : 0;
  const fixes = receivers?.get(instance) ?? new Series();
  for (let row = 0; row < fixes.length; row++) fixes.boot[row] -= delay;
  return { fixes, statesDelay: delay > 0 };
}

function compassesOf(
  topics: Topics,
  parameters: ReadonlyMap<string, number>,
  { file, sensor }: { readonly file: string; readonly sensor: string | undefined },
): Pick<AutopilotLog, "compasses" | "compassWarnings" | "compassNotes" | "fasterSensor"> {
  const logged = TOPICS.compass.filter((name) => longestOf(topics, name) > 0);
  if (sensor !== undefined && !logged.includes(sensor))
    throw new InputError(`there is no compass ${quote(sensor)}. The log has ${listed(logged.map(quote)) || "none"}.`, {
      file,
    });
  const topic = sensor ?? logged[0];
  const own = topics.get(topic) ?? new Map();
  const { compasses, warnings } =
    topic === RAW_COMPASS ? calibrateRaw(own, parameters) : { compasses: own, warnings: [] };
  const faster = logged.find((name) => sensor === undefined && longestOf(topics, name) > 2 * longestOf(topics, topic));
  const note = (name: string): string =>
    `${name} holds ${longestOf(topics, name)} readings of the compass, and ${topic}, which is used, ${longestOf(topics, topic)}. Choose it with --sensor ${name}, or flights.sensor = "${name}".`;
  return { compasses, compassWarnings: warnings, compassNotes: faster ? [note(faster)] : [], fasterSensor: faster };
}

/** `sensor` names the topic that the compass is taken from. */
export function readUlog(bytes: Buffer, file: string, sensor?: string): AutopilotLog {
  const topics = new Map([...TAKERS.keys()].map((topic) => [topic, new Map<number, Series>()]));
  const { parameters, damaged } = walkUlog(bytes, file, ({ topic, instance, fields }, at, data) => {
    const own = topics.get(topic);
    if (own) TAKERS.get(topic)?.(seriesOf(own, instance), at, fieldReader(data, fields));
  });
  const firstOf = ([topic]: readonly string[]): Series => topics.get(topic)?.get(0) ?? new Series();
  return {
    format: "PX4 log",
    ...fixesOf(topics, parameters),
    ...compassesOf(topics, parameters, { file, sensor }),
    attitude: firstOf(TOPICS.attitude),
    current: firstOf(TOPICS.current),
    parameters,
    damaged,
  };
}
