import { LeastSquares } from "../numerics/least-squares.js";
import { mean } from "../numerics/statistics.js";
import { type ModelTest, siteVariation, swungSites, type Term, termOf, testModels } from "./fluxgate-swings.js";
import { headingCoverage, LEAST_COVERAGE, type PassMeans } from "./swing-passes.js";
import type { Terms } from "./terms.js";
import { toTerms } from "./terms.js";

export const PROTON_MODELS = ["permanent", "induced", "general"] as const;
export type ProtonModelName = (typeof PROTON_MODELS)[number];

/** The six unknowns of equation (25), then the three that it merges into P2, Q2 and R1 by taking Z as constant. */
export const PROTON_TERMS = [
  "P2",
  "Q2",
  "R1",
  "halfAMinusE",
  "halfBPlusD",
  "halfAPlusE",
  "cPlusG",
  "fPlusH",
  "k",
] as const;

export interface ProtonModel {
  readonly terms: Terms<typeof PROTON_TERMS>;
  /** In the order of `PROTON_TERMS`. */
  readonly covariance: readonly (readonly number[])[];
}

export interface ProtonFit {
  readonly name: ProtonModelName;
  readonly model: ProtonModel;
  readonly terms: Readonly<Record<string, Term>>;
  readonly passes: number;
  readonly scatter: number;
  readonly tests: readonly ModelTest[];
}

/** F − F* of (25), for the Earth's field forward, to starboard and down; H cos ψ is P, and H sin ψ is −Q. */
export function protonCorrection(terms: ProtonModel["terms"], P: number, Q: number, Z: number): number {
  const { P2, Q2, R1, halfAMinusE, halfBPlusD, halfAPlusE, cPlusG, fPlusH, k } = terms;
  const permanent = P2 * P + Q2 * Q + R1 * Z;
  const horizontal = halfAMinusE * (P * P - Q * Q) + halfBPlusD * 2 * P * Q + halfAPlusE * (P * P + Q * Q);
  const vertical = (cPlusG * P + fPlusH * Q + k * Z) * Z;
  return (permanent + horizontal + vertical) / Math.sqrt(P * P + Q * Q + Z * Z);
}

/** What each of `PROTON_TERMS` multiplies there. */
export function protonRow(P: number, Q: number, Z: number): number[] {
  const F = Math.sqrt(P * P + Q * Q + Z * Z);
  return [
    P / F,
    Q / F,
    Z / F,
    (P * P - Q * Q) / F,
    (2 * P * Q) / F,
    (P * P + Q * Q) / F,
    (P * Z) / F,
    (Q * Z) / F,
    (Z * Z) / F,
  ];
}

/** Fits (39) and, if the swings allow, (25) without and with Z varying. Undefined if the passes with a total field cover too few headings. */
export function fitProton(
  allPasses: readonly PassMeans[],
  choice: ProtonModelName | "auto" = "auto",
): ProtonFit | undefined {
  const passes = allPasses.filter((pass) => !Number.isNaN(pass.fCorrection + pass.P));
  const headings = passes.map((pass) => pass.heading);
  if (passes.length < 4 || headingCoverage(headings) < LEAST_COVERAGE) return undefined;
  const system = new LeastSquares(PROTON_TERMS.length);
  for (const { P, Q, Z, fCorrection } of passes) system.add(protonRow(P, Q, Z), fCorrection);
  // At one site the two constants merge. Near the dip equator Z/F is small and changes sign, so H²/F must carry them.
  const { inH, inZ } = siteVariation(passes);
  const equatorial = passes.every(({ P, Q, Z }) => Math.abs(Z) < 0.2 * Math.hypot(P, Q));
  const placesOf = (...names: (typeof PROTON_TERMS)[number][]): number[] =>
    names.map((name) => PROTON_TERMS.indexOf(name));
  const constant = placesOf(equatorial ? "halfAPlusE" : "R1");
  const induced = [
    ...placesOf("P2", "Q2", "halfAMinusE", "halfBPlusD"),
    ...(inH || inZ ? placesOf("R1", "halfAPlusE") : constant),
  ];
  const sites = swungSites(passes);
  const columns = {
    permanent: [...placesOf("P2", "Q2"), ...constant],
    induced,
    general: [...induced, ...placesOf("cPlusG", "fPlusH"), ...(sites.length > 2 ? placesOf("k") : [])],
  };
  const isResolved = (name: ProtonModelName): boolean =>
    name === "permanent" ||
    (passes.length > columns[name].length + 1 &&
      headingCoverage(headings, 2) >= LEAST_COVERAGE &&
      (name === "induced" || siteVariation(sites.flat()).inZ));
  const fits = PROTON_MODELS.filter(isResolved).map((name) => ({ name, ...system.solve(columns[name]) }));
  const tests = testModels(fits);
  const fit =
    fits.find(({ name }, k) => (choice === "auto" ? !tests[k].rejected : name === choice)) ?? fits[fits.length - 1];
  return {
    name: fit.name,
    model: {
      terms: toTerms(PROTON_TERMS, fit.coefficients),
      covariance: fit.cofactors.map((row) => row.map((value) => value * fit.scatter ** 2)),
    },
    terms: Object.fromEntries(
      columns[fit.name].map((j) => [PROTON_TERMS[j], termOf(fit.coefficients[j], fit.errors[j], fit.freedom)]),
    ),
    passes: passes.length,
    scatter: fit.scatter,
    tests,
  };
}

/** The mean of `protonRow` over all headings. */
export function protonLevelRow(h: number, z: number): Float64Array {
  const rows = [
    [h, 0],
    [0, h],
    [-h, 0],
    [0, -h],
  ].map(([P, Q]) => protonRow(P, Q, z));
  return Float64Array.from(rows[0], (_, j) => mean(rows.map((row) => row[j])));
}
