import { blankRows, mapColumns, spreadRows, take } from "../../data/columns.js";
import type { ByElement, Element, Grid } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { independentElements } from "../averaging/residuals.js";
import type { Finding } from "../finding.js";
import { roughly } from "../finding.js";
import { isClearlyLess } from "../levelling/joint/rivals.js";
import { flownOf } from "../levelling/joint/sites.js";
import { rms } from "../numerics/statistics.js";
import type { Sharing } from "../sharing.js";
import { counting } from "../sharing.js";
import type { SurveyStage, SurveyState, Threads } from "../survey.js";
import { allInOrder } from "../survey.js";
import { requireFewLevels } from "./contours.js";
import { jointErrorGrids, jointGrids } from "./joint-grids.js";
import type { GridMethod, MapSettings } from "./layout.js";
import { NO_AREA } from "./layout.js";
import type { GridInput } from "./methods.js";
import { countTestLines, curvatureGrids, curvatureLeftOut, potentialGrids, potentialLeftOut } from "./methods.js";
import { clipGrid, frameWithin } from "./outline.js";
import type { SourceLayers } from "./potential/patch.js";
import { fitTile } from "./potential/tiles.js";
import { gapVariances, potentialErrorGrids } from "./potential-errors.js";
export interface GridFindings {
  readonly method: GridMethod;
  readonly cell: number;
  readonly columns: number;
  readonly rows: number;
  readonly blankBeyond: number;
  /** For `potential`. */
  readonly height?: number;
  readonly layers?: SourceLayers;
  readonly linesLeftOut: number;
  /** The rms error on the lines left out, by method. */
  readonly leftOutRms: Partial<Record<GridMethod, ByElement<number>>>;
}

/** The elements that minimum curvature grids together: X with Y, and each of the others alone. */
function groupsOf(elements: readonly Element[]): Element[][] {
  if (!elements.includes("x") || !elements.includes("y")) return elements.map((element) => [element]);
  return [["x", "y"], ...groupsOf(elements.filter((element) => element !== "x" && element !== "y"))];
}

const merged = <T>(parts: readonly ByElement<T>[]): ByElement<T> => Object.assign({}, ...parts);

interface PotentialGrids extends ReturnType<typeof jointGrids> {
  readonly errorGrids: ByElement<Grid> | undefined;
  readonly layers?: SourceLayers;
}

/** From the joint adjustment's own fit, if there is one. */
async function gridPotential(
  survey: SurveyState,
  input: GridInput,
  threads: Threads,
  tiles: Sharing,
): Promise<PotentialGrids> {
  const { joint } = survey;
  if (joint) {
    const [errorGrids, fitted] = await allInOrder([
      threads.call(jointErrorGrids, input, joint),
      threads.call(jointGrids, input, joint),
    ]);
    return { ...fitted, errorGrids };
  }
  const flown = flownOf({ ...survey, averages: { ...survey.averages, ...input.averages } }, input.layout.geometry);
  const [fitted, gaps] = await allInOrder([potentialGrids(input, tiles), threads.call(gapVariances, input, flown)]);
  return { ...fitted, errorGrids: gaps && potentialErrorGrids(input, gaps, fitted.misfits) };
}

function curvatureIsBetter({
  potential = {},
  "minimum-curvature": curvature = {},
}: GridFindings["leftOutRms"]): Finding[] {
  const elements = MAIN_ELEMENTS.filter(
    (element) => potential[element] !== undefined && curvature[element] !== undefined,
  );
  const [own, other] = [potential, curvature].map((scores) => rms(elements.map((element) => present(scores[element]))));
  if (!isClearlyLess(other, own)) return [];
  return [
    {
      code: "minimum-curvature-better",
      level: "check",
      message: `On lines left out, the potential misses by ${roughly(own)} nT rms, and minimum curvature by ${roughly(other)} nT.`,
      size: own,
      unit: "nT",
      action: "Unless you need the field at one height, grid by minimum curvature.",
      paste: '[map]\nmethod = "minimum-curvature"',
    },
  ];
}

/** Grids the residuals, and scores the method on lines left out. */
export const grid: SurveyStage<{ map: MapSettings }, { grid: GridFindings | undefined }> = {
  name: "grid",
  besidePrevious: true,
  tasks: [fitTile, curvatureGrids, curvatureLeftOut, jointGrids, jointErrorGrids, gapVariances],

  async run(survey, { settings: { map: settings }, threads, progress }) {
    const layout = present(survey.layout);
    if (!layout.frame)
      return { skipped: settings.enabled ? NO_AREA : "map.enabled is false", sections: { grid: undefined } };
    const { latitude, longitude, altitude, reference } = survey.averages;
    const { ungridded, outline } = layout;
    const residuals = mapColumns(survey.averages.residuals, (column) =>
      ungridded.length > 0 ? blankRows(column, ungridded) : column,
    );
    const errors = mapColumns(survey.averages.errors, (column) => take(column, spreadRows(column.length, 2000)));
    const input = { averages: { latitude, longitude, altitude, reference, residuals }, errors, layout, settings };
    const groups = groupsOf(independentElements(input.averages));
    const linesLeftOut = countTestLines(layout);
    const byPotential = settings.method === "potential";
    const scoresPotential = linesLeftOut > 0 && (byPotential || settings.compare);
    const tiles = counting(threads, (step) => progress(`Fitting the potential, step ${step}`));
    // The longest calls go first.
    const [potential, potentialScore, curvature, curvatureScores] = await allInOrder([
      byPotential ? gridPotential(survey, input, threads, tiles) : undefined,
      scoresPotential ? (survey.joint?.leftOutRms ?? potentialLeftOut(input, tiles)) : undefined,
      allInOrder(byPotential ? [] : groups.map((group) => threads.call(curvatureGrids, input, group))),
      allInOrder(linesLeftOut > 0 ? groups.map((group) => threads.call(curvatureLeftOut, input, group)) : []),
    ]);
    const grids = mapElements(potential?.grids ?? merged(curvature), (whole) => clipGrid(whole, outline));
    for (const [element, clipped] of Object.entries(grids))
      if (element !== "d" && settings.contour_interval)
        requireFewLevels(clipped, settings.contour_interval, `${element}_residual`);
    const { cell, columns, rows } = frameWithin(layout.frame, outline);
    const { height, layers, errorGrids, warnings } = potential ?? {};
    const leftOutRms = {
      ...(curvatureScores.length > 0 && { "minimum-curvature": merged(curvatureScores) }),
      ...(potentialScore && { potential: potentialScore }),
    };
    return {
      changes: {
        residualGrids: { grids, height },
        errorGrids: errorGrids && mapElements(errorGrids, (whole) => clipGrid(whole, outline)),
      },
      concerns: byPotential ? curvatureIsBetter(leftOutRms) : [],
      sections: {
        grid: {
          method: settings.method,
          cell,
          columns,
          rows,
          blankBeyond: layout.reach,
          height,
          layers,
          linesLeftOut,
          leftOutRms,
        },
      },
      warnings,
    };
  },
};
