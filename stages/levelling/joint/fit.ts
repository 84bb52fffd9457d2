import { difference, rowsFrom, rowsWhere, take } from "../../../data/columns.js";
import type { ByElement } from "../../../data/records.js";
import { COMPONENTS, MAIN_ELEMENTS } from "../../../data/records.js";
import { axesAt } from "../../numerics/rotation.js";
import { mean, rms, sum } from "../../numerics/statistics.js";
import { isSubtracted } from "../../potential/errors.js";
import type { AttitudeError } from "../../potential/estimate.js";
import { estimateModel } from "../../potential/estimate.js";
import type { ApproximateInverse } from "../../potential/model.js";
import { sharpSitesOf } from "../../potential/sharp.js";
import type { Heights, Sites } from "../../potential/sites.js";
import {
  hasVector,
  heightsOf,
  linearised,
  SLOTS,
  TOTAL,
  withinHeights,
  withoutEquations,
} from "../../potential/sites.js";
import type { PotentialFit, Solver, Working } from "../../potential/solve.js";
import { effectOf, fittedField, solverFor } from "../../potential/solve.js";
import type { SmoothVariances, Variances } from "../../potential/uncertainty.js";
import { countDraws, longWaveVariances, simulatedMisses, withLongWaves } from "../../potential/uncertainty.js";
import { counting } from "../../sharing.js";
import { bySlot } from "./corrections.js";

/** The joint adjustment's work, in parts that can each run on any thread. */

/** The first solution only gives F's second-order term, which is itself a hundredth of the anomaly. */
const ROUGH = 3e-2;
/** A score is given to two figures. */
const FOR_SCORES = { tolerance: 1e-2 };

/** A fit, with its solver on the threads that have made one. */
export interface Fitted {
  readonly fit: PotentialFit;
  /** 1 for each site that is left out to test it. */
  readonly leftOut: Uint8Array;
  readonly inverse: ApproximateInverse;
}

const solvers: WeakMap<Fitted, Solver> = new WeakMap();

function solverOf(fitted: Fitted): Solver {
  const solver = solvers.get(fitted) ?? solverFor(fitted.fit.model, fitted.fit.sites, fitted.inverse);
  solvers.set(fitted, solver);
  return solver;
}

/** Sharp sites that are under this share of all are single anomalies. Rough real ground has a fifth or more. */
const FEW_SHARP = 0.1;

async function solverFromData(
  sites: Sites,
  heights: Heights,
  given: AttitudeError,
  { threads, progress }: Working,
): Promise<Solver> {
  const sizing = counting(threads, (round) => progress(`finding the errors' sizes, step ${round}`));
  const solverGiven = async (unfit?: Float64Array): Promise<Solver> => {
    const found = await estimateModel(sites, { heights, unfit }, given, sizing);
    progress("preparing the solution");
    return solverFor({ ...found, unfit: undefined }, sites);
  };
  const first = await solverGiven();
  const sharp = sharpSitesOf(first.model).length;
  // Such anomalies have pulled on the layers' sizes, which part the field from the attitude's errors all over the survey.
  return hasVector(sites) && sharp > 0 && sharp < FEW_SHARP * sites.count ? solverGiven(first.model.unfit) : first;
}

export async function fitJointly(
  all: Sites,
  given: AttitudeError,
  leftOut: Uint8Array,
  { threads, progress }: Working,
): Promise<{ fitted: Fitted; converged: boolean }> {
  const heights = heightsOf(all);
  const measured = withinHeights(all, heights);
  const solver = await solverFromData(measured, heights, given, { threads, progress });
  const { model, solve } = solver;
  let steps = 0;
  const onStep = (): void => progress(`solving, step ${++steps}`);
  const start = hasVector(measured) ? solve(measured.values, { tolerance: ROUGH, onStep }).weights : undefined;
  // The measured vector would bring the attitude's errors into F's second-order term, so the adjusted one is taken.
  const sites = start ? linearised(measured, adjusted({ sites: measured, model }, measured.values, start)) : measured;
  const { weights, converged } = solve(sites.values, { start, onStep });
  const fitted = { fit: { sites, model, weights }, leftOut, inverse: solver.inverse };
  solvers.set(fitted, solver);
  return { fitted, converged };
}

/** Each equation's measured value less the errors that are subtracted, and less its level. */
function adjusted(
  { sites, model }: Omit<PotentialFit, "weights">,
  values: Float64Array,
  weights: Float64Array,
): Float64Array {
  return difference(values, effectOf(model.errors.filter(isSubtracted), sites, weights));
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

export interface JointUncertainty {
  /** Of the adjusted X, Y, Z and F at each site. */
  readonly variances: Variances;
  readonly long: SmoothVariances;
  /** The share of each component's variance over the survey that F put there; the rest is the fluxgate's. */
  readonly fromTotal: ByElement<number> | undefined;
  /** The rms by which a fit to the other sites misses those left out. */
  readonly leftOutRms: ByElement<number>;
}

function shareFromTotal(fit: PotentialFit, solver: Solver): ByElement<number> {
  const { sites, weights } = fit;
  // The adjustment is linear in the data, so F's part of it is what F gives beside a fluxgate that reads nothing.
  const total = sites.values.map((value, equation) => (equation % SLOTS === TOTAL ? value : 0));
  const [whole, part] = [
    adjusted(fit, sites.values, weights),
    adjusted(fit, total, solver.solve(total, FOR_SCORES).weights),
  ].map((values) => componentsOf(sites, values));
  const shareOf = (i: number): number => {
    const level = mean(whole[i]);
    return mean(whole[i].map((value, k) => (value - level) * part[i][k])) / rms(whole[i], level) ** 2;
  };
  return Object.fromEntries(COMPONENTS.map((axis, i) => [axis, Math.max(0, Math.min(1, shareOf(i)))]));
}

/** The rms by which a fit to the other sites misses the adjusted values of those marked 1. */
function jointLeftOut(fit: PotentialFit, leftOut: Uint8Array): ByElement<number> {
  const sites = withoutEquations(fit.sites, (site) => leftOut[site] === 1);
  const { model, crust, solve } = solverFor(fit.model, sites);
  const predicted = fittedField({ sites, model, weights: solve(sites.values, FOR_SCORES).weights }, crust);
  const miss = difference(predicted, adjusted(fit, fit.sites.values, fit.weights));
  const rows = rowsWhere(sites.count, (site) => leftOut[site] === 1);
  const sizes = [...componentsOf(sites, miss), bySlot(miss)[TOTAL]].map((column) => rms(take(column, rows)));
  return Object.fromEntries(
    MAIN_ELEMENTS.flatMap((element, e) =>
      Number.isNaN(sizes[e]) || !(hasVector(sites) || element === "f") ? [] : [[element, sizes[e]]],
    ),
  );
}

/** One of the solutions that test a fit: without some lines, from F alone, or of the simulated survey of that number. */
export function testFit(
  fitted: Fitted,
  test: "left out" | "from F" | number,
): { scores?: ByElement<number>; misses?: Variances } {
  const { fit, leftOut } = fitted;
  if (test === "left out") return { scores: leftOut.includes(1) ? jointLeftOut(fit, leftOut) : {} };
  if (test === "from F") return { scores: hasVector(fit.sites) ? shareFromTotal(fit, solverOf(fitted)) : undefined };
  return { misses: simulatedMisses(solverOf(fitted), fit.sites, test, isSubtracted) };
}

export async function jointUncertainty(fitted: Fitted, { threads, progress }: Working): Promise<JointUncertainty> {
  const { sites } = fitted.fit;
  const tests = ["left out", "from F", ...rowsFrom(0, countDraws(sites))] as const;
  const [leftOut, fromTotal, ...draws] = await threads.callEach(testFit, fitted, tests, (done) =>
    progress(`testing the fit, ${done} of ${tests.length}`),
  );
  const long = longWaveVariances(
    draws.flatMap(({ misses }) => (misses ? [misses] : [])),
    sites,
  );
  const variances = withLongWaves(
    MAIN_ELEMENTS.map(() => new Float64Array(sites.count)),
    long,
    sites,
  );
  return { variances, long, fromTotal: fromTotal.scores, leftOutRms: leftOut.scores ?? {} };
}
