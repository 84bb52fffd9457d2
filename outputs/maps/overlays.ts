import { extent } from "../../data/columns.js";
import type { Overlay } from "../../data/formats/overlay.js";
import { type Projection, projectAll } from "../../data/projection.js";
import { type Markup, markup } from "../markup.js";
import { haloed, pathAlong, type Sheet, toPage } from "./sheet.js";

/** The user's own lines and points on a sheet. */

/** Each file's colour and dashes, in turn. They are dark, and lie on a white line, so they show on any grid. */
const STYLES: readonly (readonly [string, string])[] = [
  ["#111", "none"],
  ["#5b21a8", "7 3"],
  ["#7a3b00", "2 2"],
  ["#004d99", "9 3 2 3"],
];

function drawn(lines: string, points: readonly number[][], k: number): Markup {
  const [colour, dashes] = STYLES[k % STYLES.length];
  return markup`<g fill="none" stroke-linejoin="round"><path d="${lines}" stroke="#fff" stroke-opacity=".75" stroke-width="2.8"/><path d="${lines}" stroke="${colour}" stroke-width="1.3" stroke-dasharray="${dashes}"/></g>
${points.map(([x, y]) => markup`<path d="M${x} ${y - 4.5}l4.5 4.5-4.5 4.5-4.5-4.5z" fill="${colour}" stroke="#fff"/>`)}`;
}

/** Units: the height of a label, and the width of a letter. */
const [LABEL_HEIGHT, LETTER] = [13, 6.6];

export interface DrawnOverlays {
  /** SVG. */
  readonly map: string;
  /** For the legend: each one's name, and its sign in a room 24 wide about a height of 0. */
  readonly keys: readonly { readonly name: string; readonly sign: string }[];
}

export function drawOverlays(sheet: Sheet, projection: Projection, overlays: readonly Overlay[]): DrawnOverlays {
  const isInside = (x: number, y: number): boolean => x > 0 && x < sheet.width && y > LABEL_HEIGHT && y < sheet.height;
  const taken: { x: number; y: number; half: number }[] = [];
  const layers = overlays.map(({ shapes }, k) => {
    const placed = shapes.map((shape) => ({
      ...shape,
      paths: shape.paths.map((path) => toPage(sheet, projectAll(projection, path))),
    }));
    const labels = placed.flatMap(({ type, label, paths: [path] }) => {
      const seen = path ? [...path.x.keys()].filter((i) => isInside(path.x[i], path.y[i])) : [];
      if (label === "" || seen.length === 0) return [];
      const middle = (axis: Float64Array): number => {
        const [least, greatest] = extent(seen.map((i) => axis[i]));
        return type === "Polygon" ? (least + greatest) / 2 : axis[seen[seen.length >> 1]];
      };
      const half = (LETTER * label.length) / 2;
      const [x, y] = [
        Math.max(half, Math.min(sheet.width - half, middle(path.x))),
        middle(path.y) - (type === "Polygon" ? 0 : 8),
      ];
      if (taken.some((other) => Math.abs(other.x - x) < half + other.half && Math.abs(other.y - y) < LABEL_HEIGHT))
        return [];
      taken.push({ x, y, half });
      return [markup`<text x="${x}" y="${y}">${label}</text>`];
    });
    const points = placed.filter(({ type }) => type === "Point").map(({ paths: [{ x, y }] }) => [x[0], y[0]]);
    const lines = pathAlong(placed.filter(({ type }) => type !== "Point").flatMap(({ paths }) => paths));
    return markup`${drawn(
      lines,
      points.filter(([x, y]) => isInside(x, y)),
      k,
    )}<g font-size="11" text-anchor="middle" fill="${STYLES[k % STYLES.length][0]}">${haloed(labels)}</g>`;
  });
  const keys = overlays.map(({ name, shapes }, k) => {
    const [hasPoints, hasLines] = [true, false].map((isPoint) =>
      shapes.some(({ type }) => (type === "Point") === isPoint),
    );
    return { name, sign: drawn(hasLines ? "M0 0h24" : "", hasPoints ? [[12, 0]] : [], k).text };
  });
  return { map: markup`${layers}`.text, keys };
}
