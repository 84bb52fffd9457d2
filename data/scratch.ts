import { closeSync, lstatSync, mkdtempSync, openSync, readdirSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "./errors.js";
import { accessing } from "./files.js";

/** Bytes that are put aside until later in a run: in a file or, where the run may write none, in memory. */
export type Scratch = { readonly file: string } | { readonly bytes: Uint8Array };

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Small blocks are gathered up to so many bytes, since each write has a cost of its own. */
const GATHERED = 1 << 18;

/** `write` appends blocks, and is told where each begins. */
export function writeScratch(
  file: string | undefined,
  write: (append: (block: ArrayBufferView) => number) => void,
): Scratch {
  let length = 0;
  const into = (sink: (bytes: Uint8Array) => void): void =>
    write((block) => {
      sink(bytesOf(block));
      length += block.byteLength;
      return length - block.byteLength;
    });
  if (file === undefined) {
    const blocks: Uint8Array[] = [];
    into((bytes) => blocks.push(bytes.slice()));
    return { bytes: Buffer.concat(blocks) };
  }
  withHandle(file, "written", (handle) => {
    const put = (bytes: Uint8Array): void => {
      for (let done = 0; done < bytes.length; ) done += writeSync(handle, bytes, done);
    };
    const waiting = Buffer.allocUnsafeSlow(GATHERED);
    let filled = 0;
    const flush = (): void => {
      put(waiting.subarray(0, filled));
      filled = 0;
    };
    into((bytes) => {
      if (filled + bytes.length > GATHERED) flush();
      if (bytes.length > GATHERED) return put(bytes);
      waiting.set(bytes, filled);
      filled += bytes.length;
    });
    flush();
  });
  return { file };
}

/** Fills `block` from the byte at `offset`. */
export function readScratch<Block extends ArrayBufferView>(scratch: Scratch, offset: number, block: Block): Block {
  const bytes = bytesOf(block);
  if ("bytes" in scratch) bytes.set(scratch.bytes.subarray(offset, offset + bytes.length));
  else
    withHandle(scratch.file, "read", (handle) => {
      if (readSync(handle, bytes, 0, bytes.length, offset) < bytes.length)
        throw new InputError("a scratch file was cut short while vecmag ran.", scratch);
    });
  return block;
}

export function removeScratch(scratch: Scratch): void {
  if ("file" in scratch) rmSync(scratch.file, { force: true });
}

function withHandle(file: string, verb: "read" | "written", use: (handle: number) => void): void {
  accessing(file, verb, () => {
    const handle = openSync(file, verb === "read" ? "r" : "w");
    try {
      use(handle);
    } finally {
      closeSync(handle);
    }
  });
}

const TEMPORARY = /^vecmag-scratch-(\d+)-/;

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

/** Unix users share one temporary folder. Windows gives each a folder, and has no user numbers. */
function isOwn(path: string): boolean {
  return !process.getuid || lstatSync(path, { throwIfNoEntry: false })?.uid === process.getuid();
}

/** Where a run keeps its scratch files. */
export interface ScratchFolder {
  /** Makes the folder, if there is none yet. */
  path(): string;
  readonly existing: string | undefined;
}

/** Lends `work` the results' folder or, failing that, a temporary one. Those that interrupted runs left are removed. */
export async function withScratchFolder<T>(
  given: string | undefined,
  work: (folder: ScratchFolder) => Promise<T>,
): Promise<T> {
  let existing = given;
  const make = (): string => {
    for (const name of readdirSync(tmpdir())) {
      const [path, pid] = [join(tmpdir(), name), TEMPORARY.exec(name)?.[1]];
      if (pid && isOwn(path) && !isRunning(Number(pid))) rmSync(path, { recursive: true, force: true });
    }
    return mkdtempSync(join(tmpdir(), `vecmag-scratch-${process.pid}-`));
  };
  try {
    return await work({
      path(): string {
        existing ??= accessing(tmpdir(), "written", make);
        return existing;
      },
      get existing(): string | undefined {
        return existing;
      },
    });
  } finally {
    if (given === undefined && existing !== undefined)
      rmSync(existing, { recursive: true, force: true, maxRetries: 5 });
  }
}
