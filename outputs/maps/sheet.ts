import { atan2Degrees } from "../../data/angles.js";
import type { MapPoints, Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { simplify } from "../../stages/numerics/polyline.js";
import { roundDownNicely } from "../../stages/numerics/statistics.js";
import { type Content, formatRound, Markup, markup, pathThrough } from "../markup.js";
import { type GeographicBox, type GridLine, geographicBox, graticule, type MapLine, shorelines } from "./geography.js";

/** What all of a survey's maps share, as plain data. Page units are pixels. */
export interface Sheet {
  readonly title: string;
  readonly box: MapBox;
  /** Pixels per metre, and the size of the frame. */
  readonly scale: number;
  readonly width: number;
  readonly height: number;
  /** SVG: the graticule, the shores and any boundary, which lie over the data; and what surrounds the frame. */
  readonly geography: string;
  readonly shores: string;
  readonly surround: string;
}

const LONGEST_SIDE = 820;
const MARGIN = { left: 96, top: 92, right: 150, bottom: 130 };
const SHORE = "#0089b8";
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
  return markup`<g class="ticks" font-size="10" text-anchor="middle" fill="#555">${eastings}${northings}</g>`;
}

/** An arrow toward true north at the map's centre. Where north turns too much across the map, the graticule shows it. */
function northArrow(
  { forward, inverse }: Projection,
  box: MapBox,
  { longitudes }: GeographicBox,
  x: number,
  y: number,
): Content {
  if (longitudes[1] - longitudes[0] > 90) return undefined;
  const [latitude, longitude] = inverse((box.west + box.east) / 2, (box.south + box.north) / 2);
  const [from, to] = [latitude - 1e-3, latitude].map((at) => forward(at, longitude));
  const turn = atan2Degrees(to[0] - from[0], to[1] - from[1]);
  return markup`<g class="north" transform="translate(${x} ${y}) rotate(${turn})"><path d="M0-14l7 30-7-7z" fill="${INK}" stroke="${INK}"/><path d="M0-14l-7 30 7-7z" fill="#fff" stroke="${INK}"/><text y="-19" text-anchor="middle">N</text></g>`;
}

/** A broad blue line on a white one, which no contour is like. */
function drawShores(path: string): Content {
  return (
    path &&
    markup`<g fill="none" stroke-linejoin="round" stroke-linecap="round"><path d="${path}" stroke="#fff" stroke-opacity=".8" stroke-width="3.4"/><path d="${path}" stroke="${SHORE}" stroke-width="1.5"/></g>`
  );
}

export interface SheetText {
  readonly title: string;
  /** The dates, the line spacing and the like. */
  readonly caption: readonly string[];
  readonly simulated: boolean;
}

export function makeSheet({ title, caption, simulated }: SheetText, projection: Projection, around: MapBox): Sheet {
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
  const shores = shorelines(projection, degrees, LONGEST_SIDE / scale);
  const [coasts, lakes] = [shores.coasts, shores.lakes].map((lines) =>
    pathOf(
      lines
        .map(onPage)
        .filter(({ x, y }) => x.some((value, i) => value > 0 && value < width && y[i] > 0 && y[i] < height)),
    ),
  );
  const { name, id, epsg, metresPerUnit } = projection.crs;
  const unit = metresPerUnit === 1 ? "metres" : Math.abs(metresPerUnit - 0.3048) < 1e-4 ? "feet" : "its own unit";
  const sources = [coasts && "coast", lakes && "lakes"].filter(Boolean);
  const notes = [
    [simulated && "Simulated data", ...caption].filter(Boolean).join(" · "),
    `${name}${epsg ? ` (${id})` : ""}; ticks at the top and right in ${unit}`,
    sources.length > 0 ? `In blue: ${sources.join(" and ")} from Natural Earth` : "",
  ].map((note) => shortened(note, Math.floor((width + MARGIN.right) / 5.7)));
  return {
    title: shortened(title, Math.floor((width + MARGIN.right) / 10.5)),
    box,
    scale,
    width,
    height,
    geography: markup`<path d="${pathOf(gridLines)}" fill="none" stroke="#666" stroke-opacity=".45" stroke-width=".6"/>`
      .text,
    shores: markup`${drawShores(coasts + lakes)}`.text,
    surround:
      markup`<rect width="${width}" height="${height}" fill="none" stroke="${INK}" stroke-width="1.2"/>${gridLabels(gridLines, width, height)}${systemTicks({ box, scale, width }, metresPerUnit)}
${scaleBar(scale, height + 40)}${northArrow(projection, box, degrees, width + 50, height + 36)}
${notes.map((note, k) => markup`<text y="${height + 86 + 15 * k}" font-size="11" fill="#444">${note}</text>`)}`.text,
  };
}

/** Adds the rings of a boundary to a sheet. */
export function withOutline(sheet: Sheet, rings: readonly MapPoints[]): Sheet {
  if (rings.length === 0) return sheet;
  const paths = rings.map((ring) => toPage(sheet, ring)).map(({ x, y }) => pathThrough(x, y, simplify(x, y, 0.25)));
  const drawn = markup`<path d="${paths.join("")}" fill="none" stroke="${INK}" stroke-width="1.4" stroke-dasharray="8 3" stroke-linejoin="round"/>`;
  return { ...sheet, shores: sheet.shores + drawn.text };
}

export interface MapLayers {
  readonly subtitle: string;
  /** Drawn below and above the graticule. */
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
<g transform="translate(${MARGIN.left} ${MARGIN.top})">${below}${new Markup(sheet.geography)}${above}${new Markup(sheet.shores)}
<path d="${mount}" fill="#fff"/><text y="-56" font-size="19">${sheet.title}</text><text y="-33" font-size="13">${subtitle}</text>
${new Markup(sheet.surround)}<g transform="translate(${sheet.width + 34} 0)">${legend}</g></g></svg>
`.text;
}
