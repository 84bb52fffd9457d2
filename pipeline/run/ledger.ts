import type { TextColumn } from "../../data/columns.js";
import { columnOf, Labeller, rowsWhere } from "../../data/columns.js";
import type { Rejection, Tally } from "../../data/records.js";
import { sumTallies } from "../../data/records.js";
import { MISSING_VALUE } from "../../stages/averaging/average.js";

/** What became of every row that was read of one flight. Its callers count rows among those still in play. */
export class Ledger {
  /** For each row in play, the row as read; undefined while those are the same. */
  origin: Int32Array | undefined;
  private readonly reasons: Labeller = new Labeller();
  /** For each row as read: 1 + the code of the reason why it was rejected, and why a reading was blanked; or 0. */
  private readonly rejections: Uint32Array;
  private blankings: Uint32Array | undefined;
  private readonly counts: number[] = [];

  constructor(private readonly count: number) {
    this.rejections = new Uint32Array(count);
  }

  /** A row keeps its first reason. One that has no value left takes the reason why its readings were blanked. */
  reject({ reason, rows }: Rejection): void {
    if (rows.length === 0) return;
    const own = 1 + this.reasons.codeOf(reason);
    const causes = reason === MISSING_VALUE ? this.blankings : undefined;
    for (let i = 0; i < rows.length; i++) {
      const row = this.origin ? this.origin[rows[i]] : rows[i];
      if (this.rejections[row] !== 0) continue;
      const mark = causes && causes[row] !== 0 ? causes[row] : own;
      this.rejections[row] = mark;
      this.counts[mark - 1] = (this.counts[mark - 1] ?? 0) + 1;
    }
  }

  blank({ reason, rows }: Rejection): void {
    this.blankings ??= new Uint32Array(this.count);
    const mark = 1 + this.reasons.codeOf(reason);
    for (let i = 0; i < rows.length; i++) this.blankings[this.origin ? this.origin[rows[i]] : rows[i]] ||= mark;
  }

  /** Takes the rejected rows out of play. Returns the rows that stay, as they were counted before; undefined if all do. */
  compact(): Int32Array | undefined {
    const { origin, rejections } = this;
    const inPlay = origin?.length ?? this.count;
    if (this.count - this.counts.reduce((total, count) => total + count, 0) === inPlay) return undefined;
    const rows = rowsWhere(inPlay, (row) => rejections[origin ? origin[row] : row] === 0);
    this.origin = origin ? rows.map((row) => origin[row]) : rows;
    return rows;
  }

  tally(): Tally {
    return sumTallies(this.reasons.labels.map((reason, code) => ({ [reason]: this.counts[code] ?? 0 })));
  }

  /** The runs of rows as read that share a reason for being rejected, or else for a reading being blanked. */
  runs(): { reason: string; first: number; end: number }[] {
    const { rejections, blankings, count } = this;
    const markAt = (row: number): number => rejections[row] || (blankings?.[row] ?? 0);
    const runs = [];
    for (let first = 0, end = 1; this.reasons.labels.length > 0 && first < count; first = end++) {
      const mark = markAt(first);
      while (end < count && markAt(end) === mark) end++;
      if (mark !== 0) runs.push({ reason: this.reasons.labels[mark - 1], first, end });
    }
    return runs;
  }

  /** The reason for each row as read; missing where it was used. */
  column(): TextColumn {
    const codes = columnOf(this.count, (row) => (this.rejections[row] === 0 ? Number.NaN : this.rejections[row] - 1));
    return { codes, labels: this.reasons.labels };
  }
}
