import { DEGREES_PER_RADIAN, wrap180 } from "../../data/angles.js";
import {
  columnOf,
  concatenate,
  firstAtOrAfter,
  groupBy,
  maskedBy,
  missingColumn,
  rowsWhere,
  spreadRows,
  take,
} from "../../data/columns.js";
import type { StationRecord } from "../../data/formats/station.js";
import { COMPONENTS } from "../../data/records.js";
import { SECONDS_PER_DAY, startOfDay, yearOf } from "../../data/time.js";
import { mean, median } from "../numerics/statistics.js";
import type { Adjustment, CheckedAbsolute } from "./adjustment.js";
import { requireVector } from "./adjustment.js";
import { type Pair, transform } from "./affine.js";
import { baselinesOf } from "./baselines.js";

/** An adjustment of any method as traditional baselines, one set for each day of the record. */
export interface DailyTable {
  /** Noon, or the nearest time within the record. */
  readonly time: Float64Array;
  /** H (nT), D (degrees), Z, and the scalar sensor's; then their deviations, if the method gives them. */
  readonly baselines: readonly Float64Array[];
  readonly deviations: readonly Float64Array[];
  /** The day's usual raw reading, and its field. */
  readonly pairs: readonly (Pair | undefined)[];
  /** The day's mean ΔF, and its adjusted H and F. */
  readonly deltaF: Float64Array;
  readonly h: Float64Array;
  readonly f: Float64Array;
}

export function dailyBaselines(record: StationRecord, adjustment: Adjustment, deltaF: Float64Array): DailyTable {
  const vector = requireVector(record);
  const first = record.time[0];
  const last = record.time[record.time.length - 1];
  const days = (startOfDay(last) - startOfDay(first)) / SECONDS_PER_DAY + 1;
  const columns = (count: number): Float64Array[] => Array.from({ length: count }, () => missingColumn(days));
  const [[time, meanDeltaF, h, f], baselines, deviations] = [columns(4), columns(4), columns(4)];
  const pairs = new Array<Pair | undefined>(days).fill(undefined);
  let [reading, usualD]: [number[] | undefined, number | undefined] = [undefined, adjustment.absolutes[0]?.baseline[1]];
  for (let day = 0; day < days; day++) {
    const midnight = startOfDay(first) + day * SECONDS_PER_DAY;
    const from = firstAtOrAfter(record.time, midnight);
    const to = firstAtOrAfter(record.time, midnight + SECONDS_PER_DAY);
    const own = COMPONENTS.map((axis) => median([...spreadRows(to - from, 49)].map((i) => vector[axis][from + i])));
    if (!own.some(Number.isNaN)) reading = own;
    time[day] = Math.max(first, Math.min(last, midnight + SECONDS_PER_DAY / 2));
    meanDeltaF[day] = mean(deltaF.subarray(from, to));
    const state = adjustment.at(time[day]);
    const baseline = reading && adjustment.baselineAt(time[day], reading);
    if (!reading || !state || !baseline) continue;
    const [x, y, z] = transform(state, reading);
    [h[day], f[day]] = [Math.hypot(x, y), Math.hypot(x, y, z)];
    pairs[day] = { reading, field: [x, y, z] };
    usualD ??= baseline[1];
    for (const [k, value] of [
      baseline[0],
      usualD + wrap180(baseline[1] - usualD),
      baseline[2],
      record.f ? state.pier : Number.NaN,
    ].entries())
      baselines[k][day] = value;
    for (const [k, value] of state.baselineDeviations?.entries() ?? [])
      deviations[k][day] = k === 1 ? (value / h[day]) * DEGREES_PER_RADIAN : value;
  }
  return {
    time,
    baselines,
    pairs,
    deviations: deviations.map((column, k) => maskedBy(column, baselines[k])),
    deltaF: meanDeltaF,
    h,
    f,
  };
}

/** A calendar year of baselines, as INTERMAGNET's file wants it: the absolutes, then every day of the year. */
export interface BaselineYear {
  readonly year: number;
  /** The rows before this one are observed, and the rest adopted. Days outside the record are missing. */
  readonly firstAdopted: number;
  readonly time: Float64Array;
  /** H, D, Z and the scalar sensor's; or X, Y and Z for a record of those. */
  readonly isXyz: boolean;
  readonly baselines: readonly Float64Array[];
  readonly deltaF: Float64Array;
  /** For each row, whether the instrument was moved within half a day of it. */
  readonly moved: readonly boolean[];
  /** Over the days recorded, nT. */
  readonly meanH: number;
  readonly meanF: number;
}

/** The H, D, Z and scalar baselines that each absolute gives. */
export function observedBaselines(absolutes: readonly CheckedAbsolute[]): Float64Array[] {
  return [0, 1, 2, 3].map((k) => Float64Array.from(absolutes, ({ baseline, pier }) => [...baseline, pier][k]));
}

/** The baselines that turn raw readings into their fields: of H, D and Z, or of X, Y and Z, which are simply added. */
function baselinesToAdd(pairs: readonly (Pair | undefined)[], isXyz: boolean): Float64Array[] {
  const known = pairs.filter((pair) => pair !== undefined);
  const found = isXyz
    ? known.map(({ reading, field }) => field.map((value, k) => value - reading[k]))
    : baselinesOf(known);
  const byPair = new Map(known.map((pair, k) => [pair, found[k]]));
  return [0, 1, 2].map((k) => Float64Array.from(pairs, (pair) => (pair && byPair.get(pair)?.[k]) ?? Number.NaN));
}

/** Degrees of tilt, and of turn, beyond which a sensor's variations cannot be put right by baselines. */
const [TILTED, TURNED] = [2, 80];

export function doubtsAboutBaselineFile({ mountings }: Adjustment, isXyz: boolean): string[] {
  return !isXyz && mountings.some(({ turn, tilt }) => tilt > TILTED || Math.abs(turn) > TURNED)
    ? ["The sensor is too far turned or tilted for baselines to describe it. Do not apply the .blv file to its record."]
    : [];
}

export function baselineYears(
  daily: DailyTable,
  absolutes: readonly CheckedAbsolute[],
  moves: readonly number[],
  isXyz: boolean,
): BaselineYear[] {
  const all = baselinesToAdd([...daily.pairs, ...absolutes.map(({ raw }) => raw)], isXyz);
  const ofDays = [...all, daily.baselines[3]];
  return [...groupBy(daily.time.keys(), (day) => yearOf(daily.time[day]))].map(([year, days]) => {
    const rows = rowsWhere(absolutes.length, (k) => yearOf(absolutes[k].time) === year);
    const own = Array.from(rows, (k) => absolutes[k]);
    const ofAbsolutes = [
      ...all.map((column) => take(column.subarray(daily.pairs.length), rows)),
      observedBaselines(own)[3],
    ];
    const [start, end] = [year, year + 1].map((value) => Date.UTC(value, 0, 1) / 1000);
    const calendar = columnOf((end - start) / SECONDS_PER_DAY, (k) => start + k * SECONDS_PER_DAY);
    const dayAt = new Map(days.map((day) => [startOfDay(daily.time[day]), day]));
    const adopted = (column: Float64Array): Float64Array =>
      calendar.map((midnight) => column[dayAt.get(midnight) ?? -1] ?? Number.NaN);
    const time = concatenate([Float64Array.from(own, (absolute) => absolute.time), calendar]);
    const halfDay = SECONDS_PER_DAY / 2;
    return {
      year,
      firstAdopted: own.length,
      time,
      isXyz,
      baselines: ofAbsolutes.map((observed, k) => concatenate([observed, adopted(ofDays[k])])),
      deltaF: concatenate([missingColumn(own.length), adopted(daily.deltaF)]),
      moved: Array.from(time, (at) => moves.some((move) => move > at - halfDay && move <= at + halfDay)),
      meanH: mean(take(daily.h, days)),
      meanF: mean(take(daily.f, days)),
    };
  });
}
