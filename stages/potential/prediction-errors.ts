import { difference, mapColumns, rowsFrom, take } from "../../data/columns.js";
import type { ElementColumns } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { mean } from "../numerics/statistics.js";
import type { Sharing, Threads } from "../sharing.js";
import { UNSHARED } from "../sharing.js";
import { clusters } from "./blocks.js";
import { isLevel } from "./errors.js";
import type { CovarianceModel } from "./model.js";
import type { ModelledSurvey, Prediction } from "./predict.js";
import { wholeSurvey } from "./predict.js";
import { hasVector } from "./sites.js";
import type { PotentialFit } from "./solve.js";
import { effectOf, newSolver } from "./solve.js";
import { roughened } from "./tiles.js";
import type { SmoothVariances, Variances } from "./uncertainty.js";
import {
  countDraws,
  drawTolerance,
  longWaveVariances,
  shortWaveVariances,
  simulatedSurvey,
  squaredMisses,
  withLongWaves,
} from "./uncertainty.js";

/** The variances of a predicted field, about the survey's common level: what the gaps hide, and what the lines' errors leave. */

/** What a stage has learnt of a survey's field. It holds no values of the field, so later corrections do not make it stale. */
export interface FieldStatistics {
  /** Of the lines as they were flown: the field, and the drifts that have been subtracted since. */
  readonly model: CovarianceModel;
  /** What the lines' errors leave in the field. */
  readonly long: SmoothVariances;
  /** Those drifts, in each average. */
  readonly drifts: ElementColumns;
}

/** The targets in one call on a thread: few enough that a small survey's are shared too. */
const TARGETS_AT_ONCE = 4000;

interface GapWork extends Pick<Prediction, "remainder" | "targets" | "roughness"> {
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
export async function wanderMisses(
  { sites, model }: Omit<PotentialFit, "weights">,
  draws: readonly number[],
): Promise<Variances[]> {
  const solver = await newSolver({ ...model, unfit: new Float64Array(sites.values.length) }, sites, UNSHARED);
  const wandering = model.errors.filter((term) => !isLevel(term) && term.source !== "along");
  return draws.map((draw) => {
    const { values, made } = simulatedSurvey(solver, sites, draw);
    const { weights } = solver.solve(values, { tolerance: drawTolerance(solver, sites) });
    return squaredMisses(sites, difference(made, effectOf(wandering, sites, weights)));
  });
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

/** Of X, Y, Z and F: what the gaps hide, and the rest. NaN for those whose numbers are not among `elements`. */
export async function predictionVariances(
  { model, long }: Omit<FieldStatistics, "drifts">,
  { remainder, targets, roughness, uncontinued }: Prediction,
  elements: readonly number[],
  threads: Sharing,
): Promise<{ gaps: Variances; rest: Variances }> {
  const parts = clusters(targets, [...roughness.keys()], TARGETS_AT_ONCE);
  const work = { remainder: { ...remainder, model }, targets, roughness, elements };
  const found = await threads.callEach(gapVariances, work, parts);
  const short = MAIN_ELEMENTS.map(() => new Float64Array(roughness.length));
  for (const [p, rows] of parts.entries())
    for (const [e, column] of short.entries()) for (const [i, row] of rows.entries()) column[row] = found[p][e][i];
  const lacking = uncontinued.map((size) => size ** 2);
  return {
    gaps: short,
    rest: withLongWaves(
      MAIN_ELEMENTS.map(() => lacking),
      long,
      targets,
    ),
  };
}
