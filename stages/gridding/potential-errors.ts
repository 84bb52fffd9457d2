import { countPresent, knownOr, rowsWhere } from "../../data/columns.js";
import type { ByElement, ElementColumns, Grid } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { FEWEST_SITES, modelOfTotal, SCALAR_BLOCK, sampleBlocks, totalAlone } from "../levelling/joint/estimate.js";
import { withinHeights } from "../levelling/joint/fit.js";
import { lowestHeight, targetsOf } from "../levelling/joint/grids.js";
import { heightsOf } from "../levelling/joint/layers.js";
import type { Flown } from "../levelling/joint/sites.js";
import { jointSites } from "../levelling/joint/sites.js";
import { shortWaveVariances } from "../levelling/joint/uncertainty.js";
import { rms } from "../numerics/statistics.js";
import { ONE_THREAD } from "../sharing.js";
import { cellsNearLines, placesOfCells } from "./layout.js";
import type { GridInput } from "./methods.js";
import { toGrids } from "./methods.js";

/**
 * The standard errors of the grids that `potential` fits to lines that were not adjusted jointly. One part is what the
 * gaps between the lines hide. The other is the share of the lines' own errors that the fit took for field.
 */

/** The fit keeps at least this share of the lines' variance, however much of it the misfit accounts for. */
const LEAST_SHARE = 0.1;

/** A potential has one degree of freedom where X, Y and Z have three, so it takes up at most this share of their errors. */
const MOST_OF_COMPONENTS = 1 / 3;

/** The variance that the lines' errors leave in a fit, which misses them by `misfit` rms. */
function inherited(errors: Float64Array | undefined, misfit: number | undefined, mostShare: number): number {
  const variance = knownOr(rms(errors ?? []), 0) ** 2;
  return Math.max(LEAST_SHARE * variance, Math.min(mostShare * variance, variance - knownOr(misfit, 0) ** 2));
}

interface Gaps {
  readonly cells: Int32Array;
  readonly variances: ElementColumns;
}

/** What the gaps hide, as variances for each of the grid's cells; undefined if there is too little F to find the field's spectrum. */
export async function gapVariances(input: GridInput, flown: Flown): Promise<Gaps | undefined> {
  const all = jointSites(flown).sites;
  const heights = heightsOf(all);
  const sites = withinHeights(all, heights);
  const total = totalAlone(sites);
  if (countPresent(total.values) < FEWEST_SITES) return undefined;
  const found = await modelOfTotal(total, sampleBlocks(total, SCALAR_BLOCK, BLOCKS), { heights }, ONE_THREAD);
  const noise = knownOr(rms(input.errors.x ?? []), 1) ** 2;
  const model = {
    ...found,
    errors: [...found.errors, { source: "across", persistence: "white", variance: noise } as const],
  };
  const { layout, settings } = input;
  const height = settings.height ?? knownOr(layout.height, 0);
  if (model.layers.length === 0 || height < lowestHeight(model)) return undefined;
  const near = cellsNearLines(layout);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  const places = placesOfCells(present(layout.frame), layout, height, cells);
  const elements = places.reference ? [0, 1, 2, 3] : [3];
  const variances = shortWaveVariances(model, sites, targetsOf(sites, places), elements);
  return { cells, variances: Object.fromEntries(elements.map((e) => [MAIN_ELEMENTS[e], variances[e]])) };
}

const BLOCKS = 40;

export function potentialErrorGrids(
  { errors, layout }: GridInput,
  gaps: Gaps,
  misfits: ByElement<number>,
): ByElement<Grid> {
  const columns = mapElements(gaps.variances, (variances, element) => {
    const own = inherited(errors[element], misfits[element], element === "f" ? 1 : MOST_OF_COMPONENTS);
    return variances.map((variance) => Math.sqrt(variance + own));
  });
  return toGrids(columns, gaps.cells, present(layout.frame));
}
