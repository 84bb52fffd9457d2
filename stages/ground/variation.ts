import { difference, knownOr, maskedBy } from "../../data/columns.js";
import { InputError, present } from "../../data/errors.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import { COMPONENTS, type TimeSpan, type VectorColumns } from "../../data/records.js";
import { LONGEST_WHOLE_STEP, runningRange, sampleInterval } from "../numerics/series.js";
import { whiteNoise } from "../numerics/spikes.js";
import { median } from "../numerics/statistics.js";
import { elementColumn } from "../residuals.js";
import type { Datum, StationField, StationReadings } from "./readings.js";

export interface VariationOptions {
  /** The undisturbed field. Default: the median of the record. */
  readonly datum?: Datum;
  /** A time is disturbed while any component ranges over more than `range` nT within a centred window. */
  readonly disturbed?: { readonly range: number; readonly minutes: number };
  /** The longest gap that is bridged, s. */
  readonly maxGap: number;
  /** The standard deviation of each value, where the adjustment gives one. */
  readonly deviations?: StationField;
}

/** From one time on, the departures are from the quiet field of another. The rest of the difference is secular variation. */
export interface DatumTime {
  readonly from: number;
  readonly time: number;
}

/** A station's record as departures from its datum, at the times when it is whole. */
export interface StationVariation {
  readonly time: Float64Array;
  /** x, y and z; or f for a scalar station. */
  readonly departures: StationField;
  readonly variances: StationField;
  readonly datum: Datum;
  readonly disturbed: readonly TimeSpan[];
  readonly interval: number;
  readonly maxGap: number;
  readonly datumTimes: readonly DatumTime[];
}

/** nT. No storm holds the median of a record this far from its quiet level. */
const DATUM_TOLERANCE = 1000;

function disturbedSpans(
  time: Float64Array,
  columns: readonly Float64Array[],
  limit: NonNullable<VariationOptions["disturbed"]>,
  interval: number,
): TimeSpan[] {
  const ranges = columns.map((values) => runningRange({ time, values }, limit.minutes * 60));
  const spans: { start: number; end: number }[] = [];
  let open = false;
  for (let row = 0; row < time.length; row++) {
    const disturbed = ranges.some((range) => range[row] > limit.range);
    if (disturbed && !open) spans.push({ start: time[row] - interval / 2, end: 0 });
    if (disturbed) spans[spans.length - 1].end = time[row] + interval / 2;
    open = disturbed;
  }
  return spans;
}

/** `field` is the readings' own, brought to one level. */
export function stationVariation(
  { time, rows, field }: StationReadings,
  options: VariationOptions,
): Omit<StationVariation, "datumTimes"> {
  const names: readonly (keyof StationField)[] = field.x ? COMPONENTS : ["f"];
  const interval = sampleInterval(time);
  const { x = Number.NaN, y = Number.NaN, z = Number.NaN, f } = options.datum ?? {};
  const given: Datum = { x, y, z, f: f ?? Math.hypot(x, y, z) };
  if (options.datum && names.some((name) => Number.isNaN(given[name])))
    throw new InputError(`ground.datum needs ${names.join(", ")} for this station.`);

  const [datum, departures, variances]: [Datum, StationField, StationField] = [{}, {}, {}];
  for (const name of names) {
    const values = present(field[name]);
    const usual = median(values);
    const level = options.datum ? (given[name] ?? usual) : usual;
    if (Math.abs(level - usual) > DATUM_TOLERANCE) {
      throw new InputError(
        `ground.datum gives ${name} = ${Math.round(level)} nT, but the record's median is ${Math.round(usual)} nT. Correct the datum, or leave it out.`,
      );
    }
    // A record too short to show its noise adds none to the errors.
    const noise = knownOr(whiteNoise(values), 0);
    const deviations = options.deviations?.[name];
    datum[name] = level;
    departures[name] = values.map((value) => value - level);
    variances[name] = values.map((_, i) => noise * noise + (deviations ? deviations[rows[i]] ** 2 : 0));
  }
  if (options.disturbed && options.disturbed.minutes * 30 < interval) {
    throw new InputError(`ground.disturbed.minutes must span at least two of the station's ${interval} s steps.`);
  }
  const disturbed = options.disturbed
    ? disturbedSpans(time, Object.values(departures), options.disturbed, interval)
    : [];
  return {
    time,
    departures,
    variances,
    datum,
    disturbed,
    interval,
    maxGap: Math.max(options.maxGap, LONGEST_WHOLE_STEP * interval),
  };
}

/** The field along a flight. `h` also has values where the direction, and so `x` and `y`, is not known. */
export type FlightField = Partial<Record<"x" | "y" | "z" | "h" | "f", Float64Array>>;

/**
 * Subtracts the variation as a vector, and from H and F as the change that it makes to their lengths at the aircraft.
 * `reference` stands in for a component that a sample lacks.
 */
export function subtractVector(
  field: FlightField,
  variation: VectorColumns,
  reference: VectorColumns,
  memory: Memory = FRESH,
): FlightField {
  const { x: dx, y: dy, z: dz } = variation;
  const [x, y, z] = COMPONENTS.map((axis) => field[axis] && difference(field[axis], variation[axis], 1, memory));
  const { h: measuredH, f: measuredF } = field;
  const h = measuredH && memory.column(dx.length);
  const f = measuredF && memory.column(dx.length);
  for (let row = 0; row < dx.length; row++) {
    const known = x && y && !Number.isNaN(x[row] + y[row]);
    const north = known ? x[row] : reference.x[row];
    const east = known ? y[row] : reference.y[row];
    const down = z && !Number.isNaN(z[row]) ? z[row] : reference.z[row];
    const quiet = north * north + east * east;
    const varied = (north + dx[row]) ** 2 + (east + dy[row]) ** 2;
    if (h && measuredH) h[row] = measuredH[row] - (Math.sqrt(varied) - Math.sqrt(quiet));
    if (f && measuredF)
      f[row] = measuredF[row] - (Math.sqrt(varied + (down + dz[row]) ** 2) - Math.sqrt(quiet + down * down));
  }
  return { x, y, z, h, f };
}

/** The variation as a vector, if the stations measure it so. */
export function vectorOf({ x, y, z }: StationField): VectorColumns | undefined {
  return x && y && z && { x, y, z };
}

/**
 * What a calibration should have measured: the quiet field plus the variation. F takes its own variation where there is
 * one. It is NaN wherever the variation is not known.
 */
export function expectedField(
  quiet: VectorColumns,
  variation: StationField,
): VectorColumns & { readonly f: Float64Array } {
  const { f: df } = variation;
  const [x, y, z] = COMPONENTS.map((axis) => {
    const change = variation[axis];
    if (change) return difference(quiet[axis], change, -1);
    return df ? maskedBy(quiet[axis], df) : quiet[axis];
  });
  return { x, y, z, f: df ? difference(elementColumn("f", quiet), df, -1) : elementColumn("f", { x, y, z }) };
}
