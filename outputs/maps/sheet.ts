import type { MapPoints, Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { simplify } from "../../stages/numerics/polyline.js";
import { roundDownNicely } from "../../stages/numerics/statistics.js";
import { type Content, formatRound, Markup, markup, pathThrough } from "../markup.js";
import { coastlines, type GridLine, geographicBox, graticule, type MapLine } from "./geography.js";

/** What all of a survey's maps share, as plain data. Page units are pixels. */
export interface Sheet {
  readonly title: string;
  readonly box: MapBox;
  /** Pixels per metre, and the size of the frame. */
  readonly scale: number;
  readonly width: number;
  readonly height: number;
  /** SVG drawn within the frame, and around it. */
  readonly geography: string;
  readonly surround: string;
}

const LONGEST_SIDE = 820;
const MARGIN = { left: 96, top: 76, right: 132, bottom: 96 };
export const INK: string = "#222";

export function toPage(
  { box, scale }: Pick<Sheet, "box" | "scale">,
  { east, north }: MapPoints,
): { x: Float64Array; y: Float64Array } {
  return { x: east.map((value) => (value - box.west) * scale), y: north.map((value) => (box.north - value) * scale) };
}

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

/** Labels where grid lines leave the frame at the left or the bottom; a parallel that stays inside is labelled on itself. */
function gridLabels(
  lines: readonly (GridLine & { x: Float64Array; y: Float64Array })[],
  width: number,
  height: number,
): Markup[] {
  const taken: Record<string, number[]> = { left: [], bottom: [] };
  return lines
    .toSorted((a, b) => Number(a.isMeridian) - Number(b.isMeridian))
    .map(({ x, y, label, isMeridian }) => {
      const crossing = (edge: string): number | undefined => {
        const [across, along, level, length, room] =
          edge === "left" ? [x, y, 0, height, 16] : [y, x, height, width, 8 * label.length];
        for (let i = 1; i < x.length; i++) {
          const fraction = (level - across[i - 1]) / (across[i] - across[i - 1]);
          const at = along[i - 1] + fraction * (along[i] - along[i - 1]);
          if (
            fraction >= 0 &&
            fraction < 1 &&
            at > 4 &&
            at < length - 4 &&
            taken[edge].every((other) => Math.abs(other - at) > room)
          )
            return at;
        }
        return undefined;
      };
      const steep = Math.abs(y[96] - y[0]) > Math.abs(x[96] - x[0]);
      const edge = steep ? "bottom" : "left";
      const at = crossing(edge);
      if (at !== undefined) {
        taken[edge].push(at);
        return edge === "left"
          ? markup`<path d="M0 ${at}h-5" stroke="${INK}"/><text x="-8" y="${at + 4}" text-anchor="end">${label}</text>`
          : markup`<path d="M${at} ${height}v5" stroke="${INK}"/><text x="${at}" y="${height + 19}" text-anchor="middle">${label}</text>`;
      }
      const inside =
        !isMeridian && Math.hypot(x[96] - x[0], y[96] - y[0]) < 1 && !label.startsWith("90")
          ? x.findIndex((value, i) => i > 3 && value > 30 && value < width - 30 && y[i] > 15 && y[i] < height - 15)
          : -1;
      return inside < 0
        ? markup``
        : markup`<text x="${x[inside]}" y="${y[inside]}" text-anchor="middle" fill="#555">${label}</text>`;
    });
}

function scaleBar(scale: number, top: number): Markup {
  const metres = roundDownNicely(220 / scale, [1, 2, 4, 6]);
  const length = metres * scale;
  const divisor = metres >= 2000 ? 1000 : 1;
  const blocks = [0, 1, 2, 3].map(
    (k) =>
      markup`<rect x="${(k * length) / 4}" y="${top}" width="${length / 4}" height="6" fill="${k % 2 ? "#fff" : INK}" stroke="${INK}"/>`,
  );
  const labels = [0, 0.5, 1].map(
    (part) =>
      markup`<text x="${part * length}" y="${top + 21}" text-anchor="middle">${formatRound((part * metres) / divisor)}</text>`,
  );
  return markup`${blocks}${labels}<text x="${length + 8}" y="${top + 7}">${divisor > 1 ? "km" : "m"}</text>`;
}

const shortened = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function makeSheet(title: string, projection: Projection, around: MapBox, simulated: boolean): Sheet {
  const box = paddedBox(around);
  const scale = LONGEST_SIDE / Math.max(box.east - box.west, box.north - box.south);
  const width = Math.round((box.east - box.west) * scale);
  const height = Math.round((box.north - box.south) * scale);
  const onPage = (line: MapLine): { x: Float64Array; y: Float64Array } => {
    const { x, y } = toPage(
      { box, scale },
      { east: Float64Array.from(line, (point) => point[0]), north: Float64Array.from(line, (point) => point[1]) },
    );
    // A point thrown far off the page lies on the other side of the projection's cut.
    return { x: x.map((value, i) => (Math.abs(value) + Math.abs(y[i]) < 20 * LONGEST_SIDE ? value : Number.NaN)), y };
  };
  const pathOf = (lines: readonly { x: Float64Array; y: Float64Array }[]): string =>
    lines.map(({ x, y }) => pathThrough(x, y, x.some(Number.isNaN) ? undefined : simplify(x, y, 0.25))).join("");
  const degrees = geographicBox(projection, box);
  const gridLines = graticule(projection, degrees).map((line) => ({ ...line, ...onPage(line.points) }));
  const coast = pathOf(
    coastlines(projection, degrees, LONGEST_SIDE / scale)
      .map(onPage)
      .filter(({ x, y }) => x.some((value, i) => value > 0 && value < width && y[i] > 0 && y[i] < height)),
  );
  const system = projection.crs.epsg
    ? `${projection.crs.name} (${projection.crs.id})`
    : projection.crs.definition.replace(/ \+(k=1|[xy]_0=0|units=m|no_defs)\b(?!\.)/g, "");
  const notes = [
    shortened(system, Math.floor((width - 130) / 6)),
    [coast && "Coast: Natural Earth", simulated && "Simulated data"].filter(Boolean).join(" · "),
  ];
  return {
    title: shortened(title, Math.floor((width + MARGIN.right) / 10.5)),
    box,
    scale,
    width,
    height,
    geography:
      markup`<path d="${pathOf(gridLines)}" fill="none" stroke="#666" stroke-opacity=".45" stroke-width=".6"/><path d="${coast}" fill="none" stroke="#2f4f3f" stroke-width=".8" stroke-linejoin="round"/>`
        .text,
    surround:
      markup`<rect width="${width}" height="${height}" fill="none" stroke="${INK}" stroke-width="1.2"/>${gridLabels(gridLines, width, height)}${scaleBar(scale, height + 46)}
${notes.map((note, k) => markup`<text x="${width + MARGIN.right - 20}" y="${height + 53 + 15 * k}" text-anchor="end" font-size="11" fill="#555">${note}</text>`)}`
        .text,
  };
}

/** Adds the rings of a boundary to a sheet's geography. */
export function withOutline(sheet: Sheet, rings: readonly MapPoints[]): Sheet {
  if (rings.length === 0) return sheet;
  const paths = rings.map((ring) => toPage(sheet, ring)).map(({ x, y }) => pathThrough(x, y, simplify(x, y, 0.25)));
  const drawn = markup`<path d="${paths.join("")}" fill="none" stroke="${INK}" stroke-width="1.4" stroke-dasharray="8 3" stroke-linejoin="round"/>`;
  return { ...sheet, geography: sheet.geography + drawn.text };
}

export interface MapLayers {
  readonly subtitle: string;
  /** Drawn below and above the graticule and coast. */
  readonly below?: Content;
  readonly above: Content;
  /** Drawn to the right of the frame, from its top. */
  readonly legend: Content;
}

export function drawSheet(sheet: Sheet, { subtitle, below, above, legend }: MapLayers): string {
  const width = sheet.width + MARGIN.left + MARGIN.right;
  const height = sheet.height + MARGIN.top + MARGIN.bottom;
  // A white mount hides what runs over the frame; it draws twice as fast as a clipping path.
  const mount = `M${-MARGIN.left} ${-MARGIN.top}h${width}v${height}h${-width}zM0 0v${sheet.height}h${sheet.width}V0z`;
  return markup`<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="DejaVu Sans, Verdana, sans-serif" font-size="12" fill="${INK}">
<title>${sheet.title}: ${subtitle}</title><rect width="${width}" height="${height}" fill="#fff"/>
<g transform="translate(${MARGIN.left} ${MARGIN.top})">${below}${new Markup(sheet.geography)}${above}
<path d="${mount}" fill="#fff"/><text y="-40" font-size="19">${sheet.title}</text><text y="-16" font-size="13">${subtitle}</text>
${new Markup(sheet.surround)}<g transform="translate(${sheet.width + 20} 0)">${legend}</g></g></svg>
`.text;
}
