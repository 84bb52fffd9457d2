import { wrap360 } from "./angles.js";
import type { RoleColumns } from "./records.js";

/** The frames in which attitude systems give their angles. vecmag's own is north, east, down. */

/** "enu" and "nwu" have the aircraft's axes forward, port and up, as ROS and Xsens do. */
export const ATTITUDE_FRAMES = ["ned", "enu", "nwu"] as const;
export type AttitudeFrame = (typeof ATTITUDE_FRAMES)[number];

export const ANGLES = ["roll", "pitch", "yaw"] as const;
export type Angle = (typeof ANGLES)[number];

/** The units of a table whose reader has made the angles degrees, so that small ones are not taken for radians. */
export const IN_DEGREES: Readonly<Record<Angle, string>> = { roll: "deg", pitch: "deg", yaw: "deg" };

/** How a log's angles differ from vecmag's. */
export interface AngleConvention {
  readonly frame: AttitudeFrame;
  /** The angles whose sign is the opposite of that frame's. */
  readonly reversed: readonly Angle[];
}

/** Degrees: the true bearing from which each frame's yaw is counted. */
const YAW_ORIGIN = { ned: 0, enu: 90, nwu: 0 };

/** With an axis up, pitch is positive nose down, and yaw anticlockwise. */
function signOf({ frame, reversed }: AngleConvention, angle: Angle): number {
  return (frame !== "ned" && angle !== "roll" ? -1 : 1) * (reversed.includes(angle) ? -1 : 1);
}

function mapAngles<Columns extends RoleColumns>(
  columns: Columns,
  change: (degrees: number, angle: Angle) => number,
): Columns {
  const changed = ANGLES.flatMap((angle) => {
    const column = columns[angle];
    return column ? [[angle, column.map((degrees) => change(degrees, angle))]] : [];
  });
  return { ...columns, ...Object.fromEntries(changed) };
}

/** From a log's convention to vecmag's. */
export function fromConvention<Columns extends RoleColumns>(columns: Columns, convention: AngleConvention): Columns {
  if (convention.frame === "ned" && convention.reversed.length === 0) return columns;
  return mapAngles(columns, (degrees, angle) => {
    const signed = signOf(convention, angle) * degrees;
    return angle === "yaw" ? wrap360(YAW_ORIGIN[convention.frame] + signed) : signed;
  });
}

/** From vecmag's convention back to a log's. */
export function toConvention<Columns extends RoleColumns>(columns: Columns, convention: AngleConvention): Columns {
  return mapAngles(
    columns,
    (degrees, angle) =>
      signOf(convention, angle) * (angle === "yaw" ? degrees - YAW_ORIGIN[convention.frame] : degrees),
  );
}
