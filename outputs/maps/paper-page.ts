import type { Overlay } from "../../data/formats/overlay.js";
import type { MapPoints, Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { type Paper, scaleText } from "../../stages/gridding/paper.js";
import { type Content, Markup, markup } from "../markup.js";
import { locationInset } from "./inset.js";
import { threeNorths, trueNorth } from "./norths.js";
import { type DrawnOverlays, drawOverlays } from "./overlays.js";
import { INK, type MapLayers, makeSheet, type Sheet, scaleBar, systemNote } from "./sheet.js";

/** A map on paper at a true scale, with a panel at its right: the title, the legend, the norths, the place, the scale and the title block. */

export interface PaperText {
  readonly title: string;
  readonly simulated: boolean;
  /** The title block's rows, each a heading and its text. One with no text is left out. */
  readonly block: readonly (readonly [string, string | undefined])[];
  /** In the middle of the map, at the survey's date. */
  readonly declination: number | undefined;
  readonly overlays: readonly Overlay[];
}

export interface PaperPage extends Pick<PaperText, "title" | "simulated"> {
  readonly paper: Paper;
  readonly sheet: Sheet;
  readonly block: readonly (readonly [string, string])[];
  readonly overlays: DrawnOverlays;
  /** SVG: the norths beside the inset, above the scale. */
  readonly bearings: string;
}

/** A grid's picture has this many pixels to the mm, which is 200 to the inch, unless that makes more than the most. */
const PIXELS = { perMillimetre: 7.9, most: 14e6 };
/** The frame fills its room, but shows no more than this many times the survey, beyond which a projection may fail. */
const WIDEST_VIEW = 4;
const PADDING = 14;
/** The heights of the panel's parts. */
const BEARINGS = 222;
const LEGEND = { least: 270, most: 480 };
const HEADINGS = 92;

export function makePaperPage(
  text: PaperText,
  paper: Paper,
  projection: Projection,
  around: MapBox,
  boundary: readonly MapPoints[] = [],
): PaperPage {
  const scale = 1000 / paper.scale / paper.millimetresPerUnit;
  const [east, north] = [(around.west + around.east) / 2, (around.south + around.north) / 2];
  const [surveyWidth, surveyHeight] = [(around.east - around.west) * scale, (around.north - around.south) * scale];
  const widest = Math.max(WIDEST_VIEW * Math.max(surveyWidth, surveyHeight), paper.panel);
  const [halfWidth, halfHeight] = [paper.room.width, paper.room.height].map(
    (room) => Math.min(room, widest) / scale / 2,
  );
  const box = { west: east - halfWidth, east: east + halfWidth, south: north - halfHeight, north: north + halfHeight };
  const pixelsPerUnit = Math.min(
    PIXELS.perMillimetre * paper.millimetresPerUnit,
    Math.sqrt(PIXELS.most / (surveyWidth * surveyHeight)),
  );
  const sheet = makeSheet(projection, { box, scale, pixelsPerUnit, isPaper: true }, boundary);
  const rows: PaperText["block"] = [
    ...text.block,
    ["Coordinates", `${systemNote(projection.crs)}. Latitude and longitude on WGS\u00a084`],
    ["Base map", sheet.credit || undefined],
  ];
  return {
    title: text.title,
    simulated: text.simulated,
    paper,
    sheet,
    block: rows.flatMap(([heading, own]) => (own ? [[heading, own] as const] : [])),
    overlays: drawOverlays(sheet, projection, text.overlays),
    bearings:
      markup`${threeNorths(trueNorth(projection, box), text.declination)}<g transform="translate(162 0)">${locationInset(projection, around)}</g>
<text y="170" font-size="14">Scale ${scaleText(paper.scale)} on ${paper.name}</text><g transform="translate(4 0)" font-size="11">${scaleBar(scale, 182, 270)}</g>`
        .text,
  };
}

/** The width of some text whose lettering is 1 high. */
export type Measure = (text: string) => number;

/** Breaks text at its own line ends and between words, and within a word that fills a line. */
function wrapped(text: string, room: number, widthOf: Measure): string[] {
  return text.split(/\r?\n/).flatMap((paragraph) => {
    const lines = [""];
    for (const word of paragraph.trim().split(/[ \t]+/)) {
      for (const [k, piece] of (widthOf(word) > room ? [...word] : [word]).entries()) {
        const last = lines[lines.length - 1];
        const joined = last === "" ? piece : `${last}${k === 0 ? " " : ""}${piece}`;
        if (last !== "" && widthOf(joined) > room) lines.push(piece);
        else lines[lines.length - 1] = joined;
      }
    }
    return lines;
  });
}

interface Part {
  readonly height: number;
  readonly content: Content;
}

/** From line to line, in heights of the lettering. */
const LEADING = 1.28;

function textPart(text: string, size: number, room: number, widthOf: Measure, x: number = 0): Part {
  const lines = wrapped(text, room / size, widthOf);
  return {
    height: size * (LEADING * lines.length + 0.5),
    content: lines.map(
      (line, k) => markup`<text x="${x}" y="${size * (1.2 + LEADING * k)}" font-size="${size}">${line}</text>`,
    ),
  };
}

function stacked(parts: readonly Part[]): Part {
  let height = 0;
  const content = parts.map((part) => {
    const top = height;
    height += part.height;
    return markup`<g transform="translate(0 ${top})">${part.content}</g>`;
  });
  return { height, content };
}

/** The panel's text, with its lettering scaled by `factor`. */
function textsOf(
  page: PaperPage,
  subtitle: string,
  factor: number,
  widthOf: Measure,
): Record<"head" | "keys" | "block", Part> {
  const room = page.paper.panel - 2 * PADDING;
  const warning = textPart("Simulated data", 13 * factor, room, widthOf);
  const size = 10.5 * factor;
  const rows = page.block.map(([heading, text]): Part => {
    const { height, content } = textPart(text, size, room - HEADINGS, widthOf, HEADINGS);
    return {
      height,
      content: markup`<path d="M0 0h${room}" stroke="#999" stroke-width=".5"/><text y="${1.2 * size}" font-size="${size}" fill="#555">${heading}</text>${content}`,
    };
  });
  const keys = page.overlays.keys.map(({ name, sign }): Part => {
    const { height, content } = textPart(name, 11 * factor, room - 32, widthOf, 32);
    return { height, content: markup`<g transform="translate(0 ${9.5 * factor})">${new Markup(sign)}</g>${content}` };
  });
  return {
    head: stacked([
      textPart(page.title, 19 * factor, room, widthOf),
      ...subtitle
        .split("; ")
        .map((part, k) =>
          textPart(part.charAt(0).toUpperCase() + part.slice(1), (k === 0 ? 14 : 11) * factor, room, widthOf),
        ),
      ...(page.simulated ? [{ ...warning, content: markup`<g fill="#c4161c">${warning.content}</g>` }] : []),
      { height: PADDING, content: "" },
    ]),
    keys: stacked(keys),
    block: stacked(rows),
  };
}

/** Long text is lettered smaller, until it leaves the legend its room. */
function panelOf(page: PaperPage, { subtitle, legend }: MapLayers, widthOf: Measure): Content {
  const height = page.paper.height - 2 * page.paper.margin - 2 * PADDING;
  for (let factor = 1; ; factor *= 0.95) {
    const { head, keys, block } = textsOf(page, subtitle, factor, widthOf);
    const left = height - head.height - keys.height - BEARINGS - block.height;
    if (left < LEGEND.least + PADDING && factor > 0.05) continue;
    const room = Math.min(LEGEND.most, left - PADDING);
    const gap = { height: left - room, content: "" };
    return stacked([
      head,
      { height: room, content: legend(room) },
      keys,
      gap,
      { height: BEARINGS, content: new Markup(page.bearings) },
      block,
    ]).content;
  }
}

/** The page as two SVG drawings of the whole paper: what lies in the frame, to be cut off at `frame`; and the rest. */
export function drawPaperPage(
  page: PaperPage,
  layers: MapLayers,
  widthOf: Measure,
): { inside: string; outside: string; frame: [number, number, number, number] } {
  const { paper, sheet } = page;
  const { width, height, margin, room } = paper;
  const [left, top] = [room.left + (room.width - sheet.width) / 2, room.top + (room.height - sheet.height) / 2];
  const divide = width - margin - paper.panel;
  const drawing = (inFrame: Content, rest: Content): string =>
    markup`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="${width}" height="${height}" font-size="12" fill="${INK}"><g transform="translate(${left} ${top})">${inFrame}</g>${rest}</svg>`
      .text;
  return {
    inside: drawing([layers.below, new Markup(sheet.geography), layers.above, new Markup(page.overlays.map)], ""),
    outside: drawing(
      new Markup(sheet.ticks),
      markup`<path d="M${margin} ${margin}H${width - margin}V${height - margin}H${margin}zM${divide} ${margin}V${height - margin}" fill="none" stroke="${INK}" stroke-width="1.2"/>
<g transform="translate(${divide + PADDING} ${margin + PADDING})">${panelOf(page, layers, widthOf)}</g>`,
    ),
    frame: [left, top, sheet.width, sheet.height],
  };
}
