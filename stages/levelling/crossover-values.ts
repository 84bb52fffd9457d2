import { columnOf, difference } from "../../data/columns.js";
import type { ByElement, Element, ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { toDecimalYear } from "../../data/time.js";
import type { Reference } from "../../igrf/along-track.js";
import { synthesizerOf } from "../../igrf/field.js";
import type { JoinedFlights } from "../averaging/join.js";
import { deriveHorizontal, independentElements } from "../averaging/residuals.js";
import type { Crossover, Passage } from "./crossovers.js";
/** The lines' residuals at the crossovers. */
export interface CrossoverValues {
  /** Of the first line and of the second, before levelling. */
  readonly sides: readonly ElementColumns[];
  /** The first minus the second, before levelling and, if there was any, after. */
  readonly before: ByElement<number[]>;
  readonly after: ByElement<number[]> | undefined;
}

/** What levelling adds to an element where a line passes a crossover. */
export type AddedAt = (element: Element, passage: Passage) => number;

/** Each side's residuals at the crossovers, in every element. */
function sidesOf(
  crossovers: readonly Crossover[],
  joined: JoinedFlights,
  reference: Reference,
  addedAt: AddedAt,
): ElementColumns[] {
  const field = synthesizerOf(reference.model);
  const [x, y, z] = [0, 1, 2].map(() => new Float64Array(crossovers.length));
  const elements = independentElements(joined.averages);
  const derivesHorizontal = joined.averages.reference && elements.includes("x");
  for (let k = 0; derivesHorizontal && k < crossovers.length; k++) {
    const { latitude, longitude, passages } = crossovers[k];
    field.evaluate(latitude, longitude, passages[0].altitude, reference.epoch ?? toDecimalYear(passages[0].time));
    [x[k], y[k], z[k]] = [field.x, field.y, field.z];
  }
  return [0, 1].map((side) => {
    const valueAt = (element: Element, k: number): number => {
      const passage = crossovers[k].passages[side];
      return (passage.residuals[element] ?? Number.NaN) + addedAt(element, passage);
    };
    return deriveHorizontal(
      Object.fromEntries(elements.map((element) => [element, columnOf(crossovers.length, (k) => valueAt(element, k))])),
      joined.averages.reference && { x, y, z },
    );
  });
}

function subtractSides([first, second]: readonly ElementColumns[]): ByElement<number[]> {
  return mapElements(first, (column, element) => [...difference(column, present(second[element]))]);
}

export function valuesAtCrossovers(
  crossovers: readonly Crossover[],
  joined: JoinedFlights,
  reference: Reference,
  addedAt: AddedAt | undefined,
): CrossoverValues {
  const sides = sidesOf(crossovers, joined, reference, () => 0);
  return {
    sides,
    before: subtractSides(sides),
    after: addedAt && subtractSides(sidesOf(crossovers, joined, reference, addedAt)),
  };
}
