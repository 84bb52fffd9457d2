import { dirname, relative } from "node:path";
import { InputError, listed, quote } from "../../../data/errors.js";
import { newReadLog } from "../../../data/files.js";
import { withScratchFolder } from "../../../data/scratch.js";
import { writeWhole } from "../../../outputs/byte-writer.js";
import { significant } from "../../../outputs/markup.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import type { CalibrationFindings } from "../../../stages/aircraft/calibration.js";
import { asWarning } from "../../../stages/finding.js";
import { findBatches } from "../../run/batches.js";
import { findCalibration } from "../../run/calibrations.js";
import { loadInputs } from "../../run/context.js";
import { Pool } from "../../run/pool.js";
import { CALIBRATION_KIND, calibrationText } from "../../survey/saved-calibration.js";
import type { Survey } from "../../survey/survey.js";
import { loadSurvey, mainSets } from "../../survey/survey.js";
import { tell } from "../terminal.js";
import { isOwnFile } from "./own-file.js";

function describe({ fluxgateFit, protonFit, vector, scalar, heading, fromLines }: CalibrationFindings): string[] {
  return [
    fluxgateFit &&
      `Fluxgate: model "${fluxgateFit.model}", scatter ${significant(fluxgateFit.scatter)} nT in ${fluxgateFit.passes} passes`,
    protonFit &&
      `Proton sensor: model "${protonFit.model}", scatter ${significant(protonFit.scatter)} nT in ${protonFit.passes} passes`,
    vector &&
      `Fluxgate: ${significant(vector.leftOutRms)} nT rms on samples left out, lag ${significant(vector.lag, 2)} s`,
    scalar &&
      `Scalar sensor: improvement ratio ${significant(scalar.improvementRatio)}, figure of merit ${significant(scalar.figureOfMerit?.after)} nT`,
    fromLines &&
      `From the lines: a heading error of ${significant(fromLines.rms)} nT rms, within ${significant(fromLines.halves, 2)} nT`,
    heading?.pairs &&
      `Heading error: ${heading.pairs} crossings differ by ${significant(heading.before)} nT rms before, ${significant(heading.after)} after`,
  ].filter((line) => typeof line === "string");
}

/** Which of the survey's calibrations to fit: that of the set and the sensor which are named, or the only one that has anything to fit. */
function chooseCalibration(survey: Survey, name: string | undefined, sensor: string | undefined): number {
  const { calibrations, file } = survey;
  const names = listed(mainSets(survey).map((set) => set.name));
  const named = survey.sets.filter((set) => name === undefined || set.name === name);
  if (named.length === 0)
    throw new InputError(`there is no set of flights called ${quote(name ?? "")}. The sets are ${names}.`, { file });
  const own = [...new Set(named.filter(({ source }) => source.further?.name === sensor).map((set) => set.calibration))];
  if (own.length === 0) throw new InputError(`flights.sensors has none called ${quote(sensor ?? "")}.`, { file });
  const fittable = own.filter((index) => {
    const { swings, flights, windows, from_lines: fromLines } = calibrations[index];
    return swings || fromLines || flights.length + windows.length > 0;
  });
  if (fittable.length > 1)
    throw new InputError(`the survey has several calibrations. Choose one with --set, from ${names}.`, { file });
  return fittable[0] ?? own[0];
}

export async function calibrateCommand(
  surveyFile: string,
  {
    out,
    force,
    set,
    sensor,
  }: { readonly out: string; readonly force?: boolean; readonly set?: string; readonly sensor?: string },
): Promise<void> {
  const log = newReadLog();
  const given = loadSurvey(surveyFile, log);
  // A survey that already names its saved calibration is fitted afresh.
  const survey = { ...given, calibrations: given.calibrations.map((settings) => ({ ...settings, file: undefined })) };
  const index = chooseCalibration(survey, set, sensor);
  const loaded = await loadInputs(survey, log);
  const pool = new Pool(1);
  const calibration = await withScratchFolder(undefined, async (scratch) =>
    findCalibration(loaded, index, await findBatches(survey, { pool, scratch }), { log, pool }),
  );
  const { warnings } = calibration;
  if (calibration.findings.model === "none")
    throw new InputError(
      warnings.at(-1) ??
        "there is nothing to calibrate on. Give calibration.swings, calibration.flights or calibration.windows.",
      { file: surveyFile },
    );
  await writeBeside(out, { replace: force || isOwnFile(out, CALIBRATION_KIND) }, (path) =>
    writeWhole(path, calibrationText(calibration, { name: survey.name, simulated: survey.simulated })),
  );
  tell({
    lines: [
      ...describe(calibration.findings),
      `Saved ${out}. To use it, set calibration.file = ${JSON.stringify(relative(dirname(surveyFile), out).replaceAll("\\", "/"))}.`,
    ],
    warnings: [...log.warnings, ...warnings, ...(calibration.concerns ?? []).map(asWarning)],
  });
}
