import { Worker } from "node:worker_threads";
import { InputError, messageOf } from "../errors.js";
import { loadPackage } from "../files.js";
import type { StoredTable } from "../table/stored.js";
import { openStored } from "../table/stored.js";
import type { Table } from "../table/table.js";

export function isParquet(bytes: Buffer): boolean {
  return (
    bytes.toString("latin1", 0, 4) === "PAR1" &&
    (bytes.subarray(0, 1024).includes(0) || bytes.toString("latin1", bytes.length - 4) === "PAR1")
  );
}

/** Milliseconds allowed for decoding: twenty times what a slow machine needs. */
const allowance = (cells: number, bytes: number): number => 5000 + cells / 50 + bytes / 1000;

/** The decoder can loop for ever on a damaged page, so it runs on a thread that can be stopped. */
async function readColumns(bytes: Buffer): Promise<StoredTable> {
  const { buffer } = new Uint8Array(bytes);
  const worker = new Worker(loadPackage.resolve("#parquet-worker"), {
    workerData: buffer,
    transferList: [buffer],
    execArgv: [],
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<StoredTable>((resolve, reject) => {
      const allow = (milliseconds: number): void => {
        clearTimeout(timer);
        timer = setTimeout(() => reject(new Error("its decoding does not end")), milliseconds);
      };
      allow(4 * allowance(0, bytes.length));
      worker
        .on("error", reject)
        .on("message", ({ cells = 0, decoded }: { cells?: number; decoded?: StoredTable }) =>
          decoded ? resolve(decoded) : allow(allowance(cells, bytes.length)),
        );
    });
  } finally {
    clearTimeout(timer);
    await worker.terminate();
  }
}

/** Opens a Parquet file's flat columns. */
export async function openParquet(bytes: Buffer, file: string): Promise<Table> {
  const stored = await readColumns(bytes).catch((error) => {
    throw new InputError(`the Parquet file is damaged, or beyond what vecmag can read (${messageOf(error)}).`, {
      file,
    });
  });
  return openStored(stored, file);
}
