import { spreadRows, take } from "../../data/columns.js";
import type { MapSettings } from "../../stages/gridding/settings.js";
import { quantile, roundDownNicely } from "../../stages/numerics/statistics.js";
import { formatRound, type Markup, markup } from "../markup.js";
import { INK } from "./sheet.js";

/** Blue to white to red, darkening evenly each way. The two hues stay apart in every common kind of colour blindness. */
const RAMP: readonly (readonly number[])[] = [
  [28, 72, 146],
  [44, 112, 178],
  [120, 175, 214],
  [200, 224, 238],
  [249, 247, 243],
  [250, 214, 186],
  [236, 150, 108],
  [198, 74, 52],
  [156, 26, 42],
];
export const NEGATIVE: string = "#2c70b2";
export const POSITIVE: string = "#c64a34";

/** Blue through yellow to red, for a scale whose middle is not zero. It too stays in order in colour blindness. */
const SPECTRUM: readonly (readonly number[])[] = [
  [58, 64, 160],
  [66, 122, 190],
  [116, 178, 214],
  [182, 224, 230],
  [250, 250, 186],
  [252, 206, 118],
  [246, 142, 78],
  [218, 68, 50],
  [168, 22, 72],
];
/** For a quantity that is never negative. */
const PALE_TO_DARK: readonly (readonly number[])[] = [
  [252, 250, 222],
  [250, 206, 128],
  [232, 122, 84],
  [168, 52, 108],
  [78, 26, 112],
];

/** The trade's usual image: blue through green and yellow to red and pink. */
const RAINBOW: readonly (readonly number[])[] = [
  [36, 52, 200],
  [20, 130, 245],
  [20, 215, 230],
  [40, 215, 90],
  [170, 235, 30],
  [252, 225, 20],
  [252, 150, 10],
  [245, 45, 25],
  [245, 40, 170],
  [252, 160, 245],
];

/** Bands of colour between rising edges. The outermost take all beyond. */
export interface ColourScale {
  readonly edges: readonly number[];
  readonly colours: readonly (readonly number[])[];
  /** Its bands are too fine to see. */
  readonly isContinuous?: boolean;
}

export interface ScaleChoice {
  /** "equalised" gives each colour the same area, and so does "continuous". */
  readonly colours?: MapSettings["colours"];
  /** The least and the greatest value that the colours span. */
  readonly range?: readonly number[];
}

/** Whether values lie about zero, above it, or about some other level. */
export type Spread = "signed" | "size" | "level";

const MOST_BANDS = 24;
const CONTINUOUS_BANDS = 120;

/** The colour at a place from 0 to 1 along a ramp. */
function colourAt(ramp: readonly (readonly number[])[], place: number): number[] {
  const along = place * (ramp.length - 1);
  const below = Math.min(ramp.length - 2, Math.floor(along));
  return ramp[below].map((value, k) => Math.round(value + (along - below) * (ramp[below + 1][k] - value)));
}

function alongRamp(edges: readonly number[], ramp: readonly (readonly number[])[]): ColourScale {
  return { edges, colours: edges.slice(1).map((_, band) => colourAt(ramp, (band + 0.5) / (edges.length - 1))) };
}

const tidy = (value: number): number => Number(value.toPrecision(10));

/** A round step that crosses a span in about a dozen bands. Each contour then lies on an edge of a band, or each edge on a contour. */
function stepAcross(span: number, interval: number | undefined): number {
  const finest = roundDownNicely(span / 12, [1, 2, 5]);
  const step = span / finest > MOST_BANDS - 2 ? roundDownNicely(2.6 * finest, [1, 2, 5]) : finest;
  if (interval === undefined) return step;
  if (step > interval) {
    const count = roundDownNicely(step / interval, [1, 2, 4, 5]);
    return interval * (span / (count * interval) > MOST_BANDS - 2 ? Math.ceil(tidy(step / interval)) : count);
  }
  const isRound = (parts: number): boolean => Number((interval / parts).toPrecision(2)) === tidy(interval / parts);
  const parts = [100, 50, 20, 10, 5, 4, 3, 2].find((count) => count <= tidy(interval / step) && isRound(count));
  return interval / (parts ?? 1);
}

/** The multiples of a step that reach from `least` or below to `greatest` or above. */
function multiples(step: number, least: number, greatest: number): number[] {
  const first = Math.floor(tidy(least / step));
  return Array.from({ length: Math.max(1, Math.ceil(tidy(greatest / step)) - first) + 1 }, (_, k) =>
    tidy((first + k) * step),
  );
}

/** Each of some rising values as round as its neighbours allow. */
function rounded(values: readonly number[]): number[] {
  return values.map((value, k) => {
    const gaps = [value - values[k - 1], values[k + 1] - value].filter((gap) => !Number.isNaN(gap));
    const unit = roundDownNicely(Math.min(...gaps) / 2, [1]);
    return unit > 0 ? tidy(Math.round(value / unit) * unit) : value;
  });
}

function equalised(sample: Float64Array, { colours, range, spread }: ScaleOptions): ColourScale {
  const [least, greatest] = range ?? [quantile(sample, 0.002), quantile(sample, 0.998)];
  const isContinuous = colours === "continuous";
  const bands = isContinuous ? CONTINUOUS_BANDS : MOST_BANDS;
  const banded = spread === "size" ? PALE_TO_DARK : SPECTRUM;
  const within = sample.filter((value) => value >= least && value <= greatest).sort();
  const inner = Array.from({ length: bands - 1 }, (_, k) => within[Math.floor(((k + 1) / bands) * within.length)]);
  const edges = rounded([least, ...new Set(inner.filter((edge) => edge > least && edge < greatest)), greatest]);
  return {
    ...alongRamp(range ? [least, ...edges.slice(1, -1), greatest] : edges, isContinuous ? RAINBOW : banded),
    isContinuous,
  };
}

function betweenLimits([least, greatest]: readonly number[], interval: number | undefined): ColourScale {
  const edges = [least, ...multiples(stepAcross(greatest - least, interval), least, greatest).slice(1, -1), greatest];
  if (!(least < 0 && greatest > 0)) return alongRamp(edges, SPECTRUM);
  const middles = edges.slice(1).map((edge, band) => (edge + edges[band]) / 2);
  return {
    edges,
    colours: middles.map((middle) => colourAt(RAMP, (1 + middle / (middle < 0 ? -least : greatest)) / 2)),
  };
}

export interface ScaleOptions extends ScaleChoice {
  readonly spread?: Spread;
  /** That of the contours that are drawn on it. */
  readonly interval?: number;
  /** The share of the values that it holds. */
  readonly share?: number;
}

/** By default it is even about zero, which is white, and holds 99 % of the values. */
export function colourScale(values: ArrayLike<number>, options: ScaleOptions = {}): ColourScale {
  const { colours = "linear", range, spread = "signed", interval, share = 0.99 } = options;
  const sample = take(values, spreadRows(values.length, 50_021));
  const isVaried = quantile(sample, 0.998) > quantile(sample, 0.002);
  if (colours !== "linear" && isVaried) return equalised(sample, options);
  if (range) return betweenLimits(range, interval);
  if (spread === "signed") {
    const size = quantile(sample.map(Math.abs), share) || 1;
    return alongRamp(multiples(stepAcross(2 * size, interval), -size, size), RAMP);
  }
  const [least, greatest] = [(1 - share) / 2, (1 + share) / 2].map((fraction) => quantile(sample, fraction) || 0);
  const edges = multiples(stepAcross(greatest - least || 1, interval), least, greatest);
  return alongRamp(edges, spread === "size" ? PALE_TO_DARK : SPECTRUM);
}

/** The band of a value. Neighbours mostly share one, so the search starts from `near`. */
export function bandOf({ edges }: ColourScale, value: number, near: number = 0): number {
  let band = near;
  while (band > 0 && value < edges[band]) band--;
  while (band < edges.length - 2 && value >= edges[band + 1]) band++;
  return band;
}

export const cssColour = (colour: readonly number[]): string => `rgb(${colour.join()})`;

/** The values that a bar is labelled with, and their places in bands from its foot. */
function barLabels(scale: ColourScale, bandHeight: number): { value: number; place: number }[] {
  const { edges, colours, isContinuous } = scale;
  const every = Math.ceil((isContinuous ? 34 : 19) / bandHeight);
  const anchor = isContinuous ? 0 : Math.max(0, edges.indexOf(0));
  const places = [...edges.keys()].filter((k) => (k - anchor) % every === 0);
  if (!isContinuous) return places.map((place) => ({ value: edges[place], place }));
  return rounded(places.map((place) => edges[place]))
    .map((value) => Math.max(edges[0], Math.min(edges[colours.length], value)))
    .map((value) => {
      const band = bandOf(scale, value);
      return { value, place: band + (value - edges[band]) / (edges[band + 1] - edges[band]) };
    });
}

/** A unit as a map gives it after a number. */
export const afterNumber = (unit: string): string => (unit === "degree" ? "°" : ` ${unit}`);

/** Its points show that the end colours take all beyond. */
export function colourBar(scale: ColourScale, unit: string, room: number): Markup {
  const { edges, colours } = scale;
  const bands = colours.length;
  const size = Math.min(420, room - 56, 60 * bands) / bands;
  const top = 38;
  const bottom = top + bands * size;
  const fill = (band: number): string => cssColour(colours[band]);
  const point = edges[0] === 0 ? 0 : 12;
  const blocks = colours.map(
    (_, band) => markup`<rect y="${top}" width="18" height="${(bands - band) * size}" fill="${fill(band)}"/>`,
  );
  const labels = barLabels(scale, size).map(
    ({ value, place }) =>
      markup`<path d="M18 ${bottom - place * size}h4" stroke="${INK}"/><text x="26" y="${bottom - place * size + 4}">${formatRound(value)}</text>`,
  );
  return markup`<text y="11">${unit === "degree" ? "degrees" : unit}</text>${blocks}
<path d="M0 ${top}l9-12 9 12z" fill="${fill(bands - 1)}"/><path d="M0 ${bottom}l9 ${point} 9 ${-point}z" fill="${fill(0)}"/><path d="M0 ${top}l9-12 9 12V${bottom}l-9 ${point}-9 ${-point}z" fill="none" stroke="${INK}" stroke-width=".8"/>
${labels}`;
}
