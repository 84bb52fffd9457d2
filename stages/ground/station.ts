import { knownOr } from "../../data/columns.js";
import type { Position } from "../../data/earth.js";
import { blaming, describeAt, InputError, plural, present } from "../../data/errors.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { ByElement, MainElement, Tally, TimeSpan } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import { parseInstant } from "../../data/time-text.js";
import type { Review } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import { median } from "../numerics/statistics.js";
import { checkOf } from "../screening.js";
import type { Oriented } from "./orientation.js";
import { positionOf } from "./orientation.js";
import type { Datum, StationReadings } from "./readings.js";
import { placeOfReadings, wholeReadings, withoutReadings } from "./readings.js";
import type { StationScreening } from "./screen-station.js";
import { screenStation } from "./screen-station.js";
import type { SetUp, SetUpOptions } from "./set-ups.js";
import { atOneLevel, datumTimesOf, findSetUps, rivalReadings } from "./set-ups.js";
import type { StationVariation, VariationOptions } from "./variation.js";
import { stationVariation } from "./variation.js";

/** A ground station, ready to correct flights. Plain data. */
export interface Station {
  /** The first of its files. */
  readonly file: string;
  readonly name: string | undefined;
  readonly code: string | undefined;
  readonly position: Position | undefined;
  readonly orientation: string;
  /** Its datum was stated, and is not just its record's median. */
  readonly hasGivenDatum: boolean;
  readonly variation: StationVariation;
  /** Its departures hold the secular variation. */
  readonly isSecular: boolean;
  readonly screened: Pick<GroundFindings, "spikes" | "rejected">;
  /** Each one's level above the datum. */
  readonly setUps: readonly (TimeSpan & { readonly file: string; readonly shift: Datum })[];
  readonly review: Review;
}

export interface GroundFindings {
  readonly kind: "vector" | "scalar";
  readonly name?: string;
  readonly code: string | undefined;
  readonly position?: Position;
  readonly start: string;
  readonly end: string;
  readonly intervalSeconds: number;
  /** How the record was tied to north, east and down. */
  readonly orientation: string;
  readonly datum: ByElement<number>;
  readonly spikes: number;
  /** Readings that were screened out, by reason. */
  readonly rejected: Tally;
  /** One, unless it was moved or replaced. */
  readonly setUps: readonly {
    readonly file: string;
    readonly start: string;
    readonly end: string;
    readonly datum: ByElement<number>;
  }[];
  readonly disturbed: readonly { readonly start: string; readonly end: string }[];
  /** Samples whose variation was interpolated across readings that the station missed. */
  readonly bridgedSamples: number;
  /** With several stations: its mean weight in the samples that were corrected, 0 to 1. */
  readonly share?: number;
}

export function isVectorStation({ variation }: Station): boolean {
  return variation.departures.x !== undefined;
}

interface Preparation extends Omit<StationScreening, "disturbed">, Omit<SetUpOptions, "disturbed">, VariationOptions {
  readonly name?: string;
  readonly secular_variation: boolean;
  readonly datum_time?: string;
}

/** The set-ups with their levels taken from the one that a stated datum suits best, or else from the first. */
function aboutDatum(setUps: readonly SetUp[], { field }: StationReadings, datum: Datum | undefined): SetUp[] {
  const misfit = ({ first, end }: SetUp): number =>
    Math.hypot(
      ...Object.values(
        mapElements(field, (values, name) =>
          knownOr(median(values.subarray(first, end)) - (datum?.[name as MainElement] ?? Number.NaN), 0),
        ),
      ),
    );
  const { shift: base } = leastBy(setUps, misfit);
  return setUps.map((setUp) => ({
    ...setUp,
    shift: mapElements(setUp.shift, (size, name) => size - present(base[name as MainElement])),
  }));
}

/** Screens a record that is tied to north, east and down, and finds the variation in it. */
export function prepareStation(
  record: StationRecord,
  { field, deviations, orientation, absolute, warnings }: Oriented,
  options: Preparation,
): { station: Station; warnings: string[] } {
  const { file, info } = record;
  const whole = wholeReadings(record, field);
  const rivals = options.screen.moves ? rivalReadings(whole) : [];
  const { readings, concerns, ...screened } = screenStation(withoutReadings(whole, rivals), options);
  if (readings.time.length < 2)
    throw new InputError("the station's record has fewer than two whole readings.", { file });
  const datum = absolute ? options.datum : undefined;
  const found = findSetUps(readings, options);
  const setUps = aboutDatum(found.setUps, readings, datum);
  const variation = blaming({ file }, () =>
    stationVariation({ ...readings, field: atOneLevel(readings, setUps) }, { ...options, datum, deviations }),
  );
  const usual = datumTimesOf(readings.time, setUps);
  const stated = datum && options.datum_time !== undefined ? parseInstant(options.datum_time) : undefined;
  const base = usual.findLast(
    ({ from }) => from <= readings.time[leastBy(setUps, ({ shift }) => Math.hypot(...Object.values(shift))).first],
  );
  // A set-up that has its own median as its datum is as far from the stated time as the one that the datum is of.
  const datumTimes = usual.map(({ from, time }) => ({
    from,
    time: stated === undefined ? time : time + stated - present(base).time,
  }));
  const doubts = [
    options.datum &&
      !absolute &&
      "The station's record is not absolute, so its median serves as the datum in place of ground.datum.",
    rivals.length > 0 &&
      describeAt(
        `${plural(rivals.length, "reading")} are of a second station, beside the first, and are left out. To use both, give each a [[ground]] table.`,
        { file: placeOfReadings(whole, rivals[0]).file },
      ),
  ].filter((doubt) => typeof doubt === "string");
  const checks = {
    "the station's readings": checkOf(options, "steps"),
    "the station's spikes": options.despike || "ground.despike is false",
    "moves of the station": checkOf(options, "moves"),
  };
  return {
    station: {
      file,
      name: options.name,
      code: info.code,
      position: positionOf(info),
      orientation,
      hasGivenDatum: datum !== undefined,
      variation: { ...variation, datumTimes },
      isSecular: options.secular_variation,
      screened,
      setUps: setUps.map(({ first, end, shift }) => ({
        file: present(placeOfReadings(readings, first).file),
        start: readings.time[first],
        end: readings.time[end - 1],
        shift,
      })),
      review: { concerns: [...concerns, ...found.concerns], checks },
    },
    warnings: [...warnings, ...doubts],
  };
}

export function describeStation(station: Station): Omit<GroundFindings, "bridgedSamples"> {
  const { name, code, position, orientation, variation, screened, setUps } = station;
  const { time, interval, datum, disturbed } = variation;
  return {
    kind: isVectorStation(station) ? "vector" : "scalar",
    name,
    code,
    position,
    start: formatTime(time[0]),
    end: formatTime(time[time.length - 1]),
    intervalSeconds: interval,
    orientation,
    datum,
    ...screened,
    setUps: setUps.map(({ file, start, end, shift }) => ({
      file,
      start: formatTime(start),
      end: formatTime(end),
      datum: mapElements(shift, (size, element) => size + present(datum[element as MainElement])),
    })),
    disturbed: disturbed.map(({ start, end }) => ({ start: formatTime(start), end: formatTime(end) })),
  };
}
