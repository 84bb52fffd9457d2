import { inflateSync } from "node:zlib";
import { InputError } from "../errors.js";
import { systemBeside } from "./geosoft-xml.js";
import { binaryNumbers, fillGrid, type NumberKind, placedByNodes, type Raster, requireSize } from "./raster.js";

/** Geosoft's grid, version 2: a header of 512 bytes, and then the rows or the columns. */

const HEADER = 512;
/** Is added to the size of a value if the grid is compressed. */
const COMPRESSED = 1024;
const KINDS: readonly NumberKind[] = ["uint", "int", "float"];
/** The blanks among whole numbers. Among real ones it is −10³². */
const DUMMIES: Readonly<Record<string, number>> = {
  int1: -127,
  uint1: 255,
  int2: -32_767,
  uint2: 65_535,
  int4: -2_147_483_647,
  uint4: 4_294_967_295,
};

export function isGeosoftGrid(bytes: Buffer): boolean {
  if (bytes.length < HEADER) return false;
  const [size, form, , , order] = [0, 4, 8, 12, 16].map((at) => bytes.readInt32LE(at));
  return (
    [1, 2, 4, 8].includes(size % COMPRESSED) && size < 2 * COMPRESSED && form >= 0 && form <= 3 && Math.abs(order) === 1
  );
}

/** After the header come the count of blocks, their places and their sizes. Each is 16 bytes and then a zlib stream. */
function unpack(bytes: Buffer, length: number): Buffer {
  const count = bytes.readInt32LE(HEADER + 8);
  const blocks: Buffer[] = [];
  for (let k = 0, left = length; k < count && left > 0; k++) {
    const start = Number(bytes.readBigInt64LE(HEADER + 16 + 8 * k));
    const size = bytes.readInt32LE(HEADER + 16 + 8 * count + 4 * k);
    const stream = bytes.subarray(start + 16, start + size + 16);
    if ((stream[0] & 15) !== 8)
      throw new InputError("it is compressed for speed. Save it compressed for size, or not at all.");
    blocks.push(inflateSync(stream, { maxOutputLength: length + (1 << 20) }));
    left -= blocks[k].length;
  }
  return Buffer.concat(blocks);
}

export function readGeosoftGrid(bytes: Buffer, file: string): Raster {
  const [sizeCode, form, perVector, vectors, order] = [0, 4, 8, 12, 16].map((at) => bytes.readInt32LE(at));
  const [alongVector, betweenVectors, west, south, rotation, base, multiplier] = [0, 1, 2, 3, 4, 5, 6].map((k) =>
    bytes.readDoubleLE(20 + 8 * k),
  );
  if (!KINDS[form]) throw new InputError("this is a grid of colours, which cannot be transformed.");
  requireSize(perVector, vectors);
  const [size, count] = [sizeCode % COMPRESSED, perVector * vectors];
  const stored = sizeCode > COMPRESSED ? unpack(bytes, size * count) : bytes.subarray(HEADER);
  const numberAt = binaryNumbers(stored, KINDS[form], size, true, count);
  // A vector is a row if the order is 1, and a column if it is −1.
  const [columns, rows] = order > 0 ? [perVector, vectors] : [vectors, perVector];
  const cell = order > 0 ? ([alongVector, betweenVectors] as const) : ([betweenVectors, alongVector] as const);
  const values = fillGrid(columns, rows, (i, j) => {
    const value = numberAt(order > 0 ? j * columns + i : i * rows + j);
    return value === DUMMIES[KINDS[form] + size] || value < -1e31 ? Number.NaN : value / multiplier + base;
  });
  return {
    columns,
    rows,
    values,
    placement: placedByNodes(west, south, cell, rows, rotation),
    system: systemBeside(file),
    // The format has no field for it, but the label may end in one.
    unit: /\((degree|nT(?:\/m)*)\)\0*$/.exec(bytes.toString("latin1", 76, 124))?.[1],
  };
}
