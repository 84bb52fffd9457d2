import { holdsOnlyResiduals } from "../flight.js";
import { residualsOf } from "../residuals.js";
import type { FlightStage } from "../stage.js";

/** Leaves the residuals: the corrected field minus the reference field. It finds whether the log held residuals already. */
export const subtractReference: FlightStage<object, boolean, { loggedResiduals: "all" | "some" | undefined }> = {
  name: "subtract IGRF",
  channel: "reference",

  run({ log, system, field, reference }, { memory }) {
    const findings = holdsOnlyResiduals({ log, system });
    if (!reference) return { findings, skipped: "the logs hold residuals and no date" };
    return { findings, changes: { field: residualsOf(field, reference, memory), isResidual: true } };
  },

  summarize: (logged) => ({
    loggedResiduals: !logged.includes(true) ? undefined : logged.includes(false) ? "some" : "all",
  }),
};
