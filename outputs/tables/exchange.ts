import type { ColumnSource } from "hyparquet-writer";
import { extent } from "../../data/columns.js";
import { wktOf } from "../../data/crs/to-wkt.js";
import { InputError, listed, quote } from "../../data/errors.js";
import { accessing } from "../../data/files.js";
import { nameKey, splitUnit } from "../../data/table/table.js";
import { formatTime } from "../../data/time.js";
import { type ByteWriter, rounded, writeWhole, writeWith } from "../byte-writer.js";
import { notesOf } from "./channels.js";
import type { TableParts } from "./columns.js";
import { type OutColumn, type OutTable, timeDecimalsOf } from "./columns.js";
import { rowWriter } from "./delimited.js";

/** Tables for other programs: ASEG-GDF2, GeoJSON and Parquet. */

/** The fewest decimals, up to 12, that give every value back. */
function decimalsNeeded(values: Float64Array): number | undefined {
  let decimals = 0;
  for (const value of values)
    while (
      decimals <= 12 &&
      Number.isFinite(value) &&
      (Math.abs(value) >= 1e15 || Number(value.toFixed(decimals)) !== value)
    )
      decimals++;
  return decimals <= 12 ? decimals : undefined;
}

/** The text of each cell; empty if it is missing. With no `decimals`, a number has an exponent. */
function cellTexts(column: OutColumn, decimals: number | undefined): (row: number) => string {
  const { kind, values, labels = [] } = column;
  const timeDecimals = kind === "time" ? (column.timeDecimals ?? timeDecimalsOf(values)) : 0;
  return (row) => {
    const value = values?.[row] ?? Number.NaN;
    if (!Number.isFinite(value)) return "";
    if (kind === "text") return labels[value].replace(/\s/g, " ");
    if (kind === "time") return formatTime(value, timeDecimals);
    return decimals === undefined
      ? value.toExponential(16).toUpperCase()
      : rounded(value, column.decimals).toFixed(decimals);
  };
}

interface AsegField {
  readonly name: string;
  readonly format: string;
  readonly width: number;
  readonly decimals: number | undefined;
  readonly nullText: string;
}

/** What a column's format must hold: the longest text or, for numbers, the extremes of each part. */
interface Needs {
  readonly column: OutColumn;
  readonly decimals: number | undefined;
  readonly longest: number;
  readonly ends: readonly number[];
}

function needsOf(column: OutColumn, rows: number, before: Needs | undefined): Needs {
  const values = column.values ?? new Float64Array(0);
  const own = column.kind === "number" ? (column.decimals ?? decimalsNeeded(values)) : undefined;
  const decimals = before
    ? own === undefined || before.decimals === undefined
      ? undefined
      : Math.max(own, before.decimals)
    : own;
  const textAt = cellTexts(column, undefined);
  let longest = before?.longest ?? 1;
  for (let row = 0; column.kind !== "number" && row < rows; row++)
    longest = Math.max(longest, Buffer.byteLength(textAt(row)));
  return {
    column: { ...column, values: undefined },
    decimals,
    longest,
    ends: [...(before?.ends ?? []), ...extent(values)],
  };
}

/** A column's Fortran format, and its null. */
function asegField({ column, decimals, longest: ofText, ends }: Needs): AsegField {
  const { name, kind, unit } = column;
  // A star keeps the count of fields right for programs that split at blanks.
  if (kind !== "number") return { name, format: `A${ofText + 1}:NULL=*`, width: ofText + 1, decimals, nullText: "*" };
  const textAt = cellTexts({ ...column, values: Float64Array.from(ends) }, decimals);
  const longest = ends.reduce((most, _, row) => Math.max(most, textAt(row).length), 1);
  const nullText =
    decimals === undefined
      ? "-9.9999999999999999E+99"
      : `-${"9".repeat(Math.max(6, longest - decimals + 1))}${decimals ? `.${"0".repeat(decimals)}` : ""}`;
  // An exponent may have a third digit.
  const width = Math.max(longest, nullText.length + Number(decimals === undefined)) + 1;
  const format = decimals === undefined ? `E${width}.16` : decimals === 0 ? `I${width}` : `F${width}.${decimals}`;
  return {
    name,
    format: `${format}:${unit ? `UNIT=${unit.replace(/[,:;\s]+/g, " ")},` : ""}NULL=${nullText}`,
    width,
    decimals,
    nullText,
  };
}

/** A field's width is in bytes, as Fortran counts it. */
const padded = (text: string, width: number): string => " ".repeat(Math.max(0, width - Buffer.byteLength(text))) + text;

/** Writes STEM.dat and STEM.dfn; and for a survey's line data, its system in STEM.prj and its description in STEM.des. */
export function writeAsegGdf2(stem: string, parts: TableParts): void {
  let needs: Needs[] = [];
  let first: OutTable | undefined;
  for (const table of parts) {
    first ??= table;
    needs = table.columns.map((column, k) => needsOf(column, table.rows, needs[k]));
  }
  if (first?.crs) {
    writeWhole(`${stem}.prj`, wktOf(first.crs));
    writeWhole(
      `${stem}.des`,
      notesOf(first)
        .flatMap((note) => note.match(/\S.{0,74}(?=\s|$)|\S{75}/g) ?? [])
        .map((line) => `COMM ${line}\n`)
        .join(""),
    );
  }
  const fields = needs.map(asegField);
  const definitions = fields.map(
    ({ name, format }, k) =>
      `DEFN ${k + 1} ST=RECD,RT=;${name.replace(/[:;\r\n]+/g, "_") || `column${k + 1}`}:${format}${needs[k].column.description ? `,NAME=${needs[k].column.description}` : ""}\n`,
  );
  writeWhole(
    `${stem}.dfn`,
    `DEFN ST=RECD,RT=COMM;RT:A4;COMMENTS:A76\n${definitions.join("")}DEFN ${fields.length + 1} ST=RECD,RT=;END DEFN\n`,
  );
  writeWith(`${stem}.dat`, (writer) => {
    for (const { columns, rows } of parts) {
      const texts = columns.map((column, k) => cellTexts(column, fields[k].decimals));
      for (let row = 0; row < rows; row++)
        writer.text(`${fields.map(({ nullText, width }, k) => padded(texts[k](row) || nullText, width)).join("")}\n`);
    }
  });
}

function requireDistinctNames({ columns }: OutTable): void {
  const repeated = columns.find(({ name }, k) => columns.findIndex((other) => other.name === name) < k);
  if (repeated)
    throw new InputError(`two columns are called ${quote(repeated.name)}, which this format cannot hold. Rename one.`);
}

function writeFeatures(writer: ByteWriter, table: OutTable, before: number): void {
  requireDistinctNames(table);
  const find = (pattern: RegExp): Float64Array | undefined =>
    table.columns.find(({ name, kind }) => kind === "number" && pattern.test(nameKey(splitUnit(name).name)))?.values;
  const [latitude, longitude] = [find(/^(latitude|(gda94|wgs84_?)?lat)$/), find(/^(longitude|(gda94|wgs84_?)?long?)$/)];
  if (!latitude || !longitude)
    throw new InputError(
      `GeoJSON needs the columns latitude and longitude. The columns are ${listed(table.columns.map(({ name }) => quote(name)))}.`,
    );
  const write = rowWriter(writer, table, {
    before: (k) => `${k > 0 ? "," : ""}${JSON.stringify(table.columns[k].name)}:`,
    end: "}}",
    missing: "null",
    text: (label) => JSON.stringify(label),
    timeQuote: '"',
  });
  for (let row = 0; row < table.rows; row++) {
    const place = [longitude[row] > 180 ? longitude[row] - 360 : longitude[row], latitude[row]].map((degrees) =>
      Number(degrees.toFixed(7)),
    );
    const geometry =
      Math.abs(place[0]) <= 180 && Math.abs(place[1]) <= 90
        ? `{"type":"Point","coordinates":[${place.join()}]}`
        : "null";
    writer.text(`${before + row > 0 ? "," : ""}\n{"type":"Feature","geometry":${geometry},"properties":{`);
    write(row);
  }
}

/** A point for each row, with every column among its properties. */
export function writeGeojsonPoints(writer: ByteWriter, parts: TableParts): void {
  let rows = 0;
  let isFirst = true;
  for (const table of parts) {
    const notes = table.crs ? `"description":${JSON.stringify(notesOf(table).join("\n"))},` : "";
    if (isFirst) writer.text(`{"type":"FeatureCollection",${notes}"features":[`);
    isFirst = false;
    writeFeatures(writer, table, rows);
    rows += table.rows;
  }
  writer.text("\n]}\n");
}

/** A column of times that are finer than milliseconds, which a `Date` cannot hold. */
function isInMicroseconds({ kind, values, timeDecimals }: OutColumn): boolean {
  return kind === "time" && (timeDecimals ?? timeDecimalsOf(values)) === 6;
}

function parquetColumns(table: OutTable): ColumnSource[] {
  requireDistinctNames(table);
  return table.columns.map((column) => {
    const { name, kind, values, labels = [], decimals } = column;
    const isFine = isInMicroseconds(column);
    const data = Array.from({ length: table.rows }, (_, row) => {
      const value = values?.[row] ?? Number.NaN;
      if (!Number.isFinite(value)) return null;
      if (kind === "time") return isFine ? BigInt(Math.round(value * 1e6)) : new Date(Math.round(value * 1000));
      return kind === "text" ? labels[value] : rounded(value, decimals);
    });
    return { name, data, type: ({ number: "DOUBLE", time: "TIMESTAMP", text: "STRING" } as const)[kind] };
  });
}

export async function writeParquet(file: string, parts: TableParts): Promise<void> {
  const { fileWriter, ParquetWriter, schemaFromColumnData } = await import("hyparquet-writer");
  // This also makes its folder.
  writeWhole(file, "");
  accessing(file, "written", () => {
    let writer: InstanceType<typeof ParquetWriter> | undefined;
    for (const table of parts) {
      const columnData = parquetColumns(table);
      // The schema's first element is its root.
      const schema = schemaFromColumnData({ columnData }).map((element, k) =>
        k > 0 && isInMicroseconds(table.columns[k - 1])
          ? { ...element, converted_type: "TIMESTAMP_MICROS" as const }
          : element,
      );
      const kvMetadata = table.crs && [
        { key: "crs", value: wktOf(table.crs) },
        { key: "description", value: notesOf(table).join("\n") },
      ];
      writer ??= new ParquetWriter({ writer: fileWriter(file), schema, kvMetadata });
      writer.write({ columnData, rowGroupSize: 100_000 });
    }
    writer?.finish();
  });
}
