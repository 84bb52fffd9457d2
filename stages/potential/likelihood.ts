import { groupBy } from "../../data/columns.js";
import { DENSE, factorDense, paddedSize, probe, setOuterSum, solveLower, solveUpper } from "../numerics/cholesky.js";
import { dotProduct } from "../numerics/least-squares.js";
import { sum } from "../numerics/statistics.js";
import type { Sharing } from "../sharing.js";
import { addErrors } from "./block-errors.js";
import type { Block } from "./blocks.js";
import type { ErrorTerm } from "./errors.js";
import type { Layer } from "./layers.js";
import { addCrust } from "./layers.js";
import type { BlockFactor, CovarianceModel } from "./model.js";
import { factorBlock, ownRows } from "./model.js";
import type { Sites } from "./sites.js";

/** The sizes of the layers and of the errors that make the data likeliest, by Fisher's scoring over blocks. */

/** A layer or a term whose variance is sought. With `least` it is never dropped, nor taken below that. */
export type Unknown = (Layer | ErrorTerm) & { readonly least?: number };

/** A model and its data, as threads are given them. */
export interface Trial {
  readonly model: CovarianceModel;
  readonly sites: Sites;
}

/** The blocks are dealt into this many shares whatever the number of threads, so that their sums are always the same. */
const SHARES = 8;

function sharesOf(blocks: readonly Block[]): Block[][] {
  return [...groupBy(blocks.keys(), (k) => k % SHARES).values()].map((share) => share.map((k) => blocks[k]));
}

/** A block may be rougher than the rest, as if its variance had this many degrees of freedom. So no one anomaly decides. */
const ROUGHNESS = 10;

/** Equations, of which the first are the neighbours'. */
type Parted = Pick<Block, "equations" | "given">;

function squaresOf({ given }: Parted, { whitened }: BlockFactor): number {
  return sum(whitened.subarray(given).map((value) => value * value));
}

/** 2 log of the determinant of a block's own equations, given its neighbours. */
function logDeterminant({ equations, given }: Parted, { lower, stride }: BlockFactor): number {
  let total = 0;
  for (let a = given; a < equations.length; a++) total += 2 * Math.log(lower[a * stride + a]);
  return total;
}

/** A block's −2 log likelihood, less a constant, if it is just as rough as the model says. */
export function gaussianCost(model: CovarianceModel, sites: Sites, block: Block): number {
  const factor = factorBlock(model, sites, block);
  return squaresOf(block, factor) + logDeterminant(block, factor);
}

/** The same if it may be rougher. */
function roughCost(block: Parted, factor: BlockFactor): number {
  const own = block.equations.length - block.given;
  return (ROUGHNESS + own) * Math.log(1 + squaresOf(block, factor) / ROUGHNESS) + logDeterminant(block, factor);
}

export function blockCosts({ model, sites }: Trial, blocks: readonly Block[]): number[] {
  return blocks.map((block) => roughCost(block, factorBlock(model, sites, block)));
}

/**
 * Returns what gives a block's cost with more white variance in each of its own equations. Given the neighbours, those have
 * the covariance L Lᵀ and the misfits L z, where L is their corner of the factor and z their whitened misfits.
 */
export function costWithMore({ model, sites }: Trial, block: Block): (variances: Float64Array) => number {
  const { lower, stride, whitened } = factorBlock(model, sites, block);
  const own = { equations: block.equations.subarray(block.given), given: 0 };
  const [count, size] = [own.equations.length, paddedSize(own.equations.length)];
  const corner = Array.from(own.equations, (_, a) =>
    lower.subarray((block.given + a) * stride + block.given).subarray(0, a + 1),
  );
  const misfits = Float64Array.from(corner, (row) => dotProduct(row, whitened.subarray(block.given)));
  const covariance = new Float64Array(size * size);
  for (let a = 0; a < count; a++)
    for (let b = 0; b <= a; b++) covariance[a * size + b] = dotProduct(corner[b], corner[a]);
  return (variances) => {
    const factor = { lower: covariance.slice(), stride: size, whitened: misfits.slice() };
    for (let a = 0; a < size; a++) factor.lower[a * size + a] += a < count ? variances[a] : 1;
    factorDense(factor.lower, size);
    solveLower(factor.lower, size, factor.whitened);
    return roughCost(own, factor);
  };
}

/** Each block's −2 log likelihood, less a constant, always in one order. */
export async function costsOf(trial: Trial, blocks: readonly Block[], threads: Sharing): Promise<number[]> {
  return (await threads.callEach(blockCosts, trial, sharesOf(blocks))).flat();
}

/** The slope of the log likelihood, and its information, for relative changes of the unknowns. */
interface Score {
  readonly slope: number[];
  readonly information: number[][];
}

/** Some rows, one after another, times each of two vectors. */
function timesBoth(rows: Float64Array, u: Float64Array, v: Float64Array): [Float64Array, Float64Array] {
  const count = u.length;
  const [ofU, ofV] = [new Float64Array(rows.length / count), new Float64Array(rows.length / count)];
  for (let i = 0; i < ofU.length; i++) {
    let withU = 0,
      withV = 0;
    for (let a = 0; a < count; a++) {
      withU += rows[i * count + a] * u[a];
      withV += rows[i * count + a] * v[a];
    }
    ofU[i] = withU;
    ofV[i] = withV;
  }
  return [ofU, ofV];
}

/**
 * With z a block's own whitened misfits, U their rows, α the neighbours' weights, and K an unknown's covariance:
 *   slope = zᵀUᵀKα + ½ zᵀUᵀKUz − ½ tr(UᵀKU)
 */
export function blockScore(
  { model, sites, unknowns }: Trial & { readonly unknowns: readonly Unknown[] },
  blocks: readonly Block[],
): Score {
  const slope = unknowns.map(() => 0);
  const information = unknowns.map(() => unknowns.map(() => 0));
  for (const block of blocks) {
    const factor = factorBlock(model, sites, block);
    const { lower, stride, whitened } = factor;
    const [count, { given }] = [block.equations.length, block];
    const misfits = whitened.subarray(given);
    const rows = ownRows(block, factor);
    const outer = DENSE.lend(1, stride * stride);
    setOuterSum(rows, count, outer, stride);
    const [ofNeighbours, ofOwn] = [whitened.slice().fill(0, given), whitened.slice().fill(0, 0, given)];
    for (const weights of [ofNeighbours, ofOwn]) solveUpper(lower, stride, weights);
    const weight = model.isEven ? 1 : (ROUGHNESS + misfits.length) / (ROUGHNESS + squaresOf(block, factor));
    const effects = unknowns.map((unknown, j) => {
      const matrix = DENSE.lend(2, stride * stride).fill(0);
      if ("depth" in unknown) addCrust({ heights: model.heights, layers: [unknown] }, sites, block, matrix, stride);
      else addErrors([unknown], sites, block, matrix, stride);
      const { ofU, ofV, trace } = probe(matrix, outer, stride, ofNeighbours, ofOwn);
      const [onMean, onSpread] = timesBoth(rows, ofU, ofV);
      slope[j] += weight * (dotProduct(misfits, onMean) + dotProduct(misfits, onSpread) / 2) - trace / 2;
      return { onMean, onSpread };
    });
    for (const [j, a] of effects.entries())
      for (const [k, b] of effects.entries())
        information[j][k] += weight * (dotProduct(a.onMean, b.onMean) + dotProduct(a.onSpread, b.onSpread) / 2);
  }
  return { slope, information };
}

/** In one step a variance changes by at most these factors, beyond which the likelihood is far from quadratic. */
const STEP = { least: 0.05, most: 20 };
/** Sweeps over the unknowns for one step. Neighbouring layers are nearly alike, so they settle slowly; a sweep costs nothing. */
const SWEEPS = 500;

/** The relative changes that climb highest on the likelihood's quadratic, within their bounds. */
function bestStep({ slope, information }: Score, unknowns: readonly Unknown[]): { changes: number[]; gain: number } {
  const changes = slope.map(() => 0);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const [j, { variance, least = 0 }] of unknowns.entries()) {
      const wanted = changes[j] + (slope[j] - dotProduct(information[j], changes)) / (information[j][j] + 1e-9);
      changes[j] = Math.min(STEP.most - 1, Math.max(STEP.least - 1, least / variance - 1, wanted));
    }
  }
  return {
    changes,
    gain: sum(changes.map((change, j) => change * (slope[j] - dotProduct(information[j], changes) / 2))),
  };
}

/** A term that wants to shrink is dropped once its variance is under this many of its own standard errors. */
const NEGLIGIBLE = 0.5;
/** Before the last step, it must also have had so many steps to settle, and still fall to under this share in one. */
const FADING = { steps: 2, share: 0.1 };
/** The gain in log likelihood below which a step is the last: the variances are then within about a standard error. */
const SETTLED = 1;
/** Enough for a variance to move by any factor, and then to settle. */
const MOST_STEPS = 14;

/** The likeliest variances of `unknowns`; 0 for those that the data do not show. `modelWith` builds the model for any. */
export async function likeliestVariances(
  sites: Sites,
  blocks: readonly Block[],
  unknowns: readonly Unknown[],
  modelWith: (variances: readonly number[]) => CovarianceModel,
  threads: Sharing,
): Promise<number[]> {
  const variances = unknowns.map(({ variance }) => variance);
  for (let step = 0; step < MOST_STEPS; step++) {
    const live = [...variances.keys()].filter((j) => variances[j] > 0);
    const current = live.map((j) => ({ ...unknowns[j], variance: variances[j] }));
    const parts = await threads.callEach(
      blockScore,
      { model: modelWith(variances), sites, unknowns: current },
      sharesOf(blocks),
    );
    const score = {
      slope: current.map((_, j) => sum(parts.map(({ slope }) => slope[j]))),
      information: current.map((_, j) => current.map((_, k) => sum(parts.map(({ information }) => information[j][k])))),
    };
    const { changes, gain } = bestStep(score, current);
    const isLast = gain < SETTLED || step + 1 === MOST_STEPS;
    for (const [k, j] of live.entries()) {
      const standardErrors = (1 + changes[k]) * Math.sqrt(score.information[k][k]);
      const isGone =
        unknowns[j].least === undefined &&
        standardErrors < NEGLIGIBLE &&
        (isLast || (step >= FADING.steps && 1 + changes[k] < FADING.share));
      variances[j] = isGone ? 0 : variances[j] * (1 + changes[k]);
    }
    if (isLast) break;
  }
  return variances;
}
