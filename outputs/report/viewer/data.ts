/**
 * What the report's scripts are given. The functions of this folder are written into the page as text, so each may use
 * nothing from outside itself but its arguments.
 */

/** Float32 numbers in base64. Places are metres east and north of the survey's south-west corner. */
export type Packed = string;

export interface ViewedLine {
  readonly flight: number;
  readonly name: string;
  /** What edits call it, if they have renamed it. */
  readonly firstNames?: readonly string[];
  /** Its rows among its flight's, and the time of the first. */
  readonly first: number;
  readonly end: number;
  readonly start: number | null;
}

export interface ViewedFlight {
  readonly name: string;
  /** km and seconds from the start of each line. */
  readonly distance: Packed;
  readonly seconds: Packed;
  readonly east: Packed;
  readonly north: Packed;
  readonly altitude: Packed;
  /** The residuals after each stage that changed them. */
  readonly stages: readonly { readonly name: string; readonly columns: Readonly<Record<string, Packed>> }[];
}

export interface ViewedPath {
  readonly kind: "line" | "tie" | "turn";
  /** Its place among the lines, or −1. */
  readonly line: number;
  /** East, north, east, north and so on. */
  readonly points: Packed;
}

export interface ViewedSpan {
  readonly flight: string;
  readonly line: string;
  readonly reason: string;
  readonly samples: number;
  readonly start: number | null;
  readonly end: number | null;
  readonly points: Packed;
}

export interface ViewedScale {
  readonly edges: readonly number[];
  /** For each edge. */
  readonly labels: readonly string[];
  readonly colours: readonly string[];
}

export interface ViewerData {
  /** The survey's width and height, m. */
  readonly size: readonly number[];
  readonly flights: readonly ViewedFlight[];
  /** In order of name. */
  readonly lines: readonly ViewedLine[];
  readonly paths: readonly ViewedPath[];
  readonly spans: readonly ViewedSpan[];
  readonly crossings: Packed;
  readonly differences: Readonly<Record<string, { readonly values: Packed; readonly scale: ViewedScale }>>;
  /** `box` is west, south, east and north. */
  readonly grids: readonly {
    readonly kind: string;
    /** A product belongs to no element. */
    readonly element?: string;
    readonly legend: string;
    readonly url: string;
    readonly box: readonly number[];
    readonly scale: ViewedScale;
  }[];
  readonly seriesColours: readonly string[];
  readonly pathColours: Readonly<Record<string, string>>;
}

export interface Tools {
  byId<T extends HTMLElement>(id: string): T;
  unpack(text: Packed): Float32Array;
  /** With commas and a true minus sign, as the rest of the page has them. */
  format(value: number, decimals: number): string;
  /** The index of the nearest of some places, and its distance. `step` is 2 where east and north alternate. */
  nearest(east: ArrayLike<number>, north: ArrayLike<number>, x: number, y: number, step?: number): [number, number];
}

export function makeTools(): Tools {
  const unpacked = new Map<string, Float32Array>();
  return {
    byId: <T extends HTMLElement>(id: string) => document.getElementById(id) as T,
    unpack(text) {
      const column =
        unpacked.get(text) ?? new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
      unpacked.set(text, column);
      return column;
    },
    format: (value, decimals) =>
      value.toLocaleString("en-US", { maximumFractionDigits: decimals }).replace(/^-0$/, "0").replace("-", "−"),
    nearest(east, north, x, y, step = 1) {
      let [best, least] = [-1, Number.POSITIVE_INFINITY];
      for (let k = 0; k < north.length; k += step) {
        const distance = Math.hypot(east[k] - x, north[k] - y);
        if (distance < least) [best, least] = [k / step, distance];
      }
      return [best, least];
    },
  };
}
