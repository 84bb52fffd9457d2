import { missingColumn, otherRows, rowsWhere, take, takeColumns } from "../../data/columns.js";
import type { StationRecord } from "../../data/formats/station.js";
import type { MainElement } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { FindingPlace } from "../finding.js";
import { LONGEST_WHOLE_STEP } from "../numerics/series.js";

/** North, east and down at a station, or its total field alone. */
export type StationField = Partial<Record<MainElement, Float64Array>>;
export type Datum = Partial<Record<keyof StationField, number>>;

/** A station's whole readings, as its screening and its set-ups take them. */
export interface StationReadings {
  readonly time: Float64Array;
  /** x, y and z, or f, with nothing missing. */
  readonly field: StationField;
  /** Each reading's row in `record`. */
  readonly rows: Int32Array;
  readonly record: Pick<StationRecord, "file" | "origin">;
}

export function wholeReadings(record: StationRecord, field: StationField): StationReadings {
  const { x, y, z, f = missingColumn(record.time.length) } = field;
  const given: StationField = x ? { x, y, z } : { f };
  const columns = Object.values(given);
  const rows = rowsWhere(record.time.length, (row) => columns.every((column) => !Number.isNaN(column[row])));
  return { time: take(record.time, rows), field: takeColumns(given, rows), rows, record };
}

export function withoutReadings(readings: StationReadings, dropped: ArrayLike<number>): StationReadings {
  if (dropped.length === 0) return readings;
  const kept = otherRows(readings.time.length, Int32Array.from(new Set(Array.from(dropped))).sort());
  return {
    ...readings,
    time: take(readings.time, kept),
    field: takeColumns(readings.field, kept),
    rows: kept.map((row) => readings.rows[row]),
  };
}

/** The place among the record's files of the one that a reading is from. */
export function partOf({ record, rows }: StationReadings, reading: number): number {
  return record.origin?.parts?.[rows[reading]] ?? 0;
}

export function placeOfReadings(readings: StationReadings, first: number, last: number = first): FindingPlace {
  const { record, rows, time } = readings;
  const part = partOf(readings, first);
  const [row, lastRow] = [first, last].map((at) =>
    partOf(readings, at) === part ? record.origin?.lines[rows[at]] : undefined,
  );
  return {
    file: record.origin?.files[part] ?? record.file,
    row,
    lastRow,
    start: formatTime(time[first]),
    end: formatTime(time[last]),
  };
}

/** Whether readings are missing before this one. A station that changes its rate, for three steps or more, misses none. */
export function followsGap(time: Float64Array, reading: number, interval: number): boolean {
  const step = time[reading] - time[reading - 1];
  if (step <= LONGEST_WHOLE_STEP * interval) return false;
  const isAlike = (k: number): boolean =>
    Math.abs(Math.log((time[reading + k] - time[reading + k - 1]) / step)) <= Math.log(LONGEST_WHOLE_STEP);
  return ![
    [-2, -1],
    [-1, 1],
    [1, 2],
  ].some((beside) => beside.every(isAlike));
}
