import { groupBy } from "../data/columns.js";
import { listed, plural } from "../data/errors.js";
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
  const all = [...concerns, ...warnings.map((warning) => warned(source, warning, flight))];
  return { concerns: all.map((finding) => ({ stage: source, ...finding })), checks };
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

const placeOf = ({ file, message, flight }: Finding): string | undefined =>
  file ?? /^(.+?\.\w+)(, line \d+)?: /.exec(message)?.[1] ?? flight;

/** The places of all but the first: their logs or, within one log, their flights. */
function otherPlaces(findings: readonly Finding[]): string[] {
  const others = (of: (finding: Finding) => string | undefined): string[] =>
    [...new Set(findings.map(of))].slice(1).filter((place) => place !== undefined);
  const logs = others(placeOf);
  return logs.length > 0 ? logs : others(({ flight }) => flight && `flight ${flight}`);
}

/** What findings of one cause share: their paste or, if they are of whole logs, their words but for the log and the numbers. */
function causeOf(finding: Finding): unknown {
  const { code, paste, message, line, start, flight } = finding;
  const place = placeOf(finding);
  if (paste !== undefined) return `${code} ${paste}`;
  if (line !== undefined || start !== undefined || place === undefined) return finding;
  const words = message.replaceAll(place, "").replaceAll(`flight ${flight}`, "");
  return `${code} ${words.replace(/, line \d+|flight \S+/g, "").replace(/[\d,.]*\d( \w+?)?s?\b/g, "$1")}`;
}

/** Further findings of one cause that are told in full. */
const MOST_JOINED = 3;

/** One cause is one finding, however many files or elements it shows in. The first of each is the worst. */
function byCause(worstFirst: readonly Finding[]): Finding[] {
  return [...groupBy(worstFirst, causeOf).values()].flatMap((own) => {
    const [first, ...others] = own;
    const places = otherPlaces(own);
    if (places.length > 0)
      return {
        ...first,
        message: `${first.message} The like holds for ${plural(places.length, "other")}: ${listed(places, 8)}.`,
      };
    if (first.paste === undefined) return own;
    return { ...first, message: [first, ...others.slice(0, MOST_JOINED)].map(({ message }) => message).join(" ") };
  });
}

/** These spoil all that they touch and are still in the results, so they lead their level. */
const SPOILING = [
  "impossible-speed",
  "attitude-convention",
  "calibrations-disagree",
  "implausible-fit",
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
  const findings = fewOfEachKind(byCause(worstFirst)).sort((a, b) => rankOf(a) - rankOf(b));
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

/** A paste for `[flights]` or `[ground]` cannot say which of several such tables it is for, so there it is put into words. */
export function forLists(finding: Finding, lists: readonly string[]): Finding {
  const [header, ...keys] = finding.paste?.split("\n") ?? [];
  const table = lists.find((name) => header === `[${name}]`);
  if (!table) return finding;
  return { ...finding, action: `${finding.action} In its [[${table}]], set ${keys.join(" and ")}.`, paste: undefined };
}
