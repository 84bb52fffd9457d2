import { columnOf, extent, groupBy, rowsFrom, rowsWhere, take } from "../../data/columns.js";
import { DENSE } from "../numerics/cholesky.js";
import type { Random } from "../numerics/random.js";
import type { Block } from "./blocks.js";
import { SLOTS, TOTAL } from "./equations.js";
import type { Pattern } from "./patterns.js";
import { PATTERNS, patternOf } from "./patterns.js";
import type { Sites } from "./sites.js";

/**
 * The errors of the measurements. Each source is one to three series along the flights, such as roll and pitch, which
 * enter each equation by a known factor. A source is a sum of terms, which differ in how long they keep their value.
 */

/** The last two are no errors, but what the potential cannot fit across the main field and along it. */
export const ERROR_SOURCES = ["tilt", "heading", "fluxgate", "scalar", "across", "along"] as const;
export type ErrorSource = (typeof ERROR_SOURCES)[number];

/** A Gauss–Markov series' memory in seconds; constant along a line or a stretch; constants of a set of logs; white; or a level. */
export type Persistence = number | "line" | "stretch" | "calibration" | Pattern | "white" | "level";

export interface ErrorTerm {
  readonly source: ErrorSource;
  readonly persistence: Persistence;
  /** Degrees² or nT². */
  readonly variance: number;
}

/** How many series a source has, and for each equation the factor of each. */
export interface Loading {
  readonly series: number;
  factorOf(equation: number, series: number): number;
}

export function loadingOf(sites: Sites, source: ErrorSource): Loading {
  if (source === "across") return { series: 2, factorOf: (equation, series) => Number(equation % SLOTS === series) };
  if (source === "along") return { series: 1, factorOf: (equation) => Number(equation % SLOTS === TOTAL) };
  const factors = sites[source];
  const count = factors.length / sites.values.length;
  return { series: count, factorOf: (equation, series) => factors[count * equation + series] };
}

/** What the calibration's terms multiply: a fluxgate's offset and gains, or a scalar sensor's permanent and induced fields. */
function calibrationFeatures({ inAircraft }: Sites, source: ErrorSource, members: Int32Array): Float64Array[] {
  const [x, y, z] = [0, 1, 2].map((axis) => columnOf(members.length, (k) => inAircraft[3 * members[k] + axis]));
  const product = (a: Float64Array, b: Float64Array): Float64Array => columnOf(a.length, (k) => a[k] * b[k]);
  const linear = [new Float64Array(members.length).fill(1), x, y, z];
  return source === "scalar"
    ? [...linear, product(x, x), product(x, y), product(x, z), product(y, y), product(y, z)]
    : linear;
}

/** What a term's constants multiply at some sites, and the groups of sites that share them. */
function constantsOf(
  sites: Sites,
  { source, persistence }: ErrorTerm,
  members: Int32Array,
): { group: Float64Array; features: Float64Array[] } {
  const ones = new Float64Array(members.length).fill(1);
  if (persistence === "level") return { group: new Float64Array(members.length), features: [ones] };
  if (persistence === "line") return { group: take(sites.run, members), features: [ones] };
  if (persistence === "stretch") return { group: take(sites.stretch, members), features: [ones] };
  const pattern = PATTERNS.find((name) => name === persistence);
  return {
    group: take(sites.set, members),
    features: pattern
      ? patternOf(sites, pattern).map((series) => take(series, members))
      : calibrationFeatures(sites, source, members),
  };
}

/** Memories beyond which two values of a series are unrelated, to the last digit. */
const FORGOTTEN = 32;

/**
 * Adds variance × exp(−|Δage|) for the pairs within a group. That is exp(−later) × exp(earlier), which saves an exponential
 * for each pair. Ages are counted within eras, so that neither factor overflows.
 */
function addDecays(ages: Float64Array, group: Float64Array, variance: number, pairs: Float64Array): void {
  const count = ages.length;
  const eras = columnOf(count, (p) => Math.floor(ages[p] / FORGOTTEN));
  const rising = columnOf(count, (p) => Math.exp(ages[p] - FORGOTTEN * eras[p]));
  const falling = columnOf(count, (p) => variance / rising[p]);
  DENSE.run("addDecays", [pairs], [group, ages, eras, rising, falling], count, Math.exp(-FORGOTTEN));
}

/** Adds a lasting term's covariance between each pair of a block's sites to the lower triangle of `pairs`. */
function addPairs(sites: Sites, members: Int32Array, term: ErrorTerm, pairs: Float64Array): void {
  const { persistence, variance } = term;
  const count = members.length;
  if (typeof persistence === "number") {
    const ages = take(sites.time, members).map((time) => time / persistence);
    addDecays(ages, take(sites.flight, members), variance, pairs);
    return;
  }
  const { group, features } = constantsOf(sites, term, members);
  for (const feature of features) DENSE.run("addShared", [pairs], [group, feature], count, variance);
}

/** Below this, a factor is the rounding of a zero. */
const ROUNDING = 1e-9;

/** The equations of a block that a source enters: each one's row, its site's place, and its factors for up to three series. */
interface Entered {
  readonly rows: Int32Array;
  readonly places: Int32Array;
  readonly factors: Float64Array;
}

function enteredBy({ series, factorOf }: Loading, { equations, local }: Block): Entered {
  const [rows, places, factors] = [
    new Int32Array(local.length),
    new Int32Array(local.length),
    new Float64Array(3 * local.length),
  ];
  let count = 0;
  for (let a = 0; a < local.length; a++) {
    let size = 0;
    for (let k = 0; k < series; k++) {
      factors[3 * count + k] = factorOf(equations[a], k);
      size += Math.abs(factors[3 * count + k]);
    }
    rows[count] = a;
    places[count] = local[a];
    if (size > ROUNDING) count++;
  }
  return { rows: rows.subarray(0, count), places, factors };
}

function addEntered(
  { rows, places, factors }: Entered,
  pairs: Float64Array,
  count: number,
  matrix: Float64Array,
  stride: number,
): void {
  DENSE.run("addEntered", [matrix], [pairs, rows, places, factors], stride, rows.length, count);
}

/** What is white joins only the equations of one site. */
function addWhite({ rows, places, factors }: Entered, variance: number, matrix: Float64Array, stride: number): void {
  for (let i = 0; i < rows.length; i++)
    for (let j = i; j >= 0 && places[j] === places[i]; j--)
      for (let k = 0; k < 3; k++)
        matrix[rows[i] * stride + rows[j]] += variance * factors[3 * i + k] * factors[3 * j + k];
}

/** Adds the terms' covariance to the lower triangle of a block's matrix, whose rows are `stride` apart. */
export function addErrors(
  terms: readonly ErrorTerm[],
  sites: Sites,
  block: Block,
  matrix: Float64Array,
  stride: number,
): void {
  const count = block.sites.length;
  for (const [source, own] of groupBy(terms, (term) => term.source)) {
    const entered = enteredBy(loadingOf(sites, source), block);
    if (entered.rows.length === 0) continue;
    const lasting = own.filter(({ persistence }) => persistence !== "white");
    for (const { persistence, variance } of own)
      if (persistence === "white") addWhite(entered, variance, matrix, stride);
    if (lasting.length === 0) continue;
    const pairs = DENSE.lend(3, count * count).fill(0);
    for (const term of lasting) addPairs(sites, block.sites, term, pairs);
    addEntered(entered, pairs, count, matrix, stride);
  }
}

/** A term's correlation between sites, as what it does to a column; and a random column that has it. */
interface Correlation {
  /** Adds variance × correlation × `column` to `result`. */
  addTimes(column: Float64Array, variance: number, result: Float64Array): void;
  draw(random: Random): Float64Array;
}

function gaussMarkov({ count, time, flight }: Sites, memory: number): Correlation {
  const kept = columnOf(count, (k) =>
    flight[k] === flight[k - 1] ? Math.exp(-Math.abs(time[k] - time[k - 1]) / memory) : 0,
  );
  return {
    // Σ exp(−|Δt| / memory) × column, as a sweep forward and one back.
    addTimes(column: Float64Array, variance: number, result: Float64Array): void {
      for (let k = 0, sofar = 0; k < count; k++) {
        sofar = column[k] + kept[k] * sofar;
        result[k] += variance * sofar;
      }
      for (let k = count - 2, later = 0; k >= 0; k--) {
        later = kept[k + 1] * (later + column[k + 1]);
        result[k] += variance * later;
      }
    },
    draw(random: Random): Float64Array {
      let value = 0;
      return kept.map((share) => {
        value = share * value + random.normal(Math.sqrt(1 - share * share));
        return value;
      });
    },
  };
}

/** A sum of features, each times a constant that the sites of one group share. */
function constants({ group, features }: ReturnType<typeof constantsOf>): Correlation {
  // The sites of a group come in long runs.
  const edges = rowsWhere(group.length + 1, (k) => k === 0 || group[k] !== group[k - 1]);
  const groups = extent(group)[1] + 1;
  const addEach = (ofGroups: Float64Array, feature: Float64Array, result: Float64Array): void => {
    for (let run = 1; run < edges.length; run++) {
      const own = ofGroups[group[edges[run - 1]]];
      for (let k = edges[run - 1], end = edges[run]; k < end; k++) result[k] += own * feature[k];
    }
  };
  return {
    addTimes(column: Float64Array, variance: number, result: Float64Array): void {
      for (const feature of features) {
        const sums = new Float64Array(groups);
        for (let run = 1; run < edges.length; run++) {
          let total = 0;
          for (let k = edges[run - 1], end = edges[run]; k < end; k++) total += feature[k] * column[k];
          sums[group[edges[run - 1]]] += variance * total;
        }
        addEach(sums, feature, result);
      }
    },
    draw(random: Random): Float64Array {
      const result = new Float64Array(group.length);
      for (const feature of features)
        addEach(
          columnOf(groups, () => random.normal()),
          feature,
          result,
        );
      return result;
    },
  };
}

function whiteSeries(count: number): Correlation {
  return {
    addTimes(column: Float64Array, variance: number, result: Float64Array): void {
      for (let k = 0; k < count; k++) result[k] += variance * column[k];
    },
    draw: (random) => columnOf(count, () => random.normal()),
  };
}

function correlationOf(sites: Sites, term: ErrorTerm): Correlation {
  const [{ count }, { persistence }] = [sites, term];
  if (typeof persistence === "number") return gaussMarkov(sites, persistence);
  if (persistence === "white") return whiteSeries(count);
  return constants(constantsOf(sites, term, rowsFrom(0, count)));
}

/** The errors of all the equations at once, in time linear in their number. */
export interface ErrorProcess {
  /** A source's series at the sites, for the weights that a solution gives the equations. */
  seriesOf(source: ErrorSource, weights: Float64Array): Float64Array[];
  /** Adds covariance × weights to `result`. */
  addTimes(weights: Float64Array, result: Float64Array): void;
  addRandom(random: Random, result: Float64Array): void;
}

type Part = Correlation & Pick<ErrorTerm, "variance">;

export function errorProcess(sites: Sites, terms: readonly ErrorTerm[]): ErrorProcess {
  const { count } = sites;
  const sources = new Map(
    [...groupBy(terms, (term) => term.source)].map(([source, own]) => {
      const { series, factorOf } = loadingOf(sites, source);
      const factors = Array.from({ length: series }, (_, k) =>
        columnOf(SLOTS * count, (equation) => factorOf(equation, k)),
      );
      return [
        source,
        { factors, parts: own.map((term) => ({ variance: term.variance, ...correlationOf(sites, term) })) },
      ];
    }),
  );
  const addSeries = (series: Float64Array, scale: number, factors: Float64Array, result: Float64Array): void => {
    for (let k = 0, first = 0; k < count; k++, first += SLOTS) {
      const value = scale * series[k];
      result[first] += value * factors[first];
      result[first + 1] += value * factors[first + 1];
      result[first + 2] += value * factors[first + 2];
    }
  };
  const [gathered, series] = [new Float64Array(count), new Float64Array(count)];
  /** It lasts until the next call. */
  const seriesFor = (factors: Float64Array, parts: readonly Part[], weights: Float64Array): Float64Array => {
    for (let k = 0, first = 0; k < count; k++, first += SLOTS)
      gathered[k] =
        factors[first] * weights[first] +
        factors[first + 1] * weights[first + 1] +
        factors[first + 2] * weights[first + 2];
    series.fill(0);
    for (const { variance, addTimes } of parts) addTimes(gathered, variance, series);
    return series;
  };
  return {
    seriesOf(source: ErrorSource, weights: Float64Array): Float64Array[] {
      const { factors = [], parts = [] } = sources.get(source) ?? {};
      return factors.map((own) => seriesFor(own, parts, weights).slice());
    },
    addTimes(weights: Float64Array, result: Float64Array): void {
      for (const { factors, parts } of sources.values())
        for (const own of factors) addSeries(seriesFor(own, parts, weights), 1, own, result);
    },
    addRandom(random: Random, result: Float64Array): void {
      for (const { factors, parts } of sources.values())
        for (const own of factors)
          for (const { variance, draw } of parts) addSeries(draw(random), Math.sqrt(variance), own, result);
    },
  };
}

/** Whether a term is an error of the instruments, which is subtracted. What is white, or a level, stays in the results. */
export function isSubtracted({ source }: ErrorTerm): boolean {
  return source !== "across" && source !== "along";
}

/** Whether it is one that wanders, and so is found from the data nearby. The others are constants of a flight or the survey. */
export function isDrift(term: ErrorTerm): boolean {
  return isSubtracted(term) && (typeof term.persistence === "number" || term.persistence === "line");
}

export function isLevel({ persistence }: ErrorTerm): boolean {
  return persistence === "level";
}

/** Each source's series at the sites. */
export type ErrorSeries = Readonly<Partial<Record<ErrorSource, readonly Float64Array[]>>>;

/** Those of the errors that are subtracted, for the weights that a solution gives the equations. */
export function errorSeries(sites: Sites, terms: readonly ErrorTerm[], weights: Float64Array): ErrorSeries {
  const subtracted = terms.filter(isSubtracted);
  const { seriesOf } = errorProcess(sites, subtracted);
  const sources = new Set(subtracted.map(({ source }) => source));
  return Object.fromEntries([...sources].map((source) => [source, seriesOf(source, weights)]));
}

/** What some series put into each equation. */
export function effectOfSeries(sites: Sites, series: ErrorSeries): Float64Array {
  const effect = new Float64Array(sites.values.length);
  for (const source of ERROR_SOURCES) {
    const { factorOf } = loadingOf(sites, source);
    for (const [k, column] of series[source]?.entries() ?? [])
      for (let equation = 0; equation < effect.length; equation++)
        effect[equation] += factorOf(equation, k) * column[Math.floor(equation / SLOTS)];
  }
  return effect;
}
