import { extent } from "../../data/columns.js";
import { plural, present } from "../../data/errors.js";
import type { Estimate } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { cannotAct, implausible, roughly } from "../finding.js";
import type { FlightState } from "../flight.js";
import type { Clock } from "../navigation/clock.js";
import type { FlightStage } from "../stage.js";
import type { ClockFit, ClockSamples } from "./clock-fit.js";
import { clockSamples, fitClock, offsetDiffers } from "./clock-fit.js";
import { channelValues } from "./logged-channels.js";
import { readingOf } from "./measured-field.js";
import type { VectorModel } from "./vector-compensation.js";
import { UNCOMPENSATED } from "./vector-compensation.js";

/** One flight's clock, as the summary gives it. */
export interface FlightClock {
  readonly flight: string;
  /** What is applied: the seconds by which the fluxgate is behind the attitude at mid-flight, beyond the calibration's lag. */
  readonly seconds: number;
  /** What is applied of their change, in seconds an hour. */
  readonly drift: number;
  /** What the flight shows, if it could be found. */
  readonly estimate?: Estimate;
  readonly driftEstimate?: Estimate;
}

const CHECK = "the flights' clocks";
const HOUR = 3600;
/** nT rms in the samples. A wrong clock that does less is below the errors of the best attitude. */
const NOTABLE = 5;

/** Undefined if the log lacks an angle, which `orient` reports. */
function samplesOf({ log, sideLogs, readings }: FlightState, model: VectorModel): ClockSamples | undefined {
  const { roll, pitch, yaw } = sideLogs.attitude?.columns ?? readings;
  const [time, attitudeTime] = [log.time, (sideLogs.attitude ?? log).time];
  if (!roll || !pitch || !yaw || !time || !attitudeTime) return undefined;
  const reading = present(readingOf(readings));
  return clockSamples(
    { time, reading, attitude: { roll, pitch, yaw }, channels: channelValues(log) },
    model,
    attitudeTime,
  );
}

function describeClock(flight: string, clock: Clock, fit: ClockFit | undefined): FlightClock {
  return {
    flight,
    seconds: clock.seconds,
    drift: HOUR * clock.drift,
    estimate: fit?.offset,
    driftEstimate: fit && { value: HOUR * fit.drift.value, error: HOUR * fit.drift.error },
  };
}

/** A flight's clock, and the nT that it leaves in the samples if the user gave one that the flight contradicts. */
export interface ClockUse {
  readonly clock: FlightClock;
  readonly leaves: number;
  readonly isFound: boolean;
}

function wrongClocks(uses: readonly ClockUse[]): Finding[] {
  const wrong = uses.filter(({ leaves }) => leaves > NOTABLE).toSorted((a, b) => b.leaves - a.leaves);
  if (wrong.length === 0) return [];
  const [{ clock, leaves }] = wrong;
  const others = wrong.length > 1 ? `, and is wrong for ${plural(wrong.length - 1, "other flight")}` : "";
  return [
    {
      code: "wrong-clock",
      level: "check",
      flight: clock.flight,
      message: `In flight ${clock.flight} the fluxgate's clock and the attitude's differ by ${roughly(present(clock.estimate).value)} s, but flights.clock is ${clock.seconds}. That puts ${roughly(leaves)} nT rms into the vector's samples${others}.`,
      size: leaves,
      unit: "nT",
      action: "Let each flight's clock be found.",
      paste: '[flights]\nclock = "auto"',
    },
  ];
}

/** Loggers that take their time from GPS differ by a fraction of a second, or by the leap seconds. */
function farClocks(uses: readonly ClockUse[]): Finding[] {
  return implausible(
    uses.map(({ clock: { flight, seconds }, isFound }) => ({
      what: `The offset between the clocks of flight ${flight}`,
      value: isFound ? seconds : 0,
      limit: 10,
      unit: "s",
      flight,
      action:
        "18 s is GPS time against UTC: set time_scale for that log, since the station's record needs UTC too. If the offset is right, give it in flights.clock.",
    })),
  );
}

/** Finds the offset between the attitude's clock and the fluxgate's. The attitude and the positions are then taken by it. */
export const findClock: FlightStage<object, ClockUse, { clocks: readonly FlightClock[] }> = {
  name: "find clock",

  run(flight, { calibration, logs: { clock: given } }) {
    if (!calibration) return { skipped: "a calibration finds its own lag" };
    const samples =
      flight.system === "strapdown" ? samplesOf(flight, calibration.models.vector ?? UNCOMPENSATED) : undefined;
    if (!samples) {
      const reason = "there is no fluxgate with an attitude";
      return { skipped: reason, warnings: given === "auto" || given === 0 ? [] : [cannotAct("flights.clock", reason)] };
    }
    const outcome = fitClock(samples);
    const fit = typeof outcome === "string" ? undefined : outcome;
    const clock = (given === "auto" && fit?.clock) || { seconds: given === "auto" ? 0 : given, drift: 0, middle: 0 };
    const isWrong = given !== "auto" && fit && offsetDiffers(fit.offset, given);
    return {
      skipped: given === "auto" ? undefined : "flights.clock is given",
      changes: { clock: clock.seconds === 0 && clock.drift === 0 ? undefined : clock },
      findings: {
        clock: describeClock(flight.log.name, clock, fit),
        leaves: isWrong ? fit.effectOf(given) : 0,
        isFound: given === "auto",
      },
      checks: { [CHECK]: typeof outcome === "string" ? outcome : true },
    };
  },

  summarize: (uses) => ({ clocks: uses.map(({ clock }) => clock) }),
  review: (uses) => [{ concerns: [...wrongClocks(uses), ...farClocks(uses)] }],
};

/** The clocks that were applied, in a sentence, if there were any. */
export function describeClocks(clocks: readonly FlightClock[]): string[] {
  const moved = clocks.filter(({ seconds, drift }) => seconds !== 0 || drift !== 0);
  if (moved.length === 0) return [];
  const range = new Set(extent(moved.map(({ seconds }) => seconds)).map((seconds) => seconds.toFixed(4)));
  const drifting = moved.filter(({ drift }) => drift !== 0).length;
  return [
    `The fluxgate's clock and the attitude's differ by ${[...range].join(" to ")} s in ${moved.length} of ${plural(clocks.length, "flight")}${drifting > 0 ? `, and drift apart in ${drifting}` : ""}. That is corrected.`,
  ];
}
