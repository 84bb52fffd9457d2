import { firstAtOrAfter, mapColumns, rowsWhere, take } from "../../data/columns.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import type { VectorColumns } from "../../data/records.js";
import { sampleInterval } from "./series.js";

export interface Resampled {
  readonly values: VectorColumns;
  /** Per second. */
  readonly rates: VectorColumns;
}

/** A vector's samples, with those that lack a component left out. */
export interface VectorSeries extends VectorColumns {
  readonly time: Float64Array;
  readonly interval: number;
}

export function vectorSeries(time: Float64Array, { x, y, z }: VectorColumns, memory: Memory = FRESH): VectorSeries {
  const usable = (row: number): boolean =>
    !Number.isNaN(x[row] + y[row] + z[row]) && !(row > 0 && time[row] === time[row - 1] && !Number.isNaN(x[row - 1]));
  let whole = 0;
  while (
    whole < time.length &&
    !Number.isNaN(x[whole] + y[whole] + z[whole]) &&
    (whole === 0 || time[whole] > time[whole - 1])
  )
    whole++;
  const rows = whole < time.length ? rowsWhere(time.length, usable) : undefined;
  const kept = rows ? mapColumns({ time, x, y, z }, (column) => take(column, rows, memory)) : { time, x, y, z };
  return { ...kept, interval: sampleInterval(kept.time) };
}

/** Samples beyond which the next time is searched for, and not walked to. */
const FAR_AHEAD = 32;
/** A cubic spans holes of up to two samples. */
const LONGEST_STEP = 3.5;

/** Lagrange's weights for the value (0 to 3) and the slope (4 to 7) at zero of a cubic through four nodes. */
function setCubicWeights(weights: Float64Array, nodes: Float64Array): void {
  for (let k = 0; k < 4; k++) {
    const a = nodes[(k + 1) & 3];
    const b = nodes[(k + 2) & 3];
    const c = nodes[(k + 3) & 3];
    const scale = 1 / ((nodes[k] - a) * (nodes[k] - b) * (nodes[k] - c));
    weights[k] = -a * b * c * scale;
    weights[k + 4] = (a * b + b * c + a * c) * scale;
  }
}

/** The first of the four samples for a time near the edge of a run, where they lie to one side; −1 if there are none. */
function firstAtEdge({ time, interval }: VectorSeries, before: number, at: number, shift: number): number {
  const joined = (i: number): boolean =>
    i >= 0 && i + 1 < time.length && time[i + 1] - time[i] <= LONGEST_STEP * interval;
  const nearest =
    before + 1 < time.length && time[before + 1] - at - shift < at + shift - time[before] ? before + 1 : before;
  // The cubic reaches half a step beyond the run.
  if (!(joined(before) && time[before] - at <= shift) && Math.abs(time[nearest] - at - shift) > 0.51 * interval)
    return -1;
  let first = nearest;
  let last = nearest;
  while (last - first < 3 && (joined(last) || joined(first - 1))) {
    if (joined(last) && (last - nearest <= nearest - first || !joined(first - 1))) last++;
    else first--;
  }
  return last - first < 3 ? -1 : first;
}

/** Rows [from, to) that share their weights, and whose four samples begin `ahead` places further on. */
function weigh(
  source: Float64Array,
  weights: Float64Array,
  from: number,
  to: number,
  ahead: number,
  values: Float64Array,
  rates: Float64Array,
): void {
  const w0 = weights[0],
    w1 = weights[1],
    w2 = weights[2],
    w3 = weights[3],
    r0 = weights[4],
    r1 = weights[5],
    r2 = weights[6],
    r3 = weights[7];
  for (let row = from; row < to; row++) {
    const a = source[row + ahead];
    const b = source[row + ahead + 1];
    const c = source[row + ahead + 2];
    const d = source[row + ahead + 3];
    values[row] = a * w0 + b * w1 + c * w2 + d * w3;
    rates[row] = a * r0 + b * r1 + c * r2 + d * r3;
  }
}

/** Where the rows after `row` stop having their samples at the same `nodes`. On an even clock that is at the next gap. */
function endOfLikeRows(
  time: Float64Array,
  at: Float64Array,
  shift: number,
  row: number,
  ahead: number,
  nodes: Float64Array,
): number {
  const stop = Math.min(at.length, time.length - ahead - 3);
  const n0 = nodes[0],
    n1 = nodes[1],
    n2 = nodes[2],
    n3 = nodes[3];
  for (let end = row + 1; end < stop; end++) {
    const k = end + ahead;
    const t = at[end];
    if (
      !(
        Math.abs(time[k] - t - shift - n0) +
          Math.abs(time[k + 1] - t - shift - n1) +
          Math.abs(time[k + 2] - t - shift - n2) +
          Math.abs(time[k + 3] - t - shift - n3) <
        3e-6
      )
    )
      return end;
  }
  return Math.max(stop, row + 1);
}

/** A vector and its rate at the rising times `at + shift`, from a cubic through the four nearest samples. NaN in gaps. */
export function resampleCubic(
  series: VectorSeries,
  at: Float64Array,
  shift: number,
  memory: Memory = FRESH,
): Resampled {
  const { time, x, y, z, interval } = series;
  const [vx, vy, vz, rx, ry, rz] = Array.from({ length: 6 }, () => memory.column(at.length));
  const longest = LONGEST_STEP * interval;
  const nodes = new Float64Array(4);
  const weights = new Float64Array(8);
  for (let row = 0, before = 0; row < at.length; ) {
    const t = at[row];
    if (time[before + FAR_AHEAD] - t < shift) before = firstAtOrAfter(time, t + shift) - 1;
    // The margin keeps rounding in the times from changing the choice of samples.
    while (before + 1 < time.length && time[before + 1] - t <= shift + 1e-6) before++;
    const centred =
      before > 0 &&
      before + 2 < time.length &&
      Math.max(time[before] - time[before - 1], time[before + 1] - time[before], time[before + 2] - time[before + 1]) <=
        longest;
    const first = centred ? before - 1 : time.length < 4 ? -1 : firstAtEdge(series, before, t, shift);
    if (first < 0) {
      vx[row] = vy[row] = vz[row] = rx[row] = ry[row] = rz[row] = Number.NaN;
      row++;
      continue;
    }
    for (let k = 0; k < 4; k++) nodes[k] = time[first + k] - t - shift;
    setCubicWeights(weights, nodes);
    const end = centred ? endOfLikeRows(time, at, shift, row, first - row, nodes) : row + 1;
    weigh(x, weights, row, end, first - row, vx, rx);
    weigh(y, weights, row, end, first - row, vy, ry);
    weigh(z, weights, row, end, first - row, vz, rz);
    before += end - row - 1;
    row = end;
  }
  return { values: { x: vx, y: vy, z: vz }, rates: { x: rx, y: ry, z: rz } };
}
