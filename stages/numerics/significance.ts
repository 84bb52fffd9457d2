import { loadPackage } from "../../data/packages.js";

/** The regularised incomplete beta function. */
function incompleteBeta(x: number, a: number, b: number): number {
  const { jStat } = loadPackage("jstat") as { jStat: { ibeta(x: number, a: number, b: number): number } };
  return jStat.ibeta(x, a, b);
}

/** The chance of an F ratio at least this large when the extra terms are really zero. */
export function fProbability(f: number, extraTerms: number, freedom: number): number {
  if (!(f > 0) || extraTerms < 1 || freedom < 1) return 1;
  // Beyond this the distribution no longer changes, and the continued fraction converges slowly.
  const capped = Math.min(freedom, 5000);
  return Number.isFinite(f) ? incompleteBeta(capped / (capped + extraTerms * f), capped / 2, extraTerms / 2) : 0;
}

/** The two-sided chance of Student's t. */
export function tProbability(t: number, freedom: number): number {
  return fProbability(t * t, 1, freedom);
}

export interface FTest {
  readonly f: number;
  readonly degreesOfFreedom: readonly [number, number];
  readonly probability: number;
}

interface Misfit {
  readonly sumOfSquares: number;
  readonly freedom: number;
}

/** Tests a simple fit against a fuller one. `floor` is a scatter below which differences are rounding, not evidence. */
export function fTest(simple: Misfit, full: Misfit, floor: number = 0): FTest {
  const extra = simple.freedom - full.freedom;
  const variance = Math.max(full.sumOfSquares / full.freedom, floor * floor);
  const f = Math.max(0, (simple.sumOfSquares - full.sumOfSquares) / extra / variance);
  return { f, degreesOfFreedom: [extra, full.freedom], probability: fProbability(f, extra, full.freedom) };
}
