import { groupBy, spreadRows, take } from "../../data/columns.js";
import { type Position, positionsOf } from "../../data/earth.js";
import { type MapPoints, projectAll, projectionOf } from "../../data/projection.js";
import type { Element } from "../../data/records.js";
import { parseInstant } from "../../data/time-text.js";
import type { FindingPlace } from "../../stages/finding.js";
import { leastBy } from "../../stages/numerics/minimize.js";
import { interpolate, NO_LIMITS } from "../../stages/numerics/series.js";
import { type Markup, markup } from "../markup.js";
import type { ReportContent } from "./content.js";
import { boxShown } from "./viewer-data.js";

/** Links to places on the map and the profiles. viewer/address.ts reads them. */

export interface Place extends FindingPlace {
  readonly sensor?: string;
  readonly element?: Element;
  /** Where the cursor is put. */
  readonly at?: Position;
  readonly layers?: string;
}

/** Undefined if the page cannot show the place, as with a flight that has no lines. */
export type Linker = (place: Place, text: string) => Markup | undefined;

interface TimedLine {
  readonly flight: string;
  readonly sensor: string | undefined;
  readonly line: string;
  readonly start: number;
  readonly end: number;
}

/** Seconds before or after a flight's track within which a time is shown at its end. A separate log may start earlier. */
const NEAR = 30;
/** The points of a track that an address holds. */
const MOST_MARKED = 100;

export function linkerOf(content: ReportContent): Linker {
  const { profiles, plan, leftOut } = content;
  const [projection, { west, south }] = [projectionOf(plan.crs), boxShown(content)];
  const lines = profiles.flatMap(({ flight, sensor, track, lines: own }) =>
    own.map(
      ({ name, first, end }): TimedLine => ({
        flight,
        sensor,
        line: name,
        start: track.time[first],
        end: track.time[end - 1],
      }),
    ),
  );
  const byFlight = groupBy(lines, ({ flight }) => flight);
  const listOf = ({ east, north }: MapPoints): string | undefined =>
    Array.from(east, (x, k) => [x - west, north[k] - south])
      .filter(([x]) => !Number.isNaN(x))
      .flatMap((point) => point.map((metres) => Number(metres.toFixed(2))))
      .join() || undefined;
  const ofPositions = (places: readonly Position[]): string | undefined =>
    listOf(projectAll(projection, positionsOf(places)));

  /** A flight's track between two times, through its lines, its turns and what was left out. */
  function trackBetween(flight: string, start: number, end: number): string | undefined {
    const lost = leftOut
      .filter((span) => span.flight === flight && span.end >= start - NEAR && span.start <= end + NEAR)
      .map((span) => {
        const last = Math.max(1, span.latitude.length - 1);
        const time = span.latitude.map((_, k) => span.start + ((span.end - span.start) * k) / last);
        return { time, ...projectAll(projection, span) };
      });
    const points = [...plan.paths.filter((path) => path.flight === flight), ...lost]
      .flatMap(({ time, east, north }) => Array.from(time, (at, k) => ({ at, east: east[k], north: north[k] })))
      .filter(({ at, east }) => !Number.isNaN(at + east))
      .sort((a, b) => a.at - b.at);
    if (!(points[0]?.at - NEAR <= end && points[points.length - 1].at + NEAR >= start)) return undefined;
    const time = Float64Array.from(points, ({ at }) => at);
    const within = time.filter((at) => at > start && at < end);
    const at = Float64Array.of(start, ...take(within, spreadRows(within.length, MOST_MARKED)), end);
    const [east, north] = (["east", "north"] as const).map((axis) =>
      interpolate({ time, values: Float64Array.from(points, (point) => point[axis]) }, at, NO_LIMITS),
    );
    return listOf({ east, north });
  }

  function queryOf({
    flight = "",
    line,
    sensor,
    ends,
    ...place
  }: Place): Record<string, string | undefined> | undefined {
    const [start, end] = [place.start, place.end ?? place.start].map((text) => parseInstant(text ?? ""));
    const own = (byFlight.get(flight) ?? []).filter((each) => each.sensor === sensor);
    const named = own.find((each) => each.line === line);
    if (Number.isNaN(start)) return named && { flight, sensor, line, between: ends && ofPositions(ends) };
    const overlapOf = (each: TimedLine): number => Math.min(end, each.end) - Math.max(start, each.start);
    const isOnNamed = named && overlapOf(named) >= 0;
    const nearest = isOnNamed ? named : leastBy(own.length > 0 ? own : lines, (each) => -overlapOf(each));
    if (!nearest) return undefined;
    const names = { flight: nearest.flight, sensor: nearest.sensor, line: nearest.line };
    const span = nearest.flight === flight && overlapOf(nearest) >= 0 ? [start, end].join() : undefined;
    if (span && start >= nearest.start && end <= nearest.end) return { ...names, span };
    const aside = trackBetween(flight, start, end) ?? (ends && ofPositions(ends));
    return span || aside ? { ...names, span, aside } : named && { flight, sensor, line };
  }

  return (place, text) => {
    const query = queryOf(place);
    if (!query) return undefined;
    const { element, at, layers } = place;
    const entries = Object.entries({ ...query, element, at: at && ofPositions([at]), layers }).filter(
      (entry): entry is [string, string] => entry[1] !== undefined,
    );
    return markup`<a class="place" href="#profiles?${new URLSearchParams(entries).toString().replaceAll("%2C", ",")}">${text}</a>`;
  };
}
