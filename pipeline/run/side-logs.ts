import { extent, firstAtOrAfter, rowsFrom } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import {
  joinParts,
  outside,
  putInOrder,
  requireTimes,
  sharedTimes,
  spanOf,
  spanOfTimes,
  takeRows,
  withoutRejected,
} from "../../data/flights.js";
import { readFlights } from "../../data/formats/flight-log.js";
import { ofOwnAircraft } from "../../data/own-aircraft.js";
import type { Flight, TimeSpan } from "../../data/records.js";
import type { Source } from "../../data/source.js";

/** A separate log of positions or attitude, and the times that each of its files covers. */
export interface SideLog {
  readonly source: Source;
  readonly spans: readonly (TimeSpan & { readonly file: string })[];
}

/** Seconds beyond a flight for which a log is still read, and the rows beyond those, for a log that is slow. */
const MARGIN = { seconds: 60, rows: 20 };

export async function indexSideLog(source: Source, log: ReadLog): Promise<SideLog> {
  const spans = [];
  for (const file of source.files) {
    const parts = (await readFlights(source, [file], log)).map(withoutRejected);
    if (parts.some(({ time }) => !time))
      throw new InputError(
        `a log of ${source.section} needs times. Name their column in ${source.section}.columns.time.`,
        { file },
      );
    log.warnings.push(...parts.flatMap(sharedTimes));
    const [start, end] = extent(parts.flatMap(({ time }) => extent(time ?? [])));
    spans.push({ file, start, end });
  }
  return { source, spans };
}

/** The files that the last flight on this thread needed. One long log may serve a hundred flights, and is then read once. */
const lastRead: WeakMap<SideLog, ReadonlyMap<string, readonly Flight[]>> = new WeakMap();

async function readFiles(sideLog: SideLog, files: readonly string[]): Promise<Flight[]> {
  const read = new Map<string, readonly Flight[]>();
  // These files were recorded, with their warnings, when they were indexed.
  for (const file of files)
    read.set(
      file,
      lastRead.get(sideLog)?.get(file) ??
        (await readFlights(sideLog.source, [file], newReadLog())).map(withoutRejected),
    );
  lastRead.set(sideLog, read);
  return [...read.values()].flat();
}

function during(part: Flight, { start, end }: TimeSpan): Flight {
  const time = part.time ?? [];
  const first = Math.max(0, firstAtOrAfter(time, start) - MARGIN.rows);
  const beyond = Math.min(part.count, firstAtOrAfter(time, end) + MARGIN.rows);
  return beyond - first === part.count ? part : takeRows(part, rowsFrom(first, beyond));
}

/** The part of a separate log that covers a flight. */
export async function readSideLog(sideLog: SideLog, flight: Flight): Promise<Flight> {
  const { source, spans } = sideLog;
  const time = requireTimes(flight, `a separate log of ${source.section}`);
  const wanted = { start: time[0] - MARGIN.seconds, end: time[flight.count - 1] + MARGIN.seconds };
  const overlaps = ({ start, end }: TimeSpan): boolean => end >= wanted.start && start <= wanted.end;
  const files = spans.filter(overlaps).map(({ file }) => file);
  const parts = (await readFiles(sideLog, files)).filter((part) => overlaps(spanOf(part)));
  if (parts.length === 0)
    throw outside(flight, `the log of ${source.section}`, spanOfTimes(spans.flatMap(({ start, end }) => [start, end])));
  const own = ofOwnAircraft(
    parts.map((part) => during(part, wanted)),
    flight,
    source.section,
  );
  return withoutRejected(putInOrder(joinParts(own)));
}
