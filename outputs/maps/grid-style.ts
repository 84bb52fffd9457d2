import { extent } from "../../data/columns.js";
import type { Grid } from "../../data/records.js";
import { contourInterval, traceContours } from "../../stages/gridding/contours.js";
import type { Sun } from "../../stages/gridding/settings.js";
import { colourScale, type ScaleChoice, type Spread } from "./colours.js";
import type { ContourMap } from "./contour-map.js";
import { type Cells, edgeOf } from "./grid-edge.js";
import { sunFor } from "./grid-image.js";

/** Choosing a grid's contours, colours and light, so that they agree. */

export interface Look extends ScaleChoice {
  readonly spread?: Spread;
  /** Default: what suits the grid. */
  readonly interval?: number | false;
  readonly sun?: Sun | false;
  readonly isTilt?: boolean;
  readonly isGradient?: boolean;
}

/** Over a steep contact the tilt is 0°, and its contours of ±45° lie twice the depth apart. It has no relief worth lighting. */
const TILT = { interval: 45, range: [-90, 90], sun: false } as const;

/** For a grid of which nothing else is known. Values whose range is under half their size lie about a level, as a total field does. */
export function spreadOfValues(values: Float32Array): Spread {
  const [least, greatest] = extent(values);
  if (least < 0) return greatest < least / 2 ? "level" : "signed";
  return least > greatest / 2 ? "level" : "size";
}

/** A gradient's few sharp peaks would leave the rest of its map white, so the colours hold less of it. */
const GRADIENT_SHARE = 0.95;

export function styleOf(grid: Cells, look: Look): Pick<ContourMap, "interval" | "scale" | "sun"> {
  const defaults = look.isTilt ? TILT : undefined;
  const interval = (look.interval ?? defaults?.interval ?? contourInterval(grid)) || undefined;
  const scale = colourScale(grid.values, {
    share: look.isGradient ? GRADIENT_SHARE : undefined,
    ...look,
    range: look.range ?? defaults?.range,
    interval,
  });
  return { interval, scale, sun: sunFor(grid, scale, look.sun ?? (scale.isContinuous ? undefined : defaults?.sun)) };
}

export function styled(grid: Grid, look: Look): Omit<ContourMap, "subtitle" | "unit"> {
  const style = styleOf(grid, look);
  return {
    ...style,
    grid,
    hidesZero: look.isGradient,
    contours: style.interval ? traceContours(grid, style.interval) : [],
    edge: edgeOf(grid),
  };
}
