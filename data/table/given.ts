import { columnOf, Labeller } from "../columns.js";
import { InputError, quote } from "../errors.js";
import { isRecord } from "../formats/json-file.js";
import { formatTime } from "../time.js";
import type { StoredColumn, StoredTable } from "./stored.js";

/** Columns by name, as arrays of numbers, texts or `Date`s; or an Arquero table. Missing values are NaN or null. */
export type TableLike = Readonly<Record<string, ArrayLike<unknown> | undefined>> | ArqueroLike;

export interface ArqueroLike {
  columnNames(): string[];
  array(name: string): ArrayLike<unknown>;
}

/** What a wrong argument is, for a message. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  return isColumn(value) ? `an array of ${value.length}` : "an object";
}

export function isColumn(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

export function isArquero(value: unknown): value is ArqueroLike {
  return isRecord(value) && typeof value.columnNames === "function" && typeof value.array === "function";
}

/** A table's columns by name. `what` names the argument in messages. */
export function columnsOf(table: unknown, what: string): Map<string, ArrayLike<unknown>> {
  // `array` follows a table's filter and its order.
  if (isArquero(table)) return new Map(table.columnNames().map((name) => [name, table.array(name)]));
  const entries = isRecord(table) && !isColumn(table) ? Object.entries(table) : [];
  const columns = new Map<string, ArrayLike<unknown>>();
  // The library's results have their warnings beside their columns.
  const lengths = entries.map(([, value]) => (isColumn(value) ? value.length : Number.NaN));
  const isRemark = (name: string, k: number): boolean =>
    name === "warnings" && lengths.some((own) => own > lengths[k] || own < lengths[k]);
  for (const [name, column] of entries.filter(([own, value], k) => value !== undefined && !isRemark(own, k))) {
    if (!isColumn(column))
      throw new InputError(`${what}.${name} must be an array, but it is ${describeValue(column)}.`);
    const [[firstName, first] = [name, column]] = columns;
    if (column.length !== first.length)
      throw new InputError(
        `the columns of ${what} must be of one length, but ${firstName} has ${first.length} values and ${name} has ${column.length}.`,
      );
    columns.set(name, column);
  }
  if (columns.size === 0)
    throw new InputError(
      `${what} must be an object of columns or an Arquero table, but it is ${isRecord(table) && !isColumn(table) ? "empty" : describeValue(table)}.`,
    );
  return columns;
}

function kindOfCell(cell: unknown): StoredColumn["kind"] | undefined {
  if (cell instanceof Date) return "instant";
  if (typeof cell === "string") return "text";
  return ["number", "bigint", "boolean"].includes(typeof cell) ? "number" : undefined;
}

function storeColumn(cells: ArrayLike<unknown>, what: string): StoredColumn {
  if (cells instanceof Float64Array) return { kind: "number", values: cells, labels: [] };
  const isEmpty = (cell: unknown): boolean => cell === null || cell === undefined || Number.isNaN(cell);
  const kinds = new Set<StoredColumn["kind"]>();
  for (let row = 0; row < cells.length; row++) {
    if (isEmpty(cells[row])) continue;
    const kind = kindOfCell(cells[row]);
    if (!kind)
      throw new InputError(
        `${what}[${row}] must be a number, a text or a Date, but it is ${describeValue(cells[row])}.`,
      );
    kinds.add(kind);
  }
  // A column of mixed kinds is read as its cells would be from a file.
  const [kind = "number"] = kinds.size > 1 ? (["text"] as const) : kinds;
  const labeller = new Labeller();
  const values = columnOf(cells.length, (row) => {
    const cell = cells[row];
    if (isEmpty(cell)) return Number.NaN;
    if (kind !== "text") return kind === "instant" ? Number(cell) / 1000 : Number(cell);
    return labeller.codeOf(cell instanceof Date ? formatTime(Number(cell) / 1000) : String(cell).trim());
  });
  return { kind, values, labels: labeller.labels };
}

/** Checks a table that a program gave, and gives each of its columns one type. */
export function storeTable(table: unknown, what: string, name?: string): StoredTable {
  const given = [...columnsOf(table, what)];
  const rows = given[0]?.[1].length ?? 0;
  if (rows === 0) throw new InputError(`${what} has no rows.`);
  const columns = new Map(given.map(([header, cells]) => [header, storeColumn(cells, `${what}.${header}`)]));
  return { format: "columns in memory", name, rows, columns };
}
