import { columnOf, extent } from "../../data/columns.js";
import { EARTH_RADIUS, tangentPlane } from "../../data/earth.js";
import type { Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { formatNumber, type Markup, markup } from "../markup.js";
import { landRings } from "./geography.js";
import { middleOfBox } from "./norths.js";
import { INK, type PagePoints, pathAlong } from "./sheet.js";

/** Where in the world a survey lies, on a stereographic map about it. */

const [WIDTH, HEIGHT] = [150, 126];
/** In Earth radii, from the middle to the side: enough to show a coast from nearly anywhere. */
const LEAST_REACH = 0.3;
/** A ring that comes no nearer than this beyond the inset's corner is left out. One round the far pole would turn land into sea. */
const BEYOND = 0.2;

export function locationInset(projection: Projection, box: MapBox): Markup {
  const { latitude, longitude } = middleOfBox(projection, box);
  const onPlane = tangentPlane({ latitude, longitude });
  const projected = (points: readonly (readonly number[])[]): PagePoints => {
    const metres = points.map((point) => onPlane(point[0], point[1]));
    const [x, y] = [0, 1].map((axis) => columnOf(metres.length, (k) => metres[k][axis] / EARTH_RADIUS));
    return { x, y };
  };
  const corners = [0, 1, 2, 3, 0].map((k) =>
    projection.inverse(k === 1 || k === 2 ? box.east : box.west, k < 2 ? box.south : box.north),
  );
  const survey = projected(corners);
  const size = extent([...survey.x, ...survey.y].map(Math.abs))[1];
  const reach = Math.max(LEAST_REACH, Math.min(1, 2 * size));
  // What lies outside is pressed against the rim, which keeps the fill right.
  const onPage = ({ x, y }: PagePoints): PagePoints => ({
    x: x.map((value) => Math.max(0, Math.min(WIDTH, (WIDTH / 2) * (1 + value / reach)))),
    y: y.map((value) => Math.max(0, Math.min(HEIGHT, HEIGHT / 2 - ((WIDTH / 2) * value) / reach))),
  });
  const land = landRings()
    .map(projected)
    .filter(({ x, y }) => x.some((value, k) => Math.hypot(value, y[k]) < Math.SQRT2 * reach + BEYOND));
  const isSmall = (size * WIDTH) / reach < 7;
  const place = `${formatNumber(Math.abs(latitude), 2)}°${latitude < 0 ? "S" : "N"} ${formatNumber(Math.abs(longitude), 2)}°${longitude < 0 ? "W" : "E"}`;
  return markup`<rect width="${WIDTH}" height="${HEIGHT}" fill="#d9e9f3"/><path d="${pathAlong(land.map(onPage))}" fill="#cfc9b4" fill-rule="evenodd"/>
${isSmall ? markup`<circle cx="${WIDTH / 2}" cy="${HEIGHT / 2}" r="3.5" fill="#c4161c" stroke="#fff"/>` : markup`<path d="${pathAlong([onPage(survey)])}z" fill="none" stroke="#c4161c" stroke-width="1.4"/>`}
<rect width="${WIDTH}" height="${HEIGHT}" fill="none" stroke="${INK}" stroke-width=".8"/><text x="${WIDTH / 2}" y="${HEIGHT + 14}" font-size="10" text-anchor="middle">${place}</text>`;
}
