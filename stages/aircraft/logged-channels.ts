import { concatenate, hasGaps, hasValues } from "../../data/columns.js";
import { InputError, quote } from "../../data/errors.js";
import type { Flight, VectorColumns } from "../../data/records.js";
import { interpolate, presentSeries } from "../numerics/series.js";
import { deviation, mean } from "../numerics/statistics.js";

/** Columns of the log, such as a motor current, that make a field of their own. */

/** The field that a channel makes in the aircraft's axes, as it is subtracted: `field` × (value − `level`). */
export interface ChannelTerm {
  readonly name: string;
  /** Its mean over the calibration, in its own unit. */
  readonly level: number;
  /** nT for each of those units. */
  readonly field: readonly number[];
}

/** Each channel's value at every sample, by its name. */
export type ChannelValues = Readonly<Record<string, Float64Array>>;

/** Seconds across which a channel that is logged more slowly than the field is interpolated. */
const LIMITS = { maxGap: 5, hold: 2.5 };

/** A log with those of the channels that it lacks taken from separate logs, such as the autopilot's. */
export function withSideChannels(
  log: Flight,
  sides: readonly (Flight | undefined)[],
  names: readonly string[],
): Flight {
  const channels = names.map((name) => {
    const own = log.channels.find((channel) => channel.name === name);
    if (own) return own;
    for (const side of sides) {
      const found = side?.channels.find((channel) => channel.name === name);
      if (found && side?.time && log.time)
        return { ...found, values: interpolate(presentSeries(side.time, found.values), log.time, LIMITS) };
    }
    throw new InputError(
      `neither this log nor that of its positions or attitude has a column ${quote(name)} for calibration.channels.`,
      { file: log.file },
    );
  });
  return { ...log, channels };
}

export function channelValues({ channels, time, file }: Flight): ChannelValues {
  return Object.fromEntries(
    channels.map(({ name, kind, values }) => {
      if (kind !== "number" || !hasValues(values))
        throw new InputError(`the column ${quote(name)} of calibration.channels must hold numbers.`, { file });
      return [name, time && hasGaps(values) ? interpolate(presentSeries(time, values), time, LIMITS) : values];
    }),
  );
}

/** The channels' field forward, to starboard and down; undefined if there are none. */
export function fieldOfChannels(
  terms: readonly ChannelTerm[] | undefined,
  values: ChannelValues,
): VectorColumns | undefined {
  if (!terms?.length) return undefined;
  const missing = terms.find(({ name }) => !Object.hasOwn(values, name));
  if (missing) throw new InputError(`the calibration needs the column ${quote(missing.name)}.`);
  const [x, y, z] = [0, 1, 2].map((axis) =>
    terms.reduce(
      (total: Float64Array, { name, level, field }) =>
        total.map((sofar, row) => sofar + field[axis] * (values[name][row] - level)),
      new Float64Array(values[terms[0].name].length),
    ),
  );
  return { x, y, z };
}

/** A channel's mean and deviation over some stretches of flight, by which it is put on a common scale. */
export function scaleOf(
  name: string,
  segments: readonly { readonly channels: ChannelValues }[],
): { name: string; level: number; spread: number } {
  const all = concatenate(segments.map(({ channels }) => channels[name]));
  return { name, level: mean(all), spread: deviation(all) };
}
