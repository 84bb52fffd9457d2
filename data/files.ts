import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { constants, gunzipSync } from "node:zlib";
import { describeAt, InputError, messageOf } from "./errors.js";
import { LIMITS } from "./limits.js";
import type { Memory } from "./memory.js";
import { FRESH } from "./memory.js";
import { loadPackage } from "./packages.js";

/** A file as it was read, for the record in the summary. */
export interface InputFile {
  readonly file: string;
  readonly bytes: number;
  readonly sha256: string;
}

/** What reading turned up besides the data. Readers add to it. */
export interface ReadLog {
  readonly inputs: InputFile[];
  readonly warnings: string[];
}

export function newReadLog(): ReadLog {
  return { inputs: [], warnings: [] };
}

const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  EISDIR: "this is a folder, not a file",
  ENOTDIR: "a part of this path is a file, not a folder",
  EEXIST: "a file is in the way",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file is larger than the system allows",
};

/** Runs a file operation, and words its failure for the user. */
export function accessing<T>(file: string, verb: "read" | "written", operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code;
    if (code === undefined) throw error;
    throw new InputError(`cannot be ${verb}: ${SYSTEM_CAUSES[code] ?? messageOf(error)}.`, { file });
  }
}

export function tooLarge(file: string, limit: number): InputError {
  return new InputError(`holds more than the limit of ${limit / 1e6} MB. Split it into smaller files.`, { file });
}

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

export function damagedGzip(file: string, error: unknown): InputError {
  return new InputError(`the gzip data are damaged or cut short (${messageOf(error)}).`, { file });
}

/** Bytes that may be unpacked before it is known that the whole is within its limit. */
const UNCOUNTED = 1 << 27;

/** Unpacks in small steps and keeps nothing, until the size is known or beyond `limit`. */
function unpackedSize(packed: Buffer, limit: number): number {
  const { Gunzip }: typeof import("fflate") = loadPackage("fflate");
  let size = 0;
  const stream = new Gunzip((bytes) => {
    size += bytes.length;
  });
  const STEP = 1 << 12;
  for (let at = 0; at < packed.length && size <= limit; at += STEP)
    stream.push(packed.subarray(at, at + STEP), at + STEP >= packed.length);
  return size;
}

/** A file's record for the summary, without holding the file. */
export function hashFile(file: string): InputFile {
  const [hash, room] = [createHash("sha256"), Buffer.allocUnsafeSlow(1 << 20)];
  for (let bytes = 0; ; ) {
    const piece = accessing(file, "read", () => readInto(room, file, bytes));
    if (piece.length === 0) return { file, bytes, sha256: hash.digest("hex") };
    hash.update(piece);
    bytes += piece.length;
  }
}

function gunzip(packed: Buffer, file: string, limit: number): Buffer {
  const unpack = (size: number, most: number): Buffer | undefined => {
    try {
      return gunzipSync(packed, { maxOutputLength: most, chunkSize: Math.max(1 << 16, size + 1) });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") return undefined;
      throw error;
    }
  };
  // The trailer states the size, but only modulo 4 GiB and of the last member, and it may lie.
  const stated = packed.length >= 18 ? packed.readUInt32LE(packed.length - 4) : 0;
  try {
    const small = stated <= UNCOUNTED ? unpack(stated, Math.min(limit, UNCOUNTED)) : undefined;
    const size = small?.length ?? unpackedSize(packed, limit);
    const whole = small ?? (size <= limit ? unpack(size, limit) : undefined);
    if (whole) return whole;
  } catch (error) {
    throw damagedGzip(file, error);
  }
  throw tooLarge(file, limit);
}

/** Fills `room` from a file, as far as that goes: from `offset`, or from its start. */
export function readInto(room: Buffer, file: string, offset?: number): Buffer {
  const handle = openSync(file, "r");
  try {
    let filled = 0;
    for (let count = 1; count > 0 && filled < room.length; filled += count)
      count = readSync(handle, room, filled, room.length - filled, offset === undefined ? null : offset + filled);
    return room.subarray(0, filled);
  } finally {
    closeSync(handle);
  }
}

/** A file's content, unpacked if it is gzipped. With a `log`, the file and its hash are recorded there. */
export function readBytes(
  file: string,
  log?: ReadLog,
  limit: number = LIMITS.fileSize,
  memory: Memory = FRESH,
): Buffer {
  const bytes = accessing(file, "read", () => {
    const { size } = statSync(file);
    if (size > limit) throw tooLarge(file, limit);
    // A pipe states no size.
    return size === 0 ? readFileSync(file) : readInto(memory.bytes(size), file);
  });
  log?.inputs.push({ file, bytes: bytes.length, sha256: sha256(bytes) });
  return isGzip(bytes) ? gunzip(bytes, file, limit) : bytes;
}

/** About the first `length` bytes of a file's content; undefined if the file is no longer than that. */
export function readTop(file: string, length: number): Buffer | undefined {
  const top = accessing(file, "read", () => readInto(Buffer.alloc(length), file));
  if (top.length < length) return undefined;
  try {
    return isGzip(top) ? gunzipSync(top.subarray(0, length / 4), { finishFlush: constants.Z_SYNC_FLUSH }) : top;
  } catch {
    // Reading the whole file will say what is wrong with it.
    return undefined;
  }
}

function wideEncoding(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return bytes[2] === 0 && bytes[3] === 0 ? "utf32-le" : "utf16-le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf16-be";
  // Without a mark, UTF-16 shows by the zero half of each Latin letter.
  const zeros = [0, 0];
  const length = Math.min(bytes.length, 512);
  for (let i = 0; i < length; i++) if (bytes[i] === 0) zeros[i % 2]++;
  if (zeros[1] > length / 3 && zeros[0] < length / 20) return "utf16-le";
  return zeros[0] > length / 3 && zeros[1] < length / 20 ? "utf16-be" : undefined;
}

/** Whether text is UTF-8 but for a few stray bytes. A code page's letters hardly ever form its sequences. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const top = bytes.toString("utf8", 0, 1 << 20);
  const others = top.match(/\P{ASCII}/gu) ?? [];
  return top.startsWith("\uFEFF") || 2 * others.filter((letter) => letter === "\uFFFD").length < others.length;
}

/** Text as UTF-8 with no byte-order mark. Text that is neither UTF-8 nor UTF-16 is read in `codePage`, or Windows-1252. */
export function toUtf8(bytes: Buffer, file: string, codePage?: string): Buffer {
  const wide = wideEncoding(bytes);
  if (!wide && isUtf8(bytes))
    return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
  const iconv: typeof import("iconv-lite") = loadPackage("iconv-lite");
  const encoding = wide ?? codePage ?? (isMostlyUtf8(bytes) ? "utf-8" : "windows-1252");
  if (!iconv.encodingExists(encoding)) throw new InputError(`the encoding "${encoding}" is not known.`, { file });
  const decoder = iconv.getDecoder(encoding);
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += 1 << 24)
    parts.push(Buffer.from(decoder.write(bytes.subarray(at, at + (1 << 24)))));
  return Buffer.concat([...parts, Buffer.from(decoder.end() ?? "")]);
}

/** A warning if text that was read as Windows-1252 seems to be in another code page. Western words have few accents in a row. */
export function doubtCodePage(bytes: Buffer, file: string): string[] {
  const top = bytes.subarray(0, 1 << 20);
  if (wideEncoding(top) || isUtf8(top) || isMostlyUtf8(top)) return [];
  const text = top.toString("latin1");
  const at = text.search(/[\xc0-\xff]{3}|[\x80-\xff]{4}/);
  const cause =
    "the text is not Unicode, and was read as windows-1252, which garbles it. Name its code page, such as windows-1251, with --encoding or the key encoding.";
  return at < 0 ? [] : [describeAt(cause, { file, line: splitLines(text.slice(0, at)).length })];
}

/** A small text file, however it is encoded. */
export function readText(file: string, log?: ReadLog): string {
  return toUtf8(readBytes(file, log, LIMITS.smallFileSize), file).toString();
}

export function splitLines(text: string): string[] {
  return text.split(/\r*\n|\r/);
}
