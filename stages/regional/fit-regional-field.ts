import { wrap180 } from "../../data/angles.js";
import { mapColumns, spreadRows, take, takeColumns } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import { type Averages, ELEMENTS, type Grid, type GridFrame } from "../../data/records.js";
import { referenceAtEpoch } from "../../igrf/along-track.js";
import { blankOutside, coarserFrame, fillBetween, resampleGrid } from "../gridding/cells.js";
import { cellsNearLines, type MapLayout, placesOfCells } from "../gridding/layout.js";
import { clipGrid } from "../gridding/outline.js";
import { addReference, elementOf } from "../residuals.js";
import type { SurveyStage } from "../survey.js";
import { evaluatePolynomial, type PolynomialField, reduceToSeaLevel } from "./polynomial.js";
import type { PolynomialFit } from "./polynomial-fit.js";
import { CORRELATED_AVERAGES, fitPolynomial } from "./polynomial-fit.js";

export interface PolynomialFindings extends Omit<PolynomialFit, "warnings"> {
  readonly fittedTo: "field" | "residual";
  readonly epoch: number | undefined;
}

interface Regional {
  readonly polynomial: PolynomialFindings | undefined;
  /** The polynomial minus the reference field, at sea level. */
  readonly grids: ByElement<Grid>;
  readonly warnings: readonly string[];
}

/** More rows than this add time and no knowledge, since neighbours are correlated. */
const MOST_ROWS = 20_000;
/** Cells along the longer side at which the difference is computed; between them it is interpolated. */
const LATTICE = 120;

function differenceGrids(
  polynomial: PolynomialField,
  frame: GridFrame,
  layout: MapLayout,
  wanted: readonly string[],
): ByElement<Grid> {
  const { latitude } = placesOfCells(
    coarserFrame(frame, (frame.cell * Math.max(frame.columns, frame.rows)) / 8),
    { ...layout, reference: undefined },
    0,
  );
  // Near a pole X and Y turn too fast to be interpolated.
  const lattice = coarserFrame(
    frame,
    (frame.cell * Math.max(frame.columns, frame.rows)) /
      (latitude.some((value) => Math.abs(value) > 80) ? 5 * LATTICE : LATTICE),
  );
  const places = placesOfCells(lattice, layout, 0);
  const fields = Array.from(places.latitude, (value, k) =>
    evaluatePolynomial(polynomial, { latitude: value, longitude: places.longitude[k] }),
  );
  const area = fillBetween(cellsNearLines(layout), frame);
  const base = places.reference;
  const grids = ELEMENTS.filter(
    (element) => wanted.includes(element) && (base || (element !== "d" && element !== "h")),
  ).map((element) => {
    const values = Float32Array.from(fields, ({ x, y, z, f }, k) => {
      const difference =
        (element === "f" ? f : elementOf(element, x, y, z)) -
        (base ? elementOf(element, base.x[k], base.y[k], base.z[k]) : 0);
      return element === "d" ? wrap180(difference) : difference;
    });
    return [
      element,
      values.every(Number.isNaN)
        ? undefined
        : clipGrid(blankOutside(resampleGrid({ ...lattice, values }, frame), area), layout.outline),
    ] as const;
  });
  return Object.fromEntries(
    grids.filter(([element, grid]) => grid && (base || element !== "f" || polynomial.components.f)),
  );
}

/** Fits the polynomial to the field at sea level and at one date or, if the logs hold only residuals, to those. */
function fitRegional(
  averages: Pick<Averages, "count" | "latitude" | "longitude" | "altitude" | "residuals">,
  layout: MapLayout,
  degree: number,
): Regional {
  const rows = spreadRows(averages.count, MOST_ROWS);
  const [latitude, longitude, altitude] = [averages.latitude, averages.longitude, averages.altitude].map((column) =>
    take(column, rows),
  );
  const residuals = takeColumns(averages.residuals, rows);
  const { reference, frame } = layout;
  const atOneDate =
    reference && addReference(residuals, referenceAtEpoch({ latitude, longitude, altitude }, reference));
  const { x, y, z, f } = atOneDate
    ? mapColumns(atOneDate, (column) => column.map((value, row) => reduceToSeaLevel(value, altitude[row])))
    : residuals;
  const { warnings, ...fit } = fitPolynomial(
    { latitude, longitude, x, y, z, f },
    { degree, correlated: Math.max(1, (CORRELATED_AVERAGES * rows.length) / averages.count) },
  );
  if (Object.keys(fit.components).length === 0) return { polynomial: undefined, grids: {}, warnings };
  return {
    polynomial: { fittedTo: reference ? "field" : "residual", epoch: reference?.epoch, ...fit },
    grids: frame ? differenceGrids(fit, frame, layout, Object.keys(residuals)) : {},
    warnings,
  };
}

/** Fits the regional polynomial, and maps its difference from the reference field. */
export const fitRegionalField: SurveyStage<
  { polynomial: { degree: number } },
  { polynomial: PolynomialFindings | undefined }
> = {
  name: "fit polynomial",
  tasks: [fitRegional],
  settings: ({ z }) => ({ polynomial: z.strictObject({ degree: z.int().min(1).max(6).default(3) }).prefault({}) }),

  async run({ averages: { count, latitude, longitude, altitude, residuals }, layout }, { settings, threads }) {
    const averages = { count, latitude, longitude, altitude, residuals };
    const { polynomial, grids, warnings } = await threads.call(
      fitRegional,
      averages,
      present(layout),
      settings.polynomial.degree,
    );
    return {
      skipped: polynomial ? undefined : "the lines cannot resolve one",
      changes: { polynomialGrids: grids },
      sections: { polynomial },
      warnings,
    };
  },
};
