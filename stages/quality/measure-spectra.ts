import type { ElementColumns } from "../../data/records.js";
import type { AverageSettings } from "../averaging/average.js";
import type { Finding } from "../finding.js";
import { roughly } from "../finding.js";
import type { FilterSettings } from "../flight.js";
import { NO_TIMES } from "../flight.js";
import type { Peak, PowerSpectrum } from "../numerics/spectrum.js";
import { peaksOf, powerSpectrum } from "../numerics/spectrum.js";
import { roundDownNicely } from "../numerics/statistics.js";
import type { FlightStage } from "../stage.js";

/** One sensor's spectrum on one flight, with the aircraft's field removed. */
export interface FlightSpectrum {
  readonly flight: string;
  /** Undefined for the main sensor. */
  readonly sensor: string | undefined;
  readonly quantity: "F" | "X, Y and Z";
  readonly spectrum: PowerSpectrum;
  /** Before `flights.filter`, if that acted. */
  readonly unfiltered: PowerSpectrum | undefined;
  readonly filter: FilterSettings | undefined;
}

/** What folds into the averages matters from these nT, and from this many times their noise. */
const NOTABLE = { F: 0.03, "X, Y and Z": 1, ofNoise: 2 };

interface Alias extends Peak {
  readonly of: FlightSpectrum;
  /** nT rms in the averages. */
  readonly folded: number;
}

/** A mean of n samples passes at most 1 / (n sin(π f Δt)) of a wave. Beyond half the averages' rate, that comes out as a slow one. */
function aliasesOf(of: FlightSpectrum, seconds: number): Alias[] {
  const { interval } = of.spectrum;
  return peaksOf(of.spectrum).flatMap((peak) => {
    const folded = peak.size * Math.min(1, interval / seconds / Math.sin(Math.PI * peak.frequency * interval));
    const noise = Math.sqrt(peak.background / (2 * seconds));
    return peak.frequency > 1 / (2 * seconds) && folded > Math.max(NOTABLE[of.quantity], NOTABLE.ofNoise * noise)
      ? [{ ...peak, of, folded }]
      : [];
  });
}

/** Frequencies within this share of one another fall in one notch. */
const SAME_NOTCH = 0.04;
const MOST_NOTCHES = 3;

/** The filter that would take the peaks out: notches for a few steady ones, and otherwise a low-pass. */
function filterFor(aliases: readonly Alias[]): string {
  const { notch = [], low_pass: given } = aliases[0].of.filter ?? {};
  const isNear =
    (frequency: number) =>
    (other: number): boolean =>
      Math.abs(other / frequency - 1) < SAME_NOTCH;
  const added: number[] = [];
  for (const { frequency } of aliases) if (!added.some(isNear(frequency))) added.push(Number(frequency.toPrecision(3)));
  const areFew = added.length <= MOST_NOTCHES && !added.some((frequency) => notch.some(isNear(frequency)));
  const notches = areFew ? [...notch, ...added] : notch;
  const corner = areFew ? given : roundDownNicely(Math.min(...added, given ?? Number.POSITIVE_INFINITY) / 2);
  const keys = [
    corner !== undefined && `low_pass = ${corner}`,
    notches.length > 0 && `notch = [${notches.join(", ")}]`,
  ];
  return `filter = { ${keys.filter(Boolean).join(", ")} }`;
}

/** Measures each sensor's spectrum. It changes nothing. */
export const measureSpectra: FlightStage<AverageSettings, FlightSpectrum[]> = {
  name: "measure spectra",
  isForEachSensor: true,

  run({ log, field, unfiltered }, { logs: { filter } }) {
    const { time } = log;
    if (!time) return { skipped: NO_TIMES };
    const spectrumOf = (
      { x, y, z, f }: ElementColumns,
      quantity: FlightSpectrum["quantity"],
    ): PowerSpectrum | undefined => {
      const columns = quantity === "F" ? [f] : [x, y, z];
      return columns.every((column) => column !== undefined) ? powerSpectrum(time, columns) : undefined;
    };
    const findings = (["F", "X, Y and Z"] as const).flatMap((quantity) => {
      const spectrum = spectrumOf(field, quantity);
      const before = unfiltered && spectrumOf(unfiltered, quantity);
      return spectrum ? [{ flight: log.name, sensor: log.sensor, quantity, spectrum, unfiltered: before, filter }] : [];
    });
    return findings.length > 0 ? { findings } : { skipped: "too few samples follow one another evenly" };
  },

  review(flights, { settings }) {
    const { seconds } = settings.average;
    if (seconds === 0) return [];
    if (flights.length === 0) return [{ checks: { aliasing: "no sensor has a spectrum" } }];
    const aliases = flights
      .flat()
      .flatMap((own) => aliasesOf(own, seconds))
      .sort((a, b) => b.folded / NOTABLE[b.of.quantity] - a.folded / NOTABLE[a.of.quantity]);
    if (aliases.length === 0) return [{ checks: { aliasing: true } }];
    const [{ of, frequency, size, folded }] = aliases;
    const finding: Finding = {
      code: "aliased-peak",
      level: "check",
      message: `${of.sensor === undefined ? "The" : `Sensor ${of.sensor}: the`} spectrum of ${of.quantity} on flight ${of.flight} has a peak of ${roughly(size)} nT rms at ${roughly(frequency)} Hz, as the mains or a motor gives. Averages of ${seconds} s fold up to ${roughly(folded)} nT of it into slow waves, which look like geology.`,
      flight: of.flight,
      size: folded,
      unit: "nT",
      action: "Take it out with flights.filter.",
      paste: `[flights]\n${filterFor(aliases)}`,
    };
    return [{ concerns: [finding], checks: { aliasing: true } }];
  },
};
