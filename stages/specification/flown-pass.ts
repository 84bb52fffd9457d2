import type { Position } from "../../data/earth.js";
import type { TimeSpan, Track } from "../../data/records.js";
import type { ByRule, Rule } from "./rules.js";

/** What outlives a pass's samples. Plain data. Times are NaN if the log has none. */

/** Where a pass breaks a rule. */
export interface Stretch extends TimeSpan {
  readonly rule: Rule | "gap";
  /** For the noise of a further sensor. */
  readonly sensor?: string;
  readonly ends: readonly [Position, Position];
  readonly metres: number;
  /** The greatest departure, with its sign. */
  readonly worst: number;
}

export interface FlownPass {
  readonly flight: string;
  readonly line: string;
  readonly sensor: string | undefined;
  /** The place of its planned line. */
  readonly course: number | undefined;
  /** Thinned. */
  readonly track: Track;
  /** Its length, and the mean distance between its samples. */
  readonly metres: number;
  readonly step: number;
  readonly stretches: readonly Stretch[];
  /** The metres along which each rule could not be applied. */
  readonly unchecked: ByRule<number>;
}
