import { closeSync, mkdirSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { accessing } from "../data/files.js";
import { formatTime, SECONDS_PER_DAY } from "../data/time.js";

const CAPACITY = 1 << 20;
const POWERS: readonly number[] = Array.from({ length: 10 }, (_, power) => 10 ** power);
const [ZERO, POINT, MINUS, COLON, SPACE] = [48, 46, 45, 58, 32];

/** The characters of 0000 to 9999, each four as one little-endian word. */
const FOUR_DIGITS: Uint32Array = new Uint32Array(10_000).map(
  (_, n) => 0x30303030 | (n / 1000) | (((n / 100) % 10) << 8) | (((n / 10) % 10) << 16) | ((n % 10) << 24),
);

/** The number that `ByteWriter.number` prints, so that every format rounds a tie the same way. */
export function rounded(value: number, decimals: number | undefined): number {
  const whole = Math.floor(Math.abs(value));
  if (decimals === undefined || !(whole < 1e9)) return value;
  const scale = POWERS[decimals];
  return (Math.sign(value) * (whole * scale + Math.floor((Math.abs(value) - whole) * scale + 0.5))) / scale + 0;
}

/** Prints numbers and times straight into a buffer, which it hands to `sink` whenever it fills. */
export class ByteWriter {
  private readonly bytes: Buffer = Buffer.allocUnsafe(CAPACITY + 512);
  private readonly words: DataView = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  private at: number = 0;
  private day: number = Number.NaN;
  private date: Buffer = Buffer.alloc(0);

  constructor(private readonly sink: (bytes: Uint8Array) => void) {}

  flush(): void {
    if (this.at > 0) this.sink(this.bytes.subarray(0, this.at));
    this.at = 0;
  }

  byte(code: number): void {
    if (this.at >= CAPACITY) this.flush();
    this.bytes[this.at++] = code;
  }

  raw(content: Uint8Array): void {
    if (this.at + content.length > CAPACITY) this.flush();
    if (content.length > CAPACITY) this.sink(content);
    else {
      const { bytes, at } = this;
      if (content.length > 48) bytes.set(content, at);
      else for (let i = 0; i < content.length; i++) bytes[at + i] = content[i];
      this.at += content.length;
    }
  }

  text(text: string): void {
    if (this.at + 3 * text.length > CAPACITY) this.raw(Buffer.from(text));
    else this.at += this.bytes.write(text, this.at);
  }

  /** Writes exactly `count` digits, up to ten, of a whole number that has no more. It may spoil the next three bytes. */
  private digits(value: number, count: number): void {
    const { words, at } = this;
    const whole = value | 0;
    this.at = at + count;
    if (count <= 4) {
      words.setUint32(at, FOUR_DIGITS[whole] >>> (32 - 8 * count), true);
      return;
    }
    const high = (whole / 10_000) | 0;
    if (count <= 8) words.setUint32(at, FOUR_DIGITS[high] >>> (64 - 8 * count), true);
    else {
      words.setUint32(at, FOUR_DIGITS[(high / 10_000) | 0] >>> (96 - 8 * count), true);
      words.setUint32(at + count - 8, FOUR_DIGITS[high % 10_000], true);
    }
    words.setUint32(at + count - 4, FOUR_DIGITS[whole - 10_000 * high], true);
  }

  /** A number rounded to at most nine decimals, without trailing zeros. With none `wanted`, every digit that it has. */
  number(value: number, wanted?: number): void {
    const size = Math.abs(value);
    const decimals = wanted ?? (size < 1e6 && Math.round(size * 1e7) / 1e7 === size ? 7 : undefined);
    if (decimals === undefined || !(size < 1e9)) {
      this.text(String(value));
      return;
    }
    if (this.at >= CAPACITY) this.flush();
    let whole = Math.floor(size) | 0;
    let fraction = Math.floor((size - whole) * POWERS[decimals] + 0.5) | 0;
    if (fraction === POWERS[decimals]) {
      whole++;
      fraction = 0;
    }
    if (value < 0 && (whole | fraction) !== 0) this.bytes[this.at++] = MINUS;
    let count = 1;
    while (count < 10 && whole >= POWERS[count]) count++;
    this.digits(whole, count);
    if (fraction === 0) return;
    this.bytes[this.at++] = POINT;
    this.digits(fraction, decimals);
    while (this.bytes[this.at - 1] === ZERO) this.at--;
  }

  /** As Fortran's F format, for a size under 10⁹ and at least one decimal. */
  fixed(value: number, width: number, decimals: number): void {
    if (this.at >= CAPACITY) this.flush();
    const scaled = Math.abs(value) * POWERS[decimals];
    // Near a tie, that product's own rounding could tip it.
    const isClear = Math.abs(scaled - Math.floor(scaled) - 0.5) > 1e-4;
    if (!isClear) {
      this.text(value.toFixed(decimals).padStart(width));
      return;
    }
    const whole = Math.floor(Math.round(scaled) / POWERS[decimals]);
    let count = 1;
    while (count < 10 && whole >= POWERS[count]) count++;
    for (let used = count + 1 + decimals + Number(value < 0); used < width; used++) this.bytes[this.at++] = SPACE;
    if (value < 0) this.bytes[this.at++] = MINUS;
    this.digits(whole, count);
    this.bytes[this.at++] = POINT;
    this.digits(Math.round(scaled) - whole * POWERS[decimals], decimals);
  }

  /** As `formatTime` does, with 0, 3 or 6 decimals. */
  time(time: number, decimals: number): void {
    const ticksPerDay = SECONDS_PER_DAY * POWERS[decimals];
    const ticks = Math.round(time * POWERS[decimals]);
    const day = Math.floor(ticks / ticksPerDay);
    if (day !== this.day) [this.day, this.date] = [day, Buffer.from(formatTime(day * SECONDS_PER_DAY).slice(0, 11))];
    this.raw(this.date);
    this.clock(ticks - day * ticksPerDay, decimals);
    this.bytes[this.at++] = 90;
  }

  /** hh:mm:ss and its decimals, from the time of day in units of the last one. */
  clock(ticks: number, decimals: number): void {
    const seconds = (ticks / POWERS[decimals]) | 0;
    this.digits(seconds / 3600, 2);
    this.bytes[this.at++] = COLON;
    this.digits((seconds % 3600) / 60, 2);
    this.bytes[this.at++] = COLON;
    this.digits(seconds % 60, 2);
    if (decimals > 0) {
      this.bytes[this.at++] = POINT;
      this.digits(ticks - seconds * POWERS[decimals], decimals);
    }
  }
}

/** Creates a file, and its folder if need be, and lets `write` fill it. */
export function writeWith(file: string, write: (writer: ByteWriter) => void): void {
  accessing(file, "written", () => {
    mkdirSync(dirname(file), { recursive: true });
    const handle = openSync(file, "w");
    try {
      const writer = new ByteWriter((bytes) => {
        for (let done = 0; done < bytes.length; ) done += writeSync(handle, bytes, done);
      });
      write(writer);
      writer.flush();
    } finally {
      closeSync(handle);
    }
  });
}

export function writeWhole(file: string, content: string | Uint8Array): void {
  writeWith(file, (writer) => (typeof content === "string" ? writer.text(content) : writer.raw(content)));
}

/** JSON in which NaN is null. With `digits`, numbers that are not whole keep only that many. */
export function jsonText(content: unknown, digits?: number): string {
  const plain = (_: string, value: unknown): unknown => {
    if (ArrayBuffer.isView(value)) return [...(value as Float64Array)];
    return digits && typeof value === "number" && Math.abs(value) < 1e8 && !Number.isInteger(value)
      ? Number(value.toPrecision(digits))
      : value;
  };
  return `${JSON.stringify(content, plain, 2)}\n`;
}
