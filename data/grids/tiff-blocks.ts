import { inflateSync } from "node:zlib";
import type { GeoTIFFImage } from "geotiff";
import { InputError } from "../errors.js";
import { loadPackage } from "../packages.js";
import { unpackLzw } from "./lzw.js";
import { binaryNumbers, type NumberKind, requireSize } from "./raster.js";

/**
 * A TIFF's pixels. The geotiff package finds the tags and undoes the compression. The rest is done here, since it misreads
 * predictors of big-endian and 64-bit samples, and takes LERC's blanks and unwritten blocks for zeros.
 */

const [BY_DIFFERENCES, BY_BYTES] = [2, 3];
const [LERC, ZSTANDARD] = [34_887, 50_000];
const DEFLATE: readonly number[] = [8, 32_946];
const KINDS: readonly NumberKind[] = ["uint", "uint", "int", "float"];

/** The tiles or strips of an image. */
interface Blocks {
  readonly width: number;
  readonly height: number;
  readonly bits: number;
  readonly kind: NumberKind;
  readonly compression: number;
  readonly predictor: number;
  readonly isLittleEndian: boolean;
  /** What LERC's blocks are wrapped in: nothing, deflate or Zstandard. */
  readonly wrapping: number;
}

/** Adds to each sample of a row the one before it, as whole numbers of any size. */
function undoDifferences(row: Uint8Array, size: number, isLittleEndian: boolean): void {
  for (let sample = size; sample < row.length; sample += size) {
    for (let rank = 0, carry = 0; rank < size; rank++) {
      const at = sample + (isLittleEndian ? rank : size - 1 - rank);
      const sum = row[at] + row[at - size] + carry;
      [row[at], carry] = [sum & 255, sum >> 8];
    }
  }
}

/** A row holds its samples' first bytes, then their second and so on, each as a difference. The result is big-endian. */
function undoByteDifferences(row: Uint8Array, size: number): void {
  for (let at = 1; at < row.length; at++) row[at] += row[at - 1];
  const ranked = Uint8Array.from(row);
  const count = row.length / size;
  for (let k = 0; k < count; k++)
    for (let rank = 0; rank < size; rank++) row[k * size + rank] = ranked[rank * count + k];
}

const LZW = 5;

async function unpack(packed: Buffer, compression: number, { width, height, bits }: Blocks): Promise<Uint8Array> {
  const most = Math.ceil((width * bits) / 8) * height + (1 << 20);
  if (DEFLATE.includes(compression)) return inflateSync(packed, { maxOutputLength: 2 * most });
  if (compression === LZW) return unpackLzw(packed, Math.ceil((width * bits) / 8) * height);
  if (compression === ZSTANDARD) return (await import("fzstd")).decompress(packed);
  const { getDecoder }: typeof import("geotiff") = loadPackage("geotiff");
  const parameters = {
    tileWidth: width,
    tileHeight: height,
    planarConfiguration: 1,
    bitsPerSample: bits,
    predictor: 1,
  };
  return new Uint8Array(await (await getDecoder(compression, parameters)).decodeBlock(new Uint8Array(packed).buffer));
}

/** Gives the value at an index of a block that has `rows` rows within the image. */
async function decodeBlock(packed: Buffer, blocks: Blocks, rows: number): Promise<(index: number) => number> {
  const { width, bits, kind, compression, predictor, isLittleEndian, wrapping } = blocks;
  if (compression === LERC) {
    const blob = wrapping === 0 ? packed : await unpack(packed, wrapping === 1 ? DEFLATE[0] : ZSTANDARD, blocks);
    const { pixels, mask } = loadPackage("lerc").decode(new Uint8Array(blob).buffer);
    return (index) => (mask && !mask[index] ? Number.NaN : pixels[0][index]);
  }
  const bytes = await unpack(packed, compression, blocks);
  const stride = Math.ceil((width * bits) / 8);
  if (bits === 1)
    return (index) =>
      (bytes[Math.floor(index / width) * stride + ((index % width) >> 3)] >> (7 - ((index % width) & 7))) & 1;
  for (let j = 0; predictor > 1 && j < rows; j++) {
    const row = bytes.subarray(j * stride, (j + 1) * stride);
    if (predictor === BY_DIFFERENCES) undoDifferences(row, bits / 8, isLittleEndian);
    else undoByteDifferences(row, bits / 8);
  }
  return binaryNumbers(bytes, kind, bits / 8, isLittleEndian && predictor !== BY_BYTES, width * rows);
}

/** An image of one band, row by row as it is stored. Blocks that were never written are NaN. */
export async function readPixels(image: GeoTIFFImage, bytes: Buffer): Promise<Float64Array> {
  const tag = async (id: number): Promise<number[]> => {
    const value = await image.fileDirectory.loadValue(id);
    return typeof value === "number" ? [value] : Array.from((value ?? []) as ArrayLike<number>, Number);
  };
  const [columns, rows] = [image.getWidth(), image.getHeight()];
  const [[bits = 1], [format = 1], [compression = 1], [predictor = 1], [, wrapping = 0], offsets, lengths] =
    await Promise.all([258, 339, 259, 317, 50_674, ...(image.isTiled ? [324, 325] : [273, 279])].map(tag));
  const [width, height] = [image.getTileWidth(), image.getTileHeight()];
  requireSize(columns, rows);
  requireSize(width, height);
  const across = Math.ceil(columns / width);
  if (!KINDS[format] || offsets.length < across * Math.ceil(rows / height))
    throw new InputError("its values are not real numbers, or it is damaged.");
  const blocks = {
    width,
    height,
    bits,
    kind: KINDS[format],
    compression,
    predictor,
    isLittleEndian: image.littleEndian,
    wrapping,
  };
  const pixels = new Float64Array(columns * rows).fill(Number.NaN);
  for (let k = 0; k < across * Math.ceil(rows / height); k++) {
    if (lengths[k] === 0) continue;
    if (!(offsets[k] + lengths[k] <= bytes.length)) throw new InputError("its values are cut short.");
    const [left, top] = [width * (k % across), height * Math.floor(k / across)];
    const inside = Math.min(height, rows - top);
    const valueAt = await decodeBlock(bytes.subarray(offsets[k], offsets[k] + lengths[k]), blocks, inside);
    for (let j = 0; j < inside; j++)
      for (let i = 0; i < Math.min(width, columns - left); i++)
        pixels[(top + j) * columns + left + i] = valueAt(j * width + i);
  }
  return pixels;
}
