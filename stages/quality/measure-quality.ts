import { mainStationAt } from "../ground/network.js";
import type { QualitySettings } from "../line-measures.js";
import type { FlightStage } from "../stage.js";
import { measureLines } from "./line-quality.js";

/** Measures each line at the full rate. */
export const measureQuality: FlightStage<QualitySettings> = {
  name: "measure quality",
  settings: ({ z, positive, atLeastZero }) => ({
    quality: z
      .strictObject({
        gap_seconds: atLeastZero.default(10),
        spike_percent: atLeastZero.default(1),
        noise: positive.optional(),
        chord: positive.default(10),
        chord_seconds: z.number().min(1).default(600),
        misfit: positive.optional(),
      })
      .prefault({}),
  }),

  run(
    { log, track, line, field, spikeRows, sensors, variation, samplesPerValue, editedLines },
    { settings, stations },
  ) {
    const lines = measureLines(
      {
        flight: log.name,
        sensor: log.sensor,
        samplesPerValue,
        track,
        line,
        residuals: field,
        spikes: spikeRows,
        misfit: sensors?.misfit,
      },
      (row) => variation && mainStationAt(stations, variation, row).variation,
      settings.quality.chord_seconds,
    );
    return { changes: { lines: lines.map((own) => ({ ...own, editedAs: editedLines?.get(own.line) })) } };
  },
};
