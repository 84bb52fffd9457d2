import { cosDegrees, sinDegrees, wrap180, wrap360 } from "../data/angles.js";
import { columnOf } from "../data/columns.js";
import { resolveAnyCrs } from "../data/crs/resolve.js";
import type { Positions } from "../data/earth.js";
import { InputError } from "../data/errors.js";
import type { ReadGrid } from "../data/grids/read-grid.js";
import { loadPackage } from "../data/packages.js";
import { projectAll, projectionOf } from "../data/projection.js";
import type { Grid } from "../data/records.js";
import { boxAround } from "../stages/gridding/outline.js";
import { type ColourScale, colourBar } from "./maps/colours.js";
import { type GeographicBox, geographicBox } from "./maps/geography.js";
import { paintGrid, suitsShading } from "./maps/grid-image.js";
import { renderPng } from "./maps/png.js";
import { markup } from "./markup.js";

/** A grid for Google Earth: a picture in latitude and longitude, its colour bar, and any flight lines. */

export interface Overlay {
  readonly name: string;
  readonly unit: string;
  readonly grid: Pick<Grid, "values" | "columns" | "rows">;
  readonly scale: ColourScale;
  readonly box: GeographicBox;
  /** Places as columns and rows of the grid, from the south-west cell's centre. */
  toCells(places: Positions): readonly Float64Array[];
  readonly lines?: readonly (Positions & { readonly name: string })[];
}

/** Pixels along the picture's longer side. */
const [LEAST_SIZE, GREATEST_SIZE] = [600, 2048];

/** The grid at nodes that are evenly spaced in latitude and longitude. Bilinear. */
function resampled(
  { grid: { values, columns, rows }, box: { latitudes, longitudes }, toCells }: Overlay,
  size: number,
): Overlay["grid"] {
  const along = ([least, greatest]: readonly number[], k: number): number =>
    least + ((greatest - least) * k) / (size - 1);
  const [x, y] = toCells({
    latitude: columnOf(size * size, (k) => along(latitudes, Math.floor(k / size))),
    longitude: columnOf(size * size, (k) => along(longitudes, k % size)),
  });
  const valueAt = (k: number): number => {
    if (!(x[k] >= 0 && y[k] >= 0 && x[k] < columns - 1 && y[k] < rows - 1)) return Number.NaN;
    const [at, right, up] = [Math.floor(y[k]) * columns + Math.floor(x[k]), x[k] % 1, y[k] % 1];
    const across = (from: number): number => values[from] + right * (values[from + 1] - values[from]);
    return across(at) + up * (across(at + columns) - across(at));
  };
  return { values: new Float32Array(size * size).map((_, k) => valueAt(k)), columns: size, rows: size };
}

/** Where a grid from a file lies. */
export function placeOnEarth({ georeference, system, columns, rows }: ReadGrid): Pick<Overlay, "box" | "toCells"> {
  const crs = system.crs ?? (system.isGeographic ? resolveAnyCrs("EPSG:4326") : undefined);
  if (!crs) throw new InputError("a KMZ needs to know where the grid lies, but its coordinate system is not known.");
  const projection = projectionOf(crs);
  const unit = system.metresPerUnit ?? 1;
  const [left, top, width, height] = [
    georeference.left,
    georeference.top,
    georeference.cellWidth,
    georeference.cellHeight,
  ].map((value) => value * unit);
  const [cos, sin] = [cosDegrees(georeference.rotation ?? 0), sinDegrees(georeference.rotation ?? 0)];
  const inset = georeference.isPoint ? 0 : 0.5;
  const [across, down] = [
    [0, columns, 0, columns].map((cells) => (cells + inset - 0.5) * width),
    [0, 0, rows, rows].map((cells) => (cells + inset - 0.5) * height),
  ];
  const corners = {
    east: columnOf(4, (k) => left + across[k] * cos + down[k] * sin),
    north: columnOf(4, (k) => top + across[k] * sin - down[k] * cos),
  };
  return {
    box: geographicBox(projection, boxAround([corners])),
    toCells(places) {
      const { east: own, north } = projectAll(projection, places);
      const east = system.isGeographic ? own.map((longitude) => left + wrap360(longitude - left)) : own;
      return [
        east.map((x, k) => ((x - left) * cos + (north[k] - top) * sin) / width - inset),
        east.map((x, k) => rows - 1 + inset - ((x - left) * sin - (north[k] - top) * cos) / height),
      ];
    },
  };
}

export function encodeKmz(overlay: Overlay): Uint8Array {
  const { name, unit, grid, scale, box, lines = [] } = overlay;
  const size = Math.max(LEAST_SIZE, Math.min(GREATEST_SIZE, Math.round(1.5 * Math.max(grid.columns, grid.rows))));
  const picture = paintGrid(resampled(overlay, size), scale, { width: size, height: size, shaded: suitsShading(grid) });
  const legend = markup`<svg xmlns="http://www.w3.org/2000/svg" width="100" height="330" font-family="DejaVu Sans" font-size="12"><rect width="100" height="330" fill="#fff"/><g transform="translate(10 8)">${colourBar(scale, unit, 330)}</g></svg>`;
  const [south, north] = box.latitudes.map((value) => value.toFixed(8));
  // Across 180°, east is beyond it.
  const west = wrap180(box.longitudes[0]);
  const east = west + box.longitudes[1] - box.longitudes[0];
  const placemarks = lines.map(({ name: own, latitude, longitude }) => {
    const coordinates = Array.from(latitude, (value, k) => `${longitude[k].toFixed(6)},${value.toFixed(6)}`).join(" ");
    return markup`<Placemark><name>${own}</name><visibility>0</visibility><LineString><tessellate>1</tessellate><coordinates>${coordinates}</coordinates></LineString></Placemark>\n`;
  });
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
