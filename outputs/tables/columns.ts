import { stackColumns, stackText } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import { type Element, unitOf } from "../../data/records.js";

/** A column to write. With no `values`, it is empty. */
export interface OutColumn {
  readonly name: string;
  readonly kind: "number" | "time" | "text";
  /** For text, codes into `labels`. NaN is missing. */
  readonly values: Float64Array | undefined;
  readonly labels?: readonly string[];
  /** Default: every digit. */
  readonly decimals?: number;
  readonly unit?: string;
  /** What it holds, for the formats that can say. It has no comma, colon or semicolon, which end ASEG-GDF2's attributes. */
  readonly description?: string;
  /** The decimals of its times. Default: those that these need, so a block of a longer column must say. */
  readonly timeDecimals?: number;
}

export interface OutTable {
  readonly rows: number;
  readonly columns: readonly OutColumn[];
  /** The names of the lines that are ties, for a format that tells them apart. */
  readonly ties?: readonly string[];
  /** The system of its eastings and northings. */
  readonly crs?: Crs;
}

/** Tables of the same columns, to be written as one. A writer may go through them more than once. */
export type TableParts = Iterable<OutTable>;

export function numberColumn(
  name: string,
  values: Float64Array | undefined,
  decimals?: number,
  unit?: string,
): OutColumn {
  return { name, kind: "number", values, decimals, unit };
}

export function timeColumn(name: string, values: Float64Array | undefined): OutColumn {
  return { name, kind: "time", values };
}

export function textColumn(
  name: string,
  { codes, labels }: { readonly codes: Float64Array; readonly labels: readonly string[] },
): OutColumn {
  return { name, kind: "text", values: codes, labels };
}

/** To a picotesla, or to a millionth of a degree. */
export function elementColumnOf(name: string, element: Element, values: Float64Array | undefined): OutColumn {
  return numberColumn(name, values, element === "d" ? 6 : 3, unitOf(element));
}

/** Seconds. A time of today is held to a quarter of a microsecond, and a few sums may have gone into it. */
const TIME_ROUNDING = 1.5e-6;

/** The decimals of a second that a column of times needs: none, milliseconds or microseconds. */
export function timeDecimalsOf(time: Float64Array | undefined): number {
  const isFinerThan = (perSecond: number): boolean =>
    time?.some((value) => Math.abs(value - Math.round(value * perSecond) / perSecond) > TIME_ROUNDING) ?? false;
  if (!isFinerThan(1)) return 0;
  return isFinerThan(1000) ? 6 : 3;
}

/** Tables of the same columns as one. */
export function stackParts(parts: readonly OutTable[]): OutTable {
  if (parts.length === 1) return parts[0];
  const lengths = parts.map(({ rows }) => rows);
  const columns = parts[0].columns.map((column, j): OutColumn => {
    const same = parts.map((part) => part.columns[j]);
    return column.kind === "text"
      ? textColumn(
          column.name,
          stackText(
            same.map(({ values, labels = [] }) => values && { codes: values, labels }),
            lengths,
          ),
        )
      : {
          ...column,
          values: stackColumns(
            same.map(({ values }) => ({ values })),
            lengths,
          ).values,
        };
  });
  return { ...parts[0], rows: lengths.reduce((total, rows) => total + rows), columns };
}
