import { listed, present } from "../../data/errors.js";
import { formatTime } from "../../data/time.js";
import { type Checks, cannotAct, describePlace, type Finding, roughly } from "../finding.js";
import { sum } from "../numerics/statistics.js";
import type { SurveyStage } from "../survey.js";
import { pathAlong } from "./course.js";
import { type Coverage, coverageOf, type FlownCourse, layPasses } from "./coverage.js";
import type { FlightPlan } from "./flight-plan.js";
import type { FlownPass, Stretch } from "./flown-pass.js";
import { lengthOf } from "./intervals.js";
import { isSameName } from "./passes.js";
import type { Kilometres, Reflight, ReflightFindings } from "./reflights.js";
import { type ByRule, type Limit, RULE_WORDS, rulesIn, type SpecificationSettings } from "./rules.js";

/** A further sensor's noise spoils the pass that the main sensor made with it. */
function withSensorsNoise(passes: readonly FlownPass[]): FlownPass[] {
  const further = passes.filter(({ sensor, stretches }) => sensor !== undefined && stretches.length > 0);
  return passes
    .filter(({ sensor }) => sensor === undefined)
    .map((pass) => {
      const { time } = pass.track;
      const theirs = further
        .filter(({ flight, line }) => flight === pass.flight && line === pass.line)
        .flatMap(({ sensor, stretches }) => stretches.map((stretch) => ({ ...stretch, sensor })))
        .filter(({ start, end }) => !(end < time[0] || start > time[time.length - 1]));
      return { ...pass, stretches: [...pass.stretches, ...theirs] };
    });
}

function reflightOf(
  { course, isPlanned }: FlownCourse,
  { pass, stretch, again }: Coverage["standing"][number],
): Reflight {
  const { rule, sensor, start, end, ends, metres, worst } = stretch;
  return {
    flight: pass.flight,
    line: pass.line,
    sensor,
    planned: isPlanned ? course.name : undefined,
    rule,
    start: formatTime(start) || undefined,
    end: formatTime(end) || undefined,
    ends,
    metres,
    worst: Math.abs(worst),
    unit: RULE_WORDS[rule].unit,
    again: { path: pathAlong(course, again.from, again.to), metres: again.to - again.from },
  };
}

function findingOf(reflight: Reflight, { worst: signed }: Stretch, limits: ByRule<Limit>): Finding {
  const { flight, line, sensor, start, end, ends, rule, metres, worst, unit, again } = reflight;
  const place = { flight, line, start, end };
  const size = `${roughly(worst)} ${unit} ${RULE_WORDS[rule].senses[signed < 0 ? 1 : 0]}`;
  const limit = rule === "gap" ? undefined : present(limits[rule]);
  const what = limit
    ? `up to ${size}${sensor === undefined ? "" : ` in sensor ${sensor}`}, and over ${roughly(limit.over)} ${unit} for ${roughly(metres)} m where ${roughly(limit.for)} are allowed`
    : `${size}, over ${roughly(metres)} m`;
  return {
    code: `reflight-${rule.replace("_", "-")}`,
    level: "check",
    message: `${describePlace(place).replace(/^f/, "F")}: ${what}.`,
    ...place,
    ends,
    size: worst,
    unit,
    action: `Fly ${roughly(again.metres / 1000)} km of it again, as reflights.kml shows.`,
  };
}

function kilometresOf({ course, isPlanned }: FlownCourse, { flown, toFly }: Coverage): Kilometres {
  return {
    planned: isPlanned ? course.length / 1000 : undefined,
    flown: lengthOf(flown) / 1000,
    accepted: (course.length - lengthOf(toFly)) / 1000,
    toFly: lengthOf(toFly) / 1000,
  };
}

/** Lines that the log gives the name of one planned line, and that lie on another. */
function misnamed(passes: readonly FlownPass[], { courses }: FlightPlan): Finding[] {
  return passes.flatMap(({ flight, line, course }): Finding[] => {
    if (course === undefined || isSameName(line, courses[course].name)) return [];
    // One pass may run on along the next block's line.
    const own = passes.some(
      (other) =>
        other.flight === flight && other.line === line && isSameName(line, courses[other.course ?? course].name),
    );
    if (own || !courses.some(({ name }) => isSameName(line, name))) return [];
    const message = `Line ${line} of flight ${flight} was flown along the planned line ${courses[course].name}, and counts for that.`;
    return [{ code: "misnamed-line", level: "check", message, flight, line, action: "Rename it with an edit." }];
  });
}

/** The share of the lines along which a rule may fail to be applied, as at an altimeter's drop-outs, before that is warned of. */
const MOST_UNCHECKED = 0.02;

/** The share of the flying that may follow no planned line, as a ferry or a test does. */
const MOST_UNPLANNED = 0.1;

/** Which rules were applied throughout, and warnings of those that were not. */
function reviewRules({ km }: ReflightFindings, judged: number): { checks: Checks; warnings: string[] } {
  const rules = rulesIn(km.unchecked).map((rule) => ({
    name: `specification.${rule}`,
    km: present(km.unchecked[rule]),
  }));
  const whyNot = (own: number): string => `it could not be applied along ${roughly(own)} of ${roughly(judged)} km`;
  return {
    checks: Object.fromEntries(
      rules.map(({ name, km: own }) => [
        name,
        judged > 0 ? own <= MOST_UNCHECKED * judged || whyNot(own) : "no line follows the plan",
      ]),
    ),
    // A rule that could be applied nowhere has been warned of, with the reason.
    warnings: rules
      .filter(({ km: own }) => own > MOST_UNCHECKED * judged && own < (1 - MOST_UNCHECKED) * judged)
      .map(({ name, km: own }) => `${name}: ${whyNot(own)}, which count as accepted all the same.`),
  };
}

/** Settings of the plan that only a rule reads. */
function idleSettings({ plan, specification }: SpecificationSettings): string[] {
  return (["clearance", "speed"] as const)
    .filter((key) => plan[key] !== undefined && !specification[key])
    .map((key) => cannotAct(`plan.${key}`, `there is no specification.${key}`));
}

/** Lists what must be flown again, and counts the kilometres. */
export const listReflights: SurveyStage<SpecificationSettings, { reflights?: ReflightFindings }> = {
  name: "list reflights",

  run({ flights, layout }, { flightPlan: plan, settings }) {
    const limits = settings.specification;
    if (!plan && rulesIn(limits).length === 0)
      return { skipped: "there is no plan.lines and no specification", sections: {}, warnings: idleSettings(settings) };
    const passes = withSensorsNoise(flights.flatMap((flight) => flight.passes ?? []));
    const courses = layPasses(passes, plan, present(layout).geometry.spacing);
    const lines = courses
      .filter(({ isPlanned }) => isPlanned || !plan)
      .map((line) => ({ line, coverage: coverageOf(line, courses) }));
    const standing = lines
      .flatMap(({ line, coverage }) => coverage.standing.map((own) => ({ ...own, reflight: reflightOf(line, own) })))
      .sort((a, b) => a.stretch.start - b.stretch.start || 0);
    const cleared = lines.flatMap(({ coverage }) => coverage.cleared);
    const byLine = lines.map(({ line, coverage }) => ({ name: line.course.name, ...kilometresOf(line, coverage) }));
    const total = (key: keyof Kilometres): number => sum(byLine.map((line) => line[key] ?? 0));
    const kmOf = (some: readonly FlownPass[]): number => sum(some.map(({ metres }) => metres)) / 1000;
    const unplanned = passes.filter(({ course }) => plan && course === undefined);
    const unchecked = rulesIn(limits).map((rule) => [
      rule,
      sum(passes.map((pass) => pass.unchecked[rule] ?? 0)) / 1000,
    ]);
    const reflights = {
      limits,
      km: {
        planned: plan && total("planned"),
        flown: total("flown"),
        accepted: total("accepted"),
        toFly: total("toFly"),
        unplanned: kmOf(unplanned),
        unchecked: Object.fromEntries(unchecked),
      },
      stretches: standing.map(({ reflight }) => reflight),
      cleared: cleared.length,
      lines: byLine,
    };
    const { checks, warnings } = reviewRules(reflights, kmOf(passes) - kmOf(unplanned));
    const strays = `${roughly(kmOf(unplanned))} of the ${roughly(kmOf(passes))} km flown follow no line of plan.lines, and are not judged: ${listed([...new Set(unplanned.map(({ line }) => line))], 8)}.`;
    return {
      sections: { reflights },
      changes: {
        planPaths: {
          planned: (plan?.courses ?? []).map((course) => pathAlong(course, 0, course.length)),
          toFly: lines.flatMap(({ line, coverage }) =>
            coverage.toFly.map(({ from, to }) => pathAlong(line.course, from, to)),
          ),
        },
        outOfSpecification: reflights.stretches,
        replaced: cleared.map(({ pass: { flight, line }, stretch: { rule, ends }, replaced }) => ({
          flight,
          line,
          rule,
          ends,
          ...replaced,
        })),
      },
      concerns: [
        ...standing.map(({ reflight, stretch }) => findingOf(reflight, stretch, limits)),
        ...(plan ? misnamed(passes, plan) : []),
      ],
      checks,
      warnings: [
        ...idleSettings(settings),
        ...warnings,
        ...(kmOf(unplanned) > MOST_UNPLANNED * kmOf(passes) ? [strays] : []),
      ],
    };
  },
};
