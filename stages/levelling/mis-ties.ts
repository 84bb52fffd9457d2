import { groupBy, hasValues } from "../../data/columns.js";
import { plural, present } from "../../data/errors.js";
import type { Element } from "../../data/records.js";
import type { Finding, Review } from "../finding.js";
import { describePlace, roughly } from "../finding.js";
import { NO_TIMES } from "../flight.js";
import { editsOfLine } from "../line-measures.js";
import type { Crossover } from "../navigation/crossovers.js";
import { deviation, mean, median, robustDeviation } from "../numerics/statistics.js";
import { independentElements } from "../residuals.js";
import type { SurveyState } from "../survey.js";
import { expectedDifferences, usualNoise } from "./differences.js";
import { lagFromCrossovers } from "./lag.js";
import type { LineLevels } from "./line-corrections.js";
import { levellingAddsStripes } from "./stripe-findings.js";

/** What a reviewer would say of the crossovers. */

/** nT. No survey is held to closer agreement. */
const NEGLIGIBLE = 1;
/** Differences are far above what the noise, the heights and the gradients explain at this many times that. */
const FAR_ABOVE = 3;
/** Levelling is worth suggesting if it leaves less than this share of the differences. */
const WORTH_LEVELLING = 0.6;
const FEWEST_CROSSOVERS = 3;

/** One element's crossovers that can be used. */
interface Ties {
  readonly element: Element;
  readonly crossovers: readonly Crossover[];
  /** As they stand in the results. */
  readonly differences: readonly number[];
  readonly noise: number;
  /** What the noise, the gradients and the heights would explain of each. */
  readonly explained: readonly number[];
}

function tiesOf(survey: SurveyState, element: Element): Ties {
  const { crossovers, crossoverValues, lines } = survey;
  const levelled = new Set(present(survey.network).crossovers);
  const { before, after } = present(crossoverValues);
  const all = (after ?? before)[element] ?? [];
  const rows = [...crossovers.keys()].filter((k) => levelled.has(crossovers[k]) && Number.isFinite(all[k]));
  const used = rows.map((k) => crossovers[k]);
  const noise = Math.SQRT2 * usualNoise(lines, element);
  const explained = expectedDifferences(used, element).map((size) => Math.hypot(size, noise));
  return { element, crossovers: used, differences: rows.map((k) => all[k]), noise, explained };
}

/** The median difference that an offset for each line would leave. */
function leftByLevelling({ crossovers, element, differences }: Ties, { fits }: LineLevels): number {
  const { corrections } = present(fits[element]);
  return median(
    crossovers.map(({ passages: [a, b] }, k) =>
      Math.abs(differences[k] + corrections[a.line].offset - corrections[b.line].offset),
    ),
  );
}

/** A sentence on the ties' common offset from the lines, if that is most of the trouble. */
function tiesOffset({ crossovers, differences }: Ties, survey: SurveyState, usual: number): string {
  const isTie = present(survey.network).lines.map((line) => Number(line.isTie));
  const offset = mean(
    crossovers
      .map(({ passages: [a, b] }, k) => differences[k] / (isTie[a.line] - isTie[b.line]))
      .filter(Number.isFinite),
  );
  return Math.abs(offset) > usual / 2
    ? ` The tie lines lie ${roughly(Math.abs(offset))} nT ${offset > 0 ? "above" : "below"} the traverse lines, on average.`
    : "";
}

function misTies(ties: Ties, survey: SurveyState, addsStripes: () => boolean): Finding[] {
  const { element, differences, explained, noise } = ties;
  const usual = median(differences.map(Math.abs));
  if (!(usual > Math.max(NEGLIGIBLE, FAR_ABOVE * noise))) return [];
  const unapplied = survey.lineLevels?.applied === "none" && survey.lineLevels;
  const levelled = unapplied ? leftByLevelling(ties, unapplied) : usual;
  const helps = levelled < WORTH_LEVELLING * usual;
  const harms = helps && addsStripes();
  if (!helps && median(differences.map((value, k) => Math.abs(value) / explained[k])) < FAR_ABOVE) return [];
  // Those are generous bounds, which levelling may show to be too wide.
  const allowance =
    median(explained) < usual ? `, where the noise and the heights explain ${roughly(median(explained))} nT` : "";
  const fact = `${element.toUpperCase()} differs by ${roughly(usual)} nT at ${plural(differences.length, "crossover")} (the median${unapplied ? "" : ", after levelling"})${allowance}.`;
  const causes = element === "f" ? "the compensation, the station and flights.lag" : "the attitude and the calibration";
  return [
    {
      code: "mis-ties",
      level: usual > deviation(present(survey.averages.residuals[element])) ? "bad" : "check",
      message: `${fact}${tiesOffset(ties, survey, usual)}`,
      size: usual,
      unit: "nT",
      action:
        helps && !harms
          ? `Levelling would leave ${roughly(levelled)} nT. Set levelling.model.`
          : `A level for each line ${harms ? "would put stripes into the map" : "cannot mend it"}. Look at ${causes}.`,
      paste: helps && !harms ? '[levelling]\nmodel = "offset"' : undefined,
    },
  ];
}

/** A line is stray if this share of its crossings, and at least two, lie so many standard deviations off to one side. */
const STRAY = { share: 0.75, deviations: 5 };

/** Lines that lie far off all that they cross, in a survey whose other lines agree. */
function strayLines(
  { element, crossovers, differences, explained }: Ties,
  { lines, lineLevels }: SurveyState,
): Finding[] {
  const usual = Math.max(NEGLIGIBLE, robustDeviation(differences, 0));
  const ends = crossovers.flatMap(({ passages }, k) =>
    passages.map(({ line }, side) => ({
      line,
      offset: (1 - 2 * side) * differences[k],
      limit: STRAY.deviations * Math.hypot(usual, explained[k]),
    })),
  );
  return [...groupBy(ends, ({ line }) => line)].flatMap(([number, own]): Finding[] => {
    const size = median(own.map(({ offset }) => offset));
    if (
      own.length < 2 ||
      own.filter(({ offset, limit }) => Math.sign(size) * offset > limit).length < STRAY.share * own.length
    )
      return [];
    const { flight, line, start, end } = lines[number];
    return [
      {
        code: "line-mis-tie",
        level: "check",
        message: `${describePlace({ flight, line })}: ${element.toUpperCase()} lies ${roughly(Math.abs(size))} nT ${size > 0 ? "above" : "below"} the ${own.length} lines that it crosses.`,
        flight,
        line,
        start,
        end,
        size,
        unit: "nT",
        action:
          lineLevels?.applied === "none"
            ? "Level the lines with levelling.model, or drop this one."
            : "Drop it, or fly it again.",
        paste: editsOfLine(lines[number], "mis-tie"),
      },
    ];
  });
}

export function reviewTies(survey: SurveyState): Review {
  const all = independentElements(survey.averages)
    .filter((element) => element !== "d")
    .map((element) => tiesOf(survey, element))
    .filter(({ crossovers }) => crossovers.length >= FEWEST_CROSSOVERS);
  let harms: boolean | undefined;
  const addsStripes = (): boolean => {
    harms ??= levellingAddsStripes(survey);
    return harms;
  };
  return {
    concerns: all.flatMap((ties) => [...misTies(ties, survey, addsStripes), ...strayLines(ties, survey)]),
    checks: { "mis-ties": all.length > 0 || "too few lines cross" },
  };
}

/** A lag is probable at this many standard errors, if it explains this share of the differences and this many nT. */
const PROBABLE = { errors: 4, explained: 0.2, effect: 0.3 };

/** `given` is `flights.lag`; undefined if the sets of logs have different ones. */
export function reviewLag({ crossovers, averages, flights }: SurveyState, given: number | undefined): Review {
  const element = averages.residuals.f ? "f" : "z";
  const lag = lagFromCrossovers(crossovers, element);
  if (!lag) return { checks: { lag: hasValues(averages.time) ? "too few lines cross" : NO_TIMES } };
  const { value, error, explained, effect } = lag;
  const checks = { lag: true } as const;
  if (Math.abs(value) < PROBABLE.errors * error || explained < PROBABLE.explained || effect < PROBABLE.effect)
    return { checks };
  const total = Number(((given ?? 0) + value).toPrecision(2));
  const advice = flights.some(({ hadLag }) => hadLag)
    ? {
        action: `An earlier reduction's averages are not lagged again. Add ${roughly(value)} to flights.lag in that reduction.`,
      }
    : given === undefined
      ? { action: `Add ${total} to each set's flights.lag.` }
      : {
          action: given === 0 ? "Set flights.lag." : `Change flights.lag from ${given}.`,
          paste: `[flights]\nlag = ${total}`,
        };
  const finding: Finding = {
    code: "probable-lag",
    level: "check",
    message: `The crossovers show a lag (parallax): the field is logged ${roughly(Math.abs(value))} ± ${Number(error.toPrecision(1))} s ${value > 0 ? "late" : "early"}, which puts ${roughly(effect)} nT rms into ${element.toUpperCase()} there.`,
    size: value,
    unit: "s",
    ...advice,
  };
  return { concerns: [finding], checks };
}
