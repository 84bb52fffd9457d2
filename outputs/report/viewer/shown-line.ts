import type { Packed, Tools, ViewedFlight, ViewedLine, ViewedSpan, ViewerData } from "./data.js";

/** One line's points, and what lies along them. */

/** Places along the points, with fractions. */
export type Span = readonly [number, number];

export interface ShownLine {
  readonly line: ViewedLine;
  readonly flight: ViewedFlight;
  /** Seconds since 1970, or NaN. */
  readonly time: Float64Array;
  readonly distance: Float64Array;
  readonly east: Float64Array;
  readonly north: Float64Array;
  read(text: Packed): Float64Array;
  /** An element after all the corrections, and its standard error. NaN where there is none. */
  resultOf(element: string): { readonly values: Float64Array; readonly errors: Float64Array };
  readonly spans: readonly (ViewedSpan & { readonly within: Span })[];
  /** Between the points nearest to the ends of a path. */
  spanBeside(points: ArrayLike<number>): Span;
  /** East, north, east, north and so on. */
  pointsOf(span: Span): number[];
}

export function makeLines(
  data: ViewerData,
  { unpack, nearest, placeOf, valueAt }: Tools,
): (number: number) => ShownLine {
  function open(number: number): ShownLine {
    const line = data.lines[number];
    const flight = data.flights[line.flight];
    const read = (text: Packed | undefined): Float64Array =>
      text ? unpack(text).subarray(line.first, line.end) : new Float64Array(line.end - line.first).fill(Number.NaN);
    const [distance, east, north] = [flight.distance, flight.east, flight.north].map(read);
    const time = read(flight.seconds).map((seconds) => (line.start ?? Number.NaN) + seconds);
    const spanBeside = (points: ArrayLike<number>): Span => {
      const [a, b] = [0, points.length - 2].map((k) => nearest(east, north, points[k], points[k + 1])[0]);
      return [Math.min(a, b), Math.max(a, b)];
    };
    const spans = data.spans.flatMap((span) => {
      const { start, end } = span;
      if (span.flight !== flight.name) return [];
      if (start === null || end === null)
        return span.line === line.name ? { ...span, within: spanBeside(unpack(span.points)) } : [];
      const within: Span = [placeOf(time, start), placeOf(time, end)];
      return end >= time[0] && start <= time[time.length - 1] ? { ...span, within } : [];
    });
    return {
      ...{ line, flight, time, distance, east, north, read, spans, spanBeside },
      resultOf: (element) => ({
        values: read(flight.stages.findLast(({ columns }) => columns[element])?.columns[element]),
        errors: read(flight.errors[element]),
      }),
      pointsOf: ([first, last]) =>
        [first, ...[...east.keys()].filter((k) => k > first && k < last), last].flatMap((place) => [
          valueAt(east, place),
          valueAt(north, place),
        ]),
    };
  }
  const opened = new Map<number, ShownLine>();
  return (number) => {
    const shown = opened.get(number) ?? open(number);
    opened.set(number, shown);
    return shown;
  };
}
