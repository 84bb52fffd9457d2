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
