import { extent } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import type { Grid, GridFrame } from "../../data/records.js";

/** A boundary on the map: polygons, each an outer ring and then its holes. */
export type Outline = readonly (readonly MapPoints[])[];

export interface MapBox {
  readonly west: number;
  readonly east: number;
  readonly south: number;
  readonly north: number;
}

export function boxAround(parts: readonly MapPoints[]): MapBox {
  const [west, east] = extent(parts.flatMap((part) => extent(part.east)));
  const [south, north] = extent(parts.flatMap((part) => extent(part.north)));
  return { west, east, south, north };
}

export function boxOfNodes({ west, south, columns, rows, cell }: GridFrame): MapBox {
  return { west, south, east: west + (columns - 1) * cell, north: south + (rows - 1) * cell };
}

/** What the maps show: the averages, or what of them the outline holds. */
export function areaShown(points: MapPoints, outline: Outline | undefined): MapBox {
  const flown = boxAround([points]);
  const wanted = outline ? boxAround(outline.flat()) : flown;
  return {
    west: Math.max(flown.west, wanted.west),
    east: Math.min(flown.east, wanted.east),
    south: Math.max(flown.south, wanted.south),
    north: Math.min(flown.north, wanted.north),
  };
}

/** Strips of northing into which a polygon's edges are sorted, so that a point is tried against few of them. */
const STRIPS = 1024;

/** A point is inside if a ray from it crosses an odd number of edges. Turf would try every edge for each of a million cells. */
function polygonTest(rings: readonly MapPoints[]): (east: number, north: number) => boolean {
  const box = boxAround(rings);
  const stripOf = (north: number): number => Math.floor(((north - box.south) / (box.north - box.south)) * (STRIPS - 1));
  const strips = Array.from({ length: STRIPS }, (): { x: number; y: number; toX: number; toY: number }[] => []);
  for (const { east, north } of rings) {
    for (let i = 1; i < east.length; i++) {
      const edge = { x: east[i - 1], y: north[i - 1], toX: east[i], toY: north[i] };
      const last = stripOf(Math.max(edge.y, edge.toY));
      for (let strip = stripOf(Math.min(edge.y, edge.toY)); strip <= last; strip++) strips[strip].push(edge);
    }
  }
  return (east, north) => {
    let inside = false;
    for (const { x, y, toX, toY } of strips[stripOf(north)] ?? [])
      if (y > north !== toY > north && east < x + ((north - y) / (toY - y)) * (toX - x)) inside = !inside;
    return inside;
  };
}

export function insideTest(outline: Outline): (east: number, north: number) => boolean {
  const tests = outline.map(polygonTest);
  return (east, north) => tests.some((test) => test(east, north));
}

/** Values at points, blank outside the outline. */
export function withinOutline(
  values: Float64Array,
  { east, north }: MapPoints,
  outline: Outline | undefined,
): Float64Array {
  if (!outline) return values;
  const isInside = insideTest(outline);
  return values.map((value, row) => (isInside(east[row], north[row]) ? value : Number.NaN));
}

/** The part of a frame that covers an outline. It keeps at least two cells each way. */
export function frameWithin(frame: GridFrame, outline: Outline | undefined): GridFrame {
  if (!outline) return frame;
  const { cell } = frame;
  const box = boxAround(outline.flat());
  const cut = (least: number, greatest: number, origin: number, count: number): number[] => {
    const first = Math.min(count - 2, Math.max(0, Math.floor((least - origin) / cell)));
    const last = Math.max(first + 1, Math.min(count - 1, Math.ceil((greatest - origin) / cell)));
    return [origin + first * cell, last - first + 1];
  };
  const [west, columns] = cut(box.west, box.east, frame.west, frame.columns);
  const [south, rows] = cut(box.south, box.north, frame.south, frame.rows);
  return { columns, rows, west, south, cell };
}

/** A grid cut to an outline, and blank where a cell's centre lies outside it. */
export function clipGrid(grid: Grid, outline: Outline | undefined): Grid {
  if (!outline) return grid;
  const frame = frameWithin(grid, outline);
  const { columns, rows, west, south, cell } = frame;
  const corner = Math.round((south - grid.south) / cell) * grid.columns + Math.round((west - grid.west) / cell);
  const isInside = insideTest(outline);
  const values = new Float32Array(columns * rows);
  for (let j = 0; j < rows; j++)
    for (let i = 0; i < columns; i++)
      values[j * columns + i] = isInside(west + i * cell, south + j * cell)
        ? grid.values[corner + j * grid.columns + i]
        : Number.NaN;
  return { ...frame, values };
}
