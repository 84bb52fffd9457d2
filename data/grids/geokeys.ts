import { type Crs, isGeographic } from "../crs/resolve.js";
import { codeOf, formOf } from "../crs/to-wkt.js";
import { InputError, quote } from "../errors.js";

/** A coordinate system in GeoTIFF's terms: the key directory, and the numbers and text that it points into. */
export interface GeoKeys {
  readonly keys: readonly number[];
  readonly doubles: readonly number[];
  readonly text: string;
}

export const USER_DEFINED: number = 32_767;
const NATURAL_ORIGIN = { lon_0: 3080, lat_0: 3081, x_0: 3082, y_0: 3083 };
const CENTRE = { lon_0: 3088, lat_0: 3089, x_0: 3082, y_0: 3083 };

/** For each PROJ method, GeoTIFF's code and the key of each parameter. */
export const GEOTIFF_METHODS: Readonly<Record<string, readonly [number, Readonly<Record<string, number>>]>> = {
  tmerc: [1, { ...NATURAL_ORIGIN, k: 3092 }],
  merc: [7, { ...NATURAL_ORIGIN, k: 3092 }],
  merc2: [7, { ...NATURAL_ORIGIN, lat_ts: 3078 }],
  lcc: [8, { lat_1: 3078, lat_2: 3079, lon_0: 3084, lat_0: 3085, x_0: 3086, y_0: 3087 }],
  lcc1: [9, { ...NATURAL_ORIGIN, k: 3092 }],
  laea: [10, CENTRE],
  aea: [11, { ...NATURAL_ORIGIN, lat_1: 3078, lat_2: 3079 }],
  aeqd: [12, CENTRE],
  stere: [14, { ...CENTRE, k: 3092 }],
  polar: [15, { lat_ts: 3081, x_0: 3082, y_0: 3083, k: 3092, lon_0: 3095 }],
  sterea: [16, { ...NATURAL_ORIGIN, k: 3092 }],
  eqc: [17, { ...CENTRE, lat_ts: 3078 }],
  cass: [18, NATURAL_ORIGIN],
  poly: [22, NATURAL_ORIGIN],
};
/** Metres in each of GeoTIFF's units. */
export const UNIT_CODES: ReadonlyMap<number, number> = new Map([
  [9001, 1],
  [9002, 0.3048],
  [9003, 1200 / 3937],
  [9036, 1000],
  [9096, 0.9144],
]);

type Entry = readonly [key: number, value: number | readonly number[] | string];

function datumEntries({ code, a, b, shifts }: Crs["datum"]): Entry[] {
  if (code !== undefined) return [[2048, code]];
  const shift = shifts[0]?.numbers ?? [];
  return [
    [2048, USER_DEFINED],
    [2050, USER_DEFINED],
    [2056, USER_DEFINED],
    [2057, [a]],
    [2058, [b]],
    ...(shift.length > 0 ? [[2062, shift] as const] : []),
  ];
}

function customEntries(crs: Crs): Entry[] {
  const { datum, metresPerUnit } = crs;
  const refuse = (what: string): never => {
    throw new InputError(
      `GeoTIFF cannot describe ${what} in ${quote(crs.id)}. Use an EPSG code, or one of utm, tmerc, merc, lcc, laea, aea, aeqd, stere, sterea, eqc and cass.`,
    );
  };
  if (isGeographic(crs) && datum.meridian === 0) return [...datumEntries(datum), [2054, 9102]];
  const [method, values] = formOf(crs);
  if (!Object.hasOwn(GEOTIFF_METHODS, method)) refuse(`the projection "${method}"`);
  const [code, keys] = GEOTIFF_METHODS[method];
  if (datum.meridian !== 0 || (method === "lcc" && values.k !== 1) || values.hyperbolic) refuse("a parameter");
  const parameters = Object.entries(keys).map(
    ([name, key]): Entry => [key, [(values[name] ?? 0) / (/^[xy]_0$/.test(name) ? metresPerUnit : 1)]],
  );
  const [unit] =
    [...UNIT_CODES].find(([, metres]) => Math.abs(metres / metresPerUnit - 1) < 1e-9) ?? refuse("the unit");
  return [
    ...datumEntries(datum),
    [2054, 9102],
    [3072, USER_DEFINED],
    [3074, USER_DEFINED],
    [3075, code],
    [3076, unit],
    ...parameters,
  ];
}

export function geoKeysOf(crs: Crs, isPoint: boolean = false): GeoKeys {
  const [model, codeKey] = isGeographic(crs) ? [2, 2048] : [1, 3072];
  const code = codeOf(crs);
  const own: Entry[] = code !== undefined && code < USER_DEFINED ? [[codeKey, code]] : customEntries(crs);
  const entries: Entry[] = [
    [1024, model],
    [1025, isPoint ? 2 : 1],
    [1026, `${crs.name.replace(/[^ -{]/g, "")}|`],
    ...own,
  ];
  return pack(entries);
}

/** The keys of a grid of which only the unit is known, if that. */
export function plainKeys(unit: number | "degrees" | undefined): GeoKeys {
  if (unit === undefined) return { keys: [], doubles: [], text: "" };
  return pack(
    unit === "degrees"
      ? [
          [1024, 2],
          [1025, 1],
          [2048, 4326],
        ]
      : [
          [1025, 1],
          [3076, unit === 1 ? 9001 : USER_DEFINED],
          [3077, [unit]],
        ],
  );
}

function pack(entries: readonly Entry[]): GeoKeys {
  const [keys, doubles]: number[][] = [[1, 1, 0, entries.length], []];
  let text = "";
  for (const [key, value] of entries.toSorted((a, b) => a[0] - b[0])) {
    if (typeof value === "number") keys.push(key, 0, 1, value);
    else if (typeof value === "string") {
      keys.push(key, 34_737, value.length, text.length);
      text += value;
    } else {
      keys.push(key, 34_736, value.length, doubles.length);
      doubles.push(...value);
    }
  }
  return { keys, doubles, text };
}
