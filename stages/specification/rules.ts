/** A contract's rules: a departure over so much, for more than so many metres. */

export const RULES = ["off_line", "clearance", "speed", "noise", "diurnal"] as const;
export type Rule = (typeof RULES)[number];
export type ByRule<T> = Partial<Record<Rule, T>>;

export interface Limit {
  /** In the rule's unit. */
  readonly over: number;
  /** Metres. */
  readonly for: number;
}

export interface SpecificationSettings {
  readonly plan: {
    readonly lines?: string;
    readonly crs?: string;
    readonly terrain?: string;
    /** Metres above the ground, and m/s over it. */
    readonly clearance?: number;
    readonly speed?: number;
  };
  readonly specification: ByRule<Limit>;
}

interface RuleWords {
  /** What is measured. */
  readonly title: string;
  readonly unit: string;
  /** What follows a positive size, and a negative one if it has a sign. */
  readonly senses: readonly string[];
}

/** A gap is a stretch of a line that has no values. */
export const RULE_WORDS: Readonly<Record<Rule | "gap", RuleWords>> = {
  off_line: {
    title: "Distance to the right of the planned line",
    unit: "m",
    senses: ["to the right of the planned line", "to the left of the planned line"],
  },
  clearance: {
    title: "Clearance, less that planned",
    unit: "m",
    senses: ["above the planned clearance", "below the planned clearance"],
  },
  speed: {
    title: "Ground speed, less that planned",
    unit: "m/s",
    senses: ["above the planned speed", "below the planned speed"],
  },
  noise: { title: "Noise, by the fourth difference", unit: "nT", senses: ["of noise"] },
  diurnal: {
    title: "Diurnal variation's departure from a chord",
    unit: "nT",
    senses: ["of diurnal variation from a chord"],
  },
  gap: { title: "Gap", unit: "s", senses: ["with no values"] },
};

export const rulesIn = (given: ByRule<unknown>): Rule[] => RULES.filter((rule) => given[rule] !== undefined);
