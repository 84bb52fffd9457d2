import { listed, withCommas } from "../../data/errors.js";
import { REPEATED_ROW } from "../../data/flights.js";
import type { Tally } from "../../data/records.js";
import { sumTallies } from "../../data/records.js";
import type { Finding, FindingPlace } from "../finding.js";
import { roughly } from "../finding.js";
import { sum } from "../numerics/statistics.js";

/** Findings for the samples that were lost, and that no other finding names. */

/** The share of the survey from which an ordinary loss matters. */
const NOTABLE = 0.01;

const ADVICE: Readonly<Record<string, string>> = {
  "window under half full": "A shorter average.seconds keeps more of the lines' ends.",
  "missing value": "Look at the logs' empty cells, and at flights.missing.",
  disturbed: "Fly those lines again, or widen ground.disturbed.",
  "no station record": "Add the station's missing files, or raise ground.max_gap_minutes.",
  spike: "Look for interference with the sensor.",
};

interface FlightLosses {
  readonly name: string;
  readonly samples: number;
  readonly rejected: Tally;
}

/** `accepted` are the reasons that the user gave. `told` are the codes of the findings so far. */
export function lossFindings(
  flights: readonly FlightLosses[],
  accepted: readonly string[],
  told: readonly string[],
  longestLoss: (flight: string, reason: string) => FindingPlace | undefined,
): Finding[] {
  const { calibration = 0, ...rejected } = sumTallies(flights.map((flight) => flight.rejected));
  const surveyed = sum(flights.map(({ samples }) => samples)) - calibration;
  return Object.entries(rejected).flatMap(([reason, count]): Finding[] => {
    const isRepeat = reason === REPEATED_ROW;
    const isTold = accepted.includes(reason) || told.includes(reason.replaceAll(" ", "-"));
    if (isTold || (count <= NOTABLE * surveyed && !isRepeat)) return [];
    const hit = flights
      .filter((flight) => flight.rejected[reason] > 0)
      .sort((a, b) => b.rejected[reason] - a.rejected[reason]);
    const share = `${roughly((100 * count) / surveyed)} %`;
    return [
      {
        code: isRepeat ? "repeated-row" : "samples-lost",
        level: "check",
        message: `${share} of the samples (${withCommas(count)}) were rejected: ${reason}. They are in flight ${listed(
          hit.map(({ name }) => name),
          5,
        )}.`,
        flight: hit[0].name,
        ...longestLoss(hit[0].name, reason),
        size: count,
        unit: "samples",
        action: isRepeat
          ? "See that no file is given twice. To keep them, set screen.repeats = false."
          : (ADVICE[reason] ?? "With output.samples = true, the column rejected shows where."),
      },
    ];
  });
}
