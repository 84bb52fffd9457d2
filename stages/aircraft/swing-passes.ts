import { atan2Degrees, cosDegrees, sinDegrees, wrap360 } from "../../data/angles.js";
import { mapColumns } from "../../data/columns.js";
import type { SwingPass } from "../../data/formats/platform-tables.js";
import type { Track } from "../../data/records.js";
import type { StationField } from "../ground/readings.js";
import { expectedField } from "../ground/variation.js";
import { courseAt } from "../navigation/great-circle.js";
import { principalAxes } from "../numerics/rotation.js";
import { rowsBetween } from "../numerics/series.js";
import { mean } from "../numerics/statistics.js";

/** A stabilised platform's samples. A channel that the log lacks is all NaN. */
export interface PlatformSamples {
  readonly track: Track;
  /** λ + ε*, the gyro's true bearing. */
  readonly gyroBearing: Float64Array;
  /** ψ*g and D*g. */
  readonly gyroHeading: Float64Array;
  readonly gyroDeclination: Float64Array;
  readonly h: Float64Array;
  readonly z: Float64Array;
  readonly f: Float64Array;
}

/** The means over one pass, in the symbols of Haines and Hannaford. What was not measured is NaN. */
export interface PassMeans {
  readonly flight: string;
  /** The true magnetic heading ψ, degrees. */
  readonly heading: number;
  /** The Earth's field forward, to starboard and down, nT (9, 10). */
  readonly P: number;
  readonly Q: number;
  readonly Z: number;
  /** cos ψ* and sin ψ*. */
  readonly cosMeasured: number;
  readonly sinMeasured: number;
  /** H* cos ψ* and −H* sin ψ*. */
  readonly measuredP: number;
  readonly measuredQ: number;
  /** Z − Z* and F − F*. */
  readonly zCorrection: number;
  readonly fCorrection: number;
}

/** Averages a pass. Its true field is the site's plus the station's `variation`, which is NaN where it is unusable. */
export function observePass(pass: SwingPass, samples: PlatformSamples, variation: StationField = {}): PassMeans {
  const [first, end] = rowsBetween(samples.track.time, pass.start, pass.end);
  const steady = (value: number): Float64Array => new Float64Array(end - first).fill(value);
  const site = { x: steady(pass.h * cosDegrees(pass.d)), y: steady(pass.h * sinDegrees(pass.d)), z: steady(pass.z) };
  const expected = expectedField(
    site,
    mapColumns(variation, (column) => column.subarray(first, end)),
  );
  const rows = Array.from({ length: end - first }, (_, i) => {
    const row = first + i;
    const [x, y, Z] = [expected.x[i], expected.y[i], expected.z[i]];
    const H = Math.hypot(x, y);
    const bearing = samples.gyroBearing[row] + samples.gyroHeading[row];
    const heading = (Number.isNaN(bearing) ? courseAt(samples.track, row) : bearing) - atan2Degrees(y, x);
    const measured = samples.gyroHeading[row] - samples.gyroDeclination[row];
    return {
      whole: !Number.isNaN(bearing + measured + samples.h[row] + H),
      P: H * cosDegrees(heading),
      Q: -H * sinDegrees(heading),
      Z,
      cosMeasured: cosDegrees(measured),
      sinMeasured: sinDegrees(measured),
      measuredP: samples.h[row] * cosDegrees(measured),
      measuredQ: -samples.h[row] * sinDegrees(measured),
      zCorrection: Z - samples.z[row],
      fCorrection: expected.f[i] - samples.f[row],
    };
  });
  type Key = Exclude<keyof (typeof rows)[number], "whole">;
  const meanOf = (key: Key, of: typeof rows): number => mean(of.map((row) => row[key]));
  // The true and the measured horizontal field must be means over the same samples.
  const whole = rows.filter((row) => row.whole);
  const P = meanOf("P", whole.length > 0 ? whole : rows);
  const Q = meanOf("Q", whole.length > 0 ? whole : rows);
  return {
    flight: pass.flight,
    heading: wrap360(atan2Degrees(-Q, P)),
    P,
    Q,
    Z: meanOf("Z", rows),
    cosMeasured: meanOf("cosMeasured", whole),
    sinMeasured: meanOf("sinMeasured", whole),
    measuredP: meanOf("measuredP", whole),
    measuredQ: meanOf("measuredQ", whole),
    zCorrection: meanOf("zCorrection", rows),
    fCorrection: meanOf("fCorrection", rows),
  };
}

/**
 * How well some headings (degrees) tell the first `harmonics` harmonics of heading from each other and from a
 * constant: 0.71 for headings all round the compass, 0 if some combination is not seen at all.
 */
export function headingCoverage(headings: readonly number[], harmonics: number = 1): number {
  if (headings.length <= 2 * harmonics) return 0;
  const orders = Array.from({ length: harmonics }, (_, i) => i + 1);
  const { axes } = principalAxes(
    headings.map((heading) => orders.flatMap((k) => [cosDegrees(k * heading), sinDegrees(k * heading)])),
  );
  return axes[axes.length - 1].spread;
}

/** Below this coverage a fit would magnify the scatter more than threefold. */
export const LEAST_COVERAGE: number = 0.2;
