import { InputError, type Place } from "../errors.js";
import { type DecimalMark, parseNumber } from "./cells.js";

/** Latitudes and longitudes that are not plain decimal degrees. */

export type Axis = "latitude" | "longitude";

const LETTERS: Readonly<Record<Axis, string>> = { latitude: "NS", longitude: "EW" };

/** 1 or −1 for a hemisphere's letter; undefined if it is none of this axis. */
export function hemisphereSign(letter: string, axis: Axis): number | undefined {
  return letter.length === 1 ? [1, -1][LETTERS[axis].indexOf(letter.toUpperCase())] : undefined;
}

/** Geosoft's dd.mm.ss.ss, then 45°27'36.5", 45:27:36.5 or 45 27.6. */
const SEXAGESIMAL: readonly RegExp[] = [
  /^(\d{1,3})\.(\d\d?)\.(\d\d?(?:\.\d*)?)$/,
  /^(\d{1,3})\s*[°ºd: ]\s*(\d\d?)\s*['′’m: ]\s*(\d\d?(?:\.\d*)?)\s*(?:["″”]|'')?$/,
  /^(\d{1,3})\s*[°ºd: ]\s*(\d\d?(?:\.\d*)?)\s*['′’]?$/,
];

function unsignedDegrees(text: string, mark: DecimalMark): number | undefined {
  const match = SEXAGESIMAL.map((pattern) => pattern.exec(text.replace(",", "."))).find(Boolean);
  if (!match) return /^\d/.test(text) ? parseNumber(text.replace(/\s*[°º]$/, ""), mark) : undefined;
  const [degrees, minutes, seconds = 0] = match.slice(1).map(Number);
  // Programs that round write 60 seconds.
  return minutes < 60 && seconds <= 60 ? degrees + minutes / 60 + seconds / 3600 : undefined;
}

/** A number, or degrees, minutes and seconds, with a sign or a hemisphere's letter before or after it. */
export function parseDegrees(cell: string, axis: Axis, mark: DecimalMark = "."): number | undefined {
  const plain = / /.test(cell) ? undefined : parseNumber(cell, mark);
  if (plain !== undefined || cell.length > 40) return plain;
  const [, before, body, after] = /^([NSEW+−-]?)\s*(.*?)\s*([NSEW]?)$/is.exec(cell) ?? [];
  const size = unsignedDegrees(body, mark);
  if (size === undefined || (before && after)) return undefined;
  const sign = /^[+−-]?$/.test(before + after) ? (/[−-]/.test(before) ? -1 : 1) : hemisphereSign(before + after, axis);
  return sign && sign * size;
}

/** Degrees and minutes, or degrees, minutes and seconds, run together as one number. */
export const PACKED_UNITS: readonly string[] = ["ddmm", "ddmmss"];

/** The packed unit that a header such as "dddmm.mmmm" states. */
export function packedUnit(unit: string | undefined): string | undefined {
  const match = /^d{2,3}mm(ss)?(\.[ms]+)?$/i.exec(unit ?? "");
  return match ? PACKED_UNITS[match[1] ? 1 : 0] : undefined;
}

/** Whether every value could be ddmm.mmmm within a limit of degrees. */
export function couldBeMinutes(values: Float64Array, limit: number): boolean {
  return !values.some((value) => Math.abs(value) > 100 * limit || Math.abs(value) % 100 >= 60);
}

/** Turns ddmm.mmmm or ddmmss.ss into degrees, in place. */
export function unpackDegrees(values: Float64Array, unit: string, place: (row: number) => Place): void {
  for (let row = 0; row < values.length; row++) {
    const size = Math.abs(values[row]);
    const seconds = unit === "ddmm" ? 0 : size % 100;
    const rest = unit === "ddmm" ? size : Math.floor(size / 100);
    if (seconds > 60 || rest % 100 > 60) throw new InputError(`${values[row]} is not an angle as ${unit}.`, place(row));
    values[row] = Math.sign(values[row]) * (Math.floor(rest / 100) + (rest % 100) / 60 + seconds / 3600);
  }
}
