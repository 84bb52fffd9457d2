import { extent } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { newReadLog } from "../../data/files.js";
import { joinParts, outside, putInOrder, requireTimes, spanOfTimes, withoutRejected } from "../../data/flights.js";
import { readFlights } from "../../data/formats/flight-log.js";
import type { Flight, TimeSpan } from "../../data/records.js";
import type { Source } from "../../data/source.js";

/** A separate log of positions or attitude, and the times that each of its files covers. */
export interface SideLog {
  readonly source: Source;
  readonly spans: readonly (TimeSpan & { readonly file: string })[];
}

/** Seconds beyond a flight for which a file is still read. */
const MARGIN = 60;

export async function indexSideLog(source: Source, log: ReadLog): Promise<SideLog> {
  const spans = [];
  for (const file of source.files) {
    const times = (await readFlights(source, [file], log)).map(({ flight }) => flight.time);
    if (times.includes(undefined))
      throw new InputError(
        `a log of ${source.section} needs times. Name their column in ${source.section}.columns.time.`,
        { file },
      );
    const [start, end] = extent(times.flatMap((time) => extent(time ?? [])));
    spans.push({ file, start, end });
  }
  return { source, spans };
}

/** The part of a separate log that covers a flight. */
export async function readSideLog({ source, spans }: SideLog, flight: Flight): Promise<Flight> {
  const time = requireTimes(flight, `a separate log of ${source.section}`);
  const files = spans
    .filter(({ start, end }) => end >= time[0] - MARGIN && start <= time[flight.count - 1] + MARGIN)
    .map(({ file }) => file);
  if (files.length === 0)
    throw outside(flight, `the log of ${source.section}`, spanOfTimes(spans.flatMap(({ start, end }) => [start, end])));
  // These files were recorded, with their warnings, when they were indexed.
  const parts = (await readFlights(source, files, newReadLog())).map(withoutRejected);
  return withoutRejected(putInOrder(joinParts(parts), []));
}
