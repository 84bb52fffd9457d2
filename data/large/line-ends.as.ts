/** The loop of line-starts.ts, in AssemblyScript. Lists the places of each LF and CR in `length` bytes, and returns their count. */
export function findEnds(ends: usize, text: usize, length: usize): usize {
  let count: usize = 0;
  for (let at: usize = 0; at < length; at += 16) {
    const bytes = v128.load(text + at);
    let found = i8x16.bitmask(v128.or(i8x16.eq(bytes, i8x16.splat(10)), i8x16.eq(bytes, i8x16.splat(13))));
    for (; found !== 0; found &= found - 1) {
      const place = at + usize(ctz(found));
      if (place < length) store<usize>(ends + 4 * count++, place);
    }
  }
  return count;
}
