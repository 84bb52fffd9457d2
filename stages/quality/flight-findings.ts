import { firstAtOrAfter } from "../../data/columns.js";
import type { Flight } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { Finding, FindingPlace } from "../finding.js";
import { placeOfRows } from "../finding.js";
import type { FlightState } from "../flight.js";
import type { Fault } from "../numerics/excursions.js";
import { rowsBetween } from "../numerics/series.js";
import type { Screened } from "../screening.js";
import { findingOf } from "../screening.js";
import type { Edit } from "./edits.js";
import { dropsSamples, SAME_TIME, selectRows } from "./edits.js";

type Flown = Pick<FlightState, "log" | "line">;

/** Returns a test of whether the edits drop all of a flight's rows from `first` up to `end`. */
export function droppedBy(edits: readonly Edit[], { log, line }: Flown): (first: number, end: number) => boolean {
  const isDropped = new Uint8Array(log.count);
  for (const edit of edits.filter(dropsSamples)) for (const row of selectRows(edit, log, line)) isDropped[row] = 1;
  return (first, end) => end > first && !isDropped.subarray(first, end).includes(0);
}

/** The flight's own rows that a fault touches. One in a separate log lies between two samples, or runs beyond them. */
function samplesAt({ first, end }: Pick<Fault, "first" | "end">, log: Flight, { log: own }: Flown): [number, number] {
  if (log === own || !log.time || !own.time) return [first, end];
  const before = firstAtOrAfter(own.time, log.time[first] + SAME_TIME) - 1;
  return [Math.max(0, before), Math.min(own.count, firstAtOrAfter(own.time, log.time[end - 1] - SAME_TIME) + 1)];
}

/** What an edit must select to take just those rows; undefined if good ones share their times. */
function selectionOf({ name, time }: Flight, [first, end]: readonly number[]): FindingPlace | undefined {
  if (!time || Number.isNaN(time[end - 1])) return undefined;
  const known = time.subarray(0, time.findLastIndex(Number.isFinite) + 1);
  const [from, to] = rowsBetween(known, time[first] - SAME_TIME, time[end - 1] + SAME_TIME);
  return to - from === end - first
    ? { flight: name, start: formatTime(time[first]), end: formatTime(time[end - 1]) }
    : undefined;
}

/** The findings for faults in a flight's own log or in a separate one, but for those that the user has already edited out. */
export function findingsFor(
  faults: readonly Screened[],
  log: Flight,
  flight: Flown,
  edits: readonly Edit[],
): Finding[] {
  if (faults.length === 0) return [];
  const line = log === flight.log ? flight.line : undefined;
  const named = { ...log, name: flight.log.name };
  const isDropped = droppedBy(edits, flight);
  return faults.flatMap((fault) => {
    const samples = samplesAt(fault, log, flight);
    if (isDropped(...samples)) return [];
    return findingOf(fault, placeOfRows(named, line, fault.first, fault.end - 1), selectionOf(flight.log, samples));
  });
}
