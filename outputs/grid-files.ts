import { join } from "node:path";
import { placedOn } from "../data/grids/placed.js";
import { projectionOf, unprojectAll } from "../data/projection.js";
import type { FlightPath } from "../stages/gridding/flight-paths.js";
import { boxOfNodes } from "../stages/gridding/outline.js";
import { writeWhole, writeWith } from "./byte-writer.js";
import { writeContours } from "./contour-file.js";
import type { GridProduct } from "./grid-products.js";
import { writeGrid } from "./grids/write-grid.js";
import { encodeKmz } from "./kmz.js";
import { drawContourMap, imageFor } from "./maps/contour-map.js";
import { type Look, styled, styleOf } from "./maps/grid-style.js";
import { type Publication, saveMap } from "./publication.js";
import type { MapPicture } from "./report/content.js";
import { nodesOf } from "./report/grid-nodes.js";

/** Writing a reduction's grids, with their contours and maps. */

/** The user's range and interval are in nT, and the range is for an anomaly. */
function lookOf({ isField, unit, spread, kind }: GridProduct, { look }: Publication): Look {
  // The largest errors lie beyond the lines, and even steps would leave one colour for all between them.
  if (kind === "error") return { spread, sun: false, interval: false, colours: "equalised" };
  if (!isField) return { spread, sun: false };
  const { colours, sun, range, contour_interval: interval } = look;
  if (kind === "tilt") return { colours, sun, isTilt: true };
  return unit === "nT"
    ? { spread, colours, sun, interval, range: spread === "signed" ? range : undefined }
    : { spread, colours, sun, isGradient: unit === "nT/m" };
}

export async function publishGrid(publication: Publication, product: GridProduct): Promise<MapPicture> {
  const { folder, crs, simulated, epoch, screen } = publication;
  const { kind, element, name, description, unit, grid } = product;
  const metadata = {
    SURVEY: publication.name,
    ...product.metadata,
    ...(epoch !== undefined && { EPOCH: String(epoch) }),
    ...(simulated && { SIMULATED: "These data are simulated." }),
  };
  const { placement: georeference, ...placed } = placedOn(grid, crs);
  for (const ending of publication.gridEndings)
    await writeGrid(join(folder, "grids", `${name}${ending}`), {
      ...placed,
      georeference,
      unit,
      description,
      metadata,
    });
  const map = { ...styled(grid, lookOf(product, publication)), subtitle: description, unit };
  for (const isProjected of kind === "error" ? [] : [false, true])
    writeWith(join(folder, "contours", isProjected ? "projected" : "", `${name}.geojson`), (writer) =>
      writeContours(writer, map.contours, projectionOf(crs), { name, unit, simulated, isProjected }),
    );
  const image = imageFor(screen.sheet, map);
  const picture = await saveMap(publication, name, { kind, element, bar: { scale: map.scale, unit } }, (sheet) =>
    drawContourMap(sheet, map, sheet.isPaper ? undefined : image),
  );
  const isLayer = product.isField || kind === "error";
  return isLayer
    ? { ...picture, layer: { kind, element, unit, image, scale: map.scale, box: boxOfNodes(grid), ...nodesOf(grid) } }
    : picture;
}

export function publishKmz(publication: Publication, product: GridProduct, paths: readonly FlightPath[]): void {
  const { name, description, unit, grid } = product;
  const projection = projectionOf(publication.crs);
  const kmz = encodeKmz({
    name: `${publication.name}: ${description}${publication.simulated ? " (simulated data)" : ""}`,
    unit,
    grid: placedOn(grid, publication.crs),
    ...styleOf(grid, lookOf(product, publication)),
    lines: paths
      .filter(({ kind, east }) => kind !== "turn" && east.length > 1)
      .map((path) => ({ name: path.name, ...unprojectAll(projection, path) })),
  });
  writeWhole(join(publication.folder, "maps", `${name}.kmz`), kmz);
}
