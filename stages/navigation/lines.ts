import { cosDegrees } from "../../data/angles.js";
import { missingColumn, spreadRows, type TextColumn } from "../../data/columns.js";
import { centreOf, stepLength, tangentPlane } from "../../data/earth.js";
import type { Flight, Track } from "../../data/records.js";
import { sampleInterval } from "../numerics/series.js";
import { median, SAMPLE_ROWS } from "../numerics/statistics.js";

/** Degrees from a line's direction at which it ends, and at which its first and last steps are trimmed off. */
const TURN = 20;
const TRIM = 6;
/** A step of the track lasts this long (s) and is this long (m) at least, so that noise does not turn it. */
const STEP_SECONDS = 2;
const STEP_METRES = 4;
const FEWEST_STEPS = 5;
/** A straight piece shorter than this fraction of the usual one is part of a turn. */
const SHORTEST = 0.1;

interface Vertex {
  readonly row: number;
  readonly east: number;
  readonly north: number;
  /** A gap in time lies before it. */
  readonly afterGap: boolean;
}

/** A pause in a log that is longer than this, in seconds, ends a line. */
const longestPause = (interval: number): number => Math.max(30, 5 * interval);

/** The ends of the pauses in a log that its file fills with rows whose stamps are of no use. The aircraft flew on through them. */
export function filledPauses({ time, count, provenance: { lines, parts } }: Flight): Set<number> {
  if (!time) return new Set();
  const interval = sampleInterval(time);
  // A sample may take several lines of its file.
  const linesEach = median(Array.from(spreadRows(count - 1, SAMPLE_ROWS), (row) => lines[row + 1] - lines[row]));
  const unfilled = (row: number): number =>
    time[row] - time[row - 1] - (interval * (lines[row] - lines[row - 1])) / linesEach;
  const pause = longestPause(interval);
  const ends = new Set<number>();
  for (let row = 1; row < count; row++)
    if (time[row] - time[row - 1] > pause && parts?.[row] === parts?.[row - 1] && Math.abs(unfilled(row)) < pause)
      ends.add(time[row]);
  return ends;
}

function verticesOf(track: Track, filled: ReadonlySet<number>): Vertex[] {
  const { time, latitude, longitude } = track;
  const plane = tangentPlane(centreOf(track));
  const gap = longestPause(sampleInterval(time));
  const vertices: Vertex[] = [];
  const add = (row: number, afterGap: boolean): void => {
    const [east, north] = plane(latitude[row], longitude[row]);
    vertices.push({ row, east, north, afterGap });
  };
  let anchor = -1;
  let previous = -1;
  for (let row = 0; row < time.length; row++) {
    if (Number.isNaN(latitude[row])) continue;
    const afterGap = previous < 0 || (time[row] - time[previous] > gap && !filled.has(time[row]));
    if (afterGap || (!(time[row] - time[anchor] < STEP_SECONDS) && stepLength(track, anchor, row) >= STEP_METRES)) {
      add(row, afterGap);
      anchor = row;
    }
    previous = row;
  }
  return vertices;
}

/** Splits a flight into straight lines, named "FLIGHT-1" and so on. Samples in turns have no line. */
export function splitIntoLines(track: Track, flight: string, filled: ReadonlySet<number> = new Set()): TextColumn {
  const vertices = verticesOf(track, filled);
  const lengthOf = (a: number, b: number): number =>
    Math.hypot(vertices[b].east - vertices[a].east, vertices[b].north - vertices[a].north);
  const within = (degrees: number, step: number, a: number, b: number): boolean => {
    const from = vertices[step];
    const to = vertices[step + 1];
    const overlap =
      (to.east - from.east) * (vertices[b].east - vertices[a].east) +
      (to.north - from.north) * (vertices[b].north - vertices[a].north);
    return overlap >= cosDegrees(degrees) * lengthOf(step, step + 1) * lengthOf(a, b);
  };
  const pieces: { first: number; last: number; length: number }[] = [];
  for (let start = 0; start + 1 < vertices.length; ) {
    let end = start;
    while (end + 1 < vertices.length && !vertices[end + 1].afterGap && within(TURN, end, start, end)) end++;
    let first = start;
    let last = end;
    // The ends are judged by the nearby part of the line, since a long line curves on the map.
    while (last - first > 1 && !within(TRIM, first, first, Math.min(last, first + 30))) first++;
    while (last - first > 1 && !within(TRIM, last - 1, Math.max(first, last - 30), last)) last--;
    if (last - first >= FEWEST_STEPS) pieces.push({ first, last, length: lengthOf(first, last) });
    start = Math.max(end, start + 1);
  }

  let remaining = pieces.reduce((total, piece) => total + piece.length, 0) / 2;
  const usual = pieces
    .toSorted((a, b) => b.length - a.length)
    .find((piece) => {
      remaining -= piece.length;
      return remaining <= 0;
    });
  const codes = missingColumn(track.time.length);
  const labels: string[] = [];
  for (const { first, last } of pieces.filter((piece) => piece.length >= SHORTEST * (usual?.length ?? 0))) {
    const runsOut = last + 1 === vertices.length || vertices[last + 1].afterGap;
    codes.fill(labels.length, vertices[first].row, runsOut ? vertices[last + 1]?.row : vertices[last].row + 1);
    labels.push(`${flight}-${labels.length + 1}`);
  }
  return { codes, labels };
}
