import { DEGREES_PER_RADIAN } from "../../data/angles.js";
import { extent } from "../../data/columns.js";
import { dot } from "../../data/earth.js";
import { InputError, plural } from "../../data/errors.js";
import { fitLinear, fitNonlinear, matrices } from "../numerics/least-squares.js";
import type { Matrix3 } from "../numerics/rotation.js";
import { apply, IDENTITY, invert, principalAxes, transpose } from "../numerics/rotation.js";
import { mean, rms, robustDeviation } from "../numerics/statistics.js";
import type { Affine } from "./affine.js";
import { transform } from "./affine.js";

/** A fluxgate's gains, skews and offsets, after Gao and others, whose equation numbers these are. */

type Readings = readonly (readonly number[])[];

export interface EllipsoidFit extends Affine {
  /** The gain of each axis, its offset (nT), and the angles (degrees) by which xy, xz and yz exceed a right angle. */
  readonly gains: readonly number[];
  readonly offsets: readonly number[];
  readonly skews: readonly number[];
  readonly samples: number;
  readonly outliers: number;
  /** The misfit of the total field, nT. */
  readonly before: { readonly rms: number; readonly greatest: number };
  readonly after: { readonly rms: number; readonly greatest: number };
}

const quadricTerms = ([x, y, z]: readonly number[]): number[] => [
  x * x,
  y * y,
  z * z,
  2 * x * y,
  2 * x * z,
  2 * y * z,
  2 * x,
  2 * y,
  2 * z,
];
/** The fit may magnify the noise this much more, on some direction, than readings spread over the sphere would. */
const GREATEST_CONDITION = 40;

/** Says how readings fall short of fixing an ellipsoid. */
function describeShortfall(directions: Readings): string {
  const spreads = principalAxes(directions).axes.map(({ spread }) => spread);
  if (spreads[0] < 0.15) return "all point nearly one way";
  if (spreads[2] < 0.05) return "lie on one circle, as from turning about one axis";
  return "cover only a part of the sphere, or two circles";
}

function requireAllDirections(readings: Readings): void {
  const directions = readings.map((reading) => reading.map((value) => value / Math.hypot(...reading)));
  const { Matrix, SingularValueDecomposition } = matrices();
  const design = new Matrix(directions.map(quadricTerms));
  if (!(new SingularValueDecomposition(design, { computeLeftSingularVectors: false }).condition < GREATEST_CONDITION))
    throw new InputError(
      `the readings ${describeShortfall(directions)}, which cannot fix an ellipsoid. Turn the sensor through all directions: about its vertical axis at several tilts, and upside down.`,
    );
}

/** The algebraic fit (9) to readings in units of the total field: |r·(reading − centre)| = 1, with r upper triangular. */
function fitQuadric(scaled: Readings): { r: Matrix3; centre: number[] } {
  const { Matrix, CholeskyDecomposition } = matrices();
  const [a, b, c, d, e, f, ...linear] = fitLinear(
    scaled.map(quadricTerms),
    scaled.map(() => 1),
  ).coefficients;
  const quadratic = [
    [a, d, e],
    [d, b, f],
    [e, f, c],
  ];
  const centre = apply(invert(quadratic), linear).map((value) => -value);
  const cholesky = new CholeskyDecomposition(new Matrix(quadratic).div(1 - dot(linear, centre)));
  if (!cholesky.isPositiveDefinite())
    throw new InputError(
      "the readings do not lie on an ellipsoid. Check the columns, and that no iron moved with the sensor.",
    );
  return { r: transpose(cholesky.lowerTriangularMatrix.to2DArray()), centre };
}

/** Fits scale, non-orthogonality and offset (4 to 14) to readings taken in many directions where the field is `totals`. */
export function fitEllipsoid(readings: Readings, totals: readonly number[]): EllipsoidFit {
  if (readings.length < 15)
    throw new InputError(
      `there are ${plural(readings.length, "reading")}; an ellipsoid needs at least 15, in directions all round.`,
    );
  const ratio = mean(readings.map((reading, i) => Math.hypot(...reading) / totals[i]));
  if (Math.abs(ratio - 1) > 0.3)
    throw new InputError(`the readings are ${ratio.toPrecision(3)} times the total field. Both must be in nT.`);
  const scaled = readings.map((reading, i) => reading.map((value) => value / totals[i]));
  requireAllDirections(readings);
  const { r, centre } = fitQuadric(scaled);

  const affineOf = (p: readonly number[]): Affine => {
    const matrix = [
      [p[0], p[1], p[2]],
      [0, p[3], p[4]],
      [0, 0, p[5]],
    ];
    return { matrix, offset: apply(matrix, p.slice(6)).map((value) => -value) };
  };
  const misfitsOf = (affine: Affine, rows: readonly number[]): number[] =>
    rows.map((i) => Math.hypot(...transform(affine, readings[i])) - totals[i]);
  let parameters = [
    r[0][0],
    r[0][1],
    r[0][2],
    r[1][1],
    r[1][2],
    r[2][2],
    ...centre.map((value) => value * mean(totals)),
  ];
  let rows = [...readings.keys()];
  // The algebraic fit (9) is refined on the misfit in nT, without the readings that were taken in motion.
  for (let pass = 0; pass < 3; pass++) {
    const misfits = misfitsOf(affineOf(parameters), [...readings.keys()]);
    const limit = Math.max(1, 6 * robustDeviation(misfits, 0));
    rows = [...readings.keys()].filter((i) => Math.abs(misfits[i]) <= limit);
    parameters = fitNonlinear(
      (p) => misfitsOf(affineOf(p), rows),
      parameters,
      [1e-5, 1e-5, 1e-5, 1e-5, 1e-5, 1e-5, 0.5, 0.5, 0.5],
    ).coefficients;
  }
  const fit = affineOf(parameters);
  const axes = invert(fit.matrix);
  const gains = axes.map((axis) => Math.hypot(...axis));
  const summary = (misfits: number[]): EllipsoidFit["before"] => ({
    rms: rms(misfits),
    greatest: extent(misfits.map(Math.abs))[1],
  });
  return {
    ...fit,
    gains,
    offsets: parameters.slice(6),
    skews: [
      [0, 1],
      [0, 2],
      [1, 2],
    ].map(([i, j]) => -Math.asin(dot(axes[i], axes[j]) / (gains[i] * gains[j])) * DEGREES_PER_RADIAN),
    samples: rows.length,
    outliers: readings.length - rows.length,
    before: summary(misfitsOf({ matrix: IDENTITY, offset: [0, 0, 0] }, rows)),
    after: summary(misfitsOf(fit, rows)),
  };
}
