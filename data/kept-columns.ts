import type { TextColumn } from "./columns.js";
import {
  concatenate,
  firstAtOrAfter,
  groupBy,
  hasValues,
  missingColumn,
  stackText,
  take,
  toTextColumn,
} from "./columns.js";
import type { PlainColumn } from "./records.js";
import { ROLE_QUANTITIES, ROLES } from "./records.js";
import type { Source } from "./source.js";
import type { Table } from "./table/table.js";
import { findColumn, requireColumn } from "./table/table.js";
import { readPlainColumns } from "./table/whole.js";
import { formatTime } from "./time.js";

/** The columns of `flights.keep`, which are carried from the log to the results as they are. */

/** Reads a source's kept columns, for the rows that came from these `lines` of the table. */
export function readKept(
  table: Table,
  { keep = [], missing, columns: mapped, units }: Source,
  lines: Int32Array,
  purpose: string = " to keep",
): PlainColumn[] {
  // They take the spelling in `keep`, so that logs whose headers differ in case still give one column.
  const names = new Map(keep.map((name) => [requireColumn(table, name, purpose), name]));
  const indexes = [...names.keys()];
  if (indexes.length === 0) return [];
  // They are read apart from the roles, since a column may be both.
  const { columns, data } = readPlainColumns(table, indexes, []);
  const rows = lines.map((line, row) => {
    const at = data.lines[row] === line ? row : firstAtOrAfter(data.lines, line);
    return data.lines[at] === line ? at : -1;
  });
  return columns.map((read, slot) => {
    const column = { ...read, name: names.get(indexes[slot]) ?? read.name };
    const values = take(column.values, rows);
    if (column.kind !== "number") return { ...column, values };
    const role = ROLES.find((name) => findColumn(table, mapped[name] ?? name) === indexes[slot]);
    const unit =
      (role && units[role]) ?? column.unit ?? (role && ROLE_QUANTITIES[role] === "angle" ? "deg" : undefined);
    return { ...column, unit, values: values.map((value) => (missing.includes(value) ? Number.NaN : value)) };
  });
}

export function takeKept(columns: readonly PlainColumn[], rows: ArrayLike<number>): PlainColumn[] {
  return columns.map((column) => ({ ...column, values: take(column.values, rows) }));
}

function asText({ kind, values, labels }: PlainColumn): TextColumn {
  if (kind === "text") return { codes: values, labels };
  const cellOf = (value: number): string => (kind === "time" ? formatTime(value) : String(value));
  return toTextColumn(Array.from(values, (value) => (Number.isNaN(value) ? "" : cellOf(value))));
}

/** Stacks the columns of one name. One that a part lacks is missing there, and one whose kind differs becomes text. */
export function stackKept(parts: readonly (readonly PlainColumn[])[], lengths: readonly number[]): PlainColumn[] {
  return [...groupBy(parts.flat(), ({ name }) => name)].map(([name, found]) => {
    const own = parts.map((part) => part.find((column) => column.name === name));
    const filled = found.filter(({ values }) => hasValues(values));
    const model = filled[0] ?? found[0];
    if (model.kind !== "text" && filled.every(({ kind }) => kind === model.kind))
      return { ...model, values: concatenate(own.map((column, k) => column?.values ?? missingColumn(lengths[k]))) };
    const { codes, labels } = stackText(
      own.map((column) => column && asText(column)),
      lengths,
    );
    return { ...model, kind: "text", values: codes, labels };
  });
}
