import { wrap180 } from "../data/angles.js";
import { columnOf } from "../data/columns.js";
import type { Crs } from "../data/crs/resolve.js";
import { codeOf, wktOf } from "../data/crs/to-wkt.js";
import { type Projection, unprojectAll } from "../data/projection.js";
import type { Contour } from "../stages/gridding/contours.js";
import type { ByteWriter } from "./byte-writer.js";

/** A line as parts of [longitude, latitude, longitude, ...], cut where it crosses 180°, as GeoJSON asks. */
export function splitAtDateLine(longitude: Float64Array, latitude: Float64Array): number[][] {
  const parts: number[][] = [[]];
  for (let i = 0; i < longitude.length; i++) {
    if (Number.isNaN(longitude[i])) {
      parts.push([]);
      continue;
    }
    if (Math.abs(longitude[i] - longitude[i - 1]) > 180) {
      const edge = longitude[i - 1] > 0 ? 180 : -180;
      const at =
        latitude[i - 1] +
        ((edge - longitude[i - 1]) / wrap180(longitude[i] - longitude[i - 1]) || 0) * (latitude[i] - latitude[i - 1]);
      parts[parts.length - 1].push(edge, at);
      parts.push([-edge, at]);
    }
    parts[parts.length - 1].push(longitude[i], latitude[i]);
  }
  return parts.filter((part) => part.length >= 4);
}

/** The member by which GeoJSON of 2008 names its system. GDAL also takes well-known text there. */
function crsMember(crs: Crs): string {
  const code = codeOf(crs);
  return `"crs":${JSON.stringify({ type: "name", properties: { name: code === undefined ? wktOf(crs) : `urn:ogc:def:crs:EPSG::${code}` } })},`;
}

/** GeoJSON in longitude and latitude, or in the map's own system and unit: a LineString for each contour, with its `level`. */
export function writeContours(
  writer: ByteWriter,
  contours: readonly Contour[],
  projection: Projection,
  about: { readonly name: string; readonly unit: string; readonly simulated: boolean; readonly isProjected: boolean },
): void {
  const { crs } = projection;
  const partsOf = (contour: Contour): ArrayLike<number>[] => {
    const { east, north } = contour;
    if (about.isProjected)
      return [columnOf(2 * east.length, (k) => (k % 2 ? north : east)[k >> 1] / crs.metresPerUnit)];
    const { latitude, longitude } = unprojectAll(projection, contour);
    return splitAtDateLine(longitude, latitude);
  };
  // Both are a centimetre.
  const decimals = about.isProjected ? 2 + Math.max(0, Math.round(Math.log10(crs.metresPerUnit))) : 7;
  writer.text(
    `{"type":"FeatureCollection","name":${JSON.stringify(about.name)},${about.simulated ? '"description":"Simulated data",' : ""}${about.isProjected ? crsMember(crs) : ""}"features":[`,
  );
  let count = 0;
  for (const contour of contours) {
    for (const part of partsOf(contour)) {
      writer.text(
        `${count++ > 0 ? "," : ""}\n{"type":"Feature","properties":{"level":${contour.level},"unit":"${about.unit}"},"geometry":{"type":"LineString","coordinates":[`,
      );
      for (let k = 0; k < part.length; k += 2) {
        if (k > 0) writer.byte(44);
        writer.byte(91);
        writer.number(part[k], decimals);
        writer.byte(44);
        writer.number(part[k + 1], decimals);
        writer.byte(93);
      }
      writer.text("]}}");
    }
  }
  writer.text("\n]}\n");
}
