import { concatenate } from "../../data/columns.js";
import { listed, plural } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import type { JoinedFlights } from "../averaging/join.js";
import { independentElements } from "../averaging/residuals.js";
import type { SurveyStage } from "../survey.js";
import type { CrossoverValues, LineCorrections } from "./crossover-values.js";
import { valuesAtCrossovers } from "./crossover-values.js";
import type { DifferenceStatistics, LevellingModel, LineCorrection } from "./line-corrections.js";
import { correctionsAlong, differenceStatistics, fitLineCorrections, LEVELLING_MODELS } from "./line-corrections.js";

export interface LevellingFindings {
  readonly model: LevellingModel;
  readonly lines: readonly {
    readonly flight: string;
    readonly line: string;
    readonly crossovers: number;
    readonly offset: ByElement<number>;
    readonly drift?: ByElement<number>;
  }[];
  /** Lines that cross no tie, and are left as they are. */
  readonly unlevelled: readonly string[];
  /** The rms of the microlevelling's corrections. */
  readonly microlevelling?: ByElement<number>;
}

export interface CrossoverFindings {
  readonly count: number;
  readonly before: ByElement<DifferenceStatistics>;
  readonly after: ByElement<DifferenceStatistics> | undefined;
}

export interface LevellingSettings {
  readonly levelling: {
    readonly model: LevellingModel;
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
  { lines }: JoinedFlights,
  corrections: LineCorrections,
  model: LevellingModel,
): LevellingFindings {
  const each = lines.map(({ flight, line }, k) => ({
    flight,
    line,
    crossovers: Math.max(0, ...Object.values(corrections).map((list) => list[k].crossovers)),
    offset: mapElements(corrections, (list) => list[k].offset),
    drift: model === "drift" ? mapElements(corrections, (list) => list[k].drift) : undefined,
  }));
  const isShared = (name: string): boolean => lines.filter(({ line }) => line === name).length > 1;
  const unlevelled = each
    .filter(({ crossovers }) => crossovers === 0)
    .map(({ flight, line }) => (isShared(line) ? `${line} of ${flight}` : line));
  return { model, lines: each, unlevelled };
}

function describeCrossovers(count: number, { before, after }: CrossoverValues): CrossoverFindings {
  return {
    count,
    before: mapElements(before, differenceStatistics),
    after: after && mapElements(after, differenceStatistics),
  };
}

/** Gives each line the offset, or the offset and drift, that its crossovers ask for. */
export const level: SurveyStage<LevellingSettings, { crossovers: CrossoverFindings; levelling: LevellingFindings }> = {
  name: "level",
  channel: "levelling",
  profile: "levelled",
  settings: ({ z, positive }) => ({
    levelling: z
      .strictObject({
        model: z.enum(LEVELLING_MODELS).default("none"),
        microlevel: z.boolean().default(false),
        microlevel_limit: positive.optional(),
        microlevel_wavelength: positive.optional(),
      })
      .prefault({}),
  }),

  run(survey, { settings, reference }) {
    const { crossovers, lines, averages } = survey;
    const { model } = settings.levelling;
    const corrections: LineCorrections | undefined =
      model === "none"
        ? undefined
        : Object.fromEntries(
            independentElements(averages).map((element) => [
              element,
              fitLineCorrections(crossovers, lines, element, model),
            ]),
          );
    const crossoverValues = valuesAtCrossovers(crossovers, survey, reference, corrections);
    const levelling = corrections ? describeLines(survey, corrections, model) : { model, lines: [], unlevelled: [] };
    const found = {
      changes: { crossoverValues },
      sections: { crossovers: describeCrossovers(crossovers.length, crossoverValues), levelling },
    };
    if (!corrections) return { ...found, skipped: 'levelling.model is "none"' };
    const { unlevelled } = levelling;
    const alone = `${plural(unlevelled.length, "line")} of ${lines.length} cross no tie, and are left as they are: ${listed(unlevelled)}.`;
    const warnings = unlevelled.length > 0 ? [alone] : [];
    if (crossovers.length === 0) return { ...found, warnings, skipped: "no lines cross" };
    return {
      ...found,
      warnings,
      correction: mapElements(corrections, (perLine) => correctionOfAverages(survey, perLine)),
    };
  },
};
