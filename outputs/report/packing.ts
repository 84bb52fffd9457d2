import type { MapPoints } from "../../data/projection.js";
import { base64 } from "./page.js";
import type { Packed } from "./viewer/data.js";

/** The most bytes of a whole number that a double holds, at seven bits each. */
const MOST_BYTES = 8;

/**
 * Numbers for the page's scripts: "DECIMALS LANES BASE64". Each is rounded, and its second difference from those `lanes` and
 * twice `lanes` before it is written seven bits to a byte. A smooth series so takes a byte a value.
 */
export function pack(values: ArrayLike<number>, decimals: number, lanes: number = 1): Packed {
  const bytes = Buffer.allocUnsafe(MOST_BYTES * values.length);
  const [levels, slopes] = [new Float64Array(lanes), new Float64Array(lanes)];
  const factor = 10 ** decimals;
  let length = 0;
  for (let k = 0; k < values.length; k++) {
    const [level, lane] = [Math.round(values[k] * factor), k % lanes];
    // 0 is a missing value, and then come the changes 0, −1, 1, −2 and so on.
    let token = 0;
    if (Math.abs(level) < 2 ** 48) {
      const change = level - levels[lane] - slopes[lane];
      token = change < 0 ? -2 * change : 2 * change + 1;
      slopes[lane] += change;
      levels[lane] = level;
    }
    for (; token >= 128; token = Math.floor(token / 128)) bytes[length++] = 128 + (token % 128);
    bytes[length++] = token;
  }
  return `${decimals} ${lanes} ${base64(bytes.subarray(0, length))}`;
}

/** East and north in turn, from an origin, to a centimetre. */
export function packPoints({ east, north }: MapPoints, [west, south]: readonly number[]): Packed {
  const points = new Float64Array(2 * east.length);
  for (let k = 0; k < east.length; k++) [points[2 * k], points[2 * k + 1]] = [east[k] - west, north[k] - south];
  return pack(points, 2, 2);
}
