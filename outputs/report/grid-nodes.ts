import { extent } from "../../data/columns.js";
import type { Grid } from "../../data/records.js";
import { decimalsFor } from "../markup.js";
import type { GridLayer } from "./content.js";
import { pack } from "./packing.js";

/** A grid of more nodes than this is read at every second one, or third. They take 2 to 3 MB of the page. */
const MOST_NODES = 1_500_000;

/** A grid's values for the page's cursor, to four or five figures of its range. */
export function nodesOf({ values, columns, rows, cell }: Grid): Pick<GridLayer, "nodes" | "extremes"> {
  const extremes = extent(values);
  const decimals = Math.min(6, decimalsFor(extremes[1] - extremes[0], 4) + Number(extremes[1] - extremes[0] >= 1000));
  const step = Math.ceil(Math.sqrt(values.length / MOST_NODES));
  const across = Math.ceil(columns / step);
  const kept =
    step === 1
      ? values
      : Float32Array.from(
          { length: across * Math.ceil(rows / step) },
          (_, k) => values[step * (Math.floor(k / across) * columns + (k % across))],
        );
  return { extremes, nodes: { values: pack(kept, decimals), columns: across, cell: step * cell, decimals } };
}
