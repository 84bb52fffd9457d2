import { plural, present } from "../data/errors.js";
import { type MapPoints, projectionOf } from "../data/projection.js";
import { type Averages, type Element, type Grid, unitOf } from "../data/records.js";
import { contourInterval, traceContours } from "../stages/gridding/contours.js";
import type { FlightPath } from "../stages/gridding/flight-paths.js";
import { type MapLayout, northOnMap, turnToMap } from "../stages/gridding/layout.js";
import { withinOutline } from "../stages/gridding/outline.js";
import type { SourceFindings } from "../stages/sources/find-sources.js";
import { crossoverScale, drawCrossoverMap, drawFlightPath } from "./maps/index-maps.js";
import { drawSourcesMap } from "./maps/sources-map.js";
import { drawArrowMap, drawProfileMap } from "./maps/track-maps.js";
import { type Publication, residualName, saveMap } from "./publication.js";
import type { MapPicture } from "./report/content.js";

/** Each of these writes one map of a reduction that is not a grid's. */

export function publishProfiles(
  publication: Publication,
  layout: MapLayout,
  element: Element,
  values: Float64Array,
  isAside: readonly boolean[],
): Promise<MapPicture> {
  return saveMap(publication, `${element}_profiles`, { kind: "profiles", element }, (sheet) =>
    drawProfileMap(
      sheet,
      { ...layout, isAside },
      withinOutline(values, layout.points, layout.outline),
      residualName(element, publication),
      unitOf(element),
    ),
  );
}

export function publishArrows(
  publication: Publication,
  layout: MapLayout,
  averages: Pick<Averages, "latitude" | "longitude" | "residuals">,
): Promise<MapPicture> {
  const [north, east] = turnToMap(
    present(averages.residuals.x),
    present(averages.residuals.y),
    northOnMap(layout.crs, averages),
  );
  return saveMap(publication, "h_arrows", { kind: "arrows", element: "h" }, (sheet) =>
    drawArrowMap(sheet, layout.points, { east: withinOutline(east, layout.points, layout.outline), north }),
  );
}

export function publishFlightPath(publication: Publication, paths: readonly FlightPath[]): Promise<MapPicture> {
  return saveMap(publication, "flight_path", { kind: "flight_path", element: undefined }, (sheet) =>
    drawFlightPath(sheet, paths),
  );
}

export interface CrossoverProduct {
  readonly element: Element;
  readonly places: MapPoints;
  readonly differences: readonly number[];
  readonly isLevelled: boolean;
}

export function publishCrossovers(
  publication: Publication,
  paths: readonly FlightPath[],
  { element, places, differences, isLevelled }: CrossoverProduct,
): Promise<MapPicture> {
  const subtitle = `${element.toUpperCase()} at ${plural(differences.filter(Number.isFinite).length, "crossover")}${isLevelled ? ", after levelling" : ""}: the first line minus the second`;
  return saveMap(
    publication,
    `${element}_crossovers`,
    { kind: "crossovers", element, bar: { scale: crossoverScale(differences), unit: unitOf(element) } },
    (sheet) => drawCrossoverMap(sheet, paths, places, differences, { subtitle, unit: unitOf(element) }),
  );
}

/** `total` is the grid of F's residual, if there is one. */
export function publishSources(
  publication: Publication,
  found: SourceFindings,
  total: Grid | undefined,
): Promise<MapPicture> {
  const interval = total && contourInterval(total);
  const ground = total && interval ? { grid: total, interval, contours: traceContours(total, interval) } : undefined;
  return saveMap(publication, "sources", { kind: "sources", element: undefined }, (sheet) =>
    drawSourcesMap(sheet, projectionOf(publication.crs), found, ground),
  );
}
