import Flatbush from "flatbush";
import { countPresent, firstAtOrAfter, rowsFrom, take } from "../../data/columns.js";
import { leastBy } from "../numerics/minimize.js";
import { mean, selectInPlace } from "../numerics/statistics.js";
import { SLOTS } from "./equations.js";
import type { Places, Sites } from "./sites.js";

/**
 * No matrix of all the data is ever made. The sites are put in order, from a sparse net down to every one, and taken a few
 * at a time, each few given only the nearest of those before it (Vecchia's approximation):
 *   p(data) ≈ Π p(block's own sites | its neighbours)
 */

export interface Block {
  /** Its neighbours, and then its own. */
  readonly sites: Int32Array;
  /** The equations of those that have a value, in that order, and the place in `sites` of each one's site. */
  readonly equations: Int32Array;
  readonly local: Int32Array;
  /** How many of the equations are the neighbours'. */
  readonly given: number;
}

/** Equations that are a block's own, and that are its neighbours', about. */
export interface BlockSize {
  readonly own: number;
  readonly given: number;
}

/** The share of the neighbours that come from coarser nets, for the long waves. It gives about twenty equations. */
const FAR_SHARE = 0.12;
/** Each site's own nearest that are neighbours: one on each side along its line, and one beside it. */
const EACH_NEAREST = 3;
/** The coarsest net has about a block of sites. Each next one halves the distances, until nearly every site would be taken. */
const NETS = { coarsest: 32, refinement: 4, leastPart: 1.5 };

export function blockOf({ values }: Sites, neighbours: readonly number[], own: readonly number[]): Block {
  const sites = Int32Array.from([...neighbours, ...own]);
  const [equations, local]: number[][] = [[], []];
  for (const [k, site] of sites.entries()) {
    for (let equation = SLOTS * site; equation < SLOTS * (site + 1); equation++) {
      if (Number.isNaN(values[equation])) continue;
      equations.push(equation);
      local.push(k);
    }
  }
  return {
    sites,
    equations: Int32Array.from(equations),
    local: Int32Array.from(local),
    given: firstAtOrAfter(local, neighbours.length),
  };
}

/** The sites that have any equation, and the mean number that they have. */
export function usedSites({ count, values }: Sites): { used: number[]; equationsEach: number } {
  const used: number[] = [];
  for (let equation = 0; equation < SLOTS * count; equation++) {
    const site = Math.floor(equation / SLOTS);
    if (!Number.isNaN(values[equation]) && used[used.length - 1] !== site) used.push(site);
  }
  return { used, equationsEach: countPresent(values) / used.length };
}

/** Reorders some members so that the first `count` are the least in a column. */
function splitAt(count: number, column: Float64Array, members: Int32Array, room: Float64Array): void {
  for (let k = 0; k < members.length; k++) room[k] = column[members[k]];
  const border = selectInPlace(room, members.length, count);
  let placed = 0;
  for (const takesBorder of [false, true]) {
    for (let k = placed; k < members.length && placed < count; k++) {
      const member = members[k];
      if (!(takesBorder ? column[member] === border : column[member] < border)) continue;
      members[k] = members[placed];
      members[placed++] = member;
    }
  }
}

function spanOf(column: Float64Array, members: Int32Array): number {
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  for (let k = 0; k < members.length; k++) {
    least = Math.min(least, column[members[k]]);
    greatest = Math.max(greatest, column[members[k]]);
  }
  return greatest - least;
}

/** Halves a set of places along its longer side until each part has at most `most`. Parts that follow each other adjoin. */
export function clusters(
  { north, east }: Pick<Places, "north" | "east">,
  all: readonly number[],
  most: number,
): number[][] {
  const found: number[][] = [];
  const room = new Float64Array(all.length);
  const divide = (members: Int32Array): void => {
    const parts = Math.ceil(members.length / most);
    if (parts === 1) found.push([...members]);
    if (!(parts > 1)) return;
    const half = Math.round((members.length * (parts >> 1)) / parts);
    splitAt(half, spanOf(east, members) > spanOf(north, members) ? east : north, members, room);
    divide(members.subarray(0, half));
    divide(members.subarray(half));
  };
  divide(Int32Array.from(all));
  return found;
}

/** Ever finer nets of sites, each with about three times as many as all before it. Together they are all of `used`. */
function netsOf(places: Places, used: readonly number[]): number[][] {
  const taken = new Set<number>();
  const nets: number[][] = [];
  for (let most = used.length / NETS.coarsest; most > NETS.leastPart; most /= NETS.refinement) {
    const net = clusters(places, used, Math.ceil(most))
      .filter((part) => !part.some((site) => taken.has(site)))
      .map((part) => {
        const [north, east] = [places.north, places.east].map((column) => mean(take(column, part)));
        return leastBy(part, (site) => Math.hypot(places.north[site] - north, places.east[site] - east));
      });
    for (const site of net) taken.add(site);
    nets.push(net);
  }
  return [...nets, used.filter((site) => !taken.has(site))].filter((net) => net.length > 0);
}

/** Returns a function that finds the nearest of some sites to the middle of some places, of those that pass a test. */
export function nearestAmong(
  sites: Places,
  members: readonly number[],
): (north: number, east: number, count: number, test?: (site: number) => boolean) => number[] {
  const index = new Flatbush(members.length);
  for (const site of members) index.add(sites.north[site], sites.east[site]);
  index.finish();
  return (north, east, count, test) =>
    index
      .neighbors(north, east, count, Number.POSITIVE_INFINITY, test && ((k) => test(members[k])))
      .map((k) => members[k]);
}

/** Every equation is the own of one block. The coarsest come first. `choose` takes their number, and says which to make. */
export function blocksOf(
  sites: Sites,
  size: BlockSize,
  choose: (count: number) => Iterable<number> = (count) => rowsFrom(0, count),
): Block[] {
  const { used, equationsEach } = usedSites(sites);
  const [ownSites, givenSites] = [size.own, size.given].map((equations) => Math.ceil(equations / equationsEach));
  const nets = netsOf(sites, used);
  const finders = nets.map((_, net) => nearestAmong(sites, nets.slice(0, net + 1).flat()));
  const all = nets.flatMap((members, net) => clusters(sites, members, ownSites).map((own) => ({ own, net })));
  const turnOf = new Int32Array(sites.count);
  for (const [turn, { own }] of all.entries()) for (const site of own) turnOf[site] = turn;
  return Array.from(choose(all.length), (turn) => {
    const { own, net } = all[turn];
    const [north, east] = [sites.north, sites.east].map((column) => mean(take(column, own)));
    const [nearest, far] = [finders[net], net > 0 ? finders[Math.max(0, net - 2)] : undefined];
    const farCount = far ? Math.round(FAR_SHARE * givenSites) : 0;
    const wasDone = (site: number): boolean => turnOf[site] < turn;
    // Each site has its own nearest first, for a block may be spread over the ends of several lines.
    const near = new Set(own.flatMap((site) => nearest(sites.north[site], sites.east[site], EACH_NEAREST, wasDone)));
    for (const site of nearest(north, east, givenSites, wasDone)) if (near.size < givenSites - farCount) near.add(site);
    const neighbours = [...(far?.(north, east, farCount, (site) => !near.has(site)) ?? []), ...near];
    return blockOf(sites, neighbours, own);
  });
}
