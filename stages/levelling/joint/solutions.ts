import { difference, rowsFrom } from "../../../data/columns.js";
import { SLOTS, TOTAL } from "../../potential/equations.js";
import { isSubtracted } from "../../potential/errors.js";
import type { ApproximateInverse } from "../../potential/model.js";
import type { Sites } from "../../potential/sites.js";
import { hasVector, withoutEquations } from "../../potential/sites.js";
import type { PotentialFit, Solution, Solver } from "../../potential/solve.js";
import { effectOf, fittedField, newSolver, solverFor } from "../../potential/solve.js";
import { drawTolerance, simulatedSurvey } from "../../potential/uncertainty.js";
import { UNSHARED } from "../../sharing.js";

/** The last solution of a joint adjustment, and those that test it. Each can run on any thread. */

/** The equations as threads are given them. */
export interface Posed {
  /** The whole survey's solution starts from its weights. */
  readonly fit: PotentialFit;
  /** 1 for each site of the lines that are left out to test it. */
  readonly leftOut: Uint8Array;
  readonly inverse: ApproximateInverse;
}

/** What is left out: some whole lines; the fluxgate of every second flight; all of the fluxgate; or that and the lines. */
export type Omission = "lines" | "flights" | "fluxgate" | "fluxgate and lines";

/** A score is given to two figures. */
const FOR_SCORES = { tolerance: 1e-2 };
/** A test is repeated in at most this many simulated surveys, and in no more than hold this many sites in all. */
const TEST_DRAWS = { most: 3, sites: 20_000 };

export function countTestDraws(sites: Sites): number {
  return hasVector(sites) ? Math.min(TEST_DRAWS.most, Math.ceil(TEST_DRAWS.sites / sites.count)) : 0;
}

const solvers: WeakMap<Posed, Solver> = new WeakMap();

function solverOf(posed: Posed): Solver {
  const solver = solvers.get(posed) ?? solverFor(posed.fit.model, posed.fit.sites, posed.inverse);
  solvers.set(posed, solver);
  return solver;
}

/** Each equation's value less the errors that are subtracted. */
export function adjustedValues(
  { sites, model, weights }: PotentialFit,
  values: Float64Array = sites.values,
): Float64Array {
  return difference(values, effectOf(model.errors.filter(isSubtracted), sites, weights));
}

export function isOmitted({ fit: { sites }, leftOut }: Posed, omission: Omission, site: number, slot: number): boolean {
  if (leftOut[site] === 1 && omission.endsWith("lines")) return true;
  if (slot === TOTAL || omission === "lines") return false;
  const { flight, count } = sites;
  // Of a single flight, the second half.
  return (
    omission !== "flights" ||
    (flight[0] === flight[count - 1] ? 2 * site >= count : (flight[site] - flight[0]) % 2 === 1)
  );
}

/** The field that the rest of the data give at each equation: in the real survey, and then in the first simulated ones. */
async function fieldsWithout(posed: Posed, omission: Omission): Promise<Float64Array[]> {
  const { fit } = posed;
  // This solver needs the room of the whole survey's.
  solvers.delete(posed);
  const sites = withoutEquations(fit.sites, (site, slot) => isOmitted(posed, omission, site, slot));
  const solver = await newSolver(fit.model, sites, UNSHARED);
  const draws = rowsFrom(0, omission === "fluxgate and lines" ? 0 : countTestDraws(fit.sites));
  const tolerance = Math.min(FOR_SCORES.tolerance, drawTolerance(solver, sites));
  return [sites.values, ...Array.from(draws, (draw) => simulatedSurvey(solver, sites, draw).values)].map((values) =>
    fittedField({ sites, model: fit.model, weights: solver.solve(values, { tolerance }).weights }, solver.crust),
  );
}

/** The adjustment is linear in the data, so F's part of it is what F gives beside a fluxgate that reads nothing. */
function partFromTotal(posed: Posed): Float64Array {
  const total = posed.fit.sites.values.map((value, equation) => (equation % SLOTS === TOTAL ? value : 0));
  return adjustedValues({ ...posed.fit, weights: solverOf(posed).solve(total, FOR_SCORES).weights }, total);
}

/** A simulated survey's adjusted values, and the errors that are left in them. */
function adjustedDraw(posed: Posed, draw: number): Float64Array[] {
  const [solver, { sites }] = [solverOf(posed), posed.fit];
  const { values, made } = simulatedSurvey(solver, sites, draw);
  const { weights } = solver.solve(values, { tolerance: drawTolerance(solver, sites) });
  return [values, made].map((own) => adjustedValues({ ...posed.fit, weights }, own));
}

/** A number stands for that simulated survey. */
export type Case = "whole" | Omission | "from F" | number;

/** The whole survey's solution; and for a test, its columns, with a row for each equation. */
export interface Solved {
  readonly whole?: Solution;
  readonly columns?: Float64Array[];
}

export async function solveCase(posed: Posed, wanted: Case): Promise<Solved> {
  const { sites, weights } = posed.fit;
  if (wanted === "whole") return { whole: solverOf(posed).solve(sites.values, { start: weights }) };
  if (typeof wanted === "number") return { columns: adjustedDraw(posed, wanted) };
  return { columns: wanted === "from F" ? [partFromTotal(posed)] : await fieldsWithout(posed, wanted) };
}
