import { atan2Degrees, cosDegrees, sinDegrees, wrap180 } from "../../data/angles.js";
import { groupBy } from "../../data/columns.js";
import type { MapPoints } from "../../data/projection.js";
import type { Run } from "../gridding/survey-geometry.js";
import { leastBy } from "../numerics/minimize.js";
import { median, sum } from "../numerics/statistics.js";

/**
 * Transects are drawn square to the lines, one in each line spacing. On each, a line can be predicted from the two on either side
 * of it. This file finds where; it knows nothing of the field.
 */

/** Where a transect meets a line: `fraction` of the way from one row to the next. */
export interface Node {
  readonly line: number;
  readonly row: number;
  readonly fraction: number;
  /** Metres along the transect. */
  readonly across: number;
  /** The run that it lies on, and its place among all the nodes, in which those of a run follow one another. */
  readonly run: number;
  readonly index: number;
}

/** Five nodes side by side. Their values times the factors give the middle one less the cubic through the others. */
export interface Stencil {
  readonly nodes: readonly Node[];
  readonly factors: readonly number[];
}

/** Five lines that run side by side, in their order across the survey, and their stencils in a few stretches along them. */
export interface Band {
  readonly lines: readonly number[];
  readonly stretches: readonly (readonly Stencil[])[];
}

export interface Transects {
  readonly nodes: readonly Node[];
  readonly bands: readonly Band[];
}

/** The place in a stencil of the line that is predicted. */
export const MIDDLE: number = 2;

/** An unbroken run of a traverse line. */
export interface LineRun extends Run {
  readonly line: number;
}

/** The traverse lines of one set of logs, and the usual metres between them and between their rows. */
export interface Traverses {
  readonly runs: readonly LineRun[];
  readonly spacing: number;
  readonly step: number;
}

/** Degrees within which lines are parallel. */
const PARALLEL = 15;
/** In line spacings. A line that is nearer than the first was flown again; beyond the second, one tells nothing of the next. */
const GAP = { least: 0.15, most: 2.6 };
/** The widest of a stencil's gaps is at most this many times the narrowest, or the cubic would magnify the noise. */
const UNEVEN = 3.2;
/** The stretches in the usual line, and the transects that one has at least. Fewer would hold a single anomaly. */
const STRETCH = { perLine: 6, fewest: 3 };
/** The transects on the usual line, beyond which they are drawn farther apart. */
const MOST_PER_LINE = 200;
/** A survey of several blocks has lines in a few directions. The rest are ferry lines. */
const MOST_DIRECTIONS = 4;

interface Chord {
  readonly run: LineRun;
  readonly course: number;
  readonly length: number;
}

/** Lines that run the same way, and that direction in degrees from the map's north. */
function familiesOf({ east, north }: MapPoints, runs: readonly LineRun[]): { chords: Chord[]; direction: number }[] {
  let left = runs.map((run): Chord => {
    const [dx, dy] = [east[run.end - 1] - east[run.first], north[run.end - 1] - north[run.first]];
    return { run, course: atan2Degrees(dx, dy), length: Math.hypot(dx, dy) };
  });
  const turnFrom = (direction: number, { course }: Chord): number => wrap180(2 * (course - direction)) / 2;
  const along = (direction: number): Chord[] => left.filter((chord) => Math.abs(turnFrom(direction, chord)) < PARALLEL);
  const families = [];
  while (families.length < MOST_DIRECTIONS && left.length > 2 * MIDDLE) {
    const trials = Array.from({ length: 36 }, (_, k) => 5 * k);
    const rough = leastBy(trials, (trial) => -sum(along(trial).map(({ length }) => length)));
    const direction = rough + median(along(rough).map((chord) => turnFrom(rough, chord)));
    const chords = along(direction);
    families.push({ chords, direction });
    const taken = new Set(chords);
    left = left.filter((chord) => !taken.has(chord));
  }
  return families;
}

/** The factors that take from the middle of five values the cubic through the other four: Lagrange's weights. */
export function factorsAt(places: readonly number[]): number[] {
  return places.map((own, i) => {
    let weight = 1;
    for (let j = 0; j < places.length; j++)
      if (j !== i && j !== MIDDLE) weight *= (places[MIDDLE] - places[j]) / (own - places[j]);
    return i === MIDDLE ? 1 : -weight;
  });
}

/** The stencil about one of a transect's nodes, which are in order across the lines. */
function stencilAt(transect: readonly Node[], middle: number, spacing: number): Stencil | undefined {
  const beside = (from: number, side: number): number => {
    let at = from + side;
    while (Math.abs(transect[at]?.across - transect[from]?.across) < GAP.least * spacing) at += side;
    return at;
  };
  const [before, after] = [beside(middle, -1), beside(middle, 1)];
  const [first, last] = [beside(before, -1), beside(after, 1)];
  if (first < 0 || last >= transect.length) return undefined;
  const nodes = [first, before, middle, after, last].map((at) => transect[at]);
  const places = nodes.map(({ across }) => across);
  const gaps = places.slice(1).map((place, k) => place - places[k]);
  const isEven = Math.max(...gaps) <= Math.min(GAP.most * spacing, UNEVEN * Math.min(...gaps));
  return isEven ? { nodes, factors: factorsAt(places) } : undefined;
}

/** Adds to `nodes` those of some parallel runs, and returns them by the number of their transect. */
function drawTransects(
  { east, north }: MapPoints,
  runs: readonly LineRun[],
  { direction, apart }: { readonly direction: number; readonly apart: number },
  nodes: Node[],
): Map<number, Node[]> {
  const [sin, cos] = [sinDegrees(direction), cosDegrees(direction)];
  const alongOf = (row: number): number => (east[row] * sin + north[row] * cos) / apart;
  const acrossOf = (row: number): number => east[row] * cos - north[row] * sin;
  const transects = new Map<number, Node[]>();
  for (const { first, end, line } of runs) {
    const sense = Math.sign(alongOf(end - 1) - alongOf(first));
    let next = sense * Math.ceil(sense * alongOf(first));
    for (let row = first; row + 1 < end; row++) {
      for (const to = alongOf(row + 1); sense * to > sense * next; next += sense) {
        const fraction = (next - alongOf(row)) / (to - alongOf(row));
        const across = acrossOf(row) + fraction * (acrossOf(row + 1) - acrossOf(row));
        const node = { line, row, fraction, across, run: first, index: nodes.length };
        nodes.push(node);
        if (!transects.get(next)?.push(node)) transects.set(next, [node]);
      }
    }
  }
  return transects;
}

/** Cuts a band's stencils, which are in order along it, into stretches of about `length`. */
function inStretches(stencils: readonly Stencil[], length: number): Stencil[][] {
  const count = Math.max(1, Math.round(stencils.length / length));
  const edge = (k: number): number => Math.round((k * stencils.length) / count);
  return Array.from({ length: count }, (_, k) => stencils.slice(edge(k), edge(k + 1)));
}

export function findTransects(points: MapPoints, sets: readonly Traverses[]): Transects {
  const nodes: Node[] = [];
  const bands = sets.flatMap(({ runs, spacing, step }) =>
    familiesOf(points, runs).flatMap(({ chords, direction }) => {
      const usualLength = median(chords.map(({ length }) => length));
      const apart = Math.max(spacing, step, usualLength / MOST_PER_LINE);
      if (!(apart > 0)) return [];
      const own = chords.map(({ run }) => run);
      const stencils = [...drawTransects(points, own, { direction, apart }, nodes)]
        .sort(([a], [b]) => a - b)
        .flatMap(([, transect]) => {
          transect.sort((a, b) => a.across - b.across);
          return transect.flatMap((_, middle) => stencilAt(transect, middle, spacing) ?? []);
        });
      const length = Math.max(STRETCH.fewest, usualLength / apart / STRETCH.perLine);
      return [...groupBy(stencils, (stencil) => stencil.nodes.map(({ line }) => line).join()).values()]
        .map((all) => ({ lines: all[0].nodes.map(({ line }) => line), all }))
        .filter(({ lines, all }) => all.length > 1 && new Set(lines).size === lines.length)
        .map(({ lines, all }) => ({ lines, stretches: inStretches(all, length) }));
    }),
  );
  return { nodes, bands };
}

export function valueAt(column: Float64Array, { row, fraction }: Node): number {
  return column[row] + fraction * (column[row + 1] - column[row]);
}
