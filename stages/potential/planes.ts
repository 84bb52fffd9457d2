import { columnOf } from "../../data/columns.js";
import { ArrayKernel } from "../../data/kernels.js";
import type { Places } from "./sites.js";

/**
 * A potential that is held on a few horizontal planes, one above another. Its gradient between their nodes comes from
 * quintic B-splines across, and from a polynomial through the planes up and down.
 */

/** The planes repeat beyond their edges. Metres; rows run north. */
export interface Lattice {
  readonly columns: number;
  readonly rows: number;
  readonly west: number;
  readonly south: number;
  readonly cellEast: number;
  readonly cellNorth: number;
}

export const SPLINE_NODES: number = 6;

const PLANES: ArrayKernel<"transfer" | "transform"> = new ArrayKernel("planes");

/** The error of the interpolation up and down, relative to the field of the shallowest sources: a tenth of the closest fit. */
const VERTICAL_ERROR = 1e-4;
/** The planes span at least this share of their height above the sources each way, so that their slope is not rounding. */
const LEAST_HALF_SPAN = 1 / 50;
/** Planes beyond Bernstein's bound, for the slope is less exact than the value. */
const SPARE_PLANES = 0.3;

/** An even number of heights, at Chebyshev's nodes, that serve from `low` to `high` above sources at the height `sources`. */
export function planeHeights(low: number, high: number, sources: number): Float64Array {
  const middle = (low + high) / 2;
  const half = Math.max((high - low) / 2, LEAST_HALF_SPAN * (middle - sources));
  const distance = (middle - sources) / half;
  const gainEach = distance + Math.sqrt(distance * distance - 1);
  const count = 2 * Math.ceil((SPARE_PLANES - Math.log(VERTICAL_ERROR) / Math.log(gainEach)) / 2);
  return columnOf(count, (l) => middle + half * Math.cos((Math.PI * (l + 0.5)) / count));
}

/**
 * Moves between the planes, whose values for one node lie together in `nodes`, and vectors of north, east and down at
 * some places. "read" adds the gradient to the vectors; "spread" is its transpose, and adds to the nodes.
 */
export function transfer(
  direction: "read" | "spread",
  lattice: Lattice,
  planes: Float64Array,
  nodes: Float64Array,
  places: Places,
  vectors: Float64Array,
): void {
  const { columns, rows, west, south, cellEast, cellNorth } = lattice;
  const isRead = direction === "read";
  const [changed, read] = isRead ? [vectors, nodes] : [nodes, vectors];
  const { north, east, height } = places;
  const room = new Float64Array(planes.length * (planes.length + 2));
  PLANES.run(
    "transfer",
    [changed],
    [read, north, east, height, planes, room],
    Number(isRead),
    north.length,
    planes.length,
    columns,
    rows,
    west,
    south,
    cellEast,
    cellNorth,
  );
}

/** Zeros for so many planes, in the kernel's own memory. They last until the next call. */
export function emptyPlanes({ columns, rows }: Lattice, count: number): Float64Array {
  return PLANES.lend(3, columns * rows * count).fill(0);
}

/** The fewest nodes that a side can have, from some number up: a power of two, or three times one. Eight hold a spline. */
export function sideFor(nodes: number): number {
  const power = 2 ** Math.max(3, Math.ceil(Math.log2(nodes)));
  return power > 8 && (3 * power) / 4 >= nodes ? (3 * power) / 4 : power;
}

/** For each place along one side of a transform, the number of its wave. A transform is left as its two or three parts, in turn. */
export function wavesAlong(count: number): Int32Array {
  if (count === 1) return Int32Array.of(0);
  const parts = count % 3 === 0 ? 3 : 2;
  const ofPart = wavesAlong(count / parts);
  return Int32Array.from(
    { length: count },
    (_, place) => parts * ofPart[place % ofPart.length] + Math.floor(place / ofPart.length),
  );
}

/**
 * Takes the planes at some nodes to their waves, in place, or back. Each two planes are the real and the imaginary part of
 * one transform. Neither way divides by the number of nodes.
 */
export type Fourier = (nodes: Float64Array, direction: "to waves" | "back") => void;

export function fourier({ columns, rows }: Lattice): Fourier {
  const turns = [columns, rows].map((side) =>
    columnOf(2 * side, (k) => (k % 2 ? Math.sin : Math.cos)((2 * Math.PI * (k >> 1)) / side)),
  );
  return (nodes, direction) => {
    const count = nodes.length / (columns * rows);
    PLANES.run("transform", [nodes], turns, Number(direction === "back"), count, columns, rows);
  };
}
