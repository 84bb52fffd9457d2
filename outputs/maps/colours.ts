import { spreadRows, take } from "../../data/columns.js";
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

/** Bands of colour between rising edges. The outermost take all beyond. */
export interface ColourScale {
  readonly edges: readonly number[];
  readonly colours: readonly (readonly number[])[];
}

export interface ScaleChoice {
  /** "equalised" gives each colour the same area. */
  readonly colours?: "linear" | "equalised";
  /** The least and the greatest value that the colours span. */
  readonly range?: readonly number[];
}

const MOST_BANDS = 24;

/** The colour at a place from 0 to 1 along a ramp. */
function colourAt(ramp: readonly (readonly number[])[], place: number): number[] {
  const along = place * (ramp.length - 1);
  const below = Math.min(ramp.length - 2, Math.floor(along));
  return ramp[below].map((value, k) => Math.round(value + (along - below) * (ramp[below + 1][k] - value)));
}

function alongRamp(edges: readonly number[], ramp: readonly (readonly number[])[]): ColourScale {
  return { edges, colours: edges.slice(1).map((_, band) => colourAt(ramp, (band + 0.5) / (edges.length - 1))) };
}

/** A round step, and how many of them reach a size. */
function stepsTo(size: number): [number, number] {
  const finest = roundDownNicely(size / 6, [1, 2, 5]);
  const step = size / finest > MOST_BANDS / 2 ? roundDownNicely(2.6 * finest, [1, 2, 5]) : finest;
  return [step, Math.min(MOST_BANDS / 2, Math.ceil(size / step))];
}

function equalised(
  sample: Float64Array,
  [least, greatest]: readonly number[] = [quantile(sample, 0.002), quantile(sample, 0.998)],
): ColourScale {
  const within = sample.filter((value) => value >= least && value <= greatest).sort();
  const inner = Array.from(
    { length: MOST_BANDS - 1 },
    (_, k) => within[Math.floor(((k + 1) / MOST_BANDS) * within.length)],
  );
  // Each edge is as round as its neighbours allow.
  const rounded = inner.map((edge, k) => {
    const unit = roundDownNicely(Math.min(edge - (inner[k - 1] ?? least), (inner[k + 1] ?? greatest) - edge) / 2, [1]);
    return unit > 0 ? Number((Math.round(edge / unit) * unit).toPrecision(10)) : edge;
  });
  const ends = [least, greatest].map((value) => Number(value.toPrecision(4)));
  return alongRamp(
    [ends[0], ...new Set(rounded.filter((edge) => edge > ends[0] && edge < ends[1])), ends[1]],
    SPECTRUM,
  );
}

function betweenLimits([least, greatest]: readonly number[]): ColourScale {
  const edges = Array.from({ length: 21 }, (_, k) => Number((least + ((greatest - least) * k) / 20).toPrecision(10)));
  if (!(least < 0 && greatest > 0)) return alongRamp(edges, SPECTRUM);
  const middles = edges.slice(1).map((edge, band) => (edge + edges[band]) / 2);
  return {
    edges,
    colours: middles.map((middle) => colourAt(RAMP, (1 + middle / (middle < 0 ? -least : greatest)) / 2)),
  };
}

const sampleOf = (values: ArrayLike<number>): Float64Array => take(values, spreadRows(values.length, 50_021));

/** By default it is even about zero, which is white, and holds 99 % of the values. */
export function colourScale(
  values: ArrayLike<number>,
  { colours, range }: ScaleChoice = {},
  share: number = 0.99,
): ColourScale {
  const sample = sampleOf(values);
  const isVaried = quantile(sample, 0.998) > quantile(sample, 0.002);
  if (colours === "equalised" && isVaried) return equalised(sample, range);
  if (range) return betweenLimits(range);
  const [step, bands] = stepsTo(quantile(sample.map(Math.abs), share) || 1);
  return alongRamp(
    Array.from({ length: 2 * bands + 1 }, (_, k) => Number(((k - bands) * step).toPrecision(10))),
    RAMP,
  );
}

/** From zero up, for standard errors. */
export function sizeScale(values: ArrayLike<number>): ColourScale {
  const [step, bands] = stepsTo(quantile(sampleOf(values), 0.95) || 1);
  return alongRamp(
    Array.from({ length: bands + 1 }, (_, k) => Number((k * step).toPrecision(10))),
    PALE_TO_DARK,
  );
}

/** The band of a value. Neighbours mostly share one, so the search starts from `near`. */
export function bandOf({ edges }: ColourScale, value: number, near: number = 0): number {
  let band = near;
  while (band > 0 && value < edges[band]) band--;
  while (band < edges.length - 2 && value >= edges[band + 1]) band++;
  return band;
}

export const cssColour = (colour: readonly number[]): string => `rgb(${colour.join()})`;

export function colourBar({ edges, colours }: ColourScale, unit: string, frameHeight: number): Markup {
  const bands = colours.length;
  const size = Math.min(420, frameHeight - 70) / bands;
  const top = 38;
  const bottom = top + bands * size;
  const anchor = Math.max(0, edges.indexOf(0));
  const labelled = [...edges.keys()].filter((k) => bands <= 12 || (k - anchor) % 2 === 0);
  const fill = (band: number): string => cssColour(colours[band]);
  return markup`<text y="11">${unit}</text>${colours.map((_, band) => markup`<rect y="${bottom - (band + 1) * size}" width="18" height="${size + 0.3}" fill="${fill(band)}"/>`)}
<path d="M0 ${top}l9-12 9 12z" fill="${fill(bands - 1)}"/><path d="M0 ${bottom}l9 12 9-12z" fill="${fill(0)}"/><path d="M0 ${top}l9-12 9 12V${bottom}l-9 12-9-12z" fill="none" stroke="${INK}" stroke-width=".8"/>
${labelled.map((k) => markup`<path d="M18 ${bottom - k * size}h4" stroke="${INK}"/><text x="26" y="${bottom - k * size + 4}">${formatRound(edges[k])}</text>`)}`;
}
