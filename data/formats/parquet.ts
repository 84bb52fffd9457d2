import { Worker } from "node:worker_threads";
import { InputError, messageOf } from "../errors.js";
import { loadPackage } from "../packages.js";
import type { StoredTable } from "../table/stored.js";
import { openStored } from "../table/stored.js";
import type { Table } from "../table/table.js";

export function isParquet(bytes: Buffer): boolean {
  return (
    bytes.toString("latin1", 0, 4) === "PAR1" &&
    (bytes.subarray(0, 1024).includes(0) || bytes.toString("latin1", bytes.length - 4) === "PAR1")
  );
}

/** A file's content to decode whole, or a file to rewrite as tab-separated text. */
export type ParquetJob = { readonly buffer: ArrayBuffer } | { readonly file: string; readonly path: string };

/** Milliseconds allowed for decoding: twenty times what a slow machine needs. */
const allowance = (cells: number, bytes: number): number => 5000 + cells / 50 + bytes / 1000;

/** The decoder can loop for ever on a damaged page, so it runs on a thread that can be stopped. */
async function decode(job: ParquetJob, bytes: number): Promise<StoredTable> {
  const worker = new Worker(loadPackage.resolve("#parquet-worker"), {
    workerData: job,
    transferList: "buffer" in job ? [job.buffer] : [],
    execArgv: [],
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<StoredTable>((resolve, reject) => {
      const allow = (milliseconds: number): void => {
        clearTimeout(timer);
        timer = setTimeout(() => reject(new Error("its decoding does not end")), milliseconds);
      };
      allow(4 * allowance(0, bytes));
      worker
        .on("error", reject)
        .on("message", ({ cells = 0, decoded }: { cells?: number; decoded?: StoredTable }) =>
          decoded ? resolve(decoded) : allow(allowance(cells, bytes)),
        );
    });
  } finally {
    clearTimeout(timer);
    await worker.terminate();
  }
}

function damaged(file: string, error: unknown): InputError {
  return new InputError(`the Parquet file is damaged, or beyond what vecmag can read (${messageOf(error)}).`, { file });
}

/** Opens a Parquet file's flat columns. */
export async function openParquet(bytes: Buffer, file: string): Promise<Table> {
  const stored = await decode({ buffer: new Uint8Array(bytes).buffer }, bytes.length).catch((error) =>
    Promise.reject(damaged(file, error)),
  );
  return openStored(stored, file);
}

/** Its flat columns' names and its rows, from the footer; undefined if that cannot be read. */
export async function parquetShape(file: string): Promise<{ names: string[]; rows: number } | undefined> {
  const { asyncBufferFromFile, parquetMetadataAsync, parquetSchema } = await import("hyparquet");
  try {
    const metadata = await parquetMetadataAsync(await asyncBufferFromFile(file));
    const flat = parquetSchema(metadata).children.filter(({ children }) => children.length === 0);
    return { names: flat.map(({ element }) => element.name), rows: Number(metadata.num_rows) };
  } catch {
    return undefined;
  }
}

/** Writes a line of tab-separated text for each row, holding one row group at a time. */
export async function rewriteParquet(file: string, path: string): Promise<void> {
  await decode({ file, path }, 0).catch((error) =>
    Promise.reject(error?.name === "InputError" ? new InputError(error.reason, { file: path }) : damaged(file, error)),
  );
}
