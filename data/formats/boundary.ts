import type { Positions } from "../earth.js";
import { blaming, InputError } from "../errors.js";
import { projectionIn } from "./geojson-crs.js";
import { geometriesIn, readPath } from "./geojson-paths.js";

/** An area: polygons, each an outer ring and then its holes. A ring's last point repeats its first. */
export type Boundary = readonly (readonly Positions[])[];

/** The polygons of a GeoJSON object, which came from `file`. */
export function boundaryFrom(content: unknown, file: string): Boundary {
  return blaming({ file }, () => {
    const projection = projectionIn(content);
    const polygons = geometriesIn(content).filter(({ type }) => type === "Polygon");
    if (polygons.length === 0) throw new InputError("a boundary must be GeoJSON with a Polygon or a MultiPolygon.");
    return polygons.map(({ coordinates: rings }, k) => {
      if (!Array.isArray(rings) || rings.length === 0) throw new InputError(`polygon ${k + 1} has no rings.`);
      return rings.map((ring, i) => readPath("Polygon", ring, projection, `ring ${i + 1} of polygon ${k + 1}`));
    });
  });
}
