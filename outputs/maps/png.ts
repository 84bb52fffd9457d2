import { deflateSync } from "node:zlib";
import { loadPackage } from "../../data/packages.js";
import { fontFile } from "./lettering.js";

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

/** A PNG of 8-bit samples. Each of the `rows` is led by the number of its filter. */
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

export interface PaletteImage {
  readonly width: number;
  readonly height: number;
  /** 0 is blank, and the others count the palette's colours from 1. None of those may be pure white. */
  readonly pixels: Uint16Array;
  readonly palette: readonly (readonly number[])[];
  /** What is blank is white, and not clear. */
  readonly isOpaque: boolean;
}

/** PNG's filter that takes the pixel before from each. It halves a smoothly shaded picture. */
const SUBTRACT_LEFT = 1;

export function palettePng({ width, height, pixels, palette, isOpaque }: PaletteImage): Buffer {
  const colours = Uint8Array.from([255, 255, 255, ...palette.flat()]);
  if (palette.length < 256) {
    const rows = new Uint8Array((width + 1) * height);
    for (let j = 0; j < height; j++) rows.set(pixels.subarray(j * width, (j + 1) * width), j * (width + 1) + 1);
    return encodePng(width, height, INDEXED, rows, [
      chunk("PLTE", colours),
      ...(isOpaque ? [] : [chunk("tRNS", Uint8Array.of(0))]),
    ]);
  }
  const rows = new Uint8Array((3 * width + 1) * height);
  for (let j = 0, filled = 0; j < height; j++) {
    rows[filled++] = SUBTRACT_LEFT;
    for (let at = j * width; at < (j + 1) * width; at++)
      for (let part = 0; part < 3; part++)
        rows[filled++] = colours[3 * pixels[at] + part] - (at > j * width ? colours[3 * pixels[at - 1] + part] : 0);
  }
  return encodePng(width, height, RGB, rows, isOpaque ? [] : [chunk("tRNS", Uint8Array.of(0, 255, 0, 255, 0, 255))]);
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
    fontFiles: [fontFile()],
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
