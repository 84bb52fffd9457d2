import type { Memory } from "../../data/memory.js";
import type { RoleColumns, Tally } from "../../data/records.js";
import { ROLE_QUANTITIES, SENSOR_ROLES, sumTallies } from "../../data/records.js";
import { ALREADY_CORRECTED, NO_TIMES } from "../flight.js";
import { findSpikes } from "../numerics/spikes.js";
import type { Blanking, FlightOutcome, FlightStage } from "../stage.js";
import { withBlanks } from "../stage.js";

function spikesIn(time: Float64Array | undefined, columns: RoleColumns, memory: Memory): Blanking[] {
  return SENSOR_ROLES.flatMap((role) => {
    const column = columns[role];
    const rows = time && column ? findSpikes(time, column, { isAngle: ROLE_QUANTITIES[role] === "angle", memory }) : [];
    return rows.length > 0 ? [{ reason: "spike", role, rows }] : [];
  });
}

const skip = (reason: string): FlightOutcome<Tally> => ({ skipped: reason, checks: { spikes: reason } });

export interface DespikeSettings {
  readonly despike: { readonly enabled: boolean };
}

/** Blanks the readings that are spikes. The rest of such a sample is kept. */
export const despike: FlightStage<DespikeSettings, Tally, { spikes: Tally }> = {
  name: "despike",
  settings: ({ z }) => ({ despike: z.strictObject({ enabled: z.boolean().default(true) }).prefault({}) }),

  run({ log, readings, sideLogs, system }, { settings, calibration, memory }) {
    // The flights that a calibration is fitted to are always despiked.
    if (!settings.despike.enabled && calibration) return skip("despike.enabled is false");
    if (log.isCorrected) return { skipped: ALREADY_CORRECTED };
    if (!log.time) return skip(NO_TIMES);
    const blank = spikesIn(log.time, readings, memory);
    const attitude = system === "strapdown" ? sideLogs.attitude : undefined;
    const inAttitude = attitude ? spikesIn(attitude.time, attitude.columns, memory) : [];
    return {
      blank,
      checks: { spikes: true },
      changes: {
        spikeRows: [...new Set(blank.flatMap(({ rows }) => Array.from(rows)))].sort((a, b) => a - b),
        sideLogs: {
          ...sideLogs,
          attitude: attitude && { ...attitude, columns: withBlanks(attitude.columns, inAttitude, memory) },
        },
      },
      findings: sumTallies([...blank, ...inAttitude].map(({ role, rows }) => ({ [role]: rows.length }))),
    };
  },

  summarize: (tallies) => ({ spikes: sumTallies(tallies) }),
};
