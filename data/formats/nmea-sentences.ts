import { hemisphereSign } from "../table/degrees.js";
import { midnightOf } from "../time.js";
import { fullYear } from "../time-text.js";

/** The sentences of NMEA 0183 that hold a position or a date. */

export interface Sentence {
  readonly line: number;
  readonly type: string;
  readonly fields: readonly string[];
  /** Undefined if it has no checksum. */
  readonly isIntact: boolean | undefined;
}

const SENTENCE = /\$([A-Z]{2}(GGA|GNS|RMC|ZDA),[\w.,+ -]{0,200})(?:\*([\dA-Fa-f]{2}))?|\r*\n|\r/g;
/** Bytes that are searched at a time. */
const PIECE = 1 << 24;

/** Finds them wherever they begin: after a logger's stamp, or among binary frames. */
export function sentencesIn(bytes: Buffer): Sentence[] {
  const sentences: Sentence[] = [];
  let line = 1;
  for (let start = 0; start < bytes.length; ) {
    const end = bytes.indexOf("$", start + PIECE) + 1 || bytes.length + 1;
    for (const [, body, type, checksum] of bytes.toString("latin1", start, end - 1).matchAll(SENTENCE)) {
      if (body === undefined) {
        line++;
        continue;
      }
      const sum = [...body].reduce((bits, letter) => bits ^ letter.charCodeAt(0), 0);
      const isIntact = checksum === undefined ? undefined : sum === Number.parseInt(checksum, 16);
      sentences.push({ line, type, fields: body.split(",").slice(1), isIntact });
    }
    start = end - 1;
  }
  return sentences;
}

export function secondsOf({ fields: [clock] }: Sentence): number {
  const [, hours, minutes, seconds] = /^([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)$/.exec(clock) ?? [];
  return 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
}

/** The time of a sentence that holds a date; NaN for any other. */
export function instantOf(sentence: Sentence): number {
  const { type, fields } = sentence;
  const isFixed = type === "RMC" && fields[1] === "A";
  const [day, month, year = ""] = type === "ZDA" ? fields.slice(1) : (isFixed && fields[8]?.match(/\d\d/g)) || [];
  return midnightOf(fullYear(year), Number(month), Number(day)) + secondsOf(sentence);
}

/** Whether a position was measured, reckoned from the last speed, typed in or simulated, or is not there. */
export type FixKind = "measured" | "reckoned" | "made up" | "none";

export function kindOfFix({ type, fields }: Sentence): FixKind {
  // GGA has a number; GNS a letter for each system of satellites; RMC a letter beside its status.
  const mode = type === "RMC" ? (fields[11] ?? "") : fields[5];
  if (/^[78]$|^[MSN]*[MS][MSN]*$/.test(mode)) return "made up";
  if (type === "RMC" && fields[1] !== "A") return "none";
  if (/^6$|^[EN]*E[EN]*$/.test(mode)) return "reckoned";
  return /[1-9ADPRF]/.test(mode) || (type === "RMC" && mode === "") ? "measured" : "none";
}

/** Latitude and longitude in degrees; NaN where the fields are not one. */
export function positionOf({ type, fields }: Sentence): number[] {
  return (["latitude", "longitude"] as const).map((axis, k) => {
    const [packed = "", letter = ""] = fields.slice((type === "RMC" ? 2 : 1) + 2 * k);
    const [, degrees, minutes] = /^(\d{1,3})([0-5]\d(?:\.\d*)?)$/.exec(packed) ?? [];
    return (hemisphereSign(letter, axis) ?? Number.NaN) * (Number(degrees) + Number(minutes) / 60);
  });
}

/** The altitude above the geoid, and the geoid's height above the ellipsoid; NaN where either is not given. */
export function heightsOf({ type, fields }: Sentence): [altitude: number, geoid: number] {
  const numberAt = (k: number): number => (type !== "RMC" && fields[k] ? Number(fields[k]) : Number.NaN);
  return [numberAt(8), numberAt(type === "GGA" ? 10 : 9)];
}

/** The least and the most fields of each type. */
const FIELD_COUNTS: Readonly<Record<string, readonly [number, number]>> = {
  GGA: [12, 15],
  GNS: [10, 13],
  RMC: [10, 13],
  ZDA: [4, 6],
};

export function isWellFormed(sentence: Sentence): boolean {
  const { type, fields } = sentence;
  if (fields.length < FIELD_COUNTS[type][0] || fields.length > FIELD_COUNTS[type][1]) return false;
  return type === "ZDA" || kindOfFix(sentence) === "none" || !positionOf(sentence).some(Number.isNaN);
}
