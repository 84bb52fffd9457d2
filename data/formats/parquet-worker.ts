import { appendFileSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { decompress } from "fzstd";
import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadata,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaElement,
} from "hyparquet";
import { Labeller, missingColumn } from "../columns.js";
import { accessing } from "../files.js";
import { LIMITS } from "../limits.js";
import type { StoredColumn, StoredTable } from "../table/stored.js";
import { transcodedCell } from "../table/transcoded.js";
import { formatClock, formatTime } from "../time.js";
import type { ParquetJob } from "./parquet.js";

class Instant {
  constructor(readonly seconds: number) {}
}

/** The ticks in a second, for a column of times of day. */
function ticksOfClock({ logical_type: logical, converted_type: converted }: SchemaElement): number | undefined {
  const unit = logical?.type === "TIME" ? logical.unit : /^TIME_(.*)/.exec(converted ?? "")?.[1];
  return { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 }[unit ?? ""];
}

/** The rows from `first` on, which must be whole row groups. */
async function readColumns(
  file: AsyncBuffer,
  metadata: FileMetaData,
  first: number,
  rows: number,
): Promise<StoredTable> {
  const elements = parquetSchema(metadata)
    .children.filter(({ children }) => children.length === 0)
    .map(({ element }) => element);
  const names = elements.map(({ name }) => name);
  const chunks = metadata.row_groups.flatMap((group) => group.columns.map((column) => column.meta_data));
  if (names.length > LIMITS.columns) throw new Error(`there are more than the limit of ${LIMITS.columns} columns`);
  if (
    8 * rows * names.length > LIMITS.fileSize ||
    chunks.some((chunk) => Number(chunk?.total_uncompressed_size) > LIMITS.fileSize)
  )
    throw new Error(`it holds more than the limit of ${LIMITS.fileSize / 1e6} MB at once`);
  if (metadata.row_groups.reduce((total, group) => total + Number(group.num_rows), 0) !== Number(metadata.num_rows))
    throw new Error("its row counts disagree");
  parentPort?.postMessage({ cells: rows * names.length });
  const labellers = names.map(() => new Labeller());
  const columns = new Map(
    names.map((name, k): [string, { -readonly [Key in keyof StoredColumn]: StoredColumn[Key] }] => [
      name,
      { kind: "number", values: missingColumn(rows), labels: labellers[k].labels },
    ]),
  );
  const inUnits =
    (perSecond: bigint) =>
    (count: bigint): Instant =>
      new Instant(Number(count / perSecond) + Number(count % perSecond) / Number(perSecond));
  await parquetRead({
    file,
    rowStart: first,
    rowEnd: first + rows,
    metadata,
    columns: names,
    parsers: {
      timestampFromMilliseconds: inUnits(1000n),
      timestampFromMicroseconds: inUnits(1_000_000n),
      timestampFromNanoseconds: inUnits(1_000_000_000n),
      dateFromDays: (days) => formatTime(days * 86_400).slice(0, 10),
    },
    compressors: {
      GZIP: (input, length) => new Uint8Array(gunzipSync(input, { maxOutputLength: length || 1 })),
      BROTLI: (input, length) => new Uint8Array(brotliDecompressSync(input, { maxOutputLength: length || 1 })),
      ZSTD: (input, length) => decompress(input, new Uint8Array(length)),
    },
    onChunk({ columnName, columnData, rowStart }): void {
      const column = columns.get(columnName);
      for (let i = 0; column && i < columnData.length; i++) {
        const value: unknown = columnData[i];
        if (value === null || value === undefined) continue;
        if (typeof value === "string") column.kind = "text";
        if (value instanceof Instant) column.kind = "instant";
        column.values[rowStart - first + i] =
          typeof value === "string"
            ? labellers[names.indexOf(columnName)].codeOf(value.trim())
            : value instanceof Instant
              ? value.seconds
              : typeof value === "object"
                ? Number.NaN
                : Number(value);
      }
    },
  });
  for (const element of elements) {
    const [column, perSecond] = [columns.get(element.name), ticksOfClock(element)];
    if (column && perSecond)
      Object.assign(column, { kind: "clock", values: column.values.map((ticks) => ticks / perSecond) });
  }
  return { format: "Parquet", rows, columns };
}

/** Seconds with every digit that they hold, after the text of their whole minute. */
function timeCells(kind: "instant" | "clock"): (time: number) => string {
  let [minute, lead] = [Number.NaN, ""];
  return (time) => {
    if (Math.floor(time / 60) !== minute) {
      minute = Math.floor(time / 60);
      lead = kind === "clock" ? formatClock(60 * minute).slice(0, -2) : formatTime(60 * minute).slice(0, -3);
    }
    return `${lead}${(time - 60 * minute).toFixed(9).padStart(12, "0")}`;
  };
}

function* linesOfTable({ rows, columns }: StoredTable): Generator<Buffer> {
  const writers = [...columns.values()].map(({ kind, values, labels }, k) => {
    const texts = labels.map((label) => transcodedCell(label, k === 0));
    const cellOf =
      kind === "text" ? (code: number): string => texts[code] : kind === "number" ? String : timeCells(kind);
    return (row: number): string => (Number.isNaN(values[row]) ? "" : cellOf(values[row]));
  });
  for (let row = 0; row < rows; ) {
    let text = "";
    for (; row < rows && text.length < 1 << 18; row++) text += `${writers.map((write) => write(row)).join("\t")}\n`;
    yield Buffer.from(text);
  }
}

async function rewrite(name: string, path: string): Promise<StoredTable> {
  const file = await asyncBufferFromFile(name);
  const metadata = await parquetMetadataAsync(file);
  let first = 0;
  for (const group of metadata.row_groups) {
    const table = await readColumns(file, metadata, first, Number(group.num_rows));
    for (const piece of linesOfTable(table)) accessing(path, "written", () => appendFileSync(path, piece));
    first += table.rows;
  }
  return { format: "Parquet", rows: first, columns: new Map() };
}

function readAll(buffer: ArrayBuffer): Promise<StoredTable> {
  const metadata = parquetMetadata(buffer);
  return readColumns(buffer, metadata, 0, Number(metadata.num_rows));
}

const job: ParquetJob = workerData;
const decoded = await ("buffer" in job ? readAll(job.buffer) : rewrite(job.file, job.path));
parentPort?.postMessage(
  { decoded },
  [...decoded.columns.values()].map(({ values }) => values.buffer as ArrayBuffer),
);
