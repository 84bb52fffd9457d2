import { labelAt } from "../columns.js";
import type { Position } from "../earth.js";
import { InputError, type Place, present, quote, suggestion } from "../errors.js";
import type { TimeSpan } from "../records.js";
import { type NumberColumn, readNamedColumns } from "../table/named-columns.js";
import type { Table } from "../table/table.js";
import type { TimeOptions } from "../table/time-header.js";

/** The small tables of a platform survey: inertial positions, sextant sights and swing passes. */

export const LATITUDE: NumberColumn = { quantity: "angle", range: [-90, 90] };
export const LONGITUDE: NumberColumn = { quantity: "angle", range: [-360, 360] };
const ANGLE: NumberColumn = { quantity: "angle", range: [-720, 720] };

const POSITION_KINDS = ["ins", "update", "fix"] as const;

export interface NavigationRow extends Position {
  readonly flight: string;
  readonly time: number;
  /** `ins`: what the inertial system showed. `update`, `fix`: the true position; an update also resets the system. */
  readonly kind: (typeof POSITION_KINDS)[number];
  readonly place?: Place;
}

export function readNavigation(table: Table, time: TimeOptions, warnings: string[]): NavigationRow[] {
  const read = readNamedColumns(
    table,
    { numbers: { latitude: LATITUDE, longitude: LONGITUDE }, texts: { flight: {}, kind: {} }, time, complete: true },
    warnings,
  );
  return Array.from(present(read.time), (at, row) => {
    const given = labelAt(read.texts.kind, row);
    const kind = POSITION_KINDS.find((name) => name === given.toLowerCase());
    if (!kind)
      throw new InputError(
        `the kind ${quote(given)} is not ins, update or fix.${suggestion(given, POSITION_KINDS)}`,
        read.place(row),
      );
    const { latitude, longitude } = read.numbers;
    return {
      flight: labelAt(read.texts.flight, row),
      time: at,
      latitude: present(latitude)[row],
      longitude: present(longitude)[row],
      kind,
      place: read.place(row),
    };
  });
}

/** A sextant sight: ε* itself, or a body's bearing. Numbers that are not given are NaN. */
export interface Sight {
  readonly flight: string;
  readonly time: number;
  /** Degrees clockwise from grid north to the gyro. */
  readonly epsilon: number;
  readonly body: string;
  /** Degrees clockwise from the gyro to the body. */
  readonly bearing: number;
  /** J2000, both in degrees, for a star that vecmag does not know by name. */
  readonly rightAscension: number;
  readonly declination: number;
  readonly place?: Place;
}

export function readSights(table: Table, time: TimeOptions, warnings: string[]): Sight[] {
  const angle = { ...ANGLE, optional: true };
  const numbers = {
    epsilon: angle,
    bearing: angle,
    right_ascension: angle,
    declination: { ...LATITUDE, optional: true },
  };
  const read = readNamedColumns(
    table,
    { numbers, texts: { flight: {}, body: { optional: true } }, time, complete: true },
    warnings,
  );
  if (!read.numbers.epsilon && !read.numbers.bearing) {
    throw new InputError('sights need a column "epsilon", or the columns "body" and "bearing".', {
      file: table.file,
      line: table.headerLine,
    });
  }
  return Array.from(present(read.time), (at, row) => {
    const number = (name: keyof typeof numbers): number => read.numbers[name]?.[row] ?? Number.NaN;
    if (Number.isNaN(number("epsilon")) && Number.isNaN(number("bearing")))
      throw new InputError("the sight has neither epsilon nor a bearing.", read.place(row));
    return {
      flight: labelAt(read.texts.flight, row),
      time: at,
      epsilon: number("epsilon"),
      body: labelAt(read.texts.body, row),
      bearing: number("bearing"),
      rightAscension: number("right_ascension"),
      declination: number("declination"),
      place: read.place(row),
    };
  });
}

/** A pass over a site, and the site's undisturbed D (degrees), H and Z (nT) at flight height. */
export interface SwingPass extends TimeSpan {
  readonly flight: string;
  readonly d: number;
  readonly h: number;
  readonly z: number;
  readonly place?: Place;
}

export function readSwings(table: Table, time: TimeOptions, warnings: string[]): SwingPass[] {
  const numbers = {
    d: ANGLE,
    h: { quantity: "field", range: [100, 60_000] },
    z: { quantity: "field", range: [-80_000, 80_000] },
  } as const;
  const read = readNamedColumns(
    table,
    { numbers, texts: { flight: {} }, time: { ...time, columns: ["start"] }, complete: true },
    warnings,
  );
  const ends = present(
    readNamedColumns(table, { numbers: {}, time: { ...time, columns: ["end"] }, complete: true }, []).time,
  );
  return Array.from(present(read.time), (start, row) => {
    if (!(ends[row] > start)) throw new InputError("the pass must end after it starts.", read.place(row));
    const [d, h, z] = [read.numbers.d, read.numbers.h, read.numbers.z].map((column) => present(column)[row]);
    return { flight: labelAt(read.texts.flight, row), start, end: ends[row], d, h, z, place: read.place(row) };
  });
}
