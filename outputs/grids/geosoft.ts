import { basename } from "node:path";
import { countPresent, extent } from "../../data/columns.js";
import { namesUnder } from "../../data/crs/epsg.js";
import { type Crs, isGeographic, unitName } from "../../data/crs/resolve.js";
import { codeOf, formOf, wktOf } from "../../data/crs/to-wkt.js";
import { deviation, mean, median } from "../../stages/numerics/statistics.js";
import { writeWhole } from "../byte-writer.js";
import { type Content, markup } from "../markup.js";
import { auxiliaryXml, coordinatesOf, crsOfFile, floatBytes, type GridFile, titleOf } from "./grid-file.js";

/** Geosoft's grid, version 2, uncompressed. */

const HEADER = 512;
const DUMMY = -1e32;
const LABEL_BYTES = 48;

function headerOf(grid: GridFile): Buffer {
  const { columns, rows, values, georeference, unit, description } = grid;
  const header = Buffer.alloc(HEADER);
  // Bytes in a value; real numbers; the values in a vector, and the vectors; which are rows, from the south.
  for (const [k, value] of [4, 2, columns, rows, 1].entries()) header.writeInt32LE(value, 4 * k);
  // The steps; the centre of the first cell; the turn; and the base and the multiplier, which leave the values as they are.
  const place = [
    georeference.cellWidth,
    georeference.cellHeight,
    ...coordinatesOf(grid, 0, 0),
    georeference.rotation ?? 0,
    0,
    1,
  ];
  for (const [k, value] of place.entries()) header.writeDoubleLE(value, 20 + 8 * k);
  // The format has no other place for the unit.
  const label = `${description.slice(0, Math.max(0, LABEL_BYTES - 4 - unit.length))} (${unit})`;
  header.write(label.replace(/[^ -~]/g, "?"), 76, LABEL_BYTES, "latin1");
  header.writeInt32LE(countPresent(values), 156);
  const orDummy = (value: number): number => (Number.isFinite(value) ? value : DUMMY);
  for (const [k, value] of [...extent(values), median(values), mean(values)].entries())
    header.writeFloatLE(orDummy(value), 160 + 4 * k);
  header.writeDoubleLE(orDummy(deviation(values) ** 2), 176);
  return header;
}

/** Numbers in these files keep every digit. */
function attributes(given: Readonly<Record<string, string | number | undefined>>): Content {
  return Object.entries(given).map(([name, value]) => value !== undefined && markup` ${name}="${String(value)}"`);
}

function projectionXml(crs: Crs | undefined): Content {
  if (!crs) return markup`<projection type="UNKNOWN" name="*unknown"/>`;
  const { datum, metresPerUnit } = crs;
  const [form, { k, x_0, y_0, lat_0, lon_0 }] = formOf(crs);
  const unit = isGeographic(crs)
    ? "dega"
    : ({ metres: "m", feet: "ft", "US survey feet": "ftUS" }[unitName(crs)] ?? "*unknown");
  const own = attributes({
    type: { longlat: "GEOGRAPHIC", tmerc: "TRANSVERSE_MERCATOR" }[form] ?? "PROJECTED",
    name: crs.name,
    ellipsoid: namesUnder(datum.code).ellipsoid,
    datum: datum.name,
    wellknown_epsg: codeOf(crs),
    radius: datum.a,
    eccentricity: Math.sqrt(1 - (datum.b / datum.a) ** 2),
  });
  const parameters = attributes({ scale: k, false_east: x_0, false_north: y_0, lat_origin: lat_0, lon_origin: lon_0 });
  return markup`<projection${own}>${form === "tmerc" && markup`<parameters${parameters}/>`}<units${attributes({ name: unit, unit_scale: metresPerUnit })}/></projection>`;
}

/** GDAL has no driver for the format, but reads its values through this description of them. */
function virtualRaster(file: string, grid: GridFile, crs: Crs | undefined): string {
  const { columns, rows, unit } = grid;
  const [corner, across, down] = [
    [0, 0],
    [1, 0],
    [0, 1],
  ].map(([i, j]) => coordinatesOf(grid, i - 0.5, rows - 0.5 - j));
  const transform = [0, 1].flatMap((axis) => [
    corner[axis],
    ...[across, down].map((step) => Number((step[axis] - corner[axis]).toPrecision(10))),
  ]);
  return markup`<VRTDataset rasterXSize="${columns}" rasterYSize="${rows}">
${crs && markup`<SRS>${wktOf(crs)}</SRS>`}<GeoTransform>${transform.join()}</GeoTransform>
<VRTRasterBand dataType="Float32" band="1" subClass="VRTRawRasterBand"><Description>${titleOf(grid)}</Description><UnitType>${unit}</UnitType>
<NoDataValue>${String(Math.fround(DUMMY))}</NoDataValue><SourceFilename relativeToVRT="1">${basename(file)}</SourceFilename><ByteOrder>LSB</ByteOrder>
<ImageOffset>${HEADER + 4 * columns * (rows - 1)}</ImageOffset><PixelOffset>4</PixelOffset><LineOffset>${-4 * columns}</LineOffset></VRTRasterBand>
</VRTDataset>
`.text;
}

/** Writes NAME.grd, its system in NAME.grd.xml, and NAME.grd.vrt. */
export function writeGeosoftGrid(file: string, grid: GridFile): void {
  const crs = crsOfFile(grid);
  writeWhole(file, Buffer.concat([headerOf(grid), floatBytes(grid, "south", DUMMY)]));
  writeWhole(
    `${file}.xml`,
    markup`<?xml version="1.0" encoding="UTF-8"?>
<geosoft xmlns="http://www.geosoft.com/schema/geo"><dataset version="1"><title>${titleOf(grid)} (${grid.unit})</title>
<georeference>${projectionXml(crs)}</georeference></dataset></geosoft>
`.text,
  );
  writeWhole(`${file}.vrt`, virtualRaster(file, grid, crs));
  if (crs && codeOf(crs) === undefined) writeWhole(`${file}.aux.xml`, auxiliaryXml(crs));
}
