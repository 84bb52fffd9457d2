import { cosDegrees, sinDegrees } from "../angles.js";
import type { Crs } from "../crs/resolve.js";
import { InputError } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { GridFrame } from "../records.js";
import { type GeoKeys, geoKeysOf } from "./geokeys.js";

/** A grid as a file holds it, whatever the format. */

/** Where an image lies, in the units of its coordinate system. */
export interface Placement {
  /** The tie point of the north-west cell: its corner, or its centre if the keys say that a pixel is a point. */
  readonly left: number;
  readonly top: number;
  readonly cellWidth: number;
  readonly cellHeight: number;
  /** Degrees by which the grid is turned anticlockwise about that point. */
  readonly rotation?: number;
  readonly isPoint?: boolean;
}

export interface Georeference extends GeoKeys, Placement {}

export function georeferenceOf({ rows, west, south, cell }: GridFrame, crs: Crs): Georeference {
  const unit = crs.metresPerUnit;
  return {
    ...geoKeysOf(crs),
    left: (west - cell / 2) / unit,
    top: (south + (rows - 0.5) * cell) / unit,
    cellWidth: cell / unit,
    cellHeight: cell / unit,
  };
}

/** What a file says of its coordinates. Any part may be unknown. */
export interface StatedSystem {
  readonly crs?: Crs;
  readonly isGeographic?: boolean;
  readonly metresPerUnit?: number;
}

/** How stored numbers stand for values: value = stored × factor + offset, and `blank` for none. */
export interface Coding {
  readonly factor?: number;
  readonly offset?: number;
  readonly blank?: number;
}

export interface Raster {
  readonly columns: number;
  readonly rows: number;
  /** Row by row from the south-west, with NaN for blanks, and `coding` still to be applied. */
  readonly values: Float32Array;
  readonly coding?: Coding;
  readonly placement: Placement;
  readonly system: StatedSystem;
  /** A GeoTIFF's own, which are written again as they are. */
  readonly keys?: GeoKeys;
  readonly unit?: string;
  /** What the file says that it holds. */
  readonly description?: string;
  readonly metadata?: Readonly<Record<string, string>>;
}

export function requireSize(columns: number, rows: number): void {
  if (!(Number.isInteger(columns) && Number.isInteger(rows) && columns > 0 && rows > 0))
    throw new InputError(`its header gives ${columns} columns and ${rows} rows, so it is damaged.`);
  if (columns * rows > LIMITS.gridNodes)
    throw new InputError(
      `the grid is ${columns} by ${rows}, more than the limit of ${LIMITS.gridNodes / 1e6} million cells.`,
    );
}

/** A grid's values from a function of the column and of the row from the south. */
export function fillGrid(
  columns: number,
  rows: number,
  valueAt: (column: number, row: number) => number,
): Float32Array {
  requireSize(columns, rows);
  const values = new Float32Array(columns * rows);
  for (let j = 0; j < rows; j++) for (let i = 0; i < columns; i++) values[j * columns + i] = valueAt(i, j);
  return values;
}

/** The place of a grid whose south-west node is at `west`, `south`. */
export function placedByNodes(
  west: number,
  south: number,
  cell: readonly [number, number],
  rows: number,
  rotation: number = 0,
): Placement {
  const [across, up] = [-cell[0] / 2, (rows - 0.5) * cell[1]];
  const [cos, sin] = [cosDegrees(rotation), sinDegrees(rotation)];
  return {
    left: west + across * cos - up * sin,
    top: south + across * sin + up * cos,
    cellWidth: cell[0],
    cellHeight: cell[1],
    rotation,
  };
}

export type NumberKind = "int" | "uint" | "float";

/** Gives the number at an index among binary numbers of `size` bytes. */
export function binaryNumbers(
  bytes: Uint8Array,
  kind: NumberKind,
  size: number,
  isLittleEndian: boolean,
  count: number,
): (index: number) => number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const readers: Record<string, (index: number) => number> = {
    int1: (k) => view.getInt8(k),
    uint1: (k) => view.getUint8(k),
    int2: (k) => view.getInt16(2 * k, isLittleEndian),
    uint2: (k) => view.getUint16(2 * k, isLittleEndian),
    int4: (k) => view.getInt32(4 * k, isLittleEndian),
    uint4: (k) => view.getUint32(4 * k, isLittleEndian),
    float4: (k) => view.getFloat32(4 * k, isLittleEndian),
    float8: (k) => view.getFloat64(8 * k, isLittleEndian),
  };
  if (!Object.hasOwn(readers, kind + size))
    throw new InputError(
      `its values are ${8 * size}-bit ${kind}s. Save it as Float32, as with gdal_translate -ot Float32.`,
    );
  if (bytes.length < count * size) throw new InputError("its values are cut short.");
  return readers[kind + size];
}
