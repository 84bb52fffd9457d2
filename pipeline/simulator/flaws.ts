import { atan2Degrees, cosDegrees, sinDegrees } from "../../data/angles.js";
import { dot, METRES_PER_DEGREE } from "../../data/earth.js";
import { COMPONENTS } from "../../data/records.js";
import type { Random } from "../../stages/numerics/random.js";
import { IDENTITY } from "../../stages/numerics/rotation.js";
import { sum } from "../../stages/numerics/statistics.js";
import { inAircraft } from "./motion.js";
import type { Autopilot, Flaws } from "./strapdown-scenarios.js";
import type { Truth } from "./world.js";

/** The errors of an ordinary navigation system, as they are simulated. */

/** Seconds between samples. */
export const STEP: number = 0.1;

type Logged = Record<"latitude" | "longitude" | "altitude" | "roll" | "pitch" | "yaw" | "f", Float64Array>;

/** What an ordinary system logs in place of the truth. */
export function flawed(exact: Logged, { tilt, heading, memory, lag, drift }: Flaws, random: Random): Logged {
  const wandering = (column: Float64Array, deviation: number, seconds: number): Float64Array => {
    const kept = Math.exp(-STEP / seconds);
    let error = random.normal(deviation);
    return column.map((value) => {
      error = kept * error + random.normal(deviation * Math.sqrt(1 - kept * kept));
      return value + error;
    });
  };
  const ahead = (column: Float64Array): Float64Array =>
    column.map((_, row) => {
      const at = row + lag / STEP;
      const before = Math.max(0, Math.min(column.length - 2, Math.floor(at)));
      return column[before] + (at - before) * (column[before + 1] - column[before]);
    });
  return {
    latitude: ahead(exact.latitude),
    longitude: ahead(exact.longitude),
    altitude: ahead(exact.altitude),
    roll: wandering(exact.roll, tilt, memory),
    pitch: wandering(exact.pitch, tilt, memory),
    yaw: wandering(exact.yaw, heading, 2 * memory),
    f: wandering(exact.f, drift, 1000),
  };
}

/** Degrees of a compass's own error: constant, and with the sine and cosine of the heading and of twice the heading. */
const COMPASS_IRON = [0.2, 0.3, -0.2, 0.1, 0.15];

/** What an autopilot makes of that: the antenna's position, and a heading that is drawn towards its compass's. */
export function byAutopilot(
  logged: Logged,
  exact: Logged,
  { main, anomaly }: Truth,
  { offset, following }: Autopilot,
): Logged {
  const [latitude, longitude, altitude, yaw] = [logged.latitude, logged.longitude, logged.altitude, logged.yaw].map(
    (column) => column.slice(),
  );
  let error = Number.NaN;
  for (let row = 0; row < yaw.length; row++) {
    const [angles, real] = [logged, exact].map((own) => [own.roll[row], own.pitch[row], own.yaw[row]]);
    const toEarth = (vector: readonly number[], by: readonly number[]): number[] =>
      IDENTITY.map((axis) => dot(inAircraft(axis, by), vector));
    const [north, east, down] = toEarth(offset, real);
    latitude[row] -= north / METRES_PER_DEGREE;
    longitude[row] -= east / METRES_PER_DEGREE / cosDegrees(latitude[row]);
    altitude[row] += down;
    // The compass's reading is levelled by the attitude as it is believed to be.
    const field = COMPONENTS.map((axis) => main[axis][row] + anomaly[axis][row]);
    const [x, y] = toEarth(inAircraft(field, real), angles);
    const deflection = atan2Degrees(y, x) - atan2Degrees(main.y[row], main.x[row]);
    const waves = [1, ...[yaw[row], 2 * yaw[row]].flatMap((angle) => [sinDegrees(angle), cosDegrees(angle)])];
    const ofCompass = sum(waves.map((wave, k) => wave * COMPASS_IRON[k])) - deflection;
    error = row === 0 ? ofCompass : error + ((ofCompass - error) * STEP) / following;
    yaw[row] += error;
  }
  return { ...logged, latitude, longitude, altitude, yaw };
}
