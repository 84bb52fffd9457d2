import { columnOf, countPresent, knownOr, missingColumn, take } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import { dot } from "../../data/earth.js";
import type { VectorColumns } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { solveRows } from "../numerics/cholesky.js";
import { dotProduct } from "../numerics/least-squares.js";
import { seededRandom } from "../numerics/random.js";
import { axesAt } from "../numerics/rotation.js";
import { mean, median, rms, sum } from "../numerics/statistics.js";
import type { Block } from "./blocks.js";
import { blockOf, clusters, nearestAmong, usedSites } from "./blocks.js";
import { SLOTS, TOTAL, turned } from "./equations.js";
import { errorProcess } from "./error-process.js";
import { isLevel } from "./errors.js";
import type { Equations } from "./layers.js";
import { covarianceWith, equationsOf, lowestHeight, verticalVariance } from "./layers.js";
import type { CovarianceModel } from "./model.js";
import { factorBlock, whiteOf } from "./model.js";
import type { Places, Sites } from "./sites.js";
import type { Solver } from "./solve.js";

/**
 * How far the fitted field may be from the true one, about the survey's common level. The short waves' part follows from
 * the nearest data alone, and is computed exactly. The long waves' part needs the whole survey: it is what is left in
 * simulated surveys that the model itself draws.
 */

/** Variances (nT²) of X, Y, Z and F. */
export type Variances = readonly Float64Array[];

/** Places, with the directions of true north, east, down and the main field at each, in the map's axes. */
export interface Targets extends Places {
  readonly turn: Float64Array;
  readonly reference: VectorColumns | undefined;
}

export function directionsAt({ turn, reference }: Targets, k: number): Vector3[] {
  return [[1, 0, 0], [0, 1, 0], [0, 0, 1], axesAt(reference, k)[TOTAL]].map((direction) => turned(direction, turn[k]));
}

/** A few targets share the equations nearest to their middle, and bring their own nearest sites. Farther ones change little. */
const NEAR = { equations: 120, targets: 16, sitesEach: 12 };

/** Some elements at some targets, as equations: a target's elements follow each other. None lies below the potential. */
function wantedAt(
  targets: Targets,
  members: readonly number[],
  elements: readonly number[],
  lowest: number,
): Equations {
  const [north, east, height, un, ue, ud] = [0, 1, 2, 3, 4, 5].map(
    () => new Float64Array(members.length * elements.length),
  );
  let row = 0;
  for (const k of members) {
    const directions = directionsAt(targets, k);
    for (const e of elements) {
      north[row] = targets.north[k];
      east[row] = targets.east[k];
      height[row] = Math.max(targets.height[k], lowest);
      un[row] = directions[e][0];
      ue[row] = directions[e][1];
      ud[row++] = directions[e][2];
    }
  }
  return { north, east, height, un, ue, ud };
}

/** The variance that would be left if the measurements had nothing but their white noise. */
export function shortWaveVariances(
  modelNear: (block: Block, targets: readonly number[]) => CovarianceModel,
  sites: Sites,
  targets: Targets,
  elements: readonly number[],
): Variances {
  const variances = MAIN_ELEMENTS.map(() => missingColumn(targets.north.length));
  const { used, equationsEach } = usedSites(sites);
  const nearest = nearestAmong(sites, used);
  for (const members of clusters(targets, [...targets.north.keys()], NEAR.targets)) {
    const [north, east] = [targets.north, targets.east].map((column) => mean(take(column, members)));
    const around = nearest(north, east, Math.ceil(NEAR.equations / equationsEach));
    const each = members.flatMap((k) => nearest(targets.north[k], targets.east[k], NEAR.sitesEach));
    const block = blockOf(sites, [...new Set([...around, ...each])], []);
    const whole = modelNear(block, members);
    const local = { ...whole, errors: whole.errors.filter(({ persistence }) => persistence === "white") };
    const { lower, stride } = factorBlock(local, sites, block);
    const wanted = wantedAt(targets, members, elements, lowestHeight(local));
    const targetOf = new Int32Array(wanted.north.length).map((_, row) => members[Math.floor(row / elements.length)]);
    const rows = covarianceWith(local, wanted, targetOf, equationsOf(sites, block), stride);
    solveRows(lower, stride, rows);
    for (const [row, k] of targetOf.entries()) {
      // A horizontal component has half the variance of the vertical one.
      const prior = (verticalVariance(local, wanted.height[row]) * (1 + wanted.ud[row] ** 2)) / 2;
      const known = rows.subarray(row * stride, (row + 1) * stride);
      variances[elements[row % elements.length]][k] = Math.max(0, prior - dotProduct(known, known));
    }
  }
  return variances;
}

/** A variance that changes slowly over the survey, given at a few places. */
export interface SmoothVariances extends Pick<Places, "north" | "east"> {
  readonly variances: Variances;
  /** Metres over which it is smooth. */
  readonly reach: number;
}

/** Simulated surveys: enough for this many sites in all, within these bounds. A larger survey averages more by itself. */
const DRAWS = { sites: 18_000, least: 2, most: 8 };
/** The squared misfit that a solution may leave, in all. Each equation begins with 1, and the long waves have few of them. */
const DRAW_MISFIT = { usual: 1.5, slow: 0.05 };
/** The survey is cut into this many parts for the long waves' variance: about seven each way, each with many sites. */
const PARTS = 48;

/** A part's width, in the rms distances of its sites from its middle. */
const PART_WIDTH = 2;

export function countDraws({ count }: Sites): number {
  return Math.max(DRAWS.least, Math.min(DRAWS.most, Math.round(DRAWS.sites / count)));
}

/** A survey that the model draws: its values, and the errors that were made in them. */
export interface Simulated {
  readonly values: Float64Array;
  readonly made: Float64Array;
}

/** F's white part is mostly field that the layers do not resolve, as an outlier's is. Neither is an error. */
export function simulatedSurvey(
  { model, crust }: Pick<Solver, "model" | "crust">,
  sites: Sites,
  draw: number,
): Simulated {
  const random = seededRandom(1976 + draw);
  const made = new Float64Array(sites.values.length);
  errorProcess(
    sites,
    model.errors.filter((term) => !isLevel(term) && term.source !== "along"),
  ).addRandom(random, made);
  const white = knownOr(whiteOf(model, "along"), 0);
  const values = made.map(
    (value, equation) =>
      value + random.normal(Math.sqrt((model.unfit?.[equation] ?? 0) + (equation % SLOTS === TOTAL ? white : 0))),
  );
  crust.addRandom(random, values);
  return { values, made };
}

/** The tolerance at which a simulated survey's long waves have settled. Wide constants, such as a compass's, slow them. */
export function drawTolerance({ model }: Solver, { values }: Sites): number {
  const isSlow = model.errors.some(({ persistence }) => persistence === "compass");
  return Math.sqrt((isSlow ? DRAW_MISFIT.slow : DRAW_MISFIT.usual) / countPresent(values));
}

/** The squares of some errors in X, Y, Z and F, about their mean. `miss` has a row for each equation. */
export function squaredMisses(sites: Sites, miss: Float64Array): Variances {
  const misses = MAIN_ELEMENTS.map(() => new Float64Array(sites.count));
  for (let k = 0; k < sites.count; k++) {
    const vector = [0, 1, 2].map((axis) =>
      sum([0, 1, 2].map((slot) => miss[SLOTS * k + slot] * sites.directions[3 * (SLOTS * k + slot) + axis])),
    );
    for (const [e, direction] of directionsAt(sites, k).entries()) misses[e][k] = dot(direction, vector);
  }
  const { used } = usedSites(sites);
  return misses.map((own) => {
    const level = mean(take(own, used));
    return own.map((value) => (value - level) ** 2);
  });
}

/**
 * What the simulations miss at the sites, where the short waves are known. `misfits` are each site's squared miss by the
 * others, in the model's variances. Where they are over 1 the ground is rougher than the model's, and the errors grow with it.
 */
export function longWaveVariances(draws: readonly Variances[], sites: Sites, misfits?: Float64Array): SmoothVariances {
  const misses = MAIN_ELEMENTS.map((_, e) =>
    columnOf(sites.count, (k) => sum(draws.map((squares) => squares[e][k])) / Math.max(1, draws.length)),
  );
  const { used } = usedSites(sites);
  const parts = clusters(sites, used, Math.ceil(used.length / PARTS));
  const means = (column: Float64Array): Float64Array => Float64Array.from(parts, (part) => mean(take(column, part)));
  const [north, east] = [sites.north, sites.east].map(means);
  const reach = median(
    parts.map((part, k) =>
      rms(part.map((site) => Math.hypot(sites.north[site] - north[k], sites.east[site] - east[k]))),
    ),
  );
  const roughness = misfits && means(misfits);
  const variances = misses.map((own) => means(own).map((variance, k) => variance * Math.max(1, roughness?.[k] ?? 1)));
  return { north, east, reach: Math.max(PART_WIDTH * reach, sites.step), variances };
}

/** The short waves' variances plus the long waves', at some places. */
export function withLongWaves(
  short: Variances,
  long: SmoothVariances,
  { north, east }: Pick<Places, "north" | "east">,
): Variances {
  const totals = short.map((column) => column.slice());
  const weights = new Float64Array(long.north.length);
  for (let k = 0; k < north.length; k++) {
    for (let j = 0; j < weights.length; j++) {
      const falling = 1 / (1 + ((north[k] - long.north[j]) ** 2 + (east[k] - long.east[j]) ** 2) / long.reach ** 2);
      weights[j] = falling * falling * falling;
    }
    const all = sum(weights);
    for (const [e, column] of totals.entries()) column[k] += dotProduct(weights, long.variances[e]) / all;
  }
  return totals;
}

/**
 * Stated errors fail a test on unseen data if it misses by this many times what they lead one to expect. A test sees only
 * a few long waves and sharp anomalies: simulated surveys whose errors were right gave ratios of 0.4 to 1.5.
 */
export const FAILING: number = 1.7;
