import { extent, groupBy, knownOr, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, Element } from "../../data/records.js";
import type { Crossover, Passage } from "../navigation/crossovers.js";
import { differenceOf } from "../navigation/crossovers.js";
import { joinedGroups } from "../numerics/groups.js";
import { dotProduct } from "../numerics/least-squares.js";
import { robustDeviation, sum } from "../numerics/statistics.js";
import type { LineCorrection } from "./along-lines.js";
import { correctionAt } from "./along-lines.js";
import { expectedDifferences, resolutionIn, usedCrossovers } from "./differences.js";
import type { BandMisfits } from "./neighbour-misfits.js";
import { neighbourMisfits } from "./neighbour-misfits.js";
import type { LineNetwork, NetworkLine } from "./network.js";
import type { Rule, Term, Variances } from "./priors.js";
import { EquationList, solveWithPriors } from "./priors.js";
import { MIDDLE } from "./transects.js";

/** An offset, or an offset and a drift, for each line: from the lines that it crosses, and from those beside it. */

export const LEVELLING_MODELS = ["none", "offset", "drift"] as const;
export type LevellingModel = (typeof LEVELLING_MODELS)[number];

/**
 * What a line's error is made of: a level for its set of logs; one that the set's tie lines share or, for a traverse line, one
 * that changes sign with the heading and one for its flight; and its own offset and drift. `strike` and `plunge` are no errors,
 * but geology that runs along a band of lines, and its change along them.
 */
export type Kind = "strike" | "plunge" | "line" | "tie" | "drift" | "tieDrift" | "heading" | "flight" | "ties" | "set";

/** What one element shows of the lines' errors. */
export interface LineEvidence {
  readonly element: Element;
  readonly lines: readonly NetworkLine[];
  readonly crossovers: readonly Crossover[];
  readonly bands: readonly BandMisfits[];
}

export function evidenceOf(network: LineNetwork, element: Element, column: Float64Array): LineEvidence {
  const crossovers = usedCrossovers(network.crossovers, element);
  return { element, lines: network.lines, crossovers, bands: neighbourMisfits(network, element, column) };
}

export interface LineFit {
  readonly corrections: readonly LineCorrection[];
  /** For each line, the crossovers and the transects that it rests on. */
  readonly support: readonly { readonly crossovers: number; readonly transects: number }[];
  /** Of each kind of error, as the data show it. Where one is 0, no line gets that correction. */
  readonly variances: Variances<Kind>;
  /** The corrections' parts that go with the heading, and with the flight. */
  readonly shared: Readonly<Record<"heading" | "flight", readonly LineCorrection[]>>;
  /** A few sets of errors such as the corrections may have. */
  readonly draws: readonly (readonly LineCorrection[])[];
}

export interface LineLevels {
  /** How far the fits have been applied. With "none", they are what an offset for each line would be. */
  readonly applied: LevellingModel;
  readonly evidence: ByElement<LineEvidence>;
  readonly fits: ByElement<LineFit>;
}

/**
 * Geology along the lines is taken to give at least this share of the misfits. The neighbours then leave alone what is longer
 * than about ten spacings across the lines, which only tie lines can tell from geology.
 */
const LEAST_GEOLOGY = 0.025;

/** A place on a line, in the measure of `Passage.along`. */
type Place = Pick<Passage, "line" | "along">;

function placesOfBand({ lines, stretches }: BandMisfits): Place[] {
  return stretches.flatMap(({ along }) => lines.map((line, i) => ({ line, along: along[i] })));
}

/** The terms of each line's offset. A flight of one line, or the only one, has no level of its own. */
function offsetTerms(lines: readonly NetworkLine[]): Term<Kind>[][] {
  const flights = groupBy(
    lines.filter(({ isTie }) => !isTie),
    ({ flight }) => flight,
  );
  return lines.map(({ isHeld, isTie, set, flight, sense }, line) => {
    if (isHeld) return [];
    const terms: Term<Kind>[] = [
      { kind: "set", number: set, factor: 1 },
      { kind: isTie ? "tie" : "line", number: line, factor: 1 },
    ];
    if (isTie) return [...terms, { kind: "ties", number: set, factor: 1 }];
    terms.push({ kind: "heading", number: set, factor: sense });
    if (flights.size > 1 && present(flights.get(flight)).length > 1)
      terms.push({ kind: "flight", number: flight, factor: 1 });
    return terms;
  });
}

/** The term of each line's drift, if it is seen over a quarter of the line. */
function driftTerms({ lines, crossovers, bands }: LineEvidence): Term<Kind>[][] {
  const seen = groupBy(
    [...crossovers.flatMap(({ passages }): Place[] => [...passages]), ...bands.flatMap(placesOfBand)],
    ({ line }) => line,
  );
  return lines.map(({ halfSpan, isHeld, isTie }, line) => {
    const [first, last] = extent((seen.get(line) ?? []).map(({ along }) => along));
    const drifts = !isHeld && halfSpan > 0 && last - first > halfSpan / 2;
    return drifts ? [{ kind: isTie ? "tieDrift" : "drift", number: line, factor: 1 }] : [];
  });
}

interface LineTerms {
  readonly offsets: readonly Term<Kind>[][];
  readonly drifts: readonly Term<Kind>[][] | undefined;
}

function equationsOf(
  { element, lines, crossovers, bands }: LineEvidence,
  { offsets, drifts }: LineTerms,
): EquationList<Kind> {
  const list = new EquationList<Kind>();
  const shareOf = ({ line, along }: Place): number => (along - lines[line].centre) / lines[line].halfSpan;
  const termsAt = (place: Place, factor: number): Term<Kind>[] => [
    ...offsets[place.line].map(({ kind, number, factor: own }) => ({ kind, number, factor: factor * own })),
    ...(drifts?.[place.line] ?? []).map(({ kind, number }) => ({ kind, number, factor: factor * shareOf(place) })),
  ];
  const expected = expectedDifferences(crossovers, element);
  for (const [k, crossover] of crossovers.entries()) {
    const [a, b] = crossover.passages;
    const equation = { difference: differenceOf(crossover, element), variance: expected[k] ** 2, isPartial: true };
    list.add([...termsAt(a, 1), ...termsAt(b, -1)], equation);
  }
  for (const [number, band] of bands.entries()) {
    const extra = band.onTies ** 2;
    for (const { misfit, variance, factors, along } of band.stretches) {
      const places = band.lines.map((line, i) => ({ line, along: along[i] }));
      const geology: Term<Kind>[] = [{ kind: "strike", number, factor: 1, extra }];
      if (drifts && band.stretches.length > 1)
        geology.push({ kind: "plunge", number, factor: shareOf(places[MIDDLE]), extra });
      const errors = places.flatMap((place, i) => termsAt(place, factors[i]));
      list.add([...errors, ...geology], { difference: misfit, variance, isPartial: false });
    }
  }
  return list;
}

function supportOf({ lines, crossovers, bands }: LineEvidence): LineFit["support"] {
  const support = lines.map(() => ({ crossovers: 0, transects: 0 }));
  for (const { passages } of crossovers) for (const { line } of passages) support[line].crossovers++;
  for (const band of bands) for (const line of band.lines) support[line].transects += band.count;
  return support;
}

/**
 * Returns what moves each connected group of lines so that its first set of logs keeps its mean, unless it has a line that is
 * held. Where the traverse lines show no errors, it is they that keep theirs.
 */
function meanKeeper(
  { lines, crossovers, bands }: LineEvidence,
  variances: Variances<Kind>,
): (offsets: readonly number[]) => number[] {
  const links = [
    ...crossovers.map(({ passages }) => passages.map(({ line }) => line)),
    ...bands.map((band) => band.lines),
  ];
  const groupOf = joinedGroups(lines.length, links);
  const groups = [...groupBy(lines.keys(), (line) => groupOf[line]).values()].filter(
    (group) => !group.some((line) => lines[line].isHeld),
  );
  const areLevel = variances.line + variances.heading + variances.flight === 0;
  return (offsets) => {
    const moved = [...offsets];
    for (const group of groups) {
      const first = group.filter((line) => lines[line].set === lines[group[0]].set);
      const level = first.filter((line) => areLevel && !lines[line].isTie);
      const kept = level.length > 0 ? level : first;
      // A line may have crossovers and no average.
      const weights = kept.map((line) => lines[line].count + 1e-9);
      const shift = dotProduct(weights, take(offsets, kept)) / sum(weights);
      for (const line of group) moved[line] -= shift;
    }
    return moved;
  };
}

/** Finds the corrections as far as the data show them. A line that meets no other is left alone. */
export function fitLineCorrections(
  evidence: LineEvidence,
  model: Exclude<LevellingModel, "none">,
  known?: Variances<Kind>,
): LineFit {
  const { element, lines, bands } = evidence;
  const terms = { offsets: offsetTerms(lines), drifts: model === "drift" ? driftTerms(evidence) : undefined };
  const list = equationsOf(evidence, terms);
  const misfits = bands.flatMap(({ stretches }) => stretches.map(({ misfit }) => misfit));
  const geology = (LEAST_GEOLOGY * knownOr(robustDeviation(misfits, 0), 0)) ** 2;
  const rules: Record<Kind, Rule> = {
    strike: geology,
    plunge: geology,
    line: "shown",
    tie: "shown",
    drift: "shown",
    tieDrift: "shown",
    heading: "shown",
    flight: "shown",
    ties: "shown",
    set: "shown",
  };
  const problem = { equations: list.equations, unknowns: list.unknowns, rules, resolution: resolutionIn(element) };
  const { values, variances, draws } = solveWithPriors(problem, known);
  const support = supportOf(evidence);
  const keepingMean = meanKeeper(evidence, variances);
  const correctionsFor = (found: Float64Array): LineCorrection[] => {
    const isMet = (line: number): boolean => support[line].crossovers + support[line].transects > 0;
    const offsets = keepingMean(terms.offsets.map((own, line) => (isMet(line) ? list.total(own, found) : 0)));
    return offsets.map((offset, line) => ({ offset, drift: list.total(terms.drifts?.[line] ?? [], found) }));
  };
  const partOf = (kind: Kind): LineCorrection[] =>
    terms.offsets.map((own) => ({
      offset: list.total(
        own.filter((term) => term.kind === kind),
        values,
      ),
      drift: 0,
    }));
  return {
    corrections: correctionsFor(values),
    support,
    variances,
    shared: { heading: partOf("heading"), flight: partOf("flight") },
    draws: draws.map(correctionsFor),
  };
}

/** The difference at a crossover, once the corrections are added to its lines. */
export function levelledDifference(
  { lines, element }: LineEvidence,
  corrections: readonly LineCorrection[],
  crossover: Crossover,
): number {
  const [first, second] = crossover.passages.map(({ line, along }) =>
    correctionAt(corrections[line], lines[line], along),
  );
  return differenceOf(crossover, element) + first - second;
}
