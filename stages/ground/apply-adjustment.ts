import { countPresent, firstAtOrAfter, missingColumn, rowsWhere } from "../../data/columns.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { VectorColumns } from "../../data/records.js";
import { COMPONENTS } from "../../data/records.js";
import type { Adjustment } from "./adjustment.js";
import { requireVector } from "./adjustment.js";

/** North, east, down and the total field at the absolutes' pier. */
export interface AdjustedRecord extends VectorColumns {
  readonly time: Float64Array;
  readonly f: Float64Array | undefined;
  readonly deviations: (VectorColumns & { readonly f: Float64Array }) | undefined;
}

/** Seconds over which a smooth adjustment is taken as linear. A turn of a degree a week then errs by 10⁻⁴ nT. */
const LINEAR_SPAN = 3600;

/** Applies an adjustment to rows [first, end) of a record. */
export function applyAdjustment(
  record: StationRecord,
  adjustment: Adjustment,
  first: number = 0,
  end: number = record.time.length,
): AdjustedRecord {
  const time = record.time.subarray(first, end);
  const [h, e, down] = COMPONENTS.map((axis) => requireVector(record)[axis].subarray(first, end));
  const [x, y, z] = [0, 1, 2].map(() => missingColumn(time.length));
  const f = record.f?.slice(first, end);
  let deviations: Float64Array[] | undefined;
  for (let from = 0, to = 0; from < time.length; from = to) {
    const jump = adjustment.jumps[firstAtOrAfter(adjustment.jumps, time[from] + 1e-6)] ?? Number.POSITIVE_INFINITY;
    to = Math.max(from + 1, firstAtOrAfter(time, Math.min(jump - 1e-6, time[from] + LINEAR_SPAN)));
    const start = adjustment.at(time[from]);
    const finish = adjustment.at(time[to - 1]);
    if (!start || !finish) {
      f?.fill(Number.NaN, from, to);
      continue;
    }
    const perSecond = 1 / (time[to - 1] - time[from] || 1);
    for (const [axis, column] of [x, y, z].entries()) {
      const [[a, b, c], [toA, toB, toC], offset, toOffset] = [
        start.matrix[axis],
        finish.matrix[axis],
        start.offset[axis],
        finish.offset[axis],
      ];
      for (let row = from; row < to; row++) {
        const early = a * h[row] + b * e[row] + c * down[row] + offset;
        column[row] =
          early +
          (time[row] - time[from]) * perSecond * (toA * h[row] + toB * e[row] + toC * down[row] + toOffset - early);
      }
    }
    for (let row = from; f && row < to; row++) f[row] += start.pier;
    if (!start.deviations) continue;
    deviations ??= [0, 1, 2, 3].map(() => missingColumn(time.length));
    for (const [k, values] of [x, y, z, f].entries()) {
      for (let row = from; values && row < to; row++)
        if (!Number.isNaN(values[row])) deviations[k][row] = start.deviations[k];
    }
  }
  return {
    time,
    x,
    y,
    z,
    f: f && countPresent(f) > 0 ? f : undefined,
    deviations: deviations && { x: deviations[0], y: deviations[1], z: deviations[2], f: deviations[3] },
  };
}

/** Rows between the times that `uncoveredShare` tries. */
const COVER_STRIDE = 60;

/** About what fraction of a record the adjustment does not hold for. */
export function uncoveredShare({ time }: StationRecord, adjustment: Adjustment): number {
  const tried = Math.ceil(time.length / COVER_STRIDE);
  return rowsWhere(tried, (k) => !adjustment.at(time[k * COVER_STRIDE])).length / tried;
}
