import { extent, knownOr, rowsWhere, spreadRows, take, takeColumns } from "../../data/columns.js";
import { InputError, present } from "../../data/errors.js";
import { type PlacedGrid, valuesAt } from "../../data/grids/placed.js";
import type { Track } from "../../data/records.js";
import { roughly } from "../finding.js";
import { mean, median, SAMPLE_ROWS } from "../numerics/statistics.js";
import { cellsNearLines, placesOfCells } from "./layout.js";
import type { GridInput } from "./methods.js";

/** The surface on which the potential is gridded: level, or draped over the terrain. */

export interface Surface {
  /** The cells that are not blank, and their places. */
  readonly cells: Int32Array;
  readonly places: ReturnType<typeof placesOfCells>;
  /** Metres above the ellipsoid if it is level, and else above the terrain. */
  readonly height?: number;
  readonly drape?: number;
  readonly warnings: readonly string[];
}

/** The averages that may lie below the terrain: a take-off, or a cliff that a coarse grid rounds off. */
const MOST_BURIED = 0.05;

/** The lines' usual height above the terrain, m; or why the terrain cannot be theirs. */
export function usualClearance(
  track: Omit<Track, "time">,
  terrain: PlacedGrid,
): { clearance?: number; fault?: string } {
  const own = takeColumns(track, spreadRows(track.altitude.length, 10 * SAMPLE_ROWS));
  const ground = valuesAt(terrain, own);
  if (ground.every(Number.isNaN)) return { fault: "plan.terrain has no value anywhere under the survey." };
  const clearances = own.altitude.map((altitude, k) => altitude - ground[k]).filter((metres) => !Number.isNaN(metres));
  if (clearances.length === 0) return { fault: "plan.terrain needs the lines' altitudes, and the logs have none." };
  const buried = mean(clearances.map((metres) => Number(metres < 0)));
  if (buried <= MOST_BURIED) return { clearance: median(clearances) };
  return {
    fault: `${roughly(100 * buried)} % of the survey lies below plan.terrain, by up to ${roughly(-extent(clearances)[0])} m. The terrain must be in metres, on the altitudes' datum; flights.altitude_offset moves those.`,
  };
}

/** `lowest` is the height below which the potential means nothing. */
export function surfaceOf({ layout, settings }: GridInput, terrain: PlacedGrid | undefined, lowest: number): Surface {
  const frame = present(layout.frame);
  const near = cellsNearLines(layout);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  const { drape } = settings;
  if (drape === undefined) {
    // Logs with no altitude are all taken to be at zero.
    const height = settings.height ?? knownOr(layout.height, 0);
    if (height < lowest)
      throw new InputError(
        `map.height is ${height} m, which is below the equivalent sources. The lines were flown at about ${Math.round(layout.height)} m, and the grid can lie down to ${Math.ceil(lowest)} m.`,
      );
    return { cells, places: placesOfCells(frame, layout, height, cells), height, warnings: [] };
  }
  const ground = valuesAt(present(terrain), placesOfCells(frame, { ...layout, reference: undefined }, 0, cells));
  const known = rowsWhere(cells.length, (k) => !Number.isNaN(ground[k]));
  const heights = take(ground, known).map((metres) => metres + drape);
  const short = lowest - extent(heights)[0];
  if (short > 0)
    throw new InputError(
      `map.drape is ${drape} m, which in the lowest ground is below the equivalent sources. It can be ${Math.ceil(drape + short)} m or more.`,
    );
  const covered = known.map((k) => cells[k]);
  const lost = 1 - known.length / cells.length;
  return {
    cells: covered,
    places: placesOfCells(frame, layout, heights, covered),
    drape,
    warnings:
      lost > 0 ? [`plan.terrain has no value under ${roughly(100 * lost)} % of the grid, which is blank there.`] : [],
  };
}
