import { knownOr } from "../../columns.js";
import { describeAt, plural } from "../../errors.js";
import { GPS_EPOCH, gpsToUtc, SECONDS_PER_WEEK } from "../../time.js";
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

/** ArduPilot's DataFlash log. Each message is two marks and its type, and FMT messages define the types. */

const MARKS: Buffer = Buffer.from([0xa3, 0x95]);
const HEAD = 3;
const [FMT, FMT_LENGTH] = [0x80, 89];
const NANOTESLA_PER_MILLIGAUSS = 100;
/** A GPS status from this up is a fix in three dimensions. */
const FIX_3D = 3;

const scaled = ([size, read]: FieldType, divisor: number): FieldType => [
  size,
  (bytes, at) => read(bytes, at) / divisor,
];
const skipped = (size: number): FieldType => [size, () => Number.NaN];

// biome-ignore format: a table
const TYPES: Readonly<Record<string, FieldType>> = {
  b: BINARY.int8, B: BINARY.uint8, M: BINARY.uint8, h: BINARY.int16, H: BINARY.uint16, i: BINARY.int32, I: BINARY.uint32,
  q: BINARY.int64, Q: BINARY.uint64, f: BINARY.float, d: BINARY.double, L: scaled(BINARY.int32, 1e7),
  c: scaled(BINARY.int16, 100), C: scaled(BINARY.uint16, 100), e: scaled(BINARY.int32, 100), E: scaled(BINARY.uint32, 100),
  g: skipped(2), n: skipped(4), N: skipped(16), Z: skipped(64), a: skipped(64),
};

interface Definition {
  readonly name: string;
  readonly length: number;
  readonly fields: Fields;
}

export function isArduPilot(bytes: Buffer): boolean {
  return bytes[0] === MARKS[0] && bytes[1] === MARKS[1] && bytes[2] === FMT;
}

function define(message: Buffer): Definition {
  const text = (start: number, end: number): string => message.toString("latin1", start, end).split("\0")[0];
  const [name, letters, labels] = [text(2, 6), text(6, 22), text(22, 86).split(",")];
  const fields: Fields = new Map();
  let offset = 0;
  for (const [k, letter] of [...letters].entries()) {
    if (!Object.hasOwn(TYPES, letter)) break;
    // Early versions kept the current as a whole number of centiamperes.
    fields.set(labels[k], { offset, type: TYPES[labels[k] === "Curr" && letter === "h" ? "c" : letter] });
    offset += TYPES[letter][0];
  }
  return { name, length: message[1], fields };
}

function take(log: AutopilotLog, name: string, value: FieldReader): void {
  // In early versions a GPS message's TimeMS is that of the week, and T the autopilot's.
  const boot = knownOr(value("TimeUS") / 1e6, value(name === "GPS" ? "T" : "TimeMS") / 1e3);
  const instance = knownOr(value("I", "Inst", "Instance"), Number(name[3] ?? 1) - 1 || 0);
  if (name === "ATT") log.attitude.add(boot, value("Roll"), value("Pitch"), value("Yaw"));
  else if (name.startsWith("MAG")) {
    const factor = value("Health") === 0 ? Number.NaN : NANOTESLA_PER_MILLIGAUSS;
    addCompass(
      log,
      instance,
      boot,
      ["MagX", "MagY", "MagZ"].map((axis) => factor * value(axis)),
    );
  } else if (instance !== 0) return;
  else if (name !== "GPS") log.current.add(boot, value("Curr"));
  else if (value("Status") >= FIX_3D && value("GWk", "Week") > 0) {
    const time = GPS_EPOCH + value("GWk", "Week") * SECONDS_PER_WEEK + value("GMS", "TimeMS") / 1e3;
    log.fixes.add(boot, gpsToUtc(time), value("Lat"), value("Lng"), value("Alt"));
  }
}

function takeParameter({ parameters }: AutopilotLog, message: Buffer, fields: Fields): void {
  const name = fields.get("Name");
  const value = fieldReader(message, fields)("Value");
  if (name && !Number.isNaN(value))
    parameters.set(message.toString("latin1", name.offset, name.offset + name.type[0]).split("\0")[0], value);
}

export function readArduPilot(bytes: Buffer, file: string): AutopilotLog {
  const log = newAutopilotLog("ArduPilot log");
  const definitions = new Map<number, Definition>();
  let lost = 0;
  for (let at = 0; at < bytes.length; ) {
    const type = bytes[at + 2];
    const definition = definitions.get(type);
    const length = type === FMT ? FMT_LENGTH : (definition?.length ?? 0);
    const end = at + length;
    // Marks that no others follow may lie within damaged data. A card's unused end is all 0 or all 255.
    const isFollowed = end === bytes.length || bytes[end] === MARKS[0] || bytes[end] === 0 || bytes[end] === 255;
    if (bytes[at] !== MARKS[0] || bytes[at + 1] !== MARKS[1] || length < HEAD || !isFollowed) {
      const next = bytes.indexOf(MARKS, at + 1);
      lost += next < 0 ? 0 : next - at;
      at = next < 0 ? bytes.length : next;
      continue;
    }
    if (type === FMT) definitions.set(bytes[at + HEAD], define(bytes.subarray(at + HEAD, end)));
    else if (definition?.name === "PARM") takeParameter(log, bytes.subarray(at + HEAD, end), definition.fields);
    else if (definition && /^(ATT|GPS|MAG[23]?|BAT|CURR)$/.test(definition.name))
      take(log, definition.name, fieldReader(bytes.subarray(at + HEAD, end), definition.fields));
    at = end;
  }
  if (lost > 0) log.warnings.push(describeAt(`skipped ${plural(lost, "damaged byte")}.`, { file }));
  return log;
}
