import type { Tools, ViewerData } from "./data.js";
import type { ProfileState } from "./profiles.js";
import type { ShownLine, Span } from "./shown-line.js";

/**
 * What is shown, as the page's address: "#profiles?flight=F01&line=L10&…". The links of the findings are such addresses too.
 * Spans are in seconds since 1970, or in km along a line that has no times.
 */

export interface Showing extends ProfileState {
  /** The line's place among the lines. */
  readonly number: number;
  /** What is marked on the map, if it does not all lie on the line. */
  readonly aside?: readonly number[];
}

export interface Addressed extends Partial<Showing> {
  /** The map's centre, east and north, and its width in metres. */
  readonly view?: readonly number[];
  readonly layers?: readonly string[];
  readonly product?: string;
}

export interface Address {
  /** Undefined if it names no line of this survey. */
  read(hash: string): Addressed | undefined;
  write(showing: Showing & Addressed): string;
}

export function makeAddress(
  data: ViewerData,
  { valueAt, placeOf, nearest }: Tools,
  lineOf: (number: number) => ShownLine,
): Address {
  const measureOf = ({ line, time, distance }: ShownLine): Float64Array => (line.start === null ? distance : time);
  return {
    read(hash) {
      const query = new URLSearchParams(/^#profiles\?(.*)/.exec(hash)?.[1]);
      const number = data.lines.findIndex(({ name, flight }) => {
        const own = data.flights[flight];
        return (
          name === query.get("line") &&
          own.name === (query.get("flight") ?? own.name) &&
          (own.sensor ?? null) === query.get("sensor")
        );
      });
      if (number < 0) return undefined;
      const shown = lineOf(number);
      const numbers = (key: string, fewest: number): number[] | undefined => {
        const given = query.get(key)?.split(",").map(Number);
        return given && given.length >= fewest && given.every(Number.isFinite) ? given : undefined;
      };
      const spanOf = (key: string): Span | undefined => {
        const [a, b] = numbers(key, 2)?.map((value) => placeOf(measureOf(shown), value)) ?? [];
        return a <= b ? [a, b] : undefined;
      };
      const [at, between] = [numbers("at", 2), numbers("between", 4)];
      const zoom = spanOf("zoom");
      return {
        number,
        shown,
        element: query.get("element") ?? undefined,
        byTime: query.has("by") ? query.get("by") === "time" : undefined,
        point: at && nearest(shown.east, shown.north, at[0], at[1])[0],
        marked: spanOf("span") ?? (between && shown.spanBeside(between)),
        isEdit: query.has("edit"),
        zoom: zoom && zoom[1] > zoom[0] ? zoom : undefined,
        aside: numbers("aside", 2),
        view: numbers("view", 3),
        layers: query.get("layers")?.split(","),
        product: query.get("product") ?? undefined,
      };
    },
    write({ shown, element, byTime, point, marked, isEdit, zoom, aside, view, layers, product }) {
      const list = (values: readonly number[] | undefined, decimals: number): string | undefined =>
        values?.map((value) => Number(value.toFixed(decimals))).join();
      const span = (places: Span | undefined): string | undefined =>
        list(
          places?.map((place) => valueAt(measureOf(shown), place)),
          4,
        );
      const entries = Object.entries({
        flight: shown.flight.name,
        sensor: shown.flight.sensor,
        line: shown.line.name,
        element,
        by: byTime ? "time" : "distance",
        at: list(point === undefined ? undefined : [shown.east[point], shown.north[point]], 2),
        span: span(marked),
        edit: isEdit ? "1" : undefined,
        zoom: span(zoom),
        aside: list(aside, 1),
        view: list(view, 2),
        layers: layers?.join(),
        product,
      }).filter((entry): entry is [string, string] => entry[1] !== undefined);
      return `#profiles?${new URLSearchParams(entries).toString().replaceAll("%2C", ",")}`;
    },
  };
}
