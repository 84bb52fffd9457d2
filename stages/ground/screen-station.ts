import type { Tally } from "../../data/records.js";
import { sumTallies } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { roughly } from "../finding.js";
import { pairJumps, rowsOfFaults } from "../numerics/excursions.js";
import { findBursts, findFrozen, findLostLock, findSteps } from "../numerics/sensor-faults.js";
import { findSpikes, MOST_SPIKES } from "../numerics/spikes.js";
import { median } from "../numerics/statistics.js";
import { findStrayTimes, STRAY_SHARE } from "../numerics/stray-times.js";
import type { Screened, ScreenSettings } from "../screening.js";
import { findingOf } from "../screening.js";
import type { StationReadings } from "./readings.js";
import { placeOfReadings, withoutReadings } from "./readings.js";

/** Leaving out of a station's record what cannot be true. */

export interface StationScreening {
  readonly screen: ScreenSettings["screen"];
  readonly despike: boolean;
  /** The longest gap that is bridged, s. */
  readonly maxGap: number;
  /** If it is given, the user rejects storms, and so expects the record to be wild. */
  readonly disturbed?: { readonly range: number };
}

/** nT. The field itself can step by a few tens of nT between two readings, and by hundreds in a storm. */
const LEAST_FALSE_STEP = { quiet: 50, stormy: 500 };
/** A burst has no pattern to tell it from a storm's onset, so it must be this many times as large. */
const LEAST_BURST = 5;

export function leastFalseStep({ disturbed }: Pick<StationScreening, "disturbed">): number {
  return disturbed ? LEAST_FALSE_STEP.stormy : LEAST_FALSE_STEP.quiet;
}

type Test = (readings: StationReadings, options: StationScreening) => Screened[];

function inEach(readings: StationReadings, find: (values: Float64Array, name: string) => Screened[]): Screened[] {
  const all = Object.entries(readings.field).flatMap(([name, values]) => find(values, name));
  return all.filter(({ first, end }, k) => !all.slice(0, k).some((other) => first >= other.first && end <= other.end));
}

const strayTimes: Test = ({ time, rows, record: { origin } }, { screen }) => {
  if (!screen.clock || !origin) return [];
  const { files, parts, lines } = origin;
  const provenance = { files, parts: parts && rows.map((row) => parts[row]), lines: rows.map((row) => lines[row]) };
  const what = "the station's time stamp does not fit those around it";
  // A station may rightly be read again years later, so only lone rows count.
  return findStrayTimes({ time, provenance })
    .filter(({ first, end }) => end - first < STRAY_SHARE * time.length)
    .map((fault) => ({ ...fault, unit: "s", reason: "station stray time", test: "clock", what }));
};

const lostLock: Test = (readings, { screen }) =>
  inEach(readings, (values, name) => {
    const usual = median(values);
    return (screen.steps ? findLostLock(values.map((value) => value - usual)) : []).map((fault) => ({
      ...fault,
      unit: "nT",
      reason: "station lost lock",
      test: "steps",
      what: `the station's ${name} leaps by ${roughly(fault.size)} nT`,
    }));
  });

const frozen: Test = (readings, { screen }) =>
  inEach(readings, (values, name) =>
    (screen.frozen ? findFrozen(values) : [])
      .filter(({ hasNoise }) => hasNoise)
      .map(({ first, end, size }) => ({
        first,
        end,
        size: end - first,
        unit: "readings",
        reason: "station frozen",
        test: "frozen",
        what: `the station's ${name} stays at ${Number(size.toFixed(3))}`,
      })),
  );

/** Those too long to bridge are left to be taken as set-ups. */
const excursions: Test = (readings, options) =>
  inEach(readings, (values, name) => {
    const least = leastFalseStep(options);
    const jumps = options.screen.steps
      ? findSteps(values, least).map(({ at, size }) => ({ at, change: [size], isExcused: false }))
      : [];
    const bursts = options.screen.steps ? findBursts(values, LEAST_BURST * least) : [];
    return [...pairJumps(jumps).excursions, ...bursts]
      .filter(
        ({ first, end }) =>
          end - first > MOST_SPIKES && readings.time[end] - readings.time[first - 1] <= options.maxGap,
      )
      .map((fault) => ({
        ...fault,
        unit: "nT",
        reason: "station excursion",
        test: "steps",
        what: `the station's ${name} is out by a sudden ${roughly(fault.size)} nT`,
      }));
  });

export interface ScreenedStation {
  readonly readings: StationReadings;
  readonly spikes: number;
  /** Readings left out for other reasons, by reason. */
  readonly rejected: Tally;
  readonly concerns: readonly Finding[];
}

/** Each test sees the record without what the tests before it found. */
export function screenStation(whole: StationReadings, options: StationScreening): ScreenedStation {
  let readings = whole;
  const concerns: Finding[] = [];
  const tallies: Tally[] = [];
  for (const test of [strayTimes, lostLock, frozen, excursions]) {
    const faults = test(readings, options);
    concerns.push(
      ...faults.map((fault) =>
        findingOf({ ...fault, roles: [] }, placeOfReadings(readings, fault.first, fault.end - 1)),
      ),
    );
    const left = withoutReadings(readings, rowsOfFaults(faults));
    if (faults.length > 0) tallies.push({ [faults[0].reason]: readings.time.length - left.time.length });
    readings = left;
  }
  const spiked = options.despike
    ? Object.values(readings.field).flatMap((column) => findSpikes(readings.time, column))
    : [];
  return {
    readings: withoutReadings(readings, spiked),
    spikes: new Set(spiked).size,
    rejected: sumTallies(tallies),
    concerns,
  };
}
