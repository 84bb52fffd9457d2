import { errorSeries } from "../../potential/error-process.js";
import type { ErrorSource } from "../../potential/errors.js";
import { isLevel } from "../../potential/errors.js";
import type { AttitudeError } from "../../potential/estimate.js";
import { estimateModel } from "../../potential/estimate.js";
import { shownPatterns } from "../../potential/evidence.js";
import type { CovarianceModel } from "../../potential/model.js";
import { approximateInverse } from "../../potential/model.js";
import type { Screened } from "../../potential/sharp.js";
import { distrustSharp, sharpSitesOf } from "../../potential/sharp.js";
import { hasScalar, hasVector } from "../../potential/sites.js";
import type { PotentialFit, Solution, Working } from "../../potential/solve.js";
import { solverFor } from "../../potential/solve.js";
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
interface Prepared extends Screened {
  readonly adjusted: Adjusted;
  /** What the data show of a compass, if there is a vector with an attitude. */
  readonly compass?: Compass;
  /** Whether that was taken out. */
  readonly followsCompass: boolean;
}

/** A solution, and the survey less the errors that it finds. */
export interface JointFit extends Prepared {
  readonly fit: PotentialFit;
  readonly converged: boolean;
}

function isAided({ aid = "auto" }: AttitudeError, compass: Compass): boolean {
  return aid === "auto" ? isShown(compass) : aid === "compass" && compass.gain.value > 0;
}

async function prepare(start: Adjusted, given: AttitudeError, { threads, progress }: Working): Promise<Prepared> {
  const sizing = counting(threads, (round) => progress(`finding the errors' sizes, step ${round}`));
  /** An earlier model's outliers stay out of the sizes. */
  const modelOf = async ({ sites, total, heights }: Adjusted, earlier?: CovarianceModel): Promise<CovarianceModel> => {
    const known = { heights, unfit: earlier?.unfit, isEven: earlier?.isEven };
    const { layers, errors } = await estimateModel({ sites, total }, known, given, sizing);
    progress("preparing the solution");
    return { heights, layers, errors };
  };
  const first = await distrustSharp(await modelOf(start), start.sites, threads);
  if (!hasVector(start.sites)) return { ...first, adjusted: start, followsCompass: false };
  const compass = start.flown.axes && fitCompass(start.sites, first.inverse);
  if (compass && isAided(given, compass)) {
    const freed = adjustedBy(start, {}, compass.error);
    const found = await modelOf(freed, first.model);
    const errors = [...found.errors, ...compassTerms(freed.sites)];
    const second = await distrustSharp({ ...found, errors }, freed.sites, threads, first.inverse);
    const refined = refineCompass(compass, freed.sites, solverFor(second.model, freed.sites, second.inverse));
    return { ...second, adjusted: adjustedBy(freed, {}, refined.error), compass: refined, followsCompass: true };
  }
  const unaided = { adjusted: start, compass, followsCompass: false };
  const { isEven, unfit } = first.model;
  const sharp = sharpSitesOf(first.model).length;
  // Such anomalies have pulled on the layers' sizes, which part the field from the attitude's errors all over the survey.
  const havePulled = !isEven || sharp > STRAY_SHARP * start.sites.count;
  if (!havePulled || sharp >= FEW_SHARP * start.sites.count) return { ...first, ...unaided };
  const found = await modelOf(start, first.model);
  // Without gross outliers the ground comes out smoother, so what was too sharp still is.
  const again = isEven ? found : { ...found, isEven, unfit };
  return { ...(await distrustSharp(again, start.sites, threads, first.inverse)), ...unaided };
}

/** Takes the errors that a solution finds out of the averages. */
export function withSolution(prepared: Prepared, { weights, converged }: Solution): JointFit {
  const { adjusted, model } = prepared;
  const { sites } = adjusted;
  return {
    ...prepared,
    adjusted: adjustedBy(adjusted, errorSeries(sites, model.errors, weights)),
    fit: { sites, model, weights },
    converged,
  };
}

/** The last solution is left to `testedFit`, which runs it beside its tests. */
function solvedRoughly(prepared: Prepared, { progress }: Working): JointFit {
  const { model, inverse } = prepared;
  const { sites } = prepared.adjusted;
  const onStep = (step: number): void => progress(`solving, step ${step}`);
  return withSolution(prepared, solverFor(model, sites, inverse).solve(sites.values, { tolerance: ROUGH, onStep }));
}

export async function fitRoughly(start: Adjusted, given: AttitudeError, working: Working): Promise<JointFit> {
  const prepared = await prepare(start, given, working);
  const { model, inverse } = prepared;
  const shown = prepared.compass ? shownPatterns(prepared.adjusted.sites, inverse) : [];
  return solvedRoughly({ ...prepared, model: { ...model, errors: [...model.errors, ...shown] } }, working);
}

/** A rough fit again, with the variances of all the errors across the main field divided by `weight`. It spends the earlier one's inverse. */
export async function reweighted(earlier: JointFit, weight: number, working: Working): Promise<JointFit> {
  const { model, sites } = earlier.fit;
  const sources: ErrorSource[] = ["tilt", "heading", "across", ...(hasScalar(sites) ? (["fluxgate"] as const) : [])];
  const errors = model.errors.map((term) =>
    sources.includes(term.source) && !isLevel(term) ? { ...term, variance: term.variance / weight } : term,
  );
  const lighter = { ...model, errors };
  const inverse = await approximateInverse(lighter, earlier.adjusted.sites, working.threads, earlier.inverse);
  return solvedRoughly({ ...earlier, model: lighter, inverse }, working);
}
