import { difference, rowsFrom, rowsWhere, take } from "../../../data/columns.js";
import { present } from "../../../data/errors.js";
import type { ByElement } from "../../../data/records.js";
import { COMPONENTS, MAIN_ELEMENTS } from "../../../data/records.js";
import { axesAt } from "../../numerics/rotation.js";
import { mean, meanAbsolute, rms, sum } from "../../numerics/statistics.js";
import { SLOTS, TOTAL } from "../../potential/equations.js";
import { closerInverse } from "../../potential/model.js";
import { siteMisfits } from "../../potential/sharp.js";
import type { Sites } from "../../potential/sites.js";
import { hasVector } from "../../potential/sites.js";
import type { Working } from "../../potential/solve.js";
import type { SmoothVariances } from "../../potential/uncertainty.js";
import { countDraws, FAILING, longWaveVariances, squaredMisses } from "../../potential/uncertainty.js";
import { bySlot } from "./corrections.js";
import type { JointFit } from "./fit.js";
import { withSolution } from "./fit.js";
import type { Case, Omission, Posed } from "./solutions.js";
import { adjustedValues, countTestDraws, isOmitted, solveCase } from "./solutions.js";

/**
 * The adjustment's errors. Surveys that are simulated from its model give them first, but cannot show that the model is
 * wrong. So parts of the data are left out, and the real survey's misses there are set beside the simulated ones'.
 */

/** The mean absolute miss in X, Y and Z where data were left out, nT; and the same in the simulated surveys. */
export interface ErrorTest {
  readonly miss: number;
  readonly expected: number;
}

/** Whole lines left out; the fluxgate of every second flight left out; and F alone. */
export type ErrorTests = Partial<Record<"lines" | "flights" | "fluxgate", ErrorTest>>;

export interface JointUncertainty {
  /** Of the adjusted X, Y, Z and F. */
  readonly long: SmoothVariances;
  readonly tests: ErrorTests;
  /** The factor by which those have widened the errors of X, Y and Z, or narrowed them. */
  readonly widening: number;
  /** The share of each component's variance over the survey that F put there; the rest is the fluxgate's. */
  readonly fromTotal: ByElement<number> | undefined;
  /** The rms by which a fit to the other lines misses those left out; and the same in F, with no fluxgate. */
  readonly leftOutRms: ByElement<number>;
  readonly leftOutByTotal: number | undefined;
}

/** X, Y and Z of vectors that are given by their equations. */
function componentsOf({ reference, count }: Sites, equations: Float64Array): Float64Array[] {
  const columns = COMPONENTS.map(() => new Float64Array(count));
  for (let k = 0; k < count; k++) {
    const axes = axesAt(reference, k);
    for (const [i, column] of columns.entries())
      column[k] = sum(axes.map((axis, slot) => axis[i] * equations[SLOTS * k + slot]));
  }
  return columns;
}

function sharesOf(sites: Sites, adjusted: Float64Array, fromTotal: Float64Array): ByElement<number> {
  const [whole, part] = [adjusted, fromTotal].map((values) => componentsOf(sites, values));
  const shareOf = (i: number): number => {
    const level = mean(whole[i]);
    return mean(whole[i].map((value, k) => (value - level) * part[i][k])) / rms(whole[i], level) ** 2;
  };
  return Object.fromEntries(COMPONENTS.map((axis, i) => [axis, Math.max(0, Math.min(1, shareOf(i)))]));
}

/** The rms of a miss in each element, on the lines left out. */
function onLinesLeftOut({ fit: { sites }, leftOut }: Posed, miss: Float64Array): ByElement<number> {
  const rows = rowsWhere(sites.count, (site) => leftOut[site] === 1);
  const sizes = [...componentsOf(sites, miss), bySlot(miss)[TOTAL]].map((column) => rms(take(column, rows)));
  return Object.fromEntries(
    MAIN_ELEMENTS.flatMap((element, e) => (Number.isNaN(sizes[e]) ? [] : [[element, sizes[e]]])),
  );
}

/** `predicted` and `adjusted` are of the real survey, and then of the simulated ones. The misses are about their mean. */
function testOf(
  posed: Posed,
  omission: Omission,
  predicted: readonly Float64Array[],
  adjusted: readonly Float64Array[],
): ErrorTest {
  const { sites } = posed.fit;
  const rows = rowsWhere(
    sites.count,
    (site) => isOmitted(posed, omission, site, 0) && !Number.isNaN(sites.values[SLOTS * site]),
  );
  const [miss, ...simulated] = predicted.map((field, k) =>
    mean(
      componentsOf(sites, difference(field, adjusted[k])).map((column) => {
        const own = take(column, rows);
        const level = mean(own);
        return meanAbsolute(own.map((value) => value - level));
      }),
    ),
  );
  return { miss, expected: rms(simulated) };
}

/** The tests share their few long waves, so even all of them narrow the errors no further than this. */
const LEAST_FACTOR = 0.75;

/** The errors follow the worst test if that fails, or if it misses by less than was expected. */
function factorFor(tests: ErrorTests): number {
  const ratios = Object.values(tests).map(({ miss, expected }) => miss / expected);
  const worst = ratios.length > 0 ? Math.max(...ratios) : 1;
  return worst > FAILING ? worst : Math.max(LEAST_FACTOR, Math.min(1, worst));
}

function uncertaintyOf(
  posed: Posed,
  draws: readonly number[],
  solutionOf: (wanted: Case) => Float64Array[] | undefined,
): JointUncertainty {
  const { sites } = posed.fit;
  const simulated = draws.map((draw) => present(solutionOf(draw)));
  const adjusted = [adjustedValues(posed.fit), ...simulated.map(([values]) => values)];
  const tests: ErrorTests = Object.fromEntries(
    (["lines", "flights", "fluxgate"] as const).flatMap((omission) => {
      const predicted = solutionOf(omission);
      const test = predicted && testOf(posed, omission, predicted, adjusted);
      return test && test.expected > 0 && test.miss >= 0 ? [[omission, test]] : [];
    }),
  );
  const widening = factorFor(tests);
  const { variances, ...places } = longWaveVariances(
    simulated.map(([, left]) => squaredMisses(sites, left)),
    sites,
    siteMisfits(sites, posed.inverse),
  );
  // None of the tests sees F's own errors, which are far smaller than what the gaps hide.
  const widened = variances.map((column, e) =>
    MAIN_ELEMENTS[e] === "f" ? column : column.map((own) => own * widening ** 2),
  );
  const [leftOutRms, byTotal] = (["lines", "fluxgate and lines"] as const).map((omission) => {
    const [field] = solutionOf(omission) ?? [];
    return field ? onLinesLeftOut(posed, difference(field, adjusted[0])) : {};
  });
  const [fromTotal] = solutionOf("from F") ?? [];
  return {
    long: { ...places, variances: widened },
    tests,
    widening,
    fromTotal: fromTotal && sharesOf(sites, adjusted[0], fromTotal),
    leftOutRms,
    leftOutByTotal: byTotal.f,
  };
}

export interface TestedFit {
  readonly result: JointFit;
  readonly uncertainty: JointUncertainty;
}

/** Finishes a rough fit, and spends its inverse. No test starts from its solution, which has seen what they leave out; so all run side by side. */
export async function testedFit(
  rough: JointFit,
  leftOut: Uint8Array,
  { threads, progress }: Working,
): Promise<TestedFit> {
  const { sites } = rough.adjusted;
  const inverse = await closerInverse(rough.model, sites, threads, rough.inverse);
  const posed = { fit: { ...rough.fit, sites }, leftOut, inverse };
  const [hasLines, isVector] = [leftOut.includes(1), hasVector(sites)];
  const draws = [...rowsFrom(0, Math.max(countDraws(sites), countTestDraws(sites)))];
  // The first two are the longest. The first and "flights" need the most memory, and so are kept apart.
  const cases: Case[] = [
    ...(hasLines ? (["lines"] as const) : []),
    "whole",
    ...draws,
    ...(isVector ? (["from F", "flights", "fluxgate"] as const) : []),
    ...(hasLines && isVector ? (["fluxgate and lines"] as const) : []),
  ];
  const found = await threads.callEach(solveCase, posed, cases, (done) =>
    progress(`solving and testing, ${done} of ${cases.length}`),
  );
  const result = withSolution({ ...rough, inverse }, present(found[cases.indexOf("whole")].whole));
  const solutionOf = (wanted: Case): Float64Array[] | undefined => found[cases.indexOf(wanted)]?.columns;
  return { result, uncertainty: uncertaintyOf({ ...posed, fit: result.fit }, draws, solutionOf) };
}
