import { type Crs, isGeographic, resolveAnyCrs } from "../crs/resolve.js";
import { InputError } from "../errors.js";
import { GEOTIFF_METHODS, UNIT_CODES, USER_DEFINED } from "./geokeys.js";
import type { StatedSystem } from "./raster.js";

/** A grid's coordinate system, from GeoTIFF's keys or from well-known text. */

/** The first of some descriptions that can be used. A grid can be transformed without knowing where it lies. */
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

/** The PROJ string of a projection that GeoTIFF's keys spell out. */
function spelledOut(keys: KeyValues, unit: number): string | undefined {
  const keyAt = (key: number): number | undefined => keys.get(key)?.[0];
  const valueAt = (key: number): number | undefined =>
    [key, ...(EQUIVALENTS.find((group) => group.includes(key)) ?? [])].map(keyAt).find((value) => value !== undefined);
  const base = knownCrs(`EPSG:${keyAt(2048)}`)?.datum;
  const [a, flattening] = [keyAt(2057) ?? base?.a ?? 6_378_137, keyAt(2059)];
  const b = keyAt(2058) ?? (flattening ? a - a / flattening : (base?.b ?? a));
  const rest = `+a=${a} +b=${b} +pm=${keyAt(2061) ?? base?.meridian ?? 0} +to_meter=${unit}`;
  const zone = /^16([01])(\d\d)$/.exec(String(keyAt(3074)));
  if (zone) return `+proj=utm +zone=${zone[2]} ${zone[1] === "1" ? "+south" : ""} ${rest}`;
  const candidates = Object.entries(GEOTIFF_METHODS).filter(([, [code]]) => code === keyAt(3075));
  const [found] = candidates.filter(([name]) => candidates.length === 1 || (name === "merc2") === keys.has(3078));
  if (!found || (keyAt(2054) ?? 9102) !== 9102) return undefined;
  const [name, [, parameters]] = found;
  const values = Object.fromEntries(
    Object.entries(parameters).map(([word, key]) => [
      word,
      (valueAt(key) ?? Number(word === "k")) * (/^[xy]_0$/.test(word) ? unit : 1),
    ]),
  );
  if (name === "lcc1") values.lat_1 = values.lat_0;
  if (name === "polar") values.lat_0 = 90 * Math.sign(values.lat_ts);
  if (name === "polar" && Math.abs(values.lat_ts) === 90) delete values.lat_ts;
  const method = { merc2: "merc", lcc1: "lcc", polar: "stere" }[name] ?? name;
  return `+proj=${method} ${Object.entries(values)
    .map(([word, value]) => `+${word}=${value}`)
    .join(" ")} ${rest}`;
}

export function systemOfKeys(keys: KeyValues, text: string): StatedSystem {
  const keyAt = (key: number): number | undefined => keys.get(key)?.[0];
  const code = keyAt(3072);
  if (keyAt(1024) === 2) {
    if (![9102, 9122].includes(keyAt(2054) ?? 9102))
      throw new InputError("its latitudes and longitudes are not in degrees. Project it first.");
    return { isGeographic: true, crs: knownCrs(`EPSG:${keyAt(2048)}`) };
  }
  const wkt = /(PROJCS|PROJCRS|GEOGCS)\[.*/s.exec(text)?.[0];
  const coded = knownCrs(code && code !== USER_DEFINED ? `EPSG:${code}` : undefined);
  const unitCode = keyAt(3076);
  const unit = UNIT_CODES.get(unitCode ?? 0) ?? keyAt(3077) ?? coded?.metresPerUnit;
  if (!coded && wkt) return systemOfWkt(wkt);
  if (unit === undefined && (unitCode ?? code ?? USER_DEFINED) !== USER_DEFINED)
    throw new InputError(
      `the unit of its coordinates, in EPSG:${unitCode ?? code}, is not known. Project it to another system first.`,
    );
  return { crs: coded ?? knownCrs(spelledOut(keys, unit ?? 1)), metresPerUnit: unit };
}

const WKT_METHODS: readonly (readonly [RegExp, string])[] = [
  [/^(transverse.mercator|gauss.kruger)$/, "tmerc"],
  [/^mercator/, "merc"],
  [/^lambert.con(formal|ic).con/, "lcc"],
  [/^albers/, "aea"],
  [/^lambert.azimuthal/, "laea"],
  [/^(oblique|double).stereographic/, "sterea"],
];
// biome-ignore format: a table
const WKT_PARAMETERS: ReadonlyMap<string, string> = new Map([
  ["latitude_of_origin", "lat_0"], ["latitude_of_center", "lat_0"], ["central_meridian", "lon_0"],
  ["longitude_of_center", "lon_0"], ["standard_parallel_1", "lat_1"], ["standard_parallel_2", "lat_2"],
  ["scale_factor", "k"], ["false_easting", "x_0"], ["false_northing", "y_0"],
]);

/** The PROJ string of WKT 1, as a .prj file holds it, but for its datum's shift. */
function spelledOutWkt(wkt: string, unit: number): string | undefined {
  const name = /PROJECTION\["([^"]{1,80})"/.exec(wkt)?.[1].toLowerCase() ?? "";
  const method = WKT_METHODS.find(([pattern]) => pattern.test(name))?.[1];
  const [, a, flattening] = /SPHEROID\["[^"]{0,80}",\s*([\d.]+),\s*([\d.]+)/.exec(wkt) ?? [];
  if (!method || !a || !/PRIMEM\["Greenwich/i.test(wkt)) return undefined;
  const words = new Map<string, number>();
  for (const [, label, value] of wkt.matchAll(/PARAMETER\["([^"]{1,80})",\s*([-\d.e+]+)/gi)) {
    const word = WKT_PARAMETERS.get(label.toLowerCase()) ?? label;
    words.set(
      method === "merc" && word === "lat_1" ? "lat_ts" : word,
      Number(value) * (/^[xy]_0$/.test(word) ? unit : 1),
    );
  }
  if (method === "lcc" && !words.has("lat_1")) words.set("lat_1", words.get("lat_0") ?? 0);
  const shape = Number(flattening) > 0 ? `+a=${a} +rf=${flattening}` : `+R=${a}`;
  return `+proj=${method} ${[...words].map(([word, value]) => `+${word}=${value}`).join(" ")} ${shape} +to_meter=${unit}`;
}

export function systemOfWkt(wkt: string): StatedSystem {
  const code = /(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\s*\]\s*$/.exec(wkt.slice(-200))?.[1];
  const coded = knownCrs(code && `EPSG:${code}`);
  if (coded) return systemOf(coded);
  if (/^\s*GEOG(CS|CRS)/.test(wkt)) return { isGeographic: true };
  const horizontal = wkt.split(/VERT_?C(?:S|RS)\[/)[0];
  const unit = Number([...horizontal.matchAll(/(?:\bUNIT|LENGTHUNIT)\["[^"]{0,80}",\s*([\d.]+)/g)].at(-1)?.[1]);
  return unit > 0 ? { crs: knownCrs(spelledOutWkt(horizontal, unit)), metresPerUnit: unit } : {};
}
