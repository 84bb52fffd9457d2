import { deflateSync } from "node:zlib";
import { assetPath, loadPackage } from "../../data/packages.js";

const CRC_TABLE: Int32Array = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

function chunk(type: string, content: Uint8Array): Buffer {
  const bytes = Buffer.alloc(content.length + 12);
  bytes.writeUInt32BE(content.length);
  bytes.write(type, 4);
  bytes.set(content, 8);
  let crc = -1;
  for (let at = 4; at < bytes.length - 4; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  bytes.writeInt32BE(~crc, bytes.length - 4);
  return bytes;
}

const [INDEXED, RGB] = [3, 2];

/** A PNG of 8-bit samples. Each of the `rows` is led by a zero byte. */
function encodePng(width: number, height: number, colourType: number, rows: Uint8Array, tables: Buffer[]): Buffer {
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, colourType, 0, 0, 0]);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  return Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", header),
    ...tables,
    chunk("IDAT", deflateSync(rows, { level: 2, chunkSize: 1 << 18 })),
    chunk("IEND", new Uint8Array(0)),
  ]);
}

/** A PNG of palette indices, each row led by a zero byte. Index 0 is clear. */
export function indexedPng(
  width: number,
  height: number,
  rows: Uint8Array,
  palette: readonly (readonly number[])[],
): Buffer {
  return encodePng(width, height, INDEXED, rows, [
    chunk("PLTE", Uint8Array.from(palette.flat())),
    chunk("tRNS", Uint8Array.of(0)),
  ]);
}

/** Makes rows of a PNG from opaque pixels, in their own memory, since fresh memory costs more than the copying. */
function withoutAlpha(pixels: Buffer, width: number, height: number): Uint8Array {
  const view = new DataView(pixels.buffer, pixels.byteOffset, pixels.length);
  let filled = 0;
  for (let from = 0, j = 0; j < height; j++) {
    // A row's leading zero takes the place of its first pixel's alpha.
    view.setUint32(filled, view.getUint32(from, true) << 8, true);
    filled += 4;
    from += 4;
    for (let i = 1; i < width; i++, from += 4, filled += 3) view.setUint32(filled, view.getUint32(from, true), true);
  }
  return pixels.subarray(0, filled);
}

const ZOOM = 1.5;

/** Draws an opaque SVG with the font that vecmag carries, so that it looks the same on any machine. */
export function renderPng(svg: string): Buffer {
  const { Resvg }: typeof import("@resvg/resvg-js") = loadPackage("@resvg/resvg-js");
  const font = {
    loadSystemFonts: false,
    fontFiles: [assetPath("DejaVuSans.ttf")],
    defaultFontFamily: "DejaVu Sans",
  };
  const { width, height, pixels } = new Resvg(svg, {
    font,
    fitTo: { mode: "zoom", value: ZOOM },
    logLevel: "off",
  }).render();
  // resvg's own encoder takes three times as long.
  return encodePng(width, height, RGB, withoutAlpha(pixels, width, height), []);
}
