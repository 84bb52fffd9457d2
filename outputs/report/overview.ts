import { listed, plural } from "../../data/errors.js";
import { elementsIn } from "../../data/records.js";
import type { Edit } from "../../stages/quality/edits.js";
import { describeSelection } from "../../stages/quality/edits.js";
import { mainNoise, type QualityCheck } from "../../stages/quality/line-quality.js";
import { type Content, formatNumber, markup, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { withUnit } from "./content.js";
import { paragraph, type Section, sideBySide, table, verdict, whole } from "./page.js";

const CHECKS: Readonly<Record<QualityCheck, string>> = {
  gaps: "a gap",
  spikes: "spikes",
  noise: "noise",
  station: "the station's departure from a chord",
  misfit: "the misfit between the magnetometers",
};

/** What a reviewer should look at, most serious first. */
export function concernsOf({ counts, quality, warnings }: Summary): string[] {
  const surveyed = counts.samples - (counts.rejected.calibration ?? 0);
  const losses = Object.entries(counts.rejected).filter(
    ([reason, count]) => reason !== "calibration" && count > 0.01 * surveyed,
  );
  const failures = Object.entries(CHECKS).flatMap(([check, words]) => {
    const names = quality.lines.filter(({ failed }) => failed.includes(check as QualityCheck)).map(({ line }) => line);
    return names.length > 0
      ? [
          `Over the limit for ${words}: ${plural(names.length, "line")} of ${quality.lines.length} (${listed(names, 8)}).`,
        ]
      : [];
  });
  return [
    ...warnings,
    ...losses.map(
      ([reason, count]) => `${formatNumber((100 * count) / surveyed, 1)} % of the samples were rejected: ${reason}.`,
    ),
    ...failures,
  ];
}

function describeAction({ exclude, rename }: Edit): string {
  if (rename !== undefined) return `renames to ${rename}`;
  return exclude === true ? "leaves out" : `leaves out ${exclude?.join(", ")}`;
}

export function overviewSection(summary: Summary): Section {
  const { counts, residuals, crossovers, map, quality, flights, stages } = summary;
  const concerns = concernsOf(summary);
  const share = formatNumber((100 * counts.used) / (counts.samples - (counts.rejected.calibration ?? 0)), 1);
  const passed = quality.lines.filter(({ failed }) => failed.length === 0).length;
  const headline = `${share} % of the survey's samples were used, and ${passed} of ${plural(quality.lines.length, "line")} met every limit. ${concerns.length === 0 ? "No check found a fault." : "Check these before you publish:"}`;
  const leftOut = map.grid?.leftOutRms[map.grid.method];
  const figures = elementsIn(residuals).map((element) => {
    const { count, mean, deviation } = residuals[element] ?? {};
    const agreement = (crossovers.after ?? crossovers.before)[element];
    return [
      withUnit(element),
      whole(count),
      significant(mean),
      significant(deviation),
      significant(agreement?.medianAbsolute, 2),
      significant(leftOut?.[element], 2),
    ];
  });
  const tally = (entries: Record<string, number>): Content[][] =>
    Object.entries(entries).map(([name, count]) => [name, whole(count)]);
  return {
    id: "overview",
    title: "Overview",
    body: [
      verdict(concerns.length === 0, headline, concerns),
      table(
        "Residuals",
        ["Element", "Averages", "Mean", "Deviation", "Median crossover difference", "Grid error on lines left out"],
        figures,
      ),
      sideBySide(
        table(
          "Samples",
          ["Fate", "Count"],
          tally({
            read: counts.samples,
            used: counts.used,
            ...Object.fromEntries(
              Object.entries(counts.rejected).map(([reason, count]) => [`left out: ${reason}`, count]),
            ),
          }),
        ),
        table("Spikes blanked", ["Role", "Count"], tally(counts.spikes)),
        table("Averages by their elements", ["Elements", "Count"], tally(counts.combinations)),
      ),
      table(
        "Edits",
        ["Selects", "Does", "Reason", "Samples"],
        summary.edits.map((edit) => [
          describeSelection({ ...edit, exclude: undefined }),
          describeAction(edit),
          edit.reason ?? "",
          whole(edit.samples),
        ]),
        3,
      ),
      table(
        "Stages that did not run",
        ["Stage", "Why"],
        stages.filter(({ ran }) => !ran).map(({ name, reason }) => [name, reason]),
        2,
      ),
      table(
        "Flights",
        ["Flight", "System", "Start", "End", "Samples", "Averages"],
        flights.map((flight) => [
          flight.name,
          flight.system,
          flight.start ?? "–",
          flight.end ?? "–",
          whole(flight.samples),
          whole(flight.averages),
        ]),
        4,
      ),
    ],
  };
}

export function qualitySection({ quality: { limits, lines } }: Summary): Section {
  const rows = lines.map((line) => {
    const flagged = (check: QualityCheck, text: string): Content =>
      line.failed.includes(check) ? markup`<mark>${text}</mark>` : text;
    return [
      line.flight,
      line.line,
      significant(line.lengthKm),
      whole(line.samples),
      whole(line.gaps),
      flagged("gaps", formatNumber(line.longestGapSeconds, 1)),
      flagged("spikes", whole(line.spikes)),
      flagged("noise", significant(mainNoise(line), 2)),
      flagged("station", significant(line.chord, 2)),
      flagged("misfit", significant(line.misfit, 2)),
    ];
  });
  const limitRow = [
    "Limit",
    "",
    "",
    "",
    "",
    significant(limits.gapSeconds, 2),
    `${limits.spikePercent} %`,
    significant(limits.noise, 2),
    significant(limits.chord, 2),
    significant(limits.misfit, 2),
  ];
  return {
    id: "quality",
    title: "Quality",
    body: [
      paragraph(
        "Noise is the robust deviation of F's fourth difference divided by √70, which is the deviation of white noise. Chord is the station's greatest departure from a chord. Misfit is the rms of the scalar sensor's F minus the fluxgate's. Marked values are over their limit.",
      ),
      table(
        "Each line",
        [
          "Flight",
          "Line",
          "km",
          "Samples",
          "Gaps",
          "Longest gap (s)",
          "Spikes",
          "Noise (nT)",
          "Chord (nT)",
          "Misfit (nT)",
        ],
        [limitRow, ...rows],
        2,
      ),
    ],
  };
}

export function navigationSection({ navigation }: Summary): Section | undefined {
  if (navigation.length === 0) return undefined;
  const km = (value: number | undefined): string => formatNumber(value, 2);
  return {
    id: "navigation",
    title: "Navigation",
    body: sideBySide(
      table(
        "The inertial system's error",
        ["Flight", "Hours", "Terminal (km)", "Trip (km)", "km per hour"],
        navigation.map((flight) => [
          flight.flight,
          km(flight.hours),
          km(flight.terminalErrorKm),
          km(flight.tripErrorKm),
          km(flight.errorRateKmPerHour),
        ]),
      ),
      table(
        "True positions",
        ["Flight", "Time", "Kind", "Error (km)", "Left out (km)"],
        navigation.flatMap(({ flight, fixes }) =>
          fixes.map((fix) => [flight, fix.time, fix.kind, km(fix.errorKm), km(fix.leftOutKm)]),
        ),
        3,
      ),
    ),
  };
}
