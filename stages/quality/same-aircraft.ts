import { firstAtOrAfter, spreadRows } from "../../data/columns.js";
import { stepLength } from "../../data/earth.js";
import type { JoinedFlights } from "../averaging/join.js";
import { editOf, type Finding } from "../finding.js";

/** Two logs that were in one place at one time are two sensors on one aircraft, or one log given twice. */

/** Metres, and seconds. */
const [SAME_PLACE, SAME_TIME] = [30, 0.5];
const PROBES = 20;

export function sameAircraft({ averages, flights }: JoinedFlights): Finding[] {
  const timed = flights
    .filter(({ sensor }) => sensor === undefined)
    .map(({ name, firstRow, averages: { count } }) => ({
      name,
      firstRow,
      time: averages.time.subarray(firstRow, firstRow + count),
    }))
    .filter(({ time }) => time[time.length - 1] > time[0]);
  return timed.flatMap((own, k) => {
    const twin = timed.slice(0, k).find(({ time, firstRow }) => {
      const together = spreadRows(own.time.length, PROBES).filter((row) => {
        const other = firstAtOrAfter(time, own.time[row] - SAME_TIME);
        return (
          time[other] <= own.time[row] + SAME_TIME &&
          stepLength(averages, own.firstRow + row, firstRow + other) < SAME_PLACE
        );
      });
      return together.length > Math.min(own.time.length, PROBES) / 2;
    });
    const place = { flight: own.name };
    return twin
      ? [
          {
            code: "second-sensor",
            level: "check",
            message: `Flights ${twin.name} and ${own.name} were in one place at one time, as two sensors on one aircraft are. Both are in the results.`,
            ...place,
            action: `Join the logs and list the second in [[flights.sensors]], or reduce each by itself. This drops flight ${own.name}.`,
            paste: editOf(place, "second sensor"),
          } as const,
        ]
      : [];
  });
}
