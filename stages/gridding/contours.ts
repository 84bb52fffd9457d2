import { extent, spreadRows, take } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { MapPoints } from "../../data/projection.js";
import type { Grid } from "../../data/records.js";
import { simplify } from "../numerics/polyline.js";
import { quantile, roundDownNicely } from "../numerics/statistics.js";

export interface Contour extends MapPoints {
  readonly level: number;
}

/** A round interval that gives about a dozen contours over most of the grid, and at most 200 over all of it. */
export function contourInterval({ values }: Pick<Grid, "values">): number | undefined {
  const sample = take(values, spreadRows(values.length, 50_021));
  const [least, greatest] = extent(values);
  if (!(greatest - least > 1e-6 * Math.max(1e-3, Math.abs(greatest)))) return undefined;
  const usual = quantile(sample, 0.98) - quantile(sample, 0.02) || 0;
  return roundDownNicely(Math.max(usual / 7, (greatest - least) / 80), [1, 2, 5]);
}

const MOST_LEVELS = 2000;

/** Refuses a `map.contour_interval` that is far too fine for a grid. */
export function requireFewLevels(
  grid: Grid,
  interval: number,
  name: string,
  key: string = "map.contour_interval",
): void {
  const [least, greatest] = extent(grid.values);
  if ((greatest - least) / interval > MOST_LEVELS)
    throw new InputError(
      `${key} would give ${name} over ${MOST_LEVELS} levels. ${contourInterval(grid)} would suit it.`,
    );
}

/** For each level, pairs of the cell edge at which a piece enters a square and that at which it leaves. */
function linkEdges({ columns, rows, values }: Grid, interval: number): Map<number, number[]> {
  const links = new Map<number, number[]>();
  const bands = new Float64Array(values.length);
  for (let at = 0; at < bands.length; at++) bands[at] = Math.floor(values[at] / interval);
  // Anticlockwise from the south. Edge 2n runs east from node n, and edge 2n + 1 north.
  const corners = Int32Array.of(0, 1, columns + 1, columns, 0);
  const edges = Int32Array.of(0, 3, 2 * columns, 1);
  for (let j = 0; j + 1 < rows; j++) {
    for (let at = j * columns, end = at + columns - 1; at < end; at++) {
      const a = bands[at];
      const b = bands[at + 1];
      const c = bands[at + columns + 1];
      const d = bands[at + columns];
      if (a === b && a === c && a === d) continue;
      const middle = (values[at] + values[at + 1] + values[at + columns + 1] + values[at + columns]) / 4 / interval;
      // A blank corner makes both bounds NaN, so contours stop at gaps.
      for (let step = Math.min(a, b, c, d) + 1, highest = Math.max(a, b, c, d); step <= highest; step++) {
        let level = links.get(step);
        if (!level) {
          level = [];
          links.set(step, level);
        }
        // In a saddle the mean decides which corners are joined.
        const turn = middle >= step ? 1 : 3;
        for (let from = 0; from < 4; from++) {
          if (!(bands[at + corners[from]] >= step && bands[at + corners[from + 1]] < step)) continue;
          let to = (from + turn) & 3;
          while (!(bands[at + corners[to]] < step && bands[at + corners[to + 1]] >= step)) to = (to + turn) & 3;
          level.push(2 * at + edges[from], 2 * at + edges[to]);
        }
      }
    }
  }
  return links;
}

/** Follows a line from an edge, and clears its links in `next`. It is put in `room`, and its length returned. */
function follow(grid: Grid, level: number, start: number, next: Int32Array, room: MapPoints): number {
  const { columns, values, west, south, cell } = grid;
  let count = 0;
  for (let edge = start; edge >= 0; count++) {
    const node = edge >> 1;
    const fraction = (level - values[node]) / (values[node + (edge & 1 ? columns : 1)] - values[node]);
    room.east[count] = west + cell * ((node % columns) + (edge & 1 ? 0 : fraction));
    room.north[count] = south + cell * (Math.floor(node / columns) + (edge & 1 ? fraction : 0));
    const following = next[edge];
    next[edge] = -1;
    edge = following;
  }
  return count;
}

/** Joins one level's links into lines. `next` and `entered` have a place for each edge, and are left as they were. */
function joinLinks(
  grid: Grid,
  level: number,
  links: readonly number[],
  next: Int32Array,
  entered: Uint8Array,
): Contour[] {
  const contours: Contour[] = [];
  const room = { east: new Float64Array(links.length), north: new Float64Array(links.length) };
  for (let k = 0; k < links.length; k += 2) {
    next[links[k]] = links[k + 1];
    entered[links[k + 1]] = 1;
  }
  // Open lines first, from their beginnings; what is left is closed.
  for (let closed = 0; closed <= 1; closed++) {
    for (let k = 0; k < links.length; k += 2) {
      if (next[links[k]] < 0 || entered[links[k]] !== closed) continue;
      const count = follow(grid, level, links[k], next, room);
      const east = room.east.subarray(0, count);
      const north = room.north.subarray(0, count);
      const kept = simplify(east, north, grid.cell / 50);
      if (kept.length > 2 || east[0] !== east[count - 1] || north[0] !== north[count - 1])
        contours.push({ level, east: take(east, kept), north: take(north, kept) });
    }
  }
  for (let k = 1; k < links.length; k += 2) entered[links[k]] = 0;
  return contours;
}

/** Contours at whole multiples of `interval`, through the cell centres' values. Higher ground lies to their left. */
export function traceContours({ columns, rows, west, south, cell, values }: Grid, interval: number): Contour[] {
  // Grids of several shapes would have V8 compile the loops again for each.
  const grid = { columns, rows, west, south, cell, values };
  const next = new Int32Array(2 * grid.values.length).fill(-1);
  const entered = new Uint8Array(next.length);
  return [...linkEdges(grid, interval)]
    .sort((a, b) => a[0] - b[0])
    .flatMap(([step, links]) => joinLinks(grid, Number((step * interval).toPrecision(12)), links, next, entered));
}
