import { extent, groupBy, rowsFrom } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { MapPoints } from "../../data/projection.js";
import { joinedGroups } from "../numerics/groups.js";
import type { SurveyState } from "../survey.js";

/** Where sets of logs that no crossover can level lie over or beside one another. */

/** Such sets, and the rows of each that lie near another. */
export interface Overlap {
  /** For each of the survey's sets, the first of those that crossovers level it with. Those make a block. */
  readonly blockOf: readonly number[];
  /** The blocks that meet here, in order. */
  readonly blocks: readonly number[];
  readonly rows: Int32Array;
  /** The block of each of those rows. */
  readonly owners: Int32Array;
}

/** The field at one height rests on the ground within these many line spacings, and differences of height, around it. */
const MARGIN = { spacings: 2, rises: 4 };

/** A set of fewer lines has no field of its own to be compared by. */
const FEWEST_LINES = 3;

interface Owned {
  readonly row: number;
  readonly block: number;
}

/** The map is cut into squares. Returns the rows of each square that has several blocks in it or in the eight around it. */
function meetingsOf(
  { east, north }: MapPoints,
  rows: readonly Owned[],
  side: number,
): { blocks: number[]; own: Owned[] }[] {
  const squareOf = (row: number): number[] => [Math.floor(east[row] / side), Math.floor(north[row] / side)];
  const squares = groupBy(rows, ({ row }) => squareOf(row).join());
  const blocksIn = new Map([...squares].map(([key, own]) => [key, new Set(own.map(({ block }) => block))]));
  return [...squares.values()].flatMap((own) => {
    const [i, j] = squareOf(own[0].row);
    const around = [-1, 0, 1].flatMap((di) =>
      [-1, 0, 1].flatMap((dj) => [...(blocksIn.get([i + di, j + dj].join()) ?? [])]),
    );
    const blocks = [...new Set(around)];
    return blocks.length > 1 ? [{ blocks, own }] : [];
  });
}

export function findOverlaps({ flights, layout, network }: SurveyState): Overlap[] {
  const { points, sets } = present(layout);
  const { lines, crossovers } = present(network);
  const blockOf = joinedGroups(
    sets.length,
    crossovers.map(({ passages }) => passages.map(({ line }) => lines[line].set)),
  );
  const mapped = [...sets.keys()].filter(
    (set) => sets[set].coversArea && lines.filter((line) => line.set === set).length >= FEWEST_LINES,
  );
  const compared = new Set(mapped.map((set) => blockOf[set]));
  if (compared.size < 2) return [];
  const rows = flights
    .filter(({ sensor, set }) => sensor === undefined && compared.has(blockOf[set]))
    .flatMap(({ firstRow, averages, set }) =>
      Array.from(rowsFrom(firstRow, firstRow + averages.count), (row) => ({ row, block: blockOf[set] })),
    );
  // Blocks meet if they come within about a line spacing. Across more, a step could be the geology.
  const widest = extent(mapped.map((set) => sets[set].spacing))[1];
  const overlapOf = joinedGroups(
    sets.length,
    meetingsOf(points, rows, widest).map(({ blocks }) => blocks),
  );
  const [lowest, highest] = extent(mapped.map((set) => sets[set].height));
  const margin = MARGIN.spacings * widest + MARGIN.rises * Math.max(0, highest - lowest);
  return [...groupBy(rows, ({ block }) => overlapOf[block]).values()].flatMap((together) => {
    const near = meetingsOf(points, together, margin)
      .flatMap(({ own }) => own)
      .sort((a, b) => a.row - b.row);
    const blocks = [...new Set(near.map(({ block }) => block))].sort((a, b) => a - b);
    return near.length > 0
      ? [
          {
            blockOf,
            blocks,
            rows: Int32Array.from(near, ({ row }) => row),
            owners: Int32Array.from(near, ({ block }) => block),
          },
        ]
      : [];
  });
}
