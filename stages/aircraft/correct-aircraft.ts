import { present } from "../../data/errors.js";
import type { FlightStage } from "../stage.js";
import { removeAircraft } from "./measured-field.js";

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
    if (findings.model !== "none" && system !== "reduced") return { changes, omissions };
    return { skipped: "there is no calibration", profile: "despiked", changes, omissions };
  },
};
