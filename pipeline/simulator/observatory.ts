import { join } from "node:path";
import { atan2Degrees, cosDegrees, sinDegrees } from "../../data/angles.js";
import type { Vector3 } from "../../data/earth.js";
import { SECONDS_PER_DAY, toDecimalYear } from "../../data/time.js";
import { parseInstant } from "../../data/time-text.js";
import { igrf } from "../../igrf/field.js";
import { numberColumn, timeColumn } from "../../outputs/tables/columns.js";
import type { Random } from "../../stages/numerics/random.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { writeColumns, writeRows } from "./files.js";
import { add, clock, variationAt } from "./world.js";

/** A simulated observatory: two variometers whose baselines wander, and absolutes twice a week. */

const PLACE = { latitude: 48, longitude: 2.3, altitude: 0 };
const START = "2025-01-01T00:00:00Z";
const DAYS = 120;
/** Seconds between readings. */
const STEP = 600;

/** Each day's drift of three axes and the scalar sensor, nT. They wander by 1 nT, or 0.5, with a memory of 50 days. */
function wanderingBaselines(random: Random): number[][] {
  const [kept, sizes] = [Math.exp(-1 / 50), [1, 1, 1, 0.5]];
  const days = [sizes.map((size) => random.normal(size))];
  while (days.length <= DAYS)
    days.push(
      days[days.length - 1].map((value, k) => kept * value + random.normal(sizes[k] * Math.sqrt(1 - kept * kept))),
    );
  return days;
}

/** Writes main.csv, spare.csv and each one's absolutes into `folder`. */
export function simulateObservatory(folder: string): void {
  const random = seededRandom(48);
  const start = parseInstant(START);
  const { x, y, z, d } = igrf({ ...PLACE, year: toDecimalYear(start) });
  const fieldAt = (time: number): Vector3 => add([x, y, z], variationAt(time, start + 40.5 * SECONDS_PER_DAY));
  const time = clock(start, DAYS * SECONDS_PER_DAY - STEP, STEP);
  for (const [name, azimuth, offsets] of [
    ["main", d + 0.1, [35, 0, -20, 4]],
    ["spare", d - 0.2, [-12, 0, 55, -7]],
  ] as const) {
    const drifts = wanderingBaselines(random);
    const readings = Array.from(time, (at) => {
      const [north, east, down] = fieldAt(at);
      const sensed = [
        north * cosDegrees(azimuth) + east * sinDegrees(azimuth),
        east * cosDegrees(azimuth) - north * sinDegrees(azimuth),
        down,
        Math.hypot(north, east, down),
      ];
      const drift = drifts[Math.floor((at - start) / SECONDS_PER_DAY)];
      return sensed.map((value, k) => value + offsets[k] + drift[k] + random.normal(k < 3 ? 0.2 : 0.06));
    });
    writeColumns(join(folder, `${name}.csv`), [
      timeColumn("time", time),
      ...["h", "e", "z", "f"].map((axis, k) =>
        numberColumn(
          axis,
          Float64Array.from(readings, (reading) => reading[k]),
          2,
        ),
      ),
    ]);
    // Three sets on each visit. Each instrument has its own, so that their errors are independent.
    const visits = Array.from(
      { length: Math.floor(DAYS / 3.5) },
      (_, k) => start + Math.floor(1 + 3.5 * k) * SECONDS_PER_DAY + 9 * 3600,
    );
    const absolutes = visits
      .flatMap((visit) => [visit, visit + 1200, visit + 2400])
      .map((at) => {
        const [north, east, down] = fieldAt(at);
        return {
          time: at,
          d: atan2Degrees(east, north) + random.normal(0.0014),
          i: atan2Degrees(down, Math.hypot(north, east)) + random.normal(0.0006),
          f: Math.hypot(north, east, down) + random.normal(0.3),
        };
      });
    // The observer misreads one circle by a minute of arc.
    if (name === "main") absolutes[40].i += 1 / 60;
    writeRows(join(folder, `${name}-absolutes.csv`), absolutes);
  }
}
