import { InputError, listed, quote, suggestion } from "../errors.js";
import type { SetUp } from "../records.js";

/** How a column's cells are read. `instant` is a date with the year first and a time; `clock` is a time of day. */
export type CellKind = "number" | "text" | "instant" | "clock" | "latitude" | "longitude";

export interface ColumnRequest {
  readonly index: number;
  readonly kind: CellKind;
}

export interface TableData {
  readonly rows: number;
  /** One per request. For text, the values index the request's `labels`. */
  readonly columns: readonly Float64Array[];
  readonly labels: readonly (readonly string[])[];
  /** The line of the file that each row came from. */
  readonly lines: Int32Array;
}

/** A file of rows and named columns, whatever its format. Cells are parsed only when `read` asks for them. */
export interface Table {
  readonly file: string;
  /** What a flight in it is called, if not after the file. */
  readonly name?: string;
  readonly format: string;
  readonly names: readonly string[];
  /** The unit that the file states for each column, if it does. */
  readonly units: readonly (string | undefined)[];
  readonly headerLine: number | undefined;
  /** What the format keeps above the columns, by `nameKey`. */
  readonly header?: ReadonlyMap<string, string>;
  /** The columns that an instrument's format gives to roles, and the one that is 0 while its reading is invalid. */
  readonly defaults?: {
    readonly time: readonly string[];
    readonly columns: Readonly<Record<string, string>>;
    readonly valid?: string;
  };
  /** If the reader has made its times UTC: the hours by which the file said that its clock was ahead. */
  readonly appliedOffset?: number;
  /** For an autopilot's log: its positions and its attitude at their own times. */
  readonly sideTables?: Readonly<Partial<Record<"positions" | "attitude", Table>>>;
  readonly autopilot?: {
    readonly parameters: ReadonlyMap<string, number>;
    /** Whether the log says how late its fixes arrive. */
    readonly statesDelay: boolean;
    /** The `sensor` that would give its compass at a higher rate. */
    readonly fasterSensor?: string;
  };
  readonly setUp?: SetUp;
  /** What is worth knowing about the file, and no fault. `convert` and `init` tell it. */
  readonly notes?: readonly string[];
  /** Its format's times are as often GPS time as UTC, and it does not say which. */
  readonly needsTimeScale?: boolean;
  /** The comments of an IAGA-2002 header. */
  readonly comments?: readonly string[];
  /** For Geosoft XYZ: the columns that its markers give. */
  readonly markerColumns?: readonly string[];
  /** For a part of a large file: which of the rows on these lines are its own. The rest only show what the whole file is like. */
  ownRows?(lines: Int32Array): Int32Array;
  /** The first rows, as text. */
  readonly preview: readonly (readonly string[])[];
  /** Each column may be requested once in a call. */
  read(requests: readonly ColumnRequest[], warnings: string[]): TableData;
}

/** The same table, which passes on these warnings when it is read. */
export function withWarnings(table: Table, own: readonly string[]): Table {
  return {
    ...table,
    read(requests, warnings): TableData {
      warnings.push(...own);
      return table.read(requests, warnings);
    },
  };
}

/** A header reduced to what tells it apart: case, spaces and separators do not. */
export function nameKey(name: string): string {
  return name
    .normalize("NFKC")
    .replace(/[\u200b\ufeff]/g, "")
    .trim()
    .toLowerCase()
    .replace(/[\s_-]+/g, "_");
}

/** Splits "Alt (m)" or "B1x [nT]" into the name and the unit. */
export function splitUnit(header: string): { name: string; unit?: string } {
  const match = header.length < 200 ? /^(.*\S)\s*[[(]([^[\]()]*)[\])]$/.exec(header.trim()) : null;
  return match ? { name: match[1], unit: match[2].trim() } : { name: header.trim() };
}

/** The index of the column called `name`, or −1. Two columns that both fit are an error. */
export function findColumn(table: Table, name: string): number {
  const key = nameKey(name);
  const tests: ((header: string) => boolean)[] = [
    (header) => header === name,
    (header) => nameKey(header) === key,
    (header) => nameKey(splitUnit(header).name) === key,
  ];
  for (const test of tests) {
    const found = table.names.flatMap((header, index) => (test(header) ? [index] : []));
    if (found.length === 1) return found[0];
    if (found.length > 1) {
      const cause = `columns ${found.map((index) => index + 1).join(" and ")} are both called ${quote(name)}. Rename one.`;
      throw new InputError(cause, { file: table.file, line: table.headerLine });
    }
  }
  return -1;
}

export function requireColumn(table: Table, name: string, purpose: string = ""): number {
  const index = findColumn(table, name);
  if (index >= 0) return index;
  const columns = listed(table.names.map(quote), 40);
  const cause = `there is no column ${quote(name)}${purpose}.${suggestion(name, table.names)} The columns are ${columns}.`;
  throw new InputError(cause, { file: table.file, line: table.headerLine });
}
