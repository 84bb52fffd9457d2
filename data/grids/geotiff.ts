import { existsSync } from "node:fs";
import type { GeoTIFFImage } from "geotiff";
import { atan2Degrees, cosDegrees, sinDegrees } from "../angles.js";
import { InputError } from "../errors.js";
import { readBytes } from "../files.js";
import { loadPackage } from "../packages.js";
import { type Beside, unescaped, worldFileOf } from "./beside.js";
import type { GeoKeys } from "./geokeys.js";
import { fillGrid, type Placement, type Raster } from "./raster.js";
import { type KeyValues, systemOfKeys } from "./stated-system.js";
import { readPixels } from "./tiff-blocks.js";

/** A one-band GeoTIFF from any program. */

export function isTiff(bytes: Buffer): boolean {
  return ["49492a00", "49492b00", "4d4d002a", "4d4d002b"].includes(bytes.toString("hex", 0, 4));
}

/** The values of NewSubfileType for a mask at full size. */
const MASK = 4;
const MOST_IMAGES = 40;

async function imagesIn(bytes: Buffer): Promise<GeoTIFFImage[]> {
  const { fromArrayBuffer }: typeof import("geotiff") = loadPackage("geotiff");
  const tiff = await fromArrayBuffer(new Uint8Array(bytes).buffer);
  const images = [await tiff.getImage()];
  // Counting them first would never end in a file whose directories form a ring.
  while (images.length < MOST_IMAGES && images[images.length - 1].fileDirectory.nextIFDByteOffset !== 0)
    images.push(await tiff.getImage(images.length));
  return images;
}

/** The image's mask, within its file or beside it: 0 where it is blank. */
async function maskOf(
  [image, ...others]: readonly GeoTIFFImage[],
  bytes: Buffer,
  file: string,
): Promise<Float64Array | undefined> {
  const fits = (mask: GeoTIFFImage): boolean =>
    mask.getWidth() === image.getWidth() && mask.getHeight() === image.getHeight();
  for (const other of others)
    if ((await other.fileDirectory.loadValue(254)) === MASK && fits(other)) return readPixels(other, bytes);
  if (!existsSync(`${file}.msk`)) return undefined;
  const beside = readBytes(`${file}.msk`);
  const [mask] = await imagesIn(beside);
  if (!fits(mask)) throw new InputError("the mask in the .msk file beside it has another size.");
  return readPixels(mask, beside);
}

function valuesOfKeys({ keys, doubles }: GeoKeys): KeyValues {
  const values = new Map<number, readonly number[]>();
  for (let at = 4; at + 3 < keys.length; at += 4) {
    const [key, tag, count, value] = keys.slice(at, at + 4);
    if (tag !== 34_737) values.set(key, tag === 0 ? [value] : doubles.slice(value, value + count));
  }
  return values;
}

/** The place, and whether the first row stored is the southern one. */
function placementOf([scale, tie, matrix]: readonly number[][], rows: number, isPoint: boolean): [Placement, boolean] {
  // A step to the next column moves by (a, e) on the map, and one to the next row by (b, f).
  const [a, b, , x, e, f, , y] =
    matrix.length > 0
      ? matrix
      : [scale[0], 0, 0, tie[3] - tie[0] * scale[0], 0, -scale[1], 0, tie[4] + tie[1] * scale[1]];
  const [cellWidth, cellHeight] = [Math.hypot(a, e), Math.hypot(b, f)];
  if (!(cellWidth > 0 && cellHeight > 0))
    throw new InputError("the image has no cell size, so it is not a GeoTIFF grid.");
  if (Math.abs(a * b + e * f) > 1e-6 * cellWidth * cellHeight)
    throw new InputError("the grid is sheared. Resample it with north up first.");
  const rotation = atan2Degrees(e, a);
  const isFromSouth = a * f - b * e > 0;
  const up = isFromSouth ? (rows - Number(isPoint)) * cellHeight : 0;
  return [
    {
      left: x - up * sinDegrees(rotation),
      top: y + up * cosDegrees(rotation),
      cellWidth,
      cellHeight,
      rotation,
      isPoint,
    },
    isFromSouth,
  ];
}

/** GDAL's six numbers, which place the first cell's corner, as GeoTIFF's matrix. */
function matrixOf([x, a, b, y, e, f]: readonly number[], isPoint: boolean): number[] {
  const inset = isPoint ? 0.5 : 0;
  return [a, b, 0, x + inset * (a + b), e, f, 0, y + inset * (e + f)];
}

export async function readGeoTiff(bytes: Buffer, file: string, { transform }: Beside): Promise<Raster> {
  const images = await imagesIn(bytes);
  const [image] = images;
  const [columns, rows] = [image.getWidth(), image.getHeight()];
  if (image.getSamplesPerPixel() !== 1)
    throw new InputError(
      `the image has ${image.getSamplesPerPixel()} bands. A grid of values has one; a coloured picture cannot be transformed.`,
    );
  if (image.fileDirectory.hasTag(320))
    throw new InputError("the image has a palette, so it is a coloured picture and cannot be transformed.");
  const tag = async (id: number): Promise<number[]> =>
    Array.from(((await image.fileDirectory.loadValue(id)) ?? []) as ArrayLike<number>);
  const [directory, doubles, ...placing] = await Promise.all([34_735, 34_736, 33_550, 33_922, 34_264].map(tag));
  const keys = {
    keys: directory,
    doubles,
    text: String((await image.fileDirectory.loadValue(34_737)) ?? "").replace(/\0+$/, ""),
  };
  const keyValues = valuesOfKeys(keys);
  const isPoint = keyValues.get(1025)?.[0] === 2;
  const outside = transform ?? (placing.some((numbers) => numbers.length > 0) ? undefined : worldFileOf(file));
  const [placement, isFromSouth] = outside
    ? placementOf([[], [], matrixOf(outside, isPoint)], rows, isPoint)
    : placementOf(placing, rows, isPoint);
  // GDAL escapes each item twice.
  const asText = (items: Record<string, unknown> | null): Record<string, string> =>
    Object.fromEntries(Object.entries(items ?? {}).map(([name, value]) => [name, unescaped(unescaped(String(value)))]));
  const band = asText(await image.getGDALMetadata(0));
  const [stored, mask] = [await readPixels(image, bytes), await maskOf(images, bytes, file)];
  const values = fillGrid(columns, rows, (i, j) => {
    const at = (isFromSouth ? j : rows - 1 - j) * columns + i;
    return mask && !(mask[at] > 0) ? Number.NaN : stored[at];
  });
  return {
    columns,
    rows,
    values,
    placement,
    coding: {
      factor: Number(band.SCALE ?? 1),
      offset: Number(band.OFFSET ?? 0),
      blank: image.getGDALNoData() ?? undefined,
    },
    system: systemOfKeys(keyValues, keys.text),
    keys,
    unit: band.UNITTYPE,
    description: band.DESCRIPTION,
    metadata: asText(await image.getGDALMetadata()),
  };
}
