import { atan2Degrees, wrap180 } from "../../data/angles.js";
import { hasValues } from "../../data/columns.js";
import type { Position } from "../../data/earth.js";
import { blaming, describeAt, InputError } from "../../data/errors.js";
import type { StationInfo, StationRecord } from "../../data/formats/station.js";
import { turnAxes } from "../../data/formats/station.js";
import { toDecimalYear } from "../../data/time.js";
import type { FieldElements } from "../../igrf/field.js";
import { igrf } from "../../igrf/field.js";
import type { FieldModel } from "../../igrf/model.js";
import { IGRF14 } from "../../igrf/model.js";
import { median } from "../numerics/statistics.js";
import type { Adjustment } from "./adjustment.js";
import { applyAdjustment } from "./apply-adjustment.js";
import type { Datum, StationField } from "./readings.js";

/** A station's record along north, east and down. */
export interface Oriented {
  readonly field: StationField;
  readonly deviations?: StationField;
  /** How it was tied to them, in words. */
  readonly orientation: string;
  /** The values are the whole field, so that a datum can be compared with them. */
  readonly absolute: boolean;
  readonly warnings: readonly string[];
}

/** Degrees between a station's D and the IGRF's beyond which its axes are doubted. */
const SUSPECT_DECLINATION = 10;
/** nT. A record weaker than the first is of variations alone; where H is under the second, D says little. */
const WEAKEST_FIELD = 15_000;
const WEAKEST_HORIZONTAL = 3000;

/** Where a station stands, if that is stated. A header with no position to give has zeros. */
export function positionOf({ latitude, longitude }: StationInfo): Position | undefined {
  if (latitude === undefined || longitude === undefined) return undefined;
  return Math.abs(latitude) <= 90 && (latitude !== 0 || longitude !== 0) ? { latitude, longitude } : undefined;
}

/** The main field at a station, at its time or the nearest that the model covers. */
export function mainFieldAt(position: Position, time: number, model: FieldModel = IGRF14): FieldElements {
  const { epochs } = model;
  const year = Math.min(epochs[epochs.length - 1], Math.max(epochs[0], toDecimalYear(time)));
  return igrf({ ...position, altitude: 0, year }, { model });
}

/** Turns a record to true north by what its file, the settings or the IGRF say of its first axis. */
export function orientByAzimuth(
  record: StationRecord,
  { azimuth: given, datum }: { readonly azimuth?: number; readonly datum?: Datum },
): Oriented {
  const { vector, file, time } = record;
  if (!vector)
    return { field: { f: record.f }, orientation: "It has only a total field.", absolute: true, warnings: [] };
  const x = median(vector.x);
  const y = median(vector.y);
  const whole = Math.hypot(x, y, median(vector.z)) > WEAKEST_FIELD;
  const position = positionOf(record.info);
  const expected = position && blaming({ file }, () => mainFieldAt(position, time[0]));
  const stated = given ?? record.azimuth;
  if (stated !== undefined) {
    const comparable = expected && whole && expected.h > WEAKEST_HORIZONTAL;
    const off = comparable ? Math.abs(wrap180(atan2Degrees(y, x) + stated - expected.d)) : 0;
    const doubt = `the station's declination is ${Math.round(off)}° from the IGRF's. If its first axis is not where the file says, set ground.azimuth.`;
    return {
      field: turnAxes(vector, stated),
      orientation:
        stated === 0
          ? "Its axes are north, east and down."
          : `Its first axis is ${stated.toFixed(2)}° east of true north.`,
      absolute: !record.isHez,
      warnings: off > SUSPECT_DECLINATION ? [describeAt(doubt, { file })] : [],
    };
  }
  const declination = datum?.x !== undefined && datum.y !== undefined ? atan2Degrees(datum.y, datum.x) : expected?.d;
  if (declination === undefined) {
    throw new InputError(
      "the record's axes are h and e, and nothing ties them to true north. Give ground.absolutes, ground.station, ground.matrix or ground.azimuth.",
      { file },
    );
  }
  const azimuth = wrap180(declination - (whole ? atan2Degrees(y, x) : 0));
  const orientation = `Its first axis is taken to be ${azimuth.toFixed(1)}° east of true north, from the declination of ${datum?.y === undefined ? "the IGRF" : "ground.datum"}.`;
  const warnings = [describeAt(`no absolutes tie this record to true north. ${orientation}`, { file })];
  return { field: turnAxes(vector, azimuth), orientation, absolute: false, warnings };
}

/** Turns a record to true north by an adjustment. `orientation` says where that came from. */
export function orientByAdjustment(record: StationRecord, adjustment: Adjustment, orientation: string): Oriented {
  const { x, y, z, deviations } = applyAdjustment(record, adjustment);
  if (!hasValues(x)) throw new InputError("this holds for no part of the station's record.");
  return { field: { x, y, z }, deviations, orientation, absolute: true, warnings: adjustment.warnings };
}
