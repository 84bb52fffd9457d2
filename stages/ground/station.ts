import type { Position } from "../../data/earth.js";
import { blaming } from "../../data/errors.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { ByElement } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { Oriented } from "./orientation.js";
import { positionOf } from "./orientation.js";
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
  readonly disturbed: readonly { readonly start: string; readonly end: string }[];
  /** Samples whose variation was interpolated across readings that the station missed. */
  readonly bridgedSamples: number;
  /** With several stations: its mean weight in the samples that were corrected, 0 to 1. */
  readonly share?: number;
}

export function isVectorStation({ variation }: Station): boolean {
  return variation.departures.x !== undefined;
}

/** Finds the variation in a record that is tied to north, east and down. */
export function prepareStation(
  { file, info, time }: StationRecord,
  { field, deviations, orientation, absolute, warnings }: Oriented,
  options: VariationOptions & { readonly name?: string },
): { station: Station; warnings: string[] } {
  const datum = absolute ? options.datum : undefined;
  const variation = blaming({ file }, () => stationVariation(time, field, { ...options, datum, deviations }));
  const unused = "The station's record is not absolute, so its median serves as the datum in place of ground.datum.";
  return {
    station: {
      file,
      name: options.name,
      code: info.code,
      position: positionOf(info),
      orientation,
      hasGivenDatum: datum !== undefined,
      variation,
    },
    warnings: options.datum && !absolute ? [...warnings, unused] : [...warnings],
  };
}

export function describeStation(station: Station): Omit<GroundFindings, "bridgedSamples"> {
  const { name, code, position, orientation, variation } = station;
  const { time, interval, datum, spikes, disturbed } = variation;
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
    spikes,
    disturbed: disturbed.map(({ start, end }) => ({ start: formatTime(start), end: formatTime(end) })),
  };
}
