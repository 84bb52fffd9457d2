import type { MapPoints } from "../../data/projection.js";
import type { Grid } from "../../data/records.js";
import { traceContours } from "../../stages/gridding/contours.js";
import { simplify } from "../../stages/numerics/polyline.js";
import { mean } from "../../stages/numerics/statistics.js";

/** The edge of a grid's values, without the steps of its cells. */

export type Cells = Pick<Grid, "values" | "columns" | "rows">;

/** Cells. A staircase strays up to one from its line. Corners are then rounded over at most `rounding`. */
const EDGE = { tolerance: 1.05, rounding: 2.5, passes: 3 };
/** A ring of fewer corners is a hole or an island of a few cells, which straightening would close. */
const FEWEST_STRAIGHTENED = 14;

/** Cuts each corner of a ring, except on the grid's rim (Chaikin). */
function cutCorners(ring: readonly number[][], { columns, rows }: Cells): number[][] {
  return ring.flatMap(([x, y], k) => {
    if (x === 0 || y === 0 || x === columns - 1 || y === rows - 1) return [[x, y]];
    return [ring[(k || ring.length) - 1], ring[(k + 1) % ring.length]].map(([toX, toY]) => {
      const share = Math.min(1 / 4, EDGE.rounding / Math.hypot(toX - x, toY - y));
      return [x + share * (toX - x), y + share * (toY - y)];
    });
  });
}

/** Closed rings, in cells east and north of the south-west cell's centre. */
export function edgeOf(grid: Cells): MapPoints[] {
  const { columns, rows, values } = grid;
  // The contour at 1 runs a third of a cell beyond the last value.
  const mask = new Float32Array((columns + 2) * (rows + 2));
  for (let j = 0; j < rows; j++)
    for (let i = 0; i < columns; i++)
      if (!Number.isNaN(values[j * columns + i])) mask[(j + 1) * (columns + 2) + i + 1] = 1.5;
  return traceContours({ columns: columns + 2, rows: rows + 2, west: -1, south: -1, cell: 1, values: mask }, 1).map(
    (ring) => {
      const x = ring.east.map((value) => Math.max(0, Math.min(columns - 1, value)));
      const y = ring.north.map((value) => Math.max(0, Math.min(rows - 1, value)));
      const straightened = simplify(x, y, EDGE.tolerance);
      const kept = x.length < FEWEST_STRAIGHTENED || straightened.length < 5 ? [...x.keys()] : straightened;
      let points = kept.slice(0, -1).map((k) => [x[k], y[k]]);
      for (let pass = 0; pass < EDGE.passes; pass++) points = cutCorners(points, grid);
      const [east, north] = [0, 1].map((axis) => Float64Array.from([...points, points[0]], (point) => point[axis]));
      return { east, north };
    },
  );
}

/** Cells by which values are carried into the blanks, so that they reach the edge everywhere. */
const CARRIED = 3;

/** The grid with each blank near a value set to the mean of its neighbours. For drawing only. */
export function carriedOut({ values: given, columns, rows }: Cells): Cells {
  const values = given.slice();
  for (let pass = 0; pass < CARRIED; pass++) {
    const filled: number[] = [];
    for (let at = 0; at < values.length; at++) {
      if (!Number.isNaN(values[at])) continue;
      const west = at % columns > 0 ? values[at - 1] : Number.NaN;
      const east = (at + 1) % columns > 0 ? values[at + 1] : Number.NaN;
      const south = at >= columns ? values[at - columns] : Number.NaN;
      const north = at + columns < values.length ? values[at + columns] : Number.NaN;
      if (Number.isNaN(west) && Number.isNaN(east) && Number.isNaN(south) && Number.isNaN(north)) continue;
      filled.push(at, mean([west, east, south, north]));
    }
    for (let k = 0; k < filled.length; k += 2) values[filled[k]] = filled[k + 1];
  }
  return { values, columns, rows };
}
