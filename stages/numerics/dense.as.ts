import { at, both, pair, plus, put } from "./lanes.as";

/**
 * The loops over small dense matrices, in AssemblyScript, two numbers at a time. A `usize` is a place in memory, and a
 * matrix's rows are `n` numbers apart. The equations are in cholesky.ts, and in potential/layers.ts and block-errors.ts.
 */

const SUMS: usize = memory.data(64, 16);

/** Sets number 2r + c of SUMS to row r of `four` times row c of `two`, over the columns [from, to), which are even. */
function products(four: usize, two: usize, n: usize, from: usize, to: usize): void {
  const step: usize = 8 * n;
  const zero = f64x2.splat(0);
  let s00 = zero,
    s01 = zero,
    s10 = zero,
    s11 = zero,
    s20 = zero,
    s21 = zero,
    s30 = zero,
    s31 = zero;
  for (let k: usize = 8 * from; k < to * 8; k += 16) {
    const p = v128.load(two + k);
    const q = v128.load(two + step + k);
    let v = v128.load(four + k);
    s00 = plus(s00, v, p);
    s01 = plus(s01, v, q);
    v = v128.load(four + step + k);
    s10 = plus(s10, v, p);
    s11 = plus(s11, v, q);
    v = v128.load(four + 2 * step + k);
    s20 = plus(s20, v, p);
    s21 = plus(s21, v, q);
    v = v128.load(four + 3 * step + k);
    s30 = plus(s30, v, p);
    s31 = plus(s31, v, q);
  }
  put(SUMS, 0, both(s00));
  put(SUMS, 1, both(s01));
  put(SUMS, 2, both(s10));
  put(SUMS, 3, both(s11));
  put(SUMS, 4, both(s20));
  put(SUMS, 5, both(s21));
  put(SUMS, 6, both(s30));
  put(SUMS, 7, both(s31));
}

/** Forward substitution with `lower` in four rows at once, for their columns [from, to), which are even. */
function substitute(four: usize, lower: usize, n: usize, from: usize, to: usize): void {
  for (let j = from; j < to; j += 2) {
    const two = lower + 8 * j * n;
    products(four, two, n, from, j);
    const first = 1 / at(two, j);
    const second = 1 / at(two, n + j + 1);
    const between = at(two, n + j);
    for (let r: usize = 0; r < 4; r++) {
      const x = (at(four, r * n + j) - at(SUMS, 2 * r)) * first;
      put(four, r * n + j, x);
      put(four, r * n + j + 1, (at(four, r * n + j + 1) - at(SUMS, 2 * r + 1) - x * between) * second);
    }
  }
}

export function factor(a: usize, n: usize): void {
  for (let i: usize = 0; i < n; i += 4) {
    const four = a + 8 * i * n;
    substitute(four, a, n, 0, i);
    // The four rows' own corner of the diagonal.
    for (let j = i; j < i + 4; j++) {
      if (j % 2 === 0) products(four, a + 8 * j * n, n, 0, i);
      for (let row = j; row < i + 4; row++) {
        let rest = at(a, row * n + j) - at(SUMS, 2 * (row - i) + (j % 2));
        for (let k = i; k < j; k++) rest -= at(a, row * n + k) * at(a, j * n + k);
        put(a, row * n + j, row === j ? sqrt(max(rest, 1e-13 * at(a, j * n + j))) : rest / at(a, j * n + j));
      }
    }
  }
}

export function solveRows(rows: usize, lower: usize, n: usize, count: usize): void {
  for (let r: usize = 0; r < count; r += 4) substitute(rows + 8 * r * n, lower, n, 0, n);
}

/** Row i of L⁻¹ solves Lᵀx = eᵢ. With the unknowns in reverse order, Lᵀ is the lower triangle `flipped`. */
export function inverseRows(
  rows: usize,
  lower: usize,
  flipped: usize,
  work: usize,
  n: usize,
  first: usize,
  end: usize,
): void {
  for (let i: usize = 0; i < n; i++)
    for (let j: usize = 0; j <= i; j++) put(flipped, i * n + j, at(lower, (n - 1 - j) * n + n - 1 - i));
  for (let from: usize = 0; from < n - first; from += 4) {
    memory.fill(work, 0, 32 * n);
    for (let r: usize = 0; r < 4; r++) put(work, r * n + from + r, 1);
    substitute(work, flipped, n, from, n);
    for (let r: usize = 0; r < 4; r++) {
      const row = n - 1 - from - r;
      if (row >= first && row < end)
        for (let k: usize = 0; k < end; k++) put(rows, (row - first) * end + k, at(work, r * n + n - 1 - k));
    }
  }
}

/** `columns` has `n` rows of `many` numbers, which is even. */
export function outerSum(matrix: usize, columns: usize, n: usize, many: usize): void {
  for (let i: usize = 0; i < n; i += 4) {
    for (let j: usize = 0; j < i + 4; j += 2) {
      products(columns + 8 * i * many, columns + 8 * j * many, many, 0, many);
      for (let r: usize = 0; r < 4; r++) v128.store(matrix + 8 * ((i + r) * n + j), pair(SUMS, 2 * r));
    }
  }
}

export function probe(
  ofU: usize,
  ofV: usize,
  matrix: usize,
  weights: usize,
  u: usize,
  v: usize,
  n: usize,
  count: usize,
): f64 {
  let trace: f64 = 0;
  for (let a: usize = 0; a < count; a++) {
    const row = matrix + 8 * a * n;
    const weighting = weights + 8 * a * n;
    const ua = f64x2.splat(at(u, a));
    const va = f64x2.splat(at(v, a));
    let withU = f64x2.splat(0),
      withV = withU,
      cells = withU;
    let b: usize = 0;
    for (; b + 1 < a; b += 2) {
      const cell = pair(row, b);
      withU = plus(withU, cell, pair(u, b));
      withV = plus(withV, cell, pair(v, b));
      v128.store(ofU + 8 * b, plus(pair(ofU, b), cell, ua));
      v128.store(ofV + 8 * b, plus(pair(ofV, b), cell, va));
      cells = plus(cells, cell, pair(weighting, b));
    }
    // An odd row has one more cell before the diagonal.
    const last = b < a ? at(row, b) : 0;
    put(ofU, b, at(ofU, b) + last * at(u, a));
    put(ofV, b, at(ofV, b) + last * at(v, a));
    put(ofU, a, at(ofU, a) + both(withU) + last * at(u, b) + at(row, a) * at(u, a));
    put(ofV, a, at(ofV, a) + both(withV) + last * at(v, b) + at(row, a) * at(v, a));
    trace += 2 * (both(cells) + last * at(weighting, b)) + at(row, a) * at(weighting, a);
  }
  return trace;
}

/** Numbers k and k + 1 of a row of single precision. */
function widened(row: usize, k: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(row + 4 * k));
}

/** The last of an odd number of cells in a row of single precision, times the vector's. */
function oddOne(row: usize, vector: usize, n: usize): f64 {
  return n % 2 === 1 ? f64(load<f32>(row + 4 * (n - 1))) * at(vector, n - 1) : 0;
}

/** Four rows at a time share each load. */
export function rowsTimes(products: usize, rows: usize, vector: usize, n: usize, count: usize): void {
  for (let r: usize = 0; r < count; r += 4) {
    const r0 = rows + 4 * n * r,
      r1 = r0 + 4 * n,
      r2 = r1 + 4 * n,
      r3 = r2 + 4 * n;
    let w0 = f64x2.splat(0),
      w1 = w0,
      w2 = w0,
      w3 = w0;
    for (let a: usize = 0; a + 1 < n; a += 2) {
      const values = pair(vector, a);
      w0 = plus(w0, widened(r0, a), values);
      w1 = plus(w1, widened(r1, a), values);
      w2 = plus(w2, widened(r2, a), values);
      w3 = plus(w3, widened(r3, a), values);
    }
    put(products, r, both(w0) + oddOne(r0, vector, n));
    put(products, r + 1, both(w1) + oddOne(r1, vector, n));
    put(products, r + 2, both(w2) + oddOne(r2, vector, n));
    put(products, r + 3, both(w3) + oddOne(r3, vector, n));
  }
}

/** If `n` is odd, the number after the last of `sums` is spoilt. */
export function addRows(sums: usize, rows: usize, weights: usize, n: usize, count: usize): void {
  for (let r: usize = 0; r < count; r += 4) {
    const r0 = rows + 4 * n * r,
      r1 = r0 + 4 * n,
      r2 = r1 + 4 * n,
      r3 = r2 + 4 * n;
    const w0 = f64x2.splat(at(weights, r)),
      w1 = f64x2.splat(at(weights, r + 1)),
      w2 = f64x2.splat(at(weights, r + 2)),
      w3 = f64x2.splat(at(weights, r + 3));
    for (let a: usize = 0; a < n; a += 2) {
      const first = plus(plus(pair(sums, a), widened(r0, a), w0), widened(r1, a), w1);
      v128.store(sums + 8 * a, plus(plus(first, widened(r2, a), w2), widened(r3, a), w3));
    }
  }
}

function siteOf(local: usize, equation: usize): usize {
  return load<usize>(local + 4 * equation);
}

/**
 * Between each of `own` and each of `equations`; or only the lower triangle. They are six rows of `m` and of
 * `n`: north, east and height, and the direction's north, east and down.
 */
export function addCrust(
  matrix: usize,
  own: usize,
  equations: usize,
  local: usize,
  strengths: usize,
  below: usize,
  m: usize,
  n: usize,
  count: usize,
  layers: usize,
  isTriangle: bool,
): void {
  for (let first: usize = 0, end: usize = 1; first < count; first = end++) {
    while (end < count && siteOf(local, end) === siteOf(local, first)) end++;
    const north = f64x2.splat(at(own, first));
    const east = f64x2.splat(at(own, m + first));
    const height = f64x2.splat(at(own, 2 * m + first));
    const columns = isTriangle ? end : n;
    for (let b: usize = 0; b < columns; b += 2) {
      const dn = f64x2.sub(north, pair(equations, b));
      const de = f64x2.sub(east, pair(equations, n + b));
      const heights = f64x2.add(height, pair(equations, 2 * n + b));
      const apart = plus(f64x2.mul(dn, dn), de, de);
      // Σ a/r³, and Σ 3a/r⁵ times 1, H and H², where H = z₁ + z₂ + 2d.
      let third = f64x2.splat(0),
        fifth = third,
        fifthH = third,
        fifthHH = third;
      for (let j: usize = 0; j < layers; j++) {
        const h = f64x2.add(heights, f64x2.splat(at(below, j)));
        const inverse = f64x2.div(f64x2.splat(1), plus(apart, h, h));
        const ofLayer = f64x2.mul(f64x2.mul(f64x2.splat(at(strengths, j)), inverse), f64x2.sqrt(inverse));
        const next = f64x2.mul(f64x2.mul(f64x2.splat(3), ofLayer), inverse);
        third = f64x2.add(third, ofLayer);
        fifth = f64x2.add(fifth, next);
        fifthH = plus(fifthH, next, h);
        fifthHH = plus(fifthHH, f64x2.mul(next, h), h);
      }
      const un = pair(equations, 3 * n + b);
      const ue = pair(equations, 4 * n + b);
      const ud = pair(equations, 5 * n + b);
      const along = plus(f64x2.mul(un, dn), ue, de);
      const ofAlong = f64x2.neg(plus(f64x2.mul(fifth, along), fifthH, ud));
      const ofDown = plus(f64x2.mul(fifthH, along), f64x2.sub(fifthHH, third), ud);
      const ofNorth = plus(f64x2.mul(ofAlong, dn), third, un);
      const ofEast = plus(f64x2.mul(ofAlong, de), third, ue);
      for (let a = first; a < end; a++) {
        let cell = plus(pair(matrix, a * n + b), ofNorth, f64x2.splat(at(own, 3 * m + a)));
        cell = plus(cell, ofEast, f64x2.splat(at(own, 4 * m + a)));
        v128.store(matrix + 8 * (a * n + b), plus(cell, ofDown, f64x2.splat(at(own, 5 * m + a))));
      }
    }
  }
}

/** Adds `amounts` to the cells (p, q) and (p, q + 1) of a lower triangle, where both sites are of one group. */
function addWithin(pairs: usize, group: usize, n: usize, p: usize, q: usize, amounts: v128): void {
  const isInside = i64x2(-1, q < p ? -1 : 0);
  const isShared = v128.and(isInside, f64x2.eq(f64x2.splat(at(group, p)), pair(group, q)));
  const cells = pair(pairs, p * n + q);
  v128.store(pairs + 8 * (p * n + q), v128.bitselect(f64x2.add(cells, amounts), cells, isShared));
}

/** Adds variance × feature(p) × feature(q). */
export function addShared(pairs: usize, group: usize, feature: usize, n: usize, variance: f64): void {
  for (let p: usize = 0; p < n; p++) {
    const own = f64x2.splat(variance * at(feature, p));
    for (let q: usize = 0; q <= p; q += 2) addWithin(pairs, group, n, p, q, f64x2.mul(own, pair(feature, q)));
  }
}

/** Adds falling(later) × rising(earlier) within an era, `eachEra` times that for eras that adjoin, and else nothing. */
export function addDecays(
  pairs: usize,
  group: usize,
  ages: usize,
  eras: usize,
  rising: usize,
  falling: usize,
  n: usize,
  eachEra: f64,
): void {
  const one = f64x2.splat(1);
  for (let p: usize = 0; p < n; p++) {
    const age = f64x2.splat(at(ages, p));
    const era = f64x2.splat(at(eras, p));
    const rise = f64x2.splat(at(rising, p));
    const fall = f64x2.splat(at(falling, p));
    for (let q: usize = 0; q <= p; q += 2) {
      const isLater = f64x2.gt(age, pair(ages, q));
      const decay = v128.bitselect(f64x2.mul(fall, pair(rising, q)), f64x2.mul(pair(falling, q), rise), isLater);
      const between = f64x2.abs(f64x2.sub(era, pair(eras, q)));
      const scale = v128.bitselect(one, f64x2.splat(eachEra), f64x2.lt(between, one));
      addWithin(pairs, group, n, p, q, v128.and(f64x2.mul(decay, scale), f64x2.le(between, one)));
    }
  }
}

/**
 * Adds, for each two equations, their sites' number in `pairs` times the product of their three factors. Those are three rows
 * of `n`, and `room` is one.
 */
export function addEntered(
  matrix: usize,
  pairs: usize,
  local: usize,
  factors: usize,
  room: usize,
  n: usize,
  count: usize,
  sites: usize,
): void {
  for (let first: usize = 0, end: usize = 1; first < count; first = end++) {
    while (end < count && siteOf(local, end) === siteOf(local, first)) end++;
    const ofSite = pairs + 8 * sites * siteOf(local, first);
    for (let b: usize = 0; b < end; b++) put(room, b, at(ofSite, siteOf(local, b)));
    for (let a = first; a < end; a++) {
      if (at(factors, a) === 0 && at(factors, n + a) === 0 && at(factors, 2 * n + a) === 0) continue;
      const f0 = f64x2.splat(at(factors, a));
      const f1 = f64x2.splat(at(factors, n + a));
      const f2 = f64x2.splat(at(factors, 2 * n + a));
      for (let b: usize = 0; b <= a; b += 2) {
        const shared = plus(
          plus(f64x2.mul(f0, pair(factors, b)), f1, pair(factors, n + b)),
          f2,
          pair(factors, 2 * n + b),
        );
        v128.store(matrix + 8 * (a * n + b), plus(pair(matrix, a * n + b), shared, pair(room, b)));
      }
    }
  }
}
