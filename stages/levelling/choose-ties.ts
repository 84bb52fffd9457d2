import { firstAtOrAfter, groupBy, rowsWhere, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { Element } from "../../data/records.js";
import { mainLines } from "../averaging/join.js";
import type { MapSettings } from "../gridding/settings.js";
import { dotProduct } from "../numerics/least-squares.js";
import { median, robustDeviation } from "../numerics/statistics.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import { usualNoise } from "./differences.js";
import type { LineNetwork } from "./network.js";
import { valueAt } from "./transects.js";

/**
 * A tie line adds to a grid what lies between the traverse lines. If it differs from them by more than that, it only prints
 * through as a row of dimples.
 */

/** A tie line agrees within this many times the lines' noise, and this many nT, whatever the ground. */
const AGREES = { ofNoise: 3, least: 0.1 };

/** The median by which a traverse line lies off the cubic through its neighbours. */
function usualMisfit({ transects }: LineNetwork, column: Float64Array): number {
  const stencils = transects.bands.flatMap(({ stretches }) => stretches.map((stretch) => stretch[0]));
  return median(
    stencils.map(({ nodes, factors }) =>
      Math.abs(
        dotProduct(
          factors,
          nodes.map((node) => valueAt(column, node)),
        ),
      ),
    ),
  );
}

/** Where a tie line crosses a traverse line, and by how much it lies above that. */
interface MisTie {
  readonly tie: number;
  readonly along: number;
  readonly above: number;
}

/** The crossings of each tie line that disagrees in an element. A potential allows for the heights, so there only a line's level counts. */
function disagreeing(survey: SurveyState, element: Element, allowsForHeight: boolean): Map<number, MisTie[]> {
  const { crossovers, lines, averages } = survey;
  const network = present(survey.network);
  const { before, after } = present(survey.crossoverValues);
  const differences = (after ?? before)[element] ?? [];
  const noise = usualNoise(lines, element);
  const most = Math.max(
    usualMisfit(network, present(averages.residuals[element])),
    AGREES.ofNoise * noise,
    AGREES.least,
  );
  const usable = new Set(network.crossovers);
  const ofTies = crossovers.flatMap((crossover, k): MisTie[] => {
    const [a, b] = crossover.passages;
    if (!usable.has(crossover) || network.lines[a.line].isTie === network.lines[b.line].isTie) return [];
    const [{ line: tie, along }, sign] = network.lines[a.line].isTie ? [a, 1] : [b, -1];
    return [{ tie, along, above: sign * differences[k] }];
  });
  const disagrees = (own: readonly MisTie[]): boolean => {
    const above = own.map((crossing) => crossing.above);
    if (!allowsForHeight) return median(above.map(Math.abs)) > most;
    return Math.abs(median(above)) > Math.max(most, robustDeviation(above));
  };
  return new Map([...groupBy(ofTies, ({ tie }) => tie)].filter(([, own]) => disagrees(own)));
}

/** Between two crossings a tie line is kept if it bends by this many times its usual difference, and by more than those two. */
const WORTH_KEEPING = 1.5;

/** Those of a tie line's rows where it has an anomaly that the traverse lines miss, and that outweighs its error. */
function overAnomalies(
  rows: readonly number[],
  crossings: readonly MisTie[],
  along: Float64Array,
  column: Float64Array,
): number[] {
  const sorted = crossings.toSorted((a, b) => a.along - b.along);
  const least = WORTH_KEEPING * median(sorted.map(({ above }) => Math.abs(above)));
  const places = take(along, rows);
  return sorted.slice(1).flatMap((to, k) => {
    const between = rows.slice(firstAtOrAfter(places, sorted[k].along), firstAtOrAfter(places, to.along));
    const [first, last] = [between[0], between[between.length - 1]];
    const slope = (column[last] - column[first]) / (along[last] - along[first]);
    const needed = Math.max(least, Math.abs(sorted[k].above), Math.abs(to.above));
    return between.some((row) => Math.abs(column[row] - column[first] - slope * (along[row] - along[first])) > needed)
      ? between
      : [];
  });
}

/** Leaves out of the grids the tie lines that would print through them. They stay in the tables. */
export const chooseTies: SurveyStage<{ map: MapSettings }, { tiesLeftOut: readonly string[] | undefined }> = {
  name: "choose ties",

  run(survey, { settings: { map } }) {
    const { averages, lineNumber, lines } = survey;
    const layout = present(survey.layout);
    const sections = { tiesLeftOut: undefined };
    if (map.ties !== "auto") return { skipped: `map.ties is ${map.ties}`, sections };
    const element = (["f", "z", "x"] as const).find((own) => averages.residuals[own]);
    if (!layout.frame || !element) return { skipped: "nothing is gridded", sections };
    const ties = disagreeing(survey, element, map.method === "potential");
    if (ties.size === 0) return { sections };
    const main = mainLines(survey);
    const isLeftOut = new Uint8Array(averages.count);
    const ofTies = rowsWhere(averages.count, (row) => ties.has(main[lineNumber[row]]));
    for (const [line, rows] of groupBy(ofTies, (row) => lineNumber[row])) {
      for (const row of rows) isLeftOut[row] = 1;
      for (const row of overAnomalies(
        rows,
        present(ties.get(main[line])),
        survey.along,
        present(averages.residuals[element]),
      ))
        isLeftOut[row] = 0;
    }
    for (const row of layout.ungridded) isLeftOut[row] = 1;
    const ungridded = rowsWhere(averages.count, (row) => isLeftOut[row] === 1);
    return {
      changes: { layout: { ...layout, ungridded } },
      sections: { tiesLeftOut: lines.filter((_, line) => ties.has(line)).map(({ line }) => line) },
    };
  },
};
