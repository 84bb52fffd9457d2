import { difference, knownOr, mapColumns, maskedBy, rowsWhere, scatter, take } from "../../data/columns.js";
import { InputError } from "../../data/errors.js";
import type { ByElement, ElementColumns, Grid } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { deriveHorizontal } from "../averaging/residuals.js";
import type { JointFit } from "../levelling/joint/fit.js";
import type { JointResult, JointSurface } from "../levelling/joint/grids.js";
import { jointField, jointFieldErrors, lowestHeight } from "../levelling/joint/grids.js";
import { cellsNearLines, placesOfCells } from "./layout.js";
import type { GridInput } from "./methods.js";
import { NO_DIRECTION, toGrids } from "./methods.js";
import { minimumCurvature } from "./minimum-curvature.js";

/** The grids of the potential that the joint adjustment fitted. */

function cellsOf(
  { layout, settings }: GridInput,
  { model }: JointFit,
): { cells: Int32Array; height: number; places: ReturnType<typeof placesOfCells> } {
  const height = settings.height ?? knownOr(layout.height, 0);
  if (height < lowestHeight(model))
    throw new InputError(
      `map.height is ${height} m, which is below the equivalent sources. The lines were flown at about ${Math.round(layout.height)} m, and the grid can lie down to ${Math.ceil(lowestHeight(model))} m.`,
    );
  const near = cellsNearLines(layout);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  return { cells, height, places: placesOfCells(present(layout.frame), layout, height, cells) };
}

/** What the averages that were too sharp for the potential hold beyond it, as a surface. It is not continued to the grid's height. */
function sharpPart({ averages, layout }: GridInput, joint: JointResult, cells: Int32Array): ElementColumns {
  const { base, top } = joint.model.heights;
  const rows = rowsWhere(joint.isSharp.length, (row) => joint.isSharp[row] > 0);
  if (rows.length === 0) return {};
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const fitted = jointField(joint, {
    latitude: pick(averages.latitude),
    longitude: pick(averages.longitude),
    altitude: pick(averages.altitude).map((height) => Math.max(base, Math.min(top, knownOr(height, 0)))),
    reference: averages.reference && mapColumns(averages.reference, pick),
  });
  return Object.fromEntries(
    MAIN_ELEMENTS.flatMap((element) => {
      const measured = averages.residuals[element];
      if (!measured) return [];
      const beyond = scatter(
        maskedBy(new Float64Array(measured.length), measured),
        difference(pick(measured), fitted[element]),
        rows,
      );
      return [
        [
          element,
          take(
            minimumCurvature(layout.points, beyond, present(layout.frame), { tension: SHARP_TENSION }).values,
            cells,
          ),
        ],
      ];
    }),
  );
}

/** It keeps a sharp anomaly from ringing between the lines. */
const SHARP_TENSION = 0.25;

export function jointGrids(
  input: GridInput,
  joint: JointResult,
): { grids: ByElement<Grid>; height: number; warnings: string[] } {
  const { cells, height, places } = cellsOf(input, joint);
  const sharp = sharpPart(input, joint, cells);
  const field = mapElements(jointField(joint, places), (column, element) => {
    const own = sharp[element];
    return own ? difference(column, own, -1) : column;
  });
  const wanted = places.reference ? deriveHorizontal(field, places.reference) : { f: field.f };
  return {
    grids: toGrids(wanted, cells, present(input.layout.frame)),
    height,
    warnings: places.reference ? [] : [NO_DIRECTION],
  };
}

export function jointErrorGrids(input: GridInput, joint: JointSurface): ByElement<Grid> {
  const { cells, places } = cellsOf(input, joint);
  return toGrids(jointFieldErrors(joint, places), cells, present(input.layout.frame));
}
