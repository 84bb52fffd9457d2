import { InputError } from "../../errors.js";
import type { Fields, FieldType } from "./series.js";
import { BINARY, endsBeforeBlank, noteDamage } from "./series.js";

/**
 * The messages of PX4's ULog. Each is its size, a letter and its content: F defines a topic, A subscribes to one, D holds
 * its data, P a parameter and I a fact about the system.
 */

const FILE_HEAD = 16;
const HEAD = 3;
/** Bytes in a message, and topics within topics. */
const [LONGEST, DEEPEST] = [65_535, 8];
/** Bytes. A longer message of a kind that is not known is more likely to be damage. */
const LONGEST_UNKNOWN = 512;
const SYNC: Buffer = Buffer.from([0x2f, 0x73, 0x13, 0x20, 0x25, 0x0c, 0xbb, 0x12]);

const TYPES: ReadonlyMap<string, FieldType> = new Map([
  ...Object.entries(BINARY),
  ["bool", BINARY.uint8],
  ["char", BINARY.uint8],
]);

/** A topic's own fields and its size, which is NaN if it cannot be worked out. The padding at its end need not be logged. */
interface Layout {
  readonly fields: Fields;
  readonly size: number;
  readonly padding: number;
}

export interface Subscription extends Layout {
  readonly topic: string;
  readonly instance: number;
}

/** An array's first four are NAME[0] to NAME[3]. */
function layOut(
  formats: ReadonlyMap<string, string>,
  topic: string,
  known: Map<string, number>,
  depth: number = 0,
): Layout {
  const fields: Fields = new Map();
  let size = formats.has(topic) && depth < DEEPEST ? 0 : Number.NaN;
  let padding = 0;
  for (const [, typeName, count, name] of formats.get(topic)?.matchAll(/(\w{1,80})(?:\[(\d{1,5})\])? (\w{1,80})/g) ??
    []) {
    if (!(size <= LONGEST)) break;
    const type = TYPES.get(typeName.replace(/_t$/, ""));
    const own = type?.[0] ?? known.get(typeName) ?? layOut(formats, typeName, known, depth + 1).size;
    known.set(typeName, own);
    for (let k = 0; type && k < Math.min(4, Number(count ?? 1)); k++)
      fields.set(count ? `${name}[${k}]` : name, { offset: size + k * own, type });
    size += own * Number(count ?? 1);
    padding = name.startsWith("_padding") ? padding + own * Number(count ?? 1) : 0;
  }
  return { fields, size, padding };
}

/** The key's length, the key as "TYPE NAME", and the value. Undefined unless that is a number. */
function keyAndValue(content: Buffer): [string, number] | undefined {
  const [typeName, name] = content.toString("latin1", 1, 1 + content[0]).split(" ");
  const type = TYPES.get(typeName.replace(/_t$/, ""));
  return type && name && 1 + content[0] + type[0] <= content.length
    ? [name, type[1](content, 1 + content[0])]
    : undefined;
}

/** Whether the start of a message's content suits its letter and its size. */
function suits(letter: string, size: number, top: Buffer, subscriptions: ReadonlyMap<number, Subscription>): boolean {
  const hasText = (first: number, pattern: RegExp): boolean => pattern.test(top.toString("latin1", first));
  const KEY = /^\w+(\[\d+\])? \w/;
  if (letter === "D") {
    const own = top.length >= 2 ? subscriptions.get(top.readUInt16LE(0)) : undefined;
    return own !== undefined && size - 2 <= own.size && size - 2 >= own.size - own.padding;
  }
  if (letter === "F") return hasText(0, /^\w+:\w/);
  if (letter === "A") return size < 100 && hasText(3, /^\w+$/);
  if (letter === "I" || letter === "P") return hasText(1, KEY);
  if (letter === "M" || letter === "Q") return hasText(2, KEY);
  if (letter === "L" || letter === "C")
    return size <= LONGEST_UNKNOWN && hasText(0, /^[0-7]/) && hasText(11, /^[ -~]{3}/);
  if (letter === "S") return top.equals(SYNC);
  return letter === "B" ? size === 40 : (letter === "O" || letter === "R") && size === 2;
}

export interface UlogContents {
  /** The parameters, and the facts that are numbers. */
  readonly parameters: Map<string, number>;
  readonly damaged: [number, number][];
}

/**
 * Hands on each whole message of data. There is no checksum, so a message counts as whole if it suits its definition and
 * the next begins where it ends. After damage, reading goes on at the first such.
 */
export function walkUlog(
  bytes: Buffer,
  file: string,
  take: (subscription: Subscription, at: number, data: Buffer) => void,
): UlogContents {
  const formats = new Map<string, string>();
  const subscriptions = new Map<number, Subscription>();
  const contents: UlogContents = { parameters: new Map(), damaged: [] };
  const endOf = (at: number): number => at + HEAD + bytes.readUInt16LE(at);
  const hasLetter = (at: number): boolean => bytes[at + 2] >= 0x41 && bytes[at + 2] <= 0x5a;
  const isKnown = (at: number): boolean => {
    if (!hasLetter(at)) return false;
    const top = bytes.subarray(at + HEAD, Math.min(endOf(at), at + HEAD + 100));
    return suits(String.fromCharCode(bytes[at + 2]), bytes.readUInt16LE(at), top, subscriptions);
  };
  // A later version's message, or data whose subscription was lost. A few may follow each other.
  const isUnknown = (at: number, depth: number = 0): boolean =>
    hasLetter(at) &&
    endOf(at) - at <= LONGEST_UNKNOWN &&
    (endOf(at) >= bytes.length || isKnown(endOf(at)) || (depth < DEEPEST && isUnknown(endOf(at), depth + 1)));
  const isFollowed = (end: number): boolean =>
    end === bytes.length || isKnown(end) || isUnknown(end) || endsBeforeBlank(bytes, end) || isCutHead(end);
  const isCutHead = (at: number): boolean => at < bytes.length && at + HEAD > bytes.length && bytes[at] !== 0;
  for (let at = FILE_HEAD; at < bytes.length; ) {
    const isOwn = isKnown(at);
    if (!(isOwn ? isFollowed(endOf(at)) : isUnknown(at) && endOf(at) <= bytes.length)) {
      let next = at + 1;
      while (next < bytes.length && !isKnown(next)) next++;
      noteDamage(contents.damaged, bytes, at, next);
      at = next;
      continue;
    }
    const [letter, content] = [isOwn && String.fromCharCode(bytes[at + 2]), bytes.subarray(at + HEAD, endOf(at))];
    const setting = (letter === "P" || letter === "I") && keyAndValue(content);
    if (setting) contents.parameters.set(...setting);
    else if (letter === "B" && at === FILE_HEAD && content.readBigUInt64LE(8) > 1n)
      throw new InputError("this ULog needs a later reader than vecmag's.", { file });
    else if (letter === "F") {
      const [topic, list] = content.toString("latin1").split(":");
      formats.set(topic, list);
    } else if (letter === "A") {
      const topic = content.toString("latin1", 3);
      subscriptions.set(content.readUInt16LE(1), { topic, instance: content[0], ...layOut(formats, topic, new Map()) });
    } else if (letter === "D") {
      const own = subscriptions.get(content.readUInt16LE(0));
      if (own) take(own, at, content.subarray(2));
    }
    at = endOf(at);
  }
  return contents;
}
