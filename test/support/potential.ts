import { covarianceWith } from "../../stages/potential/layers.js";
import { modelField, predictPotential } from "../../stages/potential/predict.js";
import { column } from "./numbers.js";

/** Every call on this thread. */
export const HERE = {
  threads: {
    call: async (task, ...args) => task(...args),
    callEach: async (task, shared, items) => items.map((item, index) => task(shared, item, index)),
  },
  progress() {},
};

/** Rows of one flight with no times, as the potential takes them. */
export function flownFrom({ line, ...columns }, geometry) {
  const count = line.length;
  const [none, zero] = [Number.NaN, 0].map((value) => column(count, () => value));
  const averages = {
    count,
    flight: { codes: zero },
    time: none,
    zSource: none,
    fSource: zero,
    samples: column(count, () => 1),
    ...columns,
  };
  return { averages, lineNumber: line, sets: [0], ...geometry };
}

/** X, Y, Z and F at some places, from a potential that is fitted to these rows. */
export async function potentialAt(rows, geometry, places) {
  const field = await modelField(flownFrom(rows, geometry), undefined, {}, HERE.threads);
  return (await predictPotential(field, places, HERE)).elements;
}

/** The covariance of the field's north, east and down at a place with a single equation. */
export function fieldCovariance(crust, equation, place) {
  const [north, east, height] = place.map((value) => new Float64Array(3).fill(value));
  const [un, ue, ud] = [0, 1, 2].map((axis) => new Float64Array(3).fill(1, axis, axis + 1));
  const rows = covarianceWith(crust, { north, east, height, un, ue, ud }, new Int32Array(3), equation, 4);
  return [rows[0], rows[4], rows[8]];
}
