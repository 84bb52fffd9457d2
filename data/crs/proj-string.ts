import { DEGREES_PER_RADIAN } from "../angles.js";
import { InputError, listed, quote } from "../errors.js";
import { type Datum, epsgSystem } from "./epsg.js";

/** Reads a PROJ string as PROJ reads a coordinate system. The proj4 package guesses where it differs, so it gets only plain numbers. */

/** The words of a PROJ string: "+proj=utm +south" gives proj: "utm" and south: "". */
export type ProjWords = ReadonlyMap<string, string>;

/** A projection's parameters, in degrees and metres. A switch that is set is 1. */
export type Parameters = Readonly<Record<string, number>>;

const ORIGIN = "lat_0 lon_0 x_0 y_0";

/** Each method that is checked against PROJ: its name, and the parameters that it takes. */
const METHODS: Readonly<Record<string, readonly [string, string]>> = {
  longlat: ["Latitude and longitude", ""],
  utm: ["UTM", "zone south"],
  tmerc: ["Transverse Mercator", `${ORIGIN} k`],
  merc: ["Mercator", "lon_0 x_0 y_0 k lat_ts"],
  omerc: ["Oblique Mercator", "lat_0 lonc x_0 y_0 k alpha gamma no_uoff"],
  somerc: ["Swiss oblique Mercator", `${ORIGIN} k`],
  lcc: ["Lambert conformal conic", `${ORIGIN} k lat_1 lat_2`],
  aea: ["Albers equal area", `${ORIGIN} lat_1 lat_2`],
  eqdc: ["Equidistant conic", `${ORIGIN} lat_1 lat_2`],
  laea: ["Lambert azimuthal equal area", ORIGIN],
  aeqd: ["Azimuthal equidistant", ORIGIN],
  stere: ["Stereographic", `${ORIGIN} k lat_ts`],
  sterea: ["Oblique stereographic", `${ORIGIN} k`],
  cass: ["Cassini", `${ORIGIN} hyperbolic`],
  poly: ["Polyconic", ORIGIN],
  eqc: ["Equidistant cylindrical", `${ORIGIN} lat_ts`],
  cea: ["Cylindrical equal area", "lon_0 x_0 y_0 lat_ts"],
  sinu: ["Sinusoidal", "lon_0 x_0 y_0"],
  eqearth: ["Equal Earth", "lon_0 x_0 y_0"],
  krovak: ["Krovak", `${ORIGIN} k alpha`],
  nzmg: ["New Zealand map grid", ORIGIN],
  labrd: ["Laborde", `${ORIGIN} k azi`],
  col_urban: ["Colombia urban", `${ORIGIN} h_0`],
};
const ALIASES: Readonly<Record<string, string>> = {
  etmerc: "tmerc",
  latlong: "longlat",
  lonlat: "longlat",
  latlon: "longlat",
};
/** Words that belong to the datum or the unit, or that change no position. */
const GENERAL_WORDS: readonly string[] =
  "proj datum ellps a b rf f R pm towgs84 nadgrids units to_meter axis type no_defs wktext vunits title".split(" ");

// biome-ignore format: a table
const METRES_PER_UNIT: Readonly<Record<string, number>> = {
  m: 1, km: 1000, dm: 0.1, cm: 0.01, mm: 0.001, ft: 0.3048, yd: 0.9144, mi: 1609.344, ch: 20.1168, link: 0.201168,
  "us-ft": 1200 / 3937, "us-yd": 3600 / 3937, "ind-ft": 0.30479841, "ind-yd": 0.91439523,
};

// biome-ignore format: a table
const DATUM_CODES: Readonly<Record<string, number>> = {
  WGS84: 4326, NAD83: 4269, NAD27: 4267, GGRS87: 4121, potsdam: 4314, carthage: 4223, hermannskogel: 4312,
  ire65: 4299, nzgd49: 4272, OSGB36: 4277,
};

/** The semi-major axis, and the inverse flattening. */
// biome-ignore format: a table
const ELLIPSOIDS: Readonly<Record<string, readonly [number, number]>> = {
  WGS84: [6_378_137, 298.257223563], GRS80: [6_378_137, 298.257222101], WGS72: [6_378_135, 298.26],
  WGS66: [6_378_145, 298.25], GRS67: [6_378_160, 298.247167427], aust_SA: [6_378_160, 298.25],
  intl: [6_378_388, 297], krass: [6_378_245, 298.3], helmert: [6_378_200, 298.3], PZ90: [6_378_136, 298.25784],
  clrk66: [6_378_206.4, 294.9786982139], clrk80: [6_378_249.145, 293.4663], clrk80ign: [6_378_249.2, 293.4660212936],
  bessel: [6_377_397.155, 299.1528128], bess_nam: [6_377_483.865, 299.1528128], airy: [6_377_563.396, 299.3249646],
  mod_airy: [6_377_340.189, 299.3249374], evrst30: [6_377_276.345, 300.8017], evrst48: [6_377_304.063, 300.8017],
  evrst56: [6_377_301.243, 300.8017], evrst69: [6_377_295.664, 300.8017], evrstSS: [6_377_298.556, 300.8017],
  GSK2011: [6_378_136.5, 298.2564151], sphere: [6_370_997, Number.POSITIVE_INFINITY],
};

// biome-ignore format: a table
const MERIDIANS: Readonly<Record<string, string>> = {
  greenwich: "0", lisbon: "9d07'54.862W", paris: "2d20'14.025", bogota: "74d04'51.3W", madrid: "3d41'14.55W",
  rome: "12d27'8.4", bern: "7d26'22.5", jakarta: "106d48'27.79", ferro: "17d40W", brussels: "4d22'4.71",
  stockholm: "18d3'29.8", athens: "23d42'58.815", oslo: "10d43'22.5",
};

export const WHOLE_WORLD: readonly number[] = [-180, -90, 180, 90];

function entryOf<T>(table: Readonly<Record<string, T>>, key: string, value: string): T {
  if (Object.hasOwn(table, value)) return table[value];
  throw new InputError(`+${key}=${value} is not one of ${listed(Object.keys(table), 30)}.`);
}

export function projWords(text: string): ProjWords {
  const words = new Map<string, string>();
  for (const word of text.replace(/\s*=\s*/g, "=").match(/\S+/g) ?? []) {
    const [, given, value = ""] = /^\+?(\w+)(?:=(.*))?$/.exec(word) ?? [];
    const key = { k_0: "k", no_off: "no_uoff" }[given] ?? given;
    if (!given) throw new InputError(`${quote(word)} is not a parameter such as +zone=18.`);
    if ((words.get(key) ?? value) !== value) throw new InputError(`+${key} is given twice.`);
    words.set(key, value);
  }
  return words;
}

function numberIn(key: string, text: string): number {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(text)) return Number(text);
  throw new InputError(`+${key} must be a number, but it is ${quote(text)}.`);
}

/** Decimal degrees, 10d30'15"W, or radians marked by "r". */
function angleIn(key: string, text: string): number {
  if (/r$/i.test(text)) return numberIn(key, text.slice(0, -1)) * DEGREES_PER_RADIAN;
  const match = /^([+-]?)([\d.]+)(?:[d°](?:([\d.]+)(?:'(?:([\d.]+)"?)?)?)?)?([nsew]?)$/i.exec(text);
  if (!match || (match[1] && match[5])) return numberIn(key, text);
  const [degrees, minutes, seconds] = match.slice(2, 5).map((part) => numberIn(key, part ?? "0"));
  return (/[-sw]/i.test(match[1] + match[5]) ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600);
}

/** The method, its name, and its parameters with PROJ's defaults filled in. */
export function methodIn(words: ProjWords): { method: string; name: string; parameters: Parameters } {
  const given = words.get("proj") ?? "";
  const method = Object.hasOwn(ALIASES, given) ? ALIASES[given] : given;
  const [name, list] = entryOf(METHODS, "proj", method);
  const keys = list.split(" ").filter(Boolean);
  const parameters: Record<string, number> = {};
  for (const [key, text] of words) {
    if (GENERAL_WORDS.includes(key)) continue;
    const isSwitch =
      ["south", "no_uoff", "hyperbolic"].includes(key) && (text === "" || (key === "no_uoff" && text === "1"));
    const value = isSwitch ? 1 : /^(lat|lon|alpha|gamma|azi)/.test(key) ? angleIn(key, text) : Number(text || "?");
    // Programs write every parameter that they know, with a value that changes nothing.
    if (!keys.includes(key) && /^(k|lat_0|[xy]_0)$/.test(key) && value === Number(key === "k")) continue;
    if (!keys.includes(key)) throw new InputError(`+${key} is not read with +proj=${method}.`);
    parameters[key] = Number.isNaN(value) ? numberIn(key, text) : value;
  }
  requireUnambiguous(method, parameters);
  const isTangent = method === "lcc" && parameters.lat_2 === undefined && parameters.lat_0 !== undefined;
  if (method === "cea") parameters.lat_ts ??= 0;
  if (isTangent) parameters.lat_2 = parameters.lat_1;
  for (const key of keys.filter((own) => /^(lat_[012]|lon_0|[xy]_0|k)$/.test(own)))
    parameters[key] ??= Number(key === "k");
  return { method, name, parameters };
}

/** Refuses what PROJ refuses, and what its versions or its programs read in different ways. */
function requireUnambiguous(method: string, parameters: Parameters): void {
  const { zone, lat_0, lat_1, lat_2, lat_ts, k = 1, alpha, lonc, lon_0, azi } = parameters;
  const fault = [
    method === "utm" && !(Number.isInteger(zone) && zone >= 1 && zone <= 60) && "+zone must be from 1 to 60",
    [lat_0, lat_1, lat_2, lat_ts].some((latitude) => Math.abs(latitude) > 90) && "a latitude is beyond 90°",
    !(k > 0) && "+k must be more than 0",
    /^(lcc|aea|eqdc)$/.test(method) && (lat_1 ?? 0) + (lat_2 ?? 0) === 0 && "+lat_1 and +lat_2 make no cone",
    method === "lcc" && lat_2 === undefined && lat_0 !== undefined && lat_0 !== lat_1 && "+lat_2 is needed",
    Boolean(lat_ts) && k !== 1 && "+lat_ts and +k both set the scale",
    method === "stere" &&
      lat_ts !== undefined &&
      !(lat_0 * lat_ts > 0 && Math.abs(lat_0) === 90) &&
      "+lat_ts needs +lat_0 at its pole",
    method === "omerc" && Number.isNaN(alpha + lonc + lat_0) && "+lat_0, +lonc and +alpha are needed",
    /^(krovak|nzmg|labrd)$/.test(method) &&
      Number.isNaN(lat_0 + lon_0 + (method === "labrd" ? azi : 0) + (method === "nzmg" ? 0 : parameters.k)) &&
      "its origin and its scale are needed",
  ].find((cause) => cause !== false);
  if (fault) throw new InputError(`${fault}.`);
}

/** Metres in the unit of the coordinates. */
export function unitIn(words: ProjWords): number {
  if ((words.get("axis") ?? "enu") !== "enu") throw new InputError("its axes do not point east and north.");
  const [factor, unit] = [words.get("to_meter"), words.get("units")];
  const named = entryOf(METRES_PER_UNIT, "units", unit ?? "m");
  if (factor === undefined) return named;
  const [above, below = 1] = factor.split("/").map((part) => numberIn("to_meter", part));
  const metres = above / below;
  if (!(metres > 0 && Number.isFinite(metres)) || (unit && Math.abs(metres / named - 1) > 1e-9))
    throw new InputError("+to_meter must be more than 0, and agree with any +units.");
  return metres;
}

/** The semi-axes that the words give; undefined if they give none. */
export function ellipsoidIn(words: ProjWords): { a: number; b: number } | undefined {
  const [radius, major, minor, inverse, flattening] = ["R", "a", "b", "rf", "f"].map((key) =>
    words.has(key) ? numberIn(key, words.get(key) ?? "") : undefined,
  );
  const name = words.get("ellps");
  const named = name === undefined ? undefined : entryOf(ELLIPSOIDS, "ellps", name);
  const shapes = [minor, inverse, flattening].filter((value) => value !== undefined).length;
  const a = radius ?? major ?? named?.[0];
  if (a === undefined && shapes === 0) return undefined;
  const b = minor ?? (a ?? 0) * (1 - (flattening ?? 1 / (inverse ?? named?.[1] ?? Number.POSITIVE_INFINITY)));
  const sizes = [radius, major, named].filter((value) => value !== undefined).length;
  if (a === undefined || sizes > 1 || shapes > Number(major !== undefined) || !(b > 0.9 * a && b <= a))
    throw new InputError("the ellipsoid must be +ellps, +R, or +a with one of +b, +rf and +f.");
  return { a, b };
}

export function datumIn(words: ProjWords): Datum {
  const [name, numbers, grids, meridian = "0"] = ["datum", "towgs84", "nadgrids", "pm"].map((key) => words.get(key));
  if (grids !== undefined && grids !== "@null")
    throw new InputError(`vecmag carries no datum grid such as ${grids}. Use an EPSG code, +datum or +towgs84.`);
  const ellipsoid = ellipsoidIn(words);
  const offset = angleIn("pm", Object.hasOwn(MERIDIANS, meridian) ? MERIDIANS[meridian] : meridian);
  const known = epsgSystem(entryOf(DATUM_CODES, "datum", name ?? "WGS84")).datum;
  const isKnown = !ellipsoid || Math.abs(ellipsoid.a - known.a) + Math.abs(ellipsoid.b - known.b) < 0.01;
  const shift = numbers?.split(",").map((part) => numberIn("towgs84", part));
  if (shift && ![3, 7].includes(shift.length)) throw new InputError("+towgs84 must be three or seven numbers.");
  const isNull = /^(WGS84|NAD83)$/.test(name ?? "") && !shift?.some(Boolean);
  if (name !== undefined && (!isKnown || offset !== 0 || ((shift || grids) && !isNull)))
    throw new InputError(`+datum=${name} disagrees with the rest. Give it alone, or +ellps with +towgs84.`);
  if (shift && grids) throw new InputError("+towgs84 and +nadgrids both give a shift.");
  if (name !== undefined && !shift && !grids) return known;
  if (isKnown && offset === 0 && !shift?.some(Boolean)) return epsgSystem(DATUM_CODES.WGS84).datum;
  const shifts =
    shift || grids ? [{ name: "the string's own", accuracy: Number.NaN, area: WHOLE_WORLD, numbers: shift ?? [] }] : [];
  const { a, b } = ellipsoid ?? known;
  return {
    code: undefined,
    name: words.get("ellps") ?? "an unnamed datum",
    a,
    b,
    meridian: offset,
    shifts,
    usualShift: shifts[0],
  };
}
