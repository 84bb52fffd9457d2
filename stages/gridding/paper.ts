import { InputError, withCommas } from "../../data/errors.js";
import { roughly } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import type { MapBox } from "./outline.js";

/** Fitting a survey on a sheet of paper at a true scale. */

/** The shorter and the longer side, mm. Each series runs from small to large. */
// biome-ignore format: a table
const SERIES: readonly Readonly<Record<string, readonly [number, number]>>[] = [
  { A4: [210, 297], A3: [297, 420], A2: [420, 594], A1: [594, 841], A0: [841, 1189] },
  { B4: [250, 353], B3: [353, 500], B2: [500, 707], B1: [707, 1000], B0: [1000, 1414] },
  { "ANSI A": [215.9, 279.4], "ANSI B": [279.4, 431.8], "ANSI C": [431.8, 558.8], "ANSI D": [558.8, 863.6], "ANSI E": [863.6, 1117.6] },
];
const SIZES: Readonly<Record<string, readonly [number, number]>> = Object.assign({}, ...SERIES);
const OTHER_NAMES: Readonly<Record<string, string>> = { LETTER: "ANSIA", TABLOID: "ANSIB", LEDGER: "ANSIB" };

export const PAPER_NAMES: string = 'one of "A4" to "A0", "B4" to "B0", "ANSI A" to "ANSI E", "letter" and "tabloid"';

/** A paper's proper name, from any spelling. */
export function paperNamed(given: string): string | undefined {
  const key = given
    .toUpperCase()
    .replace(/^ISO|[\s_-]/g, "")
    .replace(/^[A-E]$/, "ANSI$&");
  return Object.keys(SIZES).find((name) => name.replace(" ", "") === (OTHER_NAMES[key] ?? key));
}

/** 25000 from "1:25,000" or "25 000"; NaN from anything else. */
export function scaleIn(text: string): number {
  return Number(/^(?:1\s*[:/]\s*)?(\d{1,3}(?:[,\s_]\d{3})+|\d+)$/.exec(text)?.[1].replace(/\D/g, ""));
}

export const scaleText = (scale: number): string => `1:${withCommas(scale)}`;

type Orientation = "landscape" | "portrait";

export interface PaperChoice {
  readonly paper: string;
  /** 1 to this number. Default: the largest usual scale that fits. */
  readonly scale?: number;
  readonly orientation?: Orientation;
}

/** Lengths on a sheet are in units of its lettering, which is 12 high. */
export interface Paper {
  readonly name: string;
  readonly orientation: Orientation;
  readonly scale: number;
  readonly millimetresPerUnit: number;
  readonly width: number;
  readonly height: number;
  /** The blank margin that printers need, and the width of the panel at the right. */
  readonly margin: number;
  readonly panel: number;
  /** Where the map's frame may lie. */
  readonly room: { readonly left: number; readonly top: number; readonly width: number; readonly height: number };
}

const MARGIN_MM = 10;
const PANEL = 340;
/** Around the frame, for the labels of its ticks. */
const LABELS = 38;
/** The survey keeps this far from the frame. */
const CLEAR = 12;
const USUAL_SCALES: readonly number[] = [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10];

function laidOut(name: string, orientation: Orientation): Omit<Paper, "scale"> {
  const [shorter, longer] = SIZES[name];
  // Lettering of 6.7 points on A4 and twice that on A0, which is read from farther off.
  const millimetresPerUnit = 0.197 * Math.sqrt(shorter / SIZES.A4[0]);
  const sides = orientation === "landscape" ? [longer, shorter] : [shorter, longer];
  const [width, height, margin] = [...sides, MARGIN_MM].map((length) => length / millimetresPerUnit);
  const inset = margin + LABELS;
  const room = { left: inset, top: inset, width: width - 2 * inset - PANEL, height: height - 2 * inset };
  return { name, orientation, millimetresPerUnit, width, height, margin, panel: PANEL, room };
}

/** A paper in the orientation that suits a survey, at the largest scale that holds it. */
function fullest({ west, east, south, north }: MapBox, name: string, orientation: Orientation | undefined): Paper {
  const papers = (orientation ? [orientation] : (["landscape", "portrait"] as const)).map((own) => {
    const paper = laidOut(name, own);
    const metresPerUnit = Math.max(
      (east - west) / (paper.room.width - 2 * CLEAR),
      (north - south) / (paper.room.height - 2 * CLEAR),
    );
    return { ...paper, scale: (1000 * metresPerUnit) / paper.millimetresPerUnit };
  });
  return leastBy(papers, ({ scale }) => scale);
}

/** The first usual scale that is no larger. One of 1:100 will do for a single point. */
function usualScale(least: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(100, least)));
  return power * (USUAL_SCALES.find((factor) => factor * power >= least) ?? 10);
}

/** `keys` are the names of the scale and of the paper, for the error that a survey does not fit. */
export function fitPaper(
  box: MapBox,
  { paper, scale, orientation }: PaperChoice,
  keys: readonly [string, string] = ["map.sheet.scale", "map.sheet.paper"],
): Paper {
  const name = paperNamed(paper);
  if (name === undefined) throw new InputError(`${keys[1]} must be ${PAPER_NAMES}.`);
  const best = fullest(box, name, orientation);
  if (scale === undefined || scale >= best.scale) return { ...best, scale: scale ?? usualScale(best.scale) };
  const larger = Object.keys(SERIES.find((series) => name in series) ?? {}).find(
    (other) => fullest(box, other, orientation).scale <= scale,
  );
  const [width, height] = [box.east - box.west, box.north - box.south].map((metres) =>
    roughly((1000 * metres) / scale),
  );
  throw new InputError(
    `at ${scaleText(scale)} the survey is ${width} by ${height} mm, which does not fit on ${name}${orientation ? ` ${orientation}` : ""} beside the title block. Set ${keys[0]} to ${usualScale(best.scale)}${larger ? `, or ${keys[1]} to "${larger}"` : ""}.`,
  );
}
