import { describeAt, InputError, type Place, plural, present } from "../errors.js";
import { type NumberColumn, readNamedColumns } from "../table/named-columns.js";
import { findColumn, type Table } from "../table/table.js";
import type { TimeOptions } from "../table/time-header.js";
import { requireEarthlyField } from "./flight-log.js";

/** An absolute observation: D and I in degrees, F in nT. */
export interface Absolute {
  readonly time: number;
  readonly d: number;
  readonly i: number;
  readonly f: number;
  /** The variometer's h, e and z at that time, if the table gives them. */
  readonly reading?: readonly number[];
  /** False if it is marked as rejected. */
  readonly isValid?: boolean;
  readonly place?: Place;
}

const READINGS = ["variometer_h", "variometer_e", "variometer_z"] as const;

export function readAbsolutes(table: Table, time: TimeOptions, warnings: string[]): Absolute[] {
  const withReadings = READINGS.some((name) => findColumn(table, name) >= 0);
  const hasMarks =
    table.preview.length > 0 && table.preview.every((row) => /^[01]$/.test(row[findColumn(table, "valid")] ?? ""));
  const numbers: Record<string, NumberColumn> = {
    d: { quantity: "angle", range: [-360, 360] },
    i: { quantity: "angle", range: [-90, 90] },
    f: { quantity: "field" },
    ...(hasMarks && { valid: {} }),
    ...Object.fromEntries(withReadings ? READINGS.map((name) => [name, { quantity: "field" }]) : []),
  };
  const read = readNamedColumns(table, { numbers, time }, warnings);
  const [d, i, f] = ["d", "i", "f"].map((name) => present(read.numbers[name]));
  requireEarthlyField(["f"], [f], "", read.place(0));
  const all = Array.from(present(read.time), (at, row): Absolute => {
    const reading = READINGS.map((name) => read.numbers[name]?.[row] ?? Number.NaN);
    return {
      time: at,
      d: d[row],
      i: i[row],
      f: f[row],
      reading: reading.some(Number.isNaN) ? undefined : reading,
      isValid: read.numbers.valid?.[row] !== 0,
      place: read.place(row),
    };
  });
  const partial = all.filter((absolute) => Number.isNaN(absolute.time + absolute.d + absolute.i + absolute.f));
  if (partial.length === all.length) throw new InputError("no row has all of time, d, i and f.", { file: table.file });
  if (partial.length > 0)
    warnings.push(
      describeAt(
        `left out ${plural(partial.length, "absolute")} lacking time, d, i or f, beginning with this one.`,
        partial[0].place,
      ),
    );
  return all.filter((absolute) => !partial.includes(absolute));
}

export function onlyValid(absolutes: readonly Absolute[], warnings: string[]): Absolute[] {
  const rejected = absolutes.filter(({ isValid }) => isValid === false);
  if (rejected.length === absolutes.length)
    throw new InputError("every absolute is marked as not valid.", rejected[0].place);
  if (rejected.length > 0)
    warnings.push(
      describeAt(
        `left out ${plural(rejected.length, "absolute")} marked as not valid, beginning with this one.`,
        rejected[0].place,
      ),
    );
  return absolutes.filter(({ isValid }) => isValid !== false);
}

/** The rows of a table of a fluxgate's readings in many directions, and the total field at each if it is given. */
export function readRotations(
  table: Table,
  warnings: string[],
): { readings: number[][]; totals: number[] | undefined } {
  const sets = [
    ["bx", "by", "bz"],
    ["h", "e", "z"],
    ["x", "y", "z"],
  ];
  const names = sets.find((set) => set.every((name) => findColumn(table, name) >= 0)) ?? sets[2];
  const numbers: Record<string, NumberColumn> = {
    ...Object.fromEntries(names.map((name) => [name, { quantity: "field" }])),
    f: { quantity: "field", optional: true },
  };
  const read = readNamedColumns(table, { numbers }, warnings);
  const columns = names.map((name) => present(read.numbers[name]));
  requireEarthlyField(names, columns, "", read.place(0));
  const { f } = read.numbers;
  const rows = [...columns[0].keys()].filter(
    (row) => columns.every((column) => !Number.isNaN(column[row])) && !Number.isNaN(f?.[row]),
  );
  if (rows.length < read.rows)
    warnings.push(
      describeAt(`left out ${plural(read.rows - rows.length, "row")} with a missing value.`, { file: table.file }),
    );
  return { readings: rows.map((row) => columns.map((column) => column[row])), totals: f && rows.map((row) => f[row]) };
}
