import { present } from "../../data/errors.js";
import { type Element, independentElements } from "../../data/records.js";
import { type Content, formatNumber } from "../markup.js";
import { type ReportContent, withUnit } from "./content.js";
import { table } from "./page.js";
import type { Linker } from "./places.js";

/** The places that a reviewer looks at first: the largest crossovers, and the highest and lowest values. */

const inElement = (value: number | undefined, element: Element): string => formatNumber(value, element === "d" ? 4 : 2);

export function worstCrossovers({ crossovers, differences, summary }: ReportContent, link: Linker): Content {
  const { before, after } = differences;
  const elements = independentElements(before).reverse();
  const rows = elements.flatMap((element) => {
    const final = present((after ?? before)[element]);
    const largest = [...final.keys()]
      .filter((k) => !Number.isNaN(final[k]))
      .sort((a, b) => Math.abs(final[b]) - Math.abs(final[a]))
      .slice(0, elements.length > 1 ? 5 : 15);
    return largest.map((k) => {
      const at = crossovers.places[k];
      const lines = at.passages.map((passage) => {
        const { flight, line } = summary.quality.lines[passage.line];
        const text = summary.flights.length > 1 ? `${line} (${flight})` : line;
        return link({ flight, line, element, at, layers: "grid,path,crossovers" }, text) ?? text;
      });
      const values = [...crossovers.sides.map((side) => side[element]), before[element], ...(after ? [final] : [])];
      return [
        withUnit(element),
        ...lines,
        ...values.map((column) => inElement(column?.[k], element)),
        formatNumber(at.passages[0].altitude - at.passages[1].altitude, 0),
        ...[at.latitude, at.longitude].map((degrees) => formatNumber(degrees, 5)),
      ];
    });
  });
  const heads = ["Element", "First line", "Second line", "First value", "Second value", "Difference"];
  return table(
    `The largest differences${after ? " after levelling" : ""}: the first line minus the second`,
    [...heads, ...(after ? ["Levelled"] : []), "In height (m)", "Latitude", "Longitude"],
    rows,
    3,
  );
}

export function extremeSamples({ profiles, summary }: ReportContent, link: Linker): Content {
  const rows = independentElements(summary.residuals)
    .reverse()
    .flatMap((element) =>
      Object.entries({ Highest: 1, Lowest: -1 }).flatMap(([name, sign]) => {
        let best: { value: number; row: number; of: (typeof profiles)[number] } | undefined;
        for (const own of profiles) {
          const values = own.stages.findLast(({ residuals }) => residuals[element])?.residuals[element] ?? [];
          for (let row = 0; row < values.length; row++)
            if (sign * values[row] > (best ? sign * best.value : Number.NEGATIVE_INFINITY))
              best = { value: values[row], row, of: own };
        }
        if (!best) return [];
        const { value, row, of: own } = best;
        const line = present(own.lines.find(({ end }) => end > row)).name;
        const at = { latitude: own.track.latitude[row], longitude: own.track.longitude[row] };
        const place = link({ flight: own.flight, sensor: own.sensor, line, element, at }, `${line} (${own.flight})`);
        return [
          [
            `${name} ${withUnit(element)}`,
            place,
            inElement(value, element),
            ...Object.values(at).map((degrees) => formatNumber(degrees, 5)),
          ],
        ];
      }),
    );
  return table("The extreme samples on the lines", ["Residual", "Line", "Value", "Latitude", "Longitude"], rows, 2);
}
