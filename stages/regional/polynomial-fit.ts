import { cosDegrees, sinDegrees } from "../../data/angles.js";
import { columnOf, extent, rowsWhere, spreadRows } from "../../data/columns.js";
import type { Positions } from "../../data/earth.js";
import { loadPackage } from "../../data/packages.js";
import { dotProduct, LeastSquares, type LinearFit, propagate } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import { NARROWEST, principalAxes } from "../numerics/rotation.js";
import { tProbability } from "../numerics/significance.js";
import { correlationLength, mean } from "../numerics/statistics.js";
import {
  frameBearing,
  frameCoordinates,
  frameFor,
  type PolynomialComponent,
  type PolynomialField,
  type PolynomialFrame,
  type PolynomialTerm,
  powersUpTo,
} from "./polynomial.js";

/** The field at sea level, nT, in the order flown. NaN is missing. */
export interface SeaLevelField extends Positions {
  readonly x?: Float64Array;
  readonly y?: Float64Array;
  readonly z?: Float64Array;
  /** Fitted only if one of the components is lacking. */
  readonly f?: Float64Array;
}

export interface PolynomialOptions {
  /** 1 to 6. Default 3. */
  readonly degree?: number;
  /** Default: centred on the data. */
  readonly frame?: PolynomialFrame;
  /** At least this many neighbours count as one value in the tests. Default 10, as in the paper. */
  readonly correlated?: number;
}

export interface ComponentFit {
  /** The significant terms. */
  readonly terms: readonly PolynomialTerm[];
  readonly degree: number;
  readonly samples: number;
  /** How many of the samples the tests took as independent. */
  readonly independent: number;
  /** The standard error of estimate with the significant terms, nT. */
  readonly scatter: number;
  /** Table I: the same with all terms of each degree; undefined where the lines cannot resolve it. */
  readonly byDegree: readonly { readonly degree: number; readonly scatter: number | undefined }[];
}

export interface PolynomialFit extends PolynomialField {
  readonly components: Readonly<Partial<Record<PolynomialComponent, ComponentFit>>>;
  readonly warnings: readonly string[];
}

/** Neighbouring averages share their errors, so the paper tests on every tenth. */
export const CORRELATED_AVERAGES: number = 10;
const SIGNIFICANCE = 0.05;
/** nT. Scatter below this is rounding, and makes no term significant. */
const SCATTER_FLOOR = 0.01;
/** A degree is unresolved if its errors between the lines are this many times those on them. */
const GREATEST_MAGNIFICATION = 4;

/** Points spread over the convex hull of the data; none if the data are one line. */
function probePoints(points: readonly number[][]): number[][] {
  const { centre, axes } = principalAxes(points);
  if (!(axes[1].spread > NARROWEST * axes[0].spread)) return [];
  const { convex }: typeof import("@turf/convex") = loadPackage("@turf/convex");
  const { booleanPointInPolygon }: typeof import("@turf/boolean-point-in-polygon") = loadPackage(
    "@turf/boolean-point-in-polygon",
  );
  const hull = convex({ type: "MultiPoint", coordinates: [...points] });
  const [along, across] = axes.map(({ direction }) =>
    extent(points.map((point) => dotProduct(direction, [point[0] - centre[0], point[1] - centre[1]]))),
  );
  const at = ([least, greatest]: number[], step: number): number => least + ((step + 0.5) / 20) * (greatest - least);
  return Array.from({ length: 400 }, (_, i) =>
    centre.map(
      (value, k) =>
        value + at(along, i % 20) * axes[0].direction[k] + at(across, Math.floor(i / 20)) * axes[1].direction[k],
    ),
  ).filter((point) => hull && booleanPointInPolygon(point, hull));
}

/** Far quicker than `**` for a small whole power. */
function toPower(base: number, power: number): number {
  let product = 1;
  for (let k = 0; k < power; k++) product *= base;
  return product;
}

function fitComponent(
  coordinates: readonly number[][],
  values: Float64Array,
  wanted: number,
  correlated: number,
): ComponentFit | undefined {
  const rows = rowsWhere(values.length, (row) => !Number.isNaN(values[row]));
  if (rows.length < 6) return undefined;
  const highest = Math.max(4, wanted);
  const powers = powersUpTo(highest);
  const rowAt = (point: readonly number[]): number[] =>
    powers.map((pair) => toPower(point[0], pair[0]) * toPower(point[1], pair[1]));
  const design = Array.from(rows, (row) => rowAt(coordinates[row]));
  const system = new LeastSquares(powers.length);
  for (const [i, row] of rows.entries()) system.add(design[i], values[row]);
  const probes = probePoints([...spreadRows(rows.length, 1500)].map((i) => coordinates[rows[i]])).map(rowAt);
  const columnsUpTo = (degree: number): number[] => powersUpTo(degree).map((_, j) => j);

  const fits: LinearFit[] = [];
  for (let degree = 1; degree <= highest; degree++) {
    const columns = columnsUpTo(degree);
    const fit = system.solve(columns);
    // On the data themselves the mean variance of the fit is terms / samples.
    const magnification = Math.sqrt(
      (mean(probes.map((probe) => propagate(fit.cofactors, probe))) * rows.length) / columns.length,
    );
    if (!(magnification < GREATEST_MAGNIFICATION && fit.condition < 1e9 && rows.length >= 2 * columns.length)) break;
    fits.push(fit);
  }
  const degree = Math.min(wanted, fits.length);
  if (degree === 0) return undefined;

  let fit = fits[degree - 1];
  let columns = columnsUpTo(degree);
  const misfits = columnOf(rows.length, (i) => values[rows[i]] - dotProduct(design[i], fit.coefficients));
  const measured = fit.scatter > SCATTER_FLOOR ? correlationLength(misfits) : 1;
  const independent = Math.min(rows.length, Math.max(2 * columns.length, rows.length / Math.max(correlated, measured)));
  const errorOf = (j: number): number =>
    Math.max(fit.scatter, SCATTER_FLOOR) * Math.sqrt((fit.cofactors[j][j] * rows.length) / independent);
  while (columns.length > 1) {
    const weakest = leastBy(columns.slice(1), (j) => Math.abs(fit.coefficients[j]) / errorOf(j));
    if (tProbability(fit.coefficients[weakest] / errorOf(weakest), independent - columns.length) < SIGNIFICANCE) break;
    columns = columns.filter((j) => j !== weakest);
    fit = system.solve(columns);
  }
  return {
    terms: columns.map((j) => ({ a: powers[j][0], b: powers[j][1], value: fit.coefficients[j], error: errorOf(j) })),
    degree,
    samples: rows.length,
    independent: Math.round(independent),
    scatter: fit.scatter,
    byDegree: Array.from({ length: highest }, (_, i) => ({ degree: i + 1, scatter: fits[i]?.scatter })),
  };
}

/**
 * Fits U, V and Z (or F) as polynomials in a and b, and keeps the significant terms. A degree that the lines cannot
 * resolve is lowered, with a warning; a component that they cannot resolve at all is left out.
 */
export function fitPolynomial(field: SeaLevelField, options: PolynomialOptions = {}): PolynomialFit {
  const { degree = 3, frame = frameFor(field), correlated = CORRELATED_AVERAGES } = options;
  const { latitude, longitude, x, y, z, f } = field;
  const coordinates = Array.from(latitude, (value, row) => frameCoordinates(frame, value, longitude[row]));
  const along = (turn: number): Float64Array | undefined =>
    x &&
    y &&
    x.map(
      (north, row) =>
        north * cosDegrees(frameBearing(frame, longitude[row]) + turn) +
        y[row] * sinDegrees(frameBearing(frame, longitude[row]) + turn),
    );
  const components: Partial<Record<PolynomialComponent, ComponentFit>> = {};
  const reached = new Map<number, string[]>();
  for (const [name, values] of [
    ["u", along(0)],
    ["v", along(90)],
    ["z", z],
    ["f", f],
  ] as const) {
    if (!values || (name === "f" && components.u && components.v && components.z)) continue;
    const fit = fitComponent(coordinates, values, degree, correlated);
    if (fit) components[name] = fit;
    if (fit?.degree !== degree)
      reached.set(fit?.degree ?? 0, [...(reached.get(fit?.degree ?? 0) ?? []), name.toUpperCase()]);
  }
  const warnings = [...reached].map(([lower, names]) =>
    lower > 0
      ? `The lines cannot resolve a polynomial of degree ${degree} in ${names.join(", ")}, so the degree is lowered to ${lower}.`
      : `The data in ${names.join(", ")} are too few, or lie too nearly on one line, to resolve a polynomial of any degree, so none is fitted.`,
  );
  return { frame, components, warnings };
}
