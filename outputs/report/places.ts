import { groupBy } from "../../data/columns.js";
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

  /** Where a flight was at some times when it was on no line: in what was left out, or in a turn. */
  function asideAt(flight: string, start: number, end: number): string | undefined {
    const lost = leftOut
      .filter((span) => span.flight === flight && span.end >= start && span.start <= end)
      .map((span) => {
        const last = Math.max(1, span.latitude.length - 1);
        const time = span.latitude.map((_, k) => span.start + ((span.end - span.start) * k) / last);
        return { time, ...projectAll(projection, span) };
      });
    const turns = plan.paths.filter(
      ({ flight: own, time }) => own === flight && time[time.length - 1] >= start && time[0] <= end,
    );
    const [path] = [...turns, ...lost];
    if (!path) return undefined;
    const at = Float64Array.of(start, ...path.time.filter((time) => time > start && time < end), end);
    const [east, north] = [path.east, path.north].map((values) =>
      interpolate({ time: path.time, values }, at, NO_LIMITS),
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
    if (nearest.flight === flight && overlapOf(nearest) >= 0) return { ...names, span: [start, end].join() };
    const aside = asideAt(flight, start, end) ?? (ends && ofPositions(ends));
    return aside ? { ...names, aside } : named && { flight, sensor, line };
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
