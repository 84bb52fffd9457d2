import { join } from "node:path";
import { extent } from "../data/columns.js";
import type { Crs } from "../data/crs/resolve.js";
import { plural, present } from "../data/errors.js";
import { spanOfTimes } from "../data/flights.js";
import { georeferenceOf } from "../data/grids/raster.js";
import { type MapPoints, projectAll, projectionOf, unprojectAll } from "../data/projection.js";
import type { TimeSpan } from "../data/records.js";
import { type Averages, type Element, type Grid, unitOf } from "../data/records.js";
import { formatTime } from "../data/time.js";
import { contourInterval, traceContours } from "../stages/gridding/contours.js";
import type { FlightPath } from "../stages/gridding/flight-paths.js";
import { type MapLayout, northOnMap, turnToMap } from "../stages/gridding/layout.js";
import { boxAround, type MapBox, withinOutline } from "../stages/gridding/outline.js";
import { median } from "../stages/numerics/statistics.js";
import { writeWhole, writeWith } from "./byte-writer.js";
import { writeContours } from "./contour-file.js";
import { encodeGeoTiff } from "./geotiff.js";
import { encodeKmz } from "./kmz.js";
import { type ColourScale, colourScale, type ScaleChoice, sizeScale } from "./maps/colours.js";
import { drawContourMap, imageFor } from "./maps/contour-map.js";
import { geographicBox } from "./maps/geography.js";
import { suitsShading } from "./maps/grid-image.js";
import { drawCrossoverMap, drawFlightPath } from "./maps/index-maps.js";
import { renderPng } from "./maps/png.js";
import type { Sheet, SheetText } from "./maps/sheet.js";
import { makeSheet, withOutline } from "./maps/sheet.js";
import { drawArrowMap, drawProfileMap } from "./maps/track-maps.js";
import { formatNumber, formatRound, significant } from "./markup.js";
import type { GridLayer, MapPicture } from "./report/content.js";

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
  readonly scale: ScaleChoice;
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
  `${element.toUpperCase()} residual${element === "f" ? " (RMI)" : ""}${model ? ` from ${model}` : ""}`;

/** When and how a survey was flown, for the foot of its maps. Sets of logs that differ in something give it each, in one order. */
export function captionOf({ geometry, sets, frame }: MapLayout): string[] {
  const flown = sets.filter(({ flights }) => flights.length > 0);
  const mapped = flown.some(({ coversArea }) => coversArea) ? flown.filter(({ coversArea }) => coversArea) : flown;
  const length = (metres: number): string =>
    metres >= 10_000 ? `${significant(metres / 1000, 2)} km` : `${formatRound(Number(metres.toPrecision(2)))} m`;
  const day = (at: number): string => formatTime(at).slice(0, 10);
  const days = ({ start, end }: TimeSpan): string =>
    day(start) === day(end) ? day(start) : `${day(start)} to ${day(end)}`;
  /** One figure if the sets agree within a tenth; each one's if they are few; else their range. */
  const each = (all: readonly number[], text: (value: number) => string): string => {
    const values = all.filter(Number.isFinite);
    const [least, greatest] = extent(values);
    if (!(greatest - least > 0.1 * Math.abs(greatest))) return values.length > 0 ? text(median(values)) : "";
    return values.length > 2 ? `${text(least)} to ${text(greatest)}` : values.map(text).join(" and ");
  };
  const spans = flown.filter(({ start }) => !Number.isNaN(start));
  const whole = spanOfTimes(spans.flatMap(({ start, end }) => [start, end]));
  const dates = spans.length === 2 && days(spans[0]) !== days(spans[1]) ? spans.map(days).join(" and ") : days(whole);
  const spacings = each(flown.length > 1 ? mapped.map(({ spacing }) => spacing) : [geometry.spacing], length);
  const altitudes = each(
    mapped.map(({ height }) => height),
    (height) => `${formatNumber(height, 0)} m`,
  );
  return [
    spans.length > 0 && `${spans.length < flown.length ? "In part flown" : "Flown"} ${dates}`,
    geometry.coversArea && `lines ${spacings} apart`,
    altitudes && `altitude ${altitudes}`,
    frame && `cells of ${formatRound(frame.cell)} m`,
  ]
    .filter((part): part is string => Boolean(part))
    .map((part, k) => (k === 0 ? part[0].toUpperCase() + part.slice(1) : part));
}

/** The frame and geography that all of a survey's maps share: around the averages, or what of them the outline holds. */
export function sheetFor({ crs, points, outline }: MapLayout, text: SheetText): Sheet {
  const flown = boxAround([points]);
  const wanted = outline ? boxAround(outline.flat()) : flown;
  const around = {
    west: Math.max(flown.west, wanted.west),
    east: Math.min(flown.east, wanted.east),
    south: Math.max(flown.south, wanted.south),
    north: Math.min(flown.north, wanted.north),
  };
  return withOutline(makeSheet(text, projectionOf(crs), around), outline?.flat() ?? []);
}

export function publishProfiles(
  publication: Publication,
  layout: MapLayout,
  element: Element,
  values: Float64Array,
  isAside: readonly boolean[],
): MapPicture {
  return saveMap(
    publication,
    `${element}_profiles`,
    { kind: "profiles", element },
    drawProfileMap(
      publication.sheet,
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

export function publishFlightPath(publication: Publication, paths: readonly FlightPath[]): MapPicture {
  return saveMap(
    publication,
    "flight_path",
    { kind: "flight_path", element: undefined },
    drawFlightPath(publication.sheet, paths),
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
): MapPicture {
  const subtitle = `${element.toUpperCase()} at ${plural(differences.filter(Number.isFinite).length, "crossover")}${isLevelled ? ", after levelling" : ""}: the first line minus the second`;
  const svg = drawCrossoverMap(publication.sheet, paths, places, differences, { subtitle, unit: unitOf(element) });
  return saveMap(publication, `${element}_crossovers`, { kind: "crossovers", element }, svg);
}

export interface GridProduct {
  readonly kind: "residual" | "polynomial_minus_igrf" | "error" | "microlevelling";
  readonly element: Element;
  readonly grid: Grid;
  /** The grid's one height, if it has one. */
  readonly height?: number;
  /** nT; default: what suits the grid. */
  readonly interval?: number;
}

function describeGrid({ kind, element, height }: GridProduct, publication: Publication): string {
  const { model, epoch } = publication;
  const level = height === undefined ? "" : ` at ${Math.round(height)} m`;
  if (kind === "residual") return `${residualName(element, publication)}${level}`;
  if (kind === "microlevelling") return `${element.toUpperCase()}, what microlevelling subtracted`;
  if (kind === "error") return `${element.toUpperCase()}, standard error about the survey's common level${level}`;
  return model
    ? `${element.toUpperCase()}, polynomial minus ${model}, at sea level for ${epoch?.toFixed(1)}`
    : `${element.toUpperCase()}, polynomial fitted to the residual`;
}

function publishGeoTiff(publication: Publication, product: GridProduct): void {
  const { folder, crs, simulated, epoch } = publication;
  const { kind, element, grid, height } = product;
  const metadata = {
    SURVEY: publication.name,
    ELEMENT: element,
    ...(epoch !== undefined && { EPOCH: String(epoch) }),
    ...(height !== undefined && { HEIGHT: String(height) }),
    ...(simulated && { SIMULATED: "These data are simulated." }),
  };
  const description = describeGrid(product, publication);
  writeWhole(
    join(folder, "grids", `${element}_${kind}.tif`),
    encodeGeoTiff({ ...grid, georeference: georeferenceOf(grid, crs), unit: unitOf(element), description, metadata }),
  );
}

/** The user's scale is for the residuals, and the range is in nT. */
function scaleFor({ kind, element, grid }: GridProduct, { scale }: Publication): ColourScale {
  return colourScale(
    grid.values,
    kind === "residual" ? { ...scale, range: element === "d" ? undefined : scale.range } : {},
  );
}

function boxOfNodes({ west, south, columns, rows, cell }: Grid): MapBox {
  return { west, south, east: west + (columns - 1) * cell, north: south + (rows - 1) * cell };
}

/** Writes a grid as a GeoTIFF, its contours, and their map. */
export function publishGrid(
  publication: Publication,
  product: GridProduct & { readonly kind: MapPicture["kind"] },
): MapPicture {
  const { folder, crs, simulated, sheet } = publication;
  const { kind, element, grid, interval: given } = product;
  const [name, unit, description] = [`${element}_${kind}`, unitOf(element), describeGrid(product, publication)];
  publishGeoTiff(publication, product);
  const interval = (element === "d" ? undefined : given) ?? contourInterval(grid);
  const contours = interval ? traceContours(grid, interval) : [];
  writeWith(join(folder, "contours", `${name}.geojson`), (writer) =>
    writeContours(writer, contours, projectionOf(crs), { name, unit, simulated }),
  );
  const shaded = kind === "residual" && suitsShading(grid);
  const scale = scaleFor(product, publication);
  const image = imageFor(sheet, grid, scale, shaded);
  const svg = drawContourMap(sheet, { subtitle: description, unit, grid, contours, interval, scale, image, shaded });
  const picture = saveMap(publication, name, { kind, element }, svg);
  return kind === "residual" ? { ...picture, layer: { kind, element, image, scale, box: boxOfNodes(grid) } } : picture;
}

/** Writes a grid of standard errors, and returns it as a layer of the report's map. */
export function publishErrorGrid(publication: Publication, product: GridProduct): GridLayer {
  const { element, grid } = product;
  publishGeoTiff(publication, product);
  const scale = sizeScale(grid.values);
  return {
    kind: "error",
    element,
    image: imageFor(publication.sheet, grid, scale, false),
    scale,
    box: boxOfNodes(grid),
  };
}

export function publishKmz(publication: Publication, product: GridProduct, paths: readonly FlightPath[]): void {
  const { element, grid } = product;
  const projection = projectionOf(publication.crs);
  const kmz = encodeKmz({
    name: `${publication.name}: ${describeGrid(product, publication)}${publication.simulated ? " (simulated data)" : ""}`,
    unit: unitOf(element),
    grid,
    scale: scaleFor(product, publication),
    box: geographicBox(projection, boxOfNodes(grid)),
    toCells(places) {
      const { east, north } = projectAll(projection, places);
      return [
        east.map((value) => (value - grid.west) / grid.cell),
        north.map((value) => (value - grid.south) / grid.cell),
      ];
    },
    lines: paths
      .filter(({ kind, east }) => kind !== "turn" && east.length > 1)
      .map((path) => ({ name: path.name, ...unprojectAll(projection, path) })),
  });
  writeWhole(join(publication.folder, "maps", `${element}_residual.kmz`), kmz);
}
