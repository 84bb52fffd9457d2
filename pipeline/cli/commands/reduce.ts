import { join } from "node:path";
import { plural, withCommas } from "../../../data/errors.js";
import { independentElements } from "../../../data/records.js";
import { significant } from "../../../outputs/markup.js";
import type { Summary } from "../../../outputs/summary.js";
import { describeClocks } from "../../../stages/aircraft/find-clock.js";
import { describeLag } from "../../../stages/levelling/find-lag.js";
import { describeKilometres } from "../../../stages/specification/reflights.js";
import type { Progress } from "../../run/messages.js";
import { runReduction } from "../../run/reduce.js";
import { loadSurvey } from "../../survey/survey.js";
import type { JobResult } from "../job.js";
import { verdictLines } from "../terminal.js";

function closingLines(
  {
    name,
    simulated,
    counts,
    flights,
    residuals,
    calibration,
    calibrations,
    crossovers,
    quality,
    verdict,
    lags,
    clocks,
    joint,
    errors,
    levelling,
    map,
    reflights,
  }: Summary,
  out: string,
): string[] {
  const rejected = Object.entries(counts.rejected).map(([reason, count]) => `${withCommas(count)} ${reason}`);
  const elements = independentElements(residuals).sort((a, b) => "xyzfhd".indexOf(a) - "xyzfhd".indexOf(b));
  const agreement = crossovers.after ?? crossovers.before;
  const each = (figure: (element: (typeof elements)[number]) => number | undefined): string =>
    elements.map((element) => `${element.toUpperCase()} ${significant(figure(element))}`).join(", ");
  const { corrugation, microlevelling } = levelling;
  const failed = quality.lines.filter((line) => line.failed.length > 0).length;
  return [
    `${name}${simulated && !/simulated/i.test(name) ? " (simulated data)" : ""}`,
    `  ${plural(counts.averages, "average")}${counts.held ? ` (levelled and gridded from ${withCommas(counts.held)})` : ""} from ${plural(counts.samples, "sample")} in ${plural(flights.filter(({ sensor }) => sensor === undefined).length, "flight")}, ${significant(quality.lineKm)} line km${rejected.length > 0 ? `; left out: ${rejected.join(", ")}` : ""}`,
    `  Calibration: ${calibrations?.map(({ model, sets, sensor }) => `${model} for ${sensor === undefined ? sets.join(" and ") : `sensor ${sensor}`}`).join(", ") ?? calibration.model}. Lines over a quality limit: ${failed} of ${quality.lines.length}.`,
    `  Standard deviation of the residuals (nT): ${each((element) => residuals[element]?.deviation)}`,
    ...(crossovers.used > 0
      ? [
          `  Median difference at ${plural(crossovers.used, "crossover")} (nT): ${each((element) => agreement[element]?.medianAbsolute)}`,
        ]
      : []),
    ...(crossovers.betweenSets ?? []).map(
      ({ sets, before, after = before }) =>
        `  Between ${sets.join(" and ")}, at one height (nT): ${each((element) => after[element]?.medianAbsolute)}`,
    ),
    ...(corrugation
      ? [
          `  Corrugation (nT): ${each((element) => corrugation.after[element])}${corrugation.steps.length > 0 ? `; as flown, ${each((element) => corrugation.before[element])}` : ""}`,
        ]
      : []),
    ...(microlevelling ? [`  Microlevelling subtracted (nT rms): ${each((element) => microlevelling[element])}`] : []),
    ...(map.ties?.length ? [`  The grids leave out ${plural(map.ties.length, "tie line")}.`] : []),
    ...[...describeClocks(clocks), ...lags.map(describeLag)].map((sentence) => `  ${sentence}`),
    ...(joint ? [`  The joint adjustment subtracted (nT rms): ${each((element) => joint.corrections[element])}`] : []),
    ...(errors.basis === "noise" ? [] : [`  Standard errors (nT): ${each((element) => errors.usual[element])}`]),
    ...(reflights ? [`  ${describeKilometres(reflights)}`] : []),
    ...verdictLines(verdict),
    `Report: ${join(out, "report.html")}`,
  ];
}

export async function reduceJob(
  { surveyFile, out, threads }: { readonly surveyFile: string; readonly out: string; readonly threads?: number },
  folder: string,
  progress: (progress: Progress) => void,
): Promise<JobResult> {
  const { summary, inputs } = await runReduction({
    load: (log) => loadSurvey(surveyFile, log, out),
    folder,
    threads,
    progress,
  });
  return {
    lines: closingLines(summary, out),
    warnings: summary.warnings,
    inputs,
    isGood: summary.verdict.level === "good",
  };
}
