import { readFileSync } from "node:fs";
import { plural } from "../../data/errors.js";
import { loadPackage } from "../../data/files.js";
import { ELEMENTS, elementsIn } from "../../data/records.js";
import type { GridMethod } from "../../stages/gridding/layout.js";
import type { FlightProfiles } from "../../stages/quality/profiles.js";
import { Markup, markup, significant } from "../markup.js";
import { calibrationSection } from "./calibration-section.js";
import { COLOURS } from "./chart.js";
import { MAP_KINDS, type ReportContent, withUnit } from "./content.js";
import { consistencySection, crossoverSection, polynomialSection, stationSection } from "./findings-sections.js";
import { navigationSection, overviewSection, qualitySection } from "./overview.js";
import { inputsTable, paragraph, renderPage, type Section, table } from "./page.js";
import { type PackedProfiles, runViewer } from "./viewer.js";

const base64 = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");

function mapSection({ maps, summary: { map } }: ReportContent): Section | undefined {
  if (maps.length === 0) return undefined;
  const kinds = Object.entries(MAP_KINDS).filter(([kind]) => maps.some((picture) => picture.kind === kind));
  const elements = ELEMENTS.toReversed().filter((element) => maps.some((picture) => picture.element === element));
  const figures = kinds.flatMap(([kind, name]) =>
    maps
      .filter((picture) => picture.kind === kind)
      .map(
        ({ element, type, bytes, width }) =>
          markup`<figure class="map" data-kind="${kind}" data-element="${element}"><img width="${width}" alt="${name}, ${element.toUpperCase()}" src="data:${type};base64,${new Markup(base64(bytes))}"></figure>`,
      ),
  );
  const methods = Object.keys(map.grid?.leftOutRms ?? {}) as GridMethod[];
  const scored = elementsIn(map.grid?.leftOutRms[methods[0]] ?? {});
  const layers =
    map.grid?.layers &&
    ` The grids are at a height of ${significant(map.grid.height, 4)} m, from sources ${significant(map.grid.layers.depth)} m and more below the lines, with a damping of ${significant(map.grid.layers.damping, 1)}.`;
  return {
    id: "maps",
    title: "Maps",
    body: [
      markup`<div class="controls"><label>Map <select id="map-kind">${kinds.map(([kind, name]) => markup`<option value="${kind}">${name}</option>`)}</select></label>
<label>Element <select id="map-element">${elements.map((element) => markup`<option value="${element}">${element.toUpperCase()}</option>`)}</select></label></div>${figures}`,
      map.grid && [
        paragraph(
          `Gridded by the method “${map.grid.method}” in cells of ${map.grid.cell} m, from lines ${significant(map.lineSpacing)} m apart, and blank beyond ${significant(map.grid.blankBeyond)} m from data.${layers ?? ""}`,
        ),
        table(
          `Error on ${plural(map.grid.linesLeftOut, "line")} left out, rms`,
          ["Method", ...scored.map(withUnit)],
          methods.map((method) => [
            method,
            ...scored.map((element) => significant(map.grid?.leftOutRms[method]?.[element])),
          ]),
        ),
        paragraph(
          methods.length === 0
            ? "There are too few parallel lines to leave one out as a test of the grid."
            : `Leaving a line out doubles the gap, so the error between the lines as flown is smaller.${methods.length === 1 ? " Set map.compare = true to score the other method too." : ""}`,
        ),
      ],
    ],
  };
}

function profileSection(profiles: readonly FlightProfiles[]): Section | undefined {
  const flights = profiles.filter(({ lines }) => lines.length > 0);
  if (flights.length === 0) return undefined;
  const pack = (column: Float64Array): string =>
    base64(new Uint8Array(new Float32Array(column).map((value) => (Number.isNaN(value) ? Number.NaN : value)).buffer));
  const packed = flights.map(
    ({ flight, lines, distance, stages }): PackedProfiles => ({
      name: flight,
      lines,
      distance: pack(distance),
      stages: stages.map(({ name, residuals }) => ({
        name,
        columns: Object.fromEntries(Object.entries(residuals).map(([element, column]) => [element, pack(column)])),
      })),
    }),
  );
  const options = flights.map(
    ({ flight, lines }) =>
      markup`<optgroup label="${flight}">${lines.map(({ name }) => markup`<option>${name}</option>`)}</optgroup>`,
  );
  return {
    id: "profiles",
    title: "Profiles",
    body: markup`<div class="controls"><label>Line <select id="profile-line">${options}</select></label><button id="profile-previous">Previous</button><button id="profile-next">Next</button><button id="profile-reset">Reset zoom</button></div>
<p class="muted screen">Drag to zoom. Click a correction's name to show or hide it. These are single samples, thinned to keep the page small; averages.csv has the results.</p>
<div id="profile-plots"></div><script type="application/json" id="profile-data">${new Markup(JSON.stringify(packed).replaceAll("<", "\\u003c"))}</script>`,
  };
}

/** Settings as "key = value" rows, in the survey file's dotted names. */
function flatten(settings: unknown, prefix: string): string[][] {
  if (typeof settings !== "object" || settings === null || Array.isArray(settings))
    return settings === undefined ? [] : [[prefix, JSON.stringify(settings)]];
  return Object.entries(settings).flatMap(([key, value]) => flatten(value, prefix ? `${prefix}.${key}` : key));
}

export function surveyReport(content: ReportContent): string {
  const { summary } = content;
  const asset = (name: string): string => readFileSync(loadPackage.resolve(`uplot/dist/${name}`), "utf8");
  const facts = [
    plural(summary.flights.length, "flight"),
    plural(summary.counts.samples, "sample"),
    plural(summary.counts.averages, "average"),
    summary.reference.model && `residuals against ${summary.reference.model}`,
  ];
  return renderPage({
    title: summary.name,
    subtitle: [
      summary.simulated && markup`<span class="simulated">Simulated data</span> `,
      facts.filter(Boolean).join(" · "),
    ],
    version: summary.version,
    sections: [
      overviewSection(summary),
      mapSection(content),
      profileSection(content.profiles),
      qualitySection(summary),
      calibrationSection(content),
      consistencySection(content),
      stationSection(content),
      navigationSection(summary),
      crossoverSection(content),
      polynomialSection(summary),
      {
        id: "settings",
        title: "Settings and inputs",
        body: [
          table("Settings as resolved", ["Key", "Value"], flatten(summary.settings, ""), 2),
          inputsTable(summary.inputs),
        ],
      },
    ],
    style: asset("uPlot.min.css"),
    scripts: [asset("uPlot.iife.min.js"), `(${runViewer})(uPlot, ${JSON.stringify(COLOURS)});`],
  });
}
