import { newReadLog } from "../../data/files.js";
import { stationFromTables } from "../../data/formats/station.js";
import type { MainElement, VectorColumns } from "../../data/records.js";
import { plainSource } from "../../data/source.js";
import type { TableLike } from "../../data/table/given.js";
import { fieldAtStation } from "../../igrf/field.js";
import { fitAdjustment } from "../../stages/ground/adjust.js";
import { applyAdjustment } from "../../stages/ground/apply-adjustment.js";
import { deltaF, doubtsAboutDeltaF } from "../../stages/ground/delta-f.js";
import { ADJUSTMENT_METHODS } from "../../stages/ground/methods.js";
import { meanAbsolute } from "../../stages/numerics/statistics.js";
import { absolutesIn } from "../survey/absolutes.js";
import { instantOf, openColumns, requireChoice, requireNumber, requireOptions, wrong } from "./arguments.js";

export interface VariometerOptions {
  /** Default "affine". docs/ground.md describes the methods. */
  readonly method?: "affine" | "ar1" | "spline" | "constant";
  /** The times at which the instrument was moved. */
  readonly epochs?: readonly (Date | string)[];
  /** nT added to the scalar sensor's reading. Default: from the absolutes. */
  readonly pier?: number;
  /** For "affine": use only earlier absolutes. */
  readonly causal?: boolean;
}

/** North, east, down and the total field at the absolutes' pier, in nT. Times are seconds since 1970, and rise. */
export interface AdjustedVariometer extends VectorColumns {
  readonly time: Float64Array;
  readonly f: Float64Array | undefined;
  /** The vector's length minus `f`. */
  readonly deltaF: Float64Array;
  /** Standard errors, which "ar1" gives. */
  readonly errors: Readonly<Record<MainElement, Float64Array>> | undefined;
  /** For each absolute: its H, D and Z baselines, and its X, Y and Z minus the adjusted record's. */
  readonly absolutes: readonly {
    readonly time: number;
    readonly baseline: readonly number[];
    readonly misfit: readonly number[];
    readonly rejected: boolean;
  }[];
  readonly warnings: readonly string[];
}

/** Does what `vecmag ground adjust` does, to a record of `time, h, e, z` and perhaps `f`, with absolutes of `time, d, i, f`. */
export function adjustVariometer(
  variometer: TableLike,
  absolutes: TableLike,
  options: VariometerOptions = {},
): AdjustedVariometer {
  requireOptions(options, ["method", "epochs", "pier", "causal"]);
  const { method, epochs: moves = [], pier, causal } = options;
  requireChoice(method, "method", ADJUSTMENT_METHODS);
  requireChoice(causal, "causal", [true, false]);
  requireNumber(pier, "pier", { optional: true });
  if (!Array.isArray(moves)) throw wrong("epochs", "an array of times", moves);
  const epochs = moves.map((move, k) => instantOf(move, `epochs[${k}]`));
  const { warnings } = newReadLog();
  const record = stationFromTables(
    [openColumns(variometer, "variometer")],
    plainSource("ground", []),
    warnings,
    fieldAtStation,
  );
  const observed = absolutesIn(openColumns(absolutes, "absolutes"), {}, warnings);
  const adjustment = fitAdjustment(record, observed, { method, epochs, pier, causal });
  const adjusted = applyAdjustment(record, adjustment);
  const { deviations: errors, ...field } = adjusted;
  const closure = deltaF(adjusted);
  return {
    ...field,
    deltaF: closure,
    errors,
    absolutes: adjustment.absolutes.map(({ time, baseline, misfit, rejected }) => ({
      time,
      baseline,
      misfit,
      rejected,
    })),
    warnings: [...warnings, ...adjustment.warnings, ...doubtsAboutDeltaF({ meanAbsolute: meanAbsolute(closure) })],
  };
}
