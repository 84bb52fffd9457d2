import { atan2Degrees, cosDegrees, sinDegrees, wrap180 } from "../data/angles.js";
import { columnOf, difference, hasValues } from "../data/columns.js";
import { present } from "../data/errors.js";
import type { Memory } from "../data/memory.js";
import { FRESH } from "../data/memory.js";
import type { Averages } from "../data/records.js";
import {
  ELEMENTS,
  type Element,
  type ElementColumns,
  elementsIn,
  mapElements,
  type VectorColumns,
} from "../data/records.js";

export function elementOf(element: Element, x: number, y: number, z: number): number {
  if (element === "d") return atan2Degrees(y, x);
  if (element === "h") return Math.sqrt(x * x + y * y);
  if (element === "f") return Math.sqrt(x * x + y * y + z * z);
  return element === "x" ? x : element === "y" ? y : z;
}

/** One element of a vector at every row. X, Y and Z are shared, not copied. */
export function elementColumn(element: Element, vector: VectorColumns, memory: Memory = FRESH): Float64Array {
  if (element === "x" || element === "y" || element === "z") return vector[element];
  const { x, y, z } = vector;
  const column = memory.column(x.length);
  if (element === "d") return column.map((_, row) => atan2Degrees(y[row], x[row]));
  const whole = element === "f";
  for (let row = 0; row < x.length; row++)
    column[row] = Math.sqrt(x[row] * x[row] + y[row] * y[row] + (whole ? z[row] * z[row] : 0));
  return column;
}

/** `values` plus `sign` times the length of the vector, or of its horizontal part. */
function withLength(
  values: Float64Array,
  { x, y, z }: VectorColumns,
  whole: boolean,
  sign: number,
  memory: Memory,
): Float64Array {
  const result = memory.column(values.length);
  for (let row = 0; row < result.length; row++)
    result[row] = values[row] + sign * Math.sqrt(x[row] * x[row] + y[row] * y[row] + (whole ? z[row] * z[row] : 0));
  return result;
}

function combine(columns: ElementColumns, reference: VectorColumns, sign: 1 | -1, memory: Memory): ElementColumns {
  const combined: ElementColumns = {};
  for (const element of elementsIn(columns)) {
    const values = present(columns[element]);
    const result =
      element === "h" || element === "f"
        ? withLength(values, reference, element === "f", sign, memory)
        : difference(values, elementColumn(element, reference), -sign, memory);
    combined[element] = element === "d" ? result.map(wrap180) : result;
  }
  return combined;
}

export function residualsOf(values: ElementColumns, reference: VectorColumns, memory: Memory = FRESH): ElementColumns {
  return combine(values, reference, -1, memory);
}

export function addReference(residuals: ElementColumns, reference: VectorColumns): ElementColumns {
  return combine(residuals, reference, 1, FRESH);
}

/** Adds X and Y to values that give the horizontal field as D and H, and H to those that give X and Y. */
export function completeHorizontal(values: ElementColumns): ElementColumns {
  const { d, h, x, y, ...rest } = values;
  if (x && y)
    return { ...rest, x, y, h: columnOf(x.length, (row) => Math.hypot(x[row], y[row]) || (h?.[row] ?? Number.NaN)) };
  if (d && h)
    return {
      ...rest,
      h,
      x: h.map((value, row) => value * cosDegrees(d[row])),
      y: h.map((value, row) => value * sinDegrees(d[row])),
    };
  return values;
}

/** Sets the residuals of D and H from those of X and Y wherever they are known, since angles are never averaged. */
export function deriveHorizontal(residuals: ElementColumns, reference: VectorColumns | undefined): ElementColumns {
  const { x, y } = residuals;
  if (!x || !y || !reference) return residuals;
  const derive = (element: "d" | "h"): Float64Array =>
    columnOf(x.length, (row) => {
      const north = reference.x[row];
      const east = reference.y[row];
      const change = elementOf(element, north + x[row], east + y[row], 0) - elementOf(element, north, east, 0);
      if (Number.isNaN(change)) return residuals[element]?.[row] ?? Number.NaN;
      return element === "d" ? wrap180(change) : change;
    });
  return { ...residuals, d: derive("d"), h: derive("h") };
}

/** The elements that are levelled and gridded on their own. D and H follow from X and Y where there are any. */
export function independentElements({ residuals, reference }: Pick<Averages, "residuals" | "reference">): Element[] {
  const derived = reference && hasValues(residuals.x) && hasValues(residuals.y);
  return ELEMENTS.filter(
    (element) => hasValues(residuals[element]) && !(derived && (element === "d" || element === "h")),
  );
}

/** Subtracts a correction from the elements that it has. */
export function subtractCorrection(field: ElementColumns, correction: ElementColumns): ElementColumns {
  return mapElements(field, (column, element) => {
    const own = correction[element];
    return own ? difference(column, own) : column;
  });
}

export function sumOfCorrections(earlier: ElementColumns | undefined, later: ElementColumns): ElementColumns {
  return {
    ...earlier,
    ...mapElements(later, (column, element) =>
      earlier?.[element] ? difference(column, earlier[element], -1) : column,
    ),
  };
}

/** Subtracts a correction from averages, and keeps their D and H in step with X and Y. */
export function correctAverages(averages: Averages, correction: ElementColumns): Averages {
  const { reference } = averages;
  const residuals = subtractCorrection(averages.residuals, correction);
  const { x: dx, y: dy } = correction;
  // H can have values where its direction is not known; those take the change along the reference field.
  if (dx && dy && reference)
    residuals.h &&= residuals.h.map(
      (value, row) =>
        value -
        (dx[row] * reference.x[row] + dy[row] * reference.y[row]) / Math.hypot(reference.x[row], reference.y[row]),
    );
  return { ...averages, residuals: dx || dy ? deriveHorizontal(residuals, reference) : residuals };
}

/** Averages with their `values`: the residuals plus the reference field, where that is known. */
export function withValues(averages: Averages): Averages {
  const { residuals, reference, undated } = averages;
  const values = reference ? addReference(residuals, reference) : {};
  const ofDated = (column: Float64Array): Float64Array =>
    column.map((value, row) => (undated?.[row] ? Number.NaN : value));
  return { ...averages, values: undated ? mapElements(values, ofDated) : values };
}
