import { atan2Degrees, DEGREES_PER_RADIAN } from "../../data/angles.js";
import { extent } from "../../data/columns.js";
import { cross, dot } from "../../data/earth.js";
import { InputError } from "../../data/errors.js";
import { fitNonlinear } from "../numerics/least-squares.js";
import type { Matrix3 } from "../numerics/rotation.js";
import { IDENTITY, multiply, principalAxes } from "../numerics/rotation.js";
import { mean } from "../numerics/statistics.js";
import { nearestRotation, rotationAbout } from "./affine.js";

/** A fluxgate's misalignment to its theodolite, after Gao and others, whose equation numbers these are. Axes: north, east, down. */

/** Calibrated readings taken while the theodolite was turned about one of its axes: 0 is x, 1 is y, 2 is z. */
export interface Turn {
  readonly axis: number;
  readonly readings: readonly (readonly number[])[];
  readonly file?: string;
}

export interface Misalignment {
  /** From the sensor's axes to the theodolite's: Cz(α)·Cx(β)·Cy(γ) of (19). */
  readonly matrix: Matrix3;
  readonly alpha: number;
  readonly beta: number;
  readonly gamma: number;
  /** The range (nT) of the component along each turn's axis, which should be constant. */
  readonly ranges: readonly { readonly axis: string; readonly before: number; readonly after: number }[];
}

/** The axis of a turn in the sensor's frame: the direction of least variance, which is what (24) seeks. */
function axisOfTurn({ axis, readings, file }: Turn, byTurns: boolean): number[] {
  const name = "xyz"[axis];
  const shape = readings.length >= 6 ? principalAxes(readings) : undefined;
  if (!shape || shape.axes[0].spread < 300 || shape.axes[1].spread < 0.2 * shape.axes[0].spread) {
    throw new InputError(
      `the turn about ${name} covers too little of a circle. Take at least six readings over half a turn or more, with the field well off that axis.`,
      { file },
    );
  }
  if (shape.axes[2].spread > 0.05 * shape.axes[1].spread)
    throw new InputError(`the readings do not lie on one circle, so they are not of a turn about ${name} alone.`, {
      file,
    });
  const { direction } = shape.axes[2];
  if (!byTurns && Math.abs(direction[axis]) < Math.SQRT1_2) {
    throw new InputError(
      `the axis of this turn is over 45° from the sensor's ${name} axis. If the sensor is mounted so, use --by-turns; otherwise check which file is which.`,
      { file },
    );
  }
  // Seen from the sensor, the field turns against the theodolite.
  const sense = byTurns
    ? -readings.slice(1).reduce((total, reading, i) => total + dot(direction, cross(readings[i], reading)), 0)
    : direction[axis];
  return direction.map((value) => value * Math.sign(sense));
}

/**
 * Finds the sensor's misalignment from turns about two or three axes (15 to 24). With `byTurns`, each axis's sign comes
 * from its turn, which must be clockwise looking along it; otherwise the sensor is taken to be roughly aligned.
 */
export function fitMisalignment(turns: readonly Turn[], options: { readonly byTurns?: boolean } = {}): Misalignment {
  if (new Set(turns.map(({ axis }) => axis)).size < 2)
    throw new InputError("a turn shows only its own axis, so turns about two different axes are needed.");
  const rows = [0, 1, 2].map(
    (axis) =>
      turns.filter((turn) => turn.axis === axis).map((turn) => axisOfTurn(turn, options.byTurns ?? false))[0] ?? [
        0, 0, 0,
      ],
  );
  if (rows.some((row, i) => Math.abs(dot(row, rows[(i + 1) % 3])) > 0.05))
    throw new InputError(
      "the axes of the turns are not at right angles. Keep the telescope level for the turn about z.",
    );
  const start = nearestRotation(rows);
  const turned = (small: readonly number[]): Matrix3 => multiply(rotationAbout(small, Math.hypot(...small)), start);
  const along = (matrix: Matrix3, { axis, readings }: Turn): number[] =>
    readings.map((reading) => dot(matrix[axis], reading));
  const departures = (values: number[]): number[] =>
    ((centre: number) => values.map((value) => value - centre))(mean(values));
  const matrix = turned(
    fitNonlinear(
      (small) => turns.flatMap((turn) => departures(along(turned(small), turn))),
      [0, 0, 0],
      [1e-3, 1e-3, 1e-3],
    ).coefficients,
  );
  const rangeOf = (values: number[]): number => extent(values)[1] - extent(values)[0];
  return {
    matrix,
    alpha: atan2Degrees(-matrix[0][1], matrix[1][1]),
    beta: Math.asin(matrix[2][1]) * DEGREES_PER_RADIAN,
    gamma: atan2Degrees(-matrix[2][0], matrix[2][2]),
    ranges: turns.map((turn) => ({
      axis: "xyz"[turn.axis],
      before: rangeOf(along(IDENTITY, turn)),
      after: rangeOf(along(matrix, turn)),
    })),
  };
}
