import { wrap180 } from "../../data/angles.js";
import { countPresent, firstAtOrAfter, knownOr } from "../../data/columns.js";
import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";
import type { VectorColumns } from "../../data/records.js";
import { FROM_FLUXGATE, FROM_PROTON, type Track } from "../../data/records.js";
import { courseAt } from "../navigation/great-circle.js";
import { interpolate, NO_LIMITS, type Series } from "../numerics/series.js";
import { deviation, mean, median } from "../numerics/statistics.js";

/** The two magnetometers after the aircraft's fields are removed. */
export interface TwoSensors {
  readonly h: Float64Array;
  /** The fluxgate's Z. */
  readonly z: Float64Array;
  /** The scalar sensor's F; undefined if there is none. */
  readonly f: Float64Array | undefined;
}

export interface ConsistencyFindings {
  /** δR in each block of time. */
  readonly deltaR: Series;
  /** Fp − Ff once δR is applied, nT. */
  readonly mean: number;
  readonly scatter: number;
  readonly count: number;
  /** Half the change in Fp − Ff across each turn of about 180°: the size of the neglected terms of (41). */
  readonly turns: readonly number[];
  /** Samples that use a δR measured more than `FAR` seconds away. */
  readonly carriedFar: number;
}

export interface Combined {
  readonly z: Float64Array;
  readonly f: Float64Array;
  /** `FROM_PROTON` or `FROM_FLUXGATE`. */
  readonly zSource: Float64Array;
  readonly fSource: Float64Array;
  /** Fp − Ff at each sample, once δR is applied. */
  readonly misfit: Float64Array | undefined;
  readonly findings: ConsistencyFindings | undefined;
}

export const FAR: number = 3600;
/** The legs of a turn are compared if they are at most this far apart, s. */
const LONGEST_TURN = 1800;
/** The most samples that a block's median is taken from. */
const BLOCK_SAMPLES = 201;

interface Block {
  readonly time: number;
  readonly deltaR: number;
  /** Fp − Ff. */
  readonly difference: number;
  /** NaN unless the block was flown straight. */
  readonly course: number;
}

/**
 * Errors in H grow by H/Z in a derived Z, so that needs |Z| ≥ H. The main field decides: near 45° of dip the measured one
 * would change the sensor over every anomaly, and δR would be measured there alone.
 */
function isSteep({ x, y, z }: VectorColumns, row: number): boolean {
  return z[row] * z[row] >= x[row] * x[row] + y[row] * y[row];
}

/** Z from Fp and H, with the sign of `z`. NaN in an anomaly so strong that errors in H would double. */
function verticalFrom(f: number, h: number, z: number): number {
  return 2 * Math.abs(z) >= h ? Math.sign(z) * Math.sqrt(f * f - h * h) : Number.NaN;
}

/** The course over rows [start, end); NaN unless they were flown straight. */
function straightCourse(track: Track, start: number, end: number): number {
  const reach = Math.ceil((end - start) / 20);
  const middle = courseAt(track, (start + end) >> 1, reach);
  const agrees = (row: number): boolean => Math.abs(wrap180(courseAt(track, row, reach) - middle)) < 10;
  return agrees(start + reach) && agrees(end - 1 - reach) ? middle : Number.NaN;
}

/** Medians over blocks of time. Zp − Zf is (F/Z)(Fp − Ff) of equation (41) without its linearisation. */
function measureBlocks(
  track: Track,
  { h, z, f }: TwoSensors & { f: Float64Array },
  reference: VectorColumns,
  seconds: number,
): Block[] {
  const { time } = track;
  const blocks: Block[] = [];
  const corrections = new Float64Array(BLOCK_SAMPLES);
  const differences = new Float64Array(BLOCK_SAMPLES);
  for (let start = 0, end = 0; start < time.length; start = end) {
    end = Math.max(start + 1, firstAtOrAfter(time, time[start] + seconds));
    let count = 0;
    let elapsed = 0;
    for (let row = start, stride = Math.ceil((end - start) / BLOCK_SAMPLES); row < end; row += stride) {
      const derived = verticalFrom(f[row], h[row], z[row]);
      if (!isSteep(reference, row) || Number.isNaN(derived)) continue;
      elapsed += time[row] - time[start];
      corrections[count] = derived - z[row];
      differences[count++] = f[row] - Math.sqrt(h[row] * h[row] + z[row] * z[row]);
    }
    if (count < Math.min(3, end - start)) continue;

    blocks.push({
      time: time[start] + elapsed / count,
      deltaR: median(corrections.subarray(0, count)),
      difference: median(differences.subarray(0, count)),
      course: straightCourse(track, start, end),
    });
  }
  return blocks;
}

function halfChangesAcrossTurns(blocks: readonly Block[]): number[] {
  const changes: number[] = [];
  let earliest = 0;
  for (const [i, after] of blocks.entries()) {
    for (let j = i - 1; j >= earliest && after.time - blocks[j].time <= LONGEST_TURN; j--) {
      if (!(Math.abs(wrap180(after.course - blocks[j].course)) > 150)) continue;
      changes.push(Math.abs(after.difference - blocks[j].difference) / 2);
      earliest = i;
      break;
    }
  }
  return changes;
}

/**
 * Combines the two magnetometers. F is Fp and Z is ±√(Fp² − H²) where they can be had; elsewhere they come from the
 * fluxgate, with δR smoothed over `seconds` and carried through gaps. The main field gives the sign where Z* is missing.
 */
export function combineSensors(
  track: Track,
  sensors: TwoSensors,
  reference: VectorColumns,
  seconds: number,
  memory: Memory = FRESH,
): Combined {
  const { h, z: fluxgateZ, f: protonF } = sensors;
  const { time } = track;
  const count = time.length;
  const blocks = protonF ? measureBlocks(track, { ...sensors, f: protonF }, reference, seconds) : [];
  const series = {
    time: Float64Array.from(blocks, (block) => block.time),
    values: Float64Array.from(blocks, (block) => block.deltaR),
  };
  const deltaR = blocks.length > 0 ? interpolate(series, time, NO_LIMITS, memory) : undefined;
  const [z, f, zSource, fSource, misfit] = Array.from({ length: 5 }, () => memory.column(count));
  let carriedFar = 0;
  let nearest = 0;
  for (let row = 0; row < count; row++) {
    const corrected = fluxgateZ[row] + (deltaR ? deltaR[row] : 0);
    const fromFluxgate = Math.sqrt(h[row] * h[row] + corrected * corrected);
    const fromProton = protonF ? protonF[row] : Number.NaN;
    const derived = isSteep(reference, row)
      ? verticalFrom(fromProton, h[row], knownOr(corrected, reference.z[row]))
      : Number.NaN;
    z[row] = Number.isNaN(derived) ? corrected : derived;
    f[row] = Number.isNaN(fromProton) ? fromFluxgate : fromProton;
    zSource[row] = Number.isNaN(z[row]) ? Number.NaN : Number.isNaN(derived) ? FROM_FLUXGATE : FROM_PROTON;
    fSource[row] = Number.isNaN(f[row]) ? Number.NaN : Number.isNaN(fromProton) ? FROM_FLUXGATE : FROM_PROTON;
    misfit[row] = fromProton - fromFluxgate;
    if (!deltaR || zSource[row] !== FROM_FLUXGATE) continue;
    while (nearest + 1 < blocks.length && series.time[nearest] < time[row] - FAR) nearest++;
    if (Math.abs(series.time[nearest] - time[row]) > FAR) carriedFar++;
  }
  const findings = protonF && {
    deltaR: series,
    mean: mean(misfit),
    scatter: deviation(misfit),
    count: countPresent(misfit),
    turns: halfChangesAcrossTurns(blocks),
    carriedFar,
  };
  return { z, f, zSource, fSource, misfit: protonF && misfit, findings };
}
