import { groupBy } from "../../data/columns.js";
import type { Element, Estimate } from "../../data/records.js";
import type { Crossover } from "../navigation/crossovers.js";
import { differenceOf } from "../navigation/crossovers.js";
import { median, rms, sum } from "../numerics/statistics.js";
import { expectedDifferences, usedCrossovers } from "./differences.js";
/**
 * The lag that crossovers show. A field that is logged τ late is wrong by −τ × its rate of change, so
 *   first line − second line = −τ (rate₁ − rate₂) + level₁ − level₂.
 */

export interface LagEstimate extends Estimate {
  /** The share of the differences' weighted variance that it explains, and the rms of what it explains, nT. */
  readonly explained: number;
  readonly effect: number;
}

/** Crossovers beyond one for each line. Fewer cannot give the estimate an error. */
const FEWEST_FREE = 6;
/** Gauss–Seidel: lines and tie lines settle in turn, in a few sweeps. */
const SWEEPS = 12;
/** Huber's weights keep a wild crossing from deciding it. They fall from so many times the median misfit: two standard deviations. */
const HUBER = { passes: 3, limit: 3 };
/** nT below which a difference is rounding. */
const RESOLUTION = 0.01;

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
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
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
  const floor = Math.max(median(expected), RESOLUTION);
  const prior = expected.map((size) => 1 / (size * size + floor * floor));
  let weights = prior;
  let estimate: LagEstimate | undefined;
  for (let pass = 0; pass < HUBER.passes; pass++) {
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
    const scaled = misfits.map((misfit, k) => Math.abs(misfit) * Math.sqrt(prior[k]));
    const limit = HUBER.limit * median(scaled.filter((size) => size > 1e-9));
    weights = prior.map((weight, k) => (scaled[k] > limit ? (weight * limit) / scaled[k] : weight));
  }
  return estimate;
}
