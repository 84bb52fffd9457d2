import { hasGaps, rowsFrom } from "../../data/columns.js";
import { FRESH, type Memory } from "../../data/memory.js";

/** Rows [first, end) of a series that cannot be true, and by how much. */
export interface Fault {
  readonly first: number;
  readonly end: number;
  readonly size: number;
}

/** A change between row `at` − 1 and row `at` that is too sudden to be real. */
export interface Jump {
  readonly at: number;
  /** One number for a sensor, and three for a position. */
  readonly change: readonly number[];
  /** It lies where a log may rightly jump, such as between two lines. It can still end an excursion, or begin one. */
  readonly isExcused: boolean;
}

/** An excursion ends once no more than this share of its first jump is left, which allows for the field's own change. */
const RETURNED = 0.3;
/** Later jumps that are tried for its end. It bounds the time in a log that jumps throughout. */
const MOST_JUMPS_WITHIN = 40;

/** Pairs each jump with the later one that undoes it. What lies between them is an excursion; the others stand alone. */
export function pairJumps(jumps: readonly Jump[]): { excursions: Fault[]; lone: Jump[] } {
  const [excursions, lone]: [Fault[], Jump[]] = [[], []];
  for (let a = 0; a < jumps.length; a++) {
    const opening = jumps[a];
    const size = Math.hypot(...opening.change);
    let left = opening.change;
    const later = jumps.slice(a + 1, a + 1 + (opening.isExcused ? 1 : MOST_JUMPS_WITHIN));
    const closing = later.findIndex((jump) => {
      left = left.map((part, axis) => part + jump.change[axis]);
      return Math.hypot(...left) < RETURNED * size && !(opening.isExcused && jump.isExcused);
    });
    if (closing >= 0) {
      excursions.push({
        first: opening.at,
        end: later[closing].at,
        size: left.length === 1 ? opening.change[0] : size,
      });
      a += closing + 1;
    } else if (!opening.isExcused) lone.push(opening);
  }
  return { excursions, lone };
}

/** The values that a column has, and the row of each. */
export interface Present {
  readonly values: Float64Array;
  rowOf(index: number): number;
}

export function presentIn(column: Float64Array, memory: Memory = FRESH): Present {
  if (!hasGaps(column)) return { values: column, rowOf: (index) => index };
  const rows = new Int32Array(column.length);
  const values = memory.column(column.length);
  let count = 0;
  for (let row = 0; row < column.length; row++) {
    if (Number.isNaN(column[row])) continue;
    rows[count] = row;
    values[count++] = column[row];
  }
  const kept = rows.subarray(0, count);
  return { values: values.subarray(0, count), rowOf: (index) => kept[index] };
}

/** A fault among some rows, as the rows that those were taken from. */
export function inRows<F extends Fault>(fault: F, rowOf: (index: number) => number): F {
  return { ...fault, first: rowOf(fault.first), end: rowOf(fault.end - 1) + 1 };
}

export function rowsOfFaults(faults: readonly Fault[]): Int32Array {
  return Int32Array.from(faults.flatMap(({ first, end }) => [...rowsFrom(first, end)]));
}

/** The runs of rows for which a test holds. */
export function runsWhere(count: number, test: (row: number) => boolean): { first: number; end: number }[] {
  const runs = [];
  for (let first = 0; first < count; first++) {
    if (!test(first)) continue;
    let end = first + 1;
    while (end < count && test(end)) end++;
    runs.push({ first, end });
    first = end;
  }
  return runs;
}
