import { DEGREES_PER_RADIAN, wrap180 } from "../../data/angles.js";
import { extent, spreadRows } from "../../data/columns.js";
import { describeAt, InputError } from "../../data/errors.js";
import type { Track } from "../../data/records.js";
import { toDecimalYear } from "../../data/time.js";
import type { Reference } from "../../igrf/along-track.js";
import { igrf } from "../../igrf/field.js";
import { median } from "../numerics/statistics.js";
import { courseAt, reachOf } from "./great-circle.js";

/** Checks that catch values which are each within range, but cannot be right together. */

/** nT between a whole flight's total field and the IGRF's: beyond the first few anomalies reach, within the second most lie. */
const FAR = 2500;
const NEAR = 700;
/** Rows at which the IGRF is evaluated for each reading of the positions, and at which a heading is compared with the course. */
const TRIED_ROWS = { field: 41, heading: 199 };
/** Degrees. A crosswind keeps a heading within the first of the course; one that is unrelated to it misses by more than the second. */
const OFF_COURSE = { crabbing: 25, unrelated: 40 };
/** Radians: a whole turn, as a log may round it. */
const WHOLE_TURN = 2 * Math.PI + 0.01;
/** Seconds on each side over which a course is taken, to rise above the positions' noise. */
const COURSE_SECONDS = 2;

const MISREADINGS: readonly (readonly [
  fix: string,
  reread: (latitude: number, longitude: number) => [number, number],
])[] = [
  [
    'the positions are in radians. Set flights.units.latitude and .longitude to "rad"',
    (latitude, longitude) => [latitude * DEGREES_PER_RADIAN, longitude * DEGREES_PER_RADIAN],
  ],
  [
    "latitude and longitude are swapped. Exchange them in flights.columns",
    (latitude, longitude) => [longitude, latitude],
  ],
  ["the longitudes have the wrong sign. West must be negative", (latitude, longitude) => [latitude, -longitude]],
  ["the latitudes have the wrong sign. South must be negative", (latitude, longitude) => [-latitude, longitude]],
];

/** Compares the measured total field, if there is one, with the IGRF where the log says that it was flown. Returns warnings. */
export function checkPositions(
  track: Track,
  f: Float64Array | undefined,
  { model, epoch }: Reference,
  file: string,
): string[] {
  const rows = [...spreadRows(track.latitude.length, TRIED_ROWS.field)].filter(
    (row) => f && !Number.isNaN(f[row] + (epoch ?? track.time[row])),
  );
  if (!f || rows.length === 0) {
    const within = (column: Float64Array, limit: number): boolean =>
      extent(column).every((value) => Math.abs(value) <= limit);
    const likeRadians = within(track.latitude, Math.PI / 2) && within(track.longitude, Math.PI);
    return likeRadians
      ? [describeAt(`the flight lies in the Gulf of Guinea, unless ${MISREADINGS[0][0]}.`, { file })]
      : [];
  }
  const excess = (reread: (typeof MISREADINGS)[number][1]): number =>
    median(
      rows.map((row) => {
        const [latitude, longitude] = reread(track.latitude[row], track.longitude[row]);
        const possible = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 360;
        return possible
          ? f[row] -
              igrf(
                { latitude, longitude, altitude: track.altitude[row], year: epoch ?? toDecimalYear(track.time[row]) },
                { model },
              ).f
          : Number.NaN;
      }),
    );
  const found = excess((latitude, longitude) => [latitude, longitude]);
  if (Math.abs(found) < FAR) return [];
  const fix = MISREADINGS.find(([, reread]) => Math.abs(excess(reread)) < NEAR)?.[0];
  const fact = `the total field is ${Math.round(Math.abs(found))} nT ${found > 0 ? "above" : "below"} the IGRF's at these positions`;
  if (fix)
    throw new InputError(
      `${fact}, but agrees with it if ${fix}. If the log is right, set flights.check_positions = false.`,
      { file },
    );
  return [describeAt(`${fact}. Check the positions, the date and the column of f.`, { file })];
}

/** Refuses a heading that follows the course only when read as radians. `bearing` is what it is measured from. */
export function checkHeading(
  track: Track,
  heading: Float64Array,
  bearing: Float64Array | undefined,
  keys: string,
  file: string,
): void {
  const rows = [...spreadRows(heading.length, TRIED_ROWS.heading)];
  if (rows.some((row) => Math.abs(heading[row]) > WHOLE_TURN)) return;
  const reach = reachOf(track.time, COURSE_SECONDS);
  const [asDegrees, asRadians] = [1, DEGREES_PER_RADIAN].map((factor) =>
    median(
      rows.map((row) => Math.abs(wrap180(courseAt(track, row, reach) - (bearing?.[row] ?? 0) - factor * heading[row]))),
    ),
  );
  if (asRadians < OFF_COURSE.crabbing && asDegrees > OFF_COURSE.unrelated)
    throw new InputError(`the heading follows the course only if it is read as radians. Set ${keys} to "rad".`, {
      file,
    });
}
