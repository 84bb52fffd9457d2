import { groupBy } from "../../data/columns.js";
import type { Element, Estimate } from "../../data/records.js";
import { median, rms, sum } from "../numerics/statistics.js";
import type { Crossover } from "./crossovers.js";
import { differenceOf, expectedDifferences, usedCrossovers } from "./line-corrections.js";
/**
 * The lag that crossovers show. A field that is logged τ late is wrong by −τ × its rate of change, so
 *   first line − second line = −τ (rate₁ − rate₂) + level₁ − level₂.
 */

export interface LagEstimate extends Estimate {
  /** The share of the differences' weighted variance that it explains, and the rms of what it explains, nT. */
  readonly explained: number;
  readonly effect: number;
}

const FEWEST_FREE = 6;

/** The part of a column that no level for each line explains. */
function withoutLevels(
  column: readonly number[],
  crossovers: readonly Crossover[],
  weights: readonly number[],
): number[] {
  const left = [...column];
  const ends = crossovers.flatMap(({ passages }, k) =>
    passages.map(({ line }, side) => ({ line, k, sign: 1 - 2 * side })),
  );
  const lines = [...groupBy(ends, ({ line }) => line).values()];
  // Gauss–Seidel: lines and ties settle in turn, in a few sweeps.
  for (let sweep = 0; sweep < 12; sweep++) {
    for (const own of lines) {
      let [total, weight] = [0, 0];
      for (const { k, sign } of own) {
        total += sign * weights[k] * left[k];
        weight += weights[k];
      }
      for (const { k, sign } of own) left[k] -= (sign * total) / weight;
    }
  }
  return left;
}

/** Seconds, in the sense of `flights.lag`; undefined if the crossovers are too few, or have no times. */
export function lagFromCrossovers(all: readonly Crossover[], element: Element): LagEstimate | undefined {
  const leverOf = ({ passages: [a, b] }: Crossover): number =>
    (b.rates[element] ?? Number.NaN) - (a.rates[element] ?? Number.NaN);
  const crossovers = usedCrossovers(all, element).filter((crossover) => !Number.isNaN(leverOf(crossover)));
  const free = crossovers.length - new Set(crossovers.flatMap(({ passages }) => passages.map(({ line }) => line))).size;
  if (free < FEWEST_FREE) return undefined;
  const given = [crossovers.map(leverOf), crossovers.map((crossover) => differenceOf(crossover, element))];
  const expected = expectedDifferences(crossovers, element);
  const floor = Math.max(median(expected), 0.01);
  const prior = expected.map((size) => 1 / (size * size + floor * floor));
  let weights = prior;
  let estimate: LagEstimate | undefined;
  for (let pass = 0; pass < 3; pass++) {
    const [levers, differences] = given.map((column) => withoutLevels(column, crossovers, weights));
    const product = (a: readonly number[], b: readonly number[]): number =>
      sum(a.map((value, k) => weights[k] * value * b[k]));
    const value = product(levers, differences) / product(levers, levers);
    if (!Number.isFinite(value)) return undefined;
    const misfits = differences.map((difference, k) => difference - value * levers[k]);
    estimate = {
      value,
      error: Math.sqrt(product(misfits, misfits) / free / product(levers, levers)),
      explained: 1 - product(misfits, misfits) / product(differences, differences),
      effect: Math.abs(value) * rms(given[0]),
    };
    // Huber's weights keep a wild crossing from deciding it.
    const scaled = misfits.map((misfit, k) => Math.abs(misfit) * Math.sqrt(prior[k]));
    const limit = 3 * median(scaled.filter((size) => size > 1e-9));
    weights = prior.map((weight, k) => (scaled[k] > limit ? (weight * limit) / scaled[k] : weight));
  }
  return estimate;
}
