import { type ColourScale, cssColour } from "../maps/colours.js";
import { formatRound, type Markup, markup, significant } from "../markup.js";

/** A colour bar for the page. Its points and its outer labels show that the end colours take all beyond. */
export function legendOf(
  name: string,
  unit: string,
  { edges, colours }: ColourScale,
  extremes?: readonly number[],
): Markup {
  const bands = colours.length;
  const stops = colours.map((colour, k) => `${cssColour(colour)} ${(100 * k) / bands}% ${(100 * (k + 1)) / bands}%`);
  const places = [...new Set([0, 1, 2, 3, 4].map((quarter) => Math.round((quarter * bands) / 4)))];
  const sign = (place: number): string => (place === bands ? "≥ " : place === 0 && edges[0] !== 0 ? "≤ " : "");
  const ticks = places.map(
    (place) => markup`<span style="left:${(100 * place) / bands}%">${sign(place)}${formatRound(edges[place])}</span>`,
  );
  const range =
    extremes?.every(Number.isFinite) && `, from ${extremes.map((value) => significant(value, 3)).join(" to ")}`;
  return markup`<div class="legend">${name} (${unit === "degree" ? "°" : unit})${range}<div class="bar" style="background:linear-gradient(to right,${stops.join()});--low:${cssColour(colours[0])};--high:${cssColour(colours[bands - 1])}"></div><div class="ticks">${ticks}</div></div>`;
}
