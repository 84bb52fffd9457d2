import { listed, plural, withCommas } from "../../data/errors.js";
import { ELEMENTS, elementsIn } from "../../data/records.js";
import type { GridMethod } from "../../stages/gridding/settings.js";
import { formatRound, Markup, markup, significant } from "../markup.js";
import { calibrationSection } from "./calibration-section.js";
import { MAP_KINDS, type ReportContent, withUnit } from "./content.js";
import { deliverySection } from "./delivery-section.js";
import { explorerCode, explorerSection } from "./explorer-section.js";
import { consistencySection, crossoverSection, polynomialSection, stationSection } from "./findings-sections.js";
import { jointSection } from "./joint-section.js";
import { legendOf } from "./legend.js";
import { levellingSection } from "./levelling-section.js";
import { figuresSection, navigationSection, overviewSection, qualitySection } from "./overview.js";
import { base64, inputsTable, paragraph, renderPage, type Section, table } from "./page.js";
import { linkerOf } from "./places.js";
import { reflightsSection } from "./reflights-section.js";
import { sourcesSection } from "./sources-section.js";
import { spectrumSection } from "./spectrum-section.js";

function mapSection({ maps, summary: { map } }: ReportContent): Section | undefined {
  if (maps.length === 0) return undefined;
  const kinds = Object.entries(MAP_KINDS).filter(([kind]) => maps.some((picture) => picture.kind === kind));
  const elements = ELEMENTS.toReversed().filter((element) => maps.some((picture) => picture.element === element));
  const figures = kinds.flatMap(([kind, name]) =>
    maps
      .filter((picture) => picture.kind === kind)
      .map(
        ({ element, type, bytes, width, bar }) =>
          markup`<figure class="map" data-kind="${kind}" data-element="${element}"><img width="${width}" alt="${name}${element && `, ${element.toUpperCase()}`}" src="data:${type};base64,${new Markup(base64(bytes))}">${bar && legendOf(name, bar.unit, bar.scale)}</figure>`,
      ),
  );
  const methods = Object.keys(map.grid?.leftOutRms ?? {}) as GridMethod[];
  const scored = elementsIn(map.grid?.leftOutRms[methods[0]] ?? {});
  const layers =
    map.grid?.layers &&
    ` The grids are at a height of ${significant(map.grid.height ?? map.grid.drape, 4)} m${map.grid.drape === undefined ? "" : " above the ground"}, from sources ${significant(map.grid.layers.depth)} m and more below the lines, with a damping of ${significant(map.grid.layers.damping, 1)}.`;
  const spacings =
    map.sets
      ?.map(
        (set) =>
          `${set.name}'s lines, ${significant(set.lineSpacing)} m apart and blank beyond ${significant(set.blankBeyond)} m`,
      )
      .join(", and from ") ??
    `lines ${significant(map.lineSpacing)} m apart, and blank beyond ${significant(map.grid?.blankBeyond)} m from data`;
  const ties = map.ties?.length
    ? ` These tie lines are left out of the grids: ${listed(map.ties, 50)}. map.ties = true keeps them.`
    : "";
  return {
    id: "maps",
    title: "Finished maps",
    body: [
      markup`<div class="controls"><label>Map <select id="map-kind">${kinds.map(([kind, name]) => markup`<option value="${kind}">${name}</option>`)}</select></label>
<label>Element <select id="map-element">${elements.map((element) => markup`<option value="${element}">${element.toUpperCase()}</option>`)}</select></label></div>${figures}`,
      map.grid && [
        paragraph(
          `Gridded by the method “${map.grid.method}” in cells of ${formatRound(map.grid.cell)} m, from ${spacings}.${layers ?? ""}${ties}`,
        ),
        table(
          `Cross-validation: the error on ${plural(map.grid.linesLeftOut, "line")} left out, rms`,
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

/** Settings as "key = value" rows, in the survey file's dotted names. */
function flatten(settings: unknown, prefix: string): string[][] {
  if (typeof settings !== "object" || settings === null || Array.isArray(settings))
    return settings === undefined ? [] : [[prefix, JSON.stringify(settings)]];
  return Object.entries(settings).flatMap(([key, value]) => flatten(value, prefix ? `${prefix}.${key}` : key));
}

export function surveyReport(content: ReportContent): string {
  const { summary } = content;
  const facts = [
    plural(summary.flights.filter(({ sensor }) => sensor === undefined).length, "flight"),
    plural(summary.counts.samples, "sample"),
    plural(summary.counts.averages, "average"),
    ...(summary.counts.held ? [`levelled and gridded from ${withCommas(summary.counts.held)} of them`] : []),
    summary.reference.model && `residuals against ${summary.reference.model}`,
  ];
  const link = linkerOf(content);
  const sections = [
    explorerSection(content),
    reflightsSection(summary, link),
    figuresSection(content, link),
    mapSection(content),
    sourcesSection(summary),
    jointSection(content),
    qualitySection(summary, link),
    spectrumSection(content),
    calibrationSection(content),
    consistencySection(content),
    stationSection(content),
    navigationSection(summary),
    crossoverSection(content, link),
    levellingSection(summary),
    polynomialSection(summary),
    deliverySection(content),
    {
      id: "settings",
      title: "Settings and inputs",
      body: [
        table("Settings as resolved", ["Key", "Value"], flatten(summary.settings, ""), 2),
        inputsTable(summary.inputs),
        table(
          "Stages that did not run",
          ["Stage", "Why"],
          summary.stages.filter(({ ran }) => !ran).map(({ name, reason }) => [name, reason]),
          2,
        ),
      ],
    },
  ].filter((section) => section !== undefined);
  return renderPage({
    title: summary.name,
    subtitle: [
      summary.simulated && markup`<span class="simulated">Simulated data</span> `,
      facts.filter(Boolean).join(" · "),
    ],
    version: summary.version,
    sections: [overviewSection(summary, { sections, toPlace: link }), ...sections],
    ...explorerCode(),
  });
}
