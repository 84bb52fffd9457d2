import { unitName } from "../../data/crs/resolve.js";
import { codeOf } from "../../data/crs/to-wkt.js";
import { writeWhole } from "../byte-writer.js";
import { NO_DATA } from "../geotiff.js";
import {
  auxiliaryXml,
  coordinatesOf,
  crsOfFile,
  floatBytes,
  type GridFile,
  refuseRotated,
  titleOf,
} from "./grid-file.js";

const UNITS: Readonly<Record<string, string>> = {
  metres: "METERS",
  feet: "FEET",
  "US survey feet": "U.S. SURVEY FOOT",
};

/** The header has no escapes, and its readers take a brace for the start of a list. */
const inQuotes = (text: string): string => `"${text.replace(/["\\{}#\p{Cc}]/gu, " ").slice(0, 240)}"`;

const block = (name: string, lines: readonly string[]): string[] => [
  `${name} Begin`,
  ...lines.map((line) => `\t${line}`),
  `${name} End`,
];

/** Writes the header NAME.ers, and the values in NAME. */
export function writeErMapper(file: string, grid: GridFile): void {
  refuseRotated(grid, "ER Mapper's format");
  const crs = crsOfFile(grid);
  const code = crs && codeOf(crs);
  const system = code === undefined ? '"RAW"' : `"EPSG:${code}"`;
  const unit = !grid.system.isGeographic && crs && UNITS[unitName(crs)];
  const [left, top] = coordinatesOf(grid, -0.5, grid.rows - 0.5);
  const header = block("DatasetHeader", [
    'Version = "6.0"',
    "DataSetType = ERStorage",
    "DataType = Raster",
    "ByteOrder = LSBFirst",
    ...block("CoordinateSpace", [
      `Datum = ${system}`,
      `Projection = ${system}`,
      "CoordinateType = EN",
      ...(unit ? [`Units = "${unit}"`] : []),
      "Rotation = 0:0:0.0",
    ]),
    ...block("RasterInfo", [
      "CellType = IEEE4ByteReal",
      `NullCellValue = ${NO_DATA}`,
      ...block("CellInfo", [
        `Xdimension = ${grid.georeference.cellWidth}`,
        `Ydimension = ${grid.georeference.cellHeight}`,
      ]),
      `NrOfLines = ${grid.rows}`,
      `NrOfCellsPerLine = ${grid.columns}`,
      ...block("RegistrationCoord", [`Eastings = ${left}`, `Northings = ${top}`]),
      "NrOfBands = 1",
      ...block("BandId", [`Value = ${inQuotes(titleOf(grid))}`, `Units = ${inQuotes(grid.unit)}`]),
    ]),
  ]);
  writeWhole(file, `${header.join("\n")}\n`);
  writeWhole(file.slice(0, -".ers".length), floatBytes(grid, "north"));
  if (crs && code === undefined) writeWhole(`${file}.aux.xml`, auxiliaryXml(crs));
}
