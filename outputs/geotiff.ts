import { deflateSync } from "node:zlib";
import { cosDegrees, sinDegrees } from "../data/angles.js";
import type { Georeference } from "../data/grids/raster.js";
import { escapeMarkup } from "./markup.js";

export interface TiffImage {
  readonly columns: number;
  readonly rows: number;
  /** Row by row from the south-west. NaN is blank. */
  readonly values: Float32Array;
  readonly georeference: Georeference;
  readonly unit: string;
  readonly description: string;
  readonly metadata?: Readonly<Record<string, string>>;
}

/** Far from any field, exact in Float32, and understood by programs that mishandle NaN. */
export const NO_DATA: number = -999_999;
const TILE = 256;
const [ASCII, SHORT, LONG, DOUBLE] = [2, 3, 4, 12];

type Tag = readonly [id: number, type: number, values: readonly number[] | string];

/** One tile, north row first, with the floating-point predictor: bytes are grouped by rank and differenced. */
function packTile({ columns, rows, values }: TiffImage, left: number, top: number): Buffer {
  const row = new Float32Array(TILE);
  const source = new Uint8Array(row.buffer);
  const packed = new Uint8Array(4 * TILE * TILE);
  for (let j = 0; j < TILE; j++) {
    for (let i = 0; i < TILE; i++) {
      const value =
        top + j < rows && left + i < columns ? values[(rows - 1 - top - j) * columns + left + i] : Number.NaN;
      row[i] = Number.isFinite(value) ? value : NO_DATA;
    }
    for (let rank = 3, at = 4 * TILE * j, previous = 0; rank >= 0; rank--) {
      for (let i = 0; i < TILE; i++) {
        packed[at++] = source[4 * i + rank] - previous;
        previous = source[4 * i + rank];
      }
    }
  }
  return deflateSync(packed, { level: 1 });
}

function encodeValues([, type, values]: Tag): Buffer {
  if (typeof values === "string") return Buffer.from(`${values}\0`);
  return Buffer.from(
    (type === SHORT ? Uint16Array : type === LONG ? Uint32Array : Float64Array).from(values as number[]).buffer,
  );
}

function placingTags({ left, top, cellWidth, cellHeight, rotation }: Georeference): Tag[] {
  if (!rotation)
    return [
      [33550, DOUBLE, [cellWidth, cellHeight, 0]],
      [33922, DOUBLE, [0, 0, 0, left, top, 0]],
    ];
  const [cos, sin] = [cosDegrees(rotation), sinDegrees(rotation)];
  const matrix = [
    [cellWidth * cos, cellHeight * sin, 0, left],
    [cellWidth * sin, -cellHeight * cos, 0, top],
    [0, 0, 0, 0],
    [0, 0, 0, 1],
  ];
  return [[34264, DOUBLE, matrix.flat()]];
}

/** A tiled, compressed Float32 GeoTIFF with its unit and no-data value. */
export function encodeGeoTiff(image: TiffImage): Buffer {
  const { columns, rows, georeference, unit, description, metadata = {} } = image;
  const across = Math.ceil(columns / TILE);
  const tiles = Array.from({ length: across * Math.ceil(rows / TILE) }, (_, k) =>
    packTile(image, TILE * (k % across), TILE * Math.floor(k / across)),
  );
  let offset = 8;
  const place = (length: number): number => {
    const start = offset;
    offset += length + (length % 2);
    return start;
  };
  const offsets = tiles.map((tile) => place(tile.length));
  // GDAL unescapes each item twice.
  const item = (attributes: string, text: string): string =>
    `<Item ${attributes}>${escapeMarkup(escapeMarkup(text))}</Item>`;
  const items = [
    ...Object.entries(metadata).map(([name, text]) => item(`name="${escapeMarkup(name)}"`, text)),
    item('name="UNITTYPE" sample="0" role="unittype"', unit),
    item('name="DESCRIPTION" sample="0" role="description"', description),
  ];
  const tags: Tag[] = [
    [256, LONG, [columns]],
    [257, LONG, [rows]],
    [258, SHORT, [32]], // bits per sample
    [259, SHORT, [8]], // deflate
    [262, SHORT, [1]], // black is zero
    [277, SHORT, [1]], // one band
    [284, SHORT, [1]],
    [305, ASCII, "vecmag"],
    [317, SHORT, [3]], // floating-point predictor
    [322, SHORT, [TILE]],
    [323, SHORT, [TILE]],
    [324, LONG, offsets],
    [325, LONG, tiles.map((tile) => tile.length)],
    [339, SHORT, [3]], // floating point
    ...placingTags(georeference),
    [34735, SHORT, georeference.keys],
    [34736, DOUBLE, georeference.doubles],
    [34737, ASCII, georeference.text],
    [42112, ASCII, `<GDALMetadata>${items.join("")}</GDALMetadata>`],
    [42113, ASCII, String(NO_DATA)],
  ];
  const filled = tags.filter(([, , values]) => values.length > 0);
  const [directory, extras]: [Buffer, Buffer[]] = [Buffer.alloc(6 + 12 * filled.length), []];
  directory.writeUInt16LE(filled.length);
  for (const [k, tag] of filled.entries()) {
    const bytes = encodeValues(tag);
    const at = 2 + 12 * k;
    directory.writeUInt16LE(tag[0], at);
    directory.writeUInt16LE(tag[1], at + 2);
    directory.writeUInt32LE(tag[1] === ASCII ? bytes.length : tag[2].length, at + 4);
    if (bytes.length <= 4) bytes.copy(directory, at + 8);
    else {
      directory.writeUInt32LE(place(bytes.length), at + 8);
      extras.push(bytes);
    }
  }
  const header = Buffer.from([0x49, 0x49, 42, 0, 0, 0, 0, 0]);
  header.writeUInt32LE(offset, 4);
  return Buffer.concat([
    header,
    ...[...tiles, ...extras].flatMap((bytes) => [bytes, Buffer.alloc(bytes.length % 2)]),
    directory,
  ]);
}
