import Flatbush from "flatbush";
import { groupBy } from "../../data/columns.js";
import { centreOf, tangentPlane } from "../../data/earth.js";
import type { JoinedFlights } from "../averaging/join.js";
import { unpackPieces } from "../navigation/pieces.js";
import { median, sum } from "../numerics/statistics.js";

/** What lies beside each line: how far off the next one is, and whether another covers the same ground. */

/** A line, flown once. A log that comes back to a line under the same name has several. */
export interface Pass {
  /** The line's number within the survey. */
  readonly line: number;
  /** The time of its first sample. */
  readonly start: number;
  readonly chords: Chord[];
}

/** A straight piece of a pass, on the survey's plane (m). `dx` and `dy` are its direction. */
interface Chord {
  readonly pass: number;
  readonly x: number;
  readonly y: number;
  readonly dx: number;
  readonly dy: number;
  readonly length: number;
}

export interface Neighbourhood extends Pass {
  /** Metres. */
  readonly length: number;
  /** Metres to the nearest parallel pass; NaN if there is none. */
  readonly spacing: number;
  /** The pass that covers most of this one's ground, and how many metres apart they run. */
  readonly twin: { readonly pass: number; readonly apart: number } | undefined;
}

const PROBES = 12;
/** The cosine of the angle within which two chords are parallel. */
const PARALLEL = 0.95;
/** Passes are twins if they lie within this share of the spacing, over this share of the length of one. */
const TWIN = { apart: 0.15, length: 0.7 };
/** In spacings. A shorter overlap is where two parts of a line meet. */
const SHORTEST_TWIN = 2;

function passesOf({ flights, averages }: JoinedFlights): Pass[] {
  const plane = tangentPlane(centreOf(averages));
  const passes: Pass[] = [];
  for (const { firstLine, stored } of flights) {
    for (const [code, pieces] of groupBy(unpackPieces(stored.pieces), ({ line }) => line)) {
      let last: Chord | undefined;
      for (const { from, to, start, width } of pieces) {
        const [[x, y], [toX, toY]] = [plane(from.latitude, from.longitude), plane(to.latitude, to.longitude)];
        const length = Math.hypot(toX - x, toY - y);
        if (!(length > 4 * width)) continue;
        const [dx, dy] = [(toX - x) / length, (toY - y) / length];
        const goesBack =
          last &&
          ((x - last.x) * last.dx + (y - last.y) * last.dy < last.length / 2 ||
            dx * last.dx + dy * last.dy < -PARALLEL);
        if (!last || goesBack) passes.push({ line: firstLine + code, start, chords: [] });
        last = { pass: passes.length - 1, x, y, dx, dy, length };
        passes[passes.length - 1].chords.push(last);
      }
    }
  }
  return passes;
}

/** Points spread evenly along a pass, each with the direction there. */
function probesOf({ chords }: Pass): Chord[] {
  const step = sum(chords.map(({ length }) => length)) / PROBES;
  const probes: Chord[] = [];
  let along = step / 2;
  for (const chord of chords) {
    for (; along < chord.length; along += step)
      probes.push({ ...chord, x: chord.x + along * chord.dx, y: chord.y + along * chord.dy });
    along -= chord.length;
  }
  return probes;
}

/** Metres from a probe, square to its own track, to a parallel chord of another pass; NaN if that is not beside it. */
function distanceAside(probe: Chord, other: Chord): number {
  const parallel = probe.dx * other.dx + probe.dy * other.dy;
  const along = ((probe.x - other.x) * probe.dx + (probe.y - other.y) * probe.dy) / parallel;
  if (other.pass === probe.pass || Math.abs(parallel) < PARALLEL || along < 0 || along > other.length)
    return Number.NaN;
  return Math.abs(
    (other.x + along * other.dx - probe.x) * probe.dy - (other.y + along * other.dy - probe.y) * probe.dx,
  );
}

interface Beside {
  readonly pass: number;
  readonly apart: number;
}

/** Parts what lies beside a probe into its twins and the rest. The spacing may change across a survey, so it is taken here. */
function partNeighbours(found: readonly Beside[], usual: number): { twins: Beside[]; spacing: number } {
  const sorted = found.toSorted((a, b) => a.apart - b.apart);
  const isGap = ({ apart }: Beside, k: number): boolean =>
    apart <= TWIN.apart * Math.min(usual, sorted[k + 1]?.apart ?? usual);
  const count = sorted.findLastIndex(isGap) + 1;
  return { twins: sorted.slice(0, count), spacing: sorted[count]?.apart ?? Number.NaN };
}

/** `usual` is the survey's line spacing, roughly. */
export function findNeighbours(survey: JoinedFlights, usual: number): Neighbourhood[] {
  const passes = passesOf(survey);
  const chords = passes.flatMap((pass) => pass.chords);
  if (chords.length === 0) return [];
  const index = new Flatbush(chords.length);
  for (const { x, y, dx, dy, length } of chords) {
    const [toX, toY] = [x + length * dx, y + length * dy];
    index.add(Math.min(x, toX), Math.min(y, toY), Math.max(x, toX), Math.max(y, toY));
  }
  index.finish();
  const close = TWIN.apart * usual;
  const beside = (probe: Chord): Beside[] => {
    // Ties lie ten times as far apart as lines, so the search widens until it meets something.
    for (let reach = 1.5 * usual; ; reach *= 4) {
      const [east, north] = [reach * Math.abs(probe.dy), reach * Math.abs(probe.dx)];
      const found = index
        .search(probe.x - east, probe.y - north, probe.x + east, probe.y + north)
        .map((k) => ({ pass: chords[k].pass, apart: distanceAside(probe, chords[k]) }))
        .filter(({ apart }) => apart <= reach);
      if (!(reach < 50 * usual) || found.some(({ apart }) => apart > close)) return found;
    }
  };
  return passes.map((pass) => {
    const seen = probesOf(pass).map((probe) => partNeighbours(beside(probe), usual));
    const nearest = seen.map(({ spacing }) => spacing);
    const overlaps = [
      ...groupBy(
        seen.flatMap(({ twins }) => twins),
        (found) => found.pass,
      ),
    ];
    const length = sum(pass.chords.map((chord) => chord.length));
    const twin = overlaps.find(([, found]) => found.length >= TWIN.length * PROBES && length >= SHORTEST_TWIN * usual);
    return {
      ...pass,
      length,
      spacing: median(nearest.filter(Number.isFinite)),
      twin: twin && { pass: twin[0], apart: median(twin[1].map(({ apart }) => apart)) },
    };
  });
}
