import type { ElementColumns } from "../data/records.js";
import { editOf, type FindingPlace } from "./finding.js";
import type { ElementValues } from "./navigation/crossovers.js";
import { mean } from "./numerics/statistics.js";

/** What is measured along each line at the full rate. The averages take their noise from it, and the review its figures. */

export interface QualitySettings {
  readonly quality: {
    readonly gap_seconds: number;
    readonly spike_percent: number;
    readonly noise?: number;
    readonly chord: number;
    readonly chord_seconds: number;
    readonly misfit?: number;
  };
}

export interface LineMeasures {
  readonly flight: string;
  readonly line: string;
  /** Undefined for the main sensor. */
  readonly sensor?: string;
  /** If edits have renamed it or changed it: the selections by which a further edit finds it. */
  readonly editedAs?: readonly FindingPlace[];
  readonly start: string | undefined;
  readonly end: string | undefined;
  readonly samples: number;
  readonly lengthKm: number;
  /** The mean altitude and its deviation, m. */
  readonly height: number | undefined;
  readonly heightDeviation: number | undefined;
  /** The mean over the ground, m/s. */
  readonly speed: number | undefined;
  /** Breaks of over 2.5 sample intervals between accepted samples. */
  readonly gaps: number;
  readonly longestGapSeconds: number | undefined;
  readonly longestGap?: Pick<FindingPlace, "start" | "end">;
  readonly spikes: number;
  /** The robust deviation of the fourth difference divided by √70: the deviation of white noise, nT. */
  readonly noise: ElementValues;
  /** A stretch of it is far noisier than that. */
  readonly hasBurst?: boolean;
  /** The station's greatest departure from a chord, nT. */
  readonly chord: number | undefined;
  /** The part of the line that the chord spans. */
  readonly worstChord?: Pick<FindingPlace, "start" | "end">;
  /** nT rms. */
  readonly misfit: number | undefined;
}

/** In sample intervals. A shorter break is no gap, whatever the limit. */
export const SHORTEST_GAP: number = 2.5;

/** The element whose gaps and bursts are a line's. */
export const mainColumn = (field: ElementColumns): Float64Array => field.f ?? field.z ?? Object.values(field)[0];

/** A low-pass leaves no fourth difference between neighbours, so then it is taken between samples so far apart that they share no noise. */
export const noiseStride = (samplesPerValue: number | undefined): number =>
  samplesPerValue === undefined ? 1 : Math.ceil(2 * samplesPerValue);

/** The noise by which a line is judged: F's, or failing that the mean of the others'. */
export function mainNoise({ noise }: LineMeasures): number {
  return noise.f ?? mean(Object.values(noise).map((value) => value ?? Number.NaN));
}

/** The edits that leave out a line of the results. */
export function editsOfLine({ flight, line, editedAs = [{ line }] }: LineMeasures, reason: string): string {
  return editedAs.map((selection) => editOf({ flight, ...selection }, reason)).join("\n");
}

/** Runs of rows [first, end) with one code; NaN makes none. */
export function runsOfLines(codes: Float64Array): { code: number; first: number; end: number }[] {
  const runs = [];
  for (let first = 0, end = 1; first < codes.length; first = end++) {
    if (Number.isNaN(codes[first])) continue;
    while (end < codes.length && codes[end] === codes[first]) end++;
    runs.push({ code: codes[first], first, end });
  }
  return runs;
}
