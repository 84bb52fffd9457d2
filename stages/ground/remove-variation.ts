import { countPresent, difference, extent, firstAtOrAfter, hasValues, maskedBy } from "../../data/columns.js";
import { describeAt, InputError, plural, present } from "../../data/errors.js";
import { outside, requireTimes, spanOf, spanOfTimes } from "../../data/flights.js";
import type { Memory } from "../../data/memory.js";
import type { ElementColumns, TimeSpan } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { formatSpan, formatTime } from "../../data/time.js";
import { parseInstant } from "../../data/time-text.js";
import type { Finding } from "../finding.js";
import type { FlightContext, FlightState } from "../flight.js";
import { ALREADY_CORRECTED } from "../flight.js";
import { leastBy } from "../numerics/minimize.js";
import { median, sum } from "../numerics/statistics.js";
import type { FlightStage } from "../stage.js";
import type { VariationAlong } from "./network.js";
import { variationAlong } from "./network.js";
import type { StationField } from "./readings.js";
import type { GroundFindings, Station } from "./station.js";
import { describeStation, isVectorStation } from "./station.js";
import { subtractVector, vectorOf } from "./variation.js";

/** nT. An `f_variation` that is usually larger is a station's whole field. */
const GREATEST_VARIATION = 10_000;
/** Minutes of gap within which the quiet field is about straight. */
const LONGEST_BRIDGE = 120;
/** Seconds from a flight within which a fault of the station is told. It may touch a calibration, which has no span here. */
const NEAR_A_FLIGHT = 6 * 3600;

/** The log's own `f_variation`, if it has one and a scalar sensor for it to correct. */
function loggedVariation({ log, readings }: FlightState): Float64Array | undefined {
  if (log.isCorrected || !readings.f || !hasValues(log.columns.f_variation)) return undefined;
  const usual = median(log.columns.f_variation);
  if (Math.abs(usual) > GREATEST_VARIATION)
    throw new InputError(
      `f_variation is about ${Math.round(usual)} nT, which is a total field and not its variation. Give the station's record in ground.files instead.`,
      { file: log.file },
    );
  return readings.f_variation;
}

/** The shortest of the stations' gaps around a time, and the setting that bridges it; undefined if it is in none. */
function describeGap(stations: readonly Station[], at: number): string | undefined {
  const gaps = stations.flatMap(({ file, variation: { time } }) => {
    const after = firstAtOrAfter(time, at);
    return after > 0 && after < time.length ? [{ file, start: time[after - 1], end: time[after] }] : [];
  });
  if (gaps.length === 0) return undefined;
  const { file, start, end } = leastBy(gaps, (gap) => gap.end - gap.start);
  const minutes = Math.ceil((end - start) / 60);
  const remedy =
    minutes <= LONGEST_BRIDGE
      ? "To interpolate across it, set"
      : "Look for a missing file, or a wrong date. It is too long to trust, but is bridged by";
  return `The station of ${file} has no readings from ${formatTime(start)} to ${formatTime(end)}. ${remedy} ground.max_gap_minutes = ${minutes}.`;
}

function fromStations({ log, track, reference }: FlightState, context: FlightContext): VariationAlong {
  const { stations } = context;
  requireTimes(log, "the station's record");
  if (!reference && stations.some(isVectorStation))
    throw new InputError(
      "a vector station's variation cannot be applied without the main field, which needs an altitude. Give flights.altitude or, if these residuals are already corrected, set flights.corrected = true.",
      { file: log.file },
    );
  const along = variationAlong(stations, track, reference, context);
  if (along.uncovered.length > log.count / 2) {
    const gap = describeGap(stations, track.time[along.uncovered[along.uncovered.length >> 1]]);
    const own = spanOf(log);
    if (gap)
      throw new InputError(
        `flight ${log.name} runs ${formatSpan(own.start, own.end)}, mostly in a gap of the station's record. ${gap}`,
        { file: log.file },
      );
    const span = spanOfTimes(stations.flatMap(({ variation }) => extent(variation.time)));
    throw outside(log, `the station's record (${stations.map(({ file }) => file).join(", ")})`, span);
  }
  return along;
}

/** What the stations have no reading for, or only an interpolated one. */
function gapWarnings(
  { log: { name }, track }: FlightState,
  stations: readonly Station[],
  { uncovered, bridged, departures }: VariationAlong,
): string[] {
  const note = (count: number, what: string, station: Station): string[] =>
    count > 0 ? [describeAt(`${plural(count, "sample")} of flight ${name} ${what}.`, station)] : [];
  const whose = stations.length > 1 ? "every station's" : "the station's";
  const [first] = stations;
  const scalarAlone =
    departures.x && departures.f ? countPresent(departures.f) - countPresent(maskedBy(departures.f, departures.x)) : 0;
  return [
    ...note(
      uncovered.length,
      `fall outside ${whose} record, or in gaps of over ${first.variation.maxGap} s, and are left out`,
      first,
    ).map((warning) =>
      `${warning} ${describeGap(stations, track.time[uncovered[uncovered.length >> 1]]) ?? ""}`.trim(),
    ),
    ...stations.flatMap((station, k) =>
      note(
        bridged[k],
        "fall in short gaps of the station's record, across which the diurnal variation is interpolated",
        station,
      ),
    ),
    ...note(
      scalarAlone,
      "are covered by a scalar station alone, and so give no X, Y or Z",
      stations.find(isVectorStation) ?? first,
    ),
  ];
}

const ALREADY_REMOVED = "the log's field is already corrected for the diurnal variation";

function coversAll({ log, track, reference }: FlightState, context: FlightContext): boolean {
  if (!log.time || (!reference && context.stations.some(isVectorStation))) return false;
  return variationAlong(context.stations, track, reference, context).uncovered.length === 0;
}

export interface FlightVariation {
  /** Empty if there is no station and no `f_variation`. */
  readonly departures: StationField;
  readonly fromStations: VariationAlong | undefined;
  readonly usesLog: boolean;
  readonly warnings: readonly string[];
}

/** The variation along a flight, for the survey and for a calibration alike. In F, the log's own comes first. */
export function variationOf(flight: FlightState, context: FlightContext): FlightVariation {
  const { stations } = context;
  const logged = loggedVariation(flight);
  const isDone = flight.log.setUp?.lacksVariation === true;
  const isScalar = flight.system === "scalar";
  const isCovered = stations.length > 0 && ((logged && isScalar) || isDone) && coversAll(flight, context);
  // A log that brings its own needs no station, which may be another set's.
  if (stations.length === 0 || flight.log.isCorrected || isDone || (logged && isScalar && !isCovered))
    return {
      departures: logged ? { f: logged } : {},
      fromStations: undefined,
      usesLog: logged !== undefined,
      warnings:
        isDone && isCovered
          ? [describeAt(`${ALREADY_REMOVED}, so [ground] is not applied to it.`, { file: flight.log.file })]
          : [],
    };
  const along = fromStations(flight, context);
  const { departures } = along;
  return {
    departures: logged ? { ...departures, f: maskedBy(logged, departures.f ?? present(departures.x)) } : departures,
    fromStations: along,
    usesLog: logged !== undefined,
    warnings: gapWarnings(flight, stations, along),
  };
}

function withoutVariation({ field, reference }: FlightState, departures: StationField, memory: Memory): ElementColumns {
  const vector = vectorOf(departures);
  const corrected: ElementColumns = vector ? subtractVector(field, vector, present(reference), memory) : {};
  if (field.f && departures.f) corrected.f = difference(field.f, departures.f, 1, memory);
  return mapElements(field, (column, element) => corrected[element] ?? column);
}

export interface StationUse {
  readonly span: TimeSpan;
  readonly bridged: readonly number[];
  /** Each station's weight in F, summed over the samples. */
  readonly weights: readonly number[] | undefined;
}

export interface StationSections {
  /** The first of `stations`. */
  readonly ground: GroundFindings | undefined;
  readonly stations: readonly GroundFindings[];
}

const NO_STATION = "there is no station and no f_variation";

/** Subtracts the time variation, and rejects the samples for which the stations have none. */
export const removeVariation: FlightStage<object, StationUse, StationSections> = {
  name: "remove variation",
  channel: "variation",
  profile: "diurnal variation removed",

  run(flight, context) {
    if (flight.log.isCorrected) return { skipped: ALREADY_CORRECTED };
    const { departures, fromStations: along, usesLog, warnings } = variationOf(flight, context);
    if (!along && !usesLog && flight.log.setUp?.lacksVariation) return { skipped: ALREADY_REMOVED, warnings };
    if (!along && !usesLog) return { skipped: NO_STATION, checks: { "the time variation": NO_STATION } };
    const field = withoutVariation(flight, departures, context.memory);
    if (!along) return { changes: { field } };
    const hasComponents = flight.system === "platform" || flight.system === "strapdown";
    return {
      changes: { field, variation: along },
      reject: [
        { reason: "no station record", rows: along.uncovered },
        { reason: "disturbed", rows: along.disturbed },
      ],
      findings: { span: spanOf(flight.log), bridged: along.bridged, weights: along.weights?.total.map(sum) },
      warnings,
      omissions: [
        hasComponents &&
          !departures.x &&
          "The station has only a total field, so it corrects F alone. X, Y and Z still hold the diurnal variation.",
        usesLog && "The logs have f_variation, so that corrects F, and the station does not.",
      ].filter((omission) => omission !== false),
    };
  },

  summarize(uses, { stations: given }) {
    const allWeights = sum(uses.flatMap(({ weights }) => weights ?? []));
    const stations = given.map((station, k) => ({
      ...describeStation(station),
      bridgedSamples: sum(uses.map(({ bridged }) => bridged[k])),
      share: given.length > 1 ? sum(uses.map(({ weights }) => present(weights)[k])) / allWeights : undefined,
    }));
    return { ground: stations[0], stations };
  },

  review(uses, { stations }) {
    const matters = ({ code, start = "", end = start }: Finding): boolean =>
      code === "station-moved" ||
      code === "station-stray-time" ||
      uses.some(
        ({ span }) => parseInstant(start) < span.end + NEAR_A_FLIGHT && parseInstant(end) > span.start - NEAR_A_FLIGHT,
      );
    return stations.map(({ review: { concerns, checks } }) => ({ concerns: concerns?.filter(matters), checks }));
  },
};
