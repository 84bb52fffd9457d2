import { hasGaps, maskedBy, type Rows } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { describePlace, editFor, type Finding, placeOfRows, roughly } from "../finding.js";
import type { FlightState } from "../flight.js";
import { NO_TIMES } from "../flight.js";
import { mainNoise, runsOfLines } from "../line-measures.js";
import { median } from "../numerics/statistics.js";
import type { FlightStage } from "../stage.js";
import { burstLevel, couldHoldBurst, isWhite, noiseAt, noiseSeries } from "./noise.js";
import { passesOf } from "./passes.js";
import { marksOf, stretchesOver } from "./stretches.js";
import type { TraceSettings } from "./traces.js";

function burstsIn(flight: FlightState, pass: Rows, level: number, usual: number): Finding[] {
  const { log, track, line, field } = flight;
  const [series, marks] = [noiseSeries(flight, pass), marksOf(track, pass)];
  const metresPerWindow = (series.window * marks.metres[marks.rows.length - 1]) / series.values.length;
  return stretchesOver(track, marks, noiseAt(series, marks.rows), { rule: "noise", over: level, for: metresPerWindow })
    .filter(({ rows }) => isWhite(series, rows))
    .map(({ rows, ends, metres, worst }) => {
      const place = placeOfRows(log, line, rows.first, rows.end - 1);
      // An edit would take the main sensor with it.
      const isEditable = log.sensor === undefined;
      return {
        code: "noise-burst",
        level: "check",
        message: `${describePlace(place)}: for ${roughly(metres)} m the noise in ${field.f ? "F" : "the field"} is up to ${roughly(worst)} nT, where ${roughly(usual)} is usual.`,
        ...place,
        ends,
        size: worst,
        unit: "nT",
        action: `Fly it again${isEditable ? ", or leave it out with this edit" : ""}. If the contract allows it, give that limit in specification.noise.`,
        paste: isEditable ? editFor(place, "noise") : undefined,
      };
    });
}

/** Where the scalar sensor drops out, the fluxgate's noisier F stands in. That is no burst. */
function withOwnSensor(flight: FlightState): FlightState {
  const { field, readings, sensors } = flight;
  const isMixed = field.f && readings.f && sensors && hasGaps(readings.f);
  return isMixed ? { ...flight, field: { ...field, f: maskedBy(present(field.f), present(readings.f)) } } : flight;
}

const CHECK = "bursts of noise";

/** Finds the stretches that are far noisier than the rest of their flight, which a line's own figure hides. */
export const findBursts: FlightStage<TraceSettings> = {
  name: "find bursts",

  run(given, { settings: { specification, quality } }) {
    if (specification.noise) return { skipped: "specification.noise is the limit" };
    // Points that were digitised or resampled are not a sensor's, and their roughness is not its noise.
    if (!given.log.time) return { skipped: NO_TIMES, checks: { [CHECK]: NO_TIMES } };
    const flight = withOwnSensor(given);
    const noises = present(flight.lines).map(mainNoise);
    const ofFlight = median(noises);
    const found = runsOfLines(flight.line.codes).flatMap((run) => {
      const series = noiseSeries(flight, run);
      // A line that is noisy throughout is for `quality.noise`.
      const usual = Math.max(noises[run.code], ofFlight);
      const level = Math.max(burstLevel(series, usual), quality.noise ?? 0);
      if (!(level > 0 && couldHoldBurst(series, level))) return [];
      return passesOf(flight, run).flatMap((pass) => burstsIn(flight, pass, level, usual));
    });
    const noisy = new Set(found.map(({ line }) => line));
    return {
      concerns: found,
      checks: { [CHECK]: true },
      changes: { lines: flight.lines?.map((own) => (noisy.has(own.line) ? { ...own, hasBurst: true } : own)) },
    };
  },
};
