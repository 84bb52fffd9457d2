import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { InputError } from "./errors.js";
import { accessing } from "./files.js";

/** Bytes that are put aside until later in a run: in a file or, where the run may write none, in memory. */
export type Scratch = { readonly file: string } | { readonly bytes: Uint8Array };

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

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
  withHandle(file, "written", (handle) =>
    into((bytes) => {
      for (let done = 0; done < bytes.length; ) done += writeSync(handle, bytes, done);
    }),
  );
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
