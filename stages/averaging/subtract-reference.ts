import { residualsOf } from "../residuals.js";
import type { FlightStage } from "../stage.js";

/** Leaves the residuals: the corrected field minus the reference field. */
export const subtractReference: FlightStage = {
  name: "subtract IGRF",
  channel: "reference",

  run({ field, reference }, { memory }) {
    if (!reference) return { skipped: "the logs hold residuals and no date" };
    return { changes: { field: residualsOf(field, reference, memory), isResidual: true } };
  },
};
