import { firstAtOrAfter, groupBy, hasValues, type TextColumn } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type ElementColumns, elementsIn, type Track } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { StationVariation } from "../ground/variation.js";
import type { LineMeasures } from "../line-measures.js";
import { runsOfLines } from "../line-measures.js";
import { rowsBetween, sampleInterval } from "../numerics/series.js";
import { whiteNoise } from "../numerics/spikes.js";
import { deviation, mean, median, presentValues, rms } from "../numerics/statistics.js";

/** A flight after its corrections, at the full rate. */
export interface QualitySamples {
  readonly flight: string;
  readonly sensor?: string;
  /** After a low-pass, so many samples in a row share one value of the noise. */
  readonly samplesPerValue?: number;
  readonly track: Track;
  readonly line: TextColumn;
  readonly residuals: ElementColumns;
  /** Rows in which any sensor had a spike, rising. */
  readonly spikes: readonly number[];
  /** The scalar sensor's F minus the fluxgate's. */
  readonly misfit: Float64Array | undefined;
}

export interface QualityLimits {
  readonly gapSeconds: number;
  readonly spikePercent: number;
  /** nT. Default: three times the median of the survey's lines. */
  readonly noise?: number;
  readonly misfit?: number;
  readonly chord: number;
}

export type QualityCheck = "gaps" | "spikes" | "noise" | "station" | "misfit";

export interface LineQuality extends LineMeasures {
  /** The median distance to the nearest parallel line, m. */
  readonly spacing: number | undefined;
  readonly failed: readonly QualityCheck[];
}

/** The greatest departure of any component, between two times, from chords `seconds` long. */
export function chordDeparture(
  { time, departures, interval }: StationVariation,
  start: number,
  end: number,
  seconds: number,
): number | undefined {
  const [first, stop] = rowsBetween(time, start - interval / 2, end + interval / 2);
  let greatest: number | undefined;
  // Chords begin every quarter of their length, which keeps the work linear in the readings.
  for (let from = start - 0.75 * seconds; from < end; from += seconds / 4) {
    const [a, after] = rowsBetween(time, from, from + seconds);
    const b = after - 1;
    for (const values of Object.values(departures)) {
      for (let row = Math.max(first, a + 1); row < Math.min(stop, b); row++) {
        const onChord = values[a] + ((time[row] - time[a]) / (time[b] - time[a])) * (values[b] - values[a]);
        greatest = Math.max(greatest ?? 0, Math.abs(values[row] - onChord));
      }
    }
  }
  return greatest;
}

/** The lengths of the breaks, longer than `longestStep`, between the values in rows [first, end). */
function gapsIn(time: Float64Array, values: Float64Array, first: number, end: number, longestStep: number): number[] {
  const gaps: number[] = [];
  // A line with no values at all, as after an edit, has no breaks between them.
  if (!hasValues(values.subarray(first, end))) return gaps;
  for (let row = first + 1, previous = first; row < end; row++) {
    if (Number.isNaN(values[row]) && row < end - 1) continue;
    if (time[row] - time[previous] > longestStep) gaps.push(time[row] - time[previous]);
    previous = row;
  }
  return gaps;
}

/** A low-pass leaves no fourth difference between neighbours, so then it is taken between samples that share no noise. */
function noiseIn(values: Float64Array, samplesPerValue: number | undefined): number {
  if (samplesPerValue === undefined) return whiteNoise(values);
  const stride = Math.ceil(2 * samplesPerValue);
  return whiteNoise(presentValues(values).filter((_, k) => k % stride === 0));
}

/** Measures each line of a flight, in the order of its labels. */
export function measureLines(
  samples: QualitySamples,
  stationAt: (row: number) => StationVariation | undefined,
  chordSeconds: number,
): LineMeasures[] {
  const { track, line, residuals, spikes, misfit } = samples;
  const { time } = track;
  const main = residuals.f ?? residuals.z ?? Object.values(residuals)[0];
  const longestStep = 2.5 * sampleInterval(time, main);
  const byLine = groupBy(runsOfLines(line.codes), (run) => run.code);
  return line.labels.map((label, code) => {
    const runs = byLine.get(code) ?? [];
    const totals = { samples: 0, metres: 0, seconds: 0, gaps: 0, longest: 0, spikes: 0 };
    const heights: number[] = [];
    for (const { first, end } of runs) {
      totals.seconds += time[end - 1] - time[first];
      totals.samples += end - first;
      totals.spikes += firstAtOrAfter(spikes, end) - firstAtOrAfter(spikes, first);
      const stride = Math.ceil((end - first) / 200);
      for (let row = first; row < end - 1; row += stride)
        totals.metres += stepLength(track, row, Math.min(end - 1, row + stride));
      for (let row = first; row < end; row += stride) heights.push(track.altitude[row]);
      for (const gap of gapsIn(time, main, first, end, longestStep))
        [totals.gaps, totals.longest] = [totals.gaps + 1, Math.max(totals.longest, gap)];
    }
    const { first, end } = runs.reduce((best, run) => (run.end - run.first > best.end - best.first ? run : best), {
      first: 0,
      end: 0,
    });
    const station = stationAt((first + end) >> 1);
    const start = time[runs[0]?.first];
    const finish = time[(runs.at(-1)?.end ?? 0) - 1];
    const known = (value: number | undefined): number | undefined => (Number.isFinite(value) ? value : undefined);
    const noise = elementsIn(residuals)
      .filter((element) => element !== "d")
      .map((element) => [
        element,
        known(noiseIn(present(residuals[element]).subarray(first, end), samples.samplesPerValue)),
      ]);
    return {
      flight: samples.flight,
      line: label,
      sensor: samples.sensor,
      start: formatTime(start) || undefined,
      end: formatTime(finish) || undefined,
      samples: totals.samples,
      lengthKm: totals.metres / 1000,
      height: known(mean(heights)),
      heightDeviation: known(deviation(heights)),
      speed: known(totals.metres / totals.seconds),
      gaps: totals.gaps,
      longestGapSeconds: longestStep > 0 ? totals.longest : undefined,
      spikes: totals.spikes,
      noise: Object.fromEntries(noise),
      chord:
        station && known(start) !== undefined
          ? chordDeparture(station, start, finish, Math.max(chordSeconds, 2 * station.interval))
          : undefined,
      misfit: misfit && known(rms(misfit.subarray(first, end))),
    };
  });
}

/** The noise by which a line is judged: F's, or failing that the mean of the others'. */
export function mainNoise({ noise }: LineMeasures): number {
  return noise.f ?? mean(Object.values(noise).map((value) => value ?? Number.NaN));
}

/** Names the limits that each line exceeds, and returns the limits as they were applied. */
export function judgeLines(
  lines: readonly Omit<LineQuality, "failed">[],
  given: QualityLimits,
): { limits: QualityLimits; lines: LineQuality[] } {
  const thrice = (values: number[]): number | undefined => 3 * median(values) || undefined;
  const limits = {
    ...given,
    noise: given.noise ?? thrice(lines.map(mainNoise)),
    misfit: given.misfit ?? thrice(lines.map(({ misfit }) => misfit ?? Number.NaN)),
  };
  const judged = lines.map((line) => {
    const checks: [QualityCheck, number | undefined, number | undefined][] = [
      ["gaps", line.longestGapSeconds, limits.gapSeconds],
      ["spikes", (100 * line.spikes) / line.samples, limits.spikePercent],
      ["noise", mainNoise(line), limits.noise],
      ["station", line.chord, limits.chord],
      ["misfit", line.misfit, limits.misfit],
    ];
    return {
      ...line,
      failed: checks.filter(([, value, limit]) => (value ?? 0) > (limit ?? Number.NaN)).map(([name]) => name),
    };
  });
  return { limits, lines: judged };
}
