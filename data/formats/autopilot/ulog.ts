import { atan2Degrees, DEGREES_PER_RADIAN, wrap360 } from "../../angles.js";
import { knownOr } from "../../columns.js";
import { describeAt, InputError, plural } from "../../errors.js";
import {
  type AutopilotLog,
  addCompass,
  BINARY,
  type FieldReader,
  type Fields,
  type FieldType,
  fieldReader,
  newAutopilotLog,
} from "./series.js";

/** PX4's ULog. Each message is its size, a letter and its content: F defines a topic, A subscribes to one, D holds its data, and P a parameter. */

const FILE_HEAD = 16;
const HEAD = 3;
const NANOTESLA_PER_GAUSS = 1e5;
const FIX_3D = 3;
/** Bytes in a message, and topics within topics. */
const [LONGEST, DEEPEST] = [65_535, 8];

const TYPES: ReadonlyMap<string, FieldType> = new Map([
  ...Object.entries(BINARY),
  ["bool", BINARY.uint8],
  ["char", BINARY.uint8],
]);

/** For each kind of data, the topics that may hold it, the best first. */
const TOPICS = {
  fixes: ["vehicle_gps_position", "sensor_gps"],
  attitude: ["vehicle_attitude"],
  compass: ["vehicle_magnetometer", "sensor_combined", "sensor_mag"],
  current: ["battery_status"],
} as const;

export function isUlog(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 7) === "ULog\x01\x12\x35";
}

/** A topic's own fields and its size, which is NaN if it cannot be worked out. An array's first four are NAME[0] to NAME[3]. */
function layOut(
  formats: ReadonlyMap<string, string>,
  topic: string,
  known: Map<string, number>,
  depth: number = 0,
): { fields: Fields; size: number } {
  const fields: Fields = new Map();
  let size = formats.has(topic) && depth < DEEPEST ? 0 : Number.NaN;
  for (const [, typeName, count, name] of formats.get(topic)?.matchAll(/(\w{1,80})(?:\[(\d{1,5})\])? (\w{1,80})/g) ??
    []) {
    if (!(size <= LONGEST)) break;
    const type = TYPES.get(typeName.replace(/_t$/, ""));
    const own = type?.[0] ?? known.get(typeName) ?? layOut(formats, typeName, known, depth + 1).size;
    known.set(typeName, own);
    for (let k = 0; type && k < Math.min(4, Number(count ?? 1)); k++)
      fields.set(count ? `${name}[${k}]` : name, { offset: size + k * own, type });
    size += own * Number(count ?? 1);
  }
  return { fields, size };
}

/** Roll, pitch and yaw of the quaternion that turns the aircraft's axes to north, east and down. */
function anglesOf([w, x, y, z]: readonly number[]): number[] {
  return [
    atan2Degrees(2 * (w * x + y * z), w * w - x * x - y * y + z * z),
    Math.asin(Math.max(-1, Math.min(1, 2 * (w * y - x * z)))) * DEGREES_PER_RADIAN,
    wrap360(atan2Degrees(2 * (w * z + x * y), w * w + x * x - y * y - z * z)),
  ];
}

function take(log: AutopilotLog, topic: string, instance: number, value: FieldReader): void {
  // A receiver's sample time may be 0.
  const boot = (value("timestamp_sample") || value("timestamp")) / 1e6;
  if (TOPICS.compass.some((name) => name === topic)) {
    // The combined topic repeats a reading until the next, and says how old it is.
    const taken = boot + knownOr(value("magnetometer_timestamp_relative"), 0) / 1e6;
    const field = ["x", "y", "z"].map((axis, k) => NANOTESLA_PER_GAUSS * value(`magnetometer_ga[${k}]`, axis));
    const isFresh = !(Math.abs(taken - (log.compasses.get(instance)?.boot.at(-1) ?? Number.NaN)) < 1e-5);
    if (isFresh && Math.abs(taken - boot) < 10) addCompass(log, instance, taken, field);
  } else if (instance !== 0) return;
  else if (topic === "vehicle_attitude") log.attitude.add(boot, ...anglesOf([0, 1, 2, 3].map((k) => value(`q[${k}]`))));
  else if (topic === "battery_status") log.current.add(boot, value("current_a") < 0 ? Number.NaN : value("current_a"));
  else if (value("fix_type") >= FIX_3D && value("time_utc_usec") > 0)
    log.fixes.add(
      (value("timestamp") + knownOr(value("timestamp_time_relative"), 0)) / 1e6,
      value("time_utc_usec") / 1e6,
      knownOr(value("latitude_deg"), value("lat") / 1e7),
      knownOr(value("longitude_deg"), value("lon") / 1e7),
      knownOr(value("altitude_ellipsoid_m"), value("alt_ellipsoid", "alt") / 1e3),
    );
}

/** The messages up to the end, or to one that is cut short. */
function* messagesOf(bytes: Buffer, file: string, warnings: string[]): Generator<[string, Buffer]> {
  // Data may be appended after a message that was cut short.
  let appended: number[] = [];
  for (let at = FILE_HEAD; at + HEAD <= bytes.length; ) {
    const [letter, end] = [String.fromCharCode(bytes[at + 2]), at + HEAD + bytes.readUInt16LE(at)];
    const restart = appended.find((offset) => offset > at && offset < end);
    if (!restart && (end > bytes.length || !/[A-Z]/.test(letter))) {
      warnings.push(
        describeAt(`its last ${plural(bytes.length - at, "byte")} are cut short or damaged, and were left out.`, {
          file,
        }),
      );
      return;
    }
    const content = bytes.subarray(at + HEAD, end);
    if (letter === "B" && content.length >= 40) {
      if (content.readBigUInt64LE(8) > 1n)
        throw new InputError("this ULog needs a later reader than vecmag's.", { file });
      appended = [16, 24, 32].map((offset) => Number(content.readBigUInt64LE(offset)));
    }
    if (!restart) yield [letter, content];
    at = restart ?? end;
  }
}

export function readUlog(bytes: Buffer, file: string): AutopilotLog {
  const warnings: string[] = [];
  const formats = new Map<string, string>();
  const parameters = new Map<string, number>();
  const subscriptions = new Map<number, { topic: string; instance: number; fields: Fields }>();
  const logs = new Map(
    Object.values(TOPICS).flatMap((topics) =>
      topics.map((topic): [string, AutopilotLog] => [topic, newAutopilotLog("")]),
    ),
  );
  for (const [letter, content] of messagesOf(bytes, file, warnings)) {
    if (content.length < HEAD) continue;
    if (letter === "F") {
      const [topic, list = ""] = content.toString("latin1").split(":");
      formats.set(topic, list);
    } else if (letter === "P") {
      // The key's length, the key as "TYPE NAME", and the value.
      const [typeName, name] = content.toString("latin1", 1, 1 + content[0]).split(" ");
      const type = TYPES.get(typeName.replace(/_t$/, ""));
      if (type && name && 1 + content[0] + type[0] <= content.length)
        parameters.set(name, type[1](content, 1 + content[0]));
    } else if (letter === "A") {
      const topic = content.toString("latin1", 3);
      if (logs.has(topic))
        subscriptions.set(content.readUInt16LE(1), {
          topic,
          instance: content[0],
          fields: layOut(formats, topic, new Map()).fields,
        });
    } else if (letter === "D") {
      const own = subscriptions.get(content.readUInt16LE(0));
      const log = own && logs.get(own.topic);
      if (log) take(log, own.topic, own.instance, fieldReader(content.subarray(2), own.fields));
    }
  }
  const best = (topics: readonly string[], holds: (log: AutopilotLog) => boolean): AutopilotLog =>
    topics.flatMap((topic) => logs.get(topic) ?? []).find(holds) ?? newAutopilotLog("");
  const hasField = ({ compasses }: AutopilotLog): boolean =>
    [...compasses.values()].some(({ columns }) => columns[0]?.some(Number.isFinite));
  return {
    format: "PX4 log",
    fixes: best(TOPICS.fixes, ({ fixes }) => fixes.boot.length > 0).fixes,
    attitude: best(TOPICS.attitude, () => true).attitude,
    compasses: best(TOPICS.compass, hasField).compasses,
    current: best(TOPICS.current, () => true).current,
    parameters,
    warnings,
  };
}
