/** The gradient tensor of a potential field: Bij = ∂Bi/∂j, where x is north, y east and z down. It is symmetric, with no trace. */

export const TENSOR_PARTS = ["xx", "xy", "xz", "yy", "yz", "zz"] as const;
export type TensorPart = (typeof TENSOR_PARTS)[number];
export type TensorColumns = Readonly<Record<TensorPart, Float64Array>>;

/** The same tensor about axes that are turned clockwise, seen from above, by `turn` radians in each row. */
export function turnedTensor({ xx, xy, xz, yy, yz, zz }: TensorColumns, turn: Float64Array): TensorColumns {
  const each = (part: (k: number, cos: number, sin: number) => number): Float64Array =>
    turn.map((angle, k) => part(k, Math.cos(angle), Math.sin(angle)));
  return {
    xx: each((k, cos, sin) => cos * cos * xx[k] + 2 * cos * sin * xy[k] + sin * sin * yy[k]),
    xy: each((k, cos, sin) => cos * sin * (yy[k] - xx[k]) + (cos * cos - sin * sin) * xy[k]),
    xz: each((k, cos, sin) => cos * xz[k] + sin * yz[k]),
    yy: each((k, cos, sin) => sin * sin * xx[k] - 2 * cos * sin * xy[k] + cos * cos * yy[k]),
    yz: each((k, cos, sin) => cos * yz[k] - sin * xz[k]),
    zz,
  };
}

/**
 * The normalised source strength √(−λ₂² − λ₁λ₃), from the eigenvalues λ₁ ≥ λ₂ ≥ λ₃. At a distance r from a dipole of moment m it
 * is 3 (μ₀/4π) m / r⁴, whichever way the dipole points.
 */
export function sourceStrength({ xx, xy, xz, yy, yz, zz }: TensorColumns): Float64Array {
  return xx.map((_, k) => {
    const squares = xx[k] ** 2 + yy[k] ** 2 + zz[k] ** 2 + 2 * (xy[k] ** 2 + xz[k] ** 2 + yz[k] ** 2);
    const determinant =
      xx[k] * (yy[k] * zz[k] - yz[k] ** 2) -
      xy[k] * (xy[k] * zz[k] - yz[k] * xz[k]) +
      xz[k] * (xy[k] * yz[k] - yy[k] * xz[k]);
    // With no trace, the eigenvalues are 2p cos(φ + 2πn/3), where 6p² is the sum of squares and cos 3φ = determinant / 2p³.
    const p = Math.sqrt(squares / 6);
    if (p ** 3 === 0) return 0;
    const phi = Math.acos(Math.max(-1, Math.min(1, determinant / (2 * p ** 3)))) / 3;
    const greatest = 2 * p * Math.cos(phi);
    const least = 2 * p * Math.cos(phi + (2 * Math.PI) / 3);
    const middle = -greatest - least;
    return Math.sqrt(Math.max(0, -middle * middle - greatest * least));
  });
}
