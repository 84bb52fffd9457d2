import { wrap180 } from "../data/angles.js";
import { columnOf } from "../data/columns.js";
import type { Positions } from "../data/earth.js";
import { cornersOf, type PlacedGrid, valuesAt } from "../data/grids/placed.js";
import { loadPackage } from "../data/packages.js";
import { projectionOf } from "../data/projection.js";
import { boxAround } from "../stages/gridding/outline.js";
import type { Sun } from "../stages/gridding/settings.js";
import { type ColourScale, colourBar } from "./maps/colours.js";
import { type GeographicBox, geographicBox } from "./maps/geography.js";
import { type Cells, edgeOf } from "./maps/grid-edge.js";
import { paintGrid } from "./maps/grid-image.js";
import { renderPng } from "./maps/png.js";
import { type Markup, markup } from "./markup.js";

/** A grid for Google Earth: a picture in latitude and longitude, its colour bar, and any flight lines. */

export interface GroundOverlay {
  readonly name: string;
  readonly unit: string;
  readonly grid: PlacedGrid;
  readonly scale: ColourScale;
  readonly sun: Sun | undefined;
  readonly lines?: readonly (Positions & { readonly name: string })[];
}

/** Pixels along the picture's longer side. */
const [LEAST_SIZE, GREATEST_SIZE] = [600, 2048];

/** The grid at nodes that are evenly spaced in latitude and longitude. */
function resampled(grid: PlacedGrid, { latitudes, longitudes }: GeographicBox, size: number): Cells {
  const along = ([least, greatest]: readonly number[], k: number): number =>
    least + ((greatest - least) * k) / (size - 1);
  const values = valuesAt(grid, {
    latitude: columnOf(size * size, (k) => along(latitudes, Math.floor(k / size))),
    longitude: columnOf(size * size, (k) => along(longitudes, k % size)),
  });
  return { values: new Float32Array(values), columns: size, rows: size };
}

/** A line on the ground. */
export function kmlLine({ latitude, longitude }: Positions): Markup {
  const coordinates = Array.from(latitude, (value, k) => `${longitude[k].toFixed(6)},${value.toFixed(6)}`).join(" ");
  return markup`<LineString><tessellate>1</tessellate><coordinates>${coordinates}</coordinates></LineString>`;
}

export function encodeKmz({ name, unit, grid, scale, sun, lines = [] }: GroundOverlay): Uint8Array {
  const box = geographicBox(projectionOf(grid.crs), boxAround([cornersOf(grid)]));
  const size = Math.max(LEAST_SIZE, Math.min(GREATEST_SIZE, Math.round(1.5 * Math.max(grid.columns, grid.rows))));
  const cells = resampled(grid, box, size);
  const picture = paintGrid(cells, { scale, sun, edge: edgeOf(cells), width: size, height: size });
  const legend = markup`<svg xmlns="http://www.w3.org/2000/svg" width="100" height="330" font-family="DejaVu Sans" font-size="12"><rect width="100" height="330" fill="#fff"/><g transform="translate(10 8)">${colourBar(scale, unit, 316)}</g></svg>`;
  const [south, north] = box.latitudes.map((value) => value.toFixed(8));
  // Across 180°, east is beyond it.
  const west = wrap180(box.longitudes[0]);
  const east = west + box.longitudes[1] - box.longitudes[0];
  const placemarks = lines.map(
    (line) => markup`<Placemark><name>${line.name}</name><visibility>0</visibility>${kmlLine(line)}</Placemark>\n`,
  );
  // GDAL finds the picture only in a document's one folder.
  const kml = markup`<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>${name}</name><Folder><name>${name}</name>
<GroundOverlay><name>${name}</name><Icon><href>grid.png</href></Icon><LatLonBox><north>${north}</north><south>${south}</south><east>${east.toFixed(8)}</east><west>${west.toFixed(8)}</west></LatLonBox></GroundOverlay>
<ScreenOverlay><name>Colour bar</name><Icon><href>legend.png</href></Icon><overlayXY x="0" y="1" xunits="fraction" yunits="fraction"/><screenXY x="0.01" y="0.99" xunits="fraction" yunits="fraction"/></ScreenOverlay>
${lines.length > 0 && markup`<Folder><name>Flight lines</name><visibility>0</visibility>${placemarks}</Folder>`}</Folder></Document></kml>
`;
  const { zipSync }: typeof import("fflate") = loadPackage("fflate");
  // A fixed date keeps the file the same from run to run.
  return zipSync(
    { "doc.kml": Buffer.from(kml.text), "grid.png": [picture, { level: 0 }], "legend.png": renderPng(legend.text) },
    { mtime: new Date(2000, 0, 1) },
  );
}
