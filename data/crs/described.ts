import { wrap180 } from "../angles.js";
import { InputError } from "../errors.js";
import { datumNamed, systemsOn } from "./epsg.js";
import type { Parameters } from "./proj-string.js";
import { type Crs, resolveAnyCrs } from "./resolve.js";

/** A coordinate system that a file spells out, and does not name by its code. */

export interface Description {
  /** PROJ's name for the method, and its parameters in degrees and metres. */
  readonly method: string;
  readonly parameters: Parameters;
  readonly metresPerUnit?: number;
  /** The EPSG code of the latitudes and longitudes, and the names that they or their datum go by. */
  readonly datumCode?: number;
  readonly datumNames?: readonly (string | undefined)[];
  /** The semi-axes, m. */
  readonly ellipsoid?: { readonly a: number; readonly b: number };
  /** Degrees east of Greenwich. */
  readonly meridian?: number;
  /** Three or seven numbers, as in PROJ's +towgs84. */
  readonly shift?: readonly number[];
}

/** The first of some codes or PROJ strings that can be used. A grid can be transformed without knowing where it lies. */
export function knownCrs(...descriptions: readonly (string | undefined)[]): Crs | undefined {
  for (const description of descriptions) {
    try {
      if (description) return resolveAnyCrs(description);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return undefined;
}

export function ellipsoidOf(a: number, inverseFlattening: number): Description["ellipsoid"] {
  return a > 0 ? { a, b: inverseFlattening > 0 ? a - a / inverseFlattening : a } : undefined;
}

/** A UTM zone as the transverse Mercator that it is, and a cone's parallels in one order. */
export function spelledOut({ method, parameters }: Pick<Crs, "method" | "parameters">): [string, Parameters] {
  const { zone, south, lat_1, lat_2 } = parameters;
  if (method === "utm")
    return ["tmerc", { lat_0: 0, lon_0: 6 * zone - 183, x_0: 500_000, y_0: south ? 1e7 : 0, k: 0.9996 }];
  return [method, lat_1 > lat_2 ? { ...parameters, lat_1: lat_2, lat_2: lat_1 } : parameters];
}

/** Whether two projections agree to about a centimetre. */
function areAlike(one: Crs, other: Crs): boolean {
  const [[method, own], [otherMethod, others]] = [spelledOut(one), spelledOut(other)];
  const isNear = (key: string): boolean => {
    const difference = (own[key] ?? 0) - (others[key] ?? 0);
    if (/^[xy]_0$/.test(key)) return Math.abs(difference) < 0.01;
    return key === "k" ? Math.abs(difference) < 1e-9 : Math.abs(wrap180(difference)) < 1e-7;
  };
  const isSameUnit = Math.abs(one.metresPerUnit / other.metresPerUnit - 1) < 1e-8;
  const isSameShape = Math.abs(one.datum.b - other.datum.b) < 1;
  return method === otherMethod && isSameUnit && isSameShape && Object.keys({ ...own, ...others }).every(isNear);
}

/** The latitudes and longitudes that a description names, unless its own ellipsoid contradicts them. */
function baseOf({ datumCode, datumNames = [], ellipsoid }: Description): Crs | undefined {
  return [datumCode, ...datumNames.map((name) => datumNamed(name ?? ""))]
    .map((code) => knownCrs(code === undefined ? undefined : `EPSG:${code}`))
    .find((base) => base && !(ellipsoid && Math.hypot(ellipsoid.a - base.datum.a, ellipsoid.b - base.datum.b) > 1));
}

/**
 * The EPSG's system, if it has one of that datum and projection. A shift that is given goes before a datum that is only
 * named, as in GDAL.
 */
export function describedCrs(description: Description): Crs | undefined {
  const { method, parameters, metresPerUnit = 1, shift, datumCode, datumNames = [] } = description;
  const base = baseOf(description);
  const { a, b } = base?.datum ?? description.ellipsoid ?? { a: 6_378_137, b: 6_356_752.314245 };
  const isShifted = shift?.some(Boolean) && !(base && base.epsg === datumCode);
  const own = knownCrs(
    [
      `+proj=${method}`,
      ...Object.entries(parameters).map(([word, value]) => `+${word}=${value}`),
      `+a=${a} +b=${b} +pm=${base?.datum.meridian ?? description.meridian ?? 0} +to_meter=${metresPerUnit}`,
      isShifted || (shift && !base) ? `+towgs84=${shift?.join()}` : "",
    ].join(" "),
  );
  if (!own || isShifted) return own;
  if (!base?.datum.code) {
    const name = datumNames.find(Boolean);
    return name && own.datum.code === undefined ? { ...own, datum: { ...own.datum, name } } : own;
  }
  if (method === "longlat") return base;
  const coded = systemsOn(base.datum.code)
    .map((code) => knownCrs(`EPSG:${code}`))
    .find((crs) => crs && areAlike(crs, own));
  const name = own.name.replace(/ on .*/, ` on ${base.datum.name}`);
  return coded ?? { ...own, id: `${own.id} on ${base.id}`, name, datum: base.datum };
}
