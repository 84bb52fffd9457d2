import { groupBy } from "../../data/columns.js";
import { listed, plural, present } from "../../data/errors.js";
import { formatTime } from "../../data/time.js";
import type { Finding, FindingPlace, Review } from "../finding.js";
import { describePlace, editFor, editOf, roughly } from "../finding.js";
import { editsOfLine, mainNoise } from "../line-measures.js";
import { leastBy } from "../numerics/minimize.js";
import { median, roundDownNicely } from "../numerics/statistics.js";
import type { Replaced } from "../specification/reflights.js";
import type { LineQuality, QualityCheck } from "./line-quality.js";
import type { Neighbourhood } from "./neighbours.js";

/** What a reviewer would say of the lines as they were flown. */

const LIMITS: Readonly<
  Record<
    Exclude<QualityCheck, "burst" | "specification">,
    {
      readonly what: string;
      readonly key: string;
      readonly unit: string;
      sizeOf(line: LineQuality): number | undefined;
      /** Where on the line it is, if not all along it. */
      spanOf?(line: LineQuality): Pick<FindingPlace, "start" | "end"> | undefined;
    }
  >
> = {
  gaps: {
    what: "a gap",
    key: "gap_seconds",
    unit: "s",
    sizeOf: (line) => line.longestGapSeconds,
    spanOf: (line) => line.longestGap,
  },
  spikes: { what: "spikes", key: "spike_percent", unit: "%", sizeOf: (line) => (100 * line.spikes) / line.samples },
  noise: { what: "noise", key: "noise", unit: "nT", sizeOf: mainNoise },
  station: {
    what: "the station's departure from a chord",
    key: "chord",
    unit: "nT",
    sizeOf: (line) => line.chord,
    spanOf: (line) => line.worstChord,
  },
  misfit: { what: "the misfit between the magnetometers", key: "misfit", unit: "nT", sizeOf: (line) => line.misfit },
};

/** To drop more lines than this, or than half of all, is no advice. */
const MOST_DROPPED = 10;

/** One finding for each limit that some line exceeds. Its place is the worst of them. */
export function overLimits(lines: readonly LineQuality[]): Finding[] {
  return Object.entries(LIMITS).flatMap(([check, { what, key, unit, sizeOf, spanOf }]): Finding[] => {
    const over = lines.filter(({ failed }) => failed.includes(check as QualityCheck));
    if (over.length === 0) return [];
    const worst = leastBy(over, (line) => -(sizeOf(line) ?? 0));
    const { flight, line } = worst;
    const { start, end } = spanOf?.(worst) ?? worst;
    const size = sizeOf(worst) ?? 0;
    const isFew = over.length <= Math.min(MOST_DROPPED, lines.length / 2);
    return [
      {
        code: `limit-${check}`,
        level: "check",
        message: `Over the limit for ${what}: ${plural(over.length, "line")} of ${lines.length} (${listed(
          over.map((each) => each.line),
          8,
        )}). The worst is ${line} of flight ${flight}${worst.sensor ? ` (sensor ${worst.sensor})` : ""}, with ${roughly(size)} ${unit}.`,
        flight,
        line,
        start,
        end,
        size,
        unit,
        action: `Raise quality.${key} if the survey's specification allows it, or drop ${over.length > 1 ? "those lines" : "the line"}.`,
        paste: isFew
          ? [...new Set(over.map((own) => editsOfLine(own, `over the limit for ${check}`)))].join("\n")
          : undefined,
      },
    ];
  });
}

/** Of two passes over the same ground, the one to drop: that over more limits, or far noisier, or else the earlier. */
function worseOf(pair: readonly Neighbourhood[], lines: readonly LineQuality[]): Neighbourhood {
  const [a, b] = pair.map(({ line }) => lines[line]);
  if (a.failed.length !== b.failed.length) return pair[a.failed.length > b.failed.length ? 0 : 1];
  if (Math.abs(Math.log(mainNoise(a) / mainNoise(b))) > Math.LN2) return pair[mainNoise(a) > mainNoise(b) ? 0 : 1];
  return pair[pair[1].start < pair[0].start ? 1 : 0];
}

/** A pass that is this share of its line's length is the whole line. */
const WHOLE_LINE = 0.9;

/** Where a pass lies, and the edits that drop just that; none if it is a part of a line that has no times. */
function placeOfPass(
  pass: Neighbourhood,
  own: LineQuality,
  siblings: readonly Neighbourhood[],
): [FindingPlace, string?] {
  const { flight, line, lengthKm } = own;
  if (siblings.length === 1 && pass.length > WHOLE_LINE * 1000 * lengthKm)
    return [{ flight, line }, editsOfLine(own, "flown again")];
  const next = siblings[siblings.indexOf(pass) + 1];
  const [start, end] = [formatTime(pass.start), next ? formatTime(next.start - 0.001) : own.end];
  if (!start || siblings.length === 1) return [{ flight, line }];
  const place = { flight, line, start, end };
  // An edit knows a renamed line by its first names.
  const spans = own.editedAs?.map((selection) => ({ line: selection.line, start, end })).filter((span) => span.line);
  const selections = spans ?? [{ line, start, end }];
  return [
    place,
    selections.map((selection) => editOf({ flight, ...selection }, "flown again")).join("\n") || undefined,
  ];
}

/** A stretch that has been flown again is cleared, but its values stay until an edit drops them. */
export function stillInResults({ flight, line, rule, ends, ...span }: Replaced): Finding {
  const place = { flight, line, start: formatTime(span.start) || undefined, end: formatTime(span.end) || undefined };
  return {
    code: "flown-twice",
    level: "check",
    message: `Line ${line} of flight ${flight} broke specification.${rule}, and has been flown again there. Both passes are in the results.`,
    ...place,
    ends,
    action: place.start ? `This drops ${describePlace(place)}.` : "Take that part of the bad pass out of the log.",
    paste: place.start && editFor(place, "flown again"),
  };
}

/** The passes of `replaced` are told of already, and there the worse one is known. */
export function flownTwice(
  passes: readonly Neighbourhood[],
  lines: readonly LineQuality[],
  replaced: readonly Replaced[] = [],
): Finding[] {
  const passesOf = groupBy(passes, ({ line }) => line);
  return passes.flatMap((pass, k): Finding[] => {
    const other = pass.twin && passes[pass.twin.pass];
    const isMutual = other?.twin?.pass === k;
    if (!pass.twin || !other || (isMutual && pass.twin.pass < k)) return [];
    const pair = [lines[pass.line], lines[other.line]];
    if (replaced.some(({ flight, line }) => pair.some((own) => own.flight === flight && own.line === line))) return [];
    // If one covers only part of the other, dropping the long one would leave a hole.
    const dropped = isMutual ? worseOf([pass, other], lines) : pass;
    const [place, paste] = placeOfPass(dropped, lines[dropped.line], present(passesOf.get(dropped.line)));
    const [first, second] = [pass, other].map(
      (each) => `${lines[each.line].line} of flight ${lines[each.line].flight}`,
    );
    const which =
      pass.line === other.line ? `Line ${first} is flown twice` : `Lines ${first} and ${second} cover the same ground`;
    return [
      {
        code: "flown-twice",
        level: "check",
        message: `${which} for ${roughly(pass.length / 1000)} km, ${roughly(Math.round(10 * pass.twin.apart) / 10)} m apart. Both passes are in the results.`,
        ...place,
        size: pass.length / 1000,
        unit: "km",
        action: paste
          ? `Keep the better one. This drops ${describePlace(place)}.`
          : "Keep the better one, and take that part of the other out of the log.",
        paste,
      },
    ];
  });
}

/** Averages that lie farther apart than the lines throw away what the lines were flown to find. */
export function reviewWindow(lines: readonly LineQuality[], seconds: number): Review {
  const speed = median(lines.map((line) => line.speed ?? Number.NaN));
  const spacing = median(lines.map((line) => line.spacing ?? Number.NaN));
  const name = "the averaging window";
  if (seconds === 0 || Number.isNaN(speed)) return {};
  const beside = lines.filter((line) => line.spacing !== undefined).length;
  if (beside < Math.max(3, lines.length / 2)) return { checks: { [name]: "too few lines run side by side" } };
  if (speed * seconds <= spacing) return { checks: { [name]: true } };
  const suitable = roundDownNicely(spacing / 4 / speed, [1, 2, 5]);
  const finding: Finding = {
    code: "long-window",
    level: "check",
    message: `Averages of ${seconds} s lie ${roughly(speed * seconds)} m apart, on lines ${roughly(spacing)} m apart, so the detail along the lines is lost.`,
    size: speed * seconds,
    unit: "m",
    action: `Set average.seconds to ${suitable}, which is about a quarter of the spacing.`,
    paste: `[average]\nseconds = ${suitable}`,
  };
  return { concerns: [finding], checks: { [name]: true } };
}
