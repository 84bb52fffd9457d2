import { cosDegrees, sinDegrees } from "../../angles.js";
import { COMPASS, Series } from "./series.js";

/** PX4's `sensor_mag` is raw, and in the sensor's own axes. Its parameters say how the autopilot corrected it. */

type Parameters = ReadonlyMap<string, number>;
type Angles = readonly [roll: number, pitch: number, yaw: number];

export const NANOTESLA_PER_GAUSS: number = 1e5;
/** `ver_sw_release` of version 1.12. Before it the drivers applied the offsets and scales themselves. */
const RAW_SINCE = 0x010c0000;
/** Values of CAL_MAGn_ROT: a compass on the autopilot's board, and one whose angles are parameters of their own. */
const [ON_BOARD, OWN_ANGLES] = [-1, 100];
const SLOTS = [0, 1, 2, 3];

const byYaw = (roll: number, count: number): Angles[] => Array.from({ length: count }, (_, k) => [roll, 0, 45 * k]);

/** The mountings that MAVLink numbers, in degrees. */
// biome-ignore format: a table
const MOUNTINGS: readonly Angles[] = [
  ...byYaw(0, 8), ...byYaw(180, 8), ...byYaw(90, 4), ...byYaw(270, 4),
  [0, 90, 0], [0, 270, 0], [0, 180, 90], [0, 180, 270], [90, 90, 0], [180, 90, 0], [270, 90, 0], [90, 180, 0], [270, 180, 0],
  [90, 270, 0], [180, 270, 0], [270, 270, 0], [90, 180, 90], [90, 0, 270], [90, 68, 293], [0, 315, 0], [90, 315, 0],
];

/** From the sensor's axes to the aircraft's: about x by the roll, about y by the pitch, and about z by the yaw. */
function toAircraft([x, y, z]: readonly number[], [roll, pitch, yaw]: Angles): number[] {
  const turn = (a: number, b: number, angle: number): number[] => [
    a * cosDegrees(angle) - b * sinDegrees(angle),
    a * sinDegrees(angle) + b * cosDegrees(angle),
  ];
  const [rolledY, rolledZ] = turn(y, z, roll);
  const [down, pitchedX] = turn(rolledZ, x, pitch);
  return [...turn(pitchedX, rolledY, yaw), down];
}

/** b = R · S · (raw − offsets), where S is symmetric. Undefined if the log does not hold that calibration. */
function correctionOf(parameters: Parameters, slot: number): ((raw: readonly number[]) => number[]) | undefined {
  const own = (name: string): number | undefined => parameters.get(`CAL_MAG${slot}_${name}`);
  const number = own("ROT") === ON_BOARD ? (parameters.get("SENS_BOARD_ROT") ?? 0) : own("ROT");
  const mounting: Angles | undefined =
    number === OWN_ANGLES ? [own("ROLL") ?? 0, own("PITCH") ?? 0, own("YAW") ?? 0] : MOUNTINGS[number ?? -1];
  if (!mounting) return undefined;
  if ((parameters.get("ver_sw_release") || RAW_SINCE) < RAW_SINCE) return (raw) => toAircraft(raw, mounting);
  const [offsets, [xx, yy, zz], [xy, xz, yz]] = [
    [..."XYZ"].map((axis) => NANOTESLA_PER_GAUSS * (own(`${axis}OFF`) ?? 0)),
    [..."XYZ"].map((axis) => own(`${axis}SCALE`) ?? 1),
    [..."XYZ"].map((axis) => own(`${axis}ODIAG`) ?? 0),
  ];
  return (raw) => {
    const [x, y, z] = raw.map((value, k) => value - offsets[k]);
    return toAircraft([xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z], mounting);
  };
}

/** Which calibration is a compass's: the one with its device's number or, in a log without those, with its own number. */
function slotOf(parameters: Parameters, instance: number, device: number): number {
  const idOf = (slot: number): number | undefined => parameters.get(`CAL_MAG${slot}_ID`);
  return device > 0 && SLOTS.some(idOf) ? (SLOTS.find((slot) => idOf(slot) === device) ?? -1) : instance;
}

/** The compasses as the autopilot corrected them, with the one that it preferred first. */
export function calibrateRaw(
  raw: ReadonlyMap<number, Series>,
  parameters: Parameters,
): { compasses: Map<number, Series>; warnings: string[] } {
  const priorityOf = (slot: number): number =>
    parameters.get(`CAL_MAG${slot}_PRIO`) ?? parameters.get(`CAL_MAG${slot}_EN`) ?? 0;
  const preferredFirst = [...raw]
    .map(([instance, series]) => {
      const device = series.columns[COMPASS.device]?.[series.length >> 1];
      return { instance, series, slot: slotOf(parameters, instance, device) };
    })
    .sort((a, b) => priorityOf(b.slot) - priorityOf(a.slot) || a.instance - b.instance);
  const compasses = new Map<number, Series>();
  const warnings: string[] = [];
  for (const [number, { series, slot }] of preferredFirst.entries()) {
    const correct = correctionOf(parameters, slot);
    if (!correct) {
      compasses.set(number, series);
      warnings.push(
        `compass ${number + 1} of sensor_mag is raw, and in the sensor's own axes: the log holds no calibration for it.`,
      );
      continue;
    }
    const corrected = new Series();
    for (let row = 0; row < series.length; row++) {
      const values = series.columns.map((column) => column[row]);
      corrected.add({ at: series.at[row], boot: series.boot[row] }, [
        ...correct(values.slice(0, 3)),
        ...values.slice(3),
      ]);
    }
    compasses.set(number, corrected);
  }
  return { compasses, warnings };
}
