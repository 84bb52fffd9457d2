import { InputError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { looksLikeTime, parseClock } from "../time-text.js";
import { findUnit } from "../units.js";
import { type DecimalMark, type Delimiter, filledWidth, isComment, isMissing, isValue, splitCells } from "./cells.js";
import { splitUnit } from "./table.js";

/** How a text table is laid out. */
export interface Layout {
  readonly delimiter: Delimiter;
  readonly decimalMark: DecimalMark;
  readonly names: readonly string[];
  readonly units: readonly (string | undefined)[];
  readonly headerLine: number | undefined;
  /** The byte and the line at which the rows begin. */
  readonly offset: number;
  readonly line: number;
  /** If given, a row may have any number of cells from this up, whatever the number of names. */
  readonly fewestCells?: number;
  /** In a table split by blanks, the column whose cells are a date, a blank and a time. */
  readonly stampColumn?: number;
}

export interface TextLine {
  readonly text: string;
  readonly offset: number;
  /** Where the next line begins. */
  readonly next: number;
  readonly number: number;
}

/** The line that begins at `offset`, ended by LF, CRLF, CR CR LF or CR. */
export function lineAt(bytes: Buffer, offset: number, number: number, file: string): TextLine {
  let end = offset;
  const stop = Math.min(bytes.length, offset + LIMITS.lineLength + 1);
  while (end < stop && bytes[end] !== 10 && bytes[end] !== 13) end++;
  if (end - offset > LIMITS.lineLength) {
    throw new InputError(`the line is longer than the limit of ${LIMITS.lineLength} bytes.`, { file, line: number });
  }
  let next = end + 1;
  if (bytes[end] === 13 && bytes[next] === 13 && bytes[next + 1] === 10) next++;
  if (bytes[end] === 13 && bytes[next] === 10) next++;
  // DOS programs end a file with Ctrl-Z.
  const text = bytes.toString("utf8", offset, bytes[end - 1] === 26 ? end - 1 : end);
  return { text, offset, next, number };
}

/** The lines at the top of a file, until `wanted` of them look like data. Empty lines are left out. */
export function leadingLines(
  bytes: Buffer,
  file: string,
  wanted: number = 120,
  from: number = 0,
  first: number = 1,
): TextLine[] {
  const lines: TextLine[] = [];
  let found = 0;
  for (let offset = from, number = first; offset < bytes.length && found < wanted && lines.length < 5000; number++) {
    const line = lineAt(bytes, offset, number, file);
    if (line.text.trim() !== "") lines.push(line);
    if (!isComment(line.text) && /\d/.test(line.text)) found++;
    offset = line.next;
    if (offset - from > 4 * LIMITS.lineLength) break;
  }
  return lines;
}

interface Reading {
  readonly delimiter: Delimiter;
  readonly rows: readonly { readonly line: TextLine; readonly cells: string[]; readonly values: number }[];
  /** The commonest number of cells among rows of data. */
  readonly width: number;
  readonly score: number;
}

function readWith(lines: readonly TextLine[], delimiter: Delimiter): Reading {
  const rows = lines.map((line) => {
    const { cells } = splitCells(line.text, delimiter);
    return { line, cells, values: isComment(line.text) ? 0 : cells.slice(0, 100).filter(isValue).length };
  });
  const valuesByWidth = new Map<number, number>();
  for (const { cells, values } of rows)
    valuesByWidth.set(cells.length, (valuesByWidth.get(cells.length) ?? 0) + values);
  const [width, score] = [...valuesByWidth].reduce((best, entry) => (entry[1] > best[1] ? entry : best), [0, 0]);
  return { delimiter, rows, width, score };
}

function nameCount(cells: readonly string[]): number {
  return cells.filter((cell) => /\p{L}/u.test(cell) && !isValue(cell) && !isMissing(cell)).length;
}

function isUnitRow(cells: readonly string[]): boolean {
  const filled = cells.map((cell) => cell.replace(/^[[(]|[\])]$/g, "")).filter((cell) => !isMissing(cell));
  const isUnit = (cell: string): boolean =>
    /^(s|sec|ms|utc|weeks?)$/i.test(cell) ||
    (["field", "angle", "length"] as const).some((quantity) => findUnit(quantity, cell));
  return filled.filter(isUnit).length > filled.length / 2;
}

function findStampColumn(cells: readonly string[]): number | undefined {
  const isDate = (cell: string): boolean => /[-/.].*[-/.]/.test(cell) && looksLikeTime(cell);
  const index = cells.findIndex((cell, i) => isDate(cell) && !Number.isNaN(parseClock(cells[i + 1] ?? "")));
  return index < 0 ? undefined : index;
}

interface Header {
  readonly names: string[];
  readonly units: string[];
  readonly line: TextLine;
  readonly last: TextLine;
  readonly stampColumn: number | undefined;
  /** The header names every cell of the rows below it. */
  readonly fits: boolean;
}

/** The header is the line of names, above the first row of data, that best matches the rows' width. */
function findHeader({ rows, width, delimiter }: Reading): Header | undefined {
  const typical = Math.max(...rows.filter((row) => row.cells.length === width).map((row) => row.values));
  const start = rows.findIndex((row) => row.cells.length === width && row.values > 0 && row.values >= typical / 2);
  const above = rows.slice(0, start < 0 ? rows.length : start).map((row) => ({
    line: row.line,
    cells: splitCells(row.line.text.replace(/^\s*[#%!/]+/, ""), delimiter).cells,
  }));
  const data = rows[start]?.cells ?? [];
  const stamp = delimiter === " " ? findStampColumn(data) : undefined;
  let best: { header: Header; score: number } | undefined;
  for (const [index, { line, cells }] of above.entries()) {
    const named = nameCount(cells);
    if (named === 0 || cells.filter(isValue).length > named || (index > 0 && isUnitRow(cells))) continue;
    const stampColumn = cells.length === width - 1 ? stamp : undefined;
    const cellsInRow = stampColumn === undefined ? 0 : 1;
    const fits =
      filledWidth(cells) <= width &&
      cells.length + cellsInRow >= filledWidth(data) &&
      named > filledWidth(data) / 2 - cellsInRow;
    const score = (fits ? 2e6 : 0) + (isComment(line.text) ? 0 : 1e6) + named;
    const unitRow = above[index + 1] && isUnitRow(above[index + 1].cells) ? above[index + 1] : undefined;
    const units = unitRow?.cells.map((cell) => cell.replace(/^[[(]|[\])]$/g, "")) ?? [];
    const names = cells.slice(0, Math.max(filledWidth(cells), fits ? filledWidth(data) - cellsInRow : 0));
    if (!best || score >= best.score)
      best = { header: { names, units, line, last: unitRow?.line ?? line, stampColumn, fits }, score };
  }
  return best?.header;
}

/** A comma is the decimal mark if it cannot be a digit separator, or if nothing speaks for the point. */
function findDecimalMark({ rows }: Reading): DecimalMark {
  const cells = rows.filter((row) => row.values > 0).flatMap((row) => row.cells);
  const count = (pattern: RegExp): number => cells.filter((cell) => cell.length < 60 && pattern.test(cell)).length;
  const commas =
    count(/^[+−-]?[\d.'’\s]*,(\d{1,2}|\d{4,})(e[+-]?\d+)?$/i) + count(/^[+−-]?(0|\d{4,}|[\d.]+\.\d{3}),\d{3}$/);
  const points =
    count(/^[+−-]?[\d,'’\s]*\.(\d{1,2}|\d{4,})(e[+-]?\d+)?$/i) + count(/^[+−-]?(0|\d{4,}|[\d,]+,\d{3})\.\d{3}$/);
  if (commas !== points) return commas > points ? "," : ".";
  return count(/^[+−-]?\d+,\d{3}$/) > count(/^[+−-]?\d+\.\d{3}$/) ? "," : ".";
}

const DELIMITERS: readonly Delimiter[] = ["\t", ";", ",", "|", " "];

/** Works out a table's delimiter, decimal mark and header from its first lines. */
export function detectLayout(bytes: Buffer, file: string, delimiters: readonly Delimiter[] = DELIMITERS): Layout {
  if (bytes.subarray(0, 1024).includes(0))
    throw new InputError("this is not a text table, nor another format that vecmag reads.", { file });
  const lines = leadingLines(bytes, file);
  if (lines.length === 0) throw new InputError("the file is empty.", { file });
  const readings = delimiters
    .filter((delimiter) => delimiter === delimiters.at(-1) || lines.some((line) => line.text.includes(delimiter)))
    .map((delimiter) => readWith(lines, delimiter))
    .map((reading) => {
      if (reading.rows.some((row) => row.cells.length > LIMITS.columns) && reading.width > LIMITS.columns) {
        throw new InputError(`there are more than the limit of ${LIMITS.columns} columns.`, { file });
      }
      const header = findHeader(reading);
      // A blank also splits a date from its time, so that reading has to be clearly better to win.
      const score =
        reading.score * (reading.delimiter === " " ? 0.45 : 1) * (header?.fits && reading.width > 1 ? 100 : 1);
      return {
        reading,
        header,
        score: score + (header?.names.length ?? 0) * (reading.delimiter === " " ? 1e-7 : 1e-4),
      };
    });
  const { reading, header } = readings.reduce((best, next) => (next.score > best.score ? next : best));
  if (!header)
    throw new InputError("no header names the columns. Add a line of names above the data.", {
      file,
      line: lines[0].number,
    });
  return {
    delimiter: reading.delimiter,
    decimalMark: findDecimalMark(reading),
    names: header.names,
    units: header.names.map((name, index) => splitUnit(name).unit ?? (header.units[index] || undefined)),
    headerLine: header.line.number,
    offset: header.last.next,
    line: header.last.number + 1,
    stampColumn: header.stampColumn,
  };
}
