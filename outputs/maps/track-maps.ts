import { cosDegrees, sinDegrees } from "../../data/angles.js";
import { groupBy, spreadRows, take } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import { parallelRuns, type Run, type SurveyGeometry } from "../../stages/gridding/survey-geometry.js";
import { simplify } from "../../stages/numerics/polyline.js";
import { mean, quantile, roundDownNicely } from "../../stages/numerics/statistics.js";
import { formatRound, markup, pathThrough } from "../markup.js";
import { afterNumber, NEGATIVE, POSITIVE } from "./colours.js";
import { INK, type MapLayers, type Sheet } from "./sheet.js";

/** Maps drawn along the track: residual profiles, and arrows of the horizontal residual. */

export interface Flown {
  readonly points: MapPoints;
  readonly geometry: SurveyGeometry;
  /** For each of the geometry's runs, whether it is a tie or a turn. Those would hide the lines' profiles. */
  readonly isAside?: readonly boolean[];
}

/** Pixels between lines below which some are left out, so that the rest can be read. */
const LEAST_SPACING = 11;
/** The share of the way to the next line that a large residual reaches. */
const USUAL_SWING = 0.6;

/** A stretch of track on the page, with a value and the unit vector of positive values at each point. */
export interface Stretch {
  readonly x: number[];
  readonly y: number[];
  readonly values: number[];
  readonly normals: [number, number][];
}

/** The page direction (y down) toward which positive values are drawn: the upper right, or square to lines that run that way. */
function positiveSide(direction: number): [number, number] {
  const x = cosDegrees(direction);
  const y = sinDegrees(direction);
  const toUpperRight = (x - y) / Math.SQRT2;
  const sign = Math.abs(toUpperRight) > 0.02 ? Math.sign(toUpperRight) : -Math.sign(y);
  return Math.abs(toUpperRight) < 0.5 ? [sign * x, sign * y] : [Math.SQRT1_2, -Math.SQRT1_2];
}

/** Thins a run to about a point per pixel, and breaks it at missing values and where the positive side changes. */
export function stretchesOf(
  { box, scale }: Pick<Sheet, "box" | "scale">,
  { points, geometry }: Flown,
  values: Float64Array,
  { first, end }: Run,
): Stretch[] {
  const stride = Math.max(1, Math.floor(0.7 / (geometry.step * scale)) || 1);
  const rows = Array.from({ length: Math.ceil((end - first) / stride) }, (_, i) => first + i * stride);
  const x = rows.map((row) => (points.east[row] - box.west) * scale);
  const y = rows.map((row) => (box.north - points.north[row]) * scale);
  const reach = Math.max(1, Math.min(12, Math.round(6 / (geometry.step * scale * stride))));
  const [sideX, sideY] = positiveSide(geometry.direction);
  const stretches: Stretch[] = [];
  let [current, sign]: [Stretch | undefined, number] = [undefined, 0];
  for (const [i, row] of rows.entries()) {
    const from = Math.max(0, i - reach);
    const to = Math.min(rows.length - 1, i + reach);
    const length = Math.hypot(x[to] - x[from], y[to] - y[from]);
    const nx = (y[to] - y[from]) / length;
    const ny = (x[from] - x[to]) / length;
    const agreement = nx * sideX + ny * sideY;
    // The side changes only when clearly wrong, so that a wandering track does not flicker.
    if (sign === 0 || sign * agreement < -0.2) {
      current = undefined;
      sign = agreement < 0 ? -1 : 1;
    }
    // In a turn the normals fan out and cross, so only the track is drawn there.
    const bend = Math.abs((x[i] - x[from]) * nx + (y[i] - y[from]) * ny) / length;
    if (Number.isNaN(values[row] + agreement) || bend > 0.07) {
      current = undefined;
      continue;
    }
    if (!current) {
      current = { x: [], y: [], values: [], normals: [] };
      stretches.push(current);
    }
    current.x.push(x[i]);
    current.y.push(y[i]);
    current.values.push(values[row]);
    current.normals.push([sign * nx, sign * ny]);
  }
  return stretches;
}

const simplePath = (x: number[], y: number[]): string => pathThrough(x, y, simplify(x, y, 0.15));

/** The curve of a stretch, and the areas between it and the track on each side. */
function profilePaths({ x, y, values, normals }: Stretch, pixelsPerUnit: number): { curve: string; areas: string[] } {
  const [curveX, curveY] = [x, y].map((axis, k) =>
    axis.map((value, i) => value + pixelsPerUnit * values[i] * normals[i][k]),
  );
  const areas = ["", ""];
  const zeroBefore = (axis: number[], i: number): number[] =>
    i > 0 && i < x.length
      ? [axis[i - 1] + (values[i - 1] / (values[i - 1] - values[i])) * (axis[i] - axis[i - 1])]
      : [];
  for (let start = 0, stop = 1; start < x.length; start = stop++) {
    while (stop < x.length && values[stop] < 0 === values[start] < 0) stop++;
    const outline = (curve: number[], track: number[]): number[] => [
      ...zeroBefore(track, start),
      ...curve.slice(start, stop),
      ...zeroBefore(track, stop),
      ...track.slice(start, stop).reverse(),
    ];
    const ringX = outline(curveX, x);
    const ringY = outline(curveY, y);
    // All rings run one way, or two that overlap would cancel and leave a hole.
    if (
      ringX.reduce(
        (area, value, i) => area + (value - (ringX.at(i - 1) ?? 0)) * (ringY[i] + (ringY.at(i - 1) ?? 0)),
        0,
      ) < 0
    )
      for (const ring of [ringX, ringY]) ring.reverse();
    areas[values[start] < 0 ? 1 : 0] += `${simplePath(ringX, ringY)}z`;
  }
  return { curve: simplePath(curveX, curveY), areas };
}

/** A survey of blocks has lines that run other ways, at other spacings. Each of those is drawn where longer ones have left it room. */
function withRoom(sheet: Sheet, points: MapPoints, runs: readonly Run[], spaced: ReadonlySet<Run>): Run[] {
  const size = LEAST_SPACING / sheet.scale;
  const taken = new Set<string>();
  const footprints = runs.map((run) => {
    const rows = Array.from(spreadRows(run.end - run.first, 400), (k) => run.first + k);
    return {
      run,
      squares: [
        ...new Set(rows.map((row) => `${Math.floor(points.east[row] / size)},${Math.floor(points.north[row] / size)}`)),
      ],
    };
  });
  const rank = ({ run, squares }: (typeof footprints)[number]): number => squares.length + (spaced.has(run) ? 1e6 : 0);
  return footprints
    .sort((a, b) => rank(b) - rank(a))
    .filter(({ squares }) => {
      if (mean(squares.map((square) => Number(taken.has(square)))) > 0.6) return false;
      for (const square of squares) taken.add(square);
      return true;
    })
    .map(({ run }) => run);
}

/** Residuals drawn square to the track, positive to the upper right whichever way a line was flown. */
export function drawProfileMap(
  sheet: Sheet,
  flown: Flown,
  values: Float64Array,
  subtitle: string,
  unit: string,
): MapLayers {
  const { points, geometry, isAside = [] } = flown;
  const hasAside = isAside.includes(true) && isAside.includes(false);
  const spacing = geometry.coversArea ? geometry.spacing * sheet.scale : 80;
  const parallel = parallelRuns(points, geometry);
  const every = parallel.length > 20 ? Math.ceil(LEAST_SPACING / spacing) : 1;
  const acrossOf = ({ first, end }: Run): number =>
    points.east[(first + end) >> 1] * cosDegrees(geometry.direction) -
    points.north[(first + end) >> 1] * sinDegrees(geometry.direction);
  const origin = parallel.length > 0 ? acrossOf(parallel[parallel.length >> 1]) : 0;
  const skipped = new Set(
    parallel.filter((run) => Math.round((acrossOf(run) - origin) / geometry.spacing) % every !== 0),
  );
  const wanted = geometry.runs.filter((run, k) => !skipped.has(run) && !(hasAside && isAside[k]));
  const runs = every > 1 ? withRoom(sheet, points, wanted, new Set(parallel)) : wanted;
  const usual = quantile(take(values, spreadRows(values.length, 20_011)).map(Math.abs), 0.95) || 1;
  const pixelsPerUnit = Math.min(40, Math.max(7, USUAL_SWING * every * spacing)) / usual;
  const paths = runs
    .flatMap((run) => stretchesOf(sheet, flown, values, run))
    .map((stretch) => profilePaths(stretch, pixelsPerUnit));
  const tracks = runs.map(({ first, end }) => {
    const rows = [...spreadRows(end - first, 600), end - first - 1].map((i) => first + i);
    const path = simplePath(
      rows.map((row) => (points.east[row] - sheet.box.west) * sheet.scale),
      rows.map((row) => (sheet.box.north - points.north[row]) * sheet.scale),
    );
    return path.includes("l") ? path : `${path}h.1`;
  });
  const key = roundDownNicely(50 / pixelsPerUnit, [1, 2, 5]);
  const size = key * pixelsPerUnit;
  const suffix = afterNumber(unit);
  return {
    subtitle: `${subtitle}; positive to the upper right${every > 1 ? "; the lines that have room" : ""}${hasAside ? "; no tie lines or turns" : ""}`,
    above: markup`<g fill-opacity=".6">${[POSITIVE, NEGATIVE].map((colour, k) => markup`<path d="${paths.map(({ areas }) => areas[k]).join("")}" fill="${colour}"/>`)}</g>
<g fill="none" stroke="${INK}" stroke-linejoin="round"><path d="${tracks.join("")}" stroke-width=".5" stroke-opacity=".7" stroke-linecap="round"/><path d="${paths.map(({ curve }) => curve).join("")}" stroke-width=".6"/></g>`,
    legend:
      () => markup`<rect y="8" width="14" height="${size}" fill="${POSITIVE}" fill-opacity=".6"/><rect y="${8 + size}" width="14" height="${size}" fill="${NEGATIVE}" fill-opacity=".6"/>
${[`+${formatRound(key)}${suffix}`, "0", `${formatRound(-key)}${suffix}`].map((label, k) => markup`<path d="M0 ${8 + k * size}h18" stroke="${INK}"/><text x="22" y="${12 + k * size}">${label}</text>`)}`,
  };
}

/** Pixels between arrows. */
const ARROW_SPACING = 22;

function arrow(x: number, y: number, dx: number, dy: number): string {
  const head = Math.min(0.45, 5 / Math.hypot(dx, dy));
  const tipX = x + dx;
  const tipY = y + dy;
  return pathThrough(
    [x, tipX, Number.NaN, tipX - head * (dx - 0.45 * dy), tipX, tipX - head * (dx + 0.45 * dy)],
    [y, tipY, 0, tipY - head * (dy + 0.45 * dx), tipY, tipY - head * (dy - 0.45 * dx)],
  );
}

/** Arrows of the horizontal residual, given along the map's east and north, each the mean over a small square. */
export function drawArrowMap(sheet: Sheet, points: MapPoints, residual: MapPoints): MapLayers {
  const rows = [...spreadRows(points.east.length, 100_000)].filter(
    (row) => !Number.isNaN(residual.east[row] + residual.north[row]),
  );
  const size = ARROW_SPACING / sheet.scale;
  const squares = groupBy(
    rows,
    (row) =>
      Math.floor((points.east[row] - sheet.box.west) / size) * 1000 +
      Math.floor((points.north[row] - sheet.box.south) / size),
  );
  const means = [...squares.values()].map((members) =>
    [points.east, points.north, residual.east, residual.north].map((column) => mean(take(column, members))),
  );
  const pixelsPerUnit =
    (1.4 * ARROW_SPACING) /
    (quantile(
      means.map(([, , east, north]) => Math.hypot(east, north)),
      0.92,
    ) || 1);
  const paths = means.map(([east, north, toEast, toNorth]) =>
    arrow(
      (east - sheet.box.west) * sheet.scale,
      (sheet.box.north - north) * sheet.scale,
      toEast * pixelsPerUnit,
      -toNorth * pixelsPerUnit,
    ),
  );
  const key = roundDownNicely(60 / pixelsPerUnit, [1, 2, 5]);
  const drawn = (path: string): ReturnType<typeof markup> =>
    markup`<path d="${path}" fill="none" stroke="#123876" stroke-linecap="round" stroke-linejoin="round"/>`;
  return {
    subtitle: "Horizontal residual; each arrow starts on the track",
    above: drawn(paths.join("")),
    legend: () => markup`<text y="11">${formatRound(key)} nT</text>${drawn(arrow(0, 26, key * pixelsPerUnit, 0))}`,
  };
}
