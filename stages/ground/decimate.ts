import { columnOf } from "../../data/columns.js";
import { rowsBetween, sampleInterval } from "../numerics/series.js";

/** A station's record at a slower rate, as INTERMAGNET's Technical Reference Manual prescribes. */

/** Seconds: the standard deviation of the Gaussian whose weights the manual tabulates, and how far it reaches each way. */
const MINUTE_FILTER = { deviation: 15.9006, reach: 45 };
/** A value needs this share of its filter's weight, or of its hour's minutes. */
const LEAST_SHARE = 0.9;
const [MINUTE, HOUR] = [60, 3600];

export interface Decimated {
  readonly time: Float64Array;
  readonly columns: readonly Float64Array[];
}

/** Weighted means about the times `offset` + k × `interval`. `weightAt` takes the seconds from such a time. */
function filtered(
  { time, columns }: Decimated,
  { interval, offset, reach }: Readonly<Record<"interval" | "offset" | "reach", number>>,
  weightAt: (seconds: number) => number,
): Decimated {
  const step = sampleInterval(time);
  const centres = Float64Array.from(
    new Set(time.map((at) => offset + interval * Math.round((at - offset) / interval))),
  );
  const means = columns.map((values) =>
    columnOf(centres.length, (k) => {
      const [first, end] = rowsBetween(time, centres[k] - reach, centres[k] + reach);
      let [total, weight, whole] = [0, 0, 0];
      for (let row = first; row < end; row++) {
        if (Number.isNaN(values[row])) continue;
        const own = weightAt(time[row] - centres[k]);
        total += own * values[row];
        weight += own;
      }
      // The weight that a record with no gap would have had.
      const phase = time[first] - centres[k];
      for (let at = phase - step * Math.floor((phase + reach + 1e-6) / step); at <= reach + 1e-6; at += step)
        whole += weightAt(at);
      return weight > 0 && weight >= LEAST_SHARE * whole - 1e-9 ? total / weight : Number.NaN;
    }),
  );
  return { time: centres, columns: means };
}

/** Whether a record is clearly faster than one value in `interval` seconds. */
export const isFaster = (time: Float64Array, interval: number): boolean => sampleInterval(time) < 0.75 * interval;

/**
 * Seconds and minutes come from a Gaussian centred on each. An hour is the plain mean of its minutes 00 to 59, and is stamped
 * at their middle.
 */
export function decimate(record: Decimated, interval: number): Decimated {
  if (!isFaster(record.time, interval)) return record;
  if (interval === HOUR) {
    const window = { interval, offset: (HOUR - MINUTE) / 2, reach: HOUR / 2 - 1e-3 };
    return filtered(decimate(record, MINUTE), window, () => 1);
  }
  const [deviation, reach] = [MINUTE_FILTER.deviation, MINUTE_FILTER.reach].map(
    (seconds) => (seconds * interval) / MINUTE,
  );
  return filtered(record, { interval, offset: 0, reach }, (seconds) => Math.exp(-0.5 * (seconds / deviation) ** 2));
}
