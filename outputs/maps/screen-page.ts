import type { MapPoints, Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { Markup, markup } from "../markup.js";
import { northArrow, trueNorth } from "./norths.js";
import { INK, type MapLayers, makeSheet, type Sheet, scaleBar, systemNote } from "./sheet.js";

/** A map for a screen or a report, with its title above it and a few notes below. Its units are pixels. */

export interface ScreenPage {
  readonly sheet: Sheet;
  readonly title: string;
  /** SVG. */
  readonly foot: string;
}

export interface ScreenText {
  readonly title: string;
  /** The dates, the line spacing and the like. */
  readonly caption: readonly string[];
  readonly simulated: boolean;
}

const LONGEST_SIDE = 820;
const MARGIN = { left: 48, top: 92, right: 150, bottom: 130 };
const LEGEND_WIDTH = 116;

function paddedBox({ west, east, south, north }: MapBox): MapBox {
  const size = Math.max(east - west, north - south, 10);
  const halfWidth = Math.max(east - west, 0.62 * size) / 2 + 0.06 * size;
  const halfHeight = Math.max(north - south, 0.4 * size) / 2 + 0.06 * size;
  return {
    west: (west + east) / 2 - halfWidth,
    east: (west + east) / 2 + halfWidth,
    south: (south + north) / 2 - halfHeight,
    north: (south + north) / 2 + halfHeight,
  };
}

const shortened = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function makeScreenPage(
  { title, caption, simulated }: ScreenText,
  projection: Projection,
  around: MapBox,
  boundary: readonly MapPoints[] = [],
): ScreenPage {
  const box = paddedBox(around);
  const scale = LONGEST_SIDE / Math.max(box.east - box.west, box.north - box.south);
  const sheet = makeSheet(projection, { box, scale, pixelsPerUnit: 1.5, isPaper: false }, boundary);
  const { width, height } = sheet;
  const { crs } = projection;
  const notes = [
    [simulated && "Simulated data", ...caption].filter(Boolean).join(" · "),
    crs.epsg ? systemNote(crs) : systemNote(crs).replace(` (${crs.id})`, ""),
    sheet.credit,
  ].map((note) => shortened(note, Math.floor((width + MARGIN.right) / 5.7)));
  return {
    sheet,
    title: shortened(title, Math.floor((width + MARGIN.right) / 10.5)),
    foot: markup`${scaleBar(scale, height + 40)}${northArrow(trueNorth(projection, box), width + 50, height + 36)}
${notes.map((note, k) => markup`<text y="${height + 86 + 15 * k}" font-size="11" fill="#444">${note}</text>`)}`.text,
  };
}

export function drawScreenPage({ sheet, title, foot }: ScreenPage, layers: MapLayers): string {
  const { subtitle, below, above, legend, legendWidth = LEGEND_WIDTH } = layers;
  const width = Math.round(sheet.width + MARGIN.left + MARGIN.right + legendWidth - LEGEND_WIDTH);
  const height = Math.round(sheet.height + MARGIN.top + MARGIN.bottom);
  // A white mount hides what runs over the frame; it draws twice as fast as a clipping path.
  const mount = markup`M${-MARGIN.left} ${-MARGIN.top}h${width}v${height}h${-width}zM0 0v${sheet.height}h${sheet.width}V0z`;
  // A letter is about 0.53 of its height wide.
  const subtitleSize = Math.min(13, (width - MARGIN.left - 10) / (0.53 * subtitle.length));
  return markup`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="DejaVu Sans, Verdana, sans-serif" font-size="12" fill="${INK}">
<title>${title}: ${subtitle}</title><rect width="${width}" height="${height}" fill="#fff"/>
<g transform="translate(${MARGIN.left} ${MARGIN.top})">${below}${new Markup(sheet.geography)}${above}
<path d="${mount}" fill="#fff"/><text y="-56" font-size="19">${title}</text><text y="-33" font-size="${subtitleSize}">${subtitle}</text>
${new Markup(sheet.ticks + foot)}<g transform="translate(${sheet.width + 34} 0)">${legend(sheet.height - 14)}</g></g></svg>
`.text;
}
