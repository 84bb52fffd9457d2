import { atan2Degrees, wrap180, wrap360 } from "../../data/angles.js";
import { firstAtOrAfter } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import type { Grid } from "../../data/records.js";

import type { Contour } from "../../stages/gridding/contours.js";
import { simplify } from "../../stages/numerics/polyline.js";
import { formatRound, Markup, markup, pathThrough } from "../markup.js";
import { afterNumber, colourBar } from "./colours.js";
import { type Painting, paintGrid } from "./grid-image.js";
import { haloed, INK, type MapLayers, pathAlong, type Sheet, toPage } from "./sheet.js";

export interface Contoured {
  readonly grid: Grid;
  readonly contours: readonly Contour[];
  readonly interval: number | undefined;
  /** Over quiet ground the zero of a gradient follows the noise. */
  readonly hidesZero?: boolean;
}

export interface ContourMap extends Contoured, Pick<Painting, "scale" | "edge" | "sun"> {
  readonly subtitle: string;
  readonly unit: string;
}

/** A grid in colour, at the size that it has on a sheet. */
export function imageFor(sheet: Sheet, map: ContourMap): Buffer {
  const { grid } = map;
  const [width, height] = [grid.columns - 1, grid.rows - 1].map((cells) =>
    Math.max(2, Math.round(cells * grid.cell * sheet.scale * sheet.pixelsPerUnit)),
  );
  return paintGrid(grid, { ...map, width, height, isOpaque: sheet.isPaper });
}

function colouredImage(sheet: Sheet, { grid, edge }: ContourMap, png: Buffer): Markup {
  const [width, height] = [grid.columns - 1, grid.rows - 1].map((cells) => cells * grid.cell * sheet.scale);
  const left = (grid.west - sheet.box.west) * sheet.scale;
  const top = (sheet.box.north - grid.south) * sheet.scale - height;
  const rings = edge.map(({ east, north }) => ({
    x: east.map((cells) => left + cells * grid.cell * sheet.scale),
    y: north.map((cells) => top + height - cells * grid.cell * sheet.scale),
  }));
  return markup`<image x="${left}" y="${top}" width="${width}" height="${height}" preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,${new Markup(png.toString("base64"))}"/>
<path d="${pathAlong(rings)}" fill="none" stroke="#888" stroke-width=".6" stroke-linejoin="round"/>`;
}

/** Pixels between contours below which they would run together. */
const LEAST_APART = 3.2;

/** The stretches of a contour that have room. Where it is steep only every 5th is drawn, then every 25th. */
function roomyParts(
  contour: Contour,
  { values, columns, rows, west, south, cell }: Grid,
  interval: number,
  pixelsPerMetre: number,
): MapPoints[] {
  const number = Math.round(contour.level / interval);
  const every = [125, 25, 5, 1].find((count) => number % count === 0) ?? 1;
  const steepest = (every * interval * cell * pixelsPerMetre) / LEAST_APART;
  const hasRoom = (k: number): boolean => {
    const i = Math.min(columns - 2, Math.floor((contour.east[k] - west) / cell));
    const at = Math.min(rows - 2, Math.floor((contour.north[k] - south) / cell)) * columns + i;
    const [toEast, toNorth] = [values[at + 1] - values[at], values[at + columns] - values[at]];
    return !(toEast * toEast + toNorth * toNorth > steepest * steepest);
  };
  const parts: MapPoints[] = [];
  for (let first = 0, end = 0; end < contour.east.length; first = ++end) {
    while (end < contour.east.length && hasRoom(end)) end++;
    if (end - first > 1)
      parts.push({ east: contour.east.subarray(first, end), north: contour.north.subarray(first, end) });
  }
  return parts;
}

interface Drawn {
  readonly level: number;
  readonly x: number[];
  readonly y: number[];
  /** The distance along it at each vertex. */
  readonly along: number[];
}

/** Labels on the straighter stretches of the longer contours, kept well apart. */
function contourLabels(lines: readonly Drawn[], sheet: Sheet, apart: number): Markup[] {
  const placed: { x: number; y: number; level: number }[] = [];
  return lines
    .filter(({ along }) => along[along.length - 1] > 30)
    .toSorted((a, b) => b.along[b.along.length - 1] - a.along[a.along.length - 1])
    .flatMap(({ level, x, y, along }) => {
      const text = formatRound(level);
      const half = 3.2 * text.length + 4;
      const length = along[along.length - 1];
      const pointAt = (distance: number): number[] => {
        const next = Math.max(1, Math.min(along.length - 1, firstAtOrAfter(along, distance)));
        return [x, y].map(
          (axis) =>
            axis[next - 1] +
            ((distance - along[next - 1]) / (along[next] - along[next - 1])) * (axis[next] - axis[next - 1]),
        );
      };
      const labels: Markup[] = [];
      for (
        let distance = Math.min(length / 2, 90);
        length > 5 * half && distance < length - half - 10;
        distance += 14
      ) {
        const [from, [cx, cy], to] = [distance - half, distance, distance + half].map(pointAt);
        if (
          Math.hypot(to[0] - from[0], to[1] - from[1]) < 1.9 * half ||
          cx < half ||
          cx > sheet.width - half ||
          cy < half ||
          cy > sheet.height - half
        )
          continue;
        if (
          placed.some((other) => Math.hypot(other.x - cx, other.y - cy) < (other.level === level ? 4 * apart : apart))
        )
          continue;
        placed.push({ x: cx, y: cy, level });
        labels.push(
          markup`<text transform="translate(${cx} ${cy}) rotate(${wrap180(2 * atan2Degrees(to[1] - from[1], to[0] - from[0])) / 2})" y="3.5">${text}</text>`,
        );
      }
      return labels;
    });
}

/** Units. A shorter piece of a contour is only a speck. */
const SHORTEST = 9;

/** Labelled contours, and what the subtitle says of them. With `isFine` they are thin, for a picture that has relief. */
export function drawContours(
  sheet: Sheet,
  { grid, contours: all, interval, hidesZero }: Contoured,
  { unit, isFine }: { readonly unit: string; readonly isFine: boolean },
): { drawing: Markup; note: string } {
  const contours = all.filter(({ level }) => level !== 0 || !hidesZero);
  const parts = contours.flatMap((contour) =>
    roomyParts(contour, grid, interval ?? 1, sheet.scale).map((part) => ({ ...part, level: contour.level })),
  );
  const pointsIn = (own: readonly Contour[]): number => own.reduce((count, { east }) => count + east.length, 0);
  const thinning = pointsIn(parts) < 0.99 * pointsIn(contours) ? ", fewer where it is steep" : "";
  const lines = parts
    .map((contour): Drawn => {
      const page = toPage(sheet, contour);
      const kept = simplify(page.x, page.y, 0.2);
      const [x, y] = [page.x, page.y].map((axis) => kept.map((i) => axis[i]));
      const along = [0];
      for (let i = 1; i < x.length; i++) along.push(along[i - 1] + Math.hypot(x[i] - x[i - 1], y[i] - y[i - 1]));
      return { level: contour.level, x, y, along };
    })
    .filter(({ along }) => along[along.length - 1] > SHORTEST);
  const pathOf = (test: (level: number) => boolean): string =>
    lines
      .filter(({ level }) => test(level))
      .map(({ x, y }) => pathThrough(x, y))
      .join("");
  const weight = isFine ? 0.35 : 0.6;
  return {
    drawing: markup`<g fill="none" stroke="${INK}" stroke-opacity=".7" stroke-linejoin="round"><path d="${pathOf((level) => level !== 0)}" stroke-width="${weight}"/><path d="${pathOf((level) => level === 0)}" stroke-width="${1.6 * weight}"/></g>
<g font-size="10" text-anchor="middle">${haloed(contourLabels(lines, sheet, isFine ? 70 : 50))}</g>`,
    note: interval ? `; contours every ${formatRound(interval)}${afterNumber(unit)}${thinning}` : "",
  };
}

export function drawContourMap(sheet: Sheet, map: ContourMap, image: Buffer = imageFor(sheet, map)): MapLayers {
  const { subtitle, unit, scale, sun } = map;
  const { drawing, note } = drawContours(sheet, map, { unit, isFine: sun !== undefined });
  const light = sun ? `; lit from ${formatRound(wrap360(sun.azimuth))}°, ${formatRound(sun.elevation)}° high` : "";
  return {
    subtitle: `${subtitle}${note}${light}`,
    below: colouredImage(sheet, map, image),
    above: drawing,
    legend: (room) => colourBar(scale, unit, room),
  };
}
