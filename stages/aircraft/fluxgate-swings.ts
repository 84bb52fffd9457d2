import { cosDegrees, RADIANS_PER_DEGREE, sinDegrees } from "../../data/angles.js";
import { extent, groupBy, knownOr } from "../../data/columns.js";
import { InputError, plural } from "../../data/errors.js";
import type { Estimate } from "../../data/records.js";
import {
  dotProduct,
  fitLinear,
  fitNonlinear,
  LeastSquares,
  type LinearFit,
  propagate,
} from "../numerics/least-squares.js";
import { type FTest, fTest, tProbability } from "../numerics/significance.js";
import { mean } from "../numerics/statistics.js";
import { headingCoverage, LEAST_COVERAGE, type PassMeans } from "./swing-passes.js";
import type { Terms } from "./terms.js";
import { toTerms } from "./terms.js";

/** From the simplest to the fullest. */
export const FLUXGATE_MODELS = ["permanent", "one-site", "no-z-variation", "general"] as const;
export type FluxgateModelName = (typeof FLUXGATE_MODELS)[number];

/** A simpler model stands unless the chance of its extra misfit is below this. */
const SIGNIFICANCE: number = 0.01;
/** nT. Scatter below this is rounding. */
const SCATTER_FLOOR: number = 0.05;
/** nT. Swing sites closer than this in H or Z count as one. */
export const SITE_DIFFERENCE: number = 1000;

/** The unknowns of (6) and (7), and of (8). Rows and covariances keep these orders. */
export const HORIZONTAL_TERMS = ["h0", "a", "b", "c", "P0", "d", "e", "f", "Q0"] as const;
export const VERTICAL_TERMS = ["g", "h", "k", "R0"] as const;
export type HorizontalTerms = Terms<typeof HORIZONTAL_TERMS>;

/**
 * Every model is a special case of these, in which P* = (H* + h0) cos ψ* and Q* = −(H* + h0) sin ψ*:
 *
 *     P − P* = aP + bQ + cZ + P0    (6)
 *     Q − Q* = dP + eQ + fZ + Q0    (7)
 *     Z − Z* = gP + hQ + kZ + R0    (8)
 */
export interface FluxgateModel {
  readonly horizontal: HorizontalTerms;
  readonly covariance: readonly (readonly number[])[];
  readonly vertical: Terms<typeof VERTICAL_TERMS>;
  /** The standard error of the Z correction, nT. */
  readonly verticalError: number;
}

export interface Term extends Estimate {
  /** The chance of so large a value if the term were really zero. */
  readonly probability: number;
}

export interface ModelTest {
  readonly model: string;
  readonly scatter: number;
  /** Against the fullest model that the swings resolve; undefined for that one. */
  readonly test: FTest | undefined;
  readonly rejected: boolean;
}

export interface FluxgateFit {
  readonly name: FluxgateModelName;
  readonly model: FluxgateModel;
  readonly terms: Readonly<Record<string, Term>>;
  readonly passes: number;
  readonly scatter: number;
  readonly verticalScatter: number;
  readonly tests: readonly ModelTest[];
  /** Whether g and h are needed, once each flight's mean is removed. */
  readonly verticalHeadingTest: FTest | undefined;
  readonly flightMeans: readonly ({ readonly flight: string } & Estimate)[];
}

export function termOf(value: number, error: number, freedom: number): Term {
  return { value, error, probability: tProbability(value / error, freedom) };
}

/** The rows of (6) and (7) for the unknowns in `HORIZONTAL_TERMS`. */
export function horizontalRows(
  pass: Pick<PassMeans, "P" | "Q" | "Z" | "cosMeasured" | "sinMeasured">,
): [number[], number[]] {
  const { P, Q, Z } = pass;
  return [
    [pass.cosMeasured, P, Q, Z, 1, 0, 0, 0, 0],
    [-pass.sinMeasured, 0, 0, 0, 0, P, Q, Z, 1],
  ];
}

/** What the model leaves of a pass, forward and to starboard, nT. */
export function horizontalMisfit(pass: PassMeans, { h0, a, b, c, P0, d, e, f, Q0 }: HorizontalTerms): [number, number] {
  const { P, Q, Z } = pass;
  return [
    P - pass.measuredP - (h0 * pass.cosMeasured + a * P + b * Q + c * Z + P0),
    Q - pass.measuredQ - (-h0 * pass.sinMeasured + d * P + e * Q + f * Z + Q0),
  ];
}

interface HorizontalFit extends Pick<LinearFit, "sumOfSquares" | "freedom" | "scatter"> {
  readonly name: FluxgateModelName;
  readonly horizontal: HorizontalTerms;
  readonly covariance: number[][];
  readonly terms: Record<string, Term>;
}

/** Equations (34) and (35), through (30) to (33). */
function fitPermanent(passes: readonly PassMeans[]): HorizontalFit {
  const expand = ([d0, h0, P1, Q1]: readonly number[]): HorizontalTerms => {
    const [along, across] = [1 - cosDegrees(d0), sinDegrees(d0)];
    return { h0, a: along, b: -across, c: 0, P0: P1, d: across, e: along, f: 0, Q0: Q1 };
  };
  // The mean turn from the measured field to the true one starts the fit near any d0.
  const turn = Math.atan2(
    mean(passes.map((p) => p.measuredP * p.Q - p.measuredQ * p.P)),
    mean(passes.map((p) => p.measuredP * p.P + p.measuredQ * p.Q)),
  );
  const fit = fitNonlinear(
    (unknowns) => passes.flatMap((pass) => horizontalMisfit(pass, expand(unknowns))),
    [turn / RADIANS_PER_DEGREE, 0, 0, 0],
    [1e-3, 1, 1, 1],
  );
  const horizontal = expand(fit.coefficients);
  const nudged = fit.coefficients.map((value, j) => expand(fit.coefficients.with(j, value + 1e-4)));
  const gradients = HORIZONTAL_TERMS.map((term) => nudged.map((moved) => (moved[term] - horizontal[term]) / 1e-4));
  const covariance = gradients.map((a) =>
    gradients.map(
      (b) =>
        fit.scatter ** 2 *
        dotProduct(
          a,
          fit.cofactors.map((row) => dotProduct(row, b)),
        ),
    ),
  );
  const terms = Object.fromEntries(
    ["d0", "h0", "P1", "Q1"].map((name, j) => [name, termOf(fit.coefficients[j], fit.errors[j], fit.freedom)]),
  );
  return { ...fit, name: "permanent", horizontal, covariance, terms };
}

function fitHorizontal(passes: readonly PassMeans[], name: FluxgateModelName): HorizontalFit {
  if (name === "permanent") return fitPermanent(passes);
  const system = new LeastSquares(HORIZONTAL_TERMS.length);
  for (const pass of passes) {
    const [forward, starboard] = horizontalRows(pass);
    system.add(forward, pass.P - pass.measuredP);
    system.add(starboard, pass.Q - pass.measuredQ);
  }
  const omitted = { "one-site": ["h0", "c", "f"], "no-z-variation": ["c", "f"], general: [""] }[name];
  const columns = HORIZONTAL_TERMS.flatMap((term, j) => (omitted.includes(term) ? [] : [j]));
  const fit = system.solve(columns);
  // Without c and f, the constants take in cZ and fZ, and the paper calls them P1 and Q1.
  const label = (term: string): string => (name === "general" ? term : term.replace(/^([PQ])0$/, "$11"));
  const terms = Object.fromEntries(
    columns.map((j) => [label(HORIZONTAL_TERMS[j]), termOf(fit.coefficients[j], fit.errors[j], fit.freedom)]),
  );
  return {
    ...fit,
    name,
    horizontal: toTerms(HORIZONTAL_TERMS, fit.coefficients),
    covariance: fit.cofactors.map((row) => row.map((value) => value * fit.scatter ** 2)),
    terms,
  };
}

type VerticalFit = Pick<FluxgateFit, "terms" | "verticalScatter" | "verticalHeadingTest" | "flightMeans"> &
  Pick<FluxgateModel, "vertical" | "verticalError">;

/** Equation (8) or (15). Z drifts from flight to flight, so g and h are fitted with a level for each flight and site. */
function fitVertical(passes: readonly PassMeans[], name: FluxgateModelName, chosenByTest: boolean): VerticalFit {
  if (passes.length === 0)
    return {
      vertical: { g: 0, h: 0, k: 0, R0: 0 },
      verticalError: 0,
      terms: {},
      verticalScatter: Number.NaN,
      verticalHeadingTest: undefined,
      flightMeans: [],
    };
  const siteOf = (pass: PassMeans): number =>
    passes.findIndex((other) => other.flight === pass.flight && Math.abs(other.Z - pass.Z) < SITE_DIFFERENCE);
  const groups = [...groupBy(passes, siteOf).values()];
  const system = new LeastSquares(2 + groups.length);
  for (const group of groups)
    for (const pass of group)
      system.add([pass.P, pass.Q, ...groups.map((other) => (other === group ? 1 : 0))], pass.zCorrection);
  const levels = system.solve(groups.map((_, i) => 2 + i));
  const full = system.solve();
  const resolved = full.freedom >= 2 && full.condition < 100;
  const test = resolved ? fTest(levels, full, SCATTER_FLOOR) : undefined;
  const withHeading = resolved && (name !== "permanent" || (chosenByTest && (test?.probability ?? 1) < SIGNIFICANCE));
  const fit = withHeading ? full : levels;
  const terms: Record<string, Term> = {};
  if (withHeading)
    for (const [j, term] of ["g", "h"].entries()) terms[term] = termOf(fit.coefficients[j], fit.errors[j], fit.freedom);

  const flightMeans = groups.map((group, i) => ({
    flight: group[0].flight,
    value: fit.coefficients[2 + i],
    error: fit.errors[2 + i],
  }));
  const rows = groups.map((group) => (name === "general" ? [1, mean(group.map((pass) => pass.Z))] : [1]));
  const across = fitLinear(
    rows,
    flightMeans.map(({ value }) => value),
  );
  // The levels scatter by the drift between flights, or at least by their own errors. Either may be unknown.
  const ownError = mean(flightMeans.map(({ error }) => error));
  const spread = Math.max(knownOr(across.scatter, ownError), knownOr(ownError, across.scatter));
  const [R, k = 0] = across.coefficients;
  for (const [j, term] of (name === "general" ? ["R0", "k"] : ["R1"]).entries()) {
    terms[term] = termOf(
      across.coefficients[j],
      spread * Math.sqrt(across.cofactors[j][j]),
      across.freedom || fit.freedom,
    );
  }
  const verticalError = spread * Math.sqrt(1 + propagate(across.cofactors, rows[0]));
  return {
    vertical: { g: fit.coefficients[0], h: fit.coefficients[1], k, R0: R },
    verticalError,
    terms,
    verticalScatter: fit.scatter,
    verticalHeadingTest: test,
    flightMeans,
  };
}

/** Whether the passes lie at sites that differ in H, and in Z. */
export function siteVariation(passes: readonly PassMeans[]): { inH: boolean; inZ: boolean } {
  const varies = (values: number[]): boolean => {
    const [least, greatest] = extent(values);
    return greatest - least > SITE_DIFFERENCE;
  };
  return { inH: varies(passes.map(({ P, Q }) => Math.hypot(P, Q))), inZ: varies(passes.map(({ Z }) => Z)) };
}

/** The passes of each site that goes round the compass. At any other, a difference of site passes for one of heading. */
export function swungSites(passes: readonly PassMeans[]): PassMeans[][] {
  const apart = (a: PassMeans, b: PassMeans): number =>
    Math.hypot(a.Z - b.Z, Math.hypot(a.P, a.Q) - Math.hypot(b.P, b.Q));
  const sites = groupBy(passes, (pass) => passes.findIndex((other) => apart(other, pass) < SITE_DIFFERENCE));
  return [...sites.values()].filter((site) => headingCoverage(site.map((pass) => pass.heading)) >= LEAST_COVERAGE);
}

/** Tests each fit against the last, which is the fullest. */
export function testModels(
  fits: readonly (Pick<LinearFit, "sumOfSquares" | "freedom" | "scatter"> & { readonly name: string })[],
): ModelTest[] {
  return fits.map((fit, k) => {
    const test = k + 1 < fits.length ? fTest(fit, fits[fits.length - 1], SCATTER_FLOOR) : undefined;
    return { model: fit.name, scatter: fit.scatter, test, rejected: (test?.probability ?? 1) < SIGNIFICANCE };
  });
}

/** Fits every fluxgate model that the passes resolve. `auto` keeps the simplest that an F test does not reject. */
export function fitFluxgate(allPasses: readonly PassMeans[], choice: FluxgateModelName | "auto" = "auto"): FluxgateFit {
  const passes = allPasses.filter((pass) => !Number.isNaN(pass.measuredP + pass.P));
  const headings = passes.map((pass) => pass.heading);
  if (headingCoverage(headings) < LEAST_COVERAGE) {
    const flown = [...new Set(headings.map((heading) => (Math.round(heading / 10) * 10) % 360))].sort((a, b) => a - b);
    const found = flown.length > 0 ? `, on magnetic headings near ${flown.join("°, ")}°` : "";
    throw new InputError(
      `the swings cover too few headings: ${plural(passes.length, "usable pass")}${found}. Fly at least three headings well apart; eight are better.`,
    );
  }
  const { inH, inZ } = siteVariation(passes);
  const swung = siteVariation(swungSites(passes).flat());
  const needs: Record<FluxgateModelName, string | undefined> = {
    permanent: undefined,
    "one-site": passes.length >= 4 ? undefined : "at least four passes",
    "no-z-variation": inH && swung.inH ? undefined : `swings at sites that differ in H by over ${SITE_DIFFERENCE} nT`,
    general:
      inH && inZ && swung.inH && swung.inZ
        ? undefined
        : `swings at sites that differ in H and in Z by over ${SITE_DIFFERENCE} nT`,
  };
  if (choice !== "auto" && needs[choice])
    throw new InputError(`the model "${choice}" needs ${needs[choice]}. Use calibration.model = "auto".`);
  const fits = FLUXGATE_MODELS.filter((name) => !needs[name]).map((name) => fitHorizontal(passes, name));
  const fullest = fits[fits.length - 1];
  const tests = testModels(fits);
  const chosen = fits.find((fit, i) => (choice === "auto" ? !tests[i].rejected : fit.name === choice)) ?? fullest;
  const { vertical, verticalError, terms, ...verticalFindings } = fitVertical(
    allPasses.filter((pass) => !Number.isNaN(pass.zCorrection + pass.P)),
    chosen.name,
    choice === "auto",
  );
  return {
    name: chosen.name,
    model: { horizontal: chosen.horizontal, covariance: chosen.covariance, vertical, verticalError },
    terms: { ...chosen.terms, ...terms },
    passes: passes.length,
    scatter: chosen.scatter,
    tests,
    ...verticalFindings,
  };
}
