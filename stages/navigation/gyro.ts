import { unwrapDegrees, wrap180 } from "../../data/angles.js";
import { knownOr } from "../../data/columns.js";
import type { Position } from "../../data/earth.js";
import { describeAt, InputError, quote, suggestion } from "../../data/errors.js";
import type { Sight } from "../../data/formats/platform-tables.js";
import { loadPackage } from "../../data/packages.js";
import { formatTime, toDecimalYear } from "../../data/time.js";
import { interpolate } from "../numerics/series.js";
import { robustDeviation } from "../numerics/statistics.js";
import { interpolatePositions, type TimedPositions } from "./great-circle.js";
import { STAR_NAMES, starPlace } from "./stars.js";

const SOLAR_SYSTEM = ["Sun", "Moon", "Mercury", "Venus", "Mars", "Jupiter", "Saturn"] as const;
/** Degrees. From 12 km up the horizon dips 3.5°, and refraction adds more. */
const LOWEST_ELEVATION = -6;
/** Degrees from the line between its neighbours at which a sight is a blunder. A gyro drifts far more smoothly. */
const BLUNDER = 1;
/** Seconds for which the first and the last sight are held. */
const HOLD = 300;

/** The true azimuth and the elevation (degrees) of the body of a sight, seen from `position`. */
export function bodyDirection(
  sight: Pick<Sight, "time" | "body" | "rightAscension" | "declination" | "place">,
  position: Position,
): { azimuth: number; elevation: number } {
  const astronomy: typeof import("astronomy-engine") = loadPackage("astronomy-engine");
  const name = sight.body.toLowerCase().replace(/[\s_]+/g, " ");
  const planet = SOLAR_SYSTEM.find((body) => body.toLowerCase() === name);
  if (!planet) {
    const given = Number.isNaN(sight.rightAscension + sight.declination)
      ? undefined
      : [sight.rightAscension, sight.declination];
    const star = given ?? starPlace(name, toDecimalYear(sight.time));
    if (!star) {
      const hint = suggestion(name, [...SOLAR_SYSTEM, ...STAR_NAMES]);
      throw new InputError(
        `the body ${quote(sight.body)} is not known.${hint} For another star, add right_ascension and declination.`,
        sight.place,
      );
    }
    astronomy.DefineStar(astronomy.Body.Star1, (((star[0] % 360) + 360) % 360) / 15, star[1], 1000);
  }
  const date = new Date(sight.time * 1000);
  const observer = new astronomy.Observer(position.latitude, position.longitude, 0);
  const { ra, dec } = astronomy.Equator(astronomy.Body[planet ?? "Star1"], date, observer, true, true);
  const { azimuth, altitude } = astronomy.Horizon(date, observer, ra, dec);
  return { azimuth, elevation: altitude };
}

function epsilonOf(sight: Sight, track: TimedPositions, maxGap: number): number {
  if (!Number.isNaN(sight.epsilon)) return sight.epsilon;
  const at = Math.min(Math.max(sight.time, track.time[0]), track.time[track.time.length - 1]);
  const { latitude, longitude } = interpolatePositions(track, Float64Array.of(at), maxGap);
  if (Number.isNaN(latitude[0]) || Math.abs(at - sight.time) > 10)
    throw new InputError(
      `the aircraft's position is not known at ${formatTime(sight.time)}, so the sight cannot be reduced.`,
      sight.place,
    );
  const { azimuth, elevation } = bodyDirection(sight, { latitude: latitude[0], longitude: longitude[0] });
  if (elevation < LOWEST_ELEVATION) {
    throw new InputError(
      `${sight.body} was ${Math.round(-elevation)}° below the horizon at ${formatTime(sight.time)}. Check the body, and that the time is UTC.`,
      sight.place,
    );
  }
  return azimuth - sight.bearing - longitude[0];
}

export interface GyroDirection {
  /** λ + ε* at every sample: degrees clockwise from true north to the gyro. */
  readonly bearing: Float64Array;
  /** Its standard error, degrees, from the sights' scatter about their neighbours. */
  readonly error: number;
}

/** The gyro's direction along a track. ε* is linear between sights at most `maxGap` seconds apart, and NaN elsewhere. */
export function gyroDirection(
  track: TimedPositions,
  flightSights: readonly Sight[],
  maxGap: number,
): GyroDirection & { readonly warnings: readonly string[] } {
  const sights = flightSights.toSorted((a, b) => a.time - b.time);
  const epsilon = sights.map((sight) => epsilonOf(sight, track, maxGap));
  const departure = (i: number): number => {
    // Only a sight between two others, apart and within reach, has a line to depart from.
    const span = sights[i + 1]?.time - sights[i - 1]?.time;
    if (!(span > 0 && span <= maxGap)) return 0;
    const fraction = (sights[i].time - sights[i - 1].time) / span;
    return wrap180(epsilon[i] - epsilon[i - 1] - fraction * wrap180(epsilon[i + 1] - epsilon[i - 1]));
  };
  const warnings: string[] = [];
  for (let i = 1; i + 1 < sights.length; i++) {
    const size = Math.abs(departure(i));
    if (size <= BLUNDER || size < Math.abs(departure(i - 1)) || size < Math.abs(departure(i + 1))) continue;
    const cause = `this sight lies ${size.toFixed(1)}° off the line between its neighbours, and turns D by as much. Remove it if it is a blunder.`;
    warnings.push(describeAt(cause, sights[i].place));
  }
  const series = {
    time: Float64Array.from(sights, (sight) => sight.time),
    values: unwrapDegrees(Float64Array.from(epsilon)),
  };
  const bearing = interpolate(series, track.time, { maxGap, hold: HOLD }).map(
    (angle, row) => angle + track.longitude[row],
  );
  // A departure has 3/2 of a sight's variance, and a value between two sights 2/3 of it on average.
  const departures = sights.slice(1, -1).map((_, i) => departure(i + 1));
  // Two sights show no scatter, so the stated errors then leave the gyro out.
  return { bearing, error: (2 / 3) * knownOr(robustDeviation(departures, 0), 0), warnings };
}
