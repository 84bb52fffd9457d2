import { cosDegrees, DEGREES_PER_RADIAN, sinDegrees } from "../../data/angles.js";
import { mapColumns } from "../../data/columns.js";
import { cross, dot } from "../../data/earth.js";
import { InputError, plural } from "../../data/errors.js";
import { leastBy } from "../numerics/minimize.js";
import { apply, determinant, principalAxes } from "../numerics/rotation.js";
import { deviation } from "../numerics/statistics.js";
import type { VectorModel } from "./vector-compensation.js";
import { TERMS_PER_AXIS } from "./vector-compensation.js";
import { EDDY, SITE } from "./vector-equations.js";
import type { CalibrationSegment, CalibrationSet } from "./vector-samples.js";
import { plainMisfit, selectSamples } from "./vector-samples.js";

/** What the manoeuvres of a calibration can show of a strapdown fluxgate, and what they cannot. */

/** Degrees rms of pitch and roll below which the site's anomaly cannot be told from the fluxgate's gain and yaw. */
const LEAST_TILT = 1;
/** The least spread of the reading (nT) and of its rate (nT/s) along a direction for its terms to be fitted. */
const LEAST_SPREAD = 100;
const LEAST_RATE = 20;
export const MANOEUVRES: string = "Fly pitches and rolls of 5° to 10°, a few seconds each, on four headings.";

/** Refuses a calibration that cannot be right, with the likeliest cause. */
export function requireUsable(segments: readonly CalibrationSegment[], set: CalibrationSet): void {
  const { samples } = set;
  if (samples.length < 60)
    throw new InputError(
      `the calibration has ${plural(samples.length, "usable sample")}, with a reading, an attitude, a position and the station's record; it needs at least 60.`,
    );
  const small = (angle: "roll" | "pitch" | "yaw"): boolean =>
    samples.every((sample) => Math.abs(sample[angle]) <= 2 * Math.PI + 0.01);
  if (principalAxes(samples.map(({ yaw }) => [cosDegrees(yaw), sinDegrees(yaw)])).axes[0].spread < 0.25) {
    const radians = small("yaw")
      ? ' If the angles are in radians, set flights.units.yaw, .pitch and .roll to "rad".'
      : "";
    throw new InputError(
      `the calibration was flown on one heading, so the aircraft's field cannot be told from the Earth's. ${MANOEUVRES}${radians}`,
    );
  }
  if (!small("roll") || !small("pitch")) return;
  const scaled = segments.map((segment) => ({
    ...segment,
    attitude: mapColumns(segment.attitude, (angles, name) =>
      name === "yaw" ? angles : angles.map((angle) => angle * DEGREES_PER_RADIAN),
    ),
  }));
  if (plainMisfit(selectSamples(scaled, samples.length), 0) < plainMisfit(set, 0) / 4) {
    throw new InputError(
      'the fluxgate follows pitch and roll far better if they are read as radians. Set flights.units.pitch and .roll to "rad".',
    );
  }
}

/**
 * With no pitch or roll the reading stays in a plane, and its effect across that plane is unknown. It is then taken to
 * be that of a rigid sensor, with the handedness that needs the smaller permanent field.
 */
export function completeRigidly(model: VectorModel, { centre, axes }: ReturnType<typeof principalAxes>): VectorModel {
  const normal = cross(apply(model.matrix, axes[0].direction), apply(model.matrix, axes[1].direction));
  const candidates = [1, -1].map((sign): VectorModel => {
    const column = normal.map((value) => (sign * value) / dot(normal, normal) ** 0.25);
    return {
      ...model,
      matrix: model.matrix.map((row, i) => row.map((value, j) => value + column[i] * axes[2].direction[j])),
      offset: model.offset.map((value, i) => value - column[i] * dot(axes[2].direction, centre)),
    };
  });
  // At the dip equator the permanent field cannot decide, and a mirrored sensor is the rarer kind.
  return leastBy(candidates, ({ offset, matrix }) => Math.hypot(...offset) + (determinant(matrix) < 0 ? 5000 : 0));
}

/** What the manoeuvres can show. */
export interface Resolvable {
  readonly shape: ReturnType<typeof principalAxes>;
  /** The readings lie nearly in a plane. */
  readonly flat: boolean;
  /** Combinations of the unknowns that nothing shows. */
  readonly heldAtZero: number[][];
  /** The columns of the site's anomaly and of the eddy terms, if those can be tried. */
  readonly site: readonly number[];
  readonly eddyColumns: readonly number[];
  readonly warnings: string[];
}

export function resolvable(
  set: CalibrationSet,
  { eddy, siteKnown }: { readonly eddy: boolean | "auto"; readonly siteKnown: boolean },
): Resolvable {
  const unshifted = set.readingsAt(0);
  const warnings: string[] = [];
  const known = unshifted.filter(({ value }) => !Number.isNaN(value[0]));
  const shape = known.length >= 60 ? principalAxes(known.map(({ value }) => value)) : undefined;
  if (!shape || shape.axes[1].spread < LEAST_SPREAD)
    throw new InputError(
      `the fluxgate's reading hardly changes during the calibration. Check its columns. ${MANOEUVRES}`,
    );
  const flat = shape.axes[2].spread < LEAST_SPREAD;
  const slowDirections = principalAxes(known.map(({ rate }) => rate)).axes.filter(
    ({ spread }, k) => spread < LEAST_RATE || (flat && k === 2),
  );
  const tilt = Math.hypot(
    deviation(set.samples.map(({ roll }) => roll)),
    deviation(set.samples.map(({ pitch }) => pitch)),
  );
  if (flat)
    warnings.push(
      `The calibration has too little pitch and roll for the induced terms of the vertical field, so they are dropped. ${MANOEUVRES}`,
    );
  if (tilt < LEAST_TILT && !siteKnown)
    warnings.push(
      `The calibration has too little pitch and roll to find the site's own anomaly, which then passes for the fluxgate's gain and yaw. ${MANOEUVRES}`,
    );
  if (slowDirections.length > 0 && eddy !== false)
    warnings.push(
      `The calibration's manoeuvres are too slow for ${3 * slowDirections.length} of the 9 eddy terms, so they are dropped. ${MANOEUVRES}`,
    );
  const zeroAlong = (direction: number[], first: number): number[][] =>
    [0, 1, 2].map((axis) =>
      Array.from(
        { length: SITE[1] + 1 + 3 * set.channels.length },
        (_, j) => direction[j - axis * TERMS_PER_AXIS - first] ?? 0,
      ),
    );
  const heldAtZero = [
    ...(flat ? zeroAlong(shape.axes[2].direction, 0) : []),
    ...slowDirections.flatMap(({ direction }) => zeroAlong(direction, 4)),
  ];
  const site = siteKnown || tilt < LEAST_TILT ? [] : SITE;
  const eddyColumns = eddy === false || slowDirections.length === 3 ? [] : EDDY;
  return { shape, flat, heldAtZero, site, eddyColumns, warnings };
}
