import { mapColumns, missingColumn } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import type { ElementColumns, RoleColumns, VectorColumns } from "../../data/records.js";
import { ELEMENTS } from "../../data/records.js";
import type { FlightState } from "../flight.js";
import { addReference, completeHorizontal, elementColumn } from "../residuals.js";
import type { AircraftModels } from "./calibration.js";
import { coursesAlong, removeHeadingError } from "./heading.js";
import { channelValues } from "./logged-channels.js";
import { correctPlatform } from "./platform-correction.js";
import type { PlatformSamples } from "./swing-passes.js";
import type { TollesLawsonModel } from "./tolles-lawson.js";
import { compensateScalar, fieldWithRates } from "./tolles-lawson.js";
import { compensateVector, UNCOMPENSATED } from "./vector-compensation.js";

/** From a flight's readings to the field, with whichever of the aircraft's models suit its sensors. */

export interface AircraftRemoved {
  /** In a vector system, `z` is the fluxgate's and `f` the scalar sensor's. */
  readonly field: ElementColumns;
  readonly variancesAt: FlightState["variancesAt"];
}

export type SensorSamples = Pick<FlightState, "system" | "track" | "readings" | "attitude" | "gyro" | "reference"> &
  Partial<Pick<FlightState, "log">>;

export function readingOf({ bx, by, bz }: RoleColumns): VectorColumns | undefined {
  return bx && by && bz && { x: bx, y: by, z: bz };
}

export function platformSamples({ track, readings, gyro }: SensorSamples): PlatformSamples {
  const none = missingColumn(track.time.length);
  return {
    track,
    gyroBearing: gyro?.bearing ?? none,
    gyroHeading: readings.gyro_heading ?? none,
    gyroDeclination: readings.gyro_declination ?? none,
    h: readings.h ?? none,
    z: readings.z ?? none,
    f: readings.f ?? none,
  };
}

/** The scalar sensor's reading or, where a fluxgate is the only sensor, the length of its. */
export function totalFieldOf({ readings, system }: SensorSamples): Float64Array | undefined {
  const reading = readingOf(readings);
  return readings.f ?? (reading && system === "scalar" ? elementColumn("f", reading) : undefined);
}

function fromReducedLog({ readings, reference }: SensorSamples): ElementColumns {
  const pick = (suffix: "" | "_residual"): ElementColumns =>
    Object.fromEntries(
      ELEMENTS.flatMap((element) =>
        readings[`${element}${suffix}`] ? [[element, readings[`${element}${suffix}`]]] : [],
      ),
    );
  return reference
    ? completeHorizontal({ ...addReference(pick("_residual"), reference), ...pick("") })
    : pick("_residual");
}

/** A lone fluxgate's reading, stretched to the length that a scalar calibration gives it. */
function withLength(time: Float64Array, reading: VectorColumns, model: TollesLawsonModel): VectorColumns {
  const length = elementColumn("f", reading);
  const { f } = compensateScalar(length, fieldWithRates(time, reading), model, {});
  return mapColumns(reading, (column) => column.map((value, row) => (value * f[row]) / length[row]));
}

function fromAirframe(samples: SensorSamples, models: AircraftModels, memory: Memory): AircraftRemoved {
  const { track, readings, attitude } = samples;
  const logged = readingOf(readings);
  const isLone = logged && attitude && !readings.f && !models.vector;
  const reading = isLone && models.scalar ? withLength(track.time, logged, models.scalar) : logged;
  const channels = samples.log ? channelValues(samples.log) : {};
  const vector =
    reading &&
    attitude &&
    compensateVector({ time: track.time, reading, attitude, channels }, models.vector ?? UNCOMPENSATED, memory);
  let f = totalFieldOf(samples);
  const directions = models.vector ? vector?.inAircraft : reading;
  const scalar =
    f &&
    directions &&
    models.scalar &&
    compensateScalar(f, fieldWithRates(track.time, directions, memory), models.scalar, channels, memory);
  if (scalar) f = scalar.f;
  if (f && models.heading) f = removeHeadingError(f, coursesAlong(track), models.heading);
  const h = vector && elementColumn("h", vector.field, memory);
  return {
    field: { ...vector?.field, ...(h && { h }), ...(f && { f }) },
    variancesAt: (row) => {
      const [x, y, z, length] = vector?.variancesAt(row) ?? [0, 0, 0, 0];
      return [x, y, z, f ? (scalar?.varianceAt(row) ?? 0) : length];
    },
  };
}

/** With no models, this is the field as logged. With no reference field, what it returns are residuals. */
export function removeAircraft(
  samples: SensorSamples,
  models: AircraftModels,
  memory: Memory = FRESH,
): AircraftRemoved {
  const { system, readings } = samples;
  if (system === "reduced") return { field: fromReducedLog(samples), variancesAt: undefined };
  if (system === "strapdown" || (system === "scalar" && !models.proton)) return fromAirframe(samples, models, memory);
  const { field, variancesAt } = correctPlatform(platformSamples(samples), present(samples.reference), {
    ...models,
    gyroError: samples.gyro?.error,
  });
  const { f, ...vector } = field;
  return {
    field: { ...(system === "platform" && vector), ...((readings.f || system === "scalar") && { f }) },
    variancesAt,
  };
}

/** The field as it was logged, spikes and all. */
export function loggedField(flight: Omit<SensorSamples, "readings">, logged: RoleColumns): ElementColumns {
  return removeAircraft({ ...flight, readings: logged }, {}).field;
}
