import { cosDegrees, sinDegrees, wrap360 } from "../../data/angles.js";
import { columnOf, firstAtOrAfter } from "../../data/columns.js";
import { InputError, plural } from "../../data/errors.js";
import type { Track } from "../../data/records.js";
import { courseAt, reachOf } from "../navigation/great-circle.js";
import { dotProduct, LeastSquares } from "../numerics/least-squares.js";
import { fTest } from "../numerics/significance.js";

/** What a scalar sensor reads too high (nT) on a course (degrees from true north). */
export interface HeadingError {
  readonly heading: number;
  readonly error: number;
}

/** Two readings at one place: the first minus the second, and their courses. */
export interface HeadingPair {
  readonly difference: number;
  readonly courses: readonly [number, number];
}

export interface HeadingFit {
  readonly table: readonly HeadingError[];
  readonly pairs: number;
  readonly harmonics: number;
  /** nT rms of the differences. */
  readonly before: number;
  readonly after: number;
}

export const harmonicsOfCourse = (course: number): number[] => [
  cosDegrees(course),
  sinDegrees(course),
  cosDegrees(2 * course),
  sinDegrees(2 * course),
];

/** The errors that the harmonics' coefficients give, less a level, every five degrees. */
export function tableOfHarmonics(coefficients: readonly number[], level: number = 0): HeadingError[] {
  return Array.from({ length: 72 }, (_, i) => ({
    heading: 5 * i,
    error: dotProduct(harmonicsOfCourse(5 * i), coefficients) - level,
  }));
}

/** The course at each sample, over a second each way. */
export function coursesAlong(track: Track): Float64Array {
  const reach = reachOf(track.time, 1);
  return columnOf(track.time.length, (row) => courseAt(track, row, reach));
}

/** Fits one or, if an F test asks for them, two harmonics of the course to a cloverleaf's crossings. */
export function fitHeadingErrors(pairs: readonly HeadingPair[]): HeadingFit {
  const system = new LeastSquares(4);
  for (const { difference, courses } of pairs) {
    const [first, second] = courses.map(harmonicsOfCourse);
    system.add(
      first.map((value, j) => value - second[j]),
      difference,
    );
  }
  const seen = (j: number): boolean =>
    system.reduced().reduce((squares, row) => squares + row[j] ** 2, 0) > 0.2 * pairs.length;
  const simple = system.solve([0, 1]);
  if (pairs.length < 3 || !seen(0) || !seen(1) || simple.condition > 5) {
    throw new InputError(
      `a heading correction needs passes over one place on four headings, but the calibration has ${plural(pairs.length, "usable crossing")} on too few. Fly a cloverleaf.`,
    );
  }
  const full = system.solve([0, 1, 2, 3].filter(seen));
  const second =
    full.freedom < simple.freedom &&
    full.condition < 10 &&
    (full.freedom === 0 || fTest(simple, full, 0.001).probability < 0.05);
  const fit = second ? full : simple;
  return {
    table: tableOfHarmonics(fit.coefficients),
    pairs: pairs.length,
    harmonics: second ? 2 : 1,
    before: Math.sqrt(system.misfitOf([0, 0, 0, 0]) / pairs.length),
    after: Math.sqrt(fit.sumOfSquares / pairs.length),
  };
}

/** Subtracts the heading error, linear between the table's headings. NaN where the course is not known. */
export function removeHeadingError(
  f: Float64Array,
  course: Float64Array,
  table: readonly HeadingError[],
): Float64Array {
  const sorted = table
    .map(({ heading, error }) => ({ heading: wrap360(heading), error }))
    .sort((a, b) => a.heading - b.heading);
  const last = sorted[sorted.length - 1];
  const ring = [
    { ...last, heading: last.heading - 360 },
    ...sorted,
    { ...sorted[0], heading: sorted[0].heading + 360 },
  ];
  const headings = ring.map(({ heading }) => heading);
  return columnOf(f.length, (row) => {
    const heading = wrap360(course[row]);
    const next = Math.max(1, firstAtOrAfter(headings, heading));
    const from = ring[next - 1];
    const to = ring[next];
    return f[row] - from.error - ((heading - from.heading) / (to.heading - from.heading)) * (to.error - from.error);
  });
}
