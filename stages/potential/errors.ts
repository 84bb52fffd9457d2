import { columnOf, take } from "../../data/columns.js";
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
export function constantsOf(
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
