import { columnOf, groupBy, scatter } from "../../data/columns.js";
import type { Crossover } from "../navigation/crossovers.js";
import { sum } from "../numerics/statistics.js";

/** Lines that are levelled to one another, but to the rest of the survey by only a crossing or two. */
export interface WeakGroup {
  /** Numbers within the survey. */
  readonly lines: readonly number[];
  readonly crossings: number;
}

const MOST_CROSSINGS = 2;
const FEWEST_LINES = 3;

/** The lines in the order in which a depth-first walk meets them, and the line from which it reached each; −1 for a root. */
function walk(neighbours: readonly number[][]): { order: number[]; parent: Int32Array } {
  const parent = new Int32Array(neighbours.length).fill(-2);
  const order: number[] = [];
  for (const root of neighbours.keys()) {
    const stack = [[root, -1]];
    for (let top = stack.pop(); top; top = stack.pop()) {
      const [line, from] = top;
      if (parent[line] !== -2) continue;
      parent[line] = from;
      order.push(line);
      for (const other of neighbours[line]) stack.push([other, line]);
    }
  }
  return { order, parent };
}

/** The branches of that walk that few crossings leave. Of the two sides, the smaller is the group. */
function weakBranches(neighbours: readonly number[][]): WeakGroup[] {
  const { order, parent } = walk(neighbours);
  const place = scatter(
    new Float64Array(order.length),
    columnOf(order.length, (k) => k),
    Int32Array.from(order),
  );
  const sizes = new Int32Array(order.length).fill(1);
  // In such a walk every crossing joins a line to an ancestor, so it leaves each branch between the two.
  const leaving = Int32Array.from(neighbours, (own, line) =>
    sum(own.map((other) => Math.sign(place[line] - place[other]))),
  );
  for (const line of order.toReversed().filter((child) => parent[child] >= 0)) {
    sizes[parent[line]] += sizes[line];
    leaving[parent[line]] += leaving[line];
  }
  let root = 0;
  return order.flatMap((line, k) => {
    if (parent[line] < 0) root = k;
    const whole = sizes[order[root]];
    if (k === root || leaving[line] > MOST_CROSSINGS || Math.min(sizes[line], whole - sizes[line]) < FEWEST_LINES)
      return [];
    const end = k + sizes[line];
    const lines =
      2 * sizes[line] <= whole ? order.slice(k, end) : [...order.slice(root, k), ...order.slice(end, root + whole)];
    return [{ lines, crossings: leaving[line] }];
  });
}

/** `flightOf` numbers each line's flight. A whole flight is a group too, however the walk runs through it. */
export function findWeakGroups(crossovers: readonly Crossover[], flightOf: readonly number[]): WeakGroup[] {
  const neighbours = flightOf.map((): number[] => []);
  for (const {
    passages: [a, b],
  } of crossovers) {
    neighbours[a.line].push(b.line);
    neighbours[b.line].push(a.line);
  }
  const flights = [...groupBy(flightOf.keys(), (line) => flightOf[line]).values()].flatMap((all) => {
    const isOwn = (other: number): boolean => flightOf[other] === flightOf[all[0]];
    const lines = all.filter((line) => neighbours[line].some(isOwn));
    const crossings = lines.flatMap((line) => neighbours[line]).filter((other) => !isOwn(other)).length;
    const hangs = crossings > 0 && crossings <= MOST_CROSSINGS && lines.length >= FEWEST_LINES;
    return hangs && 2 * lines.length <= flightOf.length ? [{ lines, crossings }] : [];
  });
  const named = new Set<number>();
  return [...flights, ...weakBranches(neighbours).sort((a, b) => b.lines.length - a.lines.length)].filter(
    ({ lines }) => {
      const isNew = !lines.some((line) => named.has(line));
      if (isNew) for (const line of lines) named.add(line);
      return isNew;
    },
  );
}
