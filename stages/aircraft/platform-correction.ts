import { atan2Degrees, cosDegrees, RADIANS_PER_DEGREE, sinDegrees } from "../../data/angles.js";
import { difference, knownOr, missingColumn } from "../../data/columns.js";
import type { VectorColumns } from "../../data/records.js";
import { courseAt } from "../navigation/great-circle.js";
import { propagate } from "../numerics/least-squares.js";
import { apply, invert } from "../numerics/rotation.js";
import type { Corrected } from "./corrected.js";
import { type FluxgateModel, horizontalRows } from "./fluxgate-swings.js";
import { type ProtonModel, protonCorrection, protonLevelRow, protonRow } from "./proton-swings.js";
import type { PlatformSamples } from "./swing-passes.js";

export interface PlatformModels {
  readonly fluxgate?: FluxgateModel;
  readonly proton?: ProtonModel;
  /** The standard error of the gyro's bearing, degrees. */
  readonly gyroError?: number;
}

const NO_FLUXGATE_TERMS: Pick<FluxgateModel, "horizontal" | "vertical"> = {
  horizontal: { h0: 0, a: 0, b: 0, c: 0, P0: 0, d: 0, e: 0, f: 0, Q0: 0 },
  vertical: { g: 0, h: 0, k: 0, R0: 0 },
};

/** The Earth's field in the platform's axes at a sample, and what went into it. Angles are degrees. */
interface Solved {
  readonly P: number;
  readonly Q: number;
  readonly Z: number;
  /** The true bearing A of the forward axis; NaN with no gyro. */
  readonly bearing: number;
  /** ψ*, or where that was not measured the magnetic heading. */
  readonly measured: number;
  readonly hasH: boolean;
}

/** Solves (6) to (8) for P, Q and Z: (18) to (20). What a sample lacks comes from `reference` and the gyro, or the course. */
function solverFor(
  samples: PlatformSamples,
  reference: VectorColumns,
  model: typeof NO_FLUXGATE_TERMS,
): (row: number) => Solved {
  const { h0, a, b, c, P0, d, e, f, Q0 } = model.horizontal;
  const { g, h, k, R0 } = model.vertical;
  const horizontal = [
    [1 - a, -b, -c],
    [-d, 1 - e, -f],
  ];
  const withZ = invert([...horizontal, [-g, -h, 1 - k]]);
  const givenZ = invert([...horizontal, [0, 0, 1]]);
  return (row) => {
    const bearing = samples.gyroBearing[row] + samples.gyroHeading[row];
    const logged = samples.gyroHeading[row] - samples.gyroDeclination[row];
    const x = reference.x[row];
    const y = reference.y[row];
    const z = reference.z[row];
    let heading = knownOr(bearing - atan2Degrees(y, x), logged);
    if (Number.isNaN(heading)) heading = courseAt(samples.track, row) - atan2Degrees(y, x);
    const P = Math.hypot(x, y) * cosDegrees(heading);
    const Q = -Math.hypot(x, y) * sinDegrees(heading);
    const hasZ = !Number.isNaN(samples.z[row]);
    // The course is degrees off the heading, which is too coarse for the fluxgate's large correction.
    const hasH = !Number.isNaN(samples.h[row]) && !(Number.isNaN(logged) && Number.isNaN(bearing));
    if (!hasH) {
      const Z = hasZ ? (samples.z[row] + R0 + g * P + h * Q) / (1 - k) : z;
      return { P, Q, Z, bearing, measured: knownOr(logged, heading), hasH };
    }
    const measured = Number.isNaN(logged)
      ? atan2Degrees(-(Q - d * P - e * Q - f * z - Q0), P - a * P - b * Q - c * z - P0)
      : logged;
    const apparent = samples.h[row] + h0;
    const solved = apply(hasZ ? withZ : givenZ, [
      apparent * cosDegrees(measured) + P0,
      -apparent * sinDegrees(measured) + Q0,
      hasZ ? samples.z[row] + R0 : z,
    ]);
    return { P: solved[0], Q: solved[1], Z: solved[2], bearing, measured, hasH };
  };
}

/** The variances that the swings and the sights leave in X, Y, Z and F, where the main field has these X and Y. */
function variancesOf(
  { P, Q, Z, bearing, measured }: Solved,
  x: number,
  y: number,
  models: PlatformModels,
): [number, number, number, number] {
  const { fluxgate, proton, gyroError = 0 } = models;
  const [forward, starboard] = horizontalRows({
    P,
    Q,
    Z,
    cosMeasured: cosDegrees(measured),
    sinMeasured: sinDegrees(measured),
  });
  // With no gyro there is no X or Y, but Z from the proton sensor still takes H's error from them.
  const forwardBearing = knownOr(bearing, measured + atan2Degrees(y, x));
  const along = (angle: number, across: number): number => {
    const gradient = forward.map((value, j) => value * cosDegrees(angle) - starboard[j] * sinDegrees(angle));
    return (fluxgate ? propagate(fluxgate.covariance, gradient) : 0) + (across * gyroError * RADIANS_PER_DEGREE) ** 2;
  };
  return [
    along(forwardBearing, y),
    along(forwardBearing - 90, x),
    // The vertical constant, and the part of F that is the same on every heading, are levels of the whole survey.
    0,
    proton
      ? propagate(
          proton.covariance,
          difference(Float64Array.from(protonRow(P, Q, Z)), protonLevelRow(Math.hypot(P, Q), Z)),
        )
      : 0,
  ];
}

/** Corrects each sample by equations (18) to (23) and (25). */
export function correctPlatform(samples: PlatformSamples, reference: VectorColumns, models: PlatformModels): Corrected {
  const { fluxgate = NO_FLUXGATE_TERMS, proton } = models;
  const { g, h, k, R0 } = fluxgate.vertical;
  const solve = solverFor(samples, reference, fluxgate);
  const count = samples.h.length;
  const field = {
    x: missingColumn(count),
    y: missingColumn(count),
    z: missingColumn(count),
    h: missingColumn(count),
    f: missingColumn(count),
  };

  for (let row = 0; row < count; row++) {
    const { P, Q, Z, bearing, hasH } = solve(row);
    if (!Number.isNaN(samples.z[row])) field.z[row] = g === 0 && h === 0 && !hasH ? (samples.z[row] + R0) / (1 - k) : Z;
    field.f[row] = samples.f[row] + (proton ? protonCorrection(proton.terms, P, Q, Z) : 0);
    if (!hasH) continue;
    field.h[row] = Math.hypot(P, Q);
    if (Number.isNaN(samples.gyroDeclination[row])) continue;
    field.x[row] = P * cosDegrees(bearing) - Q * sinDegrees(bearing);
    field.y[row] = P * sinDegrees(bearing) + Q * cosDegrees(bearing);
  }

  return { field, variancesAt: (row) => variancesOf(solve(row), reference.x[row], reference.y[row], models) };
}
