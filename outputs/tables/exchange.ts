import { extent, rowsFrom } from "../../data/columns.js";
import { InputError, listed, quote } from "../../data/errors.js";
import { nameKey, splitUnit } from "../../data/table/table.js";
import { formatTime } from "../../data/time.js";
import { type ByteWriter, rounded, writeWhole, writeWith } from "../byte-writer.js";
import { hasFractions, type OutColumn, type OutTable } from "./columns.js";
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

/** A column's Fortran format, its null, and each cell at that width. */
function asegField(column: OutColumn, rows: number): { format: string; cellAt(row: number): string } {
  const { kind, values, labels = [] } = column;
  const exact = kind === "time" && hasFractions(values);
  const decimals = kind === "number" ? (column.decimals ?? decimalsNeeded(values ?? new Float64Array(0))) : undefined;
  const textAt = (row: number): string => {
    const value = values?.[row] ?? Number.NaN;
    if (!Number.isFinite(value)) return "";
    if (kind === "text") return labels[value].replace(/\s/g, " ");
    if (kind === "time") return exact ? new Date(Math.round(value * 1000)).toISOString() : formatTime(value);
    return decimals === undefined
      ? value.toExponential(16).toUpperCase()
      : rounded(value, column.decimals).toFixed(decimals);
  };
  // With fixed decimals, the longest number is the least or the greatest.
  const ends = values && decimals !== undefined ? extent(values).map((end) => values.indexOf(end)) : undefined;
  let longest = 1;
  for (const row of ends ?? rowsFrom(0, rows)) longest = Math.max(longest, textAt(row).length);
  // A star keeps the count of fields right for programs that split at blanks.
  if (kind !== "number")
    return { format: `A${longest + 1}:NULL=*`, cellAt: (row) => (textAt(row) || "*").padStart(longest + 1) };
  const nullText =
    decimals === undefined
      ? "-9.9999999999999999E+99"
      : `-${"9".repeat(Math.max(6, longest - decimals + 1))}${decimals ? `.${"0".repeat(decimals)}` : ""}`;
  const width = Math.max(longest, nullText.length) + 1;
  const format = decimals === undefined ? `E${width}.16` : decimals === 0 ? `I${width}` : `F${width}.${decimals}`;
  return {
    format: `${format}:${column.unit ? `UNIT=${column.unit.replace(/[,:;\s]+/g, " ")},` : ""}NULL=${nullText}`,
    cellAt: (row) => (textAt(row) || nullText).padStart(width),
  };
}

/** Writes STEM.dat and STEM.dfn. */
export function writeAsegGdf2(stem: string, table: OutTable): void {
  const fields = table.columns.map((column) => asegField(column, table.rows));
  const definitions = table.columns.map(
    ({ name }, k) =>
      `DEFN ${k + 1} ST=RECD,RT=;${name.replace(/[:;\r\n]+/g, "_") || `column${k + 1}`}:${fields[k].format}\n`,
  );
  writeWhole(
    `${stem}.dfn`,
    `DEFN ST=RECD,RT=COMM;RT:A4;COMMENTS:A76\n${definitions.join("")}DEFN ${fields.length + 1} ST=RECD,RT=;END DEFN\n`,
  );
  writeWith(`${stem}.dat`, (writer) => {
    for (let row = 0; row < table.rows; row++) writer.text(`${fields.map(({ cellAt }) => cellAt(row)).join("")}\n`);
  });
}

function requireDistinctNames({ columns }: OutTable): void {
  const repeated = columns.find(({ name }, k) => columns.findIndex((other) => other.name === name) < k);
  if (repeated)
    throw new InputError(`two columns are called ${quote(repeated.name)}, which this format cannot hold. Rename one.`);
}

/** A point for each row, with every column among its properties. */
export function writeGeojsonPoints(writer: ByteWriter, table: OutTable): void {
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
  writer.text('{"type":"FeatureCollection","features":[');
  for (let row = 0; row < table.rows; row++) {
    const place = [longitude[row] > 180 ? longitude[row] - 360 : longitude[row], latitude[row]].map((degrees) =>
      Number(degrees.toFixed(7)),
    );
    const geometry =
      Math.abs(place[0]) <= 180 && Math.abs(place[1]) <= 90
        ? `{"type":"Point","coordinates":[${place.join()}]}`
        : "null";
    writer.text(`${row > 0 ? "," : ""}\n{"type":"Feature","geometry":${geometry},"properties":{`);
    write(row);
  }
  writer.text("\n]}\n");
}

export async function parquetBytes(table: OutTable): Promise<Uint8Array> {
  requireDistinctNames(table);
  const { parquetWriteBuffer } = await import("hyparquet-writer");
  const columnData = table.columns.map(({ name, kind, values, labels = [], decimals }) => {
    const data = Array.from({ length: table.rows }, (_, row) => {
      const value = values?.[row] ?? Number.NaN;
      if (!Number.isFinite(value)) return null;
      return kind === "text"
        ? labels[value]
        : kind === "time"
          ? new Date(Math.round(value * 1000))
          : rounded(value, decimals);
    });
    return { name, data, type: ({ number: "DOUBLE", time: "TIMESTAMP", text: "STRING" } as const)[kind] };
  });
  return new Uint8Array(parquetWriteBuffer({ columnData }));
}
