import { basename } from "node:path";
import type { Positions } from "../earth.js";
import { blaming, InputError } from "../errors.js";
import { projectionIn } from "./geojson-crs.js";
import { type Geometry, geometriesIn, readPath } from "./geojson-paths.js";

/** What a user wants drawn over a map: claims, roads, drill holes. */
export interface Overlay {
  readonly name: string;
  readonly shapes: readonly Shape[];
}

export interface Shape {
  readonly type: Geometry["type"];
  readonly label: string;
  /** A polygon has one for each ring. */
  readonly paths: readonly Positions[];
}

function labelIn(properties: Geometry["properties"]): string {
  const given = Object.entries(properties).find(
    ([key, value]) => /^(name|label|title)$/i.test(key) && value !== null,
  )?.[1];
  return typeof given === "string" || typeof given === "number" ? String(given) : "";
}

/** The shapes of a GeoJSON object, which came from `file`. */
export function overlayFrom(content: unknown, file: string): Overlay {
  return blaming({ file }, () => {
    const projection = projectionIn(content);
    const shapes = geometriesIn(content).map(({ type, coordinates, properties }, k): Shape => {
      const parts = type === "Polygon" && Array.isArray(coordinates) ? coordinates : [coordinates];
      const paths = parts.map((part) => readPath(type, part, projection, `geometry ${k + 1}, a ${type},`));
      return { type, label: labelIn(properties), paths };
    });
    if (shapes.length === 0) throw new InputError("an overlay must be GeoJSON with points, lines or polygons.");
    return {
      name: basename(file)
        .replace(/\.(geo)?json$/i, "")
        .replaceAll("_", " "),
      shapes,
    };
  });
}
