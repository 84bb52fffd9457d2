import { countPresent, hasGaps, hasValues, maskedBy, missingColumn, missingRows } from "../../data/columns.js";
import type { Positions } from "../../data/earth.js";
import { describeAt, InputError, listed, plural, present, quote, suggestion } from "../../data/errors.js";
import { outside, requireTimes, spanOf, spanOfTimes } from "../../data/flights.js";
import type { NavigationRow } from "../../data/formats/platform-tables.js";
import type { Flight } from "../../data/records.js";
import { cannotAct } from "../finding.js";
import type { FlightContext, FlightState } from "../flight.js";
import type { FlightStage } from "../stage.js";
import { onAttitudeClock } from "./clock.js";
import { interpolatePositions } from "./great-circle.js";
import type { NavigationFindings, NavigationTotals } from "./inertial.js";
import { correctNavigation, navigationTotalsOf } from "./inertial.js";
import { altitudeAt, positionsAt } from "./positions.js";

/** More of a flight than this share with no position is worth a warning. */
const NOTABLE_LOSS = 0.01;

/** A sample that a clock moves beyond the log by less than this keeps the last position, which is centimetres off. */
const HELD_SECONDS = 0.005;

interface Located extends Positions {
  readonly findings?: NavigationFindings;
  readonly warnings?: readonly string[];
}

export function takesLag({ isCorrected }: Flight, { lagsCorrected }: FlightContext["logs"]): boolean {
  return !isCorrected || lagsCorrected === true;
}

const HAD_LAG =
  "an earlier reduction's averages have had their lag. To give them another, set flights.corrected = true";

/** The times at which the aircraft was where it took the samples. */
function timesOfPlaces({ log, sideLogs, clock }: FlightState, { logs }: FlightContext): Float64Array | undefined {
  const { lag } = logs;
  const time = lag === 0 || !takesLag(log, logs) ? log.time : requireTimes(log, "flights.lag").map((own) => own - lag);
  // Positions keep the attitude's time if both are in the field's log, or neither is.
  const sharesClock = (sideLogs.positions === undefined) === (sideLogs.attitude === undefined);
  if (!time || !clock || !sharesClock) return time;
  const [first, last] = [time[0], time[time.length - 1]];
  return onAttitudeClock(time, clock).map((own) => {
    const within = Math.max(first, Math.min(last, own));
    return Math.abs(own - within) < HELD_SECONDS ? within : own;
  });
}

/** Undefined if nothing gives it. */
function altitudeOf(
  { log, sideLogs }: FlightState,
  at: Float64Array | undefined,
  { logs }: FlightContext,
): Float64Array | undefined {
  const source = [sideLogs.positions, log].find((candidate) => hasValues(candidate?.columns.altitude));
  if (!source) return logs.altitude === undefined ? undefined : new Float64Array(log.count).fill(logs.altitude);
  const logged = altitudeAt(source.time, present(source.columns.altitude), at);
  const { altitudeOffset } = logs;
  return altitudeOffset ? logged.map((height) => height + altitudeOffset) : logged;
}

function fromInertialSystem(log: Flight, rows: readonly NavigationRow[], at: Float64Array, maxGap: number): Located {
  const { positions, findings, warnings } = correctNavigation(rows);
  const along = interpolatePositions(positions, at, maxGap);
  if (countPresent(along.latitude) < log.count / 2) throw outside(log, "its navigation", spanOfTimes(positions.time));
  return { ...along, findings, warnings };
}

function locate({ log, sideLogs }: FlightState, at: Float64Array | undefined, { navigation }: FlightContext): Located {
  const table = log.isCorrected ? undefined : navigation.positions;
  const rows = table?.get(log.loggedName);
  if (rows) return fromInertialSystem(log, rows, at ?? requireTimes(log, "the navigation table"), navigation.maxGap);
  const source = sideLogs.positions ?? log;
  const { latitude, longitude } = source.columns;
  if (hasValues(latitude) && hasValues(longitude)) {
    if (!source.time || !at) return { latitude, longitude };
    const positions = positionsAt(source.time, { latitude, longitude }, at);
    if (!hasValues(positions.latitude)) throw outside(log, "its positions", spanOf(source));
    return { latitude: positions.latitude, longitude: positions.longitude };
  }
  if (!table)
    throw new InputError(
      `the log has no positions. Map latitude and longitude, or easting and northing, in ${sideLogs.positions ? "positions" : "flights"}.columns; or give navigation.positions.`,
      { file: source.file },
    );
  const names = [...table.keys()];
  throw new InputError(
    `the navigation table has no rows for flight ${quote(log.loggedName)}.${suggestion(log.loggedName, names)} It has ${listed(names)}.`,
    { file: log.file },
  );
}

/** Finds where the aircraft was at each sample, from whichever log says so. */
export const navigate: FlightStage<
  object,
  NavigationFindings,
  { navigation: readonly NavigationFindings[]; navigationTotals?: NavigationTotals }
> = {
  name: "navigate",

  run(flight, context) {
    const { log } = flight;
    const at = timesOfPlaces(flight, context);
    const { latitude, longitude, findings, warnings = [] } = locate(flight, at, context);
    const altitude = altitudeOf(flight, at, context);
    const rows = missingRows(altitude && hasGaps(altitude) ? maskedBy(latitude, altitude) : latitude);
    if (rows.length === log.count)
      throw new InputError(`no sample of flight ${log.name} has both a position and an altitude.`, { file: log.file });
    const loss = `${plural(rows.length, "sample")} of flight ${log.name} have no position or altitude, and are left out.`;
    return {
      skipped: findings ? undefined : "the logs carry their own positions",
      changes: {
        track: { time: flight.track.time, latitude, longitude, altitude: altitude ?? missingColumn(log.count) },
      },
      reject: [{ reason: "no position", rows }],
      findings: findings && { ...findings, flight: log.name },
      warnings: [
        ...warnings,
        ...(rows.length > NOTABLE_LOSS * log.count ? [describeAt(loss, { file: log.file })] : []),
        ...(context.logs.lag !== 0 && !takesLag(log, context.logs) ? [cannotAct("flights.lag", HAD_LAG)] : []),
      ],
    };
  },

  summarize: (navigation) => ({
    navigation,
    navigationTotals: navigation.length > 0 ? navigationTotalsOf(navigation) : undefined,
  }),
};
