import { Labeller } from "../columns.js";
import { KERNEL_DATA_START, startKernel } from "../kernels.js";
import { LIMITS } from "../limits.js";
import type { Memory } from "../memory.js";
import { FRESH } from "../memory.js";
import { midnightOf } from "../time.js";
import { isComment } from "./cells.js";
import type { Layout } from "./layout.js";
import type { CellKind, ColumnRequest } from "./table.js";

const KIND_CODES: Readonly<Record<CellKind, number>> = {
  number: 1,
  latitude: 1,
  longitude: 1,
  text: 2,
  instant: 3,
  clock: 4,
};
const [LF, CR] = [10, 13];

/** The kernel sees the text through a window, and fills a block of values. Both stay in the processor's cache. */
const WINDOW_BYTES = 1 << 18;
const BLOCK_VALUES = 1 << 15;
/** The kernel may look this many bytes past a line's end. */
const LOOK_AHEAD = 32;
/** The 32-bit words of a column's record in the kernel. */
const COLUMN_WORDS = 6;

const COLUMNS_AT = KERNEL_DATA_START;
const BLOCK_AT = COLUMNS_AT + 4 * COLUMN_WORDS * LIMITS.columns;
const WINDOW_AT = BLOCK_AT + 8 * BLOCK_VALUES;

/** The thread's one kernel. It serves the scanner that was made last. */
interface Engine {
  /** row-scanner.as.ts names their arguments. */
  readonly loops: Record<"scanRows" | "stoppedAt", (...args: number[]) => number>;
  readonly memory: Buffer;
  readonly columns: Int32Array;
  readonly block: Float64Array;
  labellers: readonly Labeller[];
}

let engine: Engine | undefined;

function startEngine(): Engine {
  const text = (start: number, end: number): string => started.memory.toString("utf8", start, end);
  const { exports, memory } = startKernel<Engine["loops"]>("row-scanner", WINDOW_AT + WINDOW_BYTES, {
    codeOf: (slot: number, start: number, end: number) => started.labellers[slot].codeOf(text(start, end).trim()),
    numberOf: (start: number, end: number) => Number(text(start, end).replace(",", ".")),
    startsComment: (start: number) => isComment(text(start, start + 8)),
    midnightOf,
  });
  const started: Engine = {
    loops: exports,
    memory: Buffer.from(memory),
    columns: new Int32Array(memory, COLUMNS_AT, COLUMN_WORDS * LIMITS.columns),
    block: new Float64Array(memory, BLOCK_AT, BLOCK_VALUES),
    labellers: [],
  };
  return started;
}

/**
 * Parses ordinary rows straight from bytes into columns, allocating nothing per cell. It stops at any row that is
 * not ordinary and leaves that one to the plain reader, so the two must agree wherever this one goes on.
 */
export class RowScanner {
  /** The next row's first byte and line. */
  offset: number;
  line: number;
  rows: number = 0;
  /** A column for each request, with room for more rows. */
  values: readonly Float64Array[];
  lines: Int32Array;
  readonly labellers: readonly Labeller[];
  private readonly engine: Engine;
  private readonly enabled: boolean;
  /** The window's first byte and last line end within the text, and whether it reaches the text's end. */
  private window: { start: number; end: number; isLast: boolean } = { start: 0, end: 0, isLast: false };

  constructor(
    private readonly bytes: Buffer,
    private readonly layout: Layout,
    private readonly requests: readonly ColumnRequest[],
    capacity: number,
    private readonly memory: Memory = FRESH,
  ) {
    this.offset = layout.offset;
    this.line = layout.line;
    this.values = requests.map(() => memory.column(capacity));
    this.lines = new Int32Array(capacity);
    this.labellers = requests.map(() => new Labeller());
    engine ??= startEngine();
    engine.labellers = this.labellers;
    this.engine = engine;
    // With no number to fail on, a title or a repeated header would pass for a row.
    this.enabled =
      layout.names.length <= LIMITS.columns &&
      requests.some(({ kind }) => kind !== "text") &&
      (layout.stampColumn === undefined ||
        requests.some(({ index, kind }) => index === layout.stampColumn && kind === "instant"));
  }

  /** Makes room for more rows. */
  reserve(count: number = 1): void {
    if (this.rows + count <= this.lines.length) return;
    const capacity = Math.ceil(this.lines.length * 1.5) + count;
    this.values = this.values.map((_, slot) => {
      const column = this.memory.column(capacity);
      column.set(this.column(slot));
      return column;
    });
    const lines = new Int32Array(capacity);
    lines.set(this.lines);
    this.lines = lines;
  }

  column(slot: number): Float64Array {
    return this.values[slot].subarray(0, this.rows);
  }

  private moveWindow(): void {
    const { bytes, offset: start } = this;
    const { memory, columns } = this.engine;
    const stop = Math.min(bytes.length, start + WINDOW_BYTES);
    bytes.copy(memory, WINDOW_AT, start, stop);
    let end = stop - LOOK_AHEAD;
    while (end > start && bytes[end] !== LF && bytes[end] !== CR) end--;
    this.window = { start, end, isLast: stop === bytes.length };
    // This also forgets the last texts, which lay in the old window.
    columns.fill(0, 0, COLUMN_WORDS * this.layout.names.length);
    for (const [slot, { index, kind }] of this.requests.entries())
      columns.set([KIND_CODES[kind], slot], COLUMN_WORDS * index);
  }

  /** Reads rows until one is unusual or the end is near. */
  scan(): void {
    const { layout, requests } = this;
    const { loops, block } = this.engine;
    const room = Math.floor(BLOCK_VALUES / requests.length);
    while (this.enabled) {
      if (this.offset >= this.window.end && !this.window.isLast) this.moveWindow();
      const shift = WINDOW_AT - this.window.start;
      if (this.offset >= this.window.end) return;
      const count = loops.scanRows(
        this.offset + shift,
        this.window.end + shift,
        COLUMNS_AT,
        layout.names.length,
        layout.delimiter.charCodeAt(0),
        layout.decimalMark.charCodeAt(0),
        Number(layout.delimiter !== " " || layout.stampColumn !== undefined),
        BLOCK_AT,
        room,
      );
      if (count === 0) return;
      this.reserve(count);
      for (const [slot, column] of this.values.entries())
        column.set(block.subarray(slot * room, slot * room + count), this.rows);
      const { lines, rows, line } = this;
      for (let k = 0; k < count; k++) lines[rows + k] = line + k;
      this.rows += count;
      this.line += count;
      this.offset = loops.stoppedAt() - shift;
    }
  }
}
