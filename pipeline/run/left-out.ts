import { firstAtOrAfter, labelAt, spreadThrough } from "../../data/columns.js";
import { positionsOf } from "../../data/earth.js";
import { formatTime } from "../../data/time.js";
import type { LeftOutSpan } from "../../outputs/report/content.js";
import type { FindingPlace } from "../../stages/finding.js";
import type { FlightState } from "../../stages/flight.js";
import { leastBy } from "../../stages/numerics/minimize.js";
import type { FlightRunner, Placing } from "./flight-runner.js";

/** Where and when a flight lost samples, for the report. */

/** Of a flight's spans the longest are kept, each with this many places at most. */
const [MOST_SPANS, MOST_PLACES] = [300, 60];

export function leftOutSpans({ read, ledger, placings }: FlightRunner, flight: FlightState | undefined): LeftOutSpan[] {
  const log = read.flight;
  const latestFirst: Placing[] = [...placings, ...(flight ? [{ ...flight, origin: ledger.origin }] : [])].reverse();
  /** A row's place and line as the stages last had them, or else as logged. */
  const placeOf = (row: number): { latitude: number; longitude: number; line: string } => {
    for (const { origin, track, line } of latestFirst) {
      const at = origin ? firstAtOrAfter(origin, row) : row;
      if (!origin || origin[at] === row)
        return { latitude: track.latitude[at], longitude: track.longitude[at], line: labelAt(line, at) };
    }
    const { latitude, longitude } = log.columns;
    return {
      latitude: latitude?.[row] ?? Number.NaN,
      longitude: longitude?.[row] ?? Number.NaN,
      line: labelAt(log.line, row),
    };
  };
  return ledger
    .runs()
    .sort((a, b) => b.end - b.first - (a.end - a.first))
    .slice(0, MOST_SPANS)
    .map(({ reason, first, end }) => {
      const places = spreadThrough(first, end - 1, MOST_PLACES).map(placeOf);
      return {
        flight: log.name,
        line: places[0].line,
        reason,
        samples: end - first,
        start: log.time?.[first] ?? Number.NaN,
        end: log.time?.[end - 1] ?? Number.NaN,
        ...positionsOf(places),
      };
    });
}

/** Where a flight lost most samples together for one reason. */
export function longestLoss(spans: readonly LeftOutSpan[], flight: string, reason: string): FindingPlace | undefined {
  const own = spans.filter((span) => span.flight === flight && span.reason === reason);
  if (own.length === 0) return undefined;
  const { line, start, end, latitude, longitude } = leastBy(own, ({ samples }) => -samples);
  const ends = [0, latitude.length - 1].map((k) => ({ latitude: latitude[k], longitude: longitude[k] }));
  return {
    line: line || undefined,
    start: formatTime(start) || undefined,
    end: formatTime(end) || undefined,
    ends: ends.some((place) => Number.isNaN(place.latitude)) ? undefined : ends,
  };
}
