import { columnOf, knownOr } from "../../data/columns.js";
import { tangentPlane } from "../../data/earth.js";
import type { Element } from "../../data/records.js";
import type { Crossover, Passage } from "../navigation/crossovers.js";
import { dotProduct } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import { cauchyWeight, median, robustDeviation, sum } from "../numerics/statistics.js";
import { resolutionIn } from "./differences.js";
import type { LineNetwork } from "./network.js";
import type { Band, Node, Stencil, Transects } from "./transects.js";
import { factorsAt, MIDDLE, valueAt } from "./transects.js";

/**
 * How far each line lies from what its neighbours predict. With lines evenly spaced, that is a fourth difference:
 *   misfit = v₀ − ⅔ (v₋₁ + v₁) + ⅙ (v₋₂ + v₂)
 * Geology gives it too, but changes along the line, and is rough where the lines themselves are.
 */

/** The mean misfit over a stretch of a band. */
export interface StretchMisfit {
  readonly misfit: number;
  readonly variance: number;
  /** For each of the five lines: its factor, and the stretch's place along it. */
  readonly factors: readonly number[];
  readonly along: readonly number[];
}

export interface BandMisfits {
  readonly lines: readonly number[];
  readonly stretches: readonly StretchMisfit[];
  /** How many transects cross it. */
  readonly count: number;
  /** The size of the misfit that the tie lines have too, and that is therefore geology. */
  readonly onTies: number;
}

/** The ground is nowhere taken to be smoother than this share of its usual roughness. */
const SMOOTHEST = 0.5;
/** Standard errors at which the tie lines show geology along a band. */
const SHOWN = 4;
/** Most of them must have this share of it. */
const AGREEMENT = 0.3;
/** The variance of a band's mean, over what its stretches' scatter implies. Anomalies are longer than a stretch. */
const CORRELATED = 1.5;

/** At each node, the square of the same misfit along the line; near the ends, the nearest that is known. */
function roughnessAlong(nodes: readonly Node[], values: Float64Array): Float64Array {
  const squares = columnOf(nodes.length, (k) => {
    if (nodes[k - 2]?.run !== nodes[k].run || nodes[k + 2]?.run !== nodes[k].run) return Number.NaN;
    const pair = (spacings: number): number => values[k - spacings] + values[k + spacings];
    return (values[k] - (2 / 3) * pair(1) + pair(2) / 6) ** 2;
  });
  for (let k = 1; k < nodes.length; k++)
    if (nodes[k].run === nodes[k - 1].run) squares[k] = knownOr(squares[k], squares[k - 1]);
  for (let k = nodes.length - 2; k >= 0; k--)
    if (nodes[k].run === nodes[k + 1].run) squares[k] = knownOr(squares[k], squares[k + 1]);
  return squares;
}

interface Probe {
  readonly stencil: Stencil;
  readonly misfit: number;
  /** The mean square roughness of its five lines. */
  readonly roughness: number;
}

/** Each stretch's stencils that have all five values. */
function probesOf({ nodes, bands }: Transects, column: Float64Array): Probe[][][] {
  const values = columnOf(nodes.length, (k) => valueAt(column, nodes[k]));
  const squares = roughnessAlong(nodes, values);
  const probeOf = (stencil: Stencil): Probe => {
    let misfit = 0;
    let roughness = 0;
    for (let i = 0; i < stencil.nodes.length; i++) {
      const { index } = stencil.nodes[i];
      misfit += stencil.factors[i] * values[index];
      roughness += squares[index] / stencil.nodes.length;
    }
    return { stencil, misfit, roughness };
  };
  return bands.map(({ stretches }) =>
    stretches
      .map((stretch) => stretch.map(probeOf).filter(({ misfit }) => !Number.isNaN(misfit)))
      .filter((probes) => probes.length > 1),
  );
}

/** The robust mean of a stretch. Its variance is in the measure of the roughness, unless the misfits scatter by more. */
function meanOf(probes: readonly Probe[], varianceOf: (probe: Probe) => number, along: Float64Array): StretchMisfit {
  const variances = columnOf(probes.length, (k) => varianceOf(probes[k]));
  const misfits = columnOf(probes.length, (k) => probes[k].misfit);
  const centre = median(misfits);
  const sizes = columnOf(probes.length, (k) => Math.abs(misfits[k] - centre) / Math.sqrt(variances[k]));
  const scale = Math.max(1, robustDeviation(sizes, 0));
  const [first, last] = [probes[0].stencil.nodes, probes[probes.length - 1].stencil.nodes];
  const factors = first.map(() => 0);
  let [total, misfit, place] = [0, 0, 0];
  for (let k = 0; k < probes.length; k++) {
    const weight = cauchyWeight(sizes[k] / scale) / variances[k];
    total += weight;
    misfit += weight * misfits[k];
    place += weight * k;
    for (let i = 0; i < factors.length; i++) factors[i] += weight * probes[k].stencil.factors[i];
  }
  const share = place / total / (probes.length - 1);
  return {
    misfit: misfit / total,
    variance: scale ** 2 / total,
    factors: factors.map((factor) => factor / total),
    along: first.map((node, i) => (1 - share) * valueAt(along, node) + share * valueAt(along, last[i])),
  };
}

/** What each stretch has more than the mean of those before and after it, in standard deviations. No offset or drift gives that. */
function departures(stretches: readonly StretchMisfit[]): number[] {
  return stretches.slice(2).map((after, k) => {
    const [before, own] = [stretches[k], stretches[k + 1]];
    return (
      (own.misfit - (before.misfit + after.misfit) / 2) /
      Math.sqrt(own.variance + (before.variance + after.variance) / 4)
    );
  });
}

/**
 * The departures scale the variances. On short lines they are few, and lie within one anomaly, so the scale leans on what ground
 * with no strike gives: about three transects to an independent value. That counts as so many departures.
 */
const UNSEEN = { scale: 3, departures: 30 };

/** For each line, its crossovers by the tie line that makes them. */
function tiesOfLines({ lines, crossovers }: LineNetwork): Map<number, Crossover>[] {
  const ties = lines.map(() => new Map<number, Crossover>());
  for (const crossover of crossovers) {
    const [a, b] = crossover.passages.map(({ line }) => line);
    if (lines[b].isTie) ties[a].set(b, crossover);
    if (lines[a].isTie) ties[b].set(a, crossover);
  }
  return ties;
}

/** The same misfit on each tie line that crosses all five lines, from the tie line's own values. No line's level enters it. */
function misfitsOnTies(
  { lines }: Band,
  ties: readonly Map<number, Crossover>[],
  element: Element,
): { misfit: number; along: number }[] {
  return [...ties[lines[MIDDLE]]].flatMap(([tie, middle]) => {
    const crossings = lines.flatMap((line) => ties[line].get(tie) ?? []);
    if (crossings.length < lines.length) return [];
    const plane = tangentPlane(middle);
    const places = crossings.map(
      ({ latitude, longitude }, i) => Math.sign(i - MIDDLE) * Math.hypot(...plane(latitude, longitude)),
    );
    const sideOf = ({ passages }: Crossover, line: number): Passage => passages[Number(passages[1].line === line)];
    const misfit = dotProduct(
      factorsAt(places),
      crossings.map((crossing) => sideOf(crossing, tie).residuals[element] ?? Number.NaN),
    );
    return Number.isFinite(misfit) ? [{ misfit, along: sideOf(middle, lines[MIDDLE]).along }] : [];
  });
}

/** The size of the tie lines' mean misfit over a band, if that is more than the roughness of the ground where they cross explains; else 0. */
function geologyOn(seen: readonly { readonly misfit: number; readonly variance: number }[]): number {
  const weights = seen.map(({ variance }) => 1 / variance);
  const usual =
    dotProduct(
      weights,
      seen.map(({ misfit }) => misfit),
    ) / sum(weights);
  const agree = seen.filter(({ misfit }) => misfit / usual > AGREEMENT).length > seen.length / 2;
  return agree && Math.abs(usual) * Math.sqrt(sum(weights)) > SHOWN ? Math.abs(usual) : 0;
}

/** Geology under one line enters the bands beside it too, by their factors, though the tie lines may not show it there. */
function withFlanks(bands: readonly BandMisfits[]): BandMisfits[] {
  const under = new Map<number, number>();
  for (const { lines, onTies } of bands) under.set(lines[MIDDLE], Math.max(onTies, under.get(lines[MIDDLE]) ?? 0));
  return bands.map((band) => {
    const [{ factors }] = band.stretches;
    return { ...band, onTies: Math.max(...band.lines.map((line, i) => Math.abs(factors[i]) * (under.get(line) ?? 0))) };
  });
}

/** `column` holds the element's value at each row. Bands that have none are left out. */
export function neighbourMisfits(network: LineNetwork, element: Element, column: Float64Array): BandMisfits[] {
  const { transects, along } = network;
  const probes = probesOf(transects, column);
  const all = probes.flat().map((stretch) => stretch[stretch.length >> 1]);
  const usual = knownOr(median(all.map(({ roughness }) => roughness)), median(all.map(({ misfit }) => misfit ** 2)));
  const least = SMOOTHEST ** 2 * usual + resolutionIn(element) ** 2;
  const varianceOf = ({ roughness }: Probe): number => knownOr(roughness, usual) + least;
  const means = probes.map((band) => band.map((stretch) => meanOf(stretch, varianceOf, along)));
  const sizes = means.flatMap(departures);
  const shown = CORRELATED * knownOr(robustDeviation(sizes, 0), 0) ** 2;
  const scale = (sizes.length * shown + UNSEEN.departures * UNSEEN.scale) / (sizes.length + UNSEEN.departures);
  const ties = tiesOfLines(network);
  const found = transects.bands.flatMap((band, k) => {
    const own = ([] as Probe[]).concat(...probes[k]);
    if (own.length === 0) return [];
    const nearest = (place: number): Probe =>
      leastBy(own, ({ stencil }) => Math.abs(valueAt(along, stencil.nodes[MIDDLE]) - place));
    const seen = misfitsOnTies(band, ties, element).map((tie) => ({
      ...tie,
      variance: varianceOf(nearest(tie.along)),
    }));
    const stretches = means[k].map((mean) => ({
      ...mean,
      variance: scale * mean.variance + resolutionIn(element) ** 2,
    }));
    return [{ lines: band.lines, stretches, count: own.length, onTies: geologyOn(seen) }];
  });
  return withFlanks(found);
}
