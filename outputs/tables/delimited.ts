import { hasValues } from "../../data/columns.js";
import { LINE_LETTERS, LINE_TYPE, NO_LINES } from "../../data/formats/geosoft-xyz.js";
import { guarded } from "../../data/table/cells.js";
import { nameKey } from "../../data/table/table.js";
import type { ByteWriter } from "../byte-writer.js";
import { notesOf } from "./channels.js";
import type { OutColumn, TableParts } from "./columns.js";
import { type OutTable, timeDecimalsOf } from "./columns.js";

/** How rows are laid out as text. */
export interface RowStyle {
  /** What stands before column `k`, and after the last. */
  before(k: number): string;
  readonly end: string;
  readonly missing: string;
  text(label: string, k: number): string;
  /** Around a time. */
  readonly timeQuote?: string;
}

/** Returns a function that writes one row. Runs of empty columns are joined to the next separator in advance. */
export function rowWriter(writer: ByteWriter, table: OutTable, style: RowStyle): (row: number) => void {
  let pending = "";
  const cells = table.columns.flatMap(({ kind, values, labels = [], decimals, timeDecimals }, k) => {
    pending += style.before(k);
    if (!hasValues(values)) {
      pending += style.missing;
      return [];
    }
    const lead = Buffer.from(pending);
    pending = "";
    // Only the labels that are met are encoded, since a table may be a short block of a long one.
    const texts: Buffer[] = [];
    const textOf = (code: number): Buffer => {
      texts[code] ??= Buffer.from(style.text(labels[code], k));
      return texts[code];
    };
    return [
      {
        lead,
        values,
        textOf,
        decimals,
        isNumber: kind === "number",
        isText: kind === "text",
        timeDecimals: kind === "time" ? (timeDecimals ?? timeDecimalsOf(values)) : 0,
      },
    ];
  });
  const [end, missing, timeQuote] = [pending + style.end, style.missing, style.timeQuote ?? ""].map((text) =>
    Buffer.from(text),
  );
  return (row) => {
    for (let k = 0; k < cells.length; k++) {
      const cell = cells[k];
      const value = cell.values[row];
      if (cell.lead.length === 1) writer.byte(cell.lead[0]);
      else writer.raw(cell.lead);
      if (!Number.isFinite(value)) writer.raw(missing);
      else if (cell.isNumber) writer.number(value, cell.decimals);
      else if (cell.isText) writer.raw(cell.textOf(value));
      else {
        writer.raw(timeQuote);
        writer.time(value, cell.timeDecimals);
        writer.raw(timeQuote);
      }
    }
    writer.raw(end);
  };
}

const inQuotes = (text: string): string => `"${text.replaceAll('"', '""')}"`;

/** A cell that stays text in a spreadsheet, whichever separator that assumes. */
export function csvCell(text: string, k: number): string {
  const safe = guarded(text.trim(), k === 0);
  return /[",;\t\r\n]/.test(safe) ? inQuotes(safe) : safe;
}

export function writeCsv(
  writer: ByteWriter,
  table: OutTable,
  options: { readonly delimiter?: string; readonly header?: boolean } = {},
): void {
  const { delimiter = ",", header = true } = options;
  if (header) writer.text(`${table.columns.map(({ name }, k) => csvCell(name, k)).join(delimiter)}\n`);
  const write = rowWriter(writer, table, {
    before: (k) => (k > 0 ? delimiter : ""),
    end: "\n",
    missing: "",
    text: csvCell,
  });
  for (let row = 0; row < table.rows; row++) write(row);
}

export function writeCsvParts(writer: ByteWriter, parts: TableParts, delimiter: string): void {
  let header = true;
  for (const table of parts) {
    writeCsv(writer, table, { delimiter, header });
    header = false;
  }
}

const columnCalled = ({ columns }: OutTable, key: string): OutColumn | undefined =>
  columns.find(({ name }) => nameKey(name) === key);
const labelOf = (column: OutColumn | undefined, code: number): string => column?.labels?.[code] ?? String(code);
const parseLineName = (label: string): RegExpExecArray | null => /^([LTBSRPD]?)(\d+(?:\.\d+)?)$/i.exec(label);

/**
 * The marker of the line that begins at a row. Geosoft numbers its lines, so one with another kind of name takes the next
 * number that is free; the column keeps the name. A turn is what Geosoft calls a random line.
 */
function lineMarkers(parts: TableParts): (table: OutTable, row: number) => string {
  const taken = new Set<number>();
  for (const table of parts) {
    const line = columnCalled(table, "line");
    for (const code of new Set(line?.values)) taken.add(Number(parseLineName(labelOf(line, code))?.[2]));
  }
  let count = 0;
  return (table, row) => {
    const [line, types] = [columnCalled(table, "line"), columnCalled(table, LINE_TYPE)];
    const code = line?.values?.[row] ?? Number.NaN;
    const name = parseLineName(labelOf(line, code));
    const stated =
      types?.labels?.[types.values?.[row] ?? -1] ?? (table.ties?.includes(labelOf(line, code)) ? "Tie" : "");
    const [lettered = "Line"] = [...LINE_LETTERS].find(([, letter]) => letter === name?.[1].toUpperCase()) ?? [];
    const type = LINE_LETTERS.has(stated) ? stated : lettered;
    if (name) return `${type} ${name[2]}`;
    do count++;
    while (taken.has(count));
    return `${line && Number.isNaN(code) ? "Random" : type} ${count}`;
  };
}

/** Geosoft XYZ: blanks between cells, * for a missing value, and a marker where each line begins. */
export function writeGeosoftXyz(writer: ByteWriter, parts: TableParts): void {
  const text = (label: string, k: number): string => {
    const safe = guarded(label.replace(/[\r\n]+/g, " "), k === 0);
    return /[\s",;|]/.test(safe) || safe === "" ? inQuotes(safe) : safe;
  };
  const markerAt = lineMarkers(parts);
  let [isFirst, lastLine]: [boolean, string | undefined] = [true, undefined];
  for (const table of parts) {
    const line = columnCalled(table, "line");
    if (isFirst && !line) writer.text(`${NO_LINES}\n`);
    for (const note of isFirst ? notesOf(table) : []) writer.text(`/ ${note}\n`);
    if (isFirst) writer.text(`/ ${table.columns.map(({ name }, k) => text(name, k)).join(" ")}\n`);
    isFirst = false;
    const write = rowWriter(writer, table, { before: (k) => (k > 0 ? " " : ""), end: "\n", missing: "*", text });
    for (let row = 0; row < table.rows; row++) {
      if (row === 0 || !Object.is(line?.values?.[row], line?.values?.[row - 1])) {
        const label = labelOf(line, line?.values?.[row] ?? Number.NaN);
        if (row > 0 || label !== lastLine) writer.text(`${markerAt(table, row)}\n`);
        lastLine = label;
      }
      write(row);
    }
  }
}
