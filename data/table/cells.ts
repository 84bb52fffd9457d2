import { looksLikeTime } from "../time-text.js";

/** The plain, slow reading of lines and cells. The byte parser falls back on it for any row that is unusual. */

/** A space stands for any run of blanks. */
export type Delimiter = "," | ";" | "\t" | "|" | " ";
export type DecimalMark = "." | ",";

const MISSING = /^(|\*+|[+-]?nan|n\/?a|#n\/a|#na|null|none|nil|missing|-{1,3}|[–—?.])$/i;
const PLAIN_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED: Readonly<Record<DecimalMark, RegExp>> = {
  ".": /^[+-]?[1-9]\d{0,2}([,'’ \u00a0\u202f]\d{3})+(\.\d*)?$/,
  ",": /^[+-]?[1-9]\d{0,2}([.'’ \u00a0\u202f]\d{3})+(,\d*)?$/,
};

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

export function isComment(line: string): boolean {
  return /^\s*"?(#(?!n\/?a\b)|\/|%|!)/i.test(line);
}

/** The number in a cell, or undefined. Takes digit groups, a typographic minus and Fortran's D exponent. */
export function parseNumber(cell: string, mark: DecimalMark = "."): number | undefined {
  if (cell.length > 400) return undefined;
  let text = cell.replace(/^[−–]/, "-").replace(/d(?=[+-]?\d+$)/i, "e");
  if (GROUPED[mark].test(text)) text = text.replace(mark === "." ? /[^\d.+-]/g : /[^\d,+-]/g, "");
  if (mark === ",") text = text.replace(",", ".");
  const value = PLAIN_NUMBER.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(value) ? value : undefined;
}

const LOOKS_LIKE_DEGREES = /^(-?\d{1,3}(\.\d{1,6}){2,3}|\d{1,5}[.°][\d.'" ]{1,20}[NSEW]|[NSEW] ?\d{1,5}\.\d{1,12})$/;

/** Whether a cell holds a number or a time, as cells of data do and those of a header or a title do not. */
export function isValue(cell: string): boolean {
  if (/^-?\d{1,20}(\.\d{0,20})?$/.test(cell)) return true;
  return (
    /\d/.test(cell) &&
    (LOOKS_LIKE_DEGREES.test(cell) ||
      parseNumber(cell, ".") !== undefined ||
      parseNumber(cell, ",") !== undefined ||
      looksLikeTime(cell))
  );
}

/** The index of the quote that closes the one at `open`, or −1. A doubled quote stands for itself. */
function closingQuote(line: string, open: number): number {
  let at = line.indexOf('"', open + 1);
  while (at >= 0 && line[at + 1] === '"') at = line.indexOf('"', at + 2);
  return at;
}

function cellEnd(line: string, from: number, delimiter: Delimiter): number {
  let at = from;
  while (at < line.length && line[at] !== delimiter && !(delimiter === " " && line[at] === "\t")) at++;
  return at;
}

export interface SplitLine {
  /** Trimmed and unquoted. */
  readonly cells: string[];
  /** A quote opens a cell and is not closed: the record may go on in the next line. */
  readonly open: boolean;
}

export function splitCells(line: string, delimiter: Delimiter): SplitLine {
  const cells: string[] = [];
  let open = false;
  for (let at = 0; at <= line.length; ) {
    while (line[at] === " " || (line[at] === "\t" && delimiter !== "\t")) at++;
    if (delimiter === " " && at >= line.length) break;
    const close: number = line[at] === '"' && !open ? closingQuote(line, at) : -1;
    open ||= line[at] === '"' && close < 0;
    const end = cellEnd(line, close < 0 ? at : close, delimiter);
    const quoted = close >= 0 && line.slice(close + 1, end).trim() === "";
    cells.push((quoted ? line.slice(at + 1, close).replaceAll('""', '"') : line.slice(at, end)).trim());
    at = end + 1;
  }
  return { cells, open };
}

/** The number of cells up to the last that is not empty. */
export function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}

/** Text that a spreadsheet would run as a formula, or that would make a row a comment, gets an apostrophe in front. */
export function guarded(text: string, isFirst: boolean): string {
  const risky = /^('+[=+\-@#/%!]|[=+\-@])/.test(text) || (isFirst && /^[#/%!]/.test(text));
  return risky && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
}

export function unguarded(text: string): string {
  return /^'+[=+\-@#/%!]/.test(text) ? text.slice(1) : text;
}
