import { seededRandom } from "../../stages/numerics/random.js";
import { ORIGIN } from "./flights.js";
import { scalarRows } from "./surveys.js";

/**
 * A simulated scalar survey on which every setting has something to act on. Its lines have levels, drifts, and stripes too
 * short for those to take; and two of them end in a turn.
 */
export function stripedRows() {
  const random = seededRandom(3);
  const anomaly = (east, north) => 90 * Math.sin(east / 500) * Math.cos(north / 700);
  const errors = new Map();
  return scalarRows({ ...ORIGIN, anomaly }).map((row, k) => {
    if (!errors.has(row.line))
      errors.set(
        row.line,
        [4, 3, 1].map((size) => random.normal(size)),
      );
    const [level, drift, stripe] = errors.get(row.line);
    const along = (k % 60) / 30 - 1;
    const f = row.f + level + drift * along + stripe * Math.cos(3 * along) + random.normal(0.05);
    return { ...row, line: k >= 174 && k < 186 ? "" : row.line, f: +f.toFixed(3) };
  });
}
