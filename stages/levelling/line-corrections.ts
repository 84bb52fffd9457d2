import { extent, groupBy, knownOr } from "../../data/columns.js";
import type { ByElement, Element } from "../../data/records.js";
import type { LineExtent } from "../averaging/join.js";
import type { Crossover, Passage } from "../navigation/crossovers.js";
import { differenceOf } from "../navigation/crossovers.js";
import { mean, median, rms } from "../numerics/statistics.js";
import { solveWithPriors } from "./priors.js";

export const LEVELLING_MODELS = ["none", "offset", "drift"] as const;
export type LevellingModel = (typeof LEVELLING_MODELS)[number];

/** What is added to a line: `offset` at its centre, and `drift` more at its end. */
export interface LineCorrection {
  readonly offset: number;
  readonly drift: number;
  /** The crossovers that it rests on. */
  readonly crossovers: number;
}

/** Degrees. Lines that meet more narrowly are neighbours that wander, not a line and a tie. */
const LEAST_ANGLE = 15;
/** Metres by which two passes over one place are taken to differ even at one height. */
const POSITION_ERROR = 5;
/** nT below which a difference is rounding, and the degrees that it makes in D. */
const RESOLUTION = { field: 0.01, angle: 3e-5 };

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

export function correctionAt(
  { offset, drift }: LineCorrection,
  { centre, halfSpan }: LineExtent,
  along: number,
): number {
  return drift === 0 ? offset : offset + (drift * (along - centre)) / halfSpan;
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

export interface LineFit {
  readonly corrections: readonly LineCorrection[];
  /** The deviations of the lines' errors that the crossovers show. Where one is 0, no line gets that correction. */
  readonly deviations: { readonly offset: number; readonly drift: number };
}

export interface LineLevels {
  /** How far the fits have been applied. With "none", they are what an offset for each line would be. */
  readonly applied: LevellingModel;
  readonly fits: ByElement<LineFit>;
}

/**
 * Finds an offset, or an offset and a drift, for each line from one element's crossovers, as far as those show them.
 * Each connected group of lines keeps its mean, and a line with no crossover is left alone.
 */
export function fitLineCorrections(
  allCrossovers: readonly Crossover[],
  lines: readonly LineExtent[],
  element: Element,
  model: Exclude<LevellingModel, "none">,
): LineFit {
  const crossovers = usedCrossovers(allCrossovers, element);
  const onLine = groupBy(
    crossovers.flatMap(({ passages }) => passages),
    (passage) => passage.line,
  );
  const kinds: number[] = [];
  // Each line's unknowns. A drift needs crossings spread over a quarter of the line.
  const unknowns = lines.map(({ halfSpan }, line) => {
    const own = onLine.get(line);
    if (!own) return [];
    const [first, last] = extent(own.map(({ along }) => along));
    const drifts = model === "drift" && halfSpan > 0 && last - first > halfSpan / 2;
    return (drifts ? [0, 1] : [0]).map((kind) => kinds.push(kind) - 1);
  });
  const factorsOf = ({ line, along }: Passage, sign: number): number[] =>
    [sign, (sign * (along - lines[line].centre)) / lines[line].halfSpan].slice(0, unknowns[line].length);
  const expected = expectedDifferences(crossovers, element);
  const equations = crossovers.map((crossover, k) => {
    const [a, b] = crossover.passages;
    return {
      unknowns: [...unknowns[a.line], ...unknowns[b.line]],
      factors: [...factorsOf(a, 1), ...factorsOf(b, -1)],
      difference: differenceOf(crossover, element),
      apart: expected[k],
    };
  });
  const resolution = element === "d" ? RESOLUTION.angle : RESOLUTION.field;
  const { values, deviations } =
    equations.length > 0 ? solveWithPriors({ equations, kinds, resolution }) : { values: [], deviations: [] };
  const termOf = (line: number, kind: number): number =>
    kind < unknowns[line].length ? values[unknowns[line][kind]] : 0;

  const group = groupsOf(lines.length, crossovers);
  const sums = new Float64Array(lines.length);
  const counts = new Float64Array(lines.length);
  for (const [line, { count }] of lines.entries()) {
    sums[group[line]] += (count + 1e-9) * termOf(line, 0);
    counts[group[line]] += count + 1e-9;
  }
  const corrections = lines.map((_, line) => ({
    offset: termOf(line, 0) - sums[group[line]] / counts[group[line]],
    drift: termOf(line, 1),
    crossovers: onLine.get(line)?.length ?? 0,
  }));
  return { corrections, deviations: { offset: deviations[0] ?? 0, drift: deviations[1] ?? 0 } };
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
