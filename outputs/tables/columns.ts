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
  /** Whether times show milliseconds. Default: if any of these has them, so a block of a longer column must say. */
  readonly milliseconds?: boolean;
}

export interface OutTable {
  readonly rows: number;
  readonly columns: readonly OutColumn[];
}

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

export function hasFractions(time: Float64Array | undefined): boolean {
  return time?.some((value) => Math.abs(value - Math.round(value)) >= 5e-4) ?? false;
}
