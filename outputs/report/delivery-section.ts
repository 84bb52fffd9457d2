import { groupBy } from "../../data/columns.js";
import { type Content, markup } from "../markup.js";
import type { ReportContent } from "./content.js";
import { stepsOf } from "./narrative.js";
import { heading, paragraph, type Section, table } from "./page.js";

/** The processing report that a contract asks for: what was done, and what is delivered. */

/** By the start of a file's name. */
const CONTENTS: readonly (readonly [string, string])[] = [
  ["report.", "This report"],
  ["summary.", "The verdict, the settings, and each step's findings"],
  ["polynomial.", "The regional field's terms"],
  ["averages.", "Line data: the corrected averages"],
  ["samples/", "Line data: every sample of a flight, with each correction"],
  ["channels.", "The unit, the meaning and the coordinate system of each channel of the line data"],
  ["crossovers.", "The lines' values and differences where they cross"],
  ["reflights.", "The stretches that break the specification, and what is to be flown again"],
  ["sources.", "The compact sources, with their dipoles"],
  ["ubc/", "Observations for an inversion, in UBC-GIF's format"],
  ["grids/", "Grid"],
  ["contours/projected/", "Contours in the map's system"],
  ["contours/", "Contours in longitude and latitude"],
  ["maps/", "Map"],
];

const kindOf = (file: string): number => CONTENTS.findIndex(([start]) => file.startsWith(start));

export const isResult = (file: string): boolean => kindOf(file) >= 0;

function fileRows({ files, maps }: ReportContent): Content[][] {
  const titles = new Map(maps.map(({ name, title }) => [name, title]));
  const stems = groupBy(
    files.toSorted((a, b) => kindOf(a) - kindOf(b)),
    (file) => file.replace(file.startsWith("samples/") ? /\.\w+$/ : /\..*/, ""),
  );
  return [...stems].map(([stem, own]) => {
    const title = /^(grids|contours|maps)\//.test(stem) && titles.get(stem.replace(/.*\//, ""));
    return [`${CONTENTS[kindOf(own[0])][1]}${title ? `: ${title}` : ""}`, markup`<code>${own.join(", ")}</code>`];
  });
}

export function deliverySection(content: ReportContent): Section {
  const steps = stepsOf(content.summary).map(
    ({ name, text, settings }) =>
      markup`<li><strong>${name === "δR" ? name : name[0].toUpperCase() + name.slice(1)}.</strong> ${text}${settings.length > 0 && markup`<br><code class="muted">${settings.join("; ")}</code>`}</li>\n`,
  );
  return {
    id: "processing",
    title: "Processing and delivery",
    body: [
      paragraph(`These steps ran, in this order, in vecmag ${content.summary.version}.`),
      markup`<ol>${steps}</ol>`,
      heading("Files"),
      table(`The ${content.files.length} files of this delivery`, ["Content", "Files"], fileRows(content), 2),
    ],
  };
}
