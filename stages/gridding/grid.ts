import { blankRows, extent, mapColumns, maskedBy } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, Element, Grid } from "../../data/records.js";
import { elementsIn, mapElements } from "../../data/records.js";
import { cannotAct } from "../finding.js";
import { median } from "../numerics/statistics.js";
import { blockScore } from "../potential/likelihood.js";
import { solveWhole } from "../potential/predict.js";
import { gapVariances, wanderMisses } from "../potential/prediction-errors.js";
import { fitTile } from "../potential/tiles.js";
import { independentElements } from "../residuals.js";
import type { Threads } from "../sharing.js";
import type { SurveyOutcome, SurveyStage, SurveyState } from "../survey.js";
import { allInOrder } from "../survey.js";
import type { SourceLayers } from "./by-potential.js";
import { potentialGrids, potentialsOf } from "./by-potential.js";
import { requireFewLevels } from "./contours.js";
import { curvatureIsBetter, failedErrors, leftAtHeight, mixedHeights } from "./doubts.js";
import { NO_AREA } from "./layout.js";
import type { GridInput } from "./methods.js";
import { countTestLines, curvatureGrids, curvatureLeftOut } from "./methods.js";
import { clipGrid, frameWithin } from "./outline.js";
import { potentialLeftOut } from "./potential-left-out.js";
import { PRODUCT_UNITS, type ProductGrid, transformedProducts } from "./products.js";
import type { GridMethod, MapSettings } from "./settings.js";

export interface GridFindings {
  readonly method: GridMethod;
  readonly cell: number;
  readonly columns: number;
  readonly rows: number;
  readonly blankBeyond: number;
  /** For `potential`: metres above the ellipsoid, or above the terrain. */
  readonly height?: number;
  readonly drape?: number;
  /** The grids that `map.products` gave. */
  readonly products?: readonly ProductGrid[];
  readonly layers?: SourceLayers;
  readonly linesLeftOut: number;
  /** The rms error on the lines left out, by method. */
  readonly leftOutRms: Partial<Record<GridMethod, ByElement<number>>>;
  /** For `potential`: the factor by which those misses have widened the part of the error grids that the gaps hide. */
  readonly widening?: number;
  /** The median of each error grid. */
  readonly usualErrors?: ByElement<number>;
}

/** The elements that minimum curvature grids together: X with Y, and each of the others alone. */
function groupsOf(elements: readonly Element[]): Element[][] {
  if (!elements.includes("x") || !elements.includes("y")) return elements.map((element) => [element]);
  return [["x", "y"], ...groupsOf(elements.filter((element) => element !== "x" && element !== "y"))];
}

const merged = <T>(parts: readonly ByElement<T>[]): ByElement<T> => Object.assign({}, ...parts);

/** Settings that the method has no use for. */
function idleSettings(settings: MapSettings, linesLeftOut: number): string[] {
  const { method, height, drape, depth, damping, tension, compare } = settings;
  const isCompared = compare && linesLeftOut > 0;
  const idle =
    method === "potential"
      ? { tension: tension > 0, compare }
      : {
          height: height !== undefined,
          drape: drape !== undefined,
          depth: depth && !isCompared,
          damping: damping && !isCompared,
        };
  return [
    ...Object.entries(idle).flatMap(([key, isIdle]) =>
      isIdle ? cannotAct(`map.${key}`, `map.method is "${method}"`) : [],
    ),
    ...(compare && linesLeftOut === 0
      ? [cannotAct("map.compare", "too few lines run side by side to leave one out")]
      : []),
  ];
}

/** What each correction that is told apart has subtracted, gridded as the residuals are by minimum curvature. */
async function gridsOfParts(
  { corrections }: SurveyState,
  input: GridInput,
  threads: Threads,
): Promise<SurveyState["partGrids"]> {
  const { ungridded, outline } = input.layout;
  const parts: Record<string, ByElement<Grid>> = {};
  for (const { part, correction } of corrections) {
    if (part === undefined) continue;
    const residuals = mapElements(correction, (column, element) =>
      maskedBy(blankRows(column, ungridded), present(input.averages.residuals[element])),
    );
    const own = { ...input, averages: { ...input.averages, residuals } };
    const grids = await allInOrder(
      elementsIn(residuals).map((element) => threads.call(curvatureGrids, own, [element])),
    );
    parts[part] = mapElements(merged(grids), (whole) => clipGrid(whole, outline));
  }
  return parts;
}

function skip({ enabled, products, drape, sheet }: MapSettings): SurveyOutcome<{ grid: undefined }> {
  const skipped = enabled ? NO_AREA : "map.enabled is false";
  const idle = [products.length > 0 && "products", drape !== undefined && "drape", !enabled && sheet && "sheet"];
  return {
    skipped,
    sections: { grid: undefined },
    warnings: idle.flatMap((key) => (key ? cannotAct(`map.${key}`, skipped) : [])),
  };
}

/** Grids the residuals, and scores the method on lines left out. */
export const grid: SurveyStage<{ map: MapSettings }, { grid: GridFindings | undefined }> = {
  name: "grid",
  besidePrevious: true,
  tasks: [
    transformedProducts,
    curvatureGrids,
    curvatureLeftOut,
    blockScore,
    solveWhole,
    fitTile,
    wanderMisses,
    gapVariances,
  ],

  async run(survey, { settings: { map: settings }, terrain, threads, progress }) {
    const layout = present(survey.layout);
    if (!layout.frame) return skip(settings);
    const { latitude, longitude, altitude, reference } = survey.averages;
    const { ungridded, outline } = layout;
    const residuals = mapColumns(survey.averages.residuals, (column) =>
      ungridded.length > 0 ? blankRows(column, ungridded) : column,
    );
    const input = { averages: { latitude, longitude, altitude, reference, residuals }, layout, settings };
    const groups = groupsOf(independentElements(input.averages));
    const linesLeftOut = countTestLines(layout);
    const byPotential = settings.method === "potential";
    const scoresPotential = linesLeftOut > 0 && (byPotential || settings.compare);
    const working = { threads, progress: (step: string) => progress(`Fitting the potential: ${step}`) };
    const potentials = byPotential || scoresPotential ? await potentialsOf(survey, input, working) : [];
    // The longest calls go first.
    const [potential, potentialScore, curvature, curvatureScores] = await allInOrder([
      byPotential ? potentialGrids(potentials, input, terrain, working) : undefined,
      scoresPotential ? potentialLeftOut(potentials, input, survey.averages.errors, working) : undefined,
      allInOrder(byPotential ? [] : groups.map((group) => threads.call(curvatureGrids, input, group))),
      allInOrder(linesLeftOut > 0 ? groups.map((group) => threads.call(curvatureLeftOut, input, group)) : []),
    ]);
    const grids = mapElements(potential?.grids ?? merged(curvature), (whole) => clipGrid(whole, outline));
    const { cell, columns, rows } = frameWithin(layout.frame, outline);
    const { height, drape, layers, warnings = [] } = potential ?? {};
    const transformed =
      !potential && settings.products.length > 0
        ? await threads.call(transformedProducts, settings.products, merged(curvature), layout)
        : undefined;
    const products = Object.entries(potential?.products ?? transformed?.grids ?? {}) as [ProductGrid, Grid][];
    const inNanoteslas = [
      ...Object.entries(grids).flatMap(([element, own]) =>
        element === "d" ? [] : [[`${element}_residual`, own] as const],
      ),
      ...products.filter(([name]) => PRODUCT_UNITS[name] === "nT"),
    ];
    for (const [name, own] of inNanoteslas)
      if (settings.contour_interval) requireFewLevels(own, settings.contour_interval, name);
    const leftOutRms = {
      ...(curvatureScores.length > 0 && { "minimum-curvature": merged(curvatureScores) }),
      ...(potentialScore && { potential: potentialScore.misses }),
    };
    const widening = potentialScore?.widening ?? 1;
    const errorGrids =
      potential && mapElements(potential.errorGridsWith(widening), (whole) => clipGrid(whole, outline));
    return {
      changes: {
        residualGrids: { grids, height, drape },
        productGrids: Object.fromEntries(products.map(([name, whole]) => [name, clipGrid(whole, outline)])),
        errorGrids,
        partGrids: await gridsOfParts(survey, input, threads),
      },
      concerns: potential
        ? [
            ...leftAtHeight(potential),
            ...failedErrors(potential, widening),
            ...(mixedHeights(layout).length > 0 ? [] : curvatureIsBetter(leftOutRms)),
          ]
        : mixedHeights(layout),
      checks: potential && {
        "the grids' errors on lines left out": linesLeftOut > 0 || "too few lines run side by side",
      },
      sections: {
        grid: {
          method: settings.method,
          cell,
          columns,
          rows,
          blankBeyond: extent(layout.sets.map(({ reach }) => reach))[1],
          height,
          drape,
          products: products.length > 0 ? products.map(([name]) => name) : undefined,
          layers,
          linesLeftOut,
          leftOutRms,
          widening: potential && widening,
          usualErrors: errorGrids && mapElements(errorGrids, ({ values }) => median(values)),
        },
      },
      warnings: [...warnings, ...(transformed?.warnings ?? []), ...idleSettings(settings, linesLeftOut)],
    };
  },
};
