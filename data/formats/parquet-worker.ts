import { parentPort, workerData } from "node:worker_threads";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { decompress } from "fzstd";
import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { Labeller, missingColumn } from "../columns.js";
import { LIMITS } from "../limits.js";
import type { StoredColumn, StoredTable } from "../table/stored.js";
import { formatTime } from "../time.js";

class Instant {
  constructor(readonly seconds: number) {}
}

async function readColumns(buffer: ArrayBuffer): Promise<StoredTable> {
  const metadata = parquetMetadata(buffer);
  const rows = Number(metadata.num_rows);
  const names = parquetSchema(metadata)
    .children.filter(({ children }) => children.length === 0)
    .map(({ element }) => element.name);
  const chunks = metadata.row_groups.flatMap((group) => group.columns.map((column) => column.meta_data));
  if (names.length > LIMITS.columns) throw new Error(`there are more than the limit of ${LIMITS.columns} columns`);
  if (
    8 * rows * names.length > LIMITS.fileSize ||
    chunks.some((chunk) => Number(chunk?.total_uncompressed_size) > LIMITS.fileSize)
  )
    throw new Error(`it holds more than the limit of ${LIMITS.fileSize / 1e6} MB`);
  if (metadata.row_groups.reduce((total, group) => total + Number(group.num_rows), 0) !== rows)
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
    file: buffer,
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
        column.values[rowStart + i] =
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
  return { format: "Parquet", rows, columns };
}

const decoded = await readColumns(workerData);
parentPort?.postMessage(
  { decoded },
  [...decoded.columns.values()].map(({ values }) => values.buffer as ArrayBuffer),
);
