import type { Element } from "../../data/records.js";
import type { LineExtent } from "../averaging/join.js";
import type { Crossover, Passage } from "../navigation/crossovers.js";
import { differenceOf } from "../navigation/crossovers.js";
import { seededRandom } from "../numerics/random.js";
import type { LevellingModel } from "./line-corrections.js";
import { correctionAt, fitLineCorrections, usedCrossovers } from "./line-corrections.js";

/** How well levelling does at crossings that it was not fitted to. */

const FOLDS = 5;
/** Fewer crossings than the first say too little. Beyond the second, one fold holds enough. */
const CROSSINGS = { fewest: 12, many: 1500 };

/** Empty if too few lines cross. */
export function differencesLeftOut(
  all: readonly Crossover[],
  lines: readonly LineExtent[],
  element: Element,
  model: LevellingModel,
): number[] {
  const crossovers = usedCrossovers(all, element);
  if (crossovers.length < CROSSINGS.fewest) return [];
  if (model === "none") return crossovers.map((crossover) => differenceOf(crossover, element));
  const random = seededRandom(1);
  const folds = crossovers.map(() => Math.floor(FOLDS * random.uniform()));
  return Array.from({ length: crossovers.length > CROSSINGS.many ? 1 : FOLDS }, (_, fold) => {
    const { corrections } = fitLineCorrections(
      crossovers.filter((_, k) => folds[k] !== fold),
      lines,
      element,
      model,
    );
    const addedAt = ({ line, along }: Passage): number => correctionAt(corrections[line], lines[line], along);
    return crossovers
      .filter((_, k) => folds[k] === fold)
      .map(
        (crossover) =>
          differenceOf(crossover, element) + addedAt(crossover.passages[0]) - addedAt(crossover.passages[1]),
      );
  }).flat();
}
