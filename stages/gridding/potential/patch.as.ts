import { at, both, pair, plus, put } from "../../numerics/lanes.as";

export { factor } from "../../numerics/dense.as";

/** The loops of patch.ts, which gives the equations, in AssemblyScript. They take two sources at a time. */

/** A table has a row of `n` numbers for each of these. A vector takes three rows, and u one for each layer. */
const POSITION: usize = 0;
const VECTOR: usize = 3;
const OUTWARD: usize = 6;
const HEIGHT_TERM: usize = 7;

function twice(value: f64): v128 {
  return f64x2.splat(value);
}

function times(a: v128, b: v128): v128 {
  return f64x2.mul(a, b);
}

function dot(x: v128, y: v128, z: v128, otherX: v128, otherY: v128, otherZ: v128): v128 {
  return plus(plus(times(x, otherX), y, otherY), z, otherZ);
}

/**
 * Sets the lower triangle of the equations' covariance. In `table`, each has its site's place and its own direction.
 * Those of site p are first[p] up to first[p + 1].
 */
export function setCovariance(
  matrix: usize,
  table: usize,
  first: usize,
  elements: usize,
  weights: usize,
  inverseRadii: usize,
  n: usize,
  sites: usize,
  layers: usize,
  levelVariance: f64,
): void {
  for (let p: usize = 0; p < sites; p++) {
    const own = load<usize>(first + 4 * p);
    const end = load<usize>(first + 4 * (p + 1));
    for (let b: usize = 0; own < end && b < end; b += 2) {
      const dx = f64x2.sub(twice(at(table, POSITION * n + own)), pair(table, POSITION * n + b));
      const dy = f64x2.sub(twice(at(table, (POSITION + 1) * n + own)), pair(table, (POSITION + 1) * n + b));
      const dz = f64x2.sub(twice(at(table, (POSITION + 2) * n + own)), pair(table, (POSITION + 2) * n + b));
      const apart = dot(dx, dy, dz, dx, dy, dz);
      let c1 = twice(0),
        c2 = c1,
        c3 = c1,
        c4 = c1,
        c5 = c1;
      for (let j: usize = 0; j < layers; j++) {
        const up = twice(at(table, (HEIGHT_TERM + j) * n + own));
        const uq = pair(table, (HEIGHT_TERM + j) * n + b);
        const inverseRadius = twice(at(inverseRadii, j));
        const inverse = f64x2.div(twice(1), plus(apart, up, uq));
        const third = times(times(twice(at(weights, j)), inverse), f64x2.sqrt(inverse));
        const fifth = times(times(twice(3), third), inverse);
        c1 = f64x2.add(c1, fifth);
        c2 = plus(c2, times(fifth, up), inverseRadius);
        c3 = plus(c3, times(fifth, uq), inverseRadius);
        c4 = plus(c4, times(plus(times(times(fifth, up), uq), twice(-2), third), inverseRadius), inverseRadius);
        c5 = f64x2.add(c5, third);
      }
      const bx = pair(table, VECTOR * n + b);
      const by = pair(table, (VECTOR + 1) * n + b);
      const bz = pair(table, (VECTOR + 2) * n + b);
      const bAlong = dot(bx, by, bz, dx, dy, dz);
      for (let a = own; a < end; a++) {
        const ax = twice(at(table, VECTOR * n + a));
        const ay = twice(at(table, (VECTOR + 1) * n + a));
        const az = twice(at(table, (VECTOR + 2) * n + a));
        const along = dot(ax, ay, az, dx, dy, dz);
        const outward = twice(at(table, OUTWARD * n + a));
        const ofApart = f64x2.neg(plus(times(c1, along), c3, outward));
        const ofOutward = plus(times(c2, along), c4, outward);
        const cell = dot(ofApart, ofOutward, c5, bAlong, pair(table, OUTWARD * n + b), dot(ax, ay, az, bx, by, bz));
        const level = v128.and(twice(levelVariance), f64x2.eq(twice(at(elements, a)), pair(elements, b)));
        v128.store(matrix + 8 * (a * n + b), f64x2.add(cell, level));
      }
    }
  }
}

/** Sets the field's vector at each target. In `table`, each source has its site's place and its moment. */
export function setField(
  field: usize,
  positions: usize,
  heightTerms: usize,
  table: usize,
  weights: usize,
  inverseRadii: usize,
  n: usize,
  targets: usize,
  layers: usize,
): void {
  for (let k: usize = 0; k < targets; k++) {
    const px = at(positions, 3 * k);
    const py = at(positions, 3 * k + 1);
    const pz = at(positions, 3 * k + 2);
    let x = twice(0),
      y = x,
      z = x,
      ofPlace = x;
    for (let q: usize = 0; q < n; q += 2) {
      const dx = f64x2.sub(twice(px), pair(table, POSITION * n + q));
      const dy = f64x2.sub(twice(py), pair(table, (POSITION + 1) * n + q));
      const dz = f64x2.sub(twice(pz), pair(table, (POSITION + 2) * n + q));
      const mx = pair(table, VECTOR * n + q);
      const my = pair(table, (VECTOR + 1) * n + q);
      const mz = pair(table, (VECTOR + 2) * n + q);
      const apart = dot(dx, dy, dz, dx, dy, dz);
      const along = dot(mx, my, mz, dx, dy, dz);
      let ofApart = twice(0),
        ofMoment = ofApart;
      for (let j: usize = 0; j < layers; j++) {
        const up = twice(at(heightTerms, layers * k + j));
        const uq = pair(table, (HEIGHT_TERM + j) * n + q);
        const inverseRadius = twice(at(inverseRadii, j));
        const inverse = f64x2.div(twice(1), plus(apart, up, uq));
        const third = times(times(twice(at(weights, j)), inverse), f64x2.sqrt(inverse));
        const lift = times(pair(table, OUTWARD * n + q), inverseRadius);
        const own = times(times(times(twice(3), third), inverse), f64x2.sub(times(up, lift), along));
        ofApart = f64x2.add(ofApart, own);
        ofMoment = f64x2.add(ofMoment, third);
        ofPlace = plus(ofPlace, plus(times(own, uq), times(twice(-2), third), lift), inverseRadius);
      }
      x = plus(plus(x, ofApart, dx), ofMoment, mx);
      y = plus(plus(y, ofApart, dy), ofMoment, my);
      z = plus(plus(z, ofApart, dz), ofMoment, mz);
    }
    put(field, 3 * k, both(x) + both(ofPlace) * px);
    put(field, 3 * k + 1, both(y) + both(ofPlace) * py);
    put(field, 3 * k + 2, both(z) + both(ofPlace) * pz);
  }
}
