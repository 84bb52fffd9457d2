/** Where a solver's vectors lie, and the sums over them. */
export interface VectorSpace {
  /** Four vectors of zeros. */
  readonly vectors: readonly Float64Array[];
  inner(a: Float64Array, b: Float64Array): number;
  /** Sets `target` to `keep` times itself plus `scale` times `other`. */
  combine(target: Float64Array, keep: number, other: Float64Array, scale: number): void;
}

export interface SymmetricSystem {
  /** Default: ordinary arrays. */
  readonly space?: VectorSpace;
  /** Writes A·vector into `result`. A is positive definite. */
  multiply(vector: Float64Array, result: Float64Array): void;
  /** Writes an approximation of A⁻¹·vector into `result`. It must be symmetric and the same at every call. */
  precondition(vector: Float64Array, result: Float64Array): void;
}

export interface IterationLimits {
  /** Stop when the preconditioned residual has fallen by this factor. */
  readonly tolerance: number;
  readonly iterations: number;
  /** Where to begin. Default: zero. The tolerance still counts from zero. */
  readonly start?: Float64Array;
  /**
   * The residual is kept square to this many of its first values. Rounding would otherwise bring back the few largest
   * eigenvalues that those steps removed, again and again.
   */
  readonly remembered?: number;
  onStep?(step: number): void;
}

function plainSpace(size: number): VectorSpace {
  return {
    vectors: Array.from({ length: 4 }, () => new Float64Array(size)),
    inner(a: Float64Array, b: Float64Array): number {
      let total = 0;
      for (let i = 0; i < size; i++) total += a[i] * b[i];
      return total;
    },
    combine(target: Float64Array, keep: number, other: Float64Array, scale: number): void {
      for (let i = 0; i < size; i++) target[i] = keep * target[i] + scale * other[i];
    },
  };
}

/** Solves A·x = values by preconditioned conjugate gradients. */
export function conjugateGradients(
  system: SymmetricSystem,
  values: Float64Array,
  limits: IterationLimits,
): { solution: Float64Array; iterations: number; converged: boolean } {
  const { vectors, inner, combine } = system.space ?? plainSpace(values.length);
  const [residual, solution, direction, work] = vectors;
  residual.set(values);
  let first = 0;
  let previous = 0;
  if (limits.start) {
    system.precondition(residual, work);
    first = inner(residual, work);
    solution.set(limits.start);
    system.multiply(solution, work);
    combine(residual, 1, work, -1);
  }
  const earlier: { residual: Float64Array; work: Float64Array; energy: number }[] = [];
  for (let iterations = 0; ; iterations++) {
    system.precondition(residual, work);
    const energy = inner(residual, work);
    first ||= energy;
    const converged = energy <= limits.tolerance ** 2 * first;
    if (converged || iterations === limits.iterations) return { solution, iterations, converged };
    limits.onStep?.(iterations + 1);
    if (earlier.length < (limits.remembered ?? 0))
      earlier.push({ residual: residual.slice(), work: work.slice(), energy });
    const carried = iterations === 0 ? 0 : energy / previous;
    combine(direction, carried, work, 1);
    system.multiply(direction, work);
    const step = energy / inner(direction, work);
    combine(solution, 1, direction, step);
    combine(residual, 1, work, -step);
    for (const old of earlier) combine(residual, 1, old.residual, -inner(old.work, residual) / old.energy);
    previous = energy;
  }
}
