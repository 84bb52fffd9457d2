import { columnOf, difference, extent, groupBy, rowsWhere, take } from "../../data/columns.js";
import { dotProduct } from "../numerics/least-squares.js";
import { minimize } from "../numerics/minimize.js";
import type { Random } from "../numerics/random.js";
import { seededRandom } from "../numerics/random.js";
import { SparsePattern } from "../numerics/sparse.js";
import { cauchyWeight, rms, robustDeviation, sum } from "../numerics/statistics.js";

/**
 * Levelling must earn its corrections. Each equation is difference + Σ factor × unknown = error, and each kind of unknown
 * has a prior about zero whose variance is the one that makes the differences likeliest.
 */

export interface Equation {
  /** No unknown comes twice. */
  readonly unknowns: readonly number[];
  readonly factors: readonly number[];
  readonly difference: number;
  /** The variance of its error, as far as that is known beforehand. */
  readonly variance: number;
  /** That is only a part of it, and the rest is found from the scatter of such equations. */
  readonly isPartial: boolean;
}

export interface Unknown<Kind extends string> {
  readonly kind: Kind;
  /** Variance that it has beyond its kind's. */
  readonly extra?: number;
}

/**
 * How a kind's variance is settled: "shown" is zero unless the equations show it; "free" is too wide to matter; and a number
 * is the least that it may be. The kinds are sought in their order.
 */
export type Rule = "shown" | "free" | number;

export interface LevelProblem<Kind extends string> {
  readonly equations: readonly Equation[];
  readonly unknowns: readonly Unknown<Kind>[];
  readonly rules: Readonly<Record<Kind, Rule>>;
  /** Differences smaller than this are rounding. */
  readonly resolution: number;
}

export type Variances<Kind extends string> = Readonly<Record<Kind, number>>;

export interface LevelSolution<Kind extends string> {
  readonly values: Float64Array;
  /** Of each kind's prior; 0 if the equations do not show that kind. */
  readonly variances: Variances<Kind>;
  /** A few sets of errors such as the values may have. */
  readonly draws: readonly Float64Array[];
}

/** Gathers equations, whose unknowns are told by their kind and a number. */
export class EquationList<Kind extends string> {
  readonly equations: Equation[] = [];
  readonly unknowns: Unknown<Kind>[] = [];
  private readonly places: Map<Kind, Map<number, number>> = new Map();

  /** Undefined if no equation has that unknown. */
  placeOf({ kind, number }: Term<Kind>): number | undefined {
    return this.places.get(kind)?.get(number);
  }

  private enrol({ kind, number, extra }: Term<Kind>): number {
    const place = this.unknowns.push({ kind, extra }) - 1;
    this.places.set(kind, (this.places.get(kind) ?? new Map()).set(number, place));
    return place;
  }

  add(terms: readonly Term<Kind>[], equation: Omit<Equation, "unknowns" | "factors">): void {
    const [unknowns, factors]: number[][] = [[], []];
    for (const term of terms) {
      const place = this.placeOf(term) ?? this.enrol(term);
      const at = unknowns.indexOf(place);
      if (at >= 0) factors[at] += term.factor;
      else {
        unknowns.push(place);
        factors.push(term.factor);
      }
    }
    const isKept = (_: number, i: number): boolean => Math.abs(factors[i]) > CANCELLED;
    this.equations.push({
      difference: equation.difference,
      variance: equation.variance,
      isPartial: equation.isPartial,
      unknowns: unknowns.filter(isKept),
      factors: factors.filter(isKept),
    });
  }

  /** The sum of some terms, for these values of the unknowns. */
  total(terms: readonly Term<Kind>[], values: Float64Array): number {
    return sum(terms.map((term) => term.factor * (values[this.placeOf(term) ?? -1] ?? 0)));
  }
}

export interface Term<Kind extends string> extends Unknown<Kind> {
  readonly number: number;
  readonly factor: number;
}

/** What is left of factors that cancel, as those of a level that all the lines of an equation share. */
const CANCELLED = 1e-9;
/**
 * The fall in −2 log likelihood for which a kind is kept. Chance gives the least 2.5 times in 100; geology, whose anomalies are
 * far from normal, gives the second about as often where no crossover can contradict it.
 * Among thousands of lines the model's own faults give that too, so each unknown must add what an error of 0.7 times its own
 * uncertainty would.
 */
const EVIDENCE = { least: 3.84, overGeology: 8, each: 0.1 };
/** The partial equations' variances are believed as if this many had shown them, which decides where none is to spare. */
const PRIOR_EQUATIONS = 2;
/** Variances, in squares of the resolution: one that stands for none; and in squares of the greatest difference, a free one. */
const [NONE, FREE] = [1e-6, 100];
/** The most by which the likelihood may change the partial equations' variances, or a prior's that it has found before. */
const MOST_SCALING = 30;
/** Huber's tuning constant that keeps 95 % of the efficiency of least squares. */
const HUBER = 1.345;
const PASSES = 4;
const DRAWS = 8;

/** The priors' variances, and the factor on those of the partial equations. */
interface Sizes<Kind extends string> {
  readonly variances: Variances<Kind>;
  readonly scatter: number;
}

interface Fit {
  readonly values: Float64Array;
  /** −2 log of the marginal likelihood, less a constant. */
  readonly cost: number;
  draw(random: Random): Float64Array;
}

/** Σ factor × unknown + difference, for each equation. */
function misfitsOf(equations: readonly Equation[], values: Float64Array): Float64Array {
  return columnOf(equations.length, (k) => {
    const { unknowns, factors } = equations[k];
    let misfit = equations[k].difference;
    for (let i = 0; i < unknowns.length; i++) misfit += factors[i] * values[unknowns[i]];
    return misfit;
  });
}

interface NormalEquations {
  readonly normal: Float64Array;
  readonly load: Float64Array;
  squares: number;
}

/** `cells` are the places in the normal matrix of each two of the equation's unknowns. */
function addEquation(sums: NormalEquations, equation: Equation, weight: number, cells: Int32Array): void {
  const { normal, load } = sums;
  const { unknowns, factors, difference: value } = equation;
  sums.squares += weight * value * value;
  for (let i = 0, pair = 0; i < unknowns.length; i++) {
    const weighted = weight * factors[i];
    load[unknowns[i]] -= weighted * value;
    for (let j = 0; j <= i; j++) normal[cells[pair++]] += weighted * factors[j];
  }
}

/** Returns a function that takes the equations' weights, and in turn returns one that fits them for any sizes. */
function fitterFor<Kind extends string>({
  equations,
  unknowns,
  resolution,
}: LevelProblem<Kind>): (weights: Float64Array) => (sizes: Sizes<Kind>) => Fit {
  // The stretches of one band follow each other, and have the same unknowns.
  const isRepeat = equations.map(
    ({ unknowns: own }, k) =>
      own.length === equations[k - 1]?.unknowns.length && own.every((a, i) => a === equations[k - 1].unknowns[i]),
  );
  const pattern = new SparsePattern(
    unknowns.length,
    equations.filter((_, k) => !isRepeat[k]).map((equation) => equation.unknowns),
  );
  const cells: Int32Array[] = [];
  for (const [k, { unknowns: own }] of equations.entries())
    cells.push(isRepeat[k] ? cells[k - 1] : pattern.cellsOf(own));
  const diagonal = unknowns.map((_, j) => pattern.cellOf(j, j));
  const extras = Float64Array.from(unknowns, ({ extra = 0 }) => extra + NONE * resolution ** 2);
  const ofKinds = groupBy(unknowns.keys(), (j) => unknowns[j].kind);
  const partial = equations.filter(({ isPartial }) => isPartial).length;
  return (weights) => {
    // The normal equations of those whose variance is known, and of the partial ones.
    const [whole, scaled] = [0, 1].map(() => ({
      normal: pattern.newCells(),
      load: new Float64Array(unknowns.length),
      squares: 0,
    }));
    for (let k = 0; k < equations.length; k++)
      addEquation(equations[k].isPartial ? scaled : whole, equations[k], weights[k], cells[k]);
    return ({ variances, scatter }) => {
      const priors = extras.slice();
      for (const [kind, own] of ofKinds) for (const j of own) priors[j] += variances[kind];
      const matrix = difference(whole.normal, scaled.normal, -1 / scatter);
      let logPriors = 0;
      for (let j = 0; j < priors.length; j++) {
        matrix[diagonal[j]] += 1 / priors[j];
        logPriors += Math.log(priors[j]);
      }
      const factor = pattern.factorize(matrix);
      const load = difference(whole.load, scaled.load, -1 / scatter);
      const values = factor.solve(load);
      // Σ misfit² / variance + Σ value² / prior, and log |normal + prior⁻¹| + log |prior| + log |variance|.
      const squares = whole.squares + (scaled.squares + PRIOR_EQUATIONS) / scatter - dotProduct(load, values);
      const cost = squares + factor.logDeterminant + logPriors + (partial + PRIOR_EQUATIONS) * Math.log(scatter);
      // The solution for random errors in the equations and in the priors has the covariance of the values' errors.
      const draw = (random: Random): Float64Array => {
        const errors = priors.map((prior) => random.normal(prior ** -0.5));
        for (const [k, { unknowns: own, factors, isPartial }] of equations.entries()) {
          const error = random.normal(Math.sqrt(isPartial ? weights[k] / scatter : weights[k]));
          for (let i = 0; i < own.length; i++) errors[own[i]] += factors[i] * error;
        }
        return factor.solve(errors);
      };
      return { values, cost, draw };
    };
  };
}

/** The likeliest variance for each kind in turn, and then the scatter. */
function likeliestSizes<Kind extends string>(
  { unknowns, equations, rules, resolution }: LevelProblem<Kind>,
  costOf: (sizes: Sizes<Kind>) => number,
  start: Sizes<Kind>,
  { kinds, greatest, reach }: { readonly kinds: ReadonlySet<Kind>; readonly greatest: number; readonly reach: number },
): Sizes<Kind> {
  const search = (cost: (value: number) => number, low: number, high: number): number =>
    Math.exp(minimize((log) => cost(Math.exp(log)), Math.log(low), Math.log(high), 0.5));
  const hasPartial = equations.some(({ isPartial }) => isPartial);
  const widenings = hasPartial ? [1, 3, 10] : [1];
  let sizes = start;
  for (const [kind, rule] of Object.entries(rules) as [Kind, Rule][]) {
    if (rule === "free" || !kinds.has(kind)) continue;
    const count = unknowns.filter((unknown) => unknown.kind === kind).length;
    const sized = (variance: number): Sizes<Kind> => ({
      ...sizes,
      variances: { ...sizes.variances, [kind]: variance },
    });
    const least = Math.max(rule === "shown" ? 0 : rule, resolution ** 2);
    const now = sizes.variances[kind];
    const [low, high] = now > 0 ? [Math.max(least, now / reach), Math.min(greatest, now * reach)] : [least, greatest];
    const best = search((variance) => costOf(sized(variance)), low, Math.max(low, high));
    const needed = costOf(sized(best)) + (hasPartial ? EVIDENCE.least : EVIDENCE.overGeology) + EVIDENCE.each * count;
    // Without this kind, the partial equations might only scatter more.
    const isKept =
      rule !== "shown" ||
      widenings.every((factor) => costOf({ ...sized(0), scatter: factor * sizes.scatter }) > needed);
    sizes = sized(isKept ? best : 0);
  }
  if (!hasPartial) return sizes;
  return { ...sizes, scatter: search((scatter) => costOf({ ...sizes, scatter }), 1 / MOST_SCALING, MOST_SCALING) };
}

/** 1 / variance, cut for a misfit that is too large for it. `robust` takes the misfit in standard deviations. */
function weightsFor(
  { equations, resolution }: LevelProblem<string>,
  values: Float64Array,
  robust: (size: number) => number,
): Float64Array {
  const misfits = misfitsOf(equations, values);
  const [ofKnown, ofPartial] = [false, true].map((side) =>
    rowsWhere(equations.length, (k) => equations[k].isPartial === side),
  );
  const scatter = Math.max(robustDeviation(take(misfits, ofPartial), 0), resolution);
  // Errors that the model has no term for widen the misfits of all equations, and make none of them an outlier.
  const usualSize = robustDeviation(
    Array.from(ofKnown, (k) => misfits[k] / Math.sqrt(equations[k].variance)),
    0,
  );
  return misfits.map((misfit, k) => {
    const { variance: given, isPartial } = equations[k];
    const variance = isPartial ? given + scatter ** 2 : given * Math.max(1, usualSize) ** 2;
    return robust(Math.abs(misfit) / Math.sqrt(variance)) / variance;
  });
}

/** With `known` variances, only the weights are found. */
export function solveWithPriors<Kind extends string>(
  problem: LevelProblem<Kind>,
  known?: Variances<Kind>,
): LevelSolution<Kind> {
  const { equations, unknowns, rules, resolution } = problem;
  const differences = equations.map((equation) => Math.abs(equation.difference));
  const greatest = FREE * Math.max(resolution, extent(differences)[1]) ** 2;
  const eachKind = (varianceFor: (rule: Rule, kind: Kind) => number): Variances<Kind> =>
    Object.fromEntries(
      (Object.entries(rules) as [Kind, Rule][]).map(([kind, rule]) => [kind, varianceFor(rule, kind)]),
    ) as Variances<Kind>;
  if (equations.length === 0) return { values: new Float64Array(0), variances: eachKind(() => 0), draws: [] };
  const usual = rms(differences) ** 2;
  // A level that all the lines share has cancelled from every equation.
  const kinds = new Set<Kind>();
  for (const equation of equations) for (const j of equation.unknowns) kinds.add(unknowns[j].kind);
  const start = eachKind((rule, kind) => {
    if (!kinds.has(kind)) return 0;
    return typeof rule === "number" ? rule : { free: greatest, shown: usual }[rule];
  });
  const fitter = fitterFor(problem);
  const huber = (size: number): number => Math.min(1, HUBER / size);
  let sizes: Sizes<Kind> = {
    variances: known ? eachKind((rule, kind) => (rule === "free" ? start[kind] : known[kind])) : start,
    scatter: 1,
  };
  let fit = fitter(weightsFor(problem, new Float64Array(unknowns.length), () => 1))(sizes);
  // Huber's weight finds the neighbourhood of the answer; Cauchy's then lets go of blunders. The sizes are sought after each.
  for (const robust of [huber, cauchyWeight]) {
    for (let pass = 1; pass <= PASSES; pass++) {
      const fitAt = fitter(weightsFor(problem, fit.values, robust));
      const range = { kinds, greatest, reach: robust === huber ? Number.POSITIVE_INFINITY : MOST_SCALING };
      if (!known && pass === PASSES - 1) sizes = likeliestSizes(problem, (trial) => fitAt(trial).cost, sizes, range);
      fit = fitAt(sizes);
    }
  }
  const { variances } = sizes;
  const shown = (values: Float64Array): Float64Array =>
    values.map((value, j) => (variances[unknowns[j].kind] === 0 ? 0 : value));
  const random = seededRandom(1);
  const draws = Array.from({ length: known ? 0 : DRAWS }, () => shown(fit.draw(random)));
  return { values: shown(fit.values), variances, draws };
}
