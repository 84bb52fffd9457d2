import { rowsWhere } from "../columns.js";
import { describeAt, InputError, listed, placeIn, quote } from "../errors.js";
import { LIMITS, STREAMING } from "../limits.js";
import type { Memory } from "../memory.js";
import { FRESH } from "../memory.js";
import { readScratch } from "../scratch.js";
import type { Table, TableData } from "../table/table.js";
import type { Block, ByteRange } from "./blocks.js";
import { RUN } from "./blocks.js";
import type { LargeText } from "./large-text.js";
import { openPiece, readRange } from "./large-text.js";

/** Reading some flights or lines of a large text, as a table whose rows keep their lines in the whole file. */

export interface IndexedText extends LargeText {
  /** Here each block's first key is the one that it took over. */
  readonly blocks: readonly (Block & { readonly firstLine: number })[];
}

/** The lines of some keys or, for going through a file in order, of one block. */
export interface FilePart {
  readonly text: IndexedText;
  readonly keys: readonly string[];
  readonly block?: number;
}

/** Numbers the blocks' lines, and names the key that each takes over. What comes before the first key is that key's. */
export function indexText(text: LargeText, surveyed: readonly Block[]): IndexedText {
  let [firstLine, key] = [1, surveyed.find(({ keys }) => keys.length > 1)?.keys[1] ?? ""];
  const blocks = surveyed.map((block) => {
    if (block.fault)
      throw new InputError(block.fault.reason, {
        file: text.file,
        line: block.fault.line > 0 ? firstLine + block.fault.line - 1 : undefined,
      });
    const placed = { ...block, firstLine, keys: [key, ...block.keys.slice(1)] };
    [firstLine, key] = [firstLine + block.lines, placed.keys[block.lastKey]];
    return placed;
  });
  return { ...text, blocks };
}

/** A part for each key, in the order of the file. Small ones are joined, since each part also reads the witnesses. */
export function partsOf(text: IndexedText): FilePart[] {
  const sizes = new Map<string, number>();
  for (const block of text.blocks)
    for (const [k, key] of block.keys.entries()) sizes.set(key, (sizes.get(key) ?? 0) + (block.sizes[k] ?? 0));
  const groups: { keys: string[]; size: number }[] = [];
  for (const [key, size] of sizes) {
    const last = groups.at(-1);
    if (!last || (last.size + size > STREAMING.part && Math.min(last.size, size) > STREAMING.part / 100))
      groups.push({ keys: [], size: 0 });
    groups[groups.length - 1].keys.push(key);
    groups[groups.length - 1].size += size;
  }
  return groups.map(({ keys }) => ({ text, keys }));
}

/** Whole lines of the file. */
interface Span extends ByteRange {
  readonly line: number;
  readonly lines: number;
  readonly isOwn: boolean;
}

/** The part's own lines and the witnesses, for each block. */
function spansOf({ text, keys, block: ownBlock }: FilePart): Span[][] {
  const own = new Set(keys);
  return text.blocks.map((block, index) => {
    const runs = readScratch(block.runs, 0, new Int32Array(RUN.size * (block.runCount + 1)));
    const owned = block.keys.map((key) => own.has(key) || index === ownBlock);
    const spans: Span[] = [];
    for (let at = 0; at < RUN.size * block.runCount; at += RUN.size) {
      const isOwn = owned[runs[at + RUN.key]];
      const extentOf = (field: number): number => runs[at + RUN.size + field] - runs[at + field];
      if (isOwn || runs[at + RUN.isWitness])
        spans.push({
          offset: block.offset + runs[at + RUN.offset],
          length: extentOf(RUN.offset),
          line: block.firstLine + runs[at + RUN.line],
          lines: extentOf(RUN.line),
          isOwn,
        });
    }
    return spans;
  });
}

/** From this many spans in a block, it is quicker to read it whole. */
const MANY_SPANS = 500;

function readSpans(text: IndexedText, byBlock: readonly (readonly Span[])[], room: Buffer): void {
  let [filled, whole]: [number, Buffer | undefined] = [0, undefined];
  for (const [index, spans] of byBlock.entries()) {
    const block = text.blocks[index];
    if (spans.length >= MANY_SPANS && !(whole && whole.length >= block.length))
      whole = Buffer.allocUnsafeSlow(block.length + (1 << 16));
    const read = whole && spans.length >= MANY_SPANS ? readRange(text, block.offset, whole) : undefined;
    for (const { offset, length } of spans) {
      const count = read
        ? read.copy(room, filled, offset - block.offset, offset - block.offset + length)
        : readRange(text, offset, room.subarray(filled, filled + length)).length;
      if (count < length) throw new InputError("the file was changed while vecmag ran.", { file: text.file });
      filled += length;
    }
  }
}

export function openPart(part: FilePart, memory: Memory = FRESH): Table {
  const { text } = part;
  const { file } = text;
  const byBlock = spansOf(part);
  const spans = byBlock.flat();
  const size = spans.reduce((total, { length }) => total + length, 0);
  if (size > LIMITS.fileSize)
    throw new InputError(
      `${listed(part.keys.map(quote))} holds more than the limit of ${LIMITS.fileSize / 1e6} MB for one flight or line. Split it.`,
      { file },
    );
  const bytes = memory.bytes(size);
  readSpans(text, byBlock, bytes);
  /** The file's line for each of the part's, counted from 1. */
  const fileLines = new Int32Array(spans.reduce((total, { lines }) => total + lines, 1));
  let filled = 1;
  for (const { line, lines } of spans) for (let k = 0; k < lines; k++) fileLines[filled++] = line + k;

  const moved = (warning: string): string => {
    const { line } = placeIn(warning, [file]);
    const isInPart = line && !text.columns?.warnings?.includes(warning);
    return isInPart
      ? describeAt(warning.slice(describeAt("", { file, line }).length), { file, line: fileLines[line] })
      : warning;
  };
  const inFile = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw error instanceof InputError && error.line
        ? new InputError(error.reason, { file, line: fileLines[error.line] })
        : error;
    }
  };
  const table = inFile(() => openPiece(text, bytes, memory));
  return {
    ...table,
    read(requests, warnings): TableData {
      const own: string[] = [];
      const data = inFile(() => table.read(requests, own));
      warnings.push(...own.map(moved));
      for (let row = 0; row < data.rows; row++) data.lines[row] = fileLines[data.lines[row]];
      return data;
    },
    ownRows(lines): Int32Array {
      let at = 0;
      return rowsWhere(lines.length, (row) => {
        while (lines[row] >= spans[at].line + spans[at].lines) at++;
        return spans[at].isOwn;
      });
    },
  };
}
