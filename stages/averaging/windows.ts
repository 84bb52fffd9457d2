import { firstAtOrAfter, missingColumn } from "../../data/columns.js";

/** Runs of rows to be averaged: window k is rows `first[k]` up to but not including `end[k]`. */
export interface Windows {
  readonly first: Int32Array;
  readonly end: Int32Array;
  /** The time of each window's centre. */
  readonly centre: Float64Array;
}

/** Windows that start at whole multiples of `seconds` in UTC. One that holds two lines (codes) is split between them. */
export function findWindows(time: Float64Array, seconds: number, line?: Float64Array): Windows {
  const [first, end, centre]: number[][] = [[], [], []];
  for (let row = 0; row < time.length; ) {
    // The microsecond keeps a sample that lies on a boundary from being rounded into the window before.
    const index = Math.floor((time[row] + 1e-6) / seconds);
    const limit = (index + 1) * seconds - 1e-6;
    const start = row++;
    while (
      row < time.length &&
      time[row] < limit &&
      (!line || line[row] === line[start] || Object.is(line[row], line[start]))
    )
      row++;
    first.push(start);
    end.push(row);
    centre.push((index + 0.5) * seconds);
  }
  return { first: Int32Array.from(first), end: Int32Array.from(end), centre: Float64Array.from(centre) };
}

export interface WindowMeans {
  readonly means: Float64Array;
  readonly counts: Float64Array;
}

/** NaN if any of the rows is. Four sums run side by side, so that none waits for the last addition. */
function sumOf(values: Float64Array, first: number, end: number): number {
  let a = 0,
    b = 0,
    c = 0,
    d = 0,
    row = first;
  for (; row + 3 < end; row += 4) {
    a += values[row];
    b += values[row + 1];
    c += values[row + 2];
    d += values[row + 3];
  }
  for (; row < end; row++) a += values[row];
  return a + b + (c + d);
}

/** The rows that count: those where `mask` is not NaN, of which each window has `counts`. */
export interface Accepted {
  readonly mask: Float64Array;
  readonly counts: Float64Array;
}

/** The mean of each window's values, NaN if it has fewer than `needed`. */
export function windowMeans(
  values: Float64Array,
  { first, end }: Windows,
  needed: number = 1,
  accepted?: Accepted,
): WindowMeans {
  const means = missingColumn(first.length);
  const counts = new Float64Array(first.length);
  const mask = accepted?.mask ?? values;
  for (let k = 0; k < first.length; k++) {
    let count = end[k] - first[k];
    let total = accepted && accepted.counts[k] < count ? Number.NaN : sumOf(values, first[k], end[k]);
    if (Number.isNaN(total)) {
      total = count = 0;
      for (let row = first[k]; row < end[k]; row++) {
        if (Number.isNaN(values[row] + mask[row])) continue;
        total += values[row];
        count++;
      }
    }
    counts[k] = count;
    if (count >= needed && count > 0) means[k] = total / count;
  }
  return { means, counts };
}

/** The window that holds each of some rows; NaN where none does. */
export function windowsAt({ first, end }: Pick<Windows, "first" | "end">, rows: Int32Array): Float64Array {
  const found = new Float64Array(rows.length);
  for (let i = 0, k = 0; i < rows.length; i++) {
    // While the rows rise, the search goes on from the last window.
    if (i > 0 && rows[i] < rows[i - 1]) k = Math.max(0, firstAtOrAfter(first, rows[i]) - 1);
    while (k + 1 < first.length && first[k + 1] <= rows[i]) k++;
    found[i] = rows[i] >= first[k] && rows[i] < end[k] ? k : Number.NaN;
  }
  return found;
}
