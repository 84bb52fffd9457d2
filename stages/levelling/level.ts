import { groupBy, Labeller } from "../../data/columns.js";
import { blaming, listed, plural, present } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { cannotAct, implausible } from "../finding.js";
import { independentElements } from "../residuals.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import { allElements, allInOrder } from "../survey.js";
import { correctionOfAverages } from "./along-lines.js";
import { measureCorrugation, neighbourEvidence, stripedElements } from "./corrugation.js";
import type { SetLevel } from "./level-sets.js";
import type { Kind, LevellingModel, LineEvidence, LineFit } from "./line-corrections.js";
import { evidenceOf, fitLineCorrections, LEVELLING_MODELS } from "./line-corrections.js";
import type { SensorLevel } from "./match-sensors.js";
import type { CorrugationFindings } from "./measure-stripes.js";
import type { LineNetwork } from "./network.js";
import type { LevellingSettings } from "./settings.js";
import { networkOfSurvey } from "./survey-network.js";
import { findWeakGroups } from "./weak-groups.js";

export interface LevellingFindings {
  readonly model: LevellingModel | "joint";
  readonly lines: readonly {
    readonly flight: string;
    readonly line: string;
    readonly crossovers: number;
    /** How often it was compared with the lines beside it. */
    readonly transects: number;
    readonly isTie: boolean;
    readonly offset: ByElement<number>;
    readonly drift?: ByElement<number>;
  }[];
  /** Lines that cross no other and have too few beside them, so that levelling does not move them. */
  readonly unlevelled: readonly string[];
  /**
   * For each element, the standard deviations of the errors that the data show: the traverse lines' own offsets and drifts, the
   * tie lines', and the levels that go with the heading and the flight. One that is 0 is not corrected.
   */
  readonly deviations?: ByElement<
    Readonly<Record<"offset" | "drift" | "tieOffset" | "tieDrift" | "heading" | "flight", number>>
  >;
  /** Groups of lines that hang on the rest by only a crossing or two. */
  readonly weakGroups?: readonly {
    readonly flights: readonly string[];
    readonly lines: readonly string[];
    readonly crossings: number;
  }[];
  /** The rms of the microlevelling's corrections. */
  readonly microlevelling?: ByElement<number>;
  /** Undefined if too few lines run side by side. */
  readonly corrugation?: CorrugationFindings;
  /** The levels of sets of logs that were compared through the potential. */
  readonly sets?: readonly SetLevel[];
  /** The constants of further sensors. */
  readonly sensors?: readonly SensorLevel[];
}

function deviationsOf({ variances }: LineFit): NonNullable<LevellingFindings["deviations"]>["f"] {
  const of = (kind: Kind): number => Math.sqrt(variances[kind]);
  return {
    offset: of("line"),
    drift: of("drift"),
    tieOffset: Math.hypot(of("tie"), of("ties")),
    tieDrift: of("tieDrift"),
    heading: of("heading"),
    flight: of("flight"),
  };
}

function describeLines(
  { lines }: SurveyState,
  network: LineNetwork,
  fits: ByElement<LineFit>,
  model: LevellingFindings["model"],
): LevellingFindings {
  const most = (k: number, what: "crossovers" | "transects"): number =>
    Math.max(0, ...Object.values(fits).map(({ support }) => support[k][what]));
  const each = lines
    .map(({ flight, line }, k) => ({
      flight,
      line,
      crossovers: most(k, "crossovers"),
      transects: most(k, "transects"),
      isTie: network.lines[k].isTie,
      offset: mapElements(fits, ({ corrections }) => corrections[k].offset),
      drift: model === "drift" ? mapElements(fits, ({ corrections }) => corrections[k].drift) : undefined,
    }))
    .filter((_, k) => lines[k].sensor === undefined);
  const namesakes = groupBy(each, ({ line }) => line);
  const unlevelled = each
    .filter(({ crossovers, transects }) => crossovers + transects === 0)
    .map(({ flight, line }) => (namesakes.get(line)?.length === 1 ? line : `${line} of ${flight}`));
  const flights = new Labeller();
  const weakGroups = findWeakGroups(
    network.crossovers,
    lines.map(({ flight }) => flights.codeOf(flight)),
  ).map((group) => ({
    flights: [...new Set(group.lines.map((line) => lines[line].flight))],
    lines: group.lines.map((line) => lines[line].line),
    crossings: group.crossings,
  }));
  return { model, lines: each, unlevelled, deviations: mapElements(fits, deviationsOf), weakGroups };
}

function weakLevelling({ weakGroups = [] }: LevellingFindings): Finding[] {
  return weakGroups.map(({ flights, lines, crossings }) => ({
    code: "weak-levelling",
    level: "check",
    message: `${plural(lines.length, "line")} of flight ${listed(flights, 4)} (${listed(lines, 5)}) hang on the rest of the survey by ${plural(crossings, "crossing")}, so their common level is poorly known.`,
    flight: flights[0],
    line: lines[0],
    size: crossings,
    unit: "crossings",
    action: "Look for a step at their edge on the map. Only more tie lines can fix their level.",
  }));
}

/** nT: a severe storm in F, and a degree or two of attitude in a component. */
const MOST_OFFSET = { f: 500, component: 1500 };

function farLevels({ lines }: LevellingFindings): Finding[] {
  return implausible(
    lines.flatMap(({ flight, line, offset }) =>
      MAIN_ELEMENTS.map((element) => ({
        what: `The level of ${element.toUpperCase()} on line ${line} of flight ${flight}`,
        value: offset[element],
        limit: element === "f" ? MOST_OFFSET.f : MOST_OFFSET.component,
        unit: "nT",
        flight,
        line,
        action: "Look at that line's date, altitude and units, and at the station's datum.",
      })),
    ),
  );
}

/** Gives each line the offset, or the offset and drift, as far as its crossovers and its neighbours show them. */
export const level: SurveyStage<LevellingSettings, { levelling: LevellingFindings }> = {
  name: "level",
  channel: "levelling",
  profile: "levelled",
  tasks: [fitLineCorrections, measureCorrugation],
  settings: ({ z, positive, name }) => ({
    levelling: z
      .strictObject({
        model: z.enum([...LEVELLING_MODELS, "joint"]).default("none"),
        hold: z
          .union([z.array(name), name.transform((one) => [one])], 'must be "lines", "ties", or a list of lines or sets')
          .optional(),
        microlevel: z.boolean().default(false),
        microlevel_limit: positive.optional(),
        microlevel_wavelength: positive.optional(),
      })
      .prefault({}),
  }),

  async run(survey, { settings, file, threads }) {
    const { averages } = survey;
    const { model, hold = [] } = settings.levelling;
    const applied = model === "joint" ? "none" : model;
    const network = blaming({ file }, () => networkOfSurvey(survey, hold));
    const evidence: ByElement<LineEvidence> = Object.fromEntries(
      independentElements(averages).map((element) => [
        element,
        evidenceOf(network, element, present(averages.residuals[element])),
      ]),
    );
    const [fits, flownStripes] = await allInOrder([
      allElements(evidence, (own) => threads.call(fitLineCorrections, own, applied === "none" ? "offset" : applied)),
      allElements(stripedElements(averages), (column, element) =>
        threads.call(measureCorrugation, neighbourEvidence(network, element, column, evidence[element])),
      ),
    ]);
    const levelling =
      applied === "none" ? { model, lines: [], unlevelled: [] } : describeLines(survey, network, fits, model);
    const found = {
      changes: { network, flownStripes, lineLevels: { applied, evidence, fits } },
      sections: { levelling },
    };
    if (applied === "none") {
      const skipped = `levelling.model is "${model}"`;
      const isIdle = hold.length > 0 && (model === "joint" || !settings.levelling.microlevel);
      return { ...found, skipped, warnings: isIdle ? [cannotAct("levelling.hold", skipped)] : [] };
    }
    const { unlevelled, lines } = levelling;
    const alone = `${plural(unlevelled.length, "line")} of ${lines.length} cross no tie and have too few neighbours, so levelling.model does not move them: ${listed(unlevelled)}.`;
    const warnings = unlevelled.length > 0 ? [alone] : [];
    // The results still have their levelled columns, with nothing subtracted.
    const changes = { ...found.changes, subtracted: survey.subtracted ?? {} };
    if (unlevelled.length === lines.length) return { ...found, changes, warnings, skipped: "no lines cross" };
    return {
      ...found,
      warnings,
      concerns: [...weakLevelling(levelling), ...farLevels(levelling)],
      correction: mapElements(fits, ({ corrections }) => correctionOfAverages(survey, corrections)),
    };
  },
};
