import { concatenate, groupBy, Labeller } from "../../data/columns.js";
import { listed, plural } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import type { JoinedFlights } from "../averaging/join.js";
import type { Finding } from "../finding.js";
import { independentElements } from "../residuals.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import type { LevellingModel, LineCorrection, LineFit } from "./line-corrections.js";
import { correctionsAlong, fitLineCorrections, isUsed, LEVELLING_MODELS } from "./line-corrections.js";
import { findWeakGroups } from "./weak-groups.js";

export interface LevellingFindings {
  readonly model: LevellingModel | "joint";
  readonly lines: readonly {
    readonly flight: string;
    readonly line: string;
    readonly crossovers: number;
    readonly offset: ByElement<number>;
    readonly drift?: ByElement<number>;
  }[];
  /** Lines that cross no tie line, and are left as they are. */
  readonly unlevelled: readonly string[];
  /** For each element, the deviations of the lines' errors that the crossovers show. One that is 0 is not corrected. */
  readonly deviations?: ByElement<LineFit["deviations"]>;
  /** Groups of lines that hang on the rest by only a crossing or two. */
  readonly weakGroups?: readonly {
    readonly flights: readonly string[];
    readonly lines: readonly string[];
    readonly crossings: number;
  }[];
  /** The rms of the microlevelling's corrections. */
  readonly microlevelling?: ByElement<number>;
}

export interface LevellingSettings {
  readonly levelling: {
    readonly model: LevellingModel | "joint";
    readonly microlevel: boolean;
    readonly microlevel_limit?: number;
    readonly microlevel_wavelength?: number;
  };
}

/** What to subtract from each average, for corrections that are added to each line. */
function correctionOfAverages(
  { flights, lines, lineNumber, along }: JoinedFlights,
  perLine: readonly LineCorrection[],
): Float64Array {
  const added = flights.map(({ firstRow, averages }) => {
    const own = (column: Float64Array): Float64Array => column.subarray(firstRow, firstRow + averages.count);
    return correctionsAlong(own(lineNumber), own(along), perLine, lines);
  });
  return concatenate(added).map((value) => -value);
}

function describeLines(
  { lines, crossovers }: SurveyState,
  fits: ByElement<LineFit>,
  model: LevellingFindings["model"],
): LevellingFindings {
  const each = lines.map(({ flight, line }, k) => ({
    flight,
    line,
    crossovers: Math.max(0, ...Object.values(fits).map(({ corrections }) => corrections[k].crossovers)),
    offset: mapElements(fits, ({ corrections }) => corrections[k].offset),
    drift: model === "drift" ? mapElements(fits, ({ corrections }) => corrections[k].drift) : undefined,
  }));
  const namesakes = groupBy(lines, ({ line }) => line);
  const unlevelled = each
    .filter(({ crossovers: count }) => count === 0)
    .map(({ flight, line }) => (namesakes.get(line)?.length === 1 ? line : `${line} of ${flight}`));
  const flights = new Labeller();
  const weakGroups = findWeakGroups(
    crossovers.filter(isUsed),
    lines.map(({ flight }) => flights.codeOf(flight)),
  ).map((group) => ({
    flights: [...new Set(group.lines.map((line) => lines[line].flight))],
    lines: group.lines.map((line) => lines[line].line),
    crossings: group.crossings,
  }));
  return { model, lines: each, unlevelled, deviations: mapElements(fits, ({ deviations }) => deviations), weakGroups };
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

/** Gives each line the offset, or the offset and drift, as far as the crossovers show them. */
export const level: SurveyStage<LevellingSettings, { levelling: LevellingFindings }> = {
  name: "level",
  channel: "levelling",
  profile: "levelled",
  settings: ({ z, positive }) => ({
    levelling: z
      .strictObject({
        model: z.enum([...LEVELLING_MODELS, "joint"]).default("none"),
        microlevel: z.boolean().default(false),
        microlevel_limit: positive.optional(),
        microlevel_wavelength: positive.optional(),
      })
      .prefault({}),
  }),

  run(survey, { settings }) {
    const { crossovers, lines, averages } = survey;
    const { model } = settings.levelling;
    const applied = model === "joint" ? "none" : model;
    const fits: ByElement<LineFit> = Object.fromEntries(
      independentElements(averages).map((element) => [
        element,
        fitLineCorrections(crossovers, lines, element, applied === "none" ? "offset" : applied),
      ]),
    );
    const levelling = applied === "none" ? { model, lines: [], unlevelled: [] } : describeLines(survey, fits, model);
    const found = { changes: { lineLevels: { applied, fits } }, sections: { levelling } };
    if (applied === "none") return { ...found, skipped: `levelling.model is "${model}"` };
    const { unlevelled } = levelling;
    const alone = `${plural(unlevelled.length, "line")} of ${lines.length} cross no tie, and are left as they are: ${listed(unlevelled)}.`;
    const warnings = unlevelled.length > 0 ? [alone] : [];
    // The results still have their levelled columns, with nothing subtracted.
    const changes = { ...found.changes, subtracted: survey.subtracted ?? {} };
    if (crossovers.length === 0) return { ...found, changes, warnings, skipped: "no lines cross" };
    return {
      ...found,
      warnings,
      concerns: weakLevelling(levelling),
      correction: mapElements(fits, ({ corrections }) => correctionOfAverages(survey, corrections)),
    };
  },
};
