import type { FittedCalibration } from "../../stages/aircraft/calibration.js";
import { NO_CALIBRATION } from "../../stages/aircraft/calibration.js";
import { fitToLines, MOST_FITTED, notFromLines } from "../../stages/levelling/heading-error.js";
import { sum } from "../../stages/numerics/statistics.js";
import type { Batch } from "./batches.js";
import type { LoadedSurvey } from "./context.js";
import { withSettings } from "./context.js";
import type { ArrivedFlight } from "./held-averages.js";
import { holdFlights } from "./held-averages.js";
import type { Pool } from "./pool.js";
import { reduceBatch } from "./reduce-batch.js";

/** `calibration.from_lines`: a first reduction of some flights, with no calibration, to which the heading error is fitted. */

/** Seconds. A sensor on a rope swings once in two to six, and longer averages would blur that. */
const WINDOW = 0.5;
/** Batches that are reduced together, until there are enough averages. */
const AT_ONCE = 4;

export async function calibrationFromLines(
  loaded: LoadedSurvey,
  batches: readonly Batch[],
  pool: Pool,
): Promise<FittedCalibration> {
  const { settings, calibrations } = loaded.survey;
  const trial = withSettings(loaded, {
    ...settings,
    average: { ...settings.average, seconds: WINDOW },
    output: { ...settings.output, samples: false },
  });
  const options = {
    // The terms are not filtered, so nor may the field be.
    loaded: {
      ...trial,
      inputs: { ...trial.inputs, needsHeadingTerms: true },
      sets: trial.sets.map((set) => ({
        ...set,
        inputs: { ...set.inputs, logs: { ...set.inputs.logs, filter: undefined } },
      })),
    },
    calibrations: calibrations.map(() => NO_CALIBRATION),
    scratch: undefined,
    profileBudget: 0,
  };
  const flights: ArrivedFlight[] = [];
  const hasEnough = (): boolean => sum(flights.map(({ averages }) => averages.count)) >= MOST_FITTED;
  for (let first = 0; first < batches.length && !hasEnough(); first += AT_ONCE) {
    const results = await pool.callEach(reduceBatch, options, batches.slice(first, first + AT_ONCE));
    for (const { reduced, findings } of results.flatMap((result) => result.flights))
      if (reduced && findings.start && findings.averages > 0 && ["scalar", "strapdown"].includes(findings.system))
        flights.push(reduced);
  }
  if (flights.length === 0)
    return notFromLines("it needs lines of a scalar sensor's or a fluxgate's own readings, with their times");
  const { joined } = await holdFlights(flights, trial.survey.settings.average, pool);
  return fitToLines(joined, pool);
}
