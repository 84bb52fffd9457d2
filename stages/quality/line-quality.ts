import { firstAtOrAfter, groupBy, hasValues, type TextColumn } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type ElementColumns, elementsIn, type TimeSpan, type Track } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { StationVariation } from "../ground/variation.js";
import type { LineMeasures } from "../line-measures.js";
import { mainColumn, mainNoise, noiseStride, runsOfLines, SHORTEST_GAP } from "../line-measures.js";
import { leastBy } from "../numerics/minimize.js";
import { breaksIn, rowsBetween, sampleInterval } from "../numerics/series.js";
import { whiteNoise } from "../numerics/spikes.js";
import { deviation, mean, median, presentValues, rms } from "../numerics/statistics.js";
import type { SurveyState } from "../survey.js";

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

export type QualityCheck = "gaps" | "spikes" | "noise" | "station" | "misfit" | "burst" | "specification";

export interface LineQuality extends LineMeasures {
  /** The median distance to the nearest parallel line, m. */
  readonly spacing: number | undefined;
  readonly failed: readonly QualityCheck[];
}

/** The greatest departure of any component, between two times, from chords `seconds` long; and that chord's span. */
export function chordDeparture(
  { time, departures, interval }: StationVariation,
  start: number,
  end: number,
  seconds: number,
): (TimeSpan & { readonly size: number }) | undefined {
  const [first, stop] = rowsBetween(time, start - interval / 2, end + interval / 2);
  let greatest: (TimeSpan & { size: number }) | undefined;
  // Chords begin every quarter of their length, which keeps the work linear in the readings.
  for (let from = start - 0.75 * seconds; from < end; from += seconds / 4) {
    const [a, after] = rowsBetween(time, from, from + seconds);
    const b = after - 1;
    for (const values of Object.values(departures)) {
      for (let row = Math.max(first, a + 1); row < Math.min(stop, b); row++) {
        const onChord = values[a] + ((time[row] - time[a]) / (time[b] - time[a])) * (values[b] - values[a]);
        const size = Math.abs(values[row] - onChord);
        if (size > (greatest?.size ?? -1))
          greatest = { size, start: Math.max(start, time[a]), end: Math.min(end, time[b]) };
      }
    }
  }
  return greatest;
}

const asText = ({ start, end }: TimeSpan): LineMeasures["longestGap"] => ({
  start: formatTime(start),
  end: formatTime(end),
});

/** From neighbouring rows where it can be. A sensor that is logged more slowly than the rows has no neighbours there. */
function noiseIn(values: Float64Array, samplesPerValue: number | undefined): number {
  const ofNeighbours = samplesPerValue === undefined ? whiteNoise(values) : Number.NaN;
  if (!Number.isNaN(ofNeighbours)) return ofNeighbours;
  const stride = noiseStride(samplesPerValue);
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
  const main = mainColumn(residuals);
  const longestStep = SHORTEST_GAP * sampleInterval(time, main);
  const byLine = groupBy(runsOfLines(line.codes), (run) => run.code);
  return line.labels.map((label, code) => {
    const runs = byLine.get(code) ?? [];
    const totals = { samples: 0, metres: 0, seconds: 0, spikes: 0 };
    const heights: number[] = [];
    for (const { first, end } of runs) {
      totals.seconds += time[end - 1] - time[first];
      totals.samples += end - first;
      totals.spikes += firstAtOrAfter(spikes, end) - firstAtOrAfter(spikes, first);
      const stride = Math.ceil((end - first) / 200);
      for (let row = first; row < end - 1; row += stride)
        totals.metres += stepLength(track, row, Math.min(end - 1, row + stride));
      for (let row = first; row < end; row += stride) heights.push(track.altitude[row]);
    }
    const { first, end } = runs.reduce((best, run) => (run.end - run.first > best.end - best.first ? run : best), {
      first: 0,
      end: 0,
    });
    const station = stationAt((first + end) >> 1);
    const start = time[runs[0]?.first];
    const finish = time[(runs.at(-1)?.end ?? 0) - 1];
    const known = (value: number | undefined): number | undefined => (Number.isFinite(value) ? value : undefined);
    const chord =
      station && known(start) !== undefined
        ? chordDeparture(station, start, finish, Math.max(chordSeconds, 2 * station.interval))
        : undefined;
    const gaps = runs
      .flatMap((run) =>
        // A line with no values at all, as after an edit, has no breaks between them.
        hasValues(main.subarray(run.first, run.end)) ? breaksIn(time, main, run, longestStep) : [],
      )
      .map(([from, to]) => ({ start: time[from], end: time[to] }));
    const longest = gaps.length > 0 ? leastBy(gaps, (gap) => gap.start - gap.end) : undefined;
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
      gaps: gaps.length,
      longestGapSeconds: longestStep > 0 ? (longest ? longest.end - longest.start : 0) : undefined,
      longestGap: longest && asText(longest),
      spikes: totals.spikes,
      noise: Object.fromEntries(noise),
      chord: chord?.size,
      worstChord: chord && asText(chord),
      misfit: misfit && known(rms(misfit.subarray(first, end))),
    };
  });
}

/** Names the limits that each line exceeds, and returns the limits as they were applied. */
export function judgeLines(
  lines: readonly Omit<LineQuality, "failed">[],
  given: QualityLimits,
  { outOfSpecification = [], replaced = [] }: Pick<SurveyState, "outOfSpecification" | "replaced"> = {},
): { limits: QualityLimits; lines: LineQuality[] } {
  const thrice = (values: number[]): number | undefined => 3 * median(values) || undefined;
  const limits = {
    ...given,
    noise: given.noise ?? thrice(lines.map(mainNoise)),
    misfit: given.misfit ?? thrice(lines.map(({ misfit }) => misfit ?? Number.NaN)),
  };
  // A gap that is listed to be flown again, or that another pass has filled, is no reason to drop the line.
  const toldGaps = [...outOfSpecification, ...replaced].filter(({ rule }) => rule === "gap");
  const judged = lines.map((line) => {
    const isOwn = (other: Pick<LineMeasures, "flight" | "line">): boolean =>
      other.flight === line.flight && other.line === line.line;
    const checks: [QualityCheck, number | undefined, number | undefined][] = [
      ["gaps", toldGaps.some(isOwn) ? 0 : line.longestGapSeconds, limits.gapSeconds],
      ["spikes", (100 * line.spikes) / line.samples, limits.spikePercent],
      ["noise", mainNoise(line), limits.noise],
      ["station", line.chord, limits.chord],
      ["misfit", line.misfit, limits.misfit],
    ];
    const failed = checks.filter(([, value, limit]) => (value ?? 0) > (limit ?? Number.NaN)).map(([name]) => name);
    if (line.hasBurst) failed.push("burst");
    if (outOfSpecification.some(isOwn)) failed.push("specification");
    return { ...line, failed };
  });
  return { limits, lines: judged };
}
