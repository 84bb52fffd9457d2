import { columnOf, firstAtOrAfter, hasValues, rowsWhere } from "../../../data/columns.js";
import { centreOf, type Position } from "../../../data/earth.js";
import type { ElementColumns } from "../../../data/records.js";
import { median, sum } from "../../numerics/statistics.js";
import type { Sharing } from "../../sharing.js";
import { ONE_THREAD } from "../../sharing.js";
import type { SourceLayers } from "./patch.js";
import { dotAt, LINEAR_ELEMENTS, lessField, mergeSites, type Places, type Sites, takeSites, toSites } from "./sites.js";
import { addFit, fitTile, removeLongWaves, tilingOf, wantedAt } from "./tiles.js";

/** Residuals at their true heights, in the order flown. */
export interface PotentialData extends Places {
  readonly residuals: ElementColumns;
  /** The usual distance between lines, m. */
  readonly spacing: number;
  /** Rows with one number belong to one line. */
  readonly line: Float64Array;
}

interface Prepared {
  readonly centre: Position;
  readonly sites: Sites;
  readonly line: Float64Array;
  /** What was taken off each element. */
  readonly levels: readonly number[];
}

/** Sites per line spacing along a line. More would cost time and tell nothing about the ground between lines. */
const SITES_PER_SPACING = 4;

/** A residual of F is the anomaly along the main field, plus this much for the part across it. */
function secondOrder(x: number, y: number, z: number, f: number, { reference }: Places, row: number): number {
  return reference
    ? (x * x + y * y + z * z - f * f) / (2 * Math.hypot(reference.x[row], reference.y[row], reference.z[row])) || 0
    : 0;
}

function prepare(data: PotentialData): Prepared {
  const { x, y, z, f } = data.residuals;
  const linear = [
    x,
    y,
    z,
    f && x && y && z ? f.map((value, row) => value - secondOrder(x[row], y[row], z[row], value, data, row)) : f,
  ];
  const levels = linear.map((column) => median(column ?? []) || 0);
  const centre = centreOf(data);
  const all = toSites(
    data,
    centre,
    linear.map((column, e) => column?.map((value) => value - levels[e])),
  );
  const presentAt = (row: number): number =>
    all.values.reduce((bits, column, e) => bits + (Number.isNaN(column[row]) ? 0 : 1 << e), 0);
  const groups: number[][] = [];
  for (let row = 0; row < all.count; row++) {
    if (presentAt(row) === 0) continue;
    const group = groups.at(-1);
    const start = group?.[0] ?? row;
    const reach =
      Math.hypot(all.east[row] - all.east[start], all.north[row] - all.north[start]) * (1 + 0.5 / (row - start));
    if (
      group &&
      Object.is(data.line[row], data.line[start]) &&
      presentAt(row) === presentAt(start) &&
      reach < data.spacing / SITES_PER_SPACING
    )
      group.push(row);
    else groups.push([row]);
  }
  return { centre, sites: mergeSites(all, groups), line: Float64Array.from(groups, ([row]) => data.line[row]), levels };
}

/** Neighbourhoods of the lines left out in which the layers are tried. */
const TRIAL_TILES = 5;

/** The share of the misfit that a step must save. A few tiles stand for the survey less well than all of it does. */
const CLEAR_GAIN = 0.05;

function sumOfSquares({ values }: Sites): number {
  return sum(values.map((column) => column.reduce((squares, value) => squares + (value * value || 0), 0)));
}

/** Sites spread evenly over the anomalies' energy, since that is where a grid's error arises. */
function trialSites({ values, count }: Sites, wanted: number): number[] {
  let total = 0;
  const running = columnOf(count, (k) => {
    total += values.reduce((squares, column) => squares + (column[k] ** 2 || 0), 1e-12);
    return total;
  });
  return Array.from({ length: wanted }, (_, i) => firstAtOrAfter(running, ((i + 0.5) / wanted) * total));
}

/**
 * The bounds of the search; depth is in line spacings. Sources shallower than the sites are apart, or a damping over one,
 * would spoil the map on the lines themselves.
 */
const BOUNDS = { depth: [1 / SITES_PER_SPACING, 8], damping: [1e-6, 1], growth: [1 / 8, 32] } as const;
/** Where components are inferred. Some long waves hardly show in what was measured, so no test sees them run wild. */
const BOUNDS_TO_INFER = { depth: [1 / SITES_PER_SPACING, 2], damping: [1e-3, 1], growth: [1 / 8, 1] } as const;

/** Chooses depth, damping and growth by how well they predict the lines `leftOut` from the others, except what is `fixed`. */
export async function chooseLayers(
  data: PotentialData,
  leftOut: ReadonlySet<number>,
  fixed: Partial<SourceLayers> = {},
  threads: Sharing = ONE_THREAD,
): Promise<SourceLayers> {
  const { sites, line } = prepare(data);
  const [kept, held] = [false, true].map((wanted) =>
    takeSites(
      sites,
      rowsWhere(sites.count, (k) => leftOut.has(line[k]) === wanted),
    ),
  );
  const infers = data.reference !== undefined && !sites.values.slice(0, 3).every(hasValues);
  const bounds = infers ? BOUNDS_TO_INFER : BOUNDS;
  let best: SourceLayers = {
    depth: fixed.depth ?? data.spacing / 2,
    damping: fixed.damping ?? 0.01,
    growth: fixed.growth ?? Math.min(2, bounds.growth[1]),
  };
  if (held.count === 0 || kept.count === 0) return best;
  const longWaves = wantedAt(held);
  const { rest, constants } = await removeLongWaves(kept, data.spacing, [longWaves], threads);
  const targets = lessField(held, longWaves.field, constants);
  const { step, sitesAround } = tilingOf(rest);
  const whole = !Number.isFinite(step);
  const trials = trialSites(targets, whole ? 1 : TRIAL_TILES).map((k) => {
    const near = rowsWhere(
      targets.count,
      (other) =>
        Math.hypot(targets.east[other] - targets.east[k], targets.north[other] - targets.north[k]) < 0.8 * step,
    );
    return { sites: sitesAround(targets.east[k], targets.north[k]), targets: [takeSites(targets, near)] };
  });
  const scores = new Map<string, number>();
  // The product of the tiles' misfits, so that one strong anomaly does not choose for the whole survey.
  const scoreOf = async (layers: SourceLayers): Promise<number> => {
    const key = Object.values(layers)
      .map((value) => value.toPrecision(4))
      .join();
    const known = scores.get(key);
    if (known !== undefined) return known;
    const fits = await threads.callEach(fitTile, { layers, whole }, trials);
    const score = sum(
      fits.map((fit, k) =>
        Math.log(1e-12 + sumOfSquares(lessField(trials[k].targets[0], fit.fields[0], fit.constants))),
      ),
    );
    scores.set(key, score);
    return score;
  };
  // Real ground has sources at every depth. That is another valley of the score, which single steps do not reach.
  const red = {
    depth: fixed.depth ?? data.spacing / 3,
    damping: fixed.damping ?? 1,
    growth: fixed.growth ?? Math.min(16, bounds.growth[1]),
  };
  if ((await scoreOf(red)) < (await scoreOf(best))) best = red;
  const gain = (trials.length > 1 ? CLEAR_GAIN : CLEAR_GAIN / 10) * trials.length;
  const searches = [
    ["damping", 10],
    ["depth", 2],
    ["growth", 4],
    ["depth", Math.SQRT2],
    ["damping", Math.sqrt(10)],
  ] as const;
  for (const [name, factor] of searches.filter(([searched]) => fixed[searched] === undefined)) {
    const [least, greatest] = bounds[name].map((bound) => bound * (name === "depth" ? data.spacing : 1));
    for (const change of [factor, 1 / factor]) {
      for (let next = best[name] * change; next > 0.99 * least && next < 1.01 * greatest; next *= change) {
        const trial = { ...best, [name]: next };
        if (!((await scoreOf(trial)) < (await scoreOf(best)) - gain)) break;
        best = trial;
      }
    }
  }
  return best;
}

/**
 * Fits one potential to all the elements present, and gives X, Y, Z and F at other places. An element that was measured
 * keeps its level; one that was not has only what the sources give. NaN where a place lies below the sources.
 */
export async function predictPotential(
  data: PotentialData,
  layers: SourceLayers,
  places: Places,
  threads: Sharing = ONE_THREAD,
): Promise<Required<Pick<ElementColumns, "x" | "y" | "z" | "f">>> {
  const { centre, sites, levels } = prepare(data);
  const wanted = wantedAt(toSites(places, centre));
  const { rest, constants } = await removeLongWaves(sites, data.spacing, [wanted], threads);
  const own = await addFit(rest, layers, [wanted], threads);
  const [x, y, z, linear] = LINEAR_ELEMENTS.map((_, e) =>
    columnOf(
      wanted.sites.count,
      (k) => levels[e] + constants[e] + own[e] + dotAt(wanted.sites.directions[e], k, wanted.field, k),
    ),
  );
  const vector = LINEAR_ELEMENTS.slice(0, 3).every((element) => hasValues(data.residuals[element]));
  return {
    x,
    y,
    z,
    f: vector ? linear.map((value, k) => value + secondOrder(x[k], y[k], z[k], value, places, k)) : linear,
  };
}
