import { extent, knownOr, rowsFrom, rowsWhere } from "../../data/columns.js";
import { describeAt, InputError, present } from "../../data/errors.js";
import { spanOf } from "../../data/flights.js";
import type { SwingPass } from "../../data/formats/platform-tables.js";
import type { Flight, TimeSpan } from "../../data/records.js";
import type { FlightState } from "../flight.js";
import { median } from "../numerics/statistics.js";
import { elementColumn } from "../residuals.js";
import type { FlightStage } from "../stage.js";
import type { AircraftModels, CalibrationPlan } from "./calibration.js";

/** Seconds. A pause between passes that is no longer than this, or than this many of their usual pauses, is a turn. */
const TURN = { seconds: 600, pauses: 3 };

/** The spans that a flight's passes make up, with the turns between them, and the longest that a turn can take. */
function swingsOf(log: Flight, passes: readonly SwingPass[]): { swings: TimeSpan[]; turn: number } {
  const own = passes.filter((pass) => pass.flight === log.loggedName).sort((a, b) => a.start - b.start);
  const usualPause = median(own.slice(1).map(({ start }, k) => start - own[k].end));
  const turn = Math.max(TURN.seconds, TURN.pauses * knownOr(usualPause, 0));
  const swings: { start: number; end: number }[] = [];
  for (const { start, end } of own) {
    const last = swings.at(-1);
    if (last && start - last.end <= turn) last.end = Math.max(last.end, end);
    else swings.push({ start, end });
  }
  return { swings, turn };
}

/** The rows of a flight that belong to the calibration and not to the survey. */
function calibrationRows(log: Flight, plan: CalibrationPlan): Int32Array {
  const { swings, turn } = swingsOf(log, plan.swings ?? []);
  const { start: first, end: last } = spanOf(log);
  // A flight is all swing if it has no more than the way in and the way out besides.
  const allSwing =
    swings.length === 1 && Math.max(swings[0].start - first, last - swings[0].end) <= Math.min(turn, TURN.seconds);
  if (allSwing || plan.flights.some((name) => name === log.loggedName || name === log.name))
    return rowsFrom(0, log.count);
  const spans = [...swings, ...plan.windows];
  const { time } = log;
  if (!time || spans.length === 0) return new Int32Array(0);
  return rowsWhere(log.count, (row) =>
    spans.some(({ start, end }) => time[row] >= start - 1e-6 && time[row] <= end + 1e-6),
  );
}

/** The sensors that the models are for, if the flight does not have them. */
function lackingSensors({ system, readings }: FlightState, models: AircraftModels): string | undefined {
  if (models.fluxgate && system !== "platform") return "a stabilised platform";
  if (models.vector && system !== "strapdown") return "a fluxgate with an attitude";
  if (models.scalar && !readings.bx) return "an aircraft with a fluxgate";
  return undefined;
}

/** nT by which H or Z may lie outside the swings' before induced fields, fitted or not, are in doubt. */
const FAR_FROM_SWINGS = 5000;

function beyondSwings({ log, reference }: FlightState, { swung }: AircraftModels): string[] {
  if (!reference || !swung) return [];
  return (["h", "z"] as const).flatMap((name) => {
    const [least, greatest] = extent(elementColumn(name, reference));
    const beyond = Math.max(swung[name][0] - least, greatest - swung[name][1]);
    const cause = `${name.toUpperCase()} on flight ${log.name} lies up to ${Math.round(beyond / 100) * 100} nT outside its range at the swings, so induced fields may be left in it.`;
    return beyond > FAR_FROM_SWINGS ? [describeAt(cause, { file: log.file })] : [];
  });
}

/**
 * The calibration is fitted beforehand, to flights that have been through the stages above this one. Here those flights
 * are set aside, and each of the survey's is checked against what was fitted.
 */
export const calibrate: FlightStage = {
  name: "calibrate",

  setAside: (log, { plan }) =>
    log.isCorrected ? {} : { reject: [{ reason: "calibration", rows: calibrationRows(log, plan) }] },

  run(flight, { calibration }) {
    const { models, findings } = present(calibration);
    if (flight.system === "reduced") return { skipped: "the logs are already reduced" };
    if (findings.model === "none") return { skipped: "no calibration is given, or none could be fitted" };
    const lacking = lackingSensors(flight, models);
    if (lacking)
      throw new InputError(`the calibration is for ${lacking}, which flight ${flight.log.name} does not have.`, {
        file: flight.log.file,
      });
    return { skipped: findings.file && "a saved calibration is used", warnings: beyondSwings(flight, models) };
  },
};
