import { listed } from "../../data/errors.js";
import type { ByElement, Element } from "../../data/records.js";
import { elementsIn } from "../../data/records.js";
import type { LevellingFindings } from "../../stages/levelling/level.js";
import type { Content } from "../markup.js";
import { formatNumber, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { withUnit } from "./content.js";
import type { Section } from "./page.js";
import { paragraph, table, whole } from "./page.js";

function corrugationPart({ corrugation }: LevellingFindings): Content {
  if (!corrugation) return undefined;
  const elements = elementsIn(corrugation.before);
  const row = (name: string, sizes: ByElement<number>): string[] => [
    name,
    ...elements.map((element) => significant(sizes[element], 2)),
  ];
  return [
    paragraph(
      "Corrugation is the rms of a line's error less the mean of its two neighbours'. A derivative map shows it as stripes. It is 0 where the lines show none beyond what their geology could give.",
    ),
    table(
      "Corrugation",
      ["When", ...elements.map(withUnit)],
      [
        row("as flown", corrugation.before),
        ...corrugation.steps.map(({ stage, after }) => row(`after “${stage}”`, after)),
      ],
    ),
  ];
}

function levelTables({ sets = [], sensors = [] }: LevellingFindings): Content {
  return [
    table(
      "Each set's level, from one potential over the overlap",
      ["Set", "Against", "Element", "Lies higher by", "Standard error", "Subtracted"],
      sets.flatMap(({ set, against, step, subtracted }) =>
        elementsIn(step).map((element) => [
          set,
          against,
          withUnit(element),
          ...[step[element]?.value, step[element]?.error, subtracted[element]].map((value) => formatNumber(value, 2)),
        ]),
      ),
      3,
    ),
    table(
      "Subtracted from each further sensor, to match the main one",
      ["Sensor", "Element", "Constant", "Its change from line to line, rms"],
      sensors.flatMap(({ sensor, constant, changes }) =>
        elementsIn(constant).map((element) => [
          sensor,
          withUnit(element),
          formatNumber(constant[element], 2),
          formatNumber(changes[element], 2),
        ]),
      ),
      2,
    ),
  ];
}

function linesPart({ lines, model, unlevelled }: LevellingFindings): Content {
  const elements = elementsIn(lines[0]?.offset ?? {});
  const drifts = model === "drift";
  const cell = (values: ByElement<number> | undefined, element: Element): string =>
    formatNumber(values?.[element], element === "d" ? 4 : 2);
  return [
    unlevelled.length > 0 &&
      paragraph(
        `These lines cross no tie line and have too few neighbours, so they get no offset: ${listed(unlevelled, 200)}.`,
      ),
    table(
      "Added to each line",
      [
        "Flight",
        "Line",
        "Crossovers",
        "Transects",
        ...elements.map(withUnit),
        ...(drifts ? elements.map((element) => `${element.toUpperCase()} drift`) : []),
      ],
      lines.map(({ flight, line, crossovers, transects, offset, drift }) => [
        flight,
        line,
        whole(crossovers),
        whole(transects),
        ...[offset, ...(drifts ? [drift] : [])].flatMap((values) => elements.map((element) => cell(values, element))),
      ]),
      2,
    ),
  ];
}

export function levellingSection({ levelling }: Summary): Section | undefined {
  const { corrugation, lines, sets, sensors, microlevelling } = levelling;
  if (!corrugation && lines.length === 0 && !sets && !sensors && !microlevelling) return undefined;
  const sizes = elementsIn(microlevelling ?? {}).map(
    (element) => `${withUnit(element)} ${significant(microlevelling?.[element], 2)}`,
  );
  return {
    id: "levelling",
    title: "Levelling",
    body: [
      corrugationPart(levelling),
      microlevelling &&
        paragraph(
          `Microlevelling changed the values by these amounts, rms: ${sizes.join(", ")}. It also takes geology that runs along the lines, so look at its map among the finished ones.`,
        ),
      levelTables(levelling),
      linesPart(levelling),
    ],
  };
}
