import Flatbush from "flatbush";
import { groupBy, spreadRows } from "../../../data/columns.js";
import { quantile } from "../../numerics/statistics.js";
import type { Sharing } from "../../sharing.js";
import { fitPatch, type Patch, type SourceLayers } from "./patch.js";
import { countValues, lessField, mergeSites, type Sites, takeSites } from "./sites.js";

/**
 * Equivalent sources for a survey of any size. Overlapping tiles are fitted each alone, and blended. A tile cannot
 * see waves longer than itself, so coarser fits to block means take those out first, the coarsest in one piece.
 */

/** Equations in a tile, for one element and for four; and in a fit that is made in one piece. */
const FEWEST_EQUATIONS = 420;
const MOST_EQUATIONS = 800;
const WHOLE = 1400;
/** A tile's data reach this many times as far as the tiles are apart. */
const REACH = 1.35;
/** Of the distance between tiles: the width of the band in which two are blended. */
const BLEND = 0.4;
const COARSENING = 3;
const COARSE_LAYERS = { damping: 0.3, growth: 2 };

export interface Tiling {
  /** Metres between the centres of tiles; infinite for a fit in one piece. */
  readonly step: number;
  sitesAround(east: number, north: number): Sites;
}

export function tilingOf(sites: Sites): Tiling {
  const equations = countValues(sites);
  if (equations <= WHOLE) return { step: Number.POSITIVE_INFINITY, sitesAround: () => sites };
  const index = new Flatbush(sites.count);
  for (let k = 0; k < sites.count; k++) index.add(sites.east[k], sites.north[k]);
  index.finish();
  const perSite = equations / sites.count;
  const wanted = Math.round((FEWEST_EQUATIONS + ((perSite - 1) / 3) * (MOST_EQUATIONS - FEWEST_EQUATIONS)) / perSite);
  const radii = [...spreadRows(sites.count, 101)].map((k) => {
    const farthest = index.neighbors(sites.east[k], sites.north[k], wanted).at(-1) ?? k;
    return Math.hypot(sites.east[farthest] - sites.east[k], sites.north[farthest] - sites.north[k]);
  });
  return {
    step: Math.max(1e-3, quantile(radii, 0.25) / REACH),
    sitesAround: (east, north) => takeSites(sites, Int32Array.from(index.neighbors(east, north, wanted))),
  };
}

/** The weight of a tile at a distance from its centre, in steps. Neighbours' weights sum to one. */
function blendWeight(distance: number): number {
  const t = Math.min(1, Math.max(0, (0.5 + BLEND / 2 - Math.abs(distance)) / BLEND));
  return t * t * (3 - 2 * t);
}

/** Places where the field is wanted, and the vectors that it is summed into. */
export interface Wanted {
  readonly sites: Sites;
  readonly field: Float64Array;
}

export function wantedAt(sites: Sites): Wanted {
  return { sites, field: new Float64Array(3 * sites.count) };
}

/** The data of one tile, and the places where its field is wanted. */
export interface TileWork {
  readonly sites: Sites;
  readonly targets: readonly Sites[];
}

export interface TileFit extends Pick<Patch, "constants" | "lowest"> {
  /** The vectors at each set of targets. */
  readonly fields: readonly Float64Array[];
}

export function fitTile(
  { layers, whole }: { readonly layers: SourceLayers; readonly whole: boolean },
  { sites, targets }: TileWork,
): TileFit {
  const { constants, lowest, fieldAt } = fitPatch(sites, layers, whole);
  return { constants, lowest, fields: targets.map(fieldAt) };
}

/** Its centre in steps, and for each of the wanted, the rows that it reaches. */
interface Tile {
  readonly i: number;
  readonly j: number;
  readonly rows: number[][];
}

function tilesOver(wanted: readonly Wanted[], step: number): Tile[] {
  const tiles = new Map<number, Tile>();
  for (const [w, { sites: targets }] of wanted.entries()) {
    for (let k = 0; k < targets.count; k++) {
      const x = targets.east[k] / step;
      const y = targets.north[k] / step;
      for (let corner = 0; corner < 4; corner++) {
        const i = Math.floor(x) + (corner & 1);
        const j = Math.floor(y) + (corner >> 1);
        if (blendWeight(x - i) * blendWeight(y - j) === 0) continue;
        const tile = tiles.get(i * 2 ** 26 + j) ?? { i, j, rows: wanted.map(() => []) };
        tiles.set(i * 2 ** 26 + j, tile);
        tile.rows[w].push(k);
      }
    }
  }
  return [...tiles.values()];
}

/** Only so many tiles' data are copied for the threads at a time. */
const TILES_AT_ONCE = 48;

/** Fits one set of sites, and adds its field to each of `wanted`. Returns the constants, which only a whole fit has. */
export async function addFit(
  sites: Sites,
  layers: SourceLayers,
  wanted: readonly Wanted[],
  threads: Sharing,
): Promise<readonly number[]> {
  const { step, sitesAround } = tilingOf(sites);
  const blendIn = ({ i, j, rows }: Tile, { fields, lowest }: TileFit): void => {
    for (const [w, { sites: targets, field }] of wanted.entries()) {
      for (const [own, k] of rows[w].entries()) {
        // Below the sources the field means nothing.
        const weight =
          targets.altitude[k] > lowest - layers.depth
            ? blendWeight(targets.east[k] / step - i) * blendWeight(targets.north[k] / step - j)
            : Number.NaN;
        for (let axis = 0; axis < 3; axis++) field[3 * k + axis] += weight * fields[w][3 * own + axis];
      }
    }
  };
  const tiles = tilesOver(wanted, step);
  let constants: readonly number[] = [0, 0, 0, 0];
  for (let first = 0; first < tiles.length; first += TILES_AT_ONCE) {
    const some = tiles.slice(first, first + TILES_AT_ONCE);
    const work = some.map(({ i, j, rows }) => ({
      sites: sitesAround(i * step, j * step),
      targets: wanted.map((entry, w) => takeSites(entry.sites, Int32Array.from(rows[w]))),
    }));
    const fits = await threads.callEach(fitTile, { layers, whole: !Number.isFinite(step) }, work);
    for (const [k, tile] of some.entries()) blendIn(tile, fits[k]);
    constants = fits[0].constants;
  }
  return constants;
}

/** Fits the waves too long for a tile of `sites`, adds them to `wanted`, and returns what is left at the sites. */
export async function removeLongWaves(
  sites: Sites,
  spacing: number,
  wanted: readonly Wanted[],
  threads: Sharing,
): Promise<{ rest: Sites; constants: readonly number[] }> {
  const blocksOf = (from: Sites, size: number): Sites =>
    mergeSites(from, [
      ...groupBy(
        from.east.keys(),
        (k) => Math.floor(from.east[k] / size) * 2 ** 26 + Math.floor(from.north[k] / size),
      ).values(),
    ]);
  const sizes: number[] = [];
  for (let size = 1.5 * spacing, equations = countValues(sites); equations > WHOLE; size *= COARSENING) {
    sizes.unshift(size);
    equations = countValues(blocksOf(sites, size));
  }
  let [rest, constants]: [Sites, readonly number[]] = [sites, [0, 0, 0, 0]];
  // A coarse fit takes every height in its stride: its layers lie below the lowest place wanted, too.
  const lowest = [sites, ...wanted.map((entry) => entry.sites)].reduce(
    (least, { altitude }) => altitude.reduce((a, b) => Math.min(a, b), least),
    Number.POSITIVE_INFINITY,
  );
  const relief = sites.altitude.reduce((a, b) => Math.max(a, b)) - lowest;
  for (const size of sizes) {
    const own = wantedAt(rest);
    const layers = { depth: Math.max(size, 1.1 * relief), ...COARSE_LAYERS };
    const found = await addFit(blocksOf(rest, size), layers, [own, ...wanted], threads);
    rest = lessField(rest, own.field, found);
    constants = constants.map((value, e) => value + found[e]);
  }
  return { rest, constants };
}
