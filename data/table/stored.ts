import { Labeller } from "../columns.js";
import { InputError, quote } from "../errors.js";
import { formatClock, formatTime } from "../time.js";
import { KIND_NAMES, parseCell } from "./delimited.js";
import type { ColumnRequest, Table } from "./table.js";
import { splitUnit } from "./table.js";

/** A column that is already in memory: numbers, times in seconds, or codes into labels. */
export interface StoredColumn {
  readonly kind: "number" | "instant" | "clock" | "text";
  readonly values: Float64Array;
  readonly labels: readonly string[];
}

export interface StoredTable {
  readonly format: string;
  /** What a flight in it is called, if it has no column of names. */
  readonly name?: string;
  readonly rows: number;
  readonly units?: Readonly<Record<string, string>>;
  readonly columns: ReadonlyMap<string, StoredColumn>;
}

function cellAt({ kind, values, labels }: StoredColumn, row: number): string {
  const value = values[row];
  if (Number.isNaN(value)) return "";
  if (kind === "text") return labels[value];
  if (kind === "clock") return formatClock(value);
  return kind === "instant" ? formatTime(value) : String(value);
}

/** Typed columns as a table. Reading copies them. In messages, a line is a row's number. */
export function openStored({ format, name, rows, columns, units }: StoredTable, file: string): Table {
  const names = [...columns.keys()];
  const stored = [...columns.values()];
  const readColumn = ({ index, kind }: ColumnRequest): { values: Float64Array; labels: readonly string[] } => {
    const column = stored[index];
    const labeller = new Labeller();
    const asStored = kind === "latitude" || kind === "longitude" ? "number" : kind;
    if (asStored === column.kind && !column.values.some((value) => Math.abs(value) === Number.POSITIVE_INFINITY))
      return { values: column.values.slice(), labels: column.labels };
    const values = column.values.map((_, row) => {
      const cell = cellAt(column, row);
      const value = kind === "text" ? labeller.codeOf(cell) : parseCell(cell, kind, ".");
      if (value === undefined)
        throw new InputError(`${quote(cell)} in column ${quote(names[index])} is not ${KIND_NAMES[kind]}.`, {
          file,
          line: row + 1,
        });
      return value;
    });
    return { values, labels: labeller.labels };
  };
  return {
    file,
    name,
    format,
    names,
    units: names.map((header) => splitUnit(header).unit ?? units?.[header]),
    headerLine: undefined,
    preview: Array.from({ length: Math.min(rows, 120) }, (_, row) => stored.map((column) => cellAt(column, row))),
    read(requests): ReturnType<Table["read"]> {
      const read = requests.map(readColumn);
      return {
        rows,
        columns: read.map(({ values }) => values),
        labels: read.map(({ labels }) => labels),
        lines: Int32Array.from({ length: rows }, (_, row) => row + 1),
      };
    },
  };
}
