import { differenceOf } from "../navigation/crossovers.js";
import { seededRandom } from "../numerics/random.js";
import type { LineEvidence, LineFit } from "./line-corrections.js";
import { fitLineCorrections, levelledDifference } from "./line-corrections.js";

/** How well levelling does at crossings that it was not fitted to. */

const FOLDS = 5;
/** Fewer crossings than the first say too little. Beyond the second, one fold holds enough. */
const CROSSINGS = { fewest: 12, many: 1500 };

/** Empty if too few lines cross. Without the variances of the priors, nothing is levelled. */
export function differencesLeftOut(evidence: LineEvidence, variances?: LineFit["variances"]): number[] {
  const { crossovers, element } = evidence;
  if (crossovers.length < CROSSINGS.fewest) return [];
  if (!variances) return crossovers.map((crossover) => differenceOf(crossover, element));
  const model = variances.drift + variances.tieDrift > 0 ? "drift" : "offset";
  const random = seededRandom(1);
  const folds = crossovers.map(() => Math.floor(FOLDS * random.uniform()));
  return Array.from({ length: crossovers.length > CROSSINGS.many ? 1 : FOLDS }, (_, fold) => {
    const seen = { ...evidence, crossovers: crossovers.filter((_, k) => folds[k] !== fold) };
    const { corrections } = fitLineCorrections(seen, model, variances);
    return crossovers
      .filter((_, k) => folds[k] === fold)
      .map((crossover) => levelledDifference(evidence, corrections, crossover));
  }).flat();
}
