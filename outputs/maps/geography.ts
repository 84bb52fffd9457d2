import { cosDegrees, wrap180 } from "../../data/angles.js";
import { extent } from "../../data/columns.js";
import { unpackAsset } from "../../data/packages.js";
import type { Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";

/** Degrees. Longitudes run on past 180° rather than jump. */
export interface GeographicBox {
  readonly latitudes: readonly [number, number];
  readonly longitudes: readonly [number, number];
}

/** [east, north] points in metres; NaN breaks the line. */
export type MapLine = [number, number][];

export function geographicBox(projection: Projection, box: MapBox): GeographicBox {
  const at = (u: number, v: number): [number, number] =>
    projection.inverse(box.west + u * (box.east - box.west), box.south + v * (box.north - box.south));
  const centre = at(0.5, 0.5)[1];
  const points = Array.from({ length: 17 * 17 }, (_, k) => at((k % 17) / 16, Math.floor(k / 17) / 16));
  const latitudes = extent(points.map(([latitude]) => latitude));
  const pole = [90, -90].find((latitude) => {
    const [east, north] = projection.forward(latitude, centre);
    return east > box.west && east < box.east && north > box.south && north < box.north;
  });
  if (pole) return { latitudes: extent([...latitudes, pole]), longitudes: [-180, 180] };
  return { latitudes, longitudes: extent(points.map(([, longitude]) => centre + wrap180(longitude - centre))) };
}

/** Seconds of arc between grid lines. */
const STEPS: readonly number[] = [
  0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18_000, 36_000, 54_000, 108_000,
];

function angleLabel(seconds: number, step: number, hemispheres: string): string {
  const size = Math.round(Math.abs(seconds) * 10) / 10;
  const minutes = step < 3600 ? `${String(Math.floor(size / 60) % 60).padStart(2, "0")}′` : "";
  const rest = step < 60 ? `${(size % 60).toFixed(step < 1 ? 1 : 0).padStart(step < 1 ? 4 : 2, "0")}″` : "";
  return `${Math.floor(size / 3600)}°${minutes}${rest}${size === 0 || size === 648_000 ? "" : hemispheres[seconds > 0 ? 0 : 1]}`;
}

export interface GridLine {
  readonly isMeridian: boolean;
  readonly label: string;
  readonly points: MapLine;
}

export function graticule(projection: Projection, { latitudes, longitudes }: GeographicBox): GridLine[] {
  const wholeCircle = longitudes[1] - longitudes[0] >= 360;
  return [false, true].flatMap((isMeridian) => {
    const [[least, greatest], [from, to]] = isMeridian ? [longitudes, latitudes] : [latitudes, longitudes];
    const step = STEPS.find((seconds) => ((greatest - least) * 3600) / seconds <= 8) ?? 108_000;
    const first = Math.ceil((least * 3600) / step);
    const count = Math.floor((greatest * 3600) / step) - first + (isMeridian && wholeCircle ? 0 : 1);
    const margin = wholeCircle && !isMeridian ? 0 : (to - from) / 30;
    return Array.from({ length: Math.max(0, count || 0) }, (_, k): GridLine => {
      const degrees = ((first + k) * step) / 3600;
      const points = Array.from({ length: 97 }, (_, i) => from - margin + (i / 96) * (to - from + 2 * margin)).map(
        (other) =>
          isMeridian
            ? projection.forward(Math.max(-90, Math.min(90, other)), degrees)
            : projection.forward(degrees, other),
      );
      return {
        isMeridian,
        label: angleLabel(3600 * (isMeridian ? wrap180(degrees) : degrees), step, isMeridian ? "EW" : "NS"),
        points,
      };
    });
  });
}

interface Topology {
  /** Polygons of rings of arcs, by their numbers. An arc that is walked backward has the number ~k. */
  readonly objects: { readonly land: { readonly geometries: readonly { readonly arcs: readonly number[][][] }[] } };
  readonly arcs: readonly (readonly (readonly number[])[])[];
  readonly transform: { readonly scale: readonly number[]; readonly translate: readonly number[] };
}

const topologyOf = (name: string): Topology => JSON.parse(unpackAsset(`${name}.json`).toString());

/** Metres. Natural Earth's coast is good to about a kilometre, which would mislead on a smaller map. */
const SMALLEST_WITH_COAST = 20_000;
/** Its lakes come rounded to about 3 km, which is a fiftieth of a map this wide. */
const SMALLEST_WITH_LAKES = 150_000;

/** The coasts and the shores of large lakes within a box. They are drawn from arcs, so the winding of rings does not matter. */
export function shorelines(
  projection: Projection,
  { latitudes, longitudes }: GeographicBox,
  width: number,
): Record<"coasts" | "lakes", MapLine[]> {
  if (width < SMALLEST_WITH_COAST) return { coasts: [], lakes: [] };
  const centre = (longitudes[0] + longitudes[1]) / 2;
  const trace = (name: string, margin: number): MapLine[] => {
    const { arcs, transform } = topologyOf(name);
    const reach = (longitudes[1] - longitudes[0]) / 2 + margin / cosDegrees(Math.min(89, Math.abs(latitudes[0])));
    const lines: MapLine[] = [];
    for (const arc of arcs) {
      let x = 0;
      let y = 0;
      let wasCut = false;
      let line: MapLine | undefined;
      for (const step of arc) {
        x += step[0];
        y += step[1];
        const longitude = transform.translate[0] + x * transform.scale[0];
        const latitude = transform.translate[1] + y * transform.scale[1];
        // Land is cut along 180° and closed round the South Pole; those edges are no coasts.
        const isCut = Math.abs(longitude) > 179.99;
        const inside =
          latitude > Math.max(-85.5, latitudes[0] - margin) &&
          latitude < latitudes[1] + margin &&
          Math.abs(wrap180(longitude - centre)) <= reach;
        if (!inside || (isCut && wasCut)) line = undefined;
        wasCut = isCut;
        if (!inside) continue;
        if (!line) {
          line = [];
          lines.push(line);
        }
        line.push(projection.forward(latitude, longitude));
      }
    }
    return lines;
  };
  const coarse = trace("land-50m", 1);
  // The fine coast is slow to load, so it is spared far inland.
  return {
    coasts: width > 2_500_000 || coarse.length === 0 ? coarse : trace("land-10m", 0.3),
    lakes: width < SMALLEST_WITH_LAKES ? [] : trace("lakes", 0.3),
  };
}

/** The rings of the world's land, as [latitude, longitude] points. */
export function landRings(): number[][][] {
  const { objects, arcs, transform } = topologyOf("land-50m");
  const pointsOf = (arc: Topology["arcs"][number]): number[][] => {
    let [x, y] = [0, 0];
    return arc.map((step) => {
      x += step[0];
      y += step[1];
      return [transform.translate[1] + y * transform.scale[1], transform.translate[0] + x * transform.scale[0]];
    });
  };
  return objects.land.geometries
    .flatMap((geometry) => geometry.arcs.flat())
    .map((ring) => ring.flatMap((k) => (k < 0 ? pointsOf(arcs[~k]).reverse() : pointsOf(arcs[k]))));
}
