import { knownOr } from "../../data/columns.js";
import type { Element } from "../../data/records.js";
import type { LineMeasures } from "../line-measures.js";
import type { Crossover } from "../navigation/crossovers.js";
import { differenceOf } from "../navigation/crossovers.js";
import { mean, median, rms } from "../numerics/statistics.js";

/** The differences at crossovers: which of them count, and how large they would be with no error in the field. */

/** Degrees. Lines that meet more narrowly are neighbours that wander, not a line and a tie. */
const LEAST_ANGLE = 15;

/** Metres by which two passes over one place are taken to differ even at one height. */
const POSITION_ERROR = 5;

/** Whether levelling, and the statistics, use a crossover. */
export function isUsed({ angle }: Pick<Crossover, "angle">): boolean {
  return angle >= LEAST_ANGLE;
}

/** For each crossover, the size of difference that its gradients, heights and positions would explain. */
export function expectedDifferences(crossovers: readonly Crossover[], element: Element): number[] {
  const gradients = crossovers.map(({ passages }) =>
    Math.hypot(...passages.map((passage) => passage.gradients[element] ?? 0)),
  );
  const usual = median(gradients);
  // Lines with no altitude are taken to be at one height.
  return crossovers.map(
    ({ passages: [a, b] }, k) =>
      Math.hypot(gradients[k], usual) * Math.hypot(POSITION_ERROR, knownOr(a.altitude - b.altitude, 0)),
  );
}

export function usedCrossovers(crossovers: readonly Crossover[], element: Element): Crossover[] {
  return crossovers.filter((crossover) => isUsed(crossover) && !Number.isNaN(differenceOf(crossover, element)));
}

export interface DifferenceStatistics {
  readonly count: number;
  readonly mean: number;
  readonly rms: number;
  readonly medianAbsolute: number;
}

export function differenceStatistics(differences: readonly number[]): DifferenceStatistics {
  const known = differences.filter((value) => !Number.isNaN(value));
  return { count: known.length, mean: mean(known), rms: rms(known), medianAbsolute: median(known.map(Math.abs)) };
}

/** The difference below which all is rounding: 0.01 nT, and the degrees that it makes in D. */
export function resolutionIn(element: Element): number {
  return element === "d" ? 3e-5 : 0.01;
}

/** The median of the lines' white noise in an element; 0 if no line shows it. */
export function usualNoise(lines: readonly LineMeasures[], element: Element): number {
  return knownOr(median(lines.map((line) => line.noise[element] ?? Number.NaN)), 0);
}
