/** What the AssemblyScript kernels share. A `usize` is a place in memory, and a `v128` two numbers side by side. */

export function at(numbers: usize, k: usize): f64 {
  return load<f64>(numbers + 8 * k);
}

export function put(numbers: usize, k: usize, value: f64): void {
  store<f64>(numbers + 8 * k, value);
}

export function pair(numbers: usize, k: usize): v128 {
  return v128.load(numbers + 8 * k);
}

export function plus(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

export function both(sums: v128): f64 {
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}
