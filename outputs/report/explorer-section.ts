import { readFileSync } from "node:fs";
import { hasValues } from "../../data/columns.js";
import { loadPackage } from "../../data/packages.js";
import { type MapPoints, projectAll, projectionOf } from "../../data/projection.js";
import { ELEMENTS, mapElements } from "../../data/records.js";
import { boxAround } from "../../stages/gridding/outline.js";
import { type ColourScale, cssColour } from "../maps/colours.js";
import { crossoverScale, PATH_COLOURS } from "../maps/index-maps.js";
import { formatRound, Markup, markup } from "../markup.js";
import { COLOURS } from "./chart.js";
import { MAP_KINDS, type ReportContent } from "./content.js";
import { base64, byName, type Section } from "./page.js";
import { makeTools, type Packed, type ViewedScale, type ViewerData } from "./viewer/data.js";
import { runExplorer } from "./viewer/explorer.js";
import { makeLayers } from "./viewer/map-layers.js";
import { makeView } from "./viewer/map-view.js";
import { makeProfiles } from "./viewer/profiles.js";

/** The map that pans and zooms, beside the profiles. */

/** Every NaN is made the same one, so that the page is the same from run to run. */
function pack(values: ArrayLike<number>, less: number = 0): Packed {
  const packed = new Float32Array(values.length);
  for (let k = 0; k < packed.length; k++) packed[k] = Number.isNaN(values[k] - less) ? Number.NaN : values[k] - less;
  return base64(new Uint8Array(packed.buffer));
}

const viewedScale = ({ edges, colours }: ColourScale): ViewedScale => ({
  edges,
  labels: edges.map(formatRound),
  colours: colours.map(cssColour),
});

function viewerData({ plan, profiles, layers, leftOut, differences }: ReportContent): ViewerData {
  const projection = projectionOf(plan.crs);
  const { west, south, east, north } = boxAround(plan.paths);
  const packPoints = (points: MapPoints): Packed =>
    pack(Array.from(points.east).flatMap((x, k) => [x - west, points.north[k] - south]));
  const lines = profiles
    .flatMap(({ lines: own, track }, flight) => own.map((line) => ({ ...line, flight, start: track.time[line.first] })))
    .sort((a, b) => byName(a.name, b.name) || byName(profiles[a.flight].flight, profiles[b.flight].flight));
  const numbers = new Map(
    lines.flatMap(({ flight, name }, k) =>
      profiles[flight].sensor === undefined ? [[JSON.stringify([profiles[flight].flight, name]), k]] : [],
    ),
  );
  const flights = profiles.map(({ flight, lines: own, distance, track, stages }) => {
    const points = projectAll(projection, track);
    const seconds = track.time.slice();
    for (const { first, end } of own) for (let row = first; row < end; row++) seconds[row] -= track.time[first];
    return {
      name: flight,
      distance: pack(distance),
      seconds: hasValues(seconds) ? pack(seconds) : "",
      east: pack(points.east, west),
      north: pack(points.north, south),
      altitude: pack(track.altitude),
      stages: stages.map(({ name, residuals }) => ({
        name,
        columns: mapElements(residuals, (column) => pack(column)),
      })),
    };
  });
  return {
    size: [east - west, north - south],
    flights,
    lines,
    paths: plan.paths.map((path) => ({
      kind: path.kind,
      line: numbers.get(JSON.stringify([path.flight, path.name])) ?? -1,
      points: packPoints(path),
    })),
    spans: leftOut.map(({ latitude, longitude, ...span }) => ({
      ...span,
      points: packPoints(projectAll(projection, { latitude, longitude })),
    })),
    crossings: packPoints(plan.crossings),
    differences: mapElements(differences.after ?? differences.before, (values) => ({
      values: pack(values),
      scale: viewedScale(crossoverScale(values)),
    })),
    grids: layers
      .filter(({ element }) => !element || flights.some(({ stages }) => stages.some(({ columns }) => columns[element])))
      .map(({ kind, element, unit, image, box, scale }) => ({
        kind,
        element,
        legend: `${kind === "residual" ? "Residual" : kind === "error" ? "Standard error" : MAP_KINDS[kind]} (${unit === "degree" ? "°" : unit})`,
        url: `data:image/png;base64,${base64(image)}`,
        box: [box.west - west, box.south - south, box.east - west, box.north - south],
        scale: viewedScale(scale),
      })),
    seriesColours: COLOURS,
    pathColours: { turn: PATH_COLOURS.turn, line: PATH_COLOURS.line, tie: PATH_COLOURS.tie },
  };
}

export function explorerSection(content: ReportContent): Section | undefined {
  const data = viewerData(content);
  const { lines, flights, grids, spans } = data;
  if (lines.length === 0) return undefined;
  const elements = ELEMENTS.toReversed().filter((element) =>
    flights.some(({ stages }) => stages.some(({ columns }) => columns[element])),
  );
  const layers = [
    ["grid", "Grid", grids.some(({ kind }) => kind === "residual"), true],
    ["error", "Its error", grids.some(({ kind }) => kind === "error"), false],
    ["path", "Flight path", true, true],
    ["crossovers", "Crossovers", content.plan.crossings.east.length > 0, false],
    ["left-out", "Left out", spans.length > 0, true],
  ] as const;
  const boxes = layers.map(
    ([id, name, exists, isOn]) =>
      exists &&
      markup`<label><input type="checkbox" id="layer-${id}"${isOn && new Markup(" checked")}> ${name}</label>`,
  );
  const products = content.layers.filter(({ element }) => !element);
  const choice =
    products.length > 0 &&
    markup`<label>Product <select id="explorer-grid"><option value="residual">Residual</option>${products.map(({ kind }) => markup`<option value="${kind}">${MAP_KINDS[kind]}</option>`)}</select></label>`;
  const options = lines.map(
    ({ name, flight }) =>
      markup`<option>${name}${flights.length > 1 && ` (${[flights[flight].name, content.profiles[flight].sensor].filter(Boolean).join(", ")})`}</option>`,
  );
  const axes = [lines.some(({ start }) => Number.isFinite(start)) && "time", "distance"].map(
    (axis) => axis && markup`<option>${axis}</option>`,
  );
  return {
    id: "profiles",
    title: "Map and profiles",
    body: markup`<div class="explorer"><div class="screen">
<div class="controls" id="explorer-layers"><label>Element <select id="explorer-element">${elements.map((element) => markup`<option value="${element}">${element.toUpperCase()}</option>`)}</select></label>${choice}${boxes}</div>
<div class="frame"><canvas id="explorer-map" tabindex="0" aria-label="The survey's map. Drag or use the arrow keys to pan."></canvas><i id="explorer-cursor" hidden></i>
<div class="zoom"><button id="map-in" aria-label="Zoom in">+</button><button id="map-out" aria-label="Zoom out">−</button><button id="map-all">All</button></div></div>
<div id="explorer-readout" class="muted">Click a line for its profile.</div><div id="explorer-legends"></div></div>
<div><div class="controls"><label>Line <select id="profile-line">${options}</select></label><span><button id="profile-previous">Previous</button> <button id="profile-next">Next</button></span><label>By <select id="profile-axis">${axes}</select></label><button id="profile-reset">Reset</button></div>
<div id="profile-plots"></div>
<div id="edit-box" hidden><p>Paste this at the end of the survey file to leave the span out.<span id="edit-untimed"> This log has no times, so the edit takes the whole line.</span></p><pre id="edit-text"></pre><button id="edit-copy">Copy</button> <button id="edit-zoom">Zoom to the span</button></div></div></div>
<p class="muted screen">Drag over a profile to get the edit for that span. Click a curve's name to show or hide it. Purple marks what was left out or lost a reading. These are single samples, thinned to keep the page small; averages.csv has the results.</p>
<script type="application/json" id="explorer-data">${new Markup(JSON.stringify(data).replaceAll("<", "\\u003c"))}</script>`,
  };
}

const ofUplot = (name: string): string => readFileSync(loadPackage.resolve(`uplot/dist/${name}`), "utf8");

const STYLE = `
.explorer{display:grid;grid-template-columns:minmax(0,1fr) minmax(0,1fr);gap:4px 24px;font-size:14px}
.explorer .controls{gap:6px 12px;min-height:34px}#profile-line,#explorer-grid{max-width:150px}
.frame{position:relative;border:1px solid #ccd2d8}.frame canvas{display:block;width:100%;height:min(540px,100vw);touch-action:none}
.zoom{position:absolute;top:6px;right:6px;display:grid;gap:3px}#explorer-readout{font-size:13px;min-height:20px}
#explorer-cursor{position:absolute;width:10px;height:10px;margin:-7px;border:2px solid #111;border-radius:50%;background:#fff;pointer-events:none}
#explorer-legends{display:flex;gap:20px;font-size:12px}.legend{flex:1;max-width:340px}.bar{height:10px;border:1px solid #888}.ticks{display:flex;justify-content:space-between}
#edit-box{background:#fff9db;padding:2px 12px 10px}#edit-box p,#edit-box pre{margin:6px 0}
.explorer .u-title{font-size:13px;text-align:left}.explorer .u-legend{width:auto;font-size:12px;text-align:left}.explorer .u-over{touch-action:pan-y;cursor:crosshair}
.u-legend th,.u-legend td{position:static;max-width:none;white-space:nowrap;background:none;border:0;padding:0 3px;font-weight:400}.explorer .uplot{width:auto}
@media(max-width:860px){.explorer{grid-template-columns:minmax(0,1fr)}}@media print{.explorer{display:block}}`;

export function explorerCode(): { style: string; scripts: string[] } {
  const parts = Object.entries({ makeTools, makeView, makeLayers, makeProfiles }).map(
    ([name, part]) => `${name}: ${part}`,
  );
  return {
    style: ofUplot("uPlot.min.css") + STYLE,
    scripts: [ofUplot("uPlot.iife.min.js"), `(${runExplorer})(uPlot, {${parts.join(",\n")}});`],
  };
}
