import { concatenate } from "../columns.js";
import { KERNEL_DATA_START, type Kernel, startKernel } from "../kernels.js";
import type { Memory } from "../memory.js";
import { FRESH } from "../memory.js";

const [LF, CR] = [10, 13];
/** Bytes. Shorter lines make the list grow. */
const USUAL_LINE = 60;
const WINDOW = 1 << 17;
/** The kernel looks up to sixteen bytes past the window. */
const ENDS_AT = KERNEL_DATA_START + WINDOW + 16;

let kernel: Kernel<{ findEnds(ends: number, text: number, length: number): number }> | undefined;

/** Where each line begins, as `lineAt` parts them, and then the end. */
export function lineStarts(bytes: Buffer, memory: Memory = FRESH): Float64Array {
  kernel ??= startKernel("line-ends", ENDS_AT + 4 * WINDOW);
  const [window, ends] = [
    Buffer.from(kernel.memory, KERNEL_DATA_START, WINDOW),
    new Int32Array(kernel.memory, ENDS_AT, WINDOW),
  ];
  let starts = memory.column(Math.ceil(bytes.length / USUAL_LINE) + 2).fill(0, 0, 1);
  let lines = 0;
  for (let from = 0; from < bytes.length; from += WINDOW) {
    const count = kernel.exports.findEnds(ENDS_AT, KERNEL_DATA_START, bytes.copy(window, 0, from));
    if (lines + count + 2 > starts.length) starts = concatenate([starts, new Float64Array(starts.length + count)]);
    for (let k = 0; k < count; k++) {
      const at = from + ends[k];
      if (bytes[at] === LF || !(bytes[at + 1] === LF || (bytes[at + 1] === CR && bytes[at + 2] === LF)))
        starts[++lines] = at + 1;
    }
  }
  if (starts[lines] < bytes.length) starts[++lines] = bytes.length;
  return starts.subarray(0, lines + 1);
}
