/** TIFF's LZW. The geotiff package's decoder can fill all memory on a damaged block. */

const [CLEAR, END, FIRST_FREE, MOST_CODES] = [256, 257, 258, 4096];

/** Unpacks up to `size` bytes. Each code after the first defines the string before it plus one byte, which lies in the output. */
export function unpackLzw(packed: Uint8Array, size: number): Uint8Array {
  const out = new Uint8Array(size);
  const [starts, lengths] = [new Int32Array(MOST_CODES), new Int32Array(MOST_CODES)];
  let [filled, free, bits, last] = [0, FIRST_FREE, 9, -1];
  for (let bit = 0; filled < size && bit + bits <= 8 * packed.length; ) {
    const at = Math.floor(bit / 8);
    const code =
      (((packed[at] << 16) | (packed[at + 1] << 8) | packed[at + 2]) >> (24 - bits - (bit % 8))) & ((1 << bits) - 1);
    bit += bits;
    if (code === END) break;
    if (code === CLEAR) {
      [free, bits, last] = [FIRST_FREE, 9, -1];
      continue;
    }
    if (last >= 0 && free < MOST_CODES) {
      starts[free] = last;
      lengths[free++] = filled - last + 1;
    }
    if (code >= free) throw new Error("its LZW data are damaged");
    last = filled;
    if (code < CLEAR) out[filled++] = code;
    else for (let k = 0; k < lengths[code] && filled < size; k++) out[filled++] = out[starts[code] + k];
    // The width grows one code early.
    if (free + 1 >= 1 << bits && bits < 12) bits++;
  }
  return out.subarray(0, filled);
}
