import { hasValues } from "../../data/columns.js";
import { blaming, InputError } from "../../data/errors.js";
import { referenceAlong } from "../../igrf/along-track.js";
import { holdsOnlyResiduals } from "../flight.js";
import type { FlightStage } from "../stage.js";
import { checkPositions } from "./plausibility.js";

/** Evaluates the reference field along the track, and checks the positions against it. */
export const predictField: FlightStage = {
  name: "evaluate IGRF",

  run({ log, system, track, readings }, { reference: model, logs, memory }) {
    const place = { file: log.file };
    const dated = log.time !== undefined || model.epoch !== undefined;
    const hasAltitude = hasValues(track.altitude);
    const onlyResiduals = holdsOnlyResiduals({ log, system });
    if (!dated && !onlyResiduals)
      throw new InputError(
        "the log has no times, so the IGRF cannot be dated. Name their column in flights.columns.time, or set reference.epoch.",
        place,
      );
    if (!hasAltitude && !onlyResiduals)
      throw new InputError(
        "the log has no altitude. Map it in flights.columns, or give one for all samples in flights.altitude.",
        place,
      );
    const reference = dated && hasAltitude ? blaming(place, () => referenceAlong(track, model, memory)) : undefined;
    return {
      skipped: reference ? undefined : "the logs hold residuals and no date",
      changes: { reference },
      warnings: logs.check_positions ? checkPositions(track, reference && readings.f, model, log.file) : [],
    };
  },
};
