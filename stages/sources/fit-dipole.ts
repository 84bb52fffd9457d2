import { extent, groupBy, knownOr, take } from "../../data/columns.js";
import { dot, type Vector3 } from "../../data/earth.js";
import { dotProduct, fitLinear, type LinearFit } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import { rms, sum } from "../numerics/statistics.js";
import { SLOTS } from "../potential/equations.js";
import { type Dipole, dipoleField } from "./dipole.js";

/** One dipole, and a plane in each element, fitted to the lines around a peak. */

/** One element at one site. */
export interface Reading {
  readonly site: number;
  readonly slot: number;
  readonly place: Vector3;
  readonly direction: Vector3;
  readonly value: number;
}

export interface DipoleFit extends Dipole {
  /** Of the place and then the moment. */
  readonly covariance: number[][];
  /** What it leaves beyond the white noise, as a share of the anomaly about its plane. */
  readonly misfit: number;
  /** The share of that misfit's variance that a root below it would explain. */
  readonly ofRoot: number;
  /** False if it did not come to rest. */
  readonly isSettled: boolean;
}

/** The place's and the moment's. The planes' follow. */
const OWN_UNKNOWNS = 6;
const MOST_STEPS = 40;
/** In depths: the longest step, which keeps the dipole below the lines, and the step at which it has come to rest. */
const STEP = { longest: 0.3, least: 1e-3 };
/** No element is trusted over this many times more than another. Noise-free data would otherwise have no weights. */
const MOST_TRUST = 30;

const slotsOf = <T>(each: (slot: number) => T): T[] => Array.from({ length: SLOTS }, (_, slot) => each(slot));

/** What a reading changes by for a unit of each unknown. */
function designRow({ place, direction, slot }: Reading, dipole: Dipole, depth: number): number[] {
  const nudge = 1e-4 * depth;
  const seenFrom = (axis: number, step: number): number =>
    dot(direction, dipoleField(dipole.moment, dipole.place.with(axis, dipole.place[axis] + step) as Vector3, place));
  const plane = [1, (place[0] - dipole.place[0]) / depth, (place[1] - dipole.place[1]) / depth];
  return [
    ...[0, 1, 2].map((axis) => (seenFrom(axis, nudge) - seenFrom(axis, -nudge)) / (2 * nudge)),
    // The field is symmetric in the moment and the direction of measurement.
    ...dipoleField(direction, dipole.place, place),
    ...slotsOf((own) => plane.map((term) => (own === slot ? term : 0))).flat(),
  ];
}

/** The readings and their misfits, of one element. */
interface Element {
  readonly rows: readonly number[];
  readonly misfits: readonly number[];
  /** Those misfits that have a neighbour on each side along their line. */
  readonly inner: readonly number[];
}

function elementsOf(readings: readonly Reading[], misfits: readonly number[]): Element[] {
  return [...groupBy(readings.keys(), (k) => readings[k].slot).values()].map((rows) => ({
    rows,
    misfits: rows.map((k) => misfits[k]),
    inner: [...rows.keys()].filter((i) => readings[rows[i + 1]]?.site - readings[rows[i - 1]]?.site === 2),
  }));
}

/** The sum of squares that is not white noise, which shows in the second differences. */
function beyondNoise({ misfits, inner }: Element): number {
  const white = rms(inner.map((i) => misfits[i - 1] - 2 * misfits[i] + misfits[i + 1])) ** 2 / 6;
  return misfits.length * Math.max(0, rms(misfits) ** 2 - knownOr(white, 0));
}

interface Linearised {
  readonly readings: readonly Reading[];
  readonly elements: readonly Element[];
  readonly design: readonly number[][];
  readonly weights: readonly number[];
  readonly fit: LinearFit;
}

/** Neighbours are put on a lattice of this many depths, out to this many steps each way. */
const NEIGHBOURS = { apart: 0.75, steps: 4 };

/**
 * The misfit is mostly other geology, which is smooth, and part of which the dipole takes for its own. So the errors are those that
 * random neighbours at the same depth would cause, if they were strong enough to leave the cleanest element's misfit. What they do not
 * explain is the instruments', and counts as noise.
 */
function covarianceOf(
  { readings, elements, design, weights, fit }: Linearised,
  { place }: Dipole,
  depth: number,
): number[][] {
  const weighted = design[0].map((_, j) => Float64Array.from(design, (row, k) => weights[k] * row[j]));
  const shifts: number[][] = [];
  const left = new Float64Array(readings.length);
  const lattice = Array.from(
    { length: 2 * NEIGHBOURS.steps },
    (_, k) => (k + 0.5 - NEIGHBOURS.steps) * NEIGHBOURS.apart * depth,
  );
  for (const from of lattice.flatMap((north) =>
    lattice.map((east): Vector3 => [place[0] + north, place[1] + east, place[2]]),
  )) {
    const fields = readings.map((reading) => dipoleField(reading.direction, from, reading.place));
    for (const axis of [0, 1, 2]) {
      const values = Float64Array.from(fields, (field) => field[axis]);
      const right = weighted.map((column) => dotProduct(column, values));
      const shift = fit.cofactors.map((row) => dotProduct(row, right));
      shifts.push(shift);
      for (let k = 0; k < left.length; k++) left[k] += (values[k] - dotProduct(design[k], shift)) ** 2;
    }
  }
  const strength = Math.min(...elements.map((element) => beyondNoise(element) / sum(take(left, element.rows))));
  const noise = sum(
    elements.map(
      ({ rows, misfits }) => weights[rows[0]] * (dotProduct(misfits, misfits) - strength * sum(take(left, rows))),
    ),
  );
  return fit.cofactors
    .slice(0, OWN_UNKNOWNS)
    .map((row, i) =>
      row
        .slice(0, OWN_UNKNOWNS)
        .map(
          (cofactor, j) =>
            (noise / fit.freedom) * cofactor + strength * sum(shifts.map((shift) => shift[i] * shift[j])),
        ),
    );
}

/** In depths below the dipole: where more of its direction stand for a root. */
const ROOT: readonly number[] = [0.3, 1, 2.5];

/** In the element that is fitted best. A body's shape shows in all of them, and the attitude's errors do not. */
function misfitsOf(
  { readings, elements, design }: Linearised,
  { place, moment }: Dipole,
  depth: number,
): Pick<DipoleFit, "misfit" | "ofRoot"> {
  const valuesOf = ({ rows }: Element): number[] => rows.map((k) => readings[k].value);
  const shares = elements.map((element) => {
    const planes = fitLinear(
      element.rows.map((k) => design[k].slice(OWN_UNKNOWNS)),
      valuesOf(element),
    );
    return { element, misfit: Math.sqrt(beyondNoise(element) / planes.sumOfSquares) };
  });
  const { element, misfit } = leastBy(shares, (share) => share.misfit);
  const root = ROOT.map((below): Vector3 => [place[0], place[1], place[2] + below * depth]);
  const wider = element.rows.map((k) => [
    ...design[k],
    ...root.map((from) => dot(readings[k].direction, dipoleField(moment, from, readings[k].place))),
  ]);
  const gain = dotProduct(element.misfits, element.misfits) - fitLinear(wider, valuesOf(element)).sumOfSquares;
  return { misfit, ofRoot: gain / beyondNoise(element) };
}

/** Gauss-Newton from `start`. Each element is weighted by its own misfit. */
export function fitDipole(readings: readonly Reading[], start: Dipole): DipoleFit {
  const values = readings.map(({ value }) => value);
  const lowest = extent(readings.map(({ place }) => place[2]))[1];
  let dipole = start;
  const weights = readings.map(() => 1);
  for (let count = 1; ; count++) {
    const depth = dipole.place[2] - lowest;
    const design = readings.map((reading) => designRow(reading, dipole, depth));
    const fit = fitLinear(design, values, weights);
    const misfits = design.map((row, k) => values[k] - dotProduct(row, fit.coefficients));
    const step = Math.hypot(...fit.coefficients.slice(0, 3)) / depth;
    const share = Math.min(1, STEP.longest / step);
    dipole = {
      place: dipole.place.map((part, axis) => part + share * fit.coefficients[axis]) as Vector3,
      moment: fit.coefficients.slice(3, OWN_UNKNOWNS) as Vector3,
    };
    // The first step finds only the moment, and the second the weights.
    const isSettled = count > 2 && step < STEP.least;
    const elements = elementsOf(readings, misfits);
    if (isSettled || count === MOST_STEPS) {
      const last = { readings, elements, design, weights, fit };
      return { ...dipole, covariance: covarianceOf(last, dipole, depth), ...misfitsOf(last, dipole, depth), isSettled };
    }
    const sizes = elements.map((element) => rms(element.misfits));
    const least = Math.max(...sizes) / MOST_TRUST || 1;
    for (const [e, { rows }] of elements.entries())
      for (const k of rows) weights[k] = 1 / Math.max(sizes[e], least) ** 2;
  }
}
