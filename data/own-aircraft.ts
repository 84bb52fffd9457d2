import { dirname, resolve, sep } from "node:path";
import { wrap180 } from "./angles.js";
import { firstAtOrAfter, middleOf, spreadRows } from "./columns.js";
import { EARTH_RADIUS, toUnitVector } from "./earth.js";
import { InputError } from "./errors.js";
import { spanOf, stemOf } from "./flights.js";
import type { Flight } from "./records.js";
import { formatSpan } from "./time.js";

/** Two aircraft that fly at once each have their own log of positions and of attitude, which must not be merged. */

/** Two logs of one aircraft agree within these, whichever its antenna and its estimate. */
const AGREEMENT = { metres: 10, degrees: 10 };
/** Seconds between two rows, across which a log is compared with another. */
const LONGEST_STEP = 5;
const [PROBES, FEWEST_PROBES] = [50, 3];

/** How far two logs lie apart at the time of a row of the first, in units of what is allowed. NaN where the second has no rows. */
function disagreementAt(a: Flight, b: Flight, row: number): number {
  const [at, time] = [a.time?.[row] ?? Number.NaN, b.time ?? []];
  const next = Math.max(1, firstAtOrAfter(time, at));
  const step = time[next] - time[next - 1];
  if (!(step <= LONGEST_STEP && at >= time[0])) return Number.NaN;
  const [[latitude, ownLatitude], [longitude, ownLongitude], [yaw, ownYaw]] = (
    ["latitude", "longitude", "yaw"] as const
  ).map((role) => {
    const column = b.columns[role] ?? [];
    const other = column[next] - (wrap180(column[next] - column[next - 1]) * (time[next] - at)) / step;
    return [other, a.columns[role]?.[row] ?? Number.NaN];
  });
  if (Number.isNaN(latitude + ownLatitude)) return Math.abs(wrap180(yaw - ownYaw)) / AGREEMENT.degrees;
  const there = toUnitVector(latitude, longitude);
  const chord = Math.hypot(...toUnitVector(ownLatitude, ownLongitude).map((part, axis) => part - there[axis]));
  return (EARTH_RADIUS * chord) / AGREEMENT.metres;
}

/** The first two logs that were in different places during a flight, with the time that they share. */
function firstClash(parts: readonly Flight[], flight: Flight): { a: Flight; b: Flight; span: string } | undefined {
  for (const [k, a] of parts.entries()) {
    for (const b of parts.slice(k + 1)) {
      const spans = [a, b, flight].map(spanOf);
      const [start, end] = [Math.max(...spans.map((own) => own.start)), Math.min(...spans.map((own) => own.end))];
      if (!(end > start)) continue;
      const [first, last] = [start, end].map((at) => firstAtOrAfter(a.time ?? [], at));
      const apart = Array.from(spreadRows(last - first, PROBES), (row) => disagreementAt(a, b, first + row));
      if (apart.filter(Number.isFinite).length >= FEWEST_PROBES && middleOf(apart) > 1)
        return { a, b, span: formatSpan(start, end) };
    }
  }
  return undefined;
}

/** A log of the flight's name goes first; then the more folders that it shares with the flight's, the better. */
function kinshipOf(part: Flight, flight: Flight): number {
  const [own, other] = [part, flight].map(({ file }) => dirname(resolve(file)).split(sep));
  const differing = [...own, ""].findIndex((folder, k) => folder !== other[k]);
  const isNamesake = [flight.loggedName, stemOf(flight.file)].includes(part.loggedName);
  return (isNamesake ? 1000 : 0) + differing;
}

/** Those of a separate log's parts that are a flight's own. */
export function ofOwnAircraft(parts: readonly Flight[], flight: Flight, section: string): readonly Flight[] {
  if (!firstClash(parts, flight)) return parts;
  const closest = Math.max(...parts.map((part) => kinshipOf(part, flight)));
  const own = parts.filter((part) => kinshipOf(part, flight) === closest);
  const clash = firstClash(own, flight);
  if (!clash) return own;
  throw new InputError(
    `it overlaps ${clash.b.file} ${clash.span}, and the two disagree, as two aircraft would. Nothing says which is flight ${flight.name}'s. Name that log as the flight's is named, or give each aircraft a [[flights]] with its own ${section}.`,
    { file: clash.a.file },
  );
}
