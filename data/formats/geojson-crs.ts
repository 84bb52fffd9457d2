import { resolveAnyCrs } from "../crs/resolve.js";
import { InputError } from "../errors.js";
import { type Projection, projectionOf } from "../projection.js";
import { isRecord } from "./json-file.js";

/** The system that a GeoJSON object's `crs` member names; undefined for longitude and latitude on WGS84. */
export function projectionIn(content: unknown): Projection | undefined {
  const crs = isRecord(content) ? content.crs : undefined;
  if (crs === undefined || crs === null) return undefined;
  const properties = isRecord(crs) && isRecord(crs.properties) ? crs.properties : {};
  const name = properties.code === undefined ? String(properties.name) : `EPSG:${properties.code}`;
  if (/(CRS:?84h?|EPSG[:/][\d.]*[:/]?4326)$/i.test(name)) return undefined;
  const code = { CRS27: "4267", CRS83: "4269" }[name.slice(-5)] ?? /EPSG\b.*?(\d+)$/i.exec(name)?.[1];
  const advice = "Save it in longitude and latitude on WGS84.";
  if (!code) throw new InputError(`its "crs" names no EPSG code. ${advice}`);
  try {
    return projectionOf(resolveAnyCrs(`EPSG:${code}`));
  } catch (error) {
    throw error instanceof InputError ? new InputError(`its "crs", EPSG:${code}, cannot be used. ${advice}`) : error;
  }
}
