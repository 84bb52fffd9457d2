import { describeAt, InputError, plural, quote } from "../errors.js";
import { hemisphereSign } from "../table/degrees.js";
import type { Table } from "../table/table.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";
import { formatClock, formatTime, midnightOf, SECONDS_PER_DAY } from "../time.js";
import { fullYear } from "../time-text.js";

/** NMEA 0183: positions from GGA, or from RMC where there is no GGA; dates from RMC or ZDA. */

export const NMEA: string = "NMEA";

export function isNmea(bytes: Buffer): boolean {
  const lines = bytes
    .toString("latin1", 0, 1 << 13)
    .split(/[\r\n]+/)
    .filter(Boolean);
  const sentences = lines.filter((line) => /^\s*\$[A-Z]{4,6},/.test(line));
  return sentences.length >= lines.length / 2 && sentences.some((line) => /^\s*\$..(GGA|RMC),/.test(line));
}

interface Sentence {
  readonly line: number;
  readonly type: string;
  readonly fields: readonly string[];
  /** Undefined if it has no checksum. */
  readonly isIntact: boolean | undefined;
}

function sentencesIn(bytes: Buffer, file: string): Sentence[] {
  const sentences: Sentence[] = [];
  for (const { text, number } of linesOf(bytes, file)) {
    const match = /^\s*\$(..(GGA|RMC|ZDA),[^*]{0,200})(?:\*(\w\w))?/.exec(text);
    if (!match) continue;
    const sum = [...match[1]].reduce((bits, letter) => bits ^ letter.charCodeAt(0), 0);
    const isIntact = match[3] === undefined ? undefined : sum === Number.parseInt(match[3], 16);
    sentences.push({ line: number, type: match[2], fields: match[1].split(",").slice(1), isIntact });
  }
  return sentences;
}

function secondsOf({ fields: [clock] }: Sentence): number {
  const [, hours, minutes, seconds] = /^([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)$/.exec(clock) ?? [];
  return 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
}

/** The time of a sentence that holds a date; NaN for any other. */
function instantOf(sentence: Sentence): number {
  const { type, fields } = sentence;
  const isFixed = type === "RMC" && fields[1] === "A";
  const [day, month, year = ""] = type === "ZDA" ? fields.slice(1) : (isFixed && fields[8]?.match(/\d\d/g)) || [];
  return midnightOf(fullYear(year), Number(month), Number(day)) + secondsOf(sentence);
}

/** Latitude, longitude, height above the ellipsoid, quality and satellites; undefined where there is no fix. */
function fixOf({ type, fields, line }: Sentence, file: string): string[] | undefined {
  const isGga = type === "GGA";
  if (isGga ? !(Number(fields[5]) > 0) : fields[1] !== "A") return undefined;
  const angles = (["latitude", "longitude"] as const).map((axis, k) => {
    const [packed = "", letter = ""] = fields.slice((isGga ? 1 : 2) + 2 * k);
    const [, degrees, minutes] = /^(\d{1,3})([0-5]\d(?:\.\d*)?)$/.exec(packed) ?? [];
    const sign = hemisphereSign(letter, axis);
    if (!degrees || !sign) throw new InputError(`${quote(`${packed},${letter}`)} is not a ${axis}.`, { file, line });
    return (sign * (Number(degrees) + Number(minutes) / 60)).toFixed(9);
  });
  if (!isGga) return [...angles, "", "", ""];
  // The altitude is above the geoid, and the geoid's height follows it.
  const height = fields[8] ? String(Number((Number(fields[8]) + Number(fields[10] ?? 0)).toFixed(4))) : "";
  return [...angles, height, fields[5], fields[6]];
}

const FEWEST_FIELDS: Readonly<Record<string, number>> = { GGA: 12, RMC: 10, ZDA: 5 };

export function openNmea(bytes: Buffer, file: string): Table {
  const all = sentencesIn(bytes, file);
  const failed = all.filter(({ isIntact }) => isIntact === false);
  // Some programs write a checksum without working it out.
  const areChecked = failed.length <= all.length / 2;
  const isSound = ({ type, fields, isIntact }: Sentence): boolean =>
    !(areChecked && isIntact === false) && fields.length >= FEWEST_FIELDS[type];
  const [sound, damaged] = [all.filter(isSound), all.filter((sentence) => !isSound(sentence))];
  const wanted = sound.some(({ type }) => type === "GGA") ? "GGA" : "RMC";
  let dated = sound.map(instantOf).find((time) => !Number.isNaN(time));
  const rows: string[][] = [];
  let unfixed = 0;
  for (const sentence of sound) {
    if (!Number.isNaN(instantOf(sentence))) dated = instantOf(sentence);
    if (sentence.type !== wanted) continue;
    const seconds = secondsOf(sentence);
    const fix = Number.isNaN(seconds) ? undefined : fixOf(sentence, file);
    if (!fix) unfixed++;
    // The day is the one that brings it nearest to the last time that is known.
    if (fix && dated !== undefined) dated = seconds + Math.round((dated - seconds) / SECONDS_PER_DAY) * SECONDS_PER_DAY;
    if (fix) rows[sentence.line - 1] = [dated === undefined ? formatClock(seconds) : formatTime(dated), ...fix];
  }
  const warnings = [
    !areChecked && describeAt("most of the checksums are wrong, so none is used.", { file, line: failed[0].line }),
    damaged.length > 0 &&
      describeAt(
        `left out ${plural(damaged.length, "sentence")} cut short or with a wrong checksum, beginning with this one.`,
        { file, line: damaged[0].line },
      ),
    unfixed > 0 && describeAt(`left out ${plural(unfixed, "sentence")} with no fix.`, { file }),
  ];
  return tableOfRows(
    Array.from(rows, (row) => row ?? []),
    file,
    {
      format: NMEA,
      names: ["time", "latitude", "longitude", "altitude", "quality", "satellites"],
      warnings: warnings.filter((warning) => warning !== false),
    },
  );
}
