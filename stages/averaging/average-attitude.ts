import { concatenate, missingColumn } from "../../data/columns.js";
import type { VectorColumns } from "../../data/records.js";
import { COMPONENTS } from "../../data/records.js";
import type { Attitude } from "../numerics/rotation.js";
import { setAttitude } from "../numerics/rotation.js";
import type { Windows } from "./windows.js";

/** The aircraft's axes in north, east and down, as means over each average's window. NaN where they are not known. */
export interface AircraftAxes {
  readonly forward: VectorColumns;
  readonly starboard: VectorColumns;
}

/** Angles wrap, so it is the axes that are averaged. */
export function meanAxes({ roll, pitch, yaw }: Attitude, { first, end }: Pick<Windows, "first" | "end">): AircraftAxes {
  const [forward, starboard] = [0, 1].map(() => {
    const [x, y, z] = COMPONENTS.map(() => new Float64Array(first.length));
    return { x, y, z };
  });
  const turn = new Float64Array(9);
  const sums = new Float64Array(9);
  for (let k = 0; k < first.length; k++) {
    let count = 0;
    sums.fill(0);
    for (let row = first[k]; row < end[k]; row++) {
      if (Number.isNaN(roll[row] + pitch[row] + yaw[row])) continue;
      setAttitude(turn, roll[row], pitch[row], yaw[row]);
      for (let cell = 0; cell < 9; cell++) sums[cell] += turn[cell];
      count++;
    }
    for (const [i, axis] of COMPONENTS.entries()) {
      forward[axis][k] = sums[3 * i] / count;
      starboard[axis][k] = sums[3 * i + 1] / count;
    }
  }
  return { forward, starboard };
}

/** All flights' axes, one after another; undefined if none has any. */
export function joinAxes(
  parts: readonly { readonly count: number; readonly axes?: AircraftAxes }[],
): AircraftAxes | undefined {
  if (parts.every(({ axes }) => !axes)) return undefined;
  const joined = (name: keyof AircraftAxes): VectorColumns => {
    const [x, y, z] = COMPONENTS.map((axis) =>
      concatenate(parts.map(({ axes, count }) => axes?.[name][axis] ?? missingColumn(count))),
    );
    return { x, y, z };
  };
  return { forward: joined("forward"), starboard: joined("starboard") };
}
