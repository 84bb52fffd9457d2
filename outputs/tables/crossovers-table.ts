import { toTextColumn } from "../../data/columns.js";
import type { Element } from "../../data/records.js";
import { ELEMENTS, mapElements } from "../../data/records.js";
import type { LineMeasures } from "../../stages/line-measures.js";
import type { Crossover } from "../../stages/navigation/crossovers.js";
import type { CrossoverValues } from "../../stages/survey.js";
import type { OutTable } from "./columns.js";
import { elementColumnOf, numberColumn, textColumn, timeColumn } from "./columns.js";
export function crossoverTable(
  crossovers: readonly Crossover[],
  lines: readonly LineMeasures[],
  { sides, before, after, striped }: CrossoverValues,
): OutTable {
  const column = (pick: (crossover: Crossover) => number): Float64Array => Float64Array.from(crossovers, pick);
  const ofSide = (side: number): OutTable["columns"] => [
    ...(["flight", "line"] as const).map((name) =>
      textColumn(
        `${name}_${side + 1}`,
        toTextColumn(crossovers.map(({ passages }) => lines[passages[side].line][name])),
      ),
    ),
    timeColumn(
      `time_${side + 1}`,
      column(({ passages }) => passages[side].time),
    ),
    numberColumn(
      `altitude_${side + 1}`,
      column(({ passages }) => passages[side].altitude),
      2,
      "m",
    ),
  ];
  const ofElement = (element: Element): OutTable["columns"] =>
    Object.entries({
      1: sides[0][element],
      2: sides[1][element],
      difference: before[element],
      levelled: (striped ? striped.after : after)?.[element],
    }).map(([suffix, values]) => elementColumnOf(`${element}_${suffix}`, element, values && Float64Array.from(values)));
  return {
    rows: crossovers.length,
    columns: [
      ...ofSide(0),
      ...ofSide(1),
      numberColumn(
        "latitude",
        column(({ latitude }) => latitude),
        7,
      ),
      numberColumn(
        "longitude",
        column(({ longitude }) => longitude),
        7,
      ),
      numberColumn(
        "angle",
        column(({ angle }) => angle),
        1,
      ),
      ...ELEMENTS.flatMap(ofElement),
      ...Object.values(
        mapElements((striped && after) ?? {}, (values, element) =>
          elementColumnOf(`${element}_microlevelled`, element, Float64Array.from(values)),
        ),
      ),
    ],
  };
}
