import { extent, firstAtOrAfter, Labeller, spreadRows } from "../columns.js";
import { InputError } from "../errors.js";
import { markerOf } from "../formats/geosoft-xyz.js";
import { LIMITS, STREAMING } from "../limits.js";
import type { Memory } from "../memory.js";
import { FRESH } from "../memory.js";
import type { Scratch } from "../scratch.js";
import { writeScratch } from "../scratch.js";
import { leadingLines } from "../table/layout.js";
import type { ColumnRequest, TableData } from "../table/table.js";
import type { LargeText } from "./large-text.js";
import { openPiece, readRange } from "./large-text.js";
import { lineStarts } from "./line-starts.js";

/**
 * Looking through a large text, a block at a time, for which lines belong to which key: a flight, or a survey line.
 *
 * A reader judges some things from a whole file: the order of day and month, a clock's turns at midnight, a marker that
 * still holds. So a few lines of each block are marked as witnesses, and are read with every part.
 */

/** Bytes of the text. The first block is its top, which shows the layout; all of that is witness. */
export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

export interface BlockPlan {
  readonly text: LargeText;
  readonly top: ByteRange;
  /** The key's column; undefined if the blocks themselves are the parts. */
  readonly key: number | undefined;
  /** The time's columns. They, and one of numbers, also tell rows from titles and repeated headers. */
  readonly times: readonly ColumnRequest[];
  readonly numbers: readonly ColumnRequest[];
  /** The start of the scratch files' names. */
  readonly scratch: string;
}

export interface Block extends ByteRange {
  readonly lines: number;
  /** In order of first use, with the bytes of each. The first is "", for lines that keep the key of the block before. */
  readonly keys: readonly string[];
  readonly sizes: readonly number[];
  readonly lastKey: number;
  /** Runs of lines of one key, as `RUN` numbers each, with one more run to mark the end. Interleaved flights make many. */
  readonly runs: Scratch;
  readonly runCount: number;
  /** What is wrong with it, on a line that is counted from its start. */
  readonly fault?: { readonly reason: string; readonly line: number };
}

/** A run's numbers: its first byte and line within the block, its key's place in `keys`, and 1 if it is a witness. */
export const RUN = { size: 4, offset: 0, line: 1, key: 2, isWitness: 3 } as const;

/** The top holds the header, the rows from which the layout is judged, and the first markers. */
const LEAST_TOP = 1 << 16;
const TOP_ROWS = 260;

const hasOpenQuote = (text: string): boolean => text.split('"').length % 2 === 0;

/** The start of a line at or after `offset`, and not within a quoted cell, as far as the lines on both sides show. */
function boundaryAfter(text: LargeText, offset: number): number {
  const around = readRange(text, offset, Buffer.allocUnsafe(1 << 16)).toString("latin1");
  const lines = around.split("\n");
  const next = lines.findIndex(
    (line, k) =>
      k >= 2 && k < lines.length - 1 && !hasOpenQuote(lines[k - 1]) && !hasOpenQuote(line) && /\d/.test(line),
  );
  if (next > 0) return offset + lines.slice(0, next).join("\n").length + 1;
  const far = readRange(text, offset, Buffer.allocUnsafe(LIMITS.lineLength + 2));
  return offset + (far.indexOf(10) + 1 || far.length);
}

export function rangesOf(text: LargeText): ByteRange[] {
  const top = readRange(text, 0, Buffer.allocUnsafe(6 * LIMITS.lineLength));
  const ends = [
    0,
    boundaryAfter(
      text,
      Math.min(text.size, Math.max(LEAST_TOP, leadingLines(top, text.file, TOP_ROWS).at(-1)?.next ?? 0)),
    ),
  ];
  for (let end = ends[1]; end < text.size; ends.push(end))
    end = Math.max(end + 1, boundaryAfter(text, Math.min(text.size, end + STREAMING.block)));
  return ends.slice(1).map((end, k) => ({ offset: ends[k], length: end - ends[k] }));
}

const SPREAD_WITNESSES = 8;
/** More changes than this in a block are those of interleaved flights, and show nothing. */
const MOST_TIME_WITNESSES = 2000;

/** Rows on both sides of each change of date, and of each eighth of the clock's range. A whole stamp needs none. */
function timeWitnesses(data: TableData, times: readonly ColumnRequest[]): number[] {
  const rows: number[] = [];
  for (const [slot, { kind }] of times.entries()) {
    const values = data.columns[slot];
    const [least, greatest] = extent(values);
    const own: number[] = [];
    const step = kind === "text" ? 0 : (greatest - least) / 8;
    for (
      let row = 1, last = values[0];
      kind !== "instant" && row < data.rows && own.length <= MOST_TIME_WITNESSES;
      row++
    ) {
      if (Number.isNaN(values[row]) || Math.abs(values[row] - last) <= step) continue;
      own.push(row - 1, row);
      last = values[row];
    }
    if (own.length <= MOST_TIME_WITNESSES) rows.push(...own);
  }
  return rows;
}

function runsOf(starts: Float64Array, keys: Int32Array, witnesses: Uint8Array): Int32Array {
  const runs: number[] = [];
  for (let line = 0; line < keys.length; line++)
    if (keys[line] !== keys[line - 1] || witnesses[line] !== witnesses[line - 1])
      runs.push(starts[line], line, keys[line], witnesses[line]);
  return Int32Array.from([...runs, starts[keys.length], keys.length, 0, 0]);
}

export function surveyBlock(plan: BlockPlan, range: ByteRange, index: number, memory: Memory = FRESH): Block {
  const { text, top, key, times, numbers } = plan;
  const lead = index === 0 ? 0 : top.length;
  const room = memory.bytes(lead + range.length);
  const leadLines = lineStarts(readRange(text, 0, room.subarray(0, lead))).length - 1;
  const bytes = readRange(text, range.offset, room.subarray(lead));
  const starts = lineStarts(bytes, memory);
  const lines = starts.length - 1;
  const table = openPiece(text, room, memory);
  const marker = key !== undefined && table.markerColumns?.includes(table.names[key]) ? table.names[key] : undefined;
  const keyRequests = key === undefined || marker ? [] : [{ index: key, kind: "text" } as const];
  let data: TableData;
  try {
    data = table.read([...times, ...numbers, ...keyRequests], []);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const fault = { reason: error.reason, line: (error.line ?? 0) - leadLines };
    return { ...range, lines, keys: [], sizes: [], lastKey: 0, runs: { bytes: new Uint8Array() }, runCount: 0, fault };
  }

  const labeller = new Labeller();
  const [keys, witnesses] = [new Int32Array(lines), new Uint8Array(lines).fill(Number(index === 0))];
  const [codes, labels] =
    keyRequests.length > 0 ? [data.columns[data.columns.length - 1], data.labels[data.labels.length - 1]] : [];
  const textOf = (line: number): string => bytes.toString("utf8", starts[line], starts[line + 1]).trimEnd();
  const keyOf = (label: string): number | undefined =>
    /^(|\*+|nan)$/i.test(label) ? undefined : labeller.codeOf(label) + 1;
  const firstRow = firstAtOrAfter(data.lines, leadLines + 1);
  const sizes = [0];
  const known: (number | undefined)[] = [];
  // A line with no key of its own, such as a turn's or a comment, keeps the one before.
  for (let line = 0, row = firstRow, current = 0; line < lines; line++) {
    if (data.lines[row] === leadLines + line + 1) {
      const code = codes ? codes[row] : Number.NaN;
      if (labels && code >= 0) {
        known[code] ??= keyOf(labels[code]);
        current = known[code] ?? current;
      }
      row++;
    } else if (table.markerColumns) {
      const mark = markerOf(textOf(line));
      if (mark) witnesses[line] = 1;
      if (mark && mark.name === marker) current = keyOf(mark.label) ?? current;
    }
    keys[line] = current;
    sizes[current] = (sizes[current] ?? 0) + starts[line + 1] - starts[line];
  }
  const spread = Array.from(spreadRows(data.rows - firstRow, SPREAD_WITNESSES), (row) => firstRow + row);
  for (const row of [...spread, data.rows - 1, ...timeWitnesses(data, times)]) {
    const line = data.lines[row] - leadLines - 1;
    // A file's last line may be cut short, which is for its own part to say.
    if (row >= firstRow && bytes[starts[line + 1] - 1] === 10 && !hasOpenQuote(textOf(line))) witnesses[line] = 1;
  }
  const runs = runsOf(starts, keys, witnesses);
  const stored = writeScratch(runs.length > 1000 ? `${plan.scratch}-runs-${index}` : undefined, (append) =>
    append(runs),
  );
  return {
    ...range,
    lines,
    keys: ["", ...labeller.labels],
    sizes,
    lastKey: keys[lines - 1] ?? 0,
    runs: stored,
    runCount: runs.length / RUN.size - 1,
  };
}
