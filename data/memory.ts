/**
 * Where long columns come from. A flight passes through about a hundred, and fresh memory for each costs more than the
 * arithmetic on it. A function that is handed recycled memory gets old values with it, so it must set every row.
 */
export interface Memory {
  column(length: number): Float64Array;
  bytes(length: number): Buffer;
}

export const FRESH: Memory = {
  column: (length) => new Float64Array(length),
  bytes: (length) => Buffer.allocUnsafeSlow(length),
};
