import { columnOf } from "../../data/columns.js";
import { InputError, listed, quote, suggestion } from "../../data/errors.js";
import { isRecord } from "../../data/formats/json-file.js";
import { describeValue, isColumn, storeTable } from "../../data/table/given.js";
import { openStored } from "../../data/table/stored.js";
import type { Table } from "../../data/table/table.js";
import { parseInstant } from "../../data/time-text.js";

/** Checks of what a program passes, which its compiler may never have seen. Each says what was expected. */

export function wrong(what: string, expected: string, value: unknown): InputError {
  return new InputError(`${what} must be ${expected}, but it is ${describeValue(value)}.`);
}

export function requireObject(value: unknown, what: string, expected: string = "an object"): void {
  if (!isRecord(value) || isColumn(value)) throw wrong(what, expected, value);
}

/** Refuses an option that is not known, since a misspelt one would silently do nothing. */
export function requireOptions(options: unknown, known: readonly string[]): void {
  requireObject(options, "options");
  const stray = Object.keys(options as object).find((key) => !known.includes(key));
  if (stray !== undefined)
    throw new InputError(
      `${quote(stray)} is not an option.${suggestion(stray, known)} The options are ${listed(known)}.`,
    );
}

export interface NumberRange {
  readonly least?: number;
  readonly greatest?: number;
  readonly whole?: boolean;
  /** It may be left out. */
  readonly optional?: boolean;
}

export function requireNumber(
  value: unknown,
  what: string,
  { least, greatest, whole, optional }: NumberRange = {},
): void {
  if (optional && value === undefined) return;
  const isNumber = typeof value === "number" && (whole ? Number.isInteger(value) : Number.isFinite(value));
  if (isNumber && value >= (least ?? value) && value <= (greatest ?? value)) return;
  const atLeast = least === undefined ? "" : ` of at least ${least}`;
  throw wrong(
    what,
    `a ${whole ? "whole " : ""}number${greatest === undefined ? atLeast : ` from ${least} to ${greatest}`}`,
    value,
  );
}

/** One of some choices, or left out. */
export function requireChoice(value: unknown, what: string, choices: readonly unknown[]): void {
  if (value !== undefined && !choices.includes(value))
    throw wrong(what, `one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`, value);
}

/** An array of numbers as a column. Null is missing, as NaN is. */
export function numbersOf(value: unknown, what: string, length?: number): Float64Array {
  if (!isColumn(value)) throw wrong(what, "an array of numbers", value);
  if (length !== undefined && value.length !== length) throw wrong(what, `an array of ${length} numbers`, value);
  if (value instanceof Float64Array) return value;
  return columnOf(value.length, (row) => {
    const cell = value[row] ?? Number.NaN;
    if (typeof cell !== "number") throw wrong(`${what}[${row}]`, "a number", cell);
    return cell;
  });
}

/** Seconds since 1970, from a `Date` or from ISO 8601 text. */
export function instantOf(value: unknown, what: string): number {
  const ofText = typeof value === "string" ? parseInstant(value) : Number.NaN;
  const seconds = value instanceof Date ? value.getTime() / 1000 : ofText;
  if (Number.isNaN(seconds)) throw wrong(what, 'a Date, or a date and time such as "2024-06-20T14:25:01Z"', value);
  return seconds;
}

/** Opens a table that a program gave. Errors in it name the argument, and count its rows from 1. */
export function openColumns(table: unknown, what: string): Table {
  return openStored(storeTable(table, what), what);
}
