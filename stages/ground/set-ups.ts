import { firstAtOrAfter, groupBy, knownOr, mapColumns, rowsFrom, rowsWhere } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { StationInfo } from "../../data/formats/station.js";
import type { MainElement } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { SECONDS_PER_DAY } from "../../data/time.js";
import type { Finding } from "../finding.js";
import { describePlace, roughly, tomlText } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import { findSteps } from "../numerics/sensor-faults.js";
import { sampleInterval } from "../numerics/series.js";
import { median } from "../numerics/statistics.js";
import { positionOf } from "./orientation.js";
import type { Datum, StationField, StationReadings } from "./readings.js";
import { followsGap, partOf, placeOfReadings } from "./readings.js";
import type { StationScreening } from "./screen-station.js";
import { leastFalseStep } from "./screen-station.js";
import type { DatumTime } from "./variation.js";

/**
 * A station that is moved, or replaced, reads a different level. Each set-up therefore gets its own datum: the one that
 * makes the record run on through the move or, after a long pause, its own median.
 */

export interface SetUp {
  /** Readings [first, end). */
  readonly first: number;
  readonly end: number;
  /** Its level above the first set-up's, nT. */
  readonly shift: Datum;
  /** False if a long pause parts it from the one before, so that its level is its own median. */
  readonly isTied: boolean;
}

export interface SetUpOptions extends Pick<StationScreening, "screen" | "disturbed"> {
  /** Times at which the user says that it was moved. */
  readonly moves: readonly number[];
  /** `ground.epochs`, which a paste must keep. */
  readonly epochs?: readonly string[];
}

/** Seconds of pause over which the field is taken to have run on. */
const LONGEST_TIE = 3600;
/** nT. The least step that is looked for. The field seldom does more between two readings on a quiet day. */
const LEAST_STEP = 5;
/** What the field may do unseen, nT: in a pause of an hour, growing as the root of the time; in any pause; and in a year. */
const UNSEEN = { hour: 30, most: 100, year: 150 };
/** Readings on each side that give a level. Their median survives one that was taken while the sensor was in the hand. */
const FLANK = 3;
/** The share within which the two readings at a step must agree with those medians to be trusted. */
const AGREEMENT = 0.1;
/** The field's own changes are taken from so many readings on each side. It may do so many times their median: five standard deviations. */
const LIVELINESS = { readings: 30, times: 8 };
/** A storm can begin unseen in a long pause, so a station that states one position needs a step this many times as large. */
const STORM_MARGIN = 3;

/** The level from reading `at` on, minus that before it, from a few readings on each side. */
function stepInto(values: Float64Array, at: number): number {
  const [before, after] = [values.subarray(Math.max(0, at - FLANK), at), values.subarray(at, at + FLANK)];
  const ofMedians = median(after) - median(before);
  const direct = values[at] - values[at - 1];
  // The two readings at the step know it best, unless one was taken while the sensor was in the hand.
  return Math.abs(direct - ofMedians) < AGREEMENT * Math.abs(ofMedians) ? direct : ofMedians;
}

/** The most that the field itself is likely to have changed during the pause before a reading. */
function naturalChange(time: Float64Array, values: Float64Array, at: number): number {
  const pause = time[at] - time[at - 1];
  const near = [
    ...rowsFrom(Math.max(1, at - LIVELINESS.readings), Math.min(time.length, at + 1 + LIVELINESS.readings)),
  ].filter((row) => row !== at);
  const rates = near.map(
    (row) =>
      Math.abs(values[row] - values[row - 1]) * Math.sqrt(Math.min(pause, LONGEST_TIE) / (time[row] - time[row - 1])),
  );
  const unseen =
    Math.min(UNSEEN.most, UNSEEN.hour * Math.sqrt(pause / 3600)) + (UNSEEN.year * pause) / (365 * SECONDS_PER_DAY);
  return Math.max(LEAST_STEP, unseen, LIVELINESS.times * knownOr(median(rates), 0));
}

/** Whether two files name different stations or places; undefined if they do not say. */
function areElsewhere(a: StationInfo | undefined, b: StationInfo | undefined): boolean | undefined {
  const [here, there] = [a, b].map((info) => info && positionOf(info));
  if (a?.code && b?.code && a.code !== b.code) return true;
  return here && there && (here.latitude !== there.latitude || here.longitude !== there.longitude);
}

function isMoveAt(readings: StationReadings, at: number, interval: number): boolean {
  const { time, field, record } = readings;
  const [before, after] = [at - 1, at].map((reading) => partOf(readings, reading));
  if (before === after && !followsGap(time, at, interval)) return false;
  const elsewhere = areElsewhere(record.origin?.infos[before], record.origin?.infos[after]);
  if (elsewhere) return true;
  const margin = elsewhere === false && time[at] - time[at - 1] > LONGEST_TIE ? STORM_MARGIN : 1;
  return Object.values(field).some((values) => {
    const step = Math.abs(stepInto(values, at));
    return step > LEAST_STEP && step > margin * naturalChange(time, values, at);
  });
}

/** Readings of a file that fall among those of one that began before it, at another level. They are of a second station. */
export function rivalReadings(readings: StationReadings): Int32Array {
  const { time, field } = readings;
  const parts = [...groupBy(time.keys(), (reading) => partOf(readings, reading)).values()];
  return Int32Array.from(
    parts.flatMap((own, k) =>
      parts.slice(0, k).flatMap((earlier) => {
        const last = earlier[earlier.length - 1];
        const among = own[0] < last ? own.filter((reading) => reading < last) : [];
        const beside = among.filter((reading) => partOf(readings, reading - 1) === partOf(readings, last));
        const differs = (values: Float64Array): boolean =>
          Math.abs(median(beside.map((reading) => values[reading] - values[reading - 1]))) > LEAST_STEP;
        return beside.length > FLANK && Object.values(field).some(differs) ? among : [];
      }),
    ),
  );
}

function greatestOf(shift: Datum): [name: string, size: number] {
  return leastBy(Object.entries(shift), ([, size]) => -Math.abs(size));
}

function moved(readings: StationReadings, at: number, step: Datum, isTied: boolean): Finding {
  const place = placeOfReadings(readings, at);
  const [name, size] = greatestOf(step);
  const how = isTied
    ? "which makes the record run on through the step"
    : "its median, since a long pause parts it from the last";
  return {
    code: "station-moved",
    level: "check",
    message: `${describePlace(place)}: the station's ${name} steps by ${roughly(size)} nT, as if it was moved or replaced. From there it has a datum of its own, ${how}.`,
    ...place,
    size,
    unit: "nT",
    action: `Check the station's notes${isTied ? "" : ", and level the lines"}. If the field itself did this, set screen.moves = false.`,
  };
}

function stepped(
  readings: StationReadings,
  { at, name, size }: { at: number; name: string; size: number },
  epochs: readonly string[] = [],
): Finding {
  const place = placeOfReadings(readings, at);
  return {
    code: "station-step",
    level: Math.abs(size) < leastFalseStep({}) ? "check" : "bad",
    message: `${describePlace(place)}: the station's ${name} steps by ${roughly(size)} nT between two readings. This is subtracted as diurnal variation.`,
    ...place,
    size,
    unit: "nT",
    action: "If the station was disturbed or moved then, list the time in ground.epochs.",
    paste: `[ground]\nepochs = [${[...epochs, present(place.start)].map(tomlText).join(", ")}]`,
  };
}

export function findSetUps(readings: StationReadings, options: SetUpOptions): { setUps: SetUp[]; concerns: Finding[] } {
  const { time, field } = readings;
  const { screen } = options;
  const interval = sampleInterval(time);
  const declared = options.moves.map((move) => firstAtOrAfter(time, move)).filter((at) => at > 0 && at < time.length);
  const steps = Object.entries(field)
    .flatMap(([name, values]) => findSteps(values, LEAST_STEP).map((step) => ({ ...step, name })))
    .filter(({ at }) => !followsGap(time, at, interval))
    .sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  const found = screen.moves
    ? [
        ...rowsWhere(time.length, (at) => at > 0 && isMoveAt(readings, at, interval)),
        ...steps.filter(({ size }) => Math.abs(size) >= leastFalseStep(options)).map(({ at }) => at),
      ]
    : [];
  const starts = [...new Set([0, ...declared, ...found])].sort((a, b) => a - b);

  const setUps: SetUp[] = [];
  const concerns: Finding[] = [];
  for (const [k, first] of starts.entries()) {
    const end = starts[k + 1] ?? time.length;
    const last = setUps[k - 1];
    const isTied = k === 0 || time[first] - time[first - 1] <= LONGEST_TIE;
    const stepIn = (values: Float64Array): number =>
      isTied
        ? stepInto(values.subarray(last.first, end), first - last.first)
        : median(values.subarray(first, end)) - median(values.subarray(last.first, first));
    const step = mapElements(field, (values) => (k === 0 ? 0 : stepIn(values)));
    setUps.push({
      first,
      end,
      isTied,
      shift: mapElements(step, (size, name) => size + (last?.shift[name as MainElement] ?? 0)),
    });
    if (k > 0 && !declared.includes(first)) concerns.push(moved(readings, first, step, isTied));
  }
  // Where the user rejects disturbed times, a step that large rejects its own neighbourhood.
  const isLeft = ({ at, size }: (typeof steps)[number], k: number): boolean =>
    !starts.includes(at) &&
    steps.findIndex((other) => other.at === at) === k &&
    !(options.disturbed && Math.abs(size) > options.disturbed.range);
  if (screen.steps) concerns.push(...steps.filter(isLeft).map((step) => stepped(readings, step, options.epochs)));
  return { setUps, concerns };
}

/** The record as the first set-up would have read it. */
export function atOneLevel({ field }: StationReadings, setUps: readonly SetUp[]): StationField {
  return mapColumns(field, (values, name) => {
    const level = values.slice();
    for (const { first, end, shift } of setUps)
      for (let row = first; row < end; row++) level[row] -= shift[name as MainElement] ?? 0;
    return level;
  });
}

/** When each datum holds: at the median time of the set-ups that are tied together. */
export function datumTimesOf(time: Float64Array, setUps: readonly SetUp[]): DatumTime[] {
  const firsts = setUps.filter(({ isTied }, k) => k === 0 || !isTied).map(({ first }) => first);
  return firsts.map((first, k) => ({ from: time[first], time: median(time.subarray(first, firsts[k + 1])) }));
}
