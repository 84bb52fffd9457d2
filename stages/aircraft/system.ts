import { hasValues, missingColumn } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { Element, Flight, Role, RoleColumns, System } from "../../data/records.js";
import { ELEMENTS } from "../../data/records.js";
import type { FlightState, SideLogs } from "../flight.js";
import { filledPauses } from "../navigation/lines.js";

/** Which sensors wrote a log, judged by its roles. */

const PLATFORM: readonly Role[] = ["gyro_declination", "gyro_heading", "h"];
const FLUXGATE: readonly Role[] = ["bx", "by", "bz"];

function requireRoles({ columns, file }: Flight, what: string, roles: readonly Role[]): void {
  const lacking = roles.filter((role) => !columns[role]);
  if (lacking.length > 0)
    throw new InputError(
      `${what} needs ${roles.join(", ")}, but there is no column for ${lacking.join(" or ")}. Map it in flights.columns.`,
      { file },
    );
}

export function systemOf(log: Flight, hasAttitudeLog: boolean): System {
  const { columns, file } = log;
  const has = (element: Element): boolean => hasValues(columns[element]) || hasValues(columns[`${element}_residual`]);
  if (log.isCorrected && ELEMENTS.some(has)) return "reduced";
  if (columns.gyro_declination || columns.gyro_heading) {
    requireRoles(log, "a stabilised platform's log", PLATFORM);
    return "platform";
  }
  if (FLUXGATE.some((role) => columns[role])) requireRoles(log, "a fluxgate", FLUXGATE);
  const hasAttitude = hasAttitudeLog || columns.roll || columns.pitch || columns.yaw;
  if (hasValues(columns.bx)) return hasAttitude ? "strapdown" : "scalar";
  if (ELEMENTS.some((element) => element !== "f" && has(element))) return "reduced";
  if (has("f")) return hasValues(columns.f) ? "scalar" : "reduced";
  throw new InputError(
    "no column holds a magnetic field. Map f, f_residual, or a fluxgate's roles in flights.columns; `vecmag init` drafts that.",
    { file },
  );
}

export interface RivalChoice {
  /** The roles that the user mapped to columns. */
  readonly mapped: Readonly<Record<string, string | undefined>>;
  readonly hasEpoch: boolean;
}

/** Of an element and its residual, keeps the one that the user mapped; failing that, the element if it can be dated. */
export function withoutRivals(log: Flight, { mapped, hasEpoch }: RivalChoice): Flight {
  // Results have a column for every element, whether or not it was measured.
  const columns: RoleColumns = Object.fromEntries(
    Object.entries(log.columns).filter(([, column]) => !log.isCorrected || hasValues(column)),
  );
  for (const element of ELEMENTS) {
    const residual = `${element}_residual` as const;
    if (!columns[element] || !columns[residual]) continue;
    const chosen = [element, residual].filter((role) => mapped[role] !== undefined);
    const canBeDated = hasValues(columns[element]) && (log.time !== undefined || hasEpoch);
    const keepsElement = chosen.length === 1 ? chosen[0] === element : canBeDated;
    delete columns[keepsElement ? residual : element];
  }
  return { ...log, columns };
}

/** A flight as read, before the first stage. */
export function beginFlight(given: Flight, sideLogs: SideLogs, choice: RivalChoice): FlightState {
  const log = withoutRivals(given, choice);
  const none = (): Float64Array => missingColumn(log.count);
  const { latitude = none(), longitude = none(), altitude = none() } = log.columns;
  return {
    log,
    sideLogs,
    system: systemOf(log, sideLogs.attitude !== undefined),
    track: { time: log.time ?? none(), latitude, longitude, altitude },
    line: log.line ?? { codes: none(), labels: [] },
    filledPauses: filledPauses(log),
    readings: log.columns,
    spikeRows: [],
    field: {},
    isResidual: false,
  };
}
