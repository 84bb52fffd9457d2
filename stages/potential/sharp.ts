import { columnOf, extent, knownOr, rowsWhere, scatter, take } from "../../data/columns.js";
import { leastBy } from "../numerics/minimize.js";
import { MAD_OF_NORMAL, median, rms } from "../numerics/statistics.js";
import type { Sharing } from "../sharing.js";
import { blockOf, nearestAmong, usedSites } from "./blocks.js";
import { ACROSS, SLOTS, TOTAL } from "./equations.js";
import { costWithMore } from "./likelihood.js";
import type { ApproximateInverse, CovarianceModel } from "./model.js";
import { approximateInverse, inverseTimes, setDiagonal, updateInverse } from "./model.js";
import type { Sites } from "./sites.js";
import { hasVector } from "./sites.js";

/** What is too sharp for the potential is given more white variance, so that the errors cannot take it for their own. */

type Distrusting = CovarianceModel & { readonly unfit: Float64Array };

/** A site is an outlier if the others miss it by this many standard deviations, which chance does once in a million. */
const SHARP = 5;
/** Its variance is then this many times the square of that miss, so that it pulls by a hundredth. */
const DISTRUST = 100;
/** Under this many standard deviations it is only rough ground, which still tells of the field. It gets the square once. */
const GROSS = 20;
/**
 * With that variance it is missed by under one standard deviation. If it is later missed by this many, its neighbours had hidden
 * most of its miss, as in a wide anomaly, and it gets the square of the new one.
 */
const UNCOVERED = 2;
/**
 * One outlier makes its neighbours miss by up to this share of its own miss, so those wait for a later round. Beyond
 * `certain` standard deviations none waits, or a survey with many would need too many rounds.
 */
const SMEARING = { share: 1 / 4, certain: 50 };
/** Enough to come down from there to `SHARP`, and to find what the first outliers hid. */
const MOST_ROUNDS = 8;
/** Sites on each side that go with an outlier, since an anomaly's flanks lie below the limit. */
const FLANK = 1;

/** By how much all the others miss each equation: in nT, and in standard deviations. */
function missesOf({ values }: Sites, inverse: ApproximateInverse): { misses: Float64Array; scores: Float64Array } {
  const [weights, precision] = [new Float64Array(values.length), new Float64Array(values.length)];
  inverseTimes(inverse, values, weights);
  setDiagonal(inverse, precision);
  // An equation that is left out is missed by weight / precision, with a variance of 1 / precision.
  return {
    misses: weights.map((weight, equation) => weight / precision[equation]),
    scores: weights.map((weight, equation) => Math.abs(weight) / Math.sqrt(precision[equation])),
  };
}

/** Each site's mean square of those, in the model's variances; NaN if it has no equation. */
export function siteMisfits(sites: Sites, inverse: ApproximateInverse): Float64Array {
  const { scores } = missesOf(sites, inverse);
  return columnOf(sites.count, (k) => rms(scores.subarray(SLOTS * k, SLOTS * (k + 1))) ** 2);
}

/** Each site's equation with the highest score. */
function worstEquations(scores: Float64Array): Int32Array {
  const worst = new Int32Array(scores.length / SLOTS);
  for (let equation = 0; equation < scores.length; equation++) {
    const site = Math.floor(equation / SLOTS);
    if (equation % SLOTS === 0 || scores[equation] > knownOr(scores[worst[site]], -1)) worst[site] = equation;
  }
  return worst;
}

/** Takes the sharp sites out of the fit, worst first. Returns whether any was gross. */
async function setAside(
  model: Distrusting,
  sites: Sites,
  inverse: ApproximateInverse,
  threads: Sharing,
): Promise<boolean> {
  let hasGross = false;
  const { count, flight } = sites;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { misses, scores } = missesOf(sites, inverse);
    const worst = worstEquations(scores);
    const score = take(scores, worst);
    // The misses' own robust standard deviation counts, if it is above the model's.
    const scale = Math.max(1, median(scores) / MAD_OF_NORMAL);
    const limit = Math.max(SHARP * scale, Math.min(SMEARING.share * extent(score)[1], SMEARING.certain));
    const changed = new Set<number>();
    for (const site of rowsWhere(count, (k) => score[k] > limit)) {
      const isGross = score[site] > GROSS * scale;
      hasGross ||= isGross;
      const variance = (isGross ? DISTRUST : 1) * misses[worst[site]] ** 2;
      for (let k = site - FLANK; k <= site + FLANK; k++) {
        if (flight[k] !== flight[site]) continue;
        model.unfit.fill(Math.max(model.unfit[SLOTS * k], variance), SLOTS * k, SLOTS * (k + 1));
        changed.add(k);
      }
    }
    for (const site of sharpSitesOf(model)) {
      if (changed.has(site) || !(score[site] > UNCOVERED * scale)) continue;
      model.unfit.fill(misses[worst[site]] ** 2, SLOTS * site, SLOTS * (site + 1));
      changed.add(site);
    }
    if (changed.size === 0) break;
    await updateInverse(inverse, model, sites, threads, (site) => changed.has(site));
  }
  return hasGross;
}

/** A stretch of sharp sites is judged as one, up to this length, beside this many of the nearest others: a block of the solver's size. */
const STRETCH = { longest: 24, neighbours: 48 };
/** The variances that are tried for an anomaly's part across the main field, in squares of its F: steps of √10 about a dipole's 1. */
const ACROSS_SIZES = [0.1, 0.3, 1, 3, 10, 100];
/** The share of its neighbours' squares that a site gets, for that part is still large where F passes through zero. */
const SPREAD = 0.25;
/** The fall in −2 log likelihood that shows such a part: two standard deviations. */
const EVIDENCE = 4;

/** The sites that were found too sharp. */
export function sharpSitesOf({ unfit = new Float64Array() }: CovarianceModel): Int32Array {
  return rowsWhere(unfit.length / SLOTS, (site) => unfit[SLOTS * site + TOTAL] > 0);
}

function stretchesOf(model: CovarianceModel, { flight }: Sites): number[][] {
  const stretches: number[][] = [];
  for (const site of sharpSitesOf(model)) {
    const last = stretches.at(-1);
    if (last?.at(-1) === site - 1 && flight[site - 1] === flight[site] && last.length < STRETCH.longest)
      last.push(site);
    else stretches.push([site]);
  }
  return stretches;
}

/**
 * Only the parts across the main field tell the attitude's error, so they are set aside no further than they must be. In each
 * stretch, each part is given the likeliest of: no more variance; that of an anomaly where F shows one; or all that it has.
 */
function restoreAcross(model: Distrusting, sites: Sites, inverse: ApproximateInverse): void {
  const stretches = stretchesOf(model, sites);
  if (stretches.length === 0) return;
  const { unfit } = model;
  const { misses } = missesOf(sites, inverse);
  const squareAt = (site: number): number => knownOr(misses[SLOTS * site + TOTAL] ?? 0, 0) ** 2;
  const nearest = nearestAmong(sites, usedSites(sites).used);
  for (const own of stretches) {
    const middle = own[own.length >> 1];
    const others = nearest(sites.north[middle], sites.east[middle], STRETCH.neighbours, (site) => !own.includes(site));
    const block = blockOf(sites, others, own);
    const squares = own.map((site) => squareAt(site) + SPREAD * (squareAt(site - 1) + squareAt(site + 1)));
    const ofOwn = block.equations.subarray(block.given);
    // The costs count the stretch's own variances from none.
    const had = take(unfit, ofOwn);
    for (const equation of ofOwn) unfit[equation] = 0;
    const costOf = costWithMore({ model, sites }, block);
    scatter(unfit, had, ofOwn);
    for (const slot of ACROSS) {
      const equations = own.map((site) => SLOTS * site + slot);
      const give = (variances: readonly number[]): void => {
        for (const [k, equation] of equations.entries()) unfit[equation] = variances[k];
      };
      const none = own.map(() => 0);
      const choices = [
        none,
        ...ACROSS_SIZES.map((size) => squares.map((square) => size * square)),
        equations.map((equation) => unfit[equation]),
      ];
      give(
        leastBy(choices, (variances) => {
          give(variances);
          return costOf(take(unfit, ofOwn)) + (variances === none ? 0 : EVIDENCE);
        }),
      );
    }
  }
}

/** A model with its `unfit`, and the inverse by which that was found. */
export interface Screened {
  readonly model: CovarianceModel;
  readonly inverse: ApproximateInverse;
}

/** It starts from any outliers that the model has, and may take over the memory of a `spent` inverse. */
export async function distrustSharp(
  given: CovarianceModel,
  sites: Sites,
  threads: Sharing,
  spent?: ApproximateInverse,
): Promise<Screened> {
  // F's variance is that of the whole site, before its parts across the main field were restored.
  const unfit = sites.values.map((_, equation) => given.unfit?.[equation - (equation % SLOTS) + TOTAL] ?? 0);
  const model = { ...given, unfit };
  const inverse = await approximateInverse(model, sites, threads, spent);
  const hasGross = await setAside(model, sites, inverse, threads);
  if (hasVector(sites)) {
    restoreAcross(model, sites, inverse);
    await updateInverse(inverse, model, sites, threads, (site) => model.unfit[SLOTS * site + TOTAL] > 0);
  }
  return { model: { ...model, isEven: !hasGross && given.isEven !== false }, inverse };
}
