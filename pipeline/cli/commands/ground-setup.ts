import { existsSync } from "node:fs";
import type { Position } from "../../../data/earth.js";
import { blaming, InputError, plural } from "../../../data/errors.js";
import { newReadLog, type ReadLog } from "../../../data/files.js";
import { readRotations } from "../../../data/formats/absolutes.js";
import { readStatedErrors } from "../../../data/formats/stated-errors.js";
import { readStation, type StationRecord, turnAxes } from "../../../data/formats/station.js";
import { timeOptionsOf } from "../../../data/source.js";
import { openTable } from "../../../data/table/open.js";
import { fieldAtStation } from "../../../igrf/field.js";
import { jsonText, writeWhole } from "../../../outputs/byte-writer.js";
import { formatNumber, significant } from "../../../outputs/markup.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import type { Section } from "../../../outputs/report/page.js";
import {
  alignmentPlots,
  calibrationPlots,
  comparisonPlots,
  instrumentPlots,
  repeatPlots,
  stationReport,
  weightedPlots,
} from "../../../outputs/report/station-reports.js";
import { transform, UNCHANGED } from "../../../stages/ground/affine.js";
import { fitEllipsoid } from "../../../stages/ground/ellipsoid.js";
import {
  compareRecords,
  errorsOfInstruments,
  onCommonTimes,
  weightedDifferences,
} from "../../../stages/ground/error-statistics.js";
import { azimuthToMark, doubtsAboutMark } from "../../../stages/ground/mark-azimuth.js";
import type { Turn } from "../../../stages/ground/misalignment.js";
import { fitMisalignment } from "../../../stages/ground/misalignment.js";
import { errorsOfRepeats } from "../../../stages/ground/observations.js";
import { applySetup } from "../../../stages/ground/temporary-station.js";
import { deviation, mean } from "../../../stages/numerics/statistics.js";
import { absolutesIn } from "../../survey/absolutes.js";
import { readStationFile, STATION_KIND, type StationFile } from "../../survey/saved-station.js";
import { VERSION } from "../../version.js";
import { tell } from "../terminal.js";
import { type ReadFlags, sourceFromFlags } from "./read-options.js";

/** The commands that set up and check a station. The first three add their results to one station file. */

interface ReportFlags extends ReadFlags {
  /** A page of plots to write. */
  readonly report?: string;
  readonly force?: boolean;
}

interface StationFlags extends ReportFlags {
  readonly station: string;
}

const openStation = (file: string): StationFile =>
  existsSync(file) ? readStationFile(file) : { kind: STATION_KIND, format: 1 };
const saveStation = (file: string, content: StationFile): Promise<void> =>
  writeBeside(file, { replace: true }, (path) => writeWhole(path, jsonText(content)));
const list = (values: readonly number[], decimals: number): string =>
  values.map((value) => formatNumber(value, decimals)).join(", ");
const readRecord = (files: readonly string[], flags: ReadFlags, log: ReadLog): Promise<StationRecord> =>
  readStation(sourceFromFlags(files, flags), log, { fieldAt: fieldAtStation });

/** Writes the page of plots, if one was asked for. It is done before anything is saved, since the name may be refused. */
async function writePlots(
  flags: ReportFlags,
  title: string,
  said: { lines: string[]; warnings: string[] },
  inputs: readonly string[],
  plots: () => (Section | undefined)[],
): Promise<void> {
  if (flags.report === undefined) return;
  await writeBeside(flags.report, { replace: flags.force, inputs }, (path) =>
    writeWhole(path, stationReport(title, VERSION, said, plots())),
  );
}

export async function calibrateStation(file: string, flags: StationFlags & { readonly field?: number }): Promise<void> {
  const [saved, warnings]: [StationFile, string[]] = [openStation(flags.station), []];
  const { readings, totals } = readRotations(await openTable(file, flags), warnings);
  const { field } = flags;
  const known = field === undefined ? totals : readings.map(() => field);
  if (!known)
    throw new InputError('the total field at the site is needed: give --field in nT, or a column "f".', { file });
  const calibration = blaming({ file }, () => fitEllipsoid(readings, known));
  const { before, after, gains, offsets, skews, samples, outliers } = calibration;
  if (saved.alignment)
    warnings.push("The saved alignment was found with the earlier calibration. Run `vecmag ground align` again.");
  if (after.rms > 10)
    warnings.push(
      `The fit still leaves ${significant(after.rms)} nT rms. The field may have varied, or iron may be near.`,
    );
  const lines = [
    `Total field misfit in ${plural(samples, "reading")} (${outliers} set aside): greatest ${significant(before.greatest)} nT before, ${significant(after.greatest)} after; rms ${significant(after.rms)}`,
    `Gains ${list(gains, 6)}; offsets ${list(offsets, 2)} nT; skews xy, xz, yz ${list(skews, 4)}°`,
  ];
  await writePlots(flags, "A fluxgate's calibration", { lines, warnings }, [file, flags.station], () => [
    calibrationPlots(readings, known, calibration),
  ]);
  await saveStation(flags.station, { ...saved, calibration });
  tell({ lines: [...lines, `Saved in ${flags.station}`], warnings });
}

export async function alignStation(
  flags: StationFlags & Partial<Record<"aboutX" | "aboutY" | "aboutZ", string>> & { readonly byTurns?: boolean },
): Promise<void> {
  const [saved, warnings]: [StationFile, string[]] = [openStation(flags.station), []];
  if (!saved.calibration)
    warnings.push(
      `${flags.station} has no calibration, so the sensor's own errors pass for misalignment. Run \`vecmag ground calibrate\` first.`,
    );
  const turns: Turn[] = [];
  for (const [axis, file] of [flags.aboutX, flags.aboutY, flags.aboutZ].entries()) {
    if (file !== undefined)
      turns.push({
        axis,
        file,
        readings: readRotations(await openTable(file, flags), warnings).readings.map((reading) =>
          transform(saved.calibration ?? UNCHANGED, reading),
        ),
      });
  }
  const alignment = fitMisalignment(turns, flags);
  const ranges = alignment.ranges.map(
    ({ axis, before, after }) =>
      `Turning about ${axis}, that component ranges over ${significant(before)} nT before, ${significant(after)} after`,
  );
  const lines = [
    `Misalignment about z, x, y: ${list([alignment.alpha, alignment.beta, alignment.gamma], 4)}°`,
    ...ranges,
  ];
  const inputs = [flags.station, ...turns.flatMap(({ file }) => file ?? [])];
  await writePlots(flags, "A fluxgate's alignment", { lines, warnings }, inputs, () => [
    alignmentPlots(turns, alignment),
  ]);
  await saveStation(flags.station, { ...saved, alignment });
  tell({ lines: [...lines, `Saved in ${flags.station}`], warnings });
}

export async function azimuthStation(
  flags: StationFlags & { readonly from: Position; readonly to: Position; readonly unturned?: boolean },
): Promise<void> {
  const saved = openStation(flags.station);
  const found = azimuthToMark(flags.from, flags.to);
  const { azimuth, metres, quadrant, turn, direction } = found;
  await saveStation(flags.station, { ...saved, azimuth: { ...found, facing: flags.unturned ? azimuth : 0 } });
  const action = flags.unturned
    ? "Leave the theodolite on the mark; the record will be turned to true north."
    : `Sight the mark, then turn the theodolite ${turn.toFixed(5)}° ${direction}, seen from above, to face true north.`;
  const warnings = doubtsAboutMark(found);
  tell({
    lines: [
      `The mark lies ${metres.toFixed(2)} m to the ${quadrant}, at a true azimuth of ${azimuth.toFixed(5)}°.`,
      action,
      `Saved in ${flags.station}`,
    ],
    warnings,
  });
}

/** A record on true north where it is known; otherwise on its own axes. */
const onNorth = (record: StationRecord): StationRecord => ({
  ...record,
  vector: record.vector && turnAxes(record.vector, record.azimuth ?? 0),
});

export async function compareStation(
  file: string,
  references: readonly string[],
  flags: Partial<StationFlags> & { readonly json?: boolean },
): Promise<void> {
  const log = newReadLog();
  const saved = flags.station === undefined ? undefined : readStationFile(flags.station);
  const raw = await readRecord([file], flags, log);
  const reference = await readRecord(references, flags, log);
  const own = saved ? applySetup(raw, saved) : raw;
  if (own.vector && reference.vector && (own.azimuth === undefined) !== (reference.azimuth === undefined))
    log.warnings.push("Only one of the records is tied to true north, so their horizontal axes may differ.");
  const common = onCommonTimes(onNorth(own), onNorth(reference));
  const comparison = compareRecords(common);
  const [ownErrors, otherErrors] = [
    await readStatedErrors(sourceFromFlags([file], flags)),
    await readStatedErrors(sourceFromFlags(references, flags)),
  ];
  const ratios = ownErrors && otherErrors && weightedDifferences(common, [ownErrors, otherErrors]);
  const weighted =
    ratios &&
    Object.fromEntries(
      Object.entries(ratios).map(([name, values]) => [
        name,
        { count: values.length, mean: mean(values), deviation: deviation(values) },
      ]),
    );
  const lines = Object.entries(comparison).map(
    ([name, { correlation, meanError, offset, samples }]) =>
      `${name.toUpperCase()}: correlation ${formatNumber(correlation, 4)}, mean error ${formatNumber(meanError, 3)} nT, offset ${formatNumber(offset, 2)} nT, in ${plural(samples, "sample")}`,
  );
  if (weighted)
    lines.push(
      "Hourly differences over their standard error, which should have a mean of 0 and a standard deviation of 1:",
    );
  for (const [name, spread] of Object.entries(weighted ?? {}))
    lines.push(
      `  ${name.toUpperCase()}: mean ${formatNumber(spread.mean, 2)}, standard deviation ${formatNumber(spread.deviation, 2)}, in ${plural(spread.count, "hour")}`,
    );
  if (!ownErrors !== !otherErrors)
    log.warnings.push("Only one record states its errors, so they cannot be tested. Adjust both by the method ar1.");
  const inputs = [file, ...references, ...(flags.station ? [flags.station] : [])];
  await writePlots(flags, "Two records compared", { lines, warnings: log.warnings }, inputs, () => [
    comparisonPlots(common),
    ratios && weightedPlots(ratios),
  ]);
  if (saved && flags.station) await saveStation(flags.station, { ...saved, comparison });
  const figures = Object.fromEntries(
    Object.entries(comparison).map(([name, own]) => [name, { ...own, weighted: weighted?.[name] }]),
  );
  tell({ lines: flags.json ? [jsonText(figures, 8).trimEnd()] : lines, warnings: log.warnings });
}

export async function errorsCommand(
  files: readonly string[],
  flags: ReportFlags & { readonly absolutes?: string; readonly against?: readonly string[]; readonly json?: boolean },
): Promise<void> {
  const log = newReadLog();
  const record = files.length > 0 ? await readRecord(files, flags, log) : undefined;
  const table = flags.absolutes === undefined ? undefined : await openTable(flags.absolutes, flags);
  const timing = timeOptionsOf(sourceFromFlags([], { dateOrder: flags.dateOrder }));
  const repeats = table && errorsOfRepeats(absolutesIn(table, timing, log.warnings), record);
  const absolutes = repeats?.errors;
  log.warnings.push(...(repeats?.warnings ?? []));
  const instruments =
    record && flags.against && errorsOfInstruments(record, await readRecord(flags.against, flags, log));
  const each = (values: object): string =>
    Object.entries(values)
      .map(([name, value]) => `${name.toUpperCase()} ${formatNumber(value, 3)}`)
      .join(", ");
  const lines = [
    absolutes &&
      `Absolutes repeated on ${plural(absolutes.days, "day")} (${absolutes.freedom} degrees of freedom): D ${significant(3600 * absolutes.d)}″, I ${significant(3600 * absolutes.i)}″, F ${significant(absolutes.f)} nT`,
    absolutes &&
      `  For ar1: --absolute-errors ${[absolutes.d, absolutes.i, absolutes.f].map((value) => value.toPrecision(3)).join()}`,
    instruments &&
      `Two instruments over ${plural(instruments.days.length, "day")}: mean daily standard deviation of their difference ${each(instruments.deviations)} nT`,
    instruments &&
      instruments.days.length > 1 &&
      `  Standard deviation of the daily means: ${each(instruments.wander)} nT`,
  ].filter((line) => typeof line === "string");
  const inputs = [...files, ...(flags.against ?? []), ...(flags.absolutes ? [flags.absolutes] : [])];
  await writePlots(flags, "Error statistics", { lines, warnings: log.warnings }, inputs, () => [
    repeats && repeatPlots(repeats.misfits),
    instruments && instrumentPlots(instruments),
  ]);
  tell({ lines: flags.json ? [jsonText({ absolutes, instruments }, 8).trimEnd()] : lines, warnings: log.warnings });
}
