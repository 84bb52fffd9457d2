import type { Memory } from "./memory.js";
import { FRESH } from "./memory.js";

/** Helpers for columns of numbers, in which NaN means missing. */

/** A column of names: `codes` index `labels`, and NaN is an empty cell. */
export interface TextColumn {
  readonly codes: Float64Array;
  readonly labels: readonly string[];
}

export function labelAt(column: TextColumn | undefined, row: number): string {
  return column?.labels[column.codes[row]] ?? "";
}

/** Gives each distinct name a code, in order of first use. */
export class Labeller {
  readonly labels: string[] = [];
  private readonly codes: Map<string, number> = new Map();

  codeOf(label: string): number {
    if (label === "") return Number.NaN;
    let code = this.codes.get(label);
    if (code === undefined) {
      code = this.labels.push(label) - 1;
      this.codes.set(label, code);
    }
    return code;
  }
}

export function toTextColumn(cells: readonly string[]): TextColumn {
  const labeller = new Labeller();
  return { codes: Float64Array.from(cells, (cell) => labeller.codeOf(cell)), labels: labeller.labels };
}

/** The same column without the labels that no row has. */
export function withUsedLabels(column: TextColumn): TextColumn {
  const { codes, labels } = column;
  const used = new Uint8Array(labels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) used[codes[row]] = 1;
  if (!used.includes(0)) return column;
  const labeller = new Labeller();
  const recoded = labels.map((label, code) => (used[code] ? labeller.codeOf(label) : Number.NaN));
  return { codes: codes.map((code) => recoded[code] ?? Number.NaN), labels: labeller.labels };
}

export function missingColumn(length: number, memory: Memory = FRESH): Float64Array {
  return memory.column(length).fill(Number.NaN);
}

export function columnOf(length: number, valueAt: (row: number) => number): Float64Array {
  const column = new Float64Array(length);
  for (let row = 0; row < length; row++) column[row] = valueAt(row);
  return column;
}

export function take(column: ArrayLike<number>, rows: ArrayLike<number>, memory: Memory = FRESH): Float64Array {
  const taken = memory.column(rows.length);
  for (let i = 0; i < rows.length; i++) taken[i] = column[rows[i]];
  return taken;
}

/** A copy in which some rows are missing. */
export function blankRows(column: Float64Array, rows: ArrayLike<number>, memory: Memory = FRESH): Float64Array {
  const copy = memory.column(column.length);
  copy.set(column);
  for (let i = 0; i < rows.length; i++) copy[rows[i]] = Number.NaN;
  return copy;
}

/** A copy that is missing wherever `other` is. */
export function maskedBy(values: Float64Array, other: ArrayLike<number>): Float64Array {
  const masked = values.slice();
  for (let row = 0; row < masked.length; row++) if (Number.isNaN(other[row])) masked[row] = Number.NaN;
  return masked;
}

/** A value or, if it is not known, what stands in for it. */
export function knownOr(value: number | undefined, standIn: number): number {
  return value === undefined || Number.isNaN(value) ? standIn : value;
}

/** `a` minus `factor` times `b`. */
export function difference(a: Float64Array, b: Float64Array, factor: number = 1, memory: Memory = FRESH): Float64Array {
  const result = memory.column(a.length);
  for (let row = 0; row < a.length; row++) result[row] = a[row] - factor * b[row];
  return result;
}

/** Applies `change` to every column of a record. */
export function mapColumns<T extends object>(
  columns: T,
  change: (column: Float64Array, name: string) => Float64Array,
): T {
  const entries = Object.entries(columns).map(([name, column]) => [
    name,
    column instanceof Float64Array ? change(column, name) : column,
  ]);
  return Object.fromEntries(entries) as T;
}

export function rowsWhere(length: number, test: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(length);
  let count = 0;
  for (let row = 0; row < length; row++) if (test(row)) rows[count++] = row;
  return rows.subarray(0, count);
}

const NO_ROWS: Int32Array = new Int32Array(0);

export function missingRows(column: Float64Array): Int32Array {
  return hasGaps(column) ? rowsWhere(column.length, (row) => Number.isNaN(column[row])) : NO_ROWS;
}

/** Rows from `first` up to but not including `end`. */
export function rowsFrom(first: number, end: number): Int32Array {
  return new Int32Array(Math.max(0, end - first)).map((_, i) => first + i);
}

/** The rows of `length` that are not among `rows`. */
export function otherRows(length: number, rows: ArrayLike<number>): Int32Array {
  const taken = new Uint8Array(length);
  for (let i = 0; i < rows.length; i++) taken[rows[i]] = 1;
  return rowsWhere(length, (row) => taken[row] === 0);
}

/** At most `most` rows of `length`, evenly spread. */
export function spreadRows(length: number, most: number): Int32Array {
  const stride = Math.max(1, Math.ceil(length / most));
  const rows = new Int32Array(Math.max(0, Math.ceil(length / stride)));
  for (let i = 0; i < rows.length; i++) rows[i] = i * stride;
  return rows;
}

/** The same of the rows from `first` to `last`, and the last itself. */
export function spreadThrough(first: number, last: number, most: number): number[] {
  return [...spreadRows(last - first, most), last - first].map((row) => first + row);
}

/** Rows [first, end). */
export interface Rows {
  readonly first: number;
  readonly end: number;
}

export function concatenate(parts: readonly Float64Array[]): Float64Array {
  if (parts.length === 1) return parts[0];
  const whole = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Stacks records of columns. A column that a part lacks is missing there. */
export function stackColumns<K extends string>(
  parts: readonly Partial<Record<K, Float64Array>>[],
  lengths: readonly number[],
): Partial<Record<K, Float64Array>> {
  const stacked: Partial<Record<K, Float64Array>> = {};
  for (const name of new Set(parts.flatMap((part) => Object.keys(part) as K[]))) {
    if (parts.some((part) => part[name]))
      stacked[name] = concatenate(parts.map((part, i) => part[name] ?? missingColumn(lengths[i])));
  }
  return stacked;
}

export function stackText(parts: readonly (TextColumn | undefined)[], lengths: readonly number[]): TextColumn {
  if (parts.length === 1 && parts[0]) return parts[0];
  const labeller = new Labeller();
  const recoded = parts.map((part, i) => {
    if (!part) return missingColumn(lengths[i]);
    const codes = part.labels.map((label) => labeller.codeOf(label));
    return part.codes.map((code) => codes[code] ?? Number.NaN);
  });
  return { codes: concatenate(recoded), labels: labeller.labels };
}

export function countPresent(column: ArrayLike<number>): number {
  let count = 0;
  for (let i = 0; i < column.length; i++) if (!Number.isNaN(column[i])) count++;
  return count;
}

export function hasValues(column: Float64Array | undefined): column is Float64Array {
  for (let i = 0; column && i < column.length; i++) if (!Number.isNaN(column[i])) return true;
  return false;
}

export function hasGaps(column: Float64Array): boolean {
  for (let i = 0; i < column.length; i++) if (Number.isNaN(column[i])) return true;
  return false;
}

/** The least and greatest value; [Infinity, −Infinity] if there is none. */
export function extent(column: ArrayLike<number>): [number, number] {
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  // A loop that has met more than four kinds of array is several times slower on all of them.
  const values = column instanceof Float64Array || column instanceof Float32Array ? column : new Float64Array(column);
  const { length } = values;
  for (let i = 0; i < length; i++) {
    const value = values[i];
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  return [least, greatest];
}

/** The rows in rising order of a column with nothing missing (stable), or undefined if they already are. */
export function sortingOrder(column: Float64Array): Int32Array | undefined {
  for (let i = 1; i < column.length; i++) {
    if (column[i] < column[i - 1])
      return Int32Array.from(column, (_, row) => row).sort((a, b) => column[a] - column[b] || a - b);
  }
  return undefined;
}

/** The first row of a rising column whose value is at least `value`; its length if none is. */
export function firstAtOrAfter(column: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = column.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (column[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Groups items by a key, keeping their order. */
export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Writes values into the rows of `whole` that they came from, or into all of them. */
export function scatter(whole: Float64Array, values: Float64Array, origin: Int32Array | undefined): Float64Array {
  if (!origin) whole.set(values);
  else for (let row = 0; row < origin.length; row++) whole[origin[row]] = values[row];
  return whole;
}

/** The middle one of a few values in order; NaN if there are none. */
export function middleOf(values: readonly number[]): number {
  const known = Float64Array.from(values.filter((value) => !Number.isNaN(value)));
  return known.sort()[known.length >> 1] ?? Number.NaN;
}

/** Some rows of each of a set of columns. */
export function takeColumns<T extends object>(columns: T, rows: ArrayLike<number>): T {
  return mapColumns(columns, (column) => take(column, rows));
}
