import { readFileSync } from "node:fs";
import { extent } from "../../data/columns.js";
import { loadPackage } from "../../data/packages.js";
import { ELEMENTS, mapElements, unitOf } from "../../data/records.js";
import { crossoverScale } from "../maps/index-maps.js";
import { Markup, markup } from "../markup.js";
import { type GridLayer, MAP_KINDS, type ReportContent } from "./content.js";
import { legendOf } from "./legend.js";
import type { Section } from "./page.js";
import { makeAddress } from "./viewer/address.js";
import { makeTools, type ViewerData } from "./viewer/data.js";
import { makeEditBox } from "./viewer/edit-box.js";
import { type Parts, runExplorer } from "./viewer/explorer.js";
import { makeLayers } from "./viewer/map-layers.js";
import { makeView } from "./viewer/map-view.js";
import { makePlots } from "./viewer/plots.js";
import { makeProfiles } from "./viewer/profiles.js";
import { makeReadout } from "./viewer/readout.js";
import { makeLines } from "./viewer/shown-line.js";
import { viewerData } from "./viewer-data.js";

/** The map that pans and zooms, beside the profiles. */

function legends({ differences, planPaths }: ReportContent, layers: readonly GridLayer[]): Markup {
  const ofGrids = layers.map(
    (layer, k) =>
      markup`<div data-of="grid-${k}" hidden>${legendOf(MAP_KINDS[layer.kind], layer.unit, layer.scale, layer.extremes)}</div>`,
  );
  const ofCrossovers = mapElements(
    differences.after ?? differences.before,
    (values, element) =>
      markup`<div data-of="crossovers-${element}" hidden>${legendOf("Crossovers", unitOf(element), crossoverScale(values), extent(values))}</div>`,
  );
  const keys = Object.entries({ "#0072b2": "planned", "#ff9d00": "still to fly", "#e00020": "breaks a rule" }).map(
    ([colour, name]) => markup`<span class="key"><i style="background:${colour}"></i>${name}</span> `,
  );
  return markup`<div id="explorer-legends">${ofGrids}${Object.values(ofCrossovers)}${planPaths && markup`<p>${keys}</p>`}</div>`;
}

function mapPart(
  content: ReportContent,
  { grids, spans }: ViewerData,
  layers: readonly GridLayer[],
  elements: readonly string[],
): Markup {
  const switches = [
    ["grid", "Grid", grids.some(({ kind }) => kind === "residual"), true],
    ["error", "Its error", grids.some(({ kind }) => kind === "error"), false],
    ["path", "Flight path", true, true],
    ["crossovers", "Crossovers", content.plan.crossings.east.length > 0, false],
    ["left-out", "Left out", spans.some(({ rule }) => !rule), true],
    ["plan", "Plan", Boolean(content.planPaths?.planned.length), true],
    ["reflights", "To fly", content.planPaths !== undefined, true],
  ] as const;
  const boxes = switches.map(
    ([id, name, exists, isOn]) =>
      exists &&
      markup`<label><input type="checkbox" id="layer-${id}"${isOn && new Markup(" checked")}> ${name}</label>`,
  );
  const products = layers.filter(({ element }) => !element);
  const choice =
    products.length > 0 &&
    markup`<label>Product <select id="explorer-grid"><option value="residual">Residual</option>${products.map(({ kind }) => markup`<option value="${kind}">${MAP_KINDS[kind]}</option>`)}</select></label>`;
  return markup`<div><div class="controls" id="explorer-layers"><label>Element <select id="explorer-element">${elements.map((element) => markup`<option value="${element}">${element.toUpperCase()}</option>`)}</select></label>${choice}${boxes}</div>
<div class="frame"><canvas id="explorer-map" tabindex="0" aria-label="The survey's map. The arrow keys pan, plus and minus zoom, and Enter selects the line at the centre."></canvas><i id="explorer-cursor" hidden></i><i class="sight"></i>
<div class="zoom screen"><button id="map-in" aria-label="Zoom in">+</button><button id="map-out" aria-label="Zoom out">−</button><button id="map-all">All</button></div></div>
<div id="explorer-readout" class="readout screen" role="status">Point at the map to read it. Click a line for its profile.</div>${legends(content, layers)}</div>`;
}

function profilePart({ lines, flights }: ViewerData): Markup {
  const options = lines.map(({ name, flight }) => {
    const whose = [flights[flight].name, flights[flight].sensor].filter(Boolean).join(", ");
    return markup`<option>${name}${flights.length > 1 && ` (${whose})`}</option>`;
  });
  const axes = [lines.some(({ start }) => Number.isFinite(start)) && "time", "distance"].map(
    (axis) => axis && markup`<option>${axis}</option>`,
  );
  return markup`<div><div class="controls"><label>Line <select id="profile-line">${options}</select></label><span><button id="profile-previous">Previous</button> <button id="profile-next">Next</button></span><label>By <select id="profile-axis">${axes}</select></label>
<span><button id="profile-in" aria-label="Zoom the profile in">+</button> <button id="profile-out" aria-label="Zoom the profile out">−</button> <button id="profile-reset">Reset</button></span><span><button id="profile-highest">Highest</button> <button id="profile-lowest">Lowest</button></span><label class="touch"><input type="checkbox" id="profile-marks"> Mark a span</label></div>
<p id="profile-aside" hidden>The place that is marked on the map lies on no line. This is the nearest in time.</p>
<div id="profile-readout" class="readout screen" role="status"></div>
<div id="profile-plots" tabindex="0" role="group" aria-label="The line's profiles. Left and right move the cursor, up and down find the extremes, plus and minus zoom, and Shift marks a span."></div>
<div id="edit-box" hidden><p>Paste this at the end of the survey file to leave the span out.<span id="edit-untimed"> This log has no times, so the edit takes the whole line.</span></p><pre id="edit-text" class="paste"></pre><button id="edit-copy" class="copy">Copy</button> <button id="edit-zoom">Zoom to the span</button> <button id="edit-close">Close</button></div></div>`;
}

export function explorerSection(content: ReportContent): Section | undefined {
  const elements = ELEMENTS.toReversed().filter((element) =>
    content.profiles.some(({ stages }) => stages.some(({ residuals }) => residuals[element])),
  );
  const layers = content.layers.filter(({ element }) => !element || elements.includes(element));
  const data = viewerData(content, layers);
  if (data.lines.length === 0) return undefined;
  return {
    id: "profiles",
    title: "Map and profiles",
    body: markup`<div class="explorer">${mapPart(content, data, layers, elements)}
${profilePart(data)}</div>
<p class="muted screen">Drag over a profile for the edit of that span, or with Shift to zoom. Click a curve's name to show or hide it. Purple marks what was left out or lost a reading, and a red triangle a value beyond the axis. These are single samples, thinned but for their peaks; the standard error is that of the average there, and averages.csv has the results. The address keeps the place, so it can be sent.</p>
<p class="muted screen">Keys: on the map, the arrows pan and Enter selects the line at the centre. On the profiles, ← and → move the cursor, with Shift to mark a span; ↑ and ↓ find the highest and lowest value in view; Esc clears. On both, + and − zoom. On a phone, two fingers move the map.</p>
<script type="application/json" id="explorer-data">${new Markup(JSON.stringify(data).replaceAll("<", "\\u003c"))}</script>`,
  };
}

const ofUplot = (name: string): string => readFileSync(loadPackage.resolve(`uplot/dist/${name}`), "utf8");

const STYLE = `
.explorer{display:grid;grid-template-columns:minmax(0,1fr) minmax(0,1fr);gap:4px 24px;font-size:14px}
.explorer .controls{gap:6px 12px;min-height:34px}#profile-line,#explorer-grid{max-width:150px}
.frame{position:relative;border:1px solid #ccd2d8}.frame canvas{display:block;width:100%;height:min(540px,100vw,68vh);touch-action:pan-y}
.zoom{position:absolute;top:6px;right:6px;display:grid;gap:3px}
.readout{font-size:13px;line-height:18px;height:54px;overflow-y:auto;font-variant-numeric:tabular-nums;margin-top:4px}
#explorer-cursor{position:absolute;width:10px;height:10px;margin:-7px;border:2px solid #111;border-radius:50%;background:#fff;pointer-events:none}
canvas:focus-visible~.sight{position:absolute;inset:calc(50% - 11px);pointer-events:none;background:linear-gradient(#000,#000) center/2px 100% no-repeat,linear-gradient(#000,#000) center/100% 2px no-repeat;filter:drop-shadow(0 0 1px #fff)}
#explorer-legends{display:flex;flex-wrap:wrap;gap:4px 20px;font-size:12px}#explorer-legends div[data-of]{flex:1 1 260px;max-width:420px}#explorer-legends p{margin:0;width:100%}
#edit-box,#profile-aside{background:#fff9db;padding:2px 12px 8px}#edit-box p,#edit-box pre,#profile-aside{margin:4px 0}
#edit-box{position:sticky;bottom:0;z-index:150;border:1px solid #f0b400}.touch{display:none}@media(any-pointer:coarse){.touch{display:inline}}
.explorer .u-title{font-size:13px;text-align:left}.explorer .u-legend{width:auto;font-size:12px;text-align:left}.explorer .u-over{touch-action:pan-y;cursor:crosshair;user-select:none}
.u-legend th,.u-legend td{position:static;max-width:none;white-space:nowrap;background:none;border:0;padding:0 3px;font-weight:400}.explorer .uplot{width:auto}
@media screen and (min-width:861px){.explorer>:first-child{position:sticky;top:44px;align-self:start}}
@media screen and (max-width:860px){.explorer{grid-template-columns:minmax(0,1fr)}}@media screen and (max-width:560px){.readout{height:90px}}
@media print{.explorer{display:block}.frame{break-inside:avoid}.frame canvas{height:150mm;object-fit:contain}#explorer-cursor,#edit-box,.u-value,.u-series:first-child,.u-off{display:none!important}.u-inline .u-series th::after{content:none}.uplot{break-inside:avoid}}`;

export function explorerCode(): { style: string; scripts: string[] } {
  const parts: Parts = {
    makeTools,
    makeLines,
    makeView,
    makeLayers,
    makePlots,
    makeProfiles,
    makeReadout,
    makeEditBox,
    makeAddress,
  };
  const written = Object.entries(parts).map(([name, part]) => `${name}: ${part}`);
  return {
    style: ofUplot("uPlot.min.css") + STYLE,
    scripts: [ofUplot("uPlot.iife.min.js"), `(${runExplorer})(uPlot, {${written.join(",\n")}});`],
  };
}
