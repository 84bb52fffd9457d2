/** The loops of row-scanner.ts, in AssemblyScript. A `usize` is a place in memory; 0 means that a row is unusual. */

/** What is rare enough to be left to the caller. */
declare function codeOf(slot: i32, start: usize, end: usize): f64;
declare function numberOf(start: usize, end: usize): f64;
declare function midnightOf(year: i32, month: i32, day: i32): f64;
declare function startsComment(start: usize): bool;

/** The kinds of column. One that is skipped is 0. */
const NUMBER: i32 = 1;
const TEXT: i32 = 2;
const INSTANT: i32 = 3;

/** A column's record: its kind and slot as i32, then the place, length and code of its last text. */
const COLUMN_BYTES: usize = 24;

const TAB: i32 = 9;
const LF: i32 = 10;
const CR: i32 = 13;
const SPACE: i32 = 32;
const QUOTE: i32 = 34;
const PLUS: i32 = 43;
const MINUS: i32 = 45;
const POINT: i32 = 46;
const SLASH: i32 = 47;
const ZERO: i32 = 48;
const COLON: i32 = 58;
const LETTER_T: i32 = 84;
const LETTER_Z: i32 = 90;
const LETTER_E: i32 = 101;
const LOWER_CASE: i32 = 32;

/** A whole number of so many digits fits 63 bits, and these powers of ten are exact. */
const MOST_DIGITS: usize = 18;
const POWERS: usize = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
]);
const WHOLE_POWERS: usize = memory.data<u32>([1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000]);

let lastDate: i32 = -1;
let lastMidnight: f64 = 0;
let stop: usize = 0;

function byteAt(at: usize): i32 {
  return i32(load<u8>(at));
}

function isDigit(at: usize): bool {
  return u32(byteAt(at) - ZERO) < 10;
}

/** Eight bytes at once: a word of 32 bits, twice. */
function twice(word: u64): u64 {
  return (word << 32) | word;
}

/** How many of the eight bytes from `at` are digits before one is not. */
function countDigits(at: usize): usize {
  const values = load<u64>(at) ^ twice(0x30303030);
  return usize(ctz(((values + twice(0x76767676)) | values) & twice(0x80808080)) >> 3);
}

/** Appends up to eight digits to a whole number, joining them in pairs, fours and eights. */
function withDigits(whole: u64, at: usize, count: usize): u64 {
  const shift = u64(32 - 4 * count);
  const ones = ((load<u64>(at) & twice(0x0f0f0f0f)) << shift) << shift;
  const pairs = ((ones * 2561) >> 8) & twice(0x00ff00ff);
  const fours = ((pairs * 6553601) >> 16) & twice(0x0000ffff);
  return whole * u64(load<u32>(WHOLE_POWERS + 4 * count)) + ((fours * 42949672960001) >> 32);
}

/** Reads a number, or NaN from an empty cell, into `target`. Returns the byte after it. */
function scanNumber(start: usize, mark: i32, target: usize): usize {
  const first = start + usize(byteAt(start) === MINUS);
  let at = first;
  let mantissa: u64 = 0;
  let point: usize = 0;
  for (;;) {
    const count = inline.always(countDigits(at));
    mantissa = inline.always(withDigits(mantissa, at, count));
    at += count;
    if (count === 8) continue;
    if (point !== 0 || byteAt(at) !== mark) break;
    point = ++at;
  }
  const digits = at - first - usize(point !== 0);
  if (digits === 0) {
    store<f64>(target, f64.NaN);
    return at === start ? at : 0;
  }
  const hasExponent = (byteAt(at) | LOWER_CASE) === LETTER_E;
  if (!hasExponent && digits <= MOST_DIGITS && mantissa >> 53 === 0) {
    // Both numbers are exact, so the quotient is rounded correctly.
    const size = f64(i64(mantissa)) / load<f64>(POWERS + (point === 0 ? 0 : 8 * (at - point)));
    store<f64>(target, first === start ? size : -size);
    return at;
  }
  if (hasExponent) at += byteAt(at + 1) === MINUS || byteAt(at + 1) === PLUS ? 2 : 1;
  while (isDigit(at)) at++;
  const value = at - first < 40 ? numberOf(start, at) : f64.NaN;
  store<f64>(target, value);
  return value - value === 0 ? at : 0;
}

/** As `scanNumber`, but quicker for the usual kind: a point with up to eight digits on each side, and 15 bytes in all. */
function scanDecimal(start: usize, mark: i32, target: usize): usize {
  const others =
    i8x16.bitmask(i8x16.gt_u(i8x16.sub(v128.load(start), i8x16.splat(i8(ZERO))), i8x16.splat(9))) | 0x30000;
  const negative = byteAt(start) === MINUS;
  const fromPoint = others & ~i32(negative);
  const first = start + usize(negative);
  const point = start + usize(ctz(fromPoint));
  const end = start + usize(ctz(fromPoint & (fromPoint - 1)));
  const decimals = end - point - 1;
  if (
    byteAt(point) !== mark ||
    point - first - 1 >= 8 ||
    decimals > 8 ||
    end - start > 15 ||
    (byteAt(end) | LOWER_CASE) === LETTER_E
  )
    return scanNumber(start, mark, target);
  const whole = inline.always(withDigits(0, first, point - first));
  const size = f64(i64(inline.always(withDigits(whole, point + 1, decimals)))) / load<f64>(POWERS + 8 * decimals);
  store<u64>(target, reinterpret<u64>(size) | (u64(negative) << 63));
  return end;
}

/** The value of two digits, or a negative number if either byte is no digit. */
function twoDigits(at: usize): i32 {
  return isDigit(at) && isDigit(at + 1) ? 10 * (byteAt(at) - ZERO) + byteAt(at + 1) - ZERO : -10000;
}

/** The midnight of yyyy-mm-ddT, or NaN. */
function scanDate(at: usize, blankJoins: bool): f64 {
  const separator = byteAt(at + 4);
  if ((separator !== MINUS && separator !== SLASH) || byteAt(at + 7) !== separator) return f64.NaN;
  if (byteAt(at + 10) !== LETTER_T && !(byteAt(at + 10) === SPACE && blankJoins)) return f64.NaN;
  const century = inline.always(twoDigits(at));
  const year = inline.always(twoDigits(at + 2));
  const month = inline.always(twoDigits(at + 5));
  const day = inline.always(twoDigits(at + 8));
  if ((century | year | month | day) < 0) return f64.NaN;
  const date = ((century * 100 + year) * 100 + month) * 100 + day;
  if (date !== lastDate) lastMidnight = midnightOf(century * 100 + year, month, day);
  lastDate = date;
  return lastMidnight;
}

/** Reads hh:mm:ss[.fff][Z] after a midnight into `target`. Returns the byte after it. */
function scanClock(start: usize, midnight: f64, target: usize): usize {
  const hours = inline.always(twoDigits(start));
  const minutes = inline.always(twoDigits(start + 3));
  let seconds = i64(inline.always(twoDigits(start + 6)));
  if (u32(hours) > 23 || u32(minutes) > 59 || u64(seconds) > 59 || midnight - midnight !== 0) return 0;
  if (byteAt(start + 2) !== COLON || byteAt(start + 5) !== COLON) return 0;
  let at = start + 8;
  let decimals: usize = 0;
  if (byteAt(at) === POINT) for (at++; isDigit(at); at++, decimals++) seconds = seconds * 10 + (byteAt(at) - ZERO);
  if (decimals > 12) return 0;
  store<f64>(target, midnight + (f64(hours * 3600 + minutes * 60) + f64(seconds) / load<f64>(POWERS + 8 * decimals)));
  return byteAt(at) === LETTER_Z ? at + 1 : at;
}

/** The next row nearly always repeats a text, and so its code. */
function scanText(column: usize, start: usize, end: usize): f64 {
  const before = load<usize>(column, 8);
  let same = before !== 0 && end - start === load<usize>(column, 12);
  for (let k: usize = 0; same && k < end - start; k++) same = byteAt(start + k) === byteAt(before + k);
  if (!same) {
    store<usize>(column, start, 8);
    store<usize>(column, end - start, 12);
    store<f64>(column, codeOf(load<i32>(column, 4), start, end), 16);
  }
  return load<f64>(column, 16);
}

function isComment(start: usize): bool {
  let at = start;
  while (byteAt(at) === SPACE || byteAt(at) === TAB || byteAt(at) === QUOTE) at++;
  const byte = byteAt(at);
  return byte < ZERO && byte !== MINUS && byte !== PLUS && byte !== POINT && startsComment(at);
}

/** The first byte that is `ending` or a control character, sixteen at a time. */
function endOfCell(start: usize, ending: i32): usize {
  let at = start - 16;
  let found = 0;
  while (found === 0) {
    at += 16;
    const bytes = v128.load(at);
    found = i8x16.bitmask(v128.or(i8x16.eq(bytes, i8x16.splat(i8(ending))), i8x16.lt_u(bytes, i8x16.splat(i8(SPACE)))));
  }
  return at + usize(ctz(found));
}

function pastSpaces(start: usize): usize {
  let at = start;
  while (byteAt(at) === SPACE) at++;
  return at;
}

/** Returns where the next row begins. */
function endOfRow(row: usize, start: usize, delimiter: i32): usize {
  let at = start;
  while (byteAt(at) === SPACE || byteAt(at) === delimiter) at++;
  if (at - row > 1 << 16) return 0;
  if (byteAt(at) === CR) return byteAt(at + 1) === LF ? at + 2 : byteAt(at + 1) === CR ? 0 : at + 1;
  return byteAt(at) === LF ? at + 1 : 0;
}

/**
 * Reads the rows that begin from `start` and before the line end at `end`, until one is unusual or `room` are read, and
 * returns their number. Slot `s` of row `r` is number `s * room + r` of `values`.
 */
export function scanRows(
  start: usize,
  end: usize,
  columns: usize,
  columnCount: usize,
  delimiter: i32,
  mark: i32,
  blankJoins: bool,
  values: usize,
  room: usize,
): usize {
  const last = columns + (columnCount - 1) * COLUMN_BYTES;
  let rows: usize = 0;
  for (stop = start; rows < room && stop < end && !isComment(stop); rows++) {
    let at = stop;
    let hasValue = false;
    for (let column = columns; ; column += COLUMN_BYTES) {
      at = inline.always(pastSpaces(at));
      const quoted = byteAt(at) === QUOTE;
      if (quoted) at++;
      const cell = at;
      const kind = load<i32>(column);
      const target = values + 8 * (load<usize>(column, 4) * room + rows);
      if (kind === NUMBER) at = inline.always(scanDecimal(cell, quoted || mark !== delimiter ? mark : -1, target));
      else if (kind === INSTANT) at = scanClock(cell + 11, scanDate(cell, blankJoins), target);
      else if (kind > INSTANT) at = scanClock(cell, 0, target);
      else {
        at = inline.always(endOfCell(at, quoted ? QUOTE : delimiter));
        if (kind === TEXT) store<f64>(target, scanText(column, cell, at));
      }
      if (at === 0) return rows;
      if (at !== cell && kind !== TEXT && kind !== 0) hasValue = true;
      if (quoted ? byteAt(at++) !== QUOTE : delimiter === SPACE && at === cell) return rows;
      if (column === last) break;
      if (byteAt(at) !== delimiter) at = inline.always(pastSpaces(at));
      if (byteAt(at++) !== delimiter) return rows;
    }
    const next = endOfRow(stop, at, delimiter);
    if (!hasValue || next === 0) return rows;
    stop = next;
  }
  return rows;
}

/** Where the first row that `scanRows` did not read begins. */
export function stoppedAt(): usize {
  return stop;
}
