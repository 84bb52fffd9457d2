import { atan2Degrees, wrap360 } from "../../data/angles.js";
import type { AngleConvention } from "../../data/attitude-frames.js";
import { fromConvention, toConvention } from "../../data/attitude-frames.js";
import type { VectorColumns } from "../../data/records.js";
import { tomlText } from "../finding.js";
import type { Attitude } from "../numerics/rotation.js";

/** The ways in which a log's attitude is often meant, other than vecmag's. */

export interface AttitudeConvention extends AngleConvention {
  readonly north: "true" | "magnetic";
}

export const OWN_CONVENTION: AttitudeConvention = { frame: "ned", reversed: [], north: "true" };

/** The likeliest first. Some are the same but for how the fluxgate is mounted, and then the first is named. */
export const USUAL_CONVENTIONS: readonly AttitudeConvention[] = (
  [
    { frame: "ned", reversed: [] },
    { frame: "enu", reversed: [] },
    { frame: "nwu", reversed: [] },
    { frame: "ned", reversed: ["pitch"] },
    { frame: "ned", reversed: ["roll"] },
    { frame: "ned", reversed: ["yaw"] },
    { frame: "ned", reversed: ["roll", "pitch"] },
    { frame: "enu", reversed: ["pitch"] },
  ] as const
).flatMap((angles) => (["true", "magnetic"] as const).map((north) => ({ ...angles, north })));

/** A yaw from magnetic north as one from true north, by the main field's declination. With a `sign` of −1, the way back. */
export function toTrueNorth(yaw: Float64Array, { x, y }: VectorColumns, sign: 1 | -1 = 1): Float64Array {
  return yaw.map((degrees, row) => wrap360(degrees + sign * atan2Degrees(y[row], x[row])));
}

/** An attitude that was read by one convention, as another would have read the same log. */
export function reread(
  attitude: Attitude,
  reference: VectorColumns,
  { from, to }: Readonly<Record<"from" | "to", AttitudeConvention>>,
): Attitude {
  const yaw = from.north === "magnetic" ? toTrueNorth(attitude.yaw, reference, -1) : attitude.yaw;
  const own = fromConvention(toConvention({ ...attitude, yaw }, from), to);
  return to.north === "magnetic" ? { ...own, yaw: toTrueNorth(own.yaw, reference) } : own;
}

const FRAME_WORDS = { ned: "north-east-down", enu: "east-north-up, as from ROS or an Xsens", nwu: "north-west-up" };

export function describeConvention({ frame, reversed, north }: AttitudeConvention): string {
  const signs = reversed.length > 0 ? `, with the sign of ${reversed.join(" and ")} reversed` : "";
  return `the attitude is ${FRAME_WORDS[frame]}${signs}, and its yaw is referred to ${north} north`;
}

/** The keys of `[flights]` that change one convention into another. */
export function keysFor({ from, to }: Readonly<Record<"from" | "to", AttitudeConvention>>): string[] {
  const keysOf = ({ frame, reversed, north }: AttitudeConvention): string[] => [
    `attitude_frame = ${tomlText(frame)}`,
    `attitude_reversed = [${reversed.map(tomlText).join(", ")}]`,
    `yaw_from = ${tomlText(north)}`,
  ];
  return keysOf(to).filter((key) => !keysOf(from).includes(key));
}
