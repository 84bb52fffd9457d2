import type { Position } from "../../data/earth.js";
import { withCommas } from "../../data/errors.js";
import type { ByRule, Limit, Rule } from "./rules.js";

/** What the summary says of the contract. */

/** A stretch that breaks a rule. */
export interface Reflight {
  readonly flight: string;
  readonly line: string;
  /** For the noise of a further sensor. */
  readonly sensor?: string;
  /** The name of its planned line. */
  readonly planned?: string;
  readonly rule: Rule | "gap";
  /** Undefined if the log has no times. */
  readonly start: string | undefined;
  readonly end: string | undefined;
  readonly ends: readonly Position[];
  readonly metres: number;
  /** The size of the greatest departure. */
  readonly worst: number;
  readonly unit: string;
  /** What is to be flown again: along the line, from tie to tie. */
  readonly again: { readonly path: readonly Position[]; readonly metres: number };
}

export interface Kilometres {
  /** Undefined with no plan. Then the lines as flown stand in for it. */
  readonly planned: number | undefined;
  /** Each place of a line counts once. */
  readonly flown: number;
  /** With `toFly`, it makes up the whole plan. */
  readonly accepted: number;
  readonly toFly: number;
}

export interface ReflightFindings {
  readonly limits: ByRule<Limit>;
  readonly km: Kilometres & {
    /** Flown along no planned line, and not judged. */
    readonly unplanned: number;
    /** Along which each rule could not be applied. */
    readonly unchecked: ByRule<number>;
  };
  readonly stretches: readonly Reflight[];
  /** The stretches that other passes have cleared. */
  readonly cleared: number;
  readonly lines: readonly (Kilometres & { readonly name: string })[];
}

/** The planned lines and what is left of them, as they are drawn. */
export interface PlanPaths {
  readonly planned: readonly (readonly Position[])[];
  readonly toFly: readonly (readonly Position[])[];
}

/** A part of a line that broke a rule and has been flown again. Times are seconds since 1970. */
export interface Replaced {
  readonly flight: string;
  readonly line: string;
  readonly rule: Rule | "gap";
  readonly start: number;
  readonly end: number;
  readonly ends: readonly Position[];
}

/** The crew's answer, in a sentence. */
export function describeKilometres({ km, stretches }: ReflightFindings): string {
  const parts = Object.entries({
    planned: km.planned,
    flown: km.flown,
    accepted: km.accepted,
    "still to fly": km.toFly,
  });
  const figures = parts.flatMap(([name, own]) => (own === undefined ? [] : `${withCommas(own.toFixed(2))} ${name}`));
  const count = stretches.length === 1 ? "1 stretch is" : `${withCommas(stretches.length)} stretches are`;
  return `Kilometres: ${figures.join(", ")}. ${stretches.length === 0 ? "No stretch is" : count} to be flown again.`;
}
