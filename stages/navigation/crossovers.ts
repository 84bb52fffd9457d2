import Flatbush from "flatbush";
import { atan2Degrees, wrap180 } from "../../data/angles.js";
import { firstAtOrAfter, knownOr } from "../../data/columns.js";
import { centreOf, fromUnitVector, type Position, tangentPlane, toUnitVector } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type Element, elementsIn } from "../../data/records.js";
import { courseAt } from "./great-circle.js";
import type { LineSamples, Piece } from "./pieces.js";
import { roomForPiece, squaredDistanceToChord, toLocalPlane } from "./pieces.js";

export type ElementValues = Partial<Record<Element, number>>;

/** One line's passage through a crossover. */
export interface Passage {
  /** The line's number within the survey. */
  readonly line: number;
  /** NaN if the log has no times. */
  readonly time: number;
  /** The time or, without times, the row within the flight. */
  readonly along: number;
  readonly altitude: number;
  /** Degrees from true north. */
  readonly course: number;
  readonly residuals: ElementValues;
  /** The size of each residual's change along the line, per metre. */
  readonly gradients: ElementValues;
  /** Its change per second; NaN if the log has no times. */
  readonly rates: ElementValues;
}

export interface Crossover extends Position {
  /** The line of the lower number comes first. */
  readonly passages: readonly [Passage, Passage];
  /** Between the lines, 0° to 90°. */
  readonly angle: number;
}

/** A flight's pieces, and a way to fetch the samples of one. */
export interface PiecedFlight {
  /** The number within the survey of the flight's line 0. */
  readonly firstLine: number;
  readonly pieces: readonly Piece[];
  load(piece: Piece): LineSamples;
}

interface Placed {
  readonly flight: PiecedFlight;
  readonly piece: Piece;
  readonly line: number;
  /** The chord on the survey's map, and the width at the map's scale. */
  readonly ends: readonly number[];
  readonly width: number;
}

type Plane = readonly [east: Float64Array, north: Float64Array];

/** A piece with its samples, and those in a plane. */
interface Loaded extends Placed {
  readonly samples: LineSamples;
  readonly plane: Plane;
}

/** Pieces whose samples are kept, since a tie's meet many lines in turn. */
const MOST_KEPT = 1024;
/** Samples on each side over which a course and a gradient are taken. */
const REACH = 4;

function mayTouch(a: Placed, b: Placed): boolean {
  const side = ([x, y, toX, toY]: readonly number[], px: number, py: number): number =>
    (toX - x) * (py - y) - (toY - y) * (px - x);
  const straddles = (p: readonly number[], q: readonly number[]): boolean =>
    side(p, q[0], q[1]) * side(p, q[2], q[3]) < 0;
  const near = ([x, y, toX, toY]: readonly number[], q: readonly number[]): boolean =>
    [0, 2].some((k) => squaredDistanceToChord(q[k] - x, q[k + 1] - y, toX - x, toY - y) <= (a.width + b.width) ** 2);
  return (straddles(a.ends, b.ends) && straddles(b.ends, a.ends)) || near(a.ends, b.ends) || near(b.ends, a.ends);
}

/** The steps of one piece that reach into the strip that the other covers. */
function stepsInStrip([east, north]: Plane, [otherEast, otherNorth]: Plane): number[] {
  const dx = otherEast[otherEast.length - 1] - otherEast[0];
  const dy = otherNorth[otherNorth.length - 1] - otherNorth[0];
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < otherEast.length; i++) {
    const aside = dx * otherNorth[i] - dy * otherEast[i];
    least = Math.min(least, aside);
    greatest = Math.max(greatest, aside);
  }
  const steps: number[] = [];
  for (let i = 0; i + 1 < east.length; i++) {
    const from = dx * north[i] - dy * east[i];
    const to = dx * north[i + 1] - dy * east[i + 1];
    if (Math.max(from, to) >= least - 1e-6 && Math.min(from, to) <= greatest + 1e-6) steps.push(i);
  }
  return steps;
}

/** Finds those of `steps` that lie beside a step of another piece. On parallel pieces, that is a few of hundreds. */
function stepsBeside([east, north]: Plane, steps: readonly number[]): (other: Plane, step: number) => number[] {
  const [dx, dy] = [east[east.length - 1] - east[0], north[north.length - 1] - north[0]];
  const spanOf = ([x, y]: Plane, step: number): [number, number] => {
    const [from, to] = [dx * x[step] + dy * y[step], dx * x[step + 1] + dy * y[step + 1]];
    return from < to ? [from, to] : [to, from];
  };
  const spans = steps
    .map((step) => ({ step, span: spanOf([east, north], step) }))
    .sort((a, b) => a.span[0] - b.span[0]);
  const starts = spans.map(({ span }) => span[0]);
  const longest = Math.max(0, ...spans.map(({ span }) => span[1] - span[0]));
  return (other, step) => {
    const [from, to] = spanOf(other, step);
    const [first, end] = [from - 2 * longest, to + longest].map((at) => firstAtOrAfter(starts, at));
    return spans.slice(first, end + 1).map((own) => own.step);
  };
}

/** Passes over one line weave across each other, at angles too small to level by. Each is crossed with so many others. */
const WEAVING = { degrees: 5, lines: 8 };

/** `others` without the lines that weave with the piece, beyond the next few in number. */
function fewAlongside(piece: Placed, others: readonly Placed[]): readonly Placed[] {
  const bearingOf = ({ ends: [x, y, toX, toY] }: Placed): number => atan2Degrees(toX - x, toY - y);
  const weaves = (other: Placed): boolean =>
    Math.abs(wrap180(2 * (bearingOf(piece) - bearingOf(other)))) / 2 < WEAVING.degrees;
  const lines = [...new Set(others.filter(weaves).map(({ line }) => line))].sort((a, b) => a - b);
  const last = lines[WEAVING.lines - 1] ?? Number.POSITIVE_INFINITY;
  return others.filter((other) => other.line <= last || !weaves(other));
}

function passageAt({ piece, line, samples, plane: [east, north] }: Loaded, step: number, fraction: number): Passage {
  const between = (column: Float64Array): number => column[step] + fraction * (column[step + 1] - column[step]);
  const from = Math.max(0, step - 1);
  const to = Math.min(east.length - 1, step + 2);
  const [residuals, gradients, rates]: ElementValues[] = [{}, {}, {}];
  for (const element of elementsIn(samples.residuals)) {
    const column = present(samples.residuals[element]);
    residuals[element] = between(column);
    const change = column[to] - column[from];
    // Beside a missing sample the gradient is not known, and the survey's usual one stands alone.
    gradients[element] = knownOr(Math.abs(change) / Math.hypot(east[to] - east[from], north[to] - north[from]), 0);
    rates[element] = change / (samples.time[to] - samples.time[from]);
  }
  const time = between(samples.time);
  const along = Number.isNaN(time) ? piece.first + step + fraction : time;
  return {
    line,
    time,
    along,
    altitude: between(samples.altitude),
    course: courseAt(samples, step, REACH),
    residuals,
    gradients,
    rates,
  };
}

function crossPieces(a: Loaded, b: Loaded): Crossover[] {
  const [[ax, ay], [bx, by]] = [a.plane, b.plane];
  const beside = stepsBeside(b.plane, stepsInStrip(b.plane, a.plane));
  const found: Crossover[] = [];
  for (const i of stepsInStrip(a.plane, b.plane)) {
    for (const j of beside(a.plane, i)) {
      const ux = ax[i + 1] - ax[i];
      const uy = ay[i + 1] - ay[i];
      const vx = bx[j + 1] - bx[j];
      const vy = by[j + 1] - by[j];
      const area = ux * vy - uy * vx;
      const s = ((bx[j] - ax[i]) * vy - (by[j] - ay[i]) * vx) / area;
      const t = ((bx[j] - ax[i]) * uy - (by[j] - ay[i]) * ux) / area;
      if (!(s >= -1e-7 && s <= 1 + 1e-7 && t >= -1e-7 && t <= 1 + 1e-7 && Math.abs(area) > 1e-9)) continue;
      const [from, to] = [i, i + 1].map((row) => toUnitVector(a.samples.latitude[row], a.samples.longitude[row]));
      const passages = [passageAt(a, i, s), passageAt(b, j, t)] as const;
      // Courses lose their meaning at a pole, so the angle is taken in the plane.
      const bearing = ([x, y]: Plane, at: number): number => {
        const first = Math.max(0, at - REACH);
        const last = Math.min(x.length - 1, at + 1 + REACH);
        return (Math.atan2(x[last] - x[first], y[last] - y[first]) * 180) / Math.PI;
      };
      const angle = Math.abs(wrap180(2 * (bearing(a.plane, i) - bearing(b.plane, j)))) / 2;
      found.push({ ...fromUnitVector(from.map((value, axis) => value + s * (to[axis] - value))), passages, angle });
    }
  }
  return found;
}

/** Every place where two different lines cross (but see `WEAVING`), with their values interpolated between full-rate samples. */
export function crossingsOf(flights: readonly PiecedFlight[]): Crossover[] {
  const all = flights.flatMap((flight) => flight.pieces.map((piece) => ({ flight, piece })));
  if (all.length < 2) return [];
  const plane = tangentPlane(
    centreOf({
      latitude: Float64Array.from(all, ({ piece }) => piece.from.latitude),
      longitude: Float64Array.from(all, ({ piece }) => piece.from.longitude),
    }),
  );
  const placed = all.map(({ flight, piece }): Placed => {
    const ends = [...plane(piece.from.latitude, piece.from.longitude), ...plane(piece.to.latitude, piece.to.longitude)];
    return {
      flight,
      piece,
      line: flight.firstLine + piece.line,
      ends,
      width: piece.width * (1.01 + (Math.hypot(ends[0], ends[1]) / 1.27e7) ** 2),
    };
  });
  const boxOf = ({ ends: [x, y, toX, toY], width }: Placed): [number, number, number, number] => [
    Math.min(x, toX) - width,
    Math.min(y, toY) - width,
    Math.max(x, toX) + width,
    Math.max(y, toY) + width,
  ];
  const index = new Flatbush(placed.length);
  for (const piece of placed) index.add(...boxOf(piece));
  index.finish();

  const kept = new Map<Placed, LineSamples>();
  const load = (entry: Placed, origin: Position, room: Float64Array): Loaded => {
    if (kept.size >= MOST_KEPT) kept.clear();
    const samples = kept.get(entry) ?? entry.flight.load(entry.piece);
    kept.set(entry, samples);
    return { ...entry, samples, plane: toLocalPlane(samples, 0, samples.latitude.length, origin, room) };
  };
  const rooms = [roomForPiece(), roomForPiece()];
  const found = placed.flatMap((a) => {
    const near = index.search(...boxOf(a), (other) => placed[other].line > a.line && mayTouch(a, placed[other]));
    const others = fewAlongside(
      a,
      near.map((other) => placed[other]),
    );
    if (others.length === 0) return [];
    const own = load(a, a.piece.from, rooms[0]);
    return others.flatMap((other) => crossPieces(own, load(other, a.piece.from, rooms[1])));
  });
  found.sort(
    ({ passages: a }, { passages: b }) => a[0].line - b[0].line || a[1].line - b[1].line || a[0].along - b[0].along,
  );
  // A crossing exactly at a sample is met from the steps on both sides of it.
  return found.filter((crossover, i) => {
    const before = found[i - 1];
    const samePlace =
      before &&
      Math.abs(before.latitude - crossover.latitude) + Math.abs(wrap180(before.longitude - crossover.longitude)) < 2e-7;
    return !(samePlace && crossover.passages.every((passage, k) => passage.line === before.passages[k].line));
  });
}

/** The first line's residual minus the second's. */
export function differenceOf({ passages }: Crossover, element: Element): number {
  return (passages[0].residuals[element] ?? Number.NaN) - (passages[1].residuals[element] ?? Number.NaN);
}
