import { concatenate, difference, mapColumns, rowsWhere, scatter, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, Element, ElementColumns, Estimate } from "../../data/records.js";
import { elementsIn, mapElements } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { implausible } from "../finding.js";
import type { Crossover } from "../navigation/crossovers.js";
import { leastBy } from "../numerics/minimize.js";
import { mean, median } from "../numerics/statistics.js";
import { constantEquations, flownAt, solveConstants } from "../potential/constants.js";
import { FEWEST_SITES } from "../potential/estimate.js";
import { blockScore } from "../potential/likelihood.js";
import { setOwnRows } from "../potential/model.js";
import type { ModelledSurvey } from "../potential/predict.js";
import { predictPotential, solveWhole } from "../potential/predict.js";
import { flownOf } from "../potential/sites.js";
import type { Working } from "../potential/solve.js";
import { fitTile } from "../potential/tiles.js";
import { independentElements } from "../residuals.js";
import type { Sharing } from "../sharing.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import type { Overlap } from "./overlaps.js";
import { findOverlaps } from "./overlaps.js";
import { NOTABLE_STEP, stepFinding } from "./set-crossovers.js";
import type { LevellingSettings } from "./settings.js";

/**
 * Surveys that were flown at unlike heights differ where they cross, though neither is wrong. One potential is fitted to both
 * where they overlap, with a level for each. That gives the step between them, and what the heights explain at each crossover.
 */

export interface SetLevel {
  readonly set: string;
  /** The set that it is compared with. */
  readonly against: string;
  /** nT by which it lies above that. */
  readonly step: ByElement<Estimate>;
  /** Nothing is subtracted without a levelling model, from a set that is held, or for a step of under two standard errors. */
  readonly subtracted: ByElement<number>;
}

const EVIDENCE = 2;
/** nT. A prior this wide holds no step back. */
const ANY_STEP = 1e5;
/** The first round begins from the sets' medians, and the second from its result. */
const ROUNDS = 2;

interface Compared {
  /** Of each block above the first. */
  readonly steps: ReadonlyMap<number, Estimate>;
  readonly field: ModelledSurvey;
}

/** Undefined if the element is in too little of the overlap. `first` is the block that keeps its level. */
async function compare(
  survey: SurveyState,
  overlap: Overlap,
  { element, first }: { readonly element: Element; readonly first: number },
  threads: Sharing,
): Promise<Compared | undefined> {
  const column = present(survey.averages.residuals[element]);
  const known = rowsWhere(overlap.rows.length, (k) => !Number.isNaN(column[overlap.rows[k]]));
  const [rows, owners] = [known.map((k) => overlap.rows[k]), take(overlap.owners, known)];
  const values = take(column, rows);
  const others = overlap.blocks.filter((block) => block !== first && owners.includes(block));
  if (rows.length < FEWEST_SITES || others.length === 0 || !owners.includes(first)) return undefined;
  const whole = flownOf(survey, present(survey.layout).geometry);
  const flown = flownAt(whole, rows, values, element === "f");
  const terms = others.map((block) => owners.map((owner) => Number(owner === block)));
  const medianOf = (block: number): number => median(values.filter((_, k) => owners[k] === block));
  let start = others.map((block) => medianOf(block) - medianOf(first));
  for (let round = 1; ; round++) {
    const { model, ...equations } = await constantEquations(flown, terms, { start, drifts: false }, threads);
    const { values: found, covariance } = solveConstants(equations, ANY_STEP ** 2);
    start = found;
    if (round < ROUNDS) continue;
    const levelled = terms.reduce((left, term, j) => difference(left, term, start[j]), values);
    return {
      steps: new Map(others.map((block, j) => [block, { value: start[j], error: Math.sqrt(covariance[j][j]) }])),
      field: { flown: flownAt(whole, rows, levelled, element === "f"), model },
    };
  }
}

/** The potential at the first line's height less that at the second's, at each of some crossovers. */
async function differencesOfHeight(
  field: ModelledSurvey,
  crossovers: readonly Crossover[],
  working: Working,
): Promise<Float64Array> {
  const places = [0, 1].flatMap((side) => crossovers.map((at) => ({ ...at, altitude: at.passages[side].altitude })));
  const [latitude, longitude, altitude] = (["latitude", "longitude", "altitude"] as const).map((name) =>
    Float64Array.from(places, (place) => place[name]),
  );
  // Only the main field's direction is needed, and that hardly changes over an overlap.
  const { reference: along } = field.flown.averages;
  const reference = along && mapColumns(along, (column) => new Float64Array(places.length).fill(mean(column)));
  const { f } = (await predictPotential(field, { latitude, longitude, altitude, reference }, working)).elements;
  return difference(f.subarray(0, crossovers.length), f.subarray(crossovers.length));
}

/** The places among the survey's crossovers of those between an overlap's blocks, whose heights are known. */
function crossoversIn({ crossovers, network }: SurveyState, { blockOf, blocks }: Overlap): Int32Array {
  return rowsWhere(crossovers.length, (k) => {
    const [a, b] = crossovers[k].passages;
    const [own, other] = [a, b].map(({ line }) => blockOf[present(network).lines[line].set]);
    return own !== other && blocks.includes(own) && blocks.includes(other) && !Number.isNaN(a.altitude + b.altitude);
  });
}

function correctionOf(
  { flights }: SurveyState,
  levels: readonly SetLevel[],
  elements: readonly Element[],
): ElementColumns {
  const column = (element: Element): Float64Array =>
    concatenate(
      flights.map(({ setName, averages }) =>
        new Float64Array(averages.count).fill(levels.find(({ set }) => set === setName)?.subtracted[element] ?? 0),
      ),
    );
  return Object.fromEntries(elements.map((element) => [element, column(element)]));
}

function stepsLeft(survey: SurveyState, levels: readonly SetLevel[]): Finding[] {
  return levels.flatMap(({ set, against, step, subtracted }) => {
    const left = elementsIn(step).flatMap((element) => {
      const { value, error } = present(step[element]);
      const isNotable = Math.abs(value) > Math.max(NOTABLE_STEP.least, NOTABLE_STEP.errors * error);
      return isNotable && !subtracted[element] ? [{ sets: [set, against], element, step: value }] : [];
    });
    return left.length > 0
      ? [
          stepFinding(
            survey,
            leastBy(left, (own) => -Math.abs(own.step)),
          ),
        ]
      : [];
  });
}

/** nT. Old surveys were referred to other fields and datums, but within this. */
const MOST_STEP = 2000;

function farSteps(levels: readonly SetLevel[]): Finding[] {
  return implausible(
    levels.flatMap(({ set, subtracted }) =>
      elementsIn(subtracted).map((element) => ({
        what: `The level of ${element.toUpperCase()} in the set ${set}`,
        value: subtracted[element],
        limit: MOST_STEP,
        unit: "nT",
        action: "Look at that set's date and units, and at whether its values are residuals.",
      })),
    ),
  );
}

/** Gives a level to each set of logs that no crossover at one height can level. */
export const levelSets: SurveyStage<LevellingSettings, { setLevels: readonly SetLevel[] | undefined }> = {
  name: "level sets",
  channel: "levelling",
  profile: "sets levelled",
  tasks: [blockScore, setOwnRows, solveWhole, fitTile],

  async run(survey, { settings: { levelling }, threads, progress }) {
    const overlaps = findOverlaps(survey);
    if (overlaps.length === 0)
      return {
        skipped: "no two sets of logs meet at unlike heights, or without crossing",
        sections: { setLevels: undefined },
      };
    const { sets } = present(survey.layout);
    const heldSets = present(survey.network).lines.flatMap(({ isHeld, set }) => (isHeld ? [set] : []));
    const elements = independentElements(survey.averages).filter((element) => element !== "d");
    const working = { threads, progress: (step: string) => progress(`Comparing the sets at one height: ${step}`) };
    const ofHeights: ElementColumns = {};
    const levels: SetLevel[] = [];
    for (const overlap of overlaps) {
      const { blocks, blockOf } = overlap;
      const held = new Set(heldSets.map((set) => blockOf[set]));
      const first = blocks.find((block) => held.has(block)) ?? blocks[0];
      const crossing = crossoversIn(survey, overlap);
      const steps: ByElement<Compared["steps"]> = {};
      for (const element of elements) {
        const compared = await compare(survey, overlap, { element, first }, threads);
        if (compared) steps[element] = compared.steps;
        if (!compared || crossing.length === 0) continue;
        const found = await differencesOfHeight(
          compared.field,
          Array.from(crossing, (k) => survey.crossovers[k]),
          working,
        );
        ofHeights[element] = scatter(ofHeights[element] ?? new Float64Array(survey.crossovers.length), found, crossing);
      }
      for (const [set, { name }] of sets.entries()) {
        const step = mapElements(steps, (own) => own.get(blockOf[set]));
        if (elementsIn(step).length === 0) continue;
        const known: ByElement<Estimate> = Object.fromEntries(
          elementsIn(step).map((element) => [element, step[element]]),
        );
        const mayMove = levelling.model !== "none" && !held.has(blockOf[set]);
        const subtracted = mapElements(known, ({ value, error }) =>
          mayMove && Math.abs(value) > EVIDENCE * error ? value : 0,
        );
        levels.push({ set: name, against: sets[first].name, step: known, subtracted });
      }
    }
    return {
      changes: { ofHeights },
      correction: levelling.model === "none" ? undefined : correctionOf(survey, levels, elements),
      sections: { setLevels: levels },
      concerns: [...stepsLeft(survey, levels), ...farSteps(levels)],
      checks: { "the sets' levels": levels.length > 0 || "they overlap too little" },
    };
  },
};
