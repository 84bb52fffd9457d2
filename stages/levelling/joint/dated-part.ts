import { missingColumn, rowsWhere, scatter, takeColumns } from "../../../data/columns.js";
import { listed, plural } from "../../../data/errors.js";
import type { ElementColumns } from "../../../data/records.js";
import { mapElements } from "../../../data/records.js";
import type { JoinedFlights } from "../../averaging/join.js";
import { joinFlights } from "../../averaging/join.js";
import type { MapLayout } from "../../gridding/layout.js";
import { geometryOfSets } from "../../gridding/set-geometry.js";

/** Residuals with no date are from an unknown main field, so they take no part in the joint adjustment. */

export interface DatedPart {
  readonly part: JoinedFlights;
  readonly layout: Pick<MapLayout, "points" | "geometry">;
  /** The part's columns over the whole survey. The other rows have `rest`, or else 0. */
  overWhole(columns: ElementColumns, rest?: ElementColumns): ElementColumns;
  readonly warnings: readonly string[];
}

export function datedPart(survey: JoinedFlights, layout: MapLayout): DatedPart {
  const { undated, count, residuals, errors } = survey.averages;
  if (!undated) return { part: survey, layout, overWhole: (columns) => columns, warnings: [] };
  const rows = rowsWhere(count, (row) => !undated[row]);
  const joined = joinFlights(survey.flights.filter(({ averages }) => averages.reference));
  const part = {
    ...joined,
    averages: { ...joined.averages, residuals: takeColumns(residuals, rows), errors: takeColumns(errors, rows) },
  };
  const points = takeColumns(layout.points, rows);
  const others = [...new Set(survey.flights.flatMap(({ name, averages }) => (averages.reference ? [] : name)))];
  return {
    part,
    layout: { points, geometry: geometryOfSets(part, points).geometry },
    overWhole: (columns, rest) =>
      mapElements(columns, (column, element) =>
        scatter(rest ? (rest[element]?.slice() ?? missingColumn(count)) : new Float64Array(count), column, rows),
      ),
    warnings: [
      `The joint adjustment leaves ${plural(others.length, "flight")} with no date as measured: ${listed(others, 8)}. To adjust them too, give reference.epoch.`,
    ],
  };
}
