import type { TextColumn } from "../../data/columns.js";
import { extent, groupBy, knownOr } from "../../data/columns.js";
import type { Element } from "../../data/records.js";
import { conjugateGradients } from "../numerics/conjugate-gradients.js";
import { mean, median, rms, robustDeviation } from "../numerics/statistics.js";
import type { Crossover, Passage } from "./crossovers.js";

export const LEVELLING_MODELS = ["none", "offset", "drift"] as const;
export type LevellingModel = (typeof LEVELLING_MODELS)[number];

/** How much of the survey a line holds, and where, in the measure of `Passage.along`. */
export interface LineExtent {
  readonly count: number;
  readonly centre: number;
  readonly halfSpan: number;
}

/** What is added to a line: `offset` at its centre, and `drift` more at its end. */
export interface LineCorrection {
  readonly offset: number;
  readonly drift: number;
  /** The crossovers that it rests on. */
  readonly crossovers: number;
}

/** Degrees. Lines that meet more narrowly are neighbours that wander, not a line and a tie. */
export const LEAST_ANGLE: number = 15;
/** Metres by which two passes over one place are taken to differ even at one height. */
const POSITION_ERROR = 5;
/** A drift is worth this fraction of a crossover's evidence that it is zero, which holds what ties cannot show. */
const DRIFT_DAMPING = 0.02;
const PASSES = 12;

/** The extent of each line, in the order of the labels, for rows at these places along a flight. */
export function extentsOfLines({ codes, labels }: TextColumn, along: Float64Array): LineExtent[] {
  const [counts, sums, firsts, lasts] = Array.from({ length: 4 }, () => new Float64Array(labels.length));
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (Number.isNaN(code)) continue;
    if (counts[code]++ === 0) firsts[code] = along[row];
    sums[code] += along[row] - firsts[code];
    lasts[code] = along[row];
  }
  return labels.map((_, code) => ({
    count: counts[code],
    centre: firsts[code] + sums[code] / Math.max(1, counts[code]),
    halfSpan: (lasts[code] - firsts[code]) / 2,
  }));
}

export function correctionAt(
  { offset, drift }: LineCorrection,
  { centre, halfSpan }: LineExtent,
  along: number,
): number {
  return drift === 0 ? offset : offset + (drift * (along - centre)) / halfSpan;
}

/** The first line's residual minus the second's. */
export function differenceOf({ passages }: Crossover, element: Element): number {
  return (passages[0].residuals[element] ?? Number.NaN) - (passages[1].residuals[element] ?? Number.NaN);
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

/** For each line, the lowest line that it is joined to. */
function groupsOf(lines: number, crossovers: readonly Crossover[]): number[] {
  const parent = Array.from({ length: lines }, (_, line) => line);
  const root = (line: number): number => {
    let at = line;
    for (; parent[at] !== at; at = parent[at]) parent[at] = parent[parent[at]];
    return at;
  };
  for (const { passages } of crossovers) {
    const [a, b] = passages.map(({ line }) => root(line));
    parent[Math.max(a, b)] = Math.min(a, b);
  }
  return parent.map((_, line) => root(line));
}

/**
 * Finds an offset, or an offset and a drift, for each line by robust least squares on one element's crossovers. Each
 * connected group of lines keeps its mean, and a line with no crossover is left alone.
 */
export function fitLineCorrections(
  allCrossovers: readonly Crossover[],
  lines: readonly LineExtent[],
  element: Element,
  model: Exclude<LevellingModel, "none">,
): LineCorrection[] {
  const crossovers = allCrossovers.filter(
    (crossover) => crossover.angle >= LEAST_ANGLE && !Number.isNaN(differenceOf(crossover, element)),
  );
  const onLine = groupBy(
    crossovers.flatMap(({ passages }) => passages),
    (passage) => passage.line,
  );
  const drifts = lines.map(({ halfSpan }, line) => {
    const [first, last] = extent(onLine.get(line)?.map(({ along }) => along) ?? []);
    return model === "drift" && halfSpan > 0 && last - first > halfSpan / 2;
  });
  const leverOf = ({ line, along }: Passage): number =>
    drifts[line] ? (along - lines[line].centre) / lines[line].halfSpan : 0;
  // Each equation has four terms: an offset and a drift for each of its lines.
  const places = Int32Array.from(
    crossovers.flatMap(({ passages }) => passages.flatMap(({ line }) => [2 * line, 2 * line + 1])),
  );
  const factors = Float64Array.from(crossovers.flatMap(({ passages: [a, b] }) => [1, leverOf(a), -1, -leverOf(b)]));
  const differences = Float64Array.from(crossovers, (crossover) => differenceOf(crossover, element));
  const gradients = crossovers.map(({ passages }) =>
    Math.hypot(...passages.map((passage) => passage.gradients[element] ?? 0)),
  );
  const usualGradient = median(gradients);
  const apart = crossovers.map(
    ({ passages: [a, b] }, k) =>
      // Lines with no altitude are taken to be at one height.
      Math.hypot(gradients[k], usualGradient) * Math.hypot(POSITION_ERROR, knownOr(a.altitude - b.altitude, 0)),
  );
  const predict = (unknowns: Float64Array, k: number): number => {
    let total = 0;
    for (let at = 4 * k; at < 4 * k + 4; at++) total += factors[at] * unknowns[places[at]];
    return total;
  };

  let solution: Float64Array = new Float64Array(2 * lines.length);
  for (let pass = 0; pass < PASSES && crossovers.length > 0; pass++) {
    const misfits = differences.map((difference, k) => difference + predict(solution, k));
    const scatter = Math.max(robustDeviation(misfits, 0), 1e-6);
    const weights = misfits.map((misfit, k) => {
      const variance = scatter ** 2 + apart[k] ** 2;
      // Huber's weight finds the neighbourhood of the answer; Cauchy's then lets go of blunders.
      const size = Math.abs(misfit) / Math.sqrt(variance);
      return (pass === 0 ? 1 : pass < 5 ? Math.min(1, 1.345 / size) : 1 / (1 + (size / 2.385) ** 2)) / variance;
    });
    const usual = median(weights);
    const damping = solution.map((_, j) => usual * (j % 2 ? DRIFT_DAMPING : 1e-9));
    const diagonal = damping.slice();
    const load = new Float64Array(solution.length);
    for (let at = 0; at < places.length; at++) {
      diagonal[places[at]] += weights[at >> 2] * factors[at] ** 2;
      load[places[at]] -= weights[at >> 2] * factors[at] * differences[at >> 2];
    }
    const multiply = (vector: Float64Array, result: Float64Array): void => {
      for (let j = 0; j < vector.length; j++) result[j] = damping[j] * vector[j];
      for (let k = 0; k < weights.length; k++) {
        const value = weights[k] * predict(vector, k);
        for (let at = 4 * k; at < 4 * k + 4; at++) result[places[at]] += factors[at] * value;
      }
    };
    const precondition = (vector: Float64Array, result: Float64Array): void =>
      result.set(vector.map((value, j) => value / diagonal[j]));
    solution = conjugateGradients({ multiply, precondition }, load, {
      tolerance: 1e-7,
      iterations: 20 * solution.length,
    }).solution;
  }

  const group = groupsOf(lines.length, crossovers);
  const sums = new Float64Array(lines.length);
  const counts = new Float64Array(lines.length);
  for (const [line, { count }] of lines.entries()) {
    sums[group[line]] += (count + 1e-9) * solution[2 * line];
    counts[group[line]] += count + 1e-9;
  }
  return lines.map((_, line) => ({
    offset: solution[2 * line] - sums[group[line]] / counts[group[line]],
    drift: solution[2 * line + 1],
    crossovers: onLine.get(line)?.length ?? 0,
  }));
}

/**
 * The correction at each row of one flight. `line` holds numbers within the survey; rows in turns (NaN) take a
 * correction that runs evenly from the line before to the line after.
 */
export function correctionsAlong(
  line: Float64Array,
  along: Float64Array,
  corrections: readonly LineCorrection[],
  lines: readonly LineExtent[],
): Float64Array {
  const result = new Float64Array(line.length);
  let previous = -1;
  for (let row = 0; row < line.length; row++) {
    if (Number.isNaN(line[row])) continue;
    result[row] = correctionAt(corrections[line[row]], lines[line[row]], along[row]);
    for (let turn = previous + 1; turn < row; turn++) {
      const fraction = (along[turn] - along[previous]) / (along[row] - along[previous]) || 0;
      result[turn] = previous < 0 ? result[row] : result[previous] + fraction * (result[row] - result[previous]);
    }
    previous = row;
  }
  return previous < 0 ? result : result.fill(result[previous], previous);
}
