import type { PlainColumn } from "../records.js";
import { parseClock, parseInstant } from "../time-text.js";
import { isMissing, parseNumber } from "./cells.js";
import { parseDegrees } from "./degrees.js";
import { isDummy } from "./named-columns.js";
import type { ColumnRequest } from "./table.js";
import { type CellKind, nameKey, type Table, type TableData } from "./table.js";

const isNumber = (cell: string): boolean =>
  parseNumber(cell, ".") !== undefined || parseNumber(cell, ",") !== undefined;
/** Names, codes with leading zeros, and stamps of more digits than a double holds, would not survive as numbers. */
const isName = (name: string): boolean => /^(flight|line|tie|station|flight_line)(_\d|_no|_name)?$/.test(nameKey(name));
const isCode = (cell: string): boolean =>
  /^0\d/.test(cell) || (/^-?\d{16,}$/.test(cell) && !Number.isSafeInteger(Number(cell)));

/** The share of a column's first cells that sets its kind; the rest may be titles and remarks. */
const CLEAR_MAJORITY = 0.6;

export function kindOf(table: Table, index: number): CellKind {
  const cells = table.preview.map((row) => row[index] ?? "").filter((cell) => !isMissing(cell));
  const most = (test: (cell: string) => boolean): boolean => cells.filter(test).length > CLEAR_MAJORITY * cells.length;
  const axis = (["latitude", "longitude"] as const).find((name) =>
    name.startsWith(nameKey(table.names[index]).padEnd(3)),
  );
  if (axis && most((cell) => parseDegrees(cell, axis) !== undefined)) return axis;
  if (isName(table.names[index]) || cells.some(isCode)) return "text";
  if (most(isNumber)) return "number";
  return most((cell) => /^\d{4}\D.*:/.test(cell) && Number.isNaN(parseClock(cell)) && !Number.isNaN(parseInstant(cell)))
    ? "instant"
    : "text";
}

/** Blanks the usual dummies, except where a counter or a coordinate merely passes through one. It copies only if it must. */
function blankDummies(values: Float64Array): Float64Array {
  const passesThrough = (row: number): boolean =>
    [values[row - 1], values[row + 1]].some((near) => near !== values[row] && Math.abs(near / values[row] - 1) < 0.01);
  const rows: number[] = [];
  for (let row = 0; row < values.length; row++)
    if (Math.abs(values[row]) >= 9999 && isDummy(values[row]) && !passesThrough(row)) rows.push(row);
  const blanked = rows.length > 0 ? values.slice() : values;
  for (const row of rows) blanked[row] = Number.NaN;
  return blanked;
}

function toPlainColumn(
  table: Table,
  { index, kind }: ColumnRequest,
  values: Float64Array,
  labels: readonly string[],
  staysText: boolean,
): PlainColumn {
  const name = table.names[index];
  const unit = table.units[index];
  if (kind === "number" || kind === "latitude" || kind === "longitude")
    return { name, unit, labels, kind: "number", values: blankDummies(values) };
  if (kind !== "text") return { name, unit, labels, kind: "time", values };
  // A column that is empty at the top shows what it is only now.
  const blank = labels.map((label) => (isName(name) ? /^(\*+|nan)$/i.test(label) : isMissing(label)));
  const numeric =
    !staysText &&
    !isName(name) &&
    labels.every((label, code) => blank[code] || (parseNumber(label) !== undefined && !isCode(label)));
  const meanings = labels.map((label, code) => {
    if (blank[code]) return Number.NaN;
    return numeric ? (parseNumber(label) ?? Number.NaN) : code;
  });
  const recoded = values.map((code) => meanings[code] ?? Number.NaN);
  return numeric
    ? { name, unit, labels: [], kind: "number", values: blankDummies(recoded) }
    : { name, unit, labels, kind, values: recoded };
}

/** Reads columns that have no role. `data` is what was parsed for `requests`. Those among `texts` stay text, even if all numbers. */
export function readPlainColumns(
  table: Table,
  indexes: readonly number[],
  warnings: string[],
  texts: readonly number[] = [],
): { columns: PlainColumn[]; requests: ColumnRequest[]; data: TableData } {
  const requests = indexes.map((index) => ({ index, kind: kindOf(table, index) }));
  const data = table.read(requests, warnings);
  const columns = requests.map((request, slot) =>
    toPlainColumn(table, request, data.columns[slot], data.labels[slot], texts.includes(request.index)),
  );
  return { columns, requests, data };
}

/** Reads every column of a table. `table` in the result serves further reads from what was parsed, where it can. */
export function readWhole(source: Table, warnings: string[]): { rows: number; columns: PlainColumn[]; table: Table } {
  const { columns, requests, data } = readPlainColumns(source, [...source.names.keys()], warnings);
  const read: Table["read"] = (wanted): TableData =>
    wanted.every(
      ({ index, kind }) => requests[index].kind === kind || (requests[index].kind === "number" && /itude$/.test(kind)),
    )
      ? {
          ...data,
          columns: wanted.map(({ index }) => data.columns[index].slice()),
          labels: wanted.map(({ index }) => data.labels[index]),
        }
      : source.read(wanted, []);
  return { rows: data.rows, columns, table: { ...source, read } };
}
