import { firstAtOrAfter, scatter, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";

/** Symmetric positive-definite systems that are mostly zero, solved exactly by Cholesky's method. */

export interface SparseFactor {
  readonly logDeterminant: number;
  solve(values: Float64Array): Float64Array;
}

/** An order of elimination that always takes the unknown with fewest neighbours, and each one's neighbours at its turn. */
function eliminate(size: number, groups: readonly (readonly number[])[]): { order: number[]; later: number[][] } {
  const neighbours = Array.from({ length: size }, () => new Set<number>());
  const joinAll = (group: readonly number[]): void => {
    for (const a of group) for (const b of group) if (a !== b) neighbours[a].add(b);
  };
  for (const group of groups) joinAll(group);
  // An unknown waits in the list for its number of neighbours. It is listed again whenever that changes.
  const waiting: number[][] = [];
  let fewest = 0;
  const enlist = (unknown: number): void => {
    const count = neighbours[unknown].size;
    waiting[count] ??= [];
    waiting[count].push(unknown);
    fewest = Math.min(fewest, count);
  };
  for (const unknown of neighbours.keys()) enlist(unknown);
  const isDone = new Uint8Array(size);
  const [order, later]: [number[], number[][]] = [[], []];
  while (order.length < size) {
    while (!waiting[fewest]?.length) fewest++;
    const next = present(waiting[fewest].pop());
    if (isDone[next] || neighbours[next].size !== fewest) continue;
    isDone[next] = 1;
    const own = [...neighbours[next]];
    for (const other of own) neighbours[other].delete(next);
    // What the last elimination joined is joined already, and lines that cross the same ties would ask for it again and again.
    const joined = new Set(later.at(-1));
    if (!own.every((other) => joined.has(other))) joinAll(own);
    for (const other of own) enlist(other);
    order.push(next);
    later.push(own);
  }
  return { order, later };
}

/** Where a matrix may differ from zero: between any two unknowns of one group. It is worked out once, for many matrices. */
export class SparsePattern {
  private readonly rank: Int32Array;
  /** Column j of the factor holds `rows[starts[j]]` up to `starts[j + 1]`: its diagonal, then the rows below in order. */
  private readonly starts: Int32Array;
  private readonly rows: Int32Array;
  /** For each row, the earlier columns that reach it. */
  private readonly columnsOfRow: number[][];

  constructor(
    readonly size: number,
    groups: readonly (readonly number[])[],
  ) {
    const { order, later } = eliminate(size, groups);
    this.rank = new Int32Array(size);
    for (const [j, unknown] of order.entries()) this.rank[unknown] = j;
    const columns = later.map((own, j) => [j, ...own.map((unknown) => this.rank[unknown]).sort((a, b) => a - b)]);
    this.rows = Int32Array.from(columns.flat());
    this.starts = new Int32Array(size + 1);
    this.columnsOfRow = columns.map(() => []);
    for (const [j, column] of columns.entries()) {
      this.starts[j + 1] = this.starts[j] + column.length;
      for (const row of column.slice(1)) this.columnsOfRow[row].push(j);
    }
  }

  /** A matrix of zeros. */
  newCells(): Float64Array {
    return new Float64Array(this.rows.length);
  }

  /** The place among the cells of the element for two unknowns, in either order. */
  cellOf(a: number, b: number): number {
    const column = Math.min(this.rank[a], this.rank[b]);
    const own = this.rows.subarray(this.starts[column], this.starts[column + 1]);
    return this.starts[column] + firstAtOrAfter(own, Math.max(this.rank[a], this.rank[b]));
  }

  /** The same for each two unknowns of a group: its lower triangle, row by row. */
  cellsOf(group: readonly number[]): Int32Array {
    const cells = new Int32Array((group.length * (group.length + 1)) / 2);
    for (let i = 0, pair = 0; i < group.length; i++)
      for (let j = 0; j <= i; j++) cells[pair++] = this.cellOf(group[i], group[j]);
    return cells;
  }

  /** Overwrites the cells with their factor. */
  factorize(cells: Float64Array): SparseFactor {
    const work = new Float64Array(this.size);
    const reached = this.starts.slice(0, this.size);
    let logDeterminant = 0;
    for (let j = 0; j < this.size; j++) this.factorColumn(j, cells, work, reached);
    for (let j = 0; j < this.size; j++) logDeterminant += 2 * Math.log(cells[this.starts[j]]);
    return { logDeterminant, solve: (values) => this.solve(cells, values) };
  }

  /** `reached` holds, for each earlier column, the place of its last row that has been factored. */
  private factorColumn(j: number, cells: Float64Array, work: Float64Array, reached: Int32Array): void {
    const { starts, rows } = this;
    const first = starts[j];
    const last = starts[j + 1];
    for (let at = first; at < last; at++) work[rows[at]] = cells[at];
    for (const k of this.columnsOfRow[j]) {
      const from = ++reached[k];
      const end = starts[k + 1];
      const factor = cells[from];
      for (let at = from; at < end; at++) work[rows[at]] -= cells[at] * factor;
    }
    // A pivot lost to rounding marks a direction that the data leave free.
    const pivot = Math.sqrt(Math.max(work[j], 1e-13 * cells[first]));
    for (let at = first; at < last; at++) cells[at] = work[rows[at]] / pivot;
    cells[first] = pivot;
  }

  private solve(cells: Float64Array, values: Float64Array): Float64Array {
    const { size, starts, rows, rank } = this;
    const solution = scatter(new Float64Array(size), values, rank);
    for (let j = 0; j < size; j++) {
      solution[j] /= cells[starts[j]];
      for (let at = starts[j] + 1; at < starts[j + 1]; at++) solution[rows[at]] -= cells[at] * solution[j];
    }
    for (let j = size - 1; j >= 0; j--) {
      for (let at = starts[j] + 1; at < starts[j + 1]; at++) solution[j] -= cells[at] * solution[rows[at]];
      solution[j] /= cells[starts[j]];
    }
    return take(solution, rank);
  }
}
