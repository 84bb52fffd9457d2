import { extname, join } from "node:path";
import { placed, plural, present } from "../../../data/errors.js";
import { takeKept } from "../../../data/kept-columns.js";
import { rangesOf, surveyBlock } from "../../../data/large/blocks.js";
import type { LargeText } from "../../../data/large/large-text.js";
import { openPiece, peekLarge, readRange } from "../../../data/large/large-text.js";
import type { IndexedText } from "../../../data/large/parts.js";
import { indexText, openPart } from "../../../data/large/parts.js";
import { STREAMING } from "../../../data/limits.js";
import { withScratchFolder } from "../../../data/scratch.js";
import { kindOf, readPlainColumns } from "../../../data/table/whole.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import type { OutTable, TableParts } from "../../../outputs/tables/columns.js";
import { timeDecimalsOf } from "../../../outputs/tables/columns.js";
import { TABLE_EXTENSIONS, writeParts } from "../../../outputs/tables/write-table.js";
import { tell } from "../terminal.js";

/** `convert` for a file that is too large to read at once. */

function indexBlocks(text: LargeText, scratch: string): IndexedText {
  const ranges = rangesOf(text);
  const top = openPiece(text, readRange(text, 0, Buffer.allocUnsafe(ranges[0].length)));
  const requests = top.names.map((_, index) => ({ index, kind: kindOf(top, index) }));
  const plan = {
    text,
    top: ranges[0],
    key: undefined,
    times: [],
    numbers: requests.filter(({ kind }) => kind !== "text").slice(0, 1),
    scratch,
  };
  return indexText(
    text,
    ranges.map((range, index) => surveyBlock(plan, range, index)),
  );
}

/** Each block as a table. A first reading finds which columns hold text and what decimals the times need, so that all agree. */
function blocksAsParts(text: IndexedText, warnings: string[]): { rows: number; parts: TableParts } {
  const texts = new Set<number>();
  const timeDecimals: number[] = [];
  function* read(said: string[]): Generator<OutTable> {
    for (const block of text.blocks.keys()) {
      const table = openPart({ text, keys: [], block });
      const { columns, data } = readPlainColumns(table, [...table.names.keys()], said, [...texts]);
      const own = present(table.ownRows)(data.lines);
      yield {
        rows: own.length,
        columns: takeKept(columns, own).map((column, k) => ({ ...column, timeDecimals: timeDecimals[k] })),
      };
    }
  }
  let rows = 0;
  for (const table of read(warnings)) {
    rows += table.rows;
    for (const [k, { kind, values }] of table.columns.entries()) {
      if (kind === "text") texts.add(k);
      if (kind === "time") timeDecimals[k] = Math.max(timeDecimals[k] ?? 0, timeDecimalsOf(values));
    }
  }
  return { rows, parts: { [Symbol.iterator]: () => read([]) } };
}

/** Returns whether the file was large, and so has been converted. */
export async function convertLarge(
  input: string,
  output: string,
  flags: { readonly encoding?: string; readonly force?: boolean },
): Promise<boolean> {
  const ending = extname(output).toLowerCase();
  const large =
    TABLE_EXTENSIONS.includes(ending) && ending !== ".blv" ? await peekLarge(input, flags.encoding) : undefined;
  if (!large || large.size < STREAMING.byFlights) return false;
  await withScratchFolder(undefined, async (folder) => {
    const scratch = join(folder.path(), "large");
    const text = await large.toText(scratch);
    const warnings: string[] = [];
    let count = 0;
    await writeBeside(output, { replace: flags.force, inputs: text.sources }, (path) => {
      const { rows, parts } = blocksAsParts(indexBlocks(text, scratch), warnings);
      count = rows;
      return writeParts(path, parts).catch((error) => Promise.reject(placed(error, { file: input })));
    });
    tell({
      lines: [`Wrote ${plural(count, "row")} from ${large.top.format} to ${output}`],
      warnings: [...new Set(warnings)],
    });
  });
  return true;
}
