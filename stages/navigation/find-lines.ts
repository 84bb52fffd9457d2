import { hasValues, withUsedLabels } from "../../data/columns.js";
import type { FlightStage } from "../stage.js";
import { splitIntoLines } from "./lines.js";

/** Takes the lines that the log names or, failing those, splits the flight into lines and turns. */
export const findLines: FlightStage = {
  name: "find lines",

  run({ log, track, line, filledPauses }, { calibration }) {
    if (hasValues(line.codes)) return { skipped: "the logs name their lines", changes: { line: withUsedLabels(line) } };
    // The names that it would give are those of the survey's lines, which an edit may select.
    if (!calibration) return { skipped: "a calibration needs no lines" };
    const found = splitIntoLines(track, log.name, filledPauses);
    const whole = { codes: new Float64Array(log.count), labels: [log.name] };
    return { changes: { line: found.labels.length > 0 ? found : whole } };
  },
};
