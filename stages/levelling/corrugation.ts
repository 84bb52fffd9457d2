import type { Averages, Element, ElementColumns } from "../../data/records.js";
import { dotProduct } from "../numerics/least-squares.js";
import { mean, rms, sum } from "../numerics/statistics.js";
import { independentElements } from "../residuals.js";
import type { LineCorrection } from "./along-lines.js";
import { correctionAt } from "./along-lines.js";
import type { LineEvidence, LineFit } from "./line-corrections.js";
import { fitLineCorrections } from "./line-corrections.js";
import { neighbourMisfits } from "./neighbour-misfits.js";
import type { LineNetwork } from "./network.js";
import type { Band } from "./transects.js";
import { MIDDLE } from "./transects.js";

/** Corrugation is the rms of a line's error less the mean of its two neighbours'. A derivative map shows it as stripes. */

export interface Corrugation {
  readonly size: number;
  /** What of it goes with the heading, and with the flight, and what lies in the lines' drifts. */
  readonly parts: Readonly<Record<"heading" | "flight" | "drift", number>>;
  /** The mean square of the lines' errors that the neighbours show. */
  readonly variance: number;
  /** Its size about each line that has neighbours, with those two. */
  readonly about: readonly { readonly lines: readonly number[]; readonly size: number }[];
}

/** The corrugation of some errors of the lines, in each band. */
function inBands({ lines, bands }: LineEvidence, errors: readonly LineCorrection[]): number[] {
  return bands.map((band) =>
    rms(
      band.stretches.map(({ along }) => {
        const at = (i: number): number => correctionAt(errors[band.lines[i]], lines[band.lines[i]], along[i]);
        return at(MIDDLE) - (at(MIDDLE - 1) + at(MIDDLE + 1)) / 2;
      }),
    ),
  );
}

export function corrugationOf(evidence: LineEvidence, errors: readonly LineCorrection[]): number {
  const counts = evidence.bands.map(({ count }) => count);
  return Math.sqrt(
    dotProduct(
      counts,
      inBands(evidence, errors).map((size) => size ** 2),
    ) / sum(counts),
  );
}

/** What a fit cannot tell from the geology, and so leaves in the lines. */
export function unresolvedCorrugation(evidence: LineEvidence, { draws }: LineFit): number {
  return rms(draws.map((errors) => corrugationOf(evidence, errors)));
}

/** The mean square over a line of an offset and a drift. */
export function meanSquareOf({ offset, drift }: LineCorrection): number {
  return offset ** 2 + drift ** 2 / 3;
}

/** A survey with more bands is measured in so many parts of so many. */
const SAMPLE = { parts: 12, bands: 60 };

/** Lines that were flown one after another lie side by side, so each part is a run of them. */
function sampleOf(bands: readonly Band[]): readonly Band[] {
  if (bands.length <= SAMPLE.parts * SAMPLE.bands) return bands;
  const sorted = bands.toSorted((a, b) => a.lines[MIDDLE] - b.lines[MIDDLE]);
  return sorted.filter((_, k) => k % Math.floor(sorted.length / SAMPLE.parts) < SAMPLE.bands);
}

/** The residuals in which stripes are measured: those in nT that do not follow from others. */
export function stripedElements(averages: Averages): ElementColumns {
  const elements = independentElements(averages).filter((element) => element !== "d");
  return Object.fromEntries(elements.map((element) => [element, averages.residuals[element]]));
}

/** What the neighbours alone show in some values of an element. `whole` is what the whole network shows in them, if that is known. */
export function neighbourEvidence(
  network: LineNetwork,
  element: Element,
  column: Float64Array,
  whole?: LineEvidence,
): LineEvidence {
  const lines = network.lines.map((line) => ({ ...line, isHeld: false }));
  const transects = { ...network.transects, bands: sampleOf(network.transects.bands) };
  const known = transects.bands === network.transects.bands ? whole?.bands : undefined;
  return {
    element,
    lines,
    crossovers: [],
    bands: known ?? neighbourMisfits({ ...network, transects }, element, column),
  };
}

/** The corrugation in that. Undefined if there are no bands. */
export function measureCorrugation(evidence: LineEvidence): Corrugation | undefined {
  if (evidence.bands.length === 0) return undefined;
  const fit = fitLineCorrections(evidence, "drift");
  const { corrections, shared, support } = fit;
  const sizes = inBands(evidence, corrections);
  return {
    size: Math.hypot(corrugationOf(evidence, corrections), unresolvedCorrugation(evidence, fit)),
    parts: {
      heading: corrugationOf(evidence, shared.heading),
      flight: corrugationOf(evidence, shared.flight),
      drift: corrugationOf(
        evidence,
        corrections.map(({ drift }) => ({ offset: 0, drift })),
      ),
    },
    variance: mean(corrections.filter((_, line) => support[line].transects > 0).map(meanSquareOf)),
    about: evidence.bands.map((band, k) => ({ lines: band.lines.slice(MIDDLE - 1, MIDDLE + 2), size: sizes[k] })),
  };
}
