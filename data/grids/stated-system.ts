import { type Description, describedCrs, ellipsoidOf, knownCrs, spelledOut } from "../crs/described.js";
import { type Crs, isGeographic } from "../crs/resolve.js";
import { inProjTerms, readWkt } from "../crs/wkt.js";
import { InputError } from "../errors.js";
import { GEOTIFF_METHODS, UNIT_CODES, USER_DEFINED } from "./geokeys.js";
import type { StatedSystem } from "./raster.js";

/** A grid's coordinate system, from GeoTIFF's keys or from well-known text. */

export function systemOf(crs: Crs | undefined): StatedSystem {
  return crs ? { crs, isGeographic: isGeographic(crs), metresPerUnit: crs.metresPerUnit } : {};
}

export type KeyValues = ReadonlyMap<number, readonly number[]>;

/** Writers differ in which of a projection's keys they use for each parameter. */
const EQUIVALENTS: readonly (readonly number[])[] = [
  [3080, 3084, 3088, 3095],
  [3081, 3085, 3089],
  [3082, 3086, 3090],
  [3083, 3087, 3091],
  [3092, 3093],
];

/** What GeoTIFF's keys say of the datum. */
function datumOfKeys(keys: KeyValues, text: string): Omit<Description, "method" | "parameters"> {
  const keyAt = (key: number): number | undefined => keys.get(key)?.[0];
  const [a, b] = [keyAt(2057), keyAt(2058)];
  return {
    datumCode: keyAt(2048),
    datumNames: [/Datum = ([^|]+)/.exec(text)?.[1], keys.has(2050) ? `datum${keyAt(2050)}` : undefined],
    ellipsoid: a && b ? { a, b } : ellipsoidOf(a ?? 0, keyAt(2059) ?? 0),
    meridian: keyAt(2061),
    shift: keys.get(2062),
  };
}

/** A projection that GeoTIFF's keys spell out. */
function projectionOfKeys(keys: KeyValues, unit: number): Pick<Description, "method" | "parameters"> | undefined {
  const keyAt = (key: number): number | undefined => keys.get(key)?.[0];
  const valueAt = (key: number): number | undefined =>
    [key, ...(EQUIVALENTS.find((group) => group.includes(key)) ?? [])].map(keyAt).find((value) => value !== undefined);
  const zone = /^16([01])(\d\d)$/.exec(String(keyAt(3074)));
  if (zone) return utmZone(Number(zone[2]), zone[1] === "1");
  const candidates = Object.entries(GEOTIFF_METHODS).filter(([, [code]]) => code === keyAt(3075));
  const [found] = candidates.filter(([name]) => candidates.length === 1 || (name === "merc2") === keys.has(3078));
  if (!found || (keyAt(2054) ?? 9102) !== 9102) return undefined;
  const [name, [, keyOfWord]] = found;
  const { lat_ts, ...values } = Object.fromEntries(
    Object.entries(keyOfWord).map(([word, key]) => [
      word,
      (valueAt(key) ?? Number(word === "k")) * (/^[xy]_0$/.test(word) ? unit : 1),
    ]),
  );
  const method = { merc2: "merc", lcc1: "lcc", polar: "stere" }[name] ?? name;
  return inProjTerms(method, { ...values, ...(lat_ts !== undefined && { lat_1: lat_ts }) }, name);
}

export function utmZone(zone: number, isSouth: boolean): Pick<Description, "method" | "parameters"> {
  const [method, parameters] = spelledOut({ method: "utm", parameters: { zone, south: Number(isSouth) } });
  return { method, parameters };
}

/** `text` is that of all the keys. */
export function systemOfKeys(keys: KeyValues, text: string): StatedSystem {
  const keyAt = (key: number): number | undefined => keys.get(key)?.[0];
  const datum = datumOfKeys(keys, text);
  if (keyAt(1024) === 2) {
    if (![9102, 9122].includes(keyAt(2054) ?? 9102))
      throw new InputError("its latitudes and longitudes are not in degrees. Project it first.");
    return { isGeographic: true, crs: describedCrs({ ...datum, method: "longlat", parameters: {} }) };
  }
  const code = keyAt(3072);
  const wkt = /(PROJCS|PROJCRS|GEOGCS)\[[^|]*/.exec(text)?.[0];
  const coded = knownCrs(code && code !== USER_DEFINED ? `EPSG:${code}` : undefined);
  const unitCode = keyAt(3076);
  const unit = UNIT_CODES.get(unitCode ?? 0) ?? keyAt(3077) ?? coded?.metresPerUnit;
  if (!coded && wkt) return systemOfWkt(wkt);
  if (unit === undefined && (unitCode ?? code ?? USER_DEFINED) !== USER_DEFINED)
    throw new InputError(
      `the unit of its coordinates, in EPSG:${unitCode ?? code}, is not known. Project it to another system first.`,
    );
  const projection = coded ? undefined : projectionOfKeys(keys, unit ?? 1);
  return {
    crs: coded ?? (projection && describedCrs({ ...datum, ...projection, metresPerUnit: unit })),
    metresPerUnit: unit,
  };
}

export function systemOfWkt(wkt: string): StatedSystem {
  const { epsg, description, isGeographic, metresPerUnit } = readWkt(wkt);
  const crs = knownCrs(epsg === undefined ? undefined : `EPSG:${epsg}`) ?? (description && describedCrs(description));
  return crs ? systemOf(crs) : { isGeographic, metresPerUnit };
}
