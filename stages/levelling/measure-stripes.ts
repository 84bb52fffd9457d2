import { difference, knownOr } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, Element } from "../../data/records.js";
import { elementsIn, mapElements } from "../../data/records.js";
import type { Threads } from "../sharing.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import { allElements, allInOrder } from "../survey.js";
import type { Corrugation } from "./corrugation.js";
import { corrugationOf, measureCorrugation, neighbourEvidence, unresolvedCorrugation } from "./corrugation.js";
import { SENSOR_CHANNEL } from "./match-sensors.js";

export interface CorrugationFindings {
  /** nT, as flown and after all the corrections. It is 0 where the lines show none beyond what their geology could give. */
  readonly before: ByElement<number>;
  readonly after: ByElement<number>;
  /** After each correction of the averages, in order. */
  readonly steps: readonly { readonly stage: string; readonly after: ByElement<number> }[];
}

const TOO_FEW = "fewer than five lines run side by side";

/** An element's corrugation as flown, and after each of some corrections. */
async function historyOf(
  { averages, network, flownStripes }: SurveyState,
  corrections: SurveyState["corrections"],
  element: Element,
  threads: Threads,
): Promise<Corrugation[]> {
  let column = present(averages.residuals[element]);
  // After the last correction, then with one after another put back.
  const measuring = corrections.toReversed().map(({ correction: { [element]: subtracted } }) => {
    if (!subtracted) return undefined;
    const evidence = neighbourEvidence(present(network), element, column);
    column = difference(column, subtracted, -1);
    return threads.call(measureCorrugation, evidence);
  });
  const history = [present(flownStripes?.[element])];
  for (const own of await allInOrder(measuring.toReversed())) history.push(own ?? history[history.length - 1]);
  return history;
}

/** Measures the lines against their neighbours, before and after each correction. No standard error stays under what that shows. */
export const measureStripes: SurveyStage<object, { corrugation: CorrugationFindings | undefined }> = {
  name: "measure stripes",
  feedsTables: true,
  tasks: [measureCorrugation],

  async run(survey, { threads }) {
    const { averages, lineLevels } = survey;
    const corrections = survey.corrections.filter(({ channel }) => channel !== SENSOR_CHANNEL);
    const histories = await allElements(present(survey.flownStripes), (_, element) =>
      historyOf(survey, corrections, element, threads),
    );
    if (elementsIn(histories).length === 0)
      return { skipped: TOO_FEW, sections: { corrugation: undefined }, checks: { stripes: TOO_FEW } };
    const sizeAfter = (element: Element, count: number): number => {
      const { size } = present(histories[element])[count];
      const [evidence, fit] = [lineLevels?.evidence[element], lineLevels?.fits[element]];
      if (!evidence || !fit) return size;
      const unresolved = knownOr(unresolvedCorrugation(evidence, fit), 0);
      // Levelling was fitted to these very misfits, so what it took for errors and was geology no longer shows in them.
      if (count > 0) return lineLevels?.applied === "none" ? size : Math.hypot(size, unresolved);
      // The crossovers also show errors that are too smooth for the neighbours to tell from geology.
      return Math.max(size, Math.hypot(corrugationOf(evidence, fit.corrections), unresolved));
    };
    const sizesAfter = (count: number): ByElement<number> =>
      mapElements(histories, (_, element) => sizeAfter(element, count));
    const stripes = mapElements(histories, (history) => history[corrections.length]);
    const errors = mapElements(averages.errors, (column, element) => {
      const least = Math.sqrt(stripes[element]?.variance ?? 0);
      return least > 0 ? column.map((error) => Math.max(error, least)) : column;
    });
    return {
      changes: { stripes, averages: { ...averages, errors } },
      sections: {
        corrugation: {
          before: sizesAfter(0),
          after: sizesAfter(corrections.length),
          steps: corrections.map(({ stage }, k) => ({ stage, after: sizesAfter(k + 1) })),
        },
      },
      checks: { stripes: true },
    };
  },
};
