import { InputError, messageOf } from "../errors.js";
import { tooLarge } from "../files.js";
import { loadPackage } from "../packages.js";

export function isZip(bytes: Buffer): boolean {
  return bytes.length > 4 && bytes.toString("latin1", 0, 2) === "PK" && bytes[2] < 9 && bytes[3] < 9;
}

const MOST_ENTRIES = 100_000;

/** The files of a zip archive by name, in order of name. Nothing is unpacked if they would exceed `limit` bytes in all. */
export function unzip(
  bytes: Buffer,
  file: string,
  limit: number,
  wanted: (name: string) => boolean = () => true,
): Map<string, Buffer> {
  const { unzipSync }: typeof import("fflate") = loadPackage("fflate");
  const keep = (name: string): boolean => !/\/$|(^|\/)(\.|__MACOSX\/)/.test(name) && wanted(name);
  let total = 0;
  let entries = 0;
  try {
    unzipSync(bytes, {
      filter: ({ name, originalSize }) => {
        total += keep(name) ? originalSize : 0;
        if (total > limit) throw tooLarge(file, limit);
        if (++entries > MOST_ENTRIES) throw new Error(`it lists more than ${MOST_ENTRIES} files`);
        return false;
      },
    });
    const unpacked = Object.entries(unzipSync(bytes, { filter: ({ name }) => keep(name) }));
    return new Map(
      unpacked
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, content]) => [name, Buffer.from(content.buffer, content.byteOffset, content.length)]),
    );
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`the zip archive is damaged, cut short or encrypted (${messageOf(error)}).`, { file });
  }
}
