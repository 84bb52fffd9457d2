import { extent } from "../../data/columns.js";
import { type Crs, systemName, unitName } from "../../data/crs/resolve.js";
import type { MapPoints, Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { simplify } from "../../stages/numerics/polyline.js";
import { roundDownNicely } from "../../stages/numerics/statistics.js";
import { type Content, formatRound, type Markup, markup, pathThrough } from "../markup.js";
import { type GridLine, geographicBox, graticule, type MapLine, shorelines } from "./geography.js";

/** The frame that all of a survey's maps share, as plain data. Lengths are in the page's units, in which lettering is 12 high. */
export interface Sheet {
  readonly box: MapBox;
  /** Units per metre, and the size of the frame. */
  readonly scale: number;
  readonly width: number;
  readonly height: number;
  /** For a grid's picture. On paper that is opaque. */
  readonly pixelsPerUnit: number;
  readonly isPaper: boolean;
  /** SVG: the graticule, the shores and any boundary, which lie over the data; and the frame's line and ticks. */
  readonly geography: string;
  readonly ticks: string;
  /** Whose the shores are, if there are any. */
  readonly credit: string;
}

/** What one map puts in and beside the frame. */
export interface MapLayers {
  readonly subtitle: string;
  /** Drawn below and above the geography. */
  readonly below?: Content;
  readonly above: Content;
  /** From the top left of a room of this height. */
  legend(room: number): Content;
  readonly legendWidth?: number;
}

const SHORE = "#00694a";
export const INK: string = "#222";

/** Lettering on a white rim, so that it can be read over anything. */
export function haloed(texts: Content): Markup {
  return markup`<g stroke="#fff" stroke-width="2.6" stroke-linejoin="round">${texts}</g>${texts}`;
}

export interface PagePoints {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

export function toPage({ box, scale }: Pick<Sheet, "box" | "scale">, { east, north }: MapPoints): PagePoints {
  return { x: east.map((value) => (value - box.west) * scale), y: north.map((value) => (box.north - value) * scale) };
}

/** SVG path data along lines, without the points that would not show. */
export function pathAlong(lines: readonly PagePoints[]): string {
  return lines.map(({ x, y }) => pathThrough(x, y, x.some(Number.isNaN) ? undefined : simplify(x, y, 0.15))).join("");
}

/** Labels where grid lines leave the frame at the left or the bottom; a parallel that stays inside is labelled on itself. */
function gridLabels(lines: readonly (GridLine & PagePoints)[], width: number, height: number): Markup[] {
  const taken: Record<string, number[]> = { left: [], bottom: [] };
  return lines
    .toSorted((a, b) => Number(a.isMeridian) - Number(b.isMeridian))
    .map(({ x, y, label, isMeridian }) => {
      const room = 8 * label.length;
      const crossing = (edge: string): number | undefined => {
        const [across, along, level, length] = edge === "left" ? [x, y, 0, height] : [y, x, height, width];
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
          ? markup`<path d="M0 ${at}h-5" stroke="${INK}"/><text transform="translate(-9 ${at}) rotate(-90)" text-anchor="middle">${label}</text>`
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

/** Ticks along the top and the right, in the map's own system and unit. */
function systemTicks({ box, scale, width }: Pick<Sheet, "box" | "scale" | "width">, metresPerUnit: number): Markup {
  const step = roundDownNicely(240 / scale / metresPerUnit, [1, 2, 5]);
  const within = (least: number, greatest: number): number[] => {
    const margin = 28 / scale;
    const [first, last] = [
      Math.ceil((least + margin) / metresPerUnit / step),
      Math.floor((greatest - margin) / metresPerUnit / step),
    ];
    return Array.from({ length: Math.max(0, last - first + 1) }, (_, k) => (first + k) * step);
  };
  const eastings = within(box.west, box.east).map((value) => {
    const x = (value * metresPerUnit - box.west) * scale;
    return markup`<path d="M${x} 0v-5" stroke="${INK}"/><text x="${x}" y="-9">${formatRound(value)}</text>`;
  });
  const northings = within(box.south, box.north).map((value) => {
    const y = (box.north - value * metresPerUnit) * scale;
    return markup`<path d="M${width} ${y}h5" stroke="${INK}"/><text transform="translate(${width + 9} ${y}) rotate(90)">${formatRound(value)}</text>`;
  });
  return markup`<g class="ticks" font-size="11" text-anchor="middle">${eastings}${northings}</g>`;
}

/** Units. A smaller island would only be a speck on the data. */
const SMALLEST_ISLAND = 3;
/** A point this many frames off lies on the other side of the projection's cut. */
const FAR_OFF = 20;

/** The frame of a box, at `scale` units to the metre. The rings of a boundary are drawn in it. */
export function makeSheet(
  projection: Projection,
  view: Pick<Sheet, "box" | "scale" | "pixelsPerUnit" | "isPaper">,
  boundary: readonly MapPoints[],
): Sheet {
  const { box, scale } = view;
  const [width, height] = [(box.east - box.west) * scale, (box.north - box.south) * scale];
  const onPage = (line: MapLine): PagePoints => {
    const { x, y } = toPage(view, {
      east: Float64Array.from(line, (point) => point[0]),
      north: Float64Array.from(line, (point) => point[1]),
    });
    return {
      x: x.map((value, i) => (Math.abs(value) + Math.abs(y[i]) < FAR_OFF * (width + height) ? value : Number.NaN)),
      y,
    };
  };
  const isShown = ({ x, y }: PagePoints): boolean =>
    x.some((value, i) => value > 0 && value < width && y[i] > 0 && y[i] < height) &&
    [x, y].some((axis) => extent(axis)[1] - extent(axis)[0] > SMALLEST_ISLAND);
  const degrees = geographicBox(projection, box);
  const gridLines = graticule(projection, degrees).map((line) => ({ ...line, ...onPage(line.points) }));
  const shores = shorelines(projection, degrees, Math.max(width, height) / scale);
  const [coasts, lakes] = [shores.coasts, shores.lakes].map((lines) => pathAlong(lines.map(onPage).filter(isShown)));
  const sources = [coasts && "Coast", lakes && (coasts ? "lakes" : "Lakes")].filter(Boolean);
  const outline = pathAlong(boundary.map((ring) => toPage(view, ring)));
  return {
    ...view,
    width,
    height,
    geography:
      markup`<g fill="none" stroke-linejoin="round"><path d="${pathAlong(gridLines)}" stroke="#555" stroke-opacity=".4" stroke-width=".5"/>
<path d="${coasts + lakes}" stroke="${SHORE}" stroke-width="${view.isPaper ? 1.1 : 0.8}"/><path d="${outline}" stroke="${INK}" stroke-width="1.4" stroke-dasharray="8 3"/></g>`
        .text,
    ticks:
      markup`<rect width="${width}" height="${height}" fill="none" stroke="${INK}" stroke-width="1.2"/><g font-size="11">${gridLabels(gridLines, width, height)}</g>${systemTicks({ box, scale, width }, projection.crs.metresPerUnit)}`
        .text,
    credit: sources.length > 0 ? `${sources.join(" and ")} in green, from Natural Earth` : "",
  };
}

/** The system's name, and what the ticks at the top and right are in. */
export function systemNote(crs: Crs): string {
  return `${systemName(crs)}; ticks at the top and right in ${unitName(crs)}`;
}

export function scaleBar(scale: number, top: number, longest: number = 220): Markup {
  const metres = roundDownNicely(longest / scale, [1, 2, 4, 6]);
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
