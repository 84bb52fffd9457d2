import { at, both, pair, plus, put } from "../numerics/lanes.as";
import { transformRuns } from "./waves.as";

/** The loops of planes.ts, in AssemblyScript. A `usize` is a place in memory. They take two planes at a time. */

const NODES: usize = 6;
/** Each holds six weights, and then their slopes. */
const EAST: usize = memory.data(96, 16);
const NORTH: usize = memory.data(96, 16);

/** 120 times a quintic B-spline's weights for six nodes in a row, as polynomials in t: a row for each power from the fifth down. */
const QUINTIC: usize = memory.data<f64>(
  [
    -1, 5, -10, 10, -5, 1, 5, -20, 30, -20, 5, 0, -10, 20, 0, -20, 10, 0, 10, 20, -60, 20, 10, 0, -5, -50, 0, 50, 5, 0,
    1, 26, 66, 26, 1, 0,
  ],
  16,
);

/** The weights of six nodes in a row for a place `t` of the way from the third to the fourth, and their slopes per metre. */
function setSpline(t: f64, perMetre: f64, weights: usize): void {
  const share = f64x2.splat(t);
  for (let k: usize = 0; k < NODES; k += 2) {
    let weight = pair(QUINTIC, k);
    let slope = f64x2.splat(0);
    for (let row: usize = 1; row < NODES; row++) {
      slope = plus(weight, slope, share);
      weight = plus(pair(QUINTIC, row * NODES + k), weight, share);
    }
    v128.store(weights + 8 * k, f64x2.mul(weight, f64x2.splat(1.0 / 120)));
    v128.store(weights + 8 * (NODES + k), f64x2.mul(slope, f64x2.splat(perMetre / 120)));
  }
}

/** Lagrange's weights for the planes at a height, and then their slopes per metre down. `scales` is 1 / (one plane − another). */
function setVertical(height: f64, planes: usize, scales: usize, count: usize, weights: usize): void {
  for (let l: usize = 0; l < count; l++) {
    let weight: f64 = 1;
    let slope: f64 = 0;
    for (let m: usize = 0; m < count; m++) {
      if (m === l) continue;
      slope = (slope * (height - at(planes, m)) - weight) * at(scales, l * count + m);
      weight *= (height - at(planes, m)) * at(scales, l * count + m);
    }
    put(weights, l, weight);
    put(weights, count + l, slope);
  }
}

function twice(numbers: usize, k: usize): v128 {
  return v128.load64_splat(numbers + 8 * k);
}

/** The bytes from the first node to each of a place's six columns, and then to its six rows. */
const OFFSETS: usize = memory.data(48, 16);

/** For six nodes in a row from the `first`, on a side that repeats after `count`. */
function setOffsets(first: f64, count: usize, bytesEach: usize, offsets: usize): void {
  const within = usize(first - f64(count) * floor(first / f64(count)));
  for (let i: usize = 0; i < NODES; i++)
    store<usize>(offsets + 4 * i, (within + i < count ? within + i : within + i - count) * bytesEach);
}

function offsetOf(k: usize): usize {
  return load<usize>(OFFSETS + 4 * k);
}

/** Adds two planes' part of the gradient to a vector. `weights` and `slopes` are the planes' at its height. */
function read(nodes: usize, weights: v128, slopes: v128, vector: usize): void {
  const zero = f64x2.splat(0);
  let value = zero,
    toNorth = zero,
    toEast = zero;
  for (let j: usize = 0; j < NODES; j++) {
    const row = nodes + offsetOf(NODES + j);
    let inRow = zero,
      slopeInRow = zero;
    for (let i: usize = 0; i < NODES; i += 2) {
      const first = pair(row + offsetOf(i), 0);
      const second = pair(row + offsetOf(i + 1), 0);
      inRow = plus(plus(inRow, first, twice(EAST, i)), second, twice(EAST, i + 1));
      slopeInRow = plus(plus(slopeInRow, first, twice(EAST, NODES + i)), second, twice(EAST, NODES + i + 1));
    }
    value = plus(value, inRow, twice(NORTH, j));
    toNorth = plus(toNorth, inRow, twice(NORTH, NODES + j));
    toEast = plus(toEast, slopeInRow, twice(NORTH, j));
  }
  put(vector, 0, at(vector, 0) + both(f64x2.mul(toNorth, weights)));
  put(vector, 1, at(vector, 1) + both(f64x2.mul(toEast, weights)));
  put(vector, 2, at(vector, 2) + both(f64x2.mul(value, slopes)));
}

/** The transpose of `read`. */
function spread(nodes: usize, weights: v128, slopes: v128, vector: usize): void {
  const toNorth = f64x2.mul(twice(vector, 0), weights);
  const toEast = f64x2.mul(twice(vector, 1), weights);
  const value = f64x2.mul(twice(vector, 2), slopes);
  for (let j: usize = 0; j < NODES; j++) {
    const row = nodes + offsetOf(NODES + j);
    const inRow = plus(f64x2.mul(value, twice(NORTH, j)), toNorth, twice(NORTH, NODES + j));
    const slopeInRow = f64x2.mul(toEast, twice(NORTH, j));
    for (let i: usize = 0; i < NODES; i += 2) {
      const first = row + offsetOf(i);
      const second = row + offsetOf(i + 1);
      v128.store(first, plus(plus(pair(first, 0), inRow, twice(EAST, i)), slopeInRow, twice(EAST, NODES + i)));
      v128.store(
        second,
        plus(plus(pair(second, 0), inRow, twice(EAST, i + 1)), slopeInRow, twice(EAST, NODES + i + 1)),
      );
    }
  }
}

export function transfer(
  changed: usize,
  unchanged: usize,
  norths: usize,
  easts: usize,
  heights: usize,
  planes: usize,
  room: usize,
  isRead: bool,
  places: usize,
  count: usize,
  columns: usize,
  rows: usize,
  west: f64,
  south: f64,
  cellEast: f64,
  cellNorth: f64,
): void {
  const vectors = isRead ? changed : unchanged;
  const nodes = isRead ? unchanged : changed;
  const bytes: usize = 8 * count;
  const scales = room + 2 * bytes;
  for (let l: usize = 0; l < count; l++)
    for (let m: usize = 0; m < count; m++) put(scales, l * count + m, 1 / (at(planes, l) - at(planes, m)));
  for (let k: usize = 0; k < places; k++) {
    const vector = vectors + 24 * k;
    if (!isRead && at(vector, 0) === 0 && at(vector, 1) === 0 && at(vector, 2) === 0) continue;
    const x = (at(easts, k) - west) / cellEast;
    const y = (at(norths, k) - south) / cellNorth;
    setSpline(x - floor(x), 1 / cellEast, EAST);
    setSpline(y - floor(y), 1 / cellNorth, NORTH);
    setVertical(at(heights, k), planes, scales, count, room);
    setOffsets(floor(x) - 2, columns, bytes, OFFSETS);
    setOffsets(floor(y) - 2, rows, columns * bytes, OFFSETS + 4 * NODES);
    for (let l: usize = 0; l < count; l += 2) {
      if (isRead) read(nodes + 8 * l, pair(room, l), pair(room, count + l), vector);
      else spread(nodes + 8 * l, pair(room, l), pair(room, count + l), vector);
    }
  }
}

/** Each of the turns holds the cosine and sine of as many parts of a circle as its side has nodes. */
export function transform(
  nodes: usize,
  eastTurns: usize,
  northTurns: usize,
  isBack: bool,
  count: usize,
  columns: usize,
  rows: usize,
): void {
  const bytes: usize = 8 * count;
  for (let j: usize = 0; j < rows; j++)
    transformRuns(nodes + j * columns * bytes, columns, bytes, eastTurns, 1, isBack);
  transformRuns(nodes, rows, columns * bytes, northTurns, 1, isBack);
}
