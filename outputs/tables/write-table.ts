import { extname } from "node:path";
import { writeWith } from "../byte-writer.js";
import type { OutTable, TableParts } from "./columns.js";
import { writeCsvParts, writeGeosoftXyz } from "./delimited.js";
import { writeAsegGdf2, writeGeojsonPoints, writeParquet } from "./exchange.js";
import { writeBaselineFile } from "./observatory.js";

type Writer = (file: string, parts: TableParts) => void | Promise<void>;

const aseg: Writer = (file, parts) => writeAsegGdf2(file.slice(0, -4), parts);

const WRITERS: ReadonlyMap<string, Writer> = new Map<string, Writer>([
  [".csv", (file, parts) => writeWith(file, (writer) => writeCsvParts(writer, parts, ","))],
  [".tsv", (file, parts) => writeWith(file, (writer) => writeCsvParts(writer, parts, "\t"))],
  [".xyz", (file, parts) => writeWith(file, (writer) => writeGeosoftXyz(writer, parts))],
  [".dat", aseg],
  [".dfn", aseg],
  [".parquet", writeParquet],
  [".geojson", (file, parts) => writeWith(file, (writer) => writeGeojsonPoints(writer, parts))],
  [".blv", (file, [table]) => writeWith(file, (writer) => writeBaselineFile(writer, table, ["Converted by vecmag."]))],
]);

export const TABLE_EXTENSIONS: readonly string[] = [...WRITERS.keys()];

/** Writes a table in the format that the file's extension names, which must be one of `TABLE_EXTENSIONS`. */
export async function writeParts(file: string, parts: TableParts): Promise<void> {
  const writer = WRITERS.get(extname(file).toLowerCase());
  if (!writer) throw new Error(`There is no writer for ${file}.`);
  await writer(file, parts);
}

export function writeTable(file: string, table: OutTable): Promise<void> {
  return writeParts(file, [table]);
}
