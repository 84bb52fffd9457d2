import { join } from "node:path";
import { blaming, InputError, plural } from "../../../data/errors.js";
import { newReadLog, type ReadLog } from "../../../data/files.js";
import { readStation, type StationRecord } from "../../../data/formats/station.js";
import { timeOptionsOf } from "../../../data/source.js";
import { openTable } from "../../../data/table/open.js";
import { formatTime } from "../../../data/time.js";
import { fieldAtStation } from "../../../igrf/field.js";
import { jsonText, writeWhole } from "../../../outputs/byte-writer.js";
import { writeAdjusted, writeBaselines, writeBaselineYear, writeMatrices } from "../../../outputs/ground-files.js";
import { significant } from "../../../outputs/markup.js";
import { type GroundSummary, groundReport } from "../../../outputs/report/ground-report.js";
import { fitAdjustment } from "../../../stages/ground/adjust.js";
import type { Adjustment } from "../../../stages/ground/adjustment.js";
import { describeMountings, requireVector, savedAdjustment } from "../../../stages/ground/adjustment.js";
import type { AffineForm } from "../../../stages/ground/affine.js";
import { uncoveredShare } from "../../../stages/ground/apply-adjustment.js";
import { baselineYears, dailyBaselines, doubtsAboutBaselineFile } from "../../../stages/ground/daily.js";
import { adjustInParts, deltaFStatistics, doubtsAboutDeltaF } from "../../../stages/ground/delta-f.js";
import type { MethodScores } from "../../../stages/ground/method-scores.js";
import { scoreMethods } from "../../../stages/ground/method-scores.js";
import type { AdjustmentMethod } from "../../../stages/ground/methods.js";
import { reviewAbsolutes, reviewDeltaF, reviewMethod } from "../../../stages/ground/review-adjustment.js";
import { applySetup } from "../../../stages/ground/temporary-station.js";
import { meanAbsolute, median } from "../../../stages/numerics/statistics.js";
import { reviewOf, verdictOf } from "../../../stages/verdict.js";
import type { Progress } from "../../run/messages.js";
import { absolutesIn } from "../../survey/absolutes.js";
import { readMatrices, readStationFile } from "../../survey/saved-station.js";
import { VERSION } from "../../version.js";
import type { JobResult } from "../job.js";
import { verdictLines } from "../terminal.js";
import { instantFlag, type ReadFlags, sourceFromFlags } from "./read-options.js";

export interface AdjustFlags extends ReadFlags {
  readonly out: string;
  readonly absolutes?: string;
  readonly matrix?: string;
  readonly station?: string;
  readonly method: AdjustmentMethod;
  readonly epoch?: readonly string[];
  readonly pier?: number;
  readonly form: AffineForm;
  /** Days. */
  readonly memory: number;
  readonly offsetMemory: number;
  readonly keyframeDays: number;
  readonly firstKeyframe?: string;
  readonly causal?: boolean;
  readonly decay?: number;
  readonly prior?: readonly number[];
  readonly absoluteErrors?: readonly number[];
  readonly variometerErrors?: readonly number[];
}

async function findAdjustment(
  record: StationRecord,
  flags: AdjustFlags,
  epochs: readonly number[],
  log: ReadLog,
): Promise<{ adjustment: Adjustment; scores?: MethodScores }> {
  if (flags.absolutes === undefined) {
    const matrices = await readMatrices(flags.matrix ?? "", log);
    return { adjustment: savedAdjustment(matrices.map((matrix) => ({ ...matrix, pier: flags.pier ?? matrix.pier }))) };
  }
  const table = await openTable(flags.absolutes, { log, encoding: flags.encoding });
  const absolutes = absolutesIn(
    table,
    timeOptionsOf(sourceFromFlags([], { dateOrder: flags.dateOrder })),
    log.warnings,
  );
  const [[d, i, f] = [], [variometer, scalar] = []] = [flags.absoluteErrors, flags.variometerErrors];
  const stages = [
    { form: flags.form, memory: flags.memory },
    ...(flags.offsetMemory > 0 ? [{ form: "offsets", memory: flags.offsetMemory } as const] : []),
  ];
  const firstKeyframe =
    flags.firstKeyframe === undefined ? undefined : instantFlag("--first-keyframe", flags.firstKeyframe);
  const options = {
    ...flags,
    epochs,
    stages,
    firstKeyframe,
    errors: { d, i, f, variometer, scalar },
    prior: { decay: flags.decay, deviations: flags.prior },
  };
  const adjustment = blaming({ file: flags.absolutes }, () => fitAdjustment(record, absolutes, options));
  return { adjustment, scores: scoreMethods(record, absolutes, options) };
}

function describeScores({ visits, methods }: MethodScores): string {
  const each = methods.map(
    ({ method, meanError, isWorse }) => `${method} ${significant(meanError)}${isWorse ? " (clearly worse)" : ""}`,
  );
  return `  Mean error on ${plural(visits, "visit")} left out (nT): ${each.join(", ")}`;
}

export async function adjustJob(
  { files, flags }: { readonly files: readonly string[]; readonly flags: AdjustFlags },
  folder: string,
  progress: (progress: Progress) => void,
): Promise<JobResult> {
  const log = newReadLog();
  progress({ stage: "Reading the record" });
  const raw = await readStation(sourceFromFlags(files, flags), log, { fieldAt: fieldAtStation });
  requireVector(raw);
  const record = flags.station === undefined ? raw : applySetup(raw, readStationFile(flags.station, log));
  const epochs = (flags.epoch ?? []).map((text) => instantFlag("--epoch", text));
  const method = flags.absolutes === undefined ? "saved" : flags.method;
  const { adjustment, scores } = await findAdjustment(record, flags, epochs, log);

  progress({ stage: "Adjusting" });
  const deltaF = writeAdjusted(folder, record, adjustInParts(record, adjustment), method);
  const { spikes, ...statistics } = deltaFStatistics(deltaF);
  const daily = dailyBaselines(record, adjustment, deltaF);
  const uncovered = uncoveredShare(record, adjustment);
  if (uncovered === 1 && daily.h.every(Number.isNaN))
    throw new InputError("this holds for no part of the record.", { file: flags.matrix ?? flags.absolutes });
  const warnings = [...log.warnings, ...adjustment.warnings];
  if (uncovered > 0)
    warnings.push(`About ${Math.ceil(100 * uncovered)} % of the record has no adjustment, and is left empty.`);
  writeBaselines(folder, daily, adjustment.absolutes);
  const isXyz = record.isXyz ?? false;
  warnings.push(...doubtsAboutBaselineFile(adjustment, isXyz));
  for (const year of baselineYears(daily, adjustment.absolutes, epochs, isXyz))
    writeBaselineYear(folder, year, { code: record.info.code, method });
  writeMatrices(folder, adjustment);

  const { absolutes } = adjustment;
  const kept = absolutes.filter(({ rejected }) => !rejected);
  const { out, ...settings } = flags;
  const verdict = verdictOf([
    reviewMethod(method, scores),
    reviewAbsolutes(absolutes),
    reviewDeltaF(statistics),
    { ...reviewOf("adjust", { warnings }), checks: { "the record's cover and steps": true } },
  ]);
  warnings.push(...doubtsAboutDeltaF(statistics));
  const summary: GroundSummary = {
    format: 1,
    program: "vecmag",
    version: VERSION,
    station: record.info.code,
    method,
    verdict,
    settings,
    assumed: adjustment.assumed?.length ? adjustment.assumed : undefined,
    inputs: log.inputs,
    start: formatTime(record.time[0]),
    end: formatTime(record.time[record.time.length - 1]),
    samples: record.time.length,
    absolutes: {
      count: absolutes.length,
      rejected: absolutes.length - kept.length,
      meanAbsoluteMisfit: meanAbsolute(kept.flatMap(({ misfit }) => misfit)),
    },
    leftOut: scores,
    mountings: adjustment.mountings,
    pier: median(daily.baselines[3]),
    deltaF: {
      ...statistics,
      spikes: spikes.length,
      spikeTimes: Array.from(spikes.subarray(0, 10_000), (row) => formatTime(record.time[row])),
    },
    warnings,
  };
  writeWhole(join(folder, "summary.json"), jsonText(summary, 10));
  writeWhole(
    join(folder, "report.html"),
    groundReport(summary, { daily, absolutes, time: record.time, deltaF, spikes }),
  );
  const lines = [
    `Adjusted ${plural(summary.samples, "sample")}${absolutes.length > 0 ? ` by the method "${method}" to ${plural(absolutes.length, "absolute")}; ${summary.absolutes.rejected} set aside, the rest met within ${significant(summary.absolutes.meanAbsoluteMisfit, 2)} nT on average` : ""}`,
    ...(scores ? [describeScores(scores)] : []),
    ...describeMountings(adjustment.mountings).map((sentence) => `  ${sentence}`),
    ...(statistics.samples > 0
      ? [
          `  ΔF: rms ${significant(statistics.rms)} nT, mean size ${significant(statistics.meanAbsolute)} nT, ${plural(spikes.length, "spike")}; pier difference ${significant(summary.pier)} nT`,
        ]
      : []),
    ...verdictLines(verdict),
    `Report: ${join(out, "report.html")}`,
  ];
  return { lines, warnings, inputs: log.inputs.map(({ file }) => file), isGood: verdict.level === "good" };
}
