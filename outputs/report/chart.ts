import { extent, groupBy } from "../../data/columns.js";
import { formatTime } from "../../data/time.js";
import { roundDownNicely } from "../../stages/numerics/statistics.js";
import { formatRound, type Markup, markup, pathThrough } from "../markup.js";

export interface ChartSeries {
  readonly label?: string;
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
  /** Default "line". A band runs from `y` up to `upper`. */
  readonly style?: "line" | "dots" | "crosses" | "band";
  readonly upper?: ArrayLike<number>;
  /** An index into `COLOURS`. Default: the series' own place. */
  readonly colour?: number;
  /** It may run off the chart rather than widen it. */
  readonly clipped?: boolean;
  /** Its marks are numbered from 1, as far as there is room. */
  readonly isNumbered?: boolean;
}

export interface Chart {
  readonly title: string;
  /** "time" gives a UTC axis. */
  readonly xLabel: string;
  readonly yLabel: string;
  readonly series: readonly ChartSeries[];
  readonly xTicks?: readonly number[];
  /** Stretches of x to shade. */
  readonly shaded?: readonly { readonly label: string; readonly start: number; readonly end: number }[];
  readonly wide?: boolean;
}

/** Told apart in every common kind of colour blindness (Okabe and Ito). */
export const COLOURS: readonly string[] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444"];

const DAY = 86_400;
const TIME_STEPS: readonly number[] = [
  1,
  5,
  15,
  30,
  60,
  120,
  300,
  600,
  1800,
  3600,
  7200,
  21_600,
  43_200,
  DAY,
  2 * DAY,
  7 * DAY,
  14 * DAY,
  30 * DAY,
  61 * DAY,
  183 * DAY,
  365.25 * DAY,
  730.5 * DAY,
];

function ticksOver([least, greatest]: readonly number[], step: number): number[] {
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(greatest / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** Keeps the least and greatest value in each pixel's width, so that no spike is lost. */
function thinned(x: Float64Array, y: Float64Array): number[] {
  const rows: number[] = [];
  for (let first = 0, end = 1; first < x.length; first = end++) {
    let low = first;
    let high = first;
    for (
      ;
      end < x.length && Math.floor(x[end]) === Math.floor(x[first]) && Number.isNaN(y[end]) === Number.isNaN(y[first]);
      end++
    ) {
      if (y[end] < y[low]) low = end;
      if (y[end] > y[high]) high = end;
    }
    rows.push(Math.min(low, high), Math.max(low, high));
  }
  return rows;
}

function drawSeries(
  { style = "line", isNumbered }: ChartSeries,
  x: Float64Array,
  y: Float64Array,
  upper: Float64Array,
  colour: string,
): Markup {
  if (style === "line")
    return markup`<path d="${pathThrough(x, y, thinned(x, y))}" fill="none" stroke="${colour}" stroke-width="1.2" stroke-linejoin="round"/>`;
  const rows = [...x.keys()].filter((i) => !Number.isNaN(x[i] + y[i]));
  if (style === "band") {
    const stretches = [...groupBy(rows.keys(), (k) => rows[k] - k).values()].map((places) =>
      places.map((k) => rows[k]),
    );
    const outlines = stretches.map(
      (part) =>
        `${pathThrough(
          [...part, ...part.toReversed()].map((i) => x[i]),
          [...part.map((i) => y[i]), ...part.toReversed().map((i) => upper[i])],
        )}z`,
    );
    return markup`<path d="${outlines.join("")}" fill="${colour}" fill-opacity=".22"/>`;
  }
  const marks = new Set(
    rows.map(
      (i) =>
        `M${x[i].toFixed(rows.length > 500 ? 0 : 1)} ${y[i].toFixed(rows.length > 500 ? 0 : 1)}${style === "dots" ? "h.1" : "m-3-3l6 6m0-6l-6 6"}`,
    ),
  );
  const numbered: number[] = [];
  for (const i of isNumbered ? rows : [])
    if (numbered.every((other) => Math.abs(x[other] - x[i]) > 15 || Math.abs(y[other] - y[i]) > 10)) numbered.push(i);
  const numbers = numbered.map(
    (i) => markup`<text x="${x[i] + 5}" y="${y[i] + 4}" fill="${colour}">${String(i + 1)}</text>`,
  );
  return markup`${numbers}<path d="${[...marks].join("")}" fill="none" stroke="${colour}" stroke-linecap="round" stroke-width="${style === "crosses" ? 1.4 : rows.length > 500 ? 2.5 : 5}"/>`;
}

const colourOf = (entry: ChartSeries, k: number): string => COLOURS[(entry.colour ?? k) % COLOURS.length];

/** Pixels across the plot on a phone. */
const NARROW = 270;

function drawPlot({ title, xLabel, yLabel, series, xTicks, shaded = [] }: Chart, width: number): Markup {
  const height = width === NARROW ? 160 : 180;
  const left = 66;
  const top = 8;
  const rangeOf = (columns: ArrayLike<number>[], margin: number): number[] => {
    const [least, greatest] = extent(columns.flatMap((column) => extent(column).filter(Number.isFinite)));
    const pad = greatest - least > 1e-9 * Math.abs(greatest) ? margin * (greatest - least) : 1;
    return least <= greatest ? [least - pad, greatest + pad] : [0, 1];
  };
  const xRange = rangeOf([xTicks ?? [], ...series.map(({ x }) => x)], 0.02);
  const yRange = rangeOf(
    series.filter(({ clipped }) => !clipped).flatMap(({ y, upper }) => [y, upper ?? []]),
    0.08,
  );
  const toX = (value: number): number => ((value - xRange[0]) / (xRange[1] - xRange[0])) * width;
  const toY = (value: number): number =>
    Math.max(0, Math.min(height, ((yRange[1] - value) / (yRange[1] - yRange[0])) * height));
  const wanted = (xRange[1] - xRange[0]) / (width / 95);
  const isTime = xLabel === "time";
  const step = isTime
    ? (TIME_STEPS.find((seconds) => seconds >= wanted) ?? 1826.25 * DAY)
    : roundDownNicely(Math.min(1.6 * wanted, (xRange[1] - xRange[0]) / 2.2), [1, 2, 5]);
  const timeLabel = (time: number): string =>
    step >= DAY
      ? formatTime(time).slice(0, 10)
      : time % DAY === 0
        ? formatTime(time).slice(5, 10)
        : formatTime(time).slice(11, step < 60 ? 19 : 16);
  return markup`<svg class="${width === NARROW ? "narrow" : "full"}" viewBox="0 0 ${width + left + 26} ${height + top + 42}" role="img" aria-label="${title}" font-size="12" fill="#333"><g transform="translate(${left} ${top})">
${shaded.filter(({ start, end }) => end > xRange[0] && start < xRange[1]).map(({ start, end }) => markup`<rect x="${Math.max(0, toX(start))}" width="${Math.max(1, Math.min(width, toX(end)) - Math.max(0, toX(start)))}" height="${height}" fill="#ddd"/>`)}
${ticksOver(yRange, roundDownNicely((yRange[1] - yRange[0]) / 3, [1, 2, 5])).map((value) => markup`<path d="M0 ${toY(value)}h${width}" stroke="${value === 0 ? "#999" : "#e8e8e8"}"/><text x="-6" y="${toY(value) + 4}" text-anchor="end">${formatRound(value)}</text>`)}
${(xTicks ?? ticksOver(xRange, step)).map((value) => markup`<path d="M${toX(value)} ${height}v4" stroke="#666"/><text x="${toX(value)}" y="${height + 17}" text-anchor="middle">${isTime ? timeLabel(value) : formatRound(value)}</text>`)}
${series.map((entry, k) => drawSeries(entry, Float64Array.from(entry.x, toX), Float64Array.from(entry.y, toY), Float64Array.from(entry.upper ?? [], toY), colourOf(entry, k)))}
<rect width="${width}" height="${height}" fill="none" stroke="#666"/><text x="${width / 2}" y="${height + 35}" text-anchor="middle">${isTime ? `UTC, from ${formatTime(xRange[0] + (xRange[1] - xRange[0]) / 52).slice(0, 10)}` : xLabel}</text>
<text transform="translate(-54 ${height / 2}) rotate(-90)" text-anchor="middle">${yLabel}</text></g></svg>`;
}

/** A still chart, which prints well and needs no script. It is drawn again for a phone, where its letters would shrink. */
export function drawChart(chart: Chart): Markup {
  const { title, series, shaded = [], wide } = chart;
  const keys = [
    ...series.flatMap((entry, k) => (entry.label ? [[entry.label, colourOf(entry, k)]] : [])),
    ...(shaded.length > 0 ? [[shaded[0].label, "#ddd"]] : []),
  ];
  return markup`<figure class="${wide ? "chart wide" : "chart"}"><figcaption>${title}${keys.map(([label, colour]) => markup` <span class="key"><i style="background:${colour}"></i>${label}</span>`)}</figcaption>
${drawPlot(chart, wide ? 1000 : 440)}${drawPlot(chart, NARROW)}</figure>`;
}

/** Counts of values in even bins from −`reach` to `reach`, as a stepped line. */
export function histogramOf(values: ArrayLike<number>, reach: number, bins: number): Pick<ChartSeries, "x" | "y"> {
  const counts = new Array<number>(bins).fill(0);
  for (let k = 0; k < values.length; k++)
    if (Math.abs(values[k]) < reach) counts[Math.floor(((values[k] / reach + 1) / 2) * bins)]++;
  return {
    x: counts.flatMap((_, k) => [k, k + 1].map((edge) => reach * ((2 * edge) / bins - 1))),
    y: counts.flatMap((count) => [count, count]),
  };
}
