import { describeAt, InputError, plural, quote } from "../errors.js";
import type { Memory } from "../memory.js";
import { parseClock, parseInstant } from "../time-text.js";
import {
  type DecimalMark,
  filledWidth,
  isComment,
  isMissing,
  isValue,
  parseNumber,
  splitCells,
  unguarded,
} from "./cells.js";
import { parseDegrees } from "./degrees.js";
import { detectLayout, type Layout, leadingLines, lineAt, type TextLine } from "./layout.js";
import { RowScanner } from "./row-scanner.js";
import { type CellKind, type ColumnRequest, nameKey, type Table, type TableData } from "./table.js";

export interface DelimitedOptions {
  readonly format?: string;
  /** Default: detected from the first lines. */
  readonly layout?: Layout;
  /** Is shown each line that is not a row, with the number of rows before it; returns whether the format expects it. */
  readonly onMarker?: (text: string, row: number) => boolean;
  readonly memory?: Memory;
}

export const KIND_NAMES: Readonly<Record<CellKind, string>> = {
  number: "a number",
  text: "text",
  instant: "a date and time such as 2024-06-20T14:25:01Z",
  clock: "a time of day such as 14:25:01",
  latitude: "a latitude such as 45.46, 45.46N or 45:27:36",
  longitude: "a longitude such as -76.5, 76.5W or -76:30:00",
};

function rowCells(text: string, layout: Layout): string[] {
  const { cells } = splitCells(text, layout.delimiter);
  const stamp = layout.stampColumn;
  if (stamp !== undefined && cells.length > layout.names.length)
    cells.splice(stamp, 2, `${cells[stamp]} ${cells[stamp + 1]}`);
  return cells;
}

/** A record is a line, or several where a quoted cell holds line breaks. */
function recordAt(bytes: Buffer, first: TextLine, layout: Layout, file: string): { text: string; last: TextLine } {
  let text = first.text;
  let last = first;
  while (splitCells(text, layout.delimiter).open) {
    if (last.next >= bytes.length || last.number - first.number >= 50) return { text: first.text, last: first };
    last = lineAt(bytes, last.next, last.number + 1, file);
    // A line that is a whole row by itself shows that the quote was a stray one.
    const cells = splitCells(last.text, layout.delimiter).cells;
    if (cells.length >= layout.names.length && isValue(cells[0])) return { text: first.text, last: first };
    text += `\n${last.text}`;
  }
  return { text, last };
}

export function parseCell(cell: string, kind: Exclude<CellKind, "text">, mark: DecimalMark): number | undefined {
  if (isMissing(cell)) return Number.NaN;
  if (kind === "number") return parseNumber(cell, mark);
  if (kind === "latitude" || kind === "longitude") return parseDegrees(cell, kind, mark);
  const time = kind === "clock" ? parseClock(cell) : parseInstant(cell);
  return Number.isNaN(time) ? undefined : time;
}

/** Whether a line among the rows is a title or a remark: words, and hardly a value. */
function isRemark(cells: readonly string[], layout: Layout): boolean {
  const filled = cells.filter((cell) => cell !== "");
  const values = filled.filter(isValue).length;
  if (values === 0) return !/^[+-]?\d/.test(filled[0]) || /\p{L}{3}/u.test(filled[0]);
  if (!/^\p{L}{2}/u.test(cells[0])) return false;
  if (layout.delimiter === " ") return cells.length !== layout.names.length && values < filled.length / 2;
  // Such as "Total, 120" or "Exported, 2024-06-20".
  return filled.length === 2 && filledWidth(cells) === 2 && layout.names.length > 3 && !/\d/.test(cells[0]);
}

/** Whether the last cell of a file with no final line end is shorter than that of the rows before it. */
function looksCut(bytes: Buffer, line: TextLine, cell: string, layout: Layout): boolean {
  const before = bytes
    .toString("utf8", Math.max(layout.offset, line.offset - 8192), line.offset)
    .split(/[\r\n]+/)
    .slice(1, -1);
  const earlier = before
    .slice(-30)
    .map((text) => rowCells(text, layout)[layout.names.length - 1] ?? "")
    .filter(isValue);
  if (earlier.length < 3 || !isValue(cell)) return false;
  const parts = (text: string): number[] => [
    ...text
      .replace(/^[+-]/, "")
      .split(/[.,]/)
      .map((part) => part.length),
    -1,
  ];
  const [whole, decimals] = parts(cell);
  const shapes = earlier.map(parts);
  const fixedDecimals = earlier.length >= 10 && shapes.every((shape) => shape[1] === shapes[0][1]);
  return (
    (fixedDecimals && decimals < shapes[0][1]) ||
    (decimals < 0 && shapes.every((shape) => shape[0] > whole + (earlier.length < 10 ? 1 : 0)))
  );
}

function readRows(
  bytes: Buffer,
  file: string,
  layout: Layout,
  requests: readonly ColumnRequest[],
  { onMarker, memory, expectedRows }: DelimitedOptions & { readonly expectedRows: number },
  warnings: string[],
): TableData {
  const scanner = new RowScanner(bytes, layout, requests, expectedRows, memory);
  const width = layout.names.length;
  const header = layout.names.map(nameKey).join();
  const remarks: TextLine[] = [];

  /** Stores a row, or returns what is wrong with it. */
  const store = (cells: readonly string[], line: number): string | undefined => {
    if (cells.length < (layout.fewestCells ?? width) || (!layout.fewestCells && filledWidth(cells) > width)) {
      return `the row has ${plural(cells.length, "cell")}, but the header names ${plural(width, "column")}`;
    }
    scanner.reserve();
    for (const [slot, { index, kind }] of requests.entries()) {
      const cell = cells[index] ?? "";
      const value = kind === "text" ? scanner.labellers[slot].codeOf(cell) : parseCell(cell, kind, layout.decimalMark);
      if (value === undefined)
        return `${quote(cell)} in column ${quote(layout.names[index])} is not ${KIND_NAMES[kind]}`;
      scanner.values[slot][scanner.rows] = value;
    }
    scanner.lines[scanner.rows++] = line;
    return undefined;
  };

  for (scanner.scan(); scanner.offset < bytes.length; scanner.scan()) {
    const line = lineAt(bytes, scanner.offset, scanner.line, file);
    const comment = onMarker?.(line.text, scanner.rows) || isComment(line.text);
    const { text, last } = comment ? { text: "", last: line } : recordAt(bytes, line, layout, file);
    scanner.offset = last.next;
    scanner.line = last.number + 1;
    const cells = rowCells(text, layout);
    if (cells.every(isMissing) || cells.slice(0, width).map(nameKey).join() === header) continue;
    const place = { file, line: line.number };
    const unended = last.next > bytes.length;
    if (isRemark(cells, layout)) {
      if (cells.length === width && new Set([...cells.map(nameKey), ...layout.names.map(nameKey)]).size === width) {
        throw new InputError("a second header puts the columns in another order. Split the file here.", place);
      }
      remarks.push(line);
      continue;
    }
    const cut = unended && cells.length === width && looksCut(bytes, line, cells[width - 1], layout);
    const fault = cut ? "its last cell is shorter than those above" : store(cells, line.number);
    if (fault === undefined) continue;
    const isLast = bytes.length - last.next < 64 && bytes.toString("latin1", last.next).trim() === "";
    if (
      !(
        isLast &&
        scanner.rows > 0 &&
        (cells.length < width || (unended && !store([...cells.slice(0, -1), ""], -1)) || cut)
      )
    ) {
      throw new InputError(`${fault}.`, place);
    }
    if (scanner.lines[scanner.rows - 1] === -1) scanner.rows--;
    warnings.push(describeAt(`the last record is cut short (${fault}) and was left out.`, place));
  }
  if (remarks.length > 0) {
    const cause = `skipped ${plural(remarks.length, "line")} of text among the rows, beginning with ${quote(remarks[0].text)}.`;
    warnings.push(describeAt(cause, { file, line: remarks[0].number }));
  }
  return {
    rows: scanner.rows,
    columns: requests.map((_, slot) => scanner.column(slot)),
    labels: scanner.labellers.map((labeller) => labeller.labels.map(unguarded)),
    lines: scanner.lines.subarray(0, scanner.rows),
  };
}

/** A table in UTF-8 text, split by commas, semicolons, tabs, bars or blanks. */
export function openDelimited(bytes: Buffer, file: string, options: DelimitedOptions = {}): Table {
  const layout = options.layout ?? detectLayout(bytes, file);
  const lines = leadingLines(bytes, file, 120, layout.offset, layout.line);
  const preview = lines
    .filter((line) => !isComment(line.text))
    .map((line) => rowCells(line.text, layout))
    .filter(
      (cells) =>
        cells.some(isValue) && !isRemark(cells, layout) && cells.length >= (layout.fewestCells ?? layout.names.length),
    );
  const lineLength = Math.max(
    layout.names.length * 2,
    ((lines.at(-1)?.next ?? 0) - layout.offset) / Math.max(1, lines.length),
  );
  const expectedRows = Math.ceil((1.05 * bytes.length) / lineLength) + 16;
  return {
    file,
    format: options.format ?? "delimited text",
    names: layout.names.map(unguarded),
    units: layout.units,
    headerLine: layout.headerLine,
    preview,
    read: (requests, warnings) => readRows(bytes, file, layout, requests, { ...options, expectedRows }, warnings),
  };
}
