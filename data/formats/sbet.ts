import { DEGREES_PER_RADIAN, wrap360 } from "../angles.js";
import { IN_DEGREES } from "../attitude-frames.js";
import { columnOf } from "../columns.js";
import { describeAt } from "../errors.js";
import { openStored, type StoredColumn } from "../table/stored.js";
import { type Table, withWarnings } from "../table/table.js";
import { SECONDS_PER_WEEK } from "../time.js";

/** Applanix's smoothed best estimate of trajectory: records of 17 doubles, with no header. Angles are in radians. */

const RECORD = 17 * 8;
const FIELD = { time: 0, latitude: 1, longitude: 2, altitude: 3, roll: 7, pitch: 8, heading: 9, wander: 10 } as const;

const valueAt = (bytes: Buffer, row: number, field: number): number => bytes.readDoubleLE(row * RECORD + 8 * field);

/** It has no mark, so its first records must each be a step of under two seconds, and a place on the Earth. */
export function isSbet(bytes: Buffer): boolean {
  const rows = Math.min(10, Math.floor(bytes.length / RECORD));
  const isRecord = (row: number): boolean => {
    const [time, latitude, longitude, altitude] = [0, 1, 2, 3].map((field) => valueAt(bytes, row, field));
    const step = row === 0 ? 1 : time - valueAt(bytes, row - 1, FIELD.time);
    const isPlace = Math.abs(latitude) <= Math.PI / 2 && Math.abs(longitude) <= 2 * Math.PI && Math.abs(altitude) < 1e5;
    return isPlace && time >= 0 && time < 2 * SECONDS_PER_WEEK && step > 1e-4 && step < 2;
  };
  return rows >= 2 && Array.from({ length: rows }, (_, row) => row).every(isRecord);
}

export function openSbet(bytes: Buffer, file: string): Table {
  const rows = Math.floor(bytes.length / RECORD);
  const column = (field: number, factor: number = DEGREES_PER_RADIAN): Float64Array =>
    columnOf(rows, (row) => factor * valueAt(bytes, row, field));
  const wander = column(FIELD.wander);
  const values = {
    seconds_of_week: column(FIELD.time, 1),
    latitude: column(FIELD.latitude),
    longitude: column(FIELD.longitude),
    altitude: column(FIELD.altitude, 1),
    roll: column(FIELD.roll),
    pitch: column(FIELD.pitch),
    // The true heading is the platform's less the wander angle.
    yaw: column(FIELD.heading).map((heading, row) => wrap360(heading - wander[row])),
  };
  const columns = new Map(
    Object.entries(values).map(([name, own]): [string, StoredColumn] => [
      name,
      { kind: "number", values: own, labels: [] },
    ]),
  );
  const cut =
    bytes.length % RECORD > 0 ? [describeAt("the last record is cut short, and was left out.", { file })] : [];
  return {
    ...withWarnings(openStored({ format: "SBET", rows, columns, units: IN_DEGREES }, file), cut),
    defaults: { time: ["seconds_of_week"], columns: {} },
    setUp: { heights: "the ellipsoid" },
  };
}
