import { cosDegrees, wrap180 } from "../../data/angles.js";
import { mapColumns, spreadRows } from "../../data/columns.js";
import { METRES_PER_DEGREE, type Position, type Positions, stepLength, tangentPlane } from "../../data/earth.js";
import type { Element, ElementColumns, Track } from "../../data/records.js";
import type { Scratch } from "../../data/scratch.js";
import { sampleInterval } from "../numerics/series.js";
import { median } from "../numerics/statistics.js";

/** Full-rate samples along lines. */
export interface LineSamples extends Track {
  readonly residuals: ElementColumns;
}

/** A short, unbroken part of a line: enough to tell where it might cross another, without holding its samples. */
export interface Piece {
  /** The code of its line within the flight. */
  readonly line: number;
  /** Rows [first, end). It shares its last row with the next piece. */
  readonly first: number;
  readonly end: number;
  readonly from: Position;
  readonly to: Position;
  /** No sample lies farther than this from the chord, m. */
  readonly width: number;
}

const MOST_SAMPLES = 256;
const LONGEST = 20_000;
/** Nothing is interpolated over more than this many usual steps. */
const GAP_STEPS = 10;

/** Memory for one piece in the plane, to be used again and again. */
export function roomForPiece(): Float64Array {
  return new Float64Array(2 * MOST_SAMPLES);
}

/** A piece's rows [first, end) as metres east and north of `origin`, for distances of a few km. They lie in `room`. */
export function toLocalPlane(
  { latitude, longitude }: Positions,
  first: number,
  end: number,
  origin: Position,
  room: Float64Array,
): [Float64Array, Float64Array] {
  const east = room.subarray(0, end - first);
  const north = room.subarray(MOST_SAMPLES, MOST_SAMPLES + end - first);
  const polar = Math.abs(origin.latitude) > 80 ? tangentPlane(origin) : undefined;
  const scale = METRES_PER_DEGREE * cosDegrees(origin.latitude);
  for (let i = 0; i < east.length; i++) {
    if (polar) [east[i], north[i]] = polar(latitude[first + i], longitude[first + i]);
    else {
      east[i] = scale * wrap180(longitude[first + i] - origin.longitude);
      north[i] = METRES_PER_DEGREE * (latitude[first + i] - origin.latitude);
    }
  }
  return [east, north];
}

/** The square of the distance from a point to the segment from the origin to (`toEast`, `toNorth`). */
export function squaredDistanceToChord(east: number, north: number, toEast: number, toNorth: number): number {
  const along = Math.min(
    1,
    Math.max(0, (east * toEast + north * toNorth) / (toEast * toEast + toNorth * toNorth || 1)),
  );
  return (east - along * toEast) ** 2 + (north - along * toNorth) ** 2;
}

function describePiece(track: Track, line: number, first: number, end: number, room: Float64Array): Piece {
  const [from, to] = [first, end - 1].map((row) => ({
    latitude: track.latitude[row],
    longitude: track.longitude[row],
  }));
  const [east, north] = toLocalPlane(track, first, end, from, room);
  const toEast = east[east.length - 1];
  const toNorth = north[north.length - 1];
  let greatest = 0;
  for (let i = 0; i < east.length; i++)
    greatest = Math.max(greatest, squaredDistanceToChord(east[i], north[i], toEast, toNorth));
  // The margin covers the difference between a straight line here and on the survey's map.
  return { line, first, end, from, to, width: Math.sqrt(greatest) + 0.005 * Math.hypot(toEast, toNorth) + 0.01 };
}

/** Cuts a flight's lines into pieces. They end at gaps in time or, if there are no times, in distance. */
export function cutIntoPieces(track: Track, line: Float64Array): Piece[] {
  const { time, latitude, longitude } = track;
  const count = latitude.length;
  const step = median([...spreadRows(count - 1, 999)].map((row) => stepLength(track, row, row + 1) || Number.NaN)) || 1;
  const most = Math.max(2, Math.min(MOST_SAMPLES, Math.floor(LONGEST / step)));
  const longestPause = GAP_STEPS * sampleInterval(time);
  const longestLeap = (GAP_STEPS * step) / METRES_PER_DEGREE;
  const joins = (row: number): boolean => {
    if (line[row] !== line[row - 1] || Number.isNaN(latitude[row] + latitude[row - 1])) return false;
    if (longestPause > 0) return time[row] - time[row - 1] <= longestPause;
    const near =
      Math.abs(latitude[row] - latitude[row - 1]) + Math.abs(longitude[row] - longitude[row - 1]) <= longestLeap;
    return near || stepLength(track, row - 1, row) <= GAP_STEPS * step;
  };
  const pieces: Piece[] = [];
  const room = roomForPiece();
  for (let first = 0; first + 1 < count; ) {
    let end = first + 1;
    while (end < count && end - first < most && joins(end)) end++;
    if (end - first > 1) pieces.push(describePiece(track, line[first], first, end, room));
    first = Math.max(first + 1, end - 1);
  }
  return pieces;
}

/** A piece of samples that are still in memory. */
export function slicePiece(samples: LineSamples, { first, end }: Piece): LineSamples {
  const cut = (column: Float64Array): Float64Array => column.subarray(first, end);
  return { ...mapColumns(samples, cut), residuals: mapColumns(samples.residuals, cut) };
}

export interface StoredPiece extends Piece {
  /** Its first byte in the file, and the time of its first sample. */
  readonly offset: number;
  readonly start: number;
}

/** Where a flight's samples wait while the other flights are reduced. */
export interface StoredSamples {
  readonly scratch: Scratch;
  readonly elements: readonly Element[];
  /** `PIECE_NUMBERS` for each piece. As objects they would take five times the memory, on each thread that they reach. */
  readonly pieces: Float64Array;
}

export const PIECE_NUMBERS: number = 10;

export function packPiece({ line, first, end, from, to, width, offset, start }: StoredPiece): number[] {
  return [line, first, end, from.latitude, from.longitude, to.latitude, to.longitude, width, offset, start];
}

export function unpackPieces(numbers: Float64Array): StoredPiece[] {
  return Array.from({ length: numbers.length / PIECE_NUMBERS }, (_, k) => {
    const at = (place: number): number => numbers[PIECE_NUMBERS * k + place];
    const from = { latitude: at(3), longitude: at(4) };
    const to = { latitude: at(5), longitude: at(6) };
    return { line: at(0), first: at(1), end: at(2), from, to, width: at(7), offset: at(8), start: at(9) };
  });
}
