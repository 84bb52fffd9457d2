import { columnOf, knownOr } from "../../../data/columns.js";
import { dot } from "../../../data/earth.js";
import type { ElementColumns } from "../../../data/records.js";
import { COMPONENTS } from "../../../data/records.js";
import { axesAt } from "../../numerics/rotation.js";
import { SLOTS, TOTAL } from "../../potential/equations.js";
import type { Flown, Sites } from "../../potential/sites.js";

/** From the errors that were found at the sites to what is subtracted from each average. */

/** Columns for the sites as columns for the averages: linear in time between the sites of one line. */
export function spreadOverAverages(
  columns: readonly Float64Array[],
  { run, time, count }: Sites,
  starts: Int32Array,
  clock: Float64Array,
): Float64Array[] {
  return columns.map((column) => {
    const spread = new Float64Array(clock.length);
    for (let k = 0; k < count; k++) {
      for (let row = starts[k]; row < starts[k + 1]; row++) {
        const other = clock[row] < time[k] ? k - 1 : k + 1;
        const share = run[other] === run[k] ? (clock[row] - time[k]) / (time[other] - time[k]) : 0;
        spread[row] = share > 0 && share <= 1 ? column[k] + share * (column[other] - column[k]) : column[k];
      }
    }
    return spread;
  });
}

/** A column of the equations as one for each slot. */
export function bySlot(equations: Float64Array): Float64Array[] {
  return [0, 1, 2].map((slot) => columnOf(equations.length / SLOTS, (k) => equations[SLOTS * k + slot]));
}

/**
 * `errors` are each average's across the main field and in F. The vector loses the first two, and is given the length
 * that the corrected F has. So an adjusted value is the measurement less its errors, and never the potential's.
 */
export function correctionOf(
  { residuals, reference, count }: Flown["averages"],
  errors: readonly Float64Array[],
): ElementColumns {
  const { x, y, z, f } = residuals;
  const ofTotal = f && { f: errors[TOTAL] };
  if (!reference || !x || !y || !z) return { ...ofTotal };
  const vector = { x: new Float64Array(count), y: new Float64Array(count), z: new Float64Array(count) };
  for (let row = 0; row < count; row++) {
    const axes = axesAt(reference, row);
    const [first, second, along] = axes.map((axis) => dot(axis, [x[row], y[row], z[row]]));
    const main = Math.hypot(reference.x[row], reference.y[row], reference.z[row]);
    const total = main + (f?.[row] ?? Number.NaN) - errors[TOTAL][row];
    const wanted = Math.sqrt(total ** 2 - (first - errors[0][row]) ** 2 - (second - errors[1][row]) ** 2) - main;
    const parts = [errors[0][row], errors[1][row], knownOr(along - wanted, errors[TOTAL][row])];
    for (const [i, axis] of COMPONENTS.entries())
      vector[axis][row] = dot(
        parts,
        axes.map((own) => own[i]),
      );
  }
  return { ...vector, ...ofTotal };
}
