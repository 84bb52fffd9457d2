import type { Memory } from "../../data/memory.js";
import { FRESH } from "../../data/memory.js";

/** Each batch of flights on a thread takes over the memory of the one before. */

/** Bytes. Short columns are cheap anyway, and beyond the second figure, memory is better freed as soon as it can be. */
const SMALLEST = 1 << 17;
const MOST_LENT = 1 << 28;

/** From the smallest up. */
let leftOver: WeakRef<ArrayBuffer[]> | undefined;

function withdraw(value: unknown, lent: Set<ArrayBufferLike>): void {
  if (ArrayBuffer.isView(value)) lent.delete(value.buffer);
  else if (typeof value === "object" && value !== null)
    for (const part of value instanceof Map || value instanceof Set ? value : Object.values(value))
      withdraw(part, lent);
}

/** Lends memory to `work`, and then on to the next. It may keep no column but those in its result, which is plain data. */
export async function recycling<T>(work: (memory: Memory) => Promise<T>): Promise<T> {
  const spare = leftOver?.deref() ?? [];
  const lent = new Set<ArrayBuffer>();
  let bytesLent = 0;
  leftOver = undefined;
  const borrow = (bytes: number): ArrayBuffer | undefined => {
    if (bytes < SMALLEST || bytesLent + bytes > MOST_LENT) return undefined;
    const at = spare.findIndex(({ byteLength }) => byteLength >= bytes && byteLength <= 2 * bytes);
    // The margin lets it serve a flight that is a little longer.
    const buffer = at >= 0 ? spare.splice(at, 1)[0] : new ArrayBuffer(8 * Math.ceil((1.1 * bytes) / 8));
    lent.add(buffer);
    bytesLent += buffer.byteLength;
    return buffer;
  };
  const result = await work({
    column(length: number): Float64Array {
      const buffer = borrow(8 * length);
      return buffer ? new Float64Array(buffer, 0, length) : FRESH.column(length);
    },
    bytes(length: number): Buffer {
      const buffer = borrow(length);
      return buffer ? Buffer.from(buffer, 0, length) : FRESH.bytes(length);
    },
  });
  withdraw(result, lent);
  leftOver = new WeakRef([...lent].sort((a, b) => a.byteLength - b.byteLength));
  return result;
}
