import { DEGREES_PER_RADIAN, wrap180 } from "../../data/angles.js";
import { columnOf, hasValues, knownOr, missingColumn, rowsWhere, takeColumns } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import { centreOf, type Position, positionsOf } from "../../data/earth.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import type { Averages, MainElement } from "../../data/records.js";
import type { Reference } from "../../igrf/along-track.js";
import { cannotAct } from "../finding.js";
import { median } from "../numerics/statistics.js";
import { type MapLayout, northOnMap, turnsOnMap, turnToMap } from "./layout.js";
import { type MainField, mainDirectionAt } from "./main-direction.js";

/** The averages as an inversion on a mesh takes them: in metres along the map's east and north, and up. */

function fieldOnMap(place: Position, height: number, crs: Crs, reference: Required<Reference>): MainField {
  const field = mainDirectionAt(place, reference, knownOr(height, 0));
  const [turn] = turnsOnMap(crs, positionsOf([place]));
  return { ...field, declination: wrap180(field.declination + DEGREES_PER_RADIAN * turn) };
}

export type Observed = "tmi" | "east" | "north" | "up";

export interface InversionPlan {
  readonly crs: Crs;
  /** In the middle of the survey, with its declination from the map's north. */
  readonly inducing: MainField;
  readonly observed: readonly Observed[];
  /** The error of an average that has none of its own: the survey's median. NaN if none has any. */
  readonly usualErrors: Readonly<Record<MainElement, number>>;
}

export function planInversion(
  averages: Averages,
  { crs, reference, height }: MapLayout,
): { plan?: InversionPlan; warnings: string[] } {
  const idle = (reason: string): { warnings: string[] } => ({
    warnings: [cannotAct('"ubc" in output.formats', reason)],
  });
  if (!reference) return idle("the survey has no date, so the inducing field is not known. Set reference.epoch");
  if (!hasValues(averages.altitude)) return idle("the logs have no altitudes. Set flights.altitude");
  const { residuals, errors } = averages;
  const needs = { tmi: ["f"], east: ["x", "y"], north: ["x", "y"], up: ["z"] } as const;
  const observed = (Object.keys(needs) as Observed[]).filter((name) =>
    needs[name].every((element) => hasValues(residuals[element])),
  );
  if (observed.length === 0) return idle("the survey has none of F, Z, and X with Y");
  const [x, y, z, f] = [errors.x, errors.y, errors.z, errors.f].map((column) =>
    median(column?.filter((error) => error > 0) ?? []),
  );
  const usualErrors = { x, y, z, f };
  const unknown = observed.filter((name) => needs[name].some((element) => Number.isNaN(usualErrors[element])));
  return {
    plan: { crs, observed, usualErrors, inducing: fieldOnMap(centreOf(averages), height, crs, reference) },
    warnings:
      unknown.length > 0
        ? [
            `The errors of ${unknown.join(", ")} are not known, so the UBC files have no column for them. An inversion needs one.`,
          ]
        : [],
  };
}

/** East, north, altitude, the anomaly and its standard error, for the averages that have them. */
export function observationsOf(
  averages: Pick<Averages, "latitude" | "longitude" | "altitude" | "residuals" | "errors">,
  name: Observed,
  { crs, usualErrors }: InversionPlan,
): Record<"east" | "north" | "altitude" | "value" | "error", Float64Array> {
  const { altitude, residuals, errors } = averages;
  const valuesOf = (element: MainElement): Float64Array => residuals[element] ?? missingColumn(altitude.length);
  const errorsOf = (element: MainElement): Float64Array =>
    columnOf(altitude.length, (row) => errors[element]?.[row] || usualErrors[element]);
  const level = (): { value: Float64Array; error: Float64Array } => {
    const toNorth = northOnMap(crs, averages);
    const [north, east] = turnToMap(valuesOf("x"), valuesOf("y"), toNorth);
    const [along, across] = (name === "north" ? (["x", "y"] as const) : (["y", "x"] as const)).map(errorsOf);
    return {
      value: name === "north" ? north : east,
      error: along.map((error, row) => Math.hypot(error * toNorth.north[row], across[row] * toNorth.east[row])),
    };
  };
  const { value, error } = {
    tmi: () => ({ value: valuesOf("f"), error: errorsOf("f") }),
    up: () => ({ value: valuesOf("z").map((down) => -down), error: errorsOf("z") }),
    east: level,
    north: level,
  }[name]();
  const rows = rowsWhere(altitude.length, (row) => !Number.isNaN(value[row] + altitude[row]));
  return takeColumns({ ...projectAll(projectionOf(crs), averages), altitude, value, error }, rows);
}
