import { extent, spreadRows, take } from "../../data/columns.js";
import { dot, type Vector3 } from "../../data/earth.js";
import { mean } from "../numerics/statistics.js";
import { nearestAmong, usedSites } from "../potential/blocks.js";
import { ACROSS, SLOTS, secondOrder, TOTAL } from "../potential/equations.js";
import { mainAt, type Sites } from "../potential/sites.js";
import { type Dipole, dipoleField } from "./dipole.js";
import { type DipoleFit, fitDipole, type Reading } from "./fit-dipole.js";
import type { Peak } from "./peaks.js";

/** A dipole for each peak. They are fitted in turn, each to what the others leave. */

export interface Located extends DipoleFit {
  readonly isDipole: boolean;
  /** The site over it, and its metres below the lines there. */
  readonly site: number;
  readonly depth: number;
}

/** A fit takes in the lines within this many depths, where a dipole's field has fallen to a twentieth; or line spacings, if more. */
const REACH = { depths: 2, spacings: 2 };
/** A fit's sites: three for each unknown of F alone, and as many as tell more. */
const SITES = { fewest: 27, most: 400, searched: 20_000 };
/** Each round takes the others' fields off more exactly. */
const ROUNDS = 3;
/** A compact body among weaker geology leaves under this share. A dyke, or one that is wider than deep, leaves more. */
const MOST_MISFIT = 0.1;
/**
 * A pipe or a slab leaves less, but a root explains nearly all of that, and of other geology seldom half. A cube whose side is the depth to its
 * top leaves 0.02, and its dipole is right.
 */
const ROOTED = { share: 0.75, misfit: 0.025 };
/** In depths: how far a dipole may lie from its peak, or how near to another and still be a second source. */
const SAME_PLACE = 0.6;
/** Standard errors by which a moment must differ from none. There are hundreds of peaks in plain noise. */
const SIGNIFICANT = 5;

const placeOf = ({ north, east, height }: Sites, site: number): Vector3 => [north[site], east[site], -height[site]];

/** The readings of some sites, less the other dipoles' fields. Where F is alone, all of them give its second-order part. */
function readingsOf(sites: Sites, members: readonly number[], own: Dipole, others: readonly Dipole[]): Reading[] {
  return members.flatMap((site) => {
    const place = placeOf(sites, site);
    const directions = [...ACROSS, TOTAL].map((slot) => {
      const at = 3 * (SLOTS * site + slot);
      return [...sites.directions.subarray(at, at + 3)] as Vector3;
    });
    const ofOthers = [0, 0, 0];
    for (const other of others) {
      const field = dipoleField(other.moment, other.place, place);
      for (let slot = 0; slot < SLOTS; slot++) ofOthers[slot] += dot(directions[slot], field);
    }
    const ownField = dipoleField(own.moment, own.place, place);
    const [first, second, along] = directions.map((direction, slot) => ofOthers[slot] + dot(direction, ownField));
    if (Number.isNaN(sites.values[SLOTS * site]))
      ofOthers[TOTAL] += secondOrder(first, second, mainAt(sites.reference, site) + along);
    return directions
      .map((direction, slot) => ({
        site,
        slot,
        place,
        direction,
        value: sites.values[SLOTS * site + slot] - ofOthers[slot],
      }))
      .filter(({ value }) => !Number.isNaN(value));
  });
}

function isCompact({ misfit, ofRoot }: DipoleFit): boolean {
  return misfit < MOST_MISFIT && !(ofRoot > ROOTED.share && misfit > ROOTED.misfit);
}

function isSignificant({ moment, covariance }: DipoleFit): boolean {
  return dot(moment, moment) > SIGNIFICANT ** 2 * mean([3, 4, 5].map((k) => covariance[k][k]));
}

const apart = (a: readonly number[], b: readonly number[]): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function locateSources(sites: Sites, peaks: readonly Peak[]): Located[] {
  const nearest = nearestAmong(sites, usedSites(sites).used);
  const found: (Located | undefined)[] = peaks.map(() => undefined);

  const fitAt = (peak: Peak, before: Located | undefined, others: readonly Located[]): Located | undefined => {
    const [north, east] = before?.isSettled ? before.place : [peak.north, peak.east];
    const guess = before?.isSettled ? before.depth : peak.depth;
    const reach = Math.max(REACH.depths * guess, REACH.spacings * sites.spacing);
    const expected = Math.ceil((2 * Math.PI * reach ** 2) / (sites.spacing * sites.step));
    const within = nearest(north, east, Math.min(SITES.searched, expected)).filter(
      (site) => apart(placeOf(sites, site), [north, east]) <= reach,
    );
    if (within.length < SITES.fewest) return undefined;
    const members = Array.from(spreadRows(within.length, SITES.most), (k) => within[k]).sort((a, b) => a - b);
    const [lowest] = extent(take(sites.height, members));
    const flown = mean(take(sites.height, within.slice(0, SITES.fewest)));
    const start: Dipole = { place: [north, east, Math.max(guess - flown, guess / 4 - lowest)], moment: [0, 0, 0] };
    const fit = fitDipole(readingsOf(sites, members, before?.isDipole ? before : start, others), start);
    const depth = flown + fit.place[2];
    const stayed =
      fit.isSettled &&
      apart(fit.place, [peak.north, peak.east]) < SAME_PLACE * Math.max(peak.depth, sites.spacing) &&
      depth < reach;
    const own = {
      ...fit,
      site: within[0],
      depth,
      isSettled: stayed,
      isDipole: stayed && isCompact(fit) && isSignificant(fit),
    };
    // One that has run off tells nothing, and is left at its peak.
    return stayed ? own : { ...own, place: [peak.north, peak.east, Number.NaN], depth: Number.NaN };
  };

  for (let round = 0; round < ROUNDS; round++) {
    for (const [k, peak] of peaks.entries()) {
      const others = found.filter((other, j): other is Located => j !== k && other?.isSettled === true);
      const isRepeat = ({ place, depth }: Located): boolean =>
        apart(place, [peak.north, peak.east]) < SAME_PLACE * depth;
      const stronger = others.filter((other) => found.indexOf(other) < k);
      found[k] = stronger.some(isRepeat) ? undefined : fitAt(peak, found[k], others);
    }
  }
  return found.filter((source) => source !== undefined);
}
