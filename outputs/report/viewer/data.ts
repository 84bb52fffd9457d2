/**
 * What the report's scripts are given. The functions of this folder are written into the page as text, so each may use
 * nothing from outside itself but its arguments.
 */

/** Numbers as `pack` writes them. Places are metres east and north of the survey's south-west corner. */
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
  readonly sensor?: string;
  /** km and seconds from the start of each line. */
  readonly distance: Packed;
  readonly seconds: Packed;
  readonly east: Packed;
  readonly north: Packed;
  readonly altitude: Packed;
  /** The residuals after each stage that changed them. */
  readonly stages: readonly { readonly name: string; readonly columns: Readonly<Record<string, Packed>> }[];
  /** By element: the standard error of the average there. */
  readonly errors: Readonly<Record<string, Packed>>;
  /** By rule. */
  readonly traces: Readonly<Record<string, Packed>>;
}

export interface ViewedPath {
  readonly kind: "line" | "tie" | "turn" | "planned" | "to-fly";
  /** Its place among the lines, or −1. */
  readonly line: number;
  /** East, north, east, north and so on. */
  readonly points: Packed;
}

/** What was left out, or breaks a rule. */
export interface ViewedSpan {
  readonly flight: string;
  readonly line: string;
  readonly reason: string;
  /** Undefined for what was left out. */
  readonly rule?: string;
  readonly samples?: number;
  readonly start: number | null;
  readonly end: number | null;
  readonly points: Packed;
}

export interface ViewedScale {
  readonly edges: readonly number[];
  readonly colours: readonly string[];
}

export interface ViewedGrid {
  readonly kind: string;
  /** A product belongs to no element. */
  readonly element?: string;
  readonly name: string;
  readonly unit: string;
  readonly url: string;
  /** The outermost nodes: west, south, east and north. */
  readonly box: readonly number[];
  /** Row by row from the south-west, for nodes `cell` metres apart. */
  readonly values: Packed;
  readonly columns: number;
  readonly cell: number;
  readonly decimals: number;
}

/** What turns a place into coordinates. */
export interface ViewedFrame {
  /** The south-west corner in the map's system, and that system's unit in metres. */
  readonly origin: readonly number[];
  readonly unit: number;
  /** Places east and north; and at each pair of them, the upward direction in Earth-fixed axes. */
  readonly nodes: readonly (readonly number[])[];
  readonly directions: readonly (readonly (readonly number[])[])[];
}

export interface ViewerData {
  /** The survey's width and height, m. */
  readonly size: readonly number[];
  readonly frame: ViewedFrame;
  readonly flights: readonly ViewedFlight[];
  /** In order of name. */
  readonly lines: readonly ViewedLine[];
  readonly paths: readonly ViewedPath[];
  readonly spans: readonly ViewedSpan[];
  readonly crossings: Packed;
  /** The places among the lines of each crossing's two. */
  readonly crossed: Packed;
  readonly differences: Readonly<Record<string, { readonly values: Packed; readonly scale: ViewedScale }>>;
  readonly grids: readonly ViewedGrid[];
  /** `limits` are drawn across the rule's trace. */
  readonly rules: readonly {
    readonly rule: string;
    readonly title: string;
    readonly unit: string;
    readonly limits: readonly number[];
  }[];
  readonly seriesColours: readonly string[];
  readonly pathColours: Readonly<Record<string, string>>;
}

export interface Tools {
  byId<T extends HTMLElement>(id: string): T;
  unpack(text: Packed): Float64Array;
  /** With commas and a true minus sign, as the rest of the page has them. */
  format(value: number, decimals: number): string;
  /** The index of the nearest of some places, and its distance. */
  nearest(east: ArrayLike<number>, north: ArrayLike<number>, x: number, y: number): [number, number];
  /** Metres from a place to the nearest part of a path. */
  distanceTo(points: ArrayLike<number>, x: number, y: number): number;
  /** The value at a place along some values, which may have a fraction; and the place at which rising values reach one. */
  valueAt(values: ArrayLike<number>, place: number): number;
  placeOf(values: ArrayLike<number>, value: number): number;
}

export function makeTools(): Tools {
  /** The reverse of `pack`. */
  function decode(text: Packed): Float64Array {
    const [decimals, lanes, code] = text.split(" ");
    const [bytes, values] = [atob(code ?? ""), [] as number[]];
    const [levels, slopes] = [0, 1].map(() => new Array<number>(Number(lanes) || 1).fill(0));
    for (let at = 0; at < bytes.length; ) {
      let token = 0;
      for (let weight = 1, byte = 128; byte >= 128; weight *= 128) {
        byte = bytes.charCodeAt(at++);
        token += (byte % 128) * weight;
      }
      const lane = values.length % levels.length;
      if (token > 0) {
        slopes[lane] += token % 2 ? (token - 1) / 2 : -token / 2;
        levels[lane] += slopes[lane];
      }
      values.push(token > 0 ? levels[lane] / 10 ** Number(decimals) : Number.NaN);
    }
    return Float64Array.from(values);
  }
  const unpacked = new Map<string, Float64Array>();
  return {
    byId: <T extends HTMLElement>(id: string) => document.getElementById(id) as T,
    unpack(text) {
      const column = unpacked.get(text) ?? decode(text);
      unpacked.set(text, column);
      return column;
    },
    format: (value, decimals) =>
      value.toLocaleString("en-US", { maximumFractionDigits: decimals }).replace(/^-0$/, "0").replace("-", "−"),
    nearest(east, north, x, y) {
      let [best, least] = [-1, Number.POSITIVE_INFINITY];
      for (let k = 0; k < north.length; k++) {
        const distance = Math.hypot(east[k] - x, north[k] - y);
        if (distance < least) [best, least] = [k, distance];
      }
      return [best, least];
    },
    distanceTo(points, east, north) {
      let least = Number.POSITIVE_INFINITY;
      for (let k = 0; k < points.length; k += 2) {
        const [x, y] = [points[k] - east, points[k + 1] - north];
        const [dx, dy] = [points[k + 2] - points[k] || 0, points[k + 3] - points[k + 1] || 0];
        const share = Math.max(0, Math.min(1, -(x * dx + y * dy) / (dx * dx + dy * dy) || 0));
        const distance = Math.hypot(x + share * dx, y + share * dy);
        if (distance < least) least = distance;
      }
      return least;
    },
    valueAt(values, place) {
      const k = Math.max(0, Math.min(values.length - 1, Math.floor(place)));
      return values[k] + ((place - k) * (values[k + 1] - values[k]) || 0);
    },
    placeOf(values, value) {
      let k = 0;
      while (k < values.length - 2 && values[k + 1] < value) k++;
      return k + Math.max(0, Math.min(1, (value - values[k]) / (values[k + 1] - values[k]) || 0));
    },
  };
}
