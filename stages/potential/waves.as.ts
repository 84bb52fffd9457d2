import { at, pair, plus } from "../numerics/lanes.as";

/**
 * The Fourier transform of planes.as.ts, in place, by Cooley and Tukey's method in steps of four, after one of three
 * if the count calls for it. A `v128` is a complex number.
 * Each of the `count` points of a transform is a run of `bytes` of them, which are transformed side by side.
 * The waves are left in the order of `wavesAlong`, and taken back from it.
 */

function swapped(z: v128): v128 {
  return i64x2.shuffle(z, z, 1, 0);
}

/** z × (cosine + i sine), where `sines` is (−sine, sine). */
function turned(z: v128, cosines: v128, sines: v128): v128 {
  return plus(f64x2.mul(z, cosines), swapped(z), sines);
}

function cosinesOf(turns: usize, k: usize): v128 {
  return f64x2.splat(at(turns, 2 * k));
}

function sinesOf(turns: usize, k: usize, signs: v128): v128 {
  return f64x2.mul(f64x2.splat(at(turns, 2 * k + 1)), signs);
}

function sumAndDifference(first: usize, bytes: usize): void {
  for (let place = first; place < first + bytes; place += 16) {
    const a = pair(place, 0);
    const b = pair(place + bytes, 0);
    v128.store(place, f64x2.add(a, b));
    v128.store(place + bytes, f64x2.sub(a, b));
  }
}

/** Parts the points into four transforms of a quarter of the length or, going back, joins those. */
function inFours(first: usize, count: usize, bytes: usize, turns: usize, step: usize, isBack: bool): void {
  const quarter = (count / 4) * bytes;
  const signs = isBack ? f64x2(-1, 1) : f64x2(1, -1);
  for (let k: usize = 0; k < count / 4; k++) {
    const cos1 = cosinesOf(turns, k * step),
      sin1 = sinesOf(turns, k * step, signs),
      cos2 = cosinesOf(turns, 2 * k * step),
      sin2 = sinesOf(turns, 2 * k * step, signs),
      cos3 = cosinesOf(turns, 3 * k * step),
      sin3 = sinesOf(turns, 3 * k * step, signs);
    const end = first + (k + 1) * bytes;
    for (let place = end - bytes; place < end; place += 16) {
      const a = pair(place, 0);
      const b = pair(place + quarter, 0);
      const c = pair(place + 2 * quarter, 0);
      const d = pair(place + 3 * quarter, 0);
      if (isBack) {
        const second = turned(b, cos2, sin2);
        const third = turned(c, cos1, sin1);
        const fourth = turned(d, cos3, sin3);
        const even = f64x2.add(a, second),
          odd = f64x2.sub(a, second),
          evenRest = f64x2.add(third, fourth),
          oddRest = f64x2.mul(swapped(f64x2.sub(third, fourth)), signs);
        v128.store(place, f64x2.add(even, evenRest));
        v128.store(place + quarter, f64x2.add(odd, oddRest));
        v128.store(place + 2 * quarter, f64x2.sub(even, evenRest));
        v128.store(place + 3 * quarter, f64x2.sub(odd, oddRest));
      } else {
        const even = f64x2.add(a, c),
          odd = f64x2.sub(a, c),
          evenRest = f64x2.add(b, d),
          oddRest = f64x2.mul(swapped(f64x2.sub(b, d)), signs);
        v128.store(place, f64x2.add(even, evenRest));
        v128.store(place + quarter, turned(f64x2.sub(even, evenRest), cos2, sin2));
        v128.store(place + 2 * quarter, turned(f64x2.add(odd, oddRest), cos1, sin1));
        v128.store(place + 3 * quarter, turned(f64x2.sub(odd, oddRest), cos3, sin3));
      }
    }
  }
}

/** The same for three transforms of a third of the length. */
function inThrees(first: usize, count: usize, bytes: usize, turns: usize, step: usize, isBack: bool): void {
  const third = (count / 3) * bytes;
  const signs = isBack ? f64x2(-1, 1) : f64x2(1, -1);
  // A third of a circle.
  const cosine = cosinesOf(turns, (count / 3) * step);
  const sine = sinesOf(turns, (count / 3) * step, signs);
  for (let k: usize = 0; k < count / 3; k++) {
    const cos1 = cosinesOf(turns, k * step),
      sin1 = sinesOf(turns, k * step, signs),
      cos2 = cosinesOf(turns, 2 * k * step),
      sin2 = sinesOf(turns, 2 * k * step, signs);
    const end = first + (k + 1) * bytes;
    for (let place = end - bytes; place < end; place += 16) {
      const a = pair(place, 0);
      const b = isBack ? turned(pair(place + third, 0), cos1, sin1) : pair(place + third, 0);
      const c = isBack ? turned(pair(place + 2 * third, 0), cos2, sin2) : pair(place + 2 * third, 0);
      const even = plus(a, f64x2.add(b, c), cosine);
      const odd = f64x2.mul(swapped(f64x2.sub(b, c)), sine);
      v128.store(place, f64x2.add(a, f64x2.add(b, c)));
      v128.store(place + third, isBack ? f64x2.add(even, odd) : turned(f64x2.add(even, odd), cos1, sin1));
      v128.store(place + 2 * third, isBack ? f64x2.sub(even, odd) : turned(f64x2.sub(even, odd), cos2, sin2));
    }
  }
}

/** `turns` holds the cosine and sine of 2π k / (count × step). Going back does not divide by the count. */
export function transformRuns(first: usize, count: usize, bytes: usize, turns: usize, step: usize, isBack: bool): void {
  if (count === 2) sumAndDifference(first, bytes);
  if (count < 4) return;
  const parts: usize = count % 3 === 0 ? 3 : 4;
  const divide = parts === 3 ? inThrees : inFours;
  if (!isBack) divide(first, count, bytes, turns, step, false);
  for (let part: usize = 0; count > parts && part < parts; part++)
    transformRuns(first + part * (count / parts) * bytes, count / parts, bytes, turns, parts * step, isBack);
  if (isBack) divide(first, count, bytes, turns, step, true);
}
