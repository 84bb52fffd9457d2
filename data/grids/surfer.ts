import { InputError, quote } from "../errors.js";
import { binaryNumbers, fillGrid, placedByNodes, type Raster, requireSize } from "./raster.js";

/** Surfer's grids: text (DSAA), version 6 (DSBB) and version 7 (DSRB). Rows run from the south, and 1.70141e38 is blank. */

export function isSurferGrid(bytes: Buffer): boolean {
  return /^DS(AA|BB|RB)/.test(bytes.toString("latin1", 0, 4));
}

function betweenLimits(
  columns: number,
  rows: number,
  [west, east, south, north]: readonly number[],
  valueAt: (index: number) => number,
): Raster {
  const cell = [(east - west) / (columns - 1), (north - south) / (rows - 1)] as const;
  const values = fillGrid(columns, rows, (i, j) => valueAt(j * columns + i));
  return { columns, rows, values, placement: placedByNodes(west, south, cell, rows), system: {} };
}

function readText(bytes: Buffer): Raster {
  const words = bytes.toString("latin1", 4).matchAll(/[^\s,]+/g);
  const next = (): number => {
    const word = words.next().value?.[0];
    if (word === undefined) throw new InputError("its values are cut short.");
    if (Number.isNaN(Number(word)) && !/^nan$/i.test(word)) throw new InputError(`${quote(word)} is not a number.`);
    return Number(word);
  };
  const [columns, rows, ...limits] = Array.from({ length: 8 }, next);
  return betweenLimits(columns, rows, limits, next);
}

/** Its sections are each a name of four letters, a length and the content. */
function readVersion7(bytes: Buffer): Raster {
  const sections = new Map<string, Buffer>();
  for (let at = 0; at + 8 <= bytes.length && !sections.has("DATA"); at += 8 + bytes.readUInt32LE(at + 4))
    sections.set(bytes.toString("latin1", at, at + 4), bytes.subarray(at + 8, at + 8 + bytes.readUInt32LE(at + 4)));
  const [grid, data] = [sections.get("GRID"), sections.get("DATA")];
  if (!grid || !data) throw new InputError("it has no grid, or is cut short.");
  const [rows, columns] = [grid.readInt32LE(0), grid.readInt32LE(4)];
  // The rotation, which comes before the blank, is not used by Surfer.
  const [west, south, width, height, , , , blank] = Array.from({ length: 8 }, (_, k) => grid.readDoubleLE(8 + 8 * k));
  requireSize(columns, rows);
  const numberAt = binaryNumbers(data, "float", 8, true, columns * rows);
  const limits = [west, west + width * (columns - 1), south, south + height * (rows - 1)];
  return betweenLimits(columns, rows, limits, (index) => (numberAt(index) === blank ? Number.NaN : numberAt(index)));
}

export function readSurferGrid(bytes: Buffer): Raster {
  const version = bytes.toString("latin1", 2, 4);
  if (version !== "BB") return version === "AA" ? readText(bytes) : readVersion7(bytes);
  const [columns, rows] = [bytes.readInt16LE(4), bytes.readInt16LE(6)];
  const limits = [0, 1, 2, 3].map((k) => bytes.readDoubleLE(8 + 8 * k));
  return betweenLimits(columns, rows, limits, binaryNumbers(bytes.subarray(56), "float", 4, true, columns * rows));
}
