import { atan2Degrees, cosDegrees, sinDegrees } from "../../data/angles.js";
import { extent, missingColumn, spreadRows } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import { LIMITS } from "../../data/limits.js";
import type { MapPoints } from "../../data/projection.js";
import type { Averages, GridFrame } from "../../data/records.js";
import { simplify } from "../numerics/polyline.js";
import { NARROWEST, principalAxes } from "../numerics/rotation.js";
import { median, roundDownNicely } from "../numerics/statistics.js";

/** Rows [first, end) that were flown without a break, on one line or in one turn. */
export interface Run {
  readonly first: number;
  readonly end: number;
}

export interface SurveyGeometry {
  readonly runs: readonly Run[];
  /** The usual distance between neighbouring rows, m. */
  readonly step: number;
  /** The usual distance between neighbouring lines, m. */
  readonly spacing: number;
  /** The direction in which most of the track runs, degrees clockwise from the map's north, −90 to 90. */
  readonly direction: number;
  /** The data spread over an area, and are not one line or one point. */
  readonly coversArea: boolean;
}

function distance({ east, north }: MapPoints, a: number, b: number): number {
  return Math.sqrt((east[b] - east[a]) ** 2 + (north[b] - north[a]) ** 2);
}

/** `stepAt` gives the usual distance between rows, near a row. */
export function findRuns(
  points: MapPoints,
  { flight, line }: Pick<Averages, "flight" | "line">,
  stepAt: (row: number) => number,
): Run[] {
  const runs: Run[] = [];
  const count = points.east.length;
  for (let first = 0, end = 1; first < count; first = end++) {
    const step = stepAt(first);
    while (
      end < count &&
      flight.codes[end] === flight.codes[first] &&
      Object.is(line.codes[end], line.codes[first]) &&
      distance(points, end - 1, end) <= 8 * step
    )
      end++;
    runs.push({ first, end });
  }
  return runs;
}

interface Segment {
  readonly east: number;
  readonly north: number;
  /** The unit vector along it. */
  readonly dx: number;
  readonly dy: number;
  readonly length: number;
}

function segmentsOf(points: MapPoints, runs: readonly Run[], tolerance: number): Segment[] {
  return runs.flatMap(({ first, end }) => {
    const rows = spreadRows(end - first - 1, 400);
    const thinned = [...rows, end - first - 1].map((row) => first + row);
    const corners = simplify(
      thinned.map((row) => points.east[row]),
      thinned.map((row) => points.north[row]),
      tolerance,
    ).map((i) => thinned[i]);
    return corners.slice(1).flatMap((to, i) => {
      const from = corners[i];
      const length = distance(points, corners[i], to);
      const east = points.east[from];
      const north = points.north[from];
      return length > 0
        ? [{ east, north, dx: (points.east[to] - east) / length, dy: (points.north[to] - north) / length, length }]
        : [];
    });
  });
}

/** So many passes, within this share of the survey's size, and with ten times their width clear around them, are of one line. */
const REPEATS = { passes: 5, width: 0.02, clear: 10 };

/** The distances that lie beyond the passes over one's own line. */
function beyondRepeats(asides: readonly number[], size: number): readonly number[] {
  const sorted = asides.toSorted((a, b) => Math.abs(a) - Math.abs(b));
  const next = sorted.findLastIndex((aside, k) => {
    const width = Math.abs(sorted[k - 1]);
    return k >= REPEATS.passes && width < REPEATS.width * size && Math.abs(aside) > REPEATS.clear * width;
  });
  return sorted.slice(Math.max(0, next));
}

/** From points spread evenly along the track, the distance square to it to the next parallel track on each side. */
function gapsBeside(segments: readonly Segment[], size: number): number[] {
  const total = segments.reduce((sum, segment) => sum + segment.length, 0);
  const gaps: number[] = [];
  let along = total / 600;
  for (const own of segments) {
    for (; along < own.length; along += total / 300) {
      const east = own.east + along * own.dx;
      const north = own.north + along * own.dy;
      const asides: number[] = [];
      for (const other of segments) {
        const parallel = own.dx * other.dx + own.dy * other.dy;
        const onOther = ((east - other.east) * own.dx + (north - other.north) * own.dy) / parallel;
        if (Math.abs(parallel) < 0.9 || onOther < 0 || onOther > other.length) continue;
        const aside =
          (other.east + onOther * other.dx - east) * own.dy - (other.north + onOther * other.dy - north) * own.dx;
        if (Math.abs(aside) > size / 5000) asides.push(aside);
      }
      const others = beyondRepeats(asides, size);
      for (const side of [1, -1]) {
        const nearest = others.find((aside) => side * aside > 0);
        if (nearest !== undefined) gaps.push(Math.abs(nearest));
      }
    }
    along -= own.length;
  }
  return gaps;
}

export function surveyGeometry(points: MapPoints, names: Pick<Averages, "flight" | "line">): SurveyGeometry {
  const count = points.east.length;
  const step = median([...spreadRows(count - 1, 4999)].map((row) => distance(points, row, row + 1) || Number.NaN)) || 0;
  const runs = findRuns(points, names, () => step);
  const { axes } = principalAxes([...spreadRows(count, 4999)].map((row) => [points.east[row], points.north[row]]));
  const coversArea = count >= 4 && axes[1].spread > NARROWEST * axes[0].spread;
  const size = Math.sqrt(12 * axes[0].spread * axes[1].spread);
  const segments = segmentsOf(points, runs, size / 2000);
  // Rows in no order have steps as long as the survey; they are scattered points, not lines.
  const scattered = step > size / 4;
  const gaps = scattered ? [] : gapsBeside(segments, size);
  const trackLength = segments.reduce((sum, segment) => sum + segment.length, 0);
  const spacing =
    gaps.length >= 30
      ? median(gaps)
      : Math.min(size, Math.max(size / Math.sqrt(count), scattered ? 0 : size ** 2 / trackLength || 0));
  const doubled = (part: (segment: Segment) => number): number =>
    segments.reduce((sum, segment) => sum + segment.length * part(segment), 0);
  const direction =
    atan2Degrees(
      doubled(({ dx, dy }) => 2 * dx * dy),
      doubled(({ dx, dy }) => dy * dy - dx * dx),
    ) / 2;
  return { runs, step: scattered ? spacing : step, spacing, direction, coversArea };
}

/** The default cell makes no grid larger than this, nor one far finer than a few points can bear. */
const USUAL_NODES = 1_500_000;

/** A grid over the points, with cell centres at whole multiples of the cell. The default cell is a quarter of `spacing`. */
export function gridFrameFor(points: MapPoints, spacing: number, givenCell?: number): GridFrame {
  const [[west, east], [south, north]] = [extent(points.east), extent(points.north)];
  const finest = Math.sqrt(((east - west) * (north - south)) / Math.min(USUAL_NODES, 40_000 + 10 * points.east.length));
  const suitable = Math.max(
    roundDownNicely(Math.min(1.1 * spacing, Math.max(east - west, north - south) / 10) / 4),
    roundDownNicely(2 * finest),
  );
  const cell = givenCell ?? suitable;
  const firstColumn = Math.floor(west / cell);
  const firstRow = Math.floor(south / cell);
  const columns = Math.ceil(east / cell) - firstColumn + 1;
  const rows = Math.ceil(north / cell) - firstRow + 1;
  const advice = `The survey is ${Math.round(east - west)} by ${Math.round(north - south)} m; map.cell is in metres, and ${suitable} would suit it.`;
  if (columns * rows > LIMITS.gridNodes) {
    throw new InputError(
      `a cell of ${cell} m makes a grid of ${columns} by ${rows}, more than the limit of ${LIMITS.gridNodes / 1e6} million cells. ${advice}`,
    );
  }
  if (cell > Math.max(east - west, north - south) / 2)
    throw new InputError(`a cell of ${cell} m leaves hardly any grid. ${advice}`);
  return { columns, rows, west: firstColumn * cell, south: firstRow * cell, cell };
}

/** The runs that go in the survey's main direction: its lines, as opposed to its ties and turns. */
export function parallelRuns(points: MapPoints, { runs, direction, spacing }: SurveyGeometry): Run[] {
  return runs.filter(({ first, end }) => {
    const east = points.east[end - 1] - points.east[first];
    const north = points.north[end - 1] - points.north[first];
    const length = Math.hypot(east, north);
    return (
      length > 1.5 * spacing && Math.abs(east * sinDegrees(direction) + north * cosDegrees(direction)) > 0.9 * length
    );
  });
}

/**
 * A number for each row that tells its line, counted across the survey; NaN for ties and turns. Runs that continue one
 * another share a number, so that leaving it out opens a whole corridor.
 */
export function numberLines(points: MapPoints, geometry: SurveyGeometry): { numbers: Float64Array; count: number } {
  const cos = cosDegrees(geometry.direction);
  const sin = sinDegrees(geometry.direction);
  const placed = parallelRuns(points, geometry)
    .map((run) => ({
      run,
      across: median(
        [...spreadRows(run.end - run.first, 15)].map(
          (i) => points.east[run.first + i] * cos - points.north[run.first + i] * sin,
        ),
      ),
    }))
    .sort((a, b) => a.across - b.across);
  const numbers = missingColumn(points.east.length);
  let count = 0;
  let start = Number.NEGATIVE_INFINITY;
  for (const { run, across } of placed) {
    if (across - start > geometry.spacing / 2) [count, start] = [count + 1, across];
    numbers.fill(count - 1, run.first, run.end);
  }
  return { numbers, count };
}

/** Every tenth inner line, or more where there are few. */
export function linesToLeaveOut(count: number): Set<number> {
  const stride = Math.min(10, Math.max(3, Math.floor(count / 3)));
  const inner = Array.from({ length: Math.max(0, count - 2) }, (_, i) => i + 1);
  const chosen = inner.filter((line) => line % stride === stride >> 1);
  return new Set(chosen.length > 0 ? chosen : inner.slice(0, 1));
}
