import { hasValues, rowsFrom } from "../../data/columns.js";
import { type Position, positionsOf, toUnitVector } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type Projection, projectAll, projectionOf } from "../../data/projection.js";
import { type Element, mapElements } from "../../data/records.js";
import { parseInstant } from "../../data/time-text.js";
import { boxAround, type MapBox } from "../../stages/gridding/outline.js";
import type { FlightProfiles } from "../../stages/quality/profiles.js";
import { RULE_WORDS, rulesIn } from "../../stages/specification/rules.js";
import { cssColour } from "../maps/colours.js";
import { crossoverScale, PATH_COLOURS } from "../maps/index-maps.js";
import { COLOURS } from "./chart.js";
import { type GridLayer, MAP_KINDS, type ReportContent } from "./content.js";
import { pack, packPoints } from "./packing.js";
import { base64, byName } from "./page.js";
import type { Packed, ViewedFlight, ViewedFrame, ViewedPath, ViewedSpan, ViewerData } from "./viewer/data.js";

/** What the map and the profiles are drawn from. */

/** The ground that was flown or planned. The page's places are metres from its south-west corner. */
export function boxShown({ plan, planPaths }: ReportContent): MapBox {
  const planned = (planPaths?.planned ?? []).map((path) => projectAll(projectionOf(plan.crs), positionsOf(path)));
  return boxAround([...plan.paths, ...planned]);
}

const NODES = 9;
/** The share of the survey's size by which the frame reaches beyond it on each side. */
const FRAME_MARGIN = 0.6;

/** A polynomial through Chebyshev's nodes follows a projection closely, and saves the page its formulas. */
function frameOf({ inverse, crs }: Projection, { west, south, east, north }: MapBox): ViewedFrame {
  const margin = FRAME_MARGIN * Math.max(east - west, north - south, 100);
  const nodes = [east - west, north - south].map((size) =>
    Array.from({ length: NODES }, (_, k) => size / 2 - (size / 2 + margin) * Math.cos((Math.PI * k) / (NODES - 1))),
  );
  const directions = nodes[0].map((x) => nodes[1].map((y) => toUnitVector(...inverse(west + x, south + y))));
  const isWhole = directions.flat(2).every(Number.isFinite);
  // A frame that runs off the Earth is given no extent, and the page then gives eastings and northings alone.
  return { origin: [west, south], unit: crs.metresPerUnit, nodes: isWhole ? nodes : [[1, 0]], directions };
}

/** As in averages.csv. */
const decimalsOf = (element: Element): number => (element === "d" ? 6 : 3);
const packElements = (columns: FlightProfiles["errors"] = {}): Record<string, Packed> =>
  mapElements(columns, (column, element) => pack(column, decimalsOf(element)));

function viewedFlight(profiles: FlightProfiles, projection: Projection, { west, south }: MapBox): ViewedFlight {
  const { flight, sensor, lines, distance, track, stages, errors, traces = {} } = profiles;
  const points = projectAll(projection, track);
  const seconds = track.time.slice();
  for (const { first, end } of lines) for (let row = first; row < end; row++) seconds[row] -= track.time[first];
  return {
    name: flight,
    sensor,
    distance: pack(distance, 5),
    seconds: hasValues(seconds) ? pack(seconds, 4) : "",
    east: pack(
      points.east.map((metres) => metres - west),
      2,
    ),
    north: pack(
      points.north.map((metres) => metres - south),
      2,
    ),
    altitude: pack(track.altitude, 2),
    stages: stages.map(({ name, residuals }) => ({ name, columns: packElements(residuals) })),
    errors: packElements(errors),
    traces: Object.fromEntries(
      rulesIn(traces).map((rule) => [rule, pack(present(traces[rule]), rule === "noise" ? 4 : 2)]),
    ),
  };
}

export function viewerData(content: ReportContent, layers: readonly GridLayer[]): ViewerData {
  const { plan, planPaths, profiles, leftOut, differences, crossovers, summary } = content;
  const [projection, box] = [projectionOf(plan.crs), boxShown(content)];
  const origin = [box.west, box.south];
  const packPath = (path: readonly Position[]): Packed => packPoints(projectAll(projection, positionsOf(path)), origin);
  const lines = profiles
    .flatMap(({ lines: own, track }, flight) => own.map((line) => ({ ...line, flight, start: track.time[line.first] })))
    .sort((a, b) => byName(a.name, b.name) || byName(profiles[a.flight].flight, profiles[b.flight].flight));
  const numbers = new Map(
    lines.flatMap(({ flight, name }, k) =>
      profiles[flight].sensor === undefined ? [[JSON.stringify([profiles[flight].flight, name]), k]] : [],
    ),
  );
  const numberOf = (flight: string, line: string): number => numbers.get(JSON.stringify([flight, line])) ?? -1;
  const ofPlan = (kind: ViewedPath["kind"], paths: readonly (readonly Position[])[] = []): ViewedPath[] =>
    paths.map((path) => ({ kind, line: -1, points: packPath(path) }));
  const { limits = {}, stretches = [] } = summary.reflights ?? {};
  const broken = stretches.map(({ flight, line, rule, ends, ...span }): ViewedSpan => {
    const [start, end] = [span.start, span.end].map((text) => parseInstant(text ?? ""));
    const own = lines[numberOf(flight, line)];
    const { time, latitude, longitude } = profiles[own.flight].track;
    const between = Array.from(rowsFrom(own.first, own.end))
      .filter((row) => time[row] > start && time[row] < end)
      .map((row) => ({ latitude: latitude[row], longitude: longitude[row] }));
    return { flight, line, rule, reason: rule, start, end, points: packPath([ends[0], ...between, ends[1]]) };
  });
  const crossed = crossovers.places.flatMap(({ passages }) => passages.map(({ line }) => summary.quality.lines[line]));
  return {
    size: [box.east - box.west, box.north - box.south],
    frame: frameOf(projection, box),
    flights: profiles.map((own) => viewedFlight(own, projection, box)),
    lines,
    paths: [
      ...plan.paths.map((path) => ({
        kind: path.kind,
        line: numberOf(path.flight, path.name),
        points: packPoints(path, origin),
      })),
      ...ofPlan("planned", planPaths?.planned),
      ...ofPlan("to-fly", planPaths?.toFly),
    ],
    spans: [
      ...leftOut.map(({ latitude, longitude, ...span }) => ({
        ...span,
        points: packPoints(projectAll(projection, { latitude, longitude }), origin),
      })),
      ...broken,
    ],
    crossings: packPoints(plan.crossings, origin),
    crossed: pack(
      crossed.map(({ flight, line }) => numberOf(flight, line)),
      0,
      2,
    ),
    differences: mapElements(differences.after ?? differences.before, (values, element) => {
      const { edges, colours } = crossoverScale(values);
      return { values: pack(values, decimalsOf(element)), scale: { edges, colours: colours.map(cssColour) } };
    }),
    grids: layers.map((layer) => ({
      kind: layer.kind,
      element: layer.element,
      name: MAP_KINDS[layer.kind],
      unit: layer.unit,
      url: `data:image/png;base64,${base64(layer.image)}`,
      box: [
        layer.box.west - box.west,
        layer.box.south - box.south,
        layer.box.east - box.west,
        layer.box.north - box.south,
      ],
      ...layer.nodes,
    })),
    rules: rulesIn(limits).map((rule) => {
      const [{ title, unit, senses }, { over, for: metres }] = [RULE_WORDS[rule], present(limits[rule])];
      return {
        rule,
        unit,
        title: `${title}: limit ${over} ${unit} for ${metres} m`,
        limits: senses.length > 1 ? [-over, over] : [over],
      };
    }),
    seriesColours: COLOURS,
    pathColours: { turn: PATH_COLOURS.turn, line: PATH_COLOURS.line, tie: PATH_COLOURS.tie },
  };
}
