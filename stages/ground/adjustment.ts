import { firstAtOrAfter, knownOr } from "../../data/columns.js";
import { InputError, type Place } from "../../data/errors.js";
import type { AdoptedBaselines } from "../../data/formats/adopted-baselines.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { SavedMatrix } from "../../data/formats/usgs-matrix.js";
import type { VectorColumns } from "../../data/records.js";
import { SECONDS_PER_DAY } from "../../data/time.js";
import { IDENTITY } from "../numerics/rotation.js";
import type { Affine, Pair } from "./affine.js";
import { transform } from "./affine.js";
import type { Baseline } from "./baselines.js";
import { affineFromBaseline, baselineOf } from "./baselines.js";
import type { AdjustmentState, FittedEpoch } from "./methods.js";
import type { Mounting } from "./mounting.js";

/** An absolute as the adjustment saw it. */
export interface CheckedAbsolute {
  readonly time: number;
  readonly baseline: Baseline;
  /** Its F minus the scalar sensor's, or NaN. */
  readonly pier: number;
  /** The absolute X, Y, Z minus the adjusted reading. */
  readonly misfit: readonly number[];
  /** Its field, and the reading as it was recorded. */
  readonly raw: Pair;
  readonly rejected: boolean;
  /** Why it was set aside, and where it was read. */
  readonly reason?: string;
  readonly place?: Place;
}

/** How the sensor was taken to be mounted, from a time on: its turn from the magnetic meridian and its tilt, degrees. */
export interface MountingFindings extends Pick<Mounting, "evidence" | "probability"> {
  readonly start: string;
  readonly turn: number;
  readonly tilt: number;
}

/** A sentence for each mounting that is not the usual one. */
export function describeMountings(mountings: readonly MountingFindings[]): string[] {
  return mountings.flatMap(({ start, turn, tilt, evidence, probability }) => {
    const why =
      probability === undefined
        ? "the direction of its readings shows"
        : `the absolutes show (by chance: ${Number(probability.toPrecision(1))})`;
    return evidence === "none"
      ? []
      : [`From ${start} the sensor is turned by ${turn.toFixed(1)}° and tilted by ${tilt.toFixed(1)}°, as ${why}.`];
  });
}

/** A fitted adjustment of a variometer's raw readings. */
export interface Adjustment {
  /** Undefined where no absolute bears. */
  at(time: number): (AdjustmentState & { readonly pier: number }) | undefined;
  /** The traditional baselines that would give the same field for a raw reading. */
  baselineAt(time: number, reading: readonly number[]): Baseline | undefined;
  /** Rising times at which it may jump. */
  readonly jumps: readonly number[];
  readonly keyframes: readonly (Affine & { readonly time: number; readonly pier: number })[];
  readonly mountings: readonly MountingFindings[];
  /** For each epoch of `ar1`. */
  readonly assumed?: readonly NonNullable<FittedEpoch["assumed"]>[];
  readonly absolutes: readonly CheckedAbsolute[];
  readonly warnings: readonly string[];
}

export function requireVector(record: StationRecord): VectorColumns {
  if (!record.vector)
    throw new InputError("this record has only a total field, but three components are needed.", { file: record.file });
  return record.vector;
}

/** Matrices found earlier, each held from its start until its end or the next one's start. */
export function savedAdjustment(saved: readonly SavedMatrix[]): Adjustment {
  const matrices = saved.toSorted((a, b) => (a.start ?? -1e12) - (b.start ?? -1e12));
  const starts = matrices.map(({ start }) => start ?? Number.NEGATIVE_INFINITY);
  const at = (time: number): SavedMatrix | undefined => {
    const latest = matrices[firstAtOrAfter(starts, time + 1e-6) - 1];
    return latest && !(time >= (latest.end ?? Number.NaN)) ? latest : undefined;
  };
  const baselineAt = (time: number, reading: readonly number[]): Baseline | undefined => {
    const matrix = at(time);
    return matrix && baselineOf({ reading, field: transform(matrix, reading) });
  };
  const jumps = matrices.flatMap(({ start, end }) => [start, end]).filter((time) => time !== undefined);
  return {
    at,
    baselineAt,
    jumps: jumps.sort((a, b) => a - b),
    keyframes: [],
    mountings: [],
    absolutes: [],
    warnings: [],
  };
}

/** A day's adopted baselines from an INTERMAGNET file, of H, D, Z or of X, Y, Z, as a matrix. */
export function matrixOfBaselines({ start, values, isHdz, scalar }: AdoptedBaselines): SavedMatrix {
  const affine = isHdz ? affineFromBaseline(values) : { matrix: IDENTITY, offset: values };
  // A file with no scalar baseline leaves the scalar sensor's reading as it is.
  return { ...affine, pier: knownOr(scalar, 0), start, end: start + SECONDS_PER_DAY };
}
