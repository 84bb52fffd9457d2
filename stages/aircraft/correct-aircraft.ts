import { present } from "../../data/errors.js";
import type { FlightStage } from "../stage.js";
import { removeAircraft } from "./measured-field.js";
import { conventionOfFlight } from "./wrong-convention.js";

/** Turns the readings into the field, less the aircraft's own. */
export const correctAircraft: FlightStage = {
  name: "correct aircraft",
  channel: "aircraft",
  profile: "aircraft removed",

  run(flight, { calibration, logs, memory }) {
    const { models, findings } = present(calibration);
    const { system, reference } = flight;
    const { field, variancesAt } = removeAircraft(flight, models, memory);
    const changes = { field: logs.isScalarAlone ? { f: field.f } : field, variancesAt, isResidual: !reference };
    const omissions = [
      system === "platform" &&
        !models.fluxgate &&
        "There are no swings, so the aircraft's field is left in the results. Give calibration.swings.",
      system === "strapdown" &&
        !models.vector &&
        "There is no calibration, so the fluxgate is taken to lie along the aircraft's axes, and the aircraft's field is left in the results. Give calibration.flights.",
    ].filter((omission) => omission !== false);
    const { x, y, z } = field;
    // A calibration that was fitted to these logs has been judged by itself.
    const isJudged = models.vector && !findings.file;
    const wrong = x && y && z && !isJudged && conventionOfFlight(flight, { x, y, z }, logs.convention);
    const outcome = { changes, omissions, concerns: wrong ? [{ ...wrong, flight: flight.log.name }] : [] };
    if (findings.model !== "none" && system !== "reduced") return outcome;
    return { ...outcome, skipped: "there is no calibration", profile: "despiked" };
  },
};
