import type { IterationLimits } from "../../numerics/conjugate-gradients.js";
import { errorSeries } from "../../potential/error-process.js";
import type { ErrorSource, ErrorTerm } from "../../potential/errors.js";
import { isLevel } from "../../potential/errors.js";
import type { AttitudeError } from "../../potential/estimate.js";
import { estimateModel } from "../../potential/estimate.js";
import { shownPatterns } from "../../potential/evidence.js";
import type { CovarianceModel } from "../../potential/model.js";
import { sharpSitesOf } from "../../potential/sharp.js";
import { hasScalar, hasVector } from "../../potential/sites.js";
import type { PotentialFit, Solver, Working } from "../../potential/solve.js";
import { newSolver, solverFor } from "../../potential/solve.js";
import { counting } from "../../sharing.js";
import type { Adjusted } from "./adjusted.js";
import { adjustedBy } from "./adjusted.js";
import type { Compass } from "./compass.js";
import { compassTerms, fitCompass, isShown, refineCompass } from "./compass.js";

/** Finding the joint adjustment's model, and solving it. */

/** The first solution only moves the point about which the equations are linearised. */
const ROUGH = 3e-2;
/** Sharp sites that are under this share of all are single anomalies. Rough real ground has a fifth or more. */
const FEW_SHARP = 0.1;
/** Under this share, with none gross, they are stray readings and no rough ground. */
const STRAY_SHARP = 0.005;

/** A model, ready to be solved for a survey as it stands. */
interface Prepared {
  readonly adjusted: Adjusted;
  readonly solver: Solver;
  /** What the data show of a compass, if there is a vector with an attitude. */
  readonly compass?: Compass;
  /** Whether that was taken out. */
  readonly followsCompass: boolean;
}

export interface JointFit extends Prepared {
  readonly fit: PotentialFit;
  readonly converged: boolean;
}

function isAided({ aid = "auto" }: AttitudeError, compass: Compass): boolean {
  return aid === "auto" ? isShown(compass) : aid === "compass" && compass.gain.value > 0;
}

async function prepare(start: Adjusted, given: AttitudeError, { threads, progress }: Working): Promise<Prepared> {
  const sizing = counting(threads, (round) => progress(`finding the errors' sizes, step ${round}`));
  /** After an earlier one, which it spends, that one's outliers stay out of the sizes. */
  const solverOf = async (
    { sites, total, heights }: Adjusted,
    earlier?: Solver,
    more: ErrorTerm[] = [],
  ): Promise<Solver> => {
    const known = { heights, unfit: earlier?.model.unfit, isEven: earlier?.model.isEven };
    const { layers, errors } = await estimateModel({ sites, total }, known, given, sizing);
    progress("preparing the solution");
    return newSolver({ heights, layers, errors: [...errors, ...more] }, sites, threads, earlier?.inverse);
  };
  const first = await solverOf(start);
  if (!hasVector(start.sites)) return { adjusted: start, solver: first, followsCompass: false };
  const compass = start.flown.axes && fitCompass(start.sites, first.inverse);
  if (compass && isAided(given, compass)) {
    const freed = adjustedBy(start, {}, compass.error);
    const solver = await solverOf(freed, first, compassTerms(freed.sites));
    const refined = refineCompass(compass, freed.sites, solver);
    return { adjusted: adjustedBy(freed, {}, refined.error), solver, compass: refined, followsCompass: true };
  }
  const sharp = sharpSitesOf(first.model).length;
  // Such anomalies have pulled on the layers' sizes, which part the field from the attitude's errors all over the survey.
  const havePulled = !first.model.isEven || sharp > STRAY_SHARP * start.sites.count;
  const solver = havePulled && sharp < FEW_SHARP * start.sites.count ? await solverOf(start, first) : first;
  return { adjusted: start, solver, compass, followsCompass: false };
}

/** Solves a model, and takes the errors that it finds out of the averages. The approximate inverse serves throughout. */
function solved(prepared: Prepared, model: CovarianceModel, { progress }: Working): JointFit {
  let steps = 0;
  const onStep = (): void => progress(`solving, step ${++steps}`);
  const pass = (adjusted: Adjusted, limits: Partial<IterationLimits>): JointFit => {
    const { sites } = adjusted;
    const solver = solverFor(model, sites, prepared.solver.inverse);
    const { weights, converged } = solver.solve(sites.values, { ...limits, onStep });
    const next = adjustedBy(adjusted, errorSeries(sites, model.errors, weights));
    return { ...prepared, adjusted: next, solver, fit: { sites, model, weights }, converged };
  };
  if (!hasVector(prepared.adjusted.sites)) return pass(prepared.adjusted, {});
  const rough = pass(prepared.adjusted, { tolerance: ROUGH });
  return pass(rough.adjusted, { start: rough.fit.weights });
}

export async function fitJointly(start: Adjusted, given: AttitudeError, working: Working): Promise<JointFit> {
  const prepared = await prepare(start, given, working);
  const { model, inverse } = prepared.solver;
  const shown = prepared.compass ? shownPatterns(prepared.adjusted.sites, inverse) : [];
  return solved(prepared, { ...model, errors: [...model.errors, ...shown] }, working);
}

/** The same fit with the variances of all the errors across the main field divided by `weight`. */
export async function reweighted(earlier: JointFit, weight: number, working: Working): Promise<JointFit> {
  const { model, sites } = earlier.fit;
  const sources: ErrorSource[] = ["tilt", "heading", "across", ...(hasScalar(sites) ? (["fluxgate"] as const) : [])];
  const errors = model.errors.map((term) =>
    sources.includes(term.source) && !isLevel(term) ? { ...term, variance: term.variance / weight } : term,
  );
  const solver = await newSolver({ ...model, errors }, earlier.adjusted.sites, working.threads);
  return solved({ ...earlier, solver }, solver.model, working);
}
