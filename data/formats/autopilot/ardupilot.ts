import { groupBy, knownOr } from "../../columns.js";
import { GPS_EPOCH, gpsToUtc, SECONDS_PER_WEEK } from "../../time.js";
import type { AutopilotLog, FieldReader, Fields, FieldType, Stamp } from "./series.js";
import { BINARY, endsBeforeBlank, FIX, fieldReader, noteDamage, Series, seriesOf } from "./series.js";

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

/** Undefined if the message is damaged, so that its fields do not fill its length. */
function define(message: Buffer): Definition | undefined {
  const text = (start: number, end: number): string => message.toString("latin1", start, end).split("\0")[0];
  const [name, letters, labels] = [text(2, 6), text(6, 22), text(22, 86).split(",")];
  if (!/^[ -~]+$/.test(name + letters)) return undefined;
  const fields: Fields = new Map();
  let offset = 0;
  for (const [k, letter] of [...letters].entries()) {
    // A later version's letter hides the fields after it.
    if (!Object.hasOwn(TYPES, letter))
      return message[1] > HEAD + offset ? { name, length: message[1], fields } : undefined;
    // Early versions kept the current as a whole number of centiamperes.
    fields.set(labels[k], { offset, type: TYPES[labels[k] === "Curr" && letter === "h" ? "c" : letter] });
    offset += TYPES[letter][0];
  }
  return message[1] === HEAD + offset ? { name, length: message[1], fields } : undefined;
}

interface Fix extends Stamp {
  /** As `FIX` lays them out. */
  readonly values: number[];
  readonly isUsed: boolean;
}

interface Reading {
  readonly fixes: Fix[];
  readonly attitude: Series;
  readonly compasses: Map<number, Series>;
  readonly current: Series;
  readonly parameters: Map<string, number>;
}

const TAKEN = /^(ATT|GPS2?|GPA2?|MAG[23]?|BAT|CURR)$/;
/** AEl holds the least whole number where the receiver gives no height above the ellipsoid. */
const NO_HEIGHT = -1e7;

function fixOf(stamp: Stamp, receiver: number, value: FieldReader): Fix {
  const week = value("GWk", "Week");
  const utc = week > 0 ? gpsToUtc(GPS_EPOCH + week * SECONDS_PER_WEEK + value("GMS", "TimeMS") / 1e3) : Number.NaN;
  const values = [utc, value("Lat"), value("Lng"), value("Alt"), Number.NaN, receiver];
  return { ...stamp, values, isUsed: value("U") === 1 };
}

function take(log: Reading, at: number, name: string, value: FieldReader): void {
  // In early versions a GPS message's TimeMS is that of the week, and T the autopilot's.
  const stamp = { at, boot: knownOr(value("TimeUS") / 1e6, value(name.startsWith("GPS") ? "T" : "TimeMS") / 1e3) };
  const instance = knownOr(value("I", "Inst", "Instance"), Number(name[3] ?? 1) - 1 || 0);
  if (name === "ATT") log.attitude.add(stamp, [value("Roll"), value("Pitch"), value("Yaw")]);
  else if (name.startsWith("MAG")) {
    const factor = value("Health") === 0 ? Number.NaN : NANOTESLA_PER_MILLIGAUSS;
    const values = ["MagX", "MagY", "MagZ", "OfsX", "OfsY", "OfsZ"].map((label) => factor * value(label));
    seriesOf(log.compasses, instance).add(stamp, values);
  } else if (name.startsWith("GPS")) {
    if (value("Status") >= FIX_3D) log.fixes.push(fixOf(stamp, instance, value));
  } else if (name.startsWith("GPA")) {
    // It follows its fix. The earlier Und is not used: ArduPilot's drivers have not agreed on its sign.
    const fix = log.fixes.at(-1);
    if (fix?.boot === stamp.boot && fix.values[FIX.receiver] === instance && value("AEl") > NO_HEIGHT)
      fix.values[FIX.aboveEllipsoid] = value("AEl");
  } else if (instance === 0) log.current.add(stamp, [value("Curr")]);
}

function takeParameter({ parameters }: Reading, message: Buffer, fields: Fields): void {
  const name = fields.get("Name");
  const value = fieldReader(message, fields)("Value");
  if (name && !Number.isNaN(value))
    parameters.set(message.toString("latin1", name.offset, name.offset + name.type[0]).split("\0")[0], value);
}

/** The fixes that the autopilot used or, if it does not say, those of the first receiver that has half as many as any. */
function fixesInUse(fixes: readonly Fix[]): readonly Fix[] {
  if (fixes.some(({ isUsed }) => isUsed)) return fixes.filter(({ isUsed }) => isUsed);
  const receivers = [...groupBy(fixes, ({ values }) => values[FIX.receiver])].sort(([a], [b]) => a - b);
  const most = Math.max(...receivers.map(([, own]) => own.length));
  return receivers.find(([, own]) => own.length >= most / 2)?.[1] ?? [];
}

/** Seconds from a fix to its arrival. 0 stands for the driver's own figure, which the log does not hold. */
function delayOf(parameters: ReadonlyMap<string, number>, receiver: number): number {
  const earlier = receiver === 0 ? "GPS_DELAY_MS" : `GPS_DELAY_MS${receiver + 1}`;
  const seconds = (parameters.get(`GPS${receiver + 1}_DELAY_MS`) ?? parameters.get(earlier) ?? 0) / 1e3;
  return seconds > 0 && seconds < 1 ? seconds : 0;
}

function notesOnCompasses({ parameters, compasses }: Reading): string[] {
  const isUsed = (k: number): boolean => parameters.get(k === 0 ? "COMPASS_USE" : `COMPASS_USE${k + 1}`) !== 0;
  const used = [parameters.get("COMPASS_PRIMARY") ?? 0, ...compasses.keys()].find(isUsed);
  return used && compasses.has(used) ? [`the autopilot steered by compass ${used + 1}, and not by the first.`] : [];
}

const hasMarks = (bytes: Buffer, at: number): boolean =>
  bytes[at] === MARKS[0] && (bytes[at + 1] === MARKS[1] || at + 1 === bytes.length);

export function readArduPilot(bytes: Buffer): AutopilotLog {
  const log: Reading = {
    fixes: [],
    attitude: new Series(),
    compasses: new Map(),
    current: new Series(),
    parameters: new Map(),
  };
  const definitions = new Map<number, Definition>();
  const damaged: [number, number][] = [];
  for (let at = 0; at < bytes.length; ) {
    const type = bytes[at + 2];
    const definition = definitions.get(type);
    const end = at + (type === FMT ? FMT_LENGTH : (definition?.length ?? 0));
    // Most logs end within a message, when the power is cut.
    if (hasMarks(bytes, at) && (at + HEAD > bytes.length || end > bytes.length) && !TAKEN.test(definition?.name ?? ""))
      break;
    // There is no checksum. A message is whole if the next begins where it ends.
    const isWhole = end > at && (end === bytes.length || hasMarks(bytes, end) || endsBeforeBlank(bytes, end));
    if (!hasMarks(bytes, at) || !isWhole) {
      const found = bytes.indexOf(MARKS, at + 1);
      const next = found < 0 ? bytes.length : found;
      noteDamage(damaged, bytes, at, next);
      at = next;
      continue;
    }
    const content = bytes.subarray(at + HEAD, end);
    const defined = type === FMT && define(content);
    if (defined) definitions.set(content[0], defined);
    else if (definition?.name === "PARM") takeParameter(log, content, definition.fields);
    else if (definition && TAKEN.test(definition.name))
      take(log, at, definition.name, fieldReader(content, definition.fields));
    at = end;
  }
  const fixes = new Series();
  for (const { at, boot, values } of fixesInUse(log.fixes))
    fixes.add({ at, boot: boot - delayOf(log.parameters, values[FIX.receiver]) }, values);
  return {
    ...log,
    format: "ArduPilot log",
    fixes,
    statesDelay: delayOf(log.parameters, fixes.columns[FIX.receiver]?.[0] ?? 0) > 0,
    damaged,
    compassWarnings: [],
    compassNotes: notesOnCompasses(log),
  };
}
