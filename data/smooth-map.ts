/** Many points through a dear, smooth function of two variables, by parabolas through 3 × 3 of its values in each square. */

type PlaneFunction = (a: number, b: number) => [number, number];
export type SmoothMap = (a: Float64Array, b: Float64Array) => Float64Array[];

/** The parabola through three values at 0, ½ and 1. */
function parabola(first: number, middle: number, last: number, t: number): number {
  return first + t * (4 * middle - 3 * first - last + t * 2 * (first - 2 * middle + last));
}

/** `nodes` holds nine values for each result, row by row. */
function within(nodes: Float64Array, at: number, u: number, v: number): number {
  return parabola(
    parabola(nodes[at], nodes[at + 1], nodes[at + 2], u),
    parabola(nodes[at + 3], nodes[at + 4], nodes[at + 5], u),
    parabola(nodes[at + 6], nodes[at + 7], nodes[at + 8], u),
    v,
  );
}

/** Where a parabola errs most. */
const TESTS: readonly number[] = [0.21, 0.79];
const MOST_SQUARES = 100_000;

/** A square that fails the tolerance, as one across a seam does, is not interpolated. A point's result depends on nothing else. */
export function smoothMap(exact: PlaneFunction, { step, tolerance }: { step: number; tolerance: number }): SmoothMap {
  const squares = new Map<number, Float64Array | undefined>();
  const nodesOf = (i: number, j: number): Float64Array | undefined => {
    const nodes = new Float64Array(18);
    for (let k = 0; k < 9; k++)
      [nodes[k], nodes[9 + k]] = exact((i + (k % 3) / 2) * step, (j + Math.floor(k / 3) / 2) * step);
    const fitsAt = (u: number, v: number): boolean =>
      exact((i + u) * step, (j + v) * step).every(
        (value, k) => Math.abs(value - within(nodes, 9 * k, u, v)) < tolerance,
      );
    return TESTS.every((u) => TESTS.every((v) => fitsAt(u, v))) ? nodes : undefined;
  };
  const squareAt = (i: number, j: number): Float64Array | undefined => {
    // No map is 2²⁵ squares wide.
    if (!(Math.abs(i) + Math.abs(j) < 2 ** 25)) return undefined;
    if (squares.size > MOST_SQUARES) squares.clear();
    const key = i * 2 ** 26 + j;
    if (!squares.has(key)) squares.set(key, nodesOf(i, j));
    return squares.get(key);
  };
  return (a, b) => {
    const [first, second] = [new Float64Array(a.length), new Float64Array(a.length)];
    let nodes: Float64Array | undefined;
    for (let row = 0, i = Number.NaN, j = Number.NaN; row < a.length; row++) {
      const u = a[row] / step;
      const v = b[row] / step;
      if (Math.floor(u) !== i || Math.floor(v) !== j) {
        i = Math.floor(u);
        j = Math.floor(v);
        nodes = squareAt(i, j);
      }
      if (nodes) {
        first[row] = within(nodes, 0, u - i, v - j);
        second[row] = within(nodes, 9, u - i, v - j);
      } else {
        const point = exact(a[row], b[row]);
        first[row] = point[0];
        second[row] = point[1];
      }
    }
    return [first, second];
  };
}
