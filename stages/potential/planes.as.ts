/** The loop of planes.ts, in AssemblyScript. A `usize` is a place in memory. It takes two planes at a time. */

const NODES: i32 = 6;
/** Each holds six weights, and then their slopes. */
const EAST: usize = memory.data(96, 16);
const NORTH: usize = memory.data(96, 16);

function get(numbers: usize, k: i32): f64 {
  return load<f64>(numbers + usize(8 * k));
}

function set(numbers: usize, k: i32, value: f64): void {
  store<f64>(numbers + usize(8 * k), value);
}

/** The weights of six nodes in a row for a place `t` of the way from the third to the fourth, and their slopes per metre. */
function setSpline(t: f64, perMetre: f64, weights: usize): void {
  for (let k = 0; k < NODES; k++) set(weights, k, f64(k === 0));
  // Cox and de Boor's recurrence. A spline's slope is the difference of two of the order below.
  for (let order = 1; order < NODES; order++) {
    const share = 1 / f64(order);
    for (let k = order; k >= 0; k--) {
      const left = k > 0 ? get(weights, k - 1) : 0;
      set(weights, NODES + k, (left - get(weights, k)) * perMetre);
      set(weights, k, ((t + f64(order - k)) * left + (f64(k + 1) - t) * get(weights, k)) * share);
    }
  }
}

/** Lagrange's weights for the planes at a height, and then their slopes per metre down. `scales` is 1 / (one plane − another). */
function setVertical(height: f64, planes: usize, scales: usize, count: i32, weights: usize): void {
  for (let l = 0; l < count; l++) {
    let weight: f64 = 1;
    let slope: f64 = 0;
    for (let m = 0; m < count; m++) {
      if (m === l) continue;
      slope = (slope * (height - get(planes, m)) - weight) * get(scales, l * count + m);
      weight *= (height - get(planes, m)) * get(scales, l * count + m);
    }
    set(weights, l, weight);
    set(weights, count + l, slope);
  }
}

export function transfer(
  changed: usize,
  read: usize,
  norths: usize,
  easts: usize,
  heights: usize,
  planes: usize,
  room: usize,
  isRead: bool,
  places: i32,
  count: i32,
  columns: i32,
  rows: i32,
  west: f64,
  south: f64,
  cellEast: f64,
  cellNorth: f64,
): void {
  const vectors = isRead ? changed : read;
  const nodes = isRead ? read : changed;
  const bytes: usize = usize(8 * count);
  const scales = room + 2 * bytes;
  for (let l = 0; l < count; l++)
    for (let m = 0; m < count; m++) set(scales, l * count + m, 1 / (get(planes, l) - get(planes, m)));
  for (let k = 0; k < places; k++) {
    let north = get(vectors, 3 * k);
    let east = get(vectors, 3 * k + 1);
    let down = get(vectors, 3 * k + 2);
    if (!isRead && north === 0 && east === 0 && down === 0) continue;
    const x = (get(easts, k) - west) / cellEast;
    const y = (get(norths, k) - south) / cellNorth;
    setSpline(x - floor(x), 1 / cellEast, EAST);
    setSpline(y - floor(y), 1 / cellNorth, NORTH);
    setVertical(get(heights, k), planes, scales, count, room);
    const left = i32(floor(x)) - 2;
    const bottom = i32(floor(y)) - 2;
    for (let j = 0; j < NODES; j++) {
      for (let i = 0; i < NODES; i++) {
        const node = nodes + usize(((bottom + j) & (rows - 1)) * columns + ((left + i) & (columns - 1))) * bytes;
        const ofNorth = get(NORTH, NODES + j) * get(EAST, i);
        const ofEast = get(NORTH, j) * get(EAST, NODES + i);
        const ofDown = get(NORTH, j) * get(EAST, i);
        if (isRead) {
          let values = f64x2.splat(0);
          let slopes = values;
          for (let l: usize = 0; l < bytes; l += 16) {
            values = f64x2.add(values, f64x2.mul(v128.load(room + l), v128.load(node + l)));
            slopes = f64x2.add(slopes, f64x2.mul(v128.load(room + bytes + l), v128.load(node + l)));
          }
          const value = f64x2.extract_lane(values, 0) + f64x2.extract_lane(values, 1);
          north += ofNorth * value;
          east += ofEast * value;
          down += ofDown * (f64x2.extract_lane(slopes, 0) + f64x2.extract_lane(slopes, 1));
        } else {
          const across = f64x2.splat(north * ofNorth + east * ofEast);
          const vertical = f64x2.splat(down * ofDown);
          for (let l: usize = 0; l < bytes; l += 16) {
            const added = f64x2.add(
              f64x2.mul(across, v128.load(room + l)),
              f64x2.mul(vertical, v128.load(room + bytes + l)),
            );
            v128.store(node + l, f64x2.add(v128.load(node + l), added));
          }
        }
      }
    }
    set(vectors, 3 * k, north);
    set(vectors, 3 * k + 1, east);
    set(vectors, 3 * k + 2, down);
  }
}
