import { mapColumns, rowsFrom, take } from "../../data/columns.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { mean } from "../numerics/statistics.js";
import type { Sharing, Threads } from "../sharing.js";
import { clusters } from "./blocks.js";
import { isLevel } from "./errors.js";
import type { CovarianceModel } from "./model.js";
import type { ModelledSurvey, Prediction } from "./predict.js";
import { wholeSurvey } from "./predict.js";
import { hasVector } from "./sites.js";
import type { PotentialFit } from "./solve.js";
import { solverFor } from "./solve.js";
import { roughened } from "./tiles.js";
import type { SmoothVariances, Variances } from "./uncertainty.js";
import { countDraws, longWaveVariances, shortWaveVariances, simulatedMisses, withLongWaves } from "./uncertainty.js";

/** The variances of a predicted field, about the survey's common level: what the gaps hide, and what the lines' errors leave. */

/** What a stage has learnt of a survey's field. It holds variances only, so later corrections do not make it stale. */
export interface FieldStatistics {
  /** Of the lines as they were flown: the field, and the errors that have been subtracted since. */
  readonly model: CovarianceModel;
  /** What the lines' errors leave in the field. */
  readonly long: SmoothVariances;
}

/** The targets in one call on a thread. */
const TARGETS_AT_ONCE = 20_000;

interface GapWork extends Omit<Prediction, "elements" | "isTooLow"> {
  readonly elements: readonly number[];
}

export function gapVariances({ remainder, targets, roughness, elements }: GapWork, rows: readonly number[]): Variances {
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const own = { ...mapColumns(targets, pick), reference: targets.reference && mapColumns(targets.reference, pick) };
  const rough = pick(roughness);
  return shortWaveVariances(
    (block, members) => roughened(remainder, block, mean(take(rough, members))),
    remainder.sites,
    own,
    elements,
  );
}

/** What the vector's wander across the main field leaves in the field, in the simulated surveys of these numbers. */
export function wanderMisses({ sites, model }: Omit<PotentialFit, "weights">, draws: readonly number[]): Variances[] {
  const solver = solverFor({ ...model, unfit: new Float64Array(sites.values.length) }, sites);
  return draws.map((draw) => simulatedMisses(solver, sites, draw, (term) => !isLevel(term)));
}

/** For lines whose errors no stage has followed into the field. The fit follows F, so it keeps that one's `variance` whole. */
export async function inheritedVariances(
  field: ModelledSurvey,
  variance: number,
  threads: Threads,
): Promise<SmoothVariances> {
  const { sites, model } = wholeSurvey(field);
  const draws = hasVector(sites)
    ? await threads.call(wanderMisses, { sites, model }, [...rowsFrom(0, countDraws(sites))])
    : [];
  const long = longWaveVariances(draws, sites);
  return { ...long, variances: long.variances.map((column) => column.map((own) => own + variance)) };
}

/** Of X, Y, Z and F; NaN for those whose numbers are not among `elements`. */
export async function predictionVariances(
  { model, long }: FieldStatistics,
  { remainder, targets, roughness }: Prediction,
  elements: readonly number[],
  threads: Sharing,
): Promise<Variances> {
  const parts = clusters(targets, [...roughness.keys()], TARGETS_AT_ONCE);
  const work = { remainder: { ...remainder, model }, targets, roughness, elements };
  const found = await threads.callEach(gapVariances, work, parts);
  const short = MAIN_ELEMENTS.map(() => new Float64Array(roughness.length));
  for (const [p, rows] of parts.entries())
    for (const [e, column] of short.entries()) for (const [i, row] of rows.entries()) column[row] = found[p][e][i];
  return withLongWaves(short, long, targets);
}
