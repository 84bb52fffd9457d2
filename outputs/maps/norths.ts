import { atan2Degrees, wrap180 } from "../../data/angles.js";
import type { Position } from "../../data/earth.js";
import type { Projection } from "../../data/projection.js";
import type { MapBox } from "../../stages/gridding/outline.js";
import { type Content, formatNumber, markup } from "../markup.js";
import { geographicBox } from "./geography.js";
import { INK } from "./sheet.js";

/** North at the middle of a map. */

export function middleOfBox({ inverse }: Projection, box: MapBox): Position {
  const [latitude, longitude] = inverse((box.west + box.east) / 2, (box.south + box.north) / 2);
  return { latitude, longitude };
}

/** Degrees clockwise from the top of the map. Undefined where north turns so much across it that only the graticule can show it. */
export function trueNorth(projection: Projection, box: MapBox): number | undefined {
  const { longitudes } = geographicBox(projection, box);
  if (longitudes[1] - longitudes[0] > 90) return undefined;
  const { latitude, longitude } = middleOfBox(projection, box);
  const [from, to] = [latitude - 1e-3, latitude].map((at) => projection.forward(at, longitude));
  return atan2Degrees(to[0] - from[0], to[1] - from[1]);
}

export function northArrow(turn: number | undefined, x: number, y: number): Content {
  return (
    turn !== undefined &&
    markup`<g class="north" transform="translate(${x} ${y}) rotate(${turn})"><path d="M0-14l7 30-7-7z" fill="${INK}" stroke="${INK}"/><path d="M0-14l-7 30 7-7z" fill="#fff" stroke="${INK}"/><text y="-19" text-anchor="middle">N</text></g>`
  );
}

/** Degrees that two arrows keep apart, so that their letters can be read. The figures below them are the true ones. */
const LEAST_APART = 20;

const eastOrWest = (angle: number): string => `${formatNumber(Math.abs(angle), 1)}° ${angle < 0 ? "west" : "east"}`;

/** Grid, true and magnetic north, in a room of 160 by 150. `declination` is east of true north. */
export function threeNorths(turn: number | undefined, declination: number | undefined): Content {
  const arrows = [
    { name: "GN", angle: 0, head: "M-3-62h6v6h-6z" },
    ...(turn === undefined ? [] : [{ name: "TN", angle: turn, head: "M0-66l4 12h-8z" }]),
    ...(turn === undefined || declination === undefined
      ? []
      : [{ name: "MN", angle: wrap180(turn + declination), head: "M0-66l6 14h-6z" }]),
  ].sort((a, b) => a.angle - b.angle);
  const grid = arrows.findIndex(({ name }) => name === "GN");
  const drawn = arrows.map(({ angle }) => angle);
  for (let k = grid + 1; k < drawn.length; k++) drawn[k] = Math.max(drawn[k], drawn[k - 1] + LEAST_APART);
  for (let k = grid - 1; k >= 0; k--) drawn[k] = Math.min(drawn[k], drawn[k + 1] - LEAST_APART);
  // Near a magnetic pole the needle may point down the page.
  const isWide = drawn.some((angle) => Math.abs(angle) > 90);
  const notes =
    turn === undefined
      ? ["True north is as the", "meridians show."]
      : [
          `True: ${eastOrWest(turn)} of grid`,
          declination === undefined ? "Magnetic: no date is known" : `Magnetic: ${eastOrWest(declination)} of true`,
          "At the centre; not to scale",
        ];
  return markup`<g transform="${isWide ? "translate(76 50) scale(.6)" : "translate(76 92)"}" font-size="11" text-anchor="middle">${arrows.map(
    ({ name, head }, k) =>
      markup`<g transform="rotate(${drawn[k]})"><path d="M0 0V-58" stroke="${INK}"/><path d="${head}"/><text y="-71">${name}</text></g>`,
  )}</g>
${notes.map((note, k) => markup`<text y="${114 + 13 * k}" font-size="10">${note}</text>`)}`;
}
