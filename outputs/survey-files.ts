import { join } from "node:path";
import { georeferenceOf } from "../data/formats/geotiff.js";
import { type Crs, projectionOf } from "../data/projection.js";
import { type Averages, type Element, type Grid, unitOf } from "../data/records.js";
import { present } from "../data/table/named-columns.js";
import { contourInterval, traceContours } from "../stages/gridding/contours.js";
import { type MapLayout, northOnMap, turnToMap } from "../stages/gridding/layout.js";
import { boxAround, withinOutline } from "../stages/gridding/outline.js";
import { writeWhole, writeWith } from "./byte-writer.js";
import { writeContours } from "./contour-file.js";
import { encodeGeoTiff } from "./geotiff.js";
import { drawContourMap } from "./maps/contour-map.js";
import { renderPng } from "./maps/png.js";
import type { Sheet } from "./maps/sheet.js";
import { makeSheet, withOutline } from "./maps/sheet.js";
import { drawArrowMap, drawProfileMap } from "./maps/track-maps.js";
import type { MapPicture } from "./report/content.js";

/** Each of these writes one product of a reduction. */

export interface Publication {
  readonly folder: string;
  readonly name: string;
  readonly simulated: boolean;
  readonly crs: Crs;
  readonly sheet: Sheet;
  /** The reference model's name and the survey's date, if they are known. */
  readonly model: string | undefined;
  readonly epoch: number | undefined;
}

/** Writes a map as SVG and PNG, and returns the smaller for the report. */
function saveMap(
  { folder }: Publication,
  name: string,
  about: Pick<MapPicture, "kind" | "element">,
  svg: string,
): MapPicture {
  const vector = Buffer.from(svg);
  const png = renderPng(svg);
  writeWhole(join(folder, "maps", `${name}.svg`), vector);
  writeWhole(join(folder, "maps", `${name}.png`), png);
  const width = Number(/width="(\d+)"/.exec(svg)?.[1]);
  return vector.length <= png.length
    ? { ...about, type: "image/svg+xml", bytes: vector, width }
    : { ...about, type: "image/png", bytes: png, width };
}

const residualName = (element: Element, { model }: Publication): string =>
  `${element.toUpperCase()} residual${model ? ` from ${model}` : ""}`;

/** The frame and geography that all of a survey's maps share: around the averages, or what of them the outline holds. */
export function sheetFor(
  { crs, points, outline }: MapLayout,
  { name, simulated }: Pick<Publication, "name" | "simulated">,
): Sheet {
  const flown = boxAround([points]);
  const wanted = outline ? boxAround(outline.flat()) : flown;
  const around = {
    west: Math.max(flown.west, wanted.west),
    east: Math.min(flown.east, wanted.east),
    south: Math.max(flown.south, wanted.south),
    north: Math.min(flown.north, wanted.north),
  };
  return withOutline(makeSheet(name, projectionOf(crs), around, simulated), outline?.flat() ?? []);
}

export function publishProfiles(
  publication: Publication,
  layout: MapLayout,
  element: Element,
  values: Float64Array,
): MapPicture {
  return saveMap(
    publication,
    `${element}_profiles`,
    { kind: "profiles", element },
    drawProfileMap(
      publication.sheet,
      layout,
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
): MapPicture {
  const [north, east] = turnToMap(
    present(averages.residuals.x),
    present(averages.residuals.y),
    northOnMap(layout.crs, averages),
  );
  return saveMap(
    publication,
    "h_arrows",
    { kind: "arrows", element: "h" },
    drawArrowMap(publication.sheet, layout.points, { east: withinOutline(east, layout.points, layout.outline), north }),
  );
}

export interface GridProduct {
  readonly kind: "residual" | "polynomial_minus_igrf";
  readonly element: Element;
  readonly grid: Grid;
  /** The grid's one height, if it has one. */
  readonly height?: number;
  /** nT; default: what suits the grid. */
  readonly interval?: number;
}

/** Cells along a side from which relief shows more than the cells themselves. */
const SHADED_FROM = 150;

/** Writes a grid as a GeoTIFF, its contours, and their map. */
export function publishGrid(
  publication: Publication,
  { kind, element, grid, height, interval: given }: GridProduct,
): MapPicture {
  const { folder, crs, simulated, model, epoch, sheet } = publication;
  const name = `${element}_${kind}`;
  const unit = unitOf(element);
  const polynomial = model
    ? `${element.toUpperCase()}, polynomial minus ${model}, at sea level for ${epoch?.toFixed(1)}`
    : `${element.toUpperCase()}, polynomial fitted to the residual`;
  const description =
    kind === "residual"
      ? `${residualName(element, publication)}${height === undefined ? "" : ` at ${Math.round(height)} m`}`
      : polynomial;
  const metadata = {
    SURVEY: publication.name,
    ELEMENT: element,
    ...(epoch !== undefined && { EPOCH: String(epoch) }),
    ...(height !== undefined && { HEIGHT: String(height) }),
    ...(simulated && { SIMULATED: "These data are simulated." }),
  };
  writeWhole(
    join(folder, "grids", `${name}.tif`),
    encodeGeoTiff({ ...grid, georeference: georeferenceOf(grid, crs), unit, description, metadata }),
  );

  const interval = (element === "d" ? undefined : given) ?? contourInterval(grid);
  const contours = interval ? traceContours(grid, interval) : [];
  writeWith(join(folder, "contours", `${name}.geojson`), (writer) =>
    writeContours(writer, contours, projectionOf(crs), { name, unit, simulated }),
  );
  const shaded = kind === "residual" && Math.max(grid.columns, grid.rows) >= SHADED_FROM;
  return saveMap(
    publication,
    name,
    { kind, element },
    drawContourMap(sheet, { subtitle: description, unit, grid, contours, interval, shaded }),
  );
}
