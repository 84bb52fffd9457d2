import { groupBy, hasValues } from "../../data/columns.js";
import { listed } from "../../data/errors.js";
import type { SetUp } from "../../data/records.js";
import type { Finding } from "../finding.js";
import type { FlightStage } from "../stage.js";

/** What one flight's logs say about how they were made. */
export interface StatedSetUp extends SetUp {
  readonly flight: string;
  readonly set?: string;
}

/** Each value that is stated, with the flights that state it. Empty if they all agree. */
function disagreeing(stated: readonly StatedSetUp[], key: "heights" | "compass"): [string, string][] {
  const groups = groupBy(
    stated.filter((own) => own[key] !== undefined),
    (own) => String(own[key]),
  );
  return groups.size > 1
    ? [...groups].map(([value, own]) => [
        value,
        listed(
          own.map(({ flight }) => flight),
          4,
        ),
      ])
    : [];
}

function mixedDatums(stated: readonly StatedSetUp[]): Finding[] {
  const datums = disagreeing(stated, "heights");
  if (datums.length === 0) return [];
  return [
    {
      code: "mixed-datums",
      level: "check",
      message: `The altitudes are ${datums.map(([datum, flights]) => `above ${datum} in flight ${flights}`).join(", and ")}. The two differ by up to 100 m, which passes for a difference in the heights flown.`,
      action:
        "Give the logs above sea level a [[flights]] of their own, with the geoid's height there as its altitude_offset.",
    },
  ];
}

function changedCompasses(stated: readonly StatedSetUp[]): Finding[] {
  return [...groupBy(stated, ({ set }) => set).values()].flatMap((own): Finding[] => {
    const compasses = disagreeing(own, "compass");
    if (compasses.length === 0) return [];
    return [
      {
        code: "compass-changed",
        level: "check",
        message: `The autopilot's compass has ${listed(
          compasses.map(([words, flights]) => `${words} in flight ${flights}`),
          4,
        )}. One calibration cannot serve them all.`,
        action: "Give each its own [[flights]], with its own calibration.",
      },
    ];
  });
}

/** Tells where logs that are reduced together say that they were made in different ways. It changes nothing. */
export const compareSetUps: FlightStage<object, StatedSetUp> = {
  name: "compare set-ups",

  // A calibration's flights are set aside, and their compass matters most.
  setAside: ({ name, setUp }, { setName }) => ({ findings: { flight: name, set: setName, compass: setUp?.compass } }),

  run({ log, sideLogs }, { logs }) {
    const source = [sideLogs.positions, log].find((own) => hasValues(own?.columns.altitude));
    return { findings: { flight: log.name, heights: logs.altitudeOffset ? undefined : source?.setUp?.heights } };
  },

  review: (stated) => [{ concerns: [...mixedDatums(stated), ...changedCompasses(stated)] }],
};
