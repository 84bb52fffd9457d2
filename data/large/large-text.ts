import { createReadStream, createWriteStream, existsSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { accessing, damagedGzip, isGzip, readBytes, readInto, readTop, tooLarge, toUtf8 } from "../files.js";
import type { AsegReader } from "../formats/aseg-gdf2.js";
import { asegReader } from "../formats/aseg-gdf2.js";
import { isJson } from "../formats/geojson-points.js";
import { parquetShape, rewriteParquet } from "../formats/parquet.js";
import { LIMITS, STREAMING } from "../limits.js";
import type { Memory } from "../memory.js";
import { removeScratch, writeScratch } from "../scratch.js";
import { lineAt } from "../table/layout.js";
import { asegPair, openText } from "../table/open.js";
import type { Table } from "../table/table.js";
import { splitUnit } from "../table/table.js";
import type { Columns } from "../table/transcoded.js";
import { tableOfTranscoded, transcodeInPieces } from "../table/transcoded.js";

/** A file that is too large to read at once, as plain text that can be read from any place. */

export interface LargeText {
  /** The user's file, and the one that holds its text: itself, or a scratch file. */
  readonly file: string;
  readonly path: string;
  readonly size: number;
  readonly encoding: string | undefined;
  /** For a format that was rewritten as tab-separated text, line for line. */
  readonly columns?: Columns;
  /** The files that it comes from. */
  readonly sources: readonly string[];
}

/** What the top of a large file shows. */
export interface LargeFile {
  /** Its names; for text, its first rows too. */
  readonly top: Table;
  /** About how many bytes of text it holds. */
  readonly size: number;
  /** Unpacks or rewrites it, if it needs that, into files whose names begin with `scratch`. */
  toText(scratch: string): Promise<LargeText>;
}

/** Formats whose rows do not depend on one another. */
const STREAMED_FORMATS: readonly string[] = ["delimited text", "Geosoft XYZ"];
const TOP = 1 << 20;
/** Text seldom packs to less than this share of itself. */
const USUAL_PACKING = 4;
/** Bytes of text for each cell of a Parquet file. */
const CELL = 9;

export function readRange({ file, path }: Pick<LargeText, "file" | "path">, offset: number, room: Buffer): Buffer {
  return accessing(file, "read", () => readInto(room, path, offset));
}

export function openPiece({ file, encoding, columns }: LargeText, bytes: Buffer, memory?: Memory): Table {
  return columns ? tableOfTranscoded(bytes, file, columns, memory) : openText(bytes, file, encoding, memory);
}

async function unpack(file: string, path: string): Promise<void> {
  const limit = Math.min(LIMITS.streamedSize, Math.max(LIMITS.fileSize, LIMITS.packing * statSync(file).size));
  async function* limited(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const piece of pieces) {
      size += piece.length;
      if (size > limit) throw tooLarge(file, limit);
      yield piece;
    }
  }
  await pipeline(
    createReadStream(file, { highWaterMark: TOP }),
    createGunzip({ chunkSize: TOP }),
    limited,
    createWriteStream(path),
  ).catch((error) => {
    if (String(error.code).startsWith("Z_")) throw damagedGzip(file, error);
    accessing(path, "written", () => {
      throw error;
    });
  });
}

function* linesIn(text: LargeText): Generator<{ text: string; number: number }> {
  const room = Buffer.allocUnsafeSlow(2 * LIMITS.lineLength);
  for (let offset = 0, number = 1; offset < text.size; ) {
    const read = readRange(text, offset, room);
    const length = read.length < room.length ? read.length : read.lastIndexOf(10) + 1 || read.length;
    if (length === 0) return;
    const bytes = toUtf8(read.subarray(0, length), text.file, text.encoding);
    for (let at = 0; at < bytes.length; number++) {
      const line = lineAt(bytes, at, number, text.file);
      yield line;
      at = line.next;
    }
    offset += length;
  }
}

function rewriteAseg(text: LargeText, { columns, rows }: AsegReader, path: string): LargeText {
  writeScratch(path, (append) => {
    for (const piece of transcodeInPieces(rows(linesIn(text)))) append(piece);
  });
  if (text.path !== text.file) removeScratch({ file: text.path });
  return { ...text, path, size: statSync(path).size, columns };
}

async function largeParquet(file: string): Promise<LargeFile | undefined> {
  const shape = await parquetShape(file);
  if (!shape) return undefined;
  const columns = { format: "Parquet", names: shape.names, units: shape.names.map((name) => splitUnit(name).unit) };
  return {
    top: tableOfTranscoded(Buffer.alloc(0), file, columns),
    size: CELL * shape.rows * shape.names.length,
    async toText(path): Promise<LargeText> {
      await rewriteParquet(file, path);
      return { file, path, size: statSync(path).size, encoding: undefined, columns, sources: [file] };
    },
  };
}

/** Undefined for a file that is small, or of a format that is only read whole. Reading that will say if anything is wrong with it. */
export async function peekLarge(given: string, encoding: string | undefined): Promise<LargeFile | undefined> {
  const [file, definitions] = asegPair(given, existsSync) ?? [given];
  const stored = accessing(file, "read", () => statSync(file).size);
  if (stored > LIMITS.streamedSize) throw tooLarge(file, LIMITS.streamedSize);
  if (stored * LIMITS.packing < STREAMING.byFlights) return undefined;
  const [head, trailer] = [0, stored - 4].map((offset) => readRange({ file, path: file }, offset, Buffer.alloc(4)));
  if (head.toString("latin1") === "PAR1") return largeParquet(file);
  // A gzip file states its size modulo 4 GiB, and only that of its last member.
  const stated = trailer.readUInt32LE();
  const size = !isGzip(head)
    ? stored
    : stated > stored && stored < STREAMING.byLines
      ? stated
      : Math.max(stated, USUAL_PACKING * stored);
  const read = size >= STREAMING.byFlights ? readTop(file, Math.min(TOP, stored)) : undefined;
  if (!read?.includes(10) || read.subarray(0, 4096).includes(0) || isJson(read)) return undefined;
  const bytes = read.subarray(0, read.lastIndexOf(10, 4 * TOP) + 1);
  const decoded = toUtf8(bytes, file, encoding);
  const aseg =
    definitions && asegReader(decoded, file, toUtf8(readBytes(definitions), definitions, encoding), definitions);
  const top = aseg ? tableOfTranscoded(Buffer.alloc(0), file, aseg.columns) : openText(bytes, file, encoding);
  if (!aseg && !STREAMED_FORMATS.includes(top.format)) return undefined;
  return {
    top,
    size,
    async toText(scratch): Promise<LargeText> {
      const path = isGzip(head) ? `${scratch}-unpacked` : file;
      if (path !== file) await unpack(file, path);
      const text = {
        file,
        path,
        size: statSync(path).size,
        encoding,
        sources: definitions ? [file, definitions] : [file],
      };
      return aseg ? rewriteAseg(text, aseg, scratch) : text;
    },
  };
}
