import { columnOf, missingColumn, rowsWhere } from "../../data/columns.js";
import type { StationRecord } from "../../data/formats/station.js";
import { mean, meanAbsolute, median, presentValues, rms, robustDeviation } from "../numerics/statistics.js";
import type { Adjustment } from "./adjustment.js";
import type { AdjustedRecord } from "./apply-adjustment.js";
import { applyAdjustment } from "./apply-adjustment.js";

/** The length of the adjusted vector minus the scalar sensor's field: Rigler and Claycomb's (28). */
export function deltaF({ x, y, z, f }: AdjustedRecord): Float64Array {
  return f
    ? columnOf(f.length, (row) => Math.sqrt(x[row] ** 2 + y[row] ** 2 + z[row] ** 2) - f[row])
    : missingColumn(x.length);
}

export interface DeltaFStatistics {
  readonly samples: number;
  readonly mean: number;
  readonly rms: number;
  readonly meanAbsolute: number;
  /** The rows at which one of the instruments misread. */
  readonly spikes: Int32Array;
}

/** Samples in each stretch over which ΔF is taken as level. */
const STRETCH = 61;
/** A spike departs from the level by this many robust deviations, and by at least this many nT. */
const THRESHOLD = 8;
const LEAST_SPIKE = 1;

export function deltaFStatistics(values: Float64Array): DeltaFStatistics {
  const stretches = Math.max(1, Math.floor(values.length / STRETCH));
  const stretchOf = (k: number): Float64Array =>
    values.subarray(k * STRETCH, k + 1 === stretches ? undefined : (k + 1) * STRETCH);
  const levels = columnOf(stretches, (k) => median(stretchOf(k)));
  const limits = columnOf(stretches, (k) =>
    Math.max(LEAST_SPIKE, THRESHOLD * robustDeviation(stretchOf(k), levels[k])),
  );
  const spikes = rowsWhere(values.length, (row) => {
    const k = Math.min(stretches - 1, Math.floor(row / STRETCH));
    // After a step, a sample agrees with the stretch beside it.
    return (
      Math.abs(values[row] - levels[k]) > limits[k] &&
      ![k - 1, k + 1].some((other) => Math.abs(values[row] - levels[other]) <= limits[k])
    );
  }).slice();
  return {
    samples: presentValues(values).length,
    mean: mean(values),
    rms: rms(values),
    meanAbsolute: meanAbsolute(values),
    spikes,
  };
}

/** A stretch of an adjusted record, with its ΔF. */
export interface AdjustedPart extends AdjustedRecord {
  readonly deltaF: Float64Array;
}

const ROWS_AT_ONCE = 50_000;

/** Adjusts a record a part at a time, so that years of it need little memory. */
export function* adjustInParts(record: StationRecord, adjustment: Adjustment): Generator<AdjustedPart> {
  for (let first = 0; first < record.time.length; first += ROWS_AT_ONCE) {
    const part = applyAdjustment(record, adjustment, first, first + ROWS_AT_ONCE);
    yield { ...part, deltaF: deltaF(part) };
  }
}

/** nT. INTERMAGNET's tolerance. */
const DELTA_F_LIMIT = 5;

export function doubtsAboutDeltaF({ meanAbsolute: size }: Pick<DeltaFStatistics, "meanAbsolute">): string[] {
  if (!(size > DELTA_F_LIMIT)) return [];
  return [
    `ΔF is ${Number(size.toPrecision(3))} nT on average, over INTERMAGNET's ${DELTA_F_LIMIT}. Check the pier difference, and whether an instrument was moved.`,
  ];
}
