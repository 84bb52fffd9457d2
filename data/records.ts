import type { TextColumn } from "./columns.js";
import type { Positions } from "./earth.js";
import type { Quantity } from "./units.js";

/** The elements of the field, in the order of the output columns. D is in degrees, the rest in nT. */
export const ELEMENTS = ["d", "h", "z", "x", "y", "f"] as const;
export type Element = (typeof ELEMENTS)[number];
export type ElementColumns = Partial<Record<Element, Float64Array>>;

export type ByElement<T> = Partial<Record<Element, T>>;

export const COMPONENTS = ["x", "y", "z"] as const;
/** The elements that have channels and standard errors. */
export const MAIN_ELEMENTS = ["x", "y", "z", "f"] as const;
export type MainElement = (typeof MAIN_ELEMENTS)[number];

export function unitOf(element: Element): "degree" | "nT" {
  return element === "d" ? "degree" : "nT";
}

/** The elements that a record has columns for. */
export function elementsIn(columns: Partial<Record<Element, unknown>>): Element[] {
  return ELEMENTS.filter((element) => columns[element] !== undefined);
}

/** The same without D and H, if those follow from X and Y. */
export function independentElements(columns: ByElement<unknown>): Element[] {
  return elementsIn(columns).filter((element) => !columns.x || (element !== "d" && element !== "h"));
}

export function mapElements<A, B>(given: ByElement<A>, change: (value: A, element: Element) => B): ByElement<B> {
  return Object.fromEntries(elementsIn(given).map((element) => [element, change(given[element] as A, element)]));
}

/** Three components, nT: north, east and down unless the place of use names other axes. */
export interface VectorColumns {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly z: Float64Array;
}

export interface Track extends Positions {
  readonly time: Float64Array;
  readonly altitude: Float64Array;
}

export interface TimeSpan {
  readonly start: number;
  readonly end: number;
}

/** The numeric roles that a log's columns can take. */
export const ROLE_QUANTITIES = {
  latitude: "angle",
  longitude: "angle",
  easting: "length",
  northing: "length",
  altitude: "length",
  clearance: "length",
  f: "field",
  f_variation: "field",
  gyro_declination: "angle",
  gyro_heading: "angle",
  h: "field",
  z: "field",
  bx: "field",
  by: "field",
  bz: "field",
  roll: "angle",
  pitch: "angle",
  yaw: "angle",
  d: "angle",
  x: "field",
  y: "field",
  d_residual: "angle",
  h_residual: "field",
  x_residual: "field",
  y_residual: "field",
  z_residual: "field",
  f_residual: "field",
  x_error: "field",
  y_error: "field",
  z_error: "field",
  f_error: "field",
} as const satisfies Record<string, Quantity>;

export type Role = keyof typeof ROLE_QUANTITIES;
/** `valid` is 0 where the log marks a reading as bad. */
export type RoleColumns = Partial<Record<Role | "valid", Float64Array>>;
export const ROLES: readonly Role[] = Object.keys(ROLE_QUANTITIES) as Role[];

/** The roles that hold a measurement of the field, or of the direction in which it was taken. */
export const SENSOR_ROLES: readonly Role[] = ROLES.filter(
  (role) => !/^(latitude|longitude|easting|northing|altitude|clearance|f_variation|._error)$/.test(role),
);

/** A column with no role, as its cells suggest that it be kept. */
export interface PlainColumn {
  readonly name: string;
  readonly kind: "number" | "time" | "text";
  /** For text, codes into `labels`. */
  readonly values: Float64Array;
  readonly labels: readonly string[];
  readonly unit: string | undefined;
}

/** Where each row of a flight was read. */
export interface Provenance {
  readonly files: readonly string[];
  /** Each row's place among the files; undefined if there is one. */
  readonly parts: Int32Array | undefined;
  readonly lines: Int32Array;
}

export type HeightDatum = "the ellipsoid" | "sea level";

/** What a log says about how it was made. Logs that differ in it do not simply go together. */
export interface SetUp {
  /** What its altitudes are above. */
  readonly heights?: HeightDatum;
  /** An autopilot's compass and its calibration, in words. */
  readonly compass?: string;
  /** The diurnal variation has already been taken from its field. */
  readonly lacksVariation?: boolean;
}

/** One flight's samples, in time order if they have times. */
export interface Flight {
  /** Its name in the results, and in its log and the tables that go with that. They differ if two sets share a name. */
  readonly name: string;
  readonly loggedName: string;
  /** The name of the further sensor whose readings these are; undefined for the main one. */
  readonly sensor?: string;
  /** The first file that holds it. */
  readonly file: string;
  readonly count: number;
  readonly time: Float64Array | undefined;
  readonly columns: RoleColumns;
  readonly line: TextColumn | undefined;
  /** An autopilot's positions and attitude at their own times, which are better than those interpolated to the samples. */
  readonly ownSideLogs?: Readonly<Partial<Record<"positions" | "attitude", Flight>>>;
  readonly setUp?: SetUp;
  /** The lines that the log calls ties. */
  readonly ties?: readonly string[];
  readonly provenance: Provenance;
  /** Columns, such as a motor current, that make a field of their own. */
  readonly channels: readonly PlainColumn[];
  /** The columns of `flights.keep`. */
  readonly kept: readonly PlainColumn[];
  /** Its field has been through a reduction, so no sensor's or station's correction applies. */
  readonly isCorrected: boolean;
}

/** Samples that are left out, and why. */
export interface Rejection {
  readonly reason: string;
  readonly rows: ArrayLike<number>;
}

/** What kind of instrument wrote a log, judged by its roles. */
export type System = "platform" | "strapdown" | "scalar" | "reduced";

/** Counts by reason. */
export type Tally = Record<string, number>;

export function addTo(tally: Tally, reason: string, count: number): void {
  if (count <= 0) return;
  // A reason can be a user's text, such as "constructor".
  const value = (Object.hasOwn(tally, reason) ? tally[reason] : 0) + count;
  Object.defineProperty(tally, reason, { value, enumerable: true, writable: true, configurable: true });
}

export function sumTallies(tallies: readonly Tally[]): Tally {
  const sum: Tally = {};
  for (const tally of tallies) for (const [reason, count] of Object.entries(tally)) addTo(sum, reason, count);
  return sum;
}

/** A fitted number and its standard error. */
export interface Estimate {
  readonly value: number;
  readonly error: number;
}

export const SOURCES = ["proton", "fluxgate", "log"] as const;
/** Codes into `SOURCES`. */
export const FROM_PROTON: number = 0;
export const FROM_FLUXGATE: number = 1;
export const FROM_LOG: number = 2;

/** A row per accepted window. Rows are grouped by flight, and in time order within it. */
export interface Averages extends Track {
  readonly count: number;
  readonly flight: TextColumn;
  readonly line: TextColumn;
  readonly samples: Float64Array;
  readonly values: ElementColumns;
  readonly residuals: ElementColumns;
  /** The mean reference field; undefined if the logs hold residuals and no times. */
  readonly reference: VectorColumns | undefined;
  /** 1 in the rows whose `reference` is only borrowed, and which so have no `values`. Undefined if there are none. */
  readonly undated?: Float64Array;
  /** Standard errors. */
  readonly errors: ElementColumns;
  readonly zSource: Float64Array;
  readonly fSource: Float64Array;
  readonly kept: readonly PlainColumn[];
}

/** Values at the centres of square cells, row by row from the south-west. NaN is blank. */
export interface Grid extends GridFrame {
  readonly values: Float32Array;
}

export interface GridFrame {
  readonly columns: number;
  readonly rows: number;
  /** The centre of the south-west cell, in metres of the map. */
  readonly west: number;
  readonly south: number;
  readonly cell: number;
}
