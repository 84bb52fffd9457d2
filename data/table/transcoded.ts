import { InputError } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { Memory } from "../memory.js";
import { unguarded } from "./cells.js";
import { openDelimited } from "./delimited.js";
import { lineAt, type TextLine } from "./layout.js";
import { type Table, withWarnings } from "./table.js";

/** Formats that are not delimited text are rewritten as it, line for line, so that one parser and its messages serve all. */

/** A text's lines, one at a time. */
export function* linesOf(bytes: Buffer, file: string): Generator<TextLine> {
  for (let offset = 0, number = 1; offset < bytes.length; number++) {
    const line = lineAt(bytes, offset, number, file);
    yield line;
    offset = line.next;
  }
}

/** A cell of tab-separated text. One that begins like a comment or a guard is guarded as vecmag's own tables guard it. */
export function transcodedCell(cell: string, mayBeComment: boolean): string {
  if (/^-?[\d.]*$/.test(cell)) return cell;
  const text = (mayBeComment && /^[#/%!]/.test(cell)) || unguarded(cell) !== cell ? `'${cell}` : cell;
  return /["\t\r\n]/.test(text) ? `"${text.replace(/[\r\n]+/g, " ").replaceAll('"', '""')}"` : text;
}

/** Joins rows as tab-separated text, a megabyte at a time. An empty row keeps the count of lines. */
export function* transcodeInPieces(rows: Iterable<readonly string[]>): Generator<Buffer> {
  let pending = "";
  for (const row of rows) {
    const hasOthers = row.some((cell, index) => index > 0 && cell !== "");
    pending += `${row.map((cell, index) => transcodedCell(cell, index === 0 && hasOthers)).join("\t")}\n`;
    if (pending.length < 1 << 20) continue;
    yield Buffer.from(pending);
    pending = "";
  }
  yield Buffer.from(pending);
}

export function transcode(rows: Iterable<readonly string[]>): Buffer {
  return Buffer.concat([...transcodeInPieces(rows)]);
}

export interface Columns {
  readonly format: string;
  readonly names: readonly string[];
  readonly units?: readonly (string | undefined)[];
  /** What went wrong short of an error, to be passed on when the table is read. */
  readonly warnings?: readonly string[];
}

/** A table of rows that stand on the lines of the same number in `file`. */
export function tableOfRows(rows: Iterable<readonly string[]>, file: string, columns: Columns): Table {
  return tableOfTranscoded(transcode(rows), file, columns);
}

export function tableOfTranscoded(text: Buffer, file: string, columns: Columns, memory?: Memory): Table {
  const { format, names, units = [] } = columns;
  if (names.length > LIMITS.columns)
    throw new InputError(`there are more than the limit of ${LIMITS.columns} columns.`, { file });
  const layout = {
    delimiter: "\t",
    decimalMark: ".",
    names,
    units,
    headerLine: undefined,
    offset: 0,
    line: 1,
  } as const;
  return withWarnings(openDelimited(text, file, { format, layout, memory }), columns.warnings ?? []);
}
