import { groupBy } from "../data/columns.js";
import { plural } from "../data/errors.js";
import type { Finding, Review } from "./finding.js";
import { fewOfEachKind } from "./finding.js";

/** Weighing all the stages' findings. */

export interface Verdict {
  /** That of the worst finding; "good" if there is none. */
  readonly level: "good" | "check" | "bad";
  /** Worst first. */
  readonly findings: readonly Finding[];
  /** The checks that ran, and those that could not, on all of the survey or on part of it. */
  readonly checked: readonly string[];
  readonly unchecked: readonly { readonly check: string; readonly reason: string }[];
}

/** A warning as a finding. `source` is the stage that gave it, or "input". The words hold what advice there is. */
export function warned(source: string, message: string, flight?: string): Finding {
  return {
    code: source.replaceAll(" ", "-"),
    level: "check",
    message,
    flight,
    action: "Mend the cause, or state it when you publish.",
  };
}

/** The review with its warnings among its concerns. */
export function reviewOf(
  source: string,
  said: Review & { readonly warnings?: readonly string[] },
  flight?: string,
): Review {
  const { concerns = [], checks, warnings = [] } = said;
  return { concerns: [...concerns, ...warnings.map((warning) => warned(source, warning, flight))], checks };
}

/** Reviews with each further sensor's findings led by its name, and without those that the main sensor's repeat. */
export function bySensor(reviews: readonly (Review & { readonly sensor?: string })[]): Review[] {
  const ofMain = new Set(
    reviews.flatMap(({ sensor, concerns = [] }) =>
      sensor === undefined ? concerns.map(({ message }) => message) : [],
    ),
  );
  return reviews.map(({ sensor, concerns, checks }) => ({
    checks,
    concerns:
      sensor === undefined
        ? concerns
        : concerns
            ?.filter(({ message }) => !ofMain.has(message))
            .map((own) => ({ ...own, message: `Sensor ${sensor}: ${own.message}` })),
  }));
}

/** Of findings in the same words, one is kept. It has no flight if they are of several. */
function distinct(findings: readonly Finding[]): Finding[] {
  return [...groupBy(findings, ({ message }) => message).values()].map(([first, ...others]) =>
    others.every(({ flight }) => flight === first.flight) ? first : { ...first, flight: undefined },
  );
}

/** These spoil all that they touch and are still in the results, so they lead their level. */
const SPOILING = [
  "impossible-speed",
  "calibrations-disagree",
  "wrong-clock",
  "sensor-step",
  "station-step",
  "sets-disagree",
  "stripes",
  "mis-ties",
  "probable-lag",
  "line-mis-tie",
  "flown-twice",
  "long-window",
];

function rankOf({ level, code }: Finding): number {
  const place = SPOILING.includes(code) ? SPOILING.indexOf(code) : SPOILING.length;
  return level === "bad" ? place - 100 : place;
}

export function verdictOf(reviews: readonly Review[]): Verdict {
  const worstFirst = distinct(reviews.flatMap(({ concerns = [] }) => concerns)).sort(
    (a, b) => rankOf(a) - rankOf(b) || (SPOILING.includes(a.code) ? Math.abs(b.size ?? 0) - Math.abs(a.size ?? 0) : 0),
  );
  const findings = fewOfEachKind(worstFirst).sort((a, b) => rankOf(a) - rankOf(b));
  const checks = [
    ...groupBy(
      reviews.flatMap((review) => Object.entries(review.checks ?? {})),
      ([name]) => name,
    ),
  ];
  const unchecked = checks.flatMap(([check, outcomes]) => {
    const reasons = [...new Set(outcomes.flatMap(([, outcome]) => (outcome === true ? [] : outcome)))];
    const scope = outcomes.some(([, outcome]) => outcome === true) ? "in part of the survey, " : "";
    return reasons.length > 0 ? [{ check, reason: `${scope}${reasons.join("; ")}` }] : [];
  });
  return {
    level: findings[0]?.level ?? "good",
    findings,
    checked: checks.filter(([, outcomes]) => outcomes.some(([, outcome]) => outcome === true)).map(([name]) => name),
    unchecked,
  };
}

/** The verdict in a sentence, for the report and the terminal alike. */
export function headlineOf({ level, findings, checked }: Verdict): string {
  const count = plural(findings.length, "finding");
  if (level === "good") return `Verdict: good. None of ${plural(checked.length, "check")} found a fault.`;
  if (level === "check")
    return `Verdict: check. Look at ${findings.length === 1 ? "this" : "these"} ${count} before you publish.`.replace(
      "this 1 ",
      "this ",
    );
  return `Verdict: bad. The results are probably wrong; ${count}, worst first.`;
}

/** What was not checked, with the checks that share a reason told together. */
export function uncheckedOf({ unchecked }: Verdict): string[] {
  return [...groupBy(unchecked, ({ reason }) => reason)].map(
    ([reason, own]) => `${own.map(({ check }) => check).join(", ")} (${reason})`,
  );
}
