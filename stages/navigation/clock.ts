import { unwrapDegrees } from "../../data/angles.js";
import { resampleCubic, vectorSeries } from "../numerics/resample.js";
import type { Attitude } from "../numerics/rotation.js";

/** The fluxgate and the attitude may have different loggers, whose clocks differ afresh at every power-up. */

/** What the fluxgate logged at the time t goes with the attitude that was logged at t − `seconds` − `drift` × (t − `middle`). */
export interface Clock {
  readonly seconds: number;
  /** Seconds in each second. */
  readonly drift: number;
  readonly middle: number;
}

export function onAttitudeClock(time: Float64Array, clock: Clock | undefined): Float64Array {
  return clock ? time.map((own) => own - clock.seconds - clock.drift * (own - clock.middle)) : time;
}

/** Returns a function that gives a logged attitude at any rising times, by cubics. It is NaN in gaps. */
export function attitudeThrough(time: Float64Array, { roll, pitch, yaw }: Attitude): (at: Float64Array) => Attitude {
  const series = vectorSeries(time, { x: unwrapDegrees(roll), y: pitch, z: unwrapDegrees(yaw) });
  return (at) => {
    const { x, y, z } = resampleCubic(series, at, 0).values;
    return { roll: x, pitch: y, yaw: z };
  };
}
