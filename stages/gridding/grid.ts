import { blankRows, mapColumns } from "../../data/columns.js";
import type { ByElement, Element } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { independentElements } from "../averaging/residuals.js";
import type { SurveyStage } from "../survey.js";
import { allInOrder } from "../survey.js";
import { requireFewLevels } from "./contours.js";
import type { GridMethod, MapSettings } from "./layout.js";
import { NO_AREA } from "./layout.js";
import { countTestLines, curvatureGrids, curvatureLeftOut, potentialGrids, potentialLeftOut } from "./methods.js";
import { clipGrid, frameWithin } from "./outline.js";
import type { SourceLayers } from "./potential/patch.js";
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

/** Grids the residuals, and scores the method on lines left out. */
export const grid: SurveyStage<{ map: MapSettings }, { grid: GridFindings | undefined }> = {
  name: "grid",
  besidePrevious: true,
  tasks: [potentialGrids, potentialLeftOut, curvatureGrids, curvatureLeftOut],

  async run(survey, { settings: { map: settings }, threads }) {
    const layout = present(survey.layout);
    if (!layout.frame)
      return { skipped: settings.enabled ? NO_AREA : "map.enabled is false", sections: { grid: undefined } };
    const { latitude, longitude, altitude, reference } = survey.averages;
    const { ungridded, outline } = layout;
    const residuals = mapColumns(survey.averages.residuals, (column) =>
      ungridded.length > 0 ? blankRows(column, ungridded) : column,
    );
    const input = { averages: { latitude, longitude, altitude, reference, residuals }, layout, settings };
    const groups = groupsOf(independentElements(input.averages));
    const linesLeftOut = countTestLines(layout);
    const byPotential = settings.method === "potential";
    // The longest calls go first.
    const [potential, potentialScore, curvature, curvatureScores] = await allInOrder([
      byPotential ? threads.call(potentialGrids, input) : undefined,
      linesLeftOut > 0 && (byPotential || settings.compare) ? threads.call(potentialLeftOut, input) : undefined,
      allInOrder(byPotential ? [] : groups.map((group) => threads.call(curvatureGrids, input, group))),
      allInOrder(linesLeftOut > 0 ? groups.map((group) => threads.call(curvatureLeftOut, input, group)) : []),
    ]);
    const grids = mapElements(potential?.grids ?? merged(curvature), (whole) => clipGrid(whole, outline));
    for (const [element, clipped] of Object.entries(grids))
      if (element !== "d" && settings.contour_interval)
        requireFewLevels(clipped, settings.contour_interval, `${element}_residual`);
    const { cell, columns, rows } = frameWithin(layout.frame, outline);
    const { height, layers, warnings } = potential ?? {};
    const leftOutRms = {
      ...(curvatureScores.length > 0 && { "minimum-curvature": merged(curvatureScores) }),
      ...(potentialScore && { potential: potentialScore }),
    };
    return {
      changes: { residualGrids: { grids, height } },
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
