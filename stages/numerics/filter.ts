import { columnOf, concatenate } from "../../data/columns.js";
import { dotProduct, LeastSquares } from "./least-squares.js";

/** Corner frequencies in cycles per sample, under 0.5. Leave one out for a high-pass or a low-pass. */
export interface Band {
  readonly low?: number;
  readonly high?: number;
}

/** The Q of the two sections of a fourth-order Butterworth filter. */
const SECTIONS: readonly number[] = [1 / (2 * Math.cos(Math.PI / 8)), 1 / (2 * Math.cos((3 * Math.PI) / 8))];

/** A second-order section: (b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²), and its gain for a constant. */
interface Section {
  readonly b: readonly [number, number, number];
  readonly a: readonly [number, number];
  readonly ofConstant: 0 | 1;
}

function butterworth(corner: number, passes: "low" | "high"): Section[] {
  const k = Math.tan(Math.PI * corner);
  return SECTIONS.map((q) => {
    const scale = 1 / (1 + k / q + k * k);
    const b0 = passes === "low" ? k * k * scale : scale;
    const a = [2 * (k * k - 1) * scale, (1 - k / q + k * k) * scale] as const;
    return passes === "low" ? { b: [b0, 2 * b0, b0], a, ofConstant: 1 } : { b: [b0, -2 * b0, b0], a, ofConstant: 0 };
  });
}

/** A notch is this share of its frequency wide. Run both ways, it leaves 4 % of a line that strays by 2.5 %. */
const NOTCH_WIDTH = 1 / 4;

function notchAt(frequency: number): Section {
  const [cos, half] = [Math.cos(2 * Math.PI * frequency), Math.tan(Math.PI * NOTCH_WIDTH * frequency)];
  const scale = 1 / (1 + half);
  return { b: [scale, -2 * cos * scale, scale], a: [-2 * cos * scale, (1 - half) * scale], ofConstant: 1 };
}

/** In place, started as if the first value had always been there. */
function runSection(values: Float64Array, { b: [b0, b1, b2], a: [a1, a2], ofConstant }: Section): void {
  const first = values[0];
  let state1 = 0;
  let state2 = 0;
  for (let i = 0; i < values.length; i++) {
    const input = values[i] - first;
    const output = b0 * input + state1;
    state1 = b1 * input - a1 * output + state2;
    state2 = b2 * input - a2 * output;
    values[i] = output + ofConstant * first;
  }
}

function runBothWays(values: Float64Array, sections: readonly Section[]): void {
  for (let direction = 0; direction < 2; direction++) {
    for (const section of sections) runSection(values, section);
    values.reverse();
  }
}

/** Filters evenly spaced values forward and back, so that nothing is shifted. The ends are continued by reflection. */
export function filterBothWays(values: Float64Array, { low, high }: Band): Float64Array {
  const count = values.length;
  const pad = Math.min(count - 1, Math.ceil(3 / (low ?? high ?? 1)));
  const work = new Float64Array(count + 2 * pad);
  work.set(values, pad);
  // Through the end point, a reflection keeps the slope for a band-pass; about it, the level for a low-pass.
  const reflect = (end: number, inside: number): number => (low === undefined ? inside : 2 * end - inside);
  for (let i = 1; i <= pad; i++) {
    work[pad - i] = reflect(values[0], values[i]);
    work[pad + count - 1 + i] = reflect(values[count - 1], values[count - 1 - i]);
  }
  runBothWays(work, [
    ...(low === undefined ? [] : butterworth(low, "high")),
    ...(high === undefined ? [] : butterworth(high, "low")),
  ]);
  return work.slice(pad, pad + count);
}

/** What is taken out of a series, in cycles per sample: all above a corner, and some single frequencies. */
export interface Unwanted {
  readonly above?: number;
  readonly notches: readonly number[];
}

/** Cycles of the lowest frequency: those in which a filter settles, and those to which an end is fitted for a notch. */
const CYCLES = { settling: 10, fitted: 4 };

/** The fewest values that can be filtered: twice the terms that continue their ends. */
export function fewestToFilter({ notches }: Unwanted): number {
  return 4 + 4 * notches.length;
}

/** The values before the first: its slope and its notched waves run on, and what those leave is mirrored. */
function leadIn(values: Float64Array, length: number, unwanted: Unwanted): Float64Array {
  const { above, notches } = unwanted;
  const span = Math.max(
    2 * fewestToFilter(unwanted),
    above ? 1 / above : 0,
    ...notches.map((own) => CYCLES.fitted / own),
  );
  const termsAt = (i: number): number[] => [
    1,
    i,
    ...notches.flatMap((own) => [Math.cos, Math.sin].map((wave) => wave(2 * Math.PI * own * i))),
  ];
  const system = new LeastSquares(termsAt(0).length);
  // A wave that the samples hardly see, as one at half their rate, must not be magnified.
  for (let j = 2; j < system.unknowns; j++)
    system.add(
      termsAt(0).map((_, k) => Number(k === j)),
      0,
      0.01,
    );
  for (let i = 0; i < Math.min(span, values.length); i++) system.add(termsAt(i), values[i] - values[0]);
  const { coefficients } = system.solve();
  const fittedAt = (i: number): number => dotProduct(coefficients, termsAt(i));
  return columnOf(length, (k) => {
    const mirrored = Math.min(length - k, values.length - 1);
    return fittedAt(k - length) + values[mirrored] - fittedAt(mirrored);
  });
}

/** A low-pass and notches for evenly spaced values, run forward and back so that nothing is shifted. */
export function removeFrequencies(values: Float64Array, unwanted: Unwanted): Float64Array {
  const { above, notches } = unwanted;
  // A notch near half the rate settles slowly too.
  const settling = (own: number): number => Math.max(CYCLES.settling / own, 1 / Math.max(0.02, 0.5 - own) ** 2);
  const pad = Math.ceil(Math.max(above ? 3 / above : 0, ...notches.map(settling)));
  const work = concatenate([
    leadIn(values, pad, unwanted),
    values,
    leadIn(values.toReversed(), pad, unwanted).reverse(),
  ]);
  runBothWays(work, [...notches.map(notchAt), ...(above ? butterworth(above, "low") : [])]);
  return work.subarray(pad, pad + values.length);
}
