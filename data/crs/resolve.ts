import { InputError, quote } from "../errors.js";
import { type Datum, type DatumShift, epsgSystem } from "./epsg.js";
import { datumIn, ellipsoidIn, methodIn, type Parameters, projWords, unitIn } from "./proj-string.js";

/** A coordinate reference system, as plain data. */
export interface Crs {
  /** "EPSG:3978", or the PROJ string. */
  readonly id: string;
  readonly name: string;
  readonly epsg: number | undefined;
  /** PROJ's name for the projection; "longlat" for latitude and longitude. */
  readonly method: string;
  readonly parameters: Parameters;
  readonly datum: Datum;
  /** [latitude, longitude] of the middle of its area, if EPSG gives one. */
  readonly centre: readonly number[] | undefined;
  /** 1 for latitude and longitude. */
  readonly metresPerUnit: number;
}

export function isGeographic({ method }: Crs): boolean {
  return method === "longlat";
}

/** With its code, or else with the string that defines it. */
export function systemName({ name, id }: Crs): string {
  return `${name} (${id})`;
}

export function unitName({ metresPerUnit }: Crs): string {
  if (metresPerUnit === 1) return "metres";
  if (metresPerUnit === 0.3048) return "feet";
  return Math.abs(metresPerUnit - 1200 / 3937) < 1e-9 ? "US survey feet" : `units of ${metresPerUnit} m`;
}

function fromCode(epsg: number): Crs {
  const { name, datum, centre, definition } = epsgSystem(epsg);
  if (definition === "" || datum.shifts.some(({ numbers }) => numbers.some(Number.isNaN)))
    throw new InputError("its method or its datum is of a kind that vecmag does not have.");
  const words = projWords(definition);
  const { method, parameters } = methodIn(words);
  // Pseudo-Mercator puts the ellipsoid's latitudes on a sphere.
  const own = { ...datum, ...ellipsoidIn(words) };
  return { id: `EPSG:${epsg}`, name, epsg, method, parameters, datum: own, centre, metresPerUnit: unitIn(words) };
}

/** Those that proj4 has right on a sphere. */
const SPHERICAL_METHODS = /^(longlat|merc|lcc|aea|eqdc|laea|aeqd|stere|sterea|cass|poly|eqc|cea|sinu|eqearth|omerc)$/;

function fromString(id: string): Crs {
  const words = projWords(id);
  const { method, name, parameters } = methodIn(words);
  const datum = datumIn(words);
  if (datum.a === datum.b && !SPHERICAL_METHODS.test(method))
    throw new InputError(`+proj=${method} is not read on a sphere.`);
  if (method === "eqc" && datum.shifts.some(({ numbers }) => numbers.length > 0))
    throw new InputError("+proj=eqc is not read with a datum shift.");
  const zone = method === "utm" ? ` zone ${parameters.zone}${parameters.south ? "S" : "N"}` : "";
  const metresPerUnit = method === "longlat" ? 1 : unitIn(words);
  const plainName = `${name}${zone} on ${datum.name}`;
  return { id, name: plainName, epsg: undefined, method, parameters, datum, centre: undefined, metresPerUnit };
}

/** Resolves "EPSG:3978", "3978" or a PROJ string: a map projection, or latitude and longitude. */
export function resolveAnyCrs(given: string): Crs {
  const text = given.trim();
  const code = /^(?:\+init=epsg:|epsg:\s*)?(\d{4,6})(?:\s+\+(?:no_defs|type=crs))*$/i.exec(text);
  if (!code && !/(^|[\s+])proj\s*=/.test(text))
    throw new InputError(
      `${quote(text)} is not a usable EPSG code, such as "EPSG:32618", or PROJ string, such as "+proj=utm +zone=18".`,
    );
  try {
    return code ? fromCode(Number(code[1])) : fromString(text);
  } catch (error) {
    if (!(error instanceof InputError) || error.reason.startsWith("EPSG:")) throw error;
    const wayOut = code ? " Convert the coordinates to another system first, as with cs2cs or QGIS." : "";
    throw new InputError(`the coordinate system ${quote(text)} cannot be used: ${error.reason}${wayOut}`);
  }
}

/** The same, for a map projection alone. */
export function resolveCrs(text: string): Crs {
  const crs = resolveAnyCrs(text);
  if (isGeographic(crs))
    throw new InputError(`${quote(text)} is not a map projection. Give a projected system, such as a UTM zone.`);
  return crs;
}

function covers({ area: [west, south, east, north] }: DatumShift, latitude: number, longitude: number): boolean {
  const within = west <= east ? longitude >= west && longitude <= east : longitude >= west || longitude <= east;
  return within && latitude >= south && latitude <= north;
}

/**
 * The most accurate shift whose area holds a place, as PROJ chooses it. Beyond them all, where PROJ would shift nothing
 * and so break a line in two, the usual one serves.
 */
export function shiftAt({ datum }: Crs, latitude: number, longitude: number): DatumShift | undefined {
  let best: DatumShift | undefined;
  for (const shift of datum.shifts)
    if (covers(shift, latitude, longitude) && (!best || shift.accuracy < best.accuracy)) best = shift;
  return best ?? datum.usualShift;
}

/** What a user should know of the way to WGS 84 at a place. */
export function remarkOnShift(crs: Crs, latitude: number, longitude: number): string | undefined {
  const shift = shiftAt(crs, latitude, longitude);
  const { name, a, b } = crs.datum;
  const isGlobal = Math.abs(a - 6_378_137) + Math.abs(b - 6_356_752.314) < 0.01;
  if (!shift)
    return isGlobal
      ? undefined
      : `no shift from ${name} to WGS 84 is known here, so none is made, and positions may be hundreds of metres off. A PROJ string with +towgs84 can give one.`;
  if (Number.isNaN(shift.accuracy) || (isGlobal && !shift.numbers.some(Boolean))) return undefined;
  const beyond = covers(shift, latitude, longitude) ? "" : " within its area, which the survey lies outside";
  return `positions on ${name} are shifted by "${shift.name}", which is good to ${shift.accuracy} m${beyond}.`;
}
