import { extent, type TextColumn } from "../columns.js";
import { describeAt, InputError, type Place, quote } from "../errors.js";
import { type Quantity, statedUnit, unitNames } from "../units.js";
import { isMissing } from "./cells.js";
import { type Axis, hemisphereSign, packedUnit, unpackDegrees } from "./degrees.js";
import { type CellKind, type ColumnRequest, findColumn, requireColumn, type Table } from "./table.js";
import { planTime } from "./time-column.js";
import type { TimeOptions } from "./time-header.js";

/** A column of numbers to read. */
export interface NumberColumn {
  /** Default: the key under which it is asked for. */
  readonly name?: string;
  readonly optional?: boolean;
  readonly quantity?: Quantity;
  /** Factor to vecmag's unit. Default: from the unit in the header, else 1. */
  readonly factor?: number;
  /** The factor if the header states no unit, and the setting that would give one. */
  readonly usualFactor?: number;
  readonly unitSetting?: string;
  /** For a latitude or a longitude: the unit that the user gave, if it is one of `PACKED_UNITS`. */
  readonly packed?: string;
  /** Values, as written, that mean missing besides the usual ones. */
  readonly missing?: readonly number[];
  /** The values that can be right, in vecmag's unit. */
  readonly range?: readonly [number, number];
}

export interface ColumnsWanted<N extends string, T extends string> {
  readonly numbers: Readonly<Partial<Record<N, NumberColumn>>>;
  readonly texts?: Readonly<Partial<Record<T, { readonly name?: string; readonly optional?: boolean }>>>;
  /** Leave out to read no time. */
  readonly time?: TimeOptions & { readonly optional?: boolean };
  /** Every row must have a value in each column that is not optional. */
  readonly complete?: boolean;
}

export interface NamedColumns<N extends string, T extends string> {
  readonly rows: number;
  readonly time: Float64Array | undefined;
  readonly numbers: Partial<Record<N, Float64Array>>;
  readonly texts: Partial<Record<T, TextColumn>>;
  readonly lines: Int32Array;
  place(row: number): Place;
}

/** A value that was stored as Float32 is no longer the one that was written. */
function inBothPrecisions(values: readonly number[]): Set<number> {
  return new Set([...values, ...values.map(Math.fround)]);
}

/** Dummies that programs write for a missing value. Each is too large or too round to be taken for a measurement. */
const DUMMIES: ReadonlySet<number> = inBothPrecisions([
  -9999, -9999.9, -9999.99, -9999.999, -99999, -99999.9, -99999.99, -999999, -999999.9, -999999.99, -9999999, 99999,
  99999.9, 99999.99, 999999, 999999.9, 999999.99, 9999999, 88888, 88888.8, 88888.88,
]);
/** These could be a field or a length, but not an angle. */
const ANGLE_DUMMIES: ReadonlySet<number> = inBothPrecisions([
  -999, -999.9, -999.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99,
]);

export function isDummy(value: number, quantity?: Quantity): boolean {
  const size = Math.abs(value);
  return size >= 1e30 || DUMMIES.has(value) || (quantity === "angle" && ANGLE_DUMMIES.has(value));
}

/** The next row from `from` that is as large as a marker: from `least` to `greatest`, or from 88888 up. */
function nextSuspect(values: Float64Array, from: number, least: number, greatest: number): number {
  let row = from;
  for (; row < values.length; row++) {
    const size = Math.abs(values[row]);
    if (size >= 88_888 || (size >= least && size <= greatest)) break;
  }
  return row;
}

/** Blanks missing-value markers and converts to vecmag's unit, in place. */
function convert(values: Float64Array, column: NumberColumn, factor: number): void {
  const { quantity } = column;
  const missing = [...inBothPrecisions(column.missing ?? [])];
  // Every usual dummy lies just under a power of ten or at 88888, so most values need no look-up.
  const [least, greatest] = extent([quantity === "angle" ? 999 : 9999, 10_000, ...missing.map(Math.abs)]);
  for (
    let row = nextSuspect(values, 0, least, greatest);
    row < values.length;
    row = nextSuspect(values, row + 1, least, greatest)
  )
    if (missing.includes(values[row]) || (quantity && isDummy(values[row], quantity))) values[row] = Number.NaN;
  for (let row = 0; factor !== 1 && row < values.length; row++) values[row] *= factor;
}

/** The factor to vecmag's unit: the user's, or else the one that the header states. */
function factorOf(table: Table, index: number, column: NumberColumn, warnings: string[]): number {
  const { quantity, usualFactor = 1, unitSetting } = column;
  const unit = table.units[index];
  if (column.factor !== undefined || !quantity || !unit) return column.factor ?? usualFactor;
  const { factor, doubt } = statedUnit(quantity, unit);
  const place = { file: table.file, line: table.headerLine };
  const states = `column ${quote(table.names[index])} states the unit ${quote(unit)}`;
  const advice = unitSetting ? `Set ${unitSetting}` : "Change the header";
  if (factor === undefined)
    throw new InputError(
      `${states}, which is no known unit of ${quantity}. ${advice} to one of ${unitNames(quantity).join(", ")}.`,
      place,
    );
  if (doubt)
    warnings.push(describeAt(`${states}, in which ${quote(doubt)} is not understood. ${advice} if it matters.`, place));
  // "ft" in a system of US survey feet means those, and a note such as "NAD27" is no unit at all.
  const isUsual = Math.abs(factor / usualFactor - 1) < 1e-4 || (factor === 1 && !/(^|\s)m/i.test(unit));
  return isUsual ? usualFactor : factor;
}

const AXES: readonly Axis[] = ["latitude", "longitude"];

/** The column after a latitude's or a longitude's, if it holds the hemisphere's letter; or −1. */
function letterColumn(table: Table, index: number, axis: Axis): number {
  const cells = table.preview.map((row) => row[index + 1] ?? "").filter((cell) => !isMissing(cell));
  return cells.length > 0 && cells.every((cell) => hemisphereSign(cell, axis)) ? index + 1 : -1;
}

/** Reads columns by name, in vecmag's units, with NaN for what is missing. */
export function readNamedColumns<N extends string, T extends string = never>(
  table: Table,
  wanted: ColumnsWanted<N, T>,
  warnings: string[],
): NamedColumns<N, T> {
  const plan = wanted.time && planTime(table, wanted.time);
  if (wanted.time && !wanted.time.optional && !plan) requireColumn(table, "time");
  const requests: ColumnRequest[] = [...(plan?.requests ?? [])];
  const request = (key: string, column: { name?: string; optional?: boolean }, kind: CellKind): number => {
    const index = column.optional
      ? findColumn(table, column.name ?? key)
      : requireColumn(table, column.name ?? key, column.name ? ` for ${key}` : "");
    if (index < 0) return -1;
    if (requests.some((earlier) => earlier.index === index)) {
      throw new InputError(`column ${quote(table.names[index])} is given two roles; the second is ${key}.`, {
        file: table.file,
      });
    }
    return requests.push({ index, kind }) - 1;
  };
  const numberSlots = (Object.entries(wanted.numbers) as [N, NumberColumn][]).map(([key, column]) => ({
    key,
    column,
    slot: request(key, column, AXES.find((axis) => axis === key) ?? "number"),
  }));
  const textSlots = (Object.entries(wanted.texts ?? {}) as [T, { optional?: boolean }][]).map(([key, column]) => ({
    key,
    column,
    slot: request(key, column, "text"),
  }));
  const letterSlots = new Map<string, number>();
  for (const { key, slot } of numberSlots.filter((entry) => entry.slot >= 0)) {
    const axis = AXES.find((name) => name === key);
    const index = axis ? letterColumn(table, requests[slot].index, axis) : -1;
    if (index >= 0 && !requests.some((own) => own.index === index))
      letterSlots.set(key, requests.push({ index, kind: "text" }) - 1);
  }

  const data = table.read(requests, warnings);
  if (data.rows === 0)
    throw new InputError("there are no rows of data below the header.", { file: table.file, line: table.headerLine });
  const place = (row: number): Place => ({ file: table.file, line: data.lines[row] });
  const requireComplete = (values: Float64Array, name: string, optional?: boolean): void => {
    const row = wanted.complete && !optional ? values.findIndex(Number.isNaN) : -1;
    if (row >= 0) throw new InputError(`the value of ${quote(name)} is missing.`, place(row));
  };

  const numbers: Partial<Record<N, Float64Array>> = {};
  for (const { key, column, slot } of numberSlots.filter((entry) => entry.slot >= 0)) {
    const values = data.columns[slot];
    const { index } = requests[slot];
    const packed = column.packed ?? (column.factor === undefined ? packedUnit(table.units[index]) : undefined);
    convert(values, column, packed ? 1 : factorOf(table, index, column, warnings));
    if (packed) unpackDegrees(values, packed, place);
    const letters = letterSlots.get(key);
    if (letters !== undefined) {
      const signs = data.labels[letters].map((letter) => hemisphereSign(letter, key as Axis));
      for (const [row, code] of data.columns[letters].entries())
        values[row] = (signs[code] ?? Number.NaN) * Math.abs(values[row]);
    }
    requireComplete(values, key, column.optional);
    const { range } = column;
    const row = range ? values.findIndex((value) => value < range[0] || value > range[1]) : -1;
    if (row >= 0)
      throw new InputError(`${key} is ${values[row]}, outside its range of ${range?.join(" to ")}.`, place(row));
    numbers[key] = values;
  }
  const texts: Partial<Record<T, TextColumn>> = {};
  for (const { key, column, slot } of textSlots.filter((entry) => entry.slot >= 0)) {
    const labels = data.labels[slot];
    const isBlank = (label: string): boolean => /^(\*+|nan)$/i.test(label);
    const codes = labels.some(isBlank)
      ? data.columns[slot].map((code) => (isBlank(labels[code]) ? Number.NaN : code))
      : data.columns[slot];
    requireComplete(codes, key, column.optional);
    texts[key] = { codes, labels };
  }
  const time = plan?.resolve(data, warnings, texts["flight" as T]?.codes);
  if (time) requireComplete(time, "time", wanted.time?.optional);
  return { rows: data.rows, time, numbers, texts, lines: data.lines, place };
}
