import { basename, join } from "node:path";
import type { InputFile } from "../../data/files.js";
import { hashFile } from "../../data/files.js";
import { rolesIn, withDefaults } from "../../data/formats/flight-log.js";
import type { Block, BlockPlan, ByteRange } from "../../data/large/blocks.js";
import { rangesOf, surveyBlock } from "../../data/large/blocks.js";
import { openPiece, peekLarge, readRange } from "../../data/large/large-text.js";
import type { FilePart } from "../../data/large/parts.js";
import { indexText, partsOf } from "../../data/large/parts.js";
import { STREAMING } from "../../data/limits.js";
import type { ScratchFolder } from "../../data/scratch.js";
import type { Source } from "../../data/source.js";
import { timeOptionsOf } from "../../data/source.js";
import type { ColumnRequest } from "../../data/table/table.js";
import { findColumn, nameKey } from "../../data/table/table.js";
import { planTime } from "../../data/table/time-column.js";
import type { Threads } from "../../stages/sharing.js";
import { allInOrder } from "../../stages/survey.js";
import type { Progress } from "./messages.js";
import { recycling } from "./recycling.js";

/** Finding the flights of a large file, or else its lines, on all threads. */

export function lookThrough(plan: BlockPlan, range: ByteRange, index: number): Promise<Block> {
  return recycling(async (memory) => surveyBlock(plan, range, index, memory));
}

/** Reading a part logs nothing, so the large files are hashed whole. */
export function hashLargeFiles(files: readonly (string | FilePart)[], pool: Threads): Promise<InputFile[]> {
  const sources = new Set(files.flatMap((file) => (typeof file === "string" ? [] : file.text.sources)));
  return allInOrder([...sources].map((file) => pool.call(hashFile, file)));
}

export interface SplitFile {
  readonly parts: readonly FilePart[];
  /** Its parts are lines of one flight. */
  readonly byLines: boolean;
}

export interface Splitting {
  readonly pool: Threads;
  readonly scratch: ScratchFolder;
  progress?(progress: Progress): void;
}

/** Undefined if the file is to be read whole. `name` tells its scratch files from others. */
export async function splitLargeFile(
  file: string,
  given: Source,
  name: string,
  { pool, scratch: folder, progress }: Splitting,
): Promise<SplitFile | undefined> {
  const large = Object.hasOwn(given.tables ?? {}, file) ? undefined : await peekLarge(file, given.encoding);
  if (!large || large.size < STREAMING.byFlights) return undefined;
  const source = withDefaults(large.top, given);
  const claimed = Object.values(source.columns).map((column) => nameKey(column ?? ""));
  const [flights, lines] = ["flight", "line"].map((role) =>
    source.columns[role] === undefined && claimed.includes(role)
      ? -1
      : findColumn(large.top, source.columns[role] ?? role),
  );
  if (flights < 0 && (lines < 0 || large.size < STREAMING.byLines)) return undefined;

  const stage = `Looking through ${basename(file)}`;
  progress?.({ stage });
  const scratch = join(folder.path(), `.large-${name}`);
  const text = await large.toText(scratch);
  const ranges = rangesOf(text);
  const top = openPiece(text, readRange(text, 0, Buffer.allocUnsafe(ranges[0].length)));
  const key = flights < 0 ? lines : flights;
  const times = planTime(top, timeOptionsOf(source))?.requests ?? [];
  const numbers = rolesIn(top, source)
    .map(
      (role): ColumnRequest => ({
        index: findColumn(top, source.columns[role] ?? role),
        kind: role === "latitude" || role === "longitude" ? role : "number",
      }),
    )
    .filter(({ index }) => index >= 0 && index !== key && !times.some((own) => own.index === index));
  const plan = {
    text,
    top: ranges[0],
    key,
    times: times.filter(({ index }) => index !== key),
    numbers: numbers.slice(0, 1),
    scratch,
  };
  const blocks = await pool.callEach(lookThrough, plan, ranges, (done) =>
    progress?.({ stage, done, total: ranges.length }),
  );
  const parts = partsOf(indexText(text, blocks));
  // A column of flights that is empty names none.
  return { parts, byLines: flights < 0 || parts[0].keys[0] === "" };
}
