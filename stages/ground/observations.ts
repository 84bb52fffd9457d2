import { firstAtOrAfter } from "../../data/columns.js";
import { describeAt, InputError, type Place, plural } from "../../data/errors.js";
import type { Absolute } from "../../data/formats/absolutes.js";
import type { StationRecord } from "../../data/formats/station.js";
import { formatSpan, formatTime } from "../../data/time.js";
import { sampleInterval } from "../numerics/series.js";
import { transform } from "./affine.js";
import type { Observation } from "./baselines.js";
import { fieldFromAngles, findBlunders } from "./baselines.js";
import type { AbsoluteErrors, RepeatMisfit } from "./error-statistics.js";
import { errorsOfAbsolutes, misfitsOfRepeats } from "./error-statistics.js";
import { findMounting } from "./mounting.js";

/** `pier` is the absolute's F minus the scalar sensor's, or NaN. */
export type PierObservation = Observation & {
  readonly pier: number;
  readonly place?: Place;
  /** The reading before any mounting was allowed for. */
  readonly raw?: readonly number[];
};

/** A column at a time: between its neighbours if they are at most `maxGap` apart, else NaN. */
function readAt(time: Float64Array, column: Float64Array, at: number, maxGap: number): number {
  const next = firstAtOrAfter(time, at - 1e-6);
  if (Math.abs(time[next] - at) < 1e-6) return column[next];
  const gap = time[next] - time[next - 1];
  return gap <= maxGap
    ? column[next - 1] + ((at - time[next - 1]) / gap) * (column[next] - column[next - 1])
    : Number.NaN;
}

/** Pairs each absolute, in time order, with its own readings or with the record's at its time. */
export function observeAbsolutes(
  absolutes: readonly Absolute[],
  record: StationRecord | undefined,
): { observations: PierObservation[]; warnings: string[] } {
  const maxGap = record ? Math.min(Math.max(120, 2.5 * sampleInterval(record.time)), 3600) : 0;
  const read = (column: Float64Array | undefined, at: number): number =>
    record && column ? readAt(record.time, column, at, maxGap) : Number.NaN;
  const all = absolutes
    .toSorted((a, b) => a.time - b.time)
    .map((absolute) => ({
      time: absolute.time,
      field: fieldFromAngles(absolute.d, absolute.i, absolute.f),
      reading:
        absolute.reading ??
        [record?.vector?.x, record?.vector?.y, record?.vector?.z].map((column) => read(column, absolute.time)),
      pier: absolute.f - read(record?.f, absolute.time),
      place: absolute.place,
    }));
  const lacking = all.filter(({ reading }) => reading.some(Number.isNaN));
  const span = record ? `, which runs ${formatSpan(record.time[0], record.time[record.time.length - 1])}` : "";
  if (lacking.length === all.length) {
    throw new InputError(
      `no absolute falls within the variometer's record${span}. Give a record that covers them, or the columns variometer_h, variometer_e and variometer_z.`,
      { file: absolutes[0]?.place?.file },
    );
  }
  const cause = `the variometer has no reading for ${plural(lacking.length, "absolute")}, beginning with this one. They are not used.`;
  return {
    observations: all.filter((observation) => !lacking.includes(observation)),
    warnings: lacking.length > 0 ? [describeAt(cause, lacking[0].place)] : [],
  };
}

/** The errors of absolutes that were repeated within a day, on axes near the magnetic meridian. */
export function errorsOfRepeats(
  absolutes: readonly Absolute[],
  record: StationRecord | undefined,
): { errors: AbsoluteErrors; misfits: RepeatMisfit[]; warnings: string[] } {
  const { observations, warnings } = observeAbsolutes(absolutes, record);
  const mounting = findMounting(observations, record?.azimuth);
  const mounted = observations.map((pair) => ({ ...pair, reading: transform(mounting, pair.reading) }));
  const blunders = findBlunders(mounted);
  const sound = mounted.filter((_, k) => !blunders[k]);
  if (sound.length < mounted.length)
    warnings.push(
      `Set aside ${plural(mounted.length - sound.length, "absolute")} far from the others, the first at ${formatTime(mounted[blunders.findIndex(Boolean)].time)}.`,
    );
  const errors = errorsOfAbsolutes(sound);
  if (errors.freedom < 2)
    throw new InputError("errors show only in absolutes repeated within a day, and there are too few of those.", {
      file: absolutes[0].place?.file,
    });
  return { errors, misfits: misfitsOfRepeats(sound), warnings };
}
